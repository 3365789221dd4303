import pLimit from 'p-limit';
import { grouped } from '../system/words.js';
import type { Workspace } from '../system/workspace.js';
import { check, type Checked } from './checking.js';
import type { Comparer } from './comparing.js';
import type { Firmware, Piece } from './firmware.js';
import type { AdviceGoal } from './request.js';
import type { SizeChange } from './result.js';
import { textsWith, textWith, type Site, type Subject } from './sites.js';

/** A rewrite that keeps the behaviour, with what it does to the image by itself. */
export type Candidate = Exclude<Checked, string> & { site: Site; change: SizeChange };

export interface Setting {
  workspace: Workspace;
  firmware: Firmware;
  comparer: Comparer;
  pieces: ReadonlyMap<Subject, Piece>;
  goal: AdviceGoal;
  /** How many comparisons may run at once. Timing on the host needs a quiet machine. */
  comparisons: number;
  /** 0 once the time is up, or the user has asked to stop. */
  secondsLeft(): number;
}

/** Microcontrollers have far less RAM than flash. */
const WORTH_OF_RAM = 2;
/** A share of the flash. */
const SLIGHT = 0.002;
export const OUT_OF_TIME = 'the time ran out';

export const weightOf = ({ flash, ram }: SizeChange): number => flash + WORTH_OF_RAM * ram;
export const isSmaller = (change: SizeChange): boolean => weightOf(change) < 0 && change.ram <= 0;

function noGainText({ flash, ram }: SizeChange): string {
  const costs = [
    ...(flash > 0 ? [`${grouped(flash)} B of flash`] : []),
    ...(ram > 0 ? [`${grouped(ram)} B of RAM`] : []),
  ];
  return costs.length > 0 ? `it costs ${costs.join(' and ')}` : 'it saves nothing';
}

/** Takes rewrites through steps that cost more and more: one compile, a link, and a comparison. */
export class Trial {
  readonly dropped = new Map<Site, string>();
  /** What each that changes the code does to its own file. */
  readonly inOwnFile = new Map<Site, SizeChange>();
  private readonly checks = new Map<Site, Promise<Checked>>();
  private readonly changes = new Map<Site, Promise<SizeChange | string>>();

  constructor(readonly setting: Setting) {}

  /** Those that win by themselves. Compiling pauses at half of the time that is left, so that a short run has findings. */
  async winnersOf(sites: readonly Site[]): Promise<Candidate[]> {
    const { firmware, secondsLeft } = this.setting;
    const winners: Site[] = [];
    for (let waiting = sites; waiting.length > 0;) {
      const [pause, later] = [secondsLeft() / 2, new Set<Site>()];
      const promising = await this.keep(waiting, firmware.replay.runner.jobs + 1, 'Compiling', async (site) =>
        secondsLeft() < pause ? void later.add(site) : this.screen(site),
      );
      winners.push(...(await this.winnersAmong(promising.filter((site) => !later.has(site)))));
      waiting = [...later];
    }
    return this.candidatesOf(winners);
  }

  private async winnersAmong(promising: readonly Site[]): Promise<Site[]> {
    const { firmware, comparisons } = this.setting;
    const { jobs } = firmware.replay.runner;
    const measured = await this.keep(promising, jobs, 'Linking', (site) => this.measure(site));
    const changes = new Map(
      await Promise.all(measured.map(async (site) => [site, await this.changeOf(site)] as const)),
    );
    // If the time runs out, the best have had their turn.
    measured.sort((a, b) => weightOf(changes.get(a) as SizeChange) - weightOf(changes.get(b) as SizeChange));
    return this.keep(measured, comparisons, 'Checking', (site) => this.judge(site));
  }

  /** Those of them that keep the behaviour, whether or not they win. */
  async candidatesOf(sites: readonly Site[]): Promise<Candidate[]> {
    const candidates: Candidate[] = [];
    for (const site of sites) {
      if (!this.checks.has(site) && this.setting.secondsLeft() === 0) continue;
      const [change, checked] = [await this.changeOf(site), await this.checked(site)];
      if (typeof checked === 'string') this.dropped.set(site, checked);
      else if (typeof change !== 'string') candidates.push({ ...checked, site, change });
    }
    return candidates;
  }

  changeWith(sites: readonly Site[], isExact = false): Promise<SizeChange | string> {
    return this.setting.firmware.changeWith(
      textsWith(sites),
      sites.flatMap(({ hides }) => hides ?? []),
      isExact,
    );
  }

  /** Runs a step on each, which gives the reason to drop it, if there is one. */
  private async keep(
    sites: readonly Site[],
    width: number,
    verb: string,
    step: (site: Site) => Promise<string | undefined>,
  ): Promise<Site[]> {
    const { workspace, secondsLeft } = this.setting;
    const whenThereIsRoom = pLimit(width);
    const stepping = sites.map((site, index) =>
      whenThereIsRoom(async () => {
        workspace.progress(`${verb} rewrite ${index + 1} of ${sites.length}, at ${site.file}:${site.line}`);
        const reason = secondsLeft() === 0 ? OUT_OF_TIME : await step(site);
        if (reason !== undefined) this.dropped.set(site, reason);
      }),
    );
    await Promise.all(stepping);
    return sites.filter((site) => !this.dropped.has(site));
  }

  private isJudgedBySize({ host }: Site): boolean {
    return this.setting.goal === 'size' || !host;
  }

  private async screen(site: Site): Promise<string | undefined> {
    const { firmware, pieces } = this.setting;
    const before = pieces.get(site.subject) as Piece;
    const after = await firmware.pieceOf(site.subject.compile, textWith(site.subject, [site]));
    if (typeof after === 'string') return after;
    if (after.hash === before.hash) return 'the compiler makes the same code of it';
    const change = { flash: after.flash - before.flash, ram: after.ram - before.ram };
    this.inOwnFile.set(site, change);
    const needsLess = before.needed.some((name) => !after.needed.includes(name));
    // Where nothing collects garbage, or a struct lies on the stack, only the image or a run can tell.
    const isWorthALink = isSmaller(change) || needsLess || site.isAdviceOnly;
    return isWorthALink || !this.isJudgedBySize(site) ? undefined : noGainText(change);
  }

  private async measure(site: Site): Promise<string | undefined> {
    const change = await this.changeOf(site);
    if (typeof change === 'string') return change;
    return isSmaller(change) || !this.isJudgedBySize(site) ? undefined : noGainText(change);
  }

  private async judge(site: Site): Promise<string | undefined> {
    const checked = await this.checked(site);
    if (typeof checked === 'string') return checked;
    const { speed, unmeasuredBecause } = checked;
    if (this.isJudgedBySize(site) || speed?.verdict === 'faster') return undefined;
    return speed
      ? `it is ${speed.verdict === 'slower' ? 'slower' : 'not clearly faster'}`
      : `its speed is not known: ${unmeasuredBecause}`;
  }

  private changeOf(site: Site): Promise<SizeChange | string> {
    if (!this.changes.has(site)) this.changes.set(site, this.changeWith([site]));
    return this.changes.get(site) as Promise<SizeChange | string>;
  }

  private checked(site: Site): Promise<Checked> {
    const { comparer, firmware } = this.setting;
    const checking = (change: SizeChange | string): Promise<Checked> => {
      const isSlight =
        typeof change !== 'string' && !site.frees && -weightOf(change) < SLIGHT * firmware.baseline.flash;
      return check(comparer, site, { needsSpeed: !this.isJudgedBySize(site), isSlight });
    };
    if (!this.checks.has(site)) this.checks.set(site, this.changeOf(site).then(checking));
    return this.checks.get(site) as Promise<Checked>;
  }
}
