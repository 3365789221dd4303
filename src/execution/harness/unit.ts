import {
  compile,
  firstSuccessfulCompile,
  inspectionFlags,
  type CompileOptions,
  type ToolOutput,
} from '../../build/toolchain/build.js';
import type { GeneratedCodeEdit } from '../../build/toolchain/edit-generated-code.js';
import { compileUncached, explainCompileFailure, preprocess } from '../../build/toolchain/preprocess.js';
import { STANDARD_MACROS } from '../../build/toolchain/standard.js';
import { findDefinition, type DefinitionTokens } from '../../c/text/definitions.js';
import type { SourceText } from '../../c/text/source-text.js';
import { splitDeclarations } from '../../c/text/statements.js';
import { blankOut, sameFile, type Preprocessed, type Token } from '../../c/text/tokens.js';
import { AtomGraph, type Atom } from '../../object/atoms.js';
import { Declarations, type FunctionDeclaration } from '../../object/dwarf/declarations.js';
import { Elf } from '../../object/elf.js';
import { CassayError } from '../../support/errors.js';
import type { Workspace } from '../../support/workspace.js';
import { withCompanions } from './companions.js';
import type { Api } from './dispatcher.js';

/** One source file with its compile options, and the symbols and types that an unoptimised build reveals. */
export interface TranslationUnit {
  source: SourceText;
  compileOptions: CompileOptions;
  text: Preprocessed;
  /** The expressions of the input options, with their macros expanded. */
  expansions: Map<string, string>;
  /** Whether the harness catches C++ exceptions. On a microcontroller, an uncaught exception ends the program. */
  hasExceptions: boolean;
  graph: AtomGraph;
  declarations: Declarations;
}

/** One of the functions that are compared. */
export interface Variant {
  /** Its name in reports. */
  label: string;
  unit: TranslationUnit;
  declaration: FunctionDeclaration;
  definition?: DefinitionTokens;
  /** Set if the function is a generated dispatcher over several of the user's functions. */
  api?: Api;
  /** Its code and all that this references, transitively. `externals` are the referenced symbols that are undefined. */
  reach: { atoms: Set<Atom>; externals: Set<string> };
}

export interface UnitRequest {
  source: SourceText;
  companions?: SourceText[];
  compileOptions: CompileOptions;
  expressions: string[];
  /** The functions that the user named, if any. */
  functionNames: string[];
}

const EXCEPTIONS_MACRO = '__EXCEPTIONS';
/** Defined for an AVR whose stack pointer has 8 bits. */
export const SMALL_STACK_MACRO = '__AVR_HAVE_8BIT_SP__';

/** Macros that tell whether floats may be evaluated with excess precision or with fused multiply-add. */
export const FLOAT_MACROS = {
  precision: '__FLT_EVAL_METHOD__',
  fma: ['__FP_FAST_FMAF', '__FP_FAST_FMA', '__FMA__', '__ARM_FEATURE_FMA', '__riscv_flen'],
};

/** Compiles with as little optimisation as the source allows: intrinsics and `asm` constraints may need some. */
export function compileUnoptimised(
  workspace: Workspace,
  compileOptions: CompileOptions,
  text: string,
  flags: string[],
  edit?: GeneratedCodeEdit,
): Promise<ToolOutput> {
  const atLevel = (level: string[]) => (): Promise<ToolOutput> =>
    compile(workspace, compileOptions, text, [...inspectionFlags(compileOptions.compiler), ...level, ...flags], edit);
  return firstSuccessfulCompile([atLevel(['-O0']), atLevel(['-O1', '-fno-inline'])]);
}

export function readObject(output: { bytes: Buffer }, compileOptions: CompileOptions): Elf {
  try {
    return new Elf(output.bytes);
  } catch {
    const fix = 'Cassay needs a compiler that does, as on Linux; on Windows use WSL.';
    throw new CassayError('toolchain', `${compileOptions.compiler.command} does not make ELF object files. ${fix}`);
  }
}

/** Removes the `inline` keyword, since a compiler emits no code for an unused inline function. */
export function withoutInline({ tokens, text }: Preprocessed): string {
  const words = tokens.filter(
    (token, index) => /^(__)?inline(__)?$/.test(token.text) && tokens[index + 1]?.text !== 'namespace',
  );
  return blankOut(text, words);
}

async function compileForAnalysis(
  workspace: Workspace,
  request: UnitRequest,
  text: Preprocessed,
  keepAll: boolean,
): Promise<Elf> {
  const { compileOptions, source, functionNames } = request;
  const keepFlags = compileOptions.compiler.family === 'clang' ? ['-femit-all-decls'] : ['-fkeep-inline-functions'];
  // A template has no code until it is instantiated.
  const instances = functionNames
    .filter((name) => compileOptions.language === 'c++' && /^[\w:]+<[\w\s:,*&<>-]+>$/.test(name))
    .map((name, index) => `\nauto cassay_instance_${index} = &${name};`);
  const uninlined = withoutInline(text);
  const output = await firstSuccessfulCompile([
    () => compileUnoptimised(workspace, compileOptions, uninlined + instances.join(''), keepAll ? keepFlags : []),
    () => compileUnoptimised(workspace, compileOptions, text.text + instances.join(''), keepAll ? keepFlags : []),
    () => compileUnoptimised(workspace, compileOptions, uninlined, []),
    () => compileUnoptimised(workspace, compileOptions, text.text, []),
  ]);
  if (!output.ok) throw await explainCompileFailure(workspace, compileOptions, source, output.messages);
  return readObject(output, compileOptions);
}

/** Returns the functions that the user's own files define, in source order. */
export function userFunctions({ declarations, text, source, graph }: TranslationUnit): FunctionDeclaration[] {
  const isUserDefined = (each: FunctionDeclaration): boolean =>
    each.isDefined && !each.isArtificial && text.isUserFile(each.file);
  const inHeader = (each: FunctionDeclaration): number => Number(!isInSource(each, source));
  // Unoptimised code is emitted in source order, so the address breaks ties within one line.
  const address = ({ symbol }: FunctionDeclaration): number => graph.object.symbol(symbol)?.address ?? 0;
  return [...declarations.functions.values()]
    .filter(isUserDefined)
    .sort((a, b) => inHeader(a) - inHeader(b) || a.line - b.line || address(a) - address(b));
}

export function isInSource(place: { file: string }, source: SourceText): boolean {
  return sameFile(place.file, source.name);
}

/** Such a method has no code unless its vtable is needed, and yet a call through an input may reach it. */
function definesVirtualInClass(text: Preprocessed): boolean {
  const hasBody = (start: number): boolean => {
    let at = start;
    while (!/^[;{]$/.test(text.tokens[at]?.text ?? ';')) at++;
    return text.tokens[at]?.text === '{';
  };
  return ['virtual', 'override'].some((word) => text.indicesOf(word).some(hasBody));
}

export async function loadUnit(workspace: Workspace, request: UnitRequest): Promise<TranslationUnit> {
  const { source, compileOptions, functionNames, companions = [] } = request;
  const { text: mainText, expansions } = await preprocess(workspace, compileOptions, source, [
    EXCEPTIONS_MACRO,
    SMALL_STACK_MACRO,
    ...Object.values(FLOAT_MACROS).flat(),
    ...Object.values(STANDARD_MACROS),
    ...request.expressions,
    // `ISR(TIMER0_OVF_vect)` defines `__vector_16`.
    ...functionNames.filter((name) => /^\w+$/.test(name)),
  ]);
  const text =
    companions.length > 0
      ? await withCompanions(workspace, { source, compileOptions, companions }, mainText)
      : mainText;
  const hasExceptions =
    compileOptions.compiler.isNative &&
    compileOptions.language === 'c++' &&
    expansions.get(EXCEPTIONS_MACRO) !== EXCEPTIONS_MACRO;
  const unitOf = (object: Elf): TranslationUnit => {
    const declarations = new Declarations(object, compileOptions.language);
    return { source, compileOptions, text, expansions, hasExceptions, graph: new AtomGraph(object), declarations };
  };
  // Emitting every inline function of the C++ library takes seconds, so first try a build without them.
  const minimalBuildSuffices = compileOptions.compiler.family === 'gcc' && !text.userMentions('constexpr');
  if (
    compileOptions.language === 'c++' &&
    (functionNames.length > 0 || minimalBuildSuffices) &&
    !definesVirtualInClass(text)
  ) {
    const minimalUnit = unitOf(await compileForAnalysis(workspace, request, text, false));
    const names = userFunctions(minimalUnit).flatMap(({ name, symbol }) => [`::${name}`, `::${symbol}`]);
    if (functionNames.every((name) => names.some((each) => each.endsWith(`::${name}`)))) return minimalUnit;
  }
  return unitOf(await compileForAnalysis(workspace, request, text, true));
}

/**
 * Loads a unit in a single compile with the user's flags. It holds the named functions as they are measured, and may
 * lack all others.
 */
export async function loadOptimisedUnit(
  workspace: Workspace,
  request: Omit<UnitRequest, 'expressions'>,
): Promise<TranslationUnit | undefined> {
  const { source, compileOptions, functionNames } = request;
  const kept = functionNames.map((name, index) => `\n__typeof__(&${name}) volatile cassay_kept_${index} = &${name};`);
  const [{ text, expansions }, bytes] = await Promise.all([
    preprocess(workspace, compileOptions, source, []),
    compileUncached(workspace, compileOptions, source, {
      flags: inspectionFlags(compileOptions.compiler),
      trailer: kept.join(''),
    }),
  ]);
  if (!bytes) return undefined;
  const object = readObject({ bytes }, compileOptions);
  const declarations = new Declarations(object, compileOptions.language);
  return { source, compileOptions, text, expansions, hasExceptions: false, graph: new AtomGraph(object), declarations };
}

export function atomOfFunction(graph: AtomGraph, symbolName: string): Atom | undefined {
  const symbol = graph.object.symbol(symbolName);
  return symbol && graph.atomOf(symbol);
}

export function createVariant(unit: TranslationUnit, declaration: FunctionDeclaration, label: string): Variant {
  const reach = unit.graph.reachableFrom([atomOfFunction(unit.graph, declaration.symbol) as Atom]);
  return { label, unit, declaration, definition: findDefinition(unit.text, declaration), reach };
}

/** Returns the user's functions that are reachable from a variant, starting with the variant itself. */
export function reachableFunctions({ unit, reach }: Variant): FunctionDeclaration[] {
  const symbols = [...reach.atoms].flatMap((atom) => atom.symbols);
  const declarations = symbols.flatMap((symbol) => unit.declarations.functions.get(symbol.name) ?? []);
  return declarations.filter((each) => unit.text.isUserFile(each.file));
}

export function isWholeProgram(variant: Variant): boolean {
  return variant.declaration.symbol === 'main';
}

/** Returns the functions whose calls are timed. An API's dispatcher is harness code, and is left out. */
export function timedFunctionsOf(variant: Variant): Pick<Variant, 'declaration'>[] {
  return variant.api?.calls ?? [variant];
}

export function reachableDefinitions(variant: Variant): DefinitionTokens[] {
  return reachableFunctions(variant).flatMap((declaration) => findDefinition(variant.unit.text, declaration) ?? []);
}

/** The words in the bodies of those definitions. */
export function reachableWords(variant: Variant): string[] {
  return reachableDefinitions(variant).flatMap(({ body }) => body);
}

/** The user's declarations at file scope, but for the definitions of functions. */
export function fileScopeDeclarations(unit: TranslationUnit): Token[][] {
  const ends = userFunctions(unit).flatMap((each) => findDefinition(unit.text, each)?.bodyRange[1] ?? []);
  return splitDeclarations(unit.text.tokens, new Set(ends));
}
