/*
 * Finds the members of structs that the variants may use, so that inputs need not be built behind the others. A member
 * is used if its name occurs in reachable code, or if a cast may give it another name. This is a heuristic, and a
 * mistake shows: an unused pointer leads to an empty buffer, so a test that follows it traps and a proof gives up.
 */

import { containsPointer, underlyingTypeOf, VOID, type CType, type Member, type RecordType } from '../../c/c-types.js';
import { containerOf, isLibraryClass } from '../../c/library-classes.js';
import { sameFile } from '../../c/text/tokens.js';
import { LineTable } from '../../object/dwarf/lines.js';
import { memoize } from '../../support/memoize.js';
import { unique } from '../../support/text.js';
import { reachableDefinitions, type TranslationUnit, type Variant } from './unit.js';
import { UntypedPointers } from './untyped-pointers.js';

/** The lines that the code of a variant came from, as sets of numbers by file. */
function reachableLines({ unit, reach }: Variant): Map<string, Set<number>> {
  const lines = new Map<string, Set<number>>();
  const table = new LineTable(unit.graph.object);
  const symbols = [...reach.atoms].filter(({ kind }) => kind === 'code').flatMap((atom) => atom.symbols);
  for (const { address, size } of symbols) {
    for (const { file, line } of table.between(address, address + size))
      lines.set(file, (lines.get(file) ?? new Set<number>()).add(line));
  }
  return lines;
}

/** The text of the reachable functions. Their lines add what has no function of its own, such as forced inlining. */
function reachableText(variant: Variant): { words: string[]; usesLibraryCode: boolean } {
  const { text } = variant.unit;
  const lines = reachableLines(variant);
  const linesIn = memoize((file: string) => [...lines].find(([other]) => sameFile(file, other))?.[1]);
  const onLines = text.tokens.filter(({ file, line }) => linesIn(file)?.has(line)).map((token) => token.text);
  const inDefinitions = reachableDefinitions(variant).flatMap(({ head, body }) => [...head, ...body]);
  const usesLibraryCode = [...lines.keys()].some((file) => !text.isUserFile(file));
  return { words: [...inDefinitions, ...onLines], usesLibraryCode };
}

export class MemberUse {
  /** The words of the reachable code, in order within each function. */
  readonly words: string[];
  readonly untypedPointers: UntypedPointers;
  private readonly names: Set<string>;
  private readonly functionNames: string[];
  private readonly usesLibraryCode: boolean;
  private readonly bindsWithoutNames: boolean;
  private readonly castOffsets: Set<number>;

  /** `optionWords` are the names in the user's options and assumptions. */
  constructor(
    private readonly variants: readonly Variant[],
    optionWords: readonly string[],
  ) {
    this.untypedPointers = new UntypedPointers(variants);
    const texts = variants.map(reachableText);
    this.words = texts.flatMap(({ words }) => words);
    this.names = new Set([...this.words, ...optionWords]);
    this.usesLibraryCode = texts.some((text) => text.usesLibraryCode);
    this.functionNames = variants.flatMap(({ unit, reach }) =>
      [...reach.atoms].flatMap(({ symbols }) =>
        symbols.flatMap(({ name }) => unit.declarations.functions.get(name)?.name ?? []),
      ),
    );
    // A structured binding, as in `auto &[first, second] = pair`.
    this.bindsWithoutNames = this.words.some(
      (word, at) => word === 'auto' && /^&*\[/.test(this.words.slice(at + 1, at + 3).join('')),
    );
    this.castOffsets = new Set(variants.flatMap(({ unit }) => this.offsetsReachedByCasts(unit)));
  }

  mentions(name: string): boolean {
    const isInLibraryCode = ({ unit }: Variant): boolean => this.usesLibraryCode && unit.text.systemMentions(name);
    return this.names.has(name) || this.variants.some(isInLibraryCode);
  }

  /** Whether the code may use the value of a member. For a struct within a struct, its own members decide. */
  uses(owner: RecordType, { name, type, offset }: Member): boolean {
    if (name === '' || owner.keyword === 'union' || isLibraryClass(owner) || this.bindsWithoutNames) return true;
    if (this.mentions(name)) return true;
    let plain = underlyingTypeOf(type);
    while (plain.kind === 'array') plain = underlyingTypeOf(plain.element);
    if (plain.kind !== 'record') return this.castOffsets.has(offset);
    // Constructors and destructors use members without naming them.
    const prefix = `${plain.name}::`;
    return (
      !isLibraryClass(plain) ||
      Boolean(containerOf(plain)) ||
      this.functionNames.some((each) => each.startsWith(prefix))
    );
  }

  /** The types that values of these types hold or lead to, through the members that are used. */
  typesWithin(roots: readonly CType[]): Set<CType> {
    const found = new Set(roots);
    for (const type of found) {
      if (type.kind === 'alias' || type.kind === 'qualified') found.add(type.type);
      if (type.kind === 'array') found.add(type.element);
      if (type.kind === 'pointer') found.add(type.target);
      if (type.kind === 'function') found.add(type.returns);
      if (type.kind !== 'record') continue;
      const container = containerOf(type);
      const members = container ? [] : type.members.filter((member) => this.uses(type, member));
      if (container) found.add(container.element);
      for (const member of members) found.add(this.untypedPointers.typeOfMember(member));
      // A stub for a virtual method may return an object with virtual methods in turn, as a factory does.
      for (const method of type.virtualMethods ?? []) if (this.names.has(method.name)) found.add(method.type.returns);
    }
    return found;
  }

  /** The offsets at which a cast such as `(struct base *)` or `(void **)` lets the code find a pointer. */
  private offsetsReachedByCasts({ declarations }: TranslationUnit): number[] {
    const { words } = this;
    const targets = words.filter((_, at) => words[at + 1] === '*' && /^[)>]$/.test(words[at + 2] ?? ''));
    return unique(targets).flatMap((name) => {
      const type = underlyingTypeOf(declarations.typeNamed(name) ?? VOID);
      if (name === '*' || type.kind === 'pointer') return [0];
      const members = type.kind === 'record' ? type.members : [];
      return members
        .filter((each) => containsPointer(each.type) && this.names.has(each.name))
        .map(({ offset }) => offset);
    });
  }
}
