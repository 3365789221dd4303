import { atomOfFunction } from '../../execution/harness/unit.js';
import { AtomGraph } from '../../object/atoms.js';
import { shortDemangler, type Demangler } from '../../object/demangle.js';
import { unique } from '../../support/text.js';
import type { ChangedVariable } from './changed-variables.js';
import { UnitComparison } from './unit-comparison.js';

/** For each virtual method of a class, by its name and parameters, the function that its vtable has for it. */
function methodsOf(graph: AtomGraph, vtable: string, demangle: Demangler): Map<string, string> {
  const atom = atomOfFunction(graph, vtable);
  const targets = (atom ? graph.references(atom) : []).map(({ target }) => target);
  const symbols = targets.flatMap((target) => (typeof target === 'string' ? target : (target.symbols[0]?.name ?? [])));
  const names = symbols.filter((symbol) => symbol.startsWith('_ZN')).map(demangle);
  return new Map(names.map((name) => [name.replace(/^[^(]*::/, ''), name]));
}

/** Adding or removing an override changes what a virtual call runs, although no function that exists has changed. */
export async function changedVtablesOf({ units: [base, unit] }: UnitComparison): Promise<ChangedVariable[]> {
  const symbols = [base, unit].flatMap(({ optimised }) => optimised.object.symbols.map(({ name }) => name));
  const demangle = await shortDemangler(symbols);
  return unique(symbols.filter((symbol) => symbol.startsWith('_ZTV'))).flatMap((symbol): ChangedVariable[] => {
    const [before, after] = [methodsOf(base.optimised, symbol, demangle), methodsOf(unit.optimised, symbol, demangle)];
    const method = [...before.keys()].find((each) => after.has(each) && after.get(each) !== before.get(each));
    if (method === undefined) return [];
    const declaration = { name: demangle(symbol), symbol, file: unit.origin.file, line: 1 };
    const difference = `a virtual call runs ${after.get(method)}, and ran ${before.get(method)}`;
    return [{ unit, declaration, change: 'changed', difference, isPublicConstant: false }];
  });
}
