// Changes that no function shows, since the linker or the start-up code gives them their effect.
import { expect, test } from 'vitest';
import { diffIn, repositoryWith } from '../../helpers/commits.js';

const CC = 'avr-gcc -mmcu=atmega328p -Os';
const build = (objects = '*.o', before = 'true') => `${CC} -c *.c && ${before} && ${CC} ${objects} -o fw.elf`;
const main = (declarations, result) => `#include <stdlib.h>\n${declarations}\nint main(void) { return ${result}; }`;
const weak = (value) => `__attribute__((weak)) int f(void) { return ${value}; }`;
const constructors = (priority) => `volatile int x;
  __attribute__((constructor(${priority}))) static void one(void) { x = 1; }
  __attribute__((constructor(102))) static void two(void) { x = 2; }`;
const entry = (name) => `__attribute__((used, section(".table"))) static const char ${name} = '${name}';`;
const alias = (target) =>
  `int low(void) { return 1; } int high(void) { return 2; } int f(void) __attribute__((alias("${target}")));`;
const HANDLER = '#include <avr/interrupt.h>\nISR(INT0_vect) { PORTB = 1; }';
const CALLS_F = main('int f(void);', 'f()');

function diffOfBuild(before, after) {
  const folder = repositoryWith({ 'build.sh': build(), 'main.c': main('', '0'), ...before }, after);
  return diffIn(folder, '--', 'sh', 'build.sh');
}

test.each([
  [
    'a variable overrides a weak one',
    { 'main.c': main('__attribute__((weak)) int baud = 1;', 'baud') },
    { 'a.c': 'int baud = 2;' },
  ],
  [
    'a function meets a weak reference',
    { 'main.c': main('__attribute__((weak)) int f(void);', 'f ? f() : 0') },
    { 'a.c': 'int f(void) { return 1; }' },
  ],
  ["a function takes the library's place", { 'main.c': main('', 'rand()') }, { 'a.c': 'int rand(void) { return 4; }' }],
  [
    'a shared variable becomes static',
    {
      'main.c': main('volatile int v = 1; int f(void);', 'f()'),
      'a.c': 'extern volatile int v; int f(void) { return v; }',
    },
    { 'a.c': 'static volatile int v; int f(void) { return v; }' },
  ],
  [
    'a function leaves its static behind',
    { 'a.c': 'static int s; void set(int x) { s = x; } int get(void) { return s; }', 'b.c': 'char b;' },
    {
      'a.c': 'static int s; void set(int x) { s = x; }',
      'b.c': 'char b; static int s; int get(void) { return s; } void clear(void) { s = 1; }',
    },
  ],
  ['an alias gets another target', { 'main.c': CALLS_F, 'a.c': alias('low') }, { 'a.c': alias('high') }],
  [
    'another object is linked',
    { 'main.c': CALLS_F, 'a.c': weak(1), 'b.c': weak(2), 'build.sh': build('main.o a.o') },
    { 'build.sh': build('main.o b.o') },
  ],
  [
    'a rename lets another weak function win',
    { 'main.c': CALLS_F, 'a.c': weak(1), 'b.c': weak(2) },
    { 'a.c': null, 'z.c': weak(1) },
  ],
  ['a handler moves into an archive', { 'z.c': HANDLER }, { 'build.sh': build('main.o z.a', 'avr-ar r z.a z.o') }],
  ['entries of a table change places', { 'a.c': entry('a') + entry('b') }, { 'a.c': entry('b') + entry('a') }],
  [
    'start-up code is removed',
    { 'a.c': '__attribute__((naked, used, section(".init3"))) static void early(void) { asm("wdr"); }' },
    { 'a.c': '' },
  ],
  [
    'a file that is included as bytes changes',
    { 'a.c': 'asm(".section .rodata\\n.global blob\\nblob: .incbin \\"blob.bin\\"\\n.text");', 'blob.bin': 'a' },
    { 'blob.bin': 'b' },
  ],
  [
    'a generated file that is included as bytes changes',
    {
      'a.c': 'asm(".section .rodata\\n.global blob\\nblob: .incbin \\"" "made.bin" "\\"\\n.text");',
      'build.sh': `cp blob.txt made.bin && ${CC} -c *.c`,
      'blob.txt': 'a',
    },
    { 'blob.txt': 'b' },
  ],
])('there is no verdict if %s', async (_, before, after) => {
  expect((await diffOfBuild(before, after)).verdict).toBe('unknown');
});

test('nor if constructors run in another order', async () => {
  const folder = repositoryWith({ 'a.c': constructors(101) }, { 'a.c': constructors(103) });
  expect((await diffIn(folder, '--target', 'cortex-m3')).verdict).toBe('unknown');
});

const packet = (members) => `const struct { char ${members}; } v = {.size = 18, .kind = 1};`;

test.each([
  ['char v[64];', 'char v[16];', 'v has 16 elements, and had 64'],
  [
    'char v[64] __attribute__((aligned(64)));',
    'char v[64] __attribute__((aligned(4)));',
    'v is aligned to 4 bytes, and was to 64',
  ],
  [
    'const char v[] __attribute__((progmem)) = {1};',
    'const char v[] = {1};',
    'v is in the usual section, and was in PROGMEM',
  ],
  [packet('size, kind'), packet('kind, size'), 'v is laid out differently'],
])('other files can tell if %s changes', async (before, after, difference) => {
  expect((await diffOfBuild({ 'a.c': before }, { 'a.c': after })).variables).toMatchObject([{ difference }]);
});

test('plain files may be linked in another order, and a public function may become static', async () => {
  const source = (linkage) => `${linkage} int half(int x) { return x >> 1; }\nint f(void) { return half(8); }\n`;
  const files = { 'main.c': CALLS_F, 'a.c': 'int g(void) { return 1; }\n', 'b.c': source('') };
  const result = await diffOfBuild(files, { 'a.c': null, 'z.c': files['a.c'], 'b.c': source('static') });
  expect(result).toMatchObject({ status: 0, unchecked: [] });
});
