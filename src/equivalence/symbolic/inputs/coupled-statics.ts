/*
 * A coupling invariant for the `static` variables that each variant keeps to itself. Two of them are coupled if they
 * have the same name, type and initial value, and the invariant is that they are equal. It holds before the first call.
 * The proof starts both from the same arbitrary bytes and requires them to be equal afterwards, so by induction it
 * holds after any sequence of calls. An access to such a variable that may change and is not coupled is unsupported.
 */

import { unqualifiedName } from '../../../c/type-names.js';
import { callerName } from '../../../execution/harness/harness-code.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import type { IrModule } from '../ir/module.js';
import type { IrGlobal } from '../ir/syntax.js';

/** The baseline or the candidate, with the module that defines it. */
export interface VariantModule {
  module: IrModule;
  variant: number;
}

/** Errs towards true, because clang and the plan spell the name of a function's `static` variable differently. */
export function mayHaveChanged({ privateNames, globals }: HarnessPlan, name: string): boolean {
  const changing = [...privateNames, ...globals.filter((each) => !each.isNeverChanged).map((each) => each.name)];
  return changing.some((each) => name.startsWith('.') || name.includes(unqualifiedName(each)));
}

function privateVariables(plan: HarnessPlan, { module, variant }: VariantModule): IrGlobal[] {
  const names = [...module.reachableFrom(callerName(variant))].filter(
    (name) =>
      mayHaveChanged(plan, name) &&
      !name.startsWith('cassay_') &&
      !plan.globals.some(({ key, otherSymbol }) => [key, otherSymbol].includes(name)),
  );
  const globals = names.flatMap((name) => module.global(module.resolveAlias(name)) ?? []);
  const holdsAddress = ({ type }: IrGlobal): boolean => JSON.stringify(type).includes('pointer');
  return globals.filter((global) => global.initializer && !global.isConstant && !holdsAddress(global));
}

/** A key made of the variable's name without its function's, its type and its initial value. */
function couplingKey({ name, type, initializer }: IrGlobal): string {
  const key = [name.replace(/^_ZZ.*E\d+|^[^.]*\.(?=\D)/, ''), type, initializer];
  return JSON.stringify(key, (_, value) => (typeof value === 'bigint' ? String(value) : value));
}

/** Pairs the private `static` variables of the two variants, where the match is unique. */
export function findCoupledStatics(
  plan: HarnessPlan,
  sides: readonly [VariantModule, VariantModule],
): [IrGlobal, IrGlobal][] {
  if (sides.some(({ module }) => module.hasConstructors)) return [];
  const [ours, theirs] = sides.map((side) => privateVariables(plan, side)) as [IrGlobal[], IrGlobal[]];
  const matching = (list: IrGlobal[], other: IrGlobal[], global: IrGlobal): IrGlobal[] =>
    list.filter((each) => !other.includes(each) && couplingKey(each) === couplingKey(global));
  return ours.flatMap((global): [IrGlobal, IrGlobal][] => {
    if (theirs.includes(global)) return [[global, global]];
    const matches = matching(theirs, ours, global);
    return matches.length === 1 && matching(ours, theirs, global).length === 1
      ? [[global, matches[0] as IrGlobal]]
      : [];
  });
}
