import { Unsupported } from '../../../support/errors.js';
import { memoize, once } from '../../../support/memoize.js';
import { add, addConstant, and, implies, mulConstant, not, sub } from '../../smt/terms/algebra.js';
import { urem } from '../../smt/terms/arithmetic.js';
import { concatAll, extract } from '../../smt/terms/bits.js';
import { eq, eqConstant, ite, ule, ult } from '../../smt/terms/comparisons.js';
import { unsignedRange } from '../../smt/terms/intervals.js';
import type { Term } from '../../smt/terms/node.js';
import { arraySelect, constant, FALSE, isConstant, symbolicArray, TRUE } from '../../smt/terms/term.js';
import { stringFieldsOf } from '../../spec/inputs/containers.js';
import type { HandleShape, PointerShape, RecordShape, Scalar, Shape, ShapeField } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import { memoizeReads, readBytewise, valueSource } from '../execution/contents.js';
import {
  createMemoryObject,
  iteValue,
  pointerTo,
  type ByteSource,
  type MemoryObject,
  type SymbolicValue,
} from '../execution/values.js';
import { intervalForShape, isBitField, isInAllowedRanges } from './ranges.js';

/** A value at a constant offset in an area. */
export interface AreaLocation<Kind extends Shape = Shape> {
  area: InputArea;
  start: number;
  shape: Kind;
}

export interface AreaContext {
  assume(condition: Term): void;
  /** The area that the pointer at an offset leads to. */
  targetOf(area: InputArea, start: number): InputArea | undefined;
  /** Creates the value of an input pointer, and its target if needed. `scope` is the struct that holds the pointer. */
  initializePointer(
    pointer: AreaLocation<PointerShape | HandleShape>,
    scope?: AreaLocation<RecordShape>,
  ): SymbolicValue;
}

export interface AreaOptions {
  name: string;
  element: Shape;
  count: Term;
  alignment: number;
  /** The area that holds the pointer to this one. */
  owner?: InputArea;
  /** If `isText` holds, the area is a string whose terminator is at index `length`. */
  text?: { isText: Term; length: Term; mayHoldZeros?: boolean };
  isNamed?: boolean;
  isInFlash?: boolean;
  /** Its final contents are an output, which is compared between the variants. */
  isObserved?: boolean;
  isSizeGuessed?: boolean;
  isNeverNull?: boolean;
  memoryBefore?: MemoryObject['memoryBefore'];
  /** The offset that the input pointer points at. */
  start?: number;
}

const isPlainField = ({ shape }: ShapeField): boolean => shape.size > 0 && !(isScalar(shape) && isBitField(shape));

/**
 * An array of input elements that may hold any values that their shape allows. Each gets a term when it is first read.
 */
export class InputArea implements ByteSource {
  readonly object: MemoryObject;
  /** All reads of its initial contents. */
  readonly reads: { offset: Term; value: SymbolicValue }[] = [];
  readonly pointers = new Map<number, SymbolicValue>();
  private readonly untypedBytes = symbolicArray(8);
  private readonly arrayFor = memoize((shape: Scalar) => symbolicArray(8 * shape.size, intervalForShape(shape)));
  private readonly zero: Term;
  /**
   * What a pointer at an offset that depends on the input leads to. Most such reads are of a buffer in a struct, and
   * only seem to reach the pointers beside it, so the proof gives up only if the solver finds that one is loaded.
   */
  private readonly unknownTarget = once(() => {
    const { name } = this.options;
    const unusableBecause = `a pointer is read from ${name} at a place that depends on the input, which is not modelled`;
    const properties = { name, size: this.zero, initial: this, unusableBecause, isUnknownTarget: true };
    return createMemoryObject({ kind: 'constant', ...properties }, 1);
  });

  constructor(
    readonly options: AreaOptions,
    private readonly context: AreaContext,
  ) {
    const { name, element, count, alignment, isNamed, isInFlash, isSizeGuessed, memoryBefore } = this.options;
    const read = memoizeReads((offset, size) => {
      const value = this.read(offset, size);
      this.reads.push({ offset, value });
      return value;
    });
    const size = mulConstant(count, element.size);
    this.object = createMemoryObject(
      { kind: 'shared', name, size, isNamed, isInFlash, isSizeGuessed, memoryBefore, initial: { read } },
      alignment,
    );
    this.zero = constant(0, count.width);
  }

  read(offset: Term, size: number): SymbolicValue {
    const { element, count } = this.options;
    if (eqConstant(count, 1) === TRUE) return this.readShape(element, this.zero, offset, size);
    return this.readElements(element, this.zero, offset, size);
  }

  /** Other contents that the area could have. Their pointers must not be read. */
  otherContents(): ByteSource {
    return new InputArea(this.options, {
      assume: (condition) => this.context.assume(condition),
      targetOf: (_, start) => this.context.targetOf(this, start),
      initializePointer: ({ shape }) => ({ bits: constant(0, 8 * shape.size) }),
    }).object.initial;
  }

  /** The bits of an integer or a float, which may be a bit-field. */
  scalarAt(start: Term, shape: Scalar): Term {
    return extract(this.read(start, shape.size).bits, shape.shift, shape.width);
  }

  private readElements(element: Shape, start: Term, relativeOffset: Term, size: number): SymbolicValue {
    if (element.size === 0) return this.readUntyped(add(start, relativeOffset), size);
    const rest = urem(relativeOffset, constant(element.size, relativeOffset.width));
    if (unsignedRange(rest).high + BigInt(size) > element.size)
      return readBytewise(this, add(start, relativeOffset), size);
    return this.readShape(element, add(start, sub(relativeOffset, rest)), rest, size);
  }

  /** Reads at `relativeOffset` within a value of this shape that begins at `start`. */
  private readShape(
    shape: Shape,
    start: Term,
    relativeOffset: Term,
    size: number,
    scope?: AreaLocation<RecordShape>,
  ): SymbolicValue {
    if (shape.kind === 'array') return this.readElements(shape.element, start, relativeOffset, size);
    if (shape.kind === 'record') return this.readRecord(shape, start, relativeOffset, size);
    if (size > shape.size) return this.readUntyped(add(start, relativeOffset), size);
    const whole = isScalar(shape) ? { bits: this.scalar(shape, start) } : this.pointer(shape, start, scope);
    return valueSource(whole).read(relativeOffset, size);
  }

  private readRecord(shape: RecordShape, start: Term, relativeOffset: Term, size: number): SymbolicValue {
    if (shape.isUnion && shape.holdsPointer) throw new Unsupported('a union with a pointer in it is not modelled');
    const scope = isConstant(start) ? { area: this, start: Number(start.value), shape } : undefined;
    const choices = (shape.isUnion ? [] : shape.fields)
      .filter((field) => isPlainField(field) && field.shape.size >= size)
      .map((field) => {
        const within = addConstant(relativeOffset, -field.offset);
        return { field, within, isInside: ule(within, constant(field.shape.size - size, relativeOffset.width)) };
      })
      .filter(({ isInside }) => isInside !== FALSE);
    const readField = ({ field, within }: (typeof choices)[number]): SymbolicValue => {
      const number = shape.container === 'string' ? this.numberOfString(shape, field, scope) : undefined;
      if (number) return valueSource({ bits: number }).read(within, size);
      return this.readShape(field.shape, addConstant(start, field.offset), within, size, scope);
    };
    const certain = choices.find(({ isInside }) => isInside === TRUE);
    if (certain) return readField(certain);
    const otherwise =
      size > 1
        ? readBytewise(this, add(start, relativeOffset), size)
        : this.readOutsideFields(shape, start, relativeOffset);
    return choices.reduceRight((rest, choice) => iteValue(choice.isInside, readField(choice), rest), otherwise);
  }

  /** The length or the capacity of a `std::string`, which follow from its characters. */
  private numberOfString(shape: RecordShape, field: ShapeField, scope?: AreaLocation): Term | undefined {
    const { length, capacity } = stringFieldsOf(shape);
    if (field !== length && field !== capacity) return undefined;
    const characters = scope && this.context.targetOf(this, scope.start)?.options;
    if (!characters) throw new Unsupported('a std::string at a place that depends on the input is not modelled');
    return field === length ? characters.text?.length : addConstant(characters.count, -1);
  }

  /** Padding, bit-fields and unions are read as untyped bytes. */
  private readOutsideFields({ fields, isUnion }: RecordShape, start: Term, relativeOffset: Term): SymbolicValue {
    // A symbolic start may lie in another member, whose bytes must stay unconstrained, so no range is assumed for it.
    for (const { shape, offset } of isUnion || !isConstant(start) ? [] : fields) {
      if (!isScalar(shape) || !isBitField(shape)) continue;
      const { bits } = this.readUntyped(addConstant(start, offset), shape.size);
      this.context.assume(isInAllowedRanges(shape, extract(bits, shape.shift, shape.width)));
    }
    return this.readUntyped(add(start, relativeOffset), 1);
  }

  private readUntyped(offset: Term, size: number): SymbolicValue {
    return {
      bits: concatAll(
        Array.from({ length: size }, (_, index) => arraySelect(this.untypedBytes, addConstant(offset, index))),
      ),
    };
  }

  private scalar(shape: Scalar, start: Term): Term {
    const bits = arraySelect(this.arrayFor(shape), start);
    this.context.assume(isInAllowedRanges(shape, bits));
    const { text } = this.options;
    if (!text) return bits;
    const end = mulConstant(text.length, shape.size);
    if (!text.mayHoldZeros) this.context.assume(implies(and(text.isText, ult(start, end)), not(eqConstant(bits, 0))));
    return ite(and(text.isText, eq(start, end)), constant(0, bits.width), bits);
  }

  private pointer(shape: PointerShape | HandleShape, offset: Term, scope?: AreaLocation<RecordShape>): SymbolicValue {
    if (!isConstant(offset)) return pointerTo(this.unknownTarget(), this.readUntyped(offset, shape.size).bits);
    const start = Number(offset.value);
    if (!this.pointers.has(start))
      this.pointers.set(start, this.context.initializePointer({ area: this, start, shape }, scope));
    return this.pointers.get(start) as SymbolicValue;
  }
}
