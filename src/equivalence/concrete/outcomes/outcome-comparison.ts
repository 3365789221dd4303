import { containedTypes, hasQualifier, pointeeOf, VOID } from '../../../c/c-types.js';
import type { IgnorableKind } from '../../../c/text/ignorable.js';
import type { Tolerance } from '../../../c/text/input-options.js';
import {
  endedNormally,
  isInEndlessLoop,
  terminationOf,
  type CallOutcome,
  type Observation,
  type TraceEvent,
} from '../../../execution/engines/engine.js';
import { observesLeaks } from '../../../execution/harness/plan.js';
import { mayLoseOutput } from '../../../execution/harness/unflushed-output.js';
import type { Variant } from '../../../execution/harness/unit.js';
import { formatList, pluralize } from '../../../support/text.js';
import { declaresRestrict } from '../../spec/inputs/overlaps.js';
import type { InputSpace } from '../../spec/inputs/space.js';
import type { TestCase } from '../../spec/inputs/test-case.js';
import { asArray } from '../../spec/inputs/test-input.js';
import type { Aspect } from '../../spec/result.js';
import { describeTermination } from '../../spec/wording/terminations.js';
import { BlockNames } from './block-names.js';
import { isOptional } from './library-types.js';
import { conventionDifference, singleBitDifference, timedSequenceDifference } from './machine-differences.js';
import { ObservedSide } from './observed-side.js';
import { mapPair, sameBytes, type SidePair } from './pair.js';
import { PointComparison } from './point-comparison.js';
import { TraceComparison } from './trace-comparison.js';
import { mayHoldUninitialised, type MismatchFilter } from './uninitialised.js';
import { ValueMatcher } from './value-matcher.js';
import { hasWildAccess } from './wild-addresses.js';

export interface Difference {
  aspect: Aspect;
  /** Set where `--ignore` with this kind would hide the difference. */
  observation?: IgnorableKind;
  /** What each variant does, worded as the rest of a sentence that starts with its call. */
  outcomes: SidePair<string>;
  /** The value that differs: its key in the result of `Oracle.findUninitialised`, and its name in C. */
  place?: { key: string; name: string };
}

export interface OracleContext {
  space: InputSpace;
  tolerances: readonly Tolerance[];
}

export interface OutcomePair {
  testCase: TestCase;
  variants: SidePair<Variant>;
  outcomes: SidePair<CallOutcome>;
  trustsLocals: boolean;
  /** The kinds of event that do not count, since one of the builds cannot report them, or the user ignores them. */
  skippedEvents: readonly TraceEvent['kind'][];
  sharesAddresses: boolean;
  comparesPoints?: boolean;
  ignoreMismatch?: MismatchFilter;
}

export function hasFloatOutputs({ plan }: InputSpace): boolean {
  const types = [plan.frame.result?.type ?? VOID, ...plan.globals.map(({ type }) => type)];
  const pointees = plan.frame.parameters
    .flatMap(({ type }) => pointeeOf(type) ?? [])
    .filter((type) => !hasQualifier(type, 'const'));
  return [...types, ...pointees].some((type) => [...containedTypes(type, true)].some(({ kind }) => kind === 'float'));
}

function observe(outcome: CallOutcome, { skippedEvents }: OutcomePair): Observation {
  const observation = outcome.observe();
  if (!observation.events.some(({ kind }) => skippedEvents.includes(kind))) return observation;
  const events: TraceEvent[] = [];
  const keptBefore = [0];
  for (const event of observation.events) {
    if (!skippedEvents.includes(event.kind)) events.push(event);
    keptBefore.push(events.length);
  }
  const points = observation.points.map((point) => ({ ...point, eventCount: keptBefore[point.eventCount] as number }));
  return { ...observation, events, points };
}

/** Compares two outcomes of one test case: events, ending, result, memory and the state of the C library. */
export class OutcomeComparison {
  private readonly sides: SidePair<ObservedSide>;
  private readonly matcher: ValueMatcher;
  private readonly traces: TraceComparison;
  private readonly space: InputSpace;
  private blockNames?: BlockNames;

  constructor(
    { space, tolerances }: OracleContext,
    private readonly pair: OutcomePair,
  ) {
    this.space = space;
    this.sides = mapPair(
      pair.outcomes,
      (outcome, side) => new ObservedSide(space, pair.variants[side], observe(outcome, pair), () => this.names),
    );
    const toleratesIntegers = tolerances.length > 0 && !hasFloatOutputs(space);
    const { sharesAddresses, ignoreMismatch } = pair;
    this.matcher = new ValueMatcher(this.sides, {
      tolerances,
      toleratesIntegers,
      sharesAddresses,
      ignoreMismatch,
      namedObjects: space.plan.namedObjects,
      ignored: space.plan.ignored,
      memberUse: space.plan.memberUse,
      stubs: space.plan.stubs,
    });
    this.traces = new TraceComparison(space, this.sides, this.matcher, pair.trustsLocals);
  }

  /** Set after `find`, when something was met that cannot be compared. */
  get incomparableReason(): string | undefined {
    return this.matcher.incomparableReason;
  }

  /** Set after `find`: the pairs of functions whose addresses were taken to be equal. */
  get callbacks(): SidePair<string>[] {
    return this.matcher.callbacks;
  }

  /** Set after `find`, when something was counted as equal that a comparison of names and bytes would not. */
  get hasExcusedDifference(): boolean {
    return this.matcher.hasExcusedDifference || this.callbacks.some(([a, b]) => a !== b);
  }

  /** Returns the first difference. Its description also mentions the differences of other kinds. */
  find(): Difference | undefined {
    const difference = this.findWithPoints();
    if (!difference || !hasWildAccess(this.sides, this.pair.testCase.call)) return difference;
    this.matcher.hasExcusedDifference = true;
    return undefined;
  }

  private findWithPoints(): Difference | undefined {
    const { testCase, outcomes, comparesPoints } = this.pair;
    if (!comparesPoints || (this.areCutAtDifferentEvents() && !testCase.call.interference)) return this.findAlone();
    const points = new PointComparison(this.space, testCase, this.sides, this.matcher);
    const { interference } = testCase.call;
    if (points.areIncomparable()) return interference ? undefined : this.findAlone();
    if (interference && !points.areNumberedAlike) return undefined;
    const difference = this.findAlone();
    if (difference) return interference ? { ...difference, observation: 'other-contexts' } : difference;
    const texts = outcomes.every(endedNormally) ? points.find() : undefined;
    return texts && { aspect: 'ordering', observation: 'other-contexts', outcomes: texts };
  }

  /** Finds a difference in anything but the synchronisation points. */
  private findAlone(): Difference | undefined {
    const { outcomes } = this.pair;
    if (this.areCutAtDifferentEvents()) return this.findInPrefix();
    const bothEndedNormally = outcomes.every(endedNormally);
    const parts = bothEndedNormally
      ? [
          this.withContrast(this.events()),
          this.ending(),
          this.withContrast(this.result()),
          this.withContrast(this.memory()),
          this.libraryState(),
        ]
      : [this.failure()];
    const found = parts.filter((part) => part !== undefined);
    const [first] = found;
    if (!first) return bothEndedNormally ? (this.restrictViolation() ?? this.leak() ?? this.machineCode()) : undefined;
    return {
      ...(this.mayBeUnflushedOutput(first) && { observation: 'unflushed-output' }),
      ...first,
      outcomes: mapPair(outcomes, (_, side) => formatList(found.map((each) => each.outcomes[side]))),
    };
  }

  /** A turn of an endless loop may start at another place in each. That is assumed only where most turns have events. */
  private areCutAtDifferentEvents(): boolean {
    if (!this.pair.outcomes.every(isInEndlessLoop)) return false;
    const [a, b] = mapPair(this.sides, (side) => side.observation.events.length);
    return a !== b && 2 * Math.min(a, b) >= (this.space.plan.endlessTurns as number);
  }

  private findInPrefix(): Difference | undefined {
    this.matcher.hasExcusedDifference = true;
    const difference = this.withContrast(this.events([false, false]));
    if (!difference && this.memory())
      this.matcher.incomparableReason =
        'their endless loops do not turn at the same place, so memory cannot be compared';
    return difference;
  }

  /** How one side ended, with its result. */
  summary(side: 0 | 1): string {
    const { result, plan } = this.space;
    const outcome = this.pair.outcomes[side];
    const frame = this.sides[side].observation.blocks[0];
    if (outcome.ending !== 'returned' || !result || !frame) return describeTermination(terminationOf(outcome));
    return `returns ${this.sides[side].valueText(result, frame, plan.frame.result?.offset)}`;
  }

  private get names(): BlockNames {
    return (this.blockNames ??= new BlockNames(this.pair.testCase));
  }

  /** Both exit alike, and one of them has printed only the start of what the other has. */
  private mayBeUnflushedOutput({ aspect }: Difference): boolean {
    const [a, b] = mapPair(this.pair.outcomes, terminationOf);
    if (a.kind !== 'exited' || b.kind !== 'exited' || !mayLoseOutput(this.space.plan)) return false;
    if (aspect === 'ending') return a.how === b.how;
    const [first, second] = mapPair(this.sides, ({ observation }) =>
      observation.events.map((event) => (event.kind === 'print' ? event.text.toString('latin1') : '')).join(''),
    );
    return aspect === 'output' && first !== second && (first.startsWith(second) || second.startsWith(first));
  }

  private summaries(aspect: Aspect): Difference {
    return { aspect, outcomes: [this.summary(0), this.summary(1)] };
  }

  /** Says where each side points, if that alone is how the values that were just compared differ. */
  private withContrast(difference: Difference | undefined): Difference | undefined {
    const { contrast } = this.matcher;
    this.matcher.contrast = undefined;
    if (!difference || !contrast) return difference;
    const outcomes = mapPair(difference.outcomes, (text, side) => `${text}, pointing ${contrast.places[side]}`);
    return { ...difference, outcomes, observation: contrast.observation };
  }

  private failure(): Difference | undefined {
    const { outcomes } = this.pair;
    const endings = outcomes.map((outcome) => outcome.ending);
    if (endings.includes('undefined')) return this.summaries('undefined');
    if (endings.includes('crashed') || endings.includes('asserted')) return this.summaries('crash');
    if (endings.includes('too-big')) return undefined;
    // A call that hit its limit may already have produced different events.
    return this.events() ?? (outcomes.some(endedNormally) ? this.summaries('termination') : undefined);
  }

  private events(areComplete = mapPair(this.pair.outcomes, endedNormally)): Difference | undefined {
    const index = this.traces.firstDifference(areComplete);
    if (index === undefined) return undefined;
    const kinds = this.sides.map((side) => side.observation.events[index]?.kind);
    if (kinds.includes('locals'))
      return { aspect: 'volatile', observation: 'volatile-locals', outcomes: this.traces.describe(index) };
    if (kinds.includes('delay'))
      return { aspect: 'volatile', observation: 'delays', outcomes: this.traces.describe(index) };
    let aspect: Aspect = 'volatile';
    if (kinds.includes('call')) aspect = 'calls';
    else if (kinds.includes('print')) aspect = 'output';
    return { aspect, outcomes: this.traces.describe(index) };
  }

  private ending(): Difference | undefined {
    const [a, b] = this.pair.outcomes;
    return a.ending === b.ending && a.detail === b.detail ? undefined : this.summaries('ending');
  }

  private result(): Difference | undefined {
    const { result, plan } = this.space;
    if (!result || this.pair.outcomes.some(({ ending }) => ending !== 'returned')) return undefined;
    const frames = mapPair(this.sides, (side) =>
      (side.observation.blocks[0] as Uint8Array).subarray(plan.frame.result?.offset),
    );
    const mismatch = this.matcher.match('result', result, frames);
    if (!mismatch) return undefined;
    const whole = this.summaries('result');
    // Printing the whole struct would show the fill pattern of its uninitialised members as if it were data.
    const showsFill = result.kind === 'record' && !isOptional(result) && frames.some(mayHoldUninitialised);
    const showsWhole =
      !showsFill && whole.outcomes[0] !== whole.outcomes[1] && whole.outcomes.every((text) => text.length < 80);
    const name = `result${mismatch.path}`;
    const outcomes = showsWhole
      ? whole.outcomes
      : mapPair(mismatch.values, (value) => `returns with ${name} = ${value}`);
    return { aspect: 'result', outcomes, place: { key: name, name } };
  }

  /** Nothing may read an object after its destructor, and optimisers remove the last stores to it. */
  private isDestroyed(block: number): boolean {
    if (this.pair.variants[0].declaration.role !== 'destructor') return false;
    const target = this.pair.testCase.call.blocks[0]?.pointers[0]?.target;
    return target !== undefined && 'block' in target && target.block === block;
  }

  private memory(): Difference | undefined {
    // Nothing can look at memory once the program has ended.
    if (this.pair.outcomes.some(({ ending }) => ending === 'exited')) return undefined;
    const leaves = (place: string, values: SidePair<string>): SidePair<string> =>
      mapPair(values, (value) => `leaves ${place} = ${value}`);
    const hasContainers = this.pair.testCase.objects.some(({ container }) => container);
    for (const [index, object] of this.pair.testCase.objects.entries()) {
      if (index === 0 || this.pair.testCase.call.blocks[index]?.global !== undefined) continue;
      if (object.container || this.isDestroyed(index)) continue;
      // A container changes with its elements, which lie in another block.
      if (!hasContainers && !this.sides.some(({ observation }) => observation.hasChanged(index))) continue;
      const [a, b] = mapPair(this.sides, (side) => side.observation.blocks[index]);
      if (!a !== !b)
        return {
          aspect: 'memory',
          outcomes: mapPair([a, b], (bytes) => `${bytes ? 'does not free' : 'frees'} ${this.names.nameOf(index)}`),
        };
      const mismatch = a && b && this.matcher.match(`block ${index}`, asArray(object), [a, b]);
      if (!mismatch) continue;
      const place = { key: `block ${index}${mismatch.path}`, name: this.names.lvalue(index, mismatch.path) };
      return { aspect: 'memory', outcomes: leaves(place.name, mismatch.values), place };
    }
    for (const [global, shape] of this.space.globals) {
      const [a, b] = mapPair(this.sides, (side) => side.observation.variable(global.key));
      const mismatch =
        global.isObserved && a && b ? this.matcher.match(`global ${global.key}`, shape, [a, b]) : undefined;
      if (!mismatch) continue;
      const place = { key: `global ${global.key}${mismatch.path}`, name: global.name + mismatch.path };
      return { aspect: 'globals', outcomes: leaves(place.name, mismatch.values), place };
    }
    return undefined;
  }

  /**
   * No sanitizer detects a violation of `restrict`. This reports one if the candidate declares a pointer `restrict`, it
   * is equal to another pointer or to a global's address, and the call modifies that object.
   */
  private restrictViolation(): Difference | undefined {
    const { testCase, variants } = this.pair;
    const { overlap } = testCase.input;
    if (!overlap || overlap.offset > 0 || variants[0] === variants[1]) return undefined;
    const indices = [overlap.guest];
    if ('parameter' in overlap.host) indices.push(overlap.host.parameter);
    const restrictIndex = indices.find((index) => declaresRestrict(variants[1], index));
    const link = testCase.call.blocks[0]?.pointers.find(
      ({ offset }) => offset === this.space.parameters.fields[overlap.guest]?.offset,
    );
    if (restrictIndex === undefined || !link || !('block' in link.target)) return undefined;
    const before = testCase.call.blocks[link.target.block];
    const after = this.sides[1].observation.blocks[link.target.block];
    if (!before || !after || before.pointers.length > 0 || sameBytes([before.bytes, after])) return undefined;
    const name = variants[1].declaration.type.parameters[restrictIndex]?.name;
    const fault = `has undefined behaviour: it declares ${name} restrict, and what that points at is shared and changed`;
    return { aspect: 'undefined', outcomes: [this.summary(0), fault] };
  }

  /** All that the outputs lead to is equal, so nothing leads to a block that only the candidate leaves allocated. */
  private leak(): Difference | undefined {
    const { outcomes, trustsLocals } = this.pair;
    const counts = mapPair(this.sides, (side) => side.observation.heapBlockCount);
    // An optimiser may remove an allocation.
    if (counts[1] <= counts[0] || !trustsLocals || outcomes[0].ending !== 'returned') return undefined;
    if (!observesLeaks(this.space.plan)) return undefined;
    const texts = mapPair(counts, (count) => `leaves ${pluralize(count, 'block')} allocated`);
    return { aspect: 'memory', observation: 'leaks', outcomes: texts };
  }

  private machineCode(): Difference | undefined {
    const { variants } = this.pair;
    if (variants[0] === variants[1]) return undefined;
    const observations = mapPair(this.sides, (side) => side.observation);
    return (
      conventionDifference(this.space.plan, observations) ??
      singleBitDifference(this.space.plan, observations) ??
      timedSequenceDifference(observations)
    );
  }

  private libraryState(): Difference | undefined {
    const observations = mapPair(this.sides, (side) => side.observation);
    const [a, b] = observations;
    if (a.errno !== b.errno)
      return { aspect: 'globals', outcomes: mapPair(observations, ({ errno }) => `leaves errno = ${errno}`) };
    const stream = a.consumed?.findIndex((count, index) => count !== b.consumed?.[index]) ?? -1;
    if (stream < 0) return undefined;
    const name = stream === 0 ? 'stdin' : 'the file';
    return {
      aspect: 'output',
      outcomes: mapPair(observations, ({ consumed }) => `leaves ${name} at byte ${consumed?.[stream]}`),
    };
  }
}
