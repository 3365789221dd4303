import { isUtf8 } from 'node:buffer';
import { createHash, randomUUID } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { deflateSync } from 'node:zlib';
import { structuredPatch } from 'diff';
import { displayPath } from '../../build/project/recording/recording.js';
import { stringLiteral } from '../../c/text/literals.js';
import { encodeLike } from '../../c/text/source-text.js';
import { CassayError, messageOf } from '../../support/errors.js';
import { isWithin } from '../../support/paths.js';

export interface FileChange {
  file: string;
  before: Buffer;
  after: Buffer;
}

/** The base 85 alphabet of git's binary patches. */
const BASE_85 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~';
const BYTES_PER_LINE = 52;

export function fileChangeOf({ file, raw }: { file: string; raw: Buffer }, text: string): FileChange {
  return { file: realpathSync(file), before: raw, after: encodeLike(raw, Buffer.from(text, 'latin1')) };
}

export function formatHunks(before: string, after: string, context: number): string {
  const { hunks } = structuredPatch('', '', before, after, undefined, undefined, { context });
  // In a unified diff, an empty range has the number of the line before it.
  const range = (start: number, count: number): string => `${count === 0 ? start - 1 : start},${count}`;
  const texts = hunks.map(({ oldStart, oldLines, newStart, newLines, lines }) =>
    [`@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@`, ...lines, ''].join('\n'),
  );
  return texts.join('');
}

function base85Line(bytes: Buffer): string {
  const padded = Buffer.concat([bytes], 4 * Math.ceil(bytes.length / 4));
  let line = BASE_85[9 + bytes.length] as string;
  for (let offset = 0; offset < padded.length; offset += 4) {
    const word = padded.readUInt32BE(offset);
    for (let power = 4; power >= 0; power--) line += BASE_85[Math.floor(word / 85 ** power) % 85];
  }
  return line;
}

/** JSON can hold only Unicode, so a file in another encoding goes as a binary patch, which is ASCII. */
function binaryPatch({ before, after }: FileChange): string {
  const blobIdOf = (bytes: Buffer): string =>
    createHash('sha1').update(`blob ${bytes.length}\0`).update(bytes).digest('hex');
  const deflated = deflateSync(after);
  const lines = [`index ${blobIdOf(before)}..${blobIdOf(after)}`, 'GIT binary patch', `literal ${after.length}`];
  for (let offset = 0; offset < deflated.length; offset += BYTES_PER_LINE)
    lines.push(base85Line(deflated.subarray(offset, offset + BYTES_PER_LINE)));
  return `${lines.join('\n')}\n\n`;
}

/**
 * The folder that the paths in the patch are relative to: the root of the git repository, or else the nearest folder
 * that contains all of the files.
 */
export function findPatchFolder(changes: readonly FileChange[]): string {
  const containsAll = (folder: string): boolean => changes.every(({ file }) => isWithin(folder, file));
  let nearest = realpathSync('.');
  if (!containsAll(nearest)) nearest = path.dirname(changes[0]?.file ?? nearest);
  while (!containsAll(nearest)) nearest = path.dirname(nearest);
  for (let folder = nearest; folder !== path.dirname(folder); folder = path.dirname(folder))
    if (existsSync(path.join(folder, '.git'))) return folder;
  return nearest;
}

export function formatPatch(changes: readonly FileChange[], folder: string): string {
  const parts = changes.map((change) => {
    const { file, before, after } = change;
    const [a, b] = ['a', 'b'].map((side) => {
      const name = `${side}/${path.relative(folder, file)}`;
      return /^[\w./+-]+$/.test(name) ? name : stringLiteral(Buffer.from(name)).replace(/\\0(?!\d)/g, '\\000');
    });
    const isText = isUtf8(before) && !before.includes(0);
    const body = isText
      ? `--- ${a}\n+++ ${b}\n${formatHunks(before.toString(), after.toString(), 3)}`
      : binaryPatch(change);
    return `diff --git ${a} ${b}\n${body}`;
  });
  return parts.join('');
}

/** Writes all temporary files and checks all originals before the first rename, so a failure there changes nothing. */
export function applyChanges(changes: readonly FileChange[]): void {
  const temporaryFiles = changes.map(({ file }) => `${file}.${randomUUID()}`);
  try {
    for (const [index, { file, after }] of changes.entries()) {
      writeFileSync(temporaryFiles[index] as string, after);
      chmodSync(temporaryFiles[index] as string, statSync(file).mode);
    }
    const changed = changes.find(({ file, before }) => !readFileSync(file).equals(before));
    if (changed)
      throw new CassayError(
        'file',
        `${displayPath(changed.file)} has changed meanwhile, so nothing was applied. Run it again.`,
      );
    for (const [index, { file }] of changes.entries()) renameSync(temporaryFiles[index] as string, file);
  } catch (error) {
    if (error instanceof CassayError) throw error;
    throw new CassayError('file', `The patch cannot be applied: ${messageOf(error)}. Save it with --patch FILE.`);
  } finally {
    for (const temporaryFile of temporaryFiles) rmSync(temporaryFile, { force: true });
  }
}
