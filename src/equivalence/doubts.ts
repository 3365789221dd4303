/* Changes that tests can run without showing their effect: it may take very many steps or calls, or one table entry. */

import { underlyingTypeOf } from '../c/c-types.js';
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

/** A table that has only other entries, and that the same code reads, shows a difference as soon as one of those is read. */
function editedTableOf(baseline: Variant, candidate: Variant): string | undefined {
  if (baseline.unit === candidate.unit || reachableWords(baseline).join(' ') !== reachableWords(candidate).join(' '))
    return undefined;
  const tablesOf = ({ unit, reach }: Variant): [name: string, Buffer][] =>
    [...reach.atoms].flatMap(({ kind, symbols: [symbol], bytes }) => {
      const declared = kind === 'constant' && symbol ? unit.declarations.variables.get(symbol.name) : undefined;
      return declared && underlyingTypeOf(declared.type).kind === 'array' ? [[declared.name, bytes]] : [];
    });
  const theirs = new Map(tablesOf(candidate));
  return tablesOf(baseline).find(
    ([name, bytes]) => theirs.get(name)?.length === bytes.length && !theirs.get(name)?.equals(bytes),
  )?.[0];
}

function tableDoubtOf({ verdict }: BehaviourFacts, variants: readonly [Variant, Variant]): UnknownCause | undefined {
  const table = verdict === 'tested' ? editedTableOf(...variants) : undefined;
  if (table === undefined) return undefined;
  return { kind: 'incomparable', description: `an entry of ${table} has changed, and no test has shown its effect` };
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
  const cause = (hasOpenLines ? doubtOf(behaviour, variants) : undefined) ?? tableDoubtOf(behaviour, variants);
  return cause ? { verdict: 'unknown', cause, inputs, assumed, unreached } : { ...behaviour, unreached };
}
