import type { InterruptState } from '../../../execution/engines/call-input.js';
import { VTABLE_HEADER_WORDS } from '../../../execution/harness/classes/vtables.js';
import type { Stub } from '../../../execution/harness/stubs.js';
import type { HandleShape, PointerShape, Scalar, Shape } from './shape.js';
import { findField } from './shapes.js';

/** An object in an input's memory: an array of `count` elements. A pointer in it is null unless it has a link. */
export interface InputObject {
  element: Shape;
  count: number;
  bytes: Buffer;
  /** Where the pointers in this object point, keyed by the offset of the pointer. */
  links: Map<number, PointerLink>;
  /** How many elements past a well-aligned address it starts. */
  misalignment: number;
  /** Set for a string, which must keep its terminator. A `given` one is the user's, and must not change at all. */
  text?: 'drawn' | 'given';
  /** Set for the elements of a `std::string` or `std::vector`. */
  container?: PointerShape['container'];
  /** The memory that lies directly before it. */
  before?: InputObject;
}

/** Makes a pointer lead to one of the places that `sharedTargetsOf` gives, if there is any. */
export interface Sharing {
  pointer: PointerShape;
  choice: number;
}

export type PointerLink =
  | { kind: 'object'; object: InputObject; sharing?: Sharing }
  /** It is null if there is nothing to share. */
  | { kind: 'shared'; sharing: Sharing }
  /** Points just past the end of the buffer that the pointer at offset `start` in the same object points at. */
  | { kind: 'end'; start: number }
  | { kind: 'owner' }
  | { kind: 'callback'; stub: Stub }
  | { kind: 'vtable'; symbol: string; offset: number }
  /** Points at an empty buffer, which only tells it from null and from most other pointers. */
  | { kind: 'unused' }
  | { kind: 'stream' };

/** The pointer parameter `guest` points `offset` bytes into another one's buffer, or into a global. */
export interface Overlap {
  guest: number;
  host: { parameter: number } | { root: number };
  offset: number;
}

/** Everything that one call is given. */
export interface TestInput {
  /** One for each root of the input space, the frame first. A global without one keeps its value. */
  roots: (InputObject | undefined)[];
  overlap?: Overlap;
  /** If this is set, another context changes shared memory during the call. It decides when, where and how. */
  interferenceSeed?: number;
  /** Replaces the interrupt state that the seed would give. */
  interrupts?: InterruptState;
  seed: number;
}

export function vtableLink(symbol: string, pointerSize: number): PointerLink {
  return { kind: 'vtable', symbol, offset: VTABLE_HEADER_WORDS * pointerSize };
}

const NO_LINKS = new Map<number, PointerLink>();

export function emptyObject(element: Shape, count: number): InputObject {
  const bytes = Buffer.allocUnsafe(element.size * count).fill(0);
  return { element, count, bytes, links: element.holdsPointer ? new Map() : NO_LINKS, misalignment: 0 };
}

export function copyObject(object: InputObject): InputObject {
  const links = object.element.holdsPointer ? new Map<number, PointerLink>() : NO_LINKS;
  for (const [offset, link] of object.links)
    links.set(offset, link.kind === 'object' ? { ...link, object: copyObject(link.object) } : link);
  const copy = { ...object, bytes: Buffer.from(object.bytes), links };
  if (object.before) copy.before = copyObject(object.before);
  return copy;
}

export function copyInput(input: TestInput): TestInput {
  return { ...input, roots: input.roots.map((root) => root && copyObject(root)) };
}

/** Keeps the first elements; new ones are zero. */
export function resizeObject(object: InputObject, count: number): void {
  const bytes = Buffer.alloc(object.element.size * count);
  object.bytes.copy(bytes);
  for (const offset of [...object.links.keys()]) if (offset >= bytes.length) object.links.delete(offset);
  Object.assign(object, { bytes, count });
}

export function pointeeAt(object: InputObject, offset: number): InputObject | undefined {
  const link = object.links.get(offset);
  return link?.kind === 'object' ? link.object : undefined;
}

/** All objects of an input, in breadth-first order from the roots. */
export function inputObjects(input: TestInput): InputObject[] {
  const objects = input.roots.filter((root) => root !== undefined);
  for (const object of objects) {
    for (const link of object.links.values()) if (link.kind === 'object') objects.push(link.object);
    if (object.before) objects.push(object.before);
  }
  return objects;
}

export function readBits(bytes: Uint8Array, offset: number, size: number): bigint {
  let value = 0n;
  let end = size;
  // Three bytes at a time stay within a small integer, which is much faster than a bigint for each byte.
  for (; end >= 3; end -= 3) {
    const part = (bytes[offset + end - 1] as number) * 65536 + (bytes[offset + end - 2] as number) * 256;
    value = (value << 24n) | BigInt(part + (bytes[offset + end - 3] as number));
  }
  for (; end > 0; end--) value = (value << 8n) | BigInt(bytes[offset + end - 1] as number);
  return value;
}

/** An integer's value, or a float's bits. */
export function readScalar(bytes: Uint8Array, offset: number, shape: Scalar): bigint {
  const bits = readBits(bytes, offset, shape.size) >> BigInt(shape.shift);
  return shape.kind === 'integer' && shape.signed
    ? BigInt.asIntN(shape.width, bits)
    : BigInt.asUintN(shape.width, bits);
}

export function writeScalar(bytes: Buffer, offset: number, shape: Scalar, value: bigint): void {
  const { width, shift, size } = shape;
  let bits = BigInt.asUintN(width, value);
  if (width === 8 * size && size <= 4) return void bytes.writeUIntLE(Number(bits), offset, size);
  if (width === 64 && size === 8) return void bytes.writeBigUInt64LE(bits, offset);
  const mask = ((1n << BigInt(width)) - 1n) << BigInt(shift);
  bits = (readBits(bytes, offset, size) & ~mask) | (bits << BigInt(shift));
  for (let index = 0; index < size; index++, bits >>= 8n) bytes[offset + index] = Number(bits & 0xffn);
}

export type Leaf = Scalar | PointerShape | HandleShape;

/** Visits the scalars and pointers of a value, including all members of unions, until `visit` returns false. */
export function walkLeaves(
  shape: Shape,
  offset: number,
  visit: (leaf: Leaf, offset: number) => boolean | void,
): boolean {
  if (shape.kind === 'record')
    return shape.fields.every((field) => walkLeaves(field.shape, offset + field.offset, visit));
  if (shape.kind !== 'array') return visit(shape, offset) !== false;
  for (let index = 0; index < shape.count; index++) {
    if (!walkLeaves(shape.element, offset + index * shape.element.size, visit)) return false;
  }
  return true;
}

export function asArray(object: Pick<InputObject, 'element' | 'count'>): Shape {
  const { element, count } = object;
  return {
    kind: 'array',
    type: element.type,
    size: element.size * count,
    holdsPointer: element.holdsPointer,
    element,
    count,
  };
}

/** Reads the integer that a path names, starting from a value in an object and following pointers. */
export function integerAtPath(
  object: InputObject,
  offset: number,
  shape: Shape,
  path: readonly string[],
): bigint | undefined {
  if (shape.kind === 'pointer') {
    const target = pointeeAt(object, offset);
    return target?.count ? integerAtPath(target, 0, target.element, path) : undefined;
  }
  const [name, ...rest] = path;
  if (name === undefined) return shape.kind === 'integer' ? readScalar(object.bytes, offset, shape) : undefined;
  const field = shape.kind === 'record' ? findField(shape, name) : undefined;
  return field && integerAtPath(object, offset + field.offset, field.shape, rest);
}
