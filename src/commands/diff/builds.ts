import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { quote } from 'shlex';
import { nearestDatabase } from '../../build/project/compile-commands.js';
import { BuildCommandFailure, buildCopy, type BuiltCopy } from '../../build/project/copies/build-copy.js';
import { copyProject, type CopyPair, type CopyRequest } from '../../build/project/copies/copy-pair.js';
import { ProjectCopy } from '../../build/project/copies/project-copy.js';
import { plainUnits, unitsOfDatabase } from '../../build/project/copies/unbuilt-units.js';
import { WorkingFiles } from '../../build/project/copies/working-files.js';
import { buildFailureError } from '../../build/project/recording/build-command.js';
import { displayPath, summarizeFiles } from '../../build/project/recording/recording.js';
import type { UncheckedChange } from '../../pipeline/changes/result.js';
import { CassayError } from '../../support/errors.js';
import type { Workspace } from '../../support/workspace.js';
import { DEFAULT_BASE, type DiffOptions } from './request.js';

/** The two versions of the project, as far as their builds show them. */
export interface ProjectBuilds {
  base: BuiltCopy;
  current: BuiltCopy;
  changedFiles: string[];
  unchecked: UncheckedChange[];
  warnings: string[];
}

async function buildBase(
  workspace: Workspace,
  copies: CopyPair,
  command: string[],
  warnings: string[],
): Promise<BuiltCopy> {
  try {
    return await buildCopy(workspace, copies.base, command);
  } catch (error) {
    const lent = error instanceof BuildCommandFailure ? copies.lendUntrackedFiles() : [];
    if (lent.length === 0) throw error;
    const built = await buildCopy(workspace, copies.base, command);
    warnings.push(`The base builds only with files that git does not track, so it was given ${summarizeFiles(lent)}.`);
    return built;
  }
}

function explain(error: unknown, copy: ProjectCopy, what: string, fix: string): unknown {
  if (!(error instanceof BuildCommandFailure)) return error;
  return new CassayError(
    'compile',
    `${what} does not build: ${copy.original(buildFailureError(error.command, error.result, fix).message)}`,
  );
}

/** One after the other, since a build may write to a place outside the project, which both would share. */
async function buildBoth(
  workspace: Workspace,
  copies: CopyPair,
  command: string[],
  revision: string,
): Promise<ProjectBuilds> {
  const warnings: string[] = [];
  workspace.progress(`Building ${revision}`);
  const base = await buildBase(workspace, copies, command, warnings).catch((error: unknown) => {
    if (error instanceof BuildCommandFailure) return error;
    throw error;
  });
  // The working tree is built even if the base has failed, since a wrong command should not be blamed on the base.
  workspace.progress('Building the working tree');
  copies.touchChangedFiles();
  const current = await buildCopy(workspace, copies.current, command).catch((error: unknown) => {
    throw explain(error, copies.current, 'The working tree', 'Make it build first.');
  });
  if (base instanceof BuildCommandFailure)
    throw explain(base, copies.base, `The base, ${revision},`, 'Give --base a revision that builds with this command.');
  if (base.units.length === 0 || current.units.length === 0) {
    const problem = `"${command.map(quote).join(' ')}" was not seen to compile anything`;
    const fix =
      'It must run a gcc or clang itself, and not in a container. Or leave it out, and use compile_commands.json.';
    throw new CassayError('usage', `${problem}${current.units.length === 0 ? '' : ` at ${revision}`}. ${fix}`);
  }
  return { base, current, changedFiles: copies.changedFiles, unchecked: [], warnings };
}

/** Both copies get the configured build folder, whose cache overrides the defaults of either version. */
function changedCacheDefaults({ base, current, changedFiles }: CopyPair, { files }: WorkingFiles): UncheckedChange[] {
  if (!files.some((file) => path.basename(file.path) === 'CMakeCache.txt')) return [];
  const defaultsIn = (file: string): string[] =>
    (existsSync(file) && readFileSync(file, 'latin1').match(/\b(option\s*\([^)]*|set\s*\([^)]*\bCACHE\b)/gi)) || [];
  const hasOtherDefault = (file: string): boolean => {
    const now = defaultsIn(current.pathOf(file));
    return defaultsIn(base.pathOf(file)).some((text) => !now.includes(text));
  };
  const reason = 'a cached default has changed, and CMakeCache.txt hides that (let the command configure a new folder)';
  return changedFiles
    .filter((file) => /(CMakeLists\.txt|\.cmake)$/.test(file) && hasOtherDefault(file))
    .map((file) => ({ file, reason }));
}

/** Copies the project twice, and learns how each copy is compiled. */
export async function buildProject(
  workspace: Workspace,
  request: CopyRequest,
  options: DiffOptions,
): Promise<ProjectBuilds> {
  const { command = [], compileCommands, base: revision = DEFAULT_BASE } = options;
  workspace.progress('Copying the project');
  const copies = await copyProject(workspace, request);
  if (command.length > 0) {
    const unchecked = changedCacheDefaults(copies, request.working);
    return { ...(await buildBoth(workspace, copies, command, revision)), unchecked };
  }
  const database = compileCommands ?? nearestDatabase(path.resolve('any.c'));
  const [base, current] = database
    ? await unitsOfDatabase(copies, database)
    : plainUnits(copies, request.working, options.target);
  if (current.length + base.length === 0) {
    const problem = database
      ? `${displayPath(database)} names no source of this project`
      : 'This repository has no C or C++ source';
    throw new CassayError('usage', `${problem}. Give the command that builds it after --.`);
  }
  return {
    base: { units: base, images: [] },
    current: { units: current, images: [] },
    changedFiles: copies.changedFiles,
    unchecked: [],
    warnings: [],
  };
}
