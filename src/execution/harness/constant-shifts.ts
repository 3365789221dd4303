/*
 * `1 << 31` is undefined in C99, and yet it is how firmware writes the top bit of a register. gcc and clang both fold it
 * to the value that is meant. If the sanitizer stopped there, no input would get past that line. So where the baseline
 * shifts a literal into the sign bit, such shifts are done unsigned. A count that is too large is still reported.
 */

import { applyEdits, insertAt, type TextEdit } from '../../c/syntax/edits.js';
import { tokenize, type Token } from '../../c/text/tokens.js';

const SIGN_BITS = [15n, 31n, 63n];
const SIGNED_LITERAL = /^(0x[\da-f]+|0b[01]+|[1-9]\d*)l{0,2}$/i;
const COUNT_LITERAL = /^(0x[\da-f]{1,2}|[1-9]\d?)[ul]*$/i;
/** After these, a literal is the whole left operand of a shift. */
const BEFORE_OPERAND = /^([([{,;?:|&^<>=]|return|case|\|\||&&|[-+*/%&|^<>=!]=)$/;
const BINDS_TIGHTER = /^[-+*/%]$/;

const valueOf = (literal: string): bigint => BigInt(literal.replace(/[ul]+$/i, ''));

/** Reads one token, within any number of parentheses, in a direction. Returns it and the index of the outer end. */
function operandAt(tokens: readonly Token[], start: number, step: 1 | -1): [Token, end: number] | undefined {
  const [opener, closer] = step === 1 ? '()' : ')(';
  let depth = 0;
  while (tokens[start + step * depth]?.text === opener) depth++;
  const token = tokens[start + step * depth];
  for (let level = 1; level <= depth; level++)
    if (tokens[start + step * (depth + level)]?.text !== closer) return undefined;
  return token && [token, start + 2 * step * depth];
}

function editsAt(tokens: readonly Token[], operator: number): TextEdit[] {
  const [base, first = 0] = operandAt(tokens, operator - 1, -1) ?? [];
  const [count, last = 0] = operandAt(tokens, operator + 1, 1) ?? [];
  if (!base || !count || !SIGNED_LITERAL.test(base.text) || !COUNT_LITERAL.test(count.text)) return [];
  if (!BEFORE_OPERAND.test(tokens[first - 1]?.text ?? '') || BINDS_TIGHTER.test(tokens[last + 1]?.text ?? ''))
    return [];
  if (!SIGN_BITS.some((bit) => (valueOf(base.text) << valueOf(count.text)) >> bit === 1n)) return [];
  const endOf = ({ offset, text }: Token): number => offset + text.length;
  return [
    insertAt((tokens[first] as Token).offset, `((__typeof__(${base.text}))(`),
    insertAt(endOf(base), 'u'),
    insertAt(endOf(tokens[last] as Token), '))'),
  ];
}

function findEdits(text: string): TextEdit[] {
  const tokens = tokenize(text);
  return tokens.flatMap((token, index) => (token.text === '<<' ? editsAt(tokens, index) : []));
}

/** Whether these words of a function shift a literal into what may be a sign bit. */
export function shiftsIntoSignBit(words: readonly string[]): boolean {
  return words.includes('<<') && findEdits(words.join(' ')).length > 0;
}

export function withUnsignedConstantShifts(text: string): string {
  return applyEdits(text, findEdits(text));
}
