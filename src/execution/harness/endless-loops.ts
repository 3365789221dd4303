/*
 * A task or a main loop never returns, so only the start of its run can be compared. The unoptimised builds call
 * `cassay_turn` at the top of each loop that has no way out, and that ends the call after a fixed number of turns.
 */

import { findConstants } from '../../c/text/constants.js';
import { closingIndex } from '../../c/text/definitions.js';
import { withInsertions, withoutLineNumbers, type Insertion } from '../../c/text/insertions.js';
import { statementEnd } from '../../c/text/statements.js';
import { reachableDefinitions, reachableWords, type Variant } from './unit.js';

export const TURN_FUNCTION = 'void cassay_turn(unsigned);';
/** It is more than the values in a stub's pool. */
const USUAL_TURNS = 24;
const MAX_TURNS = 1100n;
const ALWAYS = /^(true|[1-9]\d*[uUlL]*)$/;
const LEAVES = /^(return|goto|throw|exit|_Exit|longjmp)$/;
const TAKES_BREAK = /^(for|while|do|switch)$/;

/** Where a loop's call of `cassay_turn` goes: before the word at `index`, in the form that `text` gives it. */
interface EndlessLoop {
  index: number;
  text(call: string): string;
}

/** Whether the statement at `start` does something, and has no way to leave the loop around it. */
function isEndlessBody(words: readonly string[], start: number): boolean {
  const end = statementEnd(words, start);
  const body = words.slice(start, end + 1);
  if (body.every((word) => /^[{};]$/.test(word)) || body.some((word) => LEAVES.test(word))) return false;
  for (let index = start; index <= end; index++) {
    if (words[index] === 'break') return false;
    if (TAKES_BREAK.test(words[index] ?? '')) index = statementEnd(words, index);
  }
  return true;
}

function isAlwaysTrue(words: readonly string[], open: number): boolean {
  const condition = words.slice(open, closingIndex(words, open)).filter((word) => !/^[()]$/.test(word));
  return condition.length === 1 && ALWAYS.test(condition[0] as string);
}

function endlessLoopAt(words: readonly string[], index: number): EndlessLoop | undefined {
  const keyword = words[index];
  if (keyword === 'do' && words[index + 1] === '{') {
    const isEndless = isAlwaysTrue(words, closingIndex(words, index + 1) + 2) && isEndlessBody(words, index + 1);
    return isEndless ? { index: index + 2, text: (call) => `${call}; ` } : undefined;
  }
  if ((keyword !== 'for' && keyword !== 'while') || words[index + 1] !== '(') return undefined;
  const close = closingIndex(words, index + 1);
  const noCondition = words.slice(index, close).findIndex((word, at) => word === ';' && words[index + at + 1] === ';');
  if (!(keyword === 'for' ? noCondition >= 0 : isAlwaysTrue(words, index + 1)) || !isEndlessBody(words, close + 1))
    return undefined;
  if (keyword === 'while') return { index: index + 2, text: (call) => `${call}, ` };
  return { index: index + noCondition + 1, text: (call) => `${call}, 1` };
}

const findEndlessLoops = (words: readonly string[]): EndlessLoop[] =>
  words.flatMap((_, index) => endlessLoopAt(words, index) ?? []);

/**
 * The number of turns after which a call ends, or undefined unless every variant has an endless loop. It passes the
 * constants in which they differ, since one may count turns.
 */
export function planEndlessTurns(variants: readonly Variant[]): number | undefined {
  const hasLoop = (variant: Variant): boolean =>
    reachableDefinitions(variant).some(({ body }) => findEndlessLoops(body).length > 0);
  if (!variants.every(hasLoop)) return undefined;
  const constants = variants.map(
    (variant) => findConstants(reachableWords(variant), (name) => variant.unit.declarations.enumerator(name)).integers,
  );
  const changed = constants
    .flat()
    .filter((value) => value <= MAX_TURNS && !constants.every((list) => list.includes(value)));
  return Math.max(USUAL_TURNS, ...changed.map((value) => Number(value) + 2));
}

export function withTurnCalls(text: string, turns: number): string {
  const { tokens } = withoutLineNumbers(text);
  const loops = findEndlessLoops(tokens.map((token) => token.text));
  return withInsertions(
    text,
    loops.map((loop): Insertion => [tokens[loop.index]?.offset ?? 0, loop.text(`cassay_turn(${turns})`)]),
  );
}
