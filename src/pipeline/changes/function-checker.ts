import type { Behaviour } from '../../equivalence/spec/result.js';
import { formatList, unique } from '../../support/text.js';
import type { Selection } from '../request.js';
import { unknownBecause } from '../stages/weakening.js';
import { Checker, type CheckOutcome } from './checker.js';
import { linkedWithDefiners, unsettledCallees } from './companions.js';
import { ProjectUnits } from './project-units.js';
import { isSame } from './result.js';
import type { ChangedFunction } from './unit-changes.js';
import { nameOf, UnitComparison, type FunctionPair, type FunctionSite } from './unit-comparison.js';

export interface LinkedOutcome extends CheckOutcome {
  /** The real paths of the other files whose functions ran in place of stubs. */
  linkedWith?: string[];
}

export const isOutOfTime = ({ cause }: Behaviour): boolean => cause?.kind === 'out-of-time';

/** Runs the comparisons that a verdict rests on, with other files linked in where their functions matter. */
export class FunctionChecker {
  private readonly changedSymbols: ReadonlySet<string>;

  constructor(
    private readonly project: ProjectUnits,
    private readonly checker: Checker,
    changed: readonly ChangedFunction[],
  ) {
    const sites = changed.flatMap(({ before, after }) => [before, after]);
    this.changedSymbols = new Set(sites.flatMap((site) => site?.declaration.symbol ?? []));
  }

  async byItself(sites: [FunctionSite, FunctionSite], constants: string[] = []): Promise<LinkedOutcome> {
    const selection: Selection = { kind: 'functions', names: sites.map(({ declaration }) => declaration.symbol) };
    const checkLinked = async (symbols: string[]): Promise<LinkedOutcome | undefined> => {
      const linked = await linkedWithDefiners(this.project, sites, symbols);
      const linkedWith = unique(linked?.flatMap(({ companions }) => companions.map(({ origin }) => origin.file)) ?? []);
      return linked && { ...(await this.checker.check(linked, selection)), linkedWith };
    };
    if (constants.length > 0) {
      const reason = `it reads ${formatList(constants)}, which has changed in a file that cannot be linked with it`;
      return (await checkLinked(constants)) ?? { behaviour: unknownBecause(reason) };
    }
    const alone = await this.checker.check(
      [
        { unit: sites[0].unit, companions: [] },
        { unit: sites[1].unit, companions: [] },
      ],
      selection,
    );
    if (isSame(alone.behaviour) || isOutOfTime(alone.behaviour)) return alone;
    const callees = unsettledCallees(sites, this.changedSymbols);
    const linked = await checkLinked(callees);
    if (!linked || linked.behaviour.verdict === 'unknown') return alone;
    // A difference in the calls is easier to read than what the callees make of it, unless they have changed too.
    const isPlain =
      linked.behaviour.verdict === alone.behaviour.verdict && !callees.some((each) => this.changedSymbols.has(each));
    return isPlain ? alone : { ...linked, build: alone.build ?? linked.build };
  }

  async inSequences(entries: readonly FunctionPair[], { units: [base, current] }: UnitComparison): Promise<Behaviour> {
    const sides = [
      { unit: base, companions: [] },
      { unit: current, companions: [] },
    ] as const;
    return (await this.checker.check(sides, { kind: 'api', names: entries.map(nameOf) })).behaviour;
  }
}
