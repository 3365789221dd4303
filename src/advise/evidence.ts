import type { Behaviour } from '../behaviour/result.js';
import type { Evidence } from './result.js';

/** These hold for any real call. */
const HARMLESS = [
  /^delays, barriers/,
  / private, and seen only through later calls$/,
  /^allocation never fails/,
  /^inline assembly does nothing/,
  /\(restrict\)$/,
];
/** These cannot matter to a rewrite that leaves each access to memory where it was. */
const ABOUT_ORDER = [
  / globals alone$/,
  /^the order of plain reads and writes/,
  /^pointers do not overlap, as their types/,
];
/** These rule nothing out if the function was never seen to go past them. */
const ABOUT_EXTENT = [/ points at /, / is a string/];

export const isCertain = ({ verdict, conditions }: Evidence): boolean =>
  ['identical', 'proved', 'exhaustive', 'argued'].includes(verdict) && conditions.length === 0;

/** A comparison infers what a function's callers do. What is not known to be harmless becomes a condition. */
export function conditionsIn({ verdict, assumptions, inputs, proof }: Behaviour, restsOnMemory = false): string[] {
  if (verdict === 'identical') return [];
  const wasUndefined =
    proof?.baselineUndefined !== undefined || inputs?.setAside.some(({ reason }) => reason === 'undefined');
  const harmless = [...HARMLESS, ...(restsOnMemory ? [] : ABOUT_ORDER), ...(wasUndefined ? [] : ABOUT_EXTENT)];
  return assumptions.filter((text) => !harmless.some((pattern) => pattern.test(text)));
}
