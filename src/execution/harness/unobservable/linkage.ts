/*
 * Finds changes that only the linker, the start-up code or a reset would show: an object that moves to another section,
 * a symbol that becomes weak or stops being so, and a handler or a constructor that is no longer found.
 */

import { findDefinition } from '../../../c/text/definitions.js';
import type { IgnorableKind } from '../../../c/text/ignorable.js';
import { isOverridable, type Atom } from '../../../object/atoms.js';
import { hasFlag, type ElfSymbol } from '../../../object/elf.js';
import { wordsIn } from '../../../support/text.js';
import { symbolKeyOf } from '../globals.js';
import { atomOfFunction, reachableFunctions, type Variant } from '../unit.js';
import { MAX_WEAK_DECLARATIONS, weakDeclarationsOf } from '../weak-symbols.js';

const USUAL_SECTION = /^\.(text|s?rodata|[sl]?data|[sl]?bss|progmem|gcc_except_table|ARM\.\w+)(\.|$)/;
/** What compilers append to a usual section's name, other than the name of a symbol. */
const USUAL_SUFFIX = /^$|^(rel|str|cst|startup|unlikely|hot|exit|data|gcc_sw_table)(\d|\.|$)|_Z|\.L/;

const HANDLER_WORD = / (handler|isr|irq|vector|callback|hook|trap|msp) /;
/** Such as `_write`, which newlib calls. */
const SYSTEM_CALL = /^_[a-z]+$/;

/** Where an atom was placed on purpose, in words. It is undefined for the compiler's own choice. */
export function placementOf({ section, symbols }: Atom): string | undefined {
  if (hasFlag(section, 'threadLocal')) return 'thread-local storage';
  const [prefix] = USUAL_SECTION.exec(section.name) ?? [];
  const suffix = section.name.slice(prefix?.length);
  const isUsual = USUAL_SUFFIX.test(suffix) || symbols.some(({ name }) => suffix.endsWith(name));
  if (prefix) return isUsual ? undefined : `the section ${section.name}`;
  // Macros often append a counter or the object's name, which linker scripts match with a wildcard.
  return `the section ${section.name.replace(/(?<=.)\..*/, '')}`;
}

interface PlacedObject {
  name: string;
  symbol: ElfSymbol;
  placement?: string;
}

function objectsOf({ unit, reach }: Variant): PlacedObject[] {
  const { variables, functions } = unit.declarations;
  return [...reach.atoms].flatMap((atom) =>
    atom.symbols.map((symbol) => ({
      symbol,
      name: (variables.get(symbol.name) ?? functions.get(symbol.name))?.name ?? symbolKeyOf(symbol.name),
      placement: placementOf(atom),
    })),
  );
}

/** Finds an object that `first` places on purpose, and that has no counterpart there in `second`. */
export function movedObject(first: Variant, second: Variant): string | undefined {
  const [ours, theirs] = [objectsOf(first), objectsOf(second)];
  const bytesIn = (objects: PlacedObject[], place: string): number =>
    objects
      .filter(({ placement, symbol }) => placement === place && symbol.kind !== 'function')
      .reduce((total, { symbol }) => total + symbol.size, 0);
  const moved = ours.find(({ name, symbol, placement }) => {
    if (placement === undefined) return false;
    const placementsIn = (objects: PlacedObject[]): Set<string | undefined> =>
      new Set(objects.filter((each) => each.name === name).map((each) => each.placement));
    const [here, there] = [placementsIn(ours), placementsIn(theirs)];
    if (there.size > 0) return !there.has(placement) || [...there].some((each) => !here.has(each));
    if (symbol.kind === 'function') return !theirs.some((each) => each.placement === placement);
    // The tests see what becomes of a public variable. A private one may have been renamed.
    return symbol.isLocal && bytesIn(ours, placement) > bytesIn(theirs, placement);
  });
  return moved && `${first.label} keeps ${moved.name} in ${moved.placement}, and ${second.label} does not`;
}

export function weakenedSymbol(first: Variant, second: Variant): string | undefined {
  const changed = objectsOf(first).find(({ symbol }) => {
    const other = second.unit.graph.object.symbol(symbol.name);
    return isOverridable(symbol) && other && !other.isWeak;
  });
  return changed && `${changed.name} is weak in ${first.label} and not in ${second.label}`;
}

function runsAtStartOrEnd({ unit: { graph }, declaration }: Variant): boolean {
  const own = atomOfFunction(graph, declaration.symbol);
  return graph.initFiniTables().some((table) => graph.references(table).some(({ target }) => target === own));
}

export function droppedConstructor(first: Variant, second: Variant): string | undefined {
  if (!runsAtStartOrEnd(first) || runsAtStartOrEnd(second)) return undefined;
  return `the start-up code calls the function in ${first.label} and not in ${second.label}`;
}

/** A vector table or a library falls back on its weak default without a word, if the name is no longer there. */
export function hiddenHandler(baseline: Variant, candidate: Variant): string | undefined {
  const { name, symbol } = baseline.declaration;
  const isExported = ({ unit }: Variant): boolean => unit.graph.object.symbol(symbol)?.isLocal === false;
  const isCalledByName = symbol === name && (HANDLER_WORD.test(wordsIn(name)) || SYSTEM_CALL.test(name));
  if (candidate.declaration.name !== name || !isCalledByName) return undefined;
  if (!isExported(baseline) || isExported(candidate)) return undefined;
  return `the linker finds ${name} by that name in ${baseline.label} and not in ${candidate.label}`;
}

/** Says why the comparison cannot cover all that other files may do with the weak symbols, if it cannot. */
export function uncoveredWeakSymbols(
  variants: readonly Variant[],
  ignored: readonly IgnorableKind[],
): string | undefined {
  if (ignored.includes('weak-symbols')) return undefined;
  const hint = '(if they do not, pass --ignore weak-symbols)';
  if (weakDeclarationsOf(variants).length > MAX_WEAK_DECLARATIONS)
    return `other files may leave out more than ${MAX_WEAK_DECLARATIONS} weak symbols ${hint}`;
  // A compiler may fold a weak constant, and leave no reference to it.
  for (const variant of variants) {
    const { graph, declarations } = variant.unit;
    const constant = [...declarations.variables.values()].find(({ symbol, name }) => {
      const defined = graph.object.symbol(symbol);
      if (!defined || !isOverridable(defined) || graph.atomOf(defined)?.kind !== 'constant') return false;
      return reachableFunctions(variant).some((each) => findDefinition(variant.unit.text, each)?.body.includes(name));
    });
    if (constant) return `other files may give the weak constant ${constant.name} another value ${hint}`;
  }
  return undefined;
}
