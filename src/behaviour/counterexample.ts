import { quote } from 'shlex';
import { isOrderly, type Flavour, type Outcome } from '../engines/engine.js';
import type { Stub } from '../harness/stubs.js';
import type { Variant } from '../harness/unit.js';
import { CallText } from './call-text.js';
import type { Input } from './inputs/cells.js';
import { layOut, type Case } from './inputs/layout.js';
import type { Finding, Hearing } from './judge.js';
import type { Pair } from './outcomes/matcher.js';
import { casesOfRun } from './phases/runs.js';
import type { Counterexample } from './result.js';
import type { Search, Witness } from './search.js';
import { shrinkInput, shrinkRun } from './shrink.js';

const MOST_EARLIER_CALLS_SHOWN = 40;

function casesOf(search: Search, witness: Witness): Case[] {
  return witness.isRun
    ? casesOfRun(search.space, witness.inputs)
    : witness.inputs.map((input) => layOut(search.space, input));
}

async function shrunk(search: Search, candidate: number, witness: Witness): Promise<Input[]> {
  if (witness.isShrunk) return witness.inputs;
  const { space, judge } = search;
  const hearing: Hearing = { ...witness.limits, candidates: [candidate] };
  // A fault must not shrink into a mere suspicion of being slow.
  const fails = ({ findings }: { findings: (Finding | undefined)[] }): boolean =>
    (findings[candidate]?.aspect ?? 'termination') !== 'termination';
  if (!witness.isRun) {
    const firstFailing = async (inputs: Input[]): Promise<number> =>
      (await search.hear(inputs, hearing)).findIndex(fails);
    return [await shrinkInput(space, judge.machines, witness.inputs[0] as Input, firstFailing)];
  }
  return shrinkRun(space, judge.machines, witness.inputs, async (run) => {
    const last = (await judge.hear(casesOfRun(space, run), { ...hearing, isRun: true })).findIndex(fails);
    return last < 0 ? undefined : run.slice(0, last + 1);
  });
}

async function lastOutcomes(
  search: Search,
  candidate: number,
  cases: Case[],
  flavour: Flavour,
  steps: number,
): Promise<Pair<Outcome>> {
  const last = async (variant: number): Promise<Outcome> =>
    (await search.judge.machines.run({ variant, flavour }, cases, { steps })).at(-1) as Outcome;
  return [await last(0), await last(candidate)];
}

function earlierCalls(cases: Case[], text: (subject: Case) => CallText): Counterexample['earlierCalls'] {
  const calls: Counterexample['earlierCalls'] = [];
  const spelled = new Map<Case, string>();
  for (const subject of cases.slice(0, -1)) {
    if (!spelled.has(subject)) spelled.set(subject, text(subject).inline().arguments());
    const [last, values] = [calls.at(-1), spelled.get(subject) as string];
    if (last?.arguments === values) last.times++;
    else calls.push({ arguments: values, times: 1 });
  }
  if (calls.length <= MOST_EARLIER_CALLS_SHOWN) return calls;
  const hidden = calls.splice(MOST_EARLIER_CALLS_SHOWN).reduce((total, each) => total + each.times, 0);
  return [...calls, { arguments: '...', times: hidden }];
}

function notesOn(search: Search, subject: Case): string[] {
  const { input } = subject;
  const notes = input.overlap
    ? ['It takes an overlap to show this. If your callers never pass one, say so with --no-alias.']
    : [];
  for (const [index, root] of search.space.roots.entries()) {
    const isTable = root.kind === 'global' && root.element.kind === 'array' && root.global.initial?.some(Boolean);
    if (isTable && input.roots[index])
      notes.push(
        `It takes other values in ${root.name} than its initial ones. If nothing changes it, declare it const.`,
      );
  }
  return notes;
}

/** Shrinks a witness, replays it, and writes it as C. Gives nothing if it does not happen again. */
export async function explain(search: Search, candidate: number, found: Witness): Promise<Counterexample | undefined> {
  const { space, judge } = search;
  search.workspace.progress('Shrinking a counterexample');
  const witness = { ...found, inputs: await shrunk(search, candidate, found) };
  const cases = casesOf(search, witness);
  const subject = cases.at(-1) as Case;
  const hearing = { ...witness.limits, candidates: [candidate], isRun: witness.isRun };
  // One that was confirmed with patience has just been replayed.
  const finding = found.isShrunk
    ? found.finding
    : (await judge.hear(cases, hearing))[cases.length - 1]?.findings[candidate];
  if (!finding) return undefined;

  const { steps } = witness.limits;
  const shown = await lastOutcomes(search, candidate, cases, finding.flavour, Math.min(steps, search.stepLimit));
  const observations = shown.map((outcome) => outcome.observe());
  const callCount = (stub: Stub): number =>
    Math.max(
      ...observations.map(
        ({ events }) => events.filter((event) => event.kind === 'call' && event.stub === stub.id).length,
      ),
    );
  const notes = notesOn(search, subject);
  let showsInMeasuredBuild = finding.flavour === 'measured';
  if (finding.flavour === 'measured' && judge.leading !== 'measured') {
    notes.push(
      'Only the optimised build shows this. Look for undefined behaviour that sanitizers miss, such as type punning, or for a flag such as -ffast-math.',
    );
  } else if (finding.flavour === 'checked') {
    const runners = [
      { variant: 0, flavour: 'measured' },
      { variant: candidate, flavour: 'measured' },
    ] as const;
    const measured = await lastOutcomes(search, candidate, cases, 'measured', Math.min(steps, search.stepLimit));
    showsInMeasuredBuild = !measured.every(isOrderly) || judge.differ(subject, runners, measured) !== undefined;
    if (!showsInMeasuredBuild)
      notes.push('With your flags the two happen to agree on this input today. Another compiler or level need not.');
  } else showsInMeasuredBuild ||= finding.aspect === 'volatile';

  const text = (each: Case): CallText =>
    new CallText(space, each, (space.plan.variants[0] as Variant).unit.recipe.language);
  const call = text(subject);
  const first =
    cases.length > 1
      ? text(cases[0] as Case)
          .inline()
          .setup(() => 0)
      : [];
  const { isProgram } = space.plan;
  return {
    inputs: call.inputs(),
    onlyWhenAliased: subject.input.overlap !== undefined,
    aspect: finding.aspect,
    setup: [...first, ...(isProgram ? call.inline() : call).setup(callCount)],
    arguments: isProgram ? call.commandLine().map(quote).join(' ') : call.arguments(),
    earlierCalls: earlierCalls(cases, text),
    baseline: finding.outcomes[0],
    candidate: finding.outcomes[1],
    showsInMeasuredBuild,
    notes,
  };
}
