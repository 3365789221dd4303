/*
 * How much memory a caller hands to a stub through a pointer. C does not say whether the number beside a pointer is its
 * length, nor whether that counts elements or bytes. So the names of the parameters and the text of the calls decide.
 */

import { pointeeOf, underlyingTypeOf, VOID, type FunctionType, type RecordType } from '../../c/c-types.js';
import { initializerOf } from '../../c/text/definitions.js';
import { isWord, Preprocessed } from '../../c/text/tokens.js';
import { unique } from '../../support/text.js';
import { findAdjacentLength, looksLikeLength, type TypedName } from './lengths.js';

export interface StubExtent {
  /** The index of the parameter that holds the length. */
  length?: number;
  /** The index of a second parameter that the length is multiplied by, as in `fwrite`. */
  factor?: number;
  /** The length counts bytes, and not elements. */
  countsBytes?: boolean;
  /** The size of the elements that the length counts, where the pointer is a `void *`. */
  elementBytes?: number;
  /** The number may be no length at all. It then counts only as far as the object is known to reach. */
  isLengthGuessed?: boolean;
  /** The struct is handed over whole even if the length is less, since that may be the size of something else. */
  coversOneStruct?: boolean;
  /** Nothing limits it, so the rest of the object is handed over. */
  isOpenEnded?: boolean;
  /** It is one struct, and whatever follows that is of other types. */
  isHeader?: boolean;
}

/** The calls of a stub in the user's text. */
export interface StubCalls {
  text: Preprocessed;
  arguments: string[][];
}

/** What an argument points at, as far as its text shows. */
type ArgumentForm = 'array' | 'variable' | 'part' | 'unknown';

const BYTES_NAME = /bytes|byte_?(count|len|size)|octets/i;
const COUNT_NAME = /count|cnt|num|nmemb|elem|item|^n$|^n_/i;
const ELEMENTS_NAME = /count|cnt|num|word|pixel|sample/i;
const SIZE_NAME = /size|sz|width/i;
const HEADER_MEMBER = /\.(super|base|parent|hdr|header)$/;
const HEADER_LENGTH_NAME = /(len|length|size)$/i;

function formOf(words: readonly string[], text: Preprocessed): ArgumentForm {
  const path = words.join('').replace(/^&(.*)\[0\]$/, '$1[]');
  if (/^&\w+$/.test(path)) return 'variable';
  if (/^&\w+((\.|->)\w+)+$/.test(path) || words[0] === '(' || /_cast$/.test(words[0] ?? '')) return 'part';
  const [, name] = /^(?:\w+(?:\.|->))*(\w+)(?:\[\]|\.data\(\))?$/.exec(path) ?? [];
  const isIndexed = name !== undefined && text.indicesOf(name).some((at) => text.tokens[at + 1]?.text === '[');
  return isIndexed ? 'array' : 'unknown';
}

/** The size of the elements of an array that is passed by name, if its declaration has a type such as `uint16_t`. */
function elementBytesOf(words: readonly string[], text: Preprocessed): number | undefined {
  const [at = 0] = words.length === 1 ? text.indicesOf(words[0] as string) : [];
  const [, bits] = /^u?int(16|32)_t$/.exec(text.tokens[at - 1]?.text ?? '') ?? [];
  return bits && text.tokens[at + 1]?.text === '[' ? Number(bits) / 8 : undefined;
}

/** Whether an argument names an array that is given its elements one by one, as in `{'A', 0, x}` or `frame[2] = x`. */
export function isFilledByElement(words: readonly string[], text: Preprocessed): boolean {
  const name = words.at(-1) ?? '';
  const textAt = (index: number): string => text.tokens[index]?.text ?? '';
  const isStore = (at: number): boolean =>
    !isWord(textAt(at - 1)) && /^\[ \d+ \] =$/.test([1, 2, 3, 4].map((step) => textAt(at + step)).join(' '));
  return initializerOf(text, name).includes(',') || text.indicesOf(name).some(isStore);
}

/** Whether an argument is the first part of a larger variable, as in `&key.super` and `(struct header *)&key`. */
function isHeaderOfVariable(words: readonly string[]): boolean {
  const path = words.join('');
  return /^\(.*\*\)&\w+$/.test(path) || (/^&\w+\.\w+$/.test(path) && HEADER_MEMBER.test(path));
}

/** Whether a length is computed from `sizeof`, and is not divided to give a number of elements. */
function isSizeInBytes(words: readonly string[], text: Preprocessed): boolean {
  const expanded = words.length === 1 ? initializerOf(text, words[0] as string) : words;
  const isDivided = expanded.includes('/') || expanded.includes('>>');
  return expanded.some((word) => word === 'sizeof' || word === '__builtin_offsetof') && !isDivided;
}

/** With only one pointer among the parameters, a length belongs to it wherever it stands. */
function findOnlyLength(parameters: readonly TypedName[]): number | undefined {
  const lengths = [...parameters.keys()].filter((index) => looksLikeLength(parameters[index] as TypedName));
  const pointers = parameters.filter(({ type }) => pointeeOf(type));
  return pointers.length === 1 && lengths.length === 1 ? lengths[0] : undefined;
}

function findFactor(parameters: readonly TypedName[], length: number): number | undefined {
  const [first, second] = [parameters[length], parameters[length + 1]];
  if (!first || !second || !looksLikeLength(second)) return undefined;
  const names = [first.name ?? '', second.name ?? ''];
  const isSizeAndCount =
    names.some((name) => SIZE_NAME.test(name)) && names.some((name) => !SIZE_NAME.test(name) && COUNT_NAME.test(name));
  return isSizeAndCount || names.every((name) => name === '') ? length + 1 : undefined;
}

/** A struct with no length beside it is handed over alone, unless it starts an array or says that more follows. */
function extentWithoutLength({ members }: RecordType, forms: readonly ArgumentForm[]): StubExtent {
  const types = members.map(({ type }) => underlyingTypeOf(type));
  const last = types.at(-1);
  const statesItsSize =
    members.some(({ name }) => HEADER_LENGTH_NAME.test(name)) &&
    types.every(({ kind }) => kind !== 'array' && kind !== 'pointer');
  if ((last?.kind === 'array' && !last.count) || (statesItsSize && forms.includes('part')))
    return { isOpenEnded: true, isHeader: true };
  return { isOpenEnded: forms.includes('array') };
}

export function findStubExtent(type: FunctionType, index: number, calls: readonly StubCalls[]): StubExtent {
  const { parameters } = type;
  const pointee = underlyingTypeOf(pointeeOf((parameters[index] as TypedName).type) ?? VOID);
  const adjacent = findAdjacentLength(parameters, index);
  const length = adjacent ?? (pointee.kind === 'record' ? findOnlyLength(parameters) : undefined);
  const name = parameters[length ?? -1]?.name ?? '';
  const isBytes = calls.map((call) => isSizeInBytes(call.arguments[length ?? -1] ?? [], call.text));
  if (pointee.kind !== 'record') {
    if (length === undefined) return { isOpenEnded: true };
    const factor = pointee.kind === 'void' ? findFactor(parameters, length) : undefined;
    const isSizeof = calls.length > 0 && isBytes.every(Boolean) && !COUNT_NAME.test(name);
    const countsBytes = BYTES_NAME.test(name) || isSizeof;
    const sizes = unique(calls.map((call) => elementBytesOf(call.arguments[index] ?? [], call.text)));
    const countsElements = pointee.kind === 'void' && !countsBytes && factor === undefined && ELEMENTS_NAME.test(name);
    // It may count bytes after all, so it is trusted only as far as the array reaches.
    if (countsElements && sizes.length === 1 && sizes[0])
      return { length, elementBytes: sizes[0], isLengthGuessed: true };
    return { length, factor, countsBytes };
  }

  const forms = calls.map((call) => formOf(call.arguments[index] ?? [], call.text));
  const isOfLarger = calls.length > 0 && calls.every((call) => isHeaderOfVariable(call.arguments[index] ?? []));
  if (length === undefined)
    return isOfLarger ? { isOpenEnded: true, isHeader: true } : extentWithoutLength(pointee, forms);
  const areAll = (...wanted: ArgumentForm[]): boolean =>
    forms.length > 0 && forms.every((form) => wanted.includes(form));
  const isHeader = !forms.includes('array');
  if (isBytes.includes(true)) return { length, countsBytes: true, isHeader, coversOneStruct: isHeader };
  // In `skip(&queue, count)`, the number is not the length of the queue.
  if (areAll('variable')) return {};
  if (BYTES_NAME.test(name)) return { length, countsBytes: true, isHeader, isLengthGuessed: isHeader };
  if (areAll('part', 'variable') && !COUNT_NAME.test(name))
    return { length, countsBytes: true, isHeader, isLengthGuessed: true };
  const isArray = forms.includes('array') && areAll('array', 'variable');
  return { length, isLengthGuessed: !isArray || adjacent === undefined || SIZE_NAME.test(name) };
}
