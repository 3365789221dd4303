/*
 * Decides whether two compiled variants are the same machine code, by checking for a bisimulation between their atom
 * graphs, much as a linker's identical code folding does. Two atoms match if they have the same kind, size, bytes and
 * relocations, and the targets of those relocations match in turn. A pair that was already visited is assumed to match,
 * which handles cycles. That is sound because every visited pair is checked once, and any mismatch fails the whole
 * comparison. Undefined symbols must have the same name, and variables must correspond one to one. Weak symbols and
 * objects that are known by their address must be the same ones, and what is in an AVR's flash must stay there.
 */

import { VTABLE_PREFIX } from '../../execution/harness/classes/vtables.js';
import { symbolKeyOf } from '../../execution/harness/globals.js';
import type { CompiledVariant } from '../../execution/harness/measured.js';
import { areDistinctObjects, type NamedObject } from '../../execution/harness/named-objects.js';
import { atomOfFunction } from '../../execution/harness/unit.js';
import { isInFlash, type Atom, type AtomGraph, type AtomReference } from '../../object/atoms.js';

const IN_PLACE_ADDEND_BYTES = 4;

/** What tells two atoms apart, other than their contents. */
export interface IdentityRules {
  /** Whether a variable is hidden from all other code. */
  isPrivate(key: string): boolean;
  namedObjects: ReadonlyMap<string, NamedObject>;
  comparesWeakSymbols: boolean;
}

/** An atom's bytes, with in-place offsets into mergeable sections zeroed. The references compare those instead. */
export function maskedBytesOf(atom: Atom, references: AtomReference[]): Buffer {
  const inPlace = references.filter((reference) => reference.hasInPlaceAddend);
  const bytes = inPlace.length > 0 ? Buffer.from(atom.bytes) : atom.bytes;
  for (const { offset } of inPlace) bytes.fill(0, offset, offset + IN_PLACE_ADDEND_BYTES);
  return bytes;
}

/** Traverses two atom graphs in lockstep. */
class AtomComparator {
  private readonly pending: [Atom, Atom][] = [];
  private readonly visited = new Map<Atom, Set<Atom>>();
  /** The pairing of variables in both directions, which must be one to one. */
  private readonly partners = [new Map<Atom, Atom>(), new Map<Atom, Atom>()] as const;

  constructor(
    private readonly graphs: readonly [AtomGraph, AtomGraph],
    private readonly rules: IdentityRules,
  ) {}

  add(a: Atom, b: Atom): void {
    const seenWith = this.visited.get(a) ?? new Set();
    if (!seenWith.has(b)) this.pending.push([a, b]);
    this.visited.set(a, seenWith.add(b));
  }

  areAllEqual(): boolean {
    for (const [a, b] of this.pending) if (!this.areEqual(a, b)) return false;
    return true;
  }

  private areEqual(a: Atom, b: Atom): boolean {
    const referencesA = this.graphs[0].references(a);
    const referencesB = this.graphs[1].references(b);
    if (a.kind !== b.kind || a.size !== b.size || referencesA.length !== referencesB.length) return false;
    if (isInFlash(a) !== isInFlash(b) || this.areDistinct(a, b)) return false;
    if (a.kind === 'variable' && !this.areSameVariable(a, b)) return false;
    return (
      maskedBytesOf(a, referencesA).equals(maskedBytesOf(b, referencesB)) &&
      referencesA.every((each, index) => this.areEqualReferences(each, referencesB[index] as AtomReference))
    );
  }

  private areEqualReferences(a: AtomReference, b: AtomReference): boolean {
    if (a.offset !== b.offset || a.type !== b.type || a.addend !== b.addend) return false;
    if (this.rules.comparesWeakSymbols && a.weakSymbol?.name !== b.weakSymbol?.name) return false;
    if (typeof a.target === 'string' || typeof b.target === 'string') return a.target === b.target;
    this.add(a.target, b.target);
    return true;
  }

  private areDistinct(a: Atom, b: Atom): boolean {
    const objectAt = ({ symbols }: Atom, offset: number): NamedObject | undefined =>
      this.rules.namedObjects.get(symbols.find(({ value }) => value === offset)?.name ?? '');
    return [...a.symbols, ...b.symbols].some(({ value }) => areDistinctObjects(objectAt(a, value), objectAt(b, value)));
  }

  /** Variables that other code can see must have the same name. A variant's private variables may have any. */
  private areSameVariable(a: Atom, b: Atom): boolean {
    const [forward, backward] = this.partners;
    if ((forward.get(a) ?? b) !== b || (backward.get(b) ?? a) !== a) return false;
    forward.set(a, b);
    backward.set(b, a);
    const sharedNames = ({ symbols }: Atom): string =>
      symbols
        .flatMap(({ name, value }) => (this.rules.isPrivate(symbolKeyOf(name)) ? [] : `${symbolKeyOf(name)}@${value}`))
        .join();
    return sharedNames(a) === sharedNames(b);
  }
}

/** Whether two variants are the same machine code and constants, callees included, up to addresses and names. */
export function areIdentical(a: CompiledVariant, b: CompiledVariant, rules: IdentityRules): boolean {
  if (a.symbol.value !== b.symbol.value) return false;
  const comparator = new AtomComparator([a.graph, b.graph], rules);
  comparator.add(a.atom, b.atom);
  // A virtual call through an input runs what the harness has put in its vtable.
  for (const { name } of a.graph.object.symbols.filter((symbol) => symbol.name.startsWith(VTABLE_PREFIX))) {
    const [ours, theirs] = [a, b].map(({ graph }) => atomOfFunction(graph, name));
    if (!ours || !theirs) return false;
    comparator.add(ours, theirs);
  }
  // Constructors set the values that the code starts from.
  const tablesA = a.graph.initFiniTables();
  const tablesB = b.graph.initFiniTables();
  if (tablesA.length !== tablesB.length) return false;
  tablesA.forEach((table, index) => comparator.add(table, tablesB[index] as Atom));
  return comparator.areAllEqual();
}
