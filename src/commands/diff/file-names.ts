import path from 'node:path';
import { isWithin } from '../../support/paths.js';

/** Gives files the names that the user knows them by. */
export class FileNames {
  constructor(
    readonly root: string,
    private readonly changedFiles: readonly string[],
    private readonly tracked: ReadonlySet<string>,
  ) {}

  /** Some builds compile copies of the sources, as Arduino's does. Such a copy stands for the changed file of its name. */
  originalOf(file: string): string {
    if (this.changedFiles.includes(file)) return file;
    const [namesake, ...more] = this.changedFiles.filter((each) => path.basename(each) === path.basename(file));
    return namesake !== undefined && more.length === 0 && !this.tracked.has(file) ? namesake : file;
  }

  /** From the repository's root, if the file lies within that. */
  nameOf(file: string): string {
    const original = this.originalOf(file);
    return isWithin(this.root, original) ? path.relative(this.root, original) : original;
  }
}
