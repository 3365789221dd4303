import { conditionOf } from '../c/text/fragments.js';
import type { ChangedCode } from './changed-code.js';
import { groupLinesByFile } from './concrete/coverage.js';
import { discardedInputs, type InputCounts } from './concrete/input-counts.js';
import type { Assumption } from './spec/assumption.js';
import type { ProofObstacle, UnconfirmedCounterexample, UnknownCause } from './spec/causes.js';
import type { BehaviourFacts, Counterexample } from './spec/result.js';
import { obstacleOf, type Verification } from './verification.js';

/** What the phases found that holds for all candidates. */
export interface SharedEvidence {
  /** The label of the baseline. */
  baseline: string;
  counts: InputCounts;
  /** If every input has been tested, the number of them on which the baseline is defined. */
  exhaustiveCount?: number;
  /** The assumptions that apply whatever the verdict is. */
  assumed: Assumption[];
  /** The limits that kept inputs from being tested. A full proof does not depend on them. */
  testingLimits: Assumption[];
}

/** All that the phases found about one candidate. */
export interface VerdictEvidence extends SharedEvidence {
  hasWitness: boolean;
  /** The witness, shrunk and replayed. It is missing if the difference did not reproduce. */
  counterexample?: Counterexample;
  /** Why some part of an outcome could not be compared. */
  incomparableReason?: string;
  /** The tests have let something pass on purpose that the solver counts as a difference. */
  hasExcusedDifference: boolean;
  verification?: Verification;
  changedCode?: ChangedCode;
}

/** The verdict where nothing could be run. */
export function unsupportedBehaviour(description: string): BehaviourFacts {
  return { verdict: 'unknown', cause: { kind: 'unsupported', description }, assumed: [], unreached: [] };
}

function whyNothingRan({ baseline, counts, verification }: VerdictEvidence): UnknownCause {
  const [mostCommon] = discardedInputs(counts).sort((a, b) => b.count - a.count);
  if (!mostCommon) return { kind: 'inputs-too-large' };
  const { reason, cause: example } = mostCommon;
  if (example.kind === 'rejected')
    return { kind: 'assumptions-unmet', baseline, isProved: verification?.kind === 'vacuous' };
  return { kind: reason === 'too-long' ? 'baseline-never-finished' : 'baseline-always-undefined', baseline, example };
}

function proofObstacleOf({ baseline, verification }: VerdictEvidence): ProofObstacle | undefined {
  if (verification?.kind === 'vacuous') return { kind: 'vacuous', baseline };
  return verification && obstacleOf(verification);
}

/** A counterexample that did not replay still stands, unless it may come from what the solver does not know. */
function standingCounterexample(evidence: VerdictEvidence): UnconfirmedCounterexample | undefined {
  const obstacle = proofObstacleOf(evidence);
  if (obstacle?.kind !== 'unconfirmed' || obstacle.hiddenState.length > 0) return undefined;
  const isExplained = obstacle.isApproximate || evidence.hasExcusedDifference;
  return isExplained && !obstacle.fault ? undefined : obstacle;
}

/** Leaves `unreached` empty for `tested` and `bounded`, since it is costly to find. */
export function decideVerdict(evidence: VerdictEvidence): BehaviourFacts {
  const { counts, counterexample, incomparableReason, verification } = evidence;
  const inputs = {
    run: counts.compared,
    setAside: discardedInputs(counts),
    ...(counts.longestSequence > 0 && { longestRun: counts.longestSequence }),
  };
  const common = { inputs, assumed: [...evidence.assumed, ...evidence.testingLimits], unreached: [] };

  if (counterexample) return { verdict: 'differs', ...common, counterexample };
  if (evidence.hasWitness) return { verdict: 'unknown', cause: { kind: 'nondeterministic' }, ...common };
  if (verification?.kind === 'candidateUb')
    return { verdict: 'differs', ...common, counterexample: verification.counterexample };
  if (counts.compared === 0) return { verdict: 'unknown', cause: whyNothingRan(evidence), ...common };
  if (incomparableReason)
    return { verdict: 'unknown', cause: { kind: 'incomparable', description: incomparableReason }, ...common };

  const distinct = verification?.kind === 'exhaustive' ? verification.defined : evidence.exhaustiveCount;
  if (distinct !== undefined)
    return { verdict: 'exhaustive', ...common, inputs: { ...inputs, distinct }, obstacle: proofObstacleOf(evidence) };

  if (verification?.kind === 'holds' && verification.proof.bound === undefined) {
    const { proof, assumed } = verification;
    return { verdict: 'proved', ...common, proof, assumed: [...evidence.assumed, ...assumed] };
  }

  const finding = standingCounterexample(evidence);
  if (finding) return { verdict: 'unknown', cause: { kind: 'unconfirmed-difference', finding }, ...common };

  const tested = { ...common, obstacle: proofObstacleOf(evidence) };
  const { unchecked = [], assumed: toBeUnreachable = [] } = evidence.changedCode ?? {};
  if (unchecked.length > 0) {
    const statements = unchecked.filter((line) => !conditionOf(line));
    if (statements.length === 0 && tested.obstacle?.kind === 'unconfirmed')
      return { verdict: 'unknown', cause: { kind: 'unconfirmed-difference', finding: tested.obstacle }, ...common };
    const lines = groupLinesByFile(unchecked);
    const cause: UnknownCause = { kind: statements.length > 0 ? 'change-not-run' : 'condition-one-sided', lines };
    return { verdict: 'unknown', cause, ...tested, unreached: groupLinesByFile(statements) };
  }
  if (verification?.kind !== 'holds')
    return { verdict: 'tested', ...tested, assumed: [...common.assumed, ...toBeUnreachable] };
  return {
    verdict: 'bounded',
    ...tested,
    proof: verification.proof,
    assumed: [...common.assumed, ...verification.assumed],
  };
}
