/* What a stub does with the members of a struct that it is handed: it changes numbers, and follows pointers to locals. */

import {
  containsPointer,
  hasQualifier,
  hasTypeName,
  isCharacter,
  sizeOf,
  underlyingTypeOf,
  type CType,
  type Member,
  type RecordType,
} from '../../c/c-types.js';
import { unqualifiedName } from '../../c/type-names.js';
import { findAdjacentLength, looksLikeLength } from './lengths.js';
import { BYTE, isStream, type ByteRun, type MemberPointer } from './stubs.js';

const MAX_MEMBERS_CHANGED = 32;
const MAX_BYTES_PER_MEMBER = 64;
const MAX_ELEMENTS_FLATTENED = 4;
const MAX_POINTERS_FOLLOWED = 6;
const MAX_POINTER_DEPTH = 2;

/** A library's classes have invariants, such as the length of a string, that any real callee keeps. */
const isOffLimits = (type: CType): boolean =>
  hasQualifier(type, 'const') ||
  hasQualifier(type, 'volatile') ||
  hasQualifier(type, '_Atomic') ||
  hasTypeName(type, /^std::/);

const sizeOfMember = ({ type, bits }: Member): number =>
  bits ? Math.ceil((bits.shift + bits.width) / 8) : sizeOf(type);

/** The parts of a member that hold no pointers and that `isUsed` accepts, each named by its path. */
function plainParts(member: Member, isUsed: (name: string) => boolean): Member[] {
  const { name, offset } = member;
  const type = underlyingTypeOf(member.type);
  if (isOffLimits(member.type) || sizeOf(type) === 0 || type.kind === 'pointer') return [];
  if (type.kind === 'record' && type.keyword !== 'union') {
    // Bit-fields share bytes, so they are written all together or not at all.
    const usesBits = type.members.some((each) => each.bits && isUsed(each.name));
    const used = type.members.filter((each) => (each.bits ? usesBits : each.name === '' || isUsed(each.name)));
    const pathOf = (inner: string): string => [name, inner].filter(Boolean).join('.');
    return used.flatMap((each) =>
      plainParts({ ...each, name: pathOf(each.name), offset: offset + each.offset }, isUsed),
    );
  }
  if (type.kind !== 'array') return containsPointer(type) || sizeOf(type) > MAX_BYTES_PER_MEMBER ? [] : [member];
  const size = sizeOf(type.element);
  if (underlyingTypeOf(type.element).kind !== 'record' && !containsPointer(type)) {
    const count = Math.min(type.count ?? 0, Math.floor(MAX_BYTES_PER_MEMBER / size));
    return count > 0 ? [{ ...member, type: { ...type, count } }] : [];
  }
  const indices = [...Array(Math.min(type.count ?? 0, MAX_ELEMENTS_FLATTENED)).keys()];
  return indices.flatMap((index) =>
    plainParts({ name: `${name}[${index}]`, type: type.element, offset: offset + index * size }, isUsed),
  );
}

/**
 * Packs the numbers in a struct that the code names into a struct of their own, and tells where its bytes belong. Code
 * that names none may still copy the whole, so it gets the first.
 */
export function packChangeableMembers(
  type: CType,
  words: ReadonlySet<string>,
): { packed: RecordType; runs: ByteRun[] } {
  const whole = { name: '', type, offset: 0 };
  const named = plainParts(whole, (name) => words.has(name)).slice(0, MAX_MEMBERS_CHANGED);
  const all = named.length > 0 ? named : plainParts(whole, () => true);
  const parts = named.length > 0 ? named : all.filter(({ offset }) => offset === all[0]?.offset);
  const runs: ByteRun[] = [];
  const members: Member[] = [];
  let size = 0;
  for (const part of parts.toSorted((a, b) => a.offset - b.offset)) {
    let run = runs.at(-1);
    if (!run || part.offset > run.to + run.size) runs.push((run = { from: size, to: part.offset, size: 0 }));
    run.size = Math.max(run.size, part.offset + sizeOfMember(part) - run.to);
    size = run.from + run.size;
    members.push({ ...part, offset: run.from + part.offset - run.to });
  }
  return { packed: { kind: 'record', keyword: 'struct', size, isComplete: true, members }, runs };
}

/** The names that a type is written with. */
function namesOf(type: CType): string[] {
  if (type.kind === 'qualified') return namesOf(type.type);
  if (type.kind === 'alias') return [type.name, ...namesOf(type.type)];
  return type.kind === 'record' && type.name ? [unqualifiedName(type.name)] : [];
}

/** One length may serve several buffers, as in `{tx, rx, length}`. */
function lengthMemberOf(members: readonly Member[], pointer: number): Member | undefined {
  const lengths = members.filter(looksLikeLength);
  const length = members[findAdjacentLength(members, pointer) ?? -1] ?? (lengths.length === 1 ? lengths[0] : undefined);
  return length?.bits ? undefined : length;
}

/**
 * The pointers in a struct that may lead to a local: those that the code assigns, or all if it declares such a struct.
 * `words` are the tokens of the variants.
 */
export function findMemberPointers(type: CType, words: readonly string[], depth = 1): MemberPointer[] {
  const record = underlyingTypeOf(type);
  if (record.kind !== 'record' || record.keyword === 'union' || depth > MAX_POINTER_DEPTH) return [];
  if (!containsPointer(record) || hasTypeName(type, /^std::/)) return [];
  const names = namesOf(type);
  const isDeclared = words.some((word, at) => names.includes(word) && /^(\w+|[){])$/.test(words[at + 1] ?? ''));
  const isAssigned = (name: string): boolean => words.some((word, at) => word === name && words[at + 1] === '=');
  const pointers = record.members.flatMap(({ name, type: memberType, offset }, index): MemberPointer[] => {
    const pointer = underlyingTypeOf(memberType);
    if (pointer.kind !== 'pointer' || !(isDeclared || isAssigned(name))) return [];
    const isUntyped = underlyingTypeOf(pointer.target).kind === 'void';
    if ((!isUntyped && sizeOf(pointer.target) === 0) || isStream(pointer.target)) return [];
    const element = isUntyped ? BYTE : pointer.target;
    const length = lengthMemberOf(record.members, index);
    const isString = !length && isCharacter(element) && sizeOf(element) === 1;
    const isWritable = !hasQualifier(pointer.target, 'const') && !containsPointer(element);
    const inner = findMemberPointers(element, words, depth + 1);
    return [{ name, offset, type: memberType, element, length, isString, isWritable, inner }];
  });
  return pointers.slice(0, MAX_POINTERS_FOLLOWED);
}
