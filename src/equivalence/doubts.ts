/* Tests that have not run all of the code are no evidence about what happens only after very many steps or calls. */

import { findConstants } from '../c/text/constants.js';
import { reachableWords, type Variant } from '../execution/harness/unit.js';
import type { SourceLine } from '../object/dwarf/lines.js';
import type { ChangedCode } from './changed-code.js';
import { groupLinesByFile } from './concrete/coverage.js';
import type { UnknownCause } from './spec/causes.js';
import type { BehaviourFacts } from './spec/result.js';

/** The tests get to the end of a loop that counts to less. */
const MIN_UNREACHED_COUNT = 10_000n;

function largeConstantsOf(variant: Variant, least: bigint): string {
  const { integers } = findConstants(reachableWords(variant), (name) => variant.unit.declarations.enumerator(name));
  return [...integers]
    .filter((value) => value >= least)
    .sort()
    .join();
}

function doubtOf(
  { obstacle, assumed }: BehaviourFacts,
  [baseline, candidate]: readonly [Variant, Variant],
): UnknownCause | undefined {
  if (obstacle?.kind === 'unconfirmed' && obstacle.hiddenState.length > 0)
    return { kind: 'unconfirmed-difference', finding: obstacle };
  const turns = assumed.find((each) => each.kind === 'first-turns')?.turns;
  const wasCutShort = turns !== undefined || assumed.some(({ kind }) => kind === 'step-limit');
  const least = turns === undefined ? MIN_UNREACHED_COUNT : BigInt(turns);
  if (!wasCutShort || largeConstantsOf(baseline, least) === largeConstantsOf(candidate, least)) return undefined;
  return {
    kind: 'incomparable',
    description: 'a large constant has changed, and it may be a time-out that no test waited for',
  };
}

/** Adds the lines that never ran to `tested` or `bounded`, and withdraws that verdict if they may hide a difference. */
export function withCoverage(
  behaviour: BehaviourFacts,
  variants: readonly [Variant, Variant],
  missed: SourceLine[],
  changedCode?: ChangedCode,
): BehaviourFacts {
  const { inputs, assumed } = behaviour;
  const unreached = groupLinesByFile(missed);
  const hasOpenLines = missed.some(({ line }) => !changedCode?.settled.some((each) => each.line === line));
  const cause = hasOpenLines ? doubtOf(behaviour, variants) : undefined;
  return cause ? { verdict: 'unknown', cause, inputs, assumed, unreached } : { ...behaviour, unreached };
}
