/*
 * Type-directed structural comparison of two values, one from each side. Padding is skipped. Pointers into a variant's
 * own memory, such as a heap block or a literal, are equal if the pointees are. Pointees are compared breadth-first, and
 * a set of visited pairs of addresses ends cycles.
 *
 * The live member of a union with pointers and the length of a pointee are guessed. Where a pointer cannot be followed,
 * `incomparableReason` is set, which makes the verdict `unknown` unless a difference is found.
 */

import type { Tolerance } from '../../../c/text/input-options.js';
import type { ObservedRegion } from '../../../execution/engines/engine.js';
import { pointerSizeOf } from '../../../execution/harness/classes/abi.js';
import { areElementsRecorded } from '../../../execution/harness/classes/container-arguments.js';
import { methodsInVtable, VTABLE_PREFIX } from '../../../execution/harness/classes/vtables.js';
import type { MemberUse } from '../../../execution/harness/member-use.js';
import type { Stub } from '../../../execution/harness/stubs.js';
import { readContainer } from '../../spec/inputs/containers.js';
import type { HandleShape, PointerShape, RecordShape, Shape } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import { asArray, readBits, readScalar, walkLeaves } from '../../spec/inputs/test-input.js';
import { type AddressOptions, AddressMatcher } from './address-matcher.js';
import { throughPointer } from './block-names.js';
import { isCharElement } from './format-values.js';
import { isJumpBuffer, liveFields, viewParts, type ViewParts } from './library-types.js';
import type { ObservedSide } from './observed-side.js';
import { mapPair, sameBytes, type SidePair } from './pair.js';
import { areClose } from './tolerance.js';
import type { MismatchFilter } from './uninitialised.js';

/** The first location where two values differ, and what each side has there. */
export interface Mismatch {
  /** The access path from the compared value, such as `[2].next->count`. */
  path: string;
  values: SidePair<string>;
}

export interface MatchOptions extends AddressOptions {
  tolerances: readonly Tolerance[];
  /** Tolerances apply to integers only if there are no floats among the outputs. */
  toleratesIntegers: boolean;
  ignoreMismatch?: MismatchFilter;
  memberUse: MemberUse;
  stubs: readonly Stub[];
}

interface PendingValue {
  shape: Shape;
  bytes: SidePair<Uint8Array>;
  /** The access path of the pointer that led here. */
  pointer?: string;
  /** The path is that of a container, which is indexed even if it has one element. */
  isContainer?: boolean;
}

/** The byte that the host runtime's allocator fills new blocks with. */
const UNWRITTEN_BYTE = 0xfe;
const MAX_PATH_LENGTH = 200;

export class ValueMatcher extends AddressMatcher {
  /** Set when something was counted as equal that the prover tells apart, such as two objects that hold the same. */
  hasExcusedDifference = false;
  /** The pairs of addresses of locals whose contents a stub has recorded, and that are compared by themselves. */
  recordedLocals: readonly string[] = [];
  private queue: PendingValue[] = [];
  private readonly followed = new Set<string>();
  private current?: PendingValue;
  private isArgument = false;
  private name = '';

  constructor(
    sides: SidePair<ObservedSide>,
    protected override readonly options: MatchOptions,
  ) {
    super(sides, options);
  }

  /**
   * `name` identifies the value within the call. `isArgument` is set for a value that was recorded during the call,
   * while locals were still alive.
   */
  match(name: string, shape: Shape, bytes: SidePair<Uint8Array>, isArgument = false): Mismatch | undefined {
    // This uses a queue, since recursing down a long linked list would overflow our stack.
    this.queue = [{ shape, bytes }];
    this.isArgument = isArgument;
    this.name = name;
    for (const pending of this.queue) {
      this.current = pending;
      const mismatch = this.compare(pending.shape, 0, '');
      if (mismatch) return { ...mismatch, path: this.fullPath(mismatch.path) };
    }
    return undefined;
  }

  private fullPath(path: string): string {
    const { pointer, shape, isContainer } = this.current as PendingValue;
    if (isContainer) return pointer + path;
    return pointer === undefined
      ? path
      : throughPointer(pointer, path, shape.kind === 'array' && shape.count === 1).replace(/^\*(.*)/, '$1[0]');
  }

  isIgnored(place: string, bytes: SidePair<Uint8Array>): boolean {
    return this.options.ignoreMismatch?.(place, bytes) ?? false;
  }

  private mismatch(shape: Shape, offset: number, path: string): Mismatch | undefined {
    const bytes = mapPair((this.current as PendingValue).bytes, (each) => each.subarray(offset, offset + shape.size));
    if (this.isIgnored(this.name + this.fullPath(path), bytes)) return undefined;
    const values = mapPair(bytes, (each, side) => this.sides[side].valueText(shape, each));
    if (shape.kind !== 'pointer' || values[0] !== values[1]) return { path, values };
    const storage = mapPair(bytes, (each, side) => this.sides[side].storageAt(Number(readBits(each, 0, shape.size))));
    return { path, values: mapPair(values, (value, side) => `${value} (${storage[side]})`) };
  }

  private compare(shape: Shape, offset: number, path: string): Mismatch | undefined {
    const { bytes } = this.current as PendingValue;
    if (isScalar(shape)) {
      const [baseline, candidate] = mapPair(bytes, (each) => readScalar(each, offset, shape));
      const { tolerances, toleratesIntegers } = this.options;
      const allowed = shape.kind === 'float' || (toleratesIntegers && !this.isArgument) ? tolerances : [];
      return areClose(shape, baseline, candidate, allowed) ? undefined : this.mismatch(shape, offset, path);
    }
    if (shape.kind === 'pointer' || shape.kind === 'handle') return this.comparePointers(shape, offset, path);
    if (!shape.holdsPointer && sameBytes(bytes, offset, shape.size)) return undefined;
    if (isJumpBuffer(shape)) return undefined;
    if (shape.kind === 'record' && shape.isUnion && sameBytes(bytes, offset, shape.size))
      return this.compareEqualUnions(shape, offset, path);
    if (shape.kind === 'record') return this.compareRecords(shape, offset, path);
    const { element, count } = shape;
    for (let index = 0; index < count; index++) {
      const at = offset + index * element.size;
      if (!element.holdsPointer && isUnchangedElement(bytes, at, element.size)) continue;
      const mismatch = this.compare(element, at, `${path}[${index}]`);
      if (mismatch) return mismatch;
    }
    return undefined;
  }

  private compareRecords(shape: RecordShape, offset: number, path: string): Mismatch | undefined {
    if (shape.container) return this.compareContainers(shape, offset, path);
    const view = viewParts(shape);
    if (view) return this.compareViews(view, offset, path);
    let fields = liveFields(shape, (this.current as PendingValue).bytes[0], offset);
    if (shape.isUnion && shape.holdsPointer) {
      // Which member is live is not known. If its bytes are an address in both, take it to be a pointer.
      const { bytes } = this.current as PendingValue;
      const isValidAddress = (leaf: Shape, at: number): boolean =>
        mapPair(bytes, (each, side) =>
          this.sides[side].observation.regionsAt(Number(readBits(each, at, leaf.size))),
        ).every((list) => list.length > 0);
      const live = fields.filter(
        (field) =>
          !walkLeaves(field.shape, offset + field.offset, (leaf, at) => isScalar(leaf) || !isValidAddress(leaf, at)),
      );
      if (live.length > 0) fields = live.toSorted((a, b) => b.shape.size - a.shape.size).slice(0, 1);
    }
    for (const field of fields) {
      const isPadding = field.name === '' && field.shape.kind === 'integer';
      const mismatch =
        isPadding || field.isUnshared
          ? undefined
          : this.compare(field.shape, offset + field.offset, path + (field.name && `.${field.name}`));
      if (mismatch) return mismatch;
    }
    return undefined;
  }

  /**
   * Equal bytes in a union may be pointers to different things, or a number that happens to be an address, as is common
   * on an AVR. The members that the code names tell which.
   */
  private compareEqualUnions(shape: RecordShape, offset: number, path: string): Mismatch | undefined {
    const named = shape.fields.filter(({ name }) => name === '' || this.options.memberUse.mentions(name));
    const pointers = named.filter((field) => field.shape.holdsPointer);
    const namesNumber = pointers.length < named.length;
    if (namesNumber && pointers.length === 0) return undefined;
    const mismatch = this.compareRecords(shape, offset, path);
    if (!mismatch || !namesNumber || pointerSizeOf(this.sides[0].variant.unit) > 2) return mismatch;
    this.incomparableReason = 'a union holds either the same number in both versions, or pointers to different things';
    return undefined;
  }

  /** Containers are equal if their elements are, wherever those lie and however much room they have. */
  private compareContainers(shape: RecordShape, offset: number, path: string): Mismatch | undefined {
    const { bytes } = this.current as PendingValue;
    const [ours, theirs] = mapPair(bytes, (each, side) => this.sides[side].elementsOf(shape, each, offset));
    this.hasExcusedDifference = true;
    // The elements may have changed since a stub was handed the container. Those in a struct are taken as they end.
    const isHandedOver = this.isArgument && this.current?.pointer === undefined && path === '[0]';
    if (isHandedOver && areElementsRecorded(this.options.stubs, shape.type)) return undefined;
    if (!ours || !theirs || isHandedOver) {
      const counts = mapPair(bytes, (each) => readContainer(shape, each, offset).count);
      if (this.isArgument ? counts[0] !== counts[1] : ours) return this.mismatch(shape, offset, path);
      const which = this.isArgument ? 'that a stub is handed' : 'that the baseline leaves';
      this.incomparableReason = `the elements of a std::${shape.container} ${which} cannot be recorded`;
      return undefined;
    }
    const contents = [ours.bytes, theirs.bytes] as const;
    if (ours.shape.size !== theirs.shape.size || (shape.container === 'string' && !sameBytes(contents)))
      return this.mismatch(shape, offset, path);
    if (shape.container === 'vector')
      this.queue.push({ shape: ours.shape, bytes: contents, pointer: this.fullPath(path), isContainer: true });
    return undefined;
  }

  /** A vptr leads to the harness's table if it is an input, and to the compiler's if a constructor has set it. */
  private compareVptrs(
    shape: HandleShape,
    addresses: SidePair<bigint>,
    offset: number,
    path: string,
  ): Mismatch | undefined {
    const names = mapPair(
      addresses,
      (address, side) => this.sides[side].observation.regionsAt(Number(address))[0]?.name ?? '',
    );
    const areOfInputs = mapPair(names, (name) => name.startsWith(VTABLE_PREFIX));
    if (names[0] === names[1] && !areOfInputs[0]) {
      const [ours, theirs] = mapPair(this.sides, ({ variant }) => methodsInVtable(variant.unit, names[0]).join());
      if (ours !== theirs)
        this.incomparableReason = 'they construct an object whose class now has other virtual methods';
    }
    if (names[0] === names[1] || names[0] === '') return undefined;
    if (areOfInputs[0] === areOfInputs[1] || names[1] === '') return this.mismatch(shape, offset, path);
    this.incomparableReason = 'only one version constructs or destroys an object with virtual methods in place';
    return undefined;
  }

  /** A view of a variant's own memory is known by the elements in it, and not by what follows them. */
  private compareViews({ pointer, length }: ViewParts, offset: number, path: string): Mismatch | undefined {
    const { bytes } = this.current as PendingValue;
    const isFixed = typeof length === 'number';
    const lengthMismatch = isFixed ? undefined : this.compare(length.shape, offset + length.offset, `${path}.size()`);
    if (lengthMismatch) return lengthMismatch;
    const count = isFixed ? length : Number(readBits(bytes[0], offset + length.offset, length.shape.size));
    this.hasExcusedDifference = true;
    if (count === 0) return undefined;
    const { element, size } = pointer.shape;
    const addresses = mapPair(bytes, (each) => readBits(each, offset + pointer.offset, size));
    const regions = this.locate(addresses, false);
    if (
      typeof regions === 'string' ||
      regions.some(({ kind, isInFlash }) => kind !== 'constant' || isInFlash !== regions[0].isInFlash)
    )
      return this.comparePointers(pointer.shape, offset + pointer.offset, `${path}.data()`);
    const contents = mapPair(regions, ({ address, bytes = new Uint8Array() }, side) =>
      bytes.subarray(Number(addresses[side]) - address),
    );
    if (contents.some((each) => each.length < count * element.size))
      this.incomparableReason = 'a view reaches past the object that it points into';
    else if (!this.followed.has(`${addresses.join()} ${count}`))
      this.queue.push({ shape: asArray({ element, count }), bytes: contents, pointer: this.fullPath(path) });
    this.followed.add(`${addresses.join()} ${count}`);
    return undefined;
  }

  private comparePointers(shape: PointerShape | HandleShape, offset: number, path: string): Mismatch | undefined {
    const addresses = mapPair((this.current as PendingValue).bytes, (each) => readBits(each, offset, shape.size));
    if (shape.kind === 'handle' && shape.vtable) return this.compareVptrs(shape, addresses, offset, path);
    // An unused pointer to a function starts as a pointer to data.
    if (shape.kind === 'handle' && shape.isUnused && this.locate(addresses, false) === 'same') return undefined;
    const relation = this.relateAddresses(addresses, shape.kind === 'handle');
    if (relation === 'same') return undefined;
    const isSame =
      relation !== 'different' && shape.kind === 'pointer' && this.follow(shape.element, relation, addresses, path);
    return isSame ? undefined : this.mismatch(shape, offset, path);
  }

  /** Queues the pointees of two pointers into the variants' own memory. Returns false if they obviously differ. */
  private follow(
    element: Shape,
    regions: SidePair<ObservedRegion>,
    addresses: SidePair<bigint>,
    path: string,
  ): boolean {
    const offsets = mapPair(regions, (region, side) => Number(addresses[side]) - region.address);
    const [first, second] = regions;
    if (first.kind === 'stack' || second.kind === 'stack') {
      if (this.isArgument && !this.recordedLocals.includes(addresses.join()))
        this.incomparableReason = 'a stub is handed a struct that points at a local, which Cassay cannot follow';
      return this.isArgument || first.kind === second.kind;
    }
    const indices = mapPair(offsets, (offset, side) => this.sides[side].indexOf(element, offset));
    if (first.name !== '' && first.name === second.name && indices[0] !== indices[1] && !isCharElement(element))
      return false;
    if (!first.bytes || !second.bytes) return first.bytes === second.bytes;
    this.hasExcusedDifference = true;
    const rest = mapPair(regions, (region, side) =>
      this.sides[side].inCommonLayout(element, (region.bytes as Uint8Array).subarray(offsets[side])),
    );
    const onHeap = first.kind === 'heap' && second.kind === 'heap';
    // A heap pointer differs from any other kind, since the caller may free it or write through it.
    if ((first.kind === 'heap') !== (second.kind === 'heap') && !this.isArgument) return false;
    if (onHeap && rest[1].length < rest[0].length && !isExactFit(element, rest[1])) return false;
    if (isCharElement(element) && !(onHeap && rest[0].length === rest[1].length))
      return this.sameText(regions, addresses);
    if (second.kind === 'variable' && rest[1].length < rest[0].length && first.size > second.size)
      this.incomparableReason = `the address of ${second.name} goes to other code, and that buffer has become smaller`;

    const key = addresses.join();
    if (this.followed.has(key) || element.size === 0) return true;
    this.followed.add(key);
    const common = Math.min(rest[0].length, rest[1].length);
    if (onHeap && rest[0].subarray(common).some((byte) => byte !== UNWRITTEN_BYTE)) return false;
    const isWhole = onHeap || (isScalar(element) && first.name !== '' && second.name !== '');
    const count = Math.min(Math.floor(common / element.size), isWhole ? Infinity : 1);
    const pointer = this.fullPath(path);
    this.queue.push({
      shape: asArray({ element, count }),
      bytes: rest,
      pointer: pointer.length > MAX_PATH_LENGTH ? '...' : pointer,
    });
    return true;
  }
}

/** Whether a heap block is filled to its end with whole elements, so that it was cut to the size of a result. */
function isExactFit(element: Shape, block: Uint8Array): boolean {
  const last = block.subarray(-Math.max(1, element.size));
  return block.length >= element.size && last.some((byte) => byte !== UNWRITTEN_BYTE);
}

function isUnchangedElement([a, b]: SidePair<Uint8Array>, offset: number, size: number): boolean {
  for (let index = offset; index < offset + size; index++) if (a[index] !== b[index]) return false;
  return true;
}
