import {
  endedNormally,
  isInEndlessLoop,
  type CallOutcome,
  type Instrumentation,
  type RecordedArgument,
  type TraceEvent,
} from '../../execution/engines/engine.js';
import { callbackPairsOf, type CallbackPair } from '../../execution/harness/callbacks.js';
import { pointersCanEscape, type HarnessPlan } from '../../execution/harness/plan.js';
import type { Stub } from '../../execution/harness/stubs.js';
import type { Variant } from '../../execution/harness/unit.js';
import { steersCore } from '../../isa/system/instruction.js';
import { getOrCompute } from '../../support/memoize.js';
import type { InputSpace } from '../spec/inputs/space.js';
import { usesOptionalPools } from '../spec/inputs/stub-pools.js';
import type { TestCase } from '../spec/inputs/test-case.js';
import type { MachinePool, VariantBuild } from './machine-pool.js';
import { typedCallOf } from './outcomes/extra-arguments.js';
import { OutcomeComparison, type Difference, type OracleContext } from './outcomes/outcome-comparison.js';
import { mapPair, type SidePair } from './outcomes/pair.js';
import {
  collectingUninitialised,
  ignoringUninitialised,
  type MismatchFilter,
  type UninitialisedBytes,
} from './outcomes/uninitialised.js';

/** The builds of the baseline and of one candidate, in the same instrumentation. */
export function buildPair(candidate: number, instrumentation: Instrumentation): SidePair<VariantBuild> {
  return mapPair([0, candidate], (variant) => ({ variant, instrumentation }));
}

interface OracleOptions {
  /**
   * Whether to compare the contents of locals that are passed to stubs. By default this is off for optimised code,
   * where their uninitialised parts can hold anything.
   */
  trustsLocals?: boolean;
  /**
   * The variants ran in separate memory, as in a call sequence. Values that cannot be compared are then not reported,
   * since single calls have already revealed them.
   */
  areIsolated?: boolean;
  /** The bytes that the baseline leaves uninitialised on this input. Mismatches in them are ignored. */
  uninitialised?: UninitialisedBytes;
}

/** What the oracle has noticed about the limits of its own comparisons. It only grows, and every verdict reports it. */
export interface OracleNotes {
  /** By variant: why some part of an outcome could not be compared. */
  incomparableReasons: Map<number, string>;
  /** By variant: the functions whose addresses it and the baseline were seen to hand over, by their joined symbols. */
  callbacks: Map<number, Map<string, CallbackPair>>;
  /** The variants for which something was counted as equal that a comparison of names and bytes would not. */
  excused: Set<number>;
  hasIgnoredUninitialised: boolean;
  hasSeenVolatile: boolean;
  /** Whether the baseline has passed a synchronisation point. */
  hasSeenPoint: boolean;
  /** Whether a call of the baseline was stopped in an endless loop. */
  hasSeenEndlessLoop: boolean;
  /** The special registers that the baseline has written, and that would change how a real core runs. */
  steeringRegisters: Set<string>;
}

function emptyNotes(): OracleNotes {
  return {
    incomparableReasons: new Map(),
    callbacks: new Map(),
    excused: new Set(),
    hasIgnoredUninitialised: false,
    hasSeenVolatile: false,
    hasSeenPoint: false,
    hasSeenEndlessLoop: false,
    steeringRegisters: new Set(),
  };
}

function whyNotRecorded(stub: Stub, recorded: readonly RecordedArgument[]): string | undefined {
  const isIncomplete = stub.variableArguments && typedCallOf(stub, recorded).isIncomplete;
  return isIncomplete ? `${stub.name} takes arguments of unknown types` : stub.unobservableReason;
}

/** The test oracle: decides whether two outcomes of one test case are the same behaviour. */
export class Oracle {
  private readonly fingerprintsSuffice: boolean;

  constructor(
    readonly machines: MachinePool,
    private readonly context: OracleContext,
    /** The first is the primary instrumentation, which decides on which inputs the baseline is defined. */
    readonly instrumentations: readonly Instrumentation[],
    private readonly noted = emptyNotes(),
  ) {
    const { plan } = context.space;
    this.fingerprintsSuffice = !pointersCanEscape(plan) && plan.globals.length === 0 && !plan.usesVolatile;
  }

  /** A copy of what has been noted so far. */
  get notes(): OracleNotes {
    return structuredClone(this.noted);
  }

  /** The instrumentation that fills uninitialised locals with a pattern. On a simulator it is the traced one. */
  get patternFilled(): Instrumentation {
    return this.instrumentations.includes('checked') ? 'checked' : this.primary;
  }

  get primary(): Instrumentation {
    return this.instrumentations[0] as Instrumentation;
  }

  get hasTolerances(): boolean {
    return this.context.tolerances.length > 0;
  }

  get plan(): HarnessPlan {
    return this.context.space.plan;
  }

  /** The measured build has no synchronisation points at which to interfere, no optional pools, and no last turn. */
  canMeasure({ call, input }: TestCase, baseline: CallOutcome): boolean {
    if (call.interference || baseline.hasSparedLocal) return false;
    return !isInEndlessLoop(baseline) && !usesOptionalPools(this.context.space, input);
  }

  /** The new oracle shares its notes with this one, so that none is lost. */
  withInstrumentations(instrumentations: readonly Instrumentation[]): Oracle {
    return new Oracle(this.machines, this.context, instrumentations, this.noted);
  }

  /** The new oracle shares its notes with this one, so that none is lost. */
  withSpace(space: InputSpace): Oracle {
    return new Oracle(this.machines, { ...this.context, space }, this.instrumentations, this.noted);
  }

  findDifference(
    testCase: TestCase,
    builds: SidePair<VariantBuild>,
    outcomes: SidePair<CallOutcome>,
    options: OracleOptions = {},
  ): Difference | undefined {
    return this.compare(testCase, builds, outcomes, {
      ...options,
      ignoreMismatch: options.uninitialised && ignoringUninitialised(options.uninitialised),
    });
  }

  /**
   * Finds the bytes that a variant leaves uninitialised, by comparing its pattern-filled and zeroed outcomes. Returns
   * undefined if it uses an uninitialised value.
   */
  findUninitialised(
    testCase: TestCase,
    variant: number,
    outcomes: SidePair<CallOutcome>,
  ): UninitialisedBytes | undefined {
    const places: UninitialisedBytes = new Map();
    const builds = mapPair([this.patternFilled, 'zeroed'] as const, (instrumentation) => ({
      variant,
      instrumentation,
    }));
    return this.compare(testCase, builds, outcomes, { ignoreMismatch: collectingUninitialised(places) })
      ? undefined
      : places;
  }

  /** How a call of a variant ended, with its result. */
  summarise(testCase: TestCase, variant: number, outcome: CallOutcome): string {
    const tested = this.plan.variants[variant] as Variant;
    const pair = { variants: [tested, tested], outcomes: [outcome, outcome] } as const;
    const options = { trustsLocals: true, skippedEvents: [], sharesAddresses: true };
    return new OutcomeComparison(this.context, { testCase, ...pair, ...options }).summary(0);
  }

  private compare(
    testCase: TestCase,
    builds: SidePair<VariantBuild>,
    outcomes: SidePair<CallOutcome>,
    options: OracleOptions & { ignoreMismatch?: MismatchFilter },
  ): Difference | undefined {
    const [a, b] = outcomes;
    const variants = mapPair(builds, ({ variant }) => this.plan.variants[variant] as Variant);
    const shareImage = builds[0].instrumentation === builds[1].instrumentation && variants[0].unit === variants[1].unit;
    // When pointers overlap, equal outcomes can still hide a violation of `restrict`.
    const haveSameEnding = a.ending === b.ending && endedNormally(a) && !testCase.input.overlap;
    if (haveSameEnding && (this.fingerprintsSuffice || shareImage) && a.fingerprint.equals(b.fingerprint))
      return undefined;

    const {
      trustsLocals = builds.every(({ instrumentation }) => instrumentation !== 'measured'),
      areIsolated,
      ignoreMismatch,
    } = options;
    const sharesAddresses = shareImage && !areIsolated;
    const comparison = new OutcomeComparison(this.context, {
      testCase,
      variants,
      outcomes,
      trustsLocals,
      skippedEvents: this.skippedEvents(builds),
      sharesAddresses,
      comparesPoints: this.comparesPoints(builds),
      ignoreMismatch,
    });
    const difference = comparison.find();
    if (comparison.incomparableReason && !areIsolated && variants[0] !== variants[1])
      this.noted.incomparableReasons.set(builds[1].variant, comparison.incomparableReason);
    if (variants[0] !== variants[1]) this.noteEquated(builds[1].variant, comparison);
    return difference;
  }

  private noteEquated(candidate: number, { callbacks, hasExcusedDifference }: OutcomeComparison): void {
    if (hasExcusedDifference) this.noted.excused.add(candidate);
    for (const symbols of callbacks)
      getOrCompute(this.noted.callbacks, candidate, () => new Map()).set(symbols.join(), {
        symbols,
        wasHandedOver: true,
      });
  }

  /** The pairs of functions that the baseline and a candidate hand over, or may. They count as equal here. */
  callbacksOf(candidate: number): CallbackPair[] {
    return callbackPairsOf(this.plan, candidate, [...(this.noted.callbacks.get(candidate)?.values() ?? [])]);
  }

  private skippedEvents(builds: SidePair<VariantBuild>): TraceEvent['kind'][] {
    if (builds.some(({ instrumentation }) => instrumentation === 'measured')) return ['locals', 'delay'];
    return this.plan.ignored.has('volatile-locals') ? ['locals'] : [];
  }

  /** The measured build has no synchronisation points, and only the traced one has those of atomics. */
  private comparesPoints([a, b]: SidePair<VariantBuild>): boolean {
    const { synchronisation } = this.plan;
    if (!synchronisation || a.instrumentation === 'measured' || b.instrumentation === 'measured') return false;
    return !synchronisation.usesAtomics || a.instrumentation === b.instrumentation;
  }

  notePoints(baseline: readonly CallOutcome[]): void {
    if (!this.plan.synchronisation) return;
    this.noted.hasSeenPoint ||=
      this.plan.synchronisation.usesAtomics || baseline.some((outcome) => outcome.observe().points.length > 0);
  }

  noteEndlessLoops(baseline: readonly CallOutcome[]): void {
    this.noted.hasSeenEndlessLoop ||= baseline.some(isInEndlessLoop);
  }

  noteIgnoredUninitialised(): void {
    this.noted.hasIgnoredUninitialised = true;
  }

  /** The plan overestimates the use of volatile, so this looks for real accesses in calls with new coverage. */
  noteVolatileAccesses(baseline: readonly CallOutcome[]): void {
    if (!this.plan.usesVolatile || this.noted.hasSeenVolatile) return;
    const events = baseline
      .filter(({ hasNewCoverage }) => hasNewCoverage)
      .flatMap((outcome) => outcome.observe().events);
    this.noted.hasSeenVolatile = events.some(({ kind }) => !['call', 'print', 'locals', 'delay'].includes(kind));
  }

  noteSteeringRegisters(baseline: readonly CallOutcome[]): void {
    if (!this.plan.usesInlineAssembly) return;
    const novel = baseline.filter(({ hasNewCoverage }) => hasNewCoverage);
    for (const event of novel.flatMap((outcome) => outcome.observe().events)) {
      if (event.kind === 'special' && event.action !== 'read' && steersCore(event.register))
        this.noted.steeringRegisters.add(event.register);
    }
  }

  /** If the baseline calls a stub whose arguments cannot be recorded, no candidate can be compared in full. */
  noteIncomparableStubs(baseline: readonly CallOutcome[]): void {
    const { stubs, variants } = this.plan;
    const mayBeUnobservable = stubs.some((stub) => stub.unobservableReason ?? stub.variableArguments);
    if (!mayBeUnobservable || this.noted.incomparableReasons.size === variants.length) return;
    for (const event of baseline.flatMap((outcome) => outcome.observe().events)) {
      const reason = event.kind === 'call' ? whyNotRecorded(stubs[event.stub] as Stub, event.arguments) : undefined;
      if (reason) variants.forEach((_, variant) => this.noted.incomparableReasons.set(variant, reason));
    }
  }
}
