import { Unsupported } from '../../support/errors.js';
import type { PortfolioSolver } from '../smt/solving/portfolio-solver.js';
import { FALSE } from '../smt/terms/term.js';
import type { FixRequest } from '../spec/prover.js';
import { RefinementCheck } from './refinement-check.js';
import {
  buildVerificationConditions,
  type ProofProblem,
  type VerificationConditions,
} from './verification-conditions.js';

/** No claim rests on the absence of a fix, so these need not be high. */
const UNWINDING_BOUNDS = [2, 8, 32];

/** Asks the solver for inputs on which only the baseline has undefined behaviour, and gives them to `isFixed`. */
export async function searchForFix(request: FixRequest, problem: ProofProblem, solver: PortfolioSolver): Promise<void> {
  const deadline = performance.now() + request.budget;
  const replaying = { ...request, deadline, differsOn: request.isFixed };
  try {
    for (const bound of UNWINDING_BOUNDS) {
      const [vc] = buildVerificationConditions(problem, { bound, deadline, mayGuess: true }) as [
        VerificationConditions,
      ];
      const goal = vc.onlyBaselineHasUb();
      const answer = await solver.solve(goal, deadline);
      if (answer.kind === 'sat') await new RefinementCheck(replaying, solver, vc).replay(goal, answer.model, deadline);
      if (answer.kind !== 'unsat' || vc.runs.every((run) => run.hitUnwindingBound === FALSE)) return;
    }
  } catch (error) {
    if (!(error instanceof Unsupported)) throw error;
  }
}
