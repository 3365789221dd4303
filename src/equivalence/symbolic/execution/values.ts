/*
 * The memory model. Memory is a set of separate objects, and a pointer is an offset with a provenance: the objects that
 * it may point into, each under a condition. An object's address is a free variable, which is nonzero and aligned. It
 * is needed only where an address is used as a number, so an ordinary access involves just the offset.
 */

import { add, all } from '../../smt/terms/algebra.js';
import { concat, concatAll, extract } from '../../smt/terms/bits.js';
import { ite } from '../../smt/terms/comparisons.js';
import { isNaN } from '../../smt/terms/floats.js';
import { bitLength } from '../../smt/terms/intervals.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, intern, isConstant, TRUE, variable } from '../../smt/terms/term.js';

/** What a register or some bytes of memory hold. */
export interface SymbolicValue {
  /** In a pointer, the offset into its object. */
  bits: Term;
  /**
   * The objects that it may point into, each with its condition. If no condition holds, the bits are a plain integer.
   */
  provenance?: ReadonlyMap<MemoryObject, Term>;
  /** It may have been cast from an integer, so a low address in it need not be an offset from null. */
  mayBeFromInteger?: boolean;
  /** The condition under which it is uninitialised. */
  isUninitialized?: Term;
  /** It may be the result of float arithmetic, which leaves the bits of a NaN unspecified. */
  isComputedFloat?: boolean;
  /** An aggregate has these in place of bits. */
  parts?: readonly SymbolicValue[];
}

/** Anything that bytes can be read from. */
export interface ByteSource {
  read(offset: Term, size: number): SymbolicValue;
}

/** Another object that may alias this one. When it does, offset `x` in this one is offset `x + shift` in the other. */
export interface AliasLink {
  other: MemoryObject;
  when: Term;
  shift: Term;
}

export interface MemoryObject {
  /** A `shared` one is the same object in both variants. A `callback` is a function that an input points at. */
  kind: 'local' | 'shared' | 'constant' | 'function' | 'callback';
  name: string;
  /** It is a variable that any function can name. */
  isNamed?: boolean;
  /** Its real size is not known, so an access beyond `size` is unsupported rather than UB. */
  isSizeGuessed?: boolean;
  /**
   * It is the target of an input pointer, so more memory may lie before it. A proof assumes that the baseline leaves
   * that alone, unless the tests have seen it used.
   */
  memoryBefore?: 'assumed-unused' | 'used';
  /** On an AVR, it is in `PROGMEM`. */
  isInFlash?: boolean;
  size: Term;
  address: Term;
  /** What it holds before anything is written. */
  initial: ByteSource;
  links: AliasLink[];
  /** The bytes of a constant that holds no address, in hexadecimal. */
  hexBytes?: () => string | undefined;
  /** Why it cannot be read or written. */
  unusableBecause?: string;
  /** It stands for any object, so a pointer to it cannot even be compared with another. */
  isUnknownTarget?: boolean;
}

/** A variable that has not been given a value. */
export const UNINITIALIZED: SymbolicValue = { bits: FALSE, isUninitialized: TRUE };

export function createMemoryObject(
  properties: Omit<MemoryObject, 'address' | 'links'>,
  alignment: number,
): MemoryObject {
  const { width } = properties.size;
  const zeros = bitLength(BigInt(alignment)) - 1;
  const high = variable(width - zeros, { low: 1n, high: (1n << BigInt(width - zeros)) - 1n });
  return { ...properties, address: zeros > 0 ? concat(high, constant(0, zeros)) : high, links: [] };
}

export function pointerTo(object: MemoryObject, offset = constant(0, object.size.width), when = TRUE): SymbolicValue {
  return { bits: offset, provenance: new Map([[object, when]]) };
}

function arbitraryNaN(bits: Term): Term {
  const { width } = bits;
  const infinity = width === 32 ? 0x7f800000n : 0x7ff0000000000000n;
  const magnitude = (): Term => variable(width - 1, { low: infinity + 1n, high: (1n << BigInt(width - 1)) - 1n });
  return intern(`nan ${bits.id}`, () => concat(variable(1), magnitude()));
}

/** The bits that a program can observe: the address of a pointer, or an arbitrary NaN for a computed NaN. */
export function integerBitsOf({ bits, provenance, isComputedFloat }: SymbolicValue): Term {
  if (isComputedFloat) return ite(isNaN(bits), arbitraryNaN(bits), bits);
  let address = bits;
  for (const [object, when] of provenance ?? [])
    address = add(address, ite(when, object.address, constant(0, bits.width)));
  return address;
}

/** The bits as an operand of a float operation, which treats all NaNs alike. */
export const floatBitsOf = (value: SymbolicValue): Term => (value.provenance ? integerBitsOf(value) : value.bits);

export function sliceBytes(value: SymbolicValue, start: number, size: number): SymbolicValue {
  if (8 * size === value.bits.width) return value;
  return { bits: extract(integerBitsOf(value), 8 * start, 8 * size), isUninitialized: value.isUninitialized };
}

/** Concatenates values. The first is the least significant. */
export function concatValues(values: readonly SymbolicValue[]): SymbolicValue {
  if (values.length === 1) return values[0] as SymbolicValue;
  return {
    bits: concatAll(values.map(integerBitsOf)),
    isUninitialized: all(values.map(({ isUninitialized }) => isUninitialized ?? FALSE)),
  };
}

export function mayBeFixedAddress({ bits, provenance, mayBeFromInteger }: SymbolicValue): boolean {
  return mayBeFromInteger ?? (!provenance && !(isConstant(bits) && bits.value === 0n));
}

export function iteValue(condition: Term, then: SymbolicValue, otherwise: SymbolicValue): SymbolicValue {
  if (condition === TRUE || then === otherwise) return then;
  if (condition === FALSE) return otherwise;
  const isUninitialized = ite(condition, then.isUninitialized ?? FALSE, otherwise.isUninitialized ?? FALSE);
  if (then === UNINITIALIZED || otherwise === UNINITIALIZED)
    return { ...(then === UNINITIALIZED ? otherwise : then), isUninitialized };
  const others = otherwise.parts ?? [];
  if (then.parts)
    return { bits: FALSE, parts: then.parts.map((part, at) => iteValue(condition, part, others[at] as SymbolicValue)) };

  const isComputedFloat = then.isComputedFloat || otherwise.isComputedFloat;
  const objects = [...(then.provenance?.keys() ?? []), ...(otherwise.provenance?.keys() ?? [])];
  if (isComputedFloat && objects.length > 0)
    return { bits: ite(condition, integerBitsOf(then), integerBitsOf(otherwise)), isUninitialized };
  const bits = ite(condition, then.bits, otherwise.bits);
  if (objects.length === 0) return { bits, isUninitialized, isComputedFloat };
  const when = (object: MemoryObject): Term =>
    ite(condition, then.provenance?.get(object) ?? FALSE, otherwise.provenance?.get(object) ?? FALSE);
  const provenance = objects.map((object) => [object, when(object)] as const).filter(([, holds]) => holds !== FALSE);
  return {
    bits,
    isUninitialized,
    provenance: new Map(provenance),
    mayBeFromInteger: [then, otherwise].some(mayBeFixedAddress),
  };
}
