import { readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import { CassayError, errnoCodeOf, messageOf } from '../../support/errors.js';
import { MIB } from '../../support/process.js';

export const SOURCE_LIMIT_BYTES = 4 * MIB;

export interface SourceText {
  /** The name that messages use for the file. */
  name: string;
  /** Where `#include "..."` looks, in order. */
  folders: string[];
  /**
   * The text for a compiler, with no byte-order mark and not in UTF-16. Other encodings keep their bytes, so that
   * string literals do not change.
   */
  bytes: Buffer;
  /** Set where the text would take the place of another file, whose paths `__FILE__` must then give. */
  standsFor?: FileAlias;
  /** Set for a file that is linked with another, and is preprocessed with flags of its own. */
  flags?: string[];
}

export interface FileAlias {
  name: string;
  /** For a folder or a header as the compiler finds it, the path that it stands for. */
  paths: ReadonlyMap<string, string>;
  /** The text of that file, if it is another. `__LINE__` then gives the numbers that the lines have there. */
  bytes?: Buffer;
  /** Set where a whole project has been copied: the folder that must be left out of each path into the copy. */
  copyPrefix?: string;
}

const UTF8_BOM = Buffer.from([0xef, 0xbb, 0xbf]);
const DOS_END_OF_FILE = 0x1a;

function detectUtf16(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a byte-order mark, UTF-16 is recognised by the zero bytes of its ASCII characters.
  if (bytes.length < 4 || bytes.length % 2 !== 0) return undefined;
  if (bytes[0] && !bytes[1] && bytes[2] && !bytes[3]) return 'utf-16le';
  return !bytes[0] && bytes[1] && !bytes[2] && bytes[3] ? 'utf-16be' : undefined;
}

/** Removes the byte-order mark and a DOS end-of-file byte, and converts UTF-16 to UTF-8. */
export function decodeText(raw: Buffer, name: string): Buffer {
  const order = detectUtf16(raw);
  let bytes = order ? Buffer.from(new TextDecoder(order).decode(raw)) : raw;
  if (bytes.subarray(0, UTF8_BOM.length).equals(UTF8_BOM)) bytes = bytes.subarray(UTF8_BOM.length);
  if (bytes.at(-1) === DOS_END_OF_FILE) bytes = bytes.subarray(0, -1);
  if (bytes.includes(0)) {
    throw new CassayError('file', `${name} is not a text file. Give the text itself, in UTF-8, UTF-16 or a code page.`);
  }
  return bytes;
}

/** The inverse of `decodeText`: gives `text` the encoding and the marks that `raw` has. */
export function encodeLike(raw: Buffer, text: Buffer): Buffer {
  const order = detectUtf16(raw);
  const decoded = order ? Buffer.from(new TextDecoder(order, { ignoreBOM: true }).decode(raw)) : raw;
  const parts = [text];
  if (decoded.subarray(0, UTF8_BOM.length).equals(UTF8_BOM)) parts.unshift(UTF8_BOM);
  if (decoded.at(-1) === DOS_END_OF_FILE) parts.push(decoded.subarray(-1));
  const whole = Buffer.concat(parts);
  if (!order) return whole;
  const wide = Buffer.from(whole.toString(), 'utf16le');
  return order === 'utf-16le' ? wide : wide.swap16();
}

export function checkSize(name: string, bytes: number, limit: number): void {
  if (bytes <= limit) return;
  const size = (bytes / MIB).toFixed(1);
  throw new CassayError('limit', `${name} has ${size} MiB, and the limit is ${limit / MIB} MiB. Give a smaller file.`);
}

export async function readBytes(file: string, limitBytes: number): Promise<Buffer> {
  try {
    const status = await stat(file);
    if (status.isDirectory()) throw new CassayError('file', `${file} is a folder. Name a file in it.`);
    if (!status.isFile()) throw new CassayError('file', `${file} is not a regular file. Save it as one first.`);
    checkSize(file, status.size, limitBytes);
    return await readFile(file);
  } catch (error) {
    if (error instanceof CassayError) throw error;
    if (errnoCodeOf(error) === 'ENOENT') throw new CassayError('file', `There is no file ${file}. Check the path.`);
    throw new CassayError('file', `Cannot read ${file}: ${messageOf(error)}.`);
  }
}

export async function readText(file: string, limitBytes: number): Promise<Buffer> {
  return decodeText(await readBytes(file, limitBytes), file);
}

export async function readSource(file: string): Promise<SourceText> {
  return { name: file, folders: [path.dirname(path.resolve(file))], bytes: await readText(file, SOURCE_LIMIT_BYTES) };
}
