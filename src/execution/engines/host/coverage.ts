import type { AtomGraph } from '../../../object/atoms.js';
import type { LineTable, SourceLine } from '../../../object/dwarf/lines.js';
import type { ElfSymbol } from '../../../object/elf.js';
import { floorIndex } from '../../../support/binary-search.js';

const BLOCK_HOOK = '__sanitizer_cov_trace_pc';
/** A call's relocation lies in its last four bytes, on x86-64 and on AArch64. */
const RETURN_OFFSET = 4;

/** Returns the return addresses of a function's coverage hook calls, which identify its basic blocks. */
function blockStarts(object: AtomGraph, original: ElfSymbol, address: number): number[] {
  const atom = object.atomOf(original);
  const hooks = atom ? object.references(atom).filter((reference) => reference.target === BLOCK_HOOK) : [];
  const offsets = hooks
    .map(({ offset }) => offset - original.value)
    .filter((offset) => offset >= 0 && offset < original.size);
  return offsets.map((offset) => address + offset + RETURN_OFFSET).sort((a, b) => a - b);
}

/** Returns the lines of a function that have code, none of which lies in a basic block that ran. */
export function findUncoveredLines(
  object: AtomGraph,
  original: ElfSymbol,
  linked: { address: number; lines: LineTable; reached: ReadonlySet<number> },
): SourceLine[] {
  const { address, lines, reached } = linked;
  const starts = blockStarts(object, original, address);
  const found = new Map<string, SourceLine & { ran: boolean }>();
  for (const { file, line, start, end } of lines.between(address, address + original.size)) {
    // An address range that starts with a hook call belongs to that hook's block, and may extend into later blocks.
    const first = Math.max(
      0,
      floorIndex(starts, start + RETURN_OFFSET + 1, (each) => each),
    );
    // gcc may give the hook of the next block this line, so a range that ends with a hook has no code in that block.
    const last = Math.max(
      first,
      floorIndex(starts, end - 1, (each) => each),
    );
    const ran = starts.slice(first, last + 1).some((block) => reached.has(block));
    const key = `${line}:${file}`;
    found.set(key, { file, line, ran: ran || found.get(key)?.ran === true });
  }
  const uncovered = starts.length === 0 ? [] : [...found.values()].filter((each) => !each.ran);
  return uncovered.map(({ file, line }) => ({ file, line }));
}
