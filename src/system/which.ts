import { accessSync, constants, readdirSync, statSync } from 'node:fs';
import path from 'node:path';

function searchPath(): string[] {
  return (process.env.PATH ?? '').split(path.delimiter).filter(Boolean);
}

function isProgram(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** The absolute path of a program that is named by PATH or by a path. */
export function which(command: string): string | undefined {
  const places = command.includes(path.sep) ? [command] : searchPath().map((folder) => path.join(folder, command));
  const found = places.find(isProgram);
  return found && path.resolve(found);
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The name itself where it is on PATH, or else its newest numbered form. */
export function newestNamed(command: string): string | undefined {
  return which(command) ? command : newestVersionOf(command);
}

/** Such as Debian's `clang-19`. */
export function newestVersionOf(command: string): string | undefined {
  const prefix = `${command}-`;
  const versions = searchPath()
    .flatMap(namesIn)
    .filter((name) => name.startsWith(prefix) && /^\d+$/.test(name.slice(prefix.length)))
    .map((name) => Number(name.slice(prefix.length)));
  return versions.length > 0 ? `${prefix}${Math.max(...versions)}` : undefined;
}
