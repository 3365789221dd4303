import { pointeeOf, sizeOf, underlyingTypeOf, VOID, type CType } from '../../../c/c-types.js';
import { insertAtStartOfStub, stubFunctionName } from '../stub-code.js';
import { STUB_RETURN_COUNT, type Stub } from '../stubs.js';
import type { TranslationUnit } from '../unit.js';
import { DESTRUCTOR_PREFIX } from './vtables.js';

function hasData(type: CType): boolean {
  const plain = underlyingTypeOf(type);
  return plain.kind !== 'record' || plain.members.some((member) => hasData(member.type));
}

/** The class that a symbol constructs, if it does. An empty one does not count, since it may share its byte. */
export function constructedClassOf({ declarations }: TranslationUnit, symbol: string): CType | undefined {
  const declaration = declarations.functions.get(symbol);
  const owner = declaration?.role === 'constructor' && pointeeOf(declaration.type.parameters[0]?.type ?? VOID);
  return owner && hasData(owner) ? owner : undefined;
}

/** Makes the stub of a constructor fill its whole object from a pool, pointers included. */
export function withConstructedObject(units: readonly TranslationUnit[], stub: Stub): Stub {
  const element = units.map((unit) => constructedClassOf(unit, stub.symbol)).find(Boolean);
  if (!element) return stub;
  const outputs = { symbol: `cassay_outputs_${stub.id}_0`, element, count: STUB_RETURN_COUNT };
  return { ...stub, pointees: stub.pointees.with(0, { element, isString: false, outputs }) };
}

/**
 * Adapts the definition of a stub to a constructor or destructor. What an object held before it was constructed must not
 * be recorded. On ARM both return `this`, and callers rely on that.
 */
export function asStructor(unit: TranslationUnit, stub: Stub, definition: string): string {
  const { role } = unit.declarations.functions.get(stub.symbol) ?? {};
  if (!role && !stub.symbol.startsWith(DESTRUCTOR_PREFIX)) return definition;
  const name = stubFunctionName(stub);
  const returning = definition.replace(`void ${name}(`, `void *${name}(`).replace(/\}$/, 'return cassay_0; }');
  const owner = constructedClassOf(unit, stub.symbol);
  return owner ? insertAtStartOfStub(stub, returning, `__builtin_memset(cassay_0, 0, ${sizeOf(owner)});`) : returning;
}
