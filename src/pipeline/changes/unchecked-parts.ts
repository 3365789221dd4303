/* Finds the changes in an object that belong to no function and no variable. */

import { placementOf } from '../../execution/harness/unobservable/linkage.js';
import type { Atom } from '../../object/atoms.js';
import { hasFlag, type ElfSymbol } from '../../object/elf.js';
import type { CompiledUnit } from './compiled-unit.js';
import { UnitComparison } from './unit-comparison.js';

/** Code and data that no declaration describes, as those of assembly at file scope. */
export function looseAtoms({ optimised, plain }: CompiledUnit): Atom[] {
  const { functions, variables } = plain.declarations;
  const isKnown = (symbol: string): boolean =>
    /^(_Z|_GLOBAL_|DW\.ref)/.test(symbol) || functions.has(symbol.replace(/\..*/, '')) || variables.has(symbol);
  const exported = optimised.object.symbols.filter(
    ({ isLocal, name, kind }) => !isLocal && kind === 'none' && !isKnown(name),
  );
  const withExports = new Set(exported.map((symbol) => optimised.atomOf(symbol)));
  const isLoose = (atom: Atom): boolean =>
    withExports.has(atom) ||
    ((atom.kind === 'code' || atom.symbols.some(({ isLocal }) => !isLocal)) &&
      !atom.symbols.some(({ name }) => isKnown(name)));
  return optimised.all().filter((atom) => atom.size > 0 && !hasFlag(atom.section, 'group') && isLoose(atom));
}

/** An alias is one more name for a function or a variable, and has no code of its own to compare. */
function redirectedAlias({ units, optimised: comparator }: UnitComparison): string | undefined {
  const [base, current] = units;
  return current.optimised.object.symbols.find((symbol) => {
    const former = base.optimised.object.symbol(symbol.name);
    const [ours, theirs] = [former && base.optimised.atomOf(former), current.optimised.atomOf(symbol)];
    if (symbol.isLocal || !ours || !theirs || (ours.symbols.length < 2 && theirs.symbols.length < 2)) return false;
    const namesAt = (atom: Atom, { value }: ElfSymbol): string[] =>
      atom.symbols.filter((each) => each.value === value && each.name !== symbol.name).map(({ name }) => name);
    const [before, after] = [namesAt(ours, former as ElfSymbol), namesAt(theirs, symbol)];
    const isDefinition = (name: string): boolean =>
      units.some((unit) => unit.functions.has(name) || unit.plain.declarations.variables.has(name));
    const targets = [before, after].map((names) => names.filter(isDefinition).sort().join());
    return targets[0] !== targets[1] && (ours.kind !== 'code' || !comparator.areSame([ours], [theirs]));
  })?.name;
}

/** The objects in sections of their own, in the order in which a linker script that sorts them lays them out. */
function placedInOrder({ optimised }: CompiledUnit): string[] {
  const placed = optimised.all().filter((atom) => placementOf(atom) !== undefined);
  return placed
    .sort((a, b) => a.section.name.localeCompare(b.section.name, 'en', { numeric: true }))
    .filter(({ kind, section }) => kind !== 'code' || /^\.(init|fini)\d/.test(section.name))
    .flatMap(({ symbols }) => symbols.toSorted((a, b) => a.value - b.value).map(({ name }) => name));
}

function hasOtherOrder({ units }: UnitComparison): boolean {
  const [ours = [], theirs = []] = units.map(placedInOrder);
  return ours.filter((name) => theirs.includes(name)).join() !== theirs.filter((name) => ours.includes(name)).join();
}

/** Each is a clause that can follow "because". */
export function uncheckedIn(comparison: UnitComparison): string[] {
  const { units, optimised, plain } = comparison;
  const reasons: string[] = [];
  if (comparison.hasOtherStartUp(optimised) && comparison.hasOtherStartUp(plain))
    reasons.push('its constructors run in another way, and start-up code is not compared');
  if (!optimised.areSame(looseAtoms(units[0]), looseAtoms(units[1])))
    reasons.push('assembly outside its functions has changed, and is not compared');
  if (hasOtherOrder(comparison)) reasons.push('what it puts into sections of their own is now in another order');
  const alias = redirectedAlias(comparison);
  if (alias !== undefined) reasons.push(`${alias} is now another name for something else`);
  return reasons;
}
