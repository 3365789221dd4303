import { closingIndex } from './definitions.js';
import { Preprocessed, type Token } from './tokens.js';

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

/** The tokens of each argument of the call whose parenthesis opens at `open`, and the token that closes it. */
export function argumentsAt(tokens: readonly Token[], open: number): { list: Token[][]; close?: Token } {
  const words = { length: tokens.length, at: (index: number) => tokens[index]?.text };
  const close = closingIndex(words, open);
  const list: Token[][] = [[]];
  for (let index = open + 1; index < close; index++) {
    const end = /^[([{]$/.test(words.at(index) ?? '') ? closingIndex(words, index) : index;
    if (words.at(index) === ',') list.push([]);
    else list.at(-1)?.push(...tokens.slice(index, end + 1));
    index = end;
  }
  return { list, close: tokens[close] };
}
