/*
 * Lazy initialisation of the input heap. The target of an input pointer is created when the pointer is first read, as a
 * new area whose length may be symbolic. New areas are disjoint from all others, unless `allowAliasing` links them.
 * Where that could matter, `proofAssumptions` reports it as an assumption.
 */

import { sizeOf, type CType } from '../../../c/c-types.js';
import { VTABLE_HEADER_WORDS } from '../../../execution/harness/classes/vtables.js';
import type { Stub } from '../../../execution/harness/stubs.js';
import { memoize } from '../../../support/memoize.js';
import { maxGuardedCount, STRING_SPARE_CAPACITY } from '../../concrete/generation/generator.js';
import { add, addConstant, all, any, not } from '../../smt/terms/algebra.js';
import { isOutsideInterval } from '../../smt/terms/arithmetic.js';
import { extendOrTruncate, signBit } from '../../smt/terms/bits.js';
import { eqConstant, ite, ule } from '../../smt/terms/comparisons.js';
import { signedRange } from '../../smt/terms/intervals.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, TRUE, variable } from '../../smt/terms/term.js';
import { MIN_STRING_BYTES } from '../../spec/inputs/containers.js';
import type { Extent, HandleShape, PointerShape, RecordShape, Shape } from '../../spec/inputs/shape.js';
import type { InputSpace } from '../../spec/inputs/space.js';
import { provenanceOf } from '../execution/pointers.js';
import { createMemoryObject, pointerTo, type MemoryObject, type SymbolicValue } from '../execution/values.js';
import { InputArea, type AreaContext, type AreaLocation, type AreaOptions } from './input-area.js';
import { integerTermAt, lengthTerm } from './lengths.js';
import { createVtableObject } from './vtable-objects.js';

type SymbolicSize = Pick<AreaOptions, 'count' | 'text'>;

const SMALL_COUNT = 24;

/** The alignment that a type has if it is not packed. */
function naturalAlignment(shape: Shape, maxAlignment: number): number {
  if (shape.kind === 'array') return naturalAlignment(shape.element, maxAlignment);
  const size = sizeOf(shape.type);
  const own = Math.min(size & -size || 1, maxAlignment);
  if (shape.kind !== 'record') return own;
  return Math.min(own, Math.max(1, ...shape.fields.map((field) => naturalAlignment(field.shape, maxAlignment))));
}

/** The input areas of one set of verification conditions, and the assumptions about them. */
export class InputHeap implements AreaContext {
  readonly areas = new Map<MemoryObject, InputArea>();
  readonly callbacks = new Map<MemoryObject, Stub>();
  readonly assumptions = new Set<Term>();
  /**
   * Limits on buffer sizes, for counterexamples only. `small` keeps an input easy to read, and `runnable` keeps it
   * small enough to run.
   */
  readonly sizeLimits = { small: [] as Term[], runnable: [] as Term[] };
  private readonly vtable = memoize((symbol: string) => createVtableObject(this.space.plan, symbol, this.width));
  /** Finds a global's area by name, to evaluate buffer lengths. The empty name gives the frame of arguments. */
  rootNamed: (name: string) => InputArea | undefined = () => undefined;

  constructor(
    private readonly space: InputSpace,
    readonly width: number,
    private readonly alignments: ReadonlyMap<CType, number>,
  ) {}

  assume(condition: Term): void {
    if (condition !== TRUE) this.assumptions.add(condition);
  }

  add(options: Omit<AreaOptions, 'alignment'>, alignment = this.alignmentOf(options.element)): InputArea {
    const area = new InputArea({ ...options, alignment }, this);
    this.areas.set(area.object, area);
    return area;
  }

  alignmentOf(shape: Shape): number {
    return this.alignments.get(shape.type) ?? naturalAlignment(shape, this.width === 16 ? 1 : this.width / 4);
  }

  /** The largest possible number of elements. An object in C takes less than half of the address space. */
  maxElementsOf({ size }: Shape): bigint {
    return ((1n << BigInt(this.width - 1)) - 1n) / BigInt(Math.max(size, 1));
  }

  readonly targetOf = (area: InputArea, start: number): InputArea | undefined => {
    const [[object] = []] = provenanceOf(area.read(constant(start, this.width), this.width / 8));
    return object && this.areas.get(object);
  };

  initializePointer(
    { area, start, shape }: AreaLocation<PointerShape | HandleShape>,
    scope?: AreaLocation<RecordShape>,
  ): SymbolicValue {
    const zero = constant(0, this.width);
    const exists = shape.mayBeNull ? variable(1) : TRUE;
    const field = scope?.shape.fields.find(({ offset }) => scope.start + offset === start);
    const name = field?.name || area.options.name;
    if (shape.isUnused) return pointerTo(this.createUnused(name), zero, exists);
    if (shape.kind === 'handle' && shape.vtable)
      return pointerTo(this.vtable(shape.vtable), constant(VTABLE_HEADER_WORDS * shape.size, this.width));
    if (shape.kind === 'handle') return pointerTo(this.createHandle(name, shape), zero, exists);
    const { extent, element } = shape;
    if (extent.kind === 'owner') {
      const { owner } = area.options;
      return owner?.options.element === area.options.element ? pointerTo(owner.object) : { bits: zero };
    }
    if (extent.kind === 'end') {
      const { object } = this.targetOf(area, (scope?.start ?? 0) + extent.start.offset) as InputArea;
      return pointerTo(object, object.size);
    }
    const isBeforeModelled = shape.before?.element === element && extent.kind === 'guarded' && !element.holdsPointer;
    const countBefore = isBeforeModelled ? (shape.before?.count ?? 0) : 0;
    const whole = isBeforeModelled ? { ...extent, count: extent.count + countBefore } : extent;
    const bufferSize =
      shape.container === 'string' ? this.stdStringSize(element) : this.bufferSize(element, whole, scope);
    const isStartGuessed =
      !shape.container && (extent.kind === 'guarded' || extent.kind === 'string' || shape.isRecursive);
    let memoryBefore: AreaOptions['memoryBefore'] = isStartGuessed ? 'assumed-unused' : undefined;
    if (shape.before && !isBeforeModelled) memoryBefore = 'used';
    const target = this.add({
      name,
      element,
      owner: area,
      isObserved: true,
      isNeverNull: !shape.mayBeNull,
      memoryBefore,
      start: countBefore * element.size,
      ...bufferSize,
    });
    if (extent.kind === 'string' && extent.choices)
      this.assume(any(extent.choices.map((each) => equalsString(target, each))));
    // Where the object does not exist, the offset is the whole pointer, and must be null.
    const offset = ite(exists, constant(countBefore * element.size, this.width), constant(0, this.width));
    return pointerTo(target.object, offset, exists);
  }

  private createUnused(name: string): MemoryObject {
    const initial = { read: (): SymbolicValue => ({ bits: FALSE }) };
    const unusableBecause = `${name} is followed, though the code does not name it`;
    return createMemoryObject({ kind: 'constant', name, size: constant(0, this.width), initial, unusableBecause }, 1);
  }

  private createHandle(name: string, { callbacks }: HandleShape): MemoryObject {
    const initial = { read: (): SymbolicValue => ({ bits: FALSE }) };
    const object = createMemoryObject({ kind: 'callback', name, size: constant(0, this.width), initial }, 1);
    const stub = callbacks[this.callbacks.size % callbacks.length];
    if (stub) this.callbacks.set(object, stub);
    return object;
  }

  private bufferSize(element: Shape, extent: Extent, scope?: AreaLocation<RecordShape>): SymbolicSize {
    const { width } = this;
    if (extent.kind === 'string') return this.stringSize(element, extent.hasRoom ? STRING_SPARE_CAPACITY : 0);
    if (extent.kind === 'start') return { count: this.symbolicCount(element, 0, SMALL_COUNT) };
    // The size was only guessed, so the buffer may be larger.
    if (extent.kind === 'guarded') return { count: this.symbolicCount(element, extent.count, extent.count) };
    if (extent.kind !== 'counted') return { count: constant(1, width) };
    const length = lengthTerm(extent.expression, (path) => this.lookUp(scope, path));
    this.assume(not(isOutsideInterval(length, { low: signedRange(length).low, high: this.maxElementsOf(element) })));
    const count = ite(signBit(length), constant(0, width), extendOrTruncate(length, width));
    if (extent.expression.kind !== 'number') this.addSizeLimits(element, count, SMALL_COUNT);
    if (!extent.mayBeString) return { count };
    const isText = variable(1);
    const asText = this.stringSize(element, 0);
    return { count: ite(isText, asText.count, count), text: { isText, length: asText.text.length } };
  }

  private stdStringSize(element: Shape): SymbolicSize {
    const { count, text } = this.stringSize(element, 0);
    const least = constant(MIN_STRING_BYTES, this.width);
    return { count: ite(ule(least, count), count, least), text: { ...text, mayHoldZeros: true } };
  }

  private stringSize(element: Shape, spareCapacity: number): Required<SymbolicSize> {
    const length = this.symbolicCount(element, 0, SMALL_COUNT);
    const spare =
      spareCapacity > 0 ? this.symbolicCount(element, spareCapacity, spareCapacity) : constant(0, this.width);
    const count = addConstant(add(length, spare), 1);
    this.assume(ule(count, constant(this.maxElementsOf(element), this.width)));
    return { count, text: { isText: TRUE, length } };
  }

  private symbolicCount(element: Shape, min: number, small: number): Term {
    const count = variable(this.width, { low: BigInt(min), high: this.maxElementsOf(element) });
    this.addSizeLimits(element, count, small);
    return count;
  }

  private addSizeLimits(element: Shape, count: Term, small: number): void {
    const runnable = Math.max(small, 4 * maxGuardedCount(this.space, element));
    this.sizeLimits.small.push(ule(count, constant(small, this.width)));
    this.sizeLimits.runnable.push(ule(count, constant(runnable, this.width)));
  }

  /** Resolves a name in a length expression. It searches the scopes in the same order as the tests do. */
  private lookUp(scope: AreaLocation<RecordShape> | undefined, path: string[]): Term | undefined {
    const inRoot = (name: string, names: string[]): Term | undefined => {
      const area = this.rootNamed(name);
      return area && integerTermAt({ area, start: 0, shape: area.options.element }, names, this.targetOf);
    };
    const inScope = scope && integerTermAt(scope, path, this.targetOf);
    return inScope ?? inRoot('', path) ?? inRoot('', ['this', ...path]) ?? inRoot(path[0] ?? '', path.slice(1));
  }
}

function equalsString(area: InputArea, text: Buffer): Term {
  const { length } = area.options.text as NonNullable<AreaOptions['text']>;
  const characters = [...text].map((byte, at) => eqConstant(area.read(constant(at, length.width), 1).bits, byte));
  return all([eqConstant(length, text.length), ...characters]);
}
