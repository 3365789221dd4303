import { unknownBecause } from '../stages/weakening.js';
import type { FunctionVerdict } from './function-verdicts.js';
import { atomsIn, siteOf, type FunctionPair } from './unit-comparison.js';

/** A handler takes effect by being there, and so does a function in one of an AVR's start-up sections. */
function effectOfPresence(pair: FunctionPair): string | undefined {
  const { unit, declaration } = siteOf(pair);
  const [atom] = atomsIn(unit).optimised.atomsOf(declaration.symbol);
  const isHandler = !declaration.isStatic && /^__vector_\w+$|_(IRQ)?Handler$/.test(declaration.symbol);
  if (isHandler) return pair.before ? 'a default now runs in its place' : 'it now runs in place of a default';
  const { name = '' } = atom?.section ?? {};
  return /^\.(init|fini|vectors)\d*$/.test(name)
    ? `the code in the section ${name} runs without being called`
    : undefined;
}

/** A function that was added or removed has no verdict, unless that alone changes what the program does. */
export function verdictOnPresence(pair: FunctionPair): FunctionVerdict | undefined {
  const description = effectOfPresence(pair);
  return description === undefined ? undefined : { behaviour: unknownBecause({ kind: 'incomparable', description }) };
}
