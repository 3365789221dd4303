/*
 * Inputs on which stubs act as real callees do and independent random values seldom do: they succeed every time, give
 * one value for a long run and then another, or change what they are handed.
 */

import type { IntegerType } from '../../c/c-types.js';
import { poolsOf, type Stub } from '../../execution/harness/stubs.js';
import type { Fuzzer } from '../concrete/fuzzer.js';
import { allowsValue } from '../concrete/generation/dictionary.js';
import type { InputGenerator } from '../concrete/generation/generator.js';
import type { Scalar } from '../spec/inputs/shape.js';
import { isScalar } from '../spec/inputs/shapes.js';
import type { InputRoot, InputSpace } from '../spec/inputs/space.js';
import { rootIndexOf } from '../spec/inputs/stub-pools.js';
import { copyInput, emptyObject, writeScalar, type InputObject, type TestInput } from '../spec/inputs/test-input.js';

const MAX_REPEATS = 1100n;
const USUAL_RUN_LENGTH = 17;
const INT32: IntegerType = { kind: 'integer', name: 'int32_t', size: 4, signed: true, isBool: false };

function fillRange(object: InputObject, shape: Scalar, value: bigint, from: number, to = object.count): void {
  for (let index = from; index < Math.min(to, object.count); index++)
    writeScalar(object.bytes, index * shape.size, shape, value);
}

class StubVariation {
  constructor(
    private readonly space: InputSpace,
    private readonly generator: InputGenerator,
    private readonly input: TestInput,
  ) {}

  /** Success is mostly 0 for a status, and true for a `bool`. */
  alwaysSucceed(stub: Stub, status: bigint): void {
    const object = this.input.roots[rootIndexOf(this.space, stub.returnValues)];
    if (object?.element.kind !== 'integer') return;
    const value = object.element.isBool ? 1n : status;
    if (allowsValue(object.element, value)) fillRange(object, object.element, value, 0);
  }

  /** Starts one of the stub's pools with a run of one value, and may follow that with another. */
  addRun(stub: Stub): void {
    const { random, scalars } = this.generator;
    const pool = random.pick(poolsOf(stub).filter((each) => !each.isOptional));
    const object = this.input.roots[rootIndexOf(this.space, pool)];
    if (!object || !isScalar(object.element)) return;
    const length = 1 + random.below(random.pick([USUAL_RUN_LENGTH, object.count]));
    fillRange(object, object.element, scalars.draw(object.element, 'biased'), 0, length);
    if (random.chance(0.5)) fillRange(object, object.element, scalars.draw(object.element, 'biased'), length);
  }

  /** The count is mostly near a constant in the code, such as the size of a buffer. */
  repeatFirstValues(stub: Stub): void {
    const { random, dictionary } = this.generator;
    const object = this.createPool(rootIndexOf(this.space, stub.repeats));
    if (!object || !isScalar(object.element)) return;
    const counts = dictionary.valuesFor(object.element).mentioned.filter((count) => count <= MAX_REPEATS);
    const count = Number(random.pick(counts) ?? 0n) - random.below(USUAL_RUN_LENGTH);
    writeScalar(object.bytes, 0, object.element, BigInt(Math.max(0, count)));
  }

  returnLength({ lengthSwitch }: Stub): void {
    this.createPool(rootIndexOf(this.space, lengthSwitch))?.bytes.fill(1);
  }

  switchWritesOn(stub: Stub): void {
    if (!stub.writeSwitch) return;
    for (const pool of poolsOf(stub).filter(
      (each) => each.isOptional && each !== stub.repeats && each !== stub.lengthSwitch,
    )) {
      const object = this.createPool(rootIndexOf(this.space, pool)) as InputObject;
      if (pool === stub.writeSwitch) object.bytes.fill(1);
      else this.fillOutputs(object);
    }
  }

  /** Bytes of no known type are often one integer. */
  private fillOutputs(object: InputObject): void {
    const { generator, space } = this;
    generator.extend(this.input, object, 0, generator.random.pick(['biased', 'biased', 'tiny']));
    if (isScalar(object.element) && generator.random.chance(0.5))
      object.bytes.writeBigInt64LE(generator.scalars.draw(space.shapes.cached(INT32) as Scalar, 'biased'));
  }

  private createPool(index: number): InputObject | undefined {
    const root: InputRoot | undefined = this.space.roots[index];
    return root && (this.input.roots[index] = emptyObject(root.element, root.count));
  }
}

/** The stubs that take values from the input. */
export function stubsWithValues({ plan }: InputSpace): Stub[] {
  return plan.stubs.filter((stub) => !stub.purity && poolsOf(stub).length > 0);
}

/** Returns a copy of an input in which some stubs behave in one of these ways. */
export function varyStubs({ context: { space }, generator }: Fuzzer, original: TestInput): TestInput {
  const { random } = generator;
  const input = copyInput(original);
  const variation = new StubVariation(space, generator, input);
  const stubs = stubsWithValues(space);
  const some = (chance: number): Stub[] => (random.chance(chance) ? stubs.filter(() => random.chance(0.8)) : []);
  const status = random.pick([0n, 0n, 1n]);
  for (const stub of some(0.4)) variation.alwaysSucceed(stub, status);
  for (const stub of some(0.5)) variation.addRun(stub);
  for (const stub of some(0.15)) variation.repeatFirstValues(stub);
  for (const stub of some(0.4)) variation.switchWritesOn(stub);
  if (stubs.some((stub) => stub.lengthSwitch)) for (const stub of some(0.4)) variation.returnLength(stub);
  return input;
}

/** Returns a copy in which the stubs give the same values for some calls, and then one other value. */
export function changeTails({ context: { space }, generator }: Fuzzer, original: TestInput): TestInput {
  const { random, scalars } = generator;
  const input = copyInput(original);
  const from = random.below(USUAL_RUN_LENGTH);
  for (const stub of stubsWithValues(space)) {
    const pool = random.pick(poolsOf(stub).filter((each) => !each.isOptional));
    const object = input.roots[rootIndexOf(space, pool)];
    if (!object || !isScalar(object.element)) continue;
    // Where the first value is repeated, the tail starts only after the repeats.
    const repeats = input.roots[rootIndexOf(space, stub.repeats)];
    const shortensRepeats = repeats && random.chance(0.7);
    if (shortensRepeats) writeScalar(repeats.bytes, 0, repeats.element as Scalar, BigInt(from));
    fillRange(object, object.element, scalars.draw(object.element, 'biased'), shortensRepeats ? 1 : from);
  }
  return input;
}

export const mayCallStubsInLoop = ({ plan }: InputSpace): boolean => plan.stubs.some((stub) => stub.repeats);
