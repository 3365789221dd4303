// Shards, limits of time, the cache, and the forms of the report.
import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { diffDocument } from '../../../src/ui/report/diff.js';
import { renderAsComment } from '../../../src/ui/report/markdown.js';
import {
  change,
  commitAll,
  diffIn,
  diffOf,
  outcomesOf,
  PROJECT,
  repositoryWith,
  scaleBy,
} from '../../helpers/commits.js';
import { folderWith, git, ROOT } from '../../helpers/files.js';
import { cassayIn, jsonIn, start } from '../../helpers/projects.js';

const adders = (offset, names = ['a', 'b', 'c']) =>
  names.map((name, index) => `char ${name}(char x) { return x + ${index + offset}; }\n`).join('');

/** The second takes the solver far longer than any test waits. */
const quickAndHard = (offset, product) => `char quick(char x) { return x + ${offset}; }
  unsigned long long hard(unsigned long long a, unsigned long long b) { return ${product}; }`;
const BY_HALVES = '(a & ~0UL) * (b & ~0UL) + (((a >> 32) * (b & ~0UL) + (a & ~0UL) * (b >> 32)) << 32)';
const HARD = [{ 'a.c': quickAndHard(1, 'a * b % 1000003') }, { 'a.c': quickAndHard(2, `(${BY_HALVES}) % 1000003`) }];

test('the shards together check each function once, and a path narrows the check', async () => {
  const folder = repositoryWith(
    { 'a.c': adders(1), 'lib/d.c': adders(1, ['d']) },
    { 'a.c': adders(2), 'lib/d.c': adders(2, ['d']) },
  );
  const namesIn = async (...args) => Object.keys(outcomesOf(await diffIn(folder, '--target', 'uno', ...args)));
  const shards = [await namesIn('--shard', '1/2'), await namesIn('--shard', '2/2')];
  expect(shards.map(({ length }) => length)).toEqual([2, 2]);
  expect(shards.flat().sort()).toEqual(['a', 'b', 'c', 'd']);
  expect(await namesIn('lib')).toEqual(['d']);
  expect((await diffIn(folder, '--shard', '3/2')).message).toMatch(/as in --shard 2\/8/);
});

test('a path takes in what a header under it changes, and the rest is counted', async () => {
  const files = (n) => ({
    'inc/n.h': `#define N ${n}`,
    'a.c': '#include "n.h"\nchar a(void) { return N; }',
    'b.c': adders(n, ['b']),
  });
  expect(await diffOf(files(1), files(2), 'inc')).toMatchObject({ functions: [{ name: 'a' }], leftOut: 1 });
});

test('a verdict is shown as it arrives, and Ctrl-C prints what is known by then', async () => {
  const { child, ended } = start(repositoryWith(...HARD), [
    'diff',
    '--target',
    'uno',
    '--json',
    '-j1',
    '--prove',
    '600',
  ]);
  child.stderr.on('data', (text) => String(text).includes('quick: differs') && child.kill('SIGINT'));
  const { functions } = JSON.parse((await ended).stdout);
  expect(functions.map(({ behaviour }) => behaviour.cause?.kind ?? behaviour.verdict)).toEqual([
    'differs',
    'out-of-time',
  ]);
});

test('--time ends a build that never would', async () => {
  const result = await diffIn(repositoryWith(PROJECT), '--time', '1', '--', 'sleep', '1000');
  expect(result).toMatchObject({ kind: 'error', code: 'limit', status: 2 });
});

test('compare --time ends a compile that never would, and changes no answer that comes in time', async () => {
  const folder = folderWith({ 'a.c': adders(1, ['a', 'b']), 'slow.c': '#include "pipe.h"' });
  spawnSync('mkfifo', [path.join(folder, 'pipe.h')]);
  expect(await jsonIn(folder, ['compare', 'slow.c', '--time', '1'])).toMatchObject({ code: 'limit', status: 2 });
  expect((await jsonIn(folder, ['compare', 'a.c', '--target', 'uno', '--time', '10m'])).status).toBe(1);
});

test('a rerun builds nothing unless a file has changed, and never gives the old answer for new code', async () => {
  const log = path.join(folderWith({ log: '' }), 'log');
  const folder = repositoryWith(PROJECT, { 'scale.c': scaleBy(4) });
  const run = async () => (await diffIn(folder, '--', 'sh', '-c', `echo >> '${log}'; make`)).verdict;
  const builds = () => readFileSync(log).length;
  expect([await run(), await run(), builds()]).toEqual(['differs', 'differs', 2]);
  change(folder, { 'scale.c': scaleBy(3) });
  expect([await run(), builds()]).toEqual(['identical', 4]);
});

const EDIT = [
  { 'a b.c': 'char f(char x) {\n  x += 1;\n  return x * 3;\n}' },
  { 'a b.c': 'char f(char x) {\n  x += 1;\n  return x * 5;\n}' },
];

test('SARIF has the counterexample at the changed line', async () => {
  const { stdout } = await cassayIn(repositoryWith(...EDIT), ['diff', '--target', 'uno', '--sarif']);
  const [{ results, tool }] = JSON.parse(stdout).runs;
  const physicalLocation = { artifactLocation: { uri: 'a%20b.c' }, region: { startLine: 3 } };
  expect(results).toMatchObject([{ ruleId: 'behaviour-differs', locations: [{ physicalLocation }] }]);
  expect(results[0].message.text).toContain('f(0);\n// before: returns 3\n// now:    returns 5');
  expect(tool.driver.rules[0]).toMatchObject({ id: 'behaviour-differs', help: { text: expect.any(String) } });
});

test("the Markdown of a huge change fits GitHub's 65,536 characters", async () => {
  const result = await diffOf(...EDIT);
  const [one] = result.functions;
  const long = 'x'.repeat(5000);
  const counterexample = { ...one.behaviour.counterexample, setup: Array(100).fill(long), notes: [long] };
  const functions = Array.from({ length: 3000 }, (_, index) => ({
    ...one,
    name: `${index}${long}`,
    file: long,
    behaviour: { ...one.behaviour, verdict: index % 2 ? 'differs' : 'unknown', reason: long, counterexample },
  }));
  expect(renderAsComment(diffDocument({ ...result, functions })).length).toBeLessThan(65_536);
});

function runAction(folder, inputs) {
  const files = folderWith({ output: '', summary: '' });
  const github = {
    GITHUB_OUTPUT: `${files}/output`,
    GITHUB_STEP_SUMMARY: `${files}/summary`,
    RUNNER_TEMP: files,
    GITHUB_ACTION_PATH: ROOT,
  };
  const [, script] = /run: (node .*)/.exec(readFileSync(path.join(ROOT, 'action.yml'), 'utf8'));
  const { status, stdout } = spawnSync('bash', ['-c', script], {
    cwd: folder,
    env: { ...process.env, ...github, ...inputs },
    encoding: 'utf8',
  });
  const outputs = readFileSync(github.GITHUB_OUTPUT, 'utf8').matchAll(/^(\w+)=(.*)$/gm);
  return {
    status,
    stdout,
    summary: readFileSync(github.GITHUB_STEP_SUMMARY, 'utf8'),
    ...Object.fromEntries([...outputs].map((match) => match.slice(1))),
  };
}

test('the GitHub Action fetches the base of a shallow checkout, and fails only when asked to', () => {
  const origin = repositoryWith(PROJECT, { 'scale.c': scaleBy(4) });
  const base = git(origin, 'rev-parse', 'HEAD').trim();
  commitAll(origin);
  const folder = folderWith();
  git(folder, 'clone', '-q', '--depth=1', `file://${origin}`, '.');
  const inputs = { CASSAY_BUILD: 'make', CASSAY_BASE: base, CASSAY_OPTIONS: '--no-speed' };
  const reported = runAction(folder, inputs);
  expect(reported).toMatchObject({
    status: 0,
    verdict: 'differs',
    ram: '0',
    summary: expect.stringContaining('`scale` now behaves differently'),
  });
  expect(JSON.parse(readFileSync(reported.sarif, 'utf8')).runs[0].results).toHaveLength(1);
  expect(runAction(folder, { ...inputs, CASSAY_FAIL_ON: 'differs' }).status).toBe(1);
  expect(runAction(folder, { ...inputs, CASSAY_BUILD: 'false' })).toMatchObject({
    status: 2,
    stdout: expect.stringMatching(/^::error .*does not build.*\n$/),
  });
});

test('the pre-commit hook stops a commit that was meant to change nothing, and no other', () => {
  const folder = repositoryWith(PROJECT, { 'scale.c': scaleBy(4) });
  copyFileSync(path.join(ROOT, 'examples/ci/pre-commit'), path.join(folder, '.git/hooks/pre-commit'));
  const bin = folderWith({ cassay: `#!/bin/sh\nexec '${process.execPath}' '${ROOT}dist/ui/cli/main.js' "$@"\n` });
  spawnSync('chmod', ['+x', path.join(bin, 'cassay')]);
  const commit = (env) =>
    spawnSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.invalid', 'commit', '-am', 'Scale'], {
      cwd: folder,
      env: { ...process.env, PATH: `${bin}:${process.env.PATH}`, ...env },
      encoding: 'utf8',
    });
  expect(commit({ CASSAY_SAME: '1' })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('scale now behaves differently'),
  });
  expect(commit({}).status).toBe(0);
  expect(git(folder, 'status', '--porcelain')).toBe('');
});
