import type { CallCost, CallOutcome, Instrumentation, MachineLimits } from '../../execution/engines/engine.js';
import type { TestCase } from '../spec/inputs/test-case.js';
import type { DiscardedInputs } from '../spec/result.js';
import type { Difference } from './outcomes/outcome-comparison.js';

export interface FuzzFinding extends Difference {
  instrumentation: Instrumentation;
}

/** The result of running one test case on the baseline and the candidates. */
export interface TestResult {
  testCase: TestCase;
  /** The baseline's outcome in the primary instrumentation. */
  baseline: CallOutcome;
  discarded?: Omit<DiscardedInputs, 'count'>;
  /** Indexed by variant. A `termination` finding is only a suspicion, since the candidate may just be slow. */
  findings: (FuzzFinding | undefined)[];
  /** The most steps that a variant took. */
  steps: number;
  /** Indexed by variant. Only the measured build on a simulator has costs. */
  costs: (CallCost | undefined)[];
  hasNewCoverage: boolean;
  /** Indexed by variant. */
  newLines: CallOutcome['newLines'][];
  /** The constants that the variants compared values with, for the dictionary. */
  comparedConstants: bigint[];
  /** Every variant ran to its end on plain memory, as it would have to when timed. */
  isTimeable: boolean;
}

export interface RunLimits extends MachineLimits {
  /** The indices of the variants to compare with the baseline. */
  candidates: readonly number[];
  /** The lowest step limit for a candidate. Its limit also grows with the steps that the baseline took. */
  candidateSteps?: number;
  /** Set when the cases are part of a call sequence, which keeps its state between calls. */
  sequence?: SequenceState;
}

export interface SequenceState {
  /** The instrumentations still in use. One that has skipped a call has the wrong state, and is removed. */
  instrumentations: readonly Instrumentation[];
  /** The zeroed build runs only on demand. These are the calls of the sequence that it has yet to make. */
  pendingZeroedCalls?: TestCase[];
}
