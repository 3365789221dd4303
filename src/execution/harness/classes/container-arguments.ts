/*
 * A stub records the bytes of a `std::string` or `std::vector` that it is handed, but the elements lie elsewhere, and may
 * have changed or gone when the call ends. So the stub also records a text for them: the start of a string, and an
 * FNV-1a hash of all the elements.
 */

import { pointeeOf, sizeOf, underlyingTypeOf, VOID, type CType } from '../../../c/c-types.js';
import { containerOf, type Container } from '../../../c/library-classes.js';
import type { Stub } from '../stubs.js';
import { isFloating, isIntegral } from '../versions/scalar-types.js';

const CHARACTERS_SHOWN = 40;
const MAX_CONTAINERS = 4;

const HELPERS = `static unsigned cassay_hash_of(const char *cassay_at, const char *cassay_end) {
  unsigned cassay_hash = 2166136261u;
  while (cassay_at < cassay_end) cassay_hash = (cassay_hash ^ (unsigned char)*cassay_at++) * 16777619u;
  return cassay_hash;
}
static void cassay_describe(const char *cassay_text, ...) {
  __builtin_va_list cassay_rest;
  __builtin_va_start(cassay_rest, cassay_text);
  cassay_format(cassay_text, cassay_rest);
  __builtin_va_end(cassay_rest);
}`;

/** Only numbers can be hashed, since other elements may hold padding or addresses. */
function hashableContainer(type: CType): Container | undefined {
  const plain = underlyingTypeOf(type);
  const container = plain.kind === 'record' ? containerOf(plain) : undefined;
  const isHashable = (element: CType): boolean => isIntegral(element) || (isFloating(element) && sizeOf(element) <= 8);
  return container && isHashable(container.element) ? container : undefined;
}

/** The parameters that refer to containers. There are none if the stub's text has another use, or cannot hold them all. */
function describedParameters(stub: Stub): { name: string; container: Container }[] {
  const found = stub.type.parameters.flatMap(({ type }, index) => {
    const container = hashableContainer(pointeeOf(type) ?? VOID);
    return container ? { name: `cassay_${index}`, container } : [];
  });
  return stub.hasFormat || stub.purity || found.length > MAX_CONTAINERS ? [] : found;
}

/** Whether every stub that is handed a container of this type records its elements. */
export function areElementsRecorded(stubs: readonly Stub[], type: CType): boolean {
  const takesContainer = (stub: Stub): boolean =>
    stub.type.parameters.some((each) => hashableContainer(pointeeOf(each.type) ?? VOID));
  return (
    hashableContainer(type) !== undefined &&
    stubs.filter(takesContainer).every((stub) => describedParameters(stub).length > 0)
  );
}

export function containerHelpers(stubs: readonly Stub[]): string[] {
  return stubs.some((stub) => describedParameters(stub).length > 0) ? [HELPERS] : [];
}

export function withElementsRecorded(stub: Stub, definition: string): string {
  const parts = describedParameters(stub).map(({ name, container }) => {
    const word = (index: number): string => `(${name} ? ((const char **)${name})[${index}] : 0)`;
    if (container.kind === 'vector') return { format: '#%08x', values: [`cassay_hash_of(${word(0)}, ${word(1)})`] };
    const length = `(cassay_size)${word(1)}`;
    const shown = `(int)(${length} < ${CHARACTERS_SHOWN} ? ${length} : ${CHARACTERS_SHOWN})`;
    return { format: '%.*s #%08x', values: [shown, word(0), `cassay_hash_of(${word(0)}, ${word(0)} + ${length})`] };
  });
  if (parts.length === 0) return definition;
  const list = [`"${parts.map(({ format }) => format).join(', ')}"`, ...parts.flatMap(({ values }) => values)];
  return definition.replace(`cassay_event(${stub.id});`, `$& cassay_describe(${list.join(', ')});`);
}
