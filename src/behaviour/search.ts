import type { Random } from '../system/random.js';
import { grouped } from '../system/words.js';
import type { Workspace } from '../system/workspace.js';
import { readScalar, type Cell, type Input } from './inputs/cells.js';
import { bitLength, Dictionary } from './inputs/dictionary.js';
import { Generator } from './inputs/generator.js';
import { layOut } from './inputs/layout.js';
import type { Scalar } from './inputs/shapes.js';
import { complexity } from './inputs/simpler.js';
import type { Space } from './inputs/space.js';
import type { Finding, Hearing, Judge, Judgement } from './judge.js';
import { shrinkInput } from './shrink.js';
import { Tally } from './tally.js';

export const USUAL_STEP_LIMIT = 200_000;
/** What a call is given before it is reported as not finishing. */
export const PATIENT_STEP_LIMIT = 200e6;
const EFFORT_OF_A_BATCH = 6e6;
const LARGEST_BATCH = 1024;
const SLOW_CALLS_EXAMINED = 3;
const MOST_KEPT = 256;
const MOST_KEPT_BYTES = 16e6;

/** A run of calls whose last one shows a difference. Mostly it is one call. */
export interface Witness {
  inputs: Input[];
  finding: Finding;
  /** The limits under which it shows. */
  limits: Pick<Hearing, 'steps' | 'candidateSteps'>;
  isRun?: boolean;
  isShrunk?: boolean;
}

/** The state of the hunt for a difference: what was tried, what was learned, and what was found. */
export class Search {
  readonly tally = new Tally();
  /** By variant. */
  readonly witnesses = new Map<number, Witness>();
  /** Inputs that reached new code, and a few others on which the baseline is defined. */
  readonly corpus: Input[] = [];
  readonly tooLong: Pick<Judgement, 'subject' | 'setAside'>[] = [];
  readonly dictionary: Dictionary;
  readonly generator: Generator;
  stepLimit = USUAL_STEP_LIMIT;
  /** What one input has cost lately. */
  effortOfOne = 0;
  private keptBytes = 0;
  private readonly slowCalls = new Map<number, number>();
  private readonly widestFinished = new Map<Scalar, number>();

  constructor(
    readonly workspace: Workspace,
    readonly space: Space,
    readonly judge: Judge,
    readonly random: Random,
  ) {
    this.dictionary = new Dictionary(space.plan);
    this.generator = new Generator(space, random, this.dictionary);
  }

  get candidates(): number[] {
    return [...this.space.plan.variants.keys()].slice(1);
  }

  /** The candidates in which no difference is known yet. */
  get open(): number[] {
    return this.candidates.filter((candidate) => !this.witnesses.has(candidate));
  }

  get effort(): number {
    return this.judge.machines.effort;
  }

  hear(inputs: readonly Input[], hearing: Partial<Hearing>): Promise<Judgement[]> {
    const cases = inputs.map((input) => layOut(this.space, input));
    return this.judge.hear(cases, { steps: this.stepLimit, candidates: this.open, ...hearing });
  }

  /** Tests inputs and learns from them. */
  async test(inputs: readonly Input[], hearing: Partial<Hearing> = {}): Promise<Judgement[]> {
    const before = this.effort;
    const judgements = await this.hear(inputs, { countsCoverage: true, ...hearing });
    this.effortOfOne = (this.effort - before) / Math.max(inputs.length, 1);
    for (const candidate of this.open) await this.weigh(candidate, judgements, hearing.steps ?? this.stepLimit);
    for (const judgement of judgements) this.learn(judgement);
    this.capWidths();
    this.workspace.progress(`Testing: ${grouped(this.tally.run)} inputs so far`);
    return judgements;
  }

  /** Tests inputs from `next` until it has no more, the effort is spent, or every candidate is known to differ. */
  async testMany(
    next: () => Input | undefined,
    budget: { effort: number; least?: number },
    hearing: Partial<Hearing> = {},
  ): Promise<boolean> {
    const end = this.effort + budget.effort;
    let size = 1;
    for (let count = 0; this.open.length > 0 && (this.effort < end || count < (budget.least ?? 0)); count += size) {
      size = this.batchSize(size);
      const inputs = Array.from({ length: size }, next).filter((input) => input !== undefined);
      if (inputs.length === 0) return true;
      await this.test(inputs, hearing);
    }
    return false;
  }

  /** Batches start small and grow, since a few inputs can cost far more than all before them. */
  batchSize(last: number): number {
    return Math.max(1, Math.min(4 * last, LARGEST_BATCH, Math.floor(EFFORT_OF_A_BATCH / (this.effortOfOne + 1))));
  }

  private async weigh(candidate: number, judgements: Judgement[], steps: number): Promise<void> {
    const failing = judgements.filter((each) => each.findings[candidate]).slice(0, 64);
    const simplestFirst = failing.sort((a, b) => complexity(a.subject.input) - complexity(b.subject.input));
    const certain = simplestFirst.find((each) => each.findings[candidate]?.aspect !== 'termination');
    if (certain) {
      this.witnesses.set(candidate, {
        inputs: [certain.subject.input],
        finding: certain.findings[candidate] as Finding,
        limits: { steps },
      });
      return;
    }
    for (const suspect of simplestFirst) {
      const examined = this.slowCalls.get(candidate) ?? 0;
      if (examined >= SLOW_CALLS_EXAMINED || this.witnesses.has(candidate)) break;
      this.slowCalls.set(candidate, examined + 1);
      await this.examineSlowCall(candidate, suspect.subject.input, steps);
    }
    if (this.witnesses.has(candidate)) return;
    for (const each of judgements.filter(({ findings }) => findings[candidate])) {
      each.setAside = {
        reason: 'too-long',
        example: `finishes, but ${this.space.plan.variants[candidate]?.label} takes too long`,
      };
    }
  }

  /**
   * Tells an endless call from a slow one. Shrinking finds the simplest input that runs past the limit. If the
   * candidate is only slow, that input is just past it, and finishes when it is given a thousand times longer.
   */
  private async examineSlowCall(candidate: number, suspect: Input, steps: number): Promise<void> {
    this.workspace.progress('Waiting to see whether a call ends');
    const hearing = { steps, candidateSteps: steps, candidates: [candidate] };
    const input = await shrinkInput(this.space, this.judge.machines, suspect, async (inputs) => {
      return (await this.hear(inputs, hearing)).findIndex((each) => each.findings[candidate]);
    });
    const limits = { steps, candidateSteps: Math.max(PATIENT_STEP_LIMIT, 10 * steps) };
    const [judgement] = await this.hear([input], { ...hearing, ...limits });
    const finding = judgement?.findings[candidate];
    if (finding) this.witnesses.set(candidate, { inputs: [input], finding, limits, isShrunk: true });
  }

  private learn(judgement: Judgement): void {
    const { subject, setAside, isNovel, comparedWith } = judgement;
    this.tally.add(judgement);
    this.dictionary.learn(comparedWith);
    const hasRoom = this.keptBytes < MOST_KEPT_BYTES;
    if (setAside?.reason === 'too-long') {
      if (!hasRoom || this.tooLong.length >= MOST_KEPT) return;
      this.tooLong.push({ subject, setAside });
      this.keptBytes += subject.bytes;
      return;
    }
    if (setAside) return;
    for (const [shape, width] of this.widthsOf(subject.input))
      this.widestFinished.set(shape, Math.max(width, this.widestFinished.get(shape) ?? 0));
    if (
      !hasRoom ||
      subject.input.overlap ||
      !(isNovel || (this.corpus.length < 32 && this.random.chance(0.1)) || this.corpus.length === 0)
    )
      return;
    this.corpus.push(subject.input);
    this.keptBytes += subject.bytes;
  }

  private widthsOf(input: Input): [Scalar, number][] {
    if (this.tooLong.length === 0 && this.tally.run > LARGEST_BATCH) return [];
    const frame = input.roots[0] as Cell;
    return this.space.parameters.fields.flatMap(({ shape, offset }): [Scalar, number][] => {
      const value = shape.kind === 'integer' ? readScalar(frame.bytes, offset, shape) : 0n;
      return shape.kind === 'integer' && value > 0n ? [[shape, bitLength(value)]] : [];
    });
  }

  /** A parameter that has never finished with a wide value, and has run too long with some, counts turns of a loop. */
  private capWidths(): void {
    const { widthCaps } = this.generator.scalars;
    const misses = new Map<Scalar, number>();
    for (const [shape, width] of this.tooLong.flatMap(({ subject }) => this.widthsOf(subject.input))) {
      if (width > (this.widestFinished.get(shape) ?? 0)) misses.set(shape, (misses.get(shape) ?? 0) + 1);
    }
    widthCaps.clear();
    for (const [shape, count] of misses)
      if (count >= 2) widthCaps.set(shape, Math.max(this.widestFinished.get(shape) ?? 0, 7) + 1);
  }
}
