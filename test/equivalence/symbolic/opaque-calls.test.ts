import { describe, expect, test } from 'vitest';
import { compareFiles, outcomeOf } from '../../helpers/comparing.js';
import { proveAlone, provedBehaviours } from '../../helpers/proving.js';

/** The outcome of each candidate, with the callees that its proof did not look into. */
async function proofs(source, options) {
  const found = Object.entries(await provedBehaviours(source, options));
  const summary = (behaviour) => [outcomeOf(behaviour), ...(behaviour.proof?.unchangedCallees ?? [])].join(' ');
  return Object.fromEntries(found.map(([name, behaviour]) => [name, summary(behaviour)]));
}

describe('a stub that is handed pointers in a struct', () => {
  const DEVICE = 'struct device { int *data; unsigned state; }; void step(struct device *d);';

  test.each([{}, { target: 'cortex-m3' }])('may read and write all that they lead to: %o', async (options) => {
    const found = await proofs(
      `${DEVICE}
       #define F(name) unsigned name(struct device *d, uint32_t k)
       F(a) { int *p = d->data; *p = 1; step(d); *p = 2; step(d); return d->state + *p; }
       F(same) { NOT_IDENTICAL; int *p = d->data; p[0] = 1; step(d); p[0] = 2; step(d); return *p + d->state; }
       F(member) { int *p = d->data; *p = 1; step(d); unsigned s = d->state; *p = 2; step(d); return (RARE(k) ? s : d->state) + *p; }
       F(read) { int *p = d->data; *p = 0; step(d); *p = 2; step(d); return d->state + *p; }
       F(written) { int *p = d->data; *p = 1; step(d); *p = 2; step(d); return d->state + 2; }`,
      { ...options, functions: ['a', 'same', 'member', 'read', 'written'] },
    );
    expect(found).toMatchObject({ same: 'proved', member: 'result' });
    expect([found.read, found.written]).not.toContain('proved');
  });

  test('may change a pointer', async () => {
    const found = await proofs(
      `${DEVICE}
       int *a(struct device *d) { step(d); return d->data; }
       int *b(struct device *d) { int *p = d->data; step(d); return p; }`,
    );
    expect(found).toEqual({ b: 'tested' });
  });
});

test('variable arguments are compared, with what they point at', async () => {
  const found = await proofs(
    `void report(int id, ...);
     #define F(name, first, second) void name(uint32_t k) { NOT_IDENTICAL; uint32_t v = second; report(1, first, &v); }
     F(a, k * 6, k) F(same, k * 2 + (k << 2), k) F(value, k * 6 + RARE(k), k) F(pointee, k * 6, k + RARE(k))`,
  );
  expect(found).toMatchObject({ same: expect.stringMatching(/proved|identical/), value: 'calls', pointee: 'calls' });
});

describe('an unchanged callee', () => {
  const COLLATZ =
    'static unsigned steps(uint32_t n) { unsigned s = 0; for (; n > 1 && s < 9999; s++) n = n & 1 ? 3 * n + 1 : n / 2; return s; }';

  test('with a loop is an unknown function of its arguments', async () => {
    const found = await proofs(
      `${COLLATZ}
       unsigned a(uint32_t x, uint32_t y) { unsigned s = steps(x); return s * 2 + steps(y); }
       unsigned swapped(uint32_t x, uint32_t y) { unsigned s = steps(y); s += steps(x); return s + steps(x); }
       unsigned rare(uint32_t x, uint32_t y) { unsigned s = steps(x); return s * 2 + steps(y) + RARE(x); }`,
    );
    expect(found).toEqual({ swapped: 'proved steps', rare: 'result' });
  });

  test('is followed where its values matter', async () => {
    const found = await proofs(
      `static uint32_t square(uint32_t x) { return x * x; }
       uint32_t a(uint32_t x, uint32_t y) { return square(x) + y; }
       uint32_t b(uint32_t x, uint32_t y) { NOT_IDENTICAL; return square(-x) + y; }`,
    );
    expect(found).toEqual({ b: 'proved' });
  });

  const prove = async (callee, baseline, candidate, otherCallee = callee) => {
    const files = { 'old.c': `${callee}\n${baseline}`, 'new.c': `${otherCallee}\n${candidate}` };
    return (await proveAlone(files, { functions: ['f'] }))[0];
  };
  const SUM = 'unsigned total; static void add(const unsigned char *p, unsigned n) { while (n--) total += *p++; }';
  const caller = (body) => `unsigned f(const unsigned char *p, unsigned n) { ${body} }`;

  test('sees the memory that it can reach, in two files', async () => {
    const baseline = caller('total = 1; add(p, n); return total * 2;');
    expect(await prove(SUM, baseline, caller('total = 1; add(p, n); return total << 1;'))).toBe('proved');
    expect(await prove(SUM, baseline, caller('total = 0; add(p, n); return total * 2;'))).toBe('refuted');
    expect(await prove(SUM, baseline, caller('total = 1; add(p, n); return 2;'))).toBe('refuted');
  });

  test('must have the same code and constants', async () => {
    const callee = (last) => `static const int t[] = {1, ${last}}; static int at(unsigned i) { return t[i % 2]; }`;
    const user = 'int f(unsigned i) { return at(i); }';
    expect(await prove(callee(2), user, user, callee(3))).toBe('refuted');
    const text = (word) => `static int at(unsigned i) { return "${word}"[i % 2]; }`;
    expect(await prove(text('on'), user, user, text('ok'))).toBe('refuted');
  });

  test('may be undefined on arguments that only the candidate gives it', async () => {
    const callee = 'static int share(int n) { return 100 / n; }';
    const guarded = 'int f(int n) { if (n == 0) return 0; return share(n); }';
    expect(await prove(callee, guarded, 'int f(int n) { int s = share(n); return n ? s : 0; }')).toBe('refuted');
  });

  test('may end the program', async () => {
    const callee = 'void abort(void), say(int); static void check(int n) { if (n * 3u == 0) abort(); }';
    const user = (said) => `int f(int n) { say(${said}); check(n); return 100 / n; }`;
    expect(await prove(callee, user('n == 0'), user('0'))).toBe('refuted');
  });
});

test('the solver finds a difference beyond assembly that it does not model', async () => {
  const version = (more) =>
    `int f(uint32_t k) { uint32_t sp; __asm__ volatile("mov %0, #0" : "=r"(sp)); return ${more}; }`;
  const files = { 'old.c': version('0'), 'new.c': version('k * 2654435761u == 0x12345678u') };
  const { variants } = await compareFiles(files, { target: 'cortex-m3', budgetDivisor: 10, prove: 30 });
  expect(outcomeOf(variants[1].behaviour)).toBe('result');
});

test('a method that is a stub leaves the class of its object as it is', async () => {
  const found = await proofs(
    `struct Sensor { virtual int get() = 0; int gain; };
     int a(Sensor &s) { s.get(); return s.get() % 2 != 0; }
     int b(Sensor &s) { NOT_IDENTICAL; s.get(); return s.get() & 1; }`,
    { language: 'cpp' },
  );
  expect(found).toEqual({ b: 'proved' });
});
