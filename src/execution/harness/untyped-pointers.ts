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
import { isWord } from '../../c/text/tokens.js';
import { memoize } from '../../support/memoize.js';
import { reachableDefinitions, type TranslationUnit, type Variant } from './unit.js';
import { valueFlowOf, type NamedValue } from './value-flow.js';

/** A `void *` of unknown length leads to this many bytes. */
export const UNSIZED_ELEMENTS = 256;

function isUntyped(type: CType): boolean {
  const target = pointeeOf(type);
  return target !== undefined && underlyingTypeOf(target).kind === 'void';
}

/** Reads `T *`, or a typedef for that, and returns `T`. */
function targetEndingAt({ declarations }: TranslationUnit, words: readonly string[], end: number): CType[] {
  const hasStar = words[end] === '*';
  const type = declarations.typeNamed(words[hasStar ? end - 1 : end] ?? '');
  const target = type && (hasStar ? type : pointeeOf(type));
  return target ? [target] : [];
}

/** The types that a pointer is converted to point at: by casts, by assignments to locals, and by calls. */
function targetsOf(unit: TranslationUnit, pointer: NamedValue): CType[] {
  return valueFlowOf(unit, pointer).flatMap(({ words, uses, type }) => {
    const converted = uses.flatMap((start) => {
      let before = start - 1;
      while (words[before] === '(' && !isWord(words[before - 1] ?? '')) before--;
      if (words[before] === ')' || words[before] === '>') return targetEndingAt(unit, words, before - 1);
      return words[before] === '=' ? targetEndingAt(unit, words, words.indexOf(words[before - 1] ?? '') - 1) : [];
    });
    return type && !isUntyped(type) ? [pointeeOf(type) ?? VOID] : converted;
  });
}

export class UntypedPointers {
  private readonly targetOfMember = memoize((name: string) =>
    this.agreedTarget((variant) =>
      reachableDefinitions(variant).flatMap((definition) =>
        targetsOf(variant.unit, { definition, name, isMember: true }),
      ),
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
        return definition && name ? targetsOf(variant.unit, { definition, name }) : [];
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
