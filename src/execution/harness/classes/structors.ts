import { pointeeOf, underlyingTypeOf, unqualified, VOID, type CType, type FunctionType } from '../../../c/c-types.js';
import { formatDeclaration } from '../../../c/type-names.js';
import { fullDemangler } from '../../../object/demangle.js';
import type { TranslationUnit } from '../unit.js';

/** Matches the demangled name of a constructor or destructor: its class, the last name of that, a `~`, its parameters. */
const STRUCTOR = /^((?:.*::)?(\w+)(?:<.*>)?)::(~?)\2\((.*)\)$/;

function withoutTypedefs(type: CType): CType {
  if (type.kind === 'alias') return withoutTypedefs(type.type);
  if (type.kind === 'qualified') return { ...type, type: withoutTypedefs(type.type) };
  if (type.kind === 'pointer') return { ...type, target: withoutTypedefs(type.target) };
  if (type.kind !== 'function') return type;
  const parameters = type.parameters.map((each) => ({ type: withoutTypedefs(each.type) }));
  return { ...type, parameters, returns: withoutTypedefs(type.returns) };
}

/** A spelling in which the demangler and the debug information agree, though they put `const` in different places. */
function normalise(text: string): string {
  const parts = text.replace(/(?<=\d)[ul]+\b/gi, '').split(',');
  return parts.map((part) => (part.match(/\w+|[*&]/g) ?? []).sort().join(' ')).join();
}

function spellingOf({ parameters: [self, ...parameters] }: FunctionType): string {
  const owner = underlyingTypeOf(pointeeOf(self?.type ?? VOID) ?? VOID);
  const types = [owner, ...parameters.map(({ type }) => unqualified(withoutTypedefs(type)))];
  return normalise(types.map((type) => formatDeclaration(type, '', 'c++')).join());
}

/**
 * Declares the constructors and destructors that a unit calls and does not define. Each has several symbols, none of
 * which its debug information gives, so they are matched by their demangled names.
 */
export async function declareExternalStructors({ graph, declarations }: TranslationUnit): Promise<void> {
  const symbols = graph.object.symbols
    .filter(
      ({ name, isDefined }) => !isDefined && /^_ZN.*[CD][012][EI]/.test(name) && !declarations.functions.has(name),
    )
    .map(({ name }) => name);
  const demangle = await fullDemangler(symbols);
  for (const symbol of symbols) {
    const [, owner, className, tilde, parameters] = STRUCTOR.exec(demangle(symbol)) ?? [];
    if (!className) continue;
    const role = tilde ? 'destructor' : 'constructor';
    const overloads = declarations.structorsOf(className, role);
    const wanted = normalise(parameters ? `${owner},${parameters}` : `${owner}`);
    const type = overloads.length === 1 ? overloads[0] : overloads.find((each) => spellingOf(each) === wanted);
    if (!type) continue;
    declarations.functions.set(symbol, {
      name: `${owner}::${tilde}${className}`,
      symbol,
      type,
      role,
      file: '',
      line: 0,
      isMethod: true,
      isDefined: false,
      isStatic: false,
      isVirtual: false,
      isArtificial: false,
      isNoReturn: false,
    });
  }
}
