/* Makes C++ of an Arduino sketch, as the IDE does, and gives the command with which Arduino's AVR core compiles it. */

import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import type { Node } from 'web-tree-sitter';
import { applyEdits, insertBefore, type TextEdit } from '../../c/syntax/edits.js';
import { isComment, tokenize } from '../../c/text/tokens.js';
import { CassayError, MissingToolError } from '../../support/errors.js';
import { installCommand } from '../toolchain/compiler.js';
import type { ProjectCommand } from './compile-commands.js';

interface Board {
  /** The folder with its pin definitions. */
  variant: string;
  macros: string[];
}

export const DEFAULT_SKETCH_TARGET = 'atmega328p';
const USB_IDS = ['USB_VID=0x2341', 'USB_PID=0x8036'];
/** From the core's boards.txt. */
const BOARDS: Record<string, Board | undefined> = {
  atmega168: { variant: 'standard', macros: ['ARDUINO_AVR_DUEMILANOVE'] },
  atmega328p: { variant: 'standard', macros: ['ARDUINO_AVR_UNO'] },
  atmega1280: { variant: 'mega', macros: ['ARDUINO_AVR_MEGA'] },
  atmega2560: { variant: 'mega', macros: ['ARDUINO_AVR_MEGA2560'] },
  atmega32u4: { variant: 'leonardo', macros: ['ARDUINO_AVR_LEONARDO', ...USB_IDS] },
};
/** From the core's platform.txt. */
const SKETCH_FLAGS = [
  '-Os -std=gnu++11 -fpermissive -fno-exceptions -fno-threadsafe-statics',
  '-DF_CPU=16000000L -DARDUINO=10819 -DARDUINO_ARCH_AVR',
].flatMap((line) => line.split(' '));
export const SKETCH_HEADER_FLAGS = ['-include', 'Arduino.h'];
const DEBIAN_CORE = '/usr/share/arduino/hardware/arduino/avr';
const IDE_CORES = '.arduino15/packages/arduino/hardware/avr';

export const isSketch = (file: string): boolean => path.extname(file) === '.ino';

function subfoldersOf(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.sort((a, b) => a.localeCompare(b, 'en', { numeric: true })).map((name) => path.join(folder, name));
}

/** The command that compiles a sketch for a target, with the core that the IDE has installed, or else Debian's. */
export function sketchCommand(target: string): ProjectCommand {
  const board = BOARDS[target];
  if (!board) {
    const fix = 'Use --target uno, mega or leonardo, or give the command that builds it after --.';
    throw new CassayError('usage', `Cassay does not know how a sketch is built for ${target}. ${fix}`);
  }
  const core = subfoldersOf(path.join(homedir(), IDE_CORES)).at(-1) ?? DEBIAN_CORE;
  if (!existsSync(core)) {
    const fix = `On Debian or Ubuntu: ${installCommand(['arduino-core-avr'])}`;
    throw new MissingToolError('toolchain', `A sketch needs Arduino's AVR core, which is not installed. ${fix}`);
  }
  const libraries = [path.join(core, 'libraries'), path.join(homedir(), 'Arduino/libraries')]
    .flatMap(subfoldersOf)
    .map((library) => (existsSync(path.join(library, 'src')) ? path.join(library, 'src') : library));
  const folders = [path.join(core, 'cores/arduino'), path.join(core, 'variants', board.variant), ...libraries];
  const flags = [...SKETCH_FLAGS, ...board.macros.map((macro) => `-D${macro}`), ...folders.map((each) => `-I${each}`)];
  return { compiler: 'avr-g++', flags: [`-mmcu=${target}`, ...flags] };
}

/** Returns undefined for a method, a macro such as `ISR`, and a function whose default arguments must not be repeated. */
function prototypeOf(definition: Node): string | undefined {
  let declarator = definition.childForFieldName('declarator');
  while (declarator && declarator.type !== 'function_declarator') declarator = declarator.lastNamedChild;
  const isPlain = declarator?.childForFieldName('declarator')?.type === 'identifier';
  const body = definition.childForFieldName('body');
  if (!body || !isPlain || !definition.childForFieldName('type')) return undefined;
  const words = tokenize(definition.text.slice(0, body.startIndex - definition.startIndex)).map(({ text }) => text);
  if (words.includes('=') || words.includes('#')) return undefined;
  return `${words.filter((word) => !isComment(word)).join(' ')};`;
}

/** Declares each function before the first definition, or else after the last type that the declaration names. */
function prototypeEdits(root: Node): TextEdit[] {
  const nodes = root.namedChildren.filter((node) => node !== null);
  const definitions = nodes.filter(({ type }) => type === 'function_definition');
  const typesIn = (node: Node): string[] => node.descendantsOfType('type_identifier').map((each) => each?.text ?? '');
  const others = nodes.filter((node) => !definitions.includes(node));
  return definitions.flatMap((definition) => {
    const prototype = prototypeOf(definition);
    if (prototype === undefined) return [];
    const words = prototype.split(' ');
    const firstMentions = words.map((word) => others.find((node) => typesIn(node).includes(word))?.endIndex ?? 0);
    const place = definitions.find(({ startIndex }) => startIndex >= Math.max(...firstMentions)) ?? definition;
    return place.startIndex < definition.startIndex ? insertBefore(place, `${prototype} `) : [];
  });
}

/** Adds the prototypes that the IDE adds to a sketch. Its lines keep their numbers. */
export async function sketchAsCpp(sketch: Buffer): Promise<Buffer> {
  const { parseSyntaxTree } = await import('../../c/syntax/parser.js');
  const text = sketch.toString('latin1');
  const tree = await parseSyntaxTree(text, 'c++');
  try {
    return Buffer.from(applyEdits(text, prototypeEdits(tree.rootNode)), 'latin1');
  } finally {
    tree.delete();
  }
}
