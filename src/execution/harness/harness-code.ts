import { FILE_SEPARATOR } from '../../build/toolchain/build.js';
import {
  hasQualifier,
  isPassedByAddress,
  isReference,
  pointeeOf,
  sameLayout,
  sizeOf,
  underlyingTypeOf,
  unqualified,
  VOID,
  type CType,
  type Member,
} from '../../c/c-types.js';
import { tokenize } from '../../c/text/tokens.js';
import { formatDeclaration } from '../../c/type-names.js';
import type { ElfSymbol } from '../../object/elf.js';
import { readPackageFile } from '../../support/package-files.js';
import { CLASS_PRELUDE } from './classes/abi.js';
import { withElementsRecorded, containerHelpers } from './classes/container-arguments.js';
import { asStructor } from './classes/structor-stubs.js';
import { isCalledBySymbol, lacksPlainAddress, keeperCode, symbolDeclaration } from './classes/symbol-calls.js';
import { vtableCode, externalVtableName } from './classes/vtable-code.js';
import { symbolKeyOf, type SharedGlobal } from './globals.js';
import { instrumentSource } from './instrument-source.js';
import type { HarnessPlan } from './plan.js';
import { declareAbiCompatible, enumTypedefs, storageCode, stubCode, stubFunctionName } from './stub-code.js';
import type { Stub } from './stubs.js';
import { withMaskSwitch } from './synchronisation/mask-switches.js';
import { withStubPoint } from './synchronisation/points.js';
import { userFunctions, type TranslationUnit, type Variant } from './unit.js';
import { parameterSources } from './versions/common-signature.js';
import { isIntegral, isFloating } from './versions/scalar-types.js';
import { withOwnTypes } from './versions/stub-types.js';

export const HARNESS_FILE = '<cassay>';
/** The prefix of every symbol that the user's object defines, in an executable image. */
export const USER_PREFIX = 'user.';
/** The prefix of guard variables. They are redzones, so any access to one is out of bounds. */
export const GUARD_PREFIX = 'cassay_guard_';
const GUARD_BYTES = 512;

/** The pointer through which variant `index` is called. It is volatile, so that no call can be inlined or dropped. */
export const entryName = (index: number): string => `cassay_entry_${index}`;
/** Names the `void (char *frame)` function that makes one call. */
export const callerName = (index: number): string => `cassay_call_${index}`;
/** Names the timing loop: `void (char *frames, size_t first, size_t end, void (*prepare)(size_t))`. */
export const timingLoopName = (index: number): string => `cassay_drive_${index}`;

const storageName = (index: number): string => `cassay_global_${index}`;

function addressCode({ unit, declaration }: Variant, entry: string, hasExplicitType: boolean): string {
  const { name, type, isMethod } = declaration;
  if (unit.compileOptions.language === 'c' || !hasExplicitType) return `__typeof__(&${name}) ${entry} = &${name};`;
  // The type picks the overload.
  const parameters = type.parameters.map((each) => ({ type: each.type }));
  if (!isMethod) return `${formatDeclaration({ ...type, parameters }, `*${entry}`, 'c++')} = &${name};`;
  const owner = pointeeOf(parameters.shift()?.type ?? VOID) ?? VOID;
  const list = parameters.map((each) => formatDeclaration(each.type, '', 'c++')).join(', ');
  const pointer = `(${formatDeclaration(unqualified(owner), '', 'c++')}::*${entry})`;
  const qualifiers = (['const', 'volatile'] as const).filter((each) => hasQualifier(owner, each));
  const declarator = `${pointer}(${list}) ${qualifiers.join(' ')}`;
  return `${formatDeclaration(type.returns, declarator, 'c++')} = &${name};`;
}

function entryCode(variant: Variant, index: number, qualifier: string, hasExplicitType: boolean): string {
  const { unit, declaration } = variant;
  const entry = qualifier + entryName(index);
  if (!isCalledBySymbol(declaration)) return addressCode(variant, entry, hasExplicitType);
  const [keeper, name] = [`cassay_keeper_${index}`, `cassay_symbol_${index}`];
  return [
    lacksPlainAddress(declaration)
      ? keeperCode(unit, declaration, keeper)
      : `__attribute__((used)) ${addressCode(variant, keeper, hasExplicitType)}`,
    symbolDeclaration(declaration, name),
    `__typeof__(&${name}) ${entry} = &${name};`,
  ].join('\n');
}

/** Generates an expression that reads a slot of the argument frame. A reference is stored there as a pointer. */
function slotValue(type: CType, offset: number, { compileOptions }: TranslationUnit, usesExactType: boolean): string {
  const plain = underlyingTypeOf(type);
  const slot = `(cassay_frame + ${offset})`;
  if (!usesExactType && compileOptions.language === 'c') return `*(${declareAbiCompatible(type, '*', 'c')})${slot}`;
  if (plain.kind !== 'pointer' || plain.sigil === '*')
    return `*(${formatDeclaration(unqualified(type), '*', compileOptions.language)})${slot}`;
  return `static_cast<${formatDeclaration(plain, '', 'c++')}>(**(${formatDeclaration(plain.target, '**', 'c++')})${slot})`;
}

/** An argument of a function that is called by its symbol. An object of a class is used where it lies, in the frame. */
function symbolArgument(type: CType, offset: number): string {
  const slot = `(cassay_frame + ${offset})`;
  return isPassedByAddress(type) ? slot : `*(${declareAbiCompatible(type, '*', 'c++')})${slot}`;
}

function isConverted(from: CType, to: CType): boolean {
  return (isIntegral(from) || isFloating(from)) && !sameLayout(from, to);
}

/** Spells the type of a number of one version in a way that every version knows. */
function numberTypeName(type: CType): string {
  const plain = underlyingTypeOf(type);
  if (plain.kind !== 'integer' && plain.kind !== 'enum') return formatDeclaration(plain, '', 'c');
  return `cassay_${plain.signed ? 'signed' : 'unsigned'}_${plain.size}`;
}

function callStatement(plan: HarnessPlan, { unit, declaration }: Variant, index: number): string {
  const { parameters, returns } = declaration.type;
  const usesSymbol = isCalledBySymbol(declaration);
  const sources = parameterSources((plan.variants[0] as Variant).declaration.type, declaration.type);
  const values = parameters.map(({ type }, at) => {
    const { offset, type: slotType } = plan.frame.parameters[sources[at] as number] as Member;
    if (isConverted(slotType, type)) {
      const value = `*(${numberTypeName(slotType)} *)(cassay_frame + ${offset})`;
      const ownType =
        usesSymbol || unit.compileOptions.language === 'c'
          ? declareAbiCompatible(type, '', unit.compileOptions.language)
          : formatDeclaration(unqualified(type), '', 'c++');
      return `(${ownType})${value}`;
    }
    return usesSymbol ? symbolArgument(type, offset) : slotValue(type, offset, unit, false);
  });
  const callee = declaration.isMethod && !usesSymbol ? `((${values.shift()})->*${entryName(index)})` : entryName(index);
  const call = `${callee}(${values.join(', ')})`;
  if (!plan.frame.result) return `${call};`;
  const slot = `cassay_frame + ${plan.frame.result.offset}`;
  if (isConverted(returns, plan.frame.result.type)) {
    const type = numberTypeName(plan.frame.result.type);
    return `*(${type} *)(${slot}) = (${type})${call};`;
  }
  if (isPassedByAddress(returns))
    return `{ typedef __typeof__(${call}) cassay_class; ::new (cassay_here, ${slot}) cassay_class(${call}); }`;
  if (isReference(returns) && !usesSymbol) {
    return `{ __typeof__(${call}) &cassay_result = (__typeof__(${call}) &)${call}; *(void **)(${slot}) = (void *)&cassay_result; }`;
  }
  return `{ __typeof__(${call}) cassay_result = ${call}; __builtin_memcpy(${slot}, (const void *)&cassay_result, sizeof cassay_result); }`;
}

/**
 * Generates the checks for `--assume`. Parameters become locals with the same names, so the expressions work unchanged.
 */
function assumptionCode(plan: HarnessPlan, unit: TranslationUnit): string {
  const rename = (word: string): string => (word === 'this' ? 'cassay_this' : word);
  const expressions = plan.assumptions.map((text) => tokenize(text).map((token) => rename(token.text)));
  const locals = plan.frame.parameters
    .filter(({ name }) => expressions.flat().includes(rename(name)))
    .map(({ name, type, offset }) => {
      const value = slotValue(type, offset, unit, true);
      return `${formatDeclaration(type, rename(name), unit.compileOptions.language)} = ${value};`;
    });
  const tests = expressions.map((words) => `if (!(${words.join(' ')})) cassay_reject();`);
  return `{ ${[...locals, ...tests].join('\n    ')} }\n  cassay_begin();`;
}

function callerCode(plan: HarnessPlan, variant: Variant, index: number, checksAssumptions: boolean): string {
  const { unit } = variant;
  const statement = callStatement(plan, variant, index);
  const tryCatch = `try { ${statement} } catch (...) { cassay_threw(cassay_exception_type()[1]); }`;
  const assumptions = checksAssumptions && index === 0 && plan.assumptions.length > 0 ? assumptionCode(plan, unit) : '';
  // A simulator starts its slow stack checking at the first frame with redzones, so the caller is built without them.
  const noSanitize = unit.compileOptions.compiler.isNative ? '' : '__attribute__((no_sanitize_address)) ';
  return `${noSanitize}void ${callerName(index)}(char *cassay_frame) {
  ${assumptions}
  ${unit.hasExceptions ? tryCatch : statement}
}
void ${timingLoopName(index)}(char *cassay_frame, cassay_size cassay_index, cassay_size cassay_end, void (*cassay_prepare)(cassay_size)) {
  for (cassay_frame += cassay_index * ${plan.frame.size}; cassay_index < cassay_end; cassay_index++) {
    if (cassay_prepare) cassay_prepare(cassay_index);
    ${statement}
    cassay_frame += ${plan.frame.size};
  }
}`;
}

/** C99 emits code for a plain `inline` function only if it is also declared without `inline`. */
function inlineDefinitions(unit: TranslationUnit): string[] {
  if (unit.compileOptions.language !== 'c') return [];
  if (!['inline', '__inline', '__inline__'].some((word) => unit.text.userMentions(word))) return [];
  const ownText = unit.text.text.split(FILE_SEPARATOR).at(-1) as string;
  const exported = userFunctions(unit).filter(
    ({ isStatic, name }) => !isStatic && name !== 'main' && ownText.includes(name),
  );
  return exported.map(({ name }) => `extern __typeof__(${name}) ${name};`);
}

function appendHarnessCode(unit: TranslationUnit, text: string, parts: string[]): string {
  const code = parts.join('\n');
  const wrapped = unit.compileOptions.language === 'c++' ? `${CLASS_PRELUDE}\nextern "C" {\n${code}\n}` : code;
  return `${text}\n# 1 "${HARNESS_FILE}"\n${Buffer.from(wrapped).toString('latin1')}\n`;
}

function variantsInUnit(variants: readonly Variant[], unit: TranslationUnit): [Variant, number][] {
  return [...variants.entries()]
    .filter(([, variant]) => variant.unit === unit)
    .map(([index, variant]) => [variant, index]);
}

/** Returns the source plus entry pointers, which is just enough to make the compiler emit the variants. */
export function withEntries(unit: TranslationUnit, variants: readonly Variant[], hasExplicitTypes: boolean): string {
  const entries = variantsInUnit(variants, unit).map(([variant, index]) =>
    entryCode(variant, index, 'volatile ', hasExplicitTypes),
  );
  return appendHarnessCode(unit, unit.text.text, [enumTypedefs(), ...inlineDefinitions(unit), ...entries]);
}

function stubsOf(plan: HarnessPlan, unit: TranslationUnit): Stub[] {
  return plan.stubs.filter((stub) => stub.isCallback || plan.undefinedSymbols.get(unit)?.has(stub.symbol));
}

/** Returns the globals that a unit does not define, including those that only another unit uses. */
function globalsNeedingStorage(plan: HarnessPlan, unit: TranslationUnit): SharedGlobal[] {
  const defined = new Set(
    unit.graph.object.symbols.filter((symbol) => symbol.section).map(({ name }) => symbolKeyOf(name)),
  );
  return plan.globals.filter((global) => !defined.has(global.key) && !defined.has(global.otherSymbol ?? global.key));
}

/** Puts a guard before the variable: ASan adds a redzone only after it, and a negative `char` may index a table. */
function guardedStorageCode(type: CType, index: number): string {
  return [storageCode(`${GUARD_PREFIX}${index}`, GUARD_BYTES), storageCode(storageName(index), sizeOf(type))].join(
    '\n',
  );
}

export interface HarnessCodeOptions {
  isMeasured?: boolean;
  checksAssumptions?: boolean;
  /** Replaces the unit's own text. */
  text?: string;
  /** Replaces the executable stubs with other definitions, as the prover needs. */
  stubs?: { prelude: string; codeOf: typeof stubCode };
}

/** Returns the source plus the full harness: a caller for each variant, and stubs and storage for undefined symbols. */
export function withHarness(plan: HarnessPlan, unit: TranslationUnit, options: HarnessCodeOptions): string {
  const variants = variantsInUnit(plan.variants, unit);
  // Only the measured build needs a volatile entry pointer to stop inlining. A traced build would fuzz reads of it.
  const qualifier = options.isMeasured ? 'volatile ' : '';
  // The name of a type is the second word of its std::type_info.
  const exceptions = 'const char **cassay_exception_type(void) __asm__("__cxa_current_exception_type");';
  const { language } = unit.compileOptions;
  const synchronisation = options.isMeasured ? undefined : plan.synchronisation;
  const text = options.text ?? unit.text.text;
  const defineStub = (stub: Stub): string => {
    const code = (options.stubs?.codeOf ?? stubCode)(
      withOwnTypes(stub, unit, plan.commonTypes),
      language,
      options.isMeasured === true,
    );
    const plain = asStructor(unit, stub, withElementsRecorded(stub, code));
    // The prover needs none of this, since a read of the mask is an event to it.
    const switchesMask = plan.usesVolatile && !options.stubs && !unit.compileOptions.compiler.isNative;
    const definition = switchesMask ? withMaskSwitch(stub, plain, unit.graph.object.machine) : plain;
    return synchronisation?.stubs.has(stub) ? withStubPoint(stub, definition) : definition;
  };
  return appendHarnessCode(unit, options.isMeasured ? text : instrumentSource(plan, unit, text), [
    readPackageFile('runtime/harness.h').replace(/\/\*[^]*?\*\//g, ''),
    enumTypedefs(),
    ...(unit.hasExceptions ? [exceptions] : []),
    ...inlineDefinitions(unit),
    ...globalsNeedingStorage(plan, unit).map(({ type }, index) =>
      guardedStorageCode(plan.commonTypes.ownType(type, unit), index),
    ),
    ...(options.stubs ? [options.stubs.prelude] : []),
    ...containerHelpers(plan.stubs),
    ...stubsOf(plan, unit).map(defineStub),
    ...vtableCode(plan, unit),
    ...variants.map(([variant, index]) => entryCode(variant, index, qualifier, true)),
    ...variants.map(([variant, index]) => callerCode(plan, variant, index, options.checksAssumptions === true)),
  ]);
}

/**
 * Returns the symbol renaming that binds the user's undefined symbols to their stubs and storage. It also adds `prefix`
 * to everything that the object defines, which avoids clashes with libraries and with other copies of the object.
 * Library symbols map to undefined, and keep their names.
 */
export function harnessSymbolRenamer(
  plan: HarnessPlan,
  unit: TranslationUnit,
  prefix: string,
): (symbol: ElfSymbol) => string | undefined {
  const vtables = [...(plan.vtables.get(unit.graph)?.external.keys() ?? [])];
  const replacements = new Map([
    ...plan.globals.flatMap(({ key, otherSymbol }) => (otherSymbol ? [[otherSymbol, key] as const] : [])),
    ...vtables.map((symbol) => [externalVtableName(symbol), symbol] as const),
    ...stubsOf(plan, unit).map((stub) => [stubFunctionName(stub), stub.symbol] as const),
    ...globalsNeedingStorage(plan, unit).map((global, index) => [storageName(index), global.key] as const),
  ]);
  return ({ name, isDefined }) => {
    if (isDefined)
      return name.startsWith('.L') || name.startsWith('$') ? undefined : prefix + (replacements.get(name) ?? name);
    return plan.undefinedSymbols.get(unit)?.has(name) || vtables.includes(name) ? prefix + name : undefined;
  };
}
