/* Follows a variable into the functions that it is passed to unchanged. This is a heuristic on tokens. */

import type { CType } from '../../c/c-types.js';
import { closingIndex, findDefinition, splitArguments, type DefinitionTokens } from '../../c/text/definitions.js';
import { unqualifiedName } from '../../c/type-names.js';
import { Declarations, type FunctionDeclaration } from '../../object/dwarf/declarations.js';
import { getOrCompute, memoizeWeakly } from '../../support/memoize.js';
import type { TranslationUnit } from './unit.js';

const MAX_CALL_DEPTH = 3;
const QUALIFIER = /^(const|volatile|_*restrict_*)$/;
const MEMBER_ACCESS = /^(->|\.)$/;

/** A variable, or a member of any struct, as one function names it. */
export interface NamedValue {
  /** Absent for a parameter of a function that is only declared. */
  definition?: DefinitionTokens;
  name: string;
  isMember?: boolean;
  /** The type of the parameter that it has been passed as. */
  type?: CType;
}

export interface ValueUses extends NamedValue {
  /** The body of the function, without qualifiers. */
  words: string[];
  /** The indices at which those accesses start that use the value as a whole. */
  uses: number[];
}

/** The index of the first word of the access that ends at an index, such as `device->data`. */
function startOfAccess(words: readonly string[], end: number): number {
  let start = end;
  while (MEMBER_ACCESS.test(words[start - 1] ?? '')) {
    start -= 2;
    if (words[start] === ']') start = words.lastIndexOf('[', start) - 1;
    // A macro puts its argument in parentheses.
    if (words[start] === ')' && words[start - 2] === '(') start -= 2;
  }
  return start;
}

function withUses(value: NamedValue): ValueUses {
  const words = (value.definition?.body ?? []).filter((word) => !QUALIFIER.test(word));
  const uses = [...words.keys()].flatMap((at) => {
    if (words[at] !== value.name || !/^[;,)]$/.test(words[at + 1] ?? '')) return [];
    const start = startOfAccess(words, at);
    return value.isMember || start === at ? start : [];
  });
  return { ...value, words, uses };
}

/** The parameters that the argument at an index may be passed as. There are several if the callee is overloaded. */
function receiversOf(
  { declarations, text }: TranslationUnit,
  words: readonly string[],
  argument: number,
): NamedValue[] {
  if (!/^[(,]$/.test(words[argument - 1] ?? '')) return [];
  const open = words.findLastIndex((word, at) => at < argument && word === '(' && closingIndex(words, at) > argument);
  const count = splitArguments(words.slice(open + 1, closingIndex(words, open))).length;
  const position = splitArguments(words.slice(open + 1, argument)).length - 1;
  return (functionsByName(declarations).get(words[open - 1] ?? '') ?? []).flatMap((callee) => {
    const parameters = callee.type.parameters.slice(Number(callee.isMethod));
    const { name = '', type } = parameters[position] ?? {};
    const definition = callee.isDefined ? findDefinition(text, callee) : undefined;
    return type && parameters.length >= count ? { definition, name, type } : [];
  });
}

const functionsByName = memoizeWeakly(({ functions }: Declarations) => {
  const byName = new Map<string, FunctionDeclaration[]>();
  for (const each of functions.values()) getOrCompute(byName, unqualifiedName(each.name), () => []).push(each);
  return byName;
});

/** The value itself, and then each parameter that it is passed as. */
export function valueFlowOf(unit: TranslationUnit, value: NamedValue): ValueUses[] {
  const found = [withUses(value)];
  const keyOf = ({ definition, name }: NamedValue): string => `${definition?.bodyRange[0]} ${name}`;
  for (let depth = 0, from = 0; depth < MAX_CALL_DEPTH; depth++) {
    const latest = found.slice(from);
    from = found.length;
    for (const receiver of latest.flatMap(({ words, uses }) => uses.flatMap((at) => receiversOf(unit, words, at))))
      if (!receiver.definition || !found.some((each) => keyOf(each) === keyOf(receiver)))
        found.push(withUses(receiver));
  }
  return found;
}
