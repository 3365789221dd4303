import type { Random } from '../../../support/random.js';
import { elementCountOf, InvalidLengthError, type EnclosingRecord } from '../../spec/inputs/extents.js';
import type { HandleShape, PointerShape, RecordShape, Scalar, Shape, ShapeField } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import type { InputRoot, InputSpace } from '../../spec/inputs/space.js';
import {
  copyObject,
  emptyObject,
  vtableLink,
  writeScalar,
  type InputObject,
  type PointerLink,
  type TestInput,
} from '../../spec/inputs/test-input.js';
import { ArrayGenerator, MAX_GENERATED_ELEMENTS, tile } from './arrays.js';
import { Dictionary } from './dictionary.js';
import { ScalarGenerator, type Distribution } from './scalars.js';

/** The number of spare elements after the terminator of a writable string. */
export const STRING_SPARE_CAPACITY = 512;
/** The spare elements are not zero, since that would hide a missing terminator. */
const SPARE_CAPACITY_FILL = 0x23;
const MAX_GUARDED_ELEMENTS = 1024;
/** Limits the generation of unions of types that point at each other, which would otherwise never end. */
const MAX_GENERATED_DEPTH = 6;
/** The most elements of a vector, if each leads to more. It falls with the depth. */
const MAX_NESTED_ELEMENTS = 8;
/** Tables that lead to tables would multiply without bound, so the buffers of an input share a budget. */
const BUDGET = { bytes: 16_384, overdraft: 49_152, bytesPerBuffer: 64, largeChance: 0.03, largeFactor: 16 };
/** In a longer table of pointers that may be null, about this many are not. */
const MAX_DENSE_POINTERS = 16;
/** A stub's later results that lead to memory are copies of its first few, since few calls get that far. */
const DRAWN_POINTER_RESULTS = 4;
const SHARING_CHANCE = 0.4;
/** Each of them searches the whole input when that is laid out. */
const MAX_SHARING_POINTERS = 8;
/** It is divisible by every small number, so that all places are equally likely. */
const MAX_SHARING_CHOICE = 5040;
const ATTEMPTS = 20;

/** The largest number of elements in a buffer of unknown length. */
export function maxGuardedCount(space: InputSpace, element: Shape): number {
  const limit = element.holdsPointer ? 16 : MAX_GUARDED_ELEMENTS;
  return Math.max(1, Math.min(limit, Math.floor(space.bufferBytes.guarded / Math.max(element.size, 1))));
}

export interface GenerationOptions {
  /** Values to use for some scalars, instead of generated ones. */
  fixed?: ReadonlyMap<Scalar, bigint>;
  /** Objects to reuse for some roots, by index. */
  shared?: ReadonlyMap<number, InputObject>;
  /** Pointers are not made null at random, and buffers have their default size and alignment. */
  isRegular?: boolean;
  /** Rows of arguments that replace the uniform distribution. */
  typicalArguments?: readonly bigint[][];
}

/** The options and random choices that apply to the input being generated. */
interface GenerationState extends GenerationOptions {
  distribution: Distribution;
  roots: TestInput['roots'];
  nodesLeft: number;
  usesLargeBuffers: boolean;
  nextCallback: number;
  /** What is left of the budget for buffers. Past it, lengths are tiny, lists end, and nested pointers are null if they may be. */
  bytesLeft: number;
  sharingCount: number;
}

export class InputGenerator {
  readonly scalars: ScalarGenerator;
  readonly arrays: ArrayGenerator;
  readonly dictionary: Dictionary;
  private state: GenerationState = {
    distribution: 'zero',
    roots: [],
    nodesLeft: 0,
    usesLargeBuffers: false,
    nextCallback: 0,
    bytesLeft: 0,
    sharingCount: 0,
  };

  constructor(
    private readonly space: InputSpace,
    readonly random: Random,
  ) {
    this.dictionary = new Dictionary(space.plan);
    this.scalars = new ScalarGenerator(random, this.dictionary);
    this.arrays = new ArrayGenerator(random, this.dictionary, this.scalars);
  }

  /** Returns undefined if every attempt gives invalid or oversized buffer lengths. */
  generate(distribution: Distribution, options: GenerationOptions = {}): TestInput | undefined {
    const { typicalArguments } = options;
    if (distribution === 'uniform' && typicalArguments) return this.withArguments(this.random.pick(typicalArguments));
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      try {
        return this.attempt(attempt < ATTEMPTS / 2 ? distribution : 'tiny', options);
      } catch (error) {
        if (!(error instanceof InvalidLengthError)) throw error;
      }
    }
    return undefined;
  }

  /** For a function whose parameters are all integers. */
  withArguments(values: readonly bigint[]): TestInput | undefined {
    const { fields } = this.space.parameters;
    const fixed = new Map(fields.map(({ shape }, index) => [shape as Scalar, values[index] as bigint]));
    return this.generate('zero', { isRegular: true, fixed });
  }

  /** Fills the elements of an object from `from` on, as part of `input`. */
  extend(input: TestInput, object: InputObject, from: number, distribution: Distribution): void {
    this.state = {
      distribution,
      roots: input.roots,
      nodesLeft: 0,
      usesLargeBuffers: false,
      nextCallback: 0,
      bytesLeft: BUDGET.bytes,
      sharingCount: MAX_SHARING_POINTERS,
    };
    this.fillElements(object, object.element, from * object.element.size, object.count - from, 1);
  }

  private attempt(distribution: Distribution, options: GenerationOptions): TestInput {
    const { random, space } = this;
    const isBiased = distribution === 'biased' && !options.isRegular;
    const roots: TestInput['roots'] = space.roots.map(() => undefined);
    const nodesLeft = distribution === 'zero' ? 0 : random.below(isBiased ? random.pick([3, 8, 24, 80]) : 32);
    this.state = {
      ...options,
      distribution,
      roots,
      nodesLeft,
      usesLargeBuffers: isBiased && random.chance(0.15),
      nextCallback: random.below(6),
      bytesLeft: BUDGET.bytes * (isBiased && random.chance(BUDGET.largeChance) ? BUDGET.largeFactor : 1),
      sharingCount: 0,
    };
    this.scalars.forgetRecent();
    this.arrays.forgetRecent();
    const keepsGlobals = isBiased && random.chance(0.12);
    // The frame comes last, since the lengths of its buffers may be globals.
    for (let step = 1; step <= roots.length; step++) {
      const index = step % roots.length;
      const root = space.roots[index] as InputRoot;
      if (root.kind === 'pool' && root.pool.isOptional) continue;
      const shared = options.shared?.get(index);
      if (shared) roots[index] = shared;
      else if (!(keepsGlobals && canKeepInitialValue(root))) this.fillRoot(root, index);
    }
    return { roots, seed: space.plan.usesVolatile ? random.word() : 0 };
  }

  private fillRoot(root: InputRoot, index: number): void {
    const { distribution, roots } = this.state;
    if (root.kind === 'standard input') {
      const lines = (): number[] =>
        Array.from({ length: 1 + this.random.below(4) }, () => [...this.arrays.text(distribution), 10]).flat();
      const bytes = root.given ?? Buffer.from(distribution === 'zero' ? [] : lines());
      roots[index] = { ...emptyObject(root.element, 0), count: bytes.length, bytes, text: root.given && 'given' };
      return;
    }
    const object = (roots[index] = emptyObject(root.element, root.count));
    if (root.kind === 'pool' && root.element.kind === 'pointer') this.fillPointerResults(object);
    else this.fillElements(object, root.element, 0, root.count, 0);
  }

  /** Each pool has a budget of its own, and a small one, since a plan may have many. */
  private fillPointerResults(pool: InputObject): void {
    const { element, count, links } = pool;
    const { bytesLeft } = this.state;
    this.state.bytesLeft = BUDGET.bytes / count;
    this.fillElements(pool, element, 0, Math.min(count, DRAWN_POINTER_RESULTS), 0);
    // Copies of large graphs would make every input slow, so a stub then returns null after its first results.
    const isLarge =
      element.kind === 'pointer' && element.mayBeNull && element.element.holdsPointer && this.state.bytesLeft < 0;
    this.state.bytesLeft = bytesLeft;
    for (let index = DRAWN_POINTER_RESULTS; index < count && !isLarge; index++) {
      const link = links.get((index % DRAWN_POINTER_RESULTS) * element.size);
      if (link)
        links.set(index * element.size, link.kind === 'object' ? { ...link, object: copyObject(link.object) } : link);
    }
  }

  private fillElements(object: InputObject, element: Shape, offset: number, count: number, depth: number): void {
    const bytes = (): Buffer => object.bytes.subarray(offset, offset + count * element.size);
    if (element.kind === 'array')
      return this.fillElements(object, element.element, offset, count * element.count, depth);
    if (count > 1 && isScalar(element)) return this.arrays.fill(bytes(), element, this.state.distribution);
    if (element.kind === 'pointer' && element.mayBeNull && !element.isUnused && count > MAX_DENSE_POINTERS)
      return this.fillSparsely(object, element, offset, count, depth);
    const drawn = element.holdsPointer ? count : Math.min(count, MAX_GENERATED_ELEMENTS >> 3);
    for (let index = 0; index < drawn; index++) this.fill(object, element, offset + index * element.size, depth);
    if (drawn < count) tile(bytes(), drawn * element.size);
  }

  private fillSparsely(object: InputObject, pointer: Shape, offset: number, count: number, depth: number): void {
    for (let index = 0; index < count; index++) {
      if (this.random.chance(index === 0 ? 0.5 : MAX_DENSE_POINTERS / count))
        this.fill(object, pointer, offset + index * pointer.size, depth);
    }
  }

  private fill(object: InputObject, shape: Shape, offset: number, depth: number, scope?: EnclosingRecord): void {
    if (isScalar(shape)) {
      const value = this.state.fixed?.get(shape) ?? this.scalars.draw(shape, this.distributionOf(shape, depth));
      writeScalar(object.bytes, offset, shape, value);
    } else if (shape.kind === 'array') this.fillElements(object, shape.element, offset, shape.count, depth);
    else if (shape.kind === 'record') this.fillRecord({ object, offset, shape }, depth);
    else if (shape.isUnused) object.links.set(offset, { kind: 'unused' });
    else {
      const own = shape.kind === 'handle' ? this.handle(shape) : this.pointer(shape, depth, scope);
      const link = shape.kind === 'handle' ? own : (this.sharingLink(shape, own) ?? own);
      if (link) object.links.set(offset, link);
    }
  }

  /** Sometimes makes a pointer lead into other memory. Its own target stays, in case the input has no such place. */
  private sharingLink(pointer: PointerShape, own: PointerLink | undefined): PointerLink | undefined {
    const { distribution, isRegular } = this.state;
    const { extent, targetNames } = pointer;
    if (!targetNames || this.space.noAlias || isRegular || (distribution !== 'biased' && distribution !== 'tiny'))
      return undefined;
    const isDescribed = extent.kind === 'start' || (extent.kind === 'string' && extent.choices) || pointer.before;
    const isEndOfList = !own && pointer.isRecursive;
    if (isDescribed || !(own?.kind === 'object' || isEndOfList) || !this.random.chance(SHARING_CHANCE))
      return undefined;
    if (this.state.sharingCount++ >= MAX_SHARING_POINTERS) return undefined;
    const sharing = { pointer, choice: this.random.below(MAX_SHARING_CHOICE) };
    return own?.kind === 'object' ? { ...own, sharing } : { kind: 'shared', sharing };
  }

  private distributionOf(shape: Scalar, depth: number): Distribution {
    const { distribution, bytesLeft } = this.state;
    const isNestedLength = depth > 0 && shape.kind === 'integer' && shape.isLength;
    return isNestedLength && bytesLeft < 0 && distribution !== 'zero' ? 'tiny' : distribution;
  }

  private fillRecord(scope: EnclosingRecord, depth: number): void {
    const { object, offset, shape } = scope;
    const fields = shape.isUnion && shape.fields.length > 0 ? [this.random.pick(shape.fields)] : inFillingOrder(shape);
    for (const field of fields) this.fill(object, field.shape, offset + field.offset, depth, scope);
  }

  private wantsNull(shape: PointerShape | HandleShape): boolean {
    const { distribution, isRegular } = this.state;
    return shape.mayBeNull && distribution === 'biased' && !isRegular && this.random.chance(0.06);
  }

  private handle(shape: HandleShape): PointerLink | undefined {
    if (shape.vtable) return vtableLink(shape.vtable, shape.size);
    if (this.wantsNull(shape)) return undefined;
    const stub = shape.callbacks[this.state.nextCallback++ % shape.callbacks.length];
    return stub ? { kind: 'callback', stub } : { kind: 'stream' };
  }

  private pointer(shape: PointerShape, depth: number, scope?: EnclosingRecord): PointerLink | undefined {
    const { extent } = shape;
    if (extent.kind === 'owner') return { kind: 'owner' };
    if (extent.kind === 'end') return { kind: 'end', start: (scope?.offset ?? 0) + extent.start.offset };
    if (shape.isRecursive) return this.node(shape, depth, scope);
    if (shape.container) return { kind: 'object', object: this.containerElements(shape, depth) };
    if (this.wantsNull(shape) || (depth > MAX_GENERATED_DEPTH && shape.element.holdsPointer)) return undefined;
    if (shape.mayBeNull && depth > 1 && this.state.bytesLeft < 0) return undefined;
    // A call that follows this pointer is discarded, since its buffer is empty.
    if (depth > 1 && this.state.bytesLeft < -BUDGET.overdraft) return { kind: 'unused' };
    if (shape.endsWithZero && this.space.givenArguments)
      return { kind: 'object', object: this.programArguments(shape, this.space.givenArguments) };
    const isString =
      extent.kind === 'counted' &&
      extent.mayBeString &&
      this.state.distribution === 'biased' &&
      this.random.chance(0.5);
    let object: InputObject;
    if (extent.kind === 'string') {
      object = this.string(shape, extent);
    } else if (isString) {
      object = this.string(shape, { hasRoom: false });
    } else {
      object = emptyObject(shape.element, this.count(shape, scope));
      this.charge(object);
      this.fillElements(object, object.element, 0, object.count, depth + 1);
    }
    const mayBeMisaligned = this.state.distribution === 'biased' && !this.state.isRegular && isScalar(shape.element);
    if (mayBeMisaligned && this.random.chance(0.25)) object.misalignment = this.random.below(8);
    this.addMemoryBefore(object, shape, depth);
    return { kind: 'object', object };
  }

  private containerElements(shape: PointerShape, depth: number): InputObject {
    const { random, state } = this;
    const { element, container } = shape;
    if (container === 'string') {
      const text = this.string(shape, { hasRoom: false });
      // Unlike a C string, it may hold a NUL.
      if (state.distribution === 'biased' && random.chance(0.05)) text.bytes[random.below(text.count)] = 0;
      return { ...text, container };
    }
    const maxCount = element.holdsPointer ? Math.max(0, MAX_NESTED_ELEMENTS - 2 * depth) : Infinity;
    const object = { ...emptyObject(element, Math.min(this.count(shape), maxCount)), container };
    this.fillElements(object, element, 0, object.count, depth + 1);
    return object;
  }

  /** Elements that lead to more buffers are charged for one each, so that the first of them already see that cost. */
  private charge({ bytes, count, element }: InputObject): void {
    this.state.bytesLeft -= bytes.length + BUDGET.bytesPerBuffer * (element.holdsPointer ? count : 1);
  }

  private addMemoryBefore(object: InputObject, { before }: PointerShape, depth: number): void {
    if (!before) return;
    object.before = emptyObject(before.element, before.count);
    this.charge(object.before);
    this.fillElements(object.before, before.element, 0, before.count, depth + 1);
  }

  /** Generates the next node of a list or tree. A branch gets a random share of the nodes left, to vary the shape. */
  private node(shape: PointerShape, depth: number, scope?: EnclosingRecord): PointerLink | undefined {
    const { state } = this;
    const branches =
      scope?.shape.fields.filter((field) => field.shape.kind === 'pointer' && field.shape.extent.kind === 'one') ?? [];
    const isLastBranch = branches.at(-1)?.shape === shape;
    const share = isLastBranch ? state.nodesLeft : this.random.below(state.nodesLeft + 1);
    if (share === 0 || state.bytesLeft < 0) return undefined;
    const rest = state.nodesLeft - share;
    state.nodesLeft = share - 1;
    const object = emptyObject(shape.element, 1);
    this.charge(object);
    this.fill(object, shape.element, 0, depth);
    this.addMemoryBefore(object, shape, depth);
    state.nodesLeft += rest;
    return { kind: 'object', object };
  }

  private count(shape: PointerShape, scope?: EnclosingRecord): number {
    const { extent, element } = shape;
    const { distribution, usesLargeBuffers, roots } = this.state;
    if (extent.kind === 'guarded')
      return usesLargeBuffers && !element.holdsPointer && this.state.bytesLeft > 0
        ? Math.max(extent.count, maxGuardedCount(this.space, element))
        : extent.count;
    if (extent.kind === 'start') return distribution === 'zero' ? 0 : this.random.below(this.random.pick([4, 20, 257]));
    return elementCountOf(this.space, roots, scope, shape) ?? 1;
  }

  private programArguments({ element }: PointerShape, given: string[]): InputObject {
    const object = emptyObject(element, given.length + 1);
    for (const [index, text] of ['program', ...given].entries()) {
      const argument = this.string(element as PointerShape, { hasRoom: false, choices: [Buffer.from(text)] });
      object.links.set(index * element.size, { kind: 'object', object: argument });
    }
    return object;
  }

  private string(
    { element }: PointerShape,
    { hasRoom, choices }: { hasRoom: boolean; choices?: Buffer[] },
  ): InputObject {
    const text = choices ? [...this.random.pick(choices)] : this.arrays.text(this.state.distribution);
    const object = emptyObject(element, text.length + 1 + (hasRoom ? STRING_SPARE_CAPACITY : 0));
    this.charge(object);
    object.text = choices ? 'given' : 'drawn';
    if (element.kind !== 'integer') return object;
    const character = (byte: number): bigint =>
      element.hasUserRange ? this.scalars.draw(element, this.state.distribution) : BigInt(byte);
    if (element.size === 1 && !element.hasUserRange) object.bytes.set(text);
    else text.forEach((byte, index) => writeScalar(object.bytes, index * element.size, element, character(byte)));
    object.bytes.fill(SPARE_CAPACITY_FILL, (text.length + 1) * element.size);
    return object;
  }
}

/** A global may keep its initial value, unless it must be seeded or the user gave it a range. */
export function canKeepInitialValue(root: InputRoot): boolean {
  return root.kind === 'global' && !root.global.lacksInitialValue && !root.global.isNamedByOption;
}

/** Orders the fields so that a buffer is generated after the values that give its length. */
function inFillingOrder(shape: RecordShape): ShapeField[] {
  if (!shape.holdsPointer) return shape.fields;
  const rank = ({ shape: field }: ShapeField): number => {
    if (field.kind !== 'pointer') return 0;
    return field.extent.kind === 'counted' ? 2 : 1;
  };
  return shape.fields.toSorted((a, b) => rank(a) - rank(b));
}
