import { unique } from '../../../support/text.js';
import { resizeToLengths, walkPointers } from '../../spec/inputs/extents.js';
import { formatFloat, fromNumber, toNumber } from '../../spec/inputs/floats.js';
import { overlapOffsets } from '../../spec/inputs/overlaps.js';
import type { FloatShape, Scalar, Shape } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import type { InputSpace } from '../../spec/inputs/space.js';
import {
  asArray,
  copyInput,
  inputObjects,
  pointeeAt,
  readScalar,
  resizeObject,
  vtableLink,
  walkLeaves,
  writeScalar,
  type InputObject,
  type PointerLink,
  type TestInput,
} from '../../spec/inputs/test-input.js';
import { allowsValue, magnitude, magnitudeBits } from './dictionary.js';
import { canKeepInitialValue } from './generator.js';
import { textLength } from './mutation.js';
import { simplestValue } from './scalars.js';

/** Modifies a copy of an input, given the copy's objects in the order of `inputObjects`. */
export type ShrinkEdit = (input: TestInput, objects: InputObject[]) => void;

/** Yields the edits that simplify one part of an input, the most aggressive first. */
export type ShrinkPass = () => Iterable<ShrinkEdit>;

interface ScalarLocation {
  shape: Scalar;
  offset: number;
}

const MAX_LOCATIONS = 400;
const MAX_PREFIXES_TRIED = 8;
const MANY_STRINGS = 8;
const LETTER_A = 0x61n;

function simplerIntegers(value: bigint, simplest: bigint): bigint[] {
  const distance = value - simplest;
  const steps = Array.from({ length: magnitudeBits(distance) }, (_, shift) => distance / (1n << BigInt(shift + 1)));
  const withoutBit = Array.from({ length: magnitudeBits(value) }, (_, bit) =>
    value < 0n ? value | (1n << BigInt(bit)) : value & ~(1n << BigInt(bit)),
  );
  const nearby = [1n, 2n, 3n, -1n, -2n].map((step) => simplest + step);
  const all = [simplest, -value, value - BigInt(Math.sign(Number(distance))), ...nearby, ...withoutBit];
  const rank = (each: bigint): bigint => 2n * magnitude(each) + (each < 0n ? 1n : 0n);
  return unique([...all, ...steps.flatMap((step) => [simplest + step, value - step])])
    .filter((each) => rank(each) < rank(value))
    .sort((a, b) => Number(rank(a) - rank(b)));
}

function simplerFloats({ format }: FloatShape, bits: bigint): bigint[] {
  const value = toNumber(format, bits);
  const rounded = [1, 2, 3, 4, 5, 6, 8, 12].map((digits) => Number(value.toPrecision(digits)));
  const plain = [
    0,
    1,
    2,
    3,
    5,
    7,
    9,
    0.5,
    0.1,
    -1,
    Math.abs(value),
    Math.trunc(value),
    Math.trunc(value / 2),
    ...rounded,
  ];
  const rank = (each: bigint): number => {
    const size = Math.abs(toNumber(format, each));
    return Number.isFinite(size) ? formatFloat(format, each).length + size / (1 + size) : 100;
  };
  return unique(plain.map((each) => fromNumber(format, each)))
    .filter((each) => rank(each) < rank(bits))
    .sort((a, b) => rank(a) - rank(b));
}

function simplestIsZero(shape: Shape): boolean {
  if (shape.kind === 'array') return simplestIsZero(shape.element);
  if (shape.kind === 'record') return shape.fields.every((field) => simplestIsZero(field.shape));
  return isScalar(shape) && simplestValue(shape) === 0n;
}

/** The scalars of an object that do not have their simplest value yet, up to about `MAX_LOCATIONS`. */
function unshrunkScalars(object: InputObject): ScalarLocation[] {
  const locations: ScalarLocation[] = [];
  const visit = (shape: Shape, offset: number): void => {
    if (isScalar(shape) && readScalar(object.bytes, offset, shape) !== simplestValue(shape))
      locations.push({ shape, offset });
    if (shape.kind === 'record' && !(shape.isUnion && shape.holdsPointer))
      shape.fields.forEach((field) => visit(field.shape, offset + field.offset));
    if (shape.kind !== 'array') return;
    const { element } = shape;
    const skipsZeros = simplestIsZero(element);
    const end = offset + shape.count * element.size;
    for (let at = offset; at < end && locations.length <= MAX_LOCATIONS; at += element.size) {
      let first = at;
      while (skipsZeros && first < end && object.bytes[first] === 0) first++;
      at = first - ((first - offset) % element.size);
      if (at < end) visit(element, at);
    }
  };
  visit(asArray(object), 0);
  return locations;
}

/** Yields the whole range, and then its halves, quarters and eighths. */
function* subranges(start: number, end: number): Iterable<[number, number]> {
  for (let count = 1; count <= 8 && count < 2 * (end - start); count *= 2) {
    const size = Math.ceil((end - start) / count);
    for (let from = start; from < end; from += size) yield [from, Math.min(from + size, end)];
  }
}

function* clearParts(object: InputObject, index: number): Iterable<ShrinkEdit> {
  const locations = unshrunkScalars(object);
  if (locations.length > MAX_LOCATIONS && simplestIsZero(object.element)) {
    const unit = 16;
    const first = object.bytes.findIndex(Boolean);
    const last = object.bytes.findLastIndex(Boolean);
    for (const [from, to] of subranges(Math.floor(first / unit), Math.floor(last / unit) + 1)) {
      const start = from * unit;
      const end = Math.min(to * unit, object.bytes.length);
      if (object.bytes.subarray(start, end).some(Boolean))
        yield (_, objects) => objects[index]?.bytes.fill(0, start, end);
    }
    return;
  }
  for (const [from, to] of subranges(0, locations.length)) {
    yield (_, objects) => {
      for (const { shape, offset } of locations.slice(from, to))
        writeScalar((objects[index] as InputObject).bytes, offset, shape, simplestValue(shape));
    };
  }
}

/** Shortening a buffer keeps its first elements. This keeps the last ones instead, in case they cause the failure. */
function keepLastElements(before: InputObject[], after: InputObject[]): void {
  for (const [index, object] of after.entries()) {
    const old = before[index];
    if (old && !old.element.holdsPointer && old.element === object.element && old.count > object.count)
      old.bytes.copy(object.bytes, 0, old.bytes.length - object.bytes.length);
  }
}

function* simplifyScalar(
  space: InputSpace,
  input: TestInput,
  index: number,
  { shape, offset }: ScalarLocation,
): Iterable<ShrinkEdit> {
  const original = inputObjects(input);
  const value = readScalar((original[index] as InputObject).bytes, offset, shape);
  const values = shape.kind === 'float' ? simplerFloats(shape, value) : simplerIntegers(value, simplestValue(shape));
  for (const simpler of values.filter((each) => allowsValue(shape, each))) {
    const write: ShrinkEdit = (_, objects) =>
      writeScalar((objects[index] as InputObject).bytes, offset, shape, simpler);
    yield write;
    if (shape.kind !== 'integer' || !shape.isLength) continue;
    yield (copy, objects) => {
      write(copy, objects);
      resizeToLengths(space, copy, fillWithSimplest);
      keepLastElements(original, objects);
    };
  }
}

function* removeElements(object: InputObject, index: number, length: number): Iterable<ShrinkEdit> {
  if (object.element.holdsPointer) {
    for (let count = 0; count < Math.min(length, MAX_PREFIXES_TRIED); count++)
      yield (_, objects) => resizeObject(objects[index] as InputObject, count);
    return;
  }
  const singles = Array.from({ length: length <= 64 ? length : 0 }, (_, at): [number, number] => [at, at + 1]);
  for (const [from, to] of [...subranges(0, length), ...singles]) {
    yield (_, objects) => {
      const { size } = object.element;
      const bytes = Buffer.concat([object.bytes.subarray(0, from * size), object.bytes.subarray(to * size)]);
      Object.assign(objects[index] as InputObject, { bytes, count: object.count - (to - from) });
    };
  }
}

/** Empties whole ranges of strings at once, since one at a time is slow for a long `argv`. */
function* emptyManyStrings(objects: InputObject[]): Iterable<ShrinkEdit> {
  const isShrinkable = (object: InputObject): boolean => object.text === 'drawn' && textLength(object) > 0;
  const indices = [...objects.keys()].filter((index) => isShrinkable(objects[index] as InputObject));
  if (indices.length <= MANY_STRINGS) return;
  for (const [from, to] of subranges(0, indices.length)) {
    yield (_, copies) => {
      for (const index of indices.slice(from, to)) {
        const copy = copies[index] as InputObject;
        const length = textLength(copy);
        Object.assign(copy, { bytes: copy.bytes.subarray(length * copy.element.size), count: copy.count - length });
      }
    };
  }
}

function* replaceWithLetterA(object: InputObject, index: number, length: number): Iterable<ShrinkEdit> {
  const { element } = object;
  if (!isScalar(element) || !allowsValue(element, LETTER_A)) return;
  for (let at = 0; at < Math.min(length, 64); at++) {
    if (readScalar(object.bytes, at * element.size, element) === LETTER_A) continue;
    yield (_, objects) => writeScalar((objects[index] as InputObject).bytes, at * element.size, element, LETTER_A);
  }
}

/** Gives a pointer its own target back. */
function unsharingEdits(link: PointerLink | undefined, index: number, offset: number): ShrinkEdit[] {
  if (link?.kind === 'shared') return [(_, copies) => copies[index]?.links.delete(offset)];
  if (link?.kind !== 'object' || !link.sharing) return [];
  const unshare: ShrinkEdit = (_, copies) => {
    const copy = copies[index] as InputObject;
    copy.links.set(offset, { kind: 'object', object: pointeeAt(copy, offset) as InputObject });
  };
  return [unshare];
}

/** Passes that prune lists and trees, and restore the default size and alignment of buffers. */
function pointerPasses(object: InputObject, index: number, objects: InputObject[]): ShrinkPass[] {
  const passes: ShrinkPass[] = [];
  walkPointers(object, asArray(object), 0, ({ extent, isRecursive }, offset) => {
    passes.push(() => unsharingEdits(object.links.get(offset), index, offset));
    const target = pointeeAt(object, offset);
    if (!target) return;
    const at = objects.indexOf(target);
    const edits: ShrinkEdit[] = [];
    if (isRecursive) edits.push((_, copies) => copies[index]?.links.delete(offset));
    for (const [inner, link] of target.links) {
      if (link.kind !== 'object' || link.object.element !== target.element || target.count !== 1) continue;
      edits.push((_, copies) => copies[index]?.links.set(offset, copies[at]?.links.get(inner) ?? link));
    }
    if (extent.kind === 'guarded' && target.count > extent.count)
      edits.push((_, copies) => resizeObject(copies[at] as InputObject, extent.count));
    if (target.misalignment > 0)
      edits.push((_, copies) => Object.assign(copies[at] as InputObject, { misalignment: 0 }));
    passes.push(() => edits);
    if (extent.kind === 'start') passes.push(() => removeElements(target, at, target.count));
  });
  return passes;
}

function fillWithSimplest(object: InputObject, from: number): void {
  if (simplestIsZero(object.element)) return;
  walkLeaves(asArray(object), 0, (leaf, offset) => {
    if (leaf.kind === 'handle' && leaf.vtable) object.links.set(offset, vtableLink(leaf.vtable, leaf.size));
    if (offset >= from * object.element.size && isScalar(leaf))
      writeScalar(object.bytes, offset, leaf, simplestValue(leaf));
  });
}

function wholeInputPasses(space: InputSpace, { overlap, roots, interferenceSeed }: TestInput): ShrinkPass[] {
  const edits: ShrinkEdit[] = [];
  if (interferenceSeed !== undefined) edits.push((input) => delete input.interferenceSeed);
  if (overlap) {
    edits.push((input) => delete input.overlap);
    for (const offset of [0, 1, 2, 4, 8]) {
      if (offset < overlap.offset) edits.push((input) => (input.overlap = { ...overlap, offset }));
    }
  }
  for (const [index, root] of space.roots.entries()) {
    if (roots[index] && canKeepInitialValue(root)) edits.push((input) => (input.roots[index] = undefined));
  }
  return [() => edits];
}

export function shrinkPassesOf(space: InputSpace, input: TestInput): ShrinkPass[] {
  const objects = inputObjects(input);
  const contentPasses = objects.flatMap((object, index): ShrinkPass[] => {
    const root = space.roots[input.roots.indexOf(object)];
    if (object.text === 'given') return [];
    if (object.text || root?.kind === 'standard input') {
      const length = object.text ? textLength(object) : object.count;
      return [() => removeElements(object, index, length), () => replaceWithLetterA(object, index, length)];
    }
    const locations = unshrunkScalars(object);
    const passes: ShrinkPass[] = [() => clearParts(object, index)];
    if (locations.length > MAX_LOCATIONS) return passes;
    for (const location of locations) passes.push(() => simplifyScalar(space, input, index, location));
    return passes;
  });
  return [
    () => emptyManyStrings(objects),
    ...wholeInputPasses(space, input),
    ...objects.flatMap((object, index) => pointerPasses(object, index, objects)),
    ...contentPasses,
  ];
}

/** Returns undefined if the edited input has invalid lengths or an invalid overlap. */
export function applyShrinkEdit(space: InputSpace, input: TestInput, edit: ShrinkEdit): TestInput | undefined {
  const copy = copyInput(input);
  edit(copy, inputObjects(copy));
  if (!resizeToLengths(space, copy, fillWithSimplest)) return undefined;
  return !copy.overlap || overlapOffsets(space, copy, copy.overlap).includes(copy.overlap.offset) ? copy : undefined;
}

/** A rough measure, for trying simple inputs first. */
export function inputComplexity(input: TestInput): number {
  const objects = inputObjects(input);
  const bits = unshrunkScalars(objects[0] as InputObject).map(({ shape, offset }) =>
    magnitudeBits(readScalar((objects[0] as InputObject).bytes, offset, shape)),
  );
  return (
    bits.reduce((total, each) => total + each, 0) +
    Math.log2(1 + objects.reduce((total, object) => total + object.bytes.length, 0))
  );
}
