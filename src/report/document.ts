import type { DiffRow } from '../assembly/diff.js';

/** What to show, free of any format. Text in it is plain text, whatever characters it has. */
export type Document = Part[];

export type Tone = 'good' | 'bad' | 'doubtful' | 'quiet';

export type Span = string | { text: string; isCode?: boolean; tone?: Tone };
export type Line = Span[];

export interface Column {
  heading: string;
  isNumeric?: boolean;
}

export type Part =
  /** The answer. */
  | { kind: 'headline'; lines: Line[] }
  | { kind: 'text'; lines: Line[] }
  | { kind: 'table'; caption?: Line; columns: Column[]; rows: Line[][] }
  | { kind: 'code'; caption: Line; lines: string[]; after?: Line[] }
  | { kind: 'diff'; titles: [string, string]; rows: DiffRow[] };

export const code = (text: string): Span => ({ text, isCode: true });
export const toned = (tone: Tone, text: string): Span => ({ text, tone });
export const textOf = (span: Span): string => (typeof span === 'string' ? span : span.text);

/** Makes control characters visible, so that a file name or a message cannot steer a terminal. */
export function printable(text: string): string {
  const escaped = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return text.replace(/(?![\t\n])\p{Cc}/gu, escaped);
}

/** The two sides of a diff as text, with a mark between them, as `diff --side-by-side` has. */
export function diffLines(
  { titles, rows }: Extract<Part, { kind: 'diff' }>,
  width: number,
): { left: string; mark: string; right: string }[] {
  const spell = (line: DiffRow['baseline']): string => {
    if (!line) return '';
    return line.kind === 'label'
      ? line.text
      : `  ${line.text.replace(/^(\S+) /, (_, word: string) => `${line.kind === 'table' ? word : word.padEnd(6)} `)}`;
  };
  const markOf = (row: DiffRow): string => (row.isSame ? ' ' : !row.candidate ? '<' : !row.baseline ? '>' : '|');
  const lines = [
    { left: titles[0], mark: ' ', right: titles[1] },
    ...rows.map((row) => ({ left: spell(row.baseline), mark: markOf(row), right: spell(row.candidate) })),
  ];
  const leftWidth = Math.min(
    lines.reduce((most, line) => Math.max(most, line.left.length), 0),
    Math.floor((width - 3) / 2),
  );
  const fit = (text: string, room: number): string => (text.length > room ? `${text.slice(0, room - 1)}…` : text);
  return lines.map(({ left, mark, right }) => ({
    left: fit(left, leftWidth).padEnd(leftWidth),
    mark,
    right: fit(right, width - 3 - leftWidth),
  }));
}
