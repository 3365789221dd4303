import type { SourceConstants } from '../../c/text/constants.js';
import { unqualifiedName } from '../../c/type-names.js';
import { getOrCompute } from '../../support/memoize.js';
import type { Fuzzer } from '../concrete/fuzzer.js';
import { allowsValue } from '../concrete/generation/dictionary.js';
import type { InputGenerator } from '../concrete/generation/generator.js';
import { textLength } from '../concrete/generation/mutation.js';
import { writeWideConstant } from '../concrete/generation/wide-constants.js';
import { resizeToLengths } from '../spec/inputs/extents.js';
import { fromNumber } from '../spec/inputs/floats.js';
import type { Scalar, Shape } from '../spec/inputs/shape.js';
import { isScalar } from '../spec/inputs/shapes.js';
import type { InputSpace } from '../spec/inputs/space.js';
import {
  asArray,
  copyInput,
  inputObjects,
  pointeeAt,
  readScalar,
  writeScalar,
  type InputObject,
  type TestInput,
} from '../spec/inputs/test-input.js';

/** Code looks at the first elements of an array most closely. */
const MAX_ELEMENTS = 8;
const MAX_BYTES = 32;
const MAX_EDITS = 4;
const NULL_POINTER_CHANCE = 0.25;

/** What the conditions before a line are made of. */
export interface Guidance {
  names: ReadonlySet<string>;
  constants: SourceConstants;
}

interface Place {
  object: InputObject;
  shape: Scalar;
  offset: number;
}

/** The scalars of an input that have one of the names, or lie in or behind something that has. They are grouped by name. */
function namedPlaces(space: InputSpace, input: TestInput, names: ReadonlySet<string>): Place[][] {
  const groups = new Map<string, Place[]>();
  const namesOfObjects = new Map<InputObject | undefined, string>();
  for (const [index, root] of space.roots.entries()) {
    // The code knows neither a callback's stub nor the values of registers by a name.
    const isUnnamed = root.kind === 'volatile values' || (root.kind === 'pool' && root.stub.isCallback);
    const isNamed = names.has(unqualifiedName(root.name));
    if (isNamed || isUnnamed) namesOfObjects.set(input.roots[index], isNamed ? root.name : root.kind);
  }

  function visit(object: InputObject, shape: Shape, offset: number, name: string | undefined): void {
    if (isScalar(shape)) {
      if (name !== undefined) getOrCompute(groups, name, () => []).push({ object, shape, offset });
    } else if (shape.kind === 'array') {
      const count = Math.min(shape.count, shape.element.size === 1 ? MAX_BYTES : MAX_ELEMENTS);
      for (let index = 0; index < count; index++)
        visit(object, shape.element, offset + index * shape.element.size, name);
    } else if (shape.kind === 'record') {
      for (const field of shape.container || (shape.isUnion && shape.holdsPointer) ? [] : shape.fields)
        visit(object, field.shape, offset + field.offset, names.has(field.name) ? field.name : undefined);
    } else if (name !== undefined) {
      namesOfObjects.set(pointeeAt(object, offset), name);
    }
  }
  for (const object of inputObjects(input).filter(({ text }) => text !== 'given'))
    visit(object, asArray(object), 0, namesOfObjects.get(object));
  return [...groups.values()];
}

/** Makes a pointer member null, if the conditions name one. `if (p)` has no line of its own for the other case. */
function nullNamedPointer({ random }: InputGenerator, input: TestInput, names: ReadonlySet<string>): void {
  const places: [InputObject, offset: number][] = [];
  function visit(object: InputObject, shape: Shape, start: number): void {
    for (const { name, offset, shape: member } of shape.kind === 'record' && !shape.container ? shape.fields : []) {
      const isBackLink = member.kind === 'pointer' && member.extent.kind === 'owner';
      if ('mayBeNull' in member && member.mayBeNull && !isBackLink && names.has(name))
        places.push([object, start + offset]);
      visit(object, member, start + offset);
    }
  }
  for (const object of inputObjects(input)) visit(object, object.element, 0);
  if (places.length === 0 || !random.chance(NULL_POINTER_CHANCE)) return;
  const [object, offset] = random.pick(places);
  object.links.delete(offset);
}

function pickValue(
  { random, scalars }: InputGenerator,
  { integers, floats }: SourceConstants,
  { object, shape, offset }: Place,
  other: Place,
): bigint {
  const roll = random.fraction();
  if (roll < 0.15) return scalars.draw(shape, 'biased');
  if (shape.kind === 'float') {
    const number = random.pick([0, ...floats, ...integers.map(Number)]);
    return fromNumber(shape.format, random.pick([1, 1, -1]) * number + random.pick([0, 0, 0, 1, -1]));
  }
  const step = BigInt(random.pick([0, 0, 0, 0, 1, -1]));
  if (roll < 0.25) return random.pick([0n, 1n, -1n]);
  if (roll < 0.45 && other.shape.kind === 'integer')
    return readScalar(other.object.bytes, other.offset, other.shape) + BigInt(random.pick([0, 1, -1]));
  const constant = random.pick([0n, ...integers]);
  return roll < 0.55
    ? readScalar(object.bytes, offset, shape) ^ constant
    : random.pick([1n, 1n, 1n, 1n, -1n]) * constant + step;
}

/** A string grows where its terminator would be overwritten. */
function writeCharacter({ object, offset }: Place, value: bigint): void {
  const length = textLength(object);
  if (object.element.size !== 1 || value === 0n || offset > length) return;
  const rest = object.bytes.subarray(offset + Number(offset < length));
  object.bytes = Buffer.concat([object.bytes.subarray(0, offset), Buffer.of(Number(BigInt.asUintN(8, value))), rest]);
  object.count = object.bytes.length;
}

/** Returns a copy in which a few of the values that the conditions name are near their constants, or near each other. */
export function mutateGuided(
  { context: { space }, generator }: Fuzzer,
  original: TestInput,
  { names, constants }: Guidance,
): TestInput | undefined {
  const { random, scalars } = generator;
  const input = copyInput(original);
  nullNamedPointer(generator, input, names);
  const groups = namedPlaces(space, input, names);
  const wideConstants = constants.integers.filter((value) => value > 0xffn);
  for (let left = 1 + random.below(MAX_EDITS); left > 0 && groups.length > 0; left--) {
    const group = random.pick(groups);
    const place = random.pick(group.slice(0, random.pick([3, 3, MAX_ELEMENTS, Infinity])));
    if (random.chance(0.4) && writeWideConstant(random, place, wideConstants)) continue;
    const { shape } = place;
    const drawn = pickValue(generator, constants, place, random.pick(random.pick(groups)));
    const value =
      shape.kind === 'integer' && shape.signed ? BigInt.asIntN(shape.width, drawn) : BigInt.asUintN(shape.width, drawn);
    if (!allowsValue(shape, value) || scalars.isTooLarge(shape, value)) continue;
    if (place.object.text) writeCharacter(place, value);
    else writeScalar(place.object.bytes, place.offset, shape, value);
  }
  const isValid = resizeToLengths(space, input, (object, from) => generator.extend(input, object, from, 'biased'));
  return isValid ? input : undefined;
}
