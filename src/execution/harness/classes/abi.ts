/*
 * The Itanium C++ ABI, as far as stubs need it. A method is a function whose first parameter is `this`. An object that
 * must not be copied as bytes is passed as the address of a temporary, and is returned in memory that the caller gives.
 */

import {
  containedTypes,
  isPassedByAddress,
  sizeOf,
  underlyingTypeOf,
  type CType,
  type FunctionType,
  type RecordType,
} from '../../../c/c-types.js';
import { ElfMachine } from '../../../object/elf.js';
import type { Workspace } from '../../../support/workspace.js';
import { evaluateConstants } from '../probes.js';
import type { TranslationUnit } from '../unit.js';

/** The first release of gcc whose debug information tells `= default` from a method with a body. */
const MIN_GCC_MARKING_DEFAULTS = 7;

/** `cassay_object` is returned as any such class is, but without running the user's code. The `new` is a placement. */
export const CLASS_PRELUDE = `extern "C++" {
template <unsigned long cassay_bytes> struct cassay_object {
  char bytes[cassay_bytes];
  cassay_object(const cassay_object &other) { __builtin_memcpy(bytes, other.bytes, cassay_bytes); }
};
enum cassay_placement { cassay_here };
inline void *operator new(__typeof__(sizeof 0), cassay_placement, char *cassay_place) { return cassay_place; }
}`;

export function pointerSizeOf({ graph: { object } }: TranslationUnit): number {
  return object.machine === ElfMachine.avr ? 2 : object.wordSize;
}

/** The type of a function that is called in the same way, and that passes and returns no class of the user's by value. */
export function withoutClassValues(type: FunctionType, unit: TranslationUnit): FunctionType {
  if (![type.returns, ...type.parameters.map((each) => each.type)].some(isPassedByAddress)) return type;
  const referenceTo = (target: CType): CType => ({
    kind: 'pointer',
    sigil: '&',
    size: pointerSizeOf(unit),
    target: { kind: 'qualified', qualifier: 'const', type: target },
  });
  const parameters = type.parameters.map((each) =>
    isPassedByAddress(each.type) ? { ...each, type: referenceTo(each.type) } : each,
  );
  const standIn: CType = { kind: 'alias', name: `cassay_object<${sizeOf(type.returns)}>`, type: type.returns };
  return { ...type, parameters, returns: isPassedByAddress(type.returns) ? standIn : type.returns };
}

/** Asks an old gcc which of the classes that these functions pass by value only seem to be non-trivial, and marks them. */
export async function correctTriviality(
  workspace: Workspace,
  unit: TranslationUnit,
  functions: readonly CType[],
): Promise<void> {
  const { family, majorVersion } = unit.compileOptions.compiler;
  if (family !== 'gcc' || majorVersion >= MIN_GCC_MARKING_DEFAULTS) return;
  const passed = functions
    .map(underlyingTypeOf)
    .flatMap((type) => (type.kind === 'function' ? [type.returns, ...type.parameters.map((each) => each.type)] : []));
  const classes = passed
    .flatMap((type) => [...containedTypes(type, false)])
    .filter((type): type is RecordType => type.kind === 'record' && type.isNonTrivial === true);
  const query = ({ name }: RecordType): string =>
    `__is_trivially_copyable(${name}) && __has_trivial_destructor(${name})`;
  const answers = await evaluateConstants(workspace, unit, classes.map(query));
  for (const each of classes) if (answers.get(query(each)) === 1n) each.isNonTrivial = false;
}
