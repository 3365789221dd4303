import { type CType, containedTypes } from '../../c/c-types.js';

/** Returns why values of a type cannot be built from raw bytes, or undefined if they can. */
export function whyNotPlainData(type: CType, throughPointers = false): string | undefined {
  for (const each of containedTypes(type, throughPointers)) {
    if (each.kind === 'opaque') return `values of the type ${each.name} are not supported`;
    if (each.kind === 'record' && each.nonTrivialReason) return `${each.name ?? 'a class'} ${each.nonTrivialReason}`;
  }
  return undefined;
}
