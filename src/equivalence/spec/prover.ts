import type { Tolerance } from '../../c/text/input-options.js';
import type { Engine } from '../../execution/engines/engine.js';
import type { HarnessPlan } from '../../execution/harness/plan.js';
import type { SourceLine } from '../../object/dwarf/lines.js';
import { Unsupported } from '../../support/errors.js';
import type { Assumption } from './assumption.js';
import type { ProofObstacle } from './causes.js';
import type { InputSpace } from './inputs/space.js';
import type { TestInput } from './inputs/test-input.js';
import type { ProofFacts } from './result.js';

export interface ProofRequest {
  space: InputSpace;
  tolerances: readonly Tolerance[];
  /** The index of the variant to compare with the baseline. */
  candidate: number;
  /** On the clock of `performance.now`. */
  deadline: number;
  /** The user's whole time budget, in milliseconds. */
  budget: number;
  /** Asks only whether the candidate has undefined behaviour, since the outputs are known to be equal. */
  onlyUb?: boolean;
  /** Replays an input on the compiled code, and returns whether the candidate differs on it. */
  differsOn(input: TestInput): Promise<boolean>;
}

export interface Unproved {
  kind: 'unproved';
  obstacle: ProofObstacle;
  /** A counterexample from the solver that the compiled code did not confirm. */
  input?: TestInput;
  /** According to the solver, the candidate has undefined behaviour on `input`. */
  isCandidateUb?: boolean;
}

export type ProofOutcome =
  /**
   * The refinement holds for all inputs, or only up to `proof.bound` if that is set. Then `obstacle` is what prevented
   * a full proof, unless that was just the loop bound.
   */
  | { kind: 'holds'; proof: ProofFacts; assumed: Assumption[]; obstacle?: ProofObstacle }
  /** The answer to `onlyUb`: within the loop bound and what is modelled, the candidate has no undefined behaviour. */
  | { kind: 'no-ub' }
  /** `differsOn` has confirmed a counterexample. */
  | { kind: 'refuted' }
  /** No input meets the assumptions and leaves the baseline defined. */
  | { kind: 'vacuous' }
  | Unproved;

/** A line of one variant. */
export interface VariantLine extends SourceLine {
  variant: number;
}

export interface ReachRequest extends ProofRequest {
  lines: VariantLine[];
  /** The unwinding bound up to which the refinement is proved, if there is a bounded proof. */
  provedBound?: number;
}

export interface ReachOutcome {
  /** The lines that the bounded proof covers, and those that no valid input reaches. */
  settled: VariantLine[];
  /** What it takes for granted that a line is unreachable. */
  assumed: Assumption[];
}

export interface FixRequest extends Pick<ProofRequest, 'space' | 'tolerances' | 'candidate' | 'budget'> {
  /** Replays an input on the compiled code, and returns whether only the baseline is undefined on it. */
  isFixed: (input: TestInput) => Promise<boolean>;
}

export interface Prover {
  /** Compiles what `prove` needs. Both methods throw `Unsupported` if no proof can be attempted. */
  prepare(): Promise<unknown>;
  prove(request: ProofRequest): Promise<ProofOutcome>;
  /** Looks for inputs that reach these lines, and gives them to `differsOn`. */
  reach(request: ReachRequest): Promise<ReachOutcome>;
  /** Looks for an input on which only the baseline has undefined behaviour, and gives it to `isFixed`. */
  findFix(request: FixRequest): Promise<void>;
  /** The harness plan for the clang that the proofs use, or undefined if that is the user's own compiler. */
  clangPlan(): Promise<HarnessPlan | undefined>;
}

/** What it takes to build the variants with the clang that the proofs use. */
export interface ClangSetup {
  prover(): Promise<Prover>;
  engineWith(plan: HarnessPlan): Promise<Engine | Unsupported>;
}

export interface ProofSetup extends ClangSetup {
  /** The time budget for each candidate. */
  seconds: number;
  /**
   * Whether each variant has the baseline's machine code. If so, a proof mainly looks for undefined behaviour.
   */
  areIdentical: Promise<boolean[]>;
}
