import { unqualifiedName } from '../type-names.js';
import { isAssignment, isWord, sameFile, type Preprocessed, type Token } from './tokens.js';

/** The tokens of a function definition, for the few facts that debug information leaves out. */
export interface DefinitionTokens {
  /** From the parameter list up to the body, K&R declarations included. */
  head: string[];
  body: string[];
  /** Where the text between its braces starts and ends. */
  bodyRange: [start: number, end: number];
}

const CLOSING_BRACKETS: Record<string, string> = { '(': ')', '[': ']', '{': '}' };
const TYPE_WORDS = /^(void|char|short|int|long|unsigned|signed|float|double|bool|_Bool|const|\w+_t)$/;

/** The index of the bracket that closes the one at `start`, or `words.length` if none does. */
export function closingIndex(words: { length: number; at(index: number): string | undefined }, start: number): number {
  const opener = words.at(start) ?? '';
  let depth = 0;
  for (let index = start; index < words.length; index++) {
    if (words.at(index) === opener) depth++;
    if (words.at(index) === CLOSING_BRACKETS[opener] && --depth === 0) return index;
  }
  return words.length;
}

function wordsOf(tokens: readonly Token[]): { length: number; at(index: number): string | undefined } {
  return { length: tokens.length, at: (index) => tokens[index]?.text };
}

export function findDefinition(
  text: Preprocessed,
  where: { name: string; file: string; line: number },
): DefinitionTokens | undefined {
  const { tokens } = text;
  const words = wordsOf(tokens);
  const name = /operator\b/.test(where.name) ? 'operator' : unqualifiedName(where.name).replace('~', '');
  const mentions = text.indicesOf(name).filter((index) => sameFile((tokens[index] as Token).file, where.file));
  const isBefore = (index: number): boolean => (tokens[index] as Token).line < where.line;
  // The given line may be that of the opening brace, so the last mention before it is tried too.
  for (const index of [...mentions.filter((each) => !isBefore(each)), ...mentions.filter(isBefore).slice(-1)]) {
    let open = index + 1;
    while (open < words.length && open < index + 4 && words.at(open) !== '(') open++;
    let body = closingIndex(words, open) + 1;
    if (words.at(open) !== '(' || words.at(body) === ';') continue;
    while (body < words.length && words.at(body) !== '{') body++;
    const between = (from: number, to: number): string[] => tokens.slice(from, to).map((each) => each.text);
    const close = closingIndex(words, body);
    const start = (tokens[body]?.offset ?? 0) + 1;
    return {
      head: between(open, body),
      body: between(body, close + 1),
      bodyRange: [start, tokens[close]?.offset ?? start],
    };
  }
  return undefined;
}

const BOUND_QUALIFIERS = /^(static|const|volatile|_*restrict_*)$/;

/** The bound in each pair of brackets of an array parameter: `16` in `int samples[static 16]`. */
export function declaredBounds({ head }: DefinitionTokens, parameter: string): (string | undefined)[] {
  const bounds: (string | undefined)[] = [];
  let open = head.findIndex((word, index) => word === parameter && head[index + 1] === '[') + 1;
  while (open > 0 && head[open] === '[') {
    const close = closingIndex(head, open);
    const inside = head.slice(open + 1, close);
    const start = inside.findIndex((word) => !BOUND_QUALIFIERS.test(word));
    bounds.push(start < 0 || inside[start] === '*' ? undefined : inside.slice(start).join(' '));
    open = close + 1;
  }
  return bounds;
}

/** Debug information has no `restrict` before DWARF 3, nor in old compilers. */
export function isRestricted({ head }: DefinitionTokens, parameter: string): boolean {
  const isRestrict = (word = ''): boolean => /^_*restrict_*$/.test(word);
  const isAt = (index: number): boolean =>
    isRestrict(head[index - 1]) ||
    (head[index + 1] === '[' && head.slice(index + 2, closingIndex(head, index + 1)).some(isRestrict));
  return head.some((word, index) => word === parameter && isAt(index));
}

/** Whether the body tests a pointer for null, as in `if (!p)`, `p == NULL` or `p ? ... : ...`. */
export function testsForNull({ body }: DefinitionTokens, pointer: string): boolean {
  const isNull = (words: string[]): boolean =>
    /^(0|__null|nullptr)$/.test(words.find((word) => !/^([()*]|void)$/.test(word)) ?? '');
  const isEquality = (word: string): boolean => word === '==' || word === '!=';
  const isTestAt = (index: number): boolean => {
    const [earlier = '', before = '', , after = ''] = [-2, -1, 0, 1].map((step) => body[index + step]);
    if (/^(\*|&|\.|->)$/.test(before) || /^(\[|\(|\.|->)$/.test(after)) return false;
    if (isEquality(after)) return isNull(body.slice(index + 2, index + 9));
    if (isEquality(before)) return isNull(body.slice(Math.max(0, index - 4), index - 1).reverse());
    const startsCondition = /^(&&|\|\||;)$/.test(before) || /^(if|while)\($/.test(earlier + before);
    const startsExpression = startsCondition || /^(return|[=(,?:])$/.test(before);
    return (
      before === '!' || (startsCondition && /^[);]$/.test(after)) || (startsExpression && /^(\?|&&|\|\|)$/.test(after))
    );
  };
  return body.some((word, index) => word === pointer && isTestAt(index));
}

/** Whether a `switch` on a variable has a `default` of its own, although it has a case for each of the `names`. */
export function hasDefaultBeyond(words: readonly string[], variable: string, names: readonly string[]): boolean {
  return words.some((word, index) => {
    if (word !== 'switch' || words.slice(index + 1, index + 5).join(' ') !== `( ${variable} ) {`) return false;
    const body = words.slice(index + 4, closingIndex(words, index + 4));
    const hasLabel = (name: string): boolean => body.some((each, at) => each === name && body[at + 1] === ':');
    const at = body.indexOf('default');
    const sharesCase = body[at - 1] === ':' || body[at + 2] === 'case';
    return at >= 0 && !sharesCase && names.every(hasLabel);
  });
}

/** Whether any call of a function, or any declaration, has something between its parentheses. */
export function isGivenArguments(text: Preprocessed, name: string): boolean {
  const { tokens } = text;
  return text.indicesOf(name).some((index) => tokens[index + 1]?.text !== '(' || tokens[index + 2]?.text !== ')');
}

/** Whether the first declaration of a variable has `PROGMEM` or `__flash`. */
export function isDeclaredInFlash(text: Preprocessed, name: string): boolean {
  const [at] = text.indicesOf(name);
  if (at === undefined) return false;
  const isWithin = (index: number): boolean => !/^[;{}]$/.test(text.tokens[index]?.text ?? ';');
  let index = at;
  while (isWithin(index - 1)) index--;
  for (; isWithin(index); index++)
    if (/^(__progmem__|progmem|__flash)$/.test(text.tokens[index]?.text ?? '')) return true;
  return false;
}

/** The tokens of a variable's initialiser, as in `name[4] = {...}`. Empty if it has none. */
export function initializerOf(text: Preprocessed, name: string): string[] {
  const words = wordsOf(text.tokens);
  for (const index of text.indicesOf(name).slice(0, 2)) {
    let next = index + 1;
    while (words.at(next) === '[') next = closingIndex(words, next) + 1;
    if (words.at(next) !== '=') continue;
    let end = words.at(next + 1) === '{' ? closingIndex(words, next + 1) : next + 1;
    while (end < words.length && !/^[;,}]$/.test(words.at(end) ?? '')) end++;
    return text.tokens.slice(next + 1, end).map((token) => token.text);
  }
  return [];
}

/** The parameter names in a function's prototype, which is taken to be the first mention of the function. */
export function findPrototypeNames(text: Preprocessed, name: string): (string | undefined)[] {
  return parameterNamesAt(text, (text.indicesOf(name)[0] ?? text.tokens.length) + 1);
}

/** The parameter names in the first declaration of a pointer to a function, or of a typedef for such a function. */
export function findCallbackNames(text: Preprocessed, name: string): (string | undefined)[] {
  const textAt = (index: number): string => text.tokens[index]?.text ?? '';
  const pointer = text.indicesOf(name).find((at) => /^(\*|const)$/.test(textAt(at - 1)) && textAt(at + 1) === ')');
  return pointer === undefined ? findPrototypeNames(text, name) : parameterNamesAt(text, pointer + 2);
}

function parameterNamesAt(text: Preprocessed, open: number): (string | undefined)[] {
  const words = wordsOf(text.tokens);
  if (words.at(open) !== '(') return [];
  const close = closingIndex(words, open);
  const names: (string | undefined)[] = [undefined];
  for (let index = open + 1; index < close; index++) {
    const word = words.at(index) ?? '';
    if (Object.hasOwn(CLOSING_BRACKETS, word)) index = closingIndex(words, index);
    else if (word === ',') names.push(undefined);
    else if (word === '...') names.pop();
    else names[names.length - 1] = isWord(word) && !TYPE_WORDS.test(word) ? word : undefined;
  }
  return names;
}

/** Splits the words between the parentheses of a call into those of each argument. */
export function splitArguments(words: readonly string[]): string[][] {
  const list: string[][] = [[]];
  for (let index = 0; index < words.length; index++) {
    const end = /^[([{]$/.test(words[index] as string) ? closingIndex(words, index) : index;
    if (words[index] === ',') list.push([]);
    else list.at(-1)?.push(...words.slice(index, end + 1));
    index = end;
  }
  return list;
}

/** Whether each mention of an array after its definition reads an element or takes its size. */
export function isOnlyReadByIndex(text: Preprocessed, name: string): boolean {
  const words = wordsOf(text.tokens);
  const isRead = (at: number): boolean => {
    if (words.at(at - 2) === 'sizeof' || words.at(at - 1) === 'sizeof') return true;
    let end = at + 1;
    while (/^[[.]$/.test(words.at(end) ?? '')) end = words.at(end) === '.' ? end + 2 : closingIndex(words, end) + 1;
    const isChanged = [at - 1, end].some((index) => /^(\+\+|--)$/.test(words.at(index) ?? ''));
    const isAssigned = isAssignment(words.at(end) ?? '');
    return end > at + 1 && words.at(at - 1) !== '&' && !isChanged && !isAssigned;
  };
  return text.indicesOf(name).slice(1).every(isRead);
}
