/*
 * Withdraws differences that are due to undefined behaviour in the baseline which no check trapped. There are three
 * tests, each of which looks only at the baseline.
 *
 * Uninitialised memory: the baseline is run with locals filled with a pattern and with zeros. Output bytes that follow
 * the fill are ignored, and any other change discards the test case. Unstable results: if only the optimised build
 * shows a difference, and the baseline's own result changes with optimisation, the case is discarded, unless the code
 * uses floats. Far out-of-bounds accesses: the baseline is run again with its buffers moved, and the case is discarded
 * if it then traps.
 *
 * These tests are heuristics, and do not catch all undefined behaviour.
 */

import { terminationOf, type CallOutcome, type Instrumentation } from '../../execution/engines/engine.js';
import type { FaultKind } from '../../execution/engines/termination.js';
import { alignUp } from '../../execution/harness/frame.js';
import type { Variant } from '../../execution/harness/unit.js';
import { haveSameSource } from '../spec/changed-lines.js';
import type { TestCase } from '../spec/inputs/test-case.js';
import type { VariantBuild } from './machine-pool.js';
import { buildPair, type Oracle } from './oracle.js';
import type { Difference } from './outcomes/outcome-comparison.js';
import { mapPair } from './outcomes/pair.js';
import { mayHoldUninitialised, type UninitialisedBytes } from './outcomes/uninitialised.js';
import type { RunLimits, TestResult } from './test-result.js';

const ZEROED: VariantBuild = { variant: 0, instrumentation: 'zeroed' };
const CATCH_UP_BATCH_SIZE = 512;
/** Buffers move by a multiple of `step`, to keep their alignment, and by less than their spacing on the host. */
const BUFFER_SHIFT = { step: 256, max: 2048 };
export const OUT_OF_BOUNDS: FaultKind[] = ['index-out-of-bounds', 'read-out-of-bounds', 'write-out-of-bounds'];

/** The outcomes of one test case, by instrumentation in the order of running, and then by variant. */
export type OutcomeTable = Map<Instrumentation, (CallOutcome | undefined)[]>;

export function isAbnormalEnding(finding: Difference | undefined): boolean {
  return finding?.aspect === 'undefined' || finding?.aspect === 'crash' || finding?.aspect === 'termination';
}

function differsInValue({ findings }: TestResult): boolean {
  return findings.some((finding) => finding && !isAbnormalEnding(finding));
}

function discard(result: TestResult, fault: FaultKind): void {
  result.discarded = { reason: 'undefined', cause: { kind: 'undefined', fault } };
  result.findings = [];
  result.isTimeable = false;
}

export function withBuffersMoved(testCase: TestCase): TestCase {
  const largest = testCase.call.blocks.reduce((max, { bytes }) => Math.max(max, bytes.length), 1);
  const shift = Math.min(alignUp(largest, BUFFER_SHIFT.step), BUFFER_SHIFT.max);
  const blocks = testCase.call.blocks.map((block, index) =>
    index === 0 || block.global !== undefined ? block : { ...block, misalignment: block.misalignment + shift },
  );
  return { ...testCase, call: { ...testCase.call, blocks } };
}

export class FalsePositiveFilter {
  constructor(
    private readonly oracle: Oracle,
    private readonly runLimits: RunLimits,
    private readonly outcomeTableOf: (result: TestResult) => OutcomeTable,
  ) {}

  async filter(results: TestResult[]): Promise<void> {
    const suspects = results.filter(
      (each) => differsInValue(each) && (this.handsOverFill(each) || this.mayBeUnstable(each)),
    );
    const zeroed = await this.zeroedOutcomes(results, suspects);
    for (const each of suspects) this.filterOne(each, zeroed.get(each));
    for (const each of results) if (this.isCrashOfSharedCode(each)) discard(each, 'changes-with-optimisation');
    if (!this.runLimits.sequence) await this.discardOutOfBounds(results);
  }

  /** If the same source crashes in only one optimised build, both have undefined behaviour that no check has seen. */
  private isCrashOfSharedCode({ findings }: TestResult): boolean {
    const { variants } = this.oracle.plan;
    const [, finding] = findings;
    const isCrash = finding?.instrumentation === 'measured' && ['crash', 'undefined'].includes(finding.aspect);
    return isCrash && variants.length === 2 && haveSameSource(variants[0] as Variant, variants[1] as Variant);
  }

  /** A call that the measured build cannot make has no optimised run that could clear it. */
  private mayBeUnstable(result: TestResult): boolean {
    if (!this.oracle.canMeasure(result.testCase, result.baseline))
      return this.patternFilledOutcome(result) !== undefined;
    return this.changesWhenOptimised(result);
  }

  private filterOne(result: TestResult, zeroed: CallOutcome | undefined): void {
    const { oracle } = this;
    const checked = this.patternFilledOutcome(result) as CallOutcome;
    const uninitialised = zeroed ? oracle.findUninitialised(result.testCase, 0, [checked, zeroed]) : new Map();
    if (!uninitialised) return discard(result, 'uninitialised-use');
    if (uninitialised.size > 0) this.compareAgain(result, uninitialised);
    const isOnlyOptimised = result.findings.every((finding) => !finding || finding.instrumentation === 'measured');
    // Optimisation may legitimately change the rounding of floats, so code that uses them is exempt.
    if (oracle.plan.usesFloats || !isOnlyOptimised || !differsInValue(result)) return;
    if (this.changesWhenOptimised(result, uninitialised)) discard(result, 'changes-with-optimisation');
  }

  private compareAgain(result: TestResult, uninitialised: UninitialisedBytes): void {
    const { oracle, runLimits } = this;
    oracle.noteIgnoredUninitialised();
    for (const variant of runLimits.candidates) {
      if (isAbnormalEnding(result.findings[variant])) continue;
      result.findings[variant] = undefined;
      for (const [instrumentation, outcomes] of this.outcomeTableOf(result)) {
        const baseline = outcomes[0];
        const candidate = outcomes[variant];
        if (!baseline || !candidate || result.findings[variant]) continue;
        const oracleOptions = { uninitialised, areIsolated: runLimits.sequence !== undefined };
        const difference = oracle.findDifference(
          result.testCase,
          buildPair(variant, instrumentation),
          [baseline, candidate],
          oracleOptions,
        );
        result.findings[variant] = difference && { ...difference, instrumentation };
      }
    }
  }

  /** The baseline's outcome with uninitialised locals filled with a pattern. It has one if the measured build ran. */
  private patternFilledOutcome(result: TestResult): CallOutcome | undefined {
    return this.outcomeTableOf(result).get(this.oracle.patternFilled)?.[0];
  }

  /** The optimised build's locals are not compared when a stub gets them, so it cannot show that they are unset. */
  private handsOverFill(result: TestResult): boolean {
    if (!result.findings.some((finding) => finding?.aspect === 'calls')) return false;
    const events = this.patternFilledOutcome(result)?.observe().events ?? [];
    return events
      .flatMap((event) => (event.kind === 'call' ? event.arguments : []))
      .some(({ pointee }) => pointee && mayHoldUninitialised(pointee));
  }

  private changesWhenOptimised(result: TestResult, uninitialised?: UninitialisedBytes): boolean {
    const outcome = this.patternFilledOutcome(result);
    const measured = this.outcomeTableOf(result).get('measured')?.[0];
    if (!outcome || !measured) return false;
    const builds = mapPair([this.oracle.patternFilled, 'measured'] as const, (each) => ({
      variant: 0,
      instrumentation: each,
    }));
    return this.oracle.findDifference(result.testCase, builds, [outcome, measured], { uninitialised }) !== undefined;
  }

  /** In a call sequence, the zeroed build first makes the calls that it has missed, to reach the same state. */
  private async zeroedOutcomes(all: TestResult[], suspects: TestResult[]): Promise<Map<TestResult, CallOutcome>> {
    const { machines } = this.oracle;
    const { sequence, steps } = this.runLimits;
    const missed = sequence ? (sequence.pendingZeroedCalls ??= []) : [];
    if (suspects.length === 0 || !(await machines.get(ZEROED))) {
      missed.push(...all.map((each) => each.testCase));
      return new Map();
    }
    const limits = { steps, isIsolated: sequence !== undefined };
    while (missed.length > 0) await machines.run(ZEROED, missed.splice(0, CATCH_UP_BATCH_SIZE), limits);
    const wanted = sequence ? all : suspects;
    const cases = wanted.map((each) => each.testCase);
    const outcomes = await machines.run(ZEROED, cases, limits);
    return new Map(wanted.map((each, index) => [each, outcomes[index] as CallOutcome]));
  }

  /** An index that is far out of bounds can land in another buffer unnoticed. It traps once the buffers move. */
  private async discardOutOfBounds(results: TestResult[]): Promise<void> {
    const { machines, primary } = this.oracle;
    const hasBuffers = ({ call }: TestCase): boolean => call.blocks.slice(1).some(({ global }) => global === undefined);
    const suspects = results.filter((each) => each.findings.some(Boolean) && hasBuffers(each.testCase));
    const cases = suspects.map((each) => withBuffersMoved(each.testCase));
    const outcomes = await machines.run({ variant: 0, instrumentation: primary }, cases, {
      steps: this.runLimits.steps,
    });
    for (const [index, termination] of outcomes.map(terminationOf).entries()) {
      if (termination.kind === 'undefined' && OUT_OF_BOUNDS.includes(termination.fault))
        discard(suspects[index] as TestResult, termination.fault);
    }
  }
}
