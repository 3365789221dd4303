import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { readText, SOURCE_LIMIT_BYTES, type SourceText } from '../../c/text/source-text.js';
import { CassayError } from '../../support/errors.js';
import { describeExit, type ProcessResult } from '../../support/process.js';
import { which } from '../../support/which.js';
import type { Workspace } from '../../support/workspace.js';
import { FORCED_INCLUDE_FLAG } from '../toolchain/flag-classes.js';
import { mapIncludePaths } from '../toolchain/flags.js';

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
  if (!which('git')) throw new CassayError('git', '--base needs git. On Debian or Ubuntu: sudo apt install git');
  const real = realpathSync(file);
  const tree = workspace.scratch.folder('revision');
  const env = { GIT_INDEX_FILE: path.join(workspace.scratch.folder('index'), 'index') };
  const git = (cwd: string, args: string[], input?: Buffer): Promise<ProcessResult> =>
    workspace.runTool({ program: 'git', args, cwd, env }, input);
  const output = async (attempt: Promise<ProcessResult>, problem?: string): Promise<string> => {
    const result = await attempt;
    if (!result.ok) throw new CassayError('git', problem ?? `git ${describeExit(result)}.`);
    return result.stdout.toString().replace(/\n$/, '');
  };

  const notInRepository = `--base needs ${file} to be in a git repository. Without one, name the old file and the new one.`;
  const root = await output(git(path.dirname(real), ['rev-parse', '--show-toplevel']), notInRepository);
  const unknownRevision = `git knows no revision "${revision}". Give a commit, branch or tag, such as HEAD or main.`;
  const id = await output(
    git(root, ['rev-parse', '--verify', '--end-of-options', `${revision}^{tree}`]),
    unknownRevision,
  );
  const relative = path.relative(root, real);
  const tracked = (await output(git(root, ['ls-tree', '-r', '-z', '--name-only', id]))).split('\0');
  if (!tracked.includes(relative)) {
    throw new CassayError('git', `${relative} does not exist at ${revision}. Choose a revision that has it.`);
  }
  const wanted = tracked.filter((name) => name === relative || INCLUDABLE.test(name));
  await output(git(root, ['read-tree', '--no-sparse-checkout', id]));
  await output(git(root, ['checkout-index', '-z', '--stdin', `--prefix=${tree}/`], Buffer.from(wanted.join('\0'))));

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
