// Differences that the program cannot show, and those that it can.
import { describe, expect, test } from 'vitest';
import { diffOf, outcomesOf, repositoryWith } from '../../helpers/commits.js';
import { cassayIn } from '../../helpers/projects.js';

const U8 = 'typedef unsigned char u8;\n';
const named = ({ functions }, name) => functions.find((each) => each.name === name);

const wrapping = (body, argument) => `${U8}
  __attribute__((noinline, noclone)) static u8 next(u8 i) { ${body} }
  u8 advance(u8 i) { return next(${argument}); }`;
const [BY_MODULO, BY_TEST] = ['return (i + 1) % 5;', 'return i == 4 ? 0 : i + 1;'];

test('a static function is the same if its callers pass nothing on which it differs', async () => {
  const result = await diffOf({ 'a.c': wrapping(BY_MODULO, 'i & 3') }, { 'a.c': wrapping(BY_TEST, 'i & 3') });
  expect(named(result, 'next')).toMatchObject({ judgedBy: ['advance'], onOtherInputs: { inputs: { i: '5' } } });
  expect(result).toMatchObject({ verdict: 'same', status: 0 });
});

test('it differs if one of them can', async () => {
  const result = await diffOf({ 'a.c': wrapping(BY_MODULO, 'i & 7') }, { 'a.c': wrapping(BY_TEST, 'i & 7') });
  expect(named(result, 'next')).toMatchObject({
    behaviour: { verdict: 'differs' },
    reachability: { kind: 'through-caller', caller: 'advance' },
  });
});

test('or if its address is handed out', async () => {
  const source = (body) => `${wrapping(body, 'i & 3')}\nu8 (*hook)(u8) = next;`;
  expect(outcomesOf(await diffOf({ 'a.c': source(BY_MODULO) }, { 'a.c': source(BY_TEST) })).next).toBe('differs');
});

test('tests of a caller that prove nothing do not excuse a difference', async () => {
  const source = (extra) => `__attribute__((noinline, noclone)) static long weigh(long x) { return x ${extra}; }
    long total(long x) { return weigh(x * 1103515245UL + 12345); }`;
  const result = await diffOf({ 'a.c': source('') }, { 'a.c': source('+ (x == 123456789)') }, '--no-prove');
  expect(named(result, 'weigh').behaviour.verdict).toBe('differs');
});

test('a static function that gains a parameter is judged by its callers', async () => {
  const source = (parameters, body, call) => `${U8}
    __attribute__((noinline, noclone)) static u8 mix(${parameters}) { return ${body}; }
    u8 f(u8 x) { return ${call}; }`;
  const result = await diffOf(
    { 'a.c': source('u8 x', 'x ^ 9', 'mix(x)') },
    { 'a.c': source('u8 x, u8 key', 'x ^ key', 'mix(x, 9)') },
  );
  expect(result.verdict).toBe('same');
  expect(named(result, 'mix').judgedBy).toEqual(['f']);
});

const counter = (limit, step) => `${U8}static u8 count;
  void tick(void) { count = count == ${limit} ? 0 : count + 1; }
  u8 level(void) { return ${step}; }`;

test('a difference in a state that calls can make comes with those calls', async () => {
  const result = await diffOf({ 'a.c': counter(9, 'count / 3') }, { 'a.c': counter(9, 'count / 4') });
  const { reachability, behaviour } = named(result, 'level');
  expect(reachability).toEqual({ kind: 'from-initial-state' });
  const count = behaviour.counterexample.earlierCalls[0].times % 10;
  expect(behaviour.counterexample).toMatchObject({
    earlierCalls: [{ arguments: 'tick()' }],
    arguments: 'level()',
    baseline: `returns ${Math.floor(count / 3)}`,
    candidate: `returns ${Math.floor(count / 4)}`,
  });
});

test('the headline says so where a difference needs a state that no calls made', async () => {
  const folder = repositoryWith({ 'a.c': counter(9, 'count % 16') }, { 'a.c': counter(9, 'count') });
  const { stdout, status } = await cassayIn(folder, ['diff', '--target', 'uno', '--no-speed']);
  expect(stdout.split('\n')[0]).toBe('level differs only in a state that the program was not seen to reach.');
  expect(status).toBe(1);
});

test.each([
  ['x * 3', 'same'],
  ['x * 5', 'differs'],
])('work that moves to another file is followed there: %s', async (body, outcome) => {
  const result = await diffOf(
    { 'a.c': `${U8}u8 f(u8 x) { return x * 3 + 1; }`, 'b.c': U8 },
    {
      'a.c': `${U8}u8 triple(u8);\nu8 f(u8 x) { return triple(x) + 1; }`,
      'b.c': `${U8}u8 triple(u8 x) { return ${body}; }`,
    },
  );
  expect(outcomesOf(result)).toEqual({ f: outcome, triple: 'added' });
});

test('a call of another overload is the same if that overload is', async () => {
  const files = (argument) => ({
    'bus.h': 'void put(int); void put(char);',
    'bus.cpp':
      '#include "bus.h"\nvoid send(char);\nvoid put(char c) { send(c); __builtin_avr_delay_cycles(9); }\nvoid put(int c) { put((char)c); }',
    'a.cpp': `#include "bus.h"\nvoid f() { put(${argument}); __builtin_avr_delay_cycles(9); }`,
  });
  expect(outcomesOf(await diffOf(files('2'), files('(char)2')))).toEqual({ f: 'same' });
});

const endless = (body, more = '') => `${U8}volatile u8 port;
  static u8 percent(u8 raw) { return ${body}; }
  void run(const char *format, ...) { port = percent(port)${more}; }`;

test('a caller that cannot be run takes the verdict of the function that is inlined into it', async () => {
  const result = await diffOf({ 'a.c': endless('raw * 100L / 256') }, { 'a.c': endless('raw * 25u >> 6') });
  expect(named(result, 'run')).toMatchObject({ followsFrom: ['percent'], behaviour: { verdict: 'proved' } });
});

test('but not if it has been edited itself', async () => {
  const result = await diffOf({ 'a.c': endless('raw * 100L / 256') }, { 'a.c': endless('raw * 25u >> 6', ' + 1') });
  expect(outcomesOf(result)).toEqual({ percent: 'same', run: 'unknown' });
});

test('a fix is in the headline', async () => {
  const source = (cast) => `long area(int w, int h) { return ${cast}w * h; }`;
  const folder = repositoryWith({ 'a.c': source('') }, { 'a.c': source('(long)') });
  const { stdout, status } = await cassayIn(folder, ['diff', '--target', 'uno', '--no-speed']);
  const [, w, h] = /fixes an overflow at w = (-?\d+), h = (-?\d+) in area/.exec(stdout.split('\n')[0]);
  // An int has 16 bits on this chip.
  expect(BigInt.asIntN(16, BigInt(w * h))).not.toBe(BigInt(w * h));
  expect(status).toBe(0);
});

test('methods have the names that people write, and options in comments spoil no other function', async () => {
  const source = (shift) => `// cassay: --input n=0..3
    struct Meter { unsigned char sum; unsigned char mean() const; };
    unsigned char Meter::mean() const { return sum >> ${shift}; }`;
  expect(outcomesOf(await diffOf({ 'a.cpp': source(1) }, { 'a.cpp': source(2) }))).toEqual({
    'Meter::mean': 'differs',
  });
});

test('a caller that is only tested is not called the same if its callee differs', async () => {
  const source = (extra) => `long weigh(long x) { return x ${extra}; }
    long total(long x) { return weigh(x * 1103515245UL + 12345); }`;
  const result = await diffOf({ 'a.c': source('') }, { 'a.c': source('+ (x == 123456789)') }, '--no-prove', '-O2');
  expect(outcomesOf(result)).toEqual({ weigh: 'differs', total: 'unknown' });
  expect(named(result, 'total').behaviour.reason).toContain('it calls weigh, which differs');
});

test('a function that has only had a callee inlined is the same, even if it cannot be run', async () => {
  const source = (
    linkage,
  ) => `${U8}${linkage} u8 mix(u8 x) { for (u8 i = 0; i < 5; i++) x = x * 7 + (x >> 3); return x; }
    int sum(int count, ...) { return mix(count); }`;
  const result = await diffOf({ 'a.c': source('__attribute__((noinline))') }, { 'a.c': source('static') });
  expect(named(result, 'sum')).toMatchObject({ behaviour: { verdict: 'proved' }, followsFrom: [] });
});

test('a new table that lacks only const keeps its values', async () => {
  const result = await diffOf(
    { 'a.c': `${U8}u8 twice(u8 i) { return 2 * (i & 3); }` },
    { 'a.c': `${U8}u8 doubles[] = {0, 2, 4, 6}; u8 twice(u8 i) { return doubles[i & 3]; }` },
  );
  expect(outcomesOf(result)).toEqual({ twice: 'same' });
});

test('but not if another function writes it', async () => {
  const result = await diffOf(
    { 'a.c': `${U8}u8 twice(u8 i) { return 2 * (i & 3); }` },
    {
      'a.c': `${U8}u8 doubles[] = {0, 2, 4, 6}; u8 twice(u8 i) { return doubles[i & 3]; }
        void set(u8 x) { doubles[1] = x; }`,
    },
  );
  expect(outcomesOf(result).twice).toBe('differs');
});

test('a global in a register is no input, so nothing is called the same on its account', async () => {
  const source = (address) => `register unsigned at asm("r4"); int is_last(void) { return at == ${address}; }`;
  expect(outcomesOf(await diffOf({ 'a.c': source(0x19ba) }, { 'a.c': source(0x19bc) }))).toEqual({
    is_last: 'unknown',
  });
});

test('a new guard in a callee is no gap in a caller that cannot reach it', async () => {
  const source = (guard, result) => `__attribute__((noinline)) int count(const int *p) { ${guard} return *p; }
    int twice(long k) { int x = k % 1000; return ${result}; }`;
  const result = await diffOf(
    { 'a.c': source('', '2 * count(&x)') },
    { 'a.c': source('if (!p) return -1;', 'count(&x) + count(&x)') },
    '--no-prove',
    '-O0',
  );
  expect(outcomesOf(result)).toEqual({ count: 'same', twice: 'same' });
});

describe.each(['static', ''])('%s variables that have moved into a struct', (linkage) => {
  const apart = `${U8}${linkage} u8 sum, count;
    void add(u8 x) { sum += x; count++; }
    u8 mean(void) { return count ? sum / count : 0; }`;
  const together = (step) => `${U8}${linkage} struct { u8 n, total; } state;
    void add(u8 x) { state.total += x; state.n += ${step}; }
    u8 mean(void) { return state.n ? state.total / state.n : 0; }`;

  test('are compared through sequences of calls', async () => {
    const result = await diffOf({ 'a.c': apart }, { 'a.c': together(1) });
    expect(outcomesOf(result)).toEqual({ add: 'same', mean: 'same' });
    expect(named(result, 'add').judgedInSequences).toEqual(['add', 'mean']);
  });

  test('which show a slip', async () => {
    const { behaviour } = named(await diffOf({ 'a.c': apart }, { 'a.c': together(2) }), 'add');
    expect(behaviour.counterexample).toMatchObject({ arguments: 'mean()', aspect: 'result' });
  });
});

test('the headline says so where a difference needs pointers that overlap', async () => {
  const source = (body) => `${U8}void swap(u8 *a, u8 *b) { ${body} }`;
  const folder = repositoryWith(
    { 'a.c': source('u8 t = *a; *a = *b; *b = t;') },
    { 'a.c': source('*a ^= *b; *b ^= *a; *a ^= *b;') },
  );
  const { stdout } = await cassayIn(folder, ['diff', '--target', 'uno', '--no-speed']);
  expect(stdout.split('\n')[0]).toBe('swap differs only if pointers overlap.');
});
