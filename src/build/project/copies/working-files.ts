import { existsSync, lstatSync, type Stats } from 'node:fs';
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { contentKey } from '../../../support/cache.js';
import { CassayError, throwIfCancelled } from '../../../support/errors.js';
import { MIB } from '../../../support/process.js';
import { formatNumber } from '../../../support/text.js';
import type { Workspace } from '../../../support/workspace.js';
import { Repository } from '../git.js';

/** A file of the working tree, or a link. */
export interface WorkingFile {
  path: string;
  /** A `local` file is ignored by git or lies in a build folder. It belongs to the desk, and so to every revision. */
  status: 'tracked' | 'untracked' | 'local';
  stats: Stats;
}

/** What a compiler makes, and what tells a build tool that it need not run one. */
const BUILD_PRODUCT = /(\.(o|obj|d|su|gch|pch|elf|axf|lss)|\/\.ninja_(log|deps))$/;
const BUILD_FOLDER_MARKERS = ['CMakeCache.txt', 'build.ninja', 'build.options.json'];
const MAX_FILES = 200_000;
const MAX_BYTES = 4096 * MIB;

export const isBuildFolder = (folder: string): boolean =>
  BUILD_FOLDER_MARKERS.some((name) => existsSync(path.join(folder, name)));

export const isRepository = (folder: string): boolean => existsSync(path.join(folder, '.git'));

/** Installed packages are large, and no build writes firmware into them. So a copy only links to such a folder. */
const holdsPackages = (folder: string): boolean =>
  path.basename(folder) === 'node_modules' || existsSync(path.join(folder, 'pyvenv.cfg'));

interface GitView {
  tracked: Set<string>;
  ignored: Set<string>;
}

/** Lists the files that a copy of the project needs, and the repositories among them. */
export class WorkingFiles {
  readonly files: WorkingFile[] = [];
  /** The project's own, and those of its submodules. */
  readonly repositories: Repository[] = [];
  private bytes = 0;

  constructor(private readonly workspace: Workspace) {}

  async addRepository(repository: Repository): Promise<void> {
    const pathsOf = async (...args: string[]): Promise<Set<string>> => {
      const names = await repository.list(['ls-files', '-z', ...args]);
      return new Set(names.map((name) => path.resolve(repository.root, name)));
    };
    const [tracked, ignored] = await Promise.all([
      pathsOf(),
      pathsOf('--others', '--ignored', '--exclude-standard', '--directory'),
    ]);
    this.repositories.push(repository);
    await this.walk(repository.root, { tracked, ignored }, false);
  }

  async addBuildFolder(folder: string): Promise<void> {
    if (existsSync(folder)) await this.walk(folder, { tracked: new Set(), ignored: new Set() }, true);
  }

  /** Changes whenever a file does. */
  get fingerprint(): string {
    return contentKey(
      ...this.files.map(({ path: file, status, stats }) => [file, status, stats.size, stats.ctimeMs].join()),
    );
  }

  private async walk(folder: string, view: GitView, isLocal: boolean): Promise<void> {
    for (const name of (await readdir(folder).catch(() => [])).sort()) {
      throwIfCancelled(this.workspace.signal);
      const file = path.join(folder, name);
      const stats = lstatSync(file, { throwIfNoEntry: false });
      const isOurs = file === this.workspace.scratch.root || file === this.workspace.cache.folder;
      if (!stats || name === '.git' || isOurs) continue;
      const isTracked = view.tracked.has(file);
      const isIgnored = isLocal || view.ignored.has(file);
      if (!stats.isDirectory()) {
        const status = isTracked ? 'tracked' : isIgnored ? 'local' : 'untracked';
        const isNeeded = isTracked || !BUILD_PRODUCT.test(file);
        if (isNeeded && (stats.isFile() || stats.isSymbolicLink())) this.add({ path: file, status, stats });
      } else if (isTracked && isRepository(file)) await this.addRepository(new Repository(this.workspace, file));
      else if (isIgnored && holdsPackages(file)) this.add({ path: file, status: 'local', stats });
      else await this.walk(file, view, isIgnored || isBuildFolder(file) || isRepository(file));
    }
  }

  private add(file: WorkingFile): void {
    this.bytes += file.stats.size;
    if (this.files.push(file) <= MAX_FILES && this.bytes <= MAX_BYTES) return;
    const limit = `${formatNumber(MAX_FILES)} files or ${MAX_BYTES / MIB / 1024} GiB`;
    const fix = 'Move what the build does not need out of it, or run this in a fresh "git worktree".';
    throw new CassayError('limit', `The project is copied to be built, and it has more than ${limit}. ${fix}`);
  }
}
