import { accessSync, constants, readdirSync, statSync } from 'node:fs';
import path from 'node:path';

function pathFolders(list = process.env.PATH): string[] {
  return (list ?? '').split(path.delimiter).filter(Boolean);
}

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** Resolves a command name (through PATH) or a path to the absolute path of an executable. */
export function which(command: string, from: { folder?: string; pathVariable?: string } = {}): string | undefined {
  const folders = command.includes(path.sep) ? ['.'] : pathFolders(from.pathVariable);
  return folders.map((folder) => path.resolve(from.folder ?? '.', folder, command)).find(isExecutable);
}

/** The names in a folder. One that cannot be read has none. */
export function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** Returns the command itself if it is on PATH, or else its newest version with a numeric suffix. */
export function findCommand(command: string): string | undefined {
  return which(command) ? command : findNewestVersion(command);
}

/** Finds the highest-numbered version of a command on PATH, such as Debian's `clang-19`. */
export function findNewestVersion(command: string): string | undefined {
  const prefix = `${command}-`;
  const versions = pathFolders()
    .flatMap(listFolder)
    .filter((name) => name.startsWith(prefix) && /^\d+$/.test(name.slice(prefix.length)))
    .map((name) => Number(name.slice(prefix.length)));
  return versions.length > 0 ? `${prefix}${Math.max(...versions)}` : undefined;
}
