import type { Tolerance } from '../source/input-options.js';
import type { Input } from './inputs/cells.js';
import type { Space } from './inputs/space.js';
import type { Proof } from './result.js';

export interface ProofRequest {
  space: Space;
  tolerances: readonly Tolerance[];
  /** The index of the variant to hold against the baseline. */
  candidate: number;
  /** On the clock of `performance.now`. */
  deadline: number;
  /** Runs an input on the compiled code. */
  differsOn(input: Input): Promise<boolean>;
}

export interface Unproved {
  kind: 'unproved';
  reason: string;
  /** More time might have done it. */
  needsTime?: boolean;
  /** What the solver took for a counterexample. */
  input?: Input;
}

export type ProofOutcome =
  /** `obstacle` is what kept a bounded proof from being whole, unless that was just its loops. */
  | { kind: 'proved'; proof: Proof; assumptions: string[]; obstacle?: Unproved }
  /** `differsOn` has said yes. */
  | { kind: 'refuted' }
  /** No input meets the assumptions and leaves the baseline defined. */
  | { kind: 'vacuous' }
  | Unproved;

/** Throws `Unsupported` where it cannot start. */
export type Prover = (request: ProofRequest) => Promise<ProofOutcome>;
