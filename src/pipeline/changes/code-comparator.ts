/*
 * Tells whether a function has the same machine code and data in two objects, by a bisimulation of their atom graphs
 * like that in measure/assembly/identical.ts. That one covers all that a call can reach. This one stops at the other
 * functions of the user, which need only be counterparts, since each is compared by itself. All else that the function
 * refers to is compared by contents: constants, initial values, lambdas and the library's templates.
 */

import { symbolKeyOf } from '../../execution/harness/globals.js';
import { placementOf } from '../../execution/harness/unobservable/linkage.js';
import { maskedBytesOf } from '../../measure/assembly/identical.js';
import { AtomGraph, isInFlash, type Atom, type AtomReference } from '../../object/atoms.js';
import { getOrCompute } from '../../support/memoize.js';
import { unique } from '../../support/text.js';

/** A compiler appends such suffixes as `.constprop.0` and `.cold` to the parts and copies of a function. */
const withoutSuffix = (symbol: string): string => symbol.replace(/\..*/, '');
const withoutNumbers = (symbol: string): string => symbol.replace(/\.\d+/g, '');
/** A vtable is compared by itself, or else every constructor would change with it. */
const CLASS_DATA = /^_ZT[VISTC]/;

/** An object file, and which of its atoms belong to which of the user's functions. */
export class FunctionAtoms {
  private readonly owners = new Map<Atom, string>();
  private readonly parts = new Map<string, Atom[]>();

  constructor(
    readonly graph: AtomGraph,
    functions: ReadonlyMap<string, unknown>,
  ) {
    for (const atom of graph.all().filter(({ kind }) => kind === 'code')) {
      const names = unique(atom.symbols.map(({ name }) => withoutSuffix(name))).filter((name) => functions.has(name));
      if (names[0] !== undefined) this.owners.set(atom, names.sort()[0] as string);
      for (const name of names) getOrCompute(this.parts, name, () => []).push(atom);
    }
  }

  ownerOf(atom: Atom): string | undefined {
    return this.owners.get(atom);
  }

  /** Empty for a function that has been inlined everywhere, or that nothing uses. */
  atomsOf(symbol: string): Atom[] {
    return (this.parts.get(symbol) ?? []).toSorted((a, b) => suffixOf(a).localeCompare(suffixOf(b)));
  }

  /** The size of its own code. */
  bytesOf(symbol: string): number | undefined {
    const symbols = this.atomsOf(symbol).flatMap((atom) =>
      atom.symbols.filter(({ name }) => withoutSuffix(name) === symbol),
    );
    return symbols.length === 0 ? undefined : symbols.reduce((total, { size }) => total + size, 0);
  }

  /** What some atoms refer to directly, or through data and through code that is not the user's. */
  usedBy(atoms: readonly Atom[]): { functions: Set<string>; externals: Set<string> } {
    const { atoms: passed, externals } = this.graph.reachableFrom(atoms, new Set(this.owners.keys()));
    const targets = [...passed].flatMap((atom) => this.graph.references(atom).map(({ target }) => target));
    const functions = targets.flatMap((target) => (typeof target === 'string' ? [] : (this.owners.get(target) ?? [])));
    return { functions: new Set(functions), externals };
  }
}

const suffixOf = ({ symbols }: Atom): string => withoutNumbers(/\..*/.exec(symbols[0]?.name ?? '')?.[0] ?? '');
const publicNamesOf = (target: Atom | string): string[] =>
  typeof target === 'string' ? [target] : target.symbols.filter(({ isLocal }) => !isLocal).map(({ name }) => name);
const keysOf = ({ symbols }: Atom): string[] => symbols.map(({ name }) => symbolKeyOf(name));
const isZeroed = ({ bytes }: Atom): boolean => bytes.every((byte) => byte === 0);

export class CodeComparator {
  /** The pairing of variables in both directions, which must be one to one across all functions. */
  private readonly partners = [new Map<Atom, Atom>(), new Map<Atom, Atom>()] as const;
  private readonly variableKeys: Set<string>[];

  /** `renamed` gives the new symbol of each function that has one. */
  constructor(
    readonly sides: readonly [FunctionAtoms, FunctionAtoms],
    private readonly renamed: ReadonlyMap<string, string>,
  ) {
    this.variableKeys = sides.map(({ graph }) => new Set(graph.all().flatMap(keysOf)));
  }

  isSameFunction(before: string, after: string): boolean {
    return this.areSame(this.sides[0].atomsOf(before), this.sides[1].atomsOf(after));
  }

  areSame(ours: readonly Atom[], theirs: readonly Atom[]): boolean {
    return ours.length === theirs.length && this.allMatch(ours.map((atom, index) => [atom, theirs[index] as Atom]));
  }

  /** Whether two addresses lead to the same thing. */
  areSameTargets(a: AtomReference, b: AtomReference): boolean {
    const pending = this.pairsToFollow(a, b);
    return pending !== undefined && this.allMatch(pending);
  }

  private allMatch(pending: [Atom, Atom][]): boolean {
    const visited = new Map<Atom, Set<Atom>>();
    for (const [a, b] of pending) {
      const seenWith = getOrCompute(visited, a, () => new Set<Atom>());
      if (seenWith.has(b)) continue;
      seenWith.add(b);
      const more = this.match(a, b);
      if (!more) return false;
      pending.push(...more);
    }
    return true;
  }

  /** Returns the pairs that must match in turn, or undefined if these two do not. */
  private match(a: Atom, b: Atom): [Atom, Atom][] | undefined {
    const [ours, theirs] = [this.sides[0].graph.references(a), this.sides[1].graph.references(b)];
    if (a.kind !== b.kind || ours.length !== theirs.length) return undefined;
    if (placementOf(a) !== placementOf(b) || isInFlash(a) !== isInFlash(b)) return undefined;
    if (a.kind === 'variable' && !this.areSameVariable(a, b)) return undefined;
    // A zeroed variable may grow. Code that depends on its size differs in its own bytes.
    if (a.kind === 'variable' && ours.length === 0 && isZeroed(a) && isZeroed(b)) return [];
    if (a.size !== b.size || !maskedBytesOf(a, ours).equals(maskedBytesOf(b, theirs))) return undefined;
    const pairs = ours.map((reference, index) => {
      const other = theirs[index] as AtomReference;
      const isSamePlace = reference.offset === other.offset && reference.type === other.type;
      const isWithin = reference.target === a && other.target === b && reference.addend === other.addend;
      return isSamePlace ? (isWithin ? [] : this.pairsToFollow(reference, other)) : undefined;
    });
    return pairs.includes(undefined) ? undefined : (pairs.flat() as [Atom, Atom][]);
  }

  private pairsToFollow(ours: AtomReference, theirs: AtomReference): [Atom, Atom][] | undefined {
    const [a, b] = [ours.target, theirs.target];
    if (ours.addend !== theirs.addend) return undefined;
    const [sharedName] = publicNamesOf(a).filter((name) => publicNamesOf(b).includes(name));
    if (typeof a === 'string' || typeof b === 'string' || CLASS_DATA.test(sharedName ?? ''))
      return sharedName === undefined ? undefined : [];
    const [before, after] = [this.sides[0].ownerOf(a), this.sides[1].ownerOf(b)];
    if (before === undefined && after === undefined) return [[a, b]];
    const areCounterparts = before !== undefined && (this.renamed.get(before) ?? before) === after;
    return areCounterparts && suffixOf(a) === suffixOf(b) ? [] : undefined;
  }

  /** Two variables are one if they have one name, or if they are `static` and each side lacks the other's name. */
  private areSameVariable(a: Atom, b: Atom): boolean {
    const isOwn = (atom: Atom, side: number): boolean =>
      publicNamesOf(atom).length === 0 && !keysOf(atom).some((key) => this.variableKeys[1 - side]?.has(key));
    if (keysOf(a).join() !== keysOf(b).join() && !(isOwn(a, 0) && isOwn(b, 1))) return false;
    const [forward, backward] = this.partners;
    if ((forward.get(a) ?? b) !== b || (backward.get(b) ?? a) !== a) return false;
    forward.set(a, b);
    backward.set(b, a);
    return true;
  }
}
