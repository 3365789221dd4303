/* The script of the GitHub Action in action.yml. It takes its inputs from the environment. */

import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { Diff } from '../../commands/diff/result.js';
import { messageOf } from '../../support/errors.js';
import { splitShellWords } from '../../support/text.js';
import { runCli } from '../cli/run.js';
import { diffAsSarif } from '../report/diff-sarif.js';
import { diffDocument } from '../report/diff.js';
import { textPart } from '../report/document.js';
import { renderAsComment } from '../report/markdown.js';
import { renderForTerminal } from '../report/terminal.js';

/** The verdicts on which the step fails, for each value of `fail-on`. */
const FAILING_VERDICTS: Record<string, Diff['verdict'][] | undefined> = {
  error: [],
  differs: ['differs'],
  unknown: ['differs', 'unknown'],
};
const COMMIT_ID = /^[0-9a-f]{40,64}$/;

const { env } = process;
const git = (...args: string[]): boolean => spawnSync('git', args, { stdio: 'ignore' }).status === 0;

/** The default checkout has one commit, so the base is fetched. The first push of a branch names a base of zeros. */
function fetchedBase(): string {
  const base = /^0*$/.test(env.CASSAY_BASE ?? '') ? 'HEAD~1' : (env.CASSAY_BASE as string);
  if (git('rev-parse', '--verify', '--quiet', '--end-of-options', `${base}^{commit}`)) return base;
  if (COMMIT_ID.test(base)) git('fetch', '--no-tags', '--depth=1', 'origin', base);
  else if (base === 'HEAD~1') git('fetch', '--no-tags', '--deepen=1', 'origin');
  return base;
}

async function runDiff(): Promise<Diff> {
  const build = env.CASSAY_BUILD?.trim() ? ['--', 'sh', '-ec', env.CASSAY_BUILD] : [];
  const args = [
    'diff',
    '--base',
    fetchedBase(),
    ...splitShellWords(env.CASSAY_OPTIONS ?? '', 'options'),
    '--json',
    ...build,
  ];
  let printed = '';
  await runCli(args, { stdout: { write: (text) => (printed += text) }, stderr: process.stderr, env });
  const result = JSON.parse(printed) as Diff | { kind: 'error'; message: string };
  if (result.kind === 'error') throw new Error(result.message);
  return result;
}

function publish(result: Diff): void {
  const document = [...diffDocument(result), ...textPart(result.warnings.map((text) => [`Warning: ${text}`]))];
  const folder = mkdtempSync(path.join(env.RUNNER_TEMP ?? tmpdir(), 'cassay-report-'));
  const save = (name: string, text: string): string => {
    writeFileSync(path.join(folder, name), text);
    return path.join(folder, name);
  };
  const markdown = renderAsComment(document);
  const outputs = {
    verdict: result.verdict,
    ...result.delta,
    markdown: save('diff.md', markdown),
    sarif: save('diff.sarif', JSON.stringify(diffAsSarif(result))),
    json: save('diff.json', JSON.stringify(result)),
  };
  const lines = Object.entries(outputs).map(([name, value]) => `${name}=${value}\n`);
  if (env.GITHUB_OUTPUT) appendFileSync(env.GITHUB_OUTPUT, lines.join(''));
  if (env.GITHUB_STEP_SUMMARY) appendFileSync(env.GITHUB_STEP_SUMMARY, markdown);
  process.stdout.write(renderForTerminal(document, { hasColour: false, width: 140 }));
}

try {
  const failing = FAILING_VERDICTS[env.CASSAY_FAIL_ON || 'error'];
  if (!Array.isArray(failing)) throw new Error(`fail-on is "${env.CASSAY_FAIL_ON}". Give error, differs or unknown.`);
  const result = await runDiff();
  publish(result);
  process.exitCode = failing.includes(result.verdict) ? 1 : 0;
} catch (error) {
  const message = messageOf(error).replace(/[%\r\n]/g, encodeURIComponent);
  process.stdout.write(`::error title=Cassay::${message}\n`);
  process.exitCode = 2;
}
