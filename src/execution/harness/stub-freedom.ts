/*
 * Gives stubs the freedoms of real callees that ordinary inputs leave unused: to change what they are handed where its
 * type does not mark it as an output, to repeat one value for longer than a pool lasts, and to return the length that
 * they are given. These take optional pools, which are zero unless an input sets them.
 */

import { hasQualifier, pointeeOf, underlyingTypeOf, VOID, type IntegerType } from '../../c/c-types.js';
import type { IgnorableKind } from '../../c/text/ignorable.js';
import { findMemberPointers, packChangeableMembers } from './stub-members.js';
import { BYTE, lengthParameterOf, memberPointersOf, type Stub, type StubPointee, type ValuePool } from './stubs.js';

const BOOL: IntegerType = { kind: 'integer', name: '_Bool', size: 1, signed: false, isBool: true };
const COUNTER: IntegerType = { kind: 'integer', name: 'unsigned short', size: 2, signed: false, isBool: false };
const CHANGES_PER_POOL = 8;
const BYTES_PER_POOL = 63;
const LOOP_KEYWORD = /^(for|while|goto)$/;

const optionalPool = (symbol: string, element: ValuePool['element'], count: number): ValuePool => ({
  symbol: `cassay_${symbol}`,
  element,
  count,
  isOptional: true,
});

function withChanges(stub: Stub, index: number, pointee: StubPointee, words: ReadonlySet<string>): StubPointee {
  const target = pointeeOf(stub.type.parameters[index]?.type ?? VOID) ?? VOID;
  if (pointee.outputs || hasQualifier(target, 'const')) return pointee;
  if (underlyingTypeOf(target).kind !== 'record') {
    const outputs = optionalPool(`outputs_${stub.id}_${index}`, BYTE, BYTES_PER_POOL);
    return pointee.isString || underlyingTypeOf(target).kind === 'void' ? { ...pointee, outputs } : pointee;
  }
  const { packed, runs } = packChangeableMembers(target, words);
  const pool = optionalPool(`changes_${stub.id}_${index}`, packed, CHANGES_PER_POOL);
  return runs.length > 0 ? { ...pointee, changes: { pool, runs } } : pointee;
}

function withWrites(stub: Stub, words: ReadonlySet<string>): Stub {
  const pointees = stub.pointees.map((pointee, index) => pointee && withChanges(stub, index, pointee, words));
  const writesLocals = stub.variableArguments !== undefined || memberPointersOf(stub).some((each) => each.isWritable);
  if (!writesLocals && pointees.every((pointee, index) => pointee === stub.pointees[index])) return stub;
  const localOutputs = writesLocals ? optionalPool(`locals_${stub.id}`, BYTE, BYTES_PER_POOL) : undefined;
  return { ...stub, pointees, localOutputs, writeSwitch: optionalPool(`writes_${stub.id}`, BOOL, 1) };
}

function withLengthAsResult(stub: Stub): Stub {
  const result = underlyingTypeOf(stub.type.returns);
  const mayCount = result.kind === 'integer' && !result.isBool && lengthParameterOf(stub) !== undefined;
  return mayCount ? { ...stub, lengthSwitch: optionalPool(`counts_${stub.id}`, BOOL, 1) } : stub;
}

/** `words` are the tokens of the variants. */
export function withFreedoms(
  stubs: readonly Stub[],
  words: readonly string[],
  ignored: readonly IgnorableKind[],
): Stub[] {
  const distinctWords = new Set(words);
  const hasLoop = words.some((word) => LOOP_KEYWORD.test(word));
  return stubs.map((plain) => {
    if (plain.purity) return plain;
    const pointees = plain.pointees.map(
      (each) => each && { ...each, pointers: findMemberPointers(each.element, words) },
    );
    const counting = withLengthAsResult({ ...plain, pointees });
    const stub = ignored.includes('stub-writes') ? counting : withWrites(counting, distinctWords);
    const hasValues = plain.returnValues !== undefined || plain.pointees.some((each) => each?.outputs);
    return hasLoop && hasValues ? { ...stub, repeats: optionalPool(`repeats_${stub.id}`, COUNTER, 1) } : stub;
  });
}
