import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { scratch, timed } from './support.js';

const FUNCTIONS_IN_A_FILE = 500;

/** Each function has a variable and a literal of its own, and calls the two before it. */
function functionText(index) {
  const calls = [index - 1, index >> 1].filter((other) => other >= 0 && other < index);
  return `${calls.map((other) => `int f${other}(int, const char *);`).join(' ')}
int v${index} = ${index};
int f${index}(int x, const char *s) {
  for (int i = 0; i < x; i++) v${index} = v${index} * ${2 * index + 3} + s[i];
  if (x > ${index}) x = x / v${index};
  return x ${calls.map((other) => `+ f${other}(x ^ ${other}, "text ${index}")`).join(' ')};
}`;
}

/** For Cortex-M0+, with twice as many symbols as functions. */
export function imageWith(count, linkFlags = []) {
  const sources = Array.from({ length: count / FUNCTIONS_IN_A_FILE }, (_, part) => {
    const name = `part${part}.c`;
    const texts = Array.from({ length: FUNCTIONS_IN_A_FILE }, (_, index) =>
      functionText(part * FUNCTIONS_IN_A_FILE + index),
    );
    writeFileSync(path.join(scratch, name), texts.join('\n'));
    return name;
  });
  const image = `image-${count}.elf`;
  const flags = ['-mcpu=cortex-m0plus', '-mthumb', '-O0', '-g', '-nostartfiles', `-Wl,-e,f${count - 1}`];
  timed(['arm-none-eabi-gcc', ...flags, ...sources, ...linkFlags, '-o', image]);
  return image;
}
