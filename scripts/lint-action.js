// Checks action.yml and the example workflow with actionlint, which it installs from conda-forge if it is missing.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import path from 'node:path';

function findActionlint() {
  if (!spawnSync('actionlint', ['--version']).error) return 'actionlint';
  const folder = path.join(homedir(), '.cache', 'cassay-actionlint');
  const program = path.join(folder, 'bin', 'actionlint');
  const args = ['create', '-q', '-y', '-p', folder, '--override-channels', '-c', 'conda-forge', 'actionlint'];
  if (existsSync(program) || spawnSync('micromamba', args, { stdio: 'inherit' }).status === 0) return program;
  console.error('Put actionlint on the PATH, or micromamba, which can install it.');
  process.exit(2);
}

const actionlint = findActionlint();
// actionlint reads an action only through a workflow that uses it, in a repository.
const project = mkdtempSync(path.join(tmpdir(), 'cassay-action-'));
try {
  mkdirSync(path.join(project, '.git'));
  cpSync('action.yml', path.join(project, '.github/cassay/action.yml'));
  cpSync('examples/ci/workflow.yml', path.join(project, '.github/workflows/diff.yml'));
  process.exitCode = spawnSync(actionlint, [], { cwd: project, stdio: 'inherit' }).status ?? 2;
} finally {
  rmSync(project, { recursive: true, force: true });
}
