import type { CallOutcome, Engine, Instrumentation, Machine, MachineLimits } from '../../execution/engines/engine.js';
import type { TranslationUnit, Variant } from '../../execution/harness/unit.js';
import { getOrCompute, memoize } from '../../support/memoize.js';
import type { TestCase } from '../spec/inputs/test-case.js';
import { LayoutTranslation } from './layout-translation.js';

/**
 * Effort is counted in host steps. These are our own costs of generating an input, of sending and comparing a call, and
 * of copying bytes.
 */
const EFFORT_PER_INPUT = 2000;
const EFFORT_PER_CALL = 500;
/** The cost of a call covers its first few blocks. */
const EFFORT_PER_BLOCK = 1000;
const FREE_BLOCKS = 16;
const BYTES_PER_STEP = 2;
const SLOW_MILLISECONDS = 200;
const MAX_STALL_MILLISECONDS = 2000;
const EFFORT_PER_MILLISECOND = 200_000;

/** One variant, built with one instrumentation. */
export interface VariantBuild {
  variant: number;
  instrumentation: Instrumentation;
}

/** The machines of one comparison. Each is built when it is first needed. */
export class MachinePool {
  /** The effort spent so far. Budgets count steps and bytes, not time, so that a seed gives the same result. */
  private spent = 0;
  /** The variants whose last batch took longer than `SLOW_MILLISECONDS`. */
  private readonly slowLastBatch = new Set<number>();
  private readonly translations = new Map<TranslationUnit, LayoutTranslation>();
  private readonly loading: Promise<Machine | undefined>[] = [];
  private readonly machineOf = memoize((unit: TranslationUnit) =>
    memoize((instrumentation: Instrumentation) => {
      const machine = this.engine.load(unit, instrumentation);
      this.loading.push(machine);
      return machine;
    }),
  );

  constructor(
    readonly engine: Engine,
    private readonly variants: Variant[],
    /** Effort is multiplied by this, so that every budget runs out sooner. */
    private readonly budgetDivisor = 1,
  ) {}

  get effort(): number {
    return this.spent * this.budgetDivisor;
  }

  get({ variant, instrumentation }: VariantBuild): Promise<Machine | undefined> {
    return this.machineOf((this.variants[variant] as Variant).unit)(instrumentation);
  }

  /** Whether every variant can be built with this instrumentation. */
  async allHave(instrumentation: Instrumentation): Promise<boolean> {
    const machines = await Promise.all(this.variants.map((_, variant) => this.get({ variant, instrumentation })));
    return machines.every(Boolean);
  }

  async run(build: VariantBuild, cases: readonly TestCase[], limits: MachineLimits): Promise<CallOutcome[]> {
    if (cases.length === 0) return [];
    const machine = (await this.get(build)) as Machine;
    const started = performance.now();
    const outcomes = await this.runOn(machine, build.variant, cases, limits);
    for (const [index, { steps, extraHostSteps = 0, fingerprint }] of outcomes.entries()) {
      this.spent +=
        EFFORT_PER_CALL +
        EFFORT_PER_BLOCK * Math.max(0, (cases[index] as TestCase).objects.length - FREE_BLOCKS) +
        extraHostSteps +
        steps * this.engine.costModel.hostStepsPerUnit +
        ((cases[index] as TestCase).bytes + fingerprint.length) / BYTES_PER_STEP;
    }
    const isFirstRun = build.variant === 0 && build.instrumentation !== 'measured' && cases.at(-1)?.call.resetsState;
    if (isFirstRun) this.spent += EFFORT_PER_INPUT * cases.length;
    if (build.instrumentation === 'measured' && this.engine.timer) this.chargeTime(build, performance.now() - started);
    return outcomes;
  }

  private async runOn(
    machine: Machine,
    variant: number,
    cases: readonly TestCase[],
    limits: MachineLimits,
  ): Promise<CallOutcome[]> {
    const plan = cases[0]?.translatedPlan;
    if (!plan)
      return machine.run(
        variant,
        cases.map(({ call }) => call),
        limits,
      );
    const { unit } = this.variants[variant] as Variant;
    const translation = getOrCompute(this.translations, unit, () => new LayoutTranslation(plan, unit));
    const outcomes = await machine.run(
      variant,
      cases.map((each) => translation.callOf(each)),
      limits,
    );
    return outcomes.map((outcome, index) => translation.outcomeOf(cases[index] as TestCase, outcome));
  }

  /**
   * Optimised code may count no steps, so slow batches are charged for their time. A single slow batch is free unless
   * it is very slow: it may be due to start-up or a stall of the computer, which must not change what a seed gives.
   */
  private chargeTime({ variant }: VariantBuild, milliseconds: number): void {
    const isSlow = milliseconds > SLOW_MILLISECONDS;
    if (milliseconds > MAX_STALL_MILLISECONDS || (isSlow && this.slowLastBatch.has(variant)))
      this.spent += milliseconds * EFFORT_PER_MILLISECOND;
    if (isSlow) this.slowLastBatch.add(variant);
    else this.slowLastBatch.delete(variant);
  }

  async close(): Promise<void> {
    for (const machine of await Promise.allSettled(this.loading)) {
      if (machine.status === 'fulfilled') await machine.value?.close();
    }
  }
}
