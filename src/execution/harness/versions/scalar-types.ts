import { sizeOf, underlyingTypeOf, type CType, type EnumType, type IntegerType } from '../../../c/c-types.js';
import { integerInterval } from '../../../support/interval.js';

export function isIntegral(type: CType): boolean {
  return ['integer', 'enum'].includes(underlyingTypeOf(type).kind);
}

export function isFloating(type: CType): boolean {
  return underlyingTypeOf(type).kind === 'float';
}

/** The values of an integer type, or of a bit-field with this width. An enum counts as its underlying type. */
export function valuesOf(type: CType, width = 8 * sizeOf(type)): { low: bigint; high: bigint } {
  const plain = underlyingTypeOf(type) as IntegerType | EnumType;
  return integerInterval(plain.kind === 'integer' && plain.isBool ? 1 : width, plain.signed);
}

/** The narrowest integer type that holds all values of these. It may be wider than any type of the target. */
export function holdingAll(types: readonly CType[]): IntegerType {
  const ranges = types.map((type) => valuesOf(type));
  const signed = ranges.some(({ low }) => low < 0n);
  let size = 1;
  while (ranges.some(({ high }) => high > integerInterval(8 * size, signed).high)) size *= 2;
  return { kind: 'integer', name: `${signed ? '' : 'u'}int${8 * size}_t`, size, signed, isBool: false };
}
