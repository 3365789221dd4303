// The kinds of project, and what happens to the user's tree.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import {
  change,
  commitAll,
  diffIn,
  diffOf,
  MAIN,
  MAKEFILE,
  outcomesOf,
  PROJECT,
  repositoryWith,
  scaleBy,
} from '../../helpers/commits.js';
import { folderWith, git, slowTool, tool } from '../../helpers/files.js';
import { jsonIn, rebuiltByMake } from '../../helpers/projects.js';

/** Every file with its time and checksum, the repository's own included. */
const snapshotOf = (folder) => tool(folder, 'sh', '-c', "find . -type f -printf '%p %T@ ' -exec cksum {} ';' | sort");

const USES_FACTOR = '#include "factor.h"\nunsigned char scale(unsigned char x) { return x * FACTOR; }\n';
const CMAKE = `cmake_minimum_required(VERSION 3.13)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(fw C)
set(FACTOR 3)
configure_file(factor.h.in factor.h)
add_executable(fw.elf main.c scale.c)
target_include_directories(fw.elf PRIVATE \${CMAKE_BINARY_DIR})
target_compile_options(fw.elf PRIVATE -mcpu=cortex-m0plus -mthumb -Os -g)
target_link_options(fw.elf PRIVATE -mcpu=cortex-m0plus -mthumb --specs=nosys.specs)
`;
const CMAKE_PROJECT = {
  'CMakeLists.txt': CMAKE,
  'factor.h.in': '#define FACTOR @FACTOR@\n',
  'main.c': MAIN,
  'scale.c': USES_FACTOR,
};

test('a built, dirty tree is left exactly as it is, and the change in size is what avr-size gives', async () => {
  const folder = repositoryWith(PROJECT, {}, path.join(folderWith(), 'my project'));
  const before = rebuiltByMake(folder);
  change(folder, { 'scale.c': scaleBy(4), 'extra.c': 'char buffer[10] = {1};' });
  git(folder, 'add', 'scale.c');
  change(folder, { 'scale.c': 'unsigned char scale(unsigned char x) { return x / 7; }' });
  const after = rebuiltByMake(folder);
  const snapshot = snapshotOf(folder);
  const result = await diffIn(folder, '--', 'make');
  expect(snapshotOf(folder)).toBe(snapshot);
  expect(outcomesOf(result)).toEqual({ scale: 'differs' });
  expect(result.delta).toEqual({ flash: after.flash - before.flash, ram: 10 });
  expect(result.builds).toMatchObject([{ target: 'atmega328p', compiler: { command: 'avr-gcc' } }]);
});

test.each([
  ['inside the project', 'build'],
  ['beside it', '../out'],
])('a CMake folder that is configured %s builds each copy from its own sources', async (_, buildFolder) => {
  const parent = folderWith();
  const folder = repositoryWith(
    CMAKE_PROJECT,
    { 'CMakeLists.txt': CMAKE.replace('FACTOR 3', 'FACTOR 5') },
    path.join(parent, 'fw'),
  );
  await slowTool(folder, 'sh', '-c', `cmake -G Ninja -B ${buildFolder} && ninja -C ${buildFolder}`);
  const snapshot = snapshotOf(parent);
  const result = await diffIn(folder, '--', 'ninja', '-C', buildFolder);
  expect(outcomesOf(result)).toEqual({ scale: 'differs' });
  expect(result.functions[0].target).toBe('cortex-m0plus');
  expect(snapshotOf(parent)).toBe(snapshot);
});

test('a generated header is made anew for the base, and local files and neighbours are there for both', async () => {
  const parent = folderWith({ 'sdk/sdk.h': '#define OFFSET 0\n' });
  const Makefile = `${MAKEFILE}include local.mk\nCFLAGS += -I../sdk\nscale.o: factor.h\nfactor.h: factor.txt\n\techo "#define FACTOR ($$(cat $<) + OFFSET + LOCAL)" > $@\n`;
  const files = {
    ...PROJECT,
    Makefile,
    'scale.c': `#include <sdk.h>\n${USES_FACTOR}`,
    'factor.txt': '3',
    '.gitignore': 'factor.h\nlocal.mk\n*.o\n',
  };
  const folder = repositoryWith(
    files,
    { 'factor.txt': '4', 'local.mk': 'CFLAGS += -DLOCAL=0\n' },
    path.join(parent, 'fw'),
  );
  tool(folder, 'make');
  expect(outcomesOf(await diffIn(folder, '--', 'make'))).toEqual({ scale: 'differs' });
});

test('a submodule is built at the commit that the base has for it', async () => {
  const library = repositoryWith({ 'factor.h': '#define FACTOR 3\n' });
  const folder = repositoryWith({ ...PROJECT, Makefile: `${MAKEFILE}CFLAGS += -Ilib\n`, 'scale.c': USES_FACTOR });
  git(folder, '-c', 'protocol.file.allow=always', 'submodule', 'add', '-q', library, 'lib');
  commitAll(folder);
  change(folder, { 'lib/factor.h': '#define FACTOR 4\n' });
  commitAll(path.join(folder, 'lib'));
  expect(outcomesOf(await diffIn(folder, '--', 'make'))).toEqual({ scale: 'differs' });
});

test('a version string from git and an absolute path in the Makefile make no difference', async () => {
  const folder = folderWith();
  const Makefile = `${MAKEFILE}CFLAGS += -I${folder}/inc -DVERSION=\\"$(shell git describe --always --dirty)\\"\n`;
  const version = 'const char *version(void) { return VERSION; }';
  repositoryWith(
    { ...PROJECT, Makefile, 'version.c': version, 'scale.c': USES_FACTOR, 'inc/factor.h': '#define FACTOR 3\n' },
    {},
    folder,
  );
  change(folder, { 'inc/factor.h': '#define FACTOR 4\n' });
  commitAll(folder);
  expect(outcomesOf(await diffIn(folder, '--base', 'HEAD~1', '--', 'make'))).toEqual({ scale: 'differs' });
});

test('a build that still reads the real tree is refused, since both versions would be the same', async () => {
  const parent = folderWith();
  const Makefile = `${MAKEFILE}CFLAGS += -I${parent}/link/inc\n`;
  const folder = repositoryWith(
    { ...PROJECT, Makefile, 'scale.c': USES_FACTOR, 'inc/factor.h': '#define FACTOR 3\n' },
    { 'inc/factor.h': '#define FACTOR 4\n' },
    path.join(parent, 'fw'),
  );
  symlinkSync(folder, path.join(parent, 'link'));
  expect(await diffIn(folder, '--', 'make')).toMatchObject({
    kind: 'error',
    message: expect.stringContaining(`${folder}/inc`),
    status: 2,
  });
});

test('objects that a copy leaves outside it are not taken for up to date', async () => {
  const parent = folderWith();
  mkdirSync(path.join(parent, 'obj'));
  const Makefile = '../obj/scale.o: scale.c\n\tavr-gcc -mmcu=atmega328p -Os -c $< -o $@\n';
  const folder = repositoryWith(
    { Makefile, 'scale.c': scaleBy(3) },
    { 'scale.c': scaleBy(4) },
    path.join(parent, 'fw'),
  );
  expect(outcomesOf(await diffIn(folder, '--', 'make'))).toEqual({ scale: 'differs' });
  expect(tool(folder, 'make', '-n')).toContain('avr-gcc');
});

test('a header that is generated outside the project gives no verdict, and is left as the working tree makes it', async () => {
  const parent = folderWith({ 'out/keep': '' });
  const Makefile = `${MAKEFILE}CFLAGS += -I../out\nscale.o: ../out/factor.h\n../out/factor.h: factor.txt\n\tcp $< $@\n`;
  const files = { ...PROJECT, Makefile, 'scale.c': USES_FACTOR, 'factor.txt': '#define FACTOR 3\n' };
  const folder = repositoryWith(files, { 'factor.txt': '#define FACTOR 4\n' }, path.join(parent, 'fw'));
  expect(await diffIn(folder, '--', 'make')).toMatchObject({ verdict: 'unknown', unchecked: [{ file: 'scale.c' }] });
  expect(readFileSync(path.join(parent, 'out/factor.h'), 'utf8')).toContain('4');
});

test('an archive that an earlier build has left is made anew', async () => {
  const Makefile =
    'CC = avr-gcc -mmcu=atmega328p\nfw.elf: main.o lib.a\n\t$(CC) $^ -o $@\nlib.a:\n\t$(CC) -c scale.c && avr-ar r $@ scale.o\n';
  const folder = repositoryWith({ ...PROJECT, Makefile, '.gitignore': '*.a\n' });
  tool(folder, 'make');
  change(folder, { 'scale.c': scaleBy(4) });
  expect(outcomesOf(await diffIn(folder, '--', 'make'))).toEqual({ scale: 'differs' });
});

test("a default that CMake's cache hides gives no verdict", async () => {
  const withDefault = (factor) => ({ 'CMakeLists.txt': CMAKE.replace('FACTOR 3', `FACTOR ${factor} CACHE STRING ""`) });
  const folder = repositoryWith({ ...CMAKE_PROJECT, ...withDefault(3) }, withDefault(4));
  await slowTool(folder, 'cmake', '-G', 'Ninja', '-B', 'build');
  expect((await diffIn(folder, '--', 'ninja', '-C', 'build')).unchecked).toMatchObject([{ file: 'CMakeLists.txt' }]);
});

test('a compilation database gives the chip and the flags', async () => {
  const source = (body) => `int sign(char c) { return ${body}; }`;
  const folder = repositoryWith({ 'src/a.c': source('c < 0') }, { 'src/a.c': source('c > LIMIT') });
  const command = 'arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb -O2 -DLIMIT=127 -c ../src/a.c -o a.o';
  change(folder, {
    'build/compile_commands.json': JSON.stringify([{ directory: `${folder}/build`, file: '../src/a.c', command }]),
  });
  // A char has no sign on Arm, so only the new one is ever true.
  expect((await diffIn(folder)).functions).toMatchObject([
    { target: 'cortex-m3', behaviour: { counterexample: { inputs: { c: '128' } } } },
  ]);
});

const SKETCH = 'void setup() {}\nvoid loop() { analogWrite(9, level(analogRead(A0))); }\n';
const level = (body) => `__attribute__((noinline)) byte level(int raw) { return ${body}; }\n`;
const TABS = [{ 'lamp/lamp.ino': SKETCH, 'lamp/level.ino': level('raw / 4') }, { 'lamp/level.ino': level('raw >> 2') }];
const AT_MINUS_ONE = [
  { name: 'level', file: 'lamp/level.ino', line: 1, behaviour: { counterexample: { inputs: { raw: '-1' } } } },
];

test('a sketch with two tabs needs no build', async () => {
  expect((await diffOf(...TABS)).functions).toMatchObject(AT_MINUS_ONE);
});

test('a sketch is built by arduino-builder', async () => {
  const places = [
    '-hardware',
    '/usr/share/arduino/hardware',
    '-hardware',
    '/usr/share/arduino-builder',
    '-tools',
    '/usr/bin',
  ];
  // Debian's core needs a macro that its avr-gcc has only in C.
  const board = ['-fqbn', 'arduino:avr:uno', '-prefs', 'compiler.cpp.extra_flags=-DDECIMAL_DIG=9'];
  const result = await diffIn(
    repositoryWith(...TABS),
    '--',
    'arduino-builder',
    ...places,
    ...board,
    '-build-path',
    folderWith(),
    'lamp/lamp.ino',
  );
  expect(result.functions).toMatchObject(AT_MINUS_ONE);
  expect(result.delta.flash).toBeLessThan(0);
});

test('a base that does not build, a tree that does not, and an unknown revision each get their cause', async () => {
  const folder = repositoryWith({ ...PROJECT, 'scale.c': 'oops' }, { 'scale.c': scaleBy(3) });
  const messageOf = async (...args) => (await diffIn(folder, ...args, '--', 'make')).message;
  expect(await messageOf()).toMatch(
    /^The base, HEAD, does not build: .*Give --base a revision that builds[^]*scale\.c:1/,
  );
  expect(await messageOf('--base', 'nowhere')).toMatch(/no revision "nowhere"/);
  expect(await messageOf('main')).toMatch(/write --base main/);
  change(folder, { 'main.c': 'oops' });
  expect(await messageOf()).toMatch(/^The working tree does not build: [^]*main\.c:1/);
});

test('"main..." is where the branch left main', async () => {
  const folder = repositoryWith({ 'a.c': scaleBy(3) });
  git(folder, 'branch', 'topic');
  change(folder, { 'a.c': scaleBy(4) });
  commitAll(folder);
  git(folder, 'checkout', '-q', 'topic');
  expect((await diffIn(folder, '--base', 'main...')).verdict).toBe('identical');
});

test('compare and asm take their command from a build that is up to date', async () => {
  const source = (body) => `char scale(char x) { return ${body}; }`;
  const folder = repositoryWith(
    { ...PROJECT, Makefile: `${MAKEFILE}CFLAGS += -DK=2\n`, 'scale.c': source('x * K') },
    { 'scale.c': source('x + x') },
  );
  tool(folder, 'make');
  const { builds } = await jsonIn(folder, ['compare', 'scale.c', '--base', 'HEAD', '--no-speed', '--', 'make']);
  expect(builds).toMatchObject([{ target: 'atmega328p', variants: [{}, { behaviour: { verdict: 'identical' } }] }]);
  expect(await jsonIn(folder, ['asm', 'scale.c', '--', 'make'])).toMatchObject({
    target: 'atmega328p',
    flags: ['-Os', '-DK=2'],
  });
  expect(readFileSync(path.join(folder, 'scale.c'), 'utf8')).toBe(source('x + x'));
});
