/*
 * Finds the source lines in which two variants differ, by a longest-common-subsequence diff of their fragments (see
 * c/text/fragments.ts, whose numbered lines these are). Each function that a variant reaches is compared with its
 * namesake in the other variant, after preprocessing. A fragment is changed if the diff does not match it, or if it
 * names a table, type or constant that the two files declare differently, or a local that they compute differently. It
 * includes the operator or `else` before it, and whether it enters or leaves a branch. Layout, braces and the names of
 * local variables do not count.
 *
 * This is a heuristic on text. It is used only to withhold a verdict, and never to give one.
 */

import { diffArrays } from 'diff';
import { codeFlagsOf } from '../../build/toolchain/flags.js';
import { findDefinition } from '../../c/text/definitions.js';
import { findFragments, type Fragment } from '../../c/text/fragments.js';
import { controlDepths, declaredIn } from '../../c/text/statements.js';
import { isAssignment, isWord, type Token } from '../../c/text/tokens.js';
import {
  fileScopeDeclarations,
  reachableDefinitions,
  reachableFunctions,
  userFunctions,
  type TranslationUnit,
  type Variant,
} from '../../execution/harness/unit.js';
import type { FunctionDeclaration } from '../../object/dwarf/declarations.js';
import type { SourceLine } from '../../object/dwarf/lines.js';
import { getOrCompute } from '../../support/memoize.js';
import { unique } from '../../support/text.js';

/** Aligning two functions that have nothing in common takes quadratic time, so past this all of both is changed. */
const MAX_EDIT_LENGTH = 2000;

interface Statement {
  tokens: Token[];
  /** How many branches and loops deeper it lies than the one before. */
  depthChange: number;
}

interface FunctionText {
  statements: Statement[];
  /** Its parameters and locals, in order of first mention. */
  locals: string[];
}

interface VariantText {
  unit: TranslationUnit;
  fragments: Fragment[];
  functions: Map<string, FunctionDeclaration>;
  globalNames: Set<string>;
  redeclared: Set<string>;
}

const KEYWORDS =
  /^(auto|bool|_Bool|break|case|char|class|const|constexpr|continue|default|do|double|else|enum|extern|false|float|for|goto|if|inline|int|long|nullptr|register|restrict|return|short|signed|sizeof|static|struct|switch|this|true|typedef|union|unsigned|using|void|volatile|while|__\w+)$/;

const isKeyword = (word: string): boolean => KEYWORDS.test(word);
const textOf = (tokens: readonly Token[]): string => tokens.map(({ text }) => text).join(' ');

/** The names that one file declares in another way than the other, directly or through another such name. */
function redeclaredNames(unit: TranslationUnit, own: Token[][], others: Token[][]): Set<string> {
  const otherTexts = new Set(others.map(textOf));
  const seen = new Set<string>();
  const names = new Set<string>();
  for (const declaration of own) {
    const words = declaration.map(({ text }) => text).filter(isWord);
    const isChanged = !otherTexts.has(textOf(declaration)) || words.some((word) => names.has(word));
    for (const word of declaredIn(declaration)) {
      if (isChanged && !seen.has(word) && !unit.text.systemMentions(word) && !isKeyword(word)) names.add(word);
      seen.add(word);
    }
  }
  return names;
}

/** Joins each fragment of a function body to the operator or keyword before it. */
function statementsOf(fragments: readonly Fragment[]): Statement[] {
  const depths = controlDepths(fragments.flatMap(({ tokens }) => tokens.map(({ text }) => text)));
  const statements: Statement[] = [];
  let pending: Token[] = [];
  let tokenCount = 0;
  let lastDepth = 0;
  for (const { tokens, isSeparator } of fragments) {
    const depth = depths[tokenCount] as number;
    tokenCount += tokens.length;
    pending.push(...tokens.filter(({ text }) => !/^[{};]$/.test(text)));
    if (isSeparator || pending.length === 0) continue;
    statements.push({ tokens: pending, depthChange: depth - lastDepth });
    pending = [];
    lastDepth = depth;
  }
  return statements;
}

function readFunction({ unit, fragments, functions, globalNames }: VariantText, name: string): FunctionText {
  const declaration = functions.get(name);
  const definition = declaration && findDefinition(unit.text, declaration);
  if (!definition) return { statements: [], locals: [] };
  const [start, end] = definition.bodyRange;
  const words = [...definition.head, ...definition.body];
  const isLocal = (word: string, index: number): boolean =>
    isWord(word) &&
    !isKeyword(word) &&
    !globalNames.has(word) &&
    !/^(\.|->|::)$/.test(words[index - 1] ?? '') &&
    words[index + 1] !== '(';
  // A name from a system header is a local only where it is declared, which a type before it shows.
  const isDeclared = (word: string): boolean => {
    const before = words[words.indexOf(word) - 1] ?? '';
    return (
      !unit.text.systemMentions(word) ||
      (isWord(before) && !/^(return|else|case|goto|do|sizeof|const|volatile|static|struct|enum|union)$/.test(before))
    );
  };
  const isInBody = ({ offset }: Token): boolean => offset >= start && offset < end;
  const body = fragments
    .filter(({ tokens }) => tokens.some(isInBody))
    .map((each) => ({ ...each, tokens: each.tokens.filter(isInBody) }));
  return {
    statements: statementsOf(body),
    locals: unique(words.filter(isLocal)).filter(isDeclared),
  };
}

/** Pairs the locals that only one of the two has, in order. */
function renamedLocals(baseline: FunctionText, candidate: FunctionText): Map<string, string> {
  const lost = baseline.locals.filter((name) => !candidate.locals.includes(name));
  const gained = candidate.locals.filter((name) => !baseline.locals.includes(name));
  return new Map(lost.length === gained.length ? gained.map((name, index) => [name, lost[index] as string]) : []);
}

function unmatchedStatements(baseline: FunctionText, candidate: FunctionText): [Statement[], Statement[]] {
  const keysOf = ({ statements }: FunctionText, renamed = new Map<string, string>()): string[] =>
    statements.map(({ tokens, depthChange }) =>
      [depthChange, ...tokens.map(({ text }) => renamed.get(text) ?? text)].join(' '),
    );
  const changes = diffArrays(keysOf(baseline), keysOf(candidate, renamedLocals(baseline, candidate)), {
    maxEditLength: MAX_EDIT_LENGTH,
  });
  if (!changes) return [baseline.statements, candidate.statements];
  const unmatched: [Statement[], Statement[]] = [[], []];
  let inBaseline = 0;
  let inCandidate = 0;
  for (const { added, removed, count } of changes) {
    if (removed) unmatched[0].push(...baseline.statements.slice(inBaseline, inBaseline + count));
    if (added) unmatched[1].push(...candidate.statements.slice(inCandidate, inCandidate + count));
    if (!added) inBaseline += count;
    if (!removed) inCandidate += count;
  }
  return unmatched;
}

/** For each local that the statements assign, the texts of the values that it gets. */
function assignedValues(
  statements: readonly Statement[],
  locals: readonly string[],
  renamed = new Map<string, string>(),
): Map<string, string[]> {
  const values = new Map<string, string[]>();
  for (const { tokens } of statements) {
    const words = tokens.map(({ text }) => renamed.get(text) ?? text);
    const at = words.findIndex(isAssignment);
    const name = words[at - 1] ?? '';
    if (locals.includes(name)) getOrCompute(values, name, () => []).push(words.slice(at).join(' '));
  }
  return values;
}

/** The statements of each side that use a local which the two compute in different ways. Only there may that show. */
function dependentStatements(
  texts: [FunctionText, FunctionText],
  unmatched: [Statement[], Statement[]],
): Statement[][] {
  const renamed = renamedLocals(...texts);
  const ours = assignedValues(unmatched[0], texts[0].locals);
  const theirs = assignedValues(unmatched[1], texts[0].locals, renamed);
  // The tests have compared a local that the function ends by returning.
  const last = texts[0].statements.at(-1)?.tokens.map(({ text }) => text) ?? [];
  const isReturned = (name: string): boolean => last[0] === 'return' && last.includes(name);
  const differs = (name: string): boolean =>
    !isReturned(name) && ours.has(name) && theirs.has(name) && ours.get(name)?.join() !== theirs.get(name)?.join();
  return texts.map(({ statements }) =>
    statements.filter(({ tokens }) =>
      tokens.some(({ text }, at) => differs(renamed.get(text) ?? text) && tokens[at + 1]?.text !== '='),
    ),
  );
}

/** By the name under which they are paired. The variants themselves are paired whatever they are called. */
function functionsOf(variant: Variant): Map<string, FunctionDeclaration> {
  return new Map(
    reachableFunctions(variant).map((each) => [each.symbol === variant.declaration.symbol ? '' : each.symbol, each]),
  );
}

/** The lines of the baseline and those of the candidate. */
export function findChangedLines(baseline: Variant, candidate: Variant): [SourceLine[], SourceLine[]] {
  const variants = [baseline, candidate];
  const declarations = variants.map(({ unit }) => fileScopeDeclarations(unit));
  const [ours, theirs] = variants.map(({ unit }, side) => {
    const own = declarations[side] as Token[][];
    return {
      unit,
      fragments: findFragments(unit.text),
      functions: functionsOf(variants[side] as Variant),
      globalNames: new Set([...own.flatMap(declaredIn), ...userFunctions(unit).map(({ name }) => name)]),
      redeclared: redeclaredNames(unit, own, declarations[1 - side] as Token[][]),
    };
  }) as [VariantText, VariantText];

  const changed: [Token[], Token[]] = [[], []];
  for (const name of unique([...ours.functions.keys(), ...theirs.functions.keys()])) {
    const texts: [FunctionText, FunctionText] = [readFunction(ours, name), readFunction(theirs, name)];
    const unmatched = unmatchedStatements(...texts);
    const dependent = dependentStatements(texts, unmatched);
    for (const side of [0, 1] as const) {
      const { redeclared } = side === 0 ? ours : theirs;
      const affected = texts[side].statements.filter(({ tokens }) => tokens.some(({ text }) => redeclared.has(text)));
      changed[side].push(
        ...[...unmatched[side], ...affected, ...(dependent[side] ?? [])].flatMap(({ tokens }) => tokens),
      );
    }
  }
  const linesOf = (tokens: Token[]): SourceLine[] => [
    ...new Map(tokens.map(({ file, line }) => [`${line}:${file}`, { file, line }])).values(),
  ];
  return [linesOf(changed[0]), linesOf(changed[1])];
}

/** Whether two files give the variants the same text and flags, so that at most linkage and inlining differ. */
export function haveSameSource(baseline: Variant, candidate: Variant): boolean {
  const [ours, theirs] = [baseline, candidate].map((variant) => {
    const texts = reachableDefinitions(variant).map(({ head, body }) => [...head, ...body].join(' '));
    return JSON.stringify([texts.sort(), codeFlagsOf(variant.unit.compileOptions.flags)]);
  });
  return (
    baseline.unit !== candidate.unit && ours === theirs && findChangedLines(baseline, candidate).flat().length === 0
  );
}
