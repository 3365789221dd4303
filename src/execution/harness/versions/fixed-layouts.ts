/* Tells the structs whose members must not be matched by name, since hardware or a protocol may know them by their places. */

import { hasQualifier, isPassedByAddress, underlyingTypeOf, type Member, type RecordType } from '../../../c/c-types.js';
import type { Preprocessed } from '../../../c/text/tokens.js';

/** In a block of registers, the place of a member is its meaning. */
function isRegisterBlock({ members }: RecordType): boolean {
  const scalars = members.filter(({ type }) => underlyingTypeOf(type).kind !== 'array');
  return scalars.length > 1 && scalars.every(({ type }) => hasQualifier(type, 'volatile'));
}

export function mayBeRearranged(record: RecordType): boolean {
  const hasSecondVptr = record.members.some(({ role, offset, type }) => role && offset > 0 && isPassedByAddress(type));
  return record.keyword !== 'union' && !isRegisterBlock(record) && !hasSecondVptr;
}

/** Debug information does not say so, so this looks around the struct that declares the last member. */
function isPacked({ members }: RecordType, text: Preprocessed): boolean {
  const word = (index: number): string | undefined => text.tokens[index]?.text;
  const isInPackedStruct = (at: number): boolean => {
    let [start, end] = [at, at];
    while (word(start) && word(start) !== '{') start--;
    while (word(start) && !/^[;}]$/.test(word(start) as string)) start--;
    while (word(end) && word(end) !== '}') end++;
    while (word(end) && word(end) !== ';') end++;
    return text.tokens.slice(start + 1, end).some((token) => /^(__)?packed(__)?$/.test(token.text));
  };
  const usesPragma = text.indicesOf('pack').some((at) => word(at - 1) === 'pragma');
  return usesPragma || text.indicesOf(members.findLast(({ name }) => name !== '')?.name ?? '').some(isInPackedStruct);
}

/**
 * Whether the members that two versions share have moved in what looks like a format. In a packed struct any move
 * counts. Bit-fields and `volatile` members are common in a driver's own state too, so there only a new order does.
 */
export function hasMovedInFormat(a: RecordType, b: RecordType, texts: readonly Preprocessed[]): boolean {
  const sharedIn = (record: RecordType, other: RecordType): Member[] =>
    record.members.filter(({ name }) => name !== '' && other.members.some((each) => each.name === name));
  const [ours, theirs] = [sharedIn(a, b), sharedIn(b, a)];
  const isReordered = ours.some(({ name }, index) => name !== theirs[index]?.name);
  if (isReordered && ours.some(({ bits, type }) => bits || hasQualifier(type, 'volatile'))) return true;
  const isShifted = ours.some(
    ({ offset, bits }, index) => offset !== theirs[index]?.offset || bits?.shift !== theirs[index].bits?.shift,
  );
  return (isReordered || isShifted) && texts.some((text) => isPacked(a, text) || isPacked(b, text));
}
