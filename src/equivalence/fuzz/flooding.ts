/*
 * A mutation for a comparison whose operand may come from anywhere in the input, such as a byte in the middle of a
 * packet. It gives one constant to a random subset of all integers. If the path so far depends on k of them, a share of
 * 1/k hits the wanted one and spares those in about one of 3k tries, however large the input is.
 */

import { Fuzzer } from '../concrete/fuzzer.js';
import { allowsValue } from '../concrete/generation/dictionary.js';
import { resizeToLengths } from '../spec/inputs/extents.js';
import type { IntegerShape, Shape } from '../spec/inputs/shape.js';
import {
  asArray,
  copyInput,
  inputObjects,
  writeScalar,
  type InputObject,
  type TestInput,
} from '../spec/inputs/test-input.js';

const SHARES = [0.5, 0.25, 0.1, 0.04];
const MAX_ELEMENTS = 64;

function floodValue(
  object: InputObject,
  shape: Shape,
  offset: number,
  valueFor: (shape: IntegerShape) => bigint | undefined,
): void {
  if (shape.kind === 'integer') {
    const value = valueFor(shape);
    if (value !== undefined) writeScalar(object.bytes, offset, shape, value);
  } else if (shape.kind === 'array') {
    for (let index = 0; index < Math.min(shape.count, MAX_ELEMENTS); index++)
      floodValue(object, shape.element, offset + index * shape.element.size, valueFor);
  } else if (shape.kind === 'record' && !shape.container && !(shape.isUnion && shape.holdsPointer)) {
    for (const field of shape.fields) floodValue(object, field.shape, offset + field.offset, valueFor);
  }
}

/** Returns a copy in which many integers hold one of the constants, or a neighbour of it. */
export function floodWithConstant(
  { context: { space }, generator }: Fuzzer,
  original: TestInput,
  constants: readonly bigint[],
): TestInput | undefined {
  const { random, scalars } = generator;
  const input = copyInput(original);
  // The text of `-5` has only a 5.
  const constant = random.pick([0n, ...constants, ...constants]) * random.pick([1n, 1n, 1n, -1n]);
  const nearby = (): bigint => BigInt(random.pick([0, 0, 1, -1]));
  const step = random.chance(0.5) ? 0n : nearby();
  const variesEach = random.chance(0.3);
  const share = random.pick(SHARES);
  const valueFor = (shape: IntegerShape): bigint | undefined => {
    if (!random.chance(share)) return undefined;
    const value = constant + (variesEach ? nearby() : step);
    return allowsValue(shape, value) && !scalars.isTooLarge(shape, value) ? value : undefined;
  };
  const isSwitch = (object: InputObject): boolean => {
    const root = space.roots[input.roots.indexOf(object)];
    return root?.kind === 'pool' && root.pool.isOptional === true && root.count === 1;
  };
  const objects = inputObjects(input).filter((object) => !object.text && !isSwitch(object));
  // Keeping to one object spares all that the path needs from the others.
  for (const object of random.chance(0.5) ? [random.pick(objects)] : objects)
    floodValue(object, asArray(object), 0, valueFor);
  const isValid = resizeToLengths(space, input, (object, from) => generator.extend(input, object, from, 'biased'));
  return isValid ? input : undefined;
}
