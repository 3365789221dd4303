/*
 * Finds the conditions that only one of two variants has. That such a condition has run says nothing if it came out the
 * same way every time, so the checked builds record each of its outcomes. This is a heuristic on text, which only steers
 * tests and withholds verdicts.
 */

import { findConditions } from '../../c/text/conditions.js';
import { findDefinition } from '../../c/text/definitions.js';
import { findFragments } from '../../c/text/fragments.js';
import { isWord, type Token } from '../../c/text/tokens.js';
import type { SourceLine } from '../../object/dwarf/lines.js';
import { memoizeWeakly } from '../../support/memoize.js';
import { distinctBy } from '../../support/text.js';
import { reachableFunctions, type Variant } from './unit.js';

/** Where more are new, the function has been rewritten, and its conditions have no counterparts to be held against. */
const MAX_NEW_CONDITIONS = 8;
/** `p != NULL`, `p` and `!p` test the same, and casts change little. */
const IGNORED_WORD =
  /^(0[uUlL]*|void|__null|nullptr|true|false|this|const|unsigned|signed|char|short|int|long|_Bool|bool|\w+_t|\w+_cast)$/;

interface Condition extends SourceLine {
  isInLoopHeader: boolean;
  /** Its names and numbers. */
  operands: string;
  /** The same, after the symbol of its function. */
  place: string;
  /** The same without the names of variables, which may have been renamed or passed to a helper. */
  pattern: string;
}

const KEYS = ['operands', 'place', 'pattern'] as const;

function conditionsIn({ unit }: Variant, symbol: string, tokens: readonly Token[]): Condition[] {
  const words = tokens.map(({ text }) => text);
  const isVariable = (at: number): boolean =>
    isWord(words[at] as string) &&
    !/^(\.|->|::)$/.test(words[at - 1] ?? '') &&
    !/^(\(|::)$/.test(words[at + 1] ?? '') &&
    unit.declarations.enumerator(words[at] as string) === undefined;
  return findConditions(words).flatMap(({ range: [first, last], isInLoopHeader }) => {
    const indices = Array.from({ length: last + 1 - first }, (_, step) => first + step);
    const operands = indices.filter(
      (at) => /^[\w'"]/.test(words[at] as string) && !IGNORED_WORD.test(words[at] as string),
    );
    if (!operands.some(isVariable)) return [];
    const textOf = (wordAt: (at: number) => string | undefined): string => operands.map(wordAt).sort().join(' ');
    const { file, line } = tokens[first] as Token;
    const named = textOf((at) => words[at]);
    const pattern = textOf((at) => (isVariable(at) ? '' : words[at]));
    return { file, line, isInLoopHeader, operands: named, place: `${symbol} ${named}`, pattern };
  });
}

const conditionsOf = memoizeWeakly((variant: Variant): Condition[] => {
  const tokens = findFragments(variant.unit.text).flatMap((fragment) => fragment.tokens);
  const bodies = reachableFunctions(variant).map((declaration) => ({
    // The variants themselves are counterparts whatever they are called.
    symbol: declaration.symbol === variant.declaration.symbol ? '' : declaration.symbol,
    range: findDefinition(variant.unit.text, declaration)?.bodyRange ?? [0, 0],
  }));
  return distinctBy(bodies, ({ range }) => range[0]).flatMap(({ symbol, range: [start, end] }) =>
    conditionsIn(
      variant,
      symbol,
      tokens.filter(({ offset }) => offset >= start && offset < end),
    ),
  );
});

function surplusOf(ours: readonly Condition[], theirs: readonly Condition[]): SourceLine[] {
  const isSurplus = (condition: Condition, key: (typeof KEYS)[number]): boolean => {
    const countIn = (list: readonly Condition[]): number => list.filter((each) => each[key] === condition[key]).length;
    return countIn(ours) > countIn(theirs);
  };
  return ours
    .filter((each) => !each.isInLoopHeader && KEYS.every((key) => isSurplus(each, key)))
    .map(({ file, line }) => ({ file, line }));
}

/** The numbered lines at which they start, in the baseline and in the candidate. */
export type NewConditions = [baseline: SourceLine[], candidate: SourceLine[]];

export function findNewConditions(baseline: Variant, candidate: Variant): NewConditions {
  const [ours, theirs] = [conditionsOf(baseline), conditionsOf(candidate)];
  const found: NewConditions = [surplusOf(ours, theirs), surplusOf(theirs, ours)];
  return found.flat().length <= MAX_NEW_CONDITIONS ? found : [[], []];
}
