import { describe, expect, test } from 'vitest';
import { comparingWith } from '../../helpers/comparing.js';

const { behaviours, outcomes } = comparingWith({ budgetDivisor: 10 });

describe('what a stub is handed', () => {
  test.each([{}, { target: 'atmega328p' }])('an array of structs, as far as its count says: %o', async (options) => {
    const found = await outcomes(
      `struct rgb { uint8_t r, g, b; };
       void strip_write(const struct rgb *leds, unsigned count);
       void a(uint32_t v) { struct rgb led[5] = {{v}, {v}, {v}, {v}, {v}}; strip_write(led, 4); }
       void fourth(uint32_t v) { struct rgb led[5] = {{v}, {v}, {v}, {0}, {v}}; strip_write(led, 4); }
       void fifth(uint32_t v) { struct rgb led[5] = {{v}, {v}, {v}, {v}, {0}}; strip_write(led, 4); }`,
      options,
    );
    expect(found).toEqual({ fourth: 'calls', fifth: 'proved' });
  });

  test.each([{ compiler: 'clang' }, { target: 'cortex-m0plus' }])('a header and its size: %o', async (options) => {
    const found = await outcomes(
      `struct hdr { uint32_t type, len; };
       struct msg { struct hdr h; uint32_t value, spare; };
       void send(const struct hdr *h, size_t size);
       void a(uint32_t v) { struct msg m = {{1, 4}, v, v}; send(&m.h, offsetof(struct msg, spare)); }
       void value(uint32_t v) { struct msg m = {{1, 4}, 0, v}; send(&m.h, 12); }
       void spare(uint32_t v) { struct msg m = {{1, 4}, v, 0}; send(&m.h, 12); }`,
      options,
    );
    expect(found).toEqual({ value: 'calls', spare: 'proved' });
  });

  test('a size times a count, a length in bytes, and a header that holds its own length', async () => {
    const found = await outcomes(
      `struct hdr { uint8_t type, len; };
       struct msg { struct hdr h; uint8_t value; };
       void store(const void *items, size_t size, size_t count), play(const uint16_t *s, size_t bytes);
       void post(const struct hdr *h);
       static void all(uint16_t second, uint16_t third, uint8_t value) {
         uint16_t items[2] = {0, second}, samples[3] = {0, 0, third};
         struct msg m = {{1, 1}, value};
         store(items, 2, 2), play(samples, 4), post(&m.h);
       }
       void a(uint16_t v) { all(v, v, v); }
       void product(uint16_t v) { all(0, v, v); }
       void bytes(uint16_t v) { all(v, 0, v); }
       void own(uint16_t v) { all(v, v, 0); }`,
      { functions: ['a', 'product', 'bytes', 'own'] },
    );
    expect(found).toEqual({ product: 'calls', bytes: 'proved', own: 'calls' });
  });

  test('a stub fills all the structs that it is handed', async () => {
    const found = await outcomes(
      `struct point { int16_t x, y; };
       void sample(struct point *out, int n);
       int a(void) { struct point p[3] = {{0}}; sample(p, 3); return p[2].x; }
       int b(void) { struct point p[3] = {{0}}; sample(p, 3); return p[2].y; }`,
    );
    expect(found).toEqual({ b: 'result' });
  });
});

describe('attributes of a stub', () => {
  test.each([{}, { compiler: 'clang' }, { target: 'atmega328p' }])('const, pure, noreturn: %o', async (options) => {
    const found = await outcomes(
      `uint8_t curve(int x) __attribute__((const));
       __attribute__((pure)) uint8_t level(void);
       _Noreturn void panic(int code);
       void step(void);
       int a(int x) { if (x == 3) panic(1); int r = curve(x) + curve(x) + level(); step(); return r + level(); }
       int once(int x) { int c = curve(x), l = level(); if (x == 3) panic(1); step(); return 2 * c + l + level(); }
       int other(int x) { if (x == 3) panic(1); int r = curve(x) + curve(x ^ 1) + level(); step(); return r + level(); }
       int stale(int x) { if (x == 3) panic(1); int r = 2 * curve(x) + 2 * level(); step(); return r; }`,
      options,
    );
    expect(found).toEqual({ once: 'proved', other: 'result', stale: 'result' });
  });

  test('a pure stub depends on what its pointers lead to', async () => {
    const found = await outcomes(
      `[[gnu::pure]] uint8_t sum(const uint8_t *bytes, size_t n);
       int a(uint8_t x) { uint8_t v[2] = {x, 0}; int r = sum(v, 2) + sum(v, 2); v[1] = 1; return r + sum(v, 2); }
       int once(uint8_t x) { uint8_t v[2] = {x, 0}; int r = 2 * sum(v, 2); v[1] = 1; return r + sum(v, 2); }
       int stale(uint8_t x) { uint8_t v[2] = {x, 0}; return 3 * sum(v, 2); }`,
      { language: 'cpp', flags: ['-O0'] },
    );
    expect(found).toEqual({ once: 'tested', stale: 'result' });
  });
});

describe('output that is never flushed', () => {
  const source = `#include <stdio.h>
    void step(void);
    void a(char c) { putchar(c); if (c & 1) step(); exit(1); }
    void lost(char c) { putchar(c); if (c & 1) step(); if (c & 1) fflush(stdout); _Exit(1); }
    void lost_later(char c) { putchar(c); if (c & 1) step(); else fflush(stdout); _Exit(1); }
    void flushed(char c) { putchar(c); if (c & 1) step(); fflush(stdout); _Exit(1); }`;

  test('is lost', async () => {
    const { lost, lost_later, flushed } = await behaviours(source, { prove: false });
    expect(lost.counterexample.observation).toBe('unflushed-output');
    expect(lost_later.counterexample.observation).toBe('unflushed-output');
    expect(flushed.verdict).toBe('exhaustive');
  });

  test('can be ignored', async () => {
    const found = await outcomes(source, { prove: false, ignore: ['unflushed-output'] });
    expect(found).toEqual({ lost: 'exhaustive', lost_later: 'exhaustive', flushed: 'exhaustive' });
  });
});

test.each([
  [
    'struct cfg { int id, mode; }; void init(const struct cfg *c, size_t size);',
    'struct cfg c = {1, LAST}; init(&c, sizeof(int));',
  ],
  ['void put(const uint16_t *words, size_t length);', 'uint16_t w[4] = {1, 2, 3, LAST}; put(w, sizeof w >> 1);'],
])('a sizeof beside a pointer does not hide the end of the object: %s', async (declarations, body) => {
  const version = (name, last) => `void ${name}(void) { ${body.replace('LAST', last)} }`;
  const { b } = await behaviours([declarations, version('a', 4), version('b', 5)].join('\n'), { budgetDivisor: 8 });
  expect(b.counterexample.aspect).toBe('calls');
});

test.each([
  [
    'words that a count stands for',
    'void put(const void *, unsigned num_words);',
    'uint32_t b[2] = {7, V}; put(b, 2);',
  ],
  ['the event behind its base', 'void put(const struct head *);', 'struct key k = {{3}, V}; put(&k.super);'],
  [
    'a message that is cast to its header',
    'void put(const struct head *);',
    'struct key k = {{3}, V}; put((struct head *)&k);',
  ],
])('a stub sees %s', async (_, prototype, body) => {
  const version = (name, value) => `void ${name}(uint16_t v) { ${body.replace('V', value)} }`;
  const source = `struct head { uint16_t signal; }; struct key { struct head super; uint16_t code; }; ${prototype}
    ${version('a', 'v')} ${version('same', 'v > 9 ? v : v % 10')} ${version('other', 'v | 1')}`;
  const { same, other } = await behaviours(source, { target: 'cortex-m4' });
  expect([same.verdict, other.verdict]).toEqual(['identical', 'differs']);
});

test('a length that is too large stops at the end of a local struct on an AVR', async () => {
  const version = (name, locals) =>
    `void ${name}(uint16_t length) {
       ${locals} struct { uint8_t kind, data[8]; } packet = {0};
       receive(packet.data, length);
       use(packet.data[0]);
     }`;
  const source = `void receive(void *to, uint16_t length); void use(uint8_t);
    ${version('a', '')} ${version('b', 'uint8_t spare[5] = {1}; (void)spare;')}`;
  expect((await outcomes(source, { target: 'atmega328p' })).b).toMatch(/^(identical|tested|proved)$/);
});
