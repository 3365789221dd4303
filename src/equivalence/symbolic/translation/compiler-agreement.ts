/*
 * A proof is about clang's IR, but the user may build with another compiler or other flags. These checks refuse the
 * known cases in which the IR would not describe that build: types with another size, sign or layout, extensions that
 * clang ignores, undefined behaviour that the IR does not show, and floats that are rounded differently. They are a
 * list of known differences, not a proof that the two compilers agree.
 */

import { compile, firstError, inspectionFlags } from '../../../build/toolchain/build.js';
import type { Compiler } from '../../../build/toolchain/compiler.js';
import { UNSAFE_MATH_FLAG } from '../../../build/toolchain/flag-classes.js';
import { standardVersion } from '../../../build/toolchain/standard.js';
import {
  hasQualifier,
  sizeOf,
  underlyingTypeOf,
  type EnumType,
  type Member,
  type RecordType,
} from '../../../c/c-types.js';
import { Preprocessed } from '../../../c/text/tokens.js';
import { disablesSanitizer } from '../../../execution/harness/checked.js';
import { mentionsToken, type HarnessPlan } from '../../../execution/harness/plan.js';
import { FLOAT_MACROS, type TranslationUnit, type Variant } from '../../../execution/harness/unit.js';
import { Declarations } from '../../../object/dwarf/declarations.js';
import { Elf } from '../../../object/elf.js';
import { Unsupported } from '../../../support/errors.js';
import type { Workspace } from '../../../support/workspace.js';
import type { SymbolicEnvironment } from '../execution/symbolic-run.js';
import type { TypeLayout } from '../ir/debug-types.js';

/** The built-in types to compare. A type with `use` is compared only if some token of the source matches that. */
const BASIC_TYPES: { name: string; spelling?: string; use?: RegExp }[] = [
  ...['char', 'short', 'int', 'long', 'long long', 'void *'].map((name) => ({ name })),
  { name: 'size_t', spelling: '__typeof__(sizeof 0)' },
  { name: 'a wide character', spelling: "__typeof__(L'a')", use: /^(wchar_t$|L["'])/ },
  { name: 'a constant such as 1.0', spelling: '__typeof__(1.0)', use: /^(\d*\.\d|\d+[.eE])/ },
  { name: 'double', use: /^double$/ },
  { name: 'long double', use: /^double$/ },
];
/** gcc honours these, and clang ignores them. */
const GCC_ONLY = /^(__)?(scalar_storage_order|progmem)$|^".*(wrapv|fast-math|Ofast|unsafe-math).*"$/;
const UNCHECKED_PROMISES = ['assume', 'align_value', 'nonnull_if_nonzero'];
/** Matches tokens that end inside a list of attributes, at the place of a name. */
const OPEN_ATTRIBUTE = /(__attribute(__)?\(\(|\[\[)([^;{}]*(,|::))?$/;
const MAX_ATTRIBUTE_TOKENS = 32;
const C17 = 201710;
/** The first releases that deduce a type for `auto` in C. */
const MIN_AUTO_VERSION = { gcc: 13, clang: 18 };
const RESTRICT = /^(__)?restrict(__)?$/;
/** Matches the string of a `target` attribute or pragma that may enable fused multiply-add. */
const MAY_ENABLE_FMA = /^".*\b(fma4?|avx512\w*|arch=|fpu=).*"$/;

export function basicTypeProbes(): string {
  const probe = ({ name, spelling = name }: (typeof BASIC_TYPES)[number], index: number): string =>
    `struct cassay_basic_${index} { char before; ${spelling} value; } cassay_basic_${index};`;
  return `\n${BASIC_TYPES.map(probe).join('\n')}\n`;
}

function partOf({ type, offset, bits }: Omit<Member, 'name'>): TypeLayout['parts'][number] {
  const plain = underlyingTypeOf(type);
  const isInteger = 'signed' in plain;
  const width = bits?.width ?? (isInteger ? 8 * plain.size : 0);
  return { bitOffset: 8 * offset + (bits?.shift ?? 0), bits: width, isSigned: isInteger && plain.signed };
}

function typeLayoutOf(type: RecordType | EnumType): TypeLayout {
  const name = type.name?.replace(/^[^<]*::/, '') ?? '';
  const names = (type.kind === 'enum' ? type.enumerators : type.members).map((each) => each.name);
  return {
    name,
    names,
    bytes: type.size,
    parts: (type.kind === 'enum' ? [{ type, offset: 0 }] : type.members).map(partOf),
  };
}

/** Compilers locate a declaration differently, so a type is identified only by its name and its members' names. */
const identityKey = ({ name, names }: TypeLayout): string => [name, ...names].join();
const layoutKey = ({ bytes, parts }: TypeLayout): string => JSON.stringify([bytes, parts]);

function basicTypeOf({ name }: RecordType | EnumType): (typeof BASIC_TYPES)[number] | undefined {
  return BASIC_TYPES[Number(/^cassay_basic_(\d+)$/.exec(name ?? '')?.[1])];
}

function nameOf(type: RecordType | EnumType): string {
  const keyword = type.kind === 'enum' ? 'enum' : type.keyword;
  const named = type.name ? `${keyword} ${type.name}` : `the ${keyword} with ${typeLayoutOf(type).names[0]}`;
  return basicTypeOf(type)?.name ?? named;
}

/** Whether a bit-field is wider than `int` but narrower than its type. In C, gcc computes with it in its own width. */
function hasWideBitField(type: RecordType | EnumType, intWidth: number): boolean {
  if (type.kind === 'enum') return false;
  return type.members.some(({ bits, type }) => bits && bits.width > intWidth && bits.width < 8 * sizeOf(type));
}

/** How the user's compiler lays the basic types out. */
export async function probeBasicTypes(
  workspace: Workspace,
  { compileOptions }: TranslationUnit,
): Promise<RecordType[]> {
  const product = await compile(workspace, compileOptions, basicTypeProbes(), inspectionFlags(compileOptions.compiler));
  if (!product.ok) throw new Unsupported(`the types cannot be checked (${firstError(product.messages)})`);
  return new Declarations(new Elf(product.bytes), compileOptions.language).definedTypes() as RecordType[];
}

/** Throws `Unsupported` if clang and the user's compiler give the source different meanings. */
export function checkCompilersAgree(
  unit: TranslationUnit,
  basics: readonly RecordType[],
  clangLayouts: readonly TypeLayout[],
): void {
  const { compiler, language } = unit.compileOptions;
  const { tokens } = unit.text;
  const gccOnly = tokens.find((token) => GCC_ONLY.test(token.text));
  const ignored = gccOnly?.text ?? unit.compileOptions.flags.find((flag) => /^-f(wide-)?exec-charset/.test(flag));
  if (ignored) throw new Unsupported(`clang does not honour ${ignored}`);
  const layouts = new Map(clangLayouts.map((type) => [identityKey(type), new Set<string>()]));
  for (const type of clangLayouts) layouts.get(identityKey(type))?.add(layoutKey(type));
  const isUsed = (type: RecordType): boolean => tokens.some(({ text }) => basicTypeOf(type)?.use?.test(text) ?? true);
  const ours = [...basics.filter(isUsed), ...unit.declarations.definedTypes()];
  const mismatched = ours.find(
    (type) => layouts.get(identityKey(typeLayoutOf(type)))?.has(layoutKey(typeLayoutOf(type))) === false,
  );
  if (mismatched)
    throw new Unsupported(
      `clang and ${compiler.command} disagree on the size, sign or layout of ${nameOf(mismatched)}`,
    );
  const int = basics.find((type) => nameOf(type) === 'int')?.members[1] as Member;
  const isWide = (type: RecordType | EnumType): boolean => hasWideBitField(type, 8 * sizeOf(int.type));
  const wide = language === 'c' && compiler.family === 'gcc' && ours.find(isWide);
  if (wide) throw new Unsupported(`clang and gcc compute differently with the wide bit-fields of ${nameOf(wide)}`);
}

/** In C23, `auto x = 1.5` deduces a type. Compilers that know only a draft of it take `x` for an `int`. */
export function checkAutoAgrees({ compileOptions, expansions, text }: TranslationUnit, clang: Compiler): void {
  const { compiler, language } = compileOptions;
  if (language !== 'c' || standardVersion(language, expansions) <= C17 || !text.userMentions('auto')) return;
  const deduces = ({ family, majorVersion }: Compiler): boolean => majorVersion >= MIN_AUTO_VERSION[family];
  if (deduces(compiler) !== deduces(clang))
    throw new Unsupported(`${clang.command} and ${compiler.command} disagree on what auto means in C23`);
}

/** The name of an attribute in the user's code that makes a promise which clang ignores or does not check. */
function findUncheckedPromise(text: Preprocessed): string | undefined {
  const { tokens } = text;
  const isInAttribute = (index: number): boolean => {
    const before = tokens.slice(Math.max(0, index - MAX_ATTRIBUTE_TOKENS), index).map((token) => token.text);
    return OPEN_ATTRIBUTE.test(before.join(''));
  };
  return UNCHECKED_PROMISES.find((name) =>
    [name, `__${name}__`].some((word) => text.userMentions(word) && text.indicesOf(word).some(isInAttribute)),
  );
}

/** Throws `Unsupported` if the candidate could have undefined behaviour that its IR does not show. */
export function checkUbIsVisible({ variants }: HarnessPlan, candidate: number): void {
  const variant = variants[candidate] as Variant;
  const { text, declarations } = variant.unit;
  if (disablesSanitizer(variant.unit))
    throw new Unsupported('an attribute turns the checks for undefined behaviour off');
  const promise = findUncheckedPromise(text);
  if (promise) throw new Unsupported(`what the attribute ${promise} promises is not modelled`);
  const isOwn = (type: RecordType): boolean => type.members.every(({ name }) => text.userMentions(name));
  const hasRestrictMember = (type: RecordType | EnumType): boolean =>
    type.kind !== 'enum' && type.members.some((member) => hasQualifier(member.type, 'restrict')) && isOwn(type);
  if (mentionsToken([variant], RESTRICT) || declarations.definedTypes().some(hasRestrictMember))
    throw new Unsupported('restrict on a local or a member is not modelled');
}

/** Finds the reasons why the user's build may round floats differently from what the source says. */
export function findFloatHazards(units: readonly TranslationUnit[]): SymbolicEnvironment['floatHazards'] {
  const valueOf = ({ expansions }: TranslationUnit, macro: string): number => Number(expansions.get(macro)) || 0;
  const fastMathFlag = units
    .flatMap(({ compileOptions }) => compileOptions.flags)
    .find((flag) => UNSAFE_MATH_FLAG.test(flag));
  const hasExcess = units.some((unit) => ![0, 16].includes(valueOf(unit, FLOAT_MACROS.precision)));
  const mayFuse = (unit: TranslationUnit): boolean =>
    (FLOAT_MACROS.fma.some((macro) => valueOf(unit, macro) > 0) ||
      unit.text.tokens.some(({ text }) => MAY_ENABLE_FMA.test(text))) &&
    !unit.compileOptions.flags.includes('-ffp-contract=off');
  const excess = hasExcess ? 'floats are computed with excess precision here' : undefined;
  return {
    always: fastMathFlag ? `${fastMathFlag} lets the compiler change what floats compute` : excess,
    whenFused: units.some(mayFuse)
      ? 'the compiler may fuse a product and a sum into one rounding; -ffp-contract=off forbids that'
      : undefined,
  };
}
