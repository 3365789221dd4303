/*
 * Finds what has changed in one unit. It is passed over if its objects are equal, or else if its preprocessed texts and
 * flags are. Otherwise it is compiled again, with a section for each function.
 */

import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { rawTextOf, type ProjectUnit } from '../../build/project/copies/units.js';
import { firstError } from '../../build/toolchain/build.js';
import { includePathsIn } from '../../build/toolchain/flags.js';
import { assemblerIncludesIn } from '../../c/text/assembler-includes.js';
import type { FunctionDeclaration } from '../../object/dwarf/declarations.js';
import { CassayError, Unsupported } from '../../support/errors.js';
import { changedVariablesOf, placedVariables, type ChangedVariable } from './changed-variables.js';
import { changedVtablesOf } from './changed-vtables.js';
import type { CompiledUnit } from './compiled-unit.js';
import { ProjectUnits } from './project-units.js';
import type { UncheckedChange } from './result.js';
import { looseAtoms, uncheckedIn } from './unchecked-parts.js';
import { atomsIn, changedFunctionsOf, comparisonOf, UnitComparison, type FunctionPair } from './unit-comparison.js';
import type { UnitPair } from './unit-pairs.js';

export interface ChangedFunction extends FunctionPair {
  /** The comparison of its two units. One that has moved to another file has a comparison of its own. */
  comparison?: UnitComparison;
  /** Constants in other files that it reads, and that have changed. */
  constants?: string[];
}

export interface ProjectChanges {
  functions: ChangedFunction[];
  variables: ChangedVariable[];
  unchecked: UncheckedChange[];
  /** Functions that have been edited, and that nothing in this build uses. */
  unused: FunctionPair[];
  /** The units that were compiled, with undefined for a side that has no such file. */
  compiled: [CompiledUnit | undefined, CompiledUnit | undefined][];
}

const NO_CHANGES: ProjectChanges = { functions: [], variables: [], unchecked: [], unused: [], compiled: [] };

/** All that a unit has that is in only one version. */
function functionsOfLoneUnit(unit: CompiledUnit, side: 'before' | 'after'): FunctionPair[] {
  const isEmitted = ({ symbol }: FunctionDeclaration): boolean => atomsIn(unit).optimised.atomsOf(symbol).length > 0;
  return [...unit.functions.values()].filter(isEmitted).map((declaration) => ({ [side]: { unit, declaration } }));
}

function changesOfLoneUnit(unit: CompiledUnit, change: 'added' | 'removed'): ProjectChanges {
  const hasMore = unit.optimised.initFiniTables().length > 0 || looseAtoms(unit).length > 0;
  const reason = 'only one version has it, and it has start-up code or assembly';
  return {
    functions: functionsOfLoneUnit(unit, change === 'added' ? 'after' : 'before'),
    variables: placedVariables(unit, new Map(), change),
    unchecked: hasMore ? [{ file: unit.origin.file, reason }] : [],
    unused: [],
    compiled: [change === 'added' ? [undefined, unit] : [unit, undefined]],
  };
}

async function changesBetween(base: CompiledUnit, current: CompiledUnit): Promise<ProjectChanges> {
  const comparison = comparisonOf(base)(current);
  const { changed, unused } = changedFunctionsOf(comparison);
  return {
    functions: changed.map((pair) => ({ ...pair, comparison })),
    variables: [...changedVariablesOf(comparison), ...(await changedVtablesOf(comparison))],
    unchecked: uncheckedIn(comparison).map((reason) => ({ file: current.origin.file, reason })),
    unused,
    compiled: [[base, current]],
  };
}

/** Where no build has left objects to compare, the text must be the same and name no changed file. */
function hasSameAssembly([base, current]: UnitPair, changedFiles: readonly string[]): boolean {
  if (!base || !current || base.digest !== undefined) return false;
  const text = rawTextOf(current);
  return rawTextOf(base) === text && !changedFiles.some((file) => text.includes(`${path.basename(file)}"`));
}

/** A second compile would read the real file for both versions, so the copies of those files are compared here. */
function changedAssemblerInclude(units: readonly [CompiledUnit, CompiledUnit]): string | undefined {
  const contentsOf = ({ origin, compileOptions }: CompiledUnit, name: string): Buffer | undefined => {
    const folders = [origin.buildFolder ?? '.', path.dirname(origin.location), ...includePathsIn(compileOptions.flags)];
    const file = folders.map((folder) => path.resolve(folder, name)).find((each) => existsSync(each));
    return file === undefined ? undefined : readFileSync(file);
  };
  return assemblerIncludesIn(units[1].text.text).find((name) => {
    const [before, after] = units.map((unit) => contentsOf(unit, name));
    return !before || !after || !before.equals(after);
  });
}

export async function findUnitChanges(
  project: ProjectUnits,
  pair: UnitPair,
  changedFiles: readonly string[],
): Promise<ProjectChanges> {
  const { file, language, digest } = (pair[1] ?? pair[0]) as ProjectUnit;
  const unchecked = (reason: string): ProjectChanges => ({ ...NO_CHANGES, unchecked: [{ file, reason }] });
  if (digest !== undefined && pair.every((unit) => unit?.digest === digest)) return NO_CHANGES;
  if (language === 'assembly')
    return hasSameAssembly(pair, changedFiles) ? NO_CHANGES : unchecked('it is assembly, which is not compared');
  if (pair.some((unit) => unit && !existsSync(unit.location)))
    return unchecked('the build deletes that source after use (.SECONDARY: in a Makefile keeps it)');
  try {
    if (await project.hasSameText(pair)) return NO_CHANGES;
    const [base, current] = await Promise.all([project.compile(pair, 0), project.compile(pair, 1)]);
    const included = base && current && changedAssemblerInclude([base, current]);
    if (included) return unchecked(`its assembly includes ${included}, which may have changed`);
    if (base && current) return await changesBetween(base, current);
    return changesOfLoneUnit((base ?? current) as CompiledUnit, base ? 'removed' : 'added');
  } catch (error) {
    if (error instanceof Unsupported) return unchecked(error.message);
    if (!(error instanceof CassayError) || !['compile', 'file', 'limit'].includes(error.code)) throw error;
    return unchecked(`it does not compile by itself (${firstError(error.message)})`);
  }
}
