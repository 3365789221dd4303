import { containedTypes, hasTypeName, pointeeOf, underlyingTypeOf, VOID, type CType } from '../../../c/c-types.js';
import { ElfMachine } from '../../../object/elf.js';
import { unique } from '../../../support/text.js';
import { callbacksFor } from '../callback-stubs.js';
import { type Stub } from '../stubs.js';
import { reachableWords, type TranslationUnit, type Variant } from '../unit.js';
import { isNamedAsSynchronising, maySynchronise } from './calls.js';
import { stubsExpectedToChangeGlobals } from './expected-changes.js';
import { findPointSites, type PointSite } from './sites.js';

/** Which synchronisation points the variants may reach. */
export interface Synchronisation {
  /** The stubs that may lock or hand over memory. */
  stubs: ReadonlySet<Stub>;
  usesAtomics: boolean;
}

const ATOMIC_TYPE = /^(atomic_|std::(__\w+::)?atomic)/;
const ATOMIC_OPERATION = /^((__c11_|__)?atomic_\w+|__sync_\w+|memory_order\w*)$/;
const FUNCTION_HEAD = /\b(?!(?:if|for|while|switch)\b)(\w+)\s*\([^(){};]*\)\s*(?:noexcept\s*)?\{/g;
const MAX_FUNCTION_LENGTH = 1000;

/** `types` are those of the inputs. */
function usesAtomics(variants: readonly Variant[], types: readonly CType[]): boolean {
  const contained = types.flatMap((type) => [...containedTypes(type, true)]);
  const words = variants.flatMap(reachableWords);
  // Debug information may drop the qualifier, so the source text is searched too.
  return (
    variants.some(({ unit }) => unit.text.userMentions('_Atomic')) ||
    contained.some((type) => hasTypeName(type, ATOMIC_TYPE)) ||
    words.some((word) => ATOMIC_OPERATION.test(word))
  );
}

/** A site in a system header counts only if the user's code names the function that holds it. */
function hasPointSites({ text }: TranslationUnit): boolean {
  if (findPointSites(text.part('user')).length > 0) return true;
  const system = text.part('system');
  const isNamed = ({ start }: PointSite): boolean => {
    const heads = [...system.slice(Math.max(0, start - MAX_FUNCTION_LENGTH), start).matchAll(FUNCTION_HEAD)];
    return text.userMentions(heads.at(-1)?.[1] ?? '');
  };
  return findPointSites(system).some(isNamed);
}

/** The callbacks that a member such as `bus->lock` may point at, where the code uses that member. */
function lockingCallbacks(variants: readonly Variant[], stubs: readonly Stub[], types: readonly CType[]): Stub[] {
  const words = new Set(variants.flatMap(reachableWords));
  const members = types
    .flatMap((type) => [...containedTypes(type, true)])
    .flatMap((type) => (type.kind === 'record' ? type.members : []));
  return members.flatMap(({ name, type }) => {
    const target = underlyingTypeOf(pointeeOf(type) ?? VOID);
    return target.kind === 'function' && words.has(name) && isNamedAsSynchronising(name)
      ? callbacksFor(stubs, target)
      : [];
  });
}

/** Returns undefined if the code has no synchronisation points. It may count some that the variants never reach. */
export function planSynchronisation(
  variants: readonly Variant[],
  stubs: readonly Stub[],
  inputTypes: readonly CType[],
): Synchronisation | undefined {
  const synchronising = [
    ...stubs.filter((stub) => maySynchronise(stub, stubs)),
    ...stubsExpectedToChangeGlobals(variants[0] as Variant, stubs),
    ...lockingCallbacks(variants, stubs, inputTypes),
  ];
  const found = { stubs: new Set(synchronising), usesAtomics: usesAtomics(variants, inputTypes) };
  const units = unique(variants.map(({ unit }) => unit));
  return found.stubs.size > 0 || found.usesAtomics || units.some(hasPointSites) ? found : undefined;
}

/** No compiler has hooks for the atomic operations of an AVR. */
export function canTraceAtomics(plan: { synchronisation?: Synchronisation }, { graph }: TranslationUnit): boolean {
  return plan.synchronisation?.usesAtomics === true && graph.object.machine !== ElfMachine.avr;
}
