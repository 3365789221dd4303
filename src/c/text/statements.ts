import { closingIndex } from './definitions.js';
import { CONTROL_KEYWORD } from './fragments.js';
import { isWord, type Token } from './tokens.js';

/**
 * Tells for each token of a function body how many of `if`, `else`, `switch` and the loops control it. Braces alone do
 * not count, so that adding them changes nothing.
 */
export function controlDepths(words: readonly string[]): number[] {
  const depths: number[] = [];
  const next = (): string | undefined => words[depths.length];
  const takeThrough = (last: number, depth: number): void => {
    while (depths.length <= last) depths.push(depth);
  };
  const takeOne = (depth: number): void => takeThrough(depths.length, depth);

  function takeStatement(depth: number): void {
    const first = next() ?? '';
    if (first === '{') {
      takeOne(depth);
      while (depths.length < words.length && next() !== '}') takeStatement(depth);
      takeOne(depth);
    } else if (CONTROL_KEYWORD.test(first)) {
      takeThrough(closingIndex(words, words.indexOf('(', depths.length)), depth);
      takeStatement(depth + 1);
    } else if (first === 'else' || first === 'do') {
      takeOne(depth);
      takeStatement(depth + 1);
    } else {
      return takeSimpleStatement(depth);
    }
    if ((first === 'if' && next() === 'else') || first === 'do') takeStatement(depth);
  }

  /** It also ends at a colon, which may be that of a label, and before a block. */
  function takeSimpleStatement(depth: number): void {
    let word: string | undefined;
    do {
      word = next();
      takeThrough(word === '(' ? closingIndex(words, depths.length) : depths.length, depth);
    } while (depths.length < words.length && word !== ';' && word !== ':' && next() !== '{' && next() !== '}');
  }

  while (depths.length < words.length) takeStatement(0);
  return depths;
}

/** Splits tokens at file scope into declarations. Function definitions, whose bodies end at `bodyEnds`, are left out. */
export function splitDeclarations(tokens: readonly Token[], bodyEnds: ReadonlySet<number>): Token[][] {
  const declarations: Token[][] = [];
  let current: Token[] = [];
  let depth = 0;
  for (const token of tokens) {
    current.push(token);
    if (token.text === '{') depth++;
    if (token.text === '}') depth--;
    const endsFunction = depth === 0 && bodyEnds.has(token.offset);
    if (!endsFunction && (token.text !== ';' || depth > 0)) continue;
    if (!endsFunction) declarations.push(current);
    current = [];
  }
  return declarations;
}

/** The words of a declaration, but for those in parentheses, such as the names of a prototype's parameters. */
export function declaredIn(declaration: readonly Token[]): string[] {
  const words: string[] = [];
  let depth = 0;
  for (const [index, { text }] of declaration.entries()) {
    if (text === '(') depth++;
    if (text === ')') depth--;
    const isPointerName = declaration[index - 1]?.text === '*' && declaration[index - 2]?.text === '(';
    if (isWord(text) && (depth === 0 || isPointerName)) words.push(text);
  }
  return words;
}

/** The index of the last word of the statement at `start`. */
export function statementEnd(words: readonly string[], start: number): number {
  const first = words[start] ?? '';
  if (first === '{') return closingIndex(words, start);
  if (first === 'do') return statementEnd(words, statementEnd(words, start + 1) + 1);
  if (/^(if|for|while|switch)$/.test(first)) {
    const end = statementEnd(words, closingIndex(words, start + 1) + 1);
    return first === 'if' && words[end + 1] === 'else' ? statementEnd(words, end + 2) : end;
  }
  let end = start;
  while (end < words.length && words[end] !== ';')
    end = (/^[({]$/.test(words[end] ?? '') ? closingIndex(words, end) : end) + 1;
  return end;
}
