import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { compare, inBench, median, scratch, timed } from './support.js';

const RUNS = 20;
const fixed = (value) => value.toFixed(2);

function* againstGoogleBenchmark() {
  const build = timed(['g++', '-O2', inBench('cases/parity-peer.cpp'), '-lbenchmark', '-o', 'peer']);
  const peer = build.seconds + timed(['./peer', '--benchmark_repetitions=9']).seconds;
  const ours = median(Array.from({ length: 5 }, () => compare([inBench('cases/parity-loop.c')]).seconds));
  const figure = `${fixed(ours)} s ÷ ${fixed(peer)} s = 1/${(peer / ours).toFixed(1)}`;
  yield { name: 'cold verdict ÷ Google Benchmark', figure, target: 'at most 1/6', isMet: 6 * ours <= peer };
}

function* memory() {
  for (const name of ['parity-loop.c', 'long-run.c']) {
    const { megabytes } = compare([inBench(`cases/${name}`)]);
    yield {
      name: `peak memory on ${name}`,
      figure: `${Math.round(megabytes)} MB`,
      target: 'under 200 MB',
      isMet: megabytes < 200,
    };
  }
}

/** Both variants call every helper, so all of the source is compiled, run and measured. */
function sourceWith(helpers) {
  const indices = [...Array(helpers).keys()];
  const helper = (index) =>
    `unsigned h${index}(unsigned x) {\n  if (x & ${1 << (index % 31)}u)\n    x ^= x >> ${1 + (index % 13)};\n  return x * ${2 * index + 3}u;\n}`;
  const variant = (name, result) =>
    `unsigned ${name}(unsigned x) {\n${indices.map((index) => `  x = h${index}(x);`).join('\n')}\n  return ${result};\n}`;
  const file = path.join(scratch, `helpers-${helpers}.c`);
  writeFileSync(
    file,
    [
      ...indices.map(helper),
      variant('a', '__builtin_popcount(x) & 1'),
      variant('b', 'x ^= x >> 16, x ^= x >> 8, x ^= x >> 4, 0x6996 >> (x & 15) & 1'),
    ].join('\n'),
  );
  return file;
}

function* scaling() {
  const [short, long] = [150, 1500].map((helpers) => compare([sourceWith(helpers)]).seconds);
  const figure = `${fixed(long)} s ÷ ${fixed(short)} s = ${(long / short).toFixed(1)}`;
  yield { name: '10,500 lines ÷ 1,050 lines', figure, target: 'at most 10', isMet: long <= 10 * short };
}

function* verdicts() {
  const count = (name, counted) => {
    const run = (_, seed) =>
      compare([inBench(`cases/${name}`), '--seed', String(seed)], { isWarm: true }).candidate.speed.verdict;
    return Array.from({ length: RUNS }, run).filter((verdict) => counted.includes(verdict)).length;
  };
  const wrong = count('equal-cost.c', ['faster', 'slower']);
  yield {
    name: 'equal cost called faster or slower',
    figure: `${wrong} of ${RUNS}`,
    target: 'never',
    isMet: wrong === 0,
  };
  const seen = count('more-work.c', ['slower']);
  yield { name: '5% more work called slower', figure: `${seen} of ${RUNS}`, target: 'at least 19', isMet: seen >= 19 };
}

export const benchmarks = { peer: againstGoogleBenchmark, memory, scaling, verdicts };
