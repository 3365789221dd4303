import {
  containsPointer,
  flexibleMemberOf,
  hasQualifier,
  isCharacter,
  pointeeOf,
  sameLayout,
  sizeOf,
  underlyingTypeOf,
  type CType,
  type EnumType,
  type Member,
  type PointerType,
} from '../../../c/c-types.js';
import { containerOf, type Container } from '../../../c/library-classes.js';
import { callbacksFor } from '../../../execution/harness/callback-stubs.js';
import { vtableSymbolOf } from '../../../execution/harness/classes/vtables.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import { BYTE, isStream } from '../../../execution/harness/stubs.js';
import { UNSIZED_ELEMENTS } from '../../../execution/harness/untyped-pointers.js';
import { integerInterval } from '../../../support/interval.js';
import { memoize } from '../../../support/memoize.js';
import { stringFields, vectorFields } from './container-shapes.js';
import { inferExtentFromSiblings, inferSpanExtent } from './extent-inference.js';
import { floatWidth } from './floats.js';
import { PointerUsage } from './pointer-usage.js';
import type {
  ArrayShape,
  Extent,
  HandleShape,
  IntegerShape,
  PointerShape,
  RecordShape,
  Scalar,
  Shape,
  ShapeField,
  ValueRange,
} from './shape.js';

const FLEXIBLE_ARRAY_ELEMENTS = 64;
const OPAQUE_BYTES = 16;

export function fullRange(width: number, signed: boolean): ValueRange {
  return { ...integerInterval(width, signed), weight: 1 };
}

/** The values of an enum: its enumerators, or all their combinations if they are bit flags. */
function enumRanges({ enumerators }: EnumType): ValueRange[] {
  const values = [...new Set(enumerators.map((each) => each.value))].sort((a, b) => Number(a - b));
  const flags = values.filter((value) => value !== 0n);
  const areFlags = flags.length >= 3 && flags.every((value, index) => value === 1n << BigInt(index));
  if (areFlags) return [{ low: 0n, high: 2n * (flags.at(-1) as bigint) - 1n, weight: 1 }];
  return values.map((value) => ({ low: value, high: value, weight: 1 }));
}

function markUnused(shape: Shape): void {
  if (shape.kind === 'array') markUnused(shape.element);
  if (shape.kind === 'record') shape.fields.forEach((field) => markUnused(field.shape));
  if (shape.kind === 'pointer' || shape.kind === 'handle') Object.assign(shape, { isUnused: true, mayBeNull: true });
}

/** Points the vptrs of a class and its bases at the tables of that class. A class derived from it does so again. */
function assignVtables({ fields }: RecordShape, className: string, start = 0): void {
  for (const { name, offset, shape } of fields) {
    if (name === '' && shape.kind === 'record') assignVtables(shape, className, start + offset);
    if (shape.kind === 'handle' && shape.vtable !== undefined)
      shape.vtable = vtableSymbolOf({ className, offset: start + offset });
  }
}

/** Builds shapes. A pointee's shape is built lazily, since the graph of types can be cyclic. */
export class ShapeBuilder {
  /** A memoized `of` for comparing outputs. Inputs need their own copies, since options modify their shapes. */
  readonly cached = memoize((type: CType) => this.of(type));

  private readonly usage: PointerUsage;

  constructor(private readonly plan: HarnessPlan) {
    this.usage = new PointerUsage(plan.units.map(({ text }) => text));
  }

  of(type: CType, bits?: Member['bits'], ancestors: readonly RecordShape[] = []): Shape {
    const plain = underlyingTypeOf(type);
    const common = { type, size: sizeOf(type), holdsPointer: containsPointer(type) };
    switch (plain.kind) {
      case 'integer':
      case 'enum': {
        const { width, shift } = bits ?? { width: 8 * plain.size, shift: 0 };
        const isBool = plain.kind === 'integer' && plain.isBool;
        const inputRange = plain.kind === 'integer' ? plain.inputRange : undefined;
        const all = { ...fullRange(isBool ? 1 : width, plain.signed), ...inputRange };
        const named =
          plain.kind === 'enum' ? enumRanges(plain).filter(({ low, high }) => low >= all.low && high <= all.high) : [];
        const facts = { signed: plain.signed, isBool, isLength: false, hasUserRange: false };
        const size = Math.ceil((shift + width) / 8);
        return { ...common, ...facts, kind: 'integer', size, width, shift, ranges: named.length > 0 ? named : [all] };
      }
      case 'float':
        return {
          ...common,
          kind: 'float',
          format: plain.format,
          width: floatWidth(plain.format),
          shift: 0,
          hasUserRange: false,
        };
      case 'array': {
        const element = this.of(plain.element, undefined, ancestors);
        return { ...common, kind: 'array', element, count: plain.count ?? 0 };
      }
      case 'record':
        return plain.isComplete
          ? this.record(type, plain.members, plain.size, ancestors)
          : this.bytes(type, OPAQUE_BYTES);
      case 'pointer':
        return this.pointer(type, plain, ancestors);
      default:
        return this.bytes(type, common.size);
    }
  }

  /** Builds the shape of a struct, a union or a parameter list. Parameters are treated as members of a struct. */
  record(type: CType, members: readonly Member[], size: number, ancestors: readonly RecordShape[] = []): RecordShape {
    const plain = underlyingTypeOf(type);
    const pointer = plain.kind === 'record' && plain.keyword === 'union' ? this.onlyPointerOf(members) : undefined;
    const isUnion = plain.kind === 'record' && plain.keyword === 'union' && !pointer;
    const hasPointer = members.some((member) => containsPointer(member.type));
    const shape: RecordShape = { kind: 'record', type, size, holdsPointer: hasPointer, isUnion, fields: [] };
    const container = plain.kind === 'record' ? containerOf(plain) : undefined;
    if (container)
      return { ...shape, container: container.kind, fields: this.containerFields(container, size, ancestors) };
    const ownMembers = pointer ? [pointer] : members;
    shape.fields = ownMembers.map((member) => this.field(plain, member, [...ancestors, shape]));
    const usage = plain.kind === 'record' ? this.usage : undefined;
    if (!isUnion) shape.fields.forEach((_, index) => inferExtentFromSiblings(shape.fields, ownMembers, index, usage));
    inferSpanExtent(shape);
    if (plain.kind === 'record') assignVtables(shape, plain.name ?? '');
    return shape;
  }

  /** A union of pointers that differ only in `const` is one pointer. It gets the name that the code uses most. */
  private onlyPointerOf(members: readonly Member[]): Member | undefined {
    const [first] = members;
    if (!first || !pointeeOf(first.type) || !members.every(({ type }) => sameLayout(type, first.type)))
      return undefined;
    const countOf = ({ name }: Member): number => this.plan.memberUse.words.filter((word) => word === name).length;
    return members.reduce((best, member) => (countOf(member) > countOf(best) ? member : best));
  }

  private field(owner: CType, member: Member, ancestors: readonly RecordShape[]): ShapeField {
    const { name, offset, type, bits, role } = member;
    if (role === 'vptr') {
      const shape: HandleShape = {
        kind: 'handle',
        type,
        size: sizeOf(type),
        holdsPointer: true,
        mayBeNull: false,
        callbacks: [],
        vtable: '',
      };
      return { name, offset, shape };
    }
    const inputType = owner.kind === 'record' ? this.plan.memberUse.untypedPointers.typeOfMember(member) : type;
    const shape = this.of(inputType, bits, ancestors);
    if (shape.holdsPointer && owner.kind === 'record' && !this.plan.memberUse.uses(owner, member)) markUnused(shape);
    else this.noteTargets(name, shape);
    return { name, offset, shape, isUnshared: member.isUnshared };
  }

  /** Tells the pointers of a variable or member what the code lets them lead into. */
  noteTargets(name: string, shape: Shape): void {
    if (shape.kind === 'array') this.noteTargets(name, shape.element);
    if (shape.kind !== 'pointer' || name === '' || this.plan.isProgram) return;
    const names = this.usage.targetNamesOf(name);
    if (names.places.size > 0) shape.targetNames = names;
  }

  private containerFields({ kind, pointer }: Container, size: number, ancestors: readonly RecordShape[]): ShapeField[] {
    const newPointer = (): PointerShape => this.of(pointer, undefined, ancestors) as PointerShape;
    if (kind === 'vector') return vectorFields(newPointer);
    return stringFields(newPointer(), size, (bytes) => this.of({ ...BYTE, size: bytes }) as IntegerShape);
  }

  private bytes(type: CType, count: number): ArrayShape {
    return { kind: 'array', type, size: count, holdsPointer: false, element: this.of(BYTE), count };
  }

  /** Behind a pointer, a struct that ends in `[]` gets room for some elements. */
  private pointee(target: CType, ancestors: readonly RecordShape[]): Shape {
    const plain = underlyingTypeOf(target);
    if (plain.kind === 'void') return this.of(BYTE);
    if (plain.kind === 'array' && !plain.count) return this.pointee(plain.element, ancestors);
    const ancestor = ancestors.find((each) => underlyingTypeOf(each.type) === plain);
    if (ancestor) return ancestor;
    const shape = this.of(target, undefined, ancestors);
    const tail = shape.kind === 'record' && !shape.isUnion ? shape.fields.at(-1) : undefined;
    if (tail?.shape.kind === 'array' && tail.shape.count === 0) {
      tail.shape.count = this.plan.commonTypes.isRearranged(target) ? UNSIZED_ELEMENTS : FLEXIBLE_ARRAY_ELEMENTS;
      tail.shape.size = tail.shape.count * tail.shape.element.size;
      shape.size += tail.shape.size;
    }
    return shape;
  }

  private pointer(type: CType, plain: PointerType, ancestors: readonly RecordShape[]): PointerShape | HandleShape {
    const common = { type, size: plain.size, holdsPointer: true, mayBeNull: false };
    const target = underlyingTypeOf(plain.target);
    if (target.kind === 'function')
      return { ...common, kind: 'handle', callbacks: callbacksFor(this.plan.stubs, target) };
    if (isStream(target)) return { ...common, kind: 'handle', callbacks: [] };
    const isRecursive = target.kind === 'record' && ancestors.some((each) => underlyingTypeOf(each.type) === target);
    let extent: Extent = { kind: 'guarded', count: target.kind === 'record' ? 1 : UNSIZED_ELEMENTS };
    if (isCharacter(plain.target)) extent = { kind: 'string', hasRoom: !hasQualifier(plain.target, 'const') };
    // Elsewhere, more elements give a flexible array more room. They could not be converted to another layout.
    const isOpenEnded = flexibleMemberOf(target) !== undefined && this.plan.commonTypes.isRearranged(target);
    if (plain.sigil !== '*' || isRecursive || isOpenEnded) extent = { kind: 'one' };
    let element: Shape | undefined;
    const build = (): Shape => (element ??= this.pointee(plain.target, ancestors));
    return {
      ...common,
      kind: 'pointer' as const,
      extent,
      isRecursive,
      mayBeNull: isRecursive && plain.sigil === '*',
      get element() {
        return build();
      },
    };
  }
}

export const isScalar = (shape: Shape): shape is Scalar => shape.kind === 'integer' || shape.kind === 'float';

/** A member by name, also inside anonymous members and base classes. */
export function findField(shape: RecordShape, name: string): ShapeField | undefined {
  for (const field of shape.fields) {
    if (field.name === name) return field;
    const inner = field.name === '' && field.shape.kind === 'record' ? findField(field.shape, name) : undefined;
    if (inner) return { ...inner, offset: field.offset + inner.offset };
  }
  return undefined;
}

/** The shape that a path such as `queue->items.count` names, looking through pointers and arrays. */
export function shapeAt(shape: Shape, path: readonly string[]): Shape | undefined {
  const [name, ...rest] = path;
  if (name === undefined) return shape;
  if (shape.kind === 'pointer' || shape.kind === 'array') return shapeAt(shape.element, path);
  const field = shape.kind === 'record' ? findField(shape, name) : undefined;
  return field && shapeAt(field.shape, rest);
}
