import type { Tolerance } from '../../source/input-options.js';
import { orUnsupported, Unsupported } from '../../system/errors.js';
import { CallText } from '../call-text.js';
import type { Input } from '../inputs/cells.js';
import { layOut } from '../inputs/layout.js';
import type { ProofOutcome, Prover, Unproved } from '../prover.js';
import type { Search } from '../search.js';

export interface Proving {
  prover: Prover;
  /** For each candidate. */
  seconds: number;
  /** By variant. Equal machine code needs a proof only to look for undefined behaviour, so it gets little time. */
  areIdentical: Promise<boolean[]>;
}

export type Certainty = ProofOutcome;

const SECONDS_FOR_IDENTICAL = 1;
const LONGEST_ARGUMENTS_SHOWN = 120;

function withInput({ space }: Search, outcome: Unproved): Unproved {
  const language = space.plan.units[0]?.recipe.language ?? 'c';
  const text = outcome.input && new CallText(space, layOut(space, outcome.input), language).inline().arguments();
  const isShown = text && text.length <= LONGEST_ARGUMENTS_SHOWN;
  return isShown ? { ...outcome, reason: `${outcome.reason}, with the arguments (${text})` } : outcome;
}

/** Tries to turn "no test has found a difference" into a statement about all inputs. */
export async function makeCertain(
  search: Search,
  candidate: number,
  { prover, seconds, areIdentical }: Proving,
  tolerances: readonly Tolerance[],
): Promise<Certainty> {
  search.workspace.progress('Proving');
  const isIdentical = (await areIdentical)[candidate];
  const deadline = performance.now() + 1000 * Math.min(seconds, isIdentical ? SECONDS_FOR_IDENTICAL : Infinity);
  const differsOn = async (input: Input): Promise<boolean> => {
    await search.test([input]);
    return search.witnesses.has(candidate);
  };
  const outcome = await orUnsupported(prover({ space: search.space, tolerances, candidate, deadline, differsOn }));
  if (outcome instanceof Unsupported) return { kind: 'unproved', reason: outcome.message };
  return outcome.kind === 'unproved' ? withInput(search, outcome) : outcome;
}
