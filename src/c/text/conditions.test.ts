import { expect, test } from 'vitest';
import { findConditions } from './conditions.js';
import { tokenize } from './tokens.js';

function conditionsOf(code) {
  const words = tokenize(code).map(({ text }) => text);
  return findConditions(words).map(({ range: [first, last], isInLoopHeader }) => {
    return `${isInLoopHeader ? 'loop ' : ''}${words.slice(first, last + 1).join('')}`;
  });
}

test.each([
  ['if (p->next) f();', ['p->next']],
  ['if (a < b[i] && !(c || f(d, e))) f();', ['a<b[i]', 'c', 'f(d,e)']],
  ['ok = x > 0 && y; return f(a || b, c) ? 1 : 2;', ['x>0', 'y', 'a', 'b']],
  ['while (!ready && n--) if (done) break;', ['loop !ready', 'loop n--', 'done']],
  ['for (i = 0; i < n; i++) ;', ['loop i<n']],
  ['if (auto *p = find()) f(); auto &&r = g();', []],
  ['if (sizeof(long) == 8) f();', []],
  ['(a && b) ? (void)0 : __assert_func("a && b");', []],
  ['if (p) ; else __assert_fail("p");', []],
])('%s has the conditions %j', (code, expected) => {
  expect(conditionsOf(code)).toEqual(expected);
});
