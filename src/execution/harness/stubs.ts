import {
  containsPointer,
  hasQualifier,
  isCharacter,
  pointeeOf,
  sameLayout,
  sizeOf,
  underlyingTypeOf,
  VOID,
  type CType,
  type FunctionParameter,
  type FunctionType,
  type IntegerType,
} from '../../c/c-types.js';
import { isGivenArguments } from '../../c/text/definitions.js';
import { argumentsOfCalls } from '../../c/text/prototypes.js';
import { Unsupported } from '../../support/errors.js';
import type { ExternalSymbol } from './externals.js';
import { whyNotPlainData } from './plain-data.js';
import { findStubExtent, type StubCalls, type StubExtent } from './stub-extents.js';
import type { TranslationUnit } from './unit.js';

/** How many return values a stub has. Further calls cycle through them again. */
export const STUB_RETURN_COUNT = 16;
const MAX_OUTPUT_BYTES = 256;

export const BYTE: IntegerType = { kind: 'integer', name: 'unsigned char', size: 1, signed: false, isBool: false };

/** An array in the harness from which a stub takes values. It is generated like any other input. */
export interface ValuePool {
  symbol: string;
  element: CType;
  count: number;
}

/** What a stub does with the memory that one of its pointer parameters points at. */
export interface StubPointee extends StubExtent {
  element: CType;
  isString: boolean;
  /** The values that the stub writes through the pointer, if it writes. */
  outputs?: ValuePool;
}

/** A stand-in for a function that is not defined, or for one that is passed by pointer. It records its calls. */
export interface Stub {
  id: number;
  name: string;
  symbol: string;
  isCallback: boolean;
  type: FunctionType;
  neverReturns: boolean;
  /** Set if its calls are not recorded, and its result is a function of what it is given. */
  purity?: 'const' | 'pure';
  returnValues?: ValuePool;
  /** One entry for each parameter. */
  pointees: (StubPointee | undefined)[];
  /** Its variable arguments follow a format, as those of `printf` do. */
  hasFormat: boolean;
  /** Why a call's arguments cannot be recorded, if they cannot. */
  unobservableReason?: string;
}

export function isStream(type: CType): boolean {
  const plain = underlyingTypeOf(type);
  return plain.kind === 'record' && /^(_IO_FILE|__file|__sFILE)$/.test(plain.name ?? '');
}

function planPointee(
  type: FunctionType,
  index: number,
  id: number,
  calls: readonly StubCalls[],
): StubPointee | undefined {
  const pointer = underlyingTypeOf(type.parameters[index]?.type ?? VOID);
  if (pointer.kind !== 'pointer' || hasQualifier(pointer.target, 'volatile') || isStream(pointer.target))
    return undefined;
  const isUntyped = underlyingTypeOf(pointer.target).kind === 'void';
  if (!isUntyped && sizeOf(pointer.target) === 0) return undefined;
  const isScalar = underlyingTypeOf(pointer.target).kind !== 'record';
  const extent = pointer.sigil === '*' ? findStubExtent(type, index, calls) : { isOpenEnded: isScalar };
  const { length, elementBytes }: StubExtent = extent;
  const untyped = elementBytes ? { ...BYTE, name: `uint${8 * elementBytes}_t`, size: elementBytes } : BYTE;
  const element = isUntyped ? untyped : pointer.target;
  const isString = pointer.sigil === '*' && length === undefined && isCharacter(element) && sizeOf(element) === 1;

  const hasKnownSize = length !== undefined || !(isString || isUntyped);
  const isFillable = sizeOf(element) <= MAX_OUTPUT_BYTES && (isScalar || !containsPointer(element));
  if (hasQualifier(pointer.target, 'const') || !hasKnownSize || !isFillable) return { ...extent, element, isString };
  const count = length === undefined || extent.isLengthGuessed ? STUB_RETURN_COUNT : 4 * STUB_RETURN_COUNT - 1;
  return { ...extent, element, isString, outputs: { symbol: `cassay_outputs_${id}_${index}`, element, count } };
}

function requirePlainData(name: string, type: FunctionType): void {
  for (const each of [type.returns, ...type.parameters.map((parameter) => parameter.type)]) {
    const reason = whyNotPlainData(each);
    if (reason) throw new Unsupported(`${name} has no definition, and no stand-in can be made for it: ${reason}`);
  }
}

export function planStub(
  id: number,
  { symbol, name, neverReturns }: Omit<ExternalSymbol, 'type'>,
  type: FunctionType,
  calls: readonly StubCalls[] = [],
): Stub {
  requirePlainData(name, type);
  const lastPointee = pointeeOf(type.parameters.at(-1)?.type ?? VOID) ?? VOID;
  const hasFormat = type.isVariadic && isCharacter(lastPointee) && !/scanf/.test(name);
  const hasResult = underlyingTypeOf(type.returns).kind !== 'void';
  const pointees = type.parameters.map((_, index) => planPointee(type, index, id, calls));
  return {
    id,
    name,
    symbol,
    type,
    neverReturns,
    hasFormat,
    pointees,
    isCallback: false,
    returnValues: hasResult
      ? { symbol: `cassay_replies_${id}`, element: type.returns, count: STUB_RETURN_COUNT }
      : undefined,
    unobservableReason: type.isVariadic && !hasFormat ? `${name} takes arguments of unknown types` : undefined,
  };
}

/** Whether equal values of a type have equal bytes, so that the bytes can be hashed. */
function isHashable(type: CType): boolean {
  const plain = underlyingTypeOf(type);
  if (plain.kind === 'array') return Boolean(plain.count) && isHashable(plain.element);
  if (plain.kind !== 'record')
    return plain.kind === 'integer' || plain.kind === 'enum' || (plain.kind === 'float' && plain.size <= 8);
  const hasNoPadding = plain.members.reduce((total, member) => total + sizeOf(member.type), 0) === plain.size;
  return hasNoPadding && plain.members.every((member) => !member.bits && isHashable(member.type));
}

/** Makes a `const` or `pure` function's stub a function of its arguments, if those hold all that it can depend on. */
function withPurity(stub: Stub, purity: Stub['purity'], usesPublicGlobals: boolean): Stub {
  if (!purity || !stub.returnValues || stub.type.isVariadic || !stub.type.hasPrototype) return stub;
  if (purity === 'pure' && usesPublicGlobals) return stub;
  const isKnown = ({ type }: FunctionParameter, index: number): boolean => {
    const pointee = stub.pointees[index];
    if (!pointee) return isHashable(type);
    const hasKnownEnd = pointee.isString || !(pointee.isOpenEnded || pointee.isLengthGuessed);
    return (
      purity === 'pure' && hasKnownEnd && hasQualifier(pointeeOf(type) ?? VOID, 'const') && isHashable(pointee.element)
    );
  };
  return stub.type.parameters.every(isKnown) ? { ...stub, purity } : stub;
}

/** Plans one stub for each function that is undefined in any unit. `intType` is what implicit declarations return. */
export function planExternalStubs(
  externals: Map<TranslationUnit, ExternalSymbol[]>,
  intType: CType,
  usesPublicGlobals: boolean,
): Stub[] {
  const stubs = new Map<string, Stub>();
  const callsOf = ({ name }: ExternalSymbol): StubCalls[] =>
    [...externals.keys()].flatMap(({ text }) =>
      argumentsOfCalls(text, name.replace(/.*::/, '')).map((list) => ({ text, arguments: list })),
    );
  for (const [unit, list] of externals) {
    for (const external of list) {
      const declared = underlyingTypeOf(external.type);
      if (declared.kind !== 'function') continue;
      const isImplicit = underlyingTypeOf(declared.returns).kind === 'integer' && sizeOf(declared.returns) === 0;
      const type = isImplicit ? { ...declared, returns: intType } : declared;
      const stub =
        stubs.get(external.symbol) ??
        withPurity(planStub(stubs.size, external, type, callsOf(external)), external.purity, usesPublicGlobals);
      if (!sameLayout(stub.type, type)) throw new Unsupported(`the files declare ${stub.name} in different ways`);
      if (!type.hasPrototype && isGivenArguments(unit.text, external.name)) {
        stub.unobservableReason = `${stub.name} has no prototype, so its arguments are not known; declare it with one`;
      }
      stubs.set(external.symbol, stub);
    }
  }
  return [...stubs.values()];
}

export function poolsOf(stub: Stub): ValuePool[] {
  return [stub.returnValues, ...stub.pointees.map((pointee) => pointee?.outputs)].filter((pool) => pool !== undefined);
}
