/*
 * Finds the conditions in a function, in the sense of condition coverage: the operands of `&&` and `||`, and what an `if`
 * or a loop tests. Only those are found that can be wrapped in parentheses without a doubt.
 */

import { closingIndex } from './definitions.js';

const LOGICAL = /^(&&|\|\|)$/;
/** What binds more weakly than `&&` and `||`, or ends an expression. */
const BOUNDARY = /^([;,{}?:]|([-+*/%&|^]|<<|>>)?=|&&|\|\||return|else|do|throw|case)$/;
/** A condition with one of these is a declaration, holds another condition, or may be a constant that hides code. */
const NOT_WRAPPED = /^([;{}?]|&&|\|\||if|while|for|auto|sizeof|__builtin_\w+)$/;
/** A failed assertion breaks an assumption, so no valid input ever runs these. */
export const NEVER_RUN = /^(__assert\w*|__builtin_unreachable)$/;

/** The indices of its first and last word. */
type WordRange = [first: number, last: number];

export interface ConditionRange {
  range: WordRange;
  isInLoopHeader: boolean;
}

/** The index of the last word of the operand that starts at `start` and runs in the direction `step`. */
function endOfOperand(words: readonly string[], start: number, step: 1 | -1): number {
  const [opener, closer] = step === 1 ? [/^[([]$/, /^[)\]]$/] : [/^[)\]]$/, /^[([]$/];
  let at = start;
  for (let depth = 0; words[at] !== undefined; at += step) {
    const word = words[at] as string;
    if (depth === 0 && (BOUNDARY.test(word) || closer.test(word))) break;
    depth += Number(opener.test(word)) - Number(closer.test(word));
  }
  return at - step;
}

function operandsAt(words: readonly string[], at: number): WordRange[] {
  if (/^(if|while|for)$/.test(words[at] as string) && words[at + 1] === '(') {
    const first = words[at] === 'for' ? words.indexOf(';', at) + 1 : at + 2;
    const last = endOfOperand(words, first, 1);
    return first > 0 && words[last + 1] === (words[at] === 'for' ? ';' : ')') ? [[first, last]] : [];
  }
  if (!LOGICAL.test(words[at] as string)) return [];
  const right: WordRange = [at + 1, endOfOperand(words, at + 1, 1)];
  // In `T &&name = value`, it declares a reference.
  return words[right[1] + 1] === '=' ? [] : [[endOfOperand(words, at - 1, -1), at - 1], right];
}

/** glibc writes an assertion as `if (x) ; else fail();`, and others as `x ? (void)0 : fail();`. */
function isAsserted(words: readonly string[], last: number): boolean {
  const end = words.indexOf(';', last);
  return words.slice(last, words[end + 1] === 'else' ? end + 3 : end).some((word) => NEVER_RUN.test(word));
}

export function findConditions(words: readonly string[]): ConditionRange[] {
  const found = new Map<number, ConditionRange>();
  let headerEnd = -1;
  for (const [at, word] of words.entries()) {
    if (/^(while|for)$/.test(word)) headerEnd = Math.max(headerEnd, closingIndex(words, at + 1));
    for (const [first, last] of operandsAt(words, at)) {
      const isPlain = first <= last && !words.slice(first, last + 1).some((each) => NOT_WRAPPED.test(each));
      if (isPlain && !isAsserted(words, last))
        found.set(first, { range: [first, last], isInLoopHeader: at < headerEnd });
    }
  }
  return [...found.values()];
}
