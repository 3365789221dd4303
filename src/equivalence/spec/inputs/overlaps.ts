import { hasQualifier, sameLayout, underlyingTypeOf } from '../../../c/c-types.js';
import { isRestricted } from '../../../c/text/definitions.js';
import { argumentsOfCalls } from '../../../c/text/prototypes.js';
import { unqualifiedName } from '../../../c/type-names.js';
import type { Variant } from '../../../execution/harness/unit.js';
import type { Random } from '../../../support/random.js';
import type { Shape, ShapeField } from './shape.js';
import { isScalar } from './shapes.js';
import type { InputSpace } from './space.js';
import { asArray, pointeeAt, walkLeaves, type InputObject, type Overlap, type TestInput } from './test-input.js';

/** A pointer parameter (the guest), and a buffer or global (the host) that C allows it to point into. */
export type AliasCandidate = Omit<Overlap, 'offset'>;

const MAX_OFFSETS = 64;

export const isByte = (shape: Shape): boolean => shape.kind === 'integer' && shape.size === 1 && !shape.isBool;

/** Signed and unsigned forms of a type may alias each other. */
export function areAliasCompatible(a: Shape, b: Shape): boolean {
  if (a.kind === 'integer' && b.kind === 'integer') {
    const isNonEnum = (shape: Shape): boolean => underlyingTypeOf(shape.type).kind === 'integer';
    const areAlike = a.width === b.width && a.shift === b.shift && a.isBool === b.isBool;
    return areAlike && ((isNonEnum(a) && isNonEnum(b)) || underlyingTypeOf(a.type) === underlyingTypeOf(b.type));
  }
  const [first, second] = [underlyingTypeOf(a.type), underlyingTypeOf(b.type)];
  if (first.kind !== 'record' || second.kind !== 'record' || first === second) return sameLayout(first, second);
  // The type of a variable that is only declared may come from another compilation.
  return first.name !== undefined && first.name === second.name && first.size === second.size;
}

/** The offsets in `host` of `count` consecutive elements that a pointer to `guest` may point at. */
export function offsetsWithin(host: Shape, guest: Shape, count: number, offset = 0): number[] {
  if (areAliasCompatible(host, guest)) return count <= 1 ? [offset] : [];
  if (host.kind === 'record')
    return host.fields.flatMap((field) => offsetsWithin(field.shape, guest, count, offset + field.offset));
  if (host.kind !== 'array') return [];
  const indices = [...Array(Math.min(host.count, MAX_OFFSETS)).keys()];
  const at = (index: number): number => offset + index * host.element.size;
  if (areAliasCompatible(host.element, guest)) return indices.filter((index) => index + count <= host.count).map(at);
  return indices.slice(0, 4).flatMap((index) => offsetsWithin(host.element, guest, count, at(index)));
}

export function containsUserRange(shape: Shape): boolean {
  let seen = 0;
  let found = false;
  walkLeaves(shape, 0, (leaf) => {
    found = isScalar(leaf) && leaf.hasUserRange;
    return !found && ++seen < MAX_OFFSETS;
  });
  return found;
}

export function declaresRestrict({ declaration, definition }: Variant, index: number): boolean {
  const parameter = declaration.type.parameters[index];
  if (!parameter) return false;
  return (
    hasQualifier(parameter.type, 'restrict') ||
    (definition !== undefined && isRestricted(definition, parameter.name ?? ''))
  );
}

export function mayAlias(host: Shape, guest: Shape): boolean {
  return (isByte(guest) && !host.holdsPointer) || offsetsWithin(host, guest, 1).length > 0;
}

/** Whether the file passes the address of a `static` variable for a parameter, or returns it to callers who could. */
function mayBePassed({ unit: { text }, declaration }: Variant, parameter: number, variable: string): boolean {
  const calls = argumentsOfCalls(text, unqualifiedName(declaration.name));
  const isPassed = calls.some((list) => list[parameter - Number(declaration.isMethod)]?.includes(variable));
  const isReturned = (at: number): boolean =>
    text.tokens[at - 1]?.text === '&' && text.tokens[at - 2]?.text === 'return';
  return isPassed || (!declaration.isStatic && text.indicesOf(variable).some(isReturned));
}

export function aliasCandidatesOf(space: InputSpace): AliasCandidate[] {
  if (space.noAlias || space.plan.isProgram) return [];
  const baseline = space.plan.variants[0] as Variant;
  const unrestricted = [...space.parameters.fields.entries()].flatMap(([index, { shape }]) => {
    if (shape.kind !== 'pointer' || shape.extent.kind === 'end' || declaresRestrict(baseline, index)) return [];
    const hasGivenText = shape.extent.kind === 'string' && shape.extent.choices !== undefined;
    return hasGivenText ? [] : [{ index, shape }];
  });
  // Callers cannot take the address of a private pointer. Methods do hand out references to other members.
  const isPrivateTo = ({ index, shape }: (typeof unrestricted)[number], guest: Shape): boolean => {
    const owner = underlyingTypeOf(shape.element.type);
    const isObject =
      index === 0 && baseline.declaration.isMethod && owner.kind === 'record' && owner.keyword === 'class';
    return isObject && guest.kind === 'pointer';
  };
  // A range of bytes within a struct whose layout has changed would cover other members in each version.
  const mayHold = (host: Shape, guest: Shape): boolean =>
    mayAlias(host, guest) && (!space.plan.commonTypes.isRearranged(host.type) || !isByte(guest));
  const aliasCandidates: AliasCandidate[] = [];
  for (const guest of unrestricted) {
    // A guest takes on its host's values, which could violate a range that the user gave for it.
    if (guest.shape.extent.kind === 'start' || containsUserRange(guest.shape.element)) continue;
    const hosts = unrestricted.filter(
      (host) =>
        host !== guest && !isPrivateTo(host, guest.shape.element) && mayHold(host.shape.element, guest.shape.element),
    );
    aliasCandidates.push(...hosts.map((host) => ({ guest: guest.index, host: { parameter: host.index } })));
    for (const [index, root] of space.roots.entries()) {
      const isAddressable =
        root.kind === 'global' &&
        root.global.isObserved &&
        (!root.global.isStatic || mayBePassed(baseline, guest.index, root.name)) &&
        !space.volatileGlobals.has(root.global.key);
      const fits = isAddressable && !isByte(guest.shape.element) && mayAlias(root.element, guest.shape.element);
      if (fits) aliasCandidates.push({ guest: guest.index, host: { root: index } });
    }
  }
  return aliasCandidates;
}

export function parameterObject(space: InputSpace, input: TestInput, index: number): InputObject | undefined {
  return pointeeAt(input.roots[0] as InputObject, (space.parameters.fields[index] as ShapeField).offset);
}

export function hostObject(space: InputSpace, input: TestInput, { host }: AliasCandidate): InputObject | undefined {
  return 'root' in host ? input.roots[host.root] : parameterObject(space, input, host.parameter);
}

/** The offsets at which the guest can start. In a buffer of its own type, it may extend past the host's end. */
export function overlapOffsets(space: InputSpace, input: TestInput, aliasCandidate: AliasCandidate): number[] {
  const guest = parameterObject(space, input, aliasCandidate.guest);
  const host = hostObject(space, input, aliasCandidate);
  if (!guest || !host || host.count === 0) return [];
  const starts = (count: number, step: number): number[] =>
    [...Array(Math.max(0, Math.min(count, MAX_OFFSETS))).keys()].map((index) => index * step);
  if (guest.text) {
    // A string must end inside its host.
    const end = areAliasCompatible(host.element, guest.element) && host.element.size === 1 ? host.bytes.indexOf(0) : -1;
    return starts(end + 1, 1);
  }
  if ('parameter' in aliasCandidate.host && areAliasCompatible(host.element, guest.element))
    return starts(host.count, host.element.size);
  if (isByte(guest.element) && !host.element.holdsPointer) return starts(host.bytes.length - guest.count + 1, 1);
  return offsetsWithin(asArray(host), guest.element, guest.count);
}

export function withOverlap(
  space: InputSpace,
  random: Random,
  input: TestInput,
  aliasCandidate: AliasCandidate,
): TestInput | undefined {
  const offsets = overlapOffsets(space, input, aliasCandidate);
  if (offsets.length === 0) return undefined;
  const offset = random.pick(offsets.slice(0, random.pick([1, 2, 8, MAX_OFFSETS])));
  return { ...input, overlap: { ...aliasCandidate, offset } };
}
