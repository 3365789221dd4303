import { Preprocessed } from './tokens.js';

export type Insertion = [offset: number, text: string];

/** Parses text whose lines have been numbered by markers such as `# 12`, which would show as tokens. Offsets stay valid. */
export function withoutLineNumbers(text: string): Preprocessed {
  return new Preprocessed(text.replace(/^# \d+$/gm, (marker) => ' '.repeat(marker.length)));
}

export function withInsertions(text: string, insertions: readonly Insertion[]): string {
  const sorted = insertions.toSorted(([a], [b]) => a - b);
  const parts = sorted.flatMap(([offset, added], at) => [text.slice(sorted[at - 1]?.[0] ?? 0, offset), added]);
  return parts.join('') + text.slice(sorted.at(-1)?.[0] ?? 0);
}
