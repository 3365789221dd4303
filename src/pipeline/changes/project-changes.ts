/*
 * Finds what a change to a project has changed in its compiled code. A unit is passed over if its objects are equal, or
 * else if its preprocessed texts and flags are. The others are compiled again with a section for each function.
 */

import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import pLimit from 'p-limit';
import type { ProjectUnit } from '../../build/project/copies/units.js';
import { displayPath } from '../../build/project/recording/recording.js';
import { firstError } from '../../build/toolchain/build.js';
import { sameFile } from '../../c/text/tokens.js';
import type { Atom } from '../../object/atoms.js';
import type { FunctionDeclaration } from '../../object/dwarf/declarations.js';
import { hasFlag } from '../../object/elf.js';
import { contentKey } from '../../support/cache.js';
import { CassayError } from '../../support/errors.js';
import { getOrCompute, memoize } from '../../support/memoize.js';
import { distinctBy, escapeForPattern } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import { changedVariablesOf, placedVariables, type ChangedVariable } from './changed-variables.js';
import { changedVtablesOf } from './changed-vtables.js';
import {
  compileUnit,
  preprocessUnit,
  type CompiledUnit,
  type CompilerOverrides,
  type PreprocessedUnit,
} from './compiled-unit.js';
import type { UncheckedChange } from './result.js';
import {
  atomsIn,
  changedFunctionsOf,
  siteOf,
  UnitComparison,
  type FunctionPair,
  type FunctionSite,
} from './unit-comparison.js';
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

/** The units of both versions of a project. Each is preprocessed and compiled when it is first needed. */
export class ProjectUnits {
  private readonly preprocessed = new Map<ProjectUnit, Promise<PreprocessedUnit>>();
  private readonly compiled = new Map<ProjectUnit, Promise<CompiledUnit>>();
  readonly textOf = memoize(({ location }: ProjectUnit): string => readFileSync(location, 'latin1'));

  /** `baseName` stands before the names of the base's files in messages. */
  constructor(
    private readonly workspace: Workspace,
    readonly pairs: readonly UnitPair[],
    private readonly settings: { baseName: string; overrides: CompilerOverrides },
  ) {}

  /** Units that turn out to be unchanged are not kept, since their texts may take hundreds of megabytes. */
  async hasSameText(pair: UnitPair): Promise<boolean> {
    const [ours, theirs] = await Promise.all([0, 1].map((side) => this.preprocess(pair, side)));
    const isSame = ours?.codeKey === theirs?.codeKey;
    for (const unit of isSame ? pair : []) this.preprocessed.delete(unit as ProjectUnit);
    return isSame;
  }

  async compile(pair: UnitPair, side: number): Promise<CompiledUnit | undefined> {
    const unit = await this.preprocess(pair, side);
    return unit && getOrCompute(this.compiled, unit.origin, () => compileUnit(this.workspace, unit));
  }

  private async preprocess(pair: UnitPair, side: number): Promise<PreprocessedUnit | undefined> {
    const unit = pair[side];
    if (!unit) return undefined;
    const { baseName, overrides } = this.settings;
    const name = side === 0 ? `${baseName}:${displayPath(unit.file)}` : displayPath(unit.file);
    const successor = side === 0 ? pair[1] : undefined;
    return getOrCompute(this.preprocessed, unit, () =>
      preprocessUnit(this.workspace, unit, { name, successor, overrides }),
    );
  }
}

/** The real path of the file that declares something. The base's own source has the revision in its name. */
export function fileOf(unit: CompiledUnit, { file }: { file: string }): string {
  return sameFile(file, unit.data.source.name) ? unit.origin.file : path.resolve(file);
}

/** Code that is no function of C or C++, such as assembly at file scope. */
function looseCode(unit: CompiledUnit): Atom[] {
  const { optimised } = atomsIn(unit);
  const isLoose = (atom: Atom): boolean =>
    atom.symbols.every(
      ({ name }) =>
        !name.startsWith('_Z') &&
        !name.startsWith('_GLOBAL_') &&
        !unit.plain.declarations.functions.has(name.replace(/\..*/, '')),
    );
  return optimised.graph
    .all()
    .filter((atom) => atom.kind === 'code' && atom.size > 0 && !hasFlag(atom.section, 'group') && isLoose(atom));
}

function uncheckedIn(comparison: UnitComparison): string[] {
  const reasons: string[] = [];
  if (comparison.hasOtherStartUp(comparison.optimised) && comparison.hasOtherStartUp(comparison.plain))
    reasons.push('its global objects are constructed in another way, and start-up code is not compared');
  if (!comparison.optimised.areSame(looseCode(comparison.units[0]), looseCode(comparison.units[1])))
    reasons.push('assembly outside its functions has changed, and is not compared');
  return reasons;
}

/** All that a unit has that is in only one version. */
function functionsOfLoneUnit(unit: CompiledUnit, side: 'before' | 'after'): FunctionPair[] {
  const isEmitted = ({ symbol }: FunctionDeclaration): boolean => atomsIn(unit).optimised.atomsOf(symbol).length > 0;
  return [...unit.functions.values()].filter(isEmitted).map((declaration) => ({ [side]: { unit, declaration } }));
}

function hasSameAssembly([base, current]: UnitPair): boolean {
  if (!base || !current || base.digest !== undefined) return false;
  return readFileSync(base.location).equals(readFileSync(current.location));
}

class ChangeFinder {
  readonly found: ProjectChanges = { functions: [], variables: [], unchecked: [], unused: [], compiled: [] };

  constructor(private readonly project: ProjectUnits) {}

  async examine(pair: UnitPair): Promise<void> {
    const [base, current] = pair;
    const { file, language } = (current ?? base) as ProjectUnit;
    const { found, project } = this;
    if (base?.digest !== undefined && base.digest === current?.digest) return;
    if (language === 'assembly') {
      if (!hasSameAssembly(pair)) found.unchecked.push({ file, reason: 'it is assembly, which is not compared' });
      return;
    }
    try {
      if (await project.hasSameText(pair)) return;
      await this.compare(file, await Promise.all([project.compile(pair, 0), project.compile(pair, 1)]));
    } catch (error) {
      if (!(error instanceof CassayError) || !['compile', 'file', 'limit'].includes(error.code)) throw error;
      found.unchecked.push({ file, reason: `it does not compile by itself (${firstError(error.message)})` });
    }
  }

  private async compare(file: string, [base, current]: ProjectChanges['compiled'][number]): Promise<void> {
    const { found } = this;
    found.compiled.push([base, current]);
    if (!base || !current) {
      const unit = (base ?? current) as CompiledUnit;
      found.functions.push(...functionsOfLoneUnit(unit, base ? 'before' : 'after'));
      if (unit.optimised.initFiniTables().length > 0 || looseCode(unit).length > 0)
        found.unchecked.push({ file, reason: 'only one version has it, and it has start-up code or assembly' });
      found.variables.push(...placedVariables(unit, new Map(), base ? 'removed' : 'added'));
      return;
    }
    const comparison = new UnitComparison([base, current]);
    const { changed, unused } = changedFunctionsOf(comparison);
    found.functions.push(...changed.map((pair) => ({ ...pair, comparison })));
    found.unused.push(...unused);
    found.variables.push(...changedVariablesOf(comparison), ...(await changedVtablesOf(comparison)));
    found.unchecked.push(...uncheckedIn(comparison).map((reason) => ({ file, reason })));
  }

  /** Adds the functions of other units that read a changed constant. Their own objects are as they were. */
  async addReadersOf({ declaration: { name, symbol } }: ChangedVariable): Promise<void> {
    const { found, project } = this;
    const mentions = new RegExp(`\\b${escapeForPattern(name.replace(/.*::/, ''))}\\b`);
    for (const pair of project.pairs) {
      if (!pair[0] || !pair[1] || pair[1].language === 'assembly' || !mentions.test(project.textOf(pair[1]))) continue;
      const units = await Promise.all([project.compile(pair, 0), project.compile(pair, 1)]).catch(unlessUsersFault);
      if (!units) continue;
      const known = found.functions.find(({ comparison }) => comparison?.units[1] === units[1])?.comparison;
      const comparison = known ?? new UnitComparison(units as [CompiledUnit, CompiledUnit]);
      for (const { before, after } of comparison.pairs()) {
        const atoms = after && atomsIn(after.unit).plain;
        if (!before || !after || !atoms?.usedBy(atoms.atomsOf(after.declaration.symbol)).externals.has(symbol))
          continue;
        const reader = found.functions.find((each) => each.after === after) ?? { before, after, comparison };
        if (!found.functions.includes(reader)) found.functions.push(reader);
        Object.assign(reader, { constants: [...((reader as ChangedFunction).constants ?? []), symbol] });
      }
    }
  }
}

/** A unit that does not compile by itself is only passed over here, since it has not changed. */
export function unlessUsersFault(error: unknown): undefined {
  if (error instanceof CassayError && error.code !== 'cancelled') return undefined;
  throw error;
}

/** Joins a function that one file has lost to the one of that name which another has gained. Drops it if equal. */
function withMovesJoined(functions: readonly ChangedFunction[]): ChangedFunction[] {
  const added = new Set(functions.filter(({ before }) => !before));
  const compareUnits = memoize((base: CompiledUnit) =>
    memoize((unit: CompiledUnit) => new UnitComparison([base, unit])),
  );
  const kept = functions.flatMap((removed): ChangedFunction[] => {
    const { before } = removed;
    if (!before) return [];
    const successor = [...added].find(({ after }) => after?.declaration.symbol === before.declaration.symbol);
    if (removed.after || !successor?.after) return [removed];
    added.delete(successor);
    const comparison = compareUnits(before.unit)(successor.after.unit);
    const moved = { before, after: successor.after, comparison };
    return comparison.hasOtherCode(moved) || comparison.hasOtherSource(moved) ? [moved] : [];
  });
  return [...kept, ...added];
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
): Promise<ProjectChanges> {
  const limit = pLimit(availableParallelism());
  const finders = await Promise.all(
    project.pairs.map(async (pair) => {
      const finder = new ChangeFinder(project);
      await limit(() => finder.examine(pair));
      return finder.found;
    }),
  );
  const all = new ChangeFinder(project);
  const { found } = all;
  for (const key of Object.keys(found) as (keyof ProjectChanges)[])
    Object.assign(found, { [key]: finders.flatMap((each): unknown[] => each[key]) });
  const variables = distinctBy(found.variables, ({ declaration, difference }) => declaration.symbol + difference);
  for (const variable of variables.filter((each) => each.isPublicConstant)) await all.addReadersOf(variable);
  const changed = new Set(changedFiles);
  const functions = withMovesJoined(found.functions).filter((pair) => !isOnlyUsedAnew(pair, changed));
  const symbols = new Set(functions.map((pair) => siteOf(pair).declaration.symbol));
  const unused = found.unused.filter((pair) => !symbols.has(siteOf(pair).declaration.symbol));
  return {
    ...found,
    variables,
    functions: distinctBy(functions, identityOf),
    unused: distinctBy(unused, (pair) => siteOf(pair).declaration.symbol),
  };
}
