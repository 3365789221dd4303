import {
  hasQualifier,
  pointeeOf,
  sameLayout,
  unqualified,
  VOID,
  type CType,
  type FunctionType,
} from '../../c/c-types.js';
import { formatDeclaration, type Language } from '../../c/type-names.js';
import type { Variant } from '../../execution/harness/unit.js';
import { takesArgumentsOf } from '../../execution/harness/versions/common-signature.js';
import type { FunctionDeclaration } from '../../object/dwarf/declarations.js';
import { CassayError } from '../../support/errors.js';
import { unique } from '../../support/text.js';

/** The type as the source spells it, without the implicit `this`. */
export function writtenType({ type, isMethod }: FunctionDeclaration): FunctionType {
  return { ...type, parameters: type.parameters.slice(isMethod ? 1 : 0) };
}

export function signatureText(declaration: FunctionDeclaration, language: Language): string {
  return formatDeclaration(writtenType(declaration), declaration.name, language).replaceAll('__restrict', 'restrict');
}

export function isConstMethod({ isMethod, type }: FunctionDeclaration): boolean {
  return isMethod && hasQualifier(pointeeOf(type.parameters[0]?.type ?? VOID) ?? VOID, 'const');
}

/** The name with its parameter types, which is how one overload is named. */
export function overloadName(declaration: FunctionDeclaration): string {
  const spell = (type: CType): string => formatDeclaration(unqualified(type), '', 'c++');
  const types = writtenType(declaration).parameters.map(({ type }) => spell(type));
  return `${declaration.name}(${types.join(', ')})${isConstMethod(declaration) ? ' const' : ''}`;
}

export function shareSignature(a: FunctionDeclaration, b: FunctionDeclaration): boolean {
  return sameLayout(a.type, b.type);
}

function signatureTable(variants: readonly Variant[]): string[] {
  const parts = variants.map(({ declaration: { type } }) => [
    type.returns,
    ...type.parameters.map((each) => each.type),
  ]);
  const rowCount = Math.max(...parts.map((types) => types.length));
  const rows = Array.from({ length: rowCount }, (_, row) => {
    const types = parts.map((each) => each[row]);
    const texts = types.map((type, column) =>
      type ? formatDeclaration(type, '', (variants[column] as Variant).unit.compileOptions.language) : '(none)',
    );
    const isSame = types.every((type) => type && types[0] && sameLayout(type, types[0] as CType));
    const difference = new Set(texts).size === 1 ? '<- laid out differently' : '<- differs';
    const mark = isSame ? '' : difference;
    return [row === 0 ? 'returns' : `parameter ${row}`, ...texts, mark];
  });
  const table = [['', ...variants.map((variant) => variant.label), ''], ...rows];
  const widthOf = (column: number): number => Math.max(...table.map((row) => row[column]?.length ?? 0));
  return table.map((row) => `  ${row.map((cell, column) => cell.padEnd(widthOf(column))).join('   ')}`.trimEnd());
}

/** Throws unless the same inputs fit all variants. Versions of one function in different files may differ a little in their types. `advice` replaces the default hint in the message. */
export function requireOneSignature(variants: readonly Variant[], advice?: string): void {
  const [baseline] = variants as [Variant];
  if (variants.every((variant) => shareSignature(baseline.declaration, variant.declaration))) return;
  const areVersions = !advice && unique(variants.map(({ unit }) => unit)).length === variants.length;
  const isCallable = ({ declaration }: Variant): boolean =>
    declaration.name === baseline.declaration.name && takesArgumentsOf(baseline.declaration.type, declaration.type);
  // The functions of an API come here with edited declarations, and nothing converts their arguments.
  const isUnedited = ({ unit, declaration }: Variant): boolean =>
    unit.declarations.functions.get(declaration.symbol) === declaration;
  if (areVersions && variants.every(isUnedited) && variants.every(isCallable)) return;
  const fix = advice ?? 'Give them one signature, or compare small wrappers that have one.';
  throw new CassayError('signature', ['The signatures do not match:', ...signatureTable(variants), fix].join('\n'));
}
