// Runs all benchmarks, or those named: npm run bench -- peer memory
import { cpus } from 'node:os';
import { benchmarks as adviseBenchmarks } from './advise.js';
import { benchmarks as compareBenchmarks } from './compare.js';
import { benchmarks as diffBenchmarks } from './diff.js';
import { benchmarks as engineBenchmarks } from './engines.js';
import { benchmarks as generateBenchmarks } from './generate.js';
import { benchmarks as proofBenchmarks } from './proofs.js';
import { benchmarks as simavrBenchmarks } from './simavr.js';
import { benchmarks as sizeBenchmarks } from './size.js';
import { benchmarks as tuneBenchmarks } from './tune.js';
import { benchmarks as webBenchmarks } from './web.js';

const benchmarks = {
  ...compareBenchmarks,
  ...diffBenchmarks,
  ...engineBenchmarks,
  ...simavrBenchmarks,
  ...proofBenchmarks,
  ...sizeBenchmarks,
  ...tuneBenchmarks,
  ...adviseBenchmarks,
  ...generateBenchmarks,
  ...webBenchmarks,
};
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
const unknown = wanted.find((name) => !(name in benchmarks));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". There are: ${Object.keys(benchmarks).join(', ')}.`);
  process.exit(2);
}

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`);
for (const benchmark of wanted) {
  for await (const { name, figure, target, isMet } of benchmarks[benchmark]()) {
    console.log(`${isMet ? 'met   ' : 'MISSED'}  ${name.padEnd(44)} ${figure.padEnd(32)} ${target}`);
    if (!isMet) process.exitCode = 1;
  }
}
