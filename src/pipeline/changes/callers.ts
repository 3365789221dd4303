/* Who can call a function, and which functions share its `static` variables. All of it is read from unoptimised code. */

import { isHeader } from '../../build/toolchain/flags.js';
import { unqualifiedName } from '../../c/type-names.js';
import { variablesIn } from '../../execution/harness/globals.js';
import type { Atom } from '../../object/atoms.js';
import type { VariableDeclaration } from '../../object/dwarf/declarations.js';
import { memoize } from '../../support/memoize.js';
import type { CompiledUnit } from './compiled-unit.js';
import {
  atomsIn,
  reachedFunctions,
  siteOf,
  UnitComparison,
  type FunctionPair,
  type FunctionSite,
} from './unit-comparison.js';

const MAX_MODULE_FUNCTIONS = 32;

const atomsOfSite = ({ unit, declaration }: FunctionSite): Atom[] => atomsIn(unit).plain.atomsOf(declaration.symbol);

/** Whether only the calls in its own source file can reach it. A header's function has callers in other units too. */
export function isPrivate({ unit, declaration }: FunctionSite): boolean {
  const { text, graph } = unit.plain;
  const name = unqualifiedName(declaration.name);
  const isOnlyCalled = text.indicesOf(name).every((at) => /^[(<]$/.test(text.tokens[at + 1]?.text ?? ''));
  const { plain } = atomsIn(unit);
  const runsAtStartUp = plain.usedBy(graph.initFiniTables()).functions.has(declaration.symbol);
  const isInHeader = isHeader(declaration.file);
  return declaration.isStatic && isOnlyCalled && !runsAtStartUp && !isInHeader;
}

/** The functions that call it, in either version. */
export function callersOf(comparison: UnitComparison, callee: FunctionPair): FunctionPair[] {
  const calls = (caller: FunctionSite | undefined, site: FunctionSite | undefined): boolean =>
    caller !== undefined &&
    site !== undefined &&
    caller.declaration !== site.declaration &&
    atomsIn(caller.unit).plain.usedBy(atomsOfSite(caller)).functions.has(site.declaration.symbol);
  return comparison.pairs().filter(({ before, after }) => calls(before, callee.before) || calls(after, callee.after));
}

function variablesOf(site: FunctionSite): VariableDeclaration[] {
  const { graph, declarations } = site.unit.plain;
  const symbols = variablesIn(graph.reachableFrom(atomsOfSite(site)).atoms);
  return symbols
    .flatMap(({ name }) => declarations.variables.get(name) ?? [])
    .filter(({ isInFunction }) => !isInFunction);
}

/** The `static` variables at file scope that a function can reach, by name. */
export function staticsOf(site: FunctionSite): string[] {
  return variablesOf(site).flatMap(({ isStatic, name }) => (isStatic ? name : []));
}

/** For each version, the variables that it lets a function reach, and that the other version's unit does not know. */
function unsharedVariablesOf({ before, after }: FunctionPair, { units }: UnitComparison): string[][] {
  return [before, after].map((site, side) => {
    const known = [...(units[1 - side] as CompiledUnit).plain.declarations.variables.values()].map(({ name }) => name);
    return (site ? variablesOf(site) : []).map(({ name }) => name).filter((name) => !known.includes(name));
  });
}

/** The variables that a function has lost and gained, if it has done both. */
export function movedStateOf(pair: FunctionPair, comparison: UnitComparison): string[] {
  const sides = unsharedVariablesOf(pair, comparison);
  return sides.every((names) => names.length > 0) ? sides.flat() : [];
}

/**
 * The functions through which other code can change some `static` variables, or others that those functions use.
 * Returns undefined if they cannot all be called in sequences.
 */
export function entriesUsing(comparison: UnitComparison, statics: readonly string[]): FunctionPair[] | undefined {
  const entries = comparison.pairs().filter((pair) => !isPrivate(siteOf(pair)));
  const staticsOfPair = memoize((pair: FunctionPair) => [
    ...[pair.before, pair.after].flatMap((site) => (site ? staticsOf(site) : [])),
    ...unsharedVariablesOf(pair, comparison).flat(),
  ]);
  const state = new Set(statics);
  const users = new Set<FunctionPair>();
  for (const name of state) {
    for (const entry of entries.filter((each) => staticsOfPair(each).includes(name))) {
      users.add(entry);
      staticsOfPair(entry).forEach((each) => state.add(each));
    }
  }
  const isCallable = ({ before, after }: FunctionPair): boolean =>
    before !== undefined && before.declaration.name === after?.declaration.name && before.declaration.symbol !== 'main';
  return users.size <= MAX_MODULE_FUNCTIONS && [...users].every(isCallable) ? [...users] : undefined;
}

/** Those of the changed functions that one calls in its own unit, directly or not. */
export function changedCalleesOf<Pair extends FunctionPair>({ after }: FunctionPair, changed: readonly Pair[]): Pair[] {
  if (!after) return [];
  const reached = reachedFunctions(after.unit, [after.declaration.symbol]);
  reached.delete(after.declaration.symbol);
  return changed.filter(
    (each) => each.before && each.after?.unit === after.unit && reached.has(each.after.declaration.symbol),
  );
}
