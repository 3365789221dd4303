/*
 * Plans the vtables of the objects among the inputs, which are taken to be of exactly their declared class. A slot holds
 * the final overrider if the file defines that, and otherwise a stub. The harness builds these tables itself, since the
 * real one may be in another file or have pure slots. A slot whose name the code never mentions stays null.
 */

import {
  hasQualifier,
  pointeeOf,
  sameLayout,
  underlyingTypeOf,
  VOID,
  type CType,
  type FunctionType,
  type RecordType,
  type VirtualMethod,
} from '../../../c/c-types.js';
import { containerOf } from '../../../c/library-classes.js';
import { findDefinition } from '../../../c/text/definitions.js';
import { fullDemangler } from '../../../object/demangle.js';
import type { FunctionDeclaration } from '../../../object/dwarf/declarations.js';
import { Unsupported } from '../../../support/errors.js';
import type { ExternalSymbol } from '../externals.js';
import { isFromLibrary } from '../library.js';
import type { MemberUse } from '../member-use.js';
import { atomOfFunction, type TranslationUnit } from '../unit.js';

/** The words before the first slot: the offset to the whole object, and the type information. */
export const VTABLE_HEADER_WORDS = 2;

export type VtableSlot =
  /** `symbol` is the method's own, or that of a thunk which adjusts `this` for it. */
  | { kind: 'real'; symbol: string; method: FunctionDeclaration }
  | { kind: 'stub'; symbol: string; external: ExternalSymbol };

/** The table for one vptr of a class. A class has several if it has several bases with virtual methods. */
export interface Vtable {
  className: string;
  /** The offset of the vptr in the class. */
  offset: number;
  slots: (VtableSlot | undefined)[];
}

export interface UnitVtables {
  /** Those that the objects among the inputs point at. */
  ofInputs: Vtable[];
  /** Those that a constructor of the unit stores and another file defines, by the symbol that they share. */
  external: Map<string, Vtable[]>;
}

/** A class or one of its bases, at its offset in the whole object. */
interface Subobject {
  record: RecordType;
  offset: number;
}

export const VTABLE_PREFIX = 'cassay_vtable_';

export const DESTRUCTOR_PREFIX = 'cassay_destructor_';

const asIdentifier = (name = ''): string => name.replace(/\W/g, (character) => `_${character.charCodeAt(0)}`);

/** The name of a table in the harness. */
export function vtableSymbolOf({ className, offset }: Omit<Vtable, 'slots'>): string {
  return `${VTABLE_PREFIX}${offset}_${asIdentifier(className)}`;
}

/** For each vptr, the subobjects that hold it, from the whole object inwards. */
function pathsToVptrs(subobject: Subobject): Subobject[][] {
  return subobject.record.members.flatMap(({ role, type, offset }) => {
    if (role === 'vptr') return [[subobject]];
    const record = underlyingTypeOf(type);
    if (role !== 'base' || record.kind !== 'record') return [];
    return pathsToVptrs({ record, offset: subobject.offset + offset }).map((path) => [subobject, ...path]);
  });
}

export function isPolymorphic(type: CType): type is RecordType {
  return type.kind === 'record' && pathsToVptrs({ record: type, offset: 0 }).length > 0;
}

function overrides(method: VirtualMethod, other: VirtualMethod): boolean {
  if (method.name !== other.name) return false;
  const isConst = ({ type }: VirtualMethod): boolean =>
    hasQualifier(pointeeOf(type.parameters[0]?.type ?? VOID) ?? VOID, 'const');
  const withoutThis = ({ type }: VirtualMethod): FunctionType => ({
    ...type,
    returns: VOID,
    parameters: type.parameters.slice(1),
  });
  return isConst(method) === isConst(other) && sameLayout(withoutThis(method), withoutThis(other));
}

/** A virtual method with an empty body is there to be overridden, so calling it is not the same as doing nothing. */
function isEmptyHook(unit: TranslationUnit, method: FunctionDeclaration): boolean {
  return findDefinition(unit.text, method)?.body.join('') === '{}';
}

function slotFor(unit: TranslationUnit, owner: Subobject, method: VirtualMethod, vptrOffset: number): VtableSlot {
  const own = method.symbol as string;
  const adjustment = vptrOffset - owner.offset;
  const symbol = adjustment === 0 ? own : `_ZThn${adjustment}_${own.slice('_Z'.length)}`;
  const declaration = unit.declarations.functions.get(own);
  if (declaration?.isDefined && !isEmptyHook(unit, declaration)) return { kind: 'real', symbol, method: declaration };
  const name = `${owner.record.name}::${method.name}`;
  // A stub under the method's own symbol would also take the place of an empty body.
  const stubSymbol = declaration?.isDefined ? `cassay_virtual${symbol}` : symbol;
  return {
    kind: 'stub',
    symbol: stubSymbol,
    external: { symbol: stubSymbol, name, type: method.type, neverReturns: false },
  };
}

/** A virtual destructor has two slots side by side, which the debug information leaves out. The second one deletes. */
function addDestructor(
  slots: Vtable['slots'],
  taken: ReadonlySet<number>,
  { record }: Subobject,
  method: VirtualMethod,
): void {
  let first = 0;
  while (taken.has(first)) first++;
  const type = { ...method.type, returns: VOID, parameters: method.type.parameters.slice(0, 1) };
  for (const [index, name] of [`${record.name}::${method.name}`, 'delete'].entries()) {
    const symbol = `${DESTRUCTOR_PREFIX}${index}_${asIdentifier(record.name)}`;
    slots[first + index] = { kind: 'stub', symbol, external: { symbol, name, type, neverReturns: false } };
  }
}

function planVtable(unit: TranslationUnit, path: Subobject[], isCalled: (name: string) => boolean): Vtable {
  const { offset } = path.at(-1) as Subobject;
  const declared = path.flatMap((owner) => (owner.record.virtualMethods ?? []).map((method) => ({ owner, method })));
  // The classes that start at the vptr number its slots. Those around them only override.
  const numbered = declared.filter(({ owner }) => owner.offset === offset);
  const slots: Vtable['slots'] = [];
  for (const { method } of numbered) {
    if (method.slot === undefined || slots[method.slot] || !isCalled(method.name)) continue;
    const outer = declared.find((each) => each.owner.offset !== offset && overrides(each.method, method));
    const final = outer ?? (numbered.find((each) => each.method === method) as (typeof numbered)[number]);
    slots[method.slot] = slotFor(unit, final.owner, final.method, offset);
  }
  const destructor = numbered.findLast(({ method }) => method.name.startsWith('~'));
  const taken = new Set(numbered.flatMap(({ method }) => method.slot ?? []));
  if (destructor && isCalled(destructor.method.name)) addDestructor(slots, taken, destructor.owner, destructor.method);
  const length = taken.size + (destructor ? 2 : 0);
  return { className: path[0]?.record.name ?? '', offset, slots: Array.from({ length }, (_, at) => slots[at]) };
}

/** The tables of a class, in the order of their vptrs. */
function vtablesOf(unit: TranslationUnit, record: RecordType, use: MemberUse): Vtable[] {
  const isCalled = (name: string): boolean => {
    if (name.startsWith('~')) return use.mentions('delete') || use.mentions('~');
    return /^operator\W/.test(name) || use.mentions(name);
  };
  return pathsToVptrs({ record, offset: 0 }).map((path) => planVtable(unit, path, isCalled));
}

/** The classes with virtual methods of which these values hold or lead to whole objects, and not only bases. */
function polymorphicClassesIn(roots: readonly CType[], use: MemberUse): RecordType[] {
  const wholes = [...use.typesWithin(roots)].flatMap((type): CType[] => {
    if (type.kind === 'pointer') return [type.target];
    if (type.kind === 'array') return [type.element];
    if (type.kind === 'function') return [type.returns];
    if (type.kind !== 'record') return [];
    const container = containerOf(type);
    return container ? [container.element] : type.members.filter(({ role }) => !role).map((member) => member.type);
  });
  const classes = [...roots, ...wholes].map(underlyingTypeOf).filter(isPolymorphic);
  return [...new Map(classes.map((record) => [record.name, record])).values()];
}

/** `undefinedSymbols` are all that the variants and the start-up code of the unit need. */
export async function planVtables(
  unit: TranslationUnit,
  inputTypes: readonly CType[],
  undefinedSymbols: readonly string[],
  use: MemberUse,
): Promise<UnitVtables> {
  const symbols = undefinedSymbols.filter((symbol) => symbol.startsWith('_ZTV') && !isFromLibrary(symbol, unit.text));
  const demangle = await fullDemangler(symbols);
  const external = new Map<string, Vtable[]>();
  for (const symbol of symbols) {
    const name = demangle(symbol).replace('vtable for ', '');
    const record = unit.declarations.definedTypes().find((type) => type.name === name);
    if (record?.kind !== 'record') throw new Unsupported(`the virtual methods of ${name} are not known`);
    external.set(symbol, vtablesOf(unit, record, use));
  }
  return {
    ofInputs: polymorphicClassesIn(inputTypes, use).flatMap((record) => vtablesOf(unit, record, use)),
    external,
  };
}

export function slotsOf({ ofInputs, external }: UnitVtables): VtableSlot[] {
  const tables = [...ofInputs, ...[...external.values()].flat()];
  const slots = tables.flatMap((table) => table.slots).filter((slot) => slot !== undefined);
  return [...new Map(slots.map((slot) => [slot.symbol, slot])).values()];
}

/** The symbols that a vtable of the compiler's refers to, in order. There are none if another file defines it. */
export function methodsInVtable({ graph }: TranslationUnit, symbol: string): string[] {
  const table = atomOfFunction(graph, symbol);
  const references = table ? graph.references(table) : [];
  return references.map(({ target }) => (typeof target === 'string' ? target : (target.symbols[0]?.name ?? '')));
}
