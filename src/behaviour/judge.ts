import { isOrderly, type Flavour, type Outcome, type RunLimits } from '../engines/engine.js';
import { pointersCanEscape } from '../harness/plan.js';
import type { Variant } from '../harness/unit.js';
import type { Case } from './inputs/layout.js';
import type { Machines, Runner } from './machines.js';
import { Comparison, describeEnding, type Difference, type Judging } from './outcomes/differences.js';
import type { Pair } from './outcomes/matcher.js';
import type { SetAside } from './result.js';

export interface Finding extends Difference {
  flavour: Flavour;
}

/** What came of one input. */
export interface Judgement {
  subject: Case;
  /** The baseline's outcome in the first flavour. */
  baseline: Outcome;
  setAside?: Omit<SetAside, 'count'>;
  /** By variant. One with the aspect `termination` is only a suspicion: the candidate may just be slow. */
  findings: (Finding | undefined)[];
  isNovel: boolean;
  comparedWith: bigint[];
  /** The most steps that a variant took, if all of them ran to their end on plain memory. */
  timeableSteps?: number;
}

export interface Hearing extends RunLimits {
  /** The indices of the variants to hold against the baseline. */
  candidates: readonly number[];
  /** The cases are one run of calls that keeps its state. It ends at the first one that is set aside. */
  isRun?: boolean;
  /** The candidate's limit, in place of one that follows from the baseline's steps. */
  candidateSteps?: number;
}

/** A candidate may take this many times the baseline's steps, and some more, before it is suspected of not ending. */
const CANDIDATE_ALLOWANCE = { times: 100, more: 200_000, timesLimit: 4 };

function reasonToSetAside(outcome: Outcome): Judgement['setAside'] {
  if (isOrderly(outcome)) return undefined;
  const example = describeEnding(outcome);
  if (outcome.ending === 'rejected' || outcome.ending === 'asserted') return { reason: 'assumption', example };
  return {
    reason: outcome.ending === 'unfinished' || outcome.ending === 'too-big' ? 'too-long' : 'undefined',
    example,
  };
}

/** Decides, input by input, whether the baseline is defined and whether each candidate matches it, in every flavour. */
export class Judge {
  /** By variant: set when a run had something in it that cannot be compared. */
  readonly blindBecause = new Map<number, string>();
  private readonly bytesTellAll: boolean;

  constructor(
    readonly machines: Machines,
    private readonly judging: Judging,
    /** The first says where the baseline is defined. */
    public flavours: Flavour[],
  ) {
    const { plan } = judging.space;
    this.bytesTellAll = !pointersCanEscape(plan) && plan.globals.length === 0 && !plan.usesVolatile;
  }

  get leading(): Flavour {
    return this.flavours[0] as Flavour;
  }

  comparison(subject: Case, runners: Pair<Runner>, outcomes: Pair<Outcome>): Comparison {
    const [a, b] = runners;
    const variants = runners.map((runner) => this.judging.space.plan.variants[runner.variant] as Variant) as [
      Variant,
      Variant,
    ];
    const isOptimised = a.flavour === 'measured' || b.flavour === 'measured';
    return new Comparison(this.judging, {
      subject,
      variants,
      outcomes,
      isOptimised,
      sharesAddresses: this.shareImage(runners),
    });
  }

  differ(subject: Case, runners: Pair<Runner>, outcomes: Pair<Outcome>): Difference | undefined {
    const [a, b] = outcomes;
    // With an overlap, equal outcomes can still rest on a broken `restrict`.
    const endAlike = a.ending === b.ending && isOrderly(a) && !subject.input.overlap;
    if (endAlike && (this.bytesTellAll || this.shareImage(runners)) && a.fingerprint.equals(b.fingerprint))
      return undefined;
    const comparison = this.comparison(subject, runners, outcomes);
    const difference = comparison.find();
    const isCandidate = runners[0].variant !== runners[1].variant;
    if (comparison.blindBecause && isCandidate) this.blindBecause.set(runners[1].variant, comparison.blindBecause);
    return difference;
  }

  async hear(cases: readonly Case[], hearing: Hearing): Promise<Judgement[]> {
    const outcomes = await this.machines.run({ variant: 0, flavour: this.leading }, cases, hearing);
    const judgements = outcomes.map((baseline, index): Judgement => {
      const { isNovel, comparedWith } = baseline;
      return {
        subject: cases[index] as Case,
        baseline,
        setAside: reasonToSetAside(baseline),
        findings: [],
        isNovel,
        comparedWith,
      };
    });
    let open = keep(judgements, (each) => !each.setAside, hearing);
    this.noteBlindStubs(open, hearing);
    const baselines = new Map<Flavour, Map<Judgement, Outcome>>();
    for (const flavour of this.flavours) {
      if (flavour === 'measured') open = await this.settableIn(flavour, open, hearing);
      open = await this.hearFlavour(flavour, open, hearing, baselines);
    }
    await this.dropUnset(judgements, hearing, baselines);
    return hearing.isRun ? keep(judgements, (each) => !each.setAside, hearing) : judgements;
  }

  private shareImage([a, b]: Pair<Runner>): boolean {
    const { variants } = this.judging.space.plan;
    return a.flavour === b.flavour && variants[a.variant]?.unit === variants[b.variant]?.unit;
  }

  private noteBlindStubs(judgements: readonly Judgement[], { candidates }: Hearing): void {
    const { stubs } = this.judging.space.plan;
    if (!stubs.some((stub) => stub.blindBecause) || candidates.every((each) => this.blindBecause.has(each))) return;
    for (const event of judgements.flatMap(({ baseline }) => baseline.observe().events)) {
      const reason = event.kind === 'call' ? stubs[event.stub]?.blindBecause : undefined;
      if (reason) for (const candidate of candidates) this.blindBecause.set(candidate, reason);
    }
  }

  /** An optimiser may have removed a `static` variable, or changed its form, so that an input cannot set it. */
  private async settableIn(flavour: Flavour, judgements: Judgement[], hearing: Hearing): Promise<Judgement[]> {
    const { plan } = this.judging.space;
    const lacking = new Set<string>();
    for (const variant of [0, ...hearing.candidates]) {
      const machine = await this.machines.get({ variant, flavour });
      for (const { key, isSeeded } of plan.globals) if (isSeeded && !machine?.has(key)) lacking.add(key);
    }
    if (lacking.size === 0) return judgements;
    return keep(
      judgements,
      ({ subject }) => !subject.call.blocks.some(({ global }) => lacking.has(global ?? '')),
      hearing,
    );
  }

  /** Returns the inputs on which the next flavour can be tried: those where nothing went wrong. */
  private async hearFlavour(
    flavour: Flavour,
    given: Judgement[],
    hearing: Hearing,
    baselines: Map<Flavour, Map<Judgement, Outcome>>,
  ): Promise<Judgement[]> {
    const { machines } = this;
    const isLeading = flavour === this.leading;
    const mostSteps = given.reduce((most, each) => Math.max(most, each.baseline.steps, each.timeableSteps ?? 0), 0);
    const { times, more, timesLimit } = CANDIDATE_ALLOWANCE;
    const steps =
      flavour === 'measured' && isLeading
        ? hearing.steps
        : Math.min(timesLimit * hearing.steps, times * mostSteps + more);
    // Without seeded reads a polling loop never ends, so it is not waited for long.
    const baselineLimits = { steps: flavour === 'measured' ? steps : 20 * mostSteps + 1000 };
    const outcomes = isLeading
      ? given.map((each) => each.baseline)
      : await machines.run(
          { variant: 0, flavour },
          given.map((each) => each.subject),
          baselineLimits,
        );
    const baseline = new Map(given.map((each, index) => [each, outcomes[index] as Outcome]));
    baselines.set(flavour, baseline);
    const open = keep(given, (each) => isOrderly(baseline.get(each) as Outcome), hearing);
    const isTimingCheck = flavour === 'checked' || (isLeading && flavour === 'measured');
    if (isTimingCheck) for (const each of open) each.timeableSteps = (baseline.get(each) as Outcome).steps;
    if (!isTimingCheck && !isLeading)
      for (const each of given) if (!isOrderly(baseline.get(each) as Outcome)) each.timeableSteps = undefined;

    const failed = new Set<Judgement>();
    for (const variant of hearing.candidates) {
      const runners = [
        { variant: 0, flavour },
        { variant, flavour },
      ] as const;
      const runnable = keep(open, (each) => !isFailure(each.findings[variant]), hearing);
      const limits = {
        steps: (flavour === 'measured' ? undefined : hearing.candidateSteps) ?? steps,
        countsCoverage: hearing.countsCoverage && isLeading,
      };
      const results = await machines.run(
        runners[1],
        runnable.map((each) => each.subject),
        limits,
      );
      for (const [index, judgement] of runnable.entries()) {
        const outcome = results[index] as Outcome;
        judgement.isNovel ||= outcome.isNovel;
        if (outcome.comparedWith.length > 0)
          judgement.comparedWith = [...judgement.comparedWith, ...outcome.comparedWith];
        if (!isOrderly(outcome)) failed.add(judgement);
        else if (isTimingCheck) judgement.timeableSteps = Math.max(judgement.timeableSteps ?? 0, outcome.steps);
        if (outcome.ending === 'too-big') judgement.setAside = reasonToSetAside(outcome);
        if (judgement.findings[variant] && isOrderly(outcome)) continue;
        const difference = this.differ(judgement.subject, runners, [baseline.get(judgement) as Outcome, outcome]);
        // On plain memory a candidate may wait for ever for a value that the baseline does not look for.
        const isMoot = difference?.aspect === 'termination' && this.leading === 'traced' && !isLeading;
        if (difference && !isMoot) judgement.findings[variant] = { ...difference, flavour };
        if (difference && hearing.isRun) break;
      }
      for (const each of open) if (isFailure(each.findings[variant])) failed.add(each);
    }
    for (const each of failed) each.timeableSteps = undefined;
    return hearing.candidates.length > 1 ? open : keep(open, (each) => !failed.has(each), hearing);
  }

  /** A difference does not count where the baseline's own result rests on a variable that was never set. */
  private async dropUnset(
    judgements: Judgement[],
    hearing: Hearing,
    baselines: Map<Flavour, Map<Judgement, Outcome>>,
  ): Promise<void> {
    const [checked, measured] = [baselines.get('checked'), baselines.get('measured')];
    const disagrees = (judgement: Judgement, flavour: Flavour, other: Outcome | undefined): boolean => {
      const own = checked?.get(judgement);
      const runners = [
        { variant: 0, flavour: 'checked' },
        { variant: 0, flavour },
      ] as const;
      return (
        own !== undefined && other !== undefined && this.differ(judgement.subject, runners, [own, other]) !== undefined
      );
    };
    const hasDoubt = (each: Judgement): boolean => each.findings.some((finding) => finding && !isFailure(finding));
    const doubtful = judgements.filter((each) => hasDoubt(each) && disagrees(each, 'measured', measured?.get(each)));
    if (doubtful.length === 0) return;

    const zeroed = { variant: 0, flavour: 'zeroed' } as const;
    const rerun = hearing.isRun ? judgements.slice(0, judgements.indexOf(doubtful[0] as Judgement) + 1) : doubtful;
    const outcomes = (await this.machines.get(zeroed))
      ? await this.machines.run(
          zeroed,
          rerun.map((each) => each.subject),
          hearing,
        )
      : [];
    for (const [index, judgement] of rerun.entries()) {
      if (!doubtful.includes(judgement) || !disagrees(judgement, 'zeroed', outcomes[index])) continue;
      judgement.setAside = {
        reason: 'undefined',
        example: 'has undefined behaviour: it uses a variable that was never set',
      };
      judgement.findings = [];
      judgement.timeableSteps = undefined;
    }
  }
}

function isFailure(finding: Finding | undefined): boolean {
  return finding?.aspect === 'undefined' || finding?.aspect === 'crash' || finding?.aspect === 'termination';
}

/** A run cannot skip a call, so it ends where the first one would be left out. */
function keep(judgements: Judgement[], isKept: (judgement: Judgement) => boolean, { isRun }: Hearing): Judgement[] {
  if (!isRun) return judgements.filter(isKept);
  const end = judgements.findIndex((each) => !isKept(each));
  return end < 0 ? judgements : judgements.slice(0, end);
}
