/*
 * The signature through which versions of one function are called, where their own have changed a little. A number is
 * passed in the baseline's type, and converted as it would be for any caller. Results are compared by their values.
 */

import { sameLayout, sizeOf, underlyingTypeOf, VOID, type CType, type FunctionType } from '../../../c/c-types.js';
import { Unsupported } from '../../../support/errors.js';
import { unique } from '../../../support/text.js';
import type { Variant } from '../unit.js';
import type { CommonTypes } from './common-types.js';
import { holdingAll, isFloating, isIntegral } from './scalar-types.js';

const MAX_INTEGER_BYTES = 8;

const isVoid = (type: CType): boolean => underlyingTypeOf(type).kind === 'void';

/** For each of a candidate's parameters, the index of the baseline's that it takes. Those that are left out go by name. */
export function parameterSources(baseline: FunctionType, candidate: FunctionType): number[] {
  if (candidate.parameters.length === baseline.parameters.length) return [...candidate.parameters.keys()];
  return candidate.parameters.map(({ name }) => baseline.parameters.findIndex((each) => name && each.name === name));
}

function areOfOneKind(a: CType, b: CType): boolean {
  return (isIntegral(a) && isIntegral(b)) || underlyingTypeOf(a).kind === underlyingTypeOf(b).kind;
}

/** Whether a candidate can be called with the baseline's arguments. What its pointers lead to is checked later. */
export function takesArgumentsOf(baseline: FunctionType, candidate: FunctionType): boolean {
  const sources = parameterSources(baseline, candidate).map((index) => baseline.parameters[index]);
  const returns = [baseline.returns, candidate.returns] as const;
  return (
    baseline.isVariadic === candidate.isVariadic &&
    (returns.some(isVoid) || areOfOneKind(...returns)) &&
    candidate.parameters.every(
      ({ type }, index) => sources[index] !== undefined && areOfOneKind(type, sources[index].type),
    )
  );
}

function commonResult(types: CType[], common: CommonTypes): CType {
  const [first] = types as [CType];
  if (types.some(isVoid)) return VOID;
  if (types.every(isFloating)) return types.reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a));
  if (!types.every(isIntegral) || types.every((type) => sameLayout(type, first))) return common.of(types);
  const holder = holdingAll(types);
  if (holder.size > MAX_INTEGER_BYTES) throw new Unsupported('no integer type holds the results of both versions');
  return holder;
}

export function commonSignature(variants: readonly Variant[], common: CommonTypes): FunctionType {
  const units = unique(variants.map(({ unit }) => unit));
  const signatures = units.map((unit) => (variants.find((each) => each.unit === unit) as Variant).declaration.type);
  const [baseline] = signatures as [FunctionType];
  const parameters = baseline.parameters.map((parameter, index) => {
    if (isIntegral(parameter.type) || isFloating(parameter.type)) return parameter;
    const types = signatures.map((each) => each.parameters[parameterSources(baseline, each).indexOf(index)]?.type);
    return { ...parameter, type: common.of(types) };
  });
  return {
    ...baseline,
    parameters,
    returns: commonResult(
      signatures.map(({ returns }) => returns),
      common,
    ),
  };
}

/** Whether the variants differ in their types, so that the caller of one fits no other. */
export function haveChangedSignatures(variants: readonly Variant[]): boolean {
  const [baseline, ...others] = variants.map(({ declaration }) => declaration.type) as [
    FunctionType,
    ...FunctionType[],
  ];
  return others.some((other) => !sameLayout(baseline, other));
}
