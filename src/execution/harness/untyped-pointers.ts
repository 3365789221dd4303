/*
 * Finds the struct behind a `void *`, such as the context of a callback or a driver's private data, from what the code
 * converts that pointer to. Random bytes serve for most structs, but not for one that holds pointers or is large.
 */

import {
  containsPointer,
  hasQualifier,
  pointeeOf,
  sameLayout,
  sizeOf,
  underlyingTypeOf,
  VOID,
  type CType,
  type FunctionType,
  type Member,
} from '../../c/c-types.js';
import { closingIndex, findDefinition, splitArguments, type DefinitionTokens } from '../../c/text/definitions.js';
import { isWord } from '../../c/text/tokens.js';
import { unqualifiedName } from '../../c/type-names.js';
import { memoize } from '../../support/memoize.js';
import { reachableDefinitions, type Variant } from './unit.js';

/** A `void *` of unknown length leads to this many bytes. */
export const UNSIZED_ELEMENTS = 256;
const MAX_CALL_DEPTH = 3;
const QUALIFIER = /^(const|volatile|_*restrict_*)$/;
const MEMBER_ACCESS = /^(->|\.)$/;

function isUntyped(type: CType): boolean {
  const target = pointeeOf(type);
  return target !== undefined && underlyingTypeOf(target).kind === 'void';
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

/** Where one function's words use a pointer's own value, each as the indices of its first and last word. */
function usesOf(words: readonly string[], name: string, isMember: boolean): [start: number, end: number][] {
  return [...words.keys()].flatMap((at): [number, number][] => {
    if (words[at] !== name || !/^[;,)]$/.test(words[at + 1] ?? '')) return [];
    const start = startOfAccess(words, at);
    return isMember || start === at ? [[start, at]] : [];
  });
}

class ConversionSearch {
  constructor(private readonly variant: Variant) {}

  /** The pointer types that a function converts a pointer to. */
  typesIn({ body }: DefinitionTokens, name: string, isMember: boolean, depth = 0): CType[] {
    const words = body.filter((word) => !QUALIFIER.test(word));
    return usesOf(words, name, isMember).flatMap(([start]) => {
      let before = start - 1;
      while (words[before] === '(' && !isWord(words[before - 1] ?? '')) before--;
      if (words[before] === ')' || words[before] === '>') return this.pointerEndingAt(words, before - 1);
      if (words[before] === '=') return this.typeOfLocal(words, words[before - 1] ?? '');
      return depth < MAX_CALL_DEPTH ? this.typesInCallee(words, start, depth) : [];
    });
  }

  /** Reads `T *`, or a typedef for that. */
  private pointerEndingAt(words: readonly string[], end: number): CType[] {
    const hasStar = words[end] === '*';
    const type = this.variant.unit.declarations.typeNamed(words[hasStar ? end - 1 : end] ?? '');
    const target = type && (hasStar ? type : pointeeOf(type));
    return target ? [target] : [];
  }

  private typeOfLocal(words: readonly string[], name: string): CType[] {
    return this.pointerEndingAt(words, words.indexOf(name) - 1);
  }

  private typesInCallee(words: readonly string[], argument: number, depth: number): CType[] {
    const open = words.findLastIndex((word, at) => at < argument && word === '(' && closingIndex(words, at) > argument);
    const { declarations, text } = this.variant.unit;
    const callee = [...declarations.functions.values()].find(({ name }) => unqualifiedName(name) === words[open - 1]);
    const position = splitArguments(words.slice(open + 1, argument)).length - 1;
    const parameter = callee?.type.parameters[position + Number(callee.isMethod)];
    if (!callee || !parameter) return [];
    if (!isUntyped(parameter.type)) return [pointeeOf(parameter.type) ?? VOID];
    const definition = callee.isDefined ? findDefinition(text, callee) : undefined;
    return definition && parameter.name ? this.typesIn(definition, parameter.name, false, depth + 1) : [];
  }
}

export class UntypedPointers {
  private readonly targetOfMember = memoize((name: string) =>
    this.agreedTarget((variant) =>
      reachableDefinitions(variant).flatMap((each) => new ConversionSearch(variant).typesIn(each, name, true)),
    ),
  );

  constructor(private readonly variants: readonly Variant[]) {}

  /** The type of a member, as inputs have it. */
  typeOfMember({ name, type, role }: Member): CType {
    return !role && isUntyped(type) ? withTarget(type, this.targetOfMember(name)) : type;
  }

  /** The baseline's parameters, or those of a signature that stands for it, as inputs have them. */
  withTypedParameters(signature: FunctionType): FunctionType {
    const parameters = signature.parameters.map((parameter, index) => {
      if (!isUntyped(parameter.type)) return parameter;
      const target = this.agreedTarget((variant) => {
        const { name } = variant.declaration.type.parameters[index] ?? {};
        const { definition } = variant;
        return definition && name ? new ConversionSearch(variant).typesIn(definition, name, false) : [];
      });
      return { ...parameter, type: withTarget(parameter.type, target) };
    });
    return { ...signature, parameters };
  }

  /** A pointer that is converted to several structs, or to one that has changed, stays a pointer to bytes. */
  private agreedTarget(targetsIn: (variant: Variant) => CType[]): CType | undefined {
    const targets = this.variants.flatMap(targetsIn).filter((type) => underlyingTypeOf(type).kind === 'record');
    const [first] = targets;
    if (!first || !targets.every((each) => sameLayout(each, first))) return undefined;
    return containsPointer(first) || sizeOf(first) > UNSIZED_ELEMENTS ? first : undefined;
  }
}

function withTarget(type: CType, target: CType | undefined): CType {
  const pointer = underlyingTypeOf(type);
  if (!target || pointer.kind !== 'pointer') return type;
  const isConst = hasQualifier(pointer.target, 'const');
  const typed: CType = {
    ...pointer,
    target: isConst ? { kind: 'qualified', qualifier: 'const', type: target } : target,
  };
  return hasQualifier(type, 'volatile') ? { kind: 'qualified', qualifier: 'volatile', type: typed } : typed;
}
