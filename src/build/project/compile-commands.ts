import { existsSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { split } from 'shlex';
import { readText } from '../../c/text/source-text.js';
import { CassayError, messageOf } from '../../support/errors.js';
import { MIB } from '../../support/process.js';
import { FORCED_INCLUDE_FLAG, RUNS_OTHER_CODE_FLAG } from '../toolchain/flag-classes.js';
import { filterOptions, mapIncludePaths } from '../toolchain/flags.js';
import { expandResponseFiles } from '../toolchain/response-files.js';
import { isToolOfKind } from './recording/invocation.js';

const DATABASE_NAME = 'compile_commands.json';
const DATABASE_LIMIT_BYTES = 128 * MIB;

/** How a project compiles one file. */
export interface ProjectCommand {
  /** Absent for a command of a recorded build. */
  database?: string;
  compiler: string;
  /** Include paths in these are absolute. */
  flags: string[];
  /** The compiler's path, if a build was seen to run it. A database is not trusted to name a program. */
  program?: string;
  /** The specs file that chooses one of the toolchain's C libraries, such as `nano.specs`. */
  librarySpecs?: string;
}

interface DatabaseEntry {
  directory: string;
  file: string;
  arguments?: string[];
  command?: string;
}

export function nearestDatabase(file: string): string | undefined {
  for (let folder = path.dirname(path.resolve(file)); ; folder = path.dirname(folder)) {
    const found = ['.', 'build'].map((each) => path.join(folder, each, DATABASE_NAME)).find(existsSync);
    if (found || folder === path.dirname(folder)) return found;
  }
}

function isEntry(value: unknown): value is DatabaseEntry {
  const entry = value as Partial<DatabaseEntry> | null;
  const hasWords = Array.isArray(entry?.arguments) && entry.arguments.every((word) => typeof word === 'string');
  const hasCommand = hasWords || (entry?.arguments === undefined && typeof entry?.command === 'string');
  return typeof entry?.directory === 'string' && typeof entry.file === 'string' && hasCommand;
}

function unreadableDatabaseError(database: string, why: string): CassayError {
  return new CassayError('file', `Cannot read ${database}: ${why}. Generate it again, or pass --no-compile-commands.`);
}

async function readDatabase(database: string): Promise<DatabaseEntry[]> {
  const text = (await readText(database, DATABASE_LIMIT_BYTES)).toString();
  let entries: unknown;
  try {
    entries = JSON.parse(text);
  } catch (error) {
    throw unreadableDatabaseError(database, messageOf(error));
  }
  if (Array.isArray(entries) && entries.every(isEntry)) return entries;
  throw unreadableDatabaseError(
    database,
    'it is not a list of entries with "directory", "file" and "command" or "arguments"',
  );
}

export function realPath(file: string): string {
  return existsSync(file) ? realpathSync(file) : path.resolve(file);
}

function splitCommand({ command = '', file }: DatabaseEntry, database: string): string[] {
  try {
    return split(command);
  } catch (error) {
    throw unreadableDatabaseError(database, `the command for ${file} is broken (${messageOf(error)})`);
  }
}

function wordsOf(entry: DatabaseEntry, folder: string, database: string): string[] {
  const words = expandResponseFiles(entry.arguments ?? splitCommand(entry, database), folder);
  const missing = words.find((word) => word.startsWith('@'));
  if (missing)
    throw unreadableDatabaseError(
      database,
      `there is no file ${path.resolve(folder, missing.slice(1))}, which has flags for ${entry.file}`,
    );
  return words;
}

export function databaseAt(location: string): string {
  return statSync(location, { throwIfNoEntry: false })?.isDirectory() ? path.join(location, DATABASE_NAME) : location;
}

/** All commands of a database, which is given by its path or its folder. */
export async function readProjectCommands(
  givenPath: string,
): Promise<{ database: string; entries: { words: string[]; folder: string }[] }> {
  const database = databaseAt(givenPath);
  const entries = (await readDatabase(database)).map((entry) => {
    const folder = path.resolve(path.dirname(database), entry.directory);
    return { folder, words: wordsOf(entry, folder, database) };
  });
  return { database, entries };
}

/** Looks a file up in the given database, or else in the nearest one above the file or in a `build` folder there. */
export async function findProjectCommand(file: string, givenPath?: string): Promise<ProjectCommand | undefined> {
  const database = givenPath === undefined ? nearestDatabase(file) : databaseAt(givenPath);
  if (database === undefined) return undefined;
  const folderOf = (entry: DatabaseEntry): string => path.resolve(path.dirname(database), entry.directory);
  const wanted = realPath(file);
  const names = [path.basename(file), path.basename(wanted)];
  const isWanted = (entry: DatabaseEntry): boolean =>
    names.includes(path.basename(entry.file)) && realPath(path.resolve(folderOf(entry), entry.file)) === wanted;
  const entry = (await readDatabase(database)).find(isWanted);
  if (!entry) return undefined;

  const folder = folderOf(entry);
  return { ...projectCommandOf(wordsOf(entry, folder, database), folder), database };
}

/** CMake gives clang a precompiled header as `-Xclang -include -Xclang FILE`. */
function withPlainIncludes(words: readonly string[]): string[] {
  const isInclude = (at: number): boolean => words[at] === '-Xclang' && words[at + 1] === '-include';
  return words.filter((_, at) => !isInclude(at) && !isInclude(at - 2));
}

/** The compiler and the flags of a command that ran in `folder`, in a form that works from any folder. */
export function projectCommandOf(command: readonly string[], folder: string): ProjectCommand {
  const [compiler = '', ...words] = isToolOfKind('launcher', command[0] ?? '') ? command.slice(1) : command;
  // A database may be picked up without the user asking, so it must not make the compiler load or run other code.
  const flags = filterOptions(
    withPlainIncludes(words),
    (flag) => /^-[^-]|^--./.test(flag) && !RUNS_OTHER_CODE_FLAG.test(flag),
  );
  const absolute = (location: string, flag: string): string[] => {
    const isSearchedFor = FORCED_INCLUDE_FLAG.test(flag) && !existsSync(path.resolve(folder, location));
    return [isSearchedFor ? location : path.resolve(folder, location)];
  };
  const librarySpecs = /(?:^| )--?specs[= ]((?:nano|picolibc)\.specs)(?: |$)/.exec(words.join(' '))?.[1];
  return { compiler: path.basename(compiler), flags: mapIncludePaths(flags, absolute), librarySpecs };
}
