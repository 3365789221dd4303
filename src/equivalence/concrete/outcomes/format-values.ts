import { isCharacter, underlyingTypeOf } from '../../../c/c-types.js';
import { stringLiteral } from '../../../c/text/literals.js';
import { formatFloat } from '../../spec/inputs/floats.js';
import type { ArrayShape, HandleShape, PointerShape, RecordShape, Scalar, Shape } from '../../spec/inputs/shape.js';
import { readScalar } from '../../spec/inputs/test-input.js';
import { optionalParts } from './library-types.js';

/** Formats the pointer or the container at an offset in the bytes being formatted. */
export type PointerFormatter = (shape: PointerShape | HandleShape | RecordShape, offset: number) => string;

const MAX_ELEMENTS_SHOWN = 64;
const ALL_SHOWN_UP_TO = 8;
const MAX_TEXT_SHOWN = 300;

export function formatScalar(shape: Scalar, value: bigint): string {
  if (shape.kind === 'float') return formatFloat(shape.format, value);
  const type = underlyingTypeOf(shape.type);
  const enumerator = type.kind === 'enum' ? type.enumerators.find((each) => each.value === value) : undefined;
  if (enumerator) return enumerator.name;
  const isPrintable = isCharacter(shape.type) && value >= 0x20n && value < 0x7fn;
  if (isPrintable) return `'${String.fromCharCode(Number(value)).replace(/['\\]/, '\\$&')}'`;
  return value >= 1n << 63n ? `${value}u` : String(value);
}

export function formatText(bytes: Uint8Array): string {
  return stringLiteral(bytes.subarray(0, MAX_TEXT_SHOWN)) + (bytes.length > MAX_TEXT_SHOWN ? '...' : '');
}

export function untilZero(bytes: Uint8Array): Uint8Array {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

export const isCharElement = (element: Shape): boolean => element.size === 1 && isCharacter(element.type);

function isZero(shape: Shape, bytes: Uint8Array, offset: number): boolean {
  if (shape.holdsPointer) return false;
  if (shape.kind === 'integer') return readScalar(bytes, offset, shape) === 0n;
  for (let index = offset; index < offset + shape.size; index++) if (bytes[index]) return false;
  return true;
}

function formatArray(
  { element, count }: ArrayShape,
  bytes: Uint8Array,
  offset: number,
  formatPointer: PointerFormatter,
): string {
  const at = (index: number): number => offset + index * element.size;
  const nonZero: number[] = [];
  for (let index = 0; index < count && nonZero.length <= MAX_ELEMENTS_SHOWN; index++) {
    if (!isZero(element, bytes, at(index))) nonZero.push(index);
  }
  const last = nonZero.at(-1) ?? -1;
  if (isCharElement(element) && last >= 0 && last < 2 * nonZero.length) {
    const all = bytes.subarray(offset, offset + count);
    return formatText(all.subarray(0, all.findLastIndex((byte) => byte !== 0) + 1));
  }
  const value = (index: number): string => formatValue(element, bytes, at(index), formatPointer);
  const isSparse = last >= 8 && last > 2 * nonZero.length;
  const shown = isSparse ? nonZero : [...Array(count <= ALL_SHOWN_UP_TO ? count : last + 1).keys()];
  const items = shown
    .slice(0, MAX_ELEMENTS_SHOWN)
    .map((index) => (isSparse ? `[${index}] = ${value(index)}` : value(index)));
  if (shown.length > MAX_ELEMENTS_SHOWN) items.push('...');
  return `{${items.join(', ') || (count > 0 ? '0' : '')}}`;
}

/** A vptr is no member that C++ code could set, and an unused pointer does not matter. */
function isHidden(shape: Shape): boolean {
  if (shape.kind === 'array') return isHidden(shape.element);
  return 'isUnused' in shape || 'vtable' in shape;
}

function formatMembers(
  shape: RecordShape,
  bytes: Uint8Array,
  offset: number,
  formatPointer: PointerFormatter,
): string[] {
  const widest = shape.fields.toSorted((a, b) => b.shape.size - a.shape.size).slice(0, 1);
  return (shape.isUnion ? widest : shape.fields).flatMap((field) => {
    const at = offset + field.offset;
    if (isHidden(field.shape)) return [];
    if (field.name === '' && !(field.shape.kind === 'record' && field.shape.container))
      return field.shape.kind === 'record' ? formatMembers(field.shape, bytes, at, formatPointer) : [];
    const isOmitted = shape.fields.length > 4 && isZero(field.shape, bytes, at);
    return isOmitted ? [] : [`.${field.name} = ${formatValue(field.shape, bytes, at, formatPointer)}`];
  });
}

function formatRecord(shape: RecordShape, bytes: Uint8Array, offset: number, formatPointer: PointerFormatter): string {
  if (shape.container) return formatPointer(shape, offset);
  const optional = optionalParts(shape);
  if (!optional) return `{${formatMembers(shape, bytes, offset, formatPointer).join(', ') || '0'}}`;
  const { flag, value } = optional;
  if (bytes[offset + flag.offset] === 0) return '{std::nullopt}';
  return `{${formatValue(value.shape, bytes, offset + value.offset, formatPointer)}}`;
}

/** Formats a value as a C initialiser. Parts that are zero may be omitted. */
export function formatValue(shape: Shape, bytes: Uint8Array, offset: number, formatPointer: PointerFormatter): string {
  switch (shape.kind) {
    case 'array':
      return formatArray(shape, bytes, offset, formatPointer);
    case 'record':
      return formatRecord(shape, bytes, offset, formatPointer);
    case 'pointer':
    case 'handle':
      return formatPointer(shape, offset);
    default:
      return formatScalar(shape, readScalar(bytes, offset, shape));
  }
}

/** The text of a long array leaves out its last zeros, so that of a vector must say how many elements it has. */
export function formatVector(elements: string, shape: Shape): string {
  const count = shape.kind === 'array' ? shape.count : 0;
  return count > ALL_SHOWN_UP_TO ? `${elements} /* ${count} elements */` : elements;
}
