import { underlyingTypeOf, isCharacter, hasTypeName, type CType } from '../../c/c-types.js';

export interface TypedName {
  name?: string;
  type: CType;
}

const LENGTH_WORDS =
  /^(n|m|len|length|size|sz|count|cnt|num|number|bytes|nbytes|nmemb|elements|samples|extent|cap|capacity)$/;
const LENGTH_AFFIX = /(len|length|size|count)$|^(num|n(?=(elem|item|word|sample|char|byte)))/;
export const CAPACITY = /cap|max|alloc/i;

/** The words of a name such as `rx_byteCount`, in lower case. */
export function nameParts(name: string): string[] {
  const parts = name.split(/_+|(?<=[a-z])(?=[A-Z])|\d+/).filter(Boolean);
  return parts.map((part) => part.toLowerCase());
}

/** Whether an integer's name or type suggests that it counts elements. */
export function looksLikeLength({ name = '', type }: TypedName): boolean {
  const plain = underlyingTypeOf(type);
  if (plain.kind !== 'integer' || plain.isBool || (isCharacter(type) && name.length <= 1)) return false;
  const lowered = nameParts(name);
  if (lowered.some((part) => /^(bits?|shift|index|idx|pos|position|offset|i|j|k)$/.test(part))) return false;
  const hasLengthName = lowered.some((part) => LENGTH_WORDS.test(part) || LENGTH_AFFIX.test(part));
  return hasLengthName || hasTypeName(type, /^(std::)?s?size_t$/);
}

/** The only length that is named after a pointer, as `salt_size` is after `salt`. */
function findNamedLength(siblings: readonly TypedName[], pointer: number): number | undefined {
  const own = nameParts(siblings[pointer]?.name ?? '').join();
  const subjectOf = ({ name = '' }: TypedName): string =>
    nameParts(name)
      .filter((part) => !LENGTH_WORDS.test(part))
      .join();
  const named = [...siblings.entries()].filter(([, each]) => looksLikeLength(each) && subjectOf(each) === own);
  return own !== '' && named.length === 1 ? named[0]?.[0] : undefined;
}

/** Guesses which parameter or member holds a pointer's length: one with its name, the one after it, or the one before. */
export function findAdjacentLength(siblings: readonly TypedName[], pointer: number): number | undefined {
  const isLength = (index: number): boolean => siblings[index] !== undefined && looksLikeLength(siblings[index]);
  const isPointer = (index: number): boolean =>
    underlyingTypeOf(siblings[index]?.type ?? { kind: 'void' }).kind === 'pointer';
  // In {data, length, capacity}, the capacity gives the size of the buffer.
  if (isLength(pointer + 1) && isLength(pointer + 2) && CAPACITY.test(siblings[pointer + 2]?.name ?? '')) {
    return pointer + 2;
  }
  const named = findNamedLength(siblings, pointer);
  if (named !== undefined) return named;
  if (isLength(pointer + 1)) return pointer + 1;
  return isLength(pointer - 1) && !isPointer(pointer - 2) ? pointer - 1 : undefined;
}
