import { isPassedByAddress, sameLayout, unqualified, type CType, type FunctionType } from '../../c/c-types.js';
import { findCallbackNames } from '../../c/text/definitions.js';
import { Preprocessed } from '../../c/text/tokens.js';
import { formatDeclaration, unqualifiedName } from '../../c/type-names.js';
import { Unsupported } from '../../support/errors.js';
import { unique } from '../../support/text.js';
import { looksLikeLength, type TypedName } from './lengths.js';
import type { MemberUse } from './member-use.js';
import { planStub, poolsOf, type Stub } from './stubs.js';

/** How many callback stubs exist for each function type, so that two pointers of that type can differ. */
const CALLBACKS_PER_TYPE = 3;

export function callbacksFor(stubs: readonly Stub[], type: FunctionType): Stub[] {
  return stubs.filter((stub) => stub.isCallback && sameLayout(stub.type, type));
}

/** The function that a type is or points at, where no typedef stands in between. */
function functionBehind(type: CType): CType {
  const plain = unqualified(type);
  return plain.kind === 'pointer' ? unqualified(plain.target) : plain;
}

/**
 * Debug information has no names for the parameters of a callback, and those tell a buffer's length. So they are read
 * from the declarations of this type, if all of those agree on which parameters are lengths.
 */
function withParameterNames(type: FunctionType, declared: readonly TypedName[], text: Preprocessed): FunctionType {
  const isAlike = ({ type: each }: TypedName): boolean =>
    functionBehind(each).kind === 'function' && sameLayout(functionBehind(each), type);
  const lists = declared
    .filter(isAlike)
    .map(({ name = '' }) => findCallbackNames(text, unqualifiedName(name)))
    .filter((names) => names.length === type.parameters.length)
    .map((names) => type.parameters.map((parameter, index) => ({ ...parameter, name: names[index] })));
  const [parameters] = lists;
  const agree = unique(lists.map((list) => list.map(looksLikeLength).join())).length === 1;
  return parameters && agree ? { ...type, parameters } : type;
}

function declarationsIn(type: CType): TypedName[] {
  if (type.kind === 'alias') return [type];
  return type.kind === 'record' ? type.members : [];
}

/** Adds stubs for each type of function that the inputs can point at, through the members that the code uses. */
export function withCallbacks(
  externalStubs: readonly Stub[],
  inputs: readonly TypedName[],
  use: MemberUse,
  text: Preprocessed,
): Stub[] {
  const stubs = [...externalStubs];
  const roots = [...inputs.map(({ type }) => type), ...stubs.flatMap(poolsOf).map((pool) => pool.element)];
  const types = [...use.typesWithin(roots)];
  const declared = [...inputs, ...types.flatMap(declarationsIn)];
  for (const type of types) {
    if (type.kind !== 'function' || callbacksFor(stubs, type).length > 0) continue;
    if (type.parameters.some((each) => isPassedByAddress(each.type)) || isPassedByAddress(type.returns))
      throw new Unsupported(`a callback of the type ${formatDeclaration(type, '(*)', 'c++')} passes a class by value`);
    const named = withParameterNames(type, declared, text);
    for (let copy = 0; copy < CALLBACKS_PER_TYPE; copy++) {
      const name = `callback${stubs.length - externalStubs.length + 1}`;
      const stub = planStub(stubs.length, { symbol: `cassay_${name}`, name, neverReturns: false }, named);
      if (!type.hasPrototype) stub.unobservableReason = `${formatDeclaration(type, '(*)', 'c')} has no prototype`;
      stubs.push({ ...stub, isCallback: true });
    }
  }
  return stubs;
}
