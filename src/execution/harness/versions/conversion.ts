import { flexibleMemberOf, sizeOf, underlyingTypeOf, type CType, type Member } from '../../../c/c-types.js';
import { unique } from '../../../support/text.js';
import type { TranslationUnit } from '../unit.js';
import type { CommonTypes } from './common-types.js';

type Layout = 'common' | 'own';

/** Where a part of a value lies in one layout. */
type Place = Pick<Member, 'type' | 'offset' | 'bits'>;

/** A part that is converted in one piece: a number, or bytes that mean the same in both layouts. */
type Part = Record<Layout, Place> & { isNumber: boolean };

const otherThan = (layout: Layout): Layout => (layout === 'common' ? 'own' : 'common');

const bitsOf = ({ type, bits }: Place): { shift: number; width: number } =>
  bits ?? { shift: 0, width: 8 * sizeOf(type) };

export function readNumber(bytes: Uint8Array, start: number, place: Place): bigint {
  const { shift, width } = bitsOf(place);
  const own = bytes.subarray(start + place.offset, start + place.offset + Math.ceil((shift + width) / 8));
  const value = own.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n) >> BigInt(shift);
  const type = underlyingTypeOf(place.type);
  return 'signed' in type && type.signed ? BigInt.asIntN(width, value) : BigInt.asUintN(width, value);
}

/** The bits of the place must still be zero. */
function writeNumber(bytes: Buffer, start: number, place: Place, value: bigint): void {
  const { shift, width } = bitsOf(place);
  let at = start + place.offset;
  for (let rest = BigInt.asUintN(width, value) << BigInt(shift); rest > 0n; rest >>= 8n, at++)
    bytes[at] = (bytes[at] ?? 0) | Number(rest & 0xffn);
}

/** Converts arrays of one type between its common layout and that of one unit. Padding and absent members are zero. */
export class Conversion {
  readonly sizes: Record<Layout, number>;
  /** A struct that ends in a flexible array is never one of several, and its size is where that array starts. */
  private readonly maxCount: number = Infinity;
  private readonly parts: Part[] = [];
  /** Where the structs within a value start, itself included. */
  private readonly starts: Record<Layout, number>[] = [];

  /** `places` are the parts of a value whose type does not describe it, such as a frame of arguments. */
  constructor(
    private readonly types: CommonTypes,
    private readonly unit: TranslationUnit,
    value: CType | { places: readonly Member[]; size: number },
  ) {
    const places = 'places' in value ? value.places : [{ type: value, offset: 0 }];
    for (const place of places) this.addParts(place, { ...place, type: types.ownType(place.type, unit) });
    this.sizes =
      'places' in value
        ? { common: value.size, own: value.size }
        : { common: sizeOf(value), own: sizeOf(types.ownType(value, unit)) };
    const tail = 'places' in value ? undefined : flexibleMemberOf(types.ownType(value, unit));
    if (tail) [this.sizes.own, this.maxCount] = [tail.offset, 1];
  }

  /** Bytes after the last whole element are kept as they are. */
  convert(bytes: Uint8Array, to: Layout): Buffer {
    const from = otherThan(to);
    const count = Math.min(Math.floor(bytes.length / this.sizes[from]), this.maxCount);
    const converted = Buffer.alloc(count * this.sizes[to]);
    for (let index = 0; index < count; index++) {
      const [source, target] = [index * this.sizes[from], index * this.sizes[to]];
      for (const part of this.parts) {
        const start = source + part[from].offset;
        if (part.isNumber) writeNumber(converted, target, part[to], readNumber(bytes, source, part[from]));
        else converted.set(bytes.subarray(start, start + sizeOf(part[from].type)), target + part[to].offset);
      }
    }
    return Buffer.concat([converted, bytes.subarray(count * this.sizes[from])]);
  }

  /** The offset of a byte of a member in the other layout, or undefined if that has no such member. */
  offsetOfMember(offset: number, to: Layout): number | undefined {
    const from = otherThan(to);
    if (this.isInTail(offset, from)) return offset - this.sizes[from] + this.sizes[to];
    const index = Math.floor(offset / this.sizes[from]);
    const within = offset - index * this.sizes[from];
    const part = this.partAt(within, from);
    return part && index * this.sizes[to] + part[to].offset + within - part[from].offset;
  }

  /** How many bytes the part at an offset of the common layout has in the unit's own, from there to its end. */
  ownBytesFrom(offset: number): number {
    const within = offset % this.sizes.common;
    const part = this.partAt(within, 'common');
    return part ? sizeOf(part.own.type) - (within - part.common.offset) : 0;
  }

  /** What an address may mean in the other layout: a struct, its first member, or the end of the member before. */
  offsetsOfAddress(offset: number, to: Layout): number[] {
    const from = otherThan(to);
    if (this.isInTail(offset, from)) return [offset - this.sizes[from] + this.sizes[to]];
    const index = Math.floor(offset / this.sizes[from]);
    const within = offset - index * this.sizes[from];
    const inElement = (each: number): number => index * this.sizes[to] + each;
    const starts = this.starts.filter((start) => start[from] === within).map((start) => inElement(start[to]));
    const lastByte = this.offsetOfMember(offset - 1, to);
    const found = [...starts, this.offsetOfMember(offset, to), lastByte === undefined ? undefined : lastByte + 1];
    const offsets = unique(found.filter((each) => each !== undefined));
    return offsets.length > 0 ? offsets : [inElement(within)];
  }

  private isInTail(offset: number, layout: Layout): boolean {
    return offset >= this.maxCount * this.sizes[layout];
  }

  private partAt(offset: number, layout: Layout): Part | undefined {
    return this.parts.find(
      ({ [layout]: place }) => offset >= place.offset && offset < place.offset + sizeOf(place.type),
    );
  }

  private addParts(common: Place, own: Place): void {
    const type = underlyingTypeOf(common.type);
    const ownType = underlyingTypeOf(own.type);
    const isRearranged = this.types.isRearranged(type);
    if (isRearranged && type.kind === 'array' && ownType.kind === 'array') {
      const at = ({ offset }: Place, element: CType, index: number): Place => ({
        type: element,
        offset: offset + index * sizeOf(element),
      });
      for (let index = 0; index < (type.count ?? 0); index++)
        this.addParts(at(common, type.element, index), at(own, ownType.element, index));
    } else if (isRearranged && type.kind === 'record') {
      this.starts.push({ common: common.offset, own: own.offset });
      for (const member of type.members) {
        const ownMember = this.types.ownMember(member, this.unit);
        if (ownMember)
          this.addParts(
            { ...member, offset: common.offset + member.offset },
            { ...ownMember, offset: own.offset + ownMember.offset },
          );
      }
    } else this.parts.push({ common, own, isNumber: isRearranged || common.bits !== undefined });
  }
}
