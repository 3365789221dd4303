import { memoized } from '../../system/memoized.js';
import { counted } from '../../system/words.js';
import type { Input } from '../inputs/cells.js';
import { canKeep } from '../inputs/generator.js';
import { layOut, type Case } from '../inputs/layout.js';
import type { Space } from '../inputs/space.js';
import type { Judgement } from '../judge.js';
import { PATIENT_STEP_LIMIT, type Search } from '../search.js';

/** Enough to take a 16-bit counter round, and an 8-bit one. */
const LONG_RUN = 66_000;
const MEDIUM_RUN = 600;
const SHORT_RUN = 40;
const RUN_EFFORT = { all: 40e6, long: 400e6 };
const LONG_RUN_BYTES = 24e6;

/** Only the first call sets globals, and only those that have no initial value to start from. */
function inRun(space: Space, input: Input, isFirst: boolean): Input {
  const isLeftAlone = (index: number): boolean => {
    const root = space.roots[index];
    return root?.kind === 'global' && (!isFirst || canKeep(root));
  };
  return { ...input, roots: input.roots.map((cell, index) => (isLeftAlone(index) ? undefined : cell)) };
}

export function casesOfRun(space: Space, run: readonly Input[]): Case[] {
  const later = memoized((input: Input) => layOut(space, inRun(space, input, false), false));
  return run.map((input, index) => (index === 0 ? layOut(space, inRun(space, input, true)) : later(input)));
}

/** The judgements up to the first call on which the baseline is undefined. */
export function hearRun(
  search: Search,
  run: readonly Input[],
  candidates: number[],
  countsCoverage = false,
): Promise<Judgement[]> {
  return search.judge.hear(casesOfRun(search.space, run), {
    steps: search.stepLimit,
    candidates,
    isRun: true,
    countsCoverage,
  });
}

async function testRun(search: Search, run: Input[]): Promise<number> {
  search.workspace.progress(`Testing a run of ${counted(run.length, 'call')}`);
  const judgements = await hearRun(search, run, search.open, true);
  search.tally.longestRun = Math.max(search.tally.longestRun, judgements.length);
  for (const candidate of search.open) {
    const last = judgements.findIndex((each) => each.findings[candidate]);
    if (last < 0) continue;
    let finding = judgements[last]?.findings[candidate];
    const inputs = run.slice(0, last + 1);
    const limits = {
      steps: search.stepLimit,
      candidateSteps: finding?.aspect === 'termination' ? PATIENT_STEP_LIMIT : undefined,
    };
    if (limits.candidateSteps) {
      const hearing = { ...limits, candidates: [candidate], isRun: true };
      finding = (await search.judge.hear(casesOfRun(search.space, inputs), hearing))[last]?.findings[candidate];
    }
    if (finding)
      search.witnesses.set(candidate, {
        inputs,
        finding,
        limits,
        isRun: true,
        isShrunk: finding.aspect === 'termination',
      });
  }
  return judgements.length;
}

/** Inputs on which the baseline is defined from its initial state. Small ones, since state tends to add them up. */
async function drawPool(search: Search): Promise<Input[]> {
  const { generator, space, corpus, random } = search;
  const count = Math.max(4, Math.min(96, Math.floor(5e6 / (search.effortOfOne + 1))));
  const drawn = Array.from(
    { length: count },
    () => generator.generate(random.pick(['tiny', 'modest', 'searching', 'searching'])) ?? [],
  );
  const inputs = [generator.generate('zero') ?? [], ...drawn, ...corpus.slice(0, count)].flat();
  const judgements = await search.hear(
    inputs.map((input) => inRun(space, input, true)),
    { candidates: [] },
  );
  return inputs.filter((_, index) => judgements[index]?.setAside === undefined);
}

/** Calls the variants again and again without resetting them, so that what they keep between calls shows. */
export async function tryRuns(search: Search): Promise<void> {
  const { plan } = search.space;
  const { random } = search;
  const hasUnseededState = plan.privateNames.length > 0 || plan.globals.some((global) => !global.isSeeded);
  if (
    plan.isProgram ||
    search.open.length === 0 ||
    !(hasUnseededState || plan.globals.some((global) => global.isObserved))
  )
    return;
  const pool = await drawPool(search);
  if (pool.length === 0) return;

  const mixed = (length: number, from: Input[]): Input[] => {
    let current = random.pick(from);
    const stickiness = random.pick([0, 0.5, 0.9]);
    return Array.from({ length }, () => (current = random.chance(stickiness) ? current : random.pick(from)));
  };
  const start = search.effort;
  let calls = 0;
  let lasting = pool.slice(0, 1);
  for (let round = 0; search.open.length > 0 && round < 200 && search.effort < start + RUN_EFFORT.all; round++) {
    const effortOfOne = calls === 0 ? search.effortOfOne : (search.effort - start) / calls;
    const length = Math.max(
      3,
      Math.min(round % 4 === 3 ? MEDIUM_RUN : SHORT_RUN, Math.floor(RUN_EFFORT.all / 4 / (effortOfOne + 1))),
    );
    const from = Array.from({ length: random.pick([1, 2, 4, pool.length]) }, () => random.pick(pool));
    const run = mixed(length, from);
    calls += length;
    if ((await testRun(search, run)) === MEDIUM_RUN && from.length > lasting.length) lasting = from;
  }
  if (!hasUnseededState) return;

  const bytes = Math.max(...lasting.map((input) => layOut(search.space, input).bytes));
  const length = Math.floor(
    Math.min(LONG_RUN, (RUN_EFFORT.long * calls) / (search.effort - start), LONG_RUN_BYTES / bytes),
  );
  if (length <= MEDIUM_RUN || search.open.length === 0) return;
  // A sum that overflows ends the run early, and zeros add up to nothing.
  if ((await testRun(search, mixed(length, lasting))) < length && search.open.length > 0)
    await testRun(search, mixed(length, pool.slice(0, 1)));
}
