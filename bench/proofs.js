import { readFileSync } from 'node:fs';
import { compare, inBench } from './support.js';

const CERTAIN = ['identical', 'proved', 'exhaustive'];
const TRICKS = inBench('cases/bit-tricks.c');

function* bitTricks() {
  const names = new Set(readFileSync(TRICKS, 'utf8').match(/\w+(?=_plain\()/g));
  const runs = [...names].map((name) => {
    const { seconds, candidate } = compare([TRICKS, '-f', `${name}_plain`, '-f', `${name}_trick`, '--no-speed']);
    console.error(`${name.padEnd(20)} ${candidate.behaviour.verdict.padEnd(12)} ${seconds.toFixed(1)} s`);
    return { seconds, isCertain: CERTAIN.includes(candidate.behaviour.verdict) && seconds <= 10 };
  });
  const certain = runs.filter(({ isCertain }) => isCertain);
  const slowest = Math.max(...certain.map(({ seconds }) => seconds));
  yield {
    name: 'bit tricks that are certain within 10 s',
    figure: `${certain.length} of ${runs.length}, slowest ${slowest.toFixed(1)} s`,
    target: 'at least 23',
    isMet: certain.length >= 23,
  };
}

export const benchmarks = { 'bit-tricks': bitTricks };
