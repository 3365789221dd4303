import { readdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { compare } from '../../src/index.js';
import { cassay, comparingWith, outcomeOf } from '../helpers/comparing.js';
import { folderWith, git } from '../helpers/files.js';

const { compareFiles } = comparingWith({ budgetDivisor: 3, prove: false });

const namesOf = ({ variants }) => variants.map((variant) => variant.name);
const outcomesOf = ({ variants }) => variants.slice(1).map((variant) => outcomeOf(variant.behaviour));
const compareIn = async (folder, files, options = {}) =>
  (await compare({ files: files.map((name) => path.join(folder, name)), speed: false, ...options })).builds[0];

test('with no names, the functions that nothing but main calls', async () => {
  const build = await compareFiles({
    'ring.c': `static int helper(int x) { return x & 7; }
      int wrap(uint8_t i) { return i % 8; }
      static int wrap2(uint8_t i) { return helper(i); }
      int wrap3(uint8_t i) { return i & 3; }
      int main(void) { return wrap(1) + wrap2(2); }`,
  });
  expect(namesOf(build)).toEqual(['wrap', 'wrap2', 'wrap3']);
  expect(outcomesOf(build)).toEqual(['identical', 'result']);
});

test('one function in several files, each with helpers and globals of the same names', async () => {
  const version = (helper) =>
    `unsigned calls; static int low(int x) { return ${helper}; } int f(uint8_t x) { calls++; return low(x); }`;
  const build = await compareFiles({ 'old.c': version('x % 4'), 'new.c': version('x & 3'), 'bad.c': version('x & 7') });
  expect(namesOf(build)).toEqual(['old.c', 'new.c', 'bad.c']);
  expect(outcomesOf(build)).toEqual(['identical', 'result']);
});

test('a global that the new file drops, and C against C++', async () => {
  const dropped = await compareFiles({
    'old.c': 'unsigned calls; void f(void) { calls++; }',
    'new.c': 'void f(void) {}',
  });
  expect(outcomesOf(dropped)).toEqual(['globals']);
  const mixed = await compareFiles({
    'old.c': 'int f(int8_t x) { return x * 2; }',
    'new.cpp': 'int f(int8_t x) { return x + x; }',
  });
  expect(outcomesOf(mixed)).toEqual(['identical']);
});

test('--base takes the headers of that revision too, and leaves the repository as it is', async () => {
  const folder = folderWith({
    'src/scale.c':
      '#include "near.h"\n#include <far.h>\n#include "made.h"\nint scale(signed char x) { return x * NEAR + FAR + MADE; }\n',
    'src/near.h': '#define NEAR 2\n',
    'include/far.h': '#define FAR 0\n',
  });
  git(folder, 'init');
  git(folder, 'add', '.');
  git(folder, 'commit', '-m', 'First');
  writeFileSync(path.join(folder, 'src/made.h'), '#define MADE 0\n');
  const options = { base: 'HEAD', flags: [`-I${folder}/include`] };
  expect((await compareIn(folder, ['src/scale.c'], options)).variants[1].behaviour.verdict).toBe('identical');

  writeFileSync(path.join(folder, 'src/near.h'), '#define NEAR 3\n');
  writeFileSync(path.join(folder, 'include/far.h'), '#define FAR 10\n');
  const status = git(folder, 'status', '--porcelain');
  const { counterexample } = (await compareIn(folder, ['src/scale.c'], { ...options, input: ['x=1'] })).variants[1]
    .behaviour;
  expect(counterexample).toMatchObject({ baseline: 'returns 2', candidate: 'returns 13' });
  expect(git(folder, 'status', '--porcelain')).toBe(status);
  await expect(compareIn(folder, ['src/scale.c'], { base: '--help' })).rejects.toThrow('knows no revision');
});

describe('two programs', () => {
  const counter = (status) => `#include <stdio.h>
    int main(int argc, char **argv) { int c, n = 0; while ((c = getchar()) != EOF) n += c == '\\n'; printf("%d\\n", n); return ${status}; }`;

  test('are compared by output, whatever their globals and exit handlers do', async () => {
    const build = await compareFiles({
      'first.c':
        '#include <stdio.h>\nlong sum; int main() { for (int i = 0; i < 1000; i++) sum += i; printf("%ld\\n", sum); return 0; }',
      'second.c':
        '#include <stdio.h>\nlong sum; static void end(void) { puts("500"); } int main(void) { atexit(end); printf("499"); exit(0); }',
      'third.c': '#include <stdio.h>\nint main(void) { puts("499501"); }',
    });
    expect(outcomesOf(build)).toEqual(['tested', 'output']);
  });

  test('get generated arguments and input', async () => {
    const build = await compareFiles({ 'first.c': counter('argc > 2'), 'second.c': counter('argc > 3') });
    expect(build.variants[1].behaviour.counterexample).toMatchObject({
      arguments: "'' ''",
      baseline: 'exits with status 1',
    });
  });

  test('or the given ones', async () => {
    const folder = folderWith({
      'first.c': counter("argv[1][0] == 'x' && n == 2"),
      'second.c': counter('0'),
      'in.txt': 'a\nb\n',
    });
    const options = { standardInput: path.join(folder, 'in.txt'), programArguments: ['x y'] };
    const build = await compareIn(folder, ['first.c', 'second.c'], options);
    expect(build.variants[1].behaviour.counterexample).toMatchObject({ arguments: "'x y'", aspect: 'ending' });
  });

  test('in C++, with constructors that print', async () => {
    const program = (first, second) => `#include <iostream>
      static struct Hello { Hello() { std::cout << "${first}"; } } hello;
      int main() { std::cout << "${second}\\n"; }`;
    const build = await compareFiles({
      'a.cpp': program('ab', 'c'),
      'b.cpp': program('a', 'bc'),
      'c.cpp': program('x', 'c'),
    });
    expect(outcomesOf(build)).toEqual(['tested', 'output']);
  });
});

describe('compile_commands.json', () => {
  const source =
    '#include "config.h"\nint a(signed char x) { return x * GAIN; }\nint b(signed char x) { return x * 3; }\n';
  const project = (entry) => {
    const folder = folderWith({
      'src/gain.c': source,
      'my include/config.h': '#define GAIN LEVEL\n',
      'build/.keep': '',
    });
    const entries = [{ directory: path.join(folder, 'build'), file: '../src/gain.c', ...entry }];
    writeFileSync(path.join(folder, 'build/compile_commands.json'), JSON.stringify(entries));
    return folder;
  };

  test('gives its flags, and the command line goes after them', async () => {
    const folder = project({
      command: 'ccache gcc -Os -Werror -I"../my include" -DLEVEL=3 -MD -MF gain.d -o gain.o -c ../src/gain.c',
    });
    const build = await compareIn(folder, ['src/gain.c']);
    expect(build.flags).toEqual(['-Os', `-I${folder}/my include`, '-DLEVEL=3']);
    expect(outcomesOf(build)).toEqual(['identical']);
    expect(outcomesOf(await compareIn(folder, ['src/gain.c'], { flags: ['-DLEVEL=4'] }))).toEqual(['result']);
    expect(readdirSync(path.join(folder, 'build')).sort()).toEqual(['.keep', 'compile_commands.json']);
    await expect(compareIn(folder, ['src/gain.c'], { compileCommands: false })).rejects.toThrow('config.h');
  });

  test("loses another machine's flags, and those that would run other code", async () => {
    const flags = ['-mcpu=cortex-m0', '-fplugin=./x.so', '-B', 'tools', '-I', '../my include', '-DLEVEL=3'];
    const folder = project({ arguments: ['arm-none-eabi-gcc', ...flags, '-c', '../src/gain.c'] });
    const kept = [`-I${folder}/my include`, '-DLEVEL=3'];
    expect((await compareIn(folder, ['src/gain.c'], { target: 'host' })).flags).toEqual(['-O2', ...kept]);
    expect(await compareIn(folder, ['src/gain.c'])).toMatchObject({ target: 'cortex-m0', flags: ['-Os', ...kept] });
  });
});

describe('ordinary files', () => {
  const text =
    '// cassay: --input x=0..9\n// Größe\nint a(int x) { return x + sizeof "é"; }\nint b(int x) { return x; }\n';
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
  test.each([
    ['a BOM and CRLF', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`), 3],
    ['UTF-16', utf16, 3],
    ['big-endian UTF-16 with no BOM', Buffer.from(utf16.subarray(2)).swap16(), 3],
    ['Latin-1, whose strings keep their bytes', Buffer.from(text, 'latin1'), 2],
  ])('%s', async (_, bytes, size) => {
    const name = `it's "a" $(file) é.c`;
    const { variants } = await compareIn(folderWith({ [name]: bytes }), [name]);
    expect(variants[1]).toMatchObject({
      line: 4,
      behaviour: { assumptions: ['x in 0..9'], counterexample: { baseline: `returns ${size}` } },
    });
  });
});

test('real code: functions of stb_image against rewrites', async () => {
  const rewrite = (test) =>
    `int stbi__mul2sizes_valid(int a, int b) { return a >= 0 && b >= 0 && (long long)a * b ${test} 2147483647; }`;
  const folder = folderWith({ 'right.c': rewrite('<='), 'wrong.c': rewrite('<') });
  const files = ['/usr/include/stb/stb_image.h', path.join(folder, 'right.c'), path.join(folder, 'wrong.c')];
  const { stdout, status } = await cassay([
    'compare',
    ...files,
    '-f',
    'stbi__mul2sizes_valid',
    '-DSTB_IMAGE_IMPLEMENTATION',
    '--no-speed',
    '--json',
  ]);
  expect([status, outcomesOf(JSON.parse(stdout).builds[0])]).toEqual([1, ['tested', 'result']]);
});

test('a function of the C library can be defined beside its header', async () => {
  const file = (body) => `int\nabs(int x)\n{\n  ${body}\n}\n`;
  const { variants } = await compareFiles({ 'old.c': file('return x < 0 ? -x : x;'), 'new.c': file('return x;') });
  expect(variants[1].behaviour.verdict).toBe('differs');
});
