import { containedTypes, sameLayout, underlyingTypeOf, type CType } from '../../../c/c-types.js';
import { memoize } from '../../../support/memoize.js';
import type { ExternalSymbol } from '../externals.js';
import type { ByteRun, Stub, StubPointee, ValuePool } from '../stubs.js';
import type { TranslationUnit } from '../unit.js';
import type { CommonTypes, PerUnit } from './common-types.js';
import { Conversion } from './conversion.js';

/** Gives each undefined function its common type, so that one stub can stand for it in every unit. */
export function withCommonTypes(
  externals: Map<TranslationUnit, ExternalSymbol[]>,
  common: CommonTypes,
): Map<TranslationUnit, ExternalSymbol[]> {
  const typesOf = (symbol: string): PerUnit<CType> =>
    [...externals.values()].map((list) => list.find((each) => each.symbol === symbol)?.type);
  const isPrototype = (type: CType): boolean => {
    const plain = underlyingTypeOf(type);
    return plain.kind === 'function' && plain.hasPrototype;
  };
  const commonTypeOf = memoize((symbol: string) => {
    const types = typesOf(symbol);
    const declared = types.filter((type) => type !== undefined);
    return declared.length > 1 &&
      declared.every(isPrototype) &&
      !declared.every((type) => sameLayout(type, declared[0] as CType))
      ? common.of(types)
      : undefined;
  });
  const withType = (external: ExternalSymbol): ExternalSymbol => ({
    ...external,
    type: commonTypeOf(external.symbol) ?? external.type,
  });
  return new Map([...externals].map(([unit, list]) => [unit, list.map(withType)]));
}

/**
 * Takes from a stub what it could not do alike in every version: follow the pointers in a struct that has changed, or
 * copy bytes over its bit-fields.
 */
export function withCommonFreedoms(stub: Stub, common: CommonTypes): Stub {
  if (!common.hasRearranged) return stub;
  const restrict = (pointee: StubPointee): StubPointee => {
    const changed = [...containedTypes(pointee.element, true)].filter((type) => common.isRearranged(type));
    const hasBits = changed.some((type) => type.kind === 'record' && type.members.some(({ bits }) => bits));
    return changed.length === 0
      ? pointee
      : { ...pointee, pointers: [], changes: hasBits ? undefined : pointee.changes };
  };
  return { ...stub, pointees: stub.pointees.map((pointee) => pointee && restrict(pointee)) };
}

/** Moves the destinations of runs of bytes to a unit's own layout. A number keeps as many low bytes as it has there. */
function ownRuns(runs: readonly ByteRun[], conversion: Conversion): ByteRun[] {
  const moved: ByteRun[] = [];
  for (const { from, to, size } of runs) {
    for (let done = 0; done < size;) {
      const count = Math.min(size - done, conversion.ownBytesFrom(to + done));
      if (count > 0)
        moved.push({ from: from + done, to: conversion.offsetOfMember(to + done, 'own') as number, size: count });
      done += Math.max(count, 1);
    }
  }
  return moved;
}

/** A stub as one unit defines it. */
export function withOwnTypes(stub: Stub, unit: TranslationUnit, common: CommonTypes): Stub {
  if (!common.hasRearranged) return stub;
  const own = (type: CType): CType => common.ownType(type, unit);
  const ownPool = (pool?: ValuePool): ValuePool | undefined => pool && { ...pool, element: own(pool.element) };
  const ownPointee = (pointee: StubPointee): StubPointee => {
    const { element, outputs, changes } = pointee;
    if (!common.isRearranged(element)) return pointee;
    const ownChanges = changes && { ...changes, runs: ownRuns(changes.runs, new Conversion(common, unit, element)) };
    return { ...pointee, element: own(element), outputs: ownPool(outputs), changes: ownChanges };
  };
  const parameters = stub.type.parameters.map((parameter) => ({ ...parameter, type: own(parameter.type) }));
  return {
    ...stub,
    type: { ...stub.type, parameters, returns: own(stub.type.returns) },
    returnValues: ownPool(stub.returnValues),
    pointees: stub.pointees.map((pointee) => pointee && ownPointee(pointee)),
  };
}
