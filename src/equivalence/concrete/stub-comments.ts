import { formatNumber } from '../../support/text.js';
import type { InputRoot, InputSpace } from '../spec/inputs/space.js';
import { repeatsOf, returnsLength, writingStubs } from '../spec/inputs/stub-pools.js';
import type { TestInput } from '../spec/inputs/test-input.js';

const MIN_OUTPUTS_SHOWN = 4;
const MIN_RUN_ABBREVIATED = 4;

/** Writes a long run of one value as "0 (9 times)". */
function withRunsAbbreviated(values: readonly string[]): string[] {
  const runs: { value: string; length: number }[] = [];
  for (const value of values) {
    const last = runs.at(-1);
    if (last?.value === value) last.length++;
    else runs.push({ value, length: 1 });
  }
  return runs.flatMap(({ value, length }) =>
    length < MIN_RUN_ABBREVIATED ? Array<string>(length).fill(value) : `${value} (${formatNumber(length)} times)`,
  );
}

/** The comment of a counterexample on what a stub takes from one pool in `calls` calls. `valueAt` formats an element. */
export function stubComment(
  space: InputSpace,
  input: TestInput,
  { stub, pool, name }: Extract<InputRoot, { kind: 'pool' }>,
  calls: number,
  valueAt: (index: number) => string,
): string[] {
  if (calls === 0 || [stub.writeSwitch, stub.repeats, stub.lengthSwitch].includes(pool)) return [];
  if (pool === stub.returnValues && returnsLength(space, input, stub))
    return [`// ${name}() returns the length that it is given`];
  if (pool.isOptional && !writingStubs(space, input).includes(stub)) return [];
  const repeats = Math.min(repeatsOf(space, input, stub), calls - 1);
  const valuesOf = (count: number): string[] => [
    ...Array<string>(repeats).fill(valueAt(0)),
    ...Array.from({ length: Math.min(pool.count, count - repeats) }, (_, index) => valueAt(index)),
  ];
  const eachCall = withRunsAbbreviated(valuesOf(calls)).join(', then ');
  if (pool === stub.returnValues) return [`// ${name}() returns ${eachCall}`];
  if (stub.pointees.some((each) => each?.changes?.pool === pool))
    return [`// ${name}() sets ${eachCall} in the struct that it is handed`];
  const values = valuesOf(Math.max(calls, MIN_OUTPUTS_SHOWN));
  const shown = calls > MIN_OUTPUTS_SHOWN ? withRunsAbbreviated(values) : values;
  return [`// ${name}() writes through its pointer ${shown.join(', ')}, ...`];
}
