/*
 * Verification conditions for one unwinding bound. Both variants are executed symbolically on the same inputs, and
 * their results are combined into conditions on those inputs, which the solver then tries to satisfy.
 *
 * An input is covered if it meets the assumptions, the baseline has no undefined behaviour (UB) on it, and neither
 * variant exceeds the bound or reaches an unsupported construct. Only covered inputs are compared. So that no input is
 * dropped silently, each other reason for leaving one out has a condition of its own: `exceedsBound`,
 * `reachesUnsupported` and `baselineHasUb`.
 */

import type { Tolerance } from '../../c/text/input-options.js';
import { Unsupported } from '../../support/errors.js';
import { memoize, once } from '../../support/memoize.js';
import type { CaseSplit } from '../smt/solving/portfolio-solver.js';
import { all, and, any, not, or } from '../smt/terms/algebra.js';
import { unsignedRange } from '../smt/terms/intervals.js';
import type { Term } from '../smt/terms/node.js';
import { substituteTerms } from '../smt/terms/substitute.js';
import { coneOf, constant, FALSE, isLeaf, termCount, withTermLimit } from '../smt/terms/term.js';
import { unmatchedFunctionCalls } from './execution/abstract-calls.js';
import { requireSameUnorderedEvents } from './execution/evaluation-order.js';
import { executeSymbolically, type ExecutionLimits } from './execution/executor.js';
import { ModuleConstants } from './execution/module-constants.js';
import { ExecutionLimitExceeded, type SymbolicRun } from './execution/symbolic-run.js';
import { SymbolicInputs, type InputSpecification } from './inputs/symbolic-inputs.js';
import type { IrModule } from './ir/module.js';
import { outputDifferences } from './outputs/differences.js';
import type { VariantPair } from './outputs/memory-comparator.js';
import { movedPointerLoads } from './outputs/points.js';

export interface ProofProblem extends InputSpecification {
  tolerances: readonly Tolerance[];
}

const MAX_TERMS = 400_000;
const MAX_SPLIT_CASES = 257n;
const MAX_EXITS_EXAMINED = 6;
/** A loop that was unrolled in the source handles several elements in each iteration. */
const MAX_ELEMENTS_PER_ITERATION = 16;

const anyOf = (conditions: readonly { when: Term }[]): Term => any(conditions.map(({ when }) => when));

/**
 * A synchronisation point or an exposure changes only the input areas that exist by then, and an area is made when it is
 * first used. So code with those is executed again until no new area appears.
 */
function executeBoth(problem: ProofProblem, inputs: SymbolicInputs, limits: ExecutionLimits): VariantPair<SymbolicRun> {
  const constantsOf = memoize((module: IrModule) => new ModuleConstants(module, inputs));
  for (;;) {
    const { size: areaCount } = inputs.heap.areas;
    const { size: exposedCount } = inputs.partlyExposed;
    const runs = problem.sides.map(({ module, variant }) =>
      executeSymbolically(constantsOf(module), variant, limits),
    ) as [SymbolicRun, SymbolicRun];
    const changesAreas = runs.some(({ points, exposures }) => points.length + exposures.length > 0);
    const hasNewAreas = changesAreas && inputs.heap.areas.size > areaCount;
    if (!hasNewAreas && inputs.partlyExposed.size === exposedCount) return runs;
  }
}

/** The symbolic runs of both variants up to one unwinding bound. Each term is a condition on the inputs. */
export class VerificationConditions {
  readonly inputs: SymbolicInputs;
  readonly runs: VariantPair<SymbolicRun>;
  readonly assumed: Term;
  /** The input meets the assumptions, the baseline has no UB on it, and both variants were executed to the end. */
  readonly isCovered: Term;
  readonly exceedsBound: Term;
  readonly onlyCandidateExceedsBound: Term;
  readonly reachesUnsupported: Term;
  readonly baselineHasUb: Term;
  readonly candidateHasUb: Term;
  readonly differs: Term;
  readonly cases = once(() => this.findCaseSplit());

  /** Throws `Unsupported` if the code cannot be executed symbolically. */
  constructor(
    problem: ProofProblem,
    readonly limits: ExecutionLimits,
    mayAlias: boolean,
  ) {
    this.inputs = new SymbolicInputs(problem, mayAlias);
    const [baseline, candidate] = executeBoth(problem, this.inputs, limits);
    candidate.unsupported.push(
      ...movedPointerLoads([baseline, candidate]),
      ...unmatchedFunctionCalls(baseline, candidate),
    );
    this.runs = [baseline, candidate];
    requireSameUnorderedEvents(baseline, candidate);
    const differences = any(outputDifferences(this.runs, problem, this.inputs));
    const baselineUnsupported = anyOf(baseline.unsupported);
    const candidateUnsupported = anyOf(candidate.unsupported);
    const roots = [
      differences,
      baselineUnsupported,
      candidateUnsupported,
      baseline.hitUnwindingBound,
      candidate.hitUnwindingBound,
      baseline.hasUb,
      candidate.hasUb,
    ];
    const assumed = this.inputs.assumed(roots);
    this.assumed = assumed;
    const isDefined = all([assumed, not(baseline.hitUnwindingBound), not(baselineUnsupported), not(baseline.hasUb)]);
    const baselineUb = new Set(baseline.ubConditions.map(({ when }) => when));
    const candidateUb = anyOf(candidate.ubConditions.filter(({ when }) => !baselineUb.has(when)));

    this.isCovered = all([isDefined, not(candidate.hitUnwindingBound), not(candidateUnsupported)]);
    this.onlyCandidateExceedsBound = and(isDefined, candidate.hitUnwindingBound);
    const baselineGoesOn = and(assumed, or(baseline.hitUnwindingBound, baseline.tookLastTurn));
    this.exceedsBound = or(baselineGoesOn, this.onlyCandidateExceedsBound);
    this.reachesUnsupported = or(and(assumed, baselineUnsupported), and(isDefined, candidateUnsupported));
    this.baselineHasUb = all([
      assumed,
      not(baseline.hitUnwindingBound),
      anyOf(baseline.ubConditions.filter(({ fault }) => fault !== undefined)),
    ]);
    this.candidateHasUb = and(this.isCovered, candidateUb);
    this.differs = all([this.isCovered, not(candidateUb), differences]);
  }

  /**
   * Whether aliasing between pointers could matter. It cannot if the objects are only read, and their pointers are
   * neither compared nor passed as `restrict`, since disjoint objects can hold the same values.
   */
  get needsAliasing(): boolean {
    const objects = this.inputs.aliasPairs.flatMap(({ guest, host }) => [guest.object, host.object]);
    const isAffected = ({ dependsOnAliasing, written }: SymbolicRun): boolean =>
      objects.some((object) => dependsOnAliasing || written.has(object));
    return this.runs.some(isAffected);
  }

  get hasGuessed(): boolean {
    return this.runs.some((run) => run.hasGuessed);
  }

  /** The baseline has UB, and the candidate is executed to its end without any. */
  onlyBaselineHasUb(): Term {
    const [baseline, candidate] = this.runs;
    const candidateUb = new Set(candidate.ubConditions.map(({ when }) => when));
    const own = baseline.ubConditions.filter(({ when, fault }) => fault !== undefined && !candidateUb.has(when));
    const isCut = [baseline, candidate].flatMap((run) => [run.hitUnwindingBound, anyOf(run.unsupported)]);
    return all([this.assumed, anyOf(own), not(candidate.hasUb), not(any(isCut))]);
  }

  /**
   * Looks for a length to split cases on. Once it is fixed, loops over it become straight-line code, and sums in any
   * order become one term.
   */
  private findCaseSplit(): CaseSplit | undefined {
    const [baseline, candidate] = this.runs;
    const hitUnwindingBound = or(baseline.hitUnwindingBound, candidate.hitUnwindingBound);
    const exits = baseline.loopExitConditions.slice(0, MAX_EXITS_EXAMINED);
    const leaves = coneOf(exits, isLeaf).filter((term) => isLeaf(term) && term.width > 1);
    for (const variable of leaves.slice(0, MAX_EXITS_EXAMINED)) {
      const { low, high } = unsignedRange(variable);
      const staysWithinBound = (value: bigint): boolean =>
        substituteTerms(hitUnwindingBound, new Map([[variable, constant(value, variable.width)]])) === FALSE;
      const beyond = low + BigInt(MAX_ELEMENTS_PER_ITERATION * (this.limits.bound + 2));
      if (high - low >= MAX_SPLIT_CASES && (beyond > high || staysWithinBound(beyond))) continue;
      const values: bigint[] = [];
      for (let value = low; value <= high && value < beyond && staysWithinBound(value); value++) values.push(value);
      if (values.length > 1) return { variable, values, premise: this.isCovered };
    }
    return undefined;
  }
}

/** Builds the conditions for one bound: one set for disjoint pointers and, if it matters, one that allows aliasing. */
export function buildVerificationConditions(problem: ProofProblem, limits: ExecutionLimits): VerificationConditions[] {
  const build = (mayAlias: boolean): VerificationConditions => {
    const maxTerms = termCount() + MAX_TERMS;
    const check = (): void => {
      if (termCount() > maxTerms || performance.now() > limits.deadline) throw new ExecutionLimitExceeded();
    };
    return withTermLimit(check, () => new VerificationConditions(problem, limits, mayAlias));
  };
  try {
    const disjoint = build(false);
    return disjoint.needsAliasing ? [disjoint, build(true)] : [disjoint];
  } catch (error) {
    if (error instanceof RangeError) throw new Unsupported('the code or its data is nested too deeply');
    throw error;
  }
}
