/*
 * A function in another file is a stub, and calls of it must match. That is too strict where a change has moved work
 * across files. So the files that define such functions are found, to be linked in.
 */

import { rawTextOf } from '../../build/project/copies/units.js';
import { isOverridable } from '../../object/atoms.js';
import { shortDemangler } from '../../object/demangle.js';
import { unique } from '../../support/text.js';
import type { LinkedUnit } from './checker.js';
import type { CompiledUnit } from './compiled-unit.js';
import { mentionOf, ProjectUnits, unlessUsersFault } from './project-units.js';
import { atomsIn, type FunctionSite } from './unit-comparison.js';

const MAX_COMPANIONS = 6;
const MAX_CANDIDATES = 8;

function externalsOf({ unit, declaration }: FunctionSite): Set<string> {
  const { plain } = atomsIn(unit);
  return plain.graph.reachableFrom(plain.atomsOf(declaration.symbol)).externals;
}

/** What follows the name in the definition of a function, or of an initialised variable. */
const DEFINITION = String.raw`\s*(\([^;{}]*\{|(\[[^\]]*\]\s*)*(\w+\s*)?=[^=])`;

async function findDefiner(project: ProjectUnits, side: number, symbol: string): Promise<CompiledUnit | undefined> {
  const pattern = mentionOf((await shortDemangler([symbol]))(symbol), DEFINITION);
  const candidates = project.pairs.filter((pair) => {
    const unit = pair[side];
    return unit !== undefined && unit.language !== 'assembly' && pattern.test(rawTextOf(unit));
  });
  for (const pair of candidates.slice(0, MAX_CANDIDATES)) {
    const unit = await project.compile(pair, side).catch(unlessUsersFault);
    const defined = unit?.optimised.object.symbol(symbol);
    if (defined && !defined.isLocal && !isOverridable(defined)) return unit;
  }
  return undefined;
}

/** Links each side with the files that define these symbols. Returns undefined if the project has none that fit. */
export async function linkedWithDefiners(
  project: ProjectUnits,
  sites: readonly [FunctionSite, FunctionSite],
  symbols: readonly string[],
): Promise<[LinkedUnit, LinkedUnit] | undefined> {
  const linked = await Promise.all(
    sites.map(async ({ unit }, side): Promise<LinkedUnit> => {
      const missing = symbols.filter((symbol) => !unit.plain.graph.object.symbol(symbol));
      const definers = await Promise.all(missing.map((symbol) => findDefiner(project, side, symbol)));
      const fits = (other: CompiledUnit | undefined): other is CompiledUnit =>
        other?.compileOptions.language === unit.compileOptions.language &&
        other.version.configuration.target.name === unit.version.configuration.target.name;
      return { unit, companions: unique(definers.filter(fits)) };
    }),
  );
  const counts = linked.map(({ companions }) => companions.length);
  return Math.max(...counts) > 0 && Math.max(...counts) <= MAX_COMPANIONS
    ? (linked as [LinkedUnit, LinkedUnit])
    : undefined;
}

/** The functions of other files that only one version calls, or that have changed themselves. */
export function unsettledCallees(sites: readonly [FunctionSite, FunctionSite], changed: ReadonlySet<string>): string[] {
  const [ours, theirs] = [externalsOf(sites[0]), externalsOf(sites[1])];
  return unique([...ours, ...theirs]).filter(
    (symbol) => changed.has(symbol) || ours.has(symbol) !== theirs.has(symbol),
  );
}
