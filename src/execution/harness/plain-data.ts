import { containedTypes, type CType } from '../../c/c-types.js';
import { containerOf, hasUnknownInvariants } from '../../c/library-classes.js';
import type { MemberUse } from './member-use.js';

function whyUnsupported(type: CType): string | undefined {
  if (type.kind === 'opaque') return `values of the type ${type.name} are not supported`;
  if (type.kind !== 'record') return undefined;
  if (/^(std::)?(__va_list(_tag)?|typedef __va_list_tag.*)$/.test(type.name ?? ''))
    return 'a va_list holds arguments of unknown types';
  const name = type.name?.replace(/<.*/s, '').replace('__cxx11::', '') ?? 'a class';
  if (hasUnknownInvariants(type)) return `the inner structure of ${name} is not known`;
  return type.members.some(({ role }) => role === 'virtual-base') ? `${name} has a virtual base class` : undefined;
}

/** Returns why a type cannot be passed to a stub, or undefined if it can. */
export function whyNotPlainData(type: CType): string | undefined {
  return [...containedTypes(type, false)].filter(({ kind }) => kind === 'opaque').map(whyUnsupported)[0];
}

/** Returns why values of a type cannot be made or compared, as far as the code uses them. */
export function whyNoValues(type: CType, use: MemberUse): string | undefined {
  const types = [...use.typesWithin([type])];
  const asksForCapacity = use.words.some((word, at) => word === 'capacity' && use.words[at + 1] === '(');
  if (asksForCapacity && types.some((each) => each.kind === 'record' && containerOf(each)))
    return 'the code may depend on the capacity of a container';
  return types.map(whyUnsupported).find(Boolean);
}
