import type { Engine, Flavour } from '../engines/engine.js';
import { keepsHiddenState, type Plan } from '../harness/plan.js';
import { findRegisters } from '../harness/registers.js';
import type { InputDescription } from '../source/input-options.js';
import { Random } from '../system/random.js';
import { unique } from '../system/words.js';
import type { Workspace } from '../system/workspace.js';
import { assumptionsOf } from './assumptions.js';
import { blindSpots } from './blind-spots.js';
import { explain } from './counterexample.js';
import { applyOptions } from './inputs/options.js';
import { spaceOf, type ProgramInput } from './inputs/space.js';
import { Judge } from './judge.js';
import { Machines } from './machines.js';
import { calibrate } from './phases/calibration.js';
import { CostLog, drawCosts, type CostSample } from './phases/costs.js';
import { runEveryInput } from './phases/exhaustive.js';
import { linesMissed, tryBoundaries, tryOverlaps, tryRandomInputs } from './phases/exploration.js';
import { tryLongCalls } from './phases/long-calls.js';
import { findStepLimit } from './phases/pilot.js';
import { tryRuns } from './phases/runs.js';
import { drawTimingInputs, type TimingInputs } from './phases/workload.js';
import type { Behaviour } from './result.js';
import { Search } from './search.js';

export interface BehaviourRequest {
  workspace: Workspace;
  plan: Plan;
  engine: Engine;
  description: InputDescription;
  seed: number;
  /** For whole programs, in place of generated arguments and input. */
  programInput?: ProgramInput;
  needsTimingInputs: Promise<boolean>;
}

export interface BehaviourFindings {
  /** One for each candidate. */
  behaviours: Behaviour[];
  /** For an engine that times by the clock. */
  timingInputs?: TimingInputs;
  /** From a simulator. */
  costs?: CostSample;
}

function whyNothingRan(search: Search): string {
  const baseline = search.space.plan.variants[0]?.label;
  const [commonest] = search.tally.setAside().sort((a, b) => b.count - a.count);
  if (!commonest) return 'no input could be made: its buffers come out too large; narrow their lengths with --input';
  if (commonest.example === 'breaks an assumption')
    return 'no input that was tried meets the assumptions; narrow the ranges with --input';
  if (commonest.reason === 'too-long')
    return `${baseline} did not finish on any input that was tried: it ${commonest.example}`;
  const fault = `it ${commonest.example}`.replace('it has undefined behaviour: ', '');
  return `${baseline} was undefined on every input that was tried: ${fault}`;
}

async function unreachedLines(search: Search, candidate: number): Promise<Behaviour['unreached']> {
  const lines = [...(await linesMissed(search, 0)), ...(await linesMissed(search, candidate))];
  return unique(lines.map(({ file }) => file)).map((file) => {
    const numbers = lines.filter((each) => each.file === file).map((each) => each.line);
    return { file, lines: unique(numbers).sort((a, b) => a - b) };
  });
}

async function verdictOn(
  search: Search,
  candidate: number,
  isComplete: boolean,
  assumptions: string[],
): Promise<Behaviour> {
  const { tally, judge, space } = search;
  const inputs = {
    run: tally.run,
    setAside: tally.setAside(),
    ...(tally.longestRun > 0 && { longestRun: tally.longestRun }),
  };
  const common = { inputs, assumptions, unreached: [] };
  const witness = search.witnesses.get(candidate);
  if (witness) {
    const counterexample = await explain(search, candidate, witness);
    if (counterexample) return { verdict: 'differs', ...common, counterexample };
    return {
      verdict: 'unknown',
      reason: 'the two differed once and not when replayed, so the code is not deterministic',
      ...common,
    };
  }
  const reason = tally.run === 0 ? whyNothingRan(search) : judge.blindBecause.get(candidate);
  if (reason) return { verdict: 'unknown', reason, ...common };
  if (isComplete && !keepsHiddenState(space.plan) && judge.leading !== 'measured')
    return { verdict: 'exhaustive', ...common, inputs: { ...inputs, distinct: tally.enumerated } };
  return { verdict: 'tested', ...common, unreached: await unreachedLines(search, candidate) };
}

async function hunt(search: Search, everyCost: CostLog): Promise<{ isComplete: boolean }> {
  await findStepLimit(search);
  if (search.judge.leading !== 'measured') await calibrate(search);
  const isComplete = await runEveryInput(search, (judgements) => {
    everyCost.add(judgements);
    search.tally.enumerated += judgements.filter(({ setAside }) => !setAside).length;
  });
  const hasPointers = search.space.roots.some((root) => root.element.holdsPointer);
  // Interrupts may be on or off at the start, and inline assembly may care.
  if (isComplete && !hasPointers && !search.space.plan.usesInlineAssembly) {
    await tryRuns(search);
    return { isComplete };
  }
  if (search.space.isOneInput) {
    await search.test([search.generator.generate('zero') ?? []].flat());
  } else {
    await tryBoundaries(search);
    await tryRandomInputs(search);
  }
  await tryRuns(search);
  await tryLongCalls(search);
  await tryOverlaps(search);
  return { isComplete };
}

/** Looks for an input on which a candidate does not do what the baseline does. Throws `Unsupported` if none can be run. */
export async function checkBehaviour(request: BehaviourRequest): Promise<BehaviourFindings> {
  const { workspace, plan, description } = request;
  const machines = new Machines(request.engine, plan.variants);
  try {
    const wanted: Flavour[] = ['traced', 'checked', 'measured'];
    const space = spaceOf(plan, description.noAlias, request.programInput);
    const [available] = await Promise.all([
      Promise.all(wanted.map((flavour) => machines.have(flavour))),
      applyOptions(workspace, space, description),
    ]);
    const judge = new Judge(
      machines,
      { space, tolerances: description.tolerances },
      wanted.filter((_, index) => available[index]),
    );
    const search = new Search(workspace, space, judge, new Random(request.seed));
    const needsTimingInputs = await request.needsTimingInputs;
    const { timer } = request.engine;
    if (needsTimingInputs) timer?.prepare();
    const everyCost = new CostLog(space);
    const { isComplete } = await hunt(search, everyCost);
    const isMeasured = needsTimingInputs && search.tally.run > 0;
    const timingInputs = isMeasured && timer ? await drawTimingInputs(search) : undefined;
    const isWeighted = description.inputs.some(({ choices }) => choices.some((choice) => choice.weight !== undefined));
    const coversAll =
      isComplete &&
      !isWeighted &&
      !keepsHiddenState(plan) &&
      search.witnesses.size === 0 &&
      everyCost.trials.length > 0;
    const drawCost = async (): Promise<CostSample | undefined> =>
      coversAll ? everyCost.sample(everyCost.trials.length > 1 ? 'on every input' : '') : drawCosts(search);
    const costs = isMeasured && !timer ? await drawCost() : undefined;
    if (search.witnesses.size > 0 && plan.usesVolatile) space.registers = await findRegisters(workspace, plan.units);

    const assumptions = [...assumptionsOf(space, description), ...blindSpots(search)];
    if (judge.leading === 'measured')
      assumptions.push('there is no undefined behaviour: with checks for it, the code ran too long');
    const behaviours: Behaviour[] = [];
    for (const candidate of search.candidates)
      behaviours.push(await verdictOn(search, candidate, isComplete, assumptions));
    return { behaviours, timingInputs, costs };
  } finally {
    await machines.close();
  }
}
