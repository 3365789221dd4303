/*
 * Gives a changed function its verdict. It is first compared by itself, on any input. If that finds no "same", the rest
 * of its file is asked: the verdicts of its callees, the callers of a `static` function, and sequences of calls from the
 * initial state. A difference may be one that the program cannot show, and a gap may be closed elsewhere.
 */

import type { Behaviour, Counterexample } from '../../equivalence/spec/result.js';
import { describeBehaviour } from '../../equivalence/spec/wording/behaviour.js';
import { distinctBy, formatList, unique } from '../../support/text.js';
import { isWeaker, lacksOnlyEvidence, unknownBecause } from '../stages/weakening.js';
import { callersOf, changedCalleesOf, entriesUsing, isPrivate, movedStateOf, staticsOf } from './callers.js';
import { editedCalleesOf, functionsHolding } from './composition.js';
import { FunctionChecker, isOutOfTime, type LinkedOutcome } from './function-checker.js';
import { isInDoubt, isSame, type Reachability } from './result.js';
import type { ChangedFunction } from './unit-changes.js';
import { nameOf, siteOf, UnitComparison, type FunctionPair, type FunctionSite } from './unit-comparison.js';

export interface FunctionVerdict extends LinkedOutcome {
  /** The verdict covers only what these callers do with it. */
  judgedBy?: string[];
  onOtherInputs?: Counterexample;
  /** Its own source is as it was, and the verdict is that of these edited functions, which it calls. */
  followsFrom?: string[];
  /** Its state has another form, and the verdict is that of sequences of calls of these functions. */
  judgedInSequences?: string[];
  reachability?: Reachability;
}

const MAX_CALLERS = 8;
const MAX_CALLER_DEPTH = 4;

const weakest = (behaviours: Behaviour[]): Behaviour => behaviours.reduce((a, b) => (isWeaker(b, a) ? b : a));

/**
 * A known difference is excused only by a verdict that covers all inputs, or by tests of a caller that has nothing to
 * hide one but its private state. Other tests may just have missed the input.
 */
function rulesOutDifference({ verdict, obstacle }: Behaviour): boolean {
  if (verdict === 'identical' || verdict === 'proved' || verdict === 'exhaustive') return true;
  return verdict === 'tested' && obstacle?.kind === 'unconfirmed' && obstacle.hiddenState.length > 0;
}

export class FunctionVerdicts {
  constructor(
    private readonly checks: FunctionChecker,
    private readonly changed: readonly ChangedFunction[],
  ) {}

  async of(pair: ChangedFunction): Promise<FunctionVerdict> {
    const verdict = await this.judge(pair);
    if (!isSame(verdict.behaviour) || rulesOutDifference(verdict.behaviour)) return verdict;
    // That its tests have run a callee's changed lines does not mean that they have met the difference there.
    for (const callee of changedCalleesOf(pair, this.changed)) {
      const { behaviour, reachability } = await this.judge(callee);
      if (behaviour.verdict !== 'differs' || isInDoubt(reachability)) continue;
      const description = `it calls ${nameOf(callee)}, which differs, and no test has shown whether that matters here`;
      return { build: verdict.build, behaviour: unknownBecause({ kind: 'incomparable', description }) };
    }
    return verdict;
  }

  /** `callees` are the functions that this one is judged for, the first of them first. */
  private async judge(pair: ChangedFunction, callees: readonly FunctionPair[] = []): Promise<FunctionVerdict> {
    const { before, after, comparison } = pair;
    const own: FunctionVerdict =
      before && after
        ? await this.checks.byItself([before, after], pair.constants)
        : { behaviour: unknownBecause('only one version has it') };
    if (isSame(own.behaviour) || !comparison) return own;
    const composed = !pair.constants && (await this.byCallees(own.behaviour, pair, comparison));
    if (composed) return { ...composed, build: own.build };
    if (isOutOfTime(own.behaviour)) return own;
    const moved = movedStateOf(pair, comparison);
    if (moved.length > 0 && !own.behaviour.assumed.some(({ kind }) => kind === 'renamed-static'))
      return this.withMovedState(own, moved, comparison);
    const excused = await this.withCalleesExcused(own, pair);
    if (excused) return excused;
    if ([before, after].every((site) => !site || isPrivate(site)))
      return this.byCallers(own, pair, comparison, callees);
    return this.fromInitialState(own, pair, comparison);
  }

  private async byCallees(
    own: Behaviour,
    pair: FunctionPair,
    comparison: UnitComparison,
  ): Promise<FunctionVerdict | undefined> {
    const callees = editedCalleesOf(comparison, pair);
    // Where no source has changed, a difference that comes and goes is due to undefined behaviour in both.
    const isFluke = own.cause?.kind === 'nondeterministic' && callees?.length === 0;
    if (!callees || !(lacksOnlyEvidence(own) || isFluke)) return undefined;
    const behaviours: Behaviour[] = [];
    for (const { before, after } of callees) {
      const { behaviour } = await this.checks.byItself([before, after] as [FunctionSite, FunctionSite]);
      if (!isSame(behaviour)) return undefined;
      behaviours.push(behaviour);
    }
    const {
      verdict = 'proved',
      inputs,
      proof,
      obstacle,
      unreached = [],
    } = behaviours.length > 0 ? weakest(behaviours) : {};
    const assumed = distinctBy(
      behaviours.flatMap((each) => each.assumed),
      (each) => JSON.stringify(each),
    );
    // The caller's machine code does differ, and none of its own inputs were enumerated.
    const inherited = verdict === 'identical' || verdict === 'exhaustive' ? 'proved' : verdict;
    const behaviour = describeBehaviour({ verdict: inherited, inputs, proof, obstacle, unreached, assumed });
    return { behaviour, followsFrom: callees.map(nameOf) };
  }

  /** A line that this caller cannot reach, such as a new test for null, is no gap if its own function is the same. */
  private async withCalleesExcused(own: FunctionVerdict, pair: FunctionPair): Promise<FunctionVerdict | undefined> {
    const { cause, inputs, assumed, unreached, obstacle, fixes } = own.behaviour;
    const holders = cause && 'lines' in cause && functionsHolding(cause.lines, changedCalleesOf(pair, this.changed));
    if (!holders) return undefined;
    for (const { before, after, constants } of holders) {
      const { behaviour } = await this.checks.byItself([before, after] as [FunctionSite, FunctionSite], constants);
      if (!isSame(behaviour)) return undefined;
    }
    return { ...own, behaviour: describeBehaviour({ verdict: 'tested', inputs, assumed, unreached, obstacle, fixes }) };
  }

  private async byCallers(
    own: FunctionVerdict,
    pair: FunctionPair,
    comparison: UnitComparison,
    callees: readonly FunctionPair[],
  ): Promise<FunctionVerdict> {
    const callers = callersOf(comparison, pair);
    const isRecursive = callers.some((caller) => callees.some((each) => siteOf(each) === siteOf(caller)));
    if (callers.length === 0 || callers.length > MAX_CALLERS || callees.length >= MAX_CALLER_DEPTH || isRecursive)
      return own;
    const differs = own.behaviour.verdict === 'differs';
    const verdicts: FunctionVerdict[] = [];
    for (const caller of callers) {
      const verdict = await this.judge({ ...caller, comparison }, [...callees, pair]);
      const { behaviour, reachability } = verdict;
      if (behaviour.verdict === 'differs' && !isInDoubt(reachability)) {
        const through: Reachability = { kind: 'through-caller', caller: nameOf(caller) };
        return { ...own, reachability: through };
      }
      // The other callers could no longer change the verdict.
      if (behaviour.verdict === 'unknown') return own;
      verdicts.push(verdict);
    }
    const behaviours = verdicts.map(({ behaviour }) => behaviour);
    const names = unique(verdicts.flatMap(({ judgedBy }, index) => judgedBy ?? nameOf(callers[index] as FunctionPair)));
    if (behaviours.every(differs ? rulesOutDifference : isSame)) {
      const fixes = behaviours.some((each) => each.fixes) ? own.behaviour.fixes : undefined;
      const behaviour = { ...weakest(behaviours), fixes };
      return { ...own, behaviour, judgedBy: names, onOtherInputs: own.behaviour.counterexample };
    }
    if (!differs) return own;
    const inherited = verdicts.find(({ reachability }) => reachability)?.reachability;
    return { ...own, reachability: inherited ?? { kind: 'callers-did-not-show', callers: names } };
  }

  /** No single call can be compared where the state has another form, as after globals have moved into a struct. */
  private async withMovedState(
    { build }: FunctionVerdict,
    variables: string[],
    comparison: UnitComparison,
  ): Promise<FunctionVerdict> {
    const entries = entriesUsing(comparison, variables);
    const behaviour = entries && (await this.checks.inSequences(entries, comparison));
    if (behaviour && behaviour.verdict !== 'unknown')
      return { build, behaviour, judgedInSequences: entries.map(nameOf) };
    const description = `only one version has each of ${formatList(variables)}, which may hold the same state in another form`;
    return { build, behaviour: unknownBecause({ kind: 'incomparable', description }) };
  }

  private async fromInitialState(
    own: FunctionVerdict,
    pair: FunctionPair,
    comparison: UnitComparison,
  ): Promise<FunctionVerdict> {
    const inputs = Object.keys(own.behaviour.counterexample?.inputs ?? {});
    const variables = staticsOf(siteOf(pair)).filter((name) => inputs.includes(name));
    const entries = variables.length > 0 ? entriesUsing(comparison, variables) : undefined;
    if (!entries) return own;
    const behaviour = await this.checks.inSequences(entries, comparison);
    if (
      isSame(behaviour) ||
      ['change-not-run', 'condition-one-sided', 'unconfirmed-difference'].includes(behaviour.cause?.kind ?? '')
    )
      return { ...own, reachability: { kind: 'state-not-reached', variables } };
    const { counterexample } = behaviour;
    const endsInIt = counterexample?.arguments.startsWith(`${nameOf(pair)}(`);
    return endsInIt
      ? { ...own, behaviour: { ...own.behaviour, counterexample }, reachability: { kind: 'from-initial-state' } }
      : own;
  }
}
