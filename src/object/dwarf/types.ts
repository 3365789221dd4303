import {
  sizeOf,
  underlyingTypeOf,
  unqualified,
  VOID,
  type CType,
  type EnumType,
  type FloatFormat,
  type FunctionType,
  type Member,
  type PointerType,
  type Qualifier,
  type RecordType,
  type VirtualMethod,
} from '../../c/c-types.js';
import { formatDeclaration, type Language } from '../../c/type-names.js';
import { once } from '../../support/memoize.js';
import { ElfMachine } from '../elf.js';
import { Attribute, DwarfOp, Encoding, Tag } from './constants.js';
import type { DebugEntry } from './entries.js';

const QUALIFIERS: Record<number, Qualifier> = {
  [Tag.const]: 'const',
  [Tag.volatile]: 'volatile',
  [Tag.restrict]: 'restrict',
  [Tag.atomic]: '_Atomic',
};
const SIGILS: Record<number, PointerType['sigil']> = {
  [Tag.pointer]: '*',
  [Tag.reference]: '&',
  [Tag.rvalueReference]: '&&',
};
export const RECORD_KEYWORDS: Record<number, RecordType['keyword']> = {
  [Tag.structure]: 'struct',
  [Tag.union]: 'union',
  [Tag.class]: 'class',
};
const PASSED_BY_REFERENCE = 4;
const PASSED_BY_VALUE = 5;
const IEEE_EXPONENT_BITS: Record<number, number> = { 2: 5, 4: 8, 8: 11, 16: 15 };
const X87: FloatFormat = { exponentBits: 15, fractionBits: 63, storesLeadingBit: true };
const SIGNED_ENCODINGS: number[] = [Encoding.signed, Encoding.signedChar];
const UNSIGNED_ENCODINGS: number[] = [Encoding.unsigned, Encoding.unsignedChar, Encoding.utf, Encoding.boolean];

/** The name with its namespaces and classes, as C++ code outside them would write it. */
export function qualifiedName(entry: DebugEntry, language: Language): string | undefined {
  const declaration = entry.origin?.origin ?? entry.origin ?? entry;
  let name = entry.name;
  if (name === undefined || language === 'c') return name;
  for (let scope = declaration.parent; scope; scope = scope.parent) {
    const isScope = scope.tag === Tag.namespace || scope.tag in RECORD_KEYWORDS;
    if (isScope && scope.name) name = `${scope.name}::${name}`;
  }
  return name;
}

export function linkageNameOf(entry: DebugEntry): string | undefined {
  return entry.text(Attribute.linkageName) ?? entry.text(Attribute.oldLinkageName);
}

function floatType(name: string, size: number, machine: number): CType {
  const isX87 =
    (machine === ElfMachine.x64 || machine === ElfMachine.x86) && /long double|_Float64x|__float80/.test(name);
  if (isX87 && size > 8) return { kind: 'float', name, size, format: X87 };
  const exponentBits = name === '__bf16' ? 8 : IEEE_EXPONENT_BITS[size];
  if (exponentBits === undefined) return { kind: 'opaque', name, size };
  const format = { exponentBits, fractionBits: 8 * size - 1 - exponentBits, storesLeadingBit: false };
  return { kind: 'float', name, size, format };
}

/** gcc writes "long unsigned int" where people write "unsigned long". */
function usualSpelling(name: string): string {
  const match = /^(short|long|long long|__int128)( unsigned)?(?: int)?$/.exec(name);
  return match ? `${match[2] ? 'unsigned ' : ''}${match[1]}` : name;
}

function baseType(entry: DebugEntry): CType {
  const name = usualSpelling(entry.name ?? 'int');
  const size = entry.number(Attribute.byteSize) ?? 0;
  const encoding = entry.number(Attribute.encoding) ?? 0;
  const { machine } = entry.unit.sections.elf;
  if (encoding === Encoding.float) return floatType(name, size, machine);
  if (encoding === Encoding.complex) {
    // clang names every complex type just "complex", so the size has to tell the element type.
    const part = name.replace(/^complex ?/, '') || ({ 8: 'float', 16: 'double' }[size] ?? 'long double');
    return { kind: 'array', count: 2, element: floatType(part, size / 2, machine), spelling: `_Complex ${part}` };
  }
  const signed = SIGNED_ENCODINGS.includes(encoding);
  // The debug information does not give the width of a _BitInt.
  const isInteger = (signed || UNSIGNED_ENCODINGS.includes(encoding)) && !name.includes('_BitInt');
  if (!isInteger) return { kind: 'opaque', name, size };
  return { kind: 'integer', name, size, signed, isBool: encoding === Encoding.boolean };
}

function memberOffset(entry: DebugEntry): number {
  const location = entry.ownValue(Attribute.memberLocation);
  if (!Buffer.isBuffer(location)) return Number(location ?? 0);
  return location[0] === DwarfOp.plusConstant ? entry.unit.sections.elf.reader(location, 1).uleb() : 0;
}

function parameterEntries(entry: DebugEntry): DebugEntry[] {
  const children = entry.children.flatMap((child) => (child.tag === Tag.parameterPack ? child.children : [child]));
  return children.filter((child) => child.tag === Tag.parameter);
}

/** Converts debug entries to types. Each entry yields one object, so a recursive type becomes a cycle. */
export class TypeReader {
  private readonly cache = new Map<DebugEntry, CType>();

  constructor(private readonly language: Language) {}

  /** The type that an entry has, such as a variable's. */
  typeOf(entry: DebugEntry): CType {
    const typeEntry = entry.entry(Attribute.type);
    return typeEntry ? this.definedBy(typeEntry) : VOID;
  }

  definedBy(typeEntry: DebugEntry): CType {
    const type = this.cache.get(typeEntry) ?? this.read(typeEntry);
    this.cache.set(typeEntry, type);
    return type;
  }

  signatureOf(entry: DebugEntry): FunctionType {
    const parameters = parameterEntries(entry).map((each) => ({ name: each.name, type: this.typeOf(each) }));
    const hasEllipsis = entry.childrenTagged(Tag.unspecifiedParameters).length > 0;
    const isPrototyped = this.language === 'c++' || Boolean(entry.number(Attribute.prototyped));
    const isDefinition = entry.tag === Tag.subprogram && !entry.ownValue(Attribute.declaration);
    return {
      kind: 'function',
      returns: this.typeOf(entry),
      parameters,
      isVariadic: hasEllipsis && isPrototyped,
      hasPrototype: isPrototyped || isDefinition,
    };
  }

  enumOf(entry: DebugEntry): EnumType {
    const size = entry.number(Attribute.byteSize) ?? sizeOf(this.typeOf(entry));
    const raw = entry.childrenTagged(Tag.enumerator).map((each) => {
      const value = each.ownValue(Attribute.constValue);
      return { name: each.name ?? '', value: typeof value === 'bigint' ? value : BigInt(Number(value) || 0) };
    });
    const underlying = underlyingTypeOf(this.typeOf(entry));
    const signed = underlying.kind === 'integer' ? underlying.signed : raw.some(({ value }) => value < 0n);
    const wrap = signed ? BigInt.asIntN : BigInt.asUintN;
    const enumerators = raw.map(({ name, value }) => ({ name, value: wrap(8 * size, value) }));
    return { kind: 'enum', name: qualifiedName(entry, this.language), size, signed, enumerators };
  }

  private read(entry: DebugEntry): CType {
    const qualifier = QUALIFIERS[entry.tag];
    if (qualifier) return { kind: 'qualified', qualifier, type: this.typeOf(entry) };
    const keyword = RECORD_KEYWORDS[entry.tag];
    if (keyword) return this.recordOf(entry, keyword);
    const size = entry.number(Attribute.byteSize) ?? entry.unit.addressSize;
    const sigil = SIGILS[entry.tag];
    if (sigil) return { kind: 'pointer', sigil, size, target: this.typeOf(entry) };
    switch (entry.tag) {
      case Tag.base:
        return baseType(entry);
      case Tag.typedef:
        return { kind: 'alias', name: qualifiedName(entry, this.language) ?? '', type: this.typeOf(entry) };
      case Tag.enumeration:
        return this.enumOf(entry);
      case Tag.array:
        return this.arrayOf(entry);
      case Tag.subroutineType:
        return this.signatureOf(entry);
      default:
        return { kind: 'opaque', name: entry.name ?? 'pointer to member', size };
    }
  }

  private arrayOf(entry: DebugEntry): CType {
    let type = this.typeOf(entry);
    for (const dimension of entry.childrenTagged(Tag.subrange).reverse()) {
      const last = dimension.constant(Attribute.upperBound);
      const count = dimension.constant(Attribute.count) ?? (last === undefined ? undefined : last + 1);
      // An upper bound of -1 may be encoded as a huge unsigned number.
      type = { kind: 'array', element: type, count: count !== undefined && count < 2 ** 32 ? count : undefined };
    }
    if (type.kind === 'array' && entry.ownValue(Attribute.vector)) {
      const element = formatDeclaration(type.element, '', this.language);
      type.spelling = `${element} __attribute__((vector_size(${sizeOf(type)})))`;
    }
    return type;
  }

  private recordOf(entry: DebugEntry, keyword: RecordType['keyword']): RecordType {
    const record: RecordType = {
      kind: 'record',
      keyword,
      name: qualifiedName(entry, this.language),
      size: entry.number(Attribute.byteSize) ?? 0,
      isComplete: !entry.ownValue(Attribute.declaration),
      members: [],
    };
    this.cache.set(entry, record);
    const isDataMember = (child: DebugEntry): boolean =>
      child.tag === Tag.inheritance || (child.tag === Tag.member && !child.ownValue(Attribute.declaration));
    record.members = entry.children.filter(isDataMember).map((child) => this.memberOf(child));
    if (this.language === 'c') return record;
    const isVirtual = (method: DebugEntry): boolean => Boolean(method.ownValue(Attribute.virtuality));
    const methods = entry.childrenTagged(Tag.subprogram).filter(isVirtual);
    record.virtualMethods = methods.map((method) => this.virtualMethodOf(method));
    record.isNonTrivial = this.isNonTrivial(entry, record);
    return record;
  }

  private virtualMethodOf(entry: DebugEntry): VirtualMethod {
    const name = entry.name ?? '';
    const location = entry.ownValue(Attribute.vtableSlot);
    const hasSlot = Buffer.isBuffer(location) && !name.startsWith('~');
    const signature = once(() => this.signatureOf(entry));
    return {
      name,
      slot: hasSlot ? entry.unit.sections.elf.reader(location, 1).uleb() : undefined,
      symbol: hasSlot ? linkageNameOf(entry) : undefined,
      get type() {
        return signature();
      },
    };
  }

  private memberOf(entry: DebugEntry): Member {
    const member = { name: entry.name ?? '', type: this.typeOf(entry), offset: memberOffset(entry) };
    if (entry.tag === Tag.inheritance)
      return { ...member, role: entry.ownValue(Attribute.virtuality) ? 'virtual-base' : 'base' };
    if (/^_vptr[.$]/.test(member.name)) {
      const type: CType = { kind: 'pointer', sigil: '*', size: sizeOf(member.type), target: VOID };
      return { name: '_vptr', type, offset: member.offset, role: 'vptr' };
    }
    const width = entry.number(Attribute.bitSize);
    if (width === undefined) return member;
    let position = entry.number(Attribute.dataBitOffset);
    if (position === undefined) {
      // Older DWARF counts from the top bit of the storage unit, and goes negative in packed structs.
      const unitBits = 8 * (entry.number(Attribute.byteSize) ?? sizeOf(member.type));
      const fromTop = Number(BigInt.asIntN(32, BigInt(entry.ownValue(Attribute.bitOffset) as number | bigint)));
      position = 8 * member.offset + unitBits - fromTop - width;
    }
    return { ...member, offset: Math.floor(position / 8), bits: { shift: position % 8, width } };
  }

  private isNonTrivial(entry: DebugEntry, record: RecordType): boolean {
    if (entry.children.some((child) => child.ownValue(Attribute.virtuality))) return true;
    // clang does not mark `= default`, but it does say which classes are copied as plain bytes.
    if (entry.number(Attribute.callingConvention) === PASSED_BY_VALUE) return false;
    const userProvided = entry
      .childrenTagged(Tag.subprogram)
      .filter((method) => !method.ownValue(Attribute.artificial) && !method.ownValue(Attribute.defaulted));
    if (userProvided.some((method) => method.name?.startsWith('~'))) return true;
    const takesOwnClassByReference = (method: DebugEntry): boolean => {
      const [, source, ...more] = parameterEntries(method);
      const type = source && more.length === 0 ? this.typeOf(source) : VOID;
      return type.kind === 'pointer' && type.sigil !== '*' && unqualified(type.target) === record;
    };
    const className = entry.name?.replace(/<.*/s, '');
    const hasCopyConstructor = userProvided.some(
      (method) => method.name === className && takesOwnClassByReference(method),
    );
    // These standard classes declare their copy constructors `= default`, which older compilers do not mark.
    const isView = /^(basic_string_view|span|pair|complex)$/.test(className ?? '') && record.name?.startsWith('std::');
    // An atomic cannot be copied, but it is no more than its value.
    const isAtomic = /^std::(__\w+::)?_*(cxx_)?atomic(_base|_flag|_float)?\b/.test(record.name ?? '');
    const isPassedByReference = entry.number(Attribute.callingConvention) === PASSED_BY_REFERENCE;
    const isLibraryClass = record.name?.startsWith('std::');
    return (hasCopyConstructor && !isView && !isAtomic) || (isPassedByReference && !isLibraryClass);
  }
}
