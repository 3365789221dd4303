/*
 * Copies a project twice: as it is at the base revision, and as it is now. Both get the local files, which git ignores.
 * Those are dated far back, so that a build makes anew whatever it can generate, and keeps what it can only download.
 */

import { existsSync, readFileSync, statSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { quote } from 'shlex';
import { archiveMembers } from '../../../object/archive.js';
import { CassayError, throwIfCancelled } from '../../../support/errors.js';
import { unique } from '../../../support/text.js';
import type { Workspace } from '../../../support/workspace.js';
import { Repository, type TreeEntry } from '../git.js';
import { displayPath } from '../recording/recording.js';
import { addGitFolders } from './git-folder.js';
import { C_FILE, ProjectCopy } from './project-copy.js';
import { isRepository, WorkingFiles, type WorkingFile } from './working-files.js';

export interface CopyPair {
  base: ProjectCopy;
  current: ProjectCopy;
  /** The real paths of the files that only one copy has, or that differ. */
  changedFiles: string[];
  /** Makes the changed files of the working tree newer than all that the build of the base has written. */
  touchChangedFiles(): void;
  /** Gives the base the untracked files too, and returns their real paths. */
  lendUntrackedFiles(): string[];
}

export interface CopyRequest {
  repository: Repository;
  baseId: string;
  working: WorkingFiles;
  /** Those outside the repository. */
  buildFolders: string[];
}

const TEN_YEARS_MILLISECONDS = 10 * 365 * 86_400_000;
const MINUTE_MILLISECONDS = 60_000;
/** Copying is synchronous, which is much faster, so it pauses this often to notice a time-out or Ctrl-C. */
const FILES_BETWEEN_PAUSES = 200;

const backdated = ({ stats }: WorkingFile): Date => new Date(Math.max(1000, stats.mtimeMs - TEN_YEARS_MILLISECONDS));

async function forEachFile<T>({ signal }: Workspace, items: readonly T[], act: (item: T) => void): Promise<void> {
  for (const [index, item] of items.entries()) {
    if (index % FILES_BETWEEN_PAUSES === 0) await setImmediate();
    throwIfCancelled(signal);
    act(item);
  }
}

/** Returns undefined for a submodule that is not checked out, and that the build thus does without. */
async function submoduleAt(
  workspace: Workspace,
  parent: Repository,
  { name, submodule: commit = '' }: TreeEntry,
): Promise<Repository | undefined> {
  const folder = path.join(parent.root, name);
  const stored = path.resolve(parent.root, await parent.output(['rev-parse', '--git-path', `modules/${name}`]));
  const root = isRepository(folder) ? folder : !existsSync(folder) && existsSync(stored) ? stored : undefined;
  if (root === undefined) return undefined;
  const repository = new Repository(workspace, root, root === stored);
  if (await repository.find(commit)) return repository;
  const fix = `Get it with "git -C ${quote(displayPath(folder))} fetch origin ${commit}".`;
  throw new CassayError('git', `The base needs a commit that the submodule ${name} does not have. ${fix}`);
}

/** Checks out a revision with its submodules in the copy of `home`, and returns the real paths of its files. */
async function checkOut(
  workspace: Workspace,
  repository: Repository,
  id: string,
  { copy, home }: { copy: ProjectCopy; home: string },
): Promise<string[]> {
  const entries = await repository.entriesAt(id);
  const names = entries.filter(({ submodule }) => submodule === undefined).map(({ name }) => name);
  await repository.checkOut(id, names, copy.pathOf(home));
  let files = names.map((name) => path.join(home, name));
  for (const entry of entries) {
    const submodule = entry.submodule && (await submoduleAt(workspace, repository, entry));
    if (!submodule || !entry.submodule) continue;
    const place = { copy, home: path.join(home, entry.name) };
    files = files.concat(await checkOut(workspace, submodule, entry.submodule, place));
  }
  return files;
}

const stemOf = (file: string): string => path.basename(file).replace(/\..*/, '');

/** An archive of the project's own objects is left out as they are, since a recursive make may never look into it. */
function isOwnArchive({ path: file, status, stats }: WorkingFile, sourceNames: ReadonlySet<string>): boolean {
  if (status === 'tracked' || !file.endsWith('.a') || !stats.isFile()) return false;
  try {
    const members = archiveMembers(readFileSync(file));
    return members.filter(({ name }) => sourceNames.has(stemOf(name))).length > members.length / 2;
  } catch {
    // A thin archive only names objects, and those are not copied.
    return true;
  }
}

function haveSameContents(a: string, b: string): boolean {
  const [first, second] = [a, b].map((file) => statSync(file, { throwIfNoEntry: false }));
  if (!first?.isFile() || !second?.isFile()) return first?.isFile() === second?.isFile();
  return first.size === second.size && readFileSync(a).equals(readFileSync(b));
}

export async function copyProject(workspace: Workspace, request: CopyRequest): Promise<CopyPair> {
  const { repository, baseId, working, buildFolders } = request;
  // The prefixes are of one length, since `__FILE__` may put them into the image.
  const parent = workspace.scratch.folder('copy');
  const copyUnder = (name: string): ProjectCopy =>
    new ProjectCopy(path.join(parent, name), [repository.root, ...buildFolders]);
  const [base, current] = [copyUnder('old'), copyUnder('new')];
  const baseFiles = await checkOut(workspace, repository, baseId, { copy: base, home: repository.root });
  const withStatus = (wanted: WorkingFile['status']): WorkingFile[] =>
    working.files.filter(({ status }) => status === wanted);
  const projectFiles = unique([
    ...baseFiles,
    ...[...withStatus('tracked'), ...withStatus('untracked')].map((file) => file.path),
  ]);
  const changed = new Set<string>();
  await forEachFile(workspace, projectFiles, (file) => {
    if (!haveSameContents(base.pathOf(file), file)) changed.add(file);
  });
  // A changed file is the newest, so that what is generated from it is made anew even if git tracks that.
  const now = new Date();
  const earlier = new Date(now.getTime() - MINUTE_MILLISECONDS);
  await forEachFile(workspace, baseFiles, (file) => base.settle(base.pathOf(file), earlier, true));
  const sourceNames = new Set(projectFiles.filter((file) => C_FILE.test(file)).map(stemOf));
  await forEachFile(workspace, working.files, (file) => {
    if (isOwnArchive(file, sourceNames)) return;
    if (file.status === 'local') base.add(file, backdated(file));
    if (file.status === 'tracked') current.add(file, changed.has(file.path) ? now : earlier);
    else current.add(file, backdated(file));
  });
  for (const each of working.repositories) await addGitFolders(workspace, each, [base, current]);
  function lendUntrackedFiles(): string[] {
    const missing = withStatus('untracked').filter(
      (file) => !existsSync(base.pathOf(file.path)) && !isOwnArchive(file, sourceNames),
    );
    for (const file of missing) base.add(file, backdated(file));
    return missing.map((file) => file.path);
  }
  function touchChangedFiles(): void {
    const time = new Date();
    for (const file of working.files.filter((each) => changed.has(each.path) && each.stats.isFile()))
      utimesSync(current.pathOf(file.path), time, time);
  }
  return { base, current, changedFiles: [...changed], lendUntrackedFiles, touchChangedFiles };
}
