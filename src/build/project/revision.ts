import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { readText, SOURCE_LIMIT_BYTES, type SourceText } from '../../c/text/source-text.js';
import { CassayError } from '../../support/errors.js';
import type { Workspace } from '../../support/workspace.js';
import { FORCED_INCLUDE_FLAG } from '../toolchain/flag-classes.js';
import { mapIncludePaths } from '../toolchain/flags.js';
import { Repository } from './git.js';

/** What an `#include` may plausibly name: C and C++ text, tables, and files with no extension. */
const INCLUDABLE = /(\.([ch](c|h|pp|xx|\+\+)?|in[clo]?|[it]pp|tcc|def|tbl|x|csv|txt|dat)|(^|\/)[^./]+)$/i;

/** A source as it was at a revision. */
export interface RevisionSource {
  source: SourceText;
  /** Redirects include paths to that revision's headers, with the working tree as a fallback for untracked ones. */
  adaptFlags(flags: readonly string[]): string[];
}

/** Copies a revision's sources and headers into scratch. The repository, its index included, is only read. */
export async function readAtRevision(
  workspace: Workspace,
  { file, source }: { file: string; source: SourceText },
  revision: string,
): Promise<RevisionSource> {
  const real = realpathSync(file);
  const tree = workspace.scratch.folder('revision');
  const repository = await Repository.containing(workspace, path.dirname(real));
  if (!repository) {
    const fix = 'Without one, name the old file and the new one.';
    throw new CassayError('git', `--base needs ${file} to be in a git repository. ${fix}`);
  }
  const { root } = repository;
  const id = await repository.resolve(revision);
  const relative = path.relative(root, real);
  const tracked = (await repository.entriesAt(id)).map(({ name }) => name);
  if (!tracked.includes(relative)) {
    throw new CassayError('git', `${relative} does not exist at ${revision}. Choose a revision that has it.`);
  }
  const wanted = tracked.filter((name) => name === relative || INCLUDABLE.test(name));
  await repository.checkOut(id, wanted, tree);
  // It grows as flags are adapted, which happens before anything is preprocessed.
  const paths = new Map<string, string>();
  const mapToRevision = (location: string, flag = '-I'): string[] => {
    const inside = path.relative(root, existsSync(location) ? realpathSync(location) : path.resolve(location));
    const atRevision = path.join(tree, inside);
    if (inside.startsWith('..') || !existsSync(atRevision)) return [location];
    if (!paths.has(atRevision)) paths.set(atRevision, location.replace(/(?<=.)\/+$/, ''));
    return FORCED_INCLUDE_FLAG.test(flag) ? [atRevision] : [atRevision, location];
  };
  const folders = mapToRevision(path.dirname(real));
  paths.set(folders[0] as string, path.dirname(path.resolve(file)));
  const bytes = await readText(path.join(tree, relative), SOURCE_LIMIT_BYTES);
  return {
    source: { name: `${revision}:${file}`, folders, bytes, standsFor: { name: file, paths, bytes: source.bytes } },
    adaptFlags: (flags) => mapIncludePaths(flags, mapToRevision),
  };
}
