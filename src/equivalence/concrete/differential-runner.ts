/*
 * Differential testing of one batch of test cases. The baseline runs first, in the primary instrumentation. A test case
 * on which it has undefined behaviour, breaks an assumption or does not finish is discarded, since the candidates may
 * do anything there. The other cases then run in each instrumentation in turn, and the `Oracle` compares each
 * candidate's outcome with the baseline's. Last, the `FalsePositiveFilter` withdraws differences that come from
 * undefined behaviour in the baseline that no check trapped.
 *
 * The cases are either independent calls or part of a call sequence, in which state carries over from call to call.
 */

import {
  endedNormally,
  isInEndlessLoop,
  terminationOf,
  type CallOutcome,
  type Instrumentation,
  type MachineLimits,
} from '../../execution/engines/engine.js';
import { memoize } from '../../support/memoize.js';
import type { TestCase } from '../spec/inputs/test-case.js';
import { FalsePositiveFilter, isAbnormalEnding, type OutcomeTable } from './false-positive-filter.js';
import type { VariantBuild } from './machine-pool.js';
import { buildPair, type Oracle } from './oracle.js';
import type { RunLimits, TestResult } from './test-result.js';

const CANDIDATE_STEP_LIMIT = { timesBaseline: 100, timesLimit: 4, min: 200_000 };
/** Where volatile reads are not seeded, a polling loop never ends, so the step limit is kept low. */
const PLAIN_MEMORY_STEP_LIMIT = { timesBaseline: 20, min: 1000 };

function discardReasonOf(outcome: CallOutcome): TestResult['discarded'] {
  if (endedNormally(outcome)) return undefined;
  const cause = terminationOf(outcome);
  if (outcome.ending === 'rejected' || outcome.ending === 'asserted') return { reason: 'assumption', cause };
  const isTooLong = outcome.ending === 'unfinished' || outcome.ending === 'too-big';
  return { reason: isTooLong ? 'too-long' : 'undefined', cause };
}

class DifferentialRunner {
  private results: TestResult[] = [];
  private readonly outcomeTableOf = memoize<TestResult, OutcomeTable>(() => new Map());

  constructor(
    private readonly oracle: Oracle,
    private readonly runLimits: RunLimits,
  ) {}

  async runBatch(cases: readonly TestCase[]): Promise<TestResult[]> {
    const { oracle, runLimits } = this;
    const outcomes = await this.execute({ variant: 0, instrumentation: oracle.primary }, cases, runLimits);
    this.results = outcomes.map((baseline, index) => ({
      testCase: cases[index] as TestCase,
      baseline,
      discarded: discardReasonOf(baseline),
      findings: [],
      costs: [],
      steps: baseline.steps,
      hasNewCoverage: baseline.hasNewCoverage,
      newLines: [baseline.newLines],
      comparedConstants: baseline.comparedConstants,
      isTimeable: false,
    }));
    const defined = this.filterResults(this.results, (each) => !each.discarded);
    const baselines = defined.map((each) => each.baseline);
    oracle.noteIncomparableStubs(baselines);
    oracle.noteVolatileAccesses(baselines);
    oracle.noteSteeringRegisters(baselines);
    oracle.notePoints(baselines);
    oracle.noteEndlessLoops(baselines);

    let remaining = defined;
    for (const instrumentation of runLimits.sequence?.instrumentations ?? oracle.instrumentations) {
      if (instrumentation === 'measured')
        remaining = remaining.filter(({ testCase, baseline }) => oracle.canMeasure(testCase, baseline));
      if (instrumentation === 'measured') remaining = await this.filterSettable(remaining);
      remaining = await this.runInstrumentation(instrumentation, remaining);
      if (runLimits.sequence && remaining.length < defined.length)
        runLimits.sequence.instrumentations = runLimits.sequence.instrumentations.filter(
          (each) => each !== instrumentation,
        );
    }
    await new FalsePositiveFilter(oracle, runLimits, this.outcomeTableOf).filter(this.results);
    return runLimits.sequence ? this.filterResults(this.results, (each) => !each.discarded) : this.results;
  }

  /** A call sequence cannot skip a call, so it is truncated at the first one that would be filtered out. */
  private filterResults(results: TestResult[], isKept: (result: TestResult) => boolean): TestResult[] {
    if (!this.runLimits.sequence) return results.filter(isKept);
    const end = results.findIndex((each) => !isKept(each));
    return end < 0 ? results : results.slice(0, end);
  }

  private execute(
    build: VariantBuild,
    cases: readonly TestCase[],
    { steps, countsCoverage }: MachineLimits,
  ): Promise<CallOutcome[]> {
    return this.oracle.machines.run(build, cases, {
      steps,
      countsCoverage,
      isIsolated: this.runLimits.sequence !== undefined,
    });
  }

  private async outcomesOf(
    build: VariantBuild,
    results: TestResult[],
    limits: MachineLimits,
  ): Promise<Map<TestResult, CallOutcome>> {
    const cases = results.map((each) => each.testCase);
    const outcomes = await this.execute(build, cases, limits);
    return new Map(results.map((each, index) => [each, outcomes[index] as CallOutcome]));
  }

  /** Drops the cases that set a `static` variable which the optimiser has removed or changed in form. */
  private async filterSettable(results: TestResult[]): Promise<TestResult[]> {
    const missingGlobals = new Set<string | undefined>();
    for (const variant of [0, ...this.runLimits.candidates]) {
      const machine = await this.oracle.machines.get({ variant, instrumentation: 'measured' });
      for (const { key, isInput } of this.oracle.plan.globals)
        if (isInput && !machine?.has(key)) missingGlobals.add(key);
    }
    if (missingGlobals.size === 0) return results;
    return this.filterResults(
      results,
      ({ testCase }) => !testCase.call.blocks.some(({ global }) => missingGlobals.has(global)),
    );
  }

  private stepLimits(instrumentation: Instrumentation, results: TestResult[]): { baseline: number; candidate: number } {
    const { steps, candidateSteps = 0 } = this.runLimits;
    if (this.oracle.primary === 'measured') return { baseline: steps, candidate: Math.max(steps, candidateSteps) };
    const maxSteps = results.reduce((found, each) => Math.max(found, each.baseline.steps), 0);
    const { timesBaseline, timesLimit, min } = CANDIDATE_STEP_LIMIT;
    const candidate = Math.max(candidateSteps, Math.min(timesLimit * steps, timesBaseline * maxSteps + min));
    const onPlainMemory = PLAIN_MEMORY_STEP_LIMIT.timesBaseline * maxSteps + PLAIN_MEMORY_STEP_LIMIT.min;
    return { baseline: instrumentation === 'measured' ? candidate : onPlainMemory, candidate };
  }

  /** Returns the results on which the baseline finished. Only those go on to the next instrumentation. */
  private async runInstrumentation(instrumentation: Instrumentation, results: TestResult[]): Promise<TestResult[]> {
    const limits = this.stepLimits(instrumentation, results);
    const baseline =
      instrumentation === this.oracle.primary
        ? new Map(results.map((each) => [each, each.baseline]))
        : await this.outcomesOf({ variant: 0, instrumentation }, results, { steps: limits.baseline });
    for (const [result, outcome] of baseline) {
      this.outcomeTableOf(result).set(instrumentation, [outcome]);
      result.isTimeable =
        instrumentation !== 'traced' &&
        endedNormally(outcome) &&
        !isInEndlessLoop(outcome) &&
        !result.findings.some(isAbnormalEnding);
      result.costs[0] = outcome.cost;
    }
    const remaining = this.filterResults(results, (each) => endedNormally(baseline.get(each) as CallOutcome));
    for (const candidate of this.runLimits.candidates)
      await this.runCandidate({ variant: candidate, instrumentation }, remaining, limits.candidate);
    return remaining;
  }

  private async runCandidate(build: VariantBuild, remaining: TestResult[], steps: number): Promise<void> {
    const { variant, instrumentation } = build;
    const isPrimary = instrumentation === this.oracle.primary;
    const runnable = this.filterResults(remaining, (each) => !isAbnormalEnding(each.findings[variant]));
    const outcomes = await this.outcomesOf(build, runnable, {
      steps,
      countsCoverage: this.runLimits.countsCoverage && isPrimary,
    });
    const builds = buildPair(variant, instrumentation);
    for (const [result, outcome] of outcomes) {
      const byVariant = this.outcomeTableOf(result).get(instrumentation) as CallOutcome[];
      byVariant[variant] = outcome;
      result.costs[variant] = outcome.cost;
      result.hasNewCoverage ||= outcome.hasNewCoverage;
      if (isPrimary) result.newLines[variant] = outcome.newLines;
      result.isTimeable &&= endedNormally(outcome) && !isInEndlessLoop(outcome);
      result.steps = Math.max(result.steps, outcome.steps);
      if (outcome.comparedConstants.length > 0)
        result.comparedConstants = [...result.comparedConstants, ...outcome.comparedConstants];
      if (outcome.ending === 'too-big') result.discarded = discardReasonOf(outcome);
      if (result.findings[variant] && endedNormally(outcome)) continue;

      const baseline = byVariant[0] as CallOutcome;
      const difference = this.oracle.findDifference(result.testCase, builds, [baseline, outcome], {
        areIsolated: this.runLimits.sequence !== undefined,
      });
      if (!difference) continue;
      result.findings[variant] = { ...difference, instrumentation };
      // A difference in a value may still be filtered out, so only an abnormal ending stops the sequence.
      if (this.runLimits.sequence && isAbnormalEnding(result.findings[variant])) return;
    }
  }
}

/** Returns one result for each case. For a call sequence, the results stop before the first discarded case. */
export function runBatch(oracle: Oracle, cases: readonly TestCase[], runLimits: RunLimits): Promise<TestResult[]> {
  return new DifferentialRunner(oracle, runLimits).runBatch(cases);
}
