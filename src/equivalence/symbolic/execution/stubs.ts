import {
  containsPointer,
  hasQualifier,
  sizeOf,
  underlyingTypeOf,
  VOID,
  type CType,
  type FunctionParameter,
} from '../../../c/c-types.js';
import { isPolymorphic } from '../../../execution/harness/classes/vtables.js';
import type { Stub, StubPointee, ValuePool } from '../../../execution/harness/stubs.js';
import { addConstant, and, factorOut, mul, mulConstant, not, sub } from '../../smt/terms/algebra.js';
import { concatAll, extendOrTruncate } from '../../smt/terms/bits.js';
import { eqConstant, ite, slt, ule, ult } from '../../smt/terms/comparisons.js';
import { bitLength } from '../../smt/terms/intervals.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, TRUE } from '../../smt/terms/term.js';
import { offsetSource } from './contents.js';
import { reachableObjects, targetsOf, pointeesOf, flatten, withLocalsNumbered, expose } from './exposure.js';
import { MemoryAccessor, sourceAt } from './memory-access.js';
import { provenanceOf } from './pointers.js';
import type { ExecutionState } from './state.js';
import type { StubArgument, SymbolicRun } from './symbolic-run.js';
import { integerBitsOf, pointerTo, type MemoryObject, type SymbolicValue } from './values.js';

export interface StubCallContext {
  run: SymbolicRun;
  state: ExecutionState;
  stub: Stub;
  callee: Stub | MemoryObject;
  argumentAddresses: SymbolicValue[];
}

const typeAt = ({ type }: Stub, index: number): CType => (type.parameters[index] as FunctionParameter).type;
const unsignedMin = (a: Term, b: Term): Term => ite(ult(a, b), a, b);

function argumentAt({ state, stub, argumentAddresses }: StubCallContext, index: number): SymbolicValue {
  const address = argumentAddresses[index] as SymbolicValue;
  return sourceAt(state.memory, address).read(constant(0, address.bits.width), sizeOf(typeAt(stub, index)));
}

/** The value of an integer argument as a size. A negative one counts as zero. */
function sizeArgument(call: StubCallContext, index: number): Term {
  const count = integerBitsOf(argumentAt(call, index));
  const type = underlyingTypeOf(typeAt(call.stub, index));
  const zero = constant(0, count.width);
  const size = 'signed' in type && type.signed ? ite(slt(count, zero), zero, count) : count;
  return extendOrTruncate(size, call.run.module.layout.pointerWidth);
}

/** The length of a pointer argument's buffer in bytes, if another argument appears to give it. */
function statedLength(call: StubCallContext, index: number): Term | undefined {
  const target = call.stub.pointees[index];
  if (target?.length === undefined) return undefined;
  const length = sizeArgument(call, target.length);
  if (target.factor !== undefined) return mul(length, sizeArgument(call, target.factor));
  if (target.coversOneStruct) {
    const one = constant(sizeOf(target.element), length.width);
    return ite(ult(length, one), one, length);
  }
  return target.countsBytes ? length : mulConstant(length, sizeOf(target.element));
}

/**
 * How many bytes the real function may access: the rest of the object, limited by a length argument, or to one struct
 * if that is not in an array and nothing says that more follows.
 */
function accessibleBytesIn(call: StubCallContext, index: number, object: MemoryObject, offset: Term): Term {
  const { kind } = object;
  const size = call.run.environment.exposedSize(object);
  const rest = ite(ule(offset, size), sub(size, offset), constant(0, size.width));
  const target = call.stub.pointees[index];
  if (!target || target.isOpenEnded) return rest;
  const length = statedLength(call, index);
  if (length && !target.isLengthGuessed) return kind === 'constant' ? rest : unsignedMin(rest, length);
  if (factorOut(size, BigInt(sizeOf(target.element)))?.rest === 0n) return rest;
  const one = constant(sizeOf(target.element), size.width);
  return unsignedMin(rest, length ? ite(ult(length, one), one, length) : one);
}

function describeArgument(call: StubCallContext, index: number): StubArgument {
  const address = call.argumentAddresses[index] as SymbolicValue;
  let accessibleBytes = constant(0, address.bits.width);
  if (underlyingTypeOf(typeAt(call.stub, index)).kind !== 'pointer') return { address, accessibleBytes };
  const pointer = argumentAt(call, index);
  for (const [object, when] of provenanceOf(pointer)) {
    if (object.unusableBecause) call.run.addUnsupported(call.state, when, object.unusableBecause);
    for (const accessSet of call.run.accessSets) accessSet.add(object, false);
    accessibleBytes = ite(when, accessibleBytesIn(call, index, object, pointer.bits), accessibleBytes);
  }
  return { address, accessibleBytes };
}

/** The address of the element of a pool for one call. */
function poolElement({ environment, module }: SymbolicRun, pool: ValuePool, callIndex: Term): SymbolicValue {
  const offset = mulConstant(extendOrTruncate(callIndex, module.layout.pointerWidth), sizeOf(pool.element));
  return pointerTo(environment.stubValues(pool), offset);
}

function makesOptionalWrites({ run, stub: { writeSwitch } }: StubCallContext): Term {
  if (!writeSwitch) return TRUE;
  const { initial, size } = run.environment.stubValues(writeSwitch);
  return not(eqConstant(initial.read(constant(0, size.width), 1).bits, 0));
}

/** Changes the members that a test can make the stub change. */
function changeMembers(
  call: StubCallContext,
  pointer: SymbolicValue,
  { pool, runs }: NonNullable<StubPointee['changes']>,
  callIndex: Term,
): void {
  const { run, state } = call;
  const values = sourceAt(state.memory, poolElement(run, pool, callIndex));
  const { width } = pointer.bits;
  for (const [object, when] of provenanceOf(pointer)) {
    for (const { from, to, size } of runs) {
      const member = pointerTo(object, addConstant(pointer.bits, to), and(when, makesOptionalWrites(call)));
      new MemoryAccessor(run, state).overwrite(
        member,
        constant(size, width),
        offsetSource(values, constant(from, width)),
      );
    }
  }
}

/** The real function may write anything through a pointer that is not `const`. */
function havocPointee(call: StubCallContext, index: number, callIndex: Term): void {
  const { run, state, stub } = call;
  const parameter = underlyingTypeOf(typeAt(stub, index));
  if (parameter.kind !== 'pointer' || hasQualifier(parameter.target, 'const')) return;
  const { outputs, changes } = stub.pointees[index] ?? {};
  const pointer = argumentAt(call, index);
  if (!outputs && run.environment.ignoresStubWrites) return;
  if (!outputs && run.guess()) return changes && changeMembers(call, pointer, changes, callIndex);
  // The tests change only some members of a struct.
  if (changes) run.isApproximate = true;
  const source = run.environment.stubOutput(stub, index, callIndex);
  const before = sourceAt(state.memory, pointer);
  const writes = outputs?.isOptional ? makesOptionalWrites(call) : TRUE;
  for (const [object, when] of provenanceOf(pointer)) {
    const accessibleBytes = accessibleBytesIn(call, index, object, pointer.bits);
    new MemoryAccessor(run, state).overwrite(
      pointerTo(object, pointer.bits, and(when, writes)),
      accessibleBytes,
      source,
    );
  }
  // Only a constructor, whose stub has outputs, or a destructor changes the class of an object.
  if (!outputs && isPolymorphic(underlyingTypeOf(parameter.target)))
    new MemoryAccessor(run, state).overwrite(pointer, constant(pointer.bits.width / 8, pointer.bits.width), before);
}

/** The objects that a stub can reach through pointers in what it is handed. Undefined if that holds none. */
function objectsBehindArguments(call: StubCallContext): MemoryObject[] | undefined {
  const { run, stub, argumentAddresses } = call;
  const holders = argumentAddresses.flatMap((address, index) => {
    const type = typeAt(stub, index);
    if (underlyingTypeOf(type).kind !== 'pointer') return containsPointer(type) ? address : [];
    return containsPointer(stub.pointees[index]?.element ?? VOID) ? argumentAt(call, index) : [];
  });
  // A pointer that an abstracted callee has returned may lead to anything that it has seen.
  const retained = stub.type.parameters.some(({ type }) => containsPointer(type)) ? [...run.retained] : [];
  if (holders.length === 0 && retained.length === 0) return undefined;
  return reachableObjects(run, [...targetsOf(holders).flatMap((object) => pointeesOf(run, object)), ...retained]);
}

/** The call site has the values of the variable arguments. They are an event of their own, just before the call. */
export function passVariableArguments(
  run: SymbolicRun,
  state: ExecutionState,
  stub: Stub,
  values: readonly SymbolicValue[],
): void {
  const given = flatten(values);
  const objects = reachableObjects(run, targetsOf(given));
  const position = run.recordEvent(state, {
    kind: 'opaque',
    name: `... of ${stub.id}`,
    arguments: withLocalsNumbered(given, objects),
  });
  // Other arguments may give the same text.
  if (stub.hasFormat) run.isApproximate = true;
  if (objects.length > 0 && !run.guess())
    expose(run, state, position, objects, !stub.hasFormat && !run.environment.ignoresStubWrites);
}

const isNumber = (type: CType): boolean => ['integer', 'enum', 'float'].includes(underlyingTypeOf(type).kind);

/**
 * Whether a proof treats a stub as an uninterpreted function. Any other `const` or `pure` stub is treated as an
 * ordinary one, which asks more of the candidate, and so is sound.
 */
export function isProvedAsFunction({ purity, type }: Stub): boolean {
  return purity !== undefined && isNumber(type.returns) && type.parameters.every((each) => isNumber(each.type));
}

/** Equal arguments select the same element of the stub's results. Those of a `pure` stub may change at any event. */
function resultOfFunction(call: StubCallContext): SymbolicValue {
  const { run, state, stub, argumentAddresses } = call;
  const { pointerWidth } = run.module.layout;
  const values = argumentAddresses.map((_, index) => integerBitsOf(argumentAt(call, index)));
  const moment = stub.purity === 'pure' ? state.counter('events') : FALSE;
  const size = sizeOf(stub.type.returns);
  const indexWidth = pointerWidth - 1 - bitLength(BigInt(size));
  const index = run.environment.uninterpreted(`stub ${stub.id}`, concatAll([moment, ...values]), indexWidth);
  return poolElement(run, stub.returnValues as ValuePool, index);
}

/**
 * Records a call of an external function, and returns the address of its result, or undefined if the path ends here.
 */
export function callStub(call: StubCallContext): SymbolicValue | undefined {
  const { run, state, stub, callee, argumentAddresses } = call;
  if (stub.unobservableReason) return run.endUnsupported(state, stub.unobservableReason);
  if (isProvedAsFunction(stub)) return resultOfFunction(call);
  if (stub.purity) run.isApproximate = true;
  const observed = argumentAddresses.map((_, index) => describeArgument(call, index));
  const position = run.recordEvent(state, {
    kind: 'call',
    callee,
    stub,
    arguments: observed,
    memory: state.snapshot(),
  });
  const behind = objectsBehindArguments(call);
  if (behind && !run.guess()) expose(run, state, position, behind, !run.environment.ignoresStubWrites);
  const callIndex = state.increment(`stub ${stub.id}`);
  argumentAddresses.forEach((_, index) => havocPointee(call, index, callIndex));
  const { pointerWidth } = run.module.layout;
  if (stub.neverReturns) return run.endWithExit(state);
  if (!stub.returnValues) return { bits: constant(0, pointerWidth) };
  return poolElement(run, stub.returnValues, callIndex);
}
