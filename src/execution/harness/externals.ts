import { underlyingTypeOf, VOID, type CType, type FunctionType } from '../../c/c-types.js';
import { findPrototypeNames } from '../../c/text/definitions.js';
import { declaredAttributes } from '../../c/text/prototypes.js';
import { unqualifiedName } from '../../c/type-names.js';
import { fullDemangler } from '../../object/demangle.js';
import { Unsupported } from '../../support/errors.js';
import type { Workspace } from '../../support/workspace.js';
import { hasUnobservableEffects, isFromLibrary } from './library.js';
import { probeTypes } from './probes.js';
import { isWholeProgram, type TranslationUnit, type Variant } from './unit.js';

/** A user function or variable that the source declares but does not define. */
export interface ExternalSymbol {
  symbol: string;
  name: string;
  type: CType;
  neverReturns: boolean;
  /** The attribute by which a function promises to have no effects. */
  purity?: 'const' | 'pure';
}

export interface ExternalSymbols {
  user: ExternalSymbol[];
  library: Set<string>;
}

/** The type that C89 gives to a function that is called without a declaration. */
const IMPLICIT_FUNCTION_TYPE: FunctionType = {
  kind: 'function',
  returns: { kind: 'integer', name: 'int', size: 0, signed: true, isBool: false },
  parameters: [],
  isVariadic: false,
  hasPrototype: false,
};

function findDeclaration(unit: TranslationUnit, symbol: string): ExternalSymbol | undefined {
  const { functions, variables } = unit.declarations;
  const declaration = functions.get(symbol) ?? variables.get(symbol);
  // In optimised code, old releases of gcc describe a callee without its prototype.
  if (functions.get(symbol)?.type.hasPrototype === false) return undefined;
  const neverReturns = functions.get(symbol)?.isNoReturn ?? false;
  return declaration && { symbol, name: declaration.name, type: declaration.type, neverReturns };
}

function asFunctionType(type: CType | undefined): FunctionType | undefined {
  const plain = underlyingTypeOf(type ?? VOID);
  return plain.kind === 'function' ? plain : undefined;
}

/** Recovers parameter names from the source. DWARF omits them for declarations, and they hint at buffer lengths. */
function withParameterNames(unit: TranslationUnit, external: ExternalSymbol): ExternalSymbol {
  const type = asFunctionType(external.type);
  if (!type) return external;
  const names = findPrototypeNames(unit.text, unqualifiedName(external.name));
  if (names.length !== type.parameters.length) return external;
  const parameters = type.parameters.map((parameter, index) => ({ ...parameter, name: names[index] }));
  return { ...external, type: { ...type, parameters } };
}

function withAttributes(unit: TranslationUnit, external: ExternalSymbol): ExternalSymbol {
  if (!asFunctionType(external.type)) return external;
  const attributes = declaredAttributes(unit.text, unqualifiedName(external.name), external.symbol.startsWith('_Z'));
  const purity = (['const', 'pure'] as const).find((each) => attributes.has(each));
  return { ...external, purity, neverReturns: external.neverReturns || attributes.has('noreturn') };
}

async function probeExternals(
  workspace: Workspace,
  unit: TranslationUnit,
  symbols: string[],
): Promise<ExternalSymbol[]> {
  const names = symbols.map(await fullDemangler(symbols));
  const types = await probeTypes(workspace, unit, names);
  return symbols.map((symbol, index) => {
    const name = (names[index] as string).replace(/\(.*/, '');
    const isCalled = unit.text.indicesOf(name).some((at) => unit.text.tokens[at + 1]?.text === '(');
    const type =
      types[index] ?? (isCalled && unit.compileOptions.language === 'c' ? IMPLICIT_FUNCTION_TYPE : undefined);
    if (!type) throw new Unsupported(`${name} is not defined in ${unit.source.name}, and its type is not known`);
    return { symbol, name, type, neverReturns: false };
  });
}

/** Splits the undefined symbols that a unit's variants need into library symbols and user symbols. */
export async function findExternals(
  workspace: Workspace,
  unit: TranslationUnit,
  variants: Variant[],
  weak: { overridden: readonly string[]; missing: readonly string[] },
): Promise<ExternalSymbols> {
  const startUp = unit.graph.reachableFrom(unit.graph.initFiniTables()).externals;
  const symbols = new Set([
    ...variants.flatMap((variant) => [...variant.reach.externals]),
    ...startUp,
    ...weak.overridden,
  ]);
  const library = new Set<string>();
  const known: ExternalSymbol[] = [];
  const unknown: string[] = [];
  const wholeProgram = variants.some(isWholeProgram) && unit.compileOptions.compiler.isNative;
  for (const symbol of symbols) {
    // The harness builds the vtables of the user's classes itself, and nothing reads their type information.
    if (/^_ZT[VIS]/.test(symbol) && !isFromLibrary(symbol, unit.text)) continue;
    const declared = findDeclaration(unit, symbol);
    if (hasUnobservableEffects(symbol) && !wholeProgram) throw new Unsupported('the code uses C++ files or threads');
    const usesRealLibrary = wholeProgram && (unit.text.systemMentions(symbol) || !unit.text.userMentions(symbol));
    // A missing weak symbol is left to the linker, as a library's is, and the linker makes it null.
    if (
      weak.missing.includes(symbol) ||
      (usesRealLibrary && !symbol.startsWith('_Z')) ||
      isFromLibrary(symbol, unit.text, asFunctionType(declared?.type))
    ) {
      library.add(symbol);
    } else if (declared) known.push(declared);
    else unknown.push(symbol);
  }
  const user = [...known, ...(await probeExternals(workspace, unit, unknown))];
  return { user: user.map((external) => withAttributes(unit, withParameterNames(unit, external))), library };
}
