import { isOverridable } from '../../object/atoms.js';
import type { FunctionDeclaration } from '../../object/dwarf/declarations.js';
import type { ElfSymbol } from '../../object/elf.js';
import { memoizeWeakly, once } from '../../support/memoize.js';
import { signatureText } from '../stages/signatures.js';
import { CodeComparator, FunctionAtoms } from './code-comparator.js';
import type { CompiledUnit } from './compiled-unit.js';

/** A function in one version of a unit. */
export interface FunctionSite {
  unit: CompiledUnit;
  declaration: FunctionDeclaration;
}

/** A function before and after the change. One that was added or removed has a single side. */
export interface FunctionPair {
  before?: FunctionSite;
  after?: FunctionSite;
}

export const siteOf = ({ before, after }: FunctionPair): FunctionSite => (after ?? before) as FunctionSite;

export const nameOf = (pair: FunctionPair): string => siteOf(pair).declaration.name;

export const signatureOf = ({ unit, declaration }: FunctionSite): string =>
  signatureText(declaration, unit.compileOptions.language);

export const atomsIn = memoizeWeakly((unit: CompiledUnit) => ({
  plain: new FunctionAtoms(unit.plain.graph, unit.functions),
  optimised: new FunctionAtoms(unit.optimised, unit.functions),
}));

/** The user's functions that these use, directly or through others, and these themselves. */
export function reachedFunctions(unit: CompiledUnit, symbols: Iterable<string>): Set<string> {
  const { plain } = atomsIn(unit);
  const { atoms } = plain.graph.reachableFrom([...symbols].flatMap((symbol) => plain.atomsOf(symbol)));
  return new Set(
    [...atoms]
      .flatMap(({ symbols: names }) => names.map(({ name }) => name))
      .filter((name) => unit.functions.has(name)),
  );
}

/** Two versions of a unit: which of their functions are counterparts, and which of those have changed. */
export class UnitComparison {
  readonly plain: CodeComparator;
  readonly optimised: CodeComparator;
  private readonly renamed = new Map<string, string>();

  constructor(readonly units: readonly [CompiledUnit, CompiledUnit]) {
    const comparatorOf = (build: 'plain' | 'optimised'): CodeComparator =>
      new CodeComparator([atomsIn(units[0])[build], atomsIn(units[1])[build]], this.renamed);
    this.findRenamed(() => comparatorOf('plain'));
    this.plain = comparatorOf('plain');
    this.optimised = comparatorOf('optimised');
  }

  /** Every function of either version, with its counterpart if it has one. */
  readonly pairs = once((): FunctionPair[] => {
    const [base, current] = this.units;
    const pairs = [...base.functions.values()].map((declaration): FunctionPair => {
      const successor = current.functions.get(this.renamed.get(declaration.symbol) ?? declaration.symbol);
      return { before: { unit: base, declaration }, after: successor && { unit: current, declaration: successor } };
    });
    const added = this.unpaired(1).map((declaration) => ({ after: { unit: current, declaration } }));
    return [...pairs, ...added];
  });

  /** Whether its own source gives other code, even unoptimised. */
  hasOtherSource({ before, after }: FunctionPair): boolean {
    return !before || !after || !this.plain.isSameFunction(before.declaration.symbol, after.declaration.symbol);
  }

  /** Whether the code that the project builds differs. A function that is only inlined has none of its own. */
  hasOtherCode(pair: FunctionPair): boolean {
    const [ours, theirs] = [pair.before, pair.after].map((site) => {
      const symbol = site && atomsIn(site.unit).optimised.atomsOf(site.declaration.symbol)[0]?.symbols[0];
      return symbol && { name: site.declaration.symbol, symbol };
    });
    if (ours && theirs)
      return (
        !this.optimised.isSameFunction(ours.name, theirs.name) || linkageOf(ours.symbol) !== linkageOf(theirs.symbol)
      );
    const only = ours ?? theirs;
    return only !== undefined && (this.hasOtherSource(pair) || /public|weak/.test(linkageOf(only.symbol)));
  }

  /** Whether the constructors of global objects, or the functions that run at start or exit, are called otherwise. */
  hasOtherStartUp(comparator: CodeComparator): boolean {
    const [ours, theirs] = comparator.sides.map(({ graph }) => graph.initFiniTables());
    // The name of a table's section holds its priority.
    const [before, after] = [ours, theirs].map((tables) => tables?.map(({ section }) => section.name).join());
    return before !== after || !comparator.areSame(ours ?? [], theirs ?? []);
  }

  private unpaired(side: 0 | 1): FunctionDeclaration[] {
    const taken = new Set(side === 0 ? this.renamed.keys() : this.renamed.values());
    const other = this.units[1 - side] as CompiledUnit;
    return [...this.units[side].functions.values()].filter(
      ({ symbol }) => !other.functions.has(symbol) && !taken.has(symbol),
    );
  }

  /** A C++ function gets a new symbol with its parameters or linkage. A `static` or inline one may get a new name too. */
  private findRenamed(newComparator: () => CodeComparator): void {
    const [removed, added] = [this.unpaired(0), this.unpaired(1)];
    for (const { name, symbol } of removed) {
      const [successor, ...more] = added.filter((each) => each.name === name);
      const isUnique = more.length === 0 && removed.filter((each) => each.name === name).length === 1;
      if (successor && isUnique) this.renamed.set(symbol, successor.symbol);
    }
    const [ours, theirs] = this.units.map((unit) => atomsIn(unit).plain) as [FunctionAtoms, FunctionAtoms];
    // A function matches only once those that it calls are paired, so this repeats until nothing is found.
    for (let known = -1; known < this.renamed.size;) {
      known = this.renamed.size;
      for (const { symbol } of this.unpaired(0).filter((each) => isUnknownToOtherUnits(this.units[0], each))) {
        const successor = this.unpaired(1).find(
          (each) =>
            isUnknownToOtherUnits(this.units[1], each) &&
            ours.bytesOf(symbol) === theirs.bytesOf(each.symbol) &&
            newComparator().isSameFunction(symbol, each.symbol),
        );
        if (successor) this.renamed.set(symbol, successor.symbol);
      }
    }
  }
}

export const comparisonOf = memoizeWeakly((base: CompiledUnit) =>
  memoizeWeakly((current: CompiledUnit) => new UnitComparison([base, current])),
);

/** No other unit links to it by its name, since each has a copy of its own. */
function isUnknownToOtherUnits({ optimised }: CompiledUnit, { symbol }: FunctionDeclaration): boolean {
  const emitted = optimised.object.symbol(symbol);
  return !emitted || ['static', 'inline'].includes(linkageOf(emitted));
}

function linkageOf(symbol: ElfSymbol): 'static' | 'inline' | 'weak' | 'public' {
  if (symbol.isLocal) return 'static';
  if (!symbol.isWeak) return 'public';
  return isOverridable(symbol) ? 'weak' : 'inline';
}

/** The functions whose compiled code or data differs, and those whose source differs and is inlined into such a one. */
export function changedFunctionsOf(comparison: UnitComparison): { changed: FunctionPair[]; unused: FunctionPair[] } {
  const pairs = comparison.pairs();
  const withOtherCode = new Set(pairs.filter((pair) => comparison.hasOtherCode(pair)));
  const hasOtherStartUp = comparison.hasOtherStartUp(comparison.optimised);
  const sides = (['before', 'after'] as const).map((side, index) => {
    const unit = comparison.units[index] as CompiledUnit;
    const { plain, optimised } = atomsIn(unit);
    const atStartUp = [...plain.usedBy(plain.graph.initFiniTables()).functions];
    const roots = [...withOtherCode].flatMap((pair) => pair[side]?.declaration.symbol ?? []);
    const emitted = [...unit.functions.keys()].filter((symbol) => optimised.atomsOf(symbol).length > 0);
    const has = (symbols: Set<string>) => (pair: FunctionPair) => symbols.has(pair[side]?.declaration.symbol ?? '');
    return {
      isInChangedCode: has(reachedFunctions(unit, hasOtherStartUp ? [...roots, ...atStartUp] : roots)),
      isUsed: has(reachedFunctions(unit, [...emitted, ...atStartUp])),
      isEmitted: has(new Set(emitted)),
    };
  });
  const edited = pairs.filter((pair) => !withOtherCode.has(pair) && comparison.hasOtherSource(pair));
  const inlined = edited.filter((pair) => sides.some((side) => side.isInChangedCode(pair) && !side.isEmitted(pair)));
  return {
    changed: pairs.filter((pair) => withOtherCode.has(pair) || inlined.includes(pair)),
    unused: edited.filter((pair) => pair.before && pair.after && !sides.some((side) => side.isUsed(pair))),
  };
}
