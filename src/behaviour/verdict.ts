import { unique } from '../system/words.js';
import { limitsMet } from './blind-spots.js';
import { explain } from './counterexample.js';
import { linesMissed } from './phases/exploration.js';
import type { Certainty } from './phases/proving.js';
import type { Behaviour } from './result.js';
import type { Search } from './search.js';

/** What is known of one candidate, besides what the search holds. */
export interface Grounds {
  /** Every input has run. */
  isExhausted: boolean;
  certainty?: Certainty;
  /** What all kinds of verdict rest on. */
  assumptions: string[];
}

function whyNothingRan(search: Search, certainty?: Certainty): string {
  const baseline = search.space.plan.variants[0]?.label;
  const [commonest] = search.tally.setAside().sort((a, b) => b.count - a.count);
  if (!commonest) return 'no input could be made: its buffers come out too large; narrow their lengths with --input';
  if (commonest.example === 'breaks an assumption') {
    return certainty?.kind === 'vacuous'
      ? `no input meets the assumptions and leaves ${baseline} defined`
      : 'no input that was tried meets the assumptions; narrow the ranges with --input';
  }
  if (commonest.reason === 'too-long')
    return `${baseline} did not finish on any input that was tried: it ${commonest.example}`;
  const fault = `it ${commonest.example}`.replace('it has undefined behaviour: ', '');
  return `${baseline} was undefined on every input that was tried: ${fault}`;
}

async function unreachedLines(search: Search, candidate: number): Promise<Behaviour['unreached']> {
  const lines = [...(await linesMissed(search, 0)), ...(await linesMissed(search, candidate))];
  return unique(lines.map(({ file }) => file)).map((file) => {
    const numbers = lines.filter((each) => each.file === file).map((each) => each.line);
    return { file, lines: unique(numbers).sort((a, b) => a - b) };
  });
}

function whyUnproved(search: Search, certainty?: Certainty): string | undefined {
  if (certainty?.kind === 'vacuous')
    return `as clang reads it, ${search.space.plan.variants[0]?.label} is undefined on every input`;
  const obstacle = certainty?.kind === 'proved' ? certainty.obstacle : certainty;
  if (obstacle?.kind !== 'unproved') return undefined;
  return obstacle.needsTime
    ? `${obstacle.reason}; ${obstacle.advice ?? '--prove gives it more time'}`
    : obstacle.reason;
}

export async function verdictOn(search: Search, candidate: number, grounds: Grounds): Promise<Behaviour> {
  const { tally, judge } = search;
  const { certainty } = grounds;
  const inputs = {
    run: tally.run,
    setAside: tally.setAside(),
    ...(tally.longestRun > 0 && { longestRun: tally.longestRun }),
  };
  const common = { inputs, assumptions: [...grounds.assumptions, ...limitsMet(search)], unreached: [] };
  const witness = search.witnesses.get(candidate);
  if (witness) {
    const counterexample = await explain(search, candidate, witness);
    if (counterexample) return { verdict: 'differs', ...common, counterexample };
    const reason = 'the two differed once and not when replayed, so the code is not deterministic';
    return { verdict: 'unknown', reason, ...common };
  }
  if (certainty?.kind === 'faulty') return { verdict: 'differs', ...common, counterexample: certainty.counterexample };
  const reason = tally.run === 0 ? whyNothingRan(search, certainty) : judge.blindBecause.get(candidate);
  if (reason) return { verdict: 'unknown', reason, ...common };
  if (grounds.isExhausted)
    return { verdict: 'exhaustive', ...common, inputs: { ...inputs, distinct: tally.enumerated } };
  if (certainty?.kind === 'swept')
    return { verdict: 'exhaustive', ...common, inputs: { ...inputs, distinct: certainty.defined } };
  const proved = certainty?.kind === 'proved' ? certainty : undefined;
  if (proved && proved.proof.bound === undefined)
    return {
      verdict: 'proved',
      ...common,
      proof: proved.proof,
      assumptions: [...grounds.assumptions, ...proved.assumptions],
    };
  const tested = {
    ...common,
    unreached: await unreachedLines(search, candidate),
    unprovedBecause: whyUnproved(search, certainty),
  };
  if (!proved) return { verdict: 'tested', ...tested };
  return {
    verdict: 'bounded',
    ...tested,
    proof: proved.proof,
    assumptions: [...common.assumptions, ...proved.assumptions],
  };
}
