import { plainTextOf, printable, type Document, type DocumentPart, type TextLine, type TextSpan } from './document.js';
import { sideBySide } from './side-by-side.js';

const DIFF_WIDTH = 140;
const MAX_COMMENT_LENGTH = 65_536;
const LEFT_OUT = 'Some parts are left out, since they would not fit a comment. The plain text and the JSON have them.';
/** Long diffs are truncated, because a comment on a pull request may have at most 65,536 characters. */
const MAX_ASSEMBLY_DIFF_LINES = 200;

function fenceFor(text: string, minLength: number): string {
  const longestRun = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
  return '`'.repeat(Math.max(minLength, longestRun + 1));
}

function renderSpan(span: TextSpan, isInTable: boolean): string {
  const text = printable(plainTextOf(span)).replaceAll('\n', ' ');
  if (typeof span === 'string' || !span.isCode) return text.replace(/[\\`*_[\]<>|&~#$@!]/g, '\\$&');
  const fence = fenceFor(text, 1);
  const padding = text.includes('`') ? ' ' : '';
  return `${fence}${padding}${isInTable ? text.replaceAll('|', '\\|') : text}${padding}${fence}`;
}

const renderLine = (line: TextLine, isInTable = false): string =>
  line.map((span) => renderSpan(span, isInTable)).join('');

function codeBlock(lines: string[], language: string): string {
  const text = printable(lines.join('\n'));
  const fence = fenceFor(text, 3);
  return `${fence}${language}\n${text}\n${fence}`;
}

function renderTable({ caption, columns, rows }: Extract<DocumentPart, { kind: 'table' }>): string {
  const row = (cells: string[]): string => `| ${cells.join(' | ')} |`;
  const heading = [
    row(columns.map((column) => renderSpan(column.heading, true))),
    row(columns.map((column) => (column.isNumeric ? '--:' : '---'))),
  ];
  const body = rows.map((cells) => row(cells.map((cell) => renderLine(cell, true))));
  return [...(caption ? [renderLine(caption), ''] : []), ...heading, ...body].join('\n');
}

function renderPart(part: DocumentPart): string {
  switch (part.kind) {
    case 'headline':
      return part.lines.map((line) => `**${renderLine(line)}**`).join('\n\n');
    case 'text':
      return part.lines.map((line) => `- ${renderLine(line)}`).join('\n');
    case 'table':
      return renderTable(part);
    case 'code':
      return [
        renderLine(part.caption),
        codeBlock(part.lines, part.language ?? 'c'),
        ...(part.after ?? []).map((line) => renderLine(line)),
      ].join('\n\n');
    case 'listing':
      return `${renderLine(part.caption)}\n\n${codeBlock(
        part.lines.map((line) => line.map(plainTextOf).join('')),
        'text',
      )}`;
    case 'diff': {
      const lines = sideBySide(part, DIFF_WIDTH).map(({ left, mark, right }) => `${left} ${mark} ${right}`.trimEnd());
      if (lines.length > MAX_ASSEMBLY_DIFF_LINES)
        lines.splice(MAX_ASSEMBLY_DIFF_LINES, Infinity, `... and ${lines.length - MAX_ASSEMBLY_DIFF_LINES} more lines`);
      return `<details><summary>Assembly</summary>\n\n${codeBlock(lines, 'text')}\n\n</details>`;
    }
  }
}

export function renderAsMarkdown(document: Document): string {
  return `${document.map(renderPart).join('\n\n')}\n`;
}

/** Markdown without the parts for which a comment on a pull request has no room. */
export function renderAsComment(document: Document): string {
  let room = MAX_COMMENT_LENGTH - LEFT_OUT.length - 1;
  const parts: string[] = [];
  for (const text of document.map((part) => `${renderPart(part)}\n\n`)) {
    if (text.length > room) continue;
    parts.push(text);
    room -= text.length;
  }
  return parts.length < document.length ? `${parts.join('')}${LEFT_OUT}\n` : parts.join('').slice(0, -1);
}
