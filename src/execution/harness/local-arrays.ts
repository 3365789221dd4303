/*
 * No compiler puts redzones between the locals of an AVR. So where a stub gets an array by its name, the call tells the
 * simulator the size first. A length that is too large then stops at the array's end, as it does on other targets.
 */

import { argumentsAt, withInsertions, withoutLineNumbers, type Insertion } from '../../c/text/insertions.js';
import { isWord, type Preprocessed } from '../../c/text/tokens.js';
import { unqualifiedName } from '../../c/type-names.js';
import type { Stub } from './stubs.js';

export const ARRAY_FUNCTION = 'void cassay_array(const volatile void *, unsigned);';
const NO_TYPE = /^(new|return|sizeof|const|else|do|case)$/;

/** `sizeof` cannot be applied to an `extern` array whose size is left out. */
function isDeclaredAsArray(text: Preprocessed, name: string): boolean {
  const textAt = (index: number): string => text.tokens[index]?.text ?? '';
  const declarations = text
    .indicesOf(name)
    .filter(
      (at) =>
        textAt(at + 1) === '[' && (isWord(textAt(at - 1)) || textAt(at - 1) === ',') && !NO_TYPE.test(textAt(at - 1)),
    );
  const isUnsized = (at: number): boolean => textAt(at + 2) === ']' && !/^[=,)]$/.test(textAt(at + 3));
  return declarations.length > 0 && !declarations.some(isUnsized);
}

/** If the name is that of a pointer after all, its own address is reported, which no stub gets. */
export function withArraySizes(text: string, stubs: readonly Stub[]): string {
  const parsed = withoutLineNumbers(text);
  const { tokens } = parsed;
  const names = new Set(stubs.map(({ name }) => unqualifiedName(name)));
  const calls = [...names].flatMap((name) => parsed.indicesOf(name)).filter((at) => tokens[at + 1]?.text === '(');
  const insertions = calls
    .flatMap((at) => argumentsAt(tokens, at + 1).list)
    .flatMap((argument): Insertion[] => {
      const [first, last] = [argument[0], argument.at(-1)];
      const access = argument.map(({ text }) => text).join('');
      if (!first || !last || !/^\w+(\.\w+)*$/.test(access) || !isDeclaredAsArray(parsed, last.text)) return [];
      // An array in a struct may be written as far as the struct reaches.
      const size = `(const volatile char *)(&${first.text} + 1) - (const volatile char *)&${access}`;
      return [
        [first.offset, `(cassay_array(&${access}, ${size}), `],
        [last.offset + last.text.length, ')'],
      ];
    });
  return withInsertions(text, insertions);
}
