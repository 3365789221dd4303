/*
 * A stub with an ordinary name is assumed to leave globals alone, unless the baseline shows that it expects otherwise:
 * it keeps the old value of a public global across the call and reads it again, or it loops on one that only the call
 * can change. Such a stub is a synchronisation point.
 */

import { hasQualifier } from '../../../c/c-types.js';
import { closingIndex } from '../../../c/text/definitions.js';
import { statementEnd } from '../../../c/text/statements.js';
import { unqualifiedName } from '../../../c/type-names.js';
import type { Stub } from '../stubs.js';
import { reachableDefinitions, type Variant } from '../unit.js';
import { isReporting } from './calls.js';

const WRITES = /^(([-+*/%&|^]|<<|>>)?=|\+\+|--)$/;

const isWrittenAt = (words: readonly string[], at: number): boolean =>
  WRITES.test(words[at + 1] ?? '') || /^(\+\+|--)$/.test(words[at - 1] ?? '');

/** The words between `old = global;` and the next read of the global, if `old` is still used after the calls in them. */
function betweenReads(words: readonly string[], at: number): string[] {
  const [old = '', operator] = words.slice(at - 2, at);
  const next = words.indexOf(words[at] as string, at + 1);
  if (operator !== '=' || !/^[;,]$/.test(words[at + 1] ?? '') || next < 0 || isWrittenAt(words, next)) return [];
  const start = words.lastIndexOf(';', next);
  const nextUse = words.indexOf(old, start);
  return nextUse >= 0 && words[nextUse + 1] !== '=' ? words.slice(at, start) : [];
}

/** The body of `while (global)` or the like, if the condition has no other variable, and the body does not write it. */
function waitingLoopBody(words: readonly string[], at: number): string[] {
  const loop = words.lastIndexOf('while', at);
  const close = loop < 0 ? -1 : closingIndex(words, loop + 1);
  if (close < at || words.slice(loop + 1, close).filter((word) => /^[A-Za-z_]/.test(word)).length > 1) return [];
  const loopWords = words.slice(loop, statementEnd(words, loop) + 1);
  const isWritten = loopWords.some((word, index) => word === words[at] && isWrittenAt(loopWords, index));
  return isWritten ? [] : loopWords;
}

export function stubsExpectedToChangeGlobals(baseline: Variant, stubs: readonly Stub[]): Stub[] {
  const variables = [...baseline.unit.declarations.variables.values()].filter(
    ({ isStatic, isInFunction, type }) =>
      !isStatic && !isInFunction && !hasQualifier(type, 'volatile') && !hasQualifier(type, 'const'),
  );
  const globals = new Set(variables.map(({ name }) => name));
  const spanned = reachableDefinitions(baseline).flatMap(({ body }) =>
    body.flatMap((word, at) => (globals.has(word) ? [...betweenReads(body, at), ...waitingLoopBody(body, at)] : [])),
  );
  return stubs.filter(({ name, purity }) => !purity && !isReporting(name) && spanned.includes(unqualifiedName(name)));
}
