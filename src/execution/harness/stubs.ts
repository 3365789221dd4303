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
  type Member,
} from '../../c/c-types.js';
import { isGivenArguments } from '../../c/text/definitions.js';
import { argumentsOfCalls, declarationCount } from '../../c/text/prototypes.js';
import { isString as isStringLiteral } from '../../c/text/tokens.js';
import { unqualifiedName } from '../../c/type-names.js';
import { Unsupported } from '../../support/errors.js';
import type { ExternalSymbol } from './externals.js';
import { whyNotPlainData } from './plain-data.js';
import { findStubExtent, isFilledByElement, type StubCalls, type StubExtent } from './stub-extents.js';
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
  /** Most inputs leave it out, and it is then zero. The measured build does not have it. */
  isOptional?: boolean;
}

/** Bytes to copy, by their offsets in the source and in the destination. */
export interface ByteRun {
  from: number;
  to: number;
  size: number;
}

/** A pointer in a struct that a stub is handed. The stub follows it if it leads to a local. */
export interface MemberPointer {
  name: string;
  offset: number;
  type: CType;
  element: CType;
  /** The member that counts its elements. */
  length?: Member;
  isString: boolean;
  isWritable: boolean;
  inner: MemberPointer[];
}

/** The kinds of variable argument that a stub records, and the two ways in which their list ends. */
export const EXTRA_KINDS = ['integer', 'float', 'text', 'pointer', 'end', 'unknown'] as const;
export type ExtraKind = (typeof EXTRA_KINDS)[number];

/** What a stub does with the memory that one of its pointer parameters points at. */
export interface StubPointee extends StubExtent {
  element: CType;
  isString: boolean;
  /** The values that the stub writes through the pointer, if it writes. */
  outputs?: ValuePool;
  /** For a struct that is not written as a whole: values for some of its members, and where they go. */
  changes?: { pool: ValuePool; runs: ByteRun[] };
  pointers?: MemberPointer[];
  /** The string may be a local array that is filled as a packet is, so what follows its NUL is recorded too. */
  mayGoPastNul?: boolean;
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
  /** Set if its calls describe their variable arguments. `firstInCall` counts the arguments written before those. */
  variableArguments?: { firstInCall: number };
  /** Whether it makes its optional writes. */
  writeSwitch?: ValuePool;
  /** What it writes to locals that it finds through a struct or a variable argument. */
  localOutputs?: ValuePool;
  /** For how many more calls it repeats the first values of its pools. */
  repeats?: ValuePool;
  /** Whether it returns the length that it is given, as `read` and `write` do when they succeed. */
  lengthSwitch?: ValuePool;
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
  const isSingle = pointer.sigil !== '*' || type.parameters[index]?.name === 'this';
  const extent = isSingle ? { isOpenEnded: isScalar } : findStubExtent(type, index, calls);
  const { length, elementBytes }: StubExtent = extent;
  const untyped = elementBytes ? { ...BYTE, name: `uint${8 * elementBytes}_t`, size: elementBytes } : BYTE;
  const element = isUntyped ? untyped : pointer.target;
  const isString = pointer.sigil === '*' && length === undefined && isCharacter(element) && sizeOf(element) === 1;

  const hasKnownSize = length !== undefined || !(isString || isUntyped);
  const isFillable = sizeOf(element) <= MAX_OUTPUT_BYTES && (isScalar || !containsPointer(element));
  const mayGoPastNul = isString && calls.some((call) => isFilledByElement(call.arguments[index] ?? [], call.text));
  if (hasQualifier(pointer.target, 'const') || !hasKnownSize || !isFillable)
    return { ...extent, element, isString, mayGoPastNul };
  const count = length === undefined || extent.isLengthGuessed ? STUB_RETURN_COUNT : 4 * STUB_RETURN_COUNT - 1;
  return { ...extent, element, isString, outputs: { symbol: `cassay_outputs_${id}_${index}`, element, count } };
}

function requirePlainData(name: string, type: FunctionType): void {
  for (const each of [type.returns, ...type.parameters.map((parameter) => parameter.type)]) {
    const reason = whyNotPlainData(each);
    if (reason) throw new Unsupported(`${name} has no definition, and no stand-in can be made for it: ${reason}`);
  }
}

/** In `pack("BH", a, b)`, the text is no format for `printf`. */
function mayTakeFormat({ parameters }: FunctionType, calls: readonly StubCalls[]): boolean {
  const first = parameters.length;
  const formats = calls.filter((call) => call.arguments.length > first).map((call) => call.arguments[first - 1] ?? []);
  return (
    formats.length === 0 || formats.some((words) => words.some((word) => !isStringLiteral(word) || word.includes('%')))
  );
}

/** A call of an overload must not be rewritten, and the text does not tell which function a call means. */
function withVariableArguments(stub: Stub, units: readonly TranslationUnit[]): Stub {
  const firstInCall = stub.type.parameters.filter(({ name }) => name !== 'this').length;
  const mayBeOverloaded = ({ compileOptions, text }: TranslationUnit): boolean =>
    compileOptions.language === 'c++' && declarationCount(text, unqualifiedName(stub.name)) > 1;
  if (!stub.type.isVariadic || stub.hasFormat || firstInCall === 0 || units.some(mayBeOverloaded)) return stub;
  return { ...stub, variableArguments: { firstInCall }, unobservableReason: undefined };
}

export function planStub(
  id: number,
  { symbol, name, neverReturns }: Omit<ExternalSymbol, 'type'>,
  type: FunctionType,
  calls: readonly StubCalls[] = [],
): Stub {
  requirePlainData(name, type);
  const lastPointee = pointeeOf(type.parameters.at(-1)?.type ?? VOID) ?? VOID;
  const hasFormat = type.isVariadic && isCharacter(lastPointee) && !/scanf/.test(name) && mayTakeFormat(type, calls);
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
  const callsOf = ({ name }: ExternalSymbol, { parameters }: FunctionType): StubCalls[] => {
    const implicit = parameters[0]?.name === 'this' ? [['this']] : [];
    return [...externals.keys()].flatMap(({ text }) =>
      argumentsOfCalls(text, unqualifiedName(name)).map((list) => ({ text, arguments: [...implicit, ...list] })),
    );
  };
  for (const [unit, list] of externals) {
    for (const external of list) {
      const declared = underlyingTypeOf(external.type);
      if (declared.kind !== 'function') continue;
      const isImplicit = underlyingTypeOf(declared.returns).kind === 'integer' && sizeOf(declared.returns) === 0;
      const type = isImplicit ? { ...declared, returns: intType } : declared;
      const stub =
        stubs.get(external.symbol) ??
        withPurity(
          withVariableArguments(planStub(stubs.size, external, type, callsOf(external, type)), [...externals.keys()]),
          external.purity,
          usesPublicGlobals,
        );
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
  const written = stub.pointees.map((pointee) => pointee?.outputs ?? pointee?.changes?.pool);
  return [stub.returnValues, ...written, stub.localOutputs, stub.writeSwitch, stub.repeats, stub.lengthSwitch].filter(
    (pool) => pool !== undefined,
  );
}

/** All pointers in structs that a stub may follow. */
export function memberPointersOf({ pointees }: Stub): MemberPointer[] {
  const pointers = pointees.flatMap((pointee) => pointee?.pointers ?? []);
  for (const { inner } of pointers) pointers.push(...inner);
  return pointers;
}

/** The index of the parameter that gives the length of a stub's first buffer. */
export function lengthParameterOf({ pointees }: Stub): number | undefined {
  return pointees.find((each) => each?.length !== undefined)?.length;
}
