/*
 * Tells which `static` variables were only renamed. Two are the same variable if they have the same type and initial
 * bytes, and the same functions use them. Where that leaves a choice, the other functions must use them in the same places.
 */

import { sameLayout, type CType } from '../../../c/c-types.js';
import type { ElfSymbol } from '../../../object/elf.js';
import { memoize } from '../../../support/memoize.js';
import type { TranslationUnit, Variant } from '../unit.js';

interface StaticVariable {
  unit: TranslationUnit;
  symbol?: ElfSymbol;
  type?: CType;
}

interface Fingerprint {
  initial: string;
  /** The other functions that refer to it. */
  users: string;
  /** The same, each with the offsets of its references. */
  places: string;
}

function fingerprintOf({ unit: { graph }, symbol }: StaticVariable, compared: ReadonlySet<string>): Fingerprint {
  const own = symbol && graph.atomOf(symbol);
  const uses = graph.all().flatMap((atom) => {
    const name = atom.symbols[0]?.name;
    if (atom.kind !== 'code' || name === undefined || compared.has(name)) return [];
    const offsets = graph.references(atom).flatMap(({ target, offset }) => (target === own ? offset : []));
    return offsets.length > 0 ? [{ name, offsets }] : [];
  });
  return {
    initial: own?.bytes.toString('hex') ?? '',
    users: uses
      .map(({ name }) => name)
      .sort()
      .join(),
    places: uses
      .map(({ name, offsets }) => `${name} ${offsets.join()}`)
      .sort()
      .join(),
  };
}

export function pairRenamedStatics<T extends StaticVariable>(
  lost: T[],
  gained: T[],
  variants: readonly Variant[],
): [T, T][] {
  const compared = new Set(variants.map(({ declaration }) => declaration.symbol));
  const fingerprint = memoize((variable: T) => fingerprintOf(variable, compared));
  const matches = (variable: T, among: T[], by: 'users' | 'places'): T[] =>
    among.filter(
      (other) =>
        variable.type &&
        other.type &&
        sameLayout(variable.type, other.type) &&
        (['initial', by] as const).every((part) => fingerprint(variable)[part] === fingerprint(other)[part]),
    );
  return lost.flatMap((before): [T, T][] => {
    for (const by of ['users', 'places'] as const) {
      const [after, ...more] = matches(before, gained, by);
      if (after && more.length === 0 && matches(after, lost, by).length === 1) return [[before, after]];
    }
    return [];
  });
}
