import type { Target } from '../../build/toolchain/targets.js';
import type { FloatFormat } from '../../c/c-types.js';
import { realLineOf } from '../../c/text/fragments.js';
import type { WriteAction } from '../../isa/system/instruction.js';
import type { AtomGraph } from '../../object/atoms.js';
import type { SourceLine } from '../../object/dwarf/lines.js';
import type { Elf } from '../../object/elf.js';
import type { Workspace } from '../../support/workspace.js';
import type { HarnessPlan } from '../harness/plan.js';
import type { TranslationUnit } from '../harness/unit.js';
import type { CallInput, InterruptUse } from './call-input.js';
import type { CallLimit, FaultKind, Termination } from './termination.js';

/**
 * The ways in which a source is built for running.
 * - measured: the user's own flags. This is the code whose size and speed are reported.
 * - checked: unoptimised. It traps undefined behaviour, counts steps and records coverage. Locals start as a pattern.
 * - zeroed: as checked, but locals start as zero. A result that differs from checked depends on an uninitialised one.
 * - traced: as checked, and it also records volatile accesses and supplies the values of volatile reads.
 */
export type Instrumentation = 'measured' | 'checked' | 'zeroed' | 'traced';

export interface MachineLimits {
  /** The step limit, in the unit of the engine's `CostModel`. */
  steps: number;
  countsCoverage?: boolean;
  /** Whether the variant runs in its own memory, which calls of other variants do not affect. */
  isIsolated?: boolean;
  /** Whether unaligned accesses must fault as on the chip, even where that is slow. The first call must reset state. */
  checksAlignment?: boolean;
}

/** The endings that count as defined behaviour of a function, and so are compared. */
export const NORMAL_ENDINGS = ['returned', 'exited', 'threw', 'stopped'] as const;
export const ENDINGS = [
  ...NORMAL_ENDINGS,
  'rejected',
  'undefined',
  'crashed',
  'asserted',
  'unfinished',
  'too-big',
] as const;
export type CallEnding = (typeof ENDINGS)[number];

export interface RecordedArgument {
  value: Buffer;
  /** What a pointer pointed at when the call was made. */
  pointee?: Buffer;
  /** The object may extend past the recorded bytes, and its end is not known. */
  isPartial?: boolean;
}

/**
 * What an instruction such as `svc` or `spm` takes from a register. A `word` is a number or an address. `flash` is an
 * address in program memory, and `local` one in the stack. A `guess` may not be an operand at all.
 */
export const OPERAND_KINDS = ['number', 'word', 'flash', 'local', 'guess'] as const;

export interface EffectOperand {
  kind: (typeof OPERAND_KINDS)[number];
  name: string;
  value: number;
  /** What a local holds, in a build that knows where it ends. */
  pointee?: Buffer;
}

/** An effect that is specific to microcontrollers, with a text such as "disables interrupts". */
export interface EffectEvent {
  kind: 'effect';
  text: string;
  operands: EffectOperand[];
}

/** An access to a special register. For `set` and `clear`, the value is the mask of the bits. */
export interface SpecialEvent {
  kind: 'special';
  action: 'read' | WriteAction;
  register: string;
  value: number;
}

/** A value that the call found in a special register, or that a supervisor returned. */
export interface SystemInput {
  name: string;
  value: number;
}

/** The step that ends one of an AVR's timed sequences. It came `cycles` after the bit `opener` was set. */
export interface TimedStep {
  /** Such as "writes WDTCSR again". */
  step: string;
  opener: string;
  cycles: number;
  /** The most cycles that the hardware allows. */
  window: number;
}

export type TraceEvent =
  | { kind: 'call'; stub: number; arguments: RecordedArgument[]; formatted?: Buffer }
  /** `singleBit` is the mask of the bit that an AVR's `sbi` or `cbi` wrote. */
  | { kind: 'read' | 'write'; address: number; value: Buffer; isVolatile: boolean; singleBit?: number }
  /** The volatile accesses to locals between two other events. Locals have no address that variants share. */
  | { kind: 'locals'; bytesRead: number; bytesWritten: number }
  /** The sum of the deliberate delays between two other events. Those with interrupts off have their own. */
  | { kind: 'delay'; cycles: number; isMasked: boolean }
  | { kind: 'print'; stream: string; text: Buffer }
  | EffectEvent
  | SpecialEvent;

/** An object in memory, as a call left it. */
export interface ObservedRegion {
  address: number;
  size: number;
  kind: 'block' | 'variable' | 'function' | 'constant' | 'heap' | 'stack' | 'stream';
  /** The index of a block, or a symbol's key. */
  name: string;
  bytes?: Uint8Array;
  /** It lies in an AVR's program memory, which other instructions read than those for RAM. */
  isInFlash?: boolean;
}

/** Bytes of shared memory. They lie in one block or variable. */
export interface SharedBytes {
  address: number;
  bytes: Buffer;
}

/** A synchronisation point that a call has passed. */
export interface PassedPoint {
  /** Read it through `meaningOfPoint`. */
  code: number;
  /** The object of an atomic step, or 0. */
  address: number;
  /** The state of the interrupt masks just before the point, on a simulator. */
  masks: string;
  /** How many events came before it. */
  eventCount: number;
  /** What has changed in shared memory since the previous point. */
  changes: SharedBytes[];
}

/** Everything that was observed of one call. */
export interface Observation {
  events: TraceEvent[];
  /** The measured build reports none. */
  points: PassedPoint[];
  /** Each shared object as the call found it, if the call has passed a point. */
  initialMemory: SharedBytes[];
  /** The call's blocks afterwards; `undefined` for one that was freed or that this image does not have. */
  blocks: (Uint8Array | undefined)[];
  /** Whether the call has changed or freed a block that is no global. */
  hasChanged(block: number): boolean;
  variable(key: string): Uint8Array | undefined;
  /** The objects that an address points into or just past; the likeliest comes first. */
  regionsAt(address: number, isCode?: boolean): ObservedRegion[];
  /** How many blocks of the heap are live, if the plan observes them. */
  heapBlockCount: number;
  errno?: number;
  /** How many bytes were read from standard input, and from the file that was passed as an argument. */
  consumed?: number[];
  /** The registers that the calling convention saves, and that the call left changed. */
  clobbered?: string[];
  systemInputs?: SystemInput[];
  /** Only the measured build reports these. */
  timedSteps?: TimedStep[];
}

/** The cost of a simulated call, from its first instruction through its return. */
export interface CallCost {
  cycles: number;
  instructions: number;
  /** Divide instructions, which take many cycles each on a core whose cycles are not known. */
  divisions: number;
  stackBytes: number;
}

export interface CallOutcome {
  cost?: CallCost;
  ending: CallEnding;
  /** Its meaning depends on `ending`. Read it through `terminationOf`. */
  detail: string;
  /** A numbered line. Read it through `terminationOf`. */
  place?: SourceLine;
  steps: number;
  /** The cost of running the call beyond its own steps, in host steps. */
  extraHostSteps?: number;
  /** Whether it reached code that no earlier call had covered. */
  hasNewCoverage: boolean;
  /** Numbered lines of that code: at least the first of each block. */
  newLines?: () => SourceLine[];
  /** A stub has stopped at the end of a local. In optimised code, nothing would keep it from the stack beyond. */
  hasSparedLocal?: boolean;
  /** Constants that the code compared something with for the first time. */
  comparedConstants: bigint[];
  /** For one call on one machine, equal fingerprints mean equal observations. */
  fingerprint: Buffer;
  observe(): Observation;
}

/** The host runtime appends this to the `detail` of an exit that loses output. */
const UNFLUSHED_SUFFIX = ' unflushed';

export function terminationOf({ ending: kind, detail, steps, place: line }: CallOutcome): Termination {
  const place = line && realLineOf(line);
  switch (kind) {
    case 'exited':
      return { kind, how: detail.replace(UNFLUSHED_SUFFIX, ''), losesOutput: detail.endsWith(UNFLUSHED_SUFFIX) };
    case 'threw':
      return { kind, type: detail };
    case 'undefined':
      return { kind, fault: detail as FaultKind, place };
    case 'crashed':
      return { kind, description: detail, place };
    case 'asserted':
      return { kind, expression: detail, place };
    case 'unfinished':
      return { kind, limit: detail as CallLimit, steps, place };
    default:
      return { kind };
  }
}

/** The `detail` of a call that was stopped in an endless loop. The host runtime reports the same. */
export const LAST_TURN = 'turns';

export function isInEndlessLoop({ ending, detail }: CallOutcome): boolean {
  return ending === 'stopped' && detail === LAST_TURN;
}

/** The limit that stopped the call, if one did. */
export function limitReachedBy(outcome: CallOutcome): CallLimit | undefined {
  const termination = terminationOf(outcome);
  return termination.kind === 'unfinished' ? termination.limit : undefined;
}

/** One unit, built with one kind of instrumentation and ready to run. */
export interface Machine {
  instrumentation: Instrumentation;
  /** Whether the image has this variable; an optimiser may have removed it. */
  has(key: string): boolean;
  run(variant: number, calls: readonly CallInput[], limits: MachineLimits): Promise<CallOutcome[]>;
  /** Returns the numbered lines of these functions that no call with `countsCoverage` has covered. */
  uncoveredLines(symbols: readonly string[]): SourceLine[];
  /** How the code uses the interrupt state. If this is empty, no call so far has depended on that state. */
  interruptUses?(): InterruptUse[];
  /** The addresses of the registers that the code writes with an AVR's `sbi` or `cbi`. */
  bitWrites?(): number[];
  close(): Promise<void>;
}

export interface TimingSample {
  variant: number;
  /** Which copy of the code to run. The baseline has two sets of copies, and the second is the control. */
  placement: number;
  isControl?: boolean;
  /** Calls an empty function instead, to measure the overhead of calling. */
  isEmpty?: boolean;
  slice: number;
}

/** Measures the wall-clock time of slices of a workload. */
export interface Stopwatch {
  placements: number;
  /** How many calls each slice of the workload has. */
  sliceSizes: number[];
  /** The nanoseconds that each sample took. */
  time(samples: readonly TimingSample[]): Promise<number[]>;
  close(): Promise<void>;
}

export interface Workload {
  calls: CallInput[];
  /** How many calls run in a row before their memory is restored. */
  callsPerSlice: number;
  /** Fixed addresses that the code uses. */
  devices: number[];
  /** An upper bound on the steps of any one call. */
  stepLimit: number;
}

/** How an engine measures the length of a call, and what running it costs. */
export interface CostModel {
  /** On the host, steps are about as many as the basic blocks that run. */
  unit: 'steps' | 'cycles' | 'instructions';
  /** How many host steps take as long to run as one unit. */
  hostStepsPerUnit: number;
  /** How many units a call may take before it is reported as not finishing. */
  hangLimit: number;
}

/** Measures wall-clock time. */
export interface Timer {
  /** Starts building the timing program in the background, so that it is ready when the inputs are. */
  prepare(): void;
  start(workload: Workload): Promise<Stopwatch>;
}

/** A range of consecutive bit patterns, ascending or descending. */
export interface BitPatternRange {
  first: bigint;
  step: 1n | -1n;
  count: number;
}

/** The most scalars that an exhaustive test can have as inputs, and likewise as results. */
export const MAX_EXHAUSTIVE_SCALARS = 32;

/**
 * Describes an exhaustive test over scalars of 1 to 8 bytes. Each combination of input values has a position, and the
 * first scalar varies fastest.
 */
export interface ExhaustiveRequest {
  candidate: number;
  /** The input scalars, with their offsets in the argument frame. */
  inputs: { offset: number; size: number; ranges: BitPatternRange[] }[];
  /** The result scalars, with their offsets in the return value. */
  results: { offset: number; size: number; format?: FloatFormat }[];
}

/** The result for a chunk of consecutive inputs. After any kind but `same`, the worker cannot be used again. */
export type ChunkResult =
  | { kind: 'same'; defined: number; seconds: number }
  | { kind: 'suspect'; position: number }
  | { kind: 'unfinished'; reason: string };

/** A process that runs chunks of an exhaustive test on one CPU core. */
export interface ExhaustiveWorker {
  run(first: number, count: number): Promise<ChunkResult>;
  close(): Promise<void>;
}

export type WorkerFactory = () => Promise<ExhaustiveWorker>;

/** Builds native workers that generate inputs and compare results themselves, so that they can run billions. */
export interface ExhaustiveTester {
  build(request: ExhaustiveRequest): Promise<WorkerFactory>;
}

/** Runs the code of one kind of target. Each method throws `Unsupported` for code that it cannot handle. */
export interface Engine {
  costModel: CostModel;
  /** Returns undefined for instrumentation that is unavailable or would show nothing new. */
  load(unit: TranslationUnit, instrumentation: Instrumentation): Promise<Machine | undefined>;
  /** The measured object as it is linked, where linking can shorten its code. */
  linkedImage?(unit: TranslationUnit): Promise<Elf>;
  /** Simulators have no timer, since each of their outcomes carries its own cost. */
  timer?: Timer;
  /** Present only on the host, and only for pure functions. */
  exhaustiveTester?: ExhaustiveTester;
}

export interface EngineContext {
  workspace: Workspace;
  target: Target;
  plan: HarnessPlan;
  /** The measured object of each unit. */
  measured(unit: TranslationUnit): Promise<AtomGraph>;
}

export function endedNormally(outcome: { ending: CallEnding }): boolean {
  return (NORMAL_ENDINGS as readonly CallEnding[]).includes(outcome.ending);
}
