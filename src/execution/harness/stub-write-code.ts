/* The code by which a stub follows pointers in structs, and makes its optional writes. The measured build has none of it. */

import { sizeOf, underlyingTypeOf } from '../../c/c-types.js';
import { memberPointersOf, type MemberPointer, type Stub, type StubPointee, type ValuePool } from './stubs.js';
import { extraKindCode } from './variable-arguments.js';

const MAX_STRUCTS_FOLLOWED = 8;

/** Writes bytes over the local that `pointer` leads to, if the input lets the stub write. */
export function localWriteCode(
  { writeSwitch }: Stub,
  pool: ValuePool | undefined,
  pointer: string,
  bytes?: string,
): string {
  if (!writeSwitch || !pool) return '';
  const size = bytes ?? `cassay_local_bytes(${pointer}, 1)`;
  return `if (${writeSwitch.symbol}[0]) cassay_fill(${pointer}, ${size}, ${pool.symbol}, ${pool.count}, cassay_position % ${pool.count});`;
}

/** The writes through a parameter that only some inputs ask for. */
export function optionalWriteCode(stub: Stub, { outputs, changes, isString }: StubPointee, name: string): string[] {
  const isOn = `${stub.writeSwitch?.symbol}[0]`;
  if (changes) {
    const { symbol, count, element } = changes.pool;
    const entry = `${symbol} + cassay_position % ${count} * ${sizeOf(element)}`;
    return changes.runs.map(
      ({ from, to, size }) =>
        `if (${isOn} && ${name}) cassay_fill((char *)${name} + ${to}, ${size}, ${entry} + ${from}, ${size}, 0);`,
    );
  }
  if (!outputs?.isOptional) return [];
  const size = `cassay_local_bytes(${name}, 1)`;
  const terminate = `if (${isOn} && ${size}) ((char *)${name})[${size} - 1] = 0;`;
  return [localWriteCode(stub, outputs, name), ...(isString ? [terminate] : [])];
}

/** The bytes that a pointer in the struct at `holder` is said to lead to, or those of one element. */
function statedBytesCode({ length, element }: MemberPointer, holder: string): string {
  if (!length) return `cassay_bytes = ${sizeOf(element)};`;
  const type = `cassay_unsigned_${sizeOf(underlyingTypeOf(length.type))}`;
  const read = `__builtin_memcpy(&cassay_count, ${holder} + ${length.offset}, sizeof cassay_count);`;
  return `{ ${type} cassay_count; ${read} cassay_bytes = (cassay_size)cassay_count * ${sizeOf(element)}; }`;
}

function followCode(stub: Stub, pointer: MemberPointer, holder: string, depth: number): string {
  const name = `cassay_inner_${depth}`;
  const isSingle = !pointer.length && underlyingTypeOf(pointer.element).kind === 'record';
  const limit =
    pointer.length || isSingle
      ? 'if (cassay_room < cassay_bytes) cassay_bytes = cassay_room;'
      : 'cassay_bytes = cassay_room;';
  return `{
    char *${name};
    cassay_size cassay_bytes, cassay_room;
    __builtin_memcpy(&${name}, ${holder} + ${pointer.offset}, sizeof ${name});
    ${statedBytesCode(pointer, holder)}
    cassay_room = cassay_local_bytes(${name}, cassay_bytes);
    ${limit}
    if (cassay_local_bytes(${name}, 1)) {
      ${extraKindCode(memberPointersOf(stub).indexOf(pointer))}
      cassay_argument(&${name}, sizeof ${name});
      ${pointer.isString ? `cassay_string(${name});` : `cassay_target(${name}, cassay_bytes, cassay_bytes);`}
      ${structsCode(stub, pointer.inner, sizeOf(pointer.element), name, 'cassay_bytes', depth + 1)}
      ${pointer.isWritable && !pointer.isString ? localWriteCode(stub, stub.localOutputs, name, 'cassay_bytes') : ''}
    }
  }`;
}

/** Records the locals that the structs in the `bytes` at `start` point at. */
export function structsCode(
  stub: Stub,
  pointers: readonly MemberPointer[],
  size: number,
  start: string,
  bytes: string,
  depth = 0,
): string {
  if (pointers.length === 0) return '';
  const [at, end] = [`cassay_at_${depth}`, `cassay_end_${depth}`];
  return `{
    cassay_size ${at}, ${end} = ${bytes};
    for (${at} = 0; ${at} + ${size} <= ${end} && ${at} / ${size} < ${MAX_STRUCTS_FOLLOWED}; ${at} += ${size}) {
      ${pointers.map((pointer) => followCode(stub, pointer, `(char *)${start} + ${at}`, depth)).join('\n')}
    }
  }`;
}
