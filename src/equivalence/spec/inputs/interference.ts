import { hasQualifier, pointeeOf, underlyingTypeOf } from '../../../c/c-types.js';
import { tokenize } from '../../../c/text/tokens.js';
import type { Interference } from '../../../execution/engines/call-input.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import { Random } from '../../../support/random.js';
import type { Shape } from './shape.js';
import { isScalar } from './shapes.js';
import type { InputRoot, InputSpace } from './space.js';
import { asArray, pointeeAt, readScalar, writeScalar, type InputObject } from './test-input.js';

/*
 * Chooses what another context does during a call: at one synchronisation point, it gives one value in shared memory
 * another value that an input could have there. That is enough to expose a load that has crossed the point.
 */

/** The chance that a point is left alone, so that early points are chosen most often. */
const LATER_POINT_CHANCE = 0.6;
const MAX_ATTEMPTS = 8;

/** The names in the user's assumptions. Other contexts leave these alone, so that the assumptions stay true. */
export function namesInAssumptions({ assumptions }: HarnessPlan): Set<string> {
  return new Set(assumptions.flatMap((text) => tokenize(text).map((token) => token.text)));
}

function chooseLeaf(
  shape: Shape,
  offset: number,
  fixedNames: Set<string>,
  random: Random,
): [Shape, number] | undefined {
  if (shape.size === 0 || hasQualifier(shape.type, 'volatile') || 'inputRange' in underlyingTypeOf(shape.type))
    return undefined;
  if (shape.kind === 'array')
    return chooseLeaf(shape.element, offset + random.below(shape.count) * shape.element.size, fixedNames, random);
  if (shape.kind !== 'record') return [shape, offset];
  if (shape.fields.length === 0 || shape.container || (shape.isUnion && shape.holdsPointer)) return undefined;
  const field = random.pick(shape.fields);
  if (field.isUnshared || fixedNames.has(field.name) || hasQualifier(field.shape.type, 'const')) return undefined;
  return chooseLeaf(field.shape, offset + field.offset, fixedNames, random);
}

/** Changes the bytes of a value, and returns whether it could. A length only shrinks, and a pointer becomes null. */
function changeValue(shape: Shape, bytes: Buffer, random: Random, isInput: boolean): boolean {
  if (shape.kind === 'pointer' || shape.kind === 'handle') {
    bytes.fill(0);
    return !shape.isUnused && (shape.mayBeNull || (shape.kind === 'pointer' && shape.isRecursive));
  }
  if (!isScalar(shape)) return false;
  const old = readScalar(bytes, 0, shape);
  if (shape.kind === 'float') {
    // Flipping the top bit of the exponent turns 0 into 2.
    writeScalar(bytes, 0, shape, old ^ (1n << BigInt(shape.width - 2)));
    return !shape.hasUserRange;
  }
  const range = random.pick(shape.ranges);
  // The code may keep a variable that is no input within a narrow range, so that takes only a small step.
  const value = isInput ? random.pick([old + 1n, old + 1n, old - 1n, 0n, range.low, range.high]) : old + 1n;
  writeScalar(bytes, 0, shape, value);
  const isAllowed = shape.ranges.some(({ low, high }) => value >= low && value <= high);
  return isAllowed && (shape.isLength ? value < old : value !== old);
}

/** The blocks of a test case. `objects` and `roots` are indexed by block, and `add` returns the index of a new one. */
interface Blocks {
  objects: readonly InputObject[];
  roots: readonly InputRoot[];
  add(object: InputObject, root: InputRoot): number;
}

/** Returns another object that a pointer could point at: a copy of its pointee, with one value changed if possible. */
function otherPointee(
  owner: InputObject,
  pointer: Shape,
  offset: number,
  fixedNames: Set<string>,
  random: Random,
): InputObject | undefined {
  const pointee = pointeeAt(owner, offset);
  if (pointer.kind !== 'pointer' || pointer.extent.kind === 'start' || !pointee) return undefined;
  const copy = { ...pointee, bytes: Buffer.from(pointee.bytes) };
  const [leaf, start = 0] = chooseLeaf(asArray(copy), 0, fixedNames, random) ?? [];
  if (!leaf || leaf.holdsPointer || copy.text) return copy;
  const bytes = Buffer.from(copy.bytes.subarray(start, start + leaf.size));
  if (changeValue(leaf, bytes, random, true)) bytes.copy(copy.bytes, start);
  return copy;
}

/** Returns undefined if it finds nothing that may change. */
export function chooseInterference(plan: HarnessPlan, layout: Blocks, random: Random): Interference | undefined {
  const { objects, roots } = layout;
  const fixedNames = namesInAssumptions(plan);
  const isChangeable = (object: InputObject, block: number): boolean => {
    const root = roots[block] as InputRoot;
    if (block === 0 || object.count === 0 || object.text || root.kind === 'pool' || fixedNames.has(root.name))
      return false;
    // An assumption may be about what a pointer parameter points at.
    if (root.kind === 'frame') return object.element.kind === 'record' || !assumesAboutPointers(plan, fixedNames);
    return root.kind === 'global' && root.global.isObserved && !root.global.isNeverChanged;
  };
  const blocks = [...objects.keys()].filter((block) => isChangeable(objects[block] as InputObject, block));
  let point = 0;
  while (random.chance(LATER_POINT_CHANCE)) point++;
  for (let attempt = 0; attempt < MAX_ATTEMPTS && blocks.length > 0; attempt++) {
    const block = random.pick(blocks);
    const object = objects[block] as InputObject;
    const [leaf, offset = 0] = chooseLeaf(asArray(object), 0, fixedNames, random) ?? [];
    const bytes = Buffer.from(object.bytes.subarray(offset, offset + (leaf?.size ?? 0)));
    const root = roots[block] as InputRoot;
    const isInput = root.kind !== 'global' || root.global.isInput;
    const pointee = leaf && random.chance(0.5) && otherPointee(object, leaf, offset, fixedNames, random);
    if (pointee) return { point, block, offset, bytes, target: layout.add(pointee, root) };
    if (leaf && changeValue(leaf, bytes, random, isInput)) return { point, block, offset, bytes };
  }
  return undefined;
}

function assumesAboutPointers({ frame }: HarnessPlan, names: Set<string>): boolean {
  return frame.parameters.some(({ name, type }) => names.has(name) && pointeeOf(type) !== undefined);
}

/** Whether the code may use shared memory that is not volatile. */
export function hasPlainMemory(space: InputSpace): boolean {
  return (
    space.plan.globals.some(({ key }) => !space.volatileGlobals.has(key)) ||
    space.parameters.fields.some(({ shape }) => shape.holdsPointer)
  );
}
