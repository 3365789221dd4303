/*
 * A variant may hand the address of one of its own functions to other code, which calls it later. No call of the variant
 * shows what such a callback does, so each pair of them needs a comparison of its own.
 */

import { unqualifiedName } from '../../c/type-names.js';
import { apiFunctionsOf } from './dispatcher.js';
import { pointersCanEscape, type HarnessPlan } from './plan.js';
import { atomOfFunction, type Variant } from './unit.js';

/** The functions through which gcc and clang let a lambda be called by a plain pointer. */
const LAMBDA_THUNK = /(4_FUN|8__invoke)E/;

export interface CallbackPair {
  /** The baseline's function and the candidate's. */
  symbols: readonly [string, string];
  /** Whether a test saw the two addresses leave the variants. Otherwise they only may. */
  wasHandedOver: boolean;
}

function reaches({ unit, reach }: Variant, symbol: string): boolean {
  const atom = atomOfFunction(unit.graph, symbol);
  return atom?.kind === 'code' && reach.atoms.has(atom);
}

/** Whether two functions stand for each other: they have one name, or one has been renamed to the other. */
export function areCounterparts(variants: readonly [Variant, Variant], symbols: readonly [string, string]): boolean {
  const sides = [0, 1] as const;
  if (!sides.every((side) => reaches(variants[side], symbols[side]))) return false;
  if (symbols[0] === symbols[1]) return variants[0].unit !== variants[1].unit;
  return sides.every((side) => {
    const [own, other] = [variants[side], variants[1 - side] as Variant];
    const symbol = symbols[side];
    // Other files can tell two public functions apart by their addresses.
    const isPrivate = own.unit.graph.object.symbol(symbol)?.isLocal || LAMBDA_THUNK.test(symbol);
    return !reaches(other, symbol) && (isPrivate || !other.unit.graph.object.symbol(symbol));
  });
}

/** The functions that a variant reaches, and that its file names anywhere without calling them. */
function addressTakenIn({ unit: { text, declarations }, reach, declaration, api }: Variant): string[] {
  const isAddressTaken = (symbol: string): boolean => {
    const name = unqualifiedName(declarations.functions.get(symbol)?.name ?? '');
    return LAMBDA_THUNK.test(symbol) || text.indicesOf(name).some((at) => text.tokens[at + 1]?.text !== '(');
  };
  const functions = [...reach.atoms].filter(({ kind }) => kind === 'code').flatMap(({ symbols }) => symbols);
  const compared = [declaration, ...(api ? apiFunctionsOf(api) : [])].map(({ symbol }) => symbol);
  return functions.map(({ name }) => name).filter((symbol) => !compared.includes(symbol) && isAddressTaken(symbol));
}

/** Adds to the pairs that tests have seen those of one name that could leave the variants on another input. */
export function callbackPairsOf(plan: HarnessPlan, candidate: number, seen: readonly CallbackPair[]): CallbackPair[] {
  if (plan.isProgram || (!pointersCanEscape(plan) && !plan.usesVolatile)) return [...seen];
  const variants = [plan.variants[0], plan.variants[candidate]] as [Variant, Variant];
  const isSeen = (symbol: string): boolean => seen.some(({ symbols }) => symbols.every((each) => each === symbol));
  const unseen = addressTakenIn(variants[0]).filter((each) => !isSeen(each) && areCounterparts(variants, [each, each]));
  return [...seen, ...unseen.map((symbol): CallbackPair => ({ symbols: [symbol, symbol], wasHandedOver: false }))];
}
