import fc from 'fast-check';
import { expect, test } from 'vitest';
import { alignLines } from './line-alignment.js';

test('a line is followed when it moves, is indented or is edited a little', () => {
  const before = ['check(first);', 'check(second);', 'check(third);', 'gone();'].join('\n');
  const after = ['// New.', '  check(third);', 'check(first);', 'check(second + 1);'].join('\n');
  expect(Object.fromEntries(alignLines(before, after, [1, 2, 3, 4]))).toEqual({ 1: 3, 2: 4, 3: 2 });
});

test('no two lines get one number', () => {
  const text = fc.array(fc.constantFrom('a();', 'ab();', 'b();', ''), { maxLength: 20 });
  const isInjective = (before, after) => {
    const numbers = [
      ...alignLines(
        before.join('\n'),
        after.join('\n'),
        before.map((_, index) => index + 1),
      ).values(),
    ];
    expect(new Set(numbers).size).toBe(numbers.length);
  };
  fc.assert(fc.property(text, text, isInjective), { seed: 1 });
});
