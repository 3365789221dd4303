/*
 * A function whose own source is as it was, and whose changed callees each do the same, does the same too. This is the
 * rule of regression verification (Godlin and Strichman). It gives a verdict to a large caller, such as a main loop,
 * whose code has changed only through inlining and which cannot be run to those calls.
 */

import { sameLayout } from '../../c/c-types.js';
import { closingIndex, findDefinition } from '../../c/text/definitions.js';
import { Preprocessed, sameFile } from '../../c/text/tokens.js';
import { fileScopeDeclarations } from '../../execution/harness/unit.js';
import { floorIndex } from '../../support/binary-search.js';
import { memoizeWeakly } from '../../support/memoize.js';
import { unique } from '../../support/text.js';
import { atomsIn, UnitComparison, type FunctionPair, type FunctionSite } from './unit-comparison.js';

/** These change what code means without showing in unoptimised code. */
const INVISIBLE_WORD = /^(volatile|__volatile__|_Atomic|__attribute__|_*restrict_*|_Noreturn|noexcept)$/;

const HARMLESS_ATTRIBUTE = /^_*(noinline|always_inline|noclone|flatten|unused|used|deprecated|fallthrough)_*$/;

function wordsOf(site: FunctionSite | undefined): string | undefined {
  const definition = site && findDefinition(site.unit.text, site.declaration);
  return definition && [...definition.head, ...definition.body].join(' ');
}

function isUnedited(comparison: UnitComparison, pair: FunctionPair): boolean {
  return !comparison.hasOtherSource(pair) && wordsOf(pair.before) === wordsOf(pair.after);
}

/** The attributes in the user's text, but for those that only steer inlining or warnings. */
function attributesIn({ tokens }: Preprocessed): string[] {
  const words = tokens.map(({ text }) => text);
  const lists = [...words.keys()]
    .filter((at) => words[at] === '__attribute__')
    .map((at) => words.slice(at + 1, closingIndex(words, at + 1)));
  return lists.flat().filter((word) => /^\w|^"/.test(word) && !HARMLESS_ATTRIBUTE.test(word));
}

/** Whether the flags, and the declarations that unoptimised code does not reflect, are the same. */
const haveSameContext = memoizeWeakly(({ units }: UnitComparison): boolean => {
  const [ours, theirs] = units.map(({ plain, commandKey }) => {
    const declarations = fileScopeDeclarations(plain).map((tokens) => tokens.map(({ text }) => text));
    return JSON.stringify([
      commandKey,
      attributesIn(plain.text),
      declarations.filter((words) => words.some((word) => INVISIBLE_WORD.test(word))),
    ]);
  });
  return ours === theirs;
});

function calleesOf(comparison: UnitComparison, { after }: FunctionPair): FunctionPair[] {
  if (!after) return [];
  const { plain } = atomsIn(after.unit);
  const { functions } = plain.usedBy(plain.atomsOf(after.declaration.symbol));
  return comparison.pairs().filter((pair) => functions.has(pair.after?.declaration.symbol ?? ''));
}

/**
 * The edited functions that an unedited one calls, directly or through other unedited ones. Returns undefined if its
 * behaviour may depend on any other change.
 */
export function editedCalleesOf(comparison: UnitComparison, caller: FunctionPair): FunctionPair[] | undefined {
  if (!isUnedited(comparison, caller) || !haveSameContext(comparison)) return undefined;
  const reached = new Set(calleesOf(comparison, caller));
  const edited: FunctionPair[] = [];
  for (const callee of reached) {
    if (!isUnedited(comparison, callee)) edited.push(callee);
    else calleesOf(comparison, callee).forEach((each) => reached.add(each));
  }
  const keepsItsType = ({ before, after }: FunctionPair): boolean =>
    before !== undefined && after !== undefined && sameLayout(before.declaration.type, after.declaration.type);
  return edited.every(keepsItsType) ? edited : undefined;
}

function holdsLine(site: FunctionSite | undefined, file: string, line: number): boolean {
  if (!site || !sameFile(site.declaration.file, file)) return false;
  const { text } = site.unit;
  const [, end = 0] = findDefinition(text, site.declaration)?.bodyRange ?? [];
  const last = text.tokens[floorIndex(text.tokens, end, ({ offset }) => offset)];
  return end > 0 && line >= site.declaration.line && line <= (last?.line ?? 0);
}

/** The functions in which some lines lie. Returns undefined if one lies in none of them. */
export function functionsHolding<Pair extends FunctionPair>(
  places: readonly { file: string; lines: number[] }[],
  pairs: readonly Pair[],
): Pair[] | undefined {
  const holders = places.flatMap(({ file, lines }) =>
    lines.map((line) =>
      pairs.find(({ before, after }) => holdsLine(before, file, line) || holdsLine(after, file, line)),
    ),
  );
  return holders.includes(undefined) ? undefined : unique(holders as Pair[]);
}
