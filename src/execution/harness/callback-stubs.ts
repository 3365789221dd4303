import { type FunctionType, sameLayout, type CType, containedTypes } from '../../c/c-types.js';
import { formatDeclaration } from '../../c/type-names.js';
import { planStub, poolsOf, type Stub } from './stubs.js';

/** How many callback stubs exist for each function type, so that two pointers of that type can differ. */
const CALLBACKS_PER_TYPE = 3;

export function callbacksFor(stubs: readonly Stub[], type: FunctionType): Stub[] {
  return stubs.filter((stub) => stub.isCallback && sameLayout(stub.type, type));
}

/** Adds stubs for each type of function that the inputs can point at. */
export function withCallbacks(externalStubs: readonly Stub[], inputTypes: readonly CType[]): Stub[] {
  const stubs = [...externalStubs];
  const pending = [...inputTypes, ...stubs.flatMap(poolsOf).map((pool) => pool.element)];
  for (const input of pending) {
    for (const type of containedTypes(input, true)) {
      if (type.kind !== 'function' || callbacksFor(stubs, type).length > 0) continue;
      for (let copy = 0; copy < CALLBACKS_PER_TYPE; copy++) {
        const name = `callback${stubs.length - externalStubs.length + 1}`;
        const stub = planStub(stubs.length, { symbol: `cassay_${name}`, name, neverReturns: false }, type);
        if (!type.hasPrototype) stub.unobservableReason = `${formatDeclaration(type, '(*)', 'c')} has no prototype`;
        stubs.push({ ...stub, isCallback: true });
      }
      pending.push(type.returns);
    }
  }
  return stubs;
}
