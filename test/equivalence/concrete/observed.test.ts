import { describe, expect, test } from 'vitest';
import { comparingWith, COMPILERS, outcomeOf } from '../../helpers/comparing.js';

const { behaviours, compareFiles, outcomes } = comparingWith({ budgetDivisor: 3, prove: false });

describe.each(COMPILERS)('what is observed under %s', (compiler) => {
  test('globals, defined here or elsewhere', async () => {
    const source = `
      unsigned hits; extern unsigned gain; extern const uint8_t curve[]; static unsigned last;
      unsigned get_last(void) { return last; }
      void a(uint8_t x) { hits += gain * curve[x]; last ^= x; }
      void same(uint8_t x) { last = x ^ last; hits = hits + curve[x] * gain; }
      void no_gain(uint8_t x) { hits += curve[x]; last ^= x; }
      void forgets(uint8_t x) { hits += gain * curve[x]; }`;
    const functions = ['a', 'same', 'no_gain', 'forgets'];
    expect(await outcomes(source, { compiler, functions })).toEqual({
      same: 'tested',
      no_gain: 'globals',
      forgets: 'globals',
    });
  });

  test('calls of stubs: their order, arguments, buffers and results', async () => {
    const source = `
      void send(const uint8_t *bytes, size_t length); void fetch(int *out); int status(void); void say(const char *format, ...);
      int a(int x) { uint8_t t[2] = {x, x >> 8}; int v; fetch(&v); send(t, 2); say("%d!", v); return status() == 77; }
      int same(int x) { int v; uint8_t t[9]; fetch(&v); t[1] = x >> 8; t[0] = x; send(t, 2); say("%d%c", v, '!'); return !(status() ^ 77); }
      int order(int x) { uint8_t t[2] = {x, x >> 8}; int v; send(t, 2); fetch(&v); say("%d!", v); return status() == 77; }
      int content(int x) { uint8_t t[2] = {x, x >> 7}; int v; fetch(&v); send(t, 2); say("%d!", v); return status() == 77; }
      int format(int x) { uint8_t t[2] = {x, x >> 8}; int v; fetch(&v); send(t, 2); say("%u!", v); return status() == 77; }
      int reply(int x) { uint8_t t[2] = {x, x >> 8}; int v; fetch(&v); send(t, 2); say("%d!", v); status(); return 0; }`;
    const expected = { same: 'tested', order: 'calls', content: 'calls', format: 'calls', reply: 'result' };
    expect(await outcomes(source, { compiler })).toEqual(expected);
  });

  test('printing, by whatever route', async () => {
    const source = `
      #include <stdio.h>
      #include <unistd.h>
      void a(uint8_t x) { printf("v=%d\\n", x); }
      void raw(uint8_t x) { char t[16]; write(1, t, snprintf(t, sizeof t, "v=%d\\n", x)); }
      void pieces(uint8_t x) { putchar('v'); fputs("=", stdout); fprintf(stdout, "%d", x); puts(""); }
      void stream(uint8_t x) { fprintf(x == 77 ? stderr : stdout, "v=%d\\n", x); }
      void newline(uint8_t x) { printf("v=%d", x); }`;
    expect(await outcomes(source, { compiler })).toEqual({
      raw: 'exhaustive',
      pieces: 'exhaustive',
      stream: 'output',
      newline: 'output',
    });
  });

  test('volatile accesses at fixed addresses, with a polling loop that must end', async () => {
    const source = `
      typedef struct { volatile uint32_t control; const volatile uint32_t status; volatile uint32_t data; } Uart;
      #define UART ((Uart *)0x40011000)
      void a(uint8_t c) { while (!(UART->status & 0x80)); UART->data = c; }
      void same(uint8_t c) { uint32_t s; do s = UART->status; while ((s >> 7 & 1) == 0); UART->data = c; }
      void other_bit(uint8_t c) { while (!(UART->status & 0x40)); UART->data = c; }
      void narrow(uint8_t c) { while (!(UART->status & 0x80)); *(volatile uint8_t *)&UART->data = c; }
      void plain(uint8_t c) { while (!(UART->status & 0x80)); *(uint32_t *)&UART->data = c; }`;
    const expected = { same: 'identical', other_bit: 'volatile', narrow: 'volatile', plain: 'volatile' };
    expect(await outcomes(source, { compiler })).toEqual(expected);
  });

  test('volatile globals, bit-fields and parameters', async () => {
    const source = `
      volatile bool ready; volatile struct { unsigned on : 1, mode : 3; } control;
      int a(const volatile int *in) { while (!ready); control.on = 1; control.on = 0; return *in ^ *in; }
      int same(const volatile int *in) { for (;;) if (ready) break; control.on = 1; control.on = 0; int x = *in; return x ^ *in; }
      int one_write(const volatile int *in) { while (!ready); control.on = 0; return *in ^ *in; }
      int one_read(const volatile int *in) { while (!ready); control.on = 1; control.on = 0; return *in & 0; }`;
    expect(await outcomes(source, { compiler })).toEqual({
      same: { gcc: 'tested', clang: 'identical' }[compiler],
      one_write: 'volatile',
      one_read: 'volatile',
    });
  });

  test('undefined behaviour in the candidate differs, even where the machine code is equal', async () => {
    const found = await behaviours(
      `static int at(const int *p, int i) { return p[i]; }
       static const int table[4] = {0, 1, 2, 3};
       int a(int i) { return (int)((unsigned)i + 1); }
       int overflow(int i) { return i + 1; }
       int stack(int i) { int t[4] = {0}; if (i >= 0 && i <= 4) at(t, i); return a(i); }
       int global(int i) { if (i >= 0 && i <= 4) at(table, i); return a(i); }
       int heap(int i) { int *t = calloc(4, sizeof *t); if (i >= 0 && i <= 4) at(t, i); free(t); return a(i); }
       int freed(int i) { int *t = calloc(4, sizeof *t); free(t); if (i == 4) at(t, 0); return a(i); }
       int library(int i) { char t[3]; if (i >= 0 && i <= 4) memset(t, 0, i); return a(i); }`,
      { compiler, functions: ['a', 'overflow', 'stack', 'global', 'heap', 'freed', 'library'] },
    );
    expect(found.overflow.counterexample).toMatchObject({ inputs: { i: '2147483647' }, showsInMeasuredBuild: false });
    expect(found.overflow.counterexample.candidate).toMatch(/signed overflow .*case\.c:4$/);
    for (const name of ['stack', 'global', 'heap', 'freed', 'library']) {
      expect(found[name].counterexample, name).toMatchObject({ aspect: 'undefined', inputs: { i: '4' } });
    }
  });

  test('inputs on which the baseline is undefined are discarded and counted', async () => {
    const { b } = await behaviours(
      `int a(uint8_t x, uint8_t y) { return x / y; }
       int b(uint8_t x, uint8_t y) { return y ? x / y : -1; }`,
      { compiler },
    );
    expect(b).toMatchObject({
      verdict: 'exhaustive',
      inputs: { run: 256 * 255, setAside: [{ reason: 'undefined', count: 256 }] },
    });
  });

  test('the optimised code is run too', async () => {
    const { punned } = await behaviours(
      `__attribute__((noinline)) static int store(int *i, float *f) { *i = 1; *f = 0.0f; return *i; }
       int a(void) { return 0; }
       int punned(void) { int cell; int *volatile p = &cell; return store(&cell, (float *)p); }`,
      { compiler, ignore: ['volatile-locals'] },
    );
    expect(punned.counterexample).toMatchObject({
      baseline: 'returns 0',
      candidate: 'returns 1',
      showsInMeasuredBuild: true,
    });
  });
});

test('crashes, exits and endless loops are findings', async () => {
  const found = await behaviours(
    `int a(uint8_t n) { return n; }
     int traps(uint8_t n) { if (n > 100) __builtin_trap(); return n; }
     int exits(uint8_t n) { if (n > 100) exit(3); return n; }
     int kills(uint8_t n) { if (n > 100) __asm__ volatile("syscall" :: "a"(231), "D"(9)); return n; }
     int spins(uint8_t n) { while (n > 100) {} return n; }
     int recurses(uint8_t n) { return n > 100 ? recurses(n) + recurses(n) : n; }`,
  );
  const aspects = { traps: 'crash', exits: 'ending', kills: 'crash', spins: 'termination', recurses: 'termination' };
  for (const [name, aspect] of Object.entries(aspects)) {
    expect(found[name].counterexample, name).toMatchObject({ aspect, inputs: { n: '101' } });
  }
});

test('a slow candidate is not an endless one', async () => {
  const source = `
    uint64_t a(uint32_t n) { return (uint64_t)n * (n + 1ull) / 2; }
    uint64_t by_loop(uint32_t n) { uint64_t sum = 0; for (uint64_t i = 1; i <= n; i++) sum += i; return sum; }`;
  const { by_loop } = await behaviours(source);
  expect(by_loop).toMatchObject({ verdict: 'tested', inputs: { setAside: [{ reason: 'too-long' }] } });
  expect(await outcomes(source, { functions: ['by_loop', 'a'] })).toEqual({ a: 'tested' });
});

test('a candidate that first fills a large table is only slow', async () => {
  const source = `
    unsigned a(uint32_t x) { return (x & 0x3ffff) * 3; }
    unsigned lazy(uint32_t x) { static unsigned table[1 << 18]; if (!table[1]) for (int i = 0; i < 1 << 18; i++) table[i] = i * 3; return table[x & 0x3ffff]; }`;
  expect(await outcomes(source)).toEqual({ lazy: 'tested' });
});

test('a baseline that never ends differs from a candidate that does', async () => {
  const { b } = await behaviours(
    `int a(int x) { unsigned n = 0; while (x) { n += x & 1; x >>= 1; } return n; }
     int b(int x) { return __builtin_popcount(x); }`,
  );
  expect(b.counterexample).toMatchObject({ aspect: 'termination', inputs: { x: '-1' }, candidate: 'returns 32' });
});

test('state is kept over long call sequences, so a counter that wraps is seen', async () => {
  const found = await behaviours(
    `static uint32_t own_count;
     unsigned a(void) { static uint32_t n; return ++n; }
     unsigned file_static(void) { return ++own_count; }
     unsigned byte(void) { static uint8_t n; return ++n; }`,
  );
  expect(found.file_static.verdict).toBe('identical');
  expect(found.byte.counterexample).toMatchObject({
    earlierCalls: [{ times: 255 }],
    baseline: 'returns 256',
    candidate: 'returns 0',
  });
});

test('a call sequence is shrunk', async () => {
  const { b } = await behaviours(
    `bool a(bool pin) { static uint8_t history; history = history << 1 | pin; return (history & 15) == 15; }
     bool b(bool pin) { static uint8_t streak; streak = pin ? streak + (streak < 9) : 0; return streak > 4; }`,
  );
  expect(b.counterexample).toMatchObject({ earlierCalls: [{ arguments: '1', times: 3 }], arguments: '1' });
});

test('a variable that the baseline never sets excuses the candidate, and not the other way round', async () => {
  const source = `int a(int x) { int r; if (x > 0) r = 1; return r; }\nint b(int x) { return x > 0 ? 1 : 7; }`;
  const { b } = await behaviours(source);
  expect(b).toMatchObject({
    verdict: 'tested',
    inputs: { setAside: [{ example: expect.stringContaining('never set') }] },
  });
  expect(await outcomes(source, { functions: ['b', 'a'] })).toEqual({ a: 'result' });
});

test('a static table that nothing writes is a constant, and a public one is an input', async () => {
  const source = `
    static uint8_t own[4] = {1, 2, 4, 8};
    uint8_t open[4] = {1, 2, 4, 8};
    int a(uint8_t i) { return 1 << (i & 3); }
    int by_own(uint8_t i) { return own[i & 3]; }`;
  expect((await behaviours(source)).by_own.verdict).toBe('exhaustive');
  const { by_own } = await behaviours(source.replace('own[i', 'open[i'));
  expect(by_own.counterexample.notes.join()).toContain('declare it const');
});

test('freeing, errno and reading from a FILE are observed', async () => {
  const source = `
    #include <errno.h>
    #include <stdio.h>
    int a(int *p, FILE *f) { int c = fgetc(f); free(p); errno = EDOM; return c; }
    int same(int *p, FILE *f) { unsigned char c; free(p); int n = fread(&c, 1, 1, f); errno = EDOM; return n ? c : EOF; }
    int leaks(int *p, FILE *f) { errno = EDOM; return fgetc(f); }
    int no_errno(int *p, FILE *f) { free(p); return fgetc(f); }
    int reads_more(int *p, FILE *f) { int c = fgetc(f); fgetc(f); free(p); errno = EDOM; return c; }`;
  expect(await outcomes(source)).toEqual({
    same: 'tested',
    leaks: 'memory',
    no_errno: 'globals',
    reads_more: 'output',
  });
});

test("the user's own write() and the library's rand() and usleep() are stubs", async () => {
  const source = `
    int usleep(unsigned); void write(int reg, int value);
    int a(void) { usleep(5000000); write(1, rand()); return 0; }
    int same(void) { usleep(5000 * 1000); int r = rand(); write(1, r); return 0; }
    int shorter(void) { usleep(500000); write(1, rand()); return 0; }`;
  expect(await outcomes(source)).toEqual({ same: 'identical', shorter: 'calls' });
});

test('what cannot be observed gives unknown, never same', async () => {
  const { b } = await behaviours('void log_it();\nvoid a(int x) { log_it(x); }\nvoid b(int x) { log_it(x ^ 1); }');
  expect(b).toMatchObject({ verdict: 'unknown', reason: expect.stringContaining('no prototype') });

  const { variants } = await compareFiles(
    {
      'old.c': 'static unsigned count; void step(void) { count++; } unsigned get(void) { return count; }',
      'new.c':
        'static unsigned long long ticks; void step(void) { ticks += 2; } unsigned get(void) { return ticks / 2; }',
    },
    { functions: ['step'] },
  );
  expect(outcomeOf(variants[1].behaviour)).toBe('unknown');
});

test('lines that no input reached are named', async () => {
  const { b } = await behaviours(`uint64_t a(uint64_t x) { return x; }
    uint64_t b(uint64_t x) {
      uint64_t h = (x ^ x >> 31) * 0x9e3779b97f4a7c15u;
      if ((h ^ h >> 29) == 0x1234567890abcdefu)
        x++;
      return x;
    }`);
  expect(b).toMatchObject({ verdict: 'unknown', cause: { kind: 'change-not-run' }, unreached: [{ lines: [5] }] });
});
