/*
 * Decides which memories each section occupies. A section has a run address (VMA) and a load address (LMA). If they
 * differ, start-up code usually copies it, and it takes both flash and RAM. ELF does not say which addresses are RAM,
 * so this uses the first that applies of: the usual linker script, for an object file; AVR's fixed address ranges; the
 * write flag, for a hosted program; the memory regions of a map; and a heuristic. The heuristic divides the address
 * space into 16 MiB "windows", and classifies each by the sections that lie in it.
 */

import { avrArchitectureOf } from '../../isa/avr/opcodes.js';
import {
  ElfMachine,
  hasFlag,
  SectionFlag,
  SectionType,
  type Elf,
  type Section,
  type Segment,
} from '../../object/elf.js';
import type { MemoryRegion } from '../../object/link-map.js';

/** `settings` are an AVR's fuses, lock bits and signature. */
export type MemoryKind = 'flash' | 'ram' | 'eeprom' | 'settings';

export interface SectionPlacement {
  section: Section;
  loadAddress: number;
  /** The section takes its full size in each of these memories. */
  memories: MemoryKind[];
}

/** Memories of a microcontroller lie at least this far apart, as a rule. */
const WINDOW_BYTES = 2 ** 24;
const MAX_ALIGNMENT_GAP = 64;
/** avr-gcc gives each memory its own address range. They are listed from the highest down. */
const AVR_MEMORIES: [start: number, MemoryKind][] = [
  [0x820000, 'settings'],
  [0x810000, 'eeprom'],
  [0x800000, 'ram'],
  [0, 'flash'],
];
/** Where Espressif's chips have their instruction RAM, and their mapped flash too. */
const ESPRESSIF_BUS = { start: 0x40000000, end: 0x60100000 };
/** Where Espressif's chips map the constants in flash. Their linker scripts mark these as writable. */
const ESPRESSIF_CONSTANTS = { start: 0x3c000000, end: 0x3f800000 };
const ESPRESSIF_DATA_RAM = { start: 0x3fc00000, end: 0x40000000 };
const ESP8266_CODE_RAM = 0x40100000;
/** A wider gap than this is taken to separate two memory banks. */
const MAX_GAP_IN_BANK = { flash: WINDOW_BYTES / 2, ram: 2 ** 16 };
const SHT_PROGBITS = 1;

const windowOf = (address: number): number => Math.floor(address / WINDOW_BYTES);
const isInRange = (range: { start: number; end: number }, address: number): boolean =>
  address >= range.start && address < range.end;
const hasContents = ({ type }: Section): boolean => type !== SectionType.noBits;
const sectionContains = ({ address, size }: Section, location: number): boolean =>
  location >= address && location < address + size;

export function memoryOfRegion({ name, attributes }: MemoryRegion): MemoryKind {
  if (/eeprom/i.test(name)) return 'eeprom';
  if (/^(fuse|lock|signature|user_signatures)$/.test(name)) return 'settings';
  if (/flash|rom|text|program/i.test(name)) return 'flash';
  return /ram|tcm|ccm|data|heap|stack/i.test(name) || /^[^!]*w/.test(attributes) ? 'ram' : 'flash';
}

export function regionAt(regions: readonly MemoryRegion[], address: number): MemoryRegion | undefined {
  return regions.find(({ origin, length }) => address >= origin && address < origin + length);
}

/** Makes sections from a segment, for an image whose section headers were stripped. */
function sectionsFromSegment(elf: Elf, segment: Segment, index: number): Section[] {
  const { address, fileOffset, fileSize, size } = segment;
  const flags =
    SectionFlag.alloc | (segment.isWritable ? SectionFlag.write : 0) | (segment.isExecutable ? SectionFlag.execute : 0);
  const common = { index, name: `segment ${index}`, flags, fileOffset, link: 0, info: 0, alignment: 1, entrySize: 0 };
  const bytes = elf.reader(elf.bytes, fileOffset).take(fileSize);
  return [
    { ...common, type: SHT_PROGBITS, address, size: fileSize, bytes },
    { ...common, type: SectionType.noBits, address: address + fileSize, size: size - fileSize, bytes: Buffer.alloc(0) },
  ];
}

function loadAddressOf({ segments }: Elf, section: Section): number {
  const { address, fileOffset } = section;
  const segment = segments.find(
    (each) => hasContents(section) && fileOffset >= each.fileOffset && fileOffset < each.fileOffset + each.fileSize,
  );
  return segment ? segment.loadAddress + fileOffset - segment.fileOffset : address;
}

/** An object has no addresses yet, so this follows what the usual linker scripts do with it. */
function runMemoryInObject({ machine, flags }: Elf, section: Section): MemoryKind {
  if (machine === ElfMachine.avr) {
    if (section.name.startsWith('.eeprom')) return 'eeprom';
    if (/^\.(fuse|lock|signature|user_signatures)/.test(section.name)) return 'settings';
    if (/^\.(progmem|[cd]tors)/.test(section.name)) return 'flash';
    const mapsFlashIntoRam = [100, 103].includes(avrArchitectureOf({ flags }));
    if (section.name.startsWith('.rodata') && !mapsFlashIntoRam) return 'ram';
  }
  const isTable = section.type === SectionType.initArray || section.type === SectionType.finiArray;
  return hasFlag(section, 'write') && !isTable ? 'ram' : 'flash';
}

/** Espressif's boot ROM does the copying, so the image has no load addresses. RAM also lies close to flash. */
function isEspressifRam({ machine }: Elf, { address, name }: Section): boolean {
  const isXtensa = machine === ElfMachine.xtensa;
  if (isInRange(ESPRESSIF_DATA_RAM, address)) return isXtensa || name.startsWith('.dram');
  return (
    (isInRange(ESPRESSIF_BUS, address) && /^\.(iram|rtc)/.test(name)) || (isXtensa && address === ESP8266_CODE_RAM)
  );
}

function isEspressifFlash({ machine }: Elf, section: Section): boolean {
  const isMapped = isInRange(ESPRESSIF_CONSTANTS, section.address) && hasContents(section);
  return isMapped && (machine === ElfMachine.xtensa || section.name.startsWith('.flash'));
}

/** Where one memory is mapped at two addresses, these dummy sections skip the part that the other mapping uses. */
const isEspressifPlaceholder = (section: Section): boolean =>
  !hasContents(section) && /^\.(dram0|flash|ext_ram|rtc)\w*[._](dummy|rodata_noload)$/.test(section.name);

/**
 * Tells RAM from flash by the other sections in the same window. Flags alone mislead: `.init_array` is writable, and
 * code may run from RAM.
 */
function runMemoryByAddress(elf: Elf, loadAddresses: ReadonlyMap<Section, number>): (section: Section) => MemoryKind {
  const sections = [...loadAddresses.keys()];
  const loadOffsetOf = (section: Section): number => section.address - (loadAddresses.get(section) as number);
  const entrySection =
    sections.find((each) => hasContents(each) && sectionContains(each, elf.entry)) ??
    sections.find((each) => hasFlag(each, 'execute'));
  // Nothing can have copied the entry code, so if its two addresses differ, flash is just mapped twice.
  const isCopied = (section: Section): boolean =>
    loadOffsetOf(section) !== 0 && loadOffsetOf(section) !== (entrySection && loadOffsetOf(entrySection));
  const copied = sections.filter(isCopied);
  const flashWindows = new Set(
    [entrySection?.address ?? NaN, ...copied.map((each) => loadAddresses.get(each) as number)].map(windowOf),
  );
  const copyWindows = new Set(copied.map(({ address }) => windowOf(address)));
  const writableWindows = new Set(
    sections.filter((each) => hasFlag(each, 'write')).map(({ address }) => windowOf(address)),
  );
  const hasSeparateRam = [...copyWindows, ...writableWindows].some((window) => !flashWindows.has(window));
  let flashEnd = -Infinity;

  function inMixedWindow(section: Section): MemoryKind {
    const followsFlash = copied.length > 0 && hasContents(section) && section.address - flashEnd < MAX_ALIGNMENT_GAP;
    if (hasFlag(section, 'write') && !followsFlash) return 'ram';
    flashEnd = section.address + section.size;
    return 'flash';
  }

  return (section) => {
    const window = windowOf(section.address);
    if (isEspressifFlash(elf, section)) return 'flash';
    if (isCopied(section) || isEspressifRam(elf, section)) return 'ram';
    if (!flashWindows.has(window)) return writableWindows.has(window) || copyWindows.has(window) ? 'ram' : 'flash';
    return hasSeparateRam && !copyWindows.has(window) ? 'flash' : inMixedWindow(section);
  };
}

/** Whether the program runs under an operating system. A large one spans several windows, so they tell nothing. */
function isHosted({ machine, sections }: Elf): boolean {
  const isDesktop = machine === ElfMachine.x64 || machine === ElfMachine.x86;
  return isDesktop || sections.some(({ name }) => name === '.dynamic' || name === '.note.ABI-tag');
}

function runMemoryClassifier(
  elf: Elf,
  loadAddresses: Map<Section, number>,
  regions: readonly MemoryRegion[],
): (section: Section) => MemoryKind {
  if (elf.isObject) return (section) => runMemoryInObject(elf, section);
  if (elf.machine === ElfMachine.avr)
    return ({ address }) => AVR_MEMORIES.find(([start]) => address >= start)?.[1] ?? 'flash';
  if (isHosted(elf)) return (section) => (hasFlag(section, 'write') ? 'ram' : 'flash');
  const byAddress = runMemoryByAddress(elf, loadAddresses);
  return (section) => {
    const guess = byAddress(section);
    const region = regionAt(regions, section.address);
    return region ? memoryOfRegion(region) : guess;
  };
}

/** Lists the sections that occupy memory, sorted by run address, with the memories that each occupies. */
export function placeSections(elf: Elf, regions: readonly MemoryRegion[]): SectionPlacement[] {
  const all =
    elf.sections.length > 0 ? elf.sections : elf.segments.flatMap((each, at) => sectionsFromSegment(elf, each, at));
  const isTbss = (section: Section): boolean => hasFlag(section, 'threadLocal') && !hasContents(section);
  const sections = all
    .filter((section) => hasFlag(section, 'alloc') && section.size > 0 && !isEspressifPlaceholder(section))
    .sort((a, b) => a.address - b.address || Number(isTbss(a)) - Number(isTbss(b)) || b.size - a.size);
  const loadAddresses = new Map(sections.map((section) => [section, loadAddressOf(elf, section)]));
  const runMemoryOf = runMemoryClassifier(elf, loadAddresses, regions);
  let ramEnd = 0;
  return sections.flatMap((section, index) => {
    const memory = runMemoryOf(section);
    const end = section.address + section.size;
    // Overlays share their RAM, and .tbss takes no address space in the image.
    const isOverlaid = section.address < ramEnd || (isTbss(section) && (sections[index + 1]?.address ?? end) < end);
    const memories: MemoryKind[] = [];
    if (memory !== 'ram') memories.push(memory);
    else {
      // The initial contents of RAM are stored in flash.
      if (hasContents(section)) memories.push('flash');
      if (!isOverlaid) {
        memories.push('ram');
        ramEnd = end;
      }
    }
    return memories.length > 0 ? { section, memories, loadAddress: loadAddresses.get(section) as number } : [];
  });
}

/** Where a section lies in one of its memories. */
export function addressIn(memory: MemoryKind, { section, loadAddress }: SectionPlacement): number {
  return memory === 'flash' ? loadAddress : section.address;
}

/** The distance from the first used byte to the last, gaps included. Distant banks are measured separately. */
export function memorySpanOf(memory: 'flash' | 'ram', placed: readonly SectionPlacement[]): number {
  const sections = placed.filter(({ memories }) => memories.includes(memory));
  // If a section is loaded straight into RAM, the image does not say where in flash it is stored.
  const hasKnownAddress = (each: SectionPlacement): boolean =>
    memory === 'ram' || !each.memories.includes('ram') || each.loadAddress !== each.section.address;
  let span = 0;
  let end = -Infinity;
  for (const each of sections.toSorted((a, b) => addressIn(memory, a) - addressIn(memory, b))) {
    span += each.section.size;
    if (!hasKnownAddress(each)) continue;
    const gap = addressIn(memory, each) - end;
    if (gap > 0 && gap <= MAX_GAP_IN_BANK[memory]) span += gap;
    end = addressIn(memory, each) + each.section.size;
  }
  return span;
}
