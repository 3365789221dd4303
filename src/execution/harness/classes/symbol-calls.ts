/*
 * C++ gives no plain pointer to a constructor, a destructor, a virtual method or a friend that is defined in its class,
 * and it would copy a class that is passed by value. The harness calls such a function by its symbol instead, through a
 * declaration with an `asm` label. An inline function has no code until it is used, so a "keeper" calls it too. Keepers
 * are never run, and are not optimised, so that nothing is inlined into them.
 */

import { isPassedByAddress, pointeeOf, unqualified, VOID, type CType, type FunctionType } from '../../../c/c-types.js';
import { formatDeclaration } from '../../../c/type-names.js';
import type { FunctionDeclaration } from '../../../object/dwarf/declarations.js';
import { declareAbiCompatible } from '../stub-code.js';
import type { TranslationUnit } from '../unit.js';

const KEEPER_ATTRIBUTES = {
  gcc: '__attribute__((used, noinline, optimize("O0")))',
  clang: '__attribute__((used, noinline, optnone))',
};

export function lacksPlainAddress({ role, isVirtual, isMethod, name }: FunctionDeclaration): boolean {
  return role !== undefined || isVirtual || (!isMethod && /\boperator\W/.test(name) && !/\b(new|delete)\b/.test(name));
}

export function isCalledBySymbol(declaration: FunctionDeclaration): boolean {
  return lacksPlainAddress(declaration) || declaration.type.parameters.some(({ type }) => isPassedByAddress(type));
}

/** An expression of a type, for code that never runs. It needs no constructor. */
function anyValueOf(type: CType): string {
  const maker: FunctionType = {
    kind: 'function',
    returns: type,
    parameters: [],
    isVariadic: false,
    hasPrototype: true,
  };
  return `((${formatDeclaration(maker, '*', 'c++')})cassay_any)()`;
}

/** An abstract class can be constructed only as the base of another. */
function constructorKeeper(keeper: string, attributes: string, owner: string, values: string): string {
  return `template <class T, bool = __is_abstract(T)> struct ${keeper} {
  ${attributes} static void keep(char *cassay_any) { ::new (cassay_here, cassay_any) T(${values}); }
};
template <class T> struct ${keeper}<T, true> : T { ${attributes} ${keeper}(char *cassay_any) : T(${values}) {} };
template struct ${keeper}<${owner} >;`;
}

export function keeperCode(unit: TranslationUnit, declaration: FunctionDeclaration, keeper: string): string {
  const { name, type, role, isMethod } = declaration;
  const attributes = KEEPER_ATTRIBUTES[unit.compileOptions.compiler.family];
  const values = type.parameters.map((parameter) => anyValueOf(parameter.type));
  const self = isMethod ? values.shift() : undefined;
  if (role === 'constructor') {
    const owner = formatDeclaration(unqualified(pointeeOf(type.parameters[0]?.type ?? VOID) ?? VOID), '', 'c++');
    return `extern "C++" {\n${constructorKeeper(keeper, attributes, owner, values.join(', '))}\n}`;
  }
  // Only a name without its namespace finds a friend that is defined in its class.
  const callee = self ? `${self}->${name}` : name.replace(/^.*::(?=operator)/, '');
  return `${attributes} void ${keeper}(char *cassay_any) { ${callee}(${role ? '' : values.join(', ')}); }`;
}

/** Declares `name` as a plain function that stands for the symbol of a declaration. */
export function symbolDeclaration({ type, symbol }: FunctionDeclaration, name: string): string {
  const parameters = type.parameters.map((each) =>
    isPassedByAddress(each.type) ? 'void *' : declareAbiCompatible(each.type, '', 'c++'),
  );
  const head = declareAbiCompatible(type.returns, `${name}(${parameters.join(', ')})`, 'c++');
  return `${head} __asm__("${symbol}");`;
}
