/* The units of a project whose build is not run: those of its compilation database, or else all its sources. */

import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { CassayError } from '../../../support/errors.js';
import { getOrCompute, once } from '../../../support/memoize.js';
import { isWithin } from '../../../support/paths.js';
import { formatNumber, unique } from '../../../support/text.js';
import { which } from '../../../support/which.js';
import { isHeader, languageOf } from '../../toolchain/flags.js';
import { findTarget } from '../../toolchain/targets.js';
import { DEFAULT_SKETCH_TARGET, isSketch, sketchCommand } from '../arduino.js';
import { databaseAt, readProjectCommands, realPath, type ProjectCommand } from '../compile-commands.js';
import { isToolOfKind, type Invocation } from '../recording/invocation.js';
import { displayPath } from '../recording/recording.js';
import { BuildGraph } from '../recording/steps.js';
import type { CopyPair } from './copy-pair.js';
import { C_FILE, ProjectCopy } from './project-copy.js';
import { requireOwnFiles, unitOfStep, type ProjectUnit } from './units.js';
import { WorkingFiles } from './working-files.js';

const SOURCE = /\.(c|cpp|cc|cxx|c\+\+|ino|S|s|sx)$/;
const MAX_PLAIN_SOURCES = 2000;

export const isSource = (file: string): boolean => SOURCE.test(file);

function languageOfFile(file: string): ProjectUnit['language'] {
  return /\.(S|s|sx)$/.test(file) ? 'assembly' : languageOf(file, '', []);
}

function plainUnit(copy: ProjectCopy, file: string, command?: ProjectCommand): ProjectUnit {
  const language = languageOfFile(file);
  return { copy, file, location: copy.pathOf(file), spelledName: displayPath(file), language, command };
}

/** The entry whose source lies nearest to a file, among those in its language. */
function nearestUnit(units: readonly ProjectUnit[], file: string): ProjectUnit | undefined {
  const stepsTo = (unit: ProjectUnit): number => path.relative(path.dirname(file), unit.file).split(path.sep).length;
  return units.filter(({ language }) => language === languageOfFile(file)).sort((a, b) => stepsTo(a) - stepsTo(b))[0];
}

/** A database may come with a repository, so a compiler that lies in that repository is not run. */
function installedCompiler(name: string, copy: ProjectCopy): string | undefined {
  const found = isToolOfKind('compiler', name) ? [which(name), which(path.basename(name))] : [];
  return found.find((program) => program !== undefined && !copy.leadsOutOfCopy(program));
}

/** Unless git tracks it, the database describes the working tree. A source that only the base has gets the command of its nearest entry. */
export async function unitsOfDatabase(pair: CopyPair, location: string): Promise<[ProjectUnit[], ProjectUnit[]]> {
  const unitsIn = async (copy: ProjectCopy): Promise<ProjectUnit[]> => {
    const database = realPath(databaseAt(location));
    const isOfRevision = pair.changedFiles.includes(database) && existsSync(copy.pathOf(database));
    const { entries } = await readProjectCommands(isOfRevision ? copy.pathOf(database) : location);
    const invocations = entries.map(({ words, folder }): Invocation => {
      const [program = '', ...args] = isToolOfKind('launcher', words[0] ?? '') ? words.slice(1) : words;
      return {
        program,
        args: args.map((word) => copy.relocate(word)),
        folder: copy.relocate(realPath(folder)),
        env: {},
      };
    });
    return new BuildGraph(invocations).compiles.map((step) => {
      const unit = unitOfStep(copy, step);
      const program = installedCompiler(copy.original(step.program), copy);
      return { ...unit, command: { ...(unit.command as ProjectCommand), program, database } };
    });
  };
  const [base, current] = [await unitsIn(pair.base), await unitsIn(pair.current)];
  const removed = pair.changedFiles.filter(
    (file) => isSource(file) && !existsSync(file) && !base.some((unit) => unit.file === file),
  );
  const borrowed = removed.map((file) => plainUnit(pair.base, file, nearestUnit(base, file)?.command));
  const existing = (units: ProjectUnit[]): ProjectUnit[] => units.filter((unit) => existsSync(unit.location));
  [...existing(base), ...existing(current)].forEach(requireOwnFiles);
  return [existing([...base, ...borrowed]), existing(current)];
}

/** Headers are looked for in every folder that has some. Only an `include` folder may hide those of the system. */
function includeFlags(copy: ProjectCopy, files: readonly string[]): string[] {
  const folders = unique(files.filter(isHeader).map((file) => path.dirname(file)));
  const includeFolders = unique(folders.flatMap((folder) => /^.*\/(include|inc)(?=\/|$)/i.exec(folder)?.[0] ?? []));
  return [
    ...folders.flatMap((folder) => ['-iquote', copy.pathOf(folder)]),
    ...includeFolders
      .filter((folder) => isWithin(copy.folders[0] as string, folder))
      .map((folder) => `-I${copy.pathOf(folder)}`),
  ];
}

/** The sources that are changed, or that name a changed file, directly or through other files. */
function sourcesConcerned(files: readonly string[], changedFiles: readonly string[]): Set<string> {
  const includers = new Map<string, string[]>();
  for (const file of files.filter((each) => C_FILE.test(each) && existsSync(each))) {
    for (const [, name = ''] of readFileSync(file, 'latin1').matchAll(/^\s*#\s*include\s*["<]?([^">\s]+)/gm)) {
      // A name without an extension may be a macro, which could stand for any file.
      const key = /^[A-Z_\d]+(\(|$)/.test(name) ? '' : path.basename(name);
      getOrCompute(includers, key, () => []).push(file);
    }
  }
  const concerned = new Set([...changedFiles, ...(includers.get('') ?? [])]);
  for (const file of concerned) for (const each of includers.get(path.basename(file)) ?? []) concerned.add(each);
  return concerned;
}

/** The tabs of a sketch are one unit, under the name of the one that is named as their folder, or else of the first. */
function isUnitOfSketch(file: string, sources: readonly string[]): boolean {
  const tabs = sources.filter((each) => isSketch(each) && path.dirname(each) === path.dirname(file)).sort();
  return file === (tabs.find((each) => path.parse(each).name === path.basename(path.dirname(each))) ?? tabs[0]);
}

/** Every source of the project. A sketch brings the flags of its board, for the sources beside it too. */
export function plainUnits(pair: CopyPair, working: WorkingFiles, target?: string): [ProjectUnit[], ProjectUnit[]] {
  const own = working.files.filter(({ status }) => status !== 'local').map((file) => file.path);
  const files = unique([...own, ...pair.changedFiles]);
  const concerned = sourcesConcerned(files, pair.changedFiles);
  if ([...concerned].filter(isSource).length > MAX_PLAIN_SOURCES) {
    const fix = 'Give the command that builds the project after --.';
    throw new CassayError('limit', `The change concerns more than ${formatNumber(MAX_PLAIN_SOURCES)} sources. ${fix}`);
  }
  const sketches = files.filter(isSketch);
  const forSketch = once(() => sketchCommand(findTarget(target ?? DEFAULT_SKETCH_TARGET).name));
  const unitsIn = (copy: ProjectCopy): ProjectUnit[] => {
    const sources = files.filter((file) => isSource(file) && existsSync(copy.pathOf(file)));
    const flags = includeFlags(copy, files);
    return sources
      .filter((file) => !isSketch(file) || isUnitOfSketch(file, sources))
      .map((file) => {
        const isOfSketch = sketches.some((sketch) => isWithin(path.dirname(sketch), file));
        const isConcerned = isSketch(file)
          ? sketches.some((tab) => path.dirname(tab) === path.dirname(file) && concerned.has(tab))
          : concerned.has(file);
        const board = isOfSketch ? forSketch() : undefined;
        const own = (board?.flags ?? []).filter((flag) => languageOfFile(file) === 'c++' || !flag.startsWith('-std='));
        const command = { compiler: board ? 'avr-gcc' : 'cc', flags: [...own, ...flags] };
        return { ...plainUnit(copy, file, command), digest: isConcerned ? undefined : 'unchanged' };
      });
  };
  return [unitsIn(pair.base), unitsIn(pair.current)];
}
