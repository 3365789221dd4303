/*
 * Coverage finer than a line. A fragment is a run of tokens that executes as a whole or not at all: a simple statement,
 * the header of an `if`, or an operand of `&&`, `||` or `?:`. One line may hold many, above all where a macro was
 * expanded. Old compilers record no columns, so the builds that measure coverage give each fragment a line number of
 * its own, by line markers: the real line, plus `LINE_STRIDE` times the fragment's position in that line.
 */

import { getOrCompute } from '../../support/memoize.js';
import { findConditions, NEVER_RUN } from './conditions.js';
import { withInsertions, type Insertion } from './insertions.js';
import { Preprocessed, sameFile, type Token } from './tokens.js';

/** More than the lines of the largest source file. */
const LINE_STRIDE = 2 ** 22;
/** Compilers keep a line number in 31 bits, which leaves 512 positions. Those above this one are for outcomes. */
const MAX_POSITION = 299;

export const CONTROL_KEYWORD = /^(if|while|for|switch)$/;
const BRANCHING = /^(&&|\|\||[?:]|else|do)$/;
/** The positions from these on stand for the outcomes of the conditions at the first positions of a line. */
const OUTCOME_POSITIONS = { whenTrue: 300, whenFalse: 400 };
const MAX_CONDITION_POSITION = 99;

/** A call of this gives an outcome some code, to which a line can be attributed. */
export const OUTCOME_FUNCTION = 'static void cassay_outcome(void) {}';

type SourceLine = Pick<Token, 'file' | 'line'>;

export interface Fragment {
  /** Their lines are the numbered ones. */
  tokens: Token[];
  /** It holds only what stands between fragments: braces, `else`, `do` and the operators that branch. */
  isSeparator: boolean;
}

export function realLineOf({ file, line }: SourceLine): SourceLine {
  return { file, line: line % LINE_STRIDE };
}

export const includesLine = (lines: readonly SourceLine[], { file, line }: SourceLine): boolean =>
  lines.some((each) => each.line === line && sameFile(each.file, file));

/** Preprocessed text still holds directives such as `#pragma`. */
function withoutDirectives(tokens: readonly Token[]): Token[] {
  let directive: Token | undefined;
  return tokens.filter((token) => {
    if (token.text === '#') directive = token;
    return token.line !== directive?.line || token.file !== directive.file;
  });
}

/** The braces of an initialiser are no separators, so that a table stays in one piece. */
function isSeparator(text: string, previous: string, isAtBoundary: boolean): boolean {
  if (text === '{') return isAtBoundary || previous === ')';
  return text === '}' ? isAtBoundary : BRANCHING.test(text);
}

function splitAtBranches(tokens: readonly Token[]): Fragment[] {
  const fragments: Fragment[] = [];
  /** For each open parenthesis, whether it follows a keyword such as `if`. */
  const parentheses: boolean[] = [];
  let hasEnded = true;
  for (const [index, token] of tokens.entries()) {
    const { text } = token;
    const previous = tokens[index - 1]?.text ?? '';
    const last = fragments.at(-1);
    const separates = isSeparator(text, previous, hasEnded || last?.isSeparator === true);
    if (last && !hasEnded && last.isSeparator === separates) last.tokens.push(token);
    else fragments.push({ tokens: [token], isSeparator: separates });
    if (text === '(') parentheses.push(CONTROL_KEYWORD.test(previous));
    hasEnded = text === ';' || (text === ')' && parentheses.pop() === true);
  }
  return fragments;
}

/** Splits the user's tokens into fragments, and numbers their lines. */
export function findFragments({ tokens }: Preprocessed): Fragment[] {
  let previous: Token | undefined;
  let position = 0;
  let braceDepth = 0;
  function numbered(token: Token, index: number): Token {
    const isOnSameLine = token.line === previous?.line && token.file === previous.file;
    // Each function counts afresh, since a build may leave out the body of another on the same line.
    if (!isOnSameLine || braceDepth === 0) position = 0;
    else if (index === 0) position = Math.min(position + 1, MAX_POSITION);
    if (token.text === '{') braceDepth++;
    if (token.text === '}') braceDepth--;
    previous = token;
    return { ...token, line: token.line + LINE_STRIDE * position };
  }
  return splitAtBranches(withoutDirectives(tokens)).map((each) => ({ ...each, tokens: each.tokens.map(numbered) }));
}

/** The numbered lines that run if the condition that starts on a numbered line is true, and if it is false. */
export function outcomeLinesOf({ file, line }: SourceLine): SourceLine[] {
  if (line >= LINE_STRIDE * MAX_CONDITION_POSITION) return [];
  return Object.values(OUTCOME_POSITIONS).map((position) => ({ file, line: line + LINE_STRIDE * position }));
}

/** The numbered line of the condition that a line is an outcome of, if it is one. */
export function conditionOf({ file, line }: SourceLine): SourceLine | undefined {
  const position = Object.values(OUTCOME_POSITIONS).findLast((each) => line >= LINE_STRIDE * each);
  return position === undefined ? undefined : { file, line: line - LINE_STRIDE * position };
}

/** What goes before a condition and what goes after it. */
interface Wrapping {
  start: Insertion;
  end: Insertion;
}

/** An outcome may have no code of its own, as where an `if` has no `else`. These insertions give it some. */
function outcomeInsertions(tokens: readonly Token[], conditions: readonly SourceLine[]): Wrapping[] {
  if (conditions.length === 0) return [];
  return findConditions(tokens.map(({ text }) => text)).flatMap(({ range, isInLoopHeader }): Wrapping[] => {
    // Other passes recognise delays and endless loops by their headers.
    if (isInLoopHeader) return [];
    const [first, last] = range.map((index) => tokens[index]) as [Token, Token];
    if (!includesLine(conditions, first)) return [];
    const [whenTrue, whenFalse] = outcomeLinesOf(first).map(
      ({ line }) => `(\n# ${line}\ncassay_outcome()\n# ${last.line}\n,`,
    );
    if (!whenTrue) return [];
    const end: Insertion = [last.offset + last.text.length, `) ? ${whenTrue} 1) : ${whenFalse} 0))`];
    return [{ start: [first.offset, '(('], end }];
  });
}

/**
 * Returns preprocessed text with the line markers that make a compiler use the numbered lines. The `conditions`, given by
 * their numbered lines, also get a line for each outcome. The `prefixes` go before tokens of the given text.
 */
export function withNumberedLines(
  text: string,
  conditions: readonly SourceLine[] = [],
  prefixes: readonly Insertion[] = [],
): string {
  const tokens = findFragments(new Preprocessed(text)).flatMap((fragment) => fragment.tokens);
  const markers = tokens.flatMap((token, index): Insertion[] => {
    const previous = tokens[index - 1];
    const isRenumbered = Math.max(token.line, previous?.line ?? 0) >= LINE_STRIDE;
    // The preprocessor puts markers of its own around the expansion of a system macro.
    const needsMarker =
      isRenumbered && (token.line !== previous?.line || text.slice(previous.offset, token.offset).includes('\n'));
    return needsMarker ? [[token.offset, `\n# ${token.line}\n`]] : [];
  });
  const outcomes = outcomeInsertions(tokens, conditions);
  const starts = outcomes.map(({ start }) => start);
  const ends = outcomes.map(({ end }) => end);
  // At one offset, a condition ends before a marker, and starts after it.
  return withInsertions(text, [...ends, ...markers, ...prefixes, ...starts]);
}

function isRunnable({ tokens }: Fragment): boolean {
  return !NEVER_RUN.test(tokens[0]?.text ?? '') && tokens.some(({ text }) => !/^([{};]|else|do)$/.test(text));
}

const runnableLines = new WeakMap<Preprocessed, Map<number, Set<string>>>();

/** Whether a test could be expected to run a numbered line. Compilers attribute code to lone braces too. */
export function hasRunnableCode(text: Preprocessed, { file, line }: SourceLine): boolean {
  const filesByLine = getOrCompute(runnableLines, text, () => {
    const found = new Map<number, Set<string>>();
    const runnable = findFragments(text).filter(isRunnable);
    for (const token of runnable.flatMap(({ tokens }) => tokens))
      getOrCompute(found, token.line, () => new Set()).add(token.file);
    return found;
  });
  return [...(filesByLine.get(line) ?? [])].some((each) => sameFile(each, file));
}
