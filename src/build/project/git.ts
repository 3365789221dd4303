import { realpathSync } from 'node:fs';
import path from 'node:path';
import { CassayError } from '../../support/errors.js';
import { describeExit, runProcess, UNLIMITED, type ProcessResult } from '../../support/process.js';
import { which } from '../../support/which.js';
import type { Workspace } from '../../support/workspace.js';

/** A hook is given these, and they would point every git command at the hook's repository and index. */
const LOCATION_VARIABLE = /^GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|COMMON_DIR|OBJECT_DIRECTORY)$/;
/** With these, git writes nothing into the repository when it fills an index of ours. */
const READ_ONLY_SETTINGS = ['core.splitIndex=false', 'core.fsmonitor=false', 'core.sparseCheckout=false'];
const SUBMODULE_MODE = '160000';

export interface TreeEntry {
  name: string;
  /** For a submodule, the commit that it is at. */
  submodule?: string;
}

export function withoutGitLocation(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !LOCATION_VARIABLE.test(name)));
}

/** A git repository that is only read. */
export class Repository {
  constructor(
    private readonly workspace: Workspace,
    readonly root: string,
    /** `root` is the `.git` folder of a submodule whose working tree is gone. */
    private readonly isBare = false,
  ) {}

  /** The repository whose working tree holds the folder, if any. */
  static async containing(workspace: Workspace, folder: string): Promise<Repository | undefined> {
    if (!which('git')) throw new CassayError('git', 'Cannot find git. On Debian or Ubuntu: sudo apt install git');
    const result = await new Repository(workspace, folder).run(['rev-parse', '--show-toplevel']);
    if (result.stderr.includes('dubious ownership'))
      throw new CassayError('git', `git refuses to read this repository:\n${result.stderr.trim()}`);
    return result.ok ? new Repository(workspace, realpathSync(result.stdout.toString().replace(/\n$/, ''))) : undefined;
  }

  run(args: string[], { env, input }: { env?: NodeJS.ProcessEnv; input?: Buffer } = {}): Promise<ProcessResult> {
    const location = this.isBare && { GIT_DIR: this.root, GIT_WORK_TREE: this.root };
    const spec = {
      program: 'git',
      args: [...READ_ONLY_SETTINGS.flatMap((setting) => ['-c', setting]), ...args],
      cwd: this.root,
      env: { ...withoutGitLocation(process.env), LC_ALL: 'C', GIT_OPTIONAL_LOCKS: '0', ...location, ...env },
      limits: UNLIMITED,
      signal: this.workspace.signal,
    };
    return runProcess(spec, input);
  }

  async output(...request: Parameters<Repository['run']>): Promise<string> {
    const result = await this.run(...request);
    if (!result.ok) throw new CassayError('git', `git ${describeExit(result)}.`);
    return result.stdout.toString().replace(/\n$/, '');
  }

  /** The output of a command that has been given `-z`. */
  async list(args: string[]): Promise<string[]> {
    return (await this.output(args)).split('\0').filter(Boolean);
  }

  /** The id of the commit or tree that a revision names. */
  async find(revision: string): Promise<string | undefined> {
    for (const kind of ['commit', 'tree']) {
      const result = await this.run(['rev-parse', '--verify', '--end-of-options', `${revision}^{${kind}}`]);
      if (result.ok) return result.stdout.toString().trim();
    }
    return undefined;
  }

  /** As in `git diff`, `main...` names the commit at which the current branch left `main`. */
  async resolve(revision: string): Promise<string> {
    const [, branch] = /^([^-].*)\.\.\.(?:HEAD)?$/.exec(revision) ?? [];
    const fork = branch === undefined ? undefined : await this.run(['merge-base', branch, 'HEAD']);
    const id = fork?.ok ? fork.stdout.toString().trim() : await this.find(revision);
    if (id !== undefined) return id;
    let fix = 'Give a commit, branch or tag, such as HEAD or main.';
    if ((await this.output(['rev-parse', '--is-shallow-repository'])) === 'true')
      fix = 'This clone is shallow, so it may lack that commit. Get the rest with "git fetch --unshallow".';
    else if ((await this.find('HEAD')) === undefined) fix = 'This repository has no commit yet. Make one first.';
    throw new CassayError('git', `git knows no revision "${revision}". ${fix}`);
  }

  async entriesAt(id: string): Promise<TreeEntry[]> {
    return (await this.list(['ls-tree', '-r', '-z', '--full-tree', id])).map((line) => {
      const [mode, , object] = line.split(/[ \t]/, 3);
      return { name: line.slice(line.indexOf('\t') + 1), submodule: mode === SUBMODULE_MODE ? object : undefined };
    });
  }

  /** Writes files of a revision into a folder, through an index of our own. */
  async checkOut(id: string, names: readonly string[], folder: string): Promise<void> {
    const env = { GIT_INDEX_FILE: path.join(this.workspace.scratch.folder('index'), 'index') };
    await this.output(['read-tree', '--no-sparse-checkout', id], { env });
    const input = Buffer.from(names.join('\0'));
    await this.output(['checkout-index', '-z', '--stdin', `--prefix=${folder}/`], { env, input });
  }
}
