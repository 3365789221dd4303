import { VOID, type CType, type EnumType, type FunctionType, type RecordType } from '../../c/c-types.js';
import type { Language } from '../../c/type-names.js';
import type { Elf, ElfSymbol } from '../elf.js';
import { Attribute, DwarfOp, Tag } from './constants.js';
import { readUnits, type DebugEntry } from './entries.js';
import { LineTable, readFileNames, type SourceLine } from './lines.js';
import { DebugSections } from './sections.js';
import { linkageNameOf, qualifiedName, RECORD_KEYWORDS, TypeReader } from './types.js';

interface Declaration<Type> extends SourceLine {
  /** The name, qualified by its namespaces and classes. */
  name: string;
  /** The name in the symbol table. */
  symbol: string;
  isDefined: boolean;
  isStatic: boolean;
  readonly type: Type;
}

export interface FunctionDeclaration extends Declaration<FunctionType> {
  /** Its first parameter is `this`. */
  isMethod: boolean;
  isVirtual: boolean;
  role?: 'constructor' | 'destructor';
  /** The compiler generated it, and it is not in the source. */
  isArtificial: boolean;
  isNoReturn: boolean;
}

export interface VariableDeclaration extends Declaration<CType> {
  isInFunction: boolean;
}

function roleOf(entry: DebugEntry): FunctionDeclaration['role'] {
  const { parent } = entry.origin?.origin ?? entry.origin ?? entry;
  const withoutArguments = (name = ''): string => name.replace(/<.*/s, '');
  if (!parent || !(parent.tag in RECORD_KEYWORDS) || !entry.name) return undefined;
  if (entry.name.startsWith('~')) return 'destructor';
  return withoutArguments(entry.name) === withoutArguments(parent.name) ? 'constructor' : undefined;
}

/**
 * On ARM, constructors and destructors return `this`, which no C++ code can see. gcc declares a destructor with a second
 * parameter, which none of its symbols takes.
 */
function signatureOf(types: TypeReader, entry: DebugEntry): FunctionType {
  const type = types.signatureOf(entry);
  const role = roleOf(entry);
  if (!role) return type;
  return { ...type, returns: VOID, parameters: role === 'destructor' ? type.parameters.slice(0, 1) : type.parameters };
}

/** What the debug information of one object file declares. Types are read when they are asked for. */
export class Declarations {
  readonly functions = new Map<string, FunctionDeclaration>();
  readonly variables = new Map<string, VariableDeclaration>();
  hasVolatileTypes = false;
  hasFloatTypes = false;
  private readonly enumEntries: DebugEntry[] = [];
  private readonly recordEntries: DebugEntry[] = [];
  private readonly typedefEntries: DebugEntry[] = [];
  private readonly types: TypeReader;
  private readonly symbolsByAddress: Map<number, ElfSymbol>;
  private files: string[] = [];
  private lines?: LineTable;

  constructor(
    private readonly object: Elf,
    private readonly language: Language,
  ) {
    this.types = new TypeReader(language);
    const named = object.symbols.filter(({ kind, section }) => section && (kind === 'function' || kind === 'object'));
    this.symbolsByAddress = new Map(named.map((symbol) => [symbol.address, symbol]));
    const sections = new DebugSections(object);
    for (const root of readUnits(sections)) {
      const table = root.number(Attribute.lineTable);
      this.files = table === undefined ? [] : readFileNames(sections, table);
      this.collect(root, false);
    }
  }

  enumerator(name: string): bigint | undefined {
    const matches = (entry: DebugEntry): boolean => entry.children.some((child) => child.name === name);
    const owner = this.enumEntries.find(matches);
    return owner && this.types.enumOf(owner).enumerators.find((each) => each.name === name)?.value;
  }

  /** All structs, unions, classes and enums. */
  definedTypes(): (RecordType | EnumType)[] {
    const entries = [...this.recordEntries, ...this.enumEntries].filter(
      (entry) => !entry.ownValue(Attribute.declaration),
    );
    return entries.map((entry) => this.types.definedBy(entry) as RecordType | EnumType);
  }

  /** The struct, class or typedef with this name, which has no namespaces. */
  typeNamed(name: string): CType | undefined {
    const matches = (entry: DebugEntry): boolean => entry.name === name && !entry.ownValue(Attribute.declaration);
    const entry = this.recordEntries.find(matches) ?? this.typedefEntries.find(matches);
    return entry && this.types.definedBy(entry);
  }

  /** The types of the constructors or the destructor of a class. Their declarations do not give their symbols. */
  structorsOf(className: string, role: FunctionDeclaration['role']): FunctionType[] {
    const classes = this.recordEntries.filter((entry) => entry.name?.replace(/<.*/s, '') === className);
    const methods = classes.flatMap((entry) => entry.childrenTagged(Tag.subprogram));
    return methods.filter((method) => roleOf(method) === role).map((method) => signatureOf(this.types, method));
  }

  private collect(scope: DebugEntry, isInFunction: boolean): void {
    for (const entry of scope.children) {
      if (entry.tag === Tag.subprogram) this.addFunction(entry);
      if (entry.tag === Tag.variable) this.addVariable(entry, isInFunction);
      if (entry.tag === Tag.volatile) this.hasVolatileTypes = true;
      // `long double` does not count, since including <stddef.h> is enough to declare it.
      if (entry.tag === Tag.base && /^(complex )?(float|double|_Float)/.test(entry.name ?? ''))
        this.hasFloatTypes = true;
      if (entry.tag === Tag.enumeration) this.enumEntries.push(entry);
      if (entry.tag === Tag.typedef) this.typedefEntries.push(entry);
      if (entry.tag in RECORD_KEYWORDS) this.recordEntries.push(entry);
      this.collect(entry, isInFunction || entry.tag === Tag.subprogram);
    }
  }

  private describe(entry: DebugEntry, address: number | undefined): Omit<Declaration<never>, 'type'> | undefined {
    const linkageName = linkageNameOf(entry);
    const symbolAtAddress = address === undefined ? undefined : this.symbolsByAddress.get(address)?.name;
    const ownName = linkageName ?? entry.name;
    // Aliases share an address, so a function's own name comes first.
    const hasOwnSymbol = ownName !== undefined && this.object.symbol(ownName)?.address === address;
    const symbol = hasOwnSymbol ? ownName : (symbolAtAddress ?? ownName);
    if (symbol === undefined) return undefined;
    return {
      name: qualifiedName(entry, this.language) ?? symbol,
      symbol,
      isDefined: this.object.symbol(symbol) !== undefined,
      isStatic: this.object.symbol(symbol)?.isLocal ?? false,
      file: this.files[entry.number(Attribute.declarationFile) ?? -1] ?? '',
      line: entry.number(Attribute.declarationLine) ?? 0,
    };
  }

  /**
   * When the user defines a built-in function such as `strlen`, gcc attributes it to the header that declares it. The
   * line table has the real location.
   */
  private sourceLineOfCode(
    { file, symbol }: Omit<Declaration<never>, 'type'>,
    address: number,
  ): SourceLine | undefined {
    if (!/\.h$/.test(file) || symbol.startsWith('_Z')) return undefined;
    const codeLine = (this.lines ??= new LineTable(this.object)).lineAt(address);
    return codeLine?.file === file ? undefined : codeLine;
  }

  private addFunction(entry: DebugEntry): void {
    const address = entry.ownValue(Attribute.lowPc);
    const common = this.describe(entry, address === undefined ? undefined : Number(address));
    if (!common || (address === undefined && this.functions.has(common.symbol))) return;
    const { types } = this;
    this.functions.set(common.symbol, {
      ...common,
      ...(address !== undefined && this.sourceLineOfCode(common, Number(address))),
      isMethod: Boolean(entry.childrenTagged(Tag.parameter)[0]?.number(Attribute.artificial)),
      isVirtual: Boolean(entry.number(Attribute.virtuality)),
      role: roleOf(entry),
      isArtificial: Boolean(entry.number(Attribute.artificial)),
      isNoReturn: Boolean(entry.number(Attribute.noReturn)),
      get type() {
        return signatureOf(types, entry);
      },
    });
  }

  private addVariable(entry: DebugEntry, isInFunction: boolean): void {
    const location = entry.ownValue(Attribute.location);
    const hasAddress = Buffer.isBuffer(location) && location[0] === DwarfOp.address;
    const isExternal = Boolean(entry.number(Attribute.external));
    if (isInFunction && !hasAddress && !isExternal) return;
    const address = hasAddress ? this.object.reader(location, 1).unsigned(entry.unit.addressSize) : undefined;
    const common = entry.name === undefined ? undefined : this.describe(entry, address);
    if (!common || (location === undefined && this.variables.has(common.symbol))) return;
    const { types } = this;
    this.variables.set(common.symbol, {
      ...common,
      isInFunction: isInFunction && !isExternal,
      get type() {
        return types.typeOf(entry);
      },
    });
  }
}
