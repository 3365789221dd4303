/*
 * Decides when two addresses differ although what they point at is equal. A lock or a handle is known by its address,
 * so `&lock_uart` is not `&lock_spi`. Text, buffers that belong to one variant and objects that were merely renamed are
 * known by their contents. The globals of a plan need none of this, since they are always compared by address.
 */

import { isCharacter, underlyingTypeOf, type CType } from '../../c/c-types.js';
import { unqualifiedName } from '../../c/type-names.js';
import { atomOfFunction, type TranslationUnit } from './unit.js';

/** A file-scope object that is known by its address. */
export interface NamedObject {
  name: string;
  /** Every version defines it, so a version that points elsewhere has chosen another object. */
  isInEveryUnit: boolean;
  /** It is a single object that other files can name, and so can compare an address with. */
  isPublic: boolean;
}

function isText(type: CType): boolean {
  const plain = underlyingTypeOf(type);
  return plain.kind === 'array' && isCharacter(plain.element);
}

/** Whether the code only ever takes the address of a variable. The first mention is its definition. */
function isOnlyHandedOn({ text }: TranslationUnit, name: string): boolean {
  const isAddress = (at: number): boolean =>
    text.tokens[at - 1]?.text === '&' && !/^[.[]$/.test(text.tokens[at + 1]?.text ?? '');
  return text.indicesOf(unqualifiedName(name)).slice(1).every(isAddress);
}

/** Returns the objects that are known by their address, keyed by symbol. */
export function findNamedObjects(units: readonly TranslationUnit[]): Map<string, NamedObject> {
  const objects = new Map<string, NamedObject>();
  for (const unit of units) {
    for (const variable of unit.declarations.variables.values()) {
      const { symbol, name, isStatic } = variable;
      const atom = atomOfFunction(unit.graph, symbol);
      if (!atom || variable.isInFunction || !unit.text.isUserFile(variable.file)) continue;
      const isKnownByContents = atom.kind === 'constant' ? isText(variable.type) : !isOnlyHandedOn(unit, name);
      if (isStatic && isKnownByContents) continue;
      objects.set(symbol, {
        name,
        isInEveryUnit: units.every(({ graph }) => graph.object.symbol(symbol)),
        isPublic: !isStatic && underlyingTypeOf(variable.type).kind !== 'array',
      });
    }
  }
  return objects;
}

/** Whether pointers to these differ, whatever they hold. `undefined` stands for an object known by its contents. */
export function areDistinctObjects(a: NamedObject | undefined, b: NamedObject | undefined): boolean {
  if (a === b) return false;
  if (a && b) return a.isInEveryUnit || b.isInEveryUnit;
  const { isInEveryUnit, isPublic } = (a ?? b) as NamedObject;
  return isInEveryUnit && isPublic;
}
