import type { FaultKind, Termination } from '../../execution/engines/termination.js';

/** Why an input was left out of the comparison. Mostly it is how the baseline's call ended. */
export type DiscardCause = Termination | { kind: 'slow-candidate'; candidate: string };

/** Why there is no verdict. */
export type UnknownCause =
  /** The code cannot be built or run in a harness. `description` says which construct or tool is at fault. */
  | { kind: 'unsupported'; description: string }
  /** It ran, and did something that cannot be compared. */
  | { kind: 'incomparable'; description: string }
  | { kind: 'inputs-too-large' }
  /** `isProved` is set where the solver has shown that there is no such input at all. */
  | { kind: 'assumptions-unmet'; baseline: string; isProved: boolean }
  | { kind: 'baseline-never-finished'; baseline: string; example: DiscardCause }
  | { kind: 'baseline-always-undefined'; baseline: string; example: DiscardCause }
  /** The variants differ in these lines, which no input ran, no proof covers, and nothing shows to be unreachable. */
  | { kind: 'change-not-run'; lines: { file: string; lines: number[] }[] }
  /** Only one variant has the conditions on these lines, and no input gave them both outcomes. */
  | { kind: 'condition-one-sided'; lines: { file: string; lines: number[] }[] }
  /** The solver found a counterexample that no test could set up or observe. */
  | { kind: 'unconfirmed-difference'; finding: UnconfirmedCounterexample }
  | { kind: 'nondeterministic' }
  /** The time that the user allowed ran out first, or the user interrupted. */
  | { kind: 'out-of-time' };

/** The solver found a counterexample that the compiled code did not confirm. */
export interface UnconfirmedCounterexample {
  kind: 'unconfirmed';
  candidate: string;
  /** The candidate's undefined behaviour, where the solver found that and not a difference. */
  fault?: FaultKind;
  /** Private variables to which the solver may have given values that they can never hold. */
  hiddenState: string[];
  /** The solver's model allows more than the code can do, as it does for floats and printing. */
  isApproximate: boolean;
  wasReplayed: boolean;
  /** The text between the parentheses of the call, if it is short. */
  arguments?: string;
}

/** What prevented a proof. */
export type ProofObstacle = (
  | { kind: 'unsupported'; description: string }
  /** Symbolic execution ran out of steps, terms or time. */
  | { kind: 'too-large'; description: string }
  | { kind: 'solver-timeout'; onOverlap: boolean }
  /** Time ran out while the solver looked for one input that the proof covers. */
  | { kind: 'vacuity-check-timeout' }
  | { kind: 'loops-exceed-bound'; bound: number }
  | { kind: 'vacuous'; baseline: string }
  | { kind: 'prover-error'; message: string }
  | UnconfirmedCounterexample
) & {
  /** A value of `--prove` that would leave the time to run every input. */
  secondsToRunAll?: number;
};

/** Whether the search for undefined behaviour in the candidate ran out of time, or found some that no run confirmed. */
export function leavesUbOpen(obstacle: ProofObstacle): boolean {
  return needsMoreTime(obstacle) || (obstacle.kind === 'unconfirmed' && obstacle.fault !== undefined);
}

/** Whether a larger `--prove` might overcome the obstacle. */
export function needsMoreTime({ kind, secondsToRunAll }: ProofObstacle): boolean {
  return kind === 'too-large' || kind === 'solver-timeout' || secondsToRunAll !== undefined;
}
