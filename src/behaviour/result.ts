export type BehaviourVerdict = 'identical' | 'proved' | 'exhaustive' | 'bounded' | 'tested' | 'differs' | 'unknown';

/** The kind of thing in which two variants differ. */
export type Aspect =
  'result' | 'memory' | 'globals' | 'calls' | 'output' | 'volatile' | 'ending' | 'undefined' | 'crash' | 'termination';

export interface Counterexample {
  /** By the name of a parameter or global. Integers are decimal; other values are C initialisers. */
  inputs: Record<string, string>;
  /** No difference was found until two pointers overlapped. */
  onlyWhenAliased: boolean;
  aspect: Aspect;
  /** C statements, and comments on what stubs return, that go before the call. */
  setup: string[];
  /** The text between the parentheses of the call. For a whole program, its command line; for an API, the whole call. */
  arguments: string;
  /** The calls that come first, where the difference needs state. */
  earlierCalls: { arguments: string; times: number }[];
  /** What each does, as the rest of a sentence that starts with its call. */
  baseline: string;
  candidate: string;
  /** Whether the build with the user's flags shows it too. Undefined behaviour may not show there yet. */
  showsInMeasuredBuild: boolean;
  /** What else to know, such as the option that would rule this input out. */
  notes: string[];
}

export interface SetAside {
  reason: 'undefined' | 'assumption' | 'too-long';
  count: number;
  /** What happened on one of them. */
  example: string;
}

/** What a solver has shown. */
export interface Proof {
  /** The clang whose reading of the source it rests on. */
  compiler: { command: string; version: string };
  /** For `bounded`: it covers the inputs on which no loop, and no recursion, takes more turns than this. */
  bound?: number;
  /** A kind of undefined behaviour that the baseline has on some inputs, which are left out. */
  baselineUndefined?: string;
}

export interface Behaviour {
  verdict: BehaviourVerdict;
  /** For `unknown`: why. For `identical`: why no test could be run as well. */
  reason?: string;
  /** Inputs on which both ran and were compared, and those on which the baseline has no defined behaviour. */
  inputs?: {
    run: number;
    setAside: SetAside[]; /** For `exhaustive`: how many there are. Some may have run more than once. */
    distinct?: number;
    longestRun?: number;
  };
  /** For `proved` and `bounded`. */
  proof?: Proof;
  /** For `tested` and `bounded`: what stood in the way of a proof, if one was tried. */
  unprovedBecause?: string;
  /** The ranges and assumptions that the verdict rests on. */
  assumptions: string[];
  /** Lines of the baseline or the candidate that no input reached. */
  unreached: { file: string; lines: number[] }[];
  counterexample?: Counterexample;
}
