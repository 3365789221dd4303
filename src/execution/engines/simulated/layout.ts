import { isInFlash, type Atom, type AtomGraph } from '../../../object/atoms.js';
import type { Elf } from '../../../object/elf.js';
import { symbolKeyOf } from '../../harness/globals.js';

export interface AddressRange {
  start: number;
  end: number;
}

/** The memory map of a simulator. It is far larger than that of a real part, to leave room for the harness. */
export interface SimulatorLayout {
  pointerSize: number;
  memory: AddressRange;
  stack: AddressRange;
  heap: AddressRange;
  /** The area that holds input buffers. */
  arena: AddressRange;
  gapBytes: number;
  /** ASan's shadow memory for the stack. */
  shadow?: AddressRange;
}

const KIB = 1024;
export const UNIT_OBJECT_FILE = 'unit.o';
export const REDZONE_PREFIX = 'cassay_gap_';
export const REDZONE_BYTES = 16;
/** What AVR tools add to addresses in RAM. */
export const AVR_DATA_OFFSET = 0x800000;
/** This lies above the registers of every classic part, so that no pointer can mean both a register and data. */
const AVR_FIRST_ADDRESS = 0x200;

/** Few chips have anything here, so the fixed addresses in users' code stay free. */
const BASE = 0x3000_0000;
const STACK: AddressRange = { start: BASE, end: BASE + 256 * KIB };
const SHADOW: AddressRange = { start: STACK.end, end: STACK.end + 32 * KIB };
const HEAP: AddressRange = { start: SHADOW.end, end: SHADOW.end + 224 * KIB };
const ARENA: AddressRange = { start: HEAP.end, end: HEAP.end + 1536 * KIB };
export const SHADOW_OFFSET = SHADOW.start - STACK.start / 8;

export const inAddressRange = ({ start, end }: AddressRange, address: number): boolean =>
  address >= start && address < end;

export function symbolAddress(image: Elf, name: string): number {
  return image.symbol(name)?.address ?? 0;
}

/** Returns the range of the tables in program memory. It is empty except on an AVR. */
export function flashTables(image: Elf): AddressRange {
  return { start: symbolAddress(image, `${REDZONE_PREFIX}flash_first`), end: symbolAddress(image, 'cassay_flash_end') };
}

export function layout32(image: Elf): SimulatorLayout {
  const end = Math.ceil((symbolAddress(image, 'cassay_end') + 1) / (4 * KIB)) * 4 * KIB;
  return {
    pointerSize: 4,
    memory: { start: BASE, end },
    stack: STACK,
    shadow: SHADOW,
    heap: HEAP,
    arena: ARENA,
    gapBytes: 256,
  };
}

/** A part with an 8-bit stack pointer must keep its stack below 256. */
export function avrLayout(image: Elf, hasSmallStack: boolean): SimulatorLayout {
  const dataEnd = symbolAddress(image, 'cassay_end') - AVR_DATA_OFFSET;
  // If the data is small, the upper 32 KiB are left free for external memory and devices.
  const top = dataEnd < 10 * KIB ? 32 * KIB : 64 * KIB;
  const heap = { start: top - 8 * KIB, end: top - 5 * KIB };
  const stack = hasSmallStack ? { start: 0x60, end: 0x100 } : { start: heap.end, end: top - 16 };
  const arena = { start: Math.ceil(dataEnd / 64) * 64, end: heap.start };
  return { pointerSize: 2, memory: { start: 0, end: 64 * KIB }, stack, heap, arena, gapBytes: 32 };
}

interface LinkerScriptInput {
  object: AtomGraph;
  /** What the variants and their harness reach. */
  reached: ReadonlySet<Atom>;
  /** The keys of globals that must stay even if nothing in this unit uses them. */
  kept: ReadonlySet<string>;
}

/** Generates linker rules for the user's sections of one kind. Each variable in use gets a redzone on both sides. */
function userSectionRules(
  { object, reached, kept }: LinkerScriptInput,
  label: string,
  isWanted: (atom: Atom) => boolean,
): string {
  const isKept = (atom: Atom): boolean => atom.symbols.some(({ name }) => kept.has(symbolKeyOf(name)));
  const isMetadata = ({ section }: Atom): boolean =>
    /^\.(ARM\.|eh_frame|MIPS\.|reginfo|init_array|fini_array|[cd]tors|t(data|bss))/.test(section.name);
  const atoms = object.all().filter((atom) => atom.start === 0 && isWanted(atom) && !isMetadata(atom));
  const gap = (index: number | string): string => `${REDZONE_PREFIX}${label}_${index} = .; . += ${REDZONE_BYTES};`;
  const rows = atoms.map((atom, index) => {
    const pattern = `${UNIT_OBJECT_FILE}(${atom.section.name})`;
    const isGuarded = atom.kind !== 'code' && atom.symbols.length > 0 && (reached.has(atom) || isKept(atom));
    return `${isKept(atom) ? `KEEP(${pattern})` : pattern} ${isGuarded ? gap(index) : ''}`;
  });
  return [label === 'code' ? '' : gap('first'), ...rows].join('\n');
}

const CONSTRUCTORS =
  '. = ALIGN(4); cassay_constructors = .; KEEP(*(SORT(.init_array.*) .init_array .ctors)) cassay_constructors_end = .;';

function codeSectionRules(input: LinkerScriptInput): string {
  const own = userSectionRules(input, 'code', (atom) => atom.kind === 'code');
  return `cassay_code = .; ${own} cassay_library = .; *(.text .text.* .trampolines* .MIPS.stubs) . = ALIGN(4); cassay_code_end = .;`;
}

export function linkerScript32(input: LinkerScriptInput): string {
  return `ENTRY(cassay_done)
SECTIONS {
  .text ${ARENA.end} : { ${codeSectionRules(input)} }
  .ARM.exidx : { __exidx_start = .; *(.ARM.exidx*) __exidx_end = .; }
  .constants : {
    ${userSectionRules(input, 'constant', (atom) => atom.kind === 'constant')}
    *(.rodata .rodata.* .srodata .srodata.* .ARM.extab* .gcc_except_table*)
  }
  .ram : ALIGN(16) {
    cassay_ram = .;
    ${userSectionRules(input, 'variable', (atom) => atom.kind === 'variable')}
    ${CONSTRUCTORS}
    *(.data .data.* .sdata .sdata.* .sbss .sbss.* .scommon .bss .bss.* COMMON)
  }
  .got : { _gp = . + 0x7ff0; *(.got.plt .got) }
  .tdata : ALIGN(16) { cassay_thread = .; *(.tdata .tdata.*) }
  .tbss : { *(.tbss .tbss.*) }
  .end : { BYTE(0); . += 1024; cassay_end = .; PROVIDE(_end = .); PROVIDE(__ehdr_start = 0); }
  /DISCARD/ : { *(.eh_frame .fini_array* .dtors .MIPS.abiflags .reginfo .note*) }
}
`;
}

/** Tables in flash come first, and RAM starts after them, so that a pointer's value tells which of the two it means. */
export function avrLinkerScript(input: LinkerScriptInput): string {
  return `ENTRY(cassay_done)
PROVIDE(__vectors = 0);
SECTIONS {
  .flash ${AVR_FIRST_ADDRESS} : { ${userSectionRules(input, 'flash', isInFlash)} *(.progmem* .jumptables*) . = ALIGN(2); cassay_flash_end = .; }
  .text : { ${codeSectionRules(input)} }
  .constants ${AVR_DATA_OFFSET} + ALIGN(cassay_flash_end, 64) : {
    ${userSectionRules(input, 'constant', (atom) => atom.kind === 'constant' && !isInFlash(atom))}
    *(.rodata .rodata.*)
  }
  .ram : {
    cassay_ram = .;
    ${userSectionRules(input, 'variable', (atom) => atom.kind === 'variable' && !isInFlash(atom))}
    ${CONSTRUCTORS}
    *(.data .data.* .bss .bss.* .noinit* COMMON)
    cassay_end = .;
  }
  /DISCARD/ : { *(.dtors .init? .fini? .vectors .note*) }
}
`;
}
