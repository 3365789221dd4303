import { sizeOf, underlyingTypeOf } from '../../../c/c-types.js';
import type { Observation, ObservedRegion } from '../../../execution/engines/engine.js';
import { symbolKeyOf } from '../../../execution/harness/globals.js';
import type { Variant } from '../../../execution/harness/unit.js';
import { Conversion } from '../../../execution/harness/versions/conversion.js';
import type { VariableDeclaration } from '../../../object/dwarf/declarations.js';
import { pluralize } from '../../../support/text.js';
import { readContainer } from '../../spec/inputs/containers.js';
import type { HandleShape, PointerShape, RecordShape, Shape, ShapeField } from '../../spec/inputs/shape.js';
import type { InputSpace } from '../../spec/inputs/space.js';
import { asArray, readBits } from '../../spec/inputs/test-input.js';
import { accessPathTo, throughPointer, type BlockNames } from './block-names.js';
import { formatText, formatValue, formatVector, isCharElement, untilZero } from './format-values.js';
import { looksUninitialised } from './uninitialised.js';

const MAX_POINTER_DEPTH_SHOWN = 2;

export const hex = (address: number | bigint): string => `0x${address.toString(16)}`;

export interface ObjectPlace {
  shape: Shape;
  offset: number;
}

/** What one variant did on one input, with methods to identify and format what its addresses point at. */
export class ObservedSide {
  constructor(
    private readonly space: InputSpace,
    readonly variant: Variant,
    readonly observation: Observation,
    private readonly names: () => BlockNames,
  ) {}

  /**
   * A name for a region that means the same on both sides. It is undefined for the variant's own memory, such as a
   * literal or a block from `malloc`, where only the contents matter.
   */
  identityOf({ kind, name }: ObservedRegion): string | undefined {
    if (kind === 'function') return name === this.variant.declaration.symbol ? 'itself' : `function ${name}`;
    if (kind === 'block' || kind === 'stream') return `${kind} ${name}`;
    const isShared = this.space.plan.globals.some((global) => global.key === name) || name.startsWith('cassay_');
    return isShared ? `global ${name}` : undefined;
  }

  /** The name of the private variable that an address lies in, if it does. */
  privateNameAt(address: number): string | undefined {
    const [region] = this.observation.regionsAt(address);
    return region?.kind === 'variable' && !this.identityOf(region) ? this.declarationOf(region)?.name : undefined;
  }

  /** Whether a number is the address of one of the user's functions, constants or private variables. */
  startsOwnObject(address: bigint): boolean {
    const [region] = this.observation.regionsAt(Number(address), true);
    if (!region || BigInt(region.address) !== address) return false;
    if (region.kind === 'variable') return !this.identityOf(region);
    return region.kind === 'function' || this.constantAt(address) !== undefined;
  }

  /** Describes a number as the address of one of the user's constants, if it is that. */
  constantAt(address: bigint): string | undefined {
    const [region] = this.observation.regionsAt(Number(address));
    if (region?.kind !== 'constant' || BigInt(region.address) !== address) return undefined;
    const declared = this.declarationOf(region);
    if (!declared || !region.bytes) return undefined;
    return `the address of ${declared.name} = ${this.valueText(this.space.shapes.cached(declared.type), region.bytes)}`;
  }

  /** Describes a number as an address, if it points into a function, a global or a buffer, or at a constant. */
  addressText(bits: bigint): string | undefined {
    const address = Number(bits);
    const [region] = this.observation.regionsAt(address);
    if (region?.kind === 'constant' && region.name === '' && region.bytes)
      return `the address of ${formatText(untilZero(region.bytes))}`;
    if (!region || !this.identityOf(region)) return this.constantAt(bits);
    if (region.kind !== 'function') return `the address of ${this.locationOf(address).name}`;
    const offset = address - region.address;
    return `the address of ${this.functionName(region.name)}${offset === 0 ? '' : ` + ${offset}`}`;
  }

  /** Converts bytes of the variant's own memory, such as the heap, whose type is known only from a pointer to them. */
  inCommonLayout({ type }: Shape, bytes: Uint8Array): Uint8Array {
    const { commonTypes } = this.space.plan;
    return commonTypes.isRearranged(type)
      ? new Conversion(commonTypes, this.variant.unit, type).convert(bytes, 'common')
      : bytes;
  }

  /** How many elements of a shape lie before an offset in the variant's own memory. */
  indexOf({ type, size }: Shape, offset: number): number {
    const { commonTypes } = this.space.plan;
    return (
      offset / ((commonTypes.isRearranged(type) ? sizeOf(commonTypes.ownType(type, this.variant.unit)) : size) || 1)
    );
  }

  valueText(shape: Shape, bytes: Uint8Array, offset = 0, depth = 0): string {
    return formatValue(shape, bytes, offset, (pointer, at) =>
      pointer.kind === 'record'
        ? this.containerText(pointer, bytes, at, depth)
        : this.pointer(pointer, readBits(bytes, at, pointer.size), depth),
    );
  }

  /** The elements of a container, or undefined if they are not to be found once the call has ended. */
  elementsOf(shape: RecordShape, bytes: Uint8Array, offset: number): { shape: Shape; bytes: Uint8Array } | undefined {
    const { address, count, element } = readContainer(shape, bytes, offset);
    if (!Number.isSafeInteger(count) || count < 0) return undefined;
    const elements = asArray({ element, count });
    const [region] = this.observation.regionsAt(address);
    const capacityAt = offset + (shape.fields[2] as ShapeField).offset;
    const isWithin = shape.container === 'string' && region?.kind !== 'heap' && !this.isContainerBlock(region);
    const source = isWithin
      ? bytes.subarray(capacityAt, offset + shape.size)
      : region?.bytes?.subarray(address - region.address);
    if (count > 0 && (source?.length ?? 0) < elements.size) return undefined;
    return { shape: elements, bytes: source?.subarray(0, elements.size) ?? new Uint8Array() };
  }

  private isContainerBlock(region: ObservedRegion | undefined): boolean {
    return region?.kind === 'block' && this.names().holdsElements(Number(region.name));
  }

  private containerText(shape: RecordShape, bytes: Uint8Array, offset: number, depth: number): string {
    const elements = this.elementsOf(shape, bytes, offset);
    if (!elements || depth > MAX_POINTER_DEPTH_SHOWN) return '{...}';
    return shape.container === 'string'
      ? formatText(elements.bytes)
      : formatVector(this.valueText(elements.shape, elements.bytes, 0, depth + 1), elements.shape);
  }

  pointer(shape: PointerShape | HandleShape, bits: bigint, depth = 0): string {
    if (bits === 0n) return 'NULL';
    const address = Number(bits);
    const [region] = this.observation.regionsAt(address, shape.kind === 'handle');
    if (!region) return this.registerAt(address) ? `&${this.locationOf(address).name}` : hex(bits);
    const offset = address - region.address;
    if (region.kind === 'function') return this.functionName(region.name);
    if (region.kind === 'block' && 'isUnused' in shape) return 'an old value';
    if (region.kind === 'stream' || shape.kind === 'handle') return region.name;
    if (region.kind === 'block') return this.names().address(Number(region.name), offset, shape.element);
    if (region.kind === 'stack') return 'a pointer to a local';
    const global = this.space.plan.globals.find(({ key }) => key === region.name);
    const isWholeStruct =
      global &&
      offset === 0 &&
      [global.type, shape.element.type].every((type) => underlyingTypeOf(type).kind === 'record');
    if (this.identityOf(region)) return `&${isWholeStruct ? global.name : this.locationOf(address).name}`;
    const rest = region.bytes && this.inCommonLayout(shape.element, region.bytes.subarray(offset));
    if (!rest) return 'a pointer to freed memory';
    if (region.kind === 'heap' && (looksUninitialised(rest) || rest.length < shape.element.size))
      return `a new block of ${pluralize(rest.length, 'byte')}`;
    if (isCharElement(shape.element)) return formatText(untilZero(rest));
    if (depth >= MAX_POINTER_DEPTH_SHOWN || rest.length < shape.element.size)
      return region.name ? `&${region.name}` : '&{...}';
    return `a pointer to ${this.valueText(shape.element, rest, 0, depth + 1)}`;
  }

  /** Describes the storage at an address, to tell apart two pointers whose pointees print the same. */
  storageAt(address: number): string {
    const [region] = this.observation.regionsAt(address);
    if (region?.kind === 'heap') return `in a heap block of ${pluralize(region.size, 'byte')}`;
    if (region?.kind === 'variable')
      return address === region.address ? 'in static storage' : `at byte ${address - region.address} of static storage`;
    return region?.kind === 'constant' ? 'in a constant' : 'not on the heap';
  }

  /** The input buffer or the shared global that an address lies in. */
  objectAround(address: number): ObjectPlace | undefined {
    const [region] = this.observation.regionsAt(address);
    if (!region) return undefined;
    const shape =
      region.kind === 'block'
        ? this.names().shapeOf(Number(region.name))
        : [...this.space.globals].find(([{ key }]) => key === region.name)?.[1];
    return shape && { shape, offset: address - region.address };
  }

  /** Names the location at an address, such as `uart.status`, and gives its shape if that is known. */
  locationOf(address: number): { name: string; shape?: Shape } {
    const [region] = this.observation.regionsAt(address);
    if (!region) return this.registerAt(address) ?? { name: hex(address) };
    const offset = address - region.address;
    if (region.kind === 'block') return this.names().leafAt(Number(region.name), offset);
    const [global, shape] =
      [...this.space.globals].find(([each]) => each.key === region.name) ?? this.privateVariable(region) ?? [];
    if (!global || !shape) return { name: offset === 0 ? region.name : `${region.name} + ${offset}` };
    const { path, leaf } = accessPathTo(shape, offset);
    return { name: global.name + path, shape: leaf };
  }

  private declarationOf({ name }: ObservedRegion): VariableDeclaration | undefined {
    return [...this.variant.unit.declarations.variables.values()].find(({ symbol }) => symbolKeyOf(symbol) === name);
  }

  private privateVariable(region: ObservedRegion): [VariableDeclaration, Shape] | undefined {
    const declared = region.kind === 'variable' ? this.declarationOf(region) : undefined;
    return declared && [declared, this.space.shapes.cached(declared.type)];
  }

  private registerAt(address: number): { name: string; shape: Shape } | undefined {
    const register = this.space.registers.find(
      (each) => address >= each.address && address < each.address + sizeOf(each.type),
    );
    if (!register) return undefined;
    const { path, leaf, rest } = accessPathTo(this.space.shapes.cached(register.type), address - register.address);
    const name = register.isPointer ? throughPointer(register.name, `[0]${path}`, true) : register.name + path;
    return { name: rest === 0 ? name : `byte ${rest} of ${name}`, shape: leaf };
  }

  private functionName(symbol: string): string {
    const stub = this.space.plan.stubs.find((each) => each.symbol === symbol);
    return stub?.name ?? this.variant.unit.declarations.functions.get(symbol)?.name ?? symbol;
  }
}
