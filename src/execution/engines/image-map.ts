import { sizeOf } from '../../c/c-types.js';
import { hasFlag, type Elf, type ElfSymbol, type Section } from '../../object/elf.js';
import { floorIndex } from '../../support/binary-search.js';
import { symbolKeyOf, variablesIn } from '../harness/globals.js';
import { pointersCanEscape, type HarnessPlan } from '../harness/plan.js';
import { poolsOf } from '../harness/stubs.js';
import type { TranslationUnit } from '../harness/unit.js';
import type { ObservedRegion } from './engine.js';

export interface AddressTranslation {
  threadStorage?: number;
  /** The offset that the ELF file adds to RAM addresses on a Harvard architecture. */
  dataOffset?: number;
  /** Converts a code address to the value of a function pointer, on targets where the two differ. */
  codePointer?(address: number): number;
}

/** Where the user's functions and variables lie in a linked image, in which their names carry a prefix. */
export class ImageMap {
  private readonly byKey = new Map<string, ElfSymbol[]>();
  private readonly byAddress: ElfSymbol[];
  private readonly functions: Map<number, ElfSymbol>;

  constructor(
    readonly image: Elf,
    private readonly prefix: string,
    private readonly addressing: AddressTranslation = {},
  ) {
    const { threadStorage = 0, dataOffset = Infinity } = addressing;
    const named = image.symbols.filter(({ section, kind }) => section && kind !== 'section' && kind !== 'none');
    const placed = named.map((symbol) => {
      if (symbol.kind === 'thread-local') return { ...symbol, address: threadStorage + symbol.value };
      return symbol.address >= dataOffset ? { ...symbol, address: symbol.address - dataOffset } : symbol;
    });
    // If code has its own address space, a data pointer never points at a function.
    const isInCodeSpace = (symbol: ElfSymbol): boolean =>
      addressing.dataOffset !== undefined && symbol.kind === 'function';
    this.byAddress = placed.filter((symbol) => !isInCodeSpace(symbol)).sort((a, b) => a.address - b.address);
    this.functions = new Map(
      placed.filter(({ kind }) => kind === 'function').map((symbol) => [this.pointerTo(symbol), symbol]),
    );
    for (const symbol of placed.filter(({ name }) => name.startsWith(prefix))) {
      const key = this.keyOf(symbol);
      // A name without a numeric suffix is the file-scope variable, and takes priority over statics in functions.
      const others = this.byKey.get(key) ?? [];
      this.byKey.set(key, symbol.name === prefix + key ? [symbol, ...others] : [...others, symbol]);
    }
  }

  /** Several `static` variables of different functions can share a key. */
  symbols(key: string): ElfSymbol[] {
    return this.byKey.get(key) ?? [];
  }

  address(key: string): number | undefined {
    return this.symbols(key)[0]?.address;
  }

  /** The value of a pointer to a variable or function. */
  pointerTo({ kind, address }: ElfSymbol): number {
    return kind === 'function' ? (this.addressing.codePointer?.(address) ?? address) : address;
  }

  functionsAt(pointer: number): ObservedRegion[] {
    const symbol = this.functions.get(pointer);
    return symbol ? [{ ...this.regionOf(symbol), address: pointer }] : [];
  }

  /** Whether the image has the variable at its full size. An optimiser may have removed or shrunk it. */
  hasVariable(plan: HarnessPlan, key: string): boolean {
    const global = plan.globals.find((each) => each.key === key);
    const sizes = plan.units.map((unit) => (global ? sizeOf(plan.commonTypes.ownType(global.type, unit)) : 0));
    return (this.symbols(key)[0]?.size ?? -1) >= Math.min(...sizes);
  }

  /** The objects that an address points into or just past. */
  regionsAt(address: number): ObservedRegion[] {
    const last = floorIndex(this.byAddress, address, (symbol) => symbol.address);
    const near = this.byAddress.slice(Math.max(0, last - 2), last + 1).reverse();
    const symbols = near.filter((symbol) => address <= symbol.address + symbol.size);
    const isInside = symbols.some((symbol) => address < symbol.address + Math.max(symbol.size, 1));
    if (isInside) return symbols.map((symbol) => this.regionOf(symbol));
    // The user's code does not point past a library's object, but its first literal may well follow one.
    const unnamed = this.unnamedConstantAt(address);
    const ended = symbols.filter(({ name }) => unnamed.length === 0 || name.startsWith(this.prefix));
    return [...ended.map((symbol) => this.regionOf(symbol)), ...unnamed];
  }

  private keyOf({ name }: ElfSymbol): string {
    return symbolKeyOf(name.startsWith(this.prefix) ? name.slice(this.prefix.length) : name.replace(/@.*/, ''));
  }

  private regionOf(symbol: ElfSymbol): ObservedRegion {
    const { address, size, section } = symbol;
    const name = this.keyOf(symbol);
    if (symbol.kind === 'function') return { kind: 'function', name, address, size };
    const isConstant = section !== undefined && (!hasFlag(section, 'write') || section.name.startsWith('.data.rel.ro'));
    const start = symbol.value - (section?.address ?? 0);
    const hasBytes = section?.bytes.length && symbol.kind !== 'thread-local';
    const bytes = hasBytes ? section.bytes.subarray(start, start + size) : undefined;
    return {
      kind: isConstant ? 'constant' : 'variable',
      name,
      address,
      size,
      bytes,
      isInFlash: this.isInFlash(section),
    };
  }

  private isInFlash(section: Section | undefined): boolean {
    return section !== undefined && section.address < (this.addressing.dataOffset ?? 0);
  }

  /** Finds constant data that has no symbol, such as a string literal. */
  private unnamedConstantAt(address: number): ObservedRegion[] {
    const { dataOffset } = this.addressing;
    const startOf = (each: Section): number =>
      dataOffset !== undefined && each.address >= dataOffset ? each.address - dataOffset : each.address;
    const holdsConstants = (each: Section): boolean =>
      hasFlag(each, 'alloc') && !hasFlag(each, 'write') && !(dataOffset && hasFlag(each, 'execute'));
    const section = this.image.sections.find(
      (each) => holdsConstants(each) && address >= startOf(each) && address < startOf(each) + each.bytes.length,
    );
    if (!section) return [];
    const bytes = section.bytes.subarray(address - startOf(section));
    return [{ kind: 'constant', name: '', address, size: bytes.length, bytes, isInFlash: this.isInFlash(section) }];
  }
}

/** Returns the variables to restore when the state is reset, and whether each is reported after a call. */
export function resettableVariables(
  plan: HarnessPlan,
  unit: TranslationUnit,
  map: ImageMap,
): { symbol: ElfSymbol; isReported: boolean }[] {
  if (plan.isProgram) return [];
  const atoms = plan.variants.filter((variant) => variant.unit === unit).flatMap((variant) => [...variant.reach.atoms]);
  // An input that leaves out an optional pool relies on it being zero.
  const pools = plan.stubs.flatMap(poolsOf).flatMap(({ symbol, isOptional }) => (isOptional ? symbol : []));
  const keys = new Set([
    ...pools,
    ...plan.globals.map((global) => global.key),
    ...variablesIn(atoms).map(({ name }) => symbolKeyOf(name)),
  ]);
  // An escaping pointer may point into private state, and a lock may guard it, so then every variable is reported.
  const reportsAll = pointersCanEscape(plan) || plan.synchronisation !== undefined;
  const isReported = (key: string): boolean =>
    (reportsAll && !pools.includes(key)) || plan.globals.some((global) => global.key === key && global.isObserved);
  const variables = [...keys].flatMap((key) =>
    map.symbols(key).map((symbol) => ({ symbol, isReported: isReported(key) })),
  );
  return variables.filter(({ symbol }) => map.regionsAt(symbol.address)[0]?.kind === 'variable');
}
