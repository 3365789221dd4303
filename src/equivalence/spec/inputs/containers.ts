/* Reads and completes the values of containers, whose fields `container-shapes.ts` describes. */

import { walkPointers } from './extents.js';
import type { IntegerShape, PointerShape, RecordShape, Shape, ShapeField } from './shape.js';
import { asArray, pointeeAt, readBits, writeScalar, type InputObject, type PointerLink } from './test-input.js';

/** The room that a string has within itself, with its terminator. The library counts on at least this much. */
export const MIN_STRING_BYTES = 16;

export interface StringFields {
  data: ShapeField & { shape: PointerShape };
  length: ShapeField & { shape: IntegerShape };
  capacity: ShapeField & { shape: IntegerShape };
}

export function stringFieldsOf({ fields: [data, length, capacity] }: RecordShape): StringFields {
  return { data, length, capacity } as StringFields;
}

/** Where the elements of a container are, and how many. The count is negative or fractional if it is corrupt. */
export function readContainer(
  { container, fields }: RecordShape,
  bytes: Uint8Array,
  offset: number,
): { address: number; count: number; element: Shape } {
  const { element, size } = fields[0]?.shape as PointerShape;
  const [address, second] = [0, size].map((at) => Number(readBits(bytes, offset + at, size))) as [number, number];
  return { address, element, count: container === 'string' ? second : (second - address) / element.size };
}

/** The bytes of an object as a machine takes them: strings have their lengths, and their characters have room. */
export function withStringsCompleted(object: InputObject): Buffer {
  if (object.container === 'string') return Buffer.concat([object.bytes], Math.max(object.count, MIN_STRING_BYTES));
  const isString = (link: PointerLink): boolean => link.kind === 'object' && link.object.container === 'string';
  if (object.links.size === 0 || ![...object.links.values()].some(isString)) return object.bytes;
  const bytes = Buffer.from(object.bytes);
  walkPointers(object, asArray(object), 0, (pointer, offset, scope) => {
    const text = pointeeAt(object, offset);
    if (pointer.container !== 'string' || !text || !scope) return;
    const { length, capacity } = stringFieldsOf(scope.shape);
    writeScalar(bytes, offset + length.offset, length.shape, BigInt(text.count - 1));
    writeScalar(bytes, offset + capacity.offset, capacity.shape, BigInt(Math.max(text.count, MIN_STRING_BYTES) - 1));
  });
  return bytes;
}
