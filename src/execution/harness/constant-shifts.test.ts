import { expect, test } from 'vitest';
import { withUnsignedConstantShifts } from './constant-shifts.js';

test.each([
  ['r |= 1 << 31;', 'r |= ((__typeof__(1))(1u << 31));'],
  ['f((0xff) << (24))', 'f(((__typeof__(0xff))((0xffu) << (24))))'],
  ['return 1L << 31 | x;', 'return ((__typeof__(1L))(1Lu << 31)) | x;'],
])('%s is shifted unsigned', (text, rewritten) => {
  expect(withUnsignedConstantShifts(text)).toBe(rewritten);
});

test.each([
  'x = 1 << 30;',
  'x = 3 << 31;',
  'x = a + 1 << 31;',
  'x = 1 << 31 - n;',
  'x = f(1) << 31;',
  'x = (char)1 << 31;',
  'x = 1 << n;',
])('%s stays', (text) => expect(withUnsignedConstantShifts(text)).toBe(text));
