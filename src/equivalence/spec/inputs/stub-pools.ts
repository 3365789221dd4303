import type { Stub, ValuePool } from '../../../execution/harness/stubs.js';
import type { InputSpace } from './space.js';
import type { InputObject, TestInput } from './test-input.js';

export function rootIndexOf({ roots }: InputSpace, pool: ValuePool | undefined): number {
  return roots.findIndex((root) => root.kind === 'pool' && root.pool === pool);
}

export function poolIn(space: InputSpace, input: TestInput, pool: ValuePool | undefined): InputObject | undefined {
  return pool && input.roots[rootIndexOf(space, pool)];
}

const isSet = (object: InputObject | undefined): boolean => object?.bytes.some(Boolean) ?? false;

/** The stubs that the input lets make their optional writes. */
export function writingStubs(space: InputSpace, input: TestInput): Stub[] {
  return space.plan.stubs.filter((stub) => isSet(poolIn(space, input, stub.writeSwitch)));
}

/** How many more times than once a stub gives its first values. */
export function repeatsOf(space: InputSpace, input: TestInput, stub: Stub): number {
  return poolIn(space, input, stub.repeats)?.bytes.readUInt16LE() ?? 0;
}

/** Whether the input uses an optional pool. The stubs of the measured build have none. */
export function usesOptionalPools(space: InputSpace, input: TestInput): boolean {
  return (
    writingStubs(space, input).length > 0 ||
    space.plan.stubs.some((stub) => repeatsOf(space, input, stub) > 0 || returnsLength(space, input, stub))
  );
}

export function returnsLength(space: InputSpace, input: TestInput, { lengthSwitch }: Stub): boolean {
  return isSet(poolIn(space, input, lengthSwitch));
}
