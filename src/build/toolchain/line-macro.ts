/*
 * Gives each `__LINE__` in a version of a file the number that its line has in the file that the version stands for, so
 * that a line that only moved is no difference. The source is preprocessed a second time with `__LINE__` defined as a
 * marker, and the two outputs together show which digits came from that macro. Lines that had different numbers still
 * do, so code that tells places apart by them, as protothreads do, keeps working.
 */

import { applyEdits, replaceRange, type TextEdit, type TextRange } from '../../c/syntax/edits.js';
import { alignLines } from '../../c/text/line-alignment.js';
import { isWord, Preprocessed, type Token } from '../../c/text/tokens.js';
import { escapeForPattern, unique } from '../../support/text.js';

const MARKER = '70707070707';
export const MARKED_LINE_FLAGS = ['-U__LINE__', `-D__LINE__=${MARKER}`];

/** Returns the text of a file, by its name in line markers, and the text that it stands for. */
export type CounterpartReader = (file: string) => Promise<[own: string, other: string] | undefined>;

interface LineUse extends TextRange {
  file: string;
  line: number;
}

/** The numbers in a token that stand where its marked twin has the marker. A string may hold several. */
function usesIn({ text, offset, file }: Token, marked: string): LineUse[] {
  const escaped = marked.split(MARKER).map(escapeForPattern);
  const ranges = new RegExp(`^${escaped.join('(\\d+)')}$`, 'd').exec(text)?.indices?.slice(1) ?? [];
  return ranges.map(([start, end]) => ({
    startIndex: offset + start,
    endIndex: offset + end,
    file,
    line: Number(text.slice(start, end)),
  }));
}

function findUses(text: string, markedText: string): LineUse[] {
  if (!markedText.includes(MARKER)) return [];
  const { tokens } = new Preprocessed(text);
  const marked = new Preprocessed(markedText).tokens;
  // An `#if` may depend on the line.
  if (tokens.length !== marked.length) return [];
  return tokens.flatMap((token, index) => {
    const twin = (marked[index] as Token).text;
    return twin.includes(MARKER) && twin !== token.text && !isWord(twin) ? usesIn(token, twin) : [];
  });
}

/** A line with no counterpart keeps its number, unless another line has been given that. */
function completed(aligned: ReadonlyMap<number, number>, lines: readonly number[]): Map<number, number> {
  const numbers = new Map(aligned);
  const taken = new Set(aligned.values());
  for (const line of lines.filter((each) => !aligned.has(each))) {
    let number = line;
    while (taken.has(number)) number++;
    taken.add(number);
    numbers.set(line, number);
  }
  return numbers;
}

export async function withAlignedLines(text: string, markedText: string, read: CounterpartReader): Promise<string> {
  const uses = findUses(text, markedText);
  const edits: TextEdit[] = [];
  for (const file of unique(uses.map((use) => use.file))) {
    const texts = await read(file);
    if (!texts || texts[0] === texts[1]) continue;
    const own = uses.filter((use) => use.file === file);
    const lines = unique(own.map(({ line }) => line));
    const numbers = completed(alignLines(...texts, lines), lines);
    edits.push(...own.map((use) => replaceRange(use, String(numbers.get(use.line)))));
  }
  return applyEdits(text, edits);
}
