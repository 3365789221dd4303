import { underlyingTypeOf, type CType } from '../../c/c-types.js';
import { findPrototypeNames } from '../../c/text/definitions.js';
import { unqualifiedName } from '../../c/type-names.js';
import type { AtomGraph } from '../../object/atoms.js';
import { unique } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import { correctTriviality, withoutClassValues } from './classes/abi.js';
import { constructedClassOf } from './classes/structor-stubs.js';
import { declareExternalStructors } from './classes/structors.js';
import { planVtables, slotsOf, type UnitVtables } from './classes/vtables.js';
import { findExternals, type ExternalSymbol } from './externals.js';
import { variablesIn } from './globals.js';
import { MemberUse } from './member-use.js';
import { atomOfFunction, type TranslationUnit, type Variant } from './unit.js';
import { isWeakDefault, weakSymbolsOf, type WeakLinking } from './weak-symbols.js';

/** What the variants need from outside themselves. */
export interface Dependencies {
  externals: Map<TranslationUnit, ExternalSymbol[]>;
  /** The library symbols that the code uses. */
  library: Set<string>;
  vtables: Map<AtomGraph, UnitVtables>;
  memberUse: MemberUse;
}

/** The types of all that a unit's variants may be given: parameters, variables, and what stubs return or construct. */
function inputTypesOf(
  unit: TranslationUnit,
  variants: Variant[],
  externals: ExternalSymbol[],
  use: MemberUse,
): CType[] {
  const variables = variablesIn(variants.flatMap(({ reach }) => [...reach.atoms]));
  const declared = [
    ...variants.flatMap(({ declaration }) => use.untypedPointers.withTypedParameters(declaration.type).parameters),
    ...variables.flatMap(({ name }) => unit.declarations.variables.get(name) ?? []),
    ...externals,
  ];
  const constructed = externals.flatMap(({ symbol }) => constructedClassOf(unit, symbol) ?? []);
  return [...declared.map(({ type }) => type), ...constructed];
}

/** Gives a C++ function the type with which a stub can be written for it. */
function asPlainFunction(unit: TranslationUnit, external: ExternalSymbol): ExternalSymbol {
  const declared = underlyingTypeOf(external.type);
  if (declared.kind !== 'function' || unit.compileOptions.language === 'c') return external;
  const type = withoutClassValues(declared, unit);
  const isMethod = unit.declarations.functions.get(external.symbol)?.isMethod ?? external.symbol.startsWith('cassay_');
  if (!isMethod) return { ...external, type };
  const written = findPrototypeNames(unit.text, unqualifiedName(external.name));
  const names = ['this', ...(written.length === type.parameters.length - 1 ? written : [])];
  const parameters = type.parameters.map((parameter, index) => ({ ...parameter, name: names[index] }));
  return { ...external, type: { ...type, parameters } };
}

/** Adds the virtual methods that the variants may call through an input to their reach. Returns whether any was new. */
function reachVirtualMethods({ graph }: TranslationUnit, variants: Variant[], vtables: UnitVtables): boolean {
  const methods = slotsOf(vtables).flatMap((slot) =>
    slot.kind === 'real' ? (atomOfFunction(graph, slot.method.symbol) ?? []) : [],
  );
  if (variants.every(({ reach }) => methods.every((atom) => reach.atoms.has(atom)))) return false;
  const { atoms, externals } = graph.reachableFrom(methods);
  for (const { reach } of variants) {
    atoms.forEach((atom) => reach.atoms.add(atom));
    externals.forEach((symbol) => reach.externals.add(symbol));
  }
  return true;
}

/**
 * A call through the vtable of an input leaves no relocation, so this extends the `reach` of the variants by what such
 * calls may run. That code can use more inputs and methods in turn, so the analysis is repeated until nothing is added.
 */
export async function findDependencies(
  workspace: Workspace,
  variants: Variant[],
  optionWords: readonly string[],
  weakLinking: WeakLinking,
): Promise<Dependencies> {
  const memberUse = new MemberUse(variants, optionWords);
  const found: Dependencies = { externals: new Map(), library: new Set(), vtables: new Map(), memberUse };
  let hasGrown = false;
  for (const unit of unique(variants.map((variant) => variant.unit))) {
    const own = variants.filter((variant) => variant.unit === unit);
    const defaults = own.flatMap((variant) => weakSymbolsOf(variant, variants)).filter(isWeakDefault);
    // A stub is a strong definition, so the linker prefers it to the weak one.
    const overridden = weakLinking.overridesDefaults ? defaults.map(({ name }) => name) : [];
    await declareExternalStructors(unit);
    const { user, library } = await findExternals(workspace, unit, own, { overridden, missing: weakLinking.missing });
    library.forEach((symbol) => found.library.add(symbol));

    const reaches = [...own.map(({ reach }) => reach), unit.graph.reachableFrom(unit.graph.initFiniTables())];
    const needed = reaches.flatMap(({ externals }) => [...externals]);
    const vtables = await planVtables(unit, inputTypesOf(unit, own, user, memberUse), unique(needed), memberUse);
    found.vtables.set(unit.graph, vtables);
    if (reachVirtualMethods(unit, own, vtables)) hasGrown = true;

    const isKnown = ({ symbol }: ExternalSymbol): boolean => user.some((each) => each.symbol === symbol);
    const virtuals = slotsOf(vtables).flatMap((slot) => (slot.kind === 'stub' ? slot.external : []));
    const all = [...user, ...virtuals.filter((external) => !isKnown(external))];
    await correctTriviality(
      workspace,
      unit,
      [...own.map(({ declaration }) => declaration), ...all].map(({ type }) => type),
    );
    found.externals.set(
      unit,
      all.map((external) => asPlainFunction(unit, external)),
    );
  }
  return hasGrown ? findDependencies(workspace, variants, optionWords, weakLinking) : found;
}
