/*
 * Directed fuzzing toward given lines, in the manner of AFLGo (Böhme et al., 2017). The seeds for a line are the inputs
 * that were the first to run the code nearest to it on its approach. Their mutations favour the values that the
 * conditions in between name, and the constants that those hold. An input that gets further is the seed of the next
 * round, so nested conditions are passed one by one.
 */

import { findConstants, type SourceConstants } from '../../c/text/constants.js';
import { includesLine } from '../../c/text/fragments.js';
import type { Variant } from '../../execution/harness/unit.js';
import { memoize } from '../../support/memoize.js';
import { FindingsCollector, type Findings } from '../concrete/findings.js';
import type { Fuzzer } from '../concrete/fuzzer.js';
import { mutate } from '../concrete/generation/mutation.js';
import type { TestInput } from '../spec/inputs/test-input.js';
import type { VariantLine } from '../spec/prover.js';
import { Approaches } from './approaches.js';
import { testMany } from './exploration.js';
import { flood } from './flooding.js';
import { mutateGuided, type Guidance } from './guided-mutation.js';
import { changeTails, mayCallStubsInLoop, varyStubs } from './stub-behaviour.js';

const EFFORT_PER_ROUND = 6e6;
/** A round gets more effort where its inputs are so costly that it would have fewer than this. */
const MIN_INPUTS_PER_ROUND = 100;
const MAX_EFFORT_PER_ROUND = 30e6;
const MAX_ROUNDS = 16;
/** Enough to end a run of values at each place in turn, several times over. */
const INPUTS_FOR_RUNS = 1500;
const MAX_EFFORT_FOR_RUNS = 60e6;
const MAX_ROUNDS_WITHOUT_PROGRESS = 4;
const MAX_TARGETS = 12;
const MAX_RAREST = 2;
const SEEDS_PER_TARGET = 3;
/** How many fragments before the nearest one that ran may still decide the way. */
const LOOK_BACK = 4;

interface Target extends Guidance {
  seeds: TestInput[];
  /** The number of fragments between the line and the nearest one that ran. */
  distance: number;
  /** The conditions that the seeds probably fail. */
  blocking: Guidance;
}

export class DirectedFuzzer {
  private readonly approachesOf = memoize((variant: number) => new Approaches(this.variant(variant)));

  constructor(private readonly fuzzer: Fuzzer) {}

  /**
   * Tests until `missed` returns no more lines, or the inputs get no nearer to those. After each round without progress,
   * the effort is multiplied by `growth`.
   */
  async reach(candidate: number, missed: () => Promise<VariantLine[]>, growth = 1): Promise<Findings> {
    const found = new FindingsCollector([candidate]);
    let nearest = Infinity;
    for (
      let round = 0, idle = 0;
      round < MAX_ROUNDS && idle < MAX_ROUNDS_WITHOUT_PROGRESS && !found.areAllRefuted;
      round++
    ) {
      const targets = (await missed()).map((line) => this.targetFor(line));
      if (targets.length === 0) break;
      const total = targets.reduce((sum, { distance }) => sum + distance + 1, 0);
      idle = total < nearest ? 0 : idle + 1;
      nearest = Math.min(nearest, total);
      found.add(await this.round(candidate, targets, Math.max(EFFORT_PER_ROUND * growth ** idle, this.leastEffort())));
    }
    return found.findings;
  }

  /** Those of the lines that only a later input ran, the latest first. */
  rarest(lines: readonly VariantLine[]): VariantLine[] {
    const orderOf = ({ variant, line }: VariantLine): number =>
      this.fuzzer.discoveries.findIndex(({ linesOf }) => linesOf(variant).some((each) => each.line === line));
    const ordered = lines.map((line) => ({ line, order: orderOf(line) })).filter(({ order }) => order > 0);
    return ordered
      .sort((a, b) => b.order - a.order)
      .slice(0, MAX_RAREST)
      .map(({ line }) => line);
  }

  /** Tests more inputs like those that ran these lines. That a line ran once does not mean that its effect showed. */
  exercise(candidate: number, lines: readonly VariantLine[]): Promise<Findings> {
    const { context, effortPerInput } = this.fuzzer;
    const forRuns = mayCallStubsInLoop(context.space)
      ? Math.min(INPUTS_FOR_RUNS * effortPerInput, MAX_EFFORT_FOR_RUNS)
      : 0;
    const targets = lines.map((line) => this.targetFor(line));
    return this.round(candidate, targets, Math.max(EFFORT_PER_ROUND, this.leastEffort(), forRuns));
  }

  private leastEffort(): number {
    return Math.min(MIN_INPUTS_PER_ROUND * this.fuzzer.effortPerInput, MAX_EFFORT_PER_ROUND);
  }

  private variant(index: number): Variant {
    return this.fuzzer.context.space.plan.variants[index] as Variant;
  }

  private targetFor(line: VariantLine): Target {
    const approaches = this.approachesOf(line.variant);
    const approach = approaches.to(line);
    const ranked = this.fuzzer.discoveries
      .map(({ input, linesOf }) => {
        const lines = linesOf(line.variant);
        return {
          input,
          distance: approach.findIndex((fragment) => lines.some((each) => includesLine(fragment, each))),
        };
      })
      .filter(({ distance }) => distance >= 0)
      .sort((a, b) => a.distance - b.distance);
    const distance = ranked[0]?.distance ?? approach.length;
    const words = approaches.decidingWords(approach, distance + 1 + LOOK_BACK);
    const { declarations } = this.variant(line.variant).unit;
    const constantsIn = (some: string[]): SourceConstants =>
      findConstants(some, (name) => declarations.enumerator(name));
    const blockingWords = approaches.blockingWords(approach, distance);
    const blocking = { names: new Set(blockingWords), constants: constantsIn(blockingWords) };
    const seeds = ranked.slice(0, SEEDS_PER_TARGET).map(({ input }) => input);
    return { seeds, distance, names: new Set(words), constants: constantsIn(words), blocking };
  }

  private round(candidate: number, all: readonly Target[], effort: number): Promise<Findings> {
    const { fuzzer } = this;
    const { context, generator } = fuzzer;
    const { random } = generator;
    const targets = all.toSorted((a, b) => a.distance - b.distance).slice(0, MAX_TARGETS);
    const callsInLoop = mayCallStubsInLoop(context.space);
    const next = (): TestInput | undefined => {
      const target = random.pick(targets);
      const [best] = target.seeds;
      let input = best && random.chance(0.85) ? random.pick([best, ...target.seeds]) : fuzzer.nextInput(0.5);
      if (input && random.chance(0.4)) return flood(fuzzer, input, target.blocking);
      if (input && callsInLoop && random.chance(0.4)) return changeTails(fuzzer, input);
      if (input && random.chance(0.2)) input = mutate(context.space, generator, input);
      if (input && random.chance(0.2)) input = varyStubs(fuzzer, input);
      return input && mutateGuided(fuzzer, input, random.pick([target, target.blocking]));
    };
    return testMany(fuzzer, [candidate], next, { effort });
  }
}
