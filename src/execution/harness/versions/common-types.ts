/*
 * Two versions of a file may lay a struct out differently: it has gained, lost or moved a member, or a member has become
 * wider. Inputs and outputs are then described by a "common type", which has the members of all versions, matched by
 * name. No machine ever sees one. `concrete/layout-translation.ts` converts values to each version's "own type" before a
 * call, and back after it. A member that only some versions have is an input, and is not compared.
 *
 * Types that cannot be matched in this way are a conflict, which matters only if the code uses them.
 */

import {
  flexibleMemberOf,
  sameLayout,
  sizeOf,
  underlyingTypeOf,
  type ArrayType,
  type CType,
  type FunctionType,
  type Member,
  type PointerType,
  type RecordType,
} from '../../../c/c-types.js';
import { isLibraryClass } from '../../../c/library-classes.js';
import { formatDeclaration } from '../../../c/type-names.js';
import type { AtomGraph } from '../../../object/atoms.js';
import { Unsupported } from '../../../support/errors.js';
import { unique } from '../../../support/text.js';
import { alignmentOf, alignUp } from '../frame.js';
import type { MemberUse } from '../member-use.js';
import type { TranslationUnit } from '../unit.js';
import { hasMovedInFormat, mayBeRearranged } from './fixed-layouts.js';
import { holdingAll, isIntegral, valuesOf } from './scalar-types.js';

/** Something of each unit, in the order of the units. A unit that lacks it has `undefined`. */
export type PerUnit<T> = readonly (T | undefined)[];

const present = <T>(items: PerUnit<T>): T[] => items.filter((item) => item !== undefined);

function conflict(types: PerUnit<CType>, what = 'changed in a way that Cassay cannot follow'): Unsupported {
  const names = unique(present(types).map((type) => formatDeclaration(type, '', 'c++')));
  return new Unsupported(`the type ${names.join(' or ')} has ${what}`);
}

/** Bases and anonymous members have no names, and are known by their order. */
function keysOf({ members }: RecordType): string[] {
  const unnamed = members.filter(({ name }) => name === '');
  return members.map(
    (member) => member.name || `${member.role} ${unnamed.filter(({ role }) => role === member.role).indexOf(member)}`,
  );
}

/** Matches members by name. One that is lost and one that is gained count as renamed, if no other pair has their type. */
function matchMembers(records: PerUnit<RecordType>): PerUnit<Member>[] {
  const keys = records.map((record) => (record ? keysOf(record) : []));
  const rows = unique(keys.flat()).map((key) =>
    records.map((record, unit) => record?.members[keys[unit]?.indexOf(key) ?? -1]),
  );
  if (records.length !== 2) return rows;
  const typeIn = (row: PerUnit<Member>): CType => (present(row)[0] as Member).type;
  for (const lost of rows.filter((row) => !row[1])) {
    const alike = rows.filter((row) => row.includes(undefined) && sameLayout(typeIn(row), typeIn(lost)));
    const gained = alike.find((row) => !row[0]);
    if (alike.length !== 2 || !gained) continue;
    lost[1] = gained[1];
    rows.splice(rows.indexOf(gained), 1);
  }
  return rows;
}

export class CommonTypes {
  /** The names of the structs that the versions lay out differently. */
  readonly changedStructs = new Set<string>();
  /** The members that only some versions have, as `struct::member`, if the code uses them. */
  readonly unsharedMembers = new Set<string>();
  private readonly ownTypes = new Map<CType, PerUnit<CType>>();
  private readonly ownMembers = new Map<Member, PerUnit<Member>>();
  /** The common types whose bytes differ from an own type's, and not only what their pointers lead to. */
  private readonly rearranged = new Set<CType>();
  private readonly records: { own: PerUnit<RecordType>; common: RecordType }[] = [];
  /** Pointees wait here, since the size of a struct must be known before a struct that it leads to may contain it. */
  private readonly pendingPointers: { pointer: PointerType; targets: PerUnit<CType>; isUsed: boolean }[] = [];
  private readonly graphs: AtomGraph[];

  constructor(
    private readonly units: readonly TranslationUnit[],
    private readonly use: MemberUse,
  ) {
    this.graphs = units.map(({ graph }) => graph);
  }

  /** Whether any value needs to be converted. */
  get hasRearranged(): boolean {
    return this.rearranged.size > 0;
  }

  /** Returns the type that stands for these. Throws `Unsupported` if they conflict in a part that the code uses. */
  of(types: PerUnit<CType>): CType {
    const common = this.merge(types);
    for (let next = this.pendingPointers.pop(); next; next = this.pendingPointers.pop()) {
      if (next.isUsed) next.pointer.target = this.mergePointees(next.targets);
    }
    return common;
  }

  isRearranged(type: CType): boolean {
    return this.rearranged.has(underlyingTypeOf(type));
  }

  /** The type that a common type stands for in a unit. Any other type stands for itself. */
  ownType(type: CType, { graph }: TranslationUnit): CType {
    const own = this.ownTypes.get(type) ?? this.ownTypes.get(underlyingTypeOf(type));
    return own?.[this.graphs.indexOf(graph)] ?? (own && present(own)[0]) ?? type;
  }

  /** The member that one of a rearranged struct stands for in a unit, if that has it. */
  ownMember(member: Member, { graph }: TranslationUnit): Member | undefined {
    return this.ownMembers.get(member)?.[this.graphs.indexOf(graph)];
  }

  private merge(types: PerUnit<CType>, isUsed = true): CType {
    const [first, ...others] = present(types) as [CType, ...CType[]];
    if (others.every((other) => sameLayout(first, other))) return first;
    const plain = this.mergeUnderlying(
      types.map((type) => type && underlyingTypeOf(type)),
      isUsed,
    );
    const wrap = (type: CType): CType =>
      type.kind === 'alias' || type.kind === 'qualified' ? { ...type, type: wrap(type.type) } : plain;
    const common = wrap(first);
    this.ownTypes.set(common, types);
    return common;
  }

  private mergeUnderlying(types: PerUnit<CType>, isUsed: boolean): CType {
    const all = present(types);
    if (all.every(isIntegral))
      return this.mergeIntegers(
        types,
        all.map((type) => valuesOf(type)),
      );
    const [first] = all as [CType];
    if (all.some(({ kind }) => kind !== first.kind)) throw conflict(types);
    switch (first.kind) {
      case 'pointer': {
        const pointer = { ...first };
        const targets = (types as PerUnit<PointerType>).map((type) => type?.target);
        this.pendingPointers.push({ pointer, targets, isUsed });
        return pointer;
      }
      case 'array':
        return this.mergeArrays(types as PerUnit<ArrayType>, isUsed);
      case 'record':
        return this.mergeRecords(types as PerUnit<RecordType>);
      case 'function':
        return this.mergeFunctions(types as PerUnit<FunctionType>);
      default:
        throw conflict(types);
    }
  }

  /** An input has only the values that every version can hold. */
  private mergeIntegers(types: PerUnit<CType>, ranges: { low: bigint; high: bigint }[]): CType {
    const inputRange = ranges.reduce((a, b) => ({
      low: a.low > b.low ? a.low : b.low,
      high: a.high < b.high ? a.high : b.high,
    }));
    const common = { ...holdingAll(present(types)), inputRange };
    this.ownTypes.set(common, types);
    this.rearranged.add(common);
    return common;
  }

  /** Bytes are bytes, whatever their type, and a `void *` says nothing about its target. */
  private mergePointees(targets: PerUnit<CType>): CType {
    const typed = present(targets).filter((type) => sizeOf(type) > 0 || underlyingTypeOf(type).kind === 'function');
    if (typed.length <= 1) return typed[0] ?? (present(targets)[0] as CType);
    const [first] = typed as [CType];
    if (!typed.every(isIntegral)) return this.merge(targets);
    if (typed.every((type) => sameLayout(type, first) || (sizeOf(type) === 1 && sizeOf(first) === 1))) return first;
    throw conflict(targets);
  }

  private mergeArrays(arrays: PerUnit<ArrayType>, isUsed: boolean): CType {
    const [first] = present(arrays) as [ArrayType];
    if (present(arrays).some(({ count }) => count !== first.count)) throw conflict(arrays, 'another length');
    const common = {
      ...first,
      element: this.merge(
        arrays.map((type) => type?.element),
        isUsed,
      ),
    };
    this.ownTypes.set(common, arrays);
    if (this.isRearranged(common.element)) this.rearranged.add(common);
    return common;
  }

  private mergeFunctions(functions: PerUnit<FunctionType>): CType {
    const [first] = present(functions) as [FunctionType];
    const isAlike = ({ parameters, isVariadic }: FunctionType): boolean =>
      parameters.length === first.parameters.length && isVariadic === first.isVariadic;
    if (!present(functions).every(isAlike)) throw conflict(functions);
    const parameters = first.parameters.map((parameter, index) => ({
      ...parameter,
      type: this.merge(functions.map((type) => type?.parameters[index]?.type)),
    }));
    const common = { ...first, parameters, returns: this.merge(functions.map((type) => type?.returns)) };
    this.ownTypes.set(common, functions);
    return common;
  }

  private mergeRecords(records: PerUnit<RecordType>): RecordType {
    const known = this.records.find(({ own }) => own.every((record, unit) => record === records[unit]));
    if (known) return known.common;
    const all = present(records);
    const [first] = all as [RecordType];
    if (all.some((record) => !record.isComplete || isLibraryClass(record))) throw conflict(records);
    const members = matchMembers(records).flatMap((row) => this.mergeMembers(records, row));
    const isInPlace = (member: Member): boolean =>
      !member.isUnshared &&
      !this.isRearranged(member.type) &&
      present(this.ownMembers.get(member) ?? []).every(
        ({ offset, bits }) => offset === member.offset && bits?.shift === member.bits?.shift,
      );
    const common = { ...first, members };
    if (!members.every(isInPlace) || all.some(({ size }) => size !== first.size)) this.rearrange(common, records);
    this.ownTypes.set(common, records);
    this.records.push({ own: records, common });
    return common;
  }

  /** Returns one member that stands for a row of them, or else one for each version if they conflict and are unused. */
  private mergeMembers(records: PerUnit<RecordType>, row: PerUnit<Member>): Member[] {
    const [first] = present(row) as [Member];
    const isUsed = row.some((member, unit) => member && this.use.uses(records[unit] as RecordType, member));
    const isUnshared = present(row).length < present(records).length;
    const standingFor = (own: PerUnit<Member>, common: Member): Member => {
      this.ownMembers.set(common, own);
      return common;
    };
    const types = row.map((member) => member?.type);
    if (present(row).some(({ bits }) => bits?.width !== first.bits?.width) && present(types).every(isIntegral)) {
      const type = this.mergeIntegers(
        types,
        present(row).map((member) => valuesOf(member.type, member.bits?.width)),
      );
      return [standingFor(row, { ...first, type, bits: undefined, isUnshared })];
    }
    try {
      const type = this.merge(types, isUsed);
      return [standingFor(row, { ...first, type, bits: this.isRearranged(type) ? undefined : first.bits, isUnshared })];
    } catch (error) {
      if (isUsed || !(error instanceof Unsupported)) throw error;
      const alone = (member: Member): PerUnit<Member> => row.map((each) => (each === member ? each : undefined));
      return present(row).map((member) => standingFor(alone(member), { ...member, isUnshared: true }));
    }
  }

  /** Lays the members of a common type out one after another. */
  private rearrange(common: RecordType, records: PerUnit<RecordType>): void {
    const [first, ...others] = present(records) as [RecordType, ...RecordType[]];
    const texts = this.units.map(({ text }) => text);
    if (!present(records).every(mayBeRearranged) || others.some((other) => hasMovedInFormat(first, other, texts)))
      throw conflict(records, 'another layout, in which the places of members may matter');
    const tails = present(records).map(flexibleMemberOf);
    const [tail] = tails;
    if (tails.some((each) => (each && tail ? !sameLayout(each.type, tail.type) : each !== tail)))
      throw conflict(records, 'another flexible array');
    // A member that only a later version has would otherwise follow the flexible array.
    const isTail = (member: Member): boolean =>
      tail !== undefined && (this.ownMembers.get(member) ?? []).includes(tail);
    common.members.sort((a, b) => Number(isTail(a)) - Number(isTail(b)));
    const name = common.name ?? 'an unnamed struct';
    const used = common.members.filter((member) => member.isUnshared && this.use.mentions(member.name));
    const owners = used.map((member) => this.ownMembers.get(member)?.map(Boolean).join());
    // What one version keeps in a member of its own, the other may keep in another form.
    if (unique(owners).length > 1) throw conflict(records, 'both lost and gained members that the code uses');
    for (const member of used) this.unsharedMembers.add(`${name}::${member.name}`);
    common.size = 0;
    for (const member of common.members) {
      if (member.bits) member.bits = { ...member.bits, shift: 0 };
      // The first base stays first even after an empty one, since the place of a vptr names its table.
      if (!member.role || member.offset > 0) member.offset = common.size;
      common.size = Math.max(common.size, member.offset + sizeOf(member.type));
    }
    // A frame of arguments has room for the common type, and must hold each own one.
    common.size = alignUp(
      Math.max(common.size, ...present(records).map(({ size }) => size)),
      Math.max(...present(records).map(alignmentOf)),
    );
    for (const member of common.members.filter(isTail)) member.offset = common.size;
    this.rearranged.add(common);
    this.changedStructs.add(name);
  }
}
