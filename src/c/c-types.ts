/** The types of C and C++, as the compiler laid them out for one target. */
export type CType = UnderlyingType | AliasType | QualifiedType;

export type UnderlyingType =
  VoidType | IntegerType | EnumType | FloatType | PointerType | ArrayType | RecordType | FunctionType | OpaqueType;

export interface VoidType {
  kind: 'void';
}

export interface IntegerType {
  kind: 'integer';
  name: string;
  size: number;
  signed: boolean;
  isBool: boolean;
  /** Set where it stands for different types of several versions: the values that an input may have. */
  inputRange?: { low: bigint; high: bigint };
}

export interface EnumType {
  kind: 'enum';
  name?: string;
  size: number;
  signed: boolean;
  enumerators: { name: string; value: bigint }[];
}

export interface FloatFormat {
  exponentBits: number;
  /** The bits after the binary point. */
  fractionBits: number;
  /** The x87 format stores the bit before the point too. */
  storesLeadingBit: boolean;
}

export interface FloatType {
  kind: 'float';
  name: string;
  size: number;
  format: FloatFormat;
}

export interface PointerType {
  kind: 'pointer';
  sigil: '*' | '&' | '&&';
  size: number;
  target: CType;
}

export interface ArrayType {
  kind: 'array';
  element: CType;
  /** Absent for `[]` and for variable lengths. */
  count?: number;
  /** Complex and vector types are arrays that are passed by value and spelled in their own way. */
  spelling?: string;
}

export interface Member {
  /** Empty for a base class and for an anonymous struct or union. */
  name: string;
  type: CType;
  offset: number;
  /** For a bit-field: its width, and how far above the lowest bit of the byte at `offset` it starts. */
  bits?: { shift: number; width: number };
  /** Set for the parts of a C++ class that are no data members. The vptr is the pointer to its vtable. */
  role?: 'base' | 'virtual-base' | 'vptr';
  /** Set in a type that stands for those of several versions, if only some of them have this member. */
  isUnshared?: boolean;
}

/** A virtual method that a class declares or overrides. */
export interface VirtualMethod {
  /** Without the name of its class. */
  name: string;
  /** Its index in the vtable. This and its symbol are absent for a destructor, which has two of each. */
  slot?: number;
  symbol?: string;
  /** The first parameter is `this`. */
  readonly type: FunctionType;
}

export interface RecordType {
  kind: 'record';
  keyword: 'struct' | 'union' | 'class';
  name?: string;
  size: number;
  isComplete: boolean;
  members: Member[];
  /** It is a C++ class with a destructor, a copy constructor or virtual methods of its own. */
  isNonTrivial?: boolean;
  virtualMethods?: VirtualMethod[];
}

export interface FunctionParameter {
  name?: string;
  type: CType;
}

export interface FunctionType {
  kind: 'function';
  returns: CType;
  parameters: FunctionParameter[];
  isVariadic: boolean;
  /** False for a K&R declaration, whose parameters are not known. */
  hasPrototype: boolean;
}

/** A type whose name and size are known, but not its structure. */
export interface OpaqueType {
  kind: 'opaque';
  name: string;
  size: number;
}

export interface AliasType {
  kind: 'alias';
  name: string;
  type: CType;
}

export type Qualifier = 'const' | 'volatile' | 'restrict' | '_Atomic';

export interface QualifiedType {
  kind: 'qualified';
  qualifier: Qualifier;
  type: CType;
}

export const VOID: VoidType = { kind: 'void' };

/** Strips typedefs and qualifiers. */
export function underlyingTypeOf(type: CType): UnderlyingType {
  return type.kind === 'alias' || type.kind === 'qualified' ? underlyingTypeOf(type.type) : type;
}

/** Strips the outer qualifiers, but not typedefs. */
export function unqualified(type: CType): CType {
  return type.kind === 'qualified' ? unqualified(type.type) : type;
}

/** An array has the qualifiers of its elements. */
export function hasQualifier(type: CType, qualifier: Qualifier): boolean {
  if (type.kind === 'qualified') return type.qualifier === qualifier || hasQualifier(type.type, qualifier);
  if (type.kind === 'alias') return hasQualifier(type.type, qualifier);
  return type.kind === 'array' && hasQualifier(type.element, qualifier);
}

export function hasTypeName(type: CType, name: RegExp): boolean {
  if (type.kind === 'qualified') return hasTypeName(type.type, name);
  if (type.kind === 'alias') return name.test(type.name) || hasTypeName(type.type, name);
  return 'name' in type && name.test(type.name ?? '');
}

export function sizeOf(type: CType): number {
  const underlying = underlyingTypeOf(type);
  if (underlying.kind === 'array') return (underlying.count ?? 0) * sizeOf(underlying.element);
  return 'size' in underlying ? underlying.size : 0;
}

/** Whether the type holds text: plain `char`, `wchar_t` or `charN_t`, but not `uint8_t`. */
export function isCharacter(type: CType): boolean {
  return underlyingTypeOf(type).kind === 'integer' && hasTypeName(type, /^(char|wchar_t|char(8|16|32)_t)$/);
}

export function isReference(type: CType): boolean {
  const underlying = underlyingTypeOf(type);
  return underlying.kind === 'pointer' && underlying.sigil !== '*';
}

export function pointeeOf(type: CType): CType | undefined {
  const underlying = underlyingTypeOf(type);
  return underlying.kind === 'pointer' ? underlying.target : undefined;
}

/** The type and every type that it contains by value. With `throughPointers`, pointees are included too. */
export function containedTypes(type: CType, throughPointers: boolean): Set<CType> {
  const found = new Set([type]);
  for (const each of found) {
    if (each.kind === 'alias' || each.kind === 'qualified') found.add(each.type);
    if (each.kind === 'array') found.add(each.element);
    if (each.kind === 'record') each.members.forEach((member) => found.add(member.type));
    if (each.kind === 'pointer' && throughPointers) found.add(each.target);
  }
  return found;
}

export function containsPointer(type: CType): boolean {
  return [...containedTypes(type, false)].some((each) => each.kind === 'pointer');
}

/** Whether C++ passes and returns values of a type by their address, since they must not be copied as bytes. */
export function isPassedByAddress(type: CType): boolean {
  return [...containedTypes(type, false)].some((each) => each.kind === 'record' && each.isNonTrivial);
}

function sameMembers(a: RecordType, b: RecordType, assumedEqual: Map<CType, Set<CType>>): boolean {
  if (!a.isComplete || !b.isComplete) return a.name === b.name;
  if (a.size !== b.size || a.members.length !== b.members.length) return false;
  return a.members.every((member, index) => {
    const other = b.members[index] as Member;
    const sameBits = member.bits?.shift === other.bits?.shift && member.bits?.width === other.bits?.width;
    const isMoved = member.name !== other.name && b.members.some((each) => each.name === member.name);
    return member.offset === other.offset && sameBits && !isMoved && sameLayout(member.type, other.type, assumedEqual);
  });
}

/** Whether the same bytes mean the same values in both, whatever the types are called. */
export function sameLayout(first: CType, second: CType, assumedEqual = new Map<CType, Set<CType>>()): boolean {
  const a = underlyingTypeOf(first);
  const b = underlyingTypeOf(second);
  if (a === b || assumedEqual.get(a)?.has(b)) return true;
  assumedEqual.set(a, (assumedEqual.get(a) ?? new Set()).add(b));
  if (a.kind === 'record' && b.kind === 'record') return sameMembers(a, b, assumedEqual);
  if (sizeOf(a) !== sizeOf(b)) return false;
  if (a.kind === 'integer' && b.kind === 'integer') return a.signed === b.signed && a.isBool === b.isBool;
  if (a.kind === 'float' && b.kind === 'float') return a.format.fractionBits === b.format.fractionBits;
  if (a.kind === 'pointer' && b.kind === 'pointer') return sameLayout(a.target, b.target, assumedEqual);
  if (a.kind === 'array' && b.kind === 'array') return sameLayout(a.element, b.element, assumedEqual);
  if (a.kind === 'function' && b.kind === 'function') {
    const same = (each: FunctionParameter, index: number): boolean =>
      sameLayout(each.type, (b.parameters[index] as FunctionParameter).type, assumedEqual);
    const sameCount = a.parameters.length === b.parameters.length && a.isVariadic === b.isVariadic;
    return sameCount && sameLayout(a.returns, b.returns, assumedEqual) && a.parameters.every(same);
  }
  return a.kind === b.kind;
}

/** The flexible array that ends a struct, if it has one. */
export function flexibleMemberOf(type: CType): Member | undefined {
  const record = underlyingTypeOf(type);
  const last = record.kind === 'record' && record.keyword !== 'union' ? record.members.at(-1) : undefined;
  const array = last && underlyingTypeOf(last.type);
  return array?.kind === 'array' && !array.count ? last : undefined;
}
