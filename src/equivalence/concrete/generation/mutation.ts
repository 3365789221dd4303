import { resizeToLengths } from '../../spec/inputs/extents.js';
import type { Scalar, Shape } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import type { InputSpace } from '../../spec/inputs/space.js';
import {
  asArray,
  copyInput,
  inputObjects,
  readScalar,
  writeScalar,
  type InputObject,
  type TestInput,
} from '../../spec/inputs/test-input.js';
import { allowsValue } from './dictionary.js';
import type { InputGenerator } from './generator.js';
import { writeWideConstant } from './wide-constants.js';

export function textLength({ element, bytes, count }: InputObject): number {
  let length = 0;
  while (length < count && isScalar(element) && readScalar(bytes, length * element.size, element) !== 0n) length++;
  return length;
}

function randomScalar(
  generator: InputGenerator,
  shape: Shape,
  offset: number,
): { shape: Scalar; offset: number } | undefined {
  const { random } = generator;
  if (isScalar(shape)) return { shape, offset };
  if (shape.kind === 'array' && shape.count > 0) {
    // Code tends to look at the first elements most closely.
    const index = random.below(random.chance(0.5) ? Math.min(shape.count, 8) : shape.count);
    return randomScalar(generator, shape.element, offset + index * shape.element.size);
  }
  const field =
    shape.kind === 'record' && !(shape.isUnion && shape.holdsPointer) ? random.pick(shape.fields) : undefined;
  return field && randomScalar(generator, field.shape, offset + field.offset);
}

function mutateText(generator: InputGenerator, object: InputObject): void {
  if (object.element.size !== 1 || (isScalar(object.element) && object.element.hasUserRange)) return;
  const { random, arrays } = generator;
  const length = textLength(object);
  const at = random.below((random.chance(0.5) ? Math.min(length, 6) : length) + 1);
  const removed = Math.min(random.below(2), length - at);
  const added = Buffer.from(
    random.chance(0.6) ? [arrays.character()] : arrays.text('biased').slice(0, random.pick([0, 1, 2, 16])),
  );
  object.bytes = Buffer.concat([object.bytes.subarray(0, at), added, object.bytes.subarray(at + removed)]);
  object.count = object.bytes.length;
}

/** Sometimes moves a pointer that shares its target to another such place. Returns whether it did. */
function mutateSharing({ random }: InputGenerator, object: InputObject): boolean {
  const shared = [...object.links].flatMap(([offset, link]) =>
    'sharing' in link && link.sharing ? { offset, link, sharing: link.sharing } : [],
  );
  if (shared.length === 0 || random.chance(0.7)) return false;
  const { offset, link, sharing } = random.pick(shared);
  object.links.set(offset, { ...link, sharing: { ...sharing, choice: sharing.choice + 1 + random.below(8) } });
  return true;
}

function mutateScalar(generator: InputGenerator, object: InputObject): void {
  const { random, scalars } = generator;
  const place = randomScalar(generator, asArray(object), 0);
  if (!place) return;
  const { shape, offset } = place;
  if (random.chance(0.2) && writeWideConstant(random, { object, offset }, generator.dictionary.wideConstants)) return;
  const old = readScalar(object.bytes, offset, shape);
  const near = random.pick([old + 1n, old - 1n, old ^ (1n << BigInt(random.below(shape.width)))]);
  const mayBeNear = shape.kind === 'integer' && allowsValue(shape, near) && !scalars.isTooLarge(shape, near);
  writeScalar(object.bytes, offset, shape, mayBeNear && random.chance(0.4) ? near : scalars.draw(shape, 'biased'));
}

/** Returns a copy with a few small changes. Mutating inputs with new coverage passes nested conditions one by one. */
export function mutate(space: InputSpace, generator: InputGenerator, original: TestInput): TestInput | undefined {
  const { random } = generator;
  const input = copyInput(original);
  const objects = inputObjects(input).filter((object) => object.text !== 'given');
  for (let left = 1 + random.below(3); left > 0; left--) {
    const object = random.pick(objects);
    if (object.text) mutateText(generator, object);
    else if (!mutateSharing(generator, object)) mutateScalar(generator, object);
  }
  return resizeToLengths(space, input, (object, from) => generator.extend(input, object, from, 'biased'))
    ? input
    : undefined;
}
