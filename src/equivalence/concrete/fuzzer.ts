/*
 * What a coverage-guided differential fuzzer learns as it goes, in the manner of AFL and libFuzzer. The phases generate
 * inputs and pass them to `Fuzzer.test`. Inputs with new coverage join the corpus, to be mutated later, and constants
 * that the code compares with join the dictionary. What the tests find is returned to the phase, and not kept here.
 *
 * Fuzzing can only refute equivalence: finding no difference proves nothing. Telling a hang from a slow call is a
 * heuristic, based on a much higher step limit.
 */

import type { Variant } from '../../execution/harness/unit.js';
import type { SourceLine } from '../../object/dwarf/lines.js';
import { memoize } from '../../support/memoize.js';
import { formatNumber } from '../../support/text.js';
import { writingStubs } from '../spec/inputs/stub-pools.js';
import type { TestInput } from '../spec/inputs/test-input.js';
import { runInputs, type BatchSizer } from './batches.js';
import type { TestContext } from './context.js';
import { FaultyInputs } from './faulty-inputs.js';
import { FindingsCollector, type Findings, type Witness } from './findings.js';
import type { InputGenerator } from './generation/generator.js';
import { mutate } from './generation/mutation.js';
import { SeenInputs, type DiscardedCase } from './input-counts.js';
import { LoopBounds } from './loop-bounds.js';
import type { RunLimits, TestResult } from './test-result.js';
import { definiteWitness, examineSlowCall, rankFailures } from './triage.js';

const EFFORT_PER_BATCH = 3e6;
const MAX_BATCH_SIZE = 512;
const MAX_SLOW_CALLS_EXAMINED = 3;
const MAX_KEPT = { tooLong: 256, ordinary: 32, bytes: 12e6 };

export interface TestedBatch {
  /** One for each input. */
  results: TestResult[];
  findings: Findings;
}

export interface TestOptions {
  /** Replaces the step limit of the context. */
  steps?: number;
  /** Also runs the candidates that are already refuted, as measuring them needs. */
  runsAllCandidates?: boolean;
}

/** An input that gave new coverage. */
export interface Discovery {
  input: TestInput;
  /** The lines of a variant that it was the first to run. */
  linesOf: (variant: number) => SourceLine[];
}

function discoveryOf(input: TestInput, newLines: TestResult['newLines']): Discovery {
  return { input, linesOf: memoize((variant: number) => newLines[variant]?.() ?? []) };
}

export class Fuzzer implements BatchSizer {
  readonly faultyInputs = new FaultyInputs();
  private readonly coverageInputs: Discovery[] = [];
  /** The inputs that gave new coverage, and a few others on which the baseline is defined. */
  private readonly corpus: TestInput[] = [];
  private readonly kept = { tooLong: 0, bytes: 0 };
  private readonly seen = new SeenInputs();
  private readonly loopBounds: LoopBounds;
  /** By candidate. */
  private readonly slowCallsExamined = new Map<number, number>();
  private candidateSteps = 0;

  constructor(
    readonly context: TestContext,
    /** It holds the random stream and the dictionary. */
    readonly generator: InputGenerator,
    private latestEffortPerInput = 0,
  ) {
    this.loopBounds = new LoopBounds(context.space, generator.scalars.widthCaps);
  }

  /** The step limits for an ordinary call. That of the candidates rises when one of them proves slow. */
  get limits(): Pick<RunLimits, 'steps' | 'candidateSteps'> {
    return { steps: this.context.stepLimit, candidateSteps: this.candidateSteps };
  }

  /** The average effort of an input in the last batch. */
  get effortPerInput(): number {
    return this.latestEffortPerInput;
  }

  get inputsCompared(): number {
    return this.seen.compared;
  }

  get coverageInputCount(): number {
    return this.coverageInputs.length;
  }

  latestCoverageInputs(count: number): TestInput[] {
    return this.coverageInputs.slice(-count).map(({ input }) => input);
  }

  get discoveries(): readonly Discovery[] {
    return this.coverageInputs;
  }

  earliestCorpusInputs(count: number): TestInput[] {
    return this.corpus.slice(0, count);
  }

  /** The parameters whose large values were all discarded, each with the largest value that was compared. */
  largestCompared(): { name: string; value: bigint }[] {
    return this.loopBounds.largestCompared();
  }

  /** Batches start small and grow, since a few inputs can cost far more than all before them. */
  batchSize(last: number): number {
    const affordable = Math.floor(EFFORT_PER_BATCH / (this.effortPerInput + 1));
    return Math.max(1, Math.min(4 * last, MAX_BATCH_SIZE, affordable));
  }

  recordBatch(size: number, effort: number): void {
    this.latestEffortPerInput = effort / Math.max(size, 1);
  }

  /** Mutates an input of the corpus with the chance `mutationShare`, and otherwise generates a new one. */
  nextInput(mutationShare: number): TestInput | undefined {
    const { generator } = this;
    const { random } = generator;
    const shouldMutate = this.corpus.length > 0 && random.chance(mutationShare);
    const mutated = shouldMutate ? mutate(this.context.space, generator, this.pickFromCorpus()) : undefined;
    return mutated ?? generator.generate(random.chance(0.85) ? 'biased' : random.pick(['uniform', 'small', 'tiny']));
  }

  /** Runs inputs, looks for a witness against each of `candidates`, and updates the corpus and the dictionary. */
  async test(
    inputs: readonly TestInput[],
    candidates: readonly number[],
    options: TestOptions = {},
  ): Promise<TestedBatch> {
    const { context } = this;
    const { steps = context.stepLimit, runsAllCandidates } = options;
    const found = new FindingsCollector(candidates);
    let results: TestResult[];
    let candidateSteps: number;
    // The batch is repeated if it shows that a candidate needs a higher step limit.
    do {
      candidateSteps = this.candidateSteps;
      const before = context.machines.effort;
      results = await runInputs(context, inputs, {
        steps,
        candidateSteps,
        candidates: runsAllCandidates ? context.candidates : found.unrefuted,
        countsCoverage: true,
      });
      this.recordBatch(inputs.length, context.machines.effort - before);
      for (const candidate of found.unrefuted) {
        const witness = await this.triage(candidate, results, steps);
        if (witness) found.addWitness(candidate, witness);
      }
    } while (this.candidateSteps > candidateSteps);

    const tooLong = this.learn(results);
    found.add({ counts: this.seen.add(results), tooLong });
    context.workspace.progress(`Testing: ${formatNumber(this.inputsCompared)} inputs so far`);
    return { results, findings: found.findings };
  }

  /** Tests a discarded input again with another step limit. The counts replace those of its first test. */
  async retest(earlier: DiscardedCase, candidates: readonly number[], steps: number): Promise<TestedBatch> {
    const found = new FindingsCollector(candidates);
    found.add({ counts: this.seen.retract(earlier) });
    const { results, findings } = await this.test([earlier.testCase.input], candidates, { steps });
    found.add(findings);
    return { results, findings: found.findings };
  }

  /** Favours the latest inputs with new coverage, since they tend to reach deepest into the code. */
  private pickFromCorpus(): TestInput {
    const { random } = this.generator;
    const takesLatest = random.chance(0.6) && this.coverageInputs.length > 0;
    return random.pick(takesLatest ? this.latestCoverageInputs(2) : this.corpus);
  }

  /** Picks a witness among the findings for a candidate. If it is only slow, its slow inputs are discarded. */
  private async triage(candidate: number, results: TestResult[], steps: number): Promise<Witness | undefined> {
    const failures = rankFailures(results, candidate);
    const [simplest] = failures;
    if (!simplest) return undefined;
    const witness =
      definiteWitness(failures, candidate, steps) ??
      (await this.confirmHang(candidate, simplest.testCase.input, steps));
    if (witness) return witness;
    const { label } = this.context.space.plan.variants[candidate] as Variant;
    for (const each of failures)
      each.discarded = { reason: 'too-long', cause: { kind: 'slow-candidate', candidate: label } };
    return undefined;
  }

  private async confirmHang(candidate: number, suspect: TestInput, steps: number): Promise<Witness | undefined> {
    const examined = this.slowCallsExamined.get(candidate) ?? 0;
    if (examined >= MAX_SLOW_CALLS_EXAMINED) return undefined;
    this.slowCallsExamined.set(candidate, examined + 1);
    const call = await examineSlowCall(this.context, candidate, suspect, { ...this.limits, steps });
    // The candidate may be this slow on every input, for example if it first fills a table, so raise its limit.
    if (!call.witness && (examined === 0 || call.steps > 2 * this.candidateSteps))
      this.candidateSteps = Math.max(this.candidateSteps, 2 * call.steps);
    return call.witness;
  }

  /**
   * Updates the dictionary, the corpus and the loop bounds. Returns the inputs that hit the step limit, as far as they
   * fit in the memory budget that they share with the corpus.
   */
  private learn(results: readonly TestResult[]): DiscardedCase[] {
    const { corpus, kept } = this;
    const { dictionary, random } = this.generator;
    const tooLong: DiscardedCase[] = [];
    for (const result of results) {
      const { input, bytes } = result.testCase;
      dictionary.learn(result.comparedConstants);
      // What a stub writes unasked may be what breaks the baseline.
      if (writingStubs(this.context.space, input).length === 0) this.faultyInputs.add(result);
      if (kept.bytes > MAX_KEPT.bytes || input.overlap || input.interferenceSeed !== undefined) continue;
      const isOrdinaryWanted = corpus.length === 0 || (corpus.length < MAX_KEPT.ordinary && random.chance(0.1));
      if (result.discarded?.reason === 'too-long' && kept.tooLong < MAX_KEPT.tooLong) {
        tooLong.push({ testCase: result.testCase, discarded: result.discarded });
        kept.tooLong++;
        kept.bytes += bytes;
      } else if (!result.discarded && (result.hasNewCoverage || isOrdinaryWanted)) {
        corpus.push(input);
        if (result.hasNewCoverage) this.coverageInputs.push(discoveryOf(input, result.newLines));
        kept.bytes += bytes;
      }
    }
    this.loopBounds.learn(results);
    return tooLong;
  }
}
