import { closingIndex, splitArguments } from './definitions.js';
import { isWord, Preprocessed, tokenize } from './tokens.js';

/** How far a declaration in a system header may reach on each side of its name. */
const MAX_DECLARATION_CHARACTERS = 600;
const ATTRIBUTE_KEYWORD = /^__attribute(__)?$/;
const STATEMENT_KEYWORD = /^(return|else|do|case|throw)$/;

/** The tokens before and after each mention of a function that has parentheses behind it, up to the statement's ends. */
interface Mention {
  before: string[];
  inParentheses: string[];
  after: string[];
}

function mentionAt(words: { length: number; at(index: number): string | undefined }, index: number): Mention[] {
  if (words.at(index + 1) !== '(') return [];
  const between = (from: number, to: number): string[] =>
    Array.from({ length: Math.max(0, to - from) }, (_, at) => words.at(from + at) ?? '');
  const close = closingIndex(words, index + 1);
  let start = index;
  while (start > 0 && !/^[;{}]$/.test(words.at(start - 1) ?? '')) start--;
  let end = close + 1;
  while (end < words.length && !/^[;,{})]$/.test(words.at(end) ?? ''))
    end = (/^[([]$/.test(words.at(end) ?? '') ? closingIndex(words, end) : end) + 1;
  return [{ before: between(start, index), inParentheses: between(index + 2, close), after: between(close + 1, end) }];
}

function userMentions(text: Preprocessed, name: string): Mention[] {
  const words = { length: text.tokens.length, at: (index: number) => text.tokens[index]?.text };
  return text.indicesOf(name).flatMap((index) => mentionAt(words, index));
}

function systemMentions(text: Preprocessed, name: string): Mention[] {
  if (!/^\w+$/.test(name) || !text.systemMentions(name)) return [];
  const headers = text.part('system').replace(/^#.*/gm, '');
  return [...headers.matchAll(new RegExp(`\\b${name}\\s*\\(`, 'g'))].flatMap(({ index }) => {
    const start = Math.max(headers.lastIndexOf(';', index) + 1, index - MAX_DECLARATION_CHARACTERS);
    const words = tokenize(headers.slice(start, index + MAX_DECLARATION_CHARACTERS)).map((token) => token.text);
    return mentionAt(words, words.indexOf(name));
  });
}

function isDeclaration({ before }: Mention): boolean {
  const last = before.at(-1) ?? '';
  if (before.some((word) => word === '=' || STATEMENT_KEYWORD.test(word) || /^(if|while|for|switch)$/.test(word)))
    return false;
  return isWord(last) || /^[*&\]]$/.test(last) || before.some((word) => ATTRIBUTE_KEYWORD.test(word));
}

/** The words inside attributes, up to the parameter list of another function in the same declaration. */
function attributesIn(words: readonly string[]): string[] {
  const found: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index] as string;
    if (word === '_Noreturn') found.push('noreturn');
    const isGnu = word === '(' && ATTRIBUTE_KEYWORD.test(words[index - 1] ?? '');
    if (word === '(' && !isGnu && words.includes(',', closingIndex(words, index))) break;
    if (!isGnu && !(word === '[' && words[index + 1] === '[')) continue;
    const close = closingIndex(words, index);
    found.push(...words.slice(index, close).map((each) => each.replace(/^__|__$/g, '')));
    index = close;
  }
  return found;
}

/**
 * The attributes that a function is declared with, such as `noreturn`. Debug information has few of them. A name that
 * may be overloaded gets only those that all of its declarations have.
 */
export function declaredAttributes(text: Preprocessed, name: string, mayBeOverloaded: boolean): Set<string> {
  const declarations = [...userMentions(text, name), ...systemMentions(text, name)].filter(isDeclaration);
  const lists = declarations.map(({ before, after }) => [...attributesIn(before), ...attributesIn(after)]);
  return new Set(lists.flat().filter((word) => !mayBeOverloaded || lists.every((list) => list.includes(word))));
}

/** The tokens of each argument, for each call of a function in the user's text. */
export function argumentsOfCalls(text: Preprocessed, name: string): string[][][] {
  const calls = userMentions(text, name).filter((mention) => !isDeclaration(mention));
  return calls.map(({ inParentheses }) => splitArguments(inParentheses));
}

/** For each call of a variadic function in the user's text, the index of the token that names it. */
export function callSitesOf(text: Preprocessed, name: string): number[] {
  const words = { length: text.tokens.length, at: (index: number) => text.tokens[index]?.text };
  const isCall = (mention: Mention): boolean => !mention.inParentheses.includes('...');
  return text.indicesOf(name).filter((index) => mentionAt(words, index).some(isCall));
}

export function declarationCount(text: Preprocessed, name: string): number {
  return [...userMentions(text, name), ...systemMentions(text, name)].filter(isDeclaration).length;
}
