import { split } from 'shlex';
import { CassayError } from './errors.js';
import { getOrCompute } from './memoize.js';

export function formatNumber(count: number | bigint): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** Formats a count with its noun, as in "1 input" or "2,048 inputs". */
export function pluralize(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatNumber(count)} ${count === 1 ? singular : plural}`;
}

/** Joins items as in "a, b and c". */
export function formatList(items: readonly string[], conjunction = 'and'): string {
  if (items.length <= 1) return items.join('');
  return `${items.slice(0, -1).join(', ')} ${conjunction} ${items.at(-1)}`;
}

export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

/** Splits text into words as a shell would. `origin` names the source of the text in the error message. */
export function splitShellWords(text: string, origin: string): string[] {
  try {
    return split(text);
  } catch {
    throw new CassayError('usage', `In ${origin} ${text}, a quote is never closed.`);
  }
}

/** Splits a name at underscores and capitals. Each word has a space on both sides. */
export function wordsIn(name: string): string {
  const spaced = name.replace(/([a-z\d])([A-Z])/g, '$1 $2').replace(/([A-Z])([A-Z][a-z])/g, '$1 $2');
  return ` ${spaced.toLowerCase().replace(/[^a-z\d]+/g, ' ')} `;
}

/** Makes text match itself in a regular expression. */
export function escapeForPattern(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** Keeps the first item with each key. */
export function distinctBy<T>(items: readonly T[], keyOf: (item: T) => unknown): T[] {
  const firsts = new Map<unknown, T>();
  for (const item of items) getOrCompute(firsts, keyOf(item), () => item);
  return [...firsts.values()];
}
