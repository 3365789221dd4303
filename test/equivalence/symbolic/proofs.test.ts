import { describe, expect, test } from 'vitest';
import { provedBehaviours, verdicts } from '../../helpers/proving.js';

/** At -O0 the code is not identical, so the verdict is the prover's. */
const PLAIN = { flags: ['-O0'] };

describe('arithmetic', () => {
  test('finds one input among 2^64, and each kind of undefined behaviour on one input', async () => {
    const source = `#define F(name) uint64_t name(uint64_t x, int y)
      F(a) { return x * 3; }
      F(same) { return (x << 2) - x; }
      F(needle) { return x * 3 + (x * 3 * 0x9e3779b97f4a7c15u >> 1 == 77); }
      F(sum) { volatile int big = 2147483647; int z = big + RARE(y); return x * 3; }
      F(shift) { unsigned z = 1u << 32 * RARE(y); return x * 3; }
      F(quotient) { int z = y / !RARE(y); return x * 3; }
      F(zeros) { int z = __builtin_clz(!RARE(y)); return x * 3; }
      F(beyond) { static const int t[2] = {3, 3}; const int *p = t; return x * p[1 + RARE(y)]; }
      F(unset) { uint64_t r; if (!RARE(y)) r = x * 3; return r; }`;
    const hash = (y) => Math.imul(y ^ (y >>> 15), 2654435761);
    const found = await provedBehaviours(source, PLAIN);
    expect(found.same.verdict).toBe('proved');
    expect(BigInt.asUintN(64, BigInt(found.needle.counterexample.inputs.x) * 3n * 0x9e3779b97f4a7c15n) / 2n).toBe(77n);
    for (const name of ['sum', 'shift', 'quotient', 'zeros', 'beyond', 'unset'])
      expect(hash(found[name].counterexample?.inputs.y), name).toBe(0x12345678);
    const { unset, ...others } = await verdicts(source, { ...PLAIN, prove: false });
    expect([unset, new Set(Object.values(others))]).toEqual(['unknown', new Set(['tested'])]);
  });

  test('leaves out the inputs on which the baseline is undefined, and says so', async () => {
    const source = `int a(int x, int y) { int sum = x + y; return sum > x; } int b(int x, int y) { return y > 0; }`;
    const { b } = await provedBehaviours(source, PLAIN);
    expect(b).toMatchObject({ verdict: 'proved', proof: { baselineUndefined: 'signed overflow in an addition' } });
    expect(await verdicts(source, { flags: ['-fwrapv'] })).toEqual({ b: 'result' });
  });

  test('divides by constants at 64 and 128 bits, signed too', async () => {
    const unsigned = `uint64_t a(uint64_t x) { return x / 10; }
      uint64_t b(uint64_t x) { return (unsigned __int128)x * 0xcccccccccccccccdu >> 67; }`;
    expect(await verdicts(unsigned, PLAIN)).toEqual({ b: 'proved' });
    const signed = `int a(int x, int unused) { return x / 7; }
      int b(int x, int unused) { return (int)((int64_t)x * 0x92492493 >> 34) + (x < 0); }`;
    expect(await verdicts(signed, PLAIN)).toEqual({ b: 'proved' });
  });

  test('knows the builtins, switches, tables and calls', async () => {
    const source = `static int count(uint64_t x) { return x ? (x & 1) + count(x >> 1) : 0; }
      static const uint8_t NIBBLES[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
      int a(uint64_t x) { return __builtin_popcountll(__builtin_bswap64(x)); }
      int recursive(uint64_t x) { return count(x); }
      int table(uint64_t x) { int n = 0; for (; x; x >>= 4) n += NIBBLES[x & 15]; return n; }
      int cases(uint64_t x) {
        int n = 0;
        for (int i = 0; i < 64; i += 2) switch (x >> i & 3) { case 3: n++; case 1: case 2: n++; }
        return n;
      }`;
    expect(await verdicts(source)).toEqual({ recursive: 'proved', table: 'proved', cases: 'proved' });
  });

  test('follows IEEE floats', async () => {
    const source = `double a(double x, uint32_t k) { return x / 4; }
      double same(double x, uint32_t k) { return 0.25 * x; }
      double zero(double x, uint32_t k) { return RARE(k) ? x / 4 + 0.0 : x / 4; }`;
    expect(await verdicts(source.replaceAll('double', 'float').replace(/0\.\d+/g, '$&f'), PLAIN)).toEqual({
      same: 'proved',
      zero: 'result',
    });
    expect(await verdicts(source, PLAIN)).toEqual({ same: 'proved', zero: 'result' });
  });

  test('shares all but the edit of a long function', async () => {
    const rounds = (edit) =>
      Array.from({ length: 120 }, (_, at) => `h = (h ^ h >> 29) * (k | ${2 * at + 1}) + k / (h | 1);`)
        .with(60, edit)
        .join('\n');
    const source = `uint64_t a(uint64_t h, uint64_t k) { ${rounds('uint64_t both = h & k; h = (h | k) - both;')} return h; }
      uint64_t b(uint64_t h, uint64_t k) { ${rounds('h ^= k;')} return h; }`;
    expect(await verdicts(source, PLAIN)).toEqual({ b: 'proved' });
  });

  test("uses the target's own types", async () => {
    const source = `uint32_t a(uint16_t x, uint32_t k) { return x * 4u + k; }
      uint32_t b(uint16_t x, uint32_t k) { uint16_t y = x; return (RARE(k) ? (uint32_t)x * 4 : 4u * y) + k; }`;
    expect(await verdicts(source, { ...PLAIN, target: 'atmega328p' })).toEqual({ b: 'result' });
    for (const target of ['cortex-m0plus', 'rv32imc', 'mips32'])
      expect(await verdicts(source, { ...PLAIN, target })).toEqual({ b: 'proved' });
  });
});

describe('loops', () => {
  const SUMS = `#define F(name) unsigned name(const unsigned *v, size_t n)
    F(a) { unsigned s = 0; for (size_t i = 0; i < n; i++) s += v[i]; return s; }
    F(down) { unsigned s = 0; while (n--) s += v[n]; return s; }
    F(duff) {
      unsigned s = 0; size_t iterations = (n + 3) / 4;
      if (n) switch (n % 4) { case 0: do { s += *v++; case 3: s += *v++; case 2: s += *v++; case 1: s += *v++; } while (--iterations); }
      return s;
    }
    F(needle) { unsigned s = 0; for (size_t i = 0; i < n; i++) s += v[i] + (i == 1 && RARE(v[i])); return s; }`;

  test('are bounded while some input runs longer, and proved once none does', async () => {
    const open = await provedBehaviours(SUMS);
    expect([open.down.verdict, open.duff.verdict, open.needle.verdict]).toEqual(['bounded', 'bounded', 'differs']);
    expect(open.down.proof.bound).toBeGreaterThanOrEqual(2);
    expect(await verdicts(SUMS, { input: ['n=0..20'] })).toEqual({ down: 'proved', duff: 'proved', needle: 'result' });
  });

  test('are never proved when the difference lies past the bound', async () => {
    const source = `uint32_t a(uint32_t x, uint32_t n) { for (uint32_t i = 0; i < n; i++) x += 3; return x; }
      uint32_t late(uint32_t x, uint32_t n) { for (uint32_t i = 0; i < n; i++) x += 3 + (i > 300 && RARE(x)); return x; }`;
    expect(await verdicts(source)).toEqual({ late: 'bounded' });
  });

  test('that never end on one input are found', async () => {
    const source = `int a(uint32_t x, uint32_t y) { return x < y; }
      int b(uint32_t x, uint32_t y) { while (RARE(x)) y++; return x < y; }`;
    expect(await verdicts(source, PLAIN)).toEqual({ b: 'termination' });
  });

  test('over bits match a table, iteration by iteration', async () => {
    const entry = (value) => [...Array(8)].reduce((crc) => (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0), value) >>> 0;
    const source = `static const uint32_t T[256] = {${Array.from({ length: 256 }, (_, at) => entry(at))}};
      uint32_t a(uint32_t c, const uint8_t p[24]) {
        for (int i = 0; i < 24; i++) { c ^= p[i]; for (int k = 0; k < 8; k++) c = c & 1 ? c >> 1 ^ 0xedb88320 : c >> 1; }
        return c;
      }
      uint32_t b(uint32_t c, const uint8_t p[24]) { for (int i = 0; i < 24; i++) c = T[(c ^ p[i]) & 255] ^ c >> 8; return c; }`;
    expect(await verdicts(source)).toEqual({ b: 'proved' });
  });
});

describe('options', () => {
  const QUARTER = `long a(long x, long y) { return x / 4; } long b(long x, long y) { return x >> 2; }`;

  test('--assume and --input narrow the claim', async () => {
    expect(await verdicts(QUARTER, { assume: ['x >= 0 || x % 4 == 0'] })).toEqual({ b: 'proved' });
    expect(await verdicts(QUARTER, { input: ['x=-8,0..1000000'] })).toEqual({ b: 'proved' });
  });

  test('an assumption that no test meets is met by the solver, and one that nothing meets gives unknown', async () => {
    const rare = await provedBehaviours(QUARTER, { assume: ['RARE(y) && x > 0'] });
    expect(rare.b).toMatchObject({ verdict: 'proved', inputs: { run: 1 } });
    const { b } = await provedBehaviours(QUARTER, { assume: ['x > y', 'y > x'] });
    expect(b).toMatchObject({
      verdict: 'unknown',
      cause: { kind: 'assumptions-unmet', isProved: true },
      reason: 'no input meets the assumptions and leaves a defined',
    });
  });

  test('--tolerance allows just that error', async () => {
    const source = `uint32_t a(uint32_t x, uint32_t y) { return ((uint64_t)x + y) / 2; }
      uint32_t near(uint32_t x, uint32_t y) { return x / 2 + y / 2; }
      uint32_t far(uint32_t x, uint32_t y) { return x / 2 + y / 2 + 2 * RARE(x); }`;
    expect(await verdicts(source, { tolerance: ['1'] })).toEqual({
      near: 'proved',
      far: 'result',
    });
  });
});
