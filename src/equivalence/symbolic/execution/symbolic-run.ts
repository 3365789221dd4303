import type { FaultKind } from '../../../execution/engines/termination.js';
import type { Stub, ValuePool } from '../../../execution/harness/stubs.js';
import type { WeakLinking } from '../../../execution/harness/weak-symbols.js';
import { Unsupported } from '../../../support/errors.js';
import { getOrCompute } from '../../../support/memoize.js';
import { and, not, or } from '../../smt/terms/algebra.js';
import type { Term } from '../../smt/terms/node.js';
import { FALSE, TRUE } from '../../smt/terms/term.js';
import type { IrModule } from '../ir/module.js';
import type { IrGlobal } from '../ir/syntax.js';
import type { AccessSet } from './access-set.js';
import type { MemoryPatch } from './contents.js';
import { PointerGraph } from './pointer-graph.js';
import type { ExecutionState, SymbolicMemory } from './state.js';
import { StrictAliasingChecker } from './strict-aliasing.js';
import type { ByteSource, MemoryObject, SymbolicValue } from './values.js';

const MAX_EVENTS = 1200;

/** The symbolic inputs and the model of the outside world, which both variants share. */
export interface SymbolicEnvironment {
  frame: MemoryObject;
  /** An access below this address is taken to be through a null pointer. */
  lowestDeviceAddress: number;
  isMicrocontroller: boolean;
  stubs: readonly Stub[];
  weakLinking: WeakLinking;
  /** The user's compiler is not the one whose IR this is, and may evaluate operands in another order. */
  mayReorder: boolean;
  /**
   * The object for a global that both variants share. It is undefined for other globals and those that never change.
   */
  sharedGlobal(global: IrGlobal): MemoryObject | undefined;
  /** Whether a global that is not shared may have been changed by an earlier call. */
  mayHaveChanged(name: string): boolean;
  /** Whether two objects with no alias link may still have the same address. */
  mayHaveSameAddress(first: MemoryObject, second: MemoryObject): boolean;
  stubOf(callback: MemoryObject): Stub | undefined;
  /** An array of a stub's results, or of the values in another of its pools, with one element for each call. */
  stubValues(pool: ValuePool): MemoryObject;
  /** The objects that the pointers in an input lead to, as far as any has been read. */
  inputsOwnedBy(object: MemoryObject): MemoryObject[];
  /**
   * The size of the part of an object that code which is not followed is modelled on. An array of unknown length that
   * holds pointers cannot be compared whole, so that is its first element, and it is then added to `partlyExposed`.
   */
  exposedSize(object: MemoryObject): Term;
  /** With the sizes of their modelled parts. An access beyond that is unsupported. */
  partlyExposed: ReadonlyMap<MemoryObject, Term>;
  ignoresStubWrites: boolean;
  /** What one call of a stub writes through a parameter. */
  stubOutput(stub: Stub, parameter: number, callIndex: Term): ByteSource;
  /** The value of a volatile read, given the number of such reads before it. */
  volatileRead(readIndex: Term, width: number): Term;
  /** Applies the uninterpreted function of this name: `sin` to its argument, say, or `printf` to its trace position. */
  uninterpreted(name: string, argument: Term, width: number): Term;
  /** What other contexts may write to shared memory at the synchronisation point with this index. */
  interferenceAt(point: number): [MemoryObject, MemoryPatch][];
  /** Why float arithmetic may not be what the source says. */
  floatHazards: { always?: string; whenFused?: string };
}

/** Whether a stub takes the place of the module's weak definition of a function. */
export function isOverridden(module: IrModule, { weakLinking, stubs }: SymbolicEnvironment, name: string): boolean {
  return weakLinking.overridesDefaults && module.hasWeakDefinition(name) && stubs.some(({ symbol }) => symbol === name);
}

/** An argument of a call to a stub. */
export interface StubArgument {
  /** The address of the argument itself. */
  address: SymbolicValue;
  /** For a pointer, how many bytes of its target the stub may read. */
  accessibleBytes: Term;
}

export type EventPayload =
  | { kind: 'read' | 'write'; address: SymbolicValue; value: SymbolicValue }
  | { kind: 'call'; callee: Stub | MemoryObject; stub: Stub; arguments: StubArgument[]; memory: SymbolicMemory }
  /** A call such as `printf` or `exit`, or an instruction such as `cli`. Only its name and arguments are compared. */
  | { kind: 'opaque'; name: string; arguments: SymbolicValue[] };

export type SymbolicEvent = EventPayload & { when: Term; position: Term; tallies: ReadonlyMap<string, Term> };

/** The memory that code which is not followed can read, as it was at one event. See exposure.ts. */
export interface Exposure {
  when: Term;
  position: Term;
  memory: SymbolicMemory;
  shared: MemoryObject[];
  locals: MemoryObject[];
}

/** A function that is the same in both variants, and that is taken for an unknown one. See abstract-calls.ts. */
export interface AbstractCallee {
  name: string;
  /** It has no effects, and reads nothing that can change. */
  isFunctionOfArguments: boolean;
  /** The variables that it and its callees name. */
  variables: string[];
}

/** The inputs on which the execution has undefined behaviour. */
export interface UbCondition {
  when: Term;
  /** The kind of UB. It is absent where the input only violates an assumption or an assertion. */
  fault?: FaultKind;
}

/** The inputs on which the execution meets something that is not modelled. */
export interface UnsupportedCondition {
  when: Term;
  description: string;
}

/** Two events of one expression whose order is open. `position` is the length of the trace after the second. */
export interface UnorderedEvents {
  when: Term;
  position: Term;
  expression: string;
}

/** Symbolic execution exceeded its limit on instructions, terms, events, call depth or time. */
export class ExecutionLimitExceeded extends Unsupported {
  constructor(message = 'the code does too much to be followed step by step') {
    super(message);
  }
}

/** The record of one variant's symbolic execution. Each condition in it is on the inputs. */
export class SymbolicRun {
  readonly ubConditions: UbCondition[] = [];
  /** When the variant reaches a construct that is not modelled. */
  readonly unsupported: UnsupportedCondition[] = [];
  readonly events: SymbolicEvent[] = [];
  /** The synchronisation points, each with its position among the events. */
  readonly points: { when: Term; position: Term; memory: SymbolicMemory; isCompilerBarrier: boolean }[] = [];
  /** The loads of pointers from shared memory, each with the number of points before it. */
  readonly pointerLoads: { when: Term; object: MemoryObject; offset: Term; pointsBefore: Term }[] = [];
  /** The conditions on which loops end. */
  readonly loopExitConditions: Term[] = [];
  /** The states that called a function that does not return. */
  readonly exitedStates: ExecutionState[] = [];
  /** When the baseline reaches back to before the target of an input pointer. */
  readonly accessesBefore: { object: MemoryObject; when: Term }[] = [];
  readonly exposures: Exposure[] = [];
  readonly pointerGraph = new PointerGraph();
  /** The names of the callees that were abstracted. */
  readonly abstracted = new Set<string>();
  /** The calls of those that are functions of their arguments. */
  readonly functionCalls: { when: Term; name: string; argument: Term }[] = [];
  /** The objects that an abstracted callee may have kept a pointer to. */
  readonly retained = new Set<MemoryObject>();
  readonly written = new Set<MemoryObject>();
  /** The access sets of the unsequenced calls and loads that are being executed. */
  readonly accessSets: AccessSet[] = [];
  readonly unorderedEvents: UnorderedEvents[] = [];
  readonly testedForNull = new Set<MemoryObject>();
  readonly localNames = new Set<string>();
  /** The variable-length arrays, in order of allocation. */
  readonly dynamicLocals: MemoryObject[] = [];
  readonly aliasingChecker = new StrictAliasingChecker();
  readonly floatOperations = new Set<string>();
  /** When the run has undefined behaviour, or fails an assumption or an assertion. Either makes the input invalid. */
  hasUb = FALSE;
  /** When a loop or a recursion exceeds the unwinding bound. */
  hitUnwindingBound = FALSE;
  /** The turns of endless loops that are followed. A path then ends as if it had exited. */
  maxTurns = Infinity;
  /** When a path has ended in that way. What it did until then is compared, but the proof is not complete. */
  tookLastTurn = FALSE;
  /** Whether the code compared pointers into different objects, or passed a pointer as `restrict`. */
  dependsOnAliasing = false;
  /** Whether a model was used that may see a difference where there is none. */
  isApproximate = false;
  /** Whether the run only looks for inputs to replay, and so may guess what is not modelled. */
  mayGuess = false;
  /** Whether it has guessed. It then proves nothing, and shows no line to be unreachable. */
  hasGuessed = false;
  /** If it is set: the path conditions under which each debug location was executed. */
  reachedLocations?: Map<string, Set<Term>>;
  /** The merged state after returning or exiting. It is undefined if no path gets that far. */
  finalState?: ExecutionState;

  constructor(
    readonly module: IrModule,
    readonly environment: SymbolicEnvironment,
    /** `restrict` is a promise that the baseline may rely on and a candidate must keep. */
    readonly isBaseline: boolean,
  ) {}

  /** Returns whether the caller may go on with a guess. */
  guess(): boolean {
    this.hasGuessed ||= this.mayGuess;
    return this.mayGuess;
  }

  addUb(state: ExecutionState, condition: Term, fault?: FaultKind): void {
    const when = and(state.path.condition, condition);
    if (when === FALSE) return;
    this.ubConditions.push({ when, fault });
    this.hasUb = or(this.hasUb, when);
  }

  /** The state is meaningless after UB or after the unwinding bound is hit, so those inputs are left out here. */
  addUnsupported(state: ExecutionState, condition: Term, description: string): void {
    const when = and(state.path.condition, condition);
    if (when !== FALSE)
      this.unsupported.push({ when: and(when, not(or(this.hasUb, this.hitUnwindingBound))), description });
  }

  recordLocation(state: ExecutionState, location: string | undefined): void {
    if (!this.reachedLocations || location === undefined) return;
    getOrCompute(this.reachedLocations, location, () => new Set()).add(state.path.condition);
  }

  cutAtBound(state: ExecutionState): void {
    this.hitUnwindingBound = or(this.hitUnwindingBound, and(state.path.condition, not(this.hasUb)));
    state.path.drop();
  }

  /**
   * This and `endUnsupported` end the path. They return undefined, which callers pass on to mean that no state is left.
   */
  endWithUb(state: ExecutionState, fault?: FaultKind): undefined {
    this.addUb(state, TRUE, fault);
    state.path.drop();
  }

  endUnsupported(state: ExecutionState, description: string): undefined {
    this.addUnsupported(state, TRUE, description);
    state.path.drop();
  }

  /** Ends the path at a call that does not return, such as `exit`. */
  endWithExit(state: ExecutionState): undefined {
    this.exitedStates.push(state);
  }

  recordEvent(state: ExecutionState, payload: EventPayload): Term {
    if (this.events.length === MAX_EVENTS)
      throw new ExecutionLimitExceeded('there are too many calls and volatile accesses');
    for (const accessSet of this.accessSets) accessSet.hasEvents = true;
    const position = state.increment('events');
    this.events.push({ ...payload, when: state.path.condition, position, tallies: state.tallies });
    return position;
  }
}
