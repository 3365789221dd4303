/*
 * A `std::vector` is three pointers: to its elements, to their end, and to the end of its capacity. An input is always
 * full, so that the first insertion moves it, which exposes pointers that were kept.
 *
 * A `std::string` is a pointer to its characters, their number, and its capacity. A short string may keep its
 * characters in place of the capacity. An input never does, just as after a call of `reserve`.
 */

import type { ArrayShape, Extent, IntegerShape, PointerShape, ShapeField } from './shape.js';

export function vectorFields(pointer: () => PointerShape): ShapeField[] {
  const member = (name: string, index: number, extent: Extent): ShapeField => {
    const shape = Object.assign(pointer(), { extent, mayBeNull: false, isRecursive: false, container: 'vector' });
    return { name, offset: index * shape.size, shape };
  };
  const start = member('', 0, { kind: 'start' });
  return [start, member('end()', 1, { kind: 'end', start }), member('capacity()', 2, { kind: 'end', start })];
}

/** The numbers are zero in an input, and are filled in when that is laid out. */
export function stringFields(
  data: PointerShape,
  size: number,
  unsigned: (bytes: number) => IntegerShape,
): ShapeField[] {
  const word = data.size;
  const zero = (bytes: number): IntegerShape => ({ ...unsigned(bytes), ranges: [{ low: 0n, high: 0n, weight: 1 }] });
  Object.assign(data, { extent: { kind: 'string', hasRoom: false }, mayBeNull: false, container: 'string' });
  const rest = size - 3 * word;
  const element = zero(1);
  const tail: ArrayShape = { kind: 'array', type: element.type, size: rest, holdsPointer: false, element, count: rest };
  return [
    { name: '', offset: 0, shape: data },
    { name: 'size()', offset: word, shape: zero(word) },
    { name: 'capacity()', offset: 2 * word, shape: zero(word) },
    { name: 'short text', offset: 3 * word, shape: tail },
  ];
}
