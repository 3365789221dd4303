import path from 'node:path';
import { stringBytes } from './literals.js';

export interface Token {
  text: string;
  offset: number;
  file: string;
  line: number;
}

const RAW_STRING = String.raw`(?:u8|[uUL])?R"(?<fence>[^ ()\\\n"]{0,16})\([^]*?\)\k<fence>"`;
const QUOTED = String.raw`(?:u8|[uUL])?(?:"(?:[^"\\\n]|\\[^])*"|'(?:[^'\\\n]|\\[^])*')`;
const NUMBER = String.raw`\.?\d(?:[eEpP][-+]|'\w|[\w.])*`;
const WORD = String.raw`[A-Za-z_$\x80-\xff][\w$\x80-\xff]*`;
const COMMENT = String.raw`//(?:[^\n\\]|\\[^])*|/\*[^]*?\*/`;
const PUNCTUATION = String.raw`->|::|\+\+|--|<<=?|>>=?|&&|\|\||\.\.\.|[-+*/%&|^<>=!]=|\S`;
const TOKEN = [COMMENT, RAW_STRING, QUOTED, NUMBER, WORD, PUNCTUATION].join('|');
const LINE_MARKER = /^# (\d+) ("(?:[^"\\\n]|\\.)*")([ \d]*)$/gm;

export const isWord = (text: string): boolean => /^[A-Za-z_$\x80-\xff][^"']*$/.test(text);
export const isString = (text: string): boolean => text.length > 1 && text.endsWith('"');
export const isComment = (text: string): boolean => /^\/[/*]/.test(text);

/** Line markers and debug information spell one path in different ways. */
export const sameFile = (a: string, b: string): boolean => a === b || path.resolve(a) === path.resolve(b);

/** Splits C text into tokens, comments included. The text is a Latin-1 string: one character for each byte. */
export function tokenize(text: string, start = { file: '', line: 1, offset: 0 }): Token[] {
  const tokens: Token[] = [];
  let { line } = start;
  let lineEnd = text.indexOf('\n');
  for (const match of text.matchAll(new RegExp(TOKEN, 'g'))) {
    while (lineEnd >= 0 && lineEnd < match.index) {
      line++;
      lineEnd = text.indexOf('\n', lineEnd + 1);
    }
    tokens.push({ text: match[0], offset: start.offset + match.index, file: start.file, line });
  }
  return tokens;
}

/** The output of the preprocessor, with the user's own text told apart from that of system headers. */
export class Preprocessed {
  /** The user's own tokens. */
  readonly tokens: Token[] = [];
  private readonly userFiles = new Set<string>();
  private readonly parts = { system: [] as string[], user: [] as string[] };
  private systemWords?: Set<string>;
  private positions?: Map<string, number[]>;

  constructor(readonly text: string) {
    const systemFiles = new Set<string>();
    const markers = [...text.matchAll(LINE_MARKER)];
    for (const [index, marker] of markers.entries()) {
      const [whole, line = '1', quoted = '', flags = ''] = marker;
      const file = stringBytes(quoted).toString('utf8');
      // Flag 3 also marks a system macro inside the user's file, so only trust it with flag 1: entering a file.
      if (flags.includes('1') && flags.includes('3')) systemFiles.add(file);
      const offset = marker.index + whole.length + 1;
      const part = text.slice(offset, markers[index + 1]?.index);
      const isSystem = systemFiles.has(file);
      this.parts[isSystem ? 'system' : 'user'].push(`# ${line} ${quoted}${isSystem ? ' 3' : ''}\n`, part);
      if (isSystem) continue;
      this.userFiles.add(path.resolve(file));
      for (const token of tokenize(part, { file, line: Number(line), offset })) this.tokens.push(token);
    }
  }

  /** The indices of the user's tokens that are this word. */
  indicesOf(word: string): number[] {
    if (!this.positions) {
      this.positions = new Map();
      for (const [index, { text }] of this.tokens.entries()) {
        if (!isWord(text)) continue;
        if (!this.positions.get(text)?.push(index)) this.positions.set(text, [index]);
      }
    }
    return this.positions.get(word) ?? [];
  }

  /** The text that came from system headers, or all of the other text. */
  part(origin: 'system' | 'user'): string {
    return this.parts[origin].join('');
  }

  isUserFile(file: string): boolean {
    return this.userFiles.has(path.resolve(file));
  }

  userMentions(word: string): boolean {
    return this.indicesOf(word).length > 0;
  }

  systemMentions(word: string): boolean {
    this.systemWords ??= new Set(
      this.part('system')
        .replace(LINE_MARKER, '')
        .match(/[A-Za-z_]\w*/g),
    );
    return this.systemWords.has(word);
  }
}

/** Replaces these tokens with spaces, so that all offsets stay valid. The tokens must be in order. */
export function blankOut(text: string, tokens: readonly Token[]): string {
  const parts: string[] = [];
  let position = 0;
  for (const token of tokens) {
    parts.push(text.slice(position, token.offset), ' '.repeat(token.text.length));
    position = token.offset + token.text.length;
  }
  return parts.join('') + text.slice(position);
}

export const isAssignment = (word: string): boolean => /^([-+*/%&|^]|<<|>>)?=$/.test(word);
