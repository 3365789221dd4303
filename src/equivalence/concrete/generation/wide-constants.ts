/*
 * Writes a constant of several bytes into an array of bytes, as AFL does with its dictionary. Chance would never give
 * the magic number of a packet or a flash sector.
 */

import { Random } from '../../../support/random.js';
import type { Shape } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import { asArray, type InputObject } from '../../spec/inputs/test-input.js';
import { takesAnyBits } from './arrays.js';

/** The array of plain bytes that holds an offset of a value, if one does. */
function bytesAround(shape: Shape, start: number, offset: number): { start: number; end: number } | undefined {
  if (shape.kind === 'record') {
    const field = shape.fields.findLast((each) => start + each.offset <= offset);
    return field && bytesAround(field.shape, start + field.offset, offset);
  }
  if (shape.kind !== 'array' || shape.size === 0) return undefined;
  const { element } = shape;
  if (!isScalar(element)) return bytesAround(element, offset - ((offset - start) % element.size), offset);
  return element.size === 1 && takesAnyBits(element) ? { start, end: start + shape.size } : undefined;
}

function bytesOf(value: bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, value));
  return bytes.subarray(0, [2, 4].find((size) => value >> BigInt(8 * size) === 0n) ?? 8);
}

/** Writes one of the constants at an offset, in either byte order. Returns whether that lies in an array of bytes. */
export function writeWideConstant(
  random: Random,
  { object, offset }: { object: InputObject; offset: number },
  constants: readonly bigint[],
): boolean {
  const array = constants.length > 0 && !object.text ? bytesAround(asArray(object), 0, offset) : undefined;
  if (!array) return false;
  const bytes = bytesOf(random.pick(constants));
  if (random.chance(0.3)) bytes.reverse();
  // Repeating it over the whole array saves guessing where the code looks for it.
  if (random.chance(0.3)) object.bytes.fill(bytes, array.start, array.end);
  else object.bytes.fill(bytes, offset, Math.min(offset + bytes.length, array.end));
  return true;
}
