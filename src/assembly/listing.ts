import type { Atom, Reference } from '../binary/atoms.js';
import { LineTable } from '../binary/dwarf/lines.js';
import { hasFlag, Machine } from '../binary/elf.js';
import { keyOf } from '../harness/globals.js';
import type { Compiled } from '../harness/measured.js';
import { stringLiteral } from '../source/literals.js';
import { lastAtOrBefore } from '../system/search.js';
import type { Workspace } from '../system/workspace.js';
import { demangler } from '../toolchain/demangle.js';
import { disassemble, isX86, type Instruction } from '../toolchain/disassembler.js';
import type { AssemblyFunction, AssemblyLine } from './result.js';

/** R_X86_64_PC32, PLT32, GOTPCREL, GOTTPOFF and the relaxable GOTPCRELX forms. */
const X64_RELATIVE = [2, 4, 9, 22, 41, 42];
const X86_PADDING = /^(nop[wl]? \S|xchg ax, ?ax|(data16 |cs )+nop)/;
const DIRECT_TARGET = /\b(?:0x)?([0-9a-f]+) <.*>$/;
const LONGEST_STRING_SHOWN = 40;

interface Spot {
  atom: Atom;
  offset: number;
}

/** Spells the code of one variant, with names in place of addresses. */
class Lister {
  private readonly labels = new Map<Atom, Set<number>>();
  private readonly labelNumbers = new Map<string, number>();
  private readonly tables: Atom[];
  private readonly code: Atom[];

  constructor(
    private readonly compiled: Compiled,
    atoms: Atom[],
    private readonly instructions: Map<string, Instruction[]>,
    private readonly demangle: (symbol: string) => string,
  ) {
    this.code = atoms.filter((atom) => atom.kind === 'code');
    const jumpsInside = (atom: Atom): boolean => this.entriesOf(atom).some((spot) => spot.offset > 0);
    this.tables = atoms.filter(
      (atom) => atom.kind === 'constant' && !atom.section.name.includes('except') && jumpsInside(atom),
    );
    const jumps = this.code.flatMap((atom) =>
      this.instructionsOf(atom).flatMap((each) => this.jumpOf(atom, each) ?? []),
    );
    for (const { atom, offset } of [...jumps, ...this.tables.flatMap((table) => this.entriesOf(table))]) {
      this.labels.set(atom, (this.labels.get(atom) ?? new Set()).add(offset));
    }
    for (const atom of this.code) {
      const offsets = [...(this.labels.get(atom) ?? [])].sort((a, b) => a - b);
      for (const offset of offsets)
        this.labelNumbers.set(`${atom.section.index}:${offset}`, this.labelNumbers.size + 1);
    }
  }

  list(): AssemblyFunction[] {
    const sourceLines = new LineTable(this.compiled.graph.object);
    return this.code.map((atom) => {
      const lines = this.instructionsOf(atom).flatMap((instruction): AssemblyLine[] => {
        const { offset, size } = instruction;
        const label: AssemblyLine[] = this.labels.get(atom)?.has(offset)
          ? [{ kind: 'label', text: `${this.labelAt({ atom, offset })}:` }]
          : [];
        const text = `${instruction.mnemonic} ${this.operandsOf(atom, instruction)}`.trim();
        if (X86_PADDING.test(text)) return label;
        return [
          ...label,
          { kind: 'instruction', text, bytes: size, ...sourceLines.lineAt(atom.section.address + offset) },
        ];
      });
      const ownTables = this.tables.filter((table) =>
        this.compiled.graph.references(atom).some(({ target }) => target === table),
      );
      return { name: this.nameOf(atom), lines: [...lines, ...ownTables.flatMap((table) => this.tableLines(table))] };
    });
  }

  private instructionsOf(atom: Atom): Instruction[] {
    return this.instructions.get(atom.section.name) ?? [];
  }

  /** Where the entries of a table lead. On x86-64 they may count from the table's start. */
  private entriesOf(table: Atom): Spot[] {
    return this.compiled.graph.references(table).flatMap((reference) => {
      const { target, addend, offset } = reference;
      if (typeof target === 'string' || target.kind !== 'code') return [];
      return { atom: target, offset: this.isRelative(reference) ? addend - offset : addend };
    });
  }

  private isRelative({ type }: Reference): boolean {
    return this.compiled.graph.object.machine === Machine.x64 && X64_RELATIVE.includes(type);
  }

  private referenceIn(atom: Atom, { offset, size }: Instruction): Reference | undefined {
    const references = this.compiled.graph.references(atom);
    const reference = references[lastAtOrBefore(references, offset + size - 1, (each) => each.offset)];
    if (!reference || reference.offset < offset) return undefined;
    // The processor counts from the end of the instruction, and the linker from the field.
    return this.isRelative(reference)
      ? { ...reference, addend: reference.addend + offset + size - reference.offset }
      : reference;
  }

  private jumpOf(atom: Atom, instruction: Instruction): Spot | undefined {
    const address =
      instruction.operands.includes('#') && isX86(this.compiled.graph.object)
        ? undefined
        : DIRECT_TARGET.exec(instruction.operands)?.[1];
    if (address === undefined) return undefined;
    const reference = this.referenceIn(atom, instruction);
    const spot = reference
      ? { atom: reference.target, offset: reference.addend }
      : { atom, offset: parseInt(address, 16) };
    const isCall = spot.offset === 0 && (spot.atom !== atom || /^(call|bl)$/.test(instruction.mnemonic));
    return typeof spot.atom === 'string' || isCall ? undefined : { atom: spot.atom, offset: spot.offset };
  }

  private labelAt({ atom, offset }: Spot): string {
    return `L${this.labelNumbers.get(`${atom.section.index}:${offset}`)}`;
  }

  private nameOf(atom: Atom): string {
    const symbol = atom.symbols.find((each) => each === this.compiled.symbol) ?? atom.symbols[0];
    return symbol ? this.demangle(atom.kind === 'code' ? symbol.name : keyOf(symbol.name)) : atom.section.name;
  }

  private targetName({ target, addend }: Reference, mnemonic: string): string {
    const plus = addend === 0 ? '' : `${addend < 0 ? '' : '+'}${addend}`;
    if (typeof target === 'string') return this.demangle(target) + plus;
    if (this.tables.includes(target)) return `table${this.tables.indexOf(target) + 1}${plus}`;
    if (hasFlag(target.section, 'strings')) {
      const text = target.bytes.subarray(0, Math.min(target.size - 1, LONGEST_STRING_SHOWN));
      return stringLiteral(text) + (text.length < target.size - 1 ? '...' : '') + plus;
    }
    if (!hasFlag(target.section, 'merge')) return this.nameOf(target) + plus;
    if (target.size === 4 && /ss$/.test(mnemonic)) return `{${Number(target.bytes.readFloatLE().toPrecision(9))}f}`;
    if (target.size === 8 && /sd$/.test(mnemonic)) return `{${target.bytes.readDoubleLE()}}`;
    return `{0x${Buffer.from(target.bytes).reverse().toString('hex')}}${plus}`;
  }

  private operandsOf(atom: Atom, instruction: Instruction): string {
    const operands = instruction.operands
      .replace(/\s+# .*$/, '')
      .replace(/,(?! )/g, ', ')
      .replace(/\s+/g, ' ');
    const jump = this.jumpOf(atom, instruction);
    if (jump) return operands.replace(DIRECT_TARGET, this.labelAt(jump));
    const reference = this.referenceIn(atom, instruction);
    const name = reference ? this.targetName(reference, instruction.mnemonic) : this.nameOf(atom);
    if (DIRECT_TARGET.test(operands)) return operands.replace(DIRECT_TARGET, () => name);
    if (!reference) return operands;
    // The field that the linker will fill in is zero for now.
    const field = /\b0x0(?=\])/.test(operands) ? /\b0x0(?=\])/ : /\b(0x)?0\b(?!.*\b(0x)?0\b)/;
    return field.test(operands) ? operands.replace(field, () => name) : `${operands} ; ${name}`;
  }

  private tableLines(table: Atom): AssemblyLine[] {
    const entries = this.entriesOf(table).map((spot) => this.labelAt(spot));
    const rows = Array.from({ length: Math.ceil(entries.length / 8) }, (_, row) =>
      entries.slice(8 * row, 8 * row + 8).join(', '),
    );
    return [
      { kind: 'label', text: `table${this.tables.indexOf(table) + 1}:` },
      ...rows.map((text): AssemblyLine => ({ kind: 'table', text })),
    ];
  }
}

/** The variant's own code, and then that of the functions it calls in the same file. */
export async function listAssembly(
  workspace: Workspace,
  compiled: Compiled,
  style: { target: unknown },
): Promise<AssemblyFunction[]> {
  const { graph, atom, variant } = compiled;
  const { compiler } = variant.unit.recipe;
  const { atoms, externals } = graph.reach([atom]);
  const sections = [...atoms].filter((each) => each.kind === 'code').map((each) => each.section);
  const names = [...externals, ...[...atoms].flatMap((each) => each.symbols.map((symbol) => symbol.name))];
  const [instructions, demangle] = await Promise.all([
    disassemble(workspace, compiler, graph.object, sections),
    demangler(workspace, compiler, names),
  ]);
  return new Lister(compiled, [...atoms], instructions, demangle).list();
}
