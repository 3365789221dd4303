import { expect, test } from 'vitest';
import { comparingWith } from '../../helpers/comparing.js';

const { behaviours, outcomes } = comparingWith({ budgetDivisor: 10, prove: false });
const TASKS = `int receive(void); void handle(int), idle(void); unsigned count;
  void a(void) { for (;;) { int m = receive(); if (m == 77) handle(m * 2); else idle(); count++; } }
  void same(void) { int m; while (1) { m = receive(); ++count; if (m != 77) { idle(); continue; } handle(m + m); } }
  void rare(void) { do { int m = receive(); if (m == 77) handle(m * 3); else idle(); count++; } while (true); }
  void memory(void) { for (;;) { int m = receive(); switch (m) { case 77: handle(2 * m); break; default: idle(); } count += 2; } }`;

test.each([{}, { compiler: 'clang' }, { target: 'atmega328p' }])(
  'tasks are compared by their first turns: %o',
  async (options) => {
    expect(await outcomes(TASKS, options)).toEqual({ same: 'tested', rare: 'calls', memory: 'globals' });
  },
);

test('a proof of a task is bounded', async () => {
  const { same } = await behaviours(TASKS, { prove: 10, functions: ['a', 'same'] });
  expect(same.verdict).toBe('bounded');
  expect(same.assumed).toContainEqual({ kind: 'first-turns', turns: 24 });
});

test('a loop may be rotated or unrolled, but may not fall silent', async () => {
  const found = await outcomes(
    `int receive(void); void handle(int);
     void a(void) { for (;;) handle(receive()); }
     void rotated(void) { int m = receive(); for (;;) { handle(m); m = receive(); } }
     void unrolled(void) { for (;;) { handle(receive()); handle(receive()); } }
     void silent(void) { handle(receive()); for (int n = 0;; n ^= 1) n = !n; }`,
  );
  expect(found).toEqual({ rotated: 'tested', unrolled: 'tested', silent: 'calls' });
});

test('a changed count of turns is waited for, or else is not called the same', async () => {
  const blink = (name, period) =>
    `void ${name}(void) { long n = 0; for (;;) { if (++n == ${period}) toggle(); tick(); } }`;
  const compare = (first, second) =>
    outcomes(`void toggle(void), tick(void);\n${blink('a', first)}\n${blink('b', second)}`);
  expect(await compare(500, 501)).toEqual({ b: 'calls' });
  expect(await compare(5000, 5001)).toEqual({ b: 'unknown' });
});
