import { bare, sizeOf, type CType, type EnumType, type RecordType } from '../../binary/c-types.js';
import { Declarations } from '../../binary/dwarf/declarations.js';
import { Elf } from '../../binary/elf.js';
import { FLOAT_MACROS, type Unit } from '../../harness/unit.js';
import { Unsupported } from '../../system/errors.js';
import type { Workspace } from '../../system/workspace.js';
import { compile, firstError, inspectionFlags, type Recipe } from '../../toolchain/build.js';
import type { World } from '../execution/run.js';

/** Each type that is built in, with the words that show it to be in use. */
const BASIC_TYPES: { name: string; spelling?: string; use?: RegExp }[] = [
  ...['char', 'short', 'int', 'long', 'long long', 'void *'].map((name) => ({ name })),
  { name: 'size_t', spelling: '__typeof__(sizeof 0)' },
  { name: 'a wide character', spelling: "__typeof__(L'a')", use: /^(wchar_t$|L["'])/ },
  { name: 'a constant such as 1.0', spelling: '__typeof__(1.0)', use: /^(\d*\.\d|\d+[.eE])/ },
  { name: 'double', use: /^double$/ },
  { name: 'long double', use: /^double$/ },
];
/** gcc honours these, and clang passes over them. */
const GCC_ONLY = /^(__)?(scalar_storage_order|progmem)$|^".*(wrapv|fast-math|Ofast|unsafe-math).*"$/;
const LOOSE_FLOATS =
  /^-(Ofast|f(fast-math|unsafe-math|finite-math|associative-math|reciprocal-math|no-signed-zeros|fp-model=fast))/;

function basicProbes(): string {
  const probe = ({ name, spelling = name }: (typeof BASIC_TYPES)[number], index: number): string =>
    `struct cassay_basic_${index} { char before; ${spelling} value; } cassay_basic_${index};`;
  return `\n${BASIC_TYPES.map(probe).join('\n')}\n`;
}

function outline(type: CType): string {
  const plain = bare(type);
  return `${sizeOf(type)}${'signed' in plain && plain.signed ? 's' : ''}`;
}

/** All of a type that the meaning of code can depend on. */
function layoutOf(type: RecordType | EnumType): string {
  if (type.kind === 'enum') return outline(type);
  return JSON.stringify([type.size, type.members.map(({ offset, bits, type }) => [offset, bits, outline(type)])]);
}

/** Compilers place a declaration in different ways, so a type is known by its names alone. */
function identityOf(type: RecordType | EnumType): string {
  const parts = type.kind === 'enum' ? type.enumerators : type.members;
  return [type.name, ...parts.map(({ name }) => name)].join();
}

function nameOf(type: RecordType | EnumType): string {
  const basic = BASIC_TYPES[Number(/^cassay_basic_(\d+)$/.exec(type.name ?? '')?.[1])];
  const keyword = type.kind === 'enum' ? 'enum' : type.keyword;
  return (
    basic?.name ?? (type.name ? `${keyword} ${type.name}` : `the ${keyword} with ${identityOf(type).split(',')[1]}`)
  );
}

async function typesIn(workspace: Workspace, recipe: Recipe, text: string, flags: string[]): Promise<Declarations> {
  const product = await compile(workspace, recipe, text, [...inspectionFlags(recipe.compiler), ...flags]);
  if (!product.ok) throw new Unsupported(`the types cannot be checked (${firstError(product.messages)})`);
  return new Declarations(new Elf(product.bytes), recipe.language);
}

/** In C, gcc computes with such a bit-field in just its own width. */
function hasWideBitField(type: RecordType | EnumType, intWidth: number): boolean {
  if (type.kind === 'enum') return false;
  return type.members.some(({ bits, type }) => bits && bits.width > intWidth && bits.width < 8 * sizeOf(type));
}

/** Throws `Unsupported` where clang would read the text as another program than the user's compiler does. */
export async function checkAgreement(workspace: Workspace, unit: Unit, clang: Recipe, text: string): Promise<void> {
  const { compiler, language } = unit.recipe;
  if (clang.compiler === compiler) return;
  const { tokens } = unit.text;
  const special = tokens.find((token) => GCC_ONLY.test(token.text));
  if (special) throw new Unsupported(`clang does not honour ${special.text}`);
  const [basics, theirs] = await Promise.all([
    typesIn(workspace, unit.recipe, basicProbes(), []),
    typesIn(workspace, clang, text + basicProbes(), ['-O0', '-Wno-everything', '-fno-eliminate-unused-debug-types']),
  ]);
  const layouts = new Map<string, string[]>();
  for (const type of theirs.definedTypes())
    layouts.set(identityOf(type), [...(layouts.get(identityOf(type)) ?? []), layoutOf(type)]);
  const isUsed = (type: RecordType | EnumType): boolean => {
    const { use } = BASIC_TYPES.find(({ name }) => name === nameOf(type)) ?? {};
    return !use || tokens.some((token) => use.test(token.text));
  };
  const ours = [...basics.definedTypes().filter(isUsed), ...unit.declarations.definedTypes()];
  const odd = ours.find((type) => layouts.get(identityOf(type))?.includes(layoutOf(type)) === false);
  if (odd)
    throw new Unsupported(`clang and ${compiler.command} disagree on the size, sign or layout of ${nameOf(odd)}`);
  const int = basics.definedTypes().find((type) => nameOf(type) === 'int') as RecordType;
  const intWidth = 8 * sizeOf(int.members[1]?.type ?? int);
  const wide = language === 'c' && compiler.family === 'gcc' && ours.find((type) => hasWideBitField(type, intWidth));
  if (wide) throw new Unsupported(`clang and gcc compute differently with the wide bit-fields of ${nameOf(wide)}`);
}

/** Where the user's build need not round as the source says. */
export function floatDoubtsOf(units: readonly Unit[]): World['floatDoubts'] {
  const valueOf = ({ expansions }: Unit, macro: string): number => Number(expansions.get(macro)) || 0;
  const loose = units.flatMap(({ recipe }) => recipe.flags).find((flag) => LOOSE_FLOATS.test(flag));
  const hasExcess = units.some((unit) => ![0, 16].includes(valueOf(unit, FLOAT_MACROS.precision)));
  const mayFuse = (unit: Unit): boolean =>
    FLOAT_MACROS.fusing.some((macro) => valueOf(unit, macro) > 0) && !unit.recipe.flags.includes('-ffp-contract=off');
  const excess = hasExcess ? 'floats are computed with excess precision here' : undefined;
  return {
    always: loose ? `${loose} lets the compiler change what floats compute` : excess,
    whenFused: units.some(mayFuse)
      ? 'the compiler may fuse a product and a sum into one rounding; -ffp-contract=off forbids that'
      : undefined,
  };
}
