import { shortDemangler } from '../../object/demangle.js';
import { SectionFlag, SectionType, type Elf, type ElfSymbol } from '../../object/elf.js';
import type { InputSection, MemoryRegion } from '../../object/link-map.js';
import { memoize } from '../../support/memoize.js';
import { OriginResolver, type SourceOrigin } from './origins.js';
import type { SectionPiece } from './piece.js';
import { placeSections, type SectionPlacement } from './placement.js';
import { mergePreambles } from './preambles.js';
import { STRING_LITERALS } from './result.js';
import { costKindOf, type CostKind } from './routines.js';
import { splitIntoPieces } from './section-splitter.js';

/** An ELF file, with the other files that describe it. */
export interface ImageFiles {
  elf: Elf;
  /** The file with the symbols and debug information that were stripped from `elf`. */
  debug?: Elf;
  map?: { sections: InputSection[]; regions: MemoryRegion[] };
  /** The origin that is known from the file's name, for an archive member or a single object file. */
  knownOrigin?: SourceOrigin;
}

/** A linked image or an object file, split into pieces. */
export interface FirmwareImage {
  elf: Elf;
  placed: SectionPlacement[];
  pieces: SectionPiece[];
  /** For each piece, the hidden cost of which it is a routine, if any. */
  costKinds: (CostKind | undefined)[];
  origins: OriginResolver;
  originOf(piece: SectionPiece): SourceOrigin;
  nameOf(piece: SectionPiece): string;
  demangle(symbol: string): string;
}

/** Without `-fno-common`, an uninitialised global in an object file is a common symbol, which is in no section. */
function commonSymbolPieces({ symbols }: Elf): SectionPiece[] {
  return symbols
    .filter(({ isCommon, size }) => isCommon && size > 0)
    .map((symbol): SectionPiece => {
      const { size } = symbol;
      const section = {
        index: 0,
        address: 0,
        fileOffset: 0,
        link: 0,
        info: 0,
        alignment: 1,
        entrySize: 0,
        bytes: Buffer.alloc(0),
        size,
        name: 'COMMON',
        type: SectionType.noBits,
        flags: SectionFlag.alloc | SectionFlag.write,
      };
      return {
        placed: { section, loadAddress: 0, memories: ['ram'] },
        address: 0,
        size,
        kind: 'data',
        symbols: [symbol],
      };
    });
}

function nameWithoutSymbol({ kind, placed: { section } }: SectionPiece): string {
  if (kind === 'strings') return STRING_LITERALS;
  if (kind === 'reserved') return `(reserved in ${section.name})`;
  return kind === 'unnamed' ? `(no symbol in ${section.name})` : `(${kind})`;
}

export async function openImage({ elf, debug = elf, map, knownOrigin }: ImageFiles): Promise<FirmwareImage> {
  const symbols = debug.symbols.length > 0 ? debug.symbols : elf.symbols;
  const placed = placeSections(elf, map?.regions ?? []);
  const origins = new OriginResolver(debug, map?.sections ?? []);
  const pieces = [...splitIntoPieces(elf, symbols, placed, origins.inputBoundaries), ...commonSymbolPieces(elf)];
  mergePreambles(elf, pieces);
  const demangle = await shortDemangler(symbols.map(({ name }) => name));
  const originOf = memoize((piece: SectionPiece): SourceOrigin => {
    const { file, line, library } = origins.resolve(piece);
    return { file: file ?? knownOrigin?.file, line, library: knownOrigin?.library ?? library };
  });
  const nameOf = (piece: SectionPiece): string =>
    piece.symbols.length === 0 || piece.kind === 'strings'
      ? nameWithoutSymbol(piece)
      : demangle((piece.symbols[0] as ElfSymbol).name);
  const costKinds = pieces.map(costKindOf);
  return { elf, placed, pieces, costKinds, origins, originOf, nameOf: memoize(nameOf), demangle };
}
