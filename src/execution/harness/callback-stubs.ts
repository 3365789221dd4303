import { type FunctionType, sameLayout, type CType, isPassedByAddress } from '../../c/c-types.js';
import { formatDeclaration } from '../../c/type-names.js';
import { Unsupported } from '../../support/errors.js';
import type { MemberUse } from './member-use.js';
import { planStub, poolsOf, type Stub } from './stubs.js';

/** How many callback stubs exist for each function type, so that two pointers of that type can differ. */
const CALLBACKS_PER_TYPE = 3;

export function callbacksFor(stubs: readonly Stub[], type: FunctionType): Stub[] {
  return stubs.filter((stub) => stub.isCallback && sameLayout(stub.type, type));
}

/** Adds stubs for each type of function that the inputs can point at, through the members that the code uses. */
export function withCallbacks(externalStubs: readonly Stub[], inputTypes: readonly CType[], use: MemberUse): Stub[] {
  const stubs = [...externalStubs];
  const roots = [...inputTypes, ...stubs.flatMap(poolsOf).map((pool) => pool.element)];
  for (const type of use.typesWithin(roots)) {
    if (type.kind !== 'function' || callbacksFor(stubs, type).length > 0) continue;
    if (type.parameters.some((each) => isPassedByAddress(each.type)) || isPassedByAddress(type.returns))
      throw new Unsupported(`a callback of the type ${formatDeclaration(type, '(*)', 'c++')} passes a class by value`);
    for (let copy = 0; copy < CALLBACKS_PER_TYPE; copy++) {
      const name = `callback${stubs.length - externalStubs.length + 1}`;
      const stub = planStub(stubs.length, { symbol: `cassay_${name}`, name, neverReturns: false }, type);
      if (!type.hasPrototype) stub.unobservableReason = `${formatDeclaration(type, '(*)', 'c')} has no prototype`;
      stubs.push({ ...stub, isCallback: true });
    }
  }
  return stubs;
}
