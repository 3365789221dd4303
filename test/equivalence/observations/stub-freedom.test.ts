import { describe, expect, test } from 'vitest';
import { comparingWith, outcomeOf } from '../../helpers/comparing.js';

const { behaviours, compareFiles, outcomes } = comparingWith({ budgetDivisor: 10, prove: false });
const BUILDS = [{}, { compiler: 'clang' }, { target: 'cortex-m3' }, { target: 'atmega328p' }];
const SAME = expect.stringMatching(/^(tested|identical)$/);

describe('a stub changes what it is handed', () => {
  const TANK = `struct tank { const char *name; unsigned char on : 1, low : 1; unsigned level; };
    void pump(struct tank *t), show(const struct tank *t);
    unsigned a(struct tank *t) { show(t); unsigned before = t->level; pump(t); return before - t->level + t->low; }
    unsigned stale(struct tank *t) { show(t); pump(t); return t->low; }
    unsigned early(struct tank *t) { unsigned before = t->level; show(t); pump(t); return t->low + before - t->level; }`;

  test.each(BUILDS)('the numbers in a struct with pointers, unless it is const: %o', async (options) => {
    const { stale, early } = await behaviours(TANK, options);
    expect(stale.counterexample).toMatchObject({ aspect: 'result', observation: 'stub-writes' });
    expect(stale.counterexample.setup.join('\n')).toMatch(/pump\(\) sets \{.*\.level = \d/);
    expect(early.verdict).toBe('tested');
  });

  test('--ignore stub-writes switches that off', async () => {
    expect(await outcomes(TANK, { ignore: ['stub-writes'] })).toEqual({ stale: 'tested', early: 'tested' });
  });

  test.each(BUILDS)('a local behind a void pointer: %o', async (options) => {
    const found = await outcomes(
      `void receive(int queue, void *item);
       int a(void) { uint8_t item = 0; receive(1, &item); return item == 7; }
       int other(void) { uint8_t item = 0; receive(1, &item); return item == 8; }
       int same(void) { uint8_t item = 0; receive(1, &item); return !(item - 7); }`,
      options,
    );
    expect(found).toEqual({ other: 'result', same: SAME });
  });

  test.each(BUILDS)('it reads and writes the locals that a struct points at: %o', async (options) => {
    const found = await outcomes(
      `struct part { uint8_t *bytes; size_t length; };
       struct transfer { const struct part *parts; size_t count; };
       void exchange(const struct transfer *t);
       #define F(name, second, read) int name(uint8_t v) { \\
         uint8_t tx[2] = {1, second}, rx[2] = {0}; \\
         struct part parts[2] = {{tx, 2}, {rx, 2}}; struct transfer t = {parts, 2}; exchange(&t); return read; }
       F(a, v + v, rx[0]) F(sent, v, rx[0]) F(received, v + v, rx[1]) F(same, 2 * v, *rx)`,
      { ...options, functions: ['a', 'sent', 'received', 'same'] },
    );
    expect(found).toEqual({ sent: 'calls', received: 'result', same: SAME });
  });
});

test.each([{}, { target: 'cortex-m0plus' }])(
  'a stub gives one value for long, and then another: %o',
  async (options) => {
    const { b } = await behaviours(
      `uint8_t next(void);
     int a(void) { int n = 0; while (n < 100 && next() == 0xff) n++; return n; }
     int b(void) { int n = 0; while (n < 100 && next() == 0xff) n++; return n > 80 ? 100 : n; }`,
      { ...options, budgetDivisor: 1 },
    );
    expect(b.counterexample.setup.join()).toMatch(/next\(\) returns 255 \(81 times\), then 0/);
  },
);

describe('variable arguments', () => {
  test.each([...BUILDS, { language: 'cpp' }, { language: 'cpp', compiler: 'clang' }])(
    'are compared by the types at the call: %o',
    async (options) => {
      const found = await outcomes(
        `void report(int id, ...); int tick(void);
         #define F(name, ...) void name(uint8_t x) { char text[2] = {(char)(x | 1), 0}; report(1); report(2, tick(), __VA_ARGS__); }
         F(a, x * 2, 1.5f, "on", text, (long long)x)
         F(same, x + x, 1.5, "o" "n", &text[0], x + 0LL)
         F(number, x * 3, 1.5f, "on", text, (long long)x)
         F(fraction, x * 2, 2.5f, "on", text, (long long)x)
         F(literal, x * 2, 1.5f, "off", text, (long long)x)
         F(local, x * 2, 1.5f, "on", text + 1, (long long)x)
         F(narrow, x * 2, 1.5f, "on", text, x)
         F(fewer, x * 2, 1.5f, "on", text)`,
        options,
      );
      const differing = ['number', 'fraction', 'literal', 'local', 'narrow', 'fewer'].map((name) => [name, 'calls']);
      expect(found).toEqual({ same: SAME, ...Object.fromEntries(differing) });
    },
  );

  test('may be written through, and need not follow a text that is no format', async () => {
    const found = await outcomes(
      `int control(int request, ...); void pack(const char *layout, ...);
       int a(int v) { int n = 0; control(3, &n); pack("I", v); return n > 4; }
       int result(int v) { int n = 0; control(3, &n); pack("I", v); return n > 5; }
       int packed(int v) { int n = 0; control(3, &n); pack("I", ~v); return n > 4; }`,
      { budgetDivisor: 1 },
    );
    expect(found).toEqual({ result: 'result', packed: 'calls' });
  });

  test('give no verdict if one is a struct', async () => {
    const { b } = await behaviours(
      `struct pair { int x, y; }; void report(int id, ...);
       void a(int v) { struct pair p = {v, 1}; report(1, p); }
       void b(int v) { struct pair p = {v, 2}; report(1, p); }`,
    );
    expect(b.cause).toMatchObject({ kind: 'incomparable' });
  });
});

test.each([{}, { target: 'cortex-m3' }])('a local packet of chars goes on past a NUL: %o', async (options) => {
  const found = await behaviours(
    `void send(const char *frame);
     #define F(name, last, spare) void name(uint8_t v) { \\
       char frame[4] = {2, 0, last, 3}, digit[4] spare; digit[0] = '0' + v % 10; digit[1] = 0; send(frame); send(digit); }
     F(a, v, = "abc") F(payload, v + 1, = "abc") F(text, v, )`,
    options,
  );
  expect(found.payload.counterexample).toMatchObject({ aspect: 'calls', observation: 'bytes-after-nul' });
  expect(outcomeOf(found.text)).toMatch(/^(tested|exhaustive)$/);
});

test('a stub stops at the end of a local array on an AVR too', async () => {
  const found = await outcomes(
    `void fetch(uint8_t *to, uint8_t length), show(const uint8_t *from, uint8_t length);
     uint8_t a(uint8_t n, uint8_t v) { uint8_t bytes[4] = {0}; fetch(bytes, n & 7); show(bytes, n & 7); return v; }
     uint8_t b(uint8_t n, uint8_t v) { uint8_t w = ~v, bytes[4] = {0}; fetch(bytes, n % 8); show(bytes, n % 8); return 255 - w; }`,
    { target: 'atmega328p' },
  );
  expect(found).toEqual({ b: SAME });
});

test.each([{}, { target: 'cortex-m3' }])(
  'a stub changes a global where the baseline expects it to: %o',
  async (options) => {
    const declarations = 'extern unsigned position; void step(void);';
    const expecting = await outcomes(
      `${declarations}
     unsigned a(void) { unsigned start = position; step(); return position - start; }
     unsigned dropped(void) { step(); return 0; }
     unsigned same(void) { unsigned first = position; step(); unsigned last = position; return last - first; }`,
      options,
    );
    expect(expecting).toEqual({ dropped: 'result', same: SAME });
    const unaware = await outcomes(
      `${declarations}
     unsigned a(void) { if (position > 9) step(); return position; }
     unsigned cached(void) { unsigned p = position; if (p > 9) step(); return p; }`,
      options,
    );
    expect(unaware).toEqual({ cached: SAME });
  },
);

describe('a port with callbacks', () => {
  const PORT = `struct port { uint8_t frame[40]; uint8_t at; int (*read)(uint8_t *to, uint16_t count); };\n`;

  test.each(BUILDS)('reads as many bytes as it is asked for, and says so: %o', async (options) => {
    const version = (name, last) =>
      `int ${name}(struct port *p, uint16_t size) {
         if (size < 20 || size > 40 || p->read(p->frame, size) != size || p->read(p->frame, size - 9) != size - 9) return -1;
         return p->frame[${last}];
       }`;
    const { b } = await behaviours(`${PORT}${version('a', 'size - 1')}\n${version('b', 'size - 2')}`, options);
    expect(b.counterexample.aspect).toBe('result');
  });

  test.each(BUILDS)('is the same in two files, wherever the callbacks lie in each: %o', async (options) => {
    const source = (more) =>
      `struct port { uint8_t frame[8]; void (*flush)(void *); };
       ${more} void send(struct port *p) { p->frame[0] = 1; p->flush(p->frame); ${more && 'spin(3);'} }`;
    const spin = '__attribute__((noinline)) static int spin(int n) { return n ? 3 * spin(n - 1) + n : 0; }';
    const files = { 'a.c': source(''), 'b.c': source(spin) };
    const { variants } = await compareFiles(files, { ...options, functions: ['send'] });
    expect(variants[1].behaviour.verdict).toEqual(SAME);
  });
});
