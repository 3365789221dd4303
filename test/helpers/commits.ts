import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { folderWith, git } from './files.js';
import { jsonIn } from './projects.js';

/** Writes files into a folder. `null` removes one. */
export function change(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(folder, name);
    mkdirSync(path.dirname(file), { recursive: true });
    if (content === null) rmSync(file);
    else writeFileSync(file, content);
  }
}

export function commitAll(folder) {
  git(folder, 'add', '-A');
  git(folder, 'commit', '-qm', 'A commit');
}

/** A repository with `committed` at its HEAD, and `changes` laid over that. */
export function repositoryWith(committed, changes = {}, folder = folderWith()) {
  change(folder, committed);
  git(folder, 'init', '-q', '-b', 'main');
  commitAll(folder);
  change(folder, changes);
  return folder;
}

export const diffIn = (folder, ...args) => jsonIn(folder, ['diff', '--no-speed', ...args]);

/** For plain sources on an ATmega328P, where a byte's 256 values are soon all tried. */
export const diffOf = (committed, changes, ...args) =>
  diffIn(repositoryWith(committed, changes), '--target', 'uno', ...args);

/** By name, `same` or the other verdict, or else `added` or `removed`. */
export function outcomesOf({ functions, message }) {
  if (!functions) throw new Error(message);
  const outcomeOf = ({ change: kind, behaviour }) => {
    if (!behaviour) return kind;
    return ['differs', 'unknown'].includes(behaviour.verdict) ? behaviour.verdict : 'same';
  };
  return Object.fromEntries(functions.map((each) => [each.name, outcomeOf(each)]));
}

export const MAIN = `unsigned char scale(unsigned char);
volatile unsigned char port;
int main(void) { for (;;) port = scale(port); }
`;
export const scaleBy = (factor) => `unsigned char scale(unsigned char x) { return x * ${factor}; }\n`;
export const MAKEFILE = `CC = avr-gcc -mmcu=atmega328p
CFLAGS = -Os -g
fw.elf: $(patsubst %.c,%.o,$(wildcard *.c))
\t$(CC) $^ -o $@
`;
export const PROJECT = { Makefile: MAKEFILE, 'main.c': MAIN, 'scale.c': scaleBy(3) };
