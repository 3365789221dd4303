import { describe, expect, test } from 'vitest';
import { plainTextOf } from '../../src/ui/report/document.js';
import { answerLine } from '../../src/ui/report/answer.js';
import { comparingWith } from '../helpers/comparing.js';

const { behaviours, compareFiles } = comparingWith({ budgetDivisor: 10, prove: 30 });

/** For each candidate, the kind of fault that it fixes. */
async function fixedFaults(source, options) {
  const found = Object.entries(await behaviours(source, options));
  return Object.fromEntries(found.map(([name, { fixes }]) => [name, fixes && (fixes.fault.fault ?? 'crash')]));
}

describe('a fix', () => {
  test('of an overflow has an input that overflows, and is in the headline', async () => {
    const source = `int32_t narrow(int16_t w) { return w * 300; }
                    int32_t wide(int16_t w) { return (int32_t)w * 300; }`;
    const { variants } = await compareFiles({ 'area.c': source }, { target: 'atmega328p' });
    // 109 * 300 is the last product that fits in 16 bits.
    expect(variants[1].behaviour).toMatchObject({
      verdict: 'exhaustive',
      fixes: { inputs: { w: '110' }, candidate: 'returns 33000', fault: { fault: 'mul-overflow', place: { line: 1 } } },
    });
    expect(answerLine(variants[0], variants[1]).map(plainTextOf).join('')).toContain('fixes an overflow at w = 110.');
  });

  test.each([{}, { compiler: 'clang' }, { target: 'cortex-m3' }, { target: 'atmega328p' }])(
    'of an index is told from one that hides it: %o',
    async (options) => {
      const found = await fixedFaults(
        `struct table { uint8_t slots[4], more[12]; };
         int a(const struct table *t, uint8_t i) { return t->slots[i & 15]; }
         int checked(const struct table *t, uint8_t i) { return (i & 15) < 4 ? t->slots[i & 15] : 0; }
         int hidden(const struct table *t, uint8_t i) { const uint8_t *p = t->slots; return p[i & 15]; }
         int unchanged(const struct table *t, uint8_t i) { return t->slots[i % 16]; }`,
        options,
      );
      expect(found).toEqual({ checked: 'index-out-of-bounds', hidden: undefined, unchanged: undefined });
    },
  );

  test.each([{}, { prove: false }])('is not claimed where gcc folds the overflow away: %o', async (options) => {
    const found = await fixedFaults(
      `uint16_t a(uint16_t x, uint16_t y) { int product = x * y; return product; }
       uint16_t hidden(uint16_t x, uint16_t y) { return (uint16_t)(x * y); }
       uint16_t fixed(uint16_t x, uint16_t y) { return (unsigned)x * y; }`,
      options,
    );
    expect(found).toEqual({ hidden: undefined, fixed: 'mul-overflow' });
  });

  test('is not claimed where an attribute turns the checks off', async () => {
    const found = await fixedFaults(
      `int a(int x) { return x + 1; }
       __attribute__((no_sanitize("undefined"))) int b(int x) { return x + 1; }`,
    );
    expect(found).toEqual({ b: undefined });
  });

  test('is found by the solver where no test meets the fault, or gcc misses it', async () => {
    const { b: rare } = await behaviours(
      `int a(uint32_t x) { return 7 / (x * 2654435761u != 0x12345678u); }
       int b(uint32_t x) { return 7; }`,
    );
    expect(BigInt.asUintN(32, BigInt(rare.fixes.inputs.x) * 2654435761n)).toBe(0x12345678n);
    const { b: folded } = await behaviours(
      `uint16_t a(uint16_t x, uint16_t y) { return (uint16_t)(x * y); }
       uint16_t b(uint16_t x, uint16_t y) { return (unsigned)x * y; }`,
    );
    expect(folded.fixes.inputs.x * folded.fixes.inputs.y).toBeGreaterThanOrEqual(2 ** 31);
  });

  test.each([{}, { target: 'cortex-m0plus' }])('may be a new test for null: %o', async (options) => {
    const against = async (body) => {
      const source = `int a(const int *p, bool on) { int v = *p; return on ? v : 0; }
        int b(const int *p, bool on) { ${body} }`;
      return (await behaviours(source, { ...options, prove: false })).b;
    };
    const guarded = await against('if (!p) return -1; return on ? *p : 0;');
    expect(guarded).toMatchObject({ verdict: 'tested', fixes: { inputs: { p: 'NULL' } } });
    expect((await against('return on ? *p : 0;')).fixes).toBeUndefined();
  });

  test('may mend an off-by-one error, or set a variable', async () => {
    const loop = (name, test) =>
      `int ${name}(unsigned n) { int s = 0; for (unsigned i = 0; i ${test} n; i++) s += table[i]; return s; }`;
    const table = 'static const uint8_t table[37] = {1, 2};';
    const { b } = await behaviours([table, loop('a', '<='), loop('b', '<')].join('\n'), { prove: false });
    expect(b).toMatchObject({ verdict: 'differs', fixes: { inputs: { n: '37' } } });
    const found = await fixedFaults(
      `int a(int x) { int r; if (x > 0) r = x; return r; }
       int set(int x) { int r = 0; if (x > 0) r = x; return r; }
       int unset(int x) { int r; if (x > 0) r = x; return x > 0 ? r : r ^ 1; }`,
    );
    expect(found).toEqual({ set: 'uninitialised-use', unset: undefined });
  });

  test('is given where the baseline is always undefined', async () => {
    const { b } = await behaviours(
      `void use(const uint8_t *p, size_t n);
       void a(uint8_t v) { uint8_t b[4]; for (int i = 0; i <= 4; i++) b[i] = v; use(b, 4); }
       void b(uint8_t v) { uint8_t b[4]; for (int i = 0; i < 4; i++) b[i] = v; use(b, 4); }`,
    );
    expect(b).toMatchObject({ cause: { kind: 'baseline-always-undefined' }, fixes: { inputs: { v: '0' } } });
  });
});

test('a constant that is shifted into the sign bit is no fault', async () => {
  const source = `int a(int x) { return x | 1 << 31; }
                  int b(int x) { return x | 3 << 30; }`;
  const { b } = await behaviours(source, { target: 'cortex-m3' });
  expect(b).toMatchObject({ counterexample: { aspect: 'result' }, fixes: undefined });
});
