import { Unsupported } from '../../support/errors.js';
import type { PortfolioSolver } from '../smt/solving/portfolio-solver.js';
import { or } from '../smt/terms/algebra.js';
import { FALSE } from '../smt/terms/term.js';
import type { ProofRequest } from '../spec/prover.js';
import { RefinementCheck } from './refinement-check.js';
import {
  buildVerificationConditions,
  type ProofProblem,
  type VerificationConditions,
} from './verification-conditions.js';

const UNWINDING_BOUNDS = [2, 8, 16];
/** The share of the time for a proof that a search may take. */
const SEARCH_SHARE = 0.2;

/**
 * Looks for a counterexample where no proof is possible, by guessing what is not modelled. Returns whether the compiled
 * code has confirmed one. Not finding one shows nothing.
 */
export async function searchForDifference(
  request: ProofRequest,
  problem: ProofProblem,
  solver: PortfolioSolver,
): Promise<boolean> {
  const deadline = Math.min(request.deadline, performance.now() + SEARCH_SHARE * request.budget);
  try {
    for (const bound of UNWINDING_BOUNDS) {
      const [vc] = buildVerificationConditions(problem, { bound, deadline, mayGuess: true }) as [
        VerificationConditions,
      ];
      if (!vc.hasGuessed) return false;
      const goal = or(vc.differs, vc.candidateHasUb);
      const answer = await solver.solve(goal, deadline);
      if (answer.kind === 'sat')
        return (await new RefinementCheck(request, solver, vc).replay(goal, answer.model, deadline)).differs;
      if (answer.kind === 'unknown' || vc.exceedsBound === FALSE) return false;
    }
  } catch (error) {
    if (!(error instanceof Unsupported)) throw error;
  }
  return false;
}
