import { existsSync } from 'node:fs';
import path from 'node:path';
import { distance } from 'fastest-levenshtein';
import { quote } from 'shlex';
import {
  atomOfFunction,
  createVariant,
  isInSource,
  userFunctions,
  type TranslationUnit,
  type Variant,
} from '../../execution/harness/unit.js';
import type { FunctionDeclaration } from '../../object/dwarf/declarations.js';
import { CassayError } from '../../support/errors.js';
import { formatList, unique } from '../../support/text.js';
import type { OpenedVersion } from './open.js';
import { overloadName, requireOneSignature, shareSignature, signatureText } from './signatures.js';
import { parseOverloadName, matchingOverloads } from './overloads.js';

const MAX_LISTED = 20;
const MAX_AUTO_SELECTED = 16;

interface PickedFunction {
  unit: TranslationUnit;
  declaration: FunctionDeclaration;
}

const normaliseName = (name: string): string => name.replace(/\s+/g, '');
const asFunctionOptions = (names: string[]): string => names.map((name) => `-f ${quote(name)}`).join(' ');

function formatSignatures(unit: TranslationUnit, functions: FunctionDeclaration[]): string {
  const lines = functions.slice(0, MAX_LISTED).map((each) => `  ${signatureText(each, unit.compileOptions.language)}`);
  if (functions.length > MAX_LISTED) lines.push(`  ... and ${functions.length - MAX_LISTED} more`);
  return lines.join('\n');
}

function noSuchFunction(unit: TranslationUnit, name: string): CassayError {
  const nearestFirst = userFunctions(unit).sort((a, b) => distance(a.name, name) - distance(b.name, name));
  const [nearest] = nearestFirst;
  let hint =
    nearest && distance(nearest.name, name) <= Math.max(2, name.length / 3) ? ` Did you mean ${nearest.name}?` : '';
  if (unit.text.userMentions(name)) {
    hint =
      unit.compileOptions.language === 'c++'
        ? ` If it is a template, name an instance, as in ${name}<int>.`
        : ' It is mentioned, but has no body here.';
  }
  const known = nearest ? ` It defines:\n${formatSignatures(unit, nearestFirst)}` : ' It defines no function at all.';
  return new CassayError('function', `${unit.source.name} defines no function ${name}.${hint}${known}`);
}

/** Finds the functions that a name matches in full, or else without its namespaces. Throws if there is none. */
export function findFunctionsNamed(unit: TranslationUnit, name: string): FunctionDeclaration[] {
  const all = userFunctions(unit);
  const overload = parseOverloadName(name);
  const wanted = normaliseName(overload?.name ?? (unit.expansions.get(name) || name)).replace(/^::/, '');
  const candidates = overload ? matchingOverloads(all, overload) : all;
  const exact = candidates.filter((each) => each.symbol === wanted || normaliseName(each.name) === wanted);
  const found =
    exact.length > 0 ? exact : candidates.filter((each) => normaliseName(each.name).endsWith(`::${wanted}`));
  if (found.length === 0) throw noSuchFunction(unit, name);
  return found;
}

/** Picks one function for each name. Overloads are resolved if just one signature is common to all the names. */
function pickNamed(requests: { unit: TranslationUnit; name: string }[]): PickedFunction[] {
  const choices = requests.map(({ unit, name }) => findFunctionsNamed(unit, name));
  const fitting = (reference: FunctionDeclaration): FunctionDeclaration[][] =>
    choices.map((list) => list.filter((each) => shareSignature(reference, each)));
  const combinations = (choices[0] ?? []).map(fitting).filter((lists) => lists.every((list) => list.length > 0));
  const narrowed = combinations.length === 1 ? (combinations[0] as FunctionDeclaration[][]) : choices;
  return requests.map(({ unit, name }, index) => {
    const [declaration, ...others] = narrowed[index] as [FunctionDeclaration];
    if (others.length === 0) return { unit, declaration };
    const options = [declaration, ...others].map((each) => `  ${asFunctionOptions([overloadName(each)])}`);
    throw new CassayError(
      'function',
      [`${name} names several functions in ${unit.source.name}. Choose one:`, ...options].join('\n'),
    );
  });
}

/** The roots of the file's call graph, without methods. `main` is ignored, since it is often just a test driver. */
export function rootFunctionsOf(unit: TranslationUnit): FunctionDeclaration[] {
  const { graph } = unit;
  const all = userFunctions(unit).filter((each) => each.symbol !== 'main');
  const atoms = all.map((each) => atomOfFunction(graph, each.symbol));
  const called = new Set<unknown>();
  for (const atom of atoms.filter((each) => each !== undefined)) {
    // A function may be called through a table.
    const data = new Set([atom]);
    for (const holder of data) {
      for (const { target } of graph.references(holder)) {
        if (typeof target === 'string' || target === atom) continue;
        if (target.kind === 'code') called.add(target);
        else data.add(target);
      }
    }
  }
  return all.filter((each, index) => !called.has(atoms[index]) && !each.isMethod && isInSource(each, unit.source));
}

function pickInOneFile(unit: TranslationUnit): { picks: PickedFunction[]; advice: string } {
  const roots = rootFunctionsOf(unit);
  const all = userFunctions(unit);
  if (roots.length < 2 || roots.length > MAX_AUTO_SELECTED) {
    const fix =
      all.length < 2
        ? 'Add a second version to it, name a second file, or use --base HEAD.'
        : 'Name two or more with -f, the baseline first.';
    const known = all.length > 0 ? ` It defines:\n${formatSignatures(unit, all)}` : '';
    throw new CassayError('function', `Cannot tell which functions of ${unit.source.name} to compare. ${fix}${known}`);
  }
  const [alike = []] = roots
    .map((reference) => roots.filter((each) => shareSignature(reference, each)))
    .sort((a, b) => b.length - a.length);
  const example =
    alike.length > 1 ? `, as in ${asFunctionOptions(alike.map((each) => each.name))}` : ', or give them one signature';
  return {
    picks: roots.map((declaration) => ({ unit, declaration })),
    advice: `Name the ones to compare with -f${example}.`,
  };
}

/** Files that have one root function each are compared by those, whatever their names, unless all define `main`. */
function soleRootNames(units: TranslationUnit[]): string[] | undefined {
  const roots = units.map(rootFunctionsOf);
  const arePrograms = units.every((unit) => userFunctions(unit).some(({ symbol }) => symbol === 'main'));
  return !arePrograms && roots.every(({ length }) => length === 1)
    ? roots.flat().map(({ symbol }) => symbol)
    : undefined;
}

function commonName(units: TranslationUnit[]): string {
  const namesIn = (functions: (unit: TranslationUnit) => FunctionDeclaration[]): string[] =>
    units
      .map((unit) => unique(functions(unit).map((each) => each.name)))
      .reduce((common, names) => common.filter((name) => names.includes(name)));
  const shared = namesIn(userFunctions);
  if (shared.includes('main')) return 'main';
  const [only, ...more] = namesIn(rootFunctionsOf);
  if (only !== undefined && more.length === 0) return only;
  const files = formatList(units.map((unit) => unit.source.name));
  if (shared.length === 0)
    throw new CassayError('function', `${files} define no function of the same name. Name one for each with -f.`);
  const first = units[0] as TranslationUnit;
  const functions = userFunctions(first).filter((each) => shared.includes(each.name));
  throw new CassayError(
    'function',
    `Name the function to compare with -f, or compare them all as one with --api. ${files} have these:\n${formatSignatures(first, functions)}`,
  );
}

/** Labels the variants by the first naming scheme that tells them all apart. */
export function variantLabelsOf(picks: PickedFunction[]): string[] {
  const schemes: ((pick: PickedFunction, index: number) => string)[] = [
    ({ declaration }) => declaration.name,
    ({ unit }) => (existsSync(unit.source.name) ? path.basename(unit.source.name) : unit.source.name),
    ({ unit }) => unit.source.name,
    ({ declaration }) => overloadName(declaration),
    ({ unit, declaration }) => `${unit.source.name}:${declaration.name}`,
    ({ declaration }, index) => `${declaration.name}#${index + 1}`,
  ];
  return schemes
    .map((scheme) => picks.map(scheme))
    .find((labels) => unique(labels).length === picks.length) as string[];
}

/** Selects several functions of one unit, or one function of each unit. Without names, it tries to infer them. */
export function selectVariants(units: TranslationUnit[], names: string[]): Variant[] {
  const [first] = units as [TranslationUnit];
  let found: { picks: PickedFunction[]; advice?: string };
  if (units.length > 1) {
    const wanted = names.length > 0 ? names : (soleRootNames(units) ?? [commonName(units)]);
    found = { picks: pickNamed(units.map((unit, index) => ({ unit, name: wanted[index] ?? (wanted[0] as string) }))) };
  } else if (names.length === 1) {
    // A misspelt name is reported first.
    findFunctionsNamed(first, names[0] as string);
    throw new CassayError(
      'usage',
      `There is nothing to compare ${names[0]} with. Add a second -f or a second file, --base HEAD, or two ways to build it (-O2 -Os, or --cc gcc,clang).`,
    );
  } else if (names.length > 1) {
    found = { picks: pickNamed(names.map((name) => ({ unit: first, name }))) };
  } else {
    found = pickInOneFile(first);
  }
  const labels = variantLabelsOf(found.picks);
  const variants = found.picks.map(({ unit, declaration }, index) =>
    createVariant(unit, declaration, labels[index] as string),
  );
  const programs = variants.filter(({ declaration }) => declaration.symbol === 'main');
  if (programs.length > 0 && programs.length < variants.length)
    throw new CassayError('usage', 'main can be compared only with another main.');
  requireOneSignature(variants, found.advice);
  return variants;
}

/** The symbol of a file's only root function, or of `main` if it has no root. Undefined if it has several. */
export function soleFunctionOf(unit: TranslationUnit): string | undefined {
  const [only, ...more] = rootFunctionsOf(unit);
  if (more.length > 0) return undefined;
  return only?.symbol ?? userFunctions(unit).find((each) => each.symbol === 'main')?.symbol;
}

/** Selects the same function in each of several builds of a file. */
export function selectAcrossBuilds(units: TranslationUnit[], name: string, labels: string[]): Variant[] {
  const picks = pickNamed(units.map((unit) => ({ unit, name })));
  const variants = picks.map(({ unit, declaration }, index) =>
    createVariant(unit, declaration, labels[index] as string),
  );
  requireOneSignature(variants, 'The flags change its types, so the builds cannot be given the same inputs.');
  return variants;
}

/** Selects the named functions, or else all that the source file itself defines. */
export function selectForListing(unit: TranslationUnit, names: string[]): Variant[] {
  const named = names.flatMap((name) => findFunctionsNamed(unit, name));
  const declarations =
    names.length > 0 ? unique(named) : userFunctions(unit).filter((each) => isInSource(each, unit.source));
  if (declarations.length === 0)
    throw new CassayError(
      'function',
      `${unit.source.name} defines no function. Name a file that does, or one of a header's with -f.`,
    );
  return declarations.map((declaration) => createVariant(unit, declaration, declaration.name));
}

/** Labels the builds of one function by what differs between them, such as `-Os` or `clang -O2`. */
export function buildLabelsOf(opened: readonly OpenedVersion[]): string[] {
  const builds = opened.map(({ configuration, flags }) => ({ ...configuration.compiler, flags }));
  const isOneCompiler = unique(builds.map((build) => build.command)).length === 1;
  const families = unique(builds.map((build) => build.family));
  const familiesDiffer = families.length === unique(builds.map((build) => build.command)).length;
  const labels = builds.map(({ command, family, flags }) => {
    const words = flags.filter((flag) => !builds.every((build) => build.flags.includes(flag)));
    if (!isOneCompiler) words.unshift(familiesDiffer ? family : command);
    return words.join(' ') || flags.join(' ');
  });
  return unique(labels).length === labels.length ? labels : labels.map((label, index) => `${label} #${index + 1}`);
}
