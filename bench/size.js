import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { inBench, median, scratch, timed } from './support.js';

const FUNCTIONS = { few: 1000, many: 10_000, besideLibraries: 2000, inAFile: 500 };
const WHOLE_LIBRARIES = [
  '-Wl,--whole-archive,-lstdc++,-lm,-lc,--no-whole-archive',
  '-Wl,--unresolved-symbols=ignore-all,--allow-multiple-definition,--defsym=__dso_handle=0',
];
const RUNS = 3;
const fixed = (value) => value.toFixed(2);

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

function imageWith(count, linkFlags = []) {
  const sources = Array.from({ length: count / FUNCTIONS.inAFile }, (_, part) => {
    const name = `part${part}.c`;
    const texts = Array.from({ length: FUNCTIONS.inAFile }, (_, index) =>
      functionText(part * FUNCTIONS.inAFile + index),
    );
    writeFileSync(path.join(scratch, name), texts.join('\n'));
    return name;
  });
  const image = `image-${count}.elf`;
  const flags = ['-mcpu=cortex-m0plus', '-mthumb', '-O0', '-g', '-nostartfiles', `-Wl,-e,f${count - 1}`];
  timed(['arm-none-eabi-gcc', ...flags, ...sources, ...linkFlags, '-o', image]);
  return image;
}

function measure(image) {
  const env = { PEAK_FILE: path.join(scratch, 'peak') };
  const command = [
    process.execPath,
    '--import',
    inBench('report-peak.js'),
    inBench('../dist/cli/main.js'),
    'size',
    image,
  ];
  const seconds = median(Array.from({ length: RUNS }, () => timed(command, { env }).seconds));
  return { seconds, kibibytes: Number(readFileSync(env.PEAK_FILE, 'utf8')) };
}

function againstPeer(name, image, { seconds }) {
  const code = Number(timed(['arm-none-eabi-size', '-A', image]).stdout.match(/^\.text +(\d+)/m)[1]);
  const both = () =>
    timed(['arm-none-eabi-nm', '-S', '-l', image]).seconds + timed(['arm-none-eabi-objdump', '-d', image]).seconds;
  const peer = median(Array.from({ length: RUNS }, both));
  return {
    name: `size ÷ nm and objdump, ${fixed(code / 1e6)} MB ${name}`,
    figure: `${fixed(seconds)} s ÷ ${fixed(peer)} s = ${fixed(seconds / peer)}`,
    target: 'at most 1',
    isMet: code > 1e6 && seconds <= peer,
  };
}

function* againstBinutils() {
  const libraries = imageWith(FUNCTIONS.besideLibraries, WHOLE_LIBRARIES);
  yield againstPeer('with libraries', libraries, measure(libraries));
  const [small, large] = [FUNCTIONS.few, FUNCTIONS.many].map((count) => imageWith(count));
  const [few, many] = [small, large].map(measure);
  yield againstPeer('generated', large, many);
  for (const [name, unit] of Object.entries({ time: 'seconds', memory: 'kibibytes' })) {
    const ratio = many[unit] / few[unit];
    yield { name: `${name} at ten times the symbols`, figure: fixed(ratio), target: 'at most 10', isMet: ratio <= 10 };
  }
}

export const benchmarks = { size: againstBinutils };
