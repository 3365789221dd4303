/*
 * Directed test generation for source lines that no test has run. Symbolic execution gives the condition under which a
 * covered input reaches a line, and the solver either finds such an input, which is then replayed, or shows that there
 * is none. "None" counts only at a complete level: one where no input exceeds the unwinding bound or meets something
 * that is not modelled, so that the covered inputs are all the valid ones.
 *
 * Less is asked for an outcome of a condition that has run: it is enough that the solver reaches the condition, and not
 * that outcome, within the bounds that it gets to. Clean-ups often drop or add a test that can never hold.
 */

import { conditionOf, outcomeLinesOf } from '../../c/text/fragments.js';
import { sameFile } from '../../c/text/tokens.js';
import type { SourceLine } from '../../object/dwarf/lines.js';
import { Unsupported } from '../../support/errors.js';
import { PortfolioSolver } from '../smt/solving/portfolio-solver.js';
import { all, and, any, not, or } from '../smt/terms/algebra.js';
import type { Term } from '../smt/terms/node.js';
import type { ReachOutcome, ReachRequest, VariantLine } from '../spec/prover.js';
import { proofAssumptions } from './assumptions.js';
import { SymbolicRun } from './execution/symbolic-run.js';
import { RefinementCheck, shortDeadline } from './refinement-check.js';
import { buildVerificationConditions, VerificationConditions, type ProofProblem } from './verification-conditions.js';

/** Returns undefined if clang attributes no code to the line, since then nothing can be said about it. */
function reachCondition(run: SymbolicRun, { file, line }: SourceLine): Term | undefined {
  const locations = [...run.module.debugLines()].filter(([, each]) => each.line === line && sameFile(each.file, file));
  if (locations.length === 0) return undefined;
  return any(locations.flatMap(([name]) => [...(run.reachedLocations?.get(name) ?? [])]));
}

export class ReachabilityCheck {
  private readonly open: Set<VariantLine>;
  private readonly outcome: ReachOutcome = { settled: [], assumed: [] };
  /** The outcomes that no input has within the highest bound at which the solver had an answer. */
  private readonly unseenOutcomes = new Set<VariantLine>();
  private hasGuessed = false;
  private isRefuted = false;

  constructor(
    private readonly request: ReachRequest,
    private readonly problem: ProofProblem,
    private readonly solver: PortfolioSolver,
  ) {
    this.open = new Set(request.lines);
  }

  /** Guessing finds inputs that can be replayed. Only a search without guesses can settle a line. */
  async run(bounds: readonly number[]): Promise<ReachOutcome> {
    await this.search(bounds, true);
    if (this.hasGuessed && !this.isRefuted) await this.search(bounds, false);
    this.outcome.settled.push(...this.unseenOutcomes);
    return this.outcome;
  }

  private async isUnseenOutcome(vcs: VerificationConditions[], line: VariantLine): Promise<boolean> {
    const condition = conditionOf(line);
    if (!condition) return false;
    const answerFor = async (vc: VerificationConditions, lines: readonly SourceLine[]): Promise<string> => {
      const reaches = any(lines.flatMap((each) => reachCondition(vc.runs[line.variant === 0 ? 0 : 1], each) ?? []));
      const goal = all([vc.assumed, reaches, not(vc.runs[0].hasUb)]);
      return (await this.solver.solve(goal, shortDeadline(this.request.deadline))).kind;
    };
    for (const vc of vcs) if ((await answerFor(vc, [line])) !== 'unsat') return false;
    return (await answerFor(vcs[0] as VerificationConditions, outcomeLinesOf(condition))) === 'sat';
  }

  private async search(bounds: readonly number[], mayGuess: boolean): Promise<void> {
    const { deadline } = this.request;
    try {
      for (const bound of bounds) {
        if (this.open.size === 0 || performance.now() > deadline) break;
        const vcs = buildVerificationConditions(this.problem, { bound, deadline, tracksLocations: true, mayGuess });
        this.hasGuessed ||= vcs.some((vc) => vc.hasGuessed);
        if (!(await this.checkLevel(vcs, bound))) break;
      }
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
    }
  }

  /** Returns whether a higher bound could tell more. */
  private async checkLevel(vcs: VerificationConditions[], bound: number): Promise<boolean> {
    const { provedBound = 0 } = this.request;
    const unreachable: VariantLine[] = [];
    for (const line of this.open) {
      const found = await this.findInput(vcs, line);
      this.isRefuted = found === 'differs';
      if (this.isRefuted) return false;
      if (found === 'unreachable') unreachable.push(line);
      if (found === 'unreachable' && (await this.isUnseenOutcome(vcs, line))) this.unseenOutcomes.add(line);
      if (found !== 'reached') continue;
      this.unseenOutcomes.delete(line);
      this.open.delete(line);
      if (bound <= provedBound) this.outcome.settled.push(line);
    }
    if (unreachable.length === 0 || !(await this.isComplete(vcs))) return true;
    if (vcs.some((vc) => vc.hasGuessed)) return false;
    this.outcome.settled.push(...unreachable);
    this.outcome.assumed = proofAssumptions(vcs[0] as VerificationConditions, this.request.space);
    return false;
  }

  private async findInput(
    vcs: VerificationConditions[],
    line: VariantLine,
  ): Promise<'reached' | 'differs' | 'unreachable' | 'unknown'> {
    const { request, solver } = this;
    for (const vc of vcs) {
      const condition = reachCondition(vc.runs[line.variant === 0 ? 0 : 1], line);
      if (!condition) return 'unknown';
      const goal = and(vc.isCovered, condition);
      const answer = await solver.solve(goal, shortDeadline(request.deadline));
      if (answer.kind === 'unknown') return 'unknown';
      if (answer.kind === 'unsat' && (await this.differsOnTheWay(vc, condition))) return 'differs';
      if (answer.kind === 'unsat') continue;
      const { differs } = await new RefinementCheck(request, solver, vc).replay(goal, answer.model, request.deadline);
      return differs ? 'differs' : 'reached';
    }
    return 'unreachable';
  }

  /** An input may reach a line and only then meet a long loop or what is not modelled. Compiled code can still run it. */
  private async differsOnTheWay(vc: VerificationConditions, reaches: Term): Promise<boolean> {
    const { request, solver } = this;
    const goal = all([vc.assumed, reaches, not(vc.runs[0].hasUb)]);
    const answer = vc.limits.mayGuess ? await solver.solve(goal, shortDeadline(request.deadline)) : undefined;
    if (answer?.kind !== 'sat') return false;
    return (await new RefinementCheck(request, solver, vc).replay(goal, answer.model, request.deadline)).differs;
  }

  private async isComplete(vcs: VerificationConditions[]): Promise<boolean> {
    for (const { exceedsBound, reachesUnsupported } of vcs) {
      const answer = await this.solver.solve(
        or(exceedsBound, reachesUnsupported),
        shortDeadline(this.request.deadline),
      );
      if (answer.kind !== 'unsat') return false;
    }
    return true;
  }
}
