import type { InputDescription } from '../c/text/input-options.js';
import type { Engine } from '../execution/engines/engine.js';
import type { CallbackPair } from '../execution/harness/callbacks.js';
import { keepsHiddenState, type HarnessPlan } from '../execution/harness/plan.js';
import { Random } from '../support/random.js';
import type { Workspace } from '../support/workspace.js';
import { meetsOtherContexts } from './caveats.js';
import { checkChangedCode, isConclusive, withLinesOfFix, type ChangedCode } from './changed-code.js';
import { conclude } from './conclusion.js';
import { withContext, withLimits, type TestContext } from './concrete/context.js';
import type { CostedCall } from './concrete/costed-calls.js';
import { FindingsCollector, NO_FINDINGS, type Findings } from './concrete/findings.js';
import { Fuzzer } from './concrete/fuzzer.js';
import { InputGenerator } from './concrete/generation/generator.js';
import { discardedInputs } from './concrete/input-counts.js';
import { testExhaustively, type ExhaustiveTestResult } from './exhaustive/exhaustive.js';
import { mayHaveFaults, findFix, collectFaults, type FoundFix } from './fixes.js';
import { inferBufferSizes } from './fuzz/buffer-sizing.js';
import { trySequences } from './fuzz/call-sequences.js';
import {
  tryAroundFix,
  tryBoundaries,
  tryFreerStubs,
  tryInterference,
  tryOverlaps,
  tryRandomInputs,
  trySingleInput,
} from './fuzz/exploration.js';
import { tryGivenInputs, type GivenInputs } from './fuzz/given-inputs.js';
import { retryLongCalls } from './fuzz/long-calls.js';
import { addMemoryBefore } from './fuzz/memory-before.js';
import { findStepLimit } from './fuzz/step-limit.js';
import { applyBufferSizes } from './spec/inputs/buffer-sizes.js';
import type { ProgramInput } from './spec/inputs/space.js';
import type { ClangSetup, ProofSetup } from './spec/prover.js';
import type { BehaviourFacts } from './spec/result.js';
import { verify, type Verification } from './verification.js';
import { costsOfEveryInput, sampleCosts, type CostSample } from './workload/costs.js';
import { generateTimingInputs, type TimingInputs } from './workload/timing-inputs.js';

export interface BehaviourRequest {
  workspace: Workspace;
  plan: HarnessPlan;
  engine: Engine;
  description: InputDescription;
  seed: number;
  /** For whole programs, in place of generated arguments and input. */
  programInput?: ProgramInput;
  givenInputs?: GivenInputs;
  needsTimingInputs: Promise<boolean>;
  proving?: ProofSetup;
  /** Present even where no proof is wanted, since its sanitizer sees more than gcc's. */
  clang?: ClangSetup;
  /** Divides all budgets for testing. */
  budgetDivisor?: number;
}

export interface BehaviourFindings {
  /** One for each candidate. */
  behaviours: BehaviourFacts[];
  /** For each candidate, the functions that need comparisons of their own. */
  callbacks: CallbackPair[][];
  /** Present if the engine measures wall-clock time. */
  timingInputs?: TimingInputs;
  /** Present if the engine is a simulator, which counts costs. */
  costs?: CostSample;
}

/** Determines the step limit and the sizes of buffers by running the baseline. The fuzzer has tested no input yet. */
async function calibrate(initial: TestContext, seed: number): Promise<Fuzzer> {
  const generator = new InputGenerator(initial.space, new Random(seed));
  const { stepLimit, instrumentations, effortPerInput } = await findStepLimit(initial, generator);
  const context = withLimits(initial, stepLimit, instrumentations);
  await addMemoryBefore(context, seed);
  applyBufferSizes(context.space, await inferBufferSizes(context, generator));
  return new Fuzzer(context, generator, effortPerInput);
}

/** Runs the phases of testing in order. Each gets the candidates that the earlier ones have not refuted. */
async function runTests(fuzzer: Fuzzer, givenRows: readonly bigint[][]): Promise<ExhaustiveTestResult> {
  const { space, candidates } = fuzzer.context;
  const found = new FindingsCollector(candidates);
  const { findings, complete: enumerated } = await testExhaustively(fuzzer, candidates);
  found.add(findings);
  // Running every input does not cover all that other contexts can do, nor all turns of an endless loop.
  const { notes } = fuzzer.context.oracle;
  const complete = meetsOtherContexts(space, notes) || notes.hasSeenEndlessLoop ? undefined : enumerated;

  const hasPointers = space.roots.some((root) => root.element.holdsPointer);
  // With inline assembly, fuzzing goes on: it may depend on what the saved registers hold at the start.
  if (complete && !hasPointers && !space.plan.usesInlineAssembly) {
    found.add(await trySequences(fuzzer, found.unrefuted));
    return { findings: found.findings, complete };
  }
  if (space.hasSingleInput) {
    found.add(await trySingleInput(fuzzer, found.unrefuted));
  } else {
    found.add(await tryGivenInputs(fuzzer, found.unrefuted, givenRows));
    found.add(await tryBoundaries(fuzzer, found.unrefuted));
    found.add(await tryRandomInputs(fuzzer, found.unrefuted));
  }
  found.add(await trySequences(fuzzer, found.unrefuted));
  found.add(await retryLongCalls(fuzzer, found.unrefuted, found.findings.tooLong));
  // A baseline that is undefined on all separate buffers is defined on an overlap only by accident.
  const { counts } = found.findings;
  const isAlwaysUndefined =
    counts.compared === 0 && discardedInputs(counts).some(({ reason }) => reason === 'undefined');
  if (!isAlwaysUndefined) found.add(await tryOverlaps(fuzzer, found.unrefuted));
  found.add(await tryInterference(fuzzer, found.unrefuted));
  found.add(await tryFreerStubs(fuzzer, found.unrefuted));
  return { findings: found.findings, complete };
}

/** Collects inputs to time, or on a simulator their costs. An exhaustive test may already have counted those. */
async function collectWorkload(
  fuzzer: Fuzzer,
  candidates: readonly number[],
  { engine, plan, description, givenInputs }: BehaviourRequest,
  exhaustiveCosts: readonly CostedCall[],
): Promise<{ findings: Findings; timingInputs?: TimingInputs; costs?: CostSample }> {
  const { context } = fuzzer;
  if (engine.timer) return generateTimingInputs(fuzzer, candidates, givenInputs?.typical);
  const isWeighted = description.inputs.some(({ choices }) => choices.some((choice) => choice.weight !== undefined));
  const areTypical = !isWeighted && !givenInputs && !keepsHiddenState(plan);
  const isNoneRefuted = candidates.length === context.candidates.length;
  if (exhaustiveCosts.length > 0 && areTypical && isNoneRefuted)
    return { findings: NO_FINDINGS, costs: costsOfEveryInput(context.space, exhaustiveCosts) };
  return sampleCosts(fuzzer, candidates, givenInputs?.typical);
}

async function searchFixes(
  fuzzer: Fuzzer,
  unrefuted: readonly number[],
  { clang, proving, description, seed }: BehaviourRequest,
  verifications?: ReadonlyMap<number, Verification>,
): Promise<Map<number, FoundFix>> {
  if (unrefuted.length === 0) await collectFaults(fuzzer, seed);
  const fixed = new Map<number, FoundFix>();
  for (const candidate of fuzzer.context.candidates) {
    const asksSolver =
      verifications && unrefuted.includes(candidate) && mayHaveFaults(fuzzer, verifications.get(candidate));
    const options = { clang, proving: asksSolver ? proving : undefined, tolerances: description.tolerances };
    const found = await findFix(fuzzer, candidate, options);
    if (found) fixed.set(candidate, found);
  }
  return fixed;
}

async function runPhases(initial: TestContext, request: BehaviourRequest): Promise<BehaviourFindings> {
  const { plan, engine, description, proving } = request;
  const needsTimingInputs = await request.needsTimingInputs;
  if (needsTimingInputs) engine.timer?.prepare();
  const fuzzer = await calibrate(initial, request.seed);
  const found = new FindingsCollector(initial.candidates);

  const { findings, complete } = await runTests(fuzzer, request.givenInputs?.checked ?? []);
  found.add(findings);
  const isExhaustive = complete && !keepsHiddenState(plan) && fuzzer.context.oracle.primary !== 'measured';

  const exhaustiveCount = isExhaustive ? complete.defined : undefined;
  const needsProof = proving && !plan.isProgram;
  const verified = needsProof
    ? await verify(fuzzer, found.unrefuted, proving, description.tolerances, exhaustiveCount)
    : undefined;
  if (verified) found.add(verified.findings);

  const changedCode = new Map<number, ChangedCode>();
  const dependsOnCoverage = !isExhaustive && found.findings.counts.compared > 0;
  for (const candidate of dependsOnCoverage ? found.unrefuted : []) {
    const verification = verified?.verifications.get(candidate);
    if (isConclusive(verification) || (await proving?.areIdentical)?.[candidate]) continue;
    const options = { proving: needsProof ? proving : undefined, tolerances: description.tolerances, verification };
    const { findings: replayed, ...checked } = await checkChangedCode(fuzzer, candidate, options);
    found.add(replayed);
    changedCode.set(candidate, checked);
  }

  const needsWorkload = needsTimingInputs && found.findings.counts.compared > 0;
  const exhaustiveCosts = complete?.costedCalls ?? [];
  const workload = needsWorkload ? await collectWorkload(fuzzer, found.unrefuted, request, exhaustiveCosts) : undefined;
  if (workload) found.add(workload.findings);

  const fixed = await searchFixes(fuzzer, found.unrefuted, request, verified?.verifications);
  for (const [candidate, { inputs }] of fixed) {
    const changed = changedCode.get(candidate);
    if (!changed) continue;
    found.add(await tryAroundFix(fuzzer, found.unrefuted, inputs));
    changedCode.set(candidate, await withLinesOfFix(fuzzer.context, candidate, changed, inputs));
  }

  const behaviours = await conclude(fuzzer, description, {
    findings: found.findings,
    exhaustiveCount,
    verifications: verified?.verifications,
    changedCode,
    fixed,
  });
  const callbacks = initial.candidates.map((candidate) => fuzzer.context.oracle.callbacksOf(candidate));
  return { behaviours, callbacks, timingInputs: workload?.timingInputs, costs: workload?.costs };
}

/**
 * Looks for an input on which a candidate behaves differently from the baseline, and tries to prove that there is none.
 * Throws `Unsupported` if the variants cannot be run.
 */
export function checkBehaviour(request: BehaviourRequest): Promise<BehaviourFindings> {
  return withContext(request, (context) => runPhases(context, request), request.budgetDivisor);
}
