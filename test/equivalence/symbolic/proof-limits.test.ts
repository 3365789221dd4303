import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { cassay, compareFiles } from '../../helpers/comparing.js';
import { folderWith } from '../../helpers/files.js';
import { provedBehaviours, testedBecause, unsupported, verdicts } from '../../helpers/proving.js';

const PLAIN = { flags: ['-O0'] };
const MODULO = `unsigned a(unsigned i, unsigned n) { return i % n; }
  unsigned b(unsigned i, unsigned n) { return i >= n ? i % n : i; }`;

afterEach(() => vi.unstubAllEnvs());

describe('what is not modelled leaves the tested verdict, with the obstacle', () => {
  test('inline assembly, an unknown intrinsic, the heap and long double', async () => {
    const source = `long a(long x) { return x / 2; }
      long assembly(long x) { __asm__("" : "+r"(x)); return x / 2; }
      long intrinsic(long x) { void *frame = __builtin_frame_address(0); return x / 2; }
      long heap(long x) { free(malloc(1)); return x / 2; }
      long wide(long x) { return x / 2.0L; }
      long never(long x) { if ((x ^ x >> 1) == -1) __asm__(""); return (x + (x < 0)) >> 1; }
      long known_intrinsic(long x) { long swapped = __builtin_bswap64(x); return x / 2; }
      long stack(long x) { char room[1]; memset(room, 0, 1); return x / 2; }
      long narrow(long x) { double unused = x / 2.0; return x / 2; }`;
    expect(await verdicts(source, PLAIN)).toEqual({
      assembly: unsupported('the inline assembly "" is not modelled'),
      intrinsic: unsupported('the intrinsic frameaddress.p0 is not modelled'),
      heap: unsupported('malloc is not modelled'),
      wide: unsupported('floats of 80 bits are not modelled'),
      never: 'proved',
      known_intrinsic: 'proved',
      stack: 'proved',
      narrow: 'proved',
    });
  });

  test('floats that the compiler may compute in its own way', async () => {
    const source = `float a(float x, float y) { return x * y + 1; } float b(float x, float y) { return 1 + y * x; }`;
    expect(await verdicts(source, { flags: ['-O0', '-ffast-math'] })).toEqual({
      b: unsupported('-ffast-math lets the compiler change what floats compute'),
    });
    expect(await verdicts(source, PLAIN)).toEqual({ b: 'proved' });
    const other = source.replace('return 1 +', 'NOT_IDENTICAL; return 1 +');
    expect(await verdicts(other, { target: 'cortex-m4f' })).toEqual({
      b: unsupported('the compiler may fuse a product and a sum into one rounding; -ffp-contract=off forbids that'),
    });
    expect(await verdicts(other, { target: 'cortex-m4f', flags: ['-ffp-contract=off'] })).toEqual({ b: 'proved' });
  });

  test('a query that is too hard for its time', async () => {
    // Both numbers are prime. To show that for 61 bits takes a SAT solver far longer than any test may run.
    const factoring = (mask, prime) => `int a(uint64_t x, uint64_t y) { return 0; }
      int b(uint64_t x, uint64_t y) { x &= ${mask}; y &= ${mask}; return (x > 1) & (y > 1) & (x * y == ${prime}); }`;
    expect(await verdicts(factoring('0xffffffff', 2305843009213693921n), { prove: 4 })).toEqual({
      b: testedBecause({ kind: 'solver-timeout' }),
    });
    expect(await verdicts(factoring('0xf', 127))).toEqual({ b: 'proved' });
  });
});

describe("the proof is of the program that the user's compiler builds", () => {
  test('a macro selects the same code', async () => {
    const source = `long a(long x) { return x / 2; }
      long b(long x) {
      #ifndef __clang__
        if (RARE(x)) return 0;
      #endif
        return (x + (x < 0)) >> 1;
      }`;
    expect(await verdicts(source, { ...PLAIN, compiler: 'gcc' })).toEqual({ b: 'result' });
    expect(await verdicts(source, { ...PLAIN, compiler: 'clang' })).toEqual({ b: 'proved' });
  });

  test('flags that change the sign of char reach clang', async () => {
    const source = `int a(char c, uint32_t k) { return c; } int b(char c, uint32_t k) { int low = c & 255; return RARE(k) ? low : c; }`;
    expect(await verdicts(source, PLAIN)).toEqual({ b: 'result' });
    expect(await verdicts(source, { flags: ['-O0', '-funsigned-char'] })).toEqual({ b: 'proved' });
  });

  test.each([
    {
      flag: '-funsigned-bitfields',
      body: 'struct s { int f : 3; } v = {RARE(x) * 7}; return v.f > 0;',
      description: 'clang and gcc disagree on the size, sign or layout of struct s',
      control: PLAIN,
    },
    {
      flag: '-fsingle-precision-constant',
      body: 'return RARE(x) & (sizeof 1.0 == 4);',
      description: 'clang and gcc disagree on the size, sign or layout of a constant such as 1.0',
      control: PLAIN,
    },
    {
      flag: '-O0',
      body: 'struct s { uint64_t f : 40; } v = {RARE(x)}; return (v.f != 0) & !(v.f << 39 << 1);',
      description: 'clang and gcc compute differently with the wide bit-fields of struct s',
      control: { ...PLAIN, compiler: 'clang' },
    },
  ])('clang does not stand in for gcc with $flag, where $description', async ({ flag, body, description, control }) => {
    const source = `int a(uint64_t x) { return 0; } int b(uint64_t x) { NOT_IDENTICAL; ${body} }`;
    expect(await verdicts(source, { flags: ['-O0', flag] })).toEqual({ b: unsupported(description) });
    expect(await verdicts(source, control)).toEqual({ b: 'proved' });
  });

  test('gcc and clang evaluate arguments in different orders', async () => {
    const source = `int next(void); void send(int, int); unsigned count;
      static unsigned bump(void) { return ++count; }
      #define F(name) unsigned name(uint32_t x)
      F(a) { int p = next(), q = next(); send(p, q); unsigned before = count; return before + bump(); }
      F(calls) { if (RARE(x)) send(next(), next()); else { int p = next(); send(p, next()); } return 2 * bump() - 1; }
      F(global) { int p = next(); send(p, next()); return RARE(x) ? count + bump() : 2 * bump() - 1; }
      F(ordered) { int p = next(); send(p, next()); return 2 * bump() - 1; }`;
    expect(await verdicts(source)).toEqual({
      calls: 'calls',
      global: 'result',
      ordered: 'proved',
    });
    expect(await verdicts(source, { ...PLAIN, compiler: 'clang' })).toEqual({
      calls: 'proved',
      global: 'proved',
      ordered: 'proved',
    });
  });

  test('two files have their own constants', async () => {
    const file = (last, statement = '') => `static const int T[] = {1, 2, ${last}};
      int f(uint64_t x) { ${statement} return T[(x ^ x >> 32) * 0x9e3779b97f4a7c15u == 77 ? 2 : x & 1]; }`;
    const files = { 'old.c': file(3), 'new.c': file(4), 'control.c': file(3, 'volatile int unused = 0;') };
    const { variants } = await compareFiles(files, { prove: 30, budgetDivisor: 8, ignore: ['volatile-locals'] });
    const [, changed, control] = variants.map(({ behaviour }) => behaviour);
    expect([changed.counterexample?.aspect, control.verdict]).toEqual(['result', 'proved']);
  });

  test("undefined behaviour that gcc's checks miss is replayed with clang's", async () => {
    const source = `uint16_t a(uint16_t x, uint16_t y) { return (uint32_t)x * y; }
      uint16_t b(uint16_t x, uint16_t y) { return x * y; }`;
    const { counterexample } = (await provedBehaviours(source)).b;
    expect(counterexample.inputs.x * counterexample.inputs.y).toBeGreaterThanOrEqual(2 ** 31);
    // gcc 16 finds that overflow by itself, but still folds this negation away.
    const { b } = await provedBehaviours('int a(int x) { return x > 8; }\nint b(int x) { return -x < -8; }');
    expect(b.counterexample.inputs).toEqual({ x: String(-(2 ** 31)) });
    expect(b.counterexample.notes.join()).toMatch(/replayed with those of clang/);
  });
});

test('a function that the solver cannot follow runs on every input', async () => {
  const source = `int a(int x) { return x / 2.0L; } int b(int x) { return x / 2; }`;
  const { b } = await provedBehaviours(source, { input: ['x=-2000000..2000000'] });
  expect(b).toMatchObject({ verdict: 'exhaustive', inputs: { distinct: 4_000_001 } });
});

describe('the command', () => {
  const file = () => path.join(folderWith({ 'ring.c': MODULO }), 'ring.c');

  test('proves by default, and not with --no-prove', async () => {
    expect((await cassay(['compare', file(), '--no-speed'])).stdout).toMatch(
      /proved for all inputs for which a is defined/,
    );
    const { stdout } = await cassay(['compare', file(), '--no-speed', '--no-prove']);
    expect(stdout).toContain('(tested on ');
    expect(stdout).not.toMatch(/prov|Proof/);
  });

  test.each(['soon', '-1', '', '1e9'])('refuses --prove "%s"', async (seconds) => {
    const { status, stderr } = await cassay(['compare', file(), `--prove=${seconds}`]);
    expect([status, stderr]).toEqual([2, expect.stringContaining('--prove takes a number of seconds')]);
  });

  test('without clang, tests and says what clang would add', async () => {
    const folder = path.join(folderWith({}), 'bin');
    mkdirSync(folder);
    for (const name of readdirSync('/usr/bin').filter((each) => !each.includes('clang')))
      symlinkSync(path.join('/usr/bin', name), path.join(folder, name));
    vi.stubEnv('PATH', folder);
    const { status, stdout } = await cassay(['compare', file(), '--no-speed']);
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/\(tested on [^]*Not proved: .*no clang.*apt install clang/),
    ]);
  });
});
