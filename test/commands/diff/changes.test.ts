// Which functions and variables a change touches.
import { expect, test } from 'vitest';
import { diffIn, diffOf, outcomesOf, PROJECT, repositoryWith, scaleBy } from '../../helpers/commits.js';

const U8 = 'typedef unsigned char u8;\n';

test('a macro in a header changes the functions that use it, and no other', async () => {
  const source = `${U8}#include "limit.h"
    u8 clamp(u8 x) { return x > LIMIT ? LIMIT : x; }
    u8 flip(u8 x) { return x ^ 5; }`;
  const result = await diffOf(
    { 'a.c': source, 'inc/limit.h': '#define LIMIT 200' },
    { 'inc/limit.h': '#define LIMIT 201' },
  );
  expect(outcomesOf(result)).toEqual({ clamp: 'differs' });
  expect(result.functions[0]).toMatchObject({
    file: 'a.c',
    line: 3,
    behaviour: { counterexample: { inputs: { x: '201' } } },
  });
  expect(result.status).toBe(1);
});

test('an inline function of a header is listed once, beside each function that it is inlined into', async () => {
  const header = (body) => `${U8}static inline u8 triple(u8 x) { ${body} }`;
  const user = (name) => `#include "t.h"\nu8 ${name}(u8 x) { return triple(x) + 1; }`;
  const files = { 't.h': header('return x * 3;'), 'a.c': user('a'), 'b.c': user('b') };
  const result = await diffOf(files, { 't.h': header('return x == 9 ? 0 : x * 3;') });
  expect(result.functions.map(({ name, file, isInlined }) => [name, file, isInlined])).toEqual([
    ['a', 'a.c', false],
    ['b', 'b.c', false],
    ['triple', 't.h', true],
  ]);
  expect(Object.values(outcomesOf(result))).toEqual(['differs', 'differs', 'differs']);
});

test("a header of the project is looked into, even if it calls itself the system's", async () => {
  const files = (limit) => ({
    'all.h': '#pragma GCC system_header\n#include "clamp.h"',
    'clamp.h': `static inline int clamp(int x) { return x > ${limit} ? 0 : x; }`,
    'a.c': '#include "all.h"\nint f(int x) { return clamp(x); }',
  });
  expect(outcomesOf(await diffOf(files(5), files(6)))).toEqual({ clamp: 'differs', f: 'differs' });
});

test('comments, moved lines, a renamed file and renamed statics are no change', async () => {
  const source = (helper, counter, above) => `${above}#include <assert.h>
    void note(const char *file, int line);
    static int ${counter};
    __attribute__((noinline)) static int ${helper}(int x) { return x + ${counter}++; }
    int step(int x) {
      if (x < 0) note(__FILE__, __LINE__);
      if (x > 9) note(__TIME__, __LINE__);
      return ${helper}(x) + ${helper}(1);
    }
    int other(int x) { return x + 1; }
    int another(int x) { return x + 2; }\n`;
  const result = await diffOf(
    { 'a.c': source('add', 'count', '') },
    { 'a.c': null, 'b.c': source('plus', 'total', '// New.\n\n') },
  );
  expect(result).toMatchObject({ verdict: 'identical', functions: [], status: 0 });
});

test('a renamed class whose methods are inline is no change', async () => {
  const source = (name) => `struct ${name} { int n; __attribute__((noinline)) int next() { return n++; } };
    int twice(int n) { ${name} c = {n}; return c.next() + c.next(); }`;
  expect((await diffOf({ 'a.cpp': source('Counter') }, { 'a.cpp': source('Tally') })).functions).toEqual([]);
});

test('a number that happens to be its line is still a change', async () => {
  const result = await diffOf({ 'a.c': 'int f(void) { return 1; }' }, { 'a.c': '\nint f(void) { return 2; }' });
  expect(outcomesOf(result)).toEqual({ f: 'differs' });
});

test('functions that swap their statics have changed', async () => {
  const source = (first, second) => `static char a, b;
    void set(char x) { a = x; b = x + 1; }
    char first(void) { return ${first}; }
    char second(void) { return ${second}; }`;
  const result = await diffOf({ 'a.c': source('a', 'b') }, { 'a.c': source('b', 'a') });
  expect(outcomesOf(result)).toEqual({ first: 'differs', second: 'differs' });
});

test('functions are added, removed and moved between files', async () => {
  const moved = 'char moved(char x) { return x + 7; }\n';
  const result = await diffOf(
    { 'a.c': `${moved}char gone(char x) { return x; }\nchar stays(void) { return 1; }\n`, 'b.c': 'char b;\n' },
    {
      'a.c': 'char stays(void) { return 1; }\n',
      'b.c': `char b;\n${moved}`,
      'c.c': 'long fresh(long x) { return -x; }',
    },
  );
  expect(outcomesOf(result)).toEqual({ gone: 'removed', fresh: 'added' });
  expect(result.status).toBe(0);
});

test('a new interrupt handler is never called harmless', async () => {
  const source = '#include <avr/interrupt.h>\nvolatile char ticks;\n';
  const result = await diffOf({ 'a.c': source }, { 'a.c': `${source}ISR(TIMER0_OVF_vect) { ticks++; }` });
  expect(outcomesOf(result)).toEqual({ __vector_16: 'unknown' });
  expect(result.status).toBe(2);
});

test('a table in one file changes the function that reads it in another', async () => {
  const files = {
    'table.c': 'const char gains[4] = {1, 2, 7, 9};',
    'use.c': 'extern const char gains[4];\nchar gain(char i) { return gains[i & 3]; }\nchar none(void) { return 0; }',
  };
  const result = await diffOf(files, { 'table.c': 'const char gains[4] = {1, 2, 8, 9};' });
  expect(result.variables).toEqual([
    { name: 'gains', file: 'table.c', line: 1, change: 'changed', difference: 'gains[2] is 8, and was 7' },
  ]);
  expect(outcomesOf(result)).toEqual({ gain: 'differs' });
  expect(result.functions[0].linkedWith).toEqual(['table.c']);
});

test.each([
  [
    'a member',
    'struct { char a; float b; } v = {1, 2.5f};',
    'struct { char a; float b; } v = {1, 3.5f};',
    'v.b is 3.5f, and was 2.5f',
  ],
  ['a string', 'const char *v = "on";', 'const char *v = "off";', 'v is "off", and was "on"'],
  ['a length', 'const int v[] = {1, 2};', 'const int v[] = {1, 2, 3};', 'v has 3 elements, and had 2'],
  [
    'a handler',
    'void f(void), g(void), (*v)(void) = f;',
    'void f(void), g(void), (*v)(void) = g;',
    'v is the address of g, and was the address of f',
  ],
  [
    'nothing, for a new member',
    'struct { char a; } v = {.a = 1};',
    'struct { int fresh; char a; } v = {.a = 1};',
    undefined,
  ],
  ['nothing, for a larger buffer', 'char v[8];', 'char v[16];', undefined],
])('an initial value changes in %s', async (_, before, after, difference) => {
  const result = await diffOf({ 'a.c': before }, { 'a.c': after });
  expect(result.variables.map((each) => each.difference)).toEqual(difference ? [difference] : []);
  expect(result.status).toBe(difference ? 1 : 0);
});

test('a variable that moves to another file keeps its value, or else that is reported', async () => {
  const moved = (value) =>
    diffOf({ 'a.c': 'int gain = 3;', 'b.c': 'char b;' }, { 'a.c': '', 'b.c': `char b; int gain = ${value};` });
  expect((await moved(3)).verdict).toBe('identical');
  expect((await moved(4)).variables).toMatchObject([{ file: 'b.c', difference: 'gain is 4, and was 3' }]);
});

test('a change is seen in a source that the build deletes, and in an object that it overwrites', async () => {
  const compile = 'avr-gcc -mmcu=atmega328p -Os -c';
  const folder = repositoryWith(
    { 'a.txt': scaleBy(3), 'b.c': scaleBy(3), 'c.c': 'int c;' },
    { 'a.txt': scaleBy(4), 'b.c': scaleBy(4) },
  );
  const build = `cp a.txt a.c && ${compile} a.c && rm a.c && ${compile} b.c -o x.o && ${compile} c.c -o x.o`;
  const result = await diffIn(folder, '--', 'sh', '-c', build);
  expect(result).toMatchObject({ functions: [{ file: 'b.c' }], unchecked: [{ file: 'a.c' }] });
});

test('a new override is a change, although no existing function has changed', async () => {
  const source = (more) => `struct Base { virtual int rate(); virtual void tick(); };
    struct Fast : Base { void tick(); ${more} };
    void Fast::tick() {}`;
  const result = await diffOf({ 'a.cpp': source('') }, { 'a.cpp': source('int rate() { return 2; }') });
  expect(result.variables).toMatchObject([{ difference: 'a virtual call runs Fast::rate(), and ran Base::rate()' }]);
});

test('what cannot be compared is named, and is never called the same', async () => {
  const objects = (pin) => `struct Led { Led(int); }; Led led(${pin});`;
  const assembly = (register) => `.text\n.global twice\ntwice: lsl ${register}\nret\n`;
  const result = await diffOf(
    { 'a.cpp': objects(1), 'b.S': assembly('r24'), 'c.c': 'int c;', 'd.c': 'asm(".text\\nnop");' },
    { 'a.cpp': objects(2), 'b.S': assembly('r22'), 'c.c': '#include "missing.h"', 'd.c': 'asm(".text\\nsei");' },
  );
  expect(result.unchecked.map(({ file }) => file).sort()).toEqual(['a.cpp', 'b.S', 'c.c', 'd.c']);
  expect(result).toMatchObject({ verdict: 'unknown', status: 2 });
});

test('a change that the build leaves out is named', async () => {
  const header = (value) => `static inline int spare(void) { return ${value}; }\n`;
  const folder = repositoryWith(
    { ...PROJECT, 'scale.c': `#include "spare.h"\n${scaleBy(3)}`, 'spare.h': header(1), 'other/board.c': 'int a;' },
    { 'spare.h': header(2), 'other/board.c': 'int b;' },
  );
  const result = await diffIn(folder, '--', 'make');
  expect(result).toMatchObject({ verdict: 'identical', notBuilt: { files: ['other/board.c'] } });
});

test('other flags for the linker leave the verdict open', async () => {
  const folder = repositoryWith(PROJECT, {
    Makefile: PROJECT.Makefile.replace('$^', '$^ -Wl,--section-start=.text=0x7000'),
  });
  const result = await diffIn(folder, '--', 'make');
  expect(result).toMatchObject({ verdict: 'unknown', unchecked: [{ file: 'fw.elf' }] });
});
