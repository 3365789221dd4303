import type { HarnessPlan } from '../plan.js';
import { stubFunctionName } from '../stub-code.js';
import type { Stub } from '../stubs.js';
import type { TranslationUnit } from '../unit.js';
import { keeperCode } from './symbol-calls.js';
import { slotsOf, vtableSymbolOf, type UnitVtables, type Vtable, type VtableSlot } from './vtables.js';

/** The name under which the harness defines an external vtable, before that is renamed to its symbol. */
export const externalVtableName = (symbol: string): string => `cassay_external${symbol}`;

const methodName = ({ symbol }: VtableSlot): string => `cassay_method${symbol}`;

function tableCode(name: string, tables: readonly Vtable[], stubs: readonly Stub[]): string {
  const functionIn = (slot: VtableSlot | undefined): string => {
    if (!slot) return '0';
    if (slot.kind === 'real') return methodName(slot);
    return stubFunctionName(stubs.find(({ symbol }) => symbol === slot.symbol) as Stub);
  };
  const words = tables.flatMap(({ offset, slots }) => [`(cassay_size)${-offset}`, '0', ...slots.map(functionIn)]);
  // The last word keeps a vptr inside its table even if that has no slots.
  const values = [...words, '0'].map((word) => `(void (*)(void))${word}`);
  return `extern void (*const ${name}[])(void);\nvoid (*const ${name}[])(void) = {${values.join(', ')}};`;
}

/** Defines a unit's vtables. It gets empty ones for the classes of other units, so that all can hold the same inputs. */
export function vtableCode({ vtables, stubs }: HarnessPlan, unit: TranslationUnit): string[] {
  const own = vtables.get(unit.graph) as UnitVtables;
  const foreign = [...vtables.values()].flatMap(({ ofInputs }) => ofInputs.map((table) => ({ ...table, slots: [] })));
  const ofInputs = new Map([...foreign, ...own.ofInputs].map((table) => [vtableSymbolOf(table), table]));
  const methods = slotsOf(own).filter((slot) => slot.kind === 'real');
  return [
    ...methods.flatMap((slot) => [
      keeperCode(unit, slot.method, `cassay_keeper${slot.symbol}`),
      `void ${methodName(slot)}(void) __asm__("${slot.symbol}");`,
    ]),
    ...[...ofInputs].map(([name, table]) => tableCode(name, [table], stubs)),
    ...[...own.external].map(([symbol, tables]) => tableCode(externalVtableName(symbol), tables, stubs)),
  ];
}
