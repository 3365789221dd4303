import type { IgnorableKind } from '../../c/text/ignorable.js';
import type { FaultKind, Termination } from '../../execution/engines/termination.js';
import type { Assumption } from './assumption.js';
import type { DiscardCause, ProofObstacle, UnknownCause } from './causes.js';

export type BehaviourVerdict = 'identical' | 'proved' | 'exhaustive' | 'bounded' | 'tested' | 'differs' | 'unknown';

/** The part of the observable behaviour in which two variants differ. */
export type Aspect =
  | 'result'
  | 'memory'
  | 'globals'
  | 'calls'
  | 'output'
  | 'volatile'
  | 'ordering'
  | 'ending'
  | 'undefined'
  | 'crash'
  | 'termination'
  | 'registers';

export interface Counterexample {
  /** By the name of a parameter or global. Integers are decimal; other values are C initialisers. */
  inputs: Record<string, string>;
  /** No difference was found until two pointers overlapped. */
  onlyWhenAliased: boolean;
  aspect: Aspect;
  /** The kind to give to `--ignore`, where the difference is one that can be ignored. */
  observation?: IgnorableKind;
  /** C statements, and comments on what stubs return, that go before the call. */
  setup: string[];
  /** The argument list. For a whole program it is the command line, and for an API the whole call. */
  arguments: string;
  /** Set where the calls are not of the variants, but of these two functions, whose addresses the variants hand over. */
  callbacks?: [baseline: string, candidate: string];
  /** The calls that come first, where the difference needs state. */
  earlierCalls: { arguments: string; times: number }[];
  /** What each variant does, worded as the rest of a sentence that starts with its call. */
  baseline: string;
  candidate: string;
  /** Whether the build with the user's flags shows it too. Undefined behaviour may not show there yet. */
  showsInMeasuredBuild: boolean;
  /** Further hints, such as the option that would rule this input out. */
  notes: string[];
}

/** How a call goes wrong: the kind of undefined behaviour or a crash, and the line if it is known. */
export type Fault = Extract<Termination, { kind: 'undefined' | 'crashed' }>;

/** An input on which the baseline is undefined and the candidate is not. It has been shrunk and replayed. */
export interface Fix extends Pick<Counterexample, 'inputs' | 'setup' | 'arguments' | 'baseline' | 'candidate'> {
  /** What goes wrong in the baseline, which `baseline` has in words. */
  fault: Fault;
}

/** The inputs that were left out of the comparison for one reason. */
export interface DiscardedInputs {
  reason: 'undefined' | 'assumption' | 'too-long';
  count: number;
  /** What happened on one of them. */
  cause: DiscardCause;
}

export interface SetAside extends DiscardedInputs {
  /** `cause`, in words. */
  example: string;
}

/** What a solver has shown. */
export interface ProofFacts {
  /** The clang that translated the source to IR. The proof rests on its reading of the source. */
  compiler: { command: string; version: string };
  /** For `bounded`: it covers the inputs on which no loop, and no recursion, takes more iterations than this. */
  bound?: number;
  /** The callees that are the same in both variants, and that the proof took for unknown functions. */
  unchangedCallees?: string[];
  /** A kind of undefined behaviour that the baseline has, or may have, on some inputs. Those are left out. */
  baselineFault?: { kind: FaultKind; isCertain: boolean };
}

export interface Proof extends ProofFacts {
  /** `baselineFault`, in words. */
  baselineUndefined?: string;
}

/** `run` counts the inputs on which the variants were compared, and `setAside` those that were discarded. */
interface InputSummary<Discarded> {
  run: number;
  setAside: Discarded[];
  /** For `exhaustive`: the number of distinct inputs. Some may have run more than once. */
  distinct?: number;
  /** The number of calls in the longest call sequence that was tested. */
  longestRun?: number;
}

/** A verdict and its grounds, as structured data. Logic must use these fields, and never their descriptions. */
export interface BehaviourFacts {
  verdict: BehaviourVerdict;
  /** For `unknown`: why. For `identical`: why no test could be run as well. */
  cause?: UnknownCause;
  inputs?: InputSummary<DiscardedInputs>;
  /** For `proved` and `bounded`. */
  proof?: ProofFacts;
  /**
   * For `tested` and `bounded`: what prevented a proof, if one was tried. For `identical` and `exhaustive`: why undefined
   * behaviour in the candidate is not ruled out.
   */
  obstacle?: ProofObstacle;
  /** The ranges and assumptions that the verdict rests on. */
  assumed: Assumption[];
  /** Lines of the baseline or the candidate that no input reached. */
  unreached: { file: string; lines: number[] }[];
  counterexample?: Counterexample;
  /** It may stand beside any verdict, since a verdict is only about the inputs on which the baseline is defined. */
  fixes?: Fix;
}

/** The facts, each with its description in words. */
export interface Behaviour extends BehaviourFacts {
  /** `cause`, in words. */
  reason?: string;
  inputs?: InputSummary<SetAside>;
  proof?: Proof;
  /** `obstacle`, in words. */
  unprovedBecause?: string;
  /** `assumed`, in words and in the same order. */
  assumptions: string[];
}
