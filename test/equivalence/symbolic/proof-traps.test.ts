import { expect, test } from 'vitest';
import { provedBehaviours, unconfirmed, unsupported, verdicts } from '../../helpers/proving.js';

/** With two such parameters, running every input is out of reach. */
const flags = ['-DKJ=uint32_t k, uint32_t j'];

// In each case the candidates differ from a where no test looks, and a model that is slightly too lenient would prove
// them the same. The control is nearly the same code without the trap, so a prover that just gives up fails on it.
test.each([
  {
    trap: 'a call that does not return is no fault of the baseline',
    source: `_Noreturn void die(const char *, ...);
      uint32_t a(KJ) { if (RARE(k)) die("bad %u", k); if (RARE(j)) abort(); return j; }
      uint32_t b(KJ) { if (RARE(j)) abort(); return j; }
      uint32_t c(KJ) { if (RARE(k)) die("bad %u", k); return j; }
      uint32_t control(KJ) { NOT_IDENTICAL; if (RARE(k)) die("bad %u", k); if (RARE(j)) abort(); return j; }`,
    expected: { b: 'calls', c: 'ending' },
  },
  {
    trap: 'a stub sees all of a text, whatever number stands beside it',
    source: `void report(const char *name, int count);
      void a(KJ) { if (RARE(k)) report("drops", 100); report("drops", 1); }
      void b(KJ) { report("drops", 1); }
      void c(KJ) { if (RARE(k)) report("drops", 100); report(RARE(j) ? "drips" : "drops", 1); }
      void control(KJ) { NOT_IDENTICAL; if (RARE(k)) report("drops", 100); report("drops", 1); }`,
    expected: { b: 'calls', c: unconfirmed() },
  },
  {
    trap: 'a stub sees text in flash',
    target: 'atmega328p',
    source: `#include <avr/pgmspace.h>
      void put_P(const char *);
      void a(KJ) { if (RARE(k)) put_P(PSTR("open")); }
      void b(KJ) { if (RARE(k)) put_P(PSTR("shut")); }
      void control(KJ) { NOT_IDENTICAL; if (RARE(k)) put_P(PSTR("open")); }`,
    expected: { b: 'calls' },
  },
  {
    trap: 'a stub sees a whole array of structs',
    source: `struct p { int x, y; }; void line(const struct p *);
      void a(KJ) { struct p e[2] = {{0, 0}, {1, 1}}; line(e); }
      void b(KJ) { struct p e[2] = {{0, 0}, {1, 1 + RARE(k)}}; line(e); }
      void control(KJ) { NOT_IDENTICAL; struct p e[2] = {{0, 0}, {1, 1}}; line(e); }`,
    expected: { b: 'calls' },
  },
  {
    trap: 'a callback sees all its arguments',
    source: `#define F(name) void name(void (*log)(const char *, ...), KJ)
      F(a) { if (RARE(j)) log("%u", 1); }
      F(b) { if (RARE(j)) log("%u", 2); }
      F(c) { if (RARE(j)) log("%u", 1 + RARE(k)); }`,
    expected: { b: 'calls', c: 'calls' },
    controlSource: `#define F(name) void name(void (*log)(const char *, unsigned), KJ)
      F(a) { if (RARE(j)) log("%u", 1); }
      F(control) { NOT_IDENTICAL; if (RARE(j)) log("%u", 1); }`,
  },
  {
    trap: 'pointers in a struct may be equal, and equal constants are two objects',
    source: `struct q { const int *head, *tail; }; const int OK = 0, FAILED = 0;
      const int *a(struct q *q, KJ) { return q->head && q->head == q->tail ? 0 : &OK; }
      const int *b(struct q *q, KJ) { return &OK; }
      const int *c(struct q *q, KJ) { return q->head && q->head == q->tail ? 0 : RARE(k) ? &FAILED : &OK; }
      const int *control(struct q *q, KJ) { NOT_IDENTICAL; return q->head && q->head == q->tail ? 0 : &OK; }`,
    expected: { b: 'result', c: 'result' },
  },
  {
    trap: 'the candidate breaks a rule that plain IR does not show',
    source: `uint32_t a(KJ) { return 0; }
      uint32_t pun(KJ) { uint32_t w = 1; if (RARE(k)) { *(uint16_t *)&w = 0; return w; } return 0; }
      uint32_t array(KJ) { uint32_t z = 0, *p = &z; if (RARE(k)) { uint32_t v[1 + j % 2]; v[0] = 0; p = v; } z = *p; return 0; }
      uint32_t literal(KJ) { uint32_t z = 0, *p = &z; if (RARE(k)) { p = &(uint32_t){0}; } return *p; }
      uint32_t control(KJ) { uint32_t z = 0, w = 1, *p = &z; if (RARE(k)) { *(uint8_t *)&w = 0; p = &w; } return *p; }`,
    level: '-O0 -fstrict-aliasing',
    expected: {
      pun: unsupported('w is used as two types, which C forbids; use memcpy, or -fno-strict-aliasing'),
      array: unconfirmed({ fault: 'use-after-scope' }),
      literal: 'undefined',
    },
  },
  {
    trap: 'the size that the harness gives a table is no fault of the baseline',
    target: 'cortex-m0plus',
    source: `extern const uint8_t table[];
      uint32_t a(KJ) { return table[5000 * RARE(k)] * RARE(k); }
      uint32_t b(KJ) { return 0; }`,
    expected: { b: unsupported('the size of table is not known') },
    controlSource: `extern const uint8_t table[8];
      uint32_t a(KJ) { return RARE(k) ? table[5] : 0; }
      uint32_t control(KJ) { NOT_IDENTICAL; return RARE(k) ? table[5] : 0; }`,
  },
  {
    trap: 'an address that the harness does not map is no fault of the baseline',
    target: 'cortex-m0plus',
    source: `uint32_t a(KJ) { return RARE(j) ? *(const uint32_t *)0x400 : 0; }
      uint32_t b(KJ) { return 0; }`,
    expected: { b: unsupported('memory at an address that is made from a number is not modelled') },
    controlSource: `static const uint32_t zero = 0;
      uint32_t a(KJ) { return RARE(j) ? *(const uint32_t *)&zero : 0; }
      uint32_t control(KJ) { NOT_IDENTICAL; return 0; }`,
  },
  {
    trap: 'a packed struct may lie anywhere',
    source: `struct __attribute__((packed)) header { uint32_t from, to; };
      uint32_t a(const struct header *h, KJ) { return h->from; }
      uint32_t b(const struct header *h, KJ) { const void *p = h; return RARE(k) ? *(const uint32_t *)p : h->from; }
      uint32_t control(const struct header *h, KJ) { uint32_t w; memcpy(&w, h, 4); return RARE(k) ? w : h->from; }`,
    level: '-O0',
    expected: { b: unconfirmed({ fault: 'misaligned-pointer' }) },
  },
  {
    trap: "gcc's signbit gives other values than 1",
    source: `#include <math.h>
      int a(float x, KJ) { return RARE(k) ? signbit(x) != 0 : 0; }
      int b(float x, KJ) { return RARE(k) ? signbit(x) : 0; }
      int control(float x, KJ) { NOT_IDENTICAL; return RARE(k) && signbit(x); }`,
    expected: { b: 'result' },
  },
  {
    trap: "glibc's fmin gives NaN for a signalling NaN",
    source: `#include <math.h>
      int a(float x, KJ) { return 0; }
      int b(float x, KJ) { return RARE(j) && isnan(fminf(x, 1)); }
      int control(float x, KJ) { NOT_IDENTICAL; return RARE(j) && !isnan(x) && isnan(fminf(x, 1)); }`,
    expected: { b: 'result' },
  },
])('no proof where $trap', async ({ source, controlSource, expected, target, level = '-O2' }) => {
  const options = { target, flags: [...flags, ...level.split(' ')] };
  const found = await verdicts(source, options);
  if (controlSource) Object.assign(found, await verdicts(controlSource, options));
  expect(found).toEqual({ ...expected, control: 'proved' });
});

test('a proof says that it takes a pointer not to be null, where the baseline asks', async () => {
  const source = `static int get(const int *q) { return q ? *q : 0; }
    int a(const int *p, KJ) { const int *copy = p; return RARE(k) ? get(copy) : *p; } int b(const int *p, KJ) { return *p; }`;
  const { b } = await provedBehaviours(source, { flags: [...flags, '-O0'] });
  expect(b.verdict).toBe('proved');
  expect(b.assumed).toContainEqual({ kind: 'not-null', name: 'p' });
});

test('a range of floats holds both zeros', async () => {
  const source = `float a(float x) { return x + 0.0f; } float b(float x) { return x; }`;
  for (const range of ['x=-1e-42..1e-42', 'x=0..1'])
    expect((await provedBehaviours(source, { input: [range] })).b.counterexample.inputs.x).toBe('-0.0f');
});

test('one store into a large array makes a small query', async () => {
  const source = `uint8_t cube[32][32][32][8];
    void a(KJ) { cube[k % 32][j % 32][k >> 27][j >> 29] = 1; }
    void b(KJ) { uint8_t(*row)[8] = cube[k & 31][j & 31]; row[k >> 27][j >> 29] = 1; }`;
  expect((await provedBehaviours(source, { flags: [...flags, '-O0'] })).b.verdict).toBe('proved');
});

test('tables in flash and masked interrupts are followed on an AVR', async () => {
  const source = `#include <avr/pgmspace.h>
    #include <util/atomic.h>
    static const uint16_t SQUARES[4] PROGMEM = {0, 1, 4, 9};
    volatile uint8_t level;
    uint32_t a(KJ) { ATOMIC_BLOCK(ATOMIC_RESTORESTATE) level = j; return k % 4 * (k % 4); }
    uint32_t table(KJ) { uint8_t s = SREG; cli(); level = j; SREG = s; return pgm_read_word(SQUARES + k % 4); }
    uint32_t open(KJ) { uint8_t s = SREG; if (!RARE(k)) cli(); level = j; SREG = s; return k % 4 * (k % 4); }`;
  expect(await verdicts(source, { flags, target: 'atmega328p' })).toEqual({ table: 'proved', open: 'volatile' });
});
