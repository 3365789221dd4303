/*
 * Builds ask git for a version string, so each copy gets a repository of its own that borrows the objects of the real
 * one. Both copies claim to be a clean checkout of the same commit, so that the version string is no difference.
 */

import { copyFileSync, cpSync, existsSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Workspace } from '../../../support/workspace.js';
import { Repository } from '../git.js';
import { ProjectCopy } from './project-copy.js';

async function prepareGitFolder(workspace: Workspace, real: Repository): Promise<string | undefined> {
  const [head, locations, refs] = await Promise.all([
    real.find('HEAD'),
    real.output(['rev-parse', '--git-path', 'objects', '--git-path', 'shallow', '--show-object-format']),
    real.output(['for-each-ref', '--format=%(objectname) %(refname)']),
  ]);
  if (head === undefined) return undefined;
  const [objects = '', shallow = '', format = ''] = locations.split('\n');
  const own = new Repository(workspace, workspace.scratch.folder('git'));
  await own.output(['init', '--quiet', '--template=', `--object-format=${format}`]);
  const folder = path.join(own.root, '.git');
  writeFileSync(path.join(folder, 'objects/info/alternates'), `${path.resolve(real.root, objects)}\n`);
  writeFileSync(path.join(folder, 'packed-refs'), refs && `${refs}\n`);
  writeFileSync(path.join(folder, 'HEAD'), `${head}\n`);
  if (existsSync(path.resolve(real.root, shallow)))
    copyFileSync(path.resolve(real.root, shallow), path.join(folder, 'shallow'));
  await own.output(['read-tree', head]);
  const input = Buffer.from(await own.output(['ls-files', '-z']));
  await own.output(['update-index', '-z', '--assume-unchanged', '--stdin'], { input });
  return folder;
}

export async function addGitFolders(workspace: Workspace, real: Repository, copies: ProjectCopy[]): Promise<void> {
  const folder = await prepareGitFolder(workspace, real);
  if (folder === undefined) return;
  for (const copy of copies.filter((each) => existsSync(each.pathOf(real.root))))
    cpSync(folder, path.join(copy.pathOf(real.root), '.git'), { recursive: true });
}
