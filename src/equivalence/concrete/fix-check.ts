/*
 * Decides on compiled code whether a candidate fixes a fault: whether it is defined on an input on which the baseline is
 * not. That no check stops the candidate is not enough, since a rewrite may only hide the fault from the sanitizer. So
 * the candidate must also keep within its buffers when they move, use no unset variable, and survive optimisation.
 */

import { endedNormally, type CallOutcome } from '../../execution/engines/engine.js';
import type { FaultKind } from '../../execution/engines/termination.js';
import type { Stub } from '../../execution/harness/stubs.js';
import { reachableWords, type Variant } from '../../execution/harness/unit.js';
import { buildTestCase, type TestCase } from '../spec/inputs/test-case.js';
import type { TestInput } from '../spec/inputs/test-input.js';
import type { Fault, Fix } from '../spec/result.js';
import { describeTermination } from '../spec/wording/terminations.js';
import { runInputs, runOnce } from './batches.js';
import { CallFormatter } from './call-formatter.js';
import type { TestContext } from './context.js';
import { OUT_OF_BOUNDS, withBuffersMoved } from './false-positive-filter.js';
import { faultKey, faultOf } from './faulty-inputs.js';
import { inputComplexity } from './generation/shrink-passes.js';
import { buildPair } from './oracle.js';
import { describeVolatileReads } from './outcomes/volatile-reads.js';
import { shrinkInput } from './shrink.js';

/** The baseline has `fault` on the input, and the candidate runs to its end. */
export interface FixedInput {
  input: TestInput;
  fault: Fault;
}

export const hasKind = (fault: Fault, kinds: readonly FaultKind[]): boolean =>
  fault.kind === 'undefined' && kinds.includes(fault.fault);

/** What stands before each `[`, which is mostly the name of an array. */
function subscripted(variant: Variant): string[] {
  const words = reachableWords(variant);
  return words.filter((_, index) => words[index + 1] === '[');
}

export class FixCheck {
  constructor(
    private readonly context: TestContext,
    private readonly candidate: number,
  ) {}

  /** Those of the inputs on which only the baseline has a fault, in their order. */
  async select(inputs: readonly TestInput[]): Promise<FixedInput[]> {
    const outcomes = await this.runCandidate(inputs.map((input) => buildTestCase(this.context.space, input)));
    const survivors = inputs.filter((_, index) => endedNormally(outcomes[index] as CallOutcome));
    const faults = await this.baselineFaults(survivors);
    return survivors.flatMap((input, index) => {
      const fault = faults[index];
      return fault ? { input, fault } : [];
    });
  }

  /** Shrinks the simplest of some inputs with one fault. Returns undefined if the candidate may only hide that fault. */
  async confirm(found: readonly FixedInput[]): Promise<FixedInput | undefined> {
    const [simplest] = found.toSorted((a, b) => inputComplexity(a.input) - inputComplexity(b.input));
    if (!simplest) return undefined;
    const { fault } = simplest;
    const mayHideIndex = hasKind(fault, ['index-out-of-bounds']) && this.dropsSubscript();
    if (mayHideIndex && !(await this.changesBehaviour(found))) return undefined;
    let input = await this.shrink(simplest);
    // An index that is far out of bounds can land in another object, so the nearest one must be harmless too.
    if (hasKind(fault, OUT_OF_BOUNDS)) input = await this.shrinkFault({ input, fault });
    const [replayed] = await this.select([input]);
    return replayed && (await this.isCandidateDefined(input)) ? replayed : undefined;
  }

  /** Shrinks an input for as long as the baseline has the same fault, whatever the candidate does. */
  shrinkFault({ input, fault }: FixedInput): Promise<TestInput> {
    const { space, machines } = this.context;
    return shrinkInput(space, machines, input, async (proposals) => {
      const faults = await this.baselineFaults(proposals);
      return faults.findIndex((each) => each && faultKey(each) === faultKey(fault));
    });
  }

  /** Whether the candidate does something else, on one of the inputs, than the baseline happens to do unchecked. */
  async changesBehaviour(found: readonly FixedInput[]): Promise<boolean> {
    const { space, machines, oracle, stepLimit } = this.context;
    if (!oracle.instrumentations.includes('measured')) return false;
    const cases = found.map(({ input }) => buildTestCase(space, input));
    const builds = buildPair(this.candidate, 'measured');
    const baseline = await machines.run(builds[0], cases, { steps: stepLimit });
    const candidate = await machines.run(builds[1], cases, { steps: stepLimit });
    return cases.some((testCase, index) => {
      const outcomes = [baseline[index] as CallOutcome, candidate[index] as CallOutcome] as const;
      return endedNormally(outcomes[1]) && oracle.findDifference(testCase, builds, outcomes, { areIsolated: true });
    });
  }

  /** Formats the input as C. */
  async describe({ input, fault }: FixedInput): Promise<Fix> {
    const { space, oracle } = this.context;
    const testCase = buildTestCase(space, input);
    const [outcome] = (await this.runCandidate([testCase])) as [CallOutcome];
    const { events } = outcome.observe();
    const callCount = (stub: Stub): number =>
      events.filter((event) => event.kind === 'call' && event.stub === stub.id).length;
    const { language } = (space.plan.variants[0] as Variant).unit.compileOptions;
    const call = new CallFormatter(space, testCase, language);
    const readings = oracle.primary === 'traced' ? describeVolatileReads(space, testCase, outcome) : [];
    return {
      inputs: call.inputs(),
      setup: [...call.setup(callCount), ...readings],
      arguments: space.plan.isProgram ? call.inline().commandLine().join(' ') : call.arguments(),
      fault,
      baseline: describeTermination(fault),
      candidate: oracle.summarise(testCase, this.candidate, outcome),
    };
  }

  private shrink({ input, fault }: FixedInput): Promise<TestInput> {
    const { space, machines } = this.context;
    return shrinkInput(space, machines, input, async (proposals) => {
      const found = (await this.select(proposals)).find((each) => faultKey(each.fault) === faultKey(fault));
      return found ? proposals.indexOf(found.input) : -1;
    });
  }

  private runCandidate(cases: readonly TestCase[]): Promise<CallOutcome[]> {
    const { machines, oracle, stepLimit } = this.context;
    return machines.run({ variant: this.candidate, instrumentation: oracle.primary }, cases, { steps: stepLimit });
  }

  /** The use of an unset variable shows only when the candidate differs, so that runs too. */
  private async baselineFaults(inputs: readonly TestInput[]): Promise<(Fault | undefined)[]> {
    const limits = { steps: this.context.stepLimit, candidates: [this.candidate] };
    return (await runInputs(this.context, inputs, limits)).map(faultOf);
  }

  /** The sanitizer checks `s->a[i]` against the bounds of `a`, and `*(s->a + i)` only against those of the struct. */
  private dropsSubscript(): boolean {
    const { variants } = this.context.space.plan;
    const before = subscripted(variants[0] as Variant);
    const after = subscripted(variants[this.candidate] as Variant);
    const countIn = (names: string[], name: string): number => names.filter((each) => each === name).length;
    return before.some((name) => countIn(after, name) < countIn(before, name));
  }

  private async isCandidateDefined(input: TestInput): Promise<boolean> {
    const { context, candidate } = this;
    const { space, machines, oracle, stepLimit } = context;
    const testCase = buildTestCase(space, input);
    if (!(await this.runCandidate([withBuffersMoved(testCase)])).every(endedNormally)) return false;
    if (oracle.instrumentations.includes('measured')) {
      const { ending } = await runOnce(context, candidate, input, stepLimit, 'measured');
      if (ending === 'crashed' || ending === 'undefined') return false;
    }
    if (!(await machines.get({ variant: candidate, instrumentation: 'zeroed' }))) return true;
    const filled = await runOnce(context, candidate, input, stepLimit, oracle.patternFilled);
    const zeroed = await runOnce(context, candidate, input, stepLimit, 'zeroed');
    return oracle.findUninitialised(testCase, candidate, [filled, zeroed]) !== undefined;
  }
}
