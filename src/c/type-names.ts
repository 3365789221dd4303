import type { CType, FunctionType } from './c-types.js';

export type Language = 'c' | 'c++';

function joinDeclarator(specifier: string, declarator: string): string {
  return declarator === '' || declarator.startsWith('[') ? `${specifier}${declarator}` : `${specifier} ${declarator}`;
}

function formatParameters(type: FunctionType, language: Language): string {
  const parameters = type.parameters.map((parameter) =>
    formatDeclaration(parameter.type, parameter.name ?? '', language),
  );
  if (type.isVariadic) parameters.push('...');
  return parameters.join(', ') || (language === 'c' && type.hasPrototype ? 'void' : '');
}

function isDirectPointer(type: CType): boolean {
  return type.kind === 'qualified' ? isDirectPointer(type.type) : type.kind === 'pointer';
}

/** Formats a declaration, such as `const char *names[4]`. With an empty declarator it gives the type's name. */
export function formatDeclaration(type: CType, declarator: string, language: Language): string {
  const parenthesized = /^[*&]/.test(declarator) ? `(${declarator})` : declarator;
  switch (type.kind) {
    case 'void':
      return joinDeclarator('void', declarator);
    case 'pointer':
      return formatDeclaration(type.target, `${type.sigil}${declarator}`, language);
    case 'function':
      return formatDeclaration(type.returns, `${parenthesized}(${formatParameters(type, language)})`, language);
    case 'array':
      if (type.spelling) return joinDeclarator(type.spelling, declarator);
      return formatDeclaration(type.element, `${parenthesized}[${type.count ?? ''}]`, language);
    case 'qualified': {
      // Old releases of gcc describe a reference as `const`, which C++ does not let one write.
      if (type.qualifier === 'const' && type.type.kind === 'pointer' && type.type.sigil !== '*')
        return formatDeclaration(type.type, declarator, language);
      const word = type.qualifier === 'restrict' ? '__restrict' : type.qualifier;
      if (isDirectPointer(type.type)) return formatDeclaration(type.type, joinDeclarator(word, declarator), language);
      const inner = formatDeclaration(type.type, declarator, language);
      // gcc qualifies both an array and its elements.
      return inner.startsWith(`${word} `) ? inner : `${word} ${inner}`;
    }
    case 'enum':
    case 'record': {
      const keyword = type.kind === 'enum' ? 'enum' : type.keyword;
      if (!type.name) return joinDeclarator(`${keyword} {...}`, declarator);
      return joinDeclarator(language === 'c' ? `${keyword} ${type.name}` : type.name, declarator);
    }
    default:
      return joinDeclarator(type.name, declarator);
  }
}

/** The last part of a C++ name, as the source spells it: `push` for `Queue<int, 8>::push<char>`. */
export function unqualifiedName(name: string): string {
  const [operator] = /\boperator\b.*/s.exec(name) ?? [];
  if (operator) return operator;
  let plain = name;
  while (/<[^<>]*>/.test(plain)) plain = plain.replace(/<[^<>]*>/g, '');
  return plain.replace(/.*::/s, '');
}
