import { bare, hasQualifier, holdsPointer, sizeOf } from '../../binary/c-types.js';
import type { Stub, Target } from '../../harness/stubs.js';
import { sub, times } from '../terms/algebra.js';
import { resize } from '../terms/bits.js';
import { ite, slt } from '../terms/conditions.js';
import { constant, type Term } from '../terms/term.js';
import { Access, sourceAt } from './access.js';
import { originsOf } from './pointers.js';
import type { Argument, Run } from './run.js';
import type { State } from './state.js';
import { numberIn, pointerTo, type MemoryObject, type Value } from './values.js';

export interface StubCall {
  run: Run;
  state: State;
  stub: Stub;
  callee: Stub | MemoryObject;
  /** Where each argument lies. */
  places: Value[];
}

function argumentAt({ state, stub, places }: StubCall, index: number): Value {
  const place = places[index] as Value;
  const size = sizeOf((stub.type.parameters[index] as Stub['type']['parameters'][number]).type);
  return sourceAt(state.memory, place).read(constant(0, place.bits.width), size);
}

function lengthOf(call: StubCall, target: Target | undefined): Term | undefined {
  if (target?.length === undefined) return undefined;
  const count = numberIn(argumentAt(call, target.length));
  const type = bare(call.stub.type.parameters[target.length]?.type ?? target.element);
  const zero = constant(0, count.width);
  const elements = 'signed' in type && type.signed ? ite(slt(count, zero), zero, count) : count;
  return times(resize(elements, call.run.module.layout.pointerWidth), sizeOf(target.element));
}

/** The real function may write anything through a pointer that is not `const`, up to the end of the object. */
function writeThrough(call: StubCall, index: number, turn: Term, length: Term | undefined): void {
  const { run, state, stub } = call;
  const parameter = bare(stub.type.parameters[index]?.type ?? stub.type);
  if (parameter.kind !== 'pointer' || hasQualifier(parameter.target, 'const')) return;
  const pointer = argumentAt(call, index);
  const source = run.world.outputs(stub, index, turn);
  const isOneRecord = bare(parameter.target).kind === 'record' && sizeOf(parameter.target) > 0;
  const size = length ?? (isOneRecord ? constant(sizeOf(parameter.target), pointer.bits.width) : undefined);
  for (const [object, when] of originsOf(pointer)) {
    const rest = size ?? sub(object.size, pointer.bits);
    new Access(run, state).overwrite(pointerTo(object, pointer.bits, when), rest, source);
  }
}

function whyNotModelled({ name, blindBecause, type, targets }: Stub): string | undefined {
  const leadsOn = type.parameters.some(({ type }, index) => {
    const inner = bare(type).kind === 'pointer' ? targets[index]?.element : type;
    return inner !== undefined && holdsPointer(inner);
  });
  return (
    blindBecause ?? (leadsOn ? `${name}() is handed memory that holds pointers, which is not modelled` : undefined)
  );
}

/** Records a call of a function from outside, and gives where its result lies. Nothing if the path ends here. */
export function callStub(call: StubCall): Value | undefined {
  const { run, state, stub, callee, places } = call;
  const reason = whyNotModelled(stub);
  if (reason) return run.lost(state, reason);
  const shown = places.map((place, index): Argument => ({ place, length: lengthOf(call, stub.targets[index]) }));
  for (const [index, { length }] of shown.entries())
    if (length) new Access(run, state).check(argumentAt(call, index), length, { writes: false });
  run.record(state, { kind: 'call', callee, stub, arguments: shown, memory: state.snapshot() });
  const turn = state.count(`stub ${stub.id}`);
  shown.forEach(({ length }, index) => writeThrough(call, index, turn, length));
  if (stub.neverReturns) return void run.stopped.push(state);
  const { pointerWidth } = run.module.layout;
  if (!stub.replies) return { bits: constant(0, pointerWidth) };
  return pointerTo(run.world.replies(stub), times(resize(turn, pointerWidth), sizeOf(stub.type.returns)));
}
