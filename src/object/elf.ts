import { CassayError } from '../support/errors.js';
import { ByteReader, damagedFileError } from './byte-reader.js';

// Numbers are from the System V ABI, chapter 4.
export const SectionType = {
  symbols: 2,
  relocationsWithAddends: 4,
  noBits: 8,
  relocations: 9,
  initArray: 14,
  finiArray: 15,
  extendedIndices: 18,
} as const;
export const SectionFlag = {
  write: 1,
  alloc: 2,
  execute: 4,
  merge: 0x10,
  strings: 0x20,
  group: 0x200,
  threadLocal: 0x400,
  compressed: 0x800,
} as const;
export const ElfMachine = { x86: 3, mips: 8, arm: 40, x64: 62, avr: 83, xtensa: 94, aarch64: 183, riscv: 243 } as const;

const SYMBOL_KINDS = ['none', 'object', 'function', 'section', 'file', 'object', 'thread-local'] as const;
const FIRST_RESERVED_INDEX = 0xff00;
const EXTENDED_INDEX = 0xffff;
const COMMON_INDEX = 0xfff2;
const RELOCATABLE = 1;
const LOADABLE = 1;
const WEAK = 2;

export interface Section {
  index: number;
  name: string;
  type: number;
  flags: number;
  /** In an object file, a made-up address that no other section shares. */
  address: number;
  fileOffset: number;
  size: number;
  link: number;
  info: number;
  alignment: number;
  entrySize: number;
  /** Empty for a zero-initialised (`SHT_NOBITS`) section. */
  bytes: Buffer;
}

/** A loadable segment: what a loader or a flash programmer puts into memory. */
export interface Segment {
  fileOffset: number;
  fileSize: number;
  address: number;
  loadAddress: number;
  size: number;
  isWritable: boolean;
  isExecutable: boolean;
}

export interface ElfSymbol {
  index: number;
  name: string;
  kind: (typeof SYMBOL_KINDS)[number];
  isLocal: boolean;
  isWeak: boolean;
  isDefined: boolean;
  /** A common symbol: a zero-initialised variable that the linker has not allocated yet. */
  isCommon: boolean;
  /** Absent for undefined and absolute symbols. */
  section?: Section;
  /** In an object file, the offset in its section; in a linked image, the address. The Thumb bit is cleared. */
  value: number;
  address: number;
  size: number;
  /** The source file that a local symbol came from. */
  file?: string;
}

export interface Relocation {
  offset: number;
  type: number;
  symbol: ElfSymbol;
  /** Absent for a REL relocation, whose addend is stored in the section's bytes. */
  addend?: number;
}

export function hasFlag(section: Section, flag: keyof typeof SectionFlag): boolean {
  return (section.flags & SectionFlag[flag]) !== 0;
}

/** An object file or linked image, of 32 or 64 bits and either byte order. */
export class Elf {
  readonly wordSize: 4 | 8;
  readonly littleEndian: boolean;
  readonly isObject: boolean;
  readonly machine: number;
  /** The header's `e_flags`, whose meaning depends on the machine. */
  readonly flags: number;
  /** The entry address, including the Thumb bit if there is one. */
  readonly entry: number;
  readonly segments: Segment[];
  readonly sectionHeaders: { offset: number; entrySize: number };
  readonly sections: Section[];
  readonly symbols: ElfSymbol[];
  private readonly relocationTables = new Map<number, Section>();
  private symbolsByName?: Map<string, ElfSymbol>;

  constructor(readonly bytes: Buffer) {
    if (bytes.toString('latin1', 0, 4) !== '\x7fELF') throw new CassayError('format', 'This is not an ELF file.');
    this.wordSize = bytes[4] === 2 ? 8 : 4;
    this.littleEndian = bytes[5] === 1;
    const header = this.reader(bytes, 16);
    this.isObject = header.u16() === RELOCATABLE;
    this.machine = header.u16();
    header.skip(4);
    this.entry = header.unsigned(this.wordSize);
    const segmentsOffset = header.unsigned(this.wordSize);
    const offset = header.unsigned(this.wordSize);
    this.flags = header.u32();
    header.skip(2);
    this.segments = this.readSegments(segmentsOffset, header.u16(), header.u16());
    this.sectionHeaders = { offset, entrySize: header.u16() };
    this.sections = offset === 0 ? [] : this.readSections(header.u16(), header.u16());
    this.symbols = this.readSymbols();
    for (const table of this.sections) {
      const isRelocationTable =
        table.type === SectionType.relocations || table.type === SectionType.relocationsWithAddends;
      if (isRelocationTable) this.relocationTables.set(table.info, table);
    }
  }

  reader(bytes: Buffer, offset = 0): ByteReader {
    return new ByteReader(bytes, this.littleEndian, offset);
  }

  section(name: string): Section | undefined {
    return this.sections.find((section) => section.name === name);
  }

  /** Finds the defined symbol of that name. A global symbol is preferred to a local one. */
  symbol(name: string): ElfSymbol | undefined {
    this.symbolsByName ??= new Map(this.symbols.filter((each) => each.section).map((each) => [each.name, each]));
    return this.symbolsByName.get(name);
  }

  relocations(section: Section): Relocation[] {
    const table = this.relocationTables.get(section.index);
    const relocations: Relocation[] = [];
    if (!table) return relocations;
    for (const reader = this.reader(table.bytes); !reader.atEnd;) {
      const offset = reader.unsigned(this.wordSize);
      const info = reader.unsigned(this.wordSize);
      const typeRange = this.wordSize === 8 ? 2 ** 32 : 2 ** 8;
      const symbol = this.symbols[Math.floor(info / typeRange)];
      if (!symbol) throw damagedFileError('a relocation names no symbol');
      const addend = table.type === SectionType.relocationsWithAddends ? reader.signed(this.wordSize) : undefined;
      relocations.push({ offset, type: info % typeRange, symbol, addend });
    }
    return relocations;
  }

  private readSegments(start: number, entrySize: number, count: number): Segment[] {
    return Array.from({ length: count }, (_, index) => {
      const reader = this.reader(this.bytes, start + index * entrySize);
      const word = (): number => reader.unsigned(this.wordSize);
      const type = reader.u32();
      const flags64 = this.wordSize === 8 ? reader.u32() : undefined;
      const fileOffset = word();
      const address = word();
      const loadAddress = word();
      const fileSize = word();
      const size = word();
      const flags = flags64 ?? reader.u32();
      const access = { isWritable: (flags & 2) !== 0, isExecutable: (flags & 1) !== 0 };
      return type === LOADABLE ? [{ fileOffset, fileSize, address, loadAddress, size, ...access }] : [];
    }).flat();
  }

  private readSection(index: number): Section & { nameOffset: number } {
    const reader = this.reader(this.bytes, this.sectionHeaders.offset + index * this.sectionHeaders.entrySize);
    const word = (): number => reader.unsigned(this.wordSize);
    const nameOffset = reader.u32();
    const type = reader.u32();
    const flags = word();
    const address = word();
    const fileOffset = word();
    const size = word();
    const link = reader.u32();
    const info = reader.u32();
    const alignment = word();
    const entrySize = word();
    const isEmpty = type === SectionType.noBits || index === 0;
    const bytes = isEmpty ? Buffer.alloc(0) : reader.at(fileOffset).take(size);
    return {
      index,
      name: '',
      nameOffset,
      type,
      flags,
      address,
      fileOffset,
      size,
      link,
      info,
      alignment,
      entrySize,
      bytes,
    };
  }

  private readSections(shortCount: number, shortNamesIndex: number): Section[] {
    // A section count or index that is too large for the file header is stored in section 0.
    const first = this.readSection(0);
    const count = shortCount || first.size;
    if (Math.max(this.sectionHeaders.entrySize, 40) * count > this.bytes.length)
      throw damagedFileError('too many sections');
    const sections = Array.from({ length: count }, (_, index) => this.readSection(index));
    const names = sections[shortNamesIndex === EXTENDED_INDEX ? first.link : shortNamesIndex];
    let nextAddress = 0x1000;
    for (const section of sections) {
      if (names?.bytes.length) section.name = this.reader(names.bytes, section.nameOffset).string();
      if (!this.isObject || !hasFlag(section, 'alloc')) continue;
      section.address = nextAddress;
      nextAddress += 16 * (Math.floor(section.size / 16) + 1);
    }
    return sections;
  }

  private readSymbols(): ElfSymbol[] {
    const table = this.sections.find((section) => section.type === SectionType.symbols);
    const names = table && this.sections[table.link];
    if (!table || !names) return [];
    const extended = this.sections.find((section) => section.type === SectionType.extendedIndices);
    const symbols: ElfSymbol[] = [];
    let file: string | undefined;
    for (const reader = this.reader(table.bytes); !reader.atEnd;) {
      const index = symbols.length;
      const name = this.reader(names.bytes, reader.u32()).string();
      const { info, sectionIndex, value: rawValue, size } = this.readSymbolFields(reader);
      const kind = SYMBOL_KINDS[info & 0xf] ?? 'none';
      const isLocal = info >> 4 === 0;
      if (kind === 'file') file = name;
      let section = sectionIndex > 0 && sectionIndex < FIRST_RESERVED_INDEX ? this.sections[sectionIndex] : undefined;
      if (sectionIndex === EXTENDED_INDEX && extended) {
        section = this.sections[this.reader(extended.bytes, 4 * index).u32()];
      }
      const value = this.machine === ElfMachine.arm && kind === 'function' ? rawValue - (rawValue % 2) : rawValue;
      const address = value + (this.isObject && section ? section.address : 0);
      const isDefined = sectionIndex !== 0;
      const isWeak = info >> 4 === WEAK;
      const isCommon = sectionIndex === COMMON_INDEX;
      symbols.push({ index, name, kind, isLocal, isWeak, isDefined, isCommon, section, value, address, size });
      if (isLocal) (symbols[index] as ElfSymbol).file = file;
    }
    return symbols;
  }

  private readSymbolFields(reader: ByteReader): { info: number; sectionIndex: number; value: number; size: number } {
    const fields32 = this.wordSize === 4 ? { value: reader.u32(), size: reader.u32() } : undefined;
    const info = reader.u8();
    reader.skip(1);
    const sectionIndex = reader.u16();
    return { info, sectionIndex, ...(fields32 ?? { value: reader.u64(), size: reader.u64() }) };
  }
}
