import { describe, expect, test } from 'vitest';
import { behaviours, compareFiles } from '../../helpers/comparing.js';

const TESTS_ONLY = { prove: false, budgetDivisor: 8 };
/** True for one value of x, which is nowhere in the source. */
const RARE = '(x ^ x >> 15) * 2654435761u == 0x12345678u';

async function behaviourOf(before, after, options = TESTS_ONLY) {
  const { variants } = await compareFiles({ 'old.c': before, 'new.c': after }, { functions: ['f'], ...options });
  const { verdict, cause, ...rest } = variants[1].behaviour;
  const lines = cause?.lines?.map(({ file, lines }) => `${file.split('/').at(-1)}:${lines}`);
  return { verdict, lines, ...rest };
}

describe('a line that no test has run', () => {
  const version = ({ top = '', name = 'y', twice = 'x * 2', rare = `${name} += 1` } = {}) => `${top}
    uint32_t f(uint32_t x) {
      uint32_t ${name} = ${twice};
      if (${RARE})
        ${rare};
      if (x * 40503u == 0x7654321u + (x >> 9))
        ${name} = 0;
      return ${name};
    }`;

  test('withholds the verdict if it has changed, and only it is named', async () => {
    const found = await behaviourOf(version(), version({ rare: 'y += 2' }));
    expect(found).toMatchObject({
      verdict: 'unknown',
      lines: ['old.c:5', 'new.c:5'],
      unreached: [{ lines: [5] }, { lines: [5] }],
    });
    expect(found.reason).toMatch(/^no input reached \S*old\.c:5 and 1 more line, where they differ$/);
  });

  test('has changed if a table that it reads has', async () => {
    const withTable = (last) =>
      version({ top: `static const uint8_t steps[2] = {1, ${last}};`, rare: 'y += steps[x & 1]' });
    expect(await behaviourOf(withTable(2), withTable(3))).toMatchObject({
      verdict: 'unknown',
      lines: ['old.c:5', 'new.c:5'],
    });
  });

  test('has changed if it names another global', async () => {
    const top = 'uint32_t up, down;';
    const found = await behaviourOf(version({ top, rare: 'y += up' }), version({ top, rare: 'y += down' }));
    expect(found.verdict).toBe('unknown');
  });

  test('has not changed if a local is renamed, or braces are added', async () => {
    const renamed = version({ name: 'twice', twice: 'x + x', rare: '{ twice += 1; }' });
    const found = await behaviourOf(version(), renamed, { ...TESTS_ONLY, flags: ['-O0'] });
    expect(found.verdict).toMatch(/^(tested|identical)$/);
  });
});

describe.each([
  { target: 'host', compiler: 'gcc' },
  { target: 'host', compiler: 'clang' },
  { target: 'atmega328p' },
  { target: 'cortex-m4' },
])('a part of a line that no test has run, on $target $compiler', (build) => {
  const options = { ...TESTS_ONLY, ...build };
  const version = (body) => `#include <assert.h>
    #define WHEN_RARE(step) do { if (${RARE}) { step; } } while (0)
    uint32_t g(uint32_t);
    uint32_t f(uint32_t x) {
      uint32_t y = x;
      ${body}
      return y;
    }`;

  test.each([
    `if (${RARE}) y += 1;`,
    `if (!(${RARE})) { y ^= 8; } else { y += 1; } y *= 3;`,
    'WHEN_RARE(y += 1);',
    `y = ${RARE} ? g(y + 1) : y;`,
    `if (${RARE} && g(y) > 1) y = 0;`,
  ])('withholds the verdict if it has changed: %s', async (body) => {
    const found = await behaviourOf(version(body), version(body.replace(/ 1([;)])/, ' 5$1')), options);
    expect(found).toMatchObject({ verdict: 'unknown', lines: ['old.c:6', 'new.c:6'] });
  });

  test('has changed if it has moved into a branch', async () => {
    const [before, after] = ['{ g(1); } g(2);', '{ g(1); g(2); }'].map((rest) => `if (${RARE}) { if (g(0)) ${rest} }`);
    expect((await behaviourOf(version(before), version(after), options)).verdict).toBe('unknown');
  });

  test('does not matter if another part has changed, or if it is the failure of an assertion', async () => {
    const found = await behaviourOf(
      version(`y = x * 2; if (${RARE}) y += 1;`),
      version(`y = x + x; assert(y % 2 == 0); if (${RARE}) y += 1;`),
      { ...options, flags: ['-O0', '-D__ASSERT_USE_STDERR'] },
    );
    expect(found.verdict).toBe('tested');
  });
});

describe('the solver', () => {
  const PROVING = { prove: 60, budgetDivisor: 8, flags: ['-O0'] };

  test('covers a changed line by a bounded proof, unless the line lies beyond the bound', async () => {
    const version = (condition, step) => `uint32_t f(uint32_t x, uint32_t n) {
      uint32_t sum = 0;
      for (uint32_t i = 0; i < n; i++)
        if (${condition})
          ${step};
      return sum;
    }`;
    const within = await behaviourOf(version(RARE, 'sum |= 1'), version(RARE, 'sum = sum == 0 || sum == 1'), PROVING);
    expect(within.verdict).toBe('bounded');
    const late = `i == 1000 && ${RARE}`;
    const beyond = await behaviourOf(version(late, 'sum = 1'), version(late, 'sum = 2'), { ...PROVING, prove: 3 });
    expect(beyond).toMatchObject({ verdict: 'unknown', lines: ['old.c:5', 'new.c:5'] });
  });

  test('shows that a changed line is unreachable, where there is no proof', async () => {
    // The solver does not know that `on` is 0 or 1, so it finds no proof. No square is 5 more than a multiple of 8.
    const version = (value, toggled) => `int f(uint32_t x) {
      static uint8_t on;
      if ((x * x & 7) == 5)
        return ${value};
      return on = ${toggled};
    }`;
    const versions = [version(1, '!on'), version(2, 'on ^ 1')];
    expect(await behaviourOf(...versions, PROVING)).toMatchObject({
      verdict: 'tested',
      obstacle: { kind: 'unconfirmed' },
    });
    expect(await behaviourOf(...versions)).toMatchObject({ verdict: 'unknown', lines: ['old.c:4', 'new.c:4'] });
  });
});

describe('a counterexample', () => {
  test('shows the globals that must keep their initial values, and no others', async () => {
    const { b } = await behaviours(
      `int mode, calls; const char *owner;
      int a(int x) { calls |= 1; return x; }
      int b(int x) { calls |= 1; return mode == 0 && !owner ? 7 : x; }`,
      TESTS_ONLY,
    );
    expect(b.counterexample.inputs).toEqual({ mode: '0', owner: 'NULL', x: '0' });
    expect(b.counterexample.setup).toEqual(['mode = 0; // its initial value', 'owner = NULL; // its initial value']);
  });

  test('blames the optimised build only where the unoptimised one agrees', async () => {
    const notesOf = async (source, options) =>
      (await behaviours(source, { ...TESTS_ONLY, ...options })).b.counterexample.notes;
    const waits = `uint32_t millis(void);
      void a(void) { uint32_t start = millis(); while (millis() - start < 750) {} }
      void b(void) { uint32_t end = millis() + 750; while (millis() < end) {} }`;
    expect(await notesOf(waits, { target: 'atmega328p' })).toEqual([]);
    const sums = `__attribute__((noinline)) static float plus_one(float x) { return x + 1; }
      float a(float x) { return plus_one(x) - x; }
      float b(float x) { float sum = x + 1; return sum - x; }`;
    expect(await notesOf(sums, { flags: ['-O2', '-ffast-math'] })).toEqual([
      expect.stringMatching(/^Without optimisation the two agree/),
    ]);
  });
});

test.each(['host', 'atmega328p'])('the report of a failed check is no code that must run, on %s', async (target) => {
  const [before, after] = ['i % n', 'i >= n ? i % n : i'].map(
    (value) => `uint32_t f(uint32_t i, uint32_t n) { return ${value}; }`,
  );
  expect((await behaviourOf(before, after, { ...TESTS_ONLY, target })).verdict).toBe('tested');
});

test('a changed threshold of a private counter is unknown while no run gets there', async () => {
  const file = (limit) =>
    `void new_day(void); void f(void) { static uint32_t ms; if (++ms >= ${limit}) { ms = 0; new_day(); } }`;
  const found = await behaviourOf(file(86400000), file(8640000), { prove: 20, budgetDivisor: 8 });
  expect(found).toMatchObject({ verdict: 'unknown', reason: expect.stringContaining('the solver finds a difference') });
});

test('a changed time-out that no test waits for is unknown', async () => {
  const file = (turns) => `int f(void) {
    for (uint32_t turn = 0; turn < ${turns}; turn++) if (*(volatile uint32_t *)0x40000000 & 1) return 0;
    return -1;
  }`;
  const found = await behaviourOf(file(50000000), file(5000000), { ...TESTS_ONLY, target: 'cortex-m4' });
  expect(found).toMatchObject({ verdict: 'unknown', reason: expect.stringContaining('time-out') });
});

test('a dropped test for null is seen on a path that few inputs take', async () => {
  const version = (name, guard) => `void ${name}(struct motor *m) {
    if (m->mode != 77) return;
    if (m->phase != 1234) return;
    if (m->poles != 56) return;
    ${guard} report(m->angle);
  }`;
  const header = 'struct motor { int mode, phase, poles, angle; void *monitor; }; void report(int);';
  const source = [header, version('a', 'if (m->monitor)'), version('b', '')].join('\n');
  expect((await behaviours(source, { target: 'atmega328p', prove: false })).b.verdict).toBe('differs');
});
