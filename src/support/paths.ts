import path from 'node:path';

/** Whether a file is a folder or lies in it. */
export function isWithin(folder: string, file: string): boolean {
  return path.relative(folder, file).split(path.sep)[0] !== '..';
}
