import { readdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { builtPath } from './built-files.js';
import { contentKey } from './cache.js';
import { once } from './memoize.js';
import { packagePath, packageVersion } from './package-files.js';

/** Is rewritten whenever a shared library is installed. */
const LIBRARY_INDEX = '/etc/ld.so.cache';

const modifiedAt = (file: string): number => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function newestIn(folder: string): number {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return Math.max(...names.map((name) => modifiedAt(path.join(folder, name))));
}

/** Changes when Cassay is updated, or a program or library is installed. A cached verdict may then be improved on. */
export const installationKey = once((): string => {
  const folders = (process.env.PATH ?? '').split(path.delimiter).filter((folder) => path.isAbsolute(folder));
  const times = [
    newestIn(builtPath('')),
    newestIn(packagePath('runtime')),
    ...[...folders, LIBRARY_INDEX].map(modifiedAt),
  ];
  return contentKey(packageVersion(), packagePath(''), times.join());
});
