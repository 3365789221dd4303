/*
 * Finds the variables that start with other values. No call shows that, where other code may have written them first or
 * where no function of the unit reads them. Members are compared by name, so a variable struct may gain one.
 */

import {
  sameLayout,
  sizeOf,
  underlyingTypeOf,
  type ArrayType,
  type CType,
  type Member,
  type RecordType,
} from '../../c/c-types.js';
import { formatText, untilZero } from '../../equivalence/concrete/outcomes/format-values.js';
import { floatWidth, formatFloat } from '../../equivalence/spec/inputs/floats.js';
import { placementOf } from '../../execution/harness/unobservable/linkage.js';
import { readNumber } from '../../execution/harness/versions/conversion.js';
import { AtomGraph, isInFlash, type Atom, type AtomReference } from '../../object/atoms.js';
import type { VariableDeclaration } from '../../object/dwarf/declarations.js';
import { pluralize } from '../../support/text.js';
import { CodeComparator } from './code-comparator.js';
import type { CompiledUnit } from './compiled-unit.js';
import { UnitComparison } from './unit-comparison.js';

export interface ChangedVariable {
  unit: CompiledUnit;
  declaration: Pick<VariableDeclaration, 'name' | 'symbol' | 'file' | 'line'>;
  change: 'changed' | 'added' | 'removed';
  /** A clause, such as "gains[2] is 8, and was 7". */
  difference: string;
  /** Other files may read it, and nothing writes it. */
  isPublicConstant: boolean;
}

/** A value within the initial bytes of a variable. */
interface Value {
  graph: AtomGraph;
  atom: Atom;
  offset: number;
  type: CType;
  bits?: Member['bits'];
}

function bytesOf({ atom, offset, type }: Value): Buffer {
  const bytes = Buffer.alloc(sizeOf(type) + 1);
  atom.bytes.subarray(offset, offset + bytes.length).copy(bytes);
  return bytes;
}

function numberText(value: Value): string {
  const plain = underlyingTypeOf(value.type);
  const number = readNumber(bytesOf(value), 0, { ...value, offset: 0 });
  return plain.kind === 'float'
    ? formatFloat(plain.format, BigInt.asUintN(floatWidth(plain.format), number))
    : String(number);
}

const referenceAt = ({ graph, atom, offset }: Value): AtomReference | undefined =>
  graph.references(atom).find((each) => each.offset === offset);

function addressText(value: Value): string {
  const { target, addend = 0 } = referenceAt(value) ?? {};
  if (target === undefined) return numberText(value);
  const name = typeof target === 'string' ? target : target.symbols[0]?.name;
  if (typeof target !== 'string' && name === undefined) return formatText(untilZero(target.bytes.subarray(addend)));
  return `the address of ${name}`;
}

function scalarDifference(name: string, [a, b]: [Value, Value], comparator: CodeComparator): string | undefined {
  const [ours, theirs] = [referenceAt(a), referenceAt(b)];
  const [before, after] = [addressText(a), addressText(b)];
  if (ours && theirs) {
    const hasSameOffset = ours.hasInPlaceAddend || numberText(a) === numberText(b);
    if (hasSameOffset && comparator.areSameTargets(ours, theirs)) return undefined;
    if (before === after) return `${name} points at other data`;
  }
  return before === after ? undefined : `${name} is ${after}, and was ${before}`;
}

function memberOf(value: Value, { type, offset, bits }: Member): Value {
  return { ...value, type, bits, offset: value.offset + offset };
}

function recordDifference(name: string, [a, b]: [Value, Value], comparator: CodeComparator): string | undefined {
  const [ours, theirs] = [a, b].map(({ type }) => (underlyingTypeOf(type) as RecordType).members) as [
    Member[],
    Member[],
  ];
  for (const [index, member] of ours.entries()) {
    const inSamePlace = ours.some((each) => each.name && each.name === theirs[index]?.name) ? undefined : theirs[index];
    const other = theirs.find((each) => each.name && each.name === member.name) ?? inSamePlace;
    const path = member.name ? `${name}.${member.name}` : name;
    const difference = other && valueDifference(path, [memberOf(a, member), memberOf(b, other)], comparator);
    if (difference) return difference;
  }
  return undefined;
}

function valueDifference(name: string, values: [Value, Value], comparator: CodeComparator): string | undefined {
  const [a, b] = values;
  const [ours, theirs] = [underlyingTypeOf(a.type), underlyingTypeOf(b.type)];
  if (ours.kind === 'record' && theirs.kind === 'record') return recordDifference(name, values, comparator);
  const isAggregate = ({ kind }: CType): boolean => kind === 'record' || kind === 'array';
  if (!isAggregate(ours) && !isAggregate(theirs)) return scalarDifference(name, values, comparator);
  if (ours.kind !== 'array' || theirs.kind !== 'array') return `${name} has another type`;
  const [before = 0, after = 0] = [ours.count, theirs.count];
  const elementOf = (value: Value, { element }: ArrayType, index: number): Value =>
    memberOf(value, { name: '', type: element, offset: index * sizeOf(element) });
  for (let index = 0; index < Math.min(before, after); index++) {
    const elements: [Value, Value] = [elementOf(a, ours, index), elementOf(b, theirs, index)];
    const difference = valueDifference(`${name}[${index}]`, elements, comparator);
    if (difference) return difference;
  }
  const isBuffer = values.every((each) => each.atom.kind === 'variable' && !bytesOf(each).some(Boolean));
  return before === after || (isBuffer && after > before)
    ? undefined
    : `${name} has ${pluralize(after, 'element')}, and had ${before}`;
}

function variablesOf({
  plain,
  optimised,
}: CompiledUnit): Map<string, [VariableDeclaration, Value, isEmitted: boolean]> {
  const entries = [...plain.declarations.variables.values()].flatMap((declaration) => {
    const symbol = plain.graph.object.symbol(declaration.symbol);
    const atom = symbol && plain.graph.atomOf(symbol);
    if (!symbol || !atom || declaration.isInFunction || !plain.text.isUserFile(declaration.file)) return [];
    const value = { graph: plain.graph, atom, offset: symbol.value - atom.start, type: declaration.type };
    const entry: [VariableDeclaration, Value, boolean] = [
      declaration,
      value,
      optimised.object.symbol(symbol.name) !== undefined,
    ];
    return [[declaration.name, entry] as const];
  });
  return new Map(entries);
}

/** An object in a section of its own takes effect by being there, as an entry of a table that the linker collects. */
export function placedVariables(
  unit: CompiledUnit,
  others: ReadonlyMap<string, unknown>,
  change: 'added' | 'removed',
): ChangedVariable[] {
  return [...variablesOf(unit)].flatMap(([name, [declaration, { atom }, isEmitted]]) => {
    const placement =
      isEmitted && !others.has(name) && (atom.bytes.some(Boolean) || unit.plain.graph.references(atom).length > 0)
        ? placementOf(atom)
        : undefined;
    const difference = `${name} is ${change === 'added' ? 'new' : 'no longer'} in ${placement}`;
    return placement ? { unit, declaration, change, difference, isPublicConstant: false } : [];
  });
}

/** No type needs more than this, but a host's compiler aligns a large array further by itself. */
const MAX_NATURAL_ALIGNMENT = 8;
const MAX_ALIGNMENT_ON_HOST = 32;

function lostAlignment(
  name: string,
  { section: before }: Atom,
  { section: after }: Atom,
  isNative: boolean,
): string | undefined {
  const limit = isNative ? MAX_ALIGNMENT_ON_HOST : MAX_NATURAL_ALIGNMENT;
  const isLost = before.alignment > limit && after.alignment < before.alignment;
  return isLost
    ? `${name} is aligned to ${pluralize(after.alignment, 'byte')}, and was to ${before.alignment}`
    : undefined;
}

export function changedVariablesOf({ units, plain: comparator }: UnitComparison): ChangedVariable[] {
  const [base, unit] = units;
  const [ours, theirs] = [variablesOf(base), variablesOf(unit)];
  const changed = [...theirs].flatMap(([name, [declaration, after, isEmitted]]): ChangedVariable[] => {
    const [, before, wasEmitted] = ours.get(name) ?? [];
    if (!before || !(isEmitted || wasEmitted)) return [];
    const realigned = lostAlignment(name, before.atom, after.atom, unit.compileOptions.compiler.isNative);
    if (!realigned && before.atom.size === after.atom.size && comparator.areSame([before.atom], [after.atom]))
      return [];
    const isConstant = after.atom.kind !== 'variable';
    const [from, to] = [before, after].map(({ atom }) => (isInFlash(atom) ? 'PROGMEM' : placementOf(atom)));
    // Only this unit's functions can read a `static` constant, and their verdicts cover it.
    if (isConstant && declaration.isStatic && !placementOf(before.atom) && !placementOf(after.atom) && !realigned)
      return [];
    const move =
      from === to ? undefined : `${name} is in ${to ?? 'the usual section'}, and was in ${from ?? 'the usual section'}`;
    // A constant may be a descriptor or a packet, which is read as bytes.
    const rearranged =
      isConstant && !sameLayout(before.type, after.type) ? `${name} is laid out differently` : undefined;
    const difference = valueDifference(name, [before, after], comparator) ?? move ?? realigned ?? rearranged;
    const isPublicConstant = isConstant && !declaration.isStatic;
    return difference ? [{ unit, declaration, change: 'changed', difference, isPublicConstant }] : [];
  });
  return [...changed, ...placedVariables(base, theirs, 'removed'), ...placedVariables(unit, ours, 'added')];
}
