/*
 * A scratch copy of a project. Each file lies at its own absolute path under a prefix, and the other entries of the
 * folders above are links to the real ones, so `../sdk` is still found. Text that names a copied folder by its absolute
 * path, as a configured CMake folder does, gets the prefix too. Otherwise a build would read and write the user's tree.
 */

import {
  chmodSync,
  constants,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { isWithin } from '../../../support/paths.js';
import { MIB } from '../../../support/process.js';
import { escapeForPattern, unique } from '../../../support/text.js';
import { listFolder } from '../../../support/which.js';
import { realPath } from '../compile-commands.js';
import type { WorkingFile } from './working-files.js';

const MAX_RELOCATED_BYTES = 16 * MIB;
/** A folder with more entries than this, such as a full /tmp, is no project's home. */
const MAX_LINKED_ENTRIES = 2000;
/** A tracked source is not searched for absolute paths, since an SDK may have gigabytes of them. */
export const C_FILE = /\.([ch](c|h|pp|xx|\+\+)?|in[clo]|[it]pp|s|sx)$/i;

const asLatin1 = (text: string): string => Buffer.from(text).toString('latin1');

export class ProjectCopy {
  private readonly absolutePath: RegExp;
  private readonly createdAt = Date.now();

  /** `folders` are the real folders that are copied: the repository, and any build folders outside it. */
  constructor(
    readonly prefix: string,
    readonly folders: readonly string[],
  ) {
    const names = unique([...folders, ...folders.map(asLatin1)]).map(escapeForPattern);
    this.absolutePath = new RegExp(`(?:(?<![\\w./})-])|(?<=\\B-[A-Za-z]))(?=(?:${names.join('|')})(?![\\w.+-]))`, 'g');
    for (const folder of folders) mkdirSync(this.pathOf(folder), { recursive: true });
    for (const folder of folders) this.linkSurroundings(folder);
  }

  pathOf(real: string): string {
    return this.prefix + real;
  }

  /** Puts the prefix before each absolute path in the text that leads into a copied folder. */
  relocate(text: string): string {
    return text.replace(this.absolutePath, () => this.prefix);
  }

  /** The text as it would be in the real project. */
  original(text: string): string {
    return text.replaceAll(this.prefix, '');
  }

  /** Whether a path leads into one of the real folders, even through a link. */
  leadsOutOfCopy(file: string): boolean {
    const real = realPath(file);
    return !isWithin(this.prefix, real) && this.folders.some((folder) => isWithin(folder, real));
  }

  /** Whether a build has written a file that is not copied, and that both copies therefore share. */
  isSharedOutput(real: string): boolean {
    const isCopied = this.folders.some((folder) => isWithin(folder, realPath(real)));
    return !isCopied && (statSync(real, { throwIfNoEntry: false })?.mtimeMs ?? 0) > this.createdAt;
  }

  /** Leaves a file that is already there, as one of the base revision is. */
  add({ path: real, status, stats }: WorkingFile, modified: Date): void {
    const copy = this.pathOf(real);
    if (!this.makeRoomFor(copy)) return;
    if (stats.isDirectory()) return symlinkSync(real, copy);
    if (stats.isSymbolicLink()) symlinkSync(readlinkSync(real), copy);
    else copyFileSync(real, copy, constants.COPYFILE_FICLONE);
    this.settle(copy, modified, status === 'tracked');
  }

  /** Relocates the paths in a file that has been put into the copy, and dates it. */
  settle(copy: string, modified: Date, isTracked: boolean): void {
    const stats = lstatSync(copy);
    if (stats.isSymbolicLink()) {
      const target = this.relocate(readlinkSync(copy));
      rmSync(copy);
      return symlinkSync(target, copy);
    }
    const bytes = stats.size > MAX_RELOCATED_BYTES || (isTracked && C_FILE.test(copy)) ? undefined : readFileSync(copy);
    if (bytes && this.folders.some((folder) => bytes.includes(folder)) && !bytes.includes(0)) {
      chmodSync(copy, stats.mode | constants.S_IWUSR);
      writeFileSync(
        copy,
        bytes.toString('latin1').replace(this.absolutePath, () => asLatin1(this.prefix)),
        'latin1',
      );
    }
    utimesSync(copy, modified, modified);
  }

  /** A revision may have a file or a link where the working tree has a folder. Nothing is written through that. */
  private makeRoomFor(copy: string): boolean {
    let existing = path.dirname(copy);
    while (!existsSync(existing)) existing = path.dirname(existing);
    if (realpathSync(existing) !== existing || !statSync(existing).isDirectory()) return false;
    mkdirSync(path.dirname(copy), { recursive: true });
    return lstatSync(copy, { throwIfNoEntry: false }) === undefined;
  }

  private linkSurroundings(folder: string): void {
    const parent = path.dirname(folder);
    if (parent === folder) return;
    const names = listFolder(parent);
    for (const name of names.length > MAX_LINKED_ENTRIES ? [] : names) {
      const real = path.join(parent, name);
      if (!lstatSync(this.pathOf(real), { throwIfNoEntry: false })) symlinkSync(real, this.pathOf(real));
    }
    this.linkSurroundings(parent);
  }
}
