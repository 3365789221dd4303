/* Gathers the changes of all units, and follows what crosses from one file to another. */

import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { rawTextOf } from '../../build/project/copies/units.js';
import { contentKey } from '../../support/cache.js';
import { distinctBy } from '../../support/text.js';
import { staticsOf } from './callers.js';
import { changedLinks } from './changed-links.js';
import { changedVariablesOf, type ChangedVariable } from './changed-variables.js';
import type { CompiledUnit } from './compiled-unit.js';
import { fileOf, mentionOf, ProjectUnits, unlessUsersFault } from './project-units.js';
import type { UncheckedChange } from './result.js';
import { changedResolutions, type ImagePair } from './symbol-resolution.js';
import { findUnitChanges, type ChangedFunction, type ProjectChanges } from './unit-changes.js';
import { atomsIn, comparisonOf, siteOf, type FunctionPair, type FunctionSite } from './unit-comparison.js';

/** The public variables that one file has lost and another has gained, if they start with other values there. */
function movedVariables(compiled: ProjectChanges['compiled']): ChangedVariable[] {
  const onlyIn = (side: 0 | 1): [symbol: string, CompiledUnit][] =>
    compiled.flatMap((units) => {
      const [unit, other] = [units[side], units[1 - side]];
      const symbols = unit?.optimised.object.symbols ?? [];
      return symbols
        .filter(
          ({ kind, isLocal, section, name }) =>
            kind === 'object' && !isLocal && section && !other?.optimised.object.symbol(name),
        )
        .map(({ name }): [string, CompiledUnit] => [name, unit as CompiledUnit]);
    });
  const gained = new Map(onlyIn(1));
  return onlyIn(0).flatMap(([symbol, base]) => {
    const current = gained.get(symbol);
    const changed = current ? changedVariablesOf(comparisonOf(base)(current)) : [];
    return changed.filter(({ declaration, change }) => declaration.symbol === symbol && change === 'changed');
  });
}

/** The functions of other units that read a changed constant. Their own objects may be as they were. */
async function readersOf(project: ProjectUnits, { declaration }: ChangedVariable): Promise<ChangedFunction[]> {
  const { name, symbol } = declaration;
  const mention = mentionOf(name);
  const reads = ({ unit, declaration: reader }: FunctionSite): boolean => {
    const { plain } = atomsIn(unit);
    return plain.usedBy(plain.atomsOf(reader.symbol)).externals.has(symbol);
  };
  const readers: ChangedFunction[] = [];
  for (const pair of project.pairs) {
    if (!pair[1] || pair[1].language === 'assembly' || !mention.test(rawTextOf(pair[1]))) continue;
    const [base, current] = await Promise.all(
      [0, 1].map((side) => project.compile(pair, side).catch(unlessUsersFault)),
    );
    if (!base || !current) continue;
    const comparison = comparisonOf(base)(current);
    const found = comparison.pairs().filter(({ before, after }) => before && after && reads(after));
    readers.push(...found.map((each) => ({ ...each, comparison, constants: [symbol] })));
  }
  return readers;
}

function withReaders(functions: readonly ChangedFunction[], readers: readonly ChangedFunction[]): ChangedFunction[] {
  const all = distinctBy([...functions, ...readers], (pair) => siteOf(pair).declaration);
  return all.map((pair) => {
    const own = readers.filter((reader) => siteOf(reader).declaration === siteOf(pair).declaration);
    return own.length > 0 ? { ...pair, constants: own.flatMap(({ constants = [] }) => constants) } : pair;
  });
}

/** Joins a function that one file has lost to the one of that name which another has gained. Drops it if equal. */
function withMovesJoined(functions: readonly ChangedFunction[]): ChangedFunction[] {
  const added = new Set(functions.filter(({ before }) => !before));
  const kept = functions.flatMap((removed): ChangedFunction[] => {
    const { before } = removed;
    if (!before) return [];
    const successor = [...added].find(({ after }) => after?.declaration.symbol === before.declaration.symbol);
    if (removed.after || !successor?.after) return [removed];
    const comparison = comparisonOf(before.unit)(successor.after.unit);
    const moved = { before, after: successor.after, comparison };
    const hasChanged = comparison.hasOtherCode(moved) || comparison.hasOtherSource(moved);
    // Two `static` functions may share a name by chance.
    if (hasChanged && before.declaration.isStatic && moved.after.declaration.isStatic) return [removed];
    added.delete(successor);
    return hasChanged ? [moved] : [];
  });
  return [...kept, ...added];
}

/** A function that moves takes a `static` variable along by its name. It may then share that with other functions than before. */
function separatedStatics(functions: readonly FunctionPair[], compiled: ProjectChanges['compiled']): UncheckedChange[] {
  const added = functions.flatMap(({ before, after }) => (before ? [] : (after ?? [])));
  const removed = functions.flatMap(({ before, after }) => (after ? [] : (before ?? [])));
  return added.flatMap((site) => {
    const { symbol, name } = site.declaration;
    const former = removed.find(({ declaration }) => declaration.symbol === symbol);
    const leftBehind = compiled.find(([base]) => base === former?.unit)?.[1];
    const metThere = compiled.find(([, current]) => current === site.unit)?.[0];
    const hasStatic = (unit: CompiledUnit | undefined, variable: string): boolean =>
      [...(unit?.plain.declarations.variables.values() ?? [])].some((each) => each.isStatic && each.name === variable);
    const shared = former && staticsOf(site).find((each) => hasStatic(leftBehind, each) || hasStatic(metThere, each));
    const reason = `${name} has moved here from a file with a static ${shared}, and both files have had one`;
    return shared ? { file: site.unit.origin.file, reason } : [];
  });
}

/** A function of a header is in every unit that uses it. It counts once for each way in which it is compiled. */
function identityOf({ before, after }: FunctionPair): string {
  const describe = (site: FunctionSite | undefined): unknown[] => {
    if (!site) return [];
    const { unit, declaration } = site;
    const { atoms } = unit.plain.graph.reachableFrom(atomsIn(unit).plain.atomsOf(declaration.symbol));
    const code = contentKey(...[...atoms].map(({ bytes }) => bytes));
    return [fileOf(unit, declaration), declaration.symbol, unit.version.configuration.target.name, code];
  };
  return JSON.stringify([describe(before), describe(after)]);
}

/** An inline function that one unit starts or stops using has not been added or removed, if its header is as it was. */
function isOnlyUsedAnew(pair: FunctionPair, changedFiles: ReadonlySet<string>): boolean {
  const { unit, declaration } = siteOf(pair);
  const file = fileOf(unit, declaration);
  return !(pair.before && pair.after) && file !== unit.origin.file && !changedFiles.has(file);
}

export async function findProjectChanges(
  project: ProjectUnits,
  changedFiles: readonly string[],
  images: readonly ImagePair[],
): Promise<ProjectChanges> {
  const limit = pLimit(availableParallelism());
  const units = await Promise.all(project.pairs.map((pair) => limit(findUnitChanges, project, pair, changedFiles)));
  const compiled = units.flatMap((each) => each.compiled);
  const variables = distinctBy(
    [...units.flatMap((each) => each.variables), ...movedVariables(compiled)],
    ({ declaration, difference }) => declaration.symbol + difference,
  );
  const constants = variables.filter((each) => each.isPublicConstant);
  const readers = await Promise.all(constants.map((constant) => readersOf(project, constant)));
  const changed = new Set(changedFiles);
  const found = units.flatMap((each) => each.functions);
  const joined = withMovesJoined(found);
  const functions = withReaders(joined, readers.flat()).filter((pair) => !isOnlyUsedAnew(pair, changed));
  const symbols = new Set(functions.map((pair) => siteOf(pair).declaration.symbol));
  const unused = units.flatMap((each) => each.unused).filter((pair) => !symbols.has(siteOf(pair).declaration.symbol));
  return {
    compiled,
    unchecked: [
      ...units.flatMap((each) => each.unchecked),
      ...separatedStatics(found, compiled),
      ...(await changedResolutions(project, compiled, images)),
      ...changedLinks(images, project.pairs, changedFiles),
    ],
    variables,
    functions: distinctBy(functions, identityOf),
    unused: distinctBy(unused, (pair) => siteOf(pair).declaration.symbol),
  };
}
