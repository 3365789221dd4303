import { hasFlag, type Elf, type ElfSymbol } from '../binary/elf.js';
import { keyOf } from '../harness/globals.js';
import { lastAtOrBefore } from '../system/search.js';
import type { Region } from './engine.js';

/** Where the user's functions and variables lie in a linked image, in which their names carry a prefix. */
export class ImageMap {
  private readonly byKey = new Map<string, ElfSymbol[]>();
  private readonly byAddress: ElfSymbol[];

  constructor(
    readonly image: Elf,
    private readonly prefix: string,
    private readonly threadStorage = 0,
  ) {
    const named = image.symbols.filter(({ section, kind }) => section && kind !== 'section' && kind !== 'none');
    const placed = named.map((symbol) =>
      symbol.kind === 'thread-local' ? { ...symbol, address: this.threadStorage + symbol.value } : symbol,
    );
    this.byAddress = placed.sort((a, b) => a.address - b.address);
    for (const symbol of placed.filter(({ name }) => name.startsWith(prefix))) {
      const key = this.keyOf(symbol);
      // A name with no number is the variable of the file, and goes before those of functions.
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

  /** The objects that an address points into or just past. */
  regionsAt(address: number): Region[] {
    const last = lastAtOrBefore(this.byAddress, address, (symbol) => symbol.address);
    const near = this.byAddress.slice(Math.max(0, last - 2), last + 1).reverse();
    const symbols = near.filter((symbol) => address <= symbol.address + symbol.size);
    const regions = symbols.map((symbol) => this.regionOf(symbol));
    const isInside = symbols.some((symbol) => address < symbol.address + Math.max(symbol.size, 1));
    return isInside ? regions : [...regions, ...this.unnamedConstantAt(address)];
  }

  private keyOf({ name }: ElfSymbol): string {
    return keyOf(name.startsWith(this.prefix) ? name.slice(this.prefix.length) : name.replace(/@.*/, ''));
  }

  private regionOf(symbol: ElfSymbol): Region {
    const { address, size, section } = symbol;
    const name = this.keyOf(symbol);
    if (symbol.kind === 'function') return { kind: 'function', name, address, size };
    const isConstant = section !== undefined && (!hasFlag(section, 'write') || section.name.startsWith('.data.rel.ro'));
    const start = symbol.value - (section?.address ?? 0);
    const hasBytes = section?.bytes.length && symbol.kind !== 'thread-local';
    const bytes = hasBytes ? section.bytes.subarray(start, start + size) : undefined;
    return { kind: isConstant ? 'constant' : 'variable', name, address, size, bytes };
  }

  /** String literals have no symbols. */
  private unnamedConstantAt(address: number): Region[] {
    const section = this.image.sections.find(
      (each) => hasFlag(each, 'alloc') && address >= each.address && address < each.address + each.bytes.length,
    );
    if (!section || hasFlag(section, 'write')) return [];
    const bytes = section.bytes.subarray(address - section.address);
    return [{ kind: 'constant', name: '', address, size: bytes.length, bytes }];
  }
}
