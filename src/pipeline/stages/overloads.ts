/*
 * Matches a C++ function against a name as people write it, such as `halve(const Tint &t)` or `Meter::mean() const`.
 * Parameter names, namespaces, the order of specifiers, and typedefs against what they stand for make no difference.
 */

import { unqualified, type CType } from '../../c/c-types.js';
import { isWord, tokenize } from '../../c/text/tokens.js';
import { formatDeclaration } from '../../c/type-names.js';
import type { FunctionDeclaration } from '../../object/dwarf/declarations.js';
import { isConstMethod, writtenType } from './signatures.js';

export interface OverloadName {
  name: string;
  /** The words of each parameter. */
  parameters: string[][];
  isConst: boolean;
}

const IGNORED_WORDS = /^(struct|class|union|enum|_*restrict_*)$/;
const INTEGER_WORDS = /^(unsigned|signed|short|long)$/;

const wordsOf = (text: string): string[] => tokenize(text).map((token) => token.text);

/** Returns undefined unless the text ends in a list of parameters. */
export function parseOverloadName(text: string): OverloadName | undefined {
  const [, name, list, qualifier] = /^(.*operator\s*\(\)|[^(]+?)\s*\((.*)\)\s*(const)?$/s.exec(text.trim()) ?? [];
  if (name === undefined || list === undefined || /operator$/.test(name)) return undefined;
  const parameters: string[][] = [[]];
  let depth = 0;
  for (const word of wordsOf(list.replaceAll('>>', '> >'))) {
    if (word === '<' || word === '(') depth++;
    if (word === '>' || word === ')') depth--;
    if (word === ',' && depth === 0) parameters.push([]);
    else parameters.at(-1)?.push(word);
  }
  return { name, parameters: /^\s*(void)?\s*$/.test(list) ? [] : parameters, isConst: qualifier !== undefined };
}

function canonicalType(words: readonly string[]): string {
  const unscoped = words.filter((word, at) => word !== '::' && words[at + 1] !== '::' && !IGNORED_WORDS.test(word));
  const declaratorStart = unscoped.findIndex((word) => /^[*&(]/.test(word));
  const declarator = declaratorStart < 0 ? [] : unscoped.splice(declaratorStart);
  // A parameter's own `const` is no part of the function's type.
  if (declarator.at(-1) === 'const') declarator.pop();
  const isRedundant = (word: string): boolean =>
    word === 'int' ? unscoped.some((each) => INTEGER_WORDS.test(each)) : word === 'const' && declarator.length === 0;
  const specifiers = unscoped.filter((word) => !isRedundant(word));
  return [...specifiers.sort(), ...declarator].join('');
}

/** The type as it is declared, and then with one typedef after another replaced. */
function spellingsOf(type: CType): CType[] {
  switch (type.kind) {
    case 'alias':
      return [type, ...spellingsOf(type.type)];
    case 'qualified':
      return spellingsOf(type.type).map((inner) => ({ ...type, type: inner }));
    case 'pointer':
      return spellingsOf(type.target).map((target) => ({ ...type, target }));
    default:
      return [type];
  }
}

function matchesParameter(type: CType, words: readonly string[]): boolean {
  const written = words.includes('=') ? words.slice(0, words.indexOf('=')) : words;
  const last = written.at(-1) ?? '';
  const mayEndInName = written.length > 1 && isWord(last) && !/^(char|int|short|long|double)$/.test(last);
  const wanted = [written, ...(mayEndInName ? [written.slice(0, -1)] : [])].map(canonicalType);
  const spell = (each: CType): string[] => wordsOf(formatDeclaration(each, '', 'c++').replaceAll('>>', '> >'));
  return spellingsOf(unqualified(type)).some((each) => wanted.includes(canonicalType(spell(each))));
}

/** Keeps the functions that have these parameters. `const` may be left out where there is no other such method. */
export function matchingOverloads(functions: FunctionDeclaration[], wanted: OverloadName): FunctionDeclaration[] {
  const matches = functions.filter((declaration) => {
    const { parameters } = writtenType(declaration);
    return (
      parameters.length === wanted.parameters.length &&
      parameters.every(({ type }, index) => matchesParameter(type, wanted.parameters[index] as string[]))
    );
  });
  const exact = matches.filter((each) => isConstMethod(each) === wanted.isConst);
  return exact.length > 0 || wanted.isConst ? exact : matches;
}
