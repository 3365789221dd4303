import { solverProver } from '../../src/proof/prove.js';
import { Unsupported } from '../../src/system/errors.js';
import { withSearch } from './searching.js';

/** `proved`, `bounded`, `refuted`, `vacuous`, or why there is no proof. */
function summary(outcome) {
  if (outcome.kind === 'unproved') return outcome.reason;
  return outcome.proof?.bound === undefined ? outcome.kind : 'bounded';
}

/** Asks the prover with no tests before it, once for each set of methods. What it finds is replayed as usual. */
export function proveAlone(files, options, methodSets = ['all']) {
  return withSearch(files, options, async (search, target) => {
    const { workspace, space } = search;
    const differsOn = async (input) => {
      search.witnesses.clear();
      await search.test([input]);
      return search.witnesses.has(1);
    };
    const summaries = [];
    for (const methods of methodSets) {
      const request = { space, tolerances: [], candidate: 1, deadline: performance.now() + 10_000, differsOn };
      const outcome = await solverProver(workspace, target, space.plan, methods)(request).catch((error) => {
        if (error instanceof Unsupported) return { kind: 'unproved', reason: error.message };
        throw error;
      });
      summaries.push(summary(outcome));
    }
    return summaries;
  });
}
