import type { Tolerance } from '../../../c/text/input-options.js';
import { areDistinctObjects } from '../../../execution/harness/named-objects.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import { add, addConstant, all, and, any, mulConstant, not, or } from '../../smt/terms/algebra.js';
import { extract } from '../../smt/terms/bits.js';
import { eq, ult } from '../../smt/terms/comparisons.js';
import { unsignedRange } from '../../smt/terms/intervals.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, isConstant, TRUE, variable } from '../../smt/terms/term.js';
import type { Scalar, Shape } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import { hasNoProvenance, holdsForTargets, provenanceOf, sameLocation } from '../execution/pointers.js';
import {
  floatBitsOf,
  integerBitsOf,
  type ByteSource,
  type MemoryObject,
  type SymbolicValue,
} from '../execution/values.js';
import { areScalarsClose } from './scalars.js';

export type VariantPair<T> = readonly [baseline: T, candidate: T];

const MAX_ENUMERATED_BYTES = 256;

const areInOneAddressSpace = (a: MemoryObject, b: MemoryObject): boolean => !a.isInFlash === !b.isInFlash;

/** The symbols that the words of a vtable point at. */
function slotNamesOf({ initial, size }: MemoryObject): string {
  const word = size.width / 8;
  const slots = Array.from({ length: Number(size.value) / word }, (_, at) =>
    initial.read(constant(at * word, size.width), word),
  );
  return slots.map((slot) => provenanceOf(slot)[0]?.[0].name).join();
}

/** Each method in a vtable is compared by itself, so it is enough that both tables name the same ones. */
function areSameVtable(first: MemoryObject, second: MemoryObject): boolean {
  return first.name.startsWith('_ZTV') && first.name === second.name && slotNamesOf(first) === slotNamesOf(second);
}

/** Two literals, or two constants of the same name in different files, count as one object if their bytes are equal. */
function areEqualConstants(first: MemoryObject, second: MemoryObject): boolean {
  const namesMatch = first.name === second.name || [first, second].every(({ name }) => /^\.str|\.__c$/.test(name));
  return (
    namesMatch &&
    areInOneAddressSpace(first, second) &&
    first.hexBytes?.() !== undefined &&
    first.hexBytes() === second.hexBytes?.()
  );
}

/**
 * Compares pointers by object and offset. Given `namedObjects`, pointers into the variants' own locals or constants
 * count as equal, unless those are known by their address. The caller must then compare the contents.
 */
export function pointersDiffer([a, b]: VariantPair<SymbolicValue>, namedObjects?: HarnessPlan['namedObjects']): Term {
  const isSame = (first: MemoryObject, second: MemoryObject): Term => {
    const isOwn = ({ kind }: MemoryObject): boolean => kind === 'local' || kind === 'constant';
    if (namedObjects && isOwn(first) && isOwn(second)) {
      const [ours, theirs] = [first, second].map(({ kind, name }) =>
        kind === 'constant' ? namedObjects.get(name) : undefined,
      );
      if (!areInOneAddressSpace(first, second) || areDistinctObjects(ours, theirs)) return FALSE;
      return ours && ours === theirs ? eq(a.bits, b.bits) : TRUE;
    }
    return first !== second && (areEqualConstants(first, second) || areSameVtable(first, second))
      ? eq(a.bits, b.bits)
      : sameLocation(first, a.bits, second, b.bits);
  };
  return not(or(holdsForTargets(a, b, isSame), all([hasNoProvenance(a), hasNoProvenance(b), eq(a.bits, b.bits)])));
}

/** Compares two memory regions by their type. It skips padding and whatever the baseline leaves uninitialised. */
export class MemoryComparator {
  constructor(
    private readonly sources: VariantPair<ByteSource>,
    private readonly tolerancesFor: (shape: Scalar) => readonly Tolerance[],
    /** The offsets that either variant wrote. All other bytes are known to be equal. */
    private readonly written?: ReadonlySet<number>,
  ) {}

  /**
   * Whether any of `count` elements differs. If there are many, the index is a free variable for the solver to pick.
   */
  elementsDiffer(element: Shape, start: Term, count: Term): Term {
    const { width } = start;
    const differsAt = (index: Term): Term =>
      and(ult(index, count), this.differs(element, add(start, mulConstant(index, element.size))));
    const maxCount = unsignedRange(count).high;
    if (maxCount === 0n || element.size === 0) return FALSE;
    const indices =
      this.indicesWritten(element, start, maxCount) ??
      ((maxCount === 1n || maxCount * BigInt(element.size) <= MAX_ENUMERATED_BYTES) && Array(Number(maxCount)).keys());
    if (indices) return any([...indices].map((index) => differsAt(constant(index, width))));
    const maxAddressable = (1n << BigInt(width - 1)) / BigInt(element.size);
    return differsAt(variable(width, { low: 0n, high: (maxCount < maxAddressable ? maxCount : maxAddressable) - 1n }));
  }

  differs(shape: Shape, offset: Term): Term {
    if (shape.size === 0 || this.indicesWritten(shape, offset, 1n)?.size === 0) return FALSE;
    if (shape.kind === 'array') return this.elementsDiffer(shape.element, offset, constant(shape.count, offset.width));
    if (shape.kind === 'record') {
      const named = shape.fields.filter(({ name, shape: { kind } }) => name !== '' || kind !== 'integer');
      return any(named.map((field) => this.differs(field.shape, addConstant(offset, field.offset))));
    }
    const [a, b] = this.sources.map((source) => source.read(offset, shape.size)) as [SymbolicValue, SymbolicValue];
    const isDifferent = isScalar(shape) ? this.scalarsDiffer(shape, [a, b]) : pointersDiffer([a, b]);
    return and(not(a.isUninitialized ?? FALSE), isDifferent);
  }

  private scalarsDiffer(shape: Scalar, values: VariantPair<SymbolicValue>): Term {
    const bitsIn = (value: SymbolicValue): Term =>
      extract(shape.kind === 'float' ? floatBitsOf(value) : integerBitsOf(value), shape.shift, shape.width);
    return not(areScalarsClose(shape, bitsIn(values[0]), bitsIn(values[1]), this.tolerancesFor(shape)));
  }

  private indicesWritten({ size }: Shape, start: Term, count: bigint): Set<number> | undefined {
    if (!this.written || !isConstant(start)) return undefined;
    const first = Number(start.value);
    const isFew = count === 1n && size < this.written.size;
    const offsets = isFew ? Array.from({ length: size }, (_, at) => first + at) : [...this.written];
    const indices = offsets
      .filter((byteOffset) => this.written?.has(byteOffset))
      .map((byteOffset) => Math.floor((byteOffset - first) / size));
    return new Set(indices.filter((index) => index >= 0 && index < count));
  }
}
