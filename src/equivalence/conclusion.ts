import { conditionOf } from '../c/text/fragments.js';
import type { InputDescription } from '../c/text/input-options.js';
import { whyRegistersHideState } from '../execution/harness/register-variables.js';
import { findRegisters } from '../execution/harness/registers.js';
import type { Variant } from '../execution/harness/unit.js';
import { limitCaveats, unobservableCaveats } from './caveats.js';
import type { ChangedCode } from './changed-code.js';
import { withRegisters } from './concrete/context.js';
import { buildCounterexample } from './concrete/counterexample.js';
import { uncoveredLinesOfPair } from './concrete/coverage.js';
import type { Findings } from './concrete/findings.js';
import { Fuzzer } from './concrete/fuzzer.js';
import { withCoverage } from './doubts.js';
import type { FoundFix } from './fixes.js';
import { assumptionsOf } from './spec/collect-assumptions.js';
import type { BehaviourFacts } from './spec/result.js';
import { decideVerdict, type SharedEvidence } from './verdict.js';
import type { Verification } from './verification.js';

/** What all phases found together. */
export interface MergedFindings {
  findings: Findings;
  exhaustiveCount?: number;
  verifications?: ReadonlyMap<number, Verification>;
  changedCode: ReadonlyMap<number, ChangedCode>;
  fixed: ReadonlyMap<number, FoundFix>;
}

/** Turns each witness into a counterexample, and gives each candidate its verdict. */
export async function conclude(
  fuzzer: Fuzzer,
  description: InputDescription,
  merged: MergedFindings,
): Promise<BehaviourFacts[]> {
  const { workspace, space, oracle, candidates } = fuzzer.context;
  const { witnesses, counts } = merged.findings;
  const needsRegisters = witnesses.size > 0 && space.plan.usesVolatile;
  const context = withRegisters(fuzzer.context, needsRegisters ? await findRegisters(workspace, space.plan.units) : []);
  const shared: SharedEvidence = {
    baseline: (space.plan.variants[0] as Variant).label,
    counts,
    exhaustiveCount: merged.exhaustiveCount,
    assumed: [...assumptionsOf(space, description), ...unobservableCaveats(space, oracle.notes)],
    testingLimits: limitCaveats(context, counts, fuzzer.largestCompared()),
  };

  const behaviours: BehaviourFacts[] = [];
  for (const candidate of candidates) {
    const witness = witnesses.get(candidate);
    const behaviour = decideVerdict({
      ...shared,
      hasWitness: witness !== undefined,
      counterexample: witness && (await buildCounterexample(context, fuzzer, candidate, witness)),
      incomparableReason: oracle.notes.incomparableReasons.get(candidate) ?? whyRegistersHideState(space.plan.variants),
      hasExcusedDifference: oracle.notes.hasIgnoredUninitialised || oracle.notes.excused.has(candidate),
      verification: merged.verifications?.get(candidate),
      changedCode: merged.changedCode.get(candidate),
    });
    const dependsOnCoverage = behaviour.verdict === 'tested' || behaviour.verdict === 'bounded';
    const pair = [space.plan.variants[0], space.plan.variants[candidate]] as [Variant, Variant];
    const missed = dependsOnCoverage ? await uncoveredLinesOfPair(context, candidate) : undefined;
    const facts = missed
      ? withCoverage(
          behaviour,
          pair,
          missed.flat().filter((line) => !conditionOf(line)),
          merged.changedCode.get(candidate),
        )
      : behaviour;
    const fixes = merged.fixed.get(candidate)?.fix;
    behaviours.push(fixes ? { ...facts, fixes } : facts);
  }
  return behaviours;
}
