import { readPackageFile } from '../../../support/package-files.js';
import { MemoryTag, type Core } from '../cores/core.js';
import { LAST_TURN } from '../engine.js';
import type { FaultKind } from '../termination.js';
import { inAddressRange } from './layout.js';
import type { SimulatedMemory } from './memory.js';
import type { TraceRecorder } from './trace-recorder.js';

const MAX_POINTEE_BYTES = 65_536;
const MAX_LOCAL_BYTES = 4096;

/**
 * The state that trap handlers work on. A trap is an empty function in the simulated runtime, whose work is done here
 * when the core reaches it.
 */
export interface TrapContext {
  core: Core;
  memory: SimulatedMemory;
  recorder: TraceRecorder;
  /** Reads RAM, or flash where the address is that of a table there. */
  readableBytes(address: number, maxLength: number): Buffer;
  /** Whether the object at an address is followed by a redzone, so that its end can be found. */
  knowsEnd(address: number): boolean;
  /** Whether this is a checked build. Only that build flags locals of unknown size, since one report is enough. */
  isChecked: boolean;
  stubCalls: Map<number, number>;
  /** A stub has stopped at the end of a local, although its length said to write more. */
  hasSparedLocal: boolean;
  /** How many turns the endless loops have taken. */
  turns: number;
  /** By address, the sizes of the arrays that the next call of a stub gets, and that the current one has got. */
  arraySizes: Record<'next' | 'current', Map<number, number>>;
  /** The next byte of standard input, or -1. */
  nextInput(): number;
  restartTrace(): void;
  passPoint(code: number, address: number): void;
}

export type TrapHandler = (context: TrapContext) => void;

/** Ends the call with undefined behaviour, which is attributed to the call site and not to the handler. */
function reportUndefinedBehaviour({ recorder, core }: TrapContext, fault: FaultKind): void {
  recorder.undefinedBehaviour(fault, core.returnAddress() - 2);
}

function stringAt(context: TrapContext, address: number): Buffer {
  let bytes = context.readableBytes(address, 64);
  if (!bytes.includes(0)) bytes = context.readableBytes(address, MAX_POINTEE_BYTES);
  return bytes.includes(0) ? bytes.subarray(0, bytes.indexOf(0)) : bytes;
}

function allocate({ core, memory, recorder }: TrapContext, size: number): Buffer {
  const address = memory.allocate(size);
  if (address === undefined) recorder.end('too-big', 'memory');
  core.setResult(address ?? 0);
  return memory.view(address ?? 0, address === undefined ? 0 : size);
}

function free(context: TrapContext, address: number): void {
  const fault = address === 0 ? undefined : context.memory.free(address);
  if (fault) reportUndefinedBehaviour(context, fault);
}

function readableLength(context: TrapContext, address: number, size: number, maxLength: number): number {
  return context.readableBytes(address, Math.min(context.knowsEnd(address) ? maxLength : size, MAX_POINTEE_BYTES))
    .length;
}

function localLength(context: TrapContext, address: number, guess: number): number {
  const isLocal = inAddressRange(context.memory.layout.stack, address);
  return isLocal ? readableLength(context, address, Math.min(guess, MAX_LOCAL_BYTES), MAX_LOCAL_BYTES) : 0;
}

function withinArray({ arraySizes }: TrapContext, address: number, size: number): number {
  return Math.min(size, arraySizes.current.get(address) ?? size);
}

function recordPointee(context: TrapContext): void {
  const { core, memory, recorder } = context;
  const address = core.argument(0);
  const size = withinArray(context, address, core.argument(1));
  const maxLength = core.argument(2);
  const knowsEnd = context.knowsEnd(address);
  const isPartial =
    context.isChecked && !knowsEnd && maxLength > core.argument(1) && inAddressRange(memory.layout.stack, address);
  recorder.add(
    'target',
    Number(isPartial),
    context.readableBytes(address, Math.min(knowsEnd ? maxLength : size, MAX_POINTEE_BYTES)),
  );
}

function fill(context: TrapContext): void {
  const { core, memory } = context;
  const address = core.argument(0);
  const size = withinArray(context, address, core.argument(1));
  const poolAddress = core.argument(2);
  const poolSize = core.argument(3);
  const start = core.argument(4);
  if (memory.tagsAt(address) & MemoryTag.readOnly) return;
  const target = memory.view(address, memory.usableLength(address, size));
  if (target.length < core.argument(1) && inAddressRange(memory.layout.stack, address)) context.hasSparedLocal = true;
  const pool = memory.view(poolAddress, poolSize);
  for (let index = 0; index < target.length; index++) target[index] = pool[(start + index) % poolSize] as number;
}

function sanitizerHandlers(): [string, TrapHandler][] {
  const listed = [...readPackageFile('runtime/undefined.def').matchAll(/^HANDLER\((\w+), "(.*)"\)/gm)];
  const mismatch: TrapHandler = (context) =>
    reportUndefinedBehaviour(context, context.core.argument(1) ? 'misaligned-pointer' : 'null-pointer');
  return [
    ...listed.map(([, name, fault]): [string, TrapHandler] => [
      `__ubsan_handle_${name}`,
      (context) => reportUndefinedBehaviour(context, fault as FaultKind),
    ]),
    ['__ubsan_handle_type_mismatch', mismatch],
    ['__ubsan_handle_type_mismatch_v1', mismatch],
  ];
}

function signedArgument({ core, memory }: TrapContext, index: number): number {
  return Number(BigInt.asIntN(8 * memory.layout.pointerSize, BigInt(core.argument(index))));
}

const HARNESS_TRAPS: Record<string, TrapHandler> = {
  done: ({ recorder }) => recorder.end('returned'),
  reject: ({ recorder }) => recorder.end('rejected'),
  stop: ({ recorder }) => recorder.end('stopped'),
  turn: (context) => {
    if (context.turns++ === context.core.argument(0)) context.recorder.end('stopped', LAST_TURN);
  },
  begin: (context) => context.restartTrace(),
  array: ({ core, arraySizes }) => void arraySizes.next.set(core.argument(0), core.argument(1)),
  event: ({ core, recorder, stubCalls, arraySizes }) => {
    Object.assign(arraySizes, { current: arraySizes.next, next: new Map() });
    const stub = core.argument(0);
    const earlier = stubCalls.get(stub) ?? 0;
    stubCalls.set(stub, earlier + 1);
    recorder.addEvent('call', stub);
    core.setResult(earlier);
  },
  argument: ({ core, memory, recorder }) =>
    recorder.add('argument', 0, memory.view(core.argument(0), core.argument(1))),
  point: (context) => context.passPoint(context.core.argument(0), context.core.argument(1)),
  wait: ({ core, recorder }) => recorder.countDelay(core.argument(0) * 2 ** 16 + core.argument(1)),
  call_count: ({ core, stubCalls }) => core.setResult([...stubCalls.values()].reduce((sum, each) => sum + each, 0)),
  target: recordPointee,
  readable_bytes: (context) => {
    const { core } = context;
    core.setResult(readableLength(context, core.argument(0), core.argument(1), core.argument(2)));
  },
  local_bytes: (context) =>
    context.core.setResult(localLength(context, context.core.argument(0), context.core.argument(1))),
  string: (context) => context.recorder.add('target', 0, stringAt(context, context.core.argument(0))),
  text: ({ core, memory, recorder }) => recorder.add('text', 0, memory.view(core.argument(0), core.argument(1))),
  fill,
  exit: (context) => context.recorder.end('exited', `with status ${signedArgument(context, 0)}`),
  abort: ({ recorder }) => recorder.end('exited', 'by abort()'),
  assert: ({ recorder, core }) => recorder.end('asserted', '', core.returnAddress() - 2),
  print: ({ core, memory, recorder }) =>
    recorder.addEvent('print', core.argument(0), memory.view(core.argument(1), core.argument(2))),
  input: (context) => context.core.setResult(context.nextInput()),
  malloc: (context) => void allocate(context, context.core.argument(0)),
  calloc: (context) => void allocate(context, context.core.argument(0) * context.core.argument(1)).fill(0),
  free: (context) => free(context, context.core.argument(0)),
  realloc: (context) => {
    const old = context.core.argument(0);
    const size = context.core.argument(1);
    context.readableBytes(old, size).copy(allocate(context, size));
    free(context, old);
  },
  strdup: (context) => {
    const text = stringAt(context, context.core.argument(0));
    text.copy(allocate(context, text.length + 1).fill(0));
  },
};

/** Returns the trap handlers, keyed by the symbol that triggers each. */
export function trapHandlersFor(isChecked: boolean): Map<string, TrapHandler> {
  const harness = Object.entries(HARNESS_TRAPS).map(([name, handler]): [string, TrapHandler] => [
    `cassay_${name}`,
    handler,
  ]);
  return new Map(isChecked ? [...harness, ...sanitizerHandlers()] : harness);
}
