import { pointeeOf, sameLayout, underlyingTypeOf, VOID, type Member } from '../../../c/c-types.js';
import type { Expression } from '../../../c/text/expression.js';
import { isPolymorphic } from '../../../execution/harness/classes/vtables.js';
import { CAPACITY, findAdjacentLength, looksLikeLength } from '../../../execution/harness/lengths.js';
import type { PointerUsage } from './pointer-usage.js';
import type { RecordShape, ShapeField } from './shape.js';

const BACK_LINK = /prev|parent|back|owner/i;
const RANGE_END = /^_?(end|last|limit|stop|finish)$|_end$|End$/;
const STD_SPAN = /^std::(?:__\w+::)?span<.*, (\d+)[UL]*>$/i;

export function nameExpression(name: string): Expression {
  return { kind: 'name', path: [name] };
}

/** In a struct with only one pointer, the length may be any member, and need not be next to it. */
function lengthAmongMembers(members: readonly Member[], fits: (index: number) => boolean): number | undefined {
  const pointers = members.filter(({ type, role }) => !role && underlyingTypeOf(type).kind === 'pointer');
  if (pointers.length !== 1) return undefined;
  const lengths = [...members.keys()].filter((index) => looksLikeLength(members[index] as Member) && fits(index));
  const named = (pattern: RegExp): number | undefined =>
    lengths.find((index) => pattern.test(members[index]?.name ?? ''));
  return named(CAPACITY) ?? named(/size/i) ?? lengths[0];
}

/** Guesses a pointer's extent from the names and types of the neighbouring members or parameters. `usage` is given for members only: a parameter's length is checked by running the baseline. */
export function inferExtentFromSiblings(
  fields: ShapeField[],
  members: readonly Member[],
  index: number,
  usage: PointerUsage | undefined,
): void {
  const { name, shape } = fields[index] as ShapeField;
  const isStruct = usage !== undefined;
  if ('isUnused' in shape) return;
  if (shape.kind === 'handle') shape.mayBeNull = isStruct && shape.vtable === undefined;
  if (shape.kind === 'array' && shape.element.kind === 'pointer' && usage?.hasNullElements(name))
    shape.element.mayBeNull = true;
  if (shape.kind !== 'pointer') return;
  if (shape.isRecursive && BACK_LINK.test(name)) shape.extent = { kind: 'owner' };
  if (shape.extent.kind === 'one' || shape.extent.kind === 'owner') return;
  shape.mayBeNull = usage?.mayBeNull(name) ?? false;

  // The length beside a `void *` counts bytes, and not the structs that the code takes it for.
  if (isStruct && shape.type !== members[index]?.type) return;
  // An object with virtual methods may be of a larger class, so it is seldom one of an array.
  if (isStruct && isPolymorphic(underlyingTypeOf(pointeeOf(shape.type) ?? VOID))) return;
  const before = fields[index - 1];
  if (
    before?.shape.kind === 'pointer' &&
    !before.shape.isUnused &&
    RANGE_END.test(name) &&
    sameLayout(before.shape.type, shape.type)
  ) {
    Object.assign(before.shape, { extent: { kind: 'start' }, mayBeNull: false });
    Object.assign(shape, { extent: { kind: 'end', start: before }, mayBeNull: false });
    return;
  }
  const factors = fields
    .slice(index + 1, index + 3)
    .filter((_, at) => looksLikeLength(members[index + 1 + at] as Member));
  if (!isStruct && factors.length === 2 && underlyingTypeOf(pointeeOf(shape.type) ?? VOID).kind === 'void') {
    // A count and the size of one element, as `qsort` and `fwrite` take them.
    const [left, right] = factors.map((factor) => nameExpression(factor.name)) as [Expression, Expression];
    const text = factors.map((factor) => factor.name).join(' * ');
    shape.extent = {
      kind: 'counted',
      expression: { kind: 'binary', operator: '*', left, right },
      text,
      origin: 'neighbour',
    };
    for (const factor of factors) Object.assign(factor.shape, { isLength: true });
    return;
  }
  const isLabel = isStruct && shape.extent.kind === 'string' && !shape.extent.hasRoom;
  const fits = (at: number): boolean => usage?.mayBeLengthOf(name, members[at]?.name ?? '') ?? true;
  const lengthIndex =
    (isStruct && !isLabel ? lengthAmongMembers(members, fits) : undefined) ?? findAdjacentLength(members, index) ?? -1;
  const length = fields[lengthIndex];
  if (length?.shape.kind !== 'integer' || !fits(lengthIndex)) return;
  shape.extent = { kind: 'counted', expression: nameExpression(length.name), text: length.name, origin: 'neighbour' };
  shape.mayBeNull = false;
  // A length parameter is marked later, once `inferBufferSizes` has confirmed it by running the baseline.
  if (isStruct) length.shape.isLength = true;
}

/** libstdc++ keeps the size of a `std::span` in a struct of its own, or only in its type. */
export function inferSpanExtent({ type, fields }: RecordShape): void {
  const plain = underlyingTypeOf(type);
  const [, declared] = STD_SPAN.exec(plain.kind === 'record' ? (plain.name ?? '') : '') ?? [];
  const pointer = fields.find(({ shape }) => shape.kind === 'pointer')?.shape;
  if (declared === undefined || pointer?.kind !== 'pointer') return;
  const holder = fields.find(({ shape }) => shape !== pointer);
  const size = holder?.shape.kind === 'record' ? holder.shape.fields[0] : holder;
  pointer.mayBeNull = false;
  if (holder && size?.shape.kind === 'integer') {
    const path = size === holder ? [size.name] : [holder.name, size.name];
    size.shape.isLength = true;
    pointer.extent = { kind: 'counted', expression: { kind: 'name', path }, text: 'size()', origin: 'declaration' };
  } else {
    const expression: Expression = { kind: 'number', value: BigInt(declared) };
    pointer.extent = { kind: 'counted', expression, text: declared, origin: 'declaration' };
  }
}
