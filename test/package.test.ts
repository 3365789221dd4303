import { cpSync, existsSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { folderWith, git, ROOT, slowTool } from './support/files.js';

let clone;

/** A repository of its own with the working tree's files, so that changes are tested before they are committed. */
beforeAll(() => {
  clone = folderWith();
  const names = git(ROOT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const name of names.filter((each) => each && existsSync(path.join(ROOT, each))))
    cpSync(path.join(ROOT, name), path.join(clone, name));
  git(clone, 'init');
  git(clone, 'add', '.');
  git(clone, 'commit', '-m', 'Copy');
});

async function installed(source) {
  const folder = folderWith({
    'package.json': '{ "private": true, "type": "module" }',
    'case.c': 'int a(signed char x) { return x * 2; }\nint b(signed char x) { return x < 0 ? x + x : x << 1; }',
  });
  await slowTool(folder, 'npm', 'install', '--prefer-offline', '--no-audit', source);
  return folder;
}

test('npm start sets up a fresh clone, and its npm pack installs as a command and a typed library', async () => {
  expect(await slowTool(clone, 'npm', 'start')).toContain('count_in_parallel does the same as count_by_loop');

  const [{ filename }] = JSON.parse(await slowTool(clone, 'npm', 'pack', '--json', '--ignore-scripts', '--silent'));
  const folder = await installed(path.join(clone, filename));
  expect(await slowTool(folder, 'node_modules/.bin/cassay', 'compare', 'case.c')).toMatch(
    /^b (does|compiles to) the same/,
  );
  writeFileSync(
    path.join(folder, 'use.ts'),
    `import { compare, type Comparison } from 'cassay';
     const result: Comparison = await compare({ files: ['case.c'], speed: false });
     // @ts-expect-error The types must be real ones.
     result.builds[0].target satisfies number;
     console.log(result.builds[0].variants[1].behaviour?.inputs?.run);`,
  );
  await slowTool(
    folder,
    path.join(ROOT, 'node_modules/.bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    'use.ts',
  );
  expect(await slowTool(folder, process.execPath, 'use.js')).toBe('256\n');
});

test('it installs from a git URL', async () => {
  const folder = await installed(`git+file://${clone}`);
  expect(await slowTool(folder, 'node_modules/.bin/cassay', 'compare', 'case.c', '--no-speed')).toMatch(
    /^b (does|compiles to) the same/,
  );
});
