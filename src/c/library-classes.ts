import { pointeeOf, underlyingTypeOf, type CType, type Member, type RecordType } from './c-types.js';

/** A `std::string` or `std::vector` as libstdc++ lays it out. Both start with the pointer to their elements. */
export interface Container {
  kind: 'string' | 'vector';
  /** The type of that pointer. */
  pointer: CType;
  element: CType;
}

/** The classes whose members can be set and compared one by one, as those of a struct are. */
const PLAIN_CLASSES =
  /^std::(pair|array|tuple|_Tuple_impl|_Head_base|unique_ptr|__uniq_ptr_\w+|default_delete|allocator|__new_allocator)</;

export const isLibraryClass = ({ name = '' }: RecordType): boolean => name.startsWith('std::');

function memberWithin(type: CType, name: string): Member | undefined {
  const plain = underlyingTypeOf(type);
  for (const member of plain.kind === 'record' ? plain.members : []) {
    const found = member.name === name ? member : memberWithin(member.type, name);
    if (found) return found;
  }
  return undefined;
}

export function containerOf(record: RecordType): Container | undefined {
  const name = record.name ?? '';
  if (!/^std::(__cxx11::basic_string<char,|vector<).*\bstd::allocator</.test(name)) return undefined;
  const kind = name.startsWith('std::vector') ? 'vector' : 'string';
  const pointer = memberWithin(record, kind === 'vector' ? '_M_start' : '_M_p')?.type;
  // `std::vector<bool>` has an iterator there.
  const element = pointer && pointeeOf(pointer);
  return pointer && element && { kind, pointer, element };
}

/** Whether a class of the library has invariants that Cassay does not know, as a `std::map` has. */
export function hasUnknownInvariants(record: RecordType): boolean {
  if (!isLibraryClass(record) || !record.isNonTrivial) return false;
  return !containerOf(record) && !PLAIN_CLASSES.test(record.name ?? '');
}
