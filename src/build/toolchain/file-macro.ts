/*
 * Makes `__FILE__` the same in all versions of a file, while line markers and messages keep each version's own name.
 * Old compilers lack `-fmacro-prefix-map`, so the preprocessor's output is edited instead. The source is preprocessed
 * under a tagged name, which tells an expansion of `__FILE__` from a literal that happens to spell the name.
 */

import { readFile } from 'node:fs/promises';
import path from 'node:path';
import type { FileAlias, SourceText } from '../../c/text/source-text.js';
import { escapeForPattern } from '../../support/text.js';
import type { CounterpartReader } from './line-macro.js';

const TAGGED_NAME = 'cassay-folder/cassay-file-name';
const LINE_MARKER = /^# \d+ "/;

/** A path as it stands inside a string literal of preprocessed text, which has one character for each byte. */
const spelled = (name: string): string => Buffer.from(name).toString('latin1').replace(/["\\]/g, '\\$&');

/** The name under which a source is preprocessed. It is plain ASCII, so that every compiler spells it alike. */
export const taggedNameOf = ({ name, standsFor }: SourceText): string => (standsFor ? TAGGED_NAME : name);

/** All that is in a project is the user's to change, even if `-isystem` or a pragma has made it a system header. */
function asOwnFiles(text: string, copyPrefix: string): string {
  const systemFlags = new RegExp(`^(# \\d+ "${escapeForPattern(copyPrefix)}.*"(?: [12])?) 3(?: 4)?$`, 'gm');
  return text.replace(systemFlags, '$1').replaceAll(copyPrefix, '');
}

/** Gives each use of `__FILE__` the path that its file stands for, and each line marker the source's own name. */
export function resolveFileNames(text: string, source: SourceText): string {
  const { name, standsFor } = source;
  if (!standsFor) return text;
  const longestFirst = [...standsFor.paths]
    .map(([from, to]) => [spelled(from), spelled(to)] as const)
    .sort(([a], [b]) => b.length - a.length);
  const resolveHeader = (header: string): string => {
    const found = longestFirst.find(([from]) => header === from || header.startsWith(`${from}/`));
    return found ? found[1] + header.slice(found[0].length) : header;
  };
  const headers = new Set([...text.matchAll(/^# \d+ "(.*)" 1/gm)].map(([, header = '']) => header));
  const resolveLine = (line: string): string => {
    if (LINE_MARKER.test(line)) return line.replace(TAGGED_NAME, () => spelled(name));
    return line
      .replace(/(?<=")[^"]+(?=")/g, (content) => (headers.has(content) ? resolveHeader(content) : content))
      .replaceAll(TAGGED_NAME, () => spelled(standsFor.name))
      .replaceAll(path.basename(TAGGED_NAME), () => spelled(path.basename(standsFor.name)));
  };
  const resolved = text.replace(/^.*".*$/gm, resolveLine);
  return standsFor.copyPrefix === undefined ? resolved : asOwnFiles(resolved, spelled(standsFor.copyPrefix));
}

/** Reads a file that a source includes, or the source itself, together with the text that it stands for. */
export function counterpartReader(source: SourceText, { paths, bytes, copyPrefix }: FileAlias): CounterpartReader {
  const longestFirst = [...paths].sort(([a], [b]) => b.length - a.length);
  const read = (file: string): Promise<string | undefined> => readFile(file, 'latin1').catch(() => undefined);
  return async (file) => {
    if (file === TAGGED_NAME) return bytes && [source.bytes.toString('latin1'), bytes.toString('latin1')];
    const [from = copyPrefix, to = ''] = longestFirst.find(([each]) => `${file}/`.startsWith(`${each}/`)) ?? [];
    if (from === undefined || !file.startsWith(from)) return undefined;
    const [own, other] = await Promise.all([read(file), read(to + file.slice(from.length))]);
    return own === undefined || other === undefined ? undefined : [own, other];
  };
}
