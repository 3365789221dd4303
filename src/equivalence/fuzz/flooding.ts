/*
 * A mutation for a comparison whose operand may come from anywhere in the input, such as a byte in the middle of a
 * packet. It gives one constant to a random subset of all integers. If the path so far depends on k of them, a share of
 * 1/k hits the wanted one and spares those in about one of 3k tries, however large the input is.
 */

import { Random } from '../../support/random.js';
import { unique } from '../../support/text.js';
import { Fuzzer } from '../concrete/fuzzer.js';
import { allowsValue } from '../concrete/generation/dictionary.js';
import { resizeToLengths } from '../spec/inputs/extents.js';
import type { IntegerShape, Shape } from '../spec/inputs/shape.js';
import type { InputRoot } from '../spec/inputs/space.js';
import {
  asArray,
  copyInput,
  inputObjects,
  readScalar,
  writeScalar,
  type InputObject,
  type TestInput,
} from '../spec/inputs/test-input.js';
import type { Guidance } from './guided-mutation.js';

const SHARES = [0.5, 0.25, 0.1, 0.04];
const MAX_ELEMENTS = 64;

/** Gives an integer's new value from its old one, or undefined to leave it. */
type Edit = (shape: IntegerShape, old: () => bigint) => bigint | undefined;

function floodValue(object: InputObject, shape: Shape, offset: number, edit: Edit): void {
  if (shape.kind === 'integer') {
    const value = edit(shape, () => readScalar(object.bytes, offset, shape));
    if (value !== undefined) writeScalar(object.bytes, offset, shape, value);
  } else if (shape.kind === 'array') {
    for (let index = 0; index < Math.min(shape.count, MAX_ELEMENTS); index++)
      floodValue(object, shape.element, offset + index * shape.element.size, edit);
  } else if (shape.kind === 'record' && !shape.container && !(shape.isUnion && shape.holdsPointer)) {
    for (const field of shape.fields) floodValue(object, field.shape, offset + field.offset, edit);
  }
}

/** Chooses how a constant is used: as it is, with a step to either side, or as a mask. */
function chooseValues(random: Random, { names, constants: { integers } }: Guidance): (old: () => bigint) => bigint {
  const magnitude = random.pick([0n, ...integers, ...integers]);
  if (names.has('&') && random.chance(0.6)) {
    const mask = magnitude < 64n && random.chance(0.5) ? 1n << magnitude : magnitude;
    return random.chance(0.6) ? (old) => old() | mask : (old) => old() & ~mask;
  }
  // The text of `-5` has only a 5.
  const constant = random.chance(0.25) ? -magnitude : magnitude;
  const nearby = (): bigint => constant + BigInt(random.pick([0, 0, 1, -1]));
  const same = random.chance(0.5) ? constant : nearby();
  return random.chance(0.3) ? nearby : () => same;
}

/** The pools that switch a stub's behaviour are left to the mutations for stubs. */
function isSwitch(root: InputRoot | undefined): boolean {
  return root?.kind === 'pool' && root.pool.isOptional === true && root.count === 1;
}

/** Returns a copy in which many integers suit a condition. */
export function flood(
  { context: { space }, generator }: Fuzzer,
  original: TestInput,
  condition: Guidance,
): TestInput | undefined {
  const { random, scalars } = generator;
  const input = copyInput(original);
  const valueOf = chooseValues(random, condition);
  const share = random.pick(SHARES);
  const edit: Edit = (shape, old) => {
    if (!random.chance(share)) return undefined;
    const drawn = valueOf(old);
    const value = drawn < 0n && !shape.signed ? BigInt.asUintN(shape.width, drawn) : drawn;
    return allowsValue(shape, value) && !scalars.isTooLarge(shape, value) ? value : undefined;
  };
  const objects = inputObjects(input).filter(
    (object) => !object.text && !isSwitch(space.roots[input.roots.indexOf(object)]),
  );
  // Keeping to one kind of object spares all that the path needs from the others.
  const kind = random.chance(0.5) ? random.pick(unique(objects.map(({ element }) => element))) : undefined;
  for (const object of objects) if (!kind || object.element === kind) floodValue(object, asArray(object), 0, edit);
  const isValid = resizeToLengths(space, input, (object, from) => generator.extend(input, object, from, 'biased'));
  return isValid ? input : undefined;
}
