/*
 * After its parameters, an unoptimised stub records extra arguments: its variable ones, and the pointers to locals that
 * it finds in structs. Each follows a byte that tells its kind. This gives them types, so that they can be compared and
 * shown as parameters are.
 */

import { VOID, type CType, type FloatFormat } from '../../../c/c-types.js';
import type { RecordedArgument } from '../../../execution/engines/engine.js';
import { BYTE, EXTRA_KINDS, memberPointersOf, type Stub, type StubPointee } from '../../../execution/harness/stubs.js';
import { memoize } from '../../../support/memoize.js';

export interface TypedArgument extends RecordedArgument {
  type: CType;
  target?: StubPointee;
  /** For a pointer that was found in a struct, the name of its member. */
  member?: string;
}

export interface TypedCall {
  parameters: TypedArgument[];
  /** Absent in the measured build, and if the stub has none. */
  variable?: TypedArgument[];
  locals: TypedArgument[];
  /** The type of some variable argument is not known. */
  isIncomplete: boolean;
}

const CONSTANT_CHARACTER: CType = { kind: 'qualified', qualifier: 'const', type: { ...BYTE, name: 'char' } };
const SINGLE: FloatFormat = { exponentBits: 8, fractionBits: 23, storesLeadingBit: false };
const DOUBLE: FloatFormat = { exponentBits: 11, fractionBits: 52, storesLeadingBit: false };

const integerOfSize = memoize((size: number): CType => ({ ...BYTE, name: 'int', size, signed: true }));
const pointerOfSize = memoize((size: number): CType => ({ kind: 'pointer', sigil: '*', size, target: VOID }));
const floatOfSize = memoize((size: number): CType => ({
  kind: 'float',
  name: 'double',
  size,
  format: size === 4 ? SINGLE : DOUBLE,
}));

function variableArgument(kind: string, argument: RecordedArgument): TypedArgument {
  const size = argument.value.length;
  if (kind === 'integer') return { ...argument, type: integerOfSize(size) };
  if (kind === 'float') return { ...argument, type: floatOfSize(size) };
  const isString = kind === 'text';
  return {
    ...argument,
    type: pointerOfSize(size),
    target: { element: isString ? CONSTANT_CHARACTER : BYTE, isString },
  };
}

export function typedCallOf(stub: Stub, recorded: readonly RecordedArgument[]): TypedCall {
  // The text that a format gives is compared in place of the format.
  const count = stub.type.parameters.length - Number(stub.hasFormat);
  const parameters = recorded.slice(0, count).map((argument, index) => {
    return { ...argument, type: stub.type.parameters[index]?.type ?? VOID, target: stub.pointees[index] };
  });
  const call: TypedCall = { parameters, locals: [], isIncomplete: false };
  for (let index = count; index < recorded.length; index++) {
    const code = recorded[index]?.value[0] as number;
    const kind = EXTRA_KINDS[code];
    if (kind !== undefined) call.variable ??= [];
    call.isIncomplete ||= kind === 'unknown';
    const argument = kind === 'end' || kind === 'unknown' ? undefined : recorded[++index];
    const pointer = memberPointersOf(stub)[code - EXTRA_KINDS.length];
    if (argument && kind) call.variable?.push(variableArgument(kind, argument));
    else if (argument && pointer) {
      const { type, name, element, isString } = pointer;
      call.locals.push({ ...argument, type, member: name, target: { element, isString } });
    }
  }
  return call;
}
