import { describe, expect, test } from 'vitest';
import { provedBehaviours, unconfirmed, unsupported, verdicts } from '../../helpers/proving.js';

const PLAIN = { flags: ['-O0'] };
/** For the queries that can take over 30 seconds on a busy machine. */
const AMPLE_TIME = { prove: 120 };
/** A bounded proof uses a share of its time whatever the machine, so it gets less. */
const SHORT_TIME = { prove: 10 };

describe('memory', () => {
  test.each(['host', 'atmega328p', 'cortex-m3'])('structs, bit-fields and globals on %s', async (target) => {
    const source = `struct point { int8_t tag; short x; unsigned mode : 3, on : 1; uint32_t key; uint8_t log[5]; };
      uint32_t total;
      #define F(name) struct point name(struct point p, uint8_t i)
      F(a) { p.mode++; p.log[i % 5] = p.on; total += p.key; return p; }
      F(same) { struct point q; memcpy(&q, &p, sizeof q); total -= -q.key; *(q.log + i % 5) = q.on; q.mode -= 7; return q; }
      F(member) { p.mode++; p.log[i % 5] = p.on; total += p.key; p.on ^= RARE(p.key); return p; }
      F(global) { p.mode++; p.log[i % 5] = p.on; total += p.key + RARE(total); return p; }`;
    expect(await verdicts(source, { target })).toEqual({ same: 'proved', member: 'result', global: 'globals' });
  });

  test('memset and memcpy of any length', async () => {
    const source = `#define F(name) void name(uint8_t *to, const uint8_t *from, size_t n, uint32_t k)
      F(a) { memmove(to, from, n); memset(to, 7, n / 2); }
      F(same) { size_t half = n / 2; memmove(to + half, from + half, n - half); memset(to, 7, half); }
      F(shorter) { memmove(to, from, n - (n && RARE(k))); memset(to, 7, n / 2); }
      F(clash) { if (RARE(k)) memcpy(to, from, n); else memmove(to, from, n); memset(to, 7, n / 2); }`;
    const found = await verdicts(source, { length: ['to=n', 'from=n'] });
    expect(found).toEqual({ same: 'proved', shorter: 'memory', clash: 'undefined' });
  });

  test('pointers may overlap, each other and globals, unless the user says not', async () => {
    const source = `int last;
      #define F(name) int name(int *x, int *y, uint32_t k)
      F(a) { int t = *x; *x = *y; *y = t; last = 1; return *y; }
      F(same) { if (x != y) { *x ^= *y; *y ^= *x; *x ^= *y; } last = 1; return *y; }
      F(pair) { if (x != y || RARE(k)) { *x ^= *y; *y ^= *x; *x ^= *y; } last = 1; return *y; }
      F(global) { int t = *x; *x = *y; *y = t; last = 1; return RARE(k) ? t : *y; }`;
    const found = await provedBehaviours(source);
    expect(found.same.verdict).toBe('proved');
    expect([found.pair, found.global].map((each) => each.counterexample?.onlyWhenAliased)).toEqual([true, true]);
    expect(await verdicts(source, { noAlias: true })).toEqual({ same: 'proved', pair: 'proved', global: 'proved' });
  });

  test('three pointers may all be one, which no test tries', async () => {
    const source = `int a(int *x, int *y, int *z) { *x = 1; return 0; }
      int b(int *x, int *y, int *z) { *x = 1; return x == y && y == z; }
      int control(int *x, int *y, int *z) { NOT_IDENTICAL; *x = 1; return x == y && x != y; }`;
    expect(await verdicts(source)).toEqual({ b: unconfirmed(), control: 'proved' });
  });

  test('a candidate may not read more of a buffer than the baseline does, nor promise restrict', async () => {
    const source = `int a(int *p, int *q, uint32_t k) { *q = 1; return p[0]; }
      int further(int *p, int *q, uint32_t k) { volatile int unused = RARE(k) ? p[1] : 0; *q = 1; return p[0]; }
      static int inner(int *restrict p, int *restrict q) { *q = 1; return p[0]; }
      int promised(int *p, int *q, uint32_t k) { return inner(p, q); }
      static int plain(int *p, int *q) { *q = 1; return p[0]; }
      int control(int *p, int *q, uint32_t k) { return plain(p, q); }`;
    const found = await verdicts(source, PLAIN);
    expect(found).toEqual({
      further: 'undefined',
      promised: unsupported('whether a restrict pointer that overlaps keeps its promise is not modelled'),
      control: 'proved',
    });
  });

  test('strings, lists and pointers as results', async () => {
    const strings = `const char *a(const char *s, uint32_t k) { return s + strlen(s); }
      const char *same(const char *s, uint32_t k) { while (*s) s++; return s; }
      const char *early(const char *s, uint32_t k) { while (*s && !(RARE(k) && *s == 'x')) s++; return s; }`;
    expect(await verdicts(strings, { functions: ['a', 'same'], ...SHORT_TIME })).toEqual({ same: 'bounded' });
    expect(await verdicts(strings, { functions: ['a', 'early'], ...AMPLE_TIME })).toEqual({ early: 'result' });
    const lists = `struct node { struct node *next; uint32_t value; };
      uint32_t a(const struct node *n) { uint32_t s = 0; for (; n; n = n->next) s += n->value; return s; }
      uint32_t same(const struct node *n) { return n ? n->value + same(n->next) : 0; }
      uint32_t stops(const struct node *n) { uint32_t s = 0; for (; n; n = RARE(s) ? 0 : n->next) s += n->value; return s; }`;
    expect(await verdicts(lists, { functions: ['a', 'same'], ...SHORT_TIME })).toEqual({ same: 'bounded' });
    expect(await verdicts(lists, { functions: ['a', 'stops'] })).toEqual({ stops: 'result' });
  });

  test('state that each variant keeps is proved by induction, and never by its first value', async () => {
    const source = `uint32_t a(uint32_t x) { static uint32_t sum; sum += x; return sum / 2; }
      uint32_t same(uint32_t x) { static uint32_t sum; uint32_t now = sum += x; return now >> 1; }
      uint32_t later(uint32_t x) { static uint32_t sum; sum += x + RARE(sum); return sum / 2; }
      uint32_t other(uint32_t x) { static uint64_t wide; wide += x; return (uint32_t)wide / 2 + (wide >> 60); }`;
    expect(await verdicts(source, { ...PLAIN, ...AMPLE_TIME })).toEqual({
      same: 'proved',
      later: unconfirmed({ hiddenState: ['a.sum'] }),
      other: unsupported(
        'a.sum keeps a value between calls, and the other variant has no variable of that name, type and first value',
      ),
    });
  });

  test('C++ methods, references and library headers', async () => {
    const source = `#include <algorithm>
      #include <array>
      struct Meter {
        std::array<int, 3> samples;
        void a(int &out, uint32_t k) const { out = *std::max_element(samples.begin(), samples.end()); }
        void same(int &out, uint32_t k) const { out = std::max({samples[2], samples[0], samples[1]}); }
        void needle(int &out, uint32_t k) const { out = std::max({samples[2 - RARE(k)], samples[0], samples[1]}); }
      };`;
    const functions = ['Meter::a', 'Meter::same', 'Meter::needle'];
    expect(Object.values(await verdicts(source, { language: 'cpp', functions }))).toEqual(['proved', 'memory']);
  });
});

describe('traces', () => {
  test('calls, their results, and what they are shown or write', async () => {
    const source = `uint32_t sense(void); void send(const uint8_t *bytes, size_t n); void fetch(uint32_t *value);
      static void put(uint32_t v) { uint8_t b[2] = {v, v >> 8}; send(b, 2); }
      void a(void) { uint32_t v, s = sense(); fetch(&v); if (s > v) put(s); else put(v); }
      void same(void) { uint32_t s = sense(), v; fetch(&v); uint16_t most = s > v ? s : v; send((uint8_t *)&most, 2); }
      void content(void) { uint32_t v, s = sense(); fetch(&v); put((s > v ? s : v) + RARE(v)); }
      void extra(void) { uint32_t v, s = sense(); fetch(&v); put(s > v ? s : v); if (RARE(s)) sense(); }`;
    expect(await verdicts(source)).toEqual({ same: 'proved', content: 'calls', extra: 'calls' });
  });

  test('a stub may write more than the tests let it', async () => {
    const source = `void get(char *text); char text[4];
      int a(long x) { text[2] = 0; get(text); return text[2]; }
      int b(long x) { text[2] = 0; get(text); return 0; }
      int control(long x) { NOT_IDENTICAL; text[2] = 0; get(text); return text[2]; }`;
    expect(await verdicts(source)).toEqual({ b: unconfirmed(), control: 'proved' });
  });

  test.each(['host', 'atmega328p', 'cortex-m0'])('volatile accesses on %s', async (target) => {
    const source = `volatile uint32_t status, data;
      void a(uint32_t x) { if (status & 1) data = x; else data = ~x; }
      void same(uint32_t x) { data = x ^ ((status & 1) - 1); }
      void twice(uint32_t x) { uint32_t s = status; if (RARE(s)) s = status; data = s & 1 ? x : ~x; }
      void value(uint32_t x) { data = (status & 1 ? x : ~x) + RARE(x); }`;
    expect(await verdicts(source, { target })).toEqual({ same: 'proved', twice: 'volatile', value: 'volatile' });
  });

  test('registers of an AVR, and a polling loop', async () => {
    const source = `#include <avr/io.h>
      void a(uint32_t x) { while (!(UCSR0A & 1 << UDRE0)) {} UDR0 = x % 256; }
      void same(uint32_t x) { loop_until_bit_is_set(UCSR0A, UDRE0); UDR0 = x; }
      void port(uint32_t x) { loop_until_bit_is_set(UCSR0A, UDRE0); *(RARE(x) ? &PORTB : &UDR0) = x; }`;
    expect(await verdicts(source, { ...PLAIN, target: 'atmega328p' })).toEqual({ same: 'bounded', port: 'volatile' });
  });

  test('callbacks and printing', async () => {
    const source = `#include <stdio.h>
      #define F(name) void name(int (*f)(int), int (*g)(int), uint32_t x)
      F(a) { printf("%d\\n", x & 1 ? f(1) : g(1)); }
      F(same) { printf("%d\\n", (x % 2 ? f : g)(1)); }
      F(which) { printf("%d\\n", (x % 2 != RARE(x) ? f : g)(1)); }
      F(text) { printf(RARE(x) ? "%d!\\n" : "%d\\n", x & 1 ? f(1) : g(1)); }`;
    expect(await verdicts(source)).toEqual({ same: 'proved', which: 'calls', text: 'output' });
  });
});

describe('an index into a struct with pointers', () => {
  test.each(['host', 'atmega328p'])('is proved if it stays in a buffer, on %s', async (target) => {
    const source = `struct port { void (*flush)(void); uint8_t frame[20], at; uint32_t key; const char *name; };
      #define F(name) int name(struct port *p)
      F(a) { return p->frame[p->at] + (p->name != 0); }
      F(same) { NOT_IDENTICAL; return !!p->name + *(p->frame + p->at); }
      F(rare) { return p->frame[p->at] + (p->name != 0) + RARE(p->key); }`;
    expect(await verdicts(source, { target })).toEqual({ same: 'proved', rare: 'result' });
  });

  test('is not if it picks a pointer, which may be the one that a constant index gives', async () => {
    const source = `struct table { int *slots[4]; uint32_t key; };
      int a(struct table *t, uint8_t i) { return RARE(t->key) && t->slots[i & 3] == t->slots[0]; }
      int b(struct table *t, uint8_t i) { return 0; }`;
    expect((await provedBehaviours(source)).b.verdict).toMatch(/^(differs|unknown)$/);
  });
});
