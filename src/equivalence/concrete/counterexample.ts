import { quote } from 'shlex';
import { IGNORABLE } from '../../c/text/ignorable.js';
import { endedNormally, type CallOutcome, type Instrumentation } from '../../execution/engines/engine.js';
import type { Stub } from '../../execution/harness/stubs.js';
import type { Variant } from '../../execution/harness/unit.js';
import { memoize } from '../../support/memoize.js';
import { formatList } from '../../support/text.js';
import { usesOptionalPools, writingStubs } from '../spec/inputs/stub-pools.js';
import { buildTestCase, type TestCase } from '../spec/inputs/test-case.js';
import type { TestInput } from '../spec/inputs/test-input.js';
import type { Counterexample } from '../spec/result.js';
import { runInputs, runSequence, sequenceCases } from './batches.js';
import { CallFormatter } from './call-formatter.js';
import type { TestContext } from './context.js';
import { isAbnormalEnding } from './false-positive-filter.js';
import type { Witness } from './findings.js';
import { Fuzzer } from './fuzzer.js';
import { relevantInitialValues } from './initial-globals.js';
import { explainInterruptState } from './interrupt-state.js';
import type { VariantBuild } from './machine-pool.js';
import { buildPair } from './oracle.js';
import type { SidePair } from './outcomes/pair.js';
import { describeInterference } from './outcomes/point-comparison.js';
import { mayHoldUninitialised } from './outcomes/uninitialised.js';
import { describeSystemInputs, describeVolatileReads } from './outcomes/volatile-reads.js';
import { shrinkInput, shrinkSequence } from './shrink.js';
import type { FuzzFinding, TestResult } from './test-result.js';

const MAX_EARLIER_CALLS_SHOWN = 40;
const OTHER_VOLATILE_VALUES = { max: 48, effort: 30e6 };
const REPLAY_BATCH_SIZE = 512;

/** Shrinking must not turn a definite difference into a mere suspicion of a hang. */
const isDefinite = (finding: FuzzFinding | undefined): boolean =>
  finding !== undefined && finding.aspect !== 'termination';

/** Copies of an input with other values for its volatile reads, which may end a polling loop sooner. */
export function withOtherVolatileValues({ context, generator }: Fuzzer, input: TestInput, count: number): TestInput[] {
  const index = context.space.roots.findIndex((root) => root.kind === 'volatile values');
  const draw = (): TestInput => ({
    ...input,
    roots: input.roots.with(index, generator.generate('biased')?.roots[index]),
  });
  return index < 0 ? [] : Array.from({ length: count }, draw);
}

async function shrinkCall(
  context: TestContext,
  fuzzer: Fuzzer,
  candidate: number,
  witness: Witness,
): Promise<TestInput> {
  const { space, machines, oracle } = context;
  const original = witness.inputs[0] as TestInput;
  const runLimits = { ...fuzzer.limits, ...witness.limits, candidates: [candidate] };
  const before = machines.effort;
  const starts = await runInputs(context, witness.inputs, runLimits);
  const affordable = Math.min(
    OTHER_VOLATILE_VALUES.max,
    Math.floor(OTHER_VOLATILE_VALUES.effort / (machines.effort - before)),
  );
  const others = withOtherVolatileValues(fuzzer, original, affordable);
  if (others.length > 0) starts.push(...(await runInputs(context, others, runLimits)));
  const [start] = starts.filter((each) => isDefinite(each.findings[candidate])).sort((a, b) => a.steps - b.steps);
  if (!start) return original;
  // Simpler volatile values can make a polling loop run longer, which makes the counterexample harder to read.
  const maxSteps = oracle.primary === 'traced' ? start.steps : Infinity;
  // Nor may a difference in values become a crash, which a state as simple as a null pointer often gives.
  const mayCrash = isAbnormalEnding(start.findings[candidate]);
  const isBetter = ({ findings: { [candidate]: finding }, steps }: TestResult): boolean =>
    isDefinite(finding) && (mayCrash || !isAbnormalEnding(finding)) && steps <= maxSteps;
  const firstFailing = async (proposals: TestInput[]): Promise<number> =>
    (await runInputs(context, proposals, runLimits)).findIndex(isBetter);
  return shrinkInput(space, machines, start.testCase.input, firstFailing);
}

/** Shrinks a witness and replays it. Returns undefined if the difference does not reproduce. */
async function shrinkAndReplay(
  context: TestContext,
  fuzzer: Fuzzer,
  candidate: number,
  witness: Witness,
): Promise<Witness | undefined> {
  // A witness that is marked as shrunk has already been replayed under the hang limit.
  if (witness.isShrunk) return witness;
  const limits = { ...fuzzer.limits, ...witness.limits };
  if (!witness.isSequence) {
    // The calls of a batch share a step limit, so the shrunk input may fail to reproduce alone. Then the original is
    // tried.
    for (const inputs of [[await shrinkCall(context, fuzzer, candidate, witness)], witness.inputs]) {
      const [result] = await runInputs(context, inputs, { ...limits, candidates: [candidate] });
      const finding = result?.findings[candidate];
      if (finding) return { ...witness, inputs, finding };
    }
    return undefined;
  }
  const inputs = await shrinkSequence(context.space, context.machines, witness.inputs, async (sequence) => {
    const { length, finding } = await runSequence(context, fuzzer, sequence, candidate, limits);
    return isDefinite(finding) ? sequence.slice(0, length) : undefined;
  });
  const { finding } = await runSequence(context, fuzzer, inputs, candidate, limits);
  return finding && { ...witness, inputs, finding };
}

async function lastOutcome(context: TestContext, build: VariantBuild, cases: TestCase[]): Promise<CallOutcome> {
  let outcomes: CallOutcome[] = [];
  for (let from = 0; from < cases.length; from += REPLAY_BATCH_SIZE) {
    const part = cases.slice(from, from + REPLAY_BATCH_SIZE);
    outcomes = await context.machines.run(build, part, {
      steps: 25 * context.stepLimit,
      checksAlignment: build.instrumentation === 'measured',
    });
  }
  return outcomes.at(-1) as CallOutcome;
}

async function lastOutcomes(
  context: TestContext,
  candidate: number,
  cases: TestCase[],
  instrumentation: Instrumentation,
): Promise<SidePair<CallOutcome>> {
  const [baselineBuild, candidateBuild] = buildPair(candidate, instrumentation);
  return [await lastOutcome(context, baselineBuild, cases), await lastOutcome(context, candidateBuild, cases)];
}

function canReplayMeasured({ space, oracle }: TestContext, { input }: TestCase): boolean {
  return !usesOptionalPools(space, input) && !oracle.notes.hasSeenEndlessLoop;
}

async function showsWhenMeasured(
  context: TestContext,
  candidate: number,
  cases: TestCase[],
  finding: FuzzFinding,
): Promise<boolean> {
  if (!context.oracle.instrumentations.includes('measured')) return false;
  // The measured build has no synchronisation points to observe, but it has what the source has.
  if (finding.observation === 'other-contexts') return true;
  // Nor can its stubs do all that those of the other builds can, and nothing ends its endless loops.
  if (!canReplayMeasured(context, cases.at(-1) as TestCase)) return finding.aspect !== 'undefined';
  // No compiler may change a call, so there is no need to replay it. An optimised build would not tell where a local
  // array ends anyway.
  if (finding.aspect === 'calls') return true;
  // The host does not trace volatile accesses in the measured build, but no compiler may change them either.
  const dependsOnCode = finding.aspect === 'undefined' || finding.aspect === 'registers';
  const isReplayable = dependsOnCode && finding.instrumentation === 'traced' && !context.machines.engine.timer;
  if (finding.instrumentation !== 'checked' && !isReplayable)
    return finding.aspect !== 'undefined' || finding.instrumentation === 'measured';
  const outcomes = await lastOutcomes(context, candidate, cases, 'measured');
  const testCase = cases.at(-1) as TestCase;
  const withoutOverlap = { ...testCase, input: { ...testCase.input, overlap: undefined } };
  return (
    !outcomes.every(endedNormally) ||
    context.oracle.findDifference(withoutOverlap, buildPair(candidate, 'measured'), outcomes, {
      trustsLocals: true,
    }) !== undefined
  );
}

/** Whether the unoptimised build runs both to their end on this input, and finds no difference. */
async function agreesUnoptimised(context: TestContext, candidate: number, cases: TestCase[]): Promise<boolean> {
  const { oracle } = context;
  if (oracle.primary === 'measured') return false;
  const outcomes = await lastOutcomes(context, candidate, cases, oracle.patternFilled);
  const builds = buildPair(candidate, oracle.patternFilled);
  return outcomes.every(endedNormally) && !oracle.findDifference(cases.at(-1) as TestCase, builds, outcomes);
}

/**
 * Describes what the candidate does. An uninitialised value is named as such, since its fill pattern would look like a
 * computed number.
 */
async function candidateText(
  context: TestContext,
  candidate: number,
  cases: TestCase[],
  finding: FuzzFinding,
): Promise<string> {
  const { place, outcomes, instrumentation } = finding;
  if (!place || instrumentation === 'measured') return outcomes[1];
  const checked = await lastOutcome(
    context,
    { variant: candidate, instrumentation: context.oracle.patternFilled },
    cases,
  );
  const zeroed: VariantBuild = { variant: candidate, instrumentation: 'zeroed' };
  if (!mayHoldUninitialised(checked.fingerprint) || !(await context.machines.get(zeroed))) return outcomes[1];
  const pair = [checked, await lastOutcome(context, zeroed, cases)] as const;
  const uninitialised = context.oracle.findUninitialised(cases.at(-1) as TestCase, candidate, pair);
  if (!uninitialised) return `${outcomes[1]}, having used a variable that was never set`;
  const bytes = uninitialised.get(place.key);
  return bytes ? `leaves ${bytes.every(Boolean) ? '' : 'part of '}${place.name} unset` : outcomes[1];
}

function earlierCalls(cases: TestCase[], format: (testCase: TestCase) => string): Counterexample['earlierCalls'] {
  const calls: Counterexample['earlierCalls'] = [];
  for (const values of cases.slice(0, -1).map(memoize(format))) {
    const last = calls.at(-1);
    if (last?.arguments === values) last.times++;
    else calls.push({ arguments: values, times: 1 });
  }
  if (calls.length <= MAX_EARLIER_CALLS_SHOWN) return calls;
  const hidden = calls.splice(MAX_EARLIER_CALLS_SHOWN).reduce((total, each) => total + each.times, 0);
  return [...calls, { arguments: '...', times: hidden }];
}

/** The `static` variables that the input sets to other values than their initial ones. */
function seededStatics({ space }: TestContext, input: TestInput): string[] {
  return space.roots.flatMap((root, index) => {
    const object = input.roots[index];
    if (root.kind !== 'global' || !object || !root.global.isStatic || root.global.isNamedByOption) return [];
    const isInitial = root.global.initial?.equals(object.bytes) ?? false;
    return isInitial || space.volatileGlobals.has(root.global.key) ? [] : [root.name];
  });
}

function notesFor(
  context: TestContext,
  testCase: TestCase,
  finding: FuzzFinding,
  { showsInMeasuredBuild, showsOnlyWhenMeasured }: { showsInMeasuredBuild: boolean; showsOnlyWhenMeasured: boolean },
): string[] {
  const notes: string[] = [];
  const { input } = testCase;
  const { observation } = finding;
  if (observation)
    notes.push(`${IGNORABLE[observation].why} If that does not apply here, pass --ignore ${observation}.`);
  if (input.overlap)
    notes.push('It takes an overlap to show this. If your callers never pass one, say so with --no-alias.');
  for (const [index, root] of context.space.roots.entries()) {
    const isTable = root.kind === 'global' && root.element.kind === 'array' && root.global.initial?.some(Boolean);
    if (isTable && input.roots[index])
      notes.push(
        `This needs other values in ${root.name} than its initial ones. If nothing changes it, declare it const.`,
      );
  }
  const statics = seededStatics(context, input);
  if (statics.length > 0) {
    notes.push(
      `This starts from values in ${formatList(statics)} that the file's own functions may never leave there. If they cannot, give the real range with --input, as in --input ${statics[0]}=LOW..HIGH.`,
    );
  }
  if (showsOnlyWhenMeasured)
    notes.push(
      'Without optimisation the two agree on this input. Only the build with your flags shows the difference.',
    );
  if (!showsInMeasuredBuild && finding.instrumentation === 'checked' && canReplayMeasured(context, testCase)) {
    notes.push('With your flags the two happen to agree on this input. With another compiler or level they need not.');
  }
  return notes;
}

/**
 * Shrinks a witness, replays it in `context`, and formats it as C. Returns undefined if it does not reproduce. The
 * fuzzer supplies the step limits, the batch sizes and other values for volatile reads.
 */
export async function buildCounterexample(
  context: TestContext,
  fuzzer: Fuzzer,
  candidate: number,
  found: Witness,
): Promise<Counterexample | undefined> {
  const { space } = context;
  context.workspace.progress('Shrinking a counterexample');
  const shrunk = await shrinkAndReplay(context, fuzzer, candidate, found);
  if (!shrunk) return undefined;
  const { witness, setup: interruptSetup } = await explainInterruptState(context, shrunk, async (others) => {
    const limits = { ...fuzzer.limits, ...shrunk.limits };
    if (!shrunk.isSequence)
      return (await runInputs(context, others, { ...limits, candidates: [candidate] }))[0]?.findings[candidate];
    const { length, finding } = await runSequence(context, fuzzer, others, candidate, limits);
    return length === others.length ? finding : undefined;
  });
  const { inputs } = witness;
  const needsWrites = inputs.some((input) => writingStubs(space, input).length > 0);
  const finding: FuzzFinding = needsWrites ? { ...witness.finding, observation: 'stub-writes' } : witness.finding;
  const cases = witness.isSequence ? sequenceCases(space, inputs) : [buildTestCase(space, inputs[0] as TestInput)];
  const testCase = cases.at(-1) as TestCase;

  const showsVolatileReads = finding.instrumentation === 'traced' && finding.aspect !== 'volatile';
  const shown =
    space.plan.stubs.length > 0 || showsVolatileReads || space.plan.usesInlineAssembly
      ? await lastOutcomes(context, candidate, cases, finding.instrumentation)
      : [];
  const traces = shown.map((outcome) => outcome.observe().events);
  const callCount = (stub: Stub): number =>
    Math.max(
      ...traces.map((events) => events.filter((event) => event.kind === 'call' && event.stub === stub.id).length),
    );
  const readings = showsVolatileReads ? describeVolatileReads(space, testCase, shown[0] as CallOutcome) : [];
  readings.push(...describeSystemInputs(shown));
  // A simulator traces every build.
  const isUntraced = finding.instrumentation !== 'traced' && context.machines.engine.timer !== undefined;
  if (context.oracle.notes.hasSeenVolatile && isUntraced)
    readings.push('// volatile objects read as what was last written to them, and registers start as 0');
  if (testCase.call.interference) {
    const baseline = await lastOutcome(context, { variant: 0, instrumentation: finding.instrumentation }, cases);
    readings.push(...describeInterference(space, testCase, baseline));
  }
  const showsInMeasuredBuild = await showsWhenMeasured(context, candidate, cases, finding);
  const showsOnlyWhenMeasured =
    finding.instrumentation === 'measured' &&
    finding.aspect !== 'volatile' &&
    (await agreesUnoptimised(context, candidate, cases));
  const initialValues = await relevantInitialValues(context, fuzzer, candidate, witness);

  const { language } = (space.plan.variants[0] as Variant).unit.compileOptions;
  const inline = (each: TestCase): CallFormatter => new CallFormatter(space, each, language).inline();
  const call = space.plan.isProgram ? inline(testCase) : new CallFormatter(space, testCase, language);
  const firstSetup = cases.length > 1 ? inline(cases[0] as TestCase).setup(() => 0) : [];
  return {
    inputs: { ...initialValues.inputs, ...call.inputs() },
    onlyWhenAliased: testCase.input.overlap !== undefined,
    aspect: finding.aspect,
    observation: finding.observation,
    setup: [...initialValues.setup, ...firstSetup, ...call.setup(callCount), ...readings, ...interruptSetup],
    arguments: space.plan.isProgram ? call.commandLine().map(quote).join(' ') : call.arguments(),
    earlierCalls: earlierCalls(cases, (each) => inline(each).arguments()),
    baseline: finding.outcomes[0],
    candidate: await candidateText(context, candidate, cases, finding),
    showsInMeasuredBuild,
    notes: notesFor(context, testCase, finding, { showsInMeasuredBuild, showsOnlyWhenMeasured }),
  };
}
