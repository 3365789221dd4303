import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { inBench, median, scratch, timed } from './support.js';

const FILES = 100;
const FUNCTIONS_IN_A_FILE = 8;
const SAMPLE_MILLISECONDS = 100;
const MAKEFILE = `CC = arm-none-eabi-gcc -mcpu=cortex-m0plus -mthumb
CFLAGS = -Os -g -ffunction-sections
fw.elf: $(patsubst %.c,%.o,$(wildcard *.c))
\t$(CC) $^ --specs=nosys.specs -o $@
`;
const HEADERS = ['stdint', 'stdlib', 'string', 'stdio'].map((name) => `#include <${name}.h>\n`).join('');

/** Everyday edits, as the parameters and then the body before and after. Two are fixes, and three are clean-ups. */
const EDITS = [
  ['uint8_t raw', 'return raw * 100L / 256;', 'return raw * 25u >> 6;'],
  ['uint32_t now', 'return (now + 1) % 6;', 'return now == 5 ? 0 : now + 1;'],
  ['uint32_t bits', 'int n = 0; for (; bits; bits >>= 1) n += bits & 1; return n;', 'return __builtin_popcount(bits);'],
  [
    'const uint8_t *data, size_t length',
    'uint8_t sum = 0; for (size_t i = 0; i < length; i++) sum += data[i]; return sum;',
    'uint8_t sum = 0; while (length--) sum += data[length]; return sum;',
  ],
  ['const char *text', "return strchr(text, ',') != NULL;", "return strchr(text, ',') || strchr(text, ';');"],
];

function sourceOf(file, editOfFile) {
  const functions = Array.from({ length: FUNCTIONS_IN_A_FILE }, (_, index) => {
    const [parameters, before, after] = EDITS[index % EDITS.length];
    return `int task_${file}_${index}(${parameters}) { ${index === editOfFile ? after : before} }\n`;
  });
  return HEADERS + functions.join('') + (file === 0 ? 'int main(void) { return 0; }\n' : '');
}

/** A committed project in which `editOf` gives the function that has changed in each file, if any. */
function projectWith(editOf) {
  const cwd = mkdtempSync(path.join(scratch, 'project-'));
  const writeSources = (edit) => {
    for (let file = 0; file < FILES; file++) writeFileSync(path.join(cwd, `file${file}.c`), sourceOf(file, edit(file)));
  };
  writeFileSync(path.join(cwd, 'Makefile'), MAKEFILE);
  writeSources(() => undefined);
  const commit =
    'git init -q && git add -A && git -c user.name=Bench -c user.email=bench@example.invalid commit -qm Base';
  timed(['sh', '-c', commit], { cwd });
  writeSources(editOf);
  return cwd;
}

/** The memory of a process and all below it, with shared pages counted once. */
function megabytesUnder(pid) {
  try {
    const own = Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]) * 1024e-6;
    const lists = readdirSync(`/proc/${pid}/task`).map((task) =>
      readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8'),
    );
    return (lists.join(' ').match(/\d+/g) ?? []).reduce((total, child) => total + megabytesUnder(child), own);
  } catch {
    // It has ended meanwhile.
    return 0;
  }
}

async function diff(cwd, expectedCount, cache = mkdtempSync(path.join(scratch, 'cache-'))) {
  const started = performance.now();
  const args = [inBench('../dist/ui/cli/main.js'), 'diff', '--json', '--', 'make'];
  const child = spawn(process.execPath, args, {
    cwd,
    env: { ...process.env, CASSAY_CACHE_DIR: cache },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  let [printed, megabytes] = ['', 0];
  child.stdout.on('data', (text) => (printed += text));
  const sampler = setInterval(() => (megabytes = Math.max(megabytes, megabytesUnder(child.pid))), SAMPLE_MILLISECONDS);
  await once(child, 'close');
  clearInterval(sampler);
  const judged = JSON.parse(printed).functions?.filter(({ behaviour }) => behaviour.verdict !== 'unknown');
  if (judged?.length !== expectedCount) throw new Error(`Expected ${expectedCount} verdicts:\n${printed}`);
  return { seconds: (performance.now() - started) / 1000, megabytes, cache };
}

async function* oneFunction() {
  const runs = [];
  for (const edit of EDITS.keys()) {
    const cwd = projectWith((file) => (file === 1 ? edit : undefined));
    const first = await diff(cwd, 1);
    const again = await diff(cwd, 1, first.cache);
    runs.push({ first: first.seconds, again: again.seconds, build: timed(['make'], { cwd }).seconds });
  }
  const [again, build] = ['again', 'build'].map((name) => median(runs.map((run) => run[name])));
  const added = median(runs.map((run) => run.first - 2 * run.build));
  yield {
    name: 'diff: one function, beyond two builds',
    figure: `${added.toFixed(1)} s`,
    target: 'at most 5 s',
    isMet: added <= 5,
  };
  yield {
    name: 'diff: a rerun ÷ a clean build',
    figure: `${again.toFixed(2)} s ÷ ${build.toFixed(2)} s = ${(again / build).toFixed(2)}`,
    target: 'at most 1',
    isMet: again <= build,
  };
}

async function* manyFunctions() {
  const run = (count) =>
    diff(
      projectWith((file) => (file < count ? file % EDITS.length : undefined)),
      count,
    );
  const [few, many] = [await run(5), await run(50)];
  const ratio = many.seconds / few.seconds;
  yield {
    name: 'diff: 50 changed functions ÷ 5',
    figure: `${many.seconds.toFixed(1)} s ÷ ${few.seconds.toFixed(1)} s = ${ratio.toFixed(1)}`,
    target: 'at most 10',
    isMet: ratio <= 10,
  };
  yield {
    name: 'diff: memory of all its processes',
    figure: `${many.megabytes.toFixed(0)} MB`,
    target: 'under 1,000 MB',
    isMet: many.megabytes < 1000,
  };
}

export const benchmarks = { diff: oneFunction, 'diff-scaling': manyFunctions };
