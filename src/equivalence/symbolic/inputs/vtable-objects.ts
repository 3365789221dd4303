import { VTABLE_HEADER_WORDS, vtableSymbolOf } from '../../../execution/harness/classes/vtables.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import { Unsupported } from '../../../support/errors.js';
import { unique } from '../../../support/text.js';
import { constant, isConstant } from '../../smt/terms/term.js';
import { createMemoryObject, pointerTo, type ByteSource, type MemoryObject } from '../execution/values.js';

/**
 * The vtable that inputs point at. Both variants share it, since a call finds its callee by name in its own module. A
 * slot that no call should use holds a function that does not exist, so a proof that does call it gives up.
 */
export function createVtableObject({ vtables }: HarnessPlan, name: string, width: number): MemoryObject {
  const word = width / 8;
  const tables = [...vtables.values()].flatMap(({ ofInputs }) =>
    ofInputs.filter((table) => vtableSymbolOf(table) === name),
  );
  const symbols = tables.map(({ slots }) =>
    slots.map((slot) => slot?.symbol ?? 'a virtual method that the code does not name'),
  );
  const zeros: ByteSource = { read: (_, size) => ({ bits: constant(0, 8 * size) }) };
  const methods = (symbols[0] ?? []).map((symbol) =>
    createMemoryObject({ kind: 'function', name: symbol, size: constant(0, width), initial: zeros }, 2),
  );
  const read: ByteSource['read'] = (offset, size) => {
    const method = isConstant(offset) && size === word && methods[Number(offset.value) / word - VTABLE_HEADER_WORDS];
    if (!method) throw new Unsupported('this use of a vtable is not modelled');
    return pointerTo(method);
  };
  const areAlike = unique(symbols.map((list) => list.join())).length === 1;
  const unusableBecause = areAlike ? undefined : 'the versions have different virtual methods, which is not modelled';
  const size = constant((VTABLE_HEADER_WORDS + methods.length) * word, width);
  return createMemoryObject({ kind: 'constant', name, size, initial: { read }, unusableBecause }, word);
}
