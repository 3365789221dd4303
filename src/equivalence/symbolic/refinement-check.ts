/*
 * Refinement checking, as in translation validation. The candidate refines the baseline if, on every covered input, it
 * has no undefined behaviour (UB) and the same outputs. That holds when three conditions are unsatisfiable: the outputs
 * differ, the candidate has UB, and an unsupported construct is reached.
 *
 * A model from the solver is never trusted by itself. It is turned into a concrete input and replayed on the compiled
 * code, and only a difference seen there refutes the candidate. A model that replay does not confirm leaves the
 * candidate unproved.
 */

import type { Variant } from '../../execution/harness/unit.js';
import type { PortfolioSolver } from '../smt/solving/portfolio-solver.js';
import { all, and } from '../smt/terms/algebra.js';
import type { Model } from '../smt/terms/model.js';
import type { Term } from '../smt/terms/node.js';
import { coneOf, isLeaf } from '../smt/terms/term.js';
import type { UnconfirmedCounterexample } from '../spec/causes.js';
import type { TestInput } from '../spec/inputs/test-input.js';
import type { ProofRequest, Unproved } from '../spec/prover.js';
import type { UnsupportedCondition } from './execution/symbolic-run.js';
import { concretizeInput } from './inputs/concretize.js';
import type { VerificationConditions } from './verification-conditions.js';

export type RefinementResult = { kind: 'holds' } | { kind: 'refuted' } | Unproved;

interface ReplayResult {
  differs: boolean;
  input?: TestInput;
  model: Model;
}

const HOLDS: RefinementResult = { kind: 'holds' };
/** The least share of the budget for finding an input that reaches an unsupported construct. */
const UNSUPPORTED_QUERY_SHARE = 0.2;
const AUXILIARY_QUERY_MILLISECONDS = 1000;

export const firstThatHolds = <T extends { when: Term }>(conditions: readonly T[], model: Model): T | undefined =>
  conditions.find(({ when }) => model.holds(when));

const unsupported = ({ description }: UnsupportedCondition): Unproved => ({
  kind: 'unproved',
  obstacle: { kind: 'unsupported', description },
});

/** A short deadline, for an auxiliary query that cannot make a verdict wrong by timing out. */
export const shortDeadline = (deadline: number): number =>
  Math.min(deadline, performance.now() + AUXILIARY_QUERY_MILLISECONDS);

/** Solves one set of verification conditions, and replays the solver's models on the compiled code. */
export class RefinementCheck {
  constructor(
    private readonly request: ProofRequest,
    private readonly solver: PortfolioSolver,
    private readonly vc: VerificationConditions,
  ) {}

  /** Checks whether the candidate refines the baseline on all inputs that the conditions cover. */
  async check(deadline: number): Promise<RefinementResult> {
    const { vc, solver } = this;
    const unconfirmed: Unproved[] = [];
    const goals = [vc.differs, vc.candidateHasUb];
    // UB that is easy to find is replayed first, so that it does not wait for a hard query about the outputs.
    const ubResult = await solver.solveQuickly(vc.candidateHasUb);
    if (ubResult.kind === 'unsat') goals.pop();
    if (ubResult.kind === 'sat') goals.reverse();
    const { onlyUb } = this.request;
    for (const goal of goals.filter((each) => !onlyUb || each === vc.candidateHasUb)) {
      const answer = await solver.solve(goal, unconfirmed.length > 0 ? shortDeadline(deadline) : deadline, vc.cases);
      if (answer.kind === 'unknown') return unconfirmed[0] ?? this.timedOut();
      if (answer.kind === 'unsat') continue;
      const { differs, input, model } = await this.replay(goal, answer.model, deadline);
      if (differs) return { kind: 'refuted' };
      const isCandidateUb = goal === vc.candidateHasUb;
      unconfirmed.push({ kind: 'unproved', obstacle: this.unconfirmed(model, input), input, isCandidateUb });
    }
    if (onlyUb) return unconfirmed[0] ?? HOLDS;
    // Running out of time here is reported as the construct, which no caller retries, so a short proof may overrun.
    const ownDeadline = Math.max(deadline, performance.now() + UNSUPPORTED_QUERY_SHARE * this.request.budget);
    const unsupportedResult = await solver.solve(vc.reachesUnsupported, ownDeadline);
    if (unsupportedResult.kind === 'unsat') return unconfirmed[0] ?? HOLDS;
    const constructs = vc.runs.flatMap((run) => run.unsupported);
    if (unsupportedResult.kind === 'unknown')
      return unconfirmed[0] ?? unsupported(constructs[0] as UnsupportedCondition);
    // The tests may rarely have reached the unsupported construct, so this input is worth running.
    if ((await this.replay(vc.reachesUnsupported, unsupportedResult.model, deadline)).differs)
      return { kind: 'refuted' };
    return unsupported(firstThatHolds(constructs, unsupportedResult.model) as UnsupportedCondition);
  }

  /**
   * Replays a model of the goal. Solvers tend to pick huge buffers, so if that shows no difference, this tries a model
   * with smaller ones.
   */
  async replay(goal: Term, first: Model, deadline: number): Promise<ReplayResult> {
    const { small, runnable } = this.vc.inputs.heap.sizeLimits;
    const firstReplay = await this.run(first);
    if (firstReplay.differs || first.holds(all(small))) return firstReplay;
    const smaller = await this.shrinkBuffers(goal, all(small), first, deadline);
    if (smaller) return this.run(smaller);
    if (first.holds(all(runnable))) return firstReplay;
    const answer = await this.solver.solve(and(goal, all(runnable)), deadline, this.vc.cases);
    return answer.kind === 'sat' ? this.run(answer.model) : firstReplay;
  }

  private async run(model: Model): Promise<ReplayResult> {
    const { vc, request } = this;
    const traces = vc.runs.map(({ events }) => events);
    const input = concretizeInput(request.space, vc.inputs, model, traces);
    return { differs: input !== undefined && (await request.differsOn(input)), input, model };
  }

  /**
   * Finds a model with other buffer sizes and addresses. The other leaves keep their values, so that the hard part of
   * the goal is not solved again.
   */
  private async shrinkBuffers(
    goal: Term,
    sizeLimits: Term,
    model: Model,
    deadline: number,
  ): Promise<Model | undefined> {
    const free = new Set(coneOf([sizeLimits, this.vc.assumed]));
    const kept = coneOf([goal]).filter((term) => isLeaf(term) && !free.has(term));
    const fixed = new Map(kept.map((leaf) => [leaf, model.valueOf(leaf)]));
    const answer = await this.solver.solveWithFixed(and(goal, sizeLimits), fixed, shortDeadline(deadline));
    return answer.kind === 'sat' ? answer.model : undefined;
  }

  private timedOut(): Unproved {
    return { kind: 'unproved', obstacle: { kind: 'solver-timeout', onOverlap: this.vc.inputs.mayAlias } };
  }

  private unconfirmed(model: Model, input: TestInput | undefined): UnconfirmedCounterexample {
    const { inputs, runs } = this.vc;
    return {
      kind: 'unconfirmed',
      candidate: (this.request.space.plan.variants[this.request.candidate] as Variant).label,
      fault: firstThatHolds(runs[1].ubConditions, model)?.fault,
      hiddenState: inputs.hiddenState.map((area) => area.options.name),
      isApproximate: runs.some(({ isApproximate }) => isApproximate),
      wasReplayed: input !== undefined,
    };
  }
}
