import { CassayError } from '../support/errors.js';
import { countConfigurations, type MatrixOptions } from './configurations.js';
import type { CompareOptions } from './options.js';

const MAX_VARIANTS = 16;
const MAX_BUILDS = 48;
const MAX_PROOF_SECONDS = 86_400;

function throwUsageError(message: string): never {
  throw new CassayError('usage', message);
}

/** Rejects more builds than could finish in a reasonable time. */
export function checkMatrixOptions(options: MatrixOptions): void {
  const builds = countConfigurations(options);
  if (builds > MAX_BUILDS)
    throwUsageError(
      `That makes ${builds} builds, and the limit is ${MAX_BUILDS}. Name fewer targets, compilers or levels.`,
    );
}

export function checkSearchOptions({ seed = 0, prove = 0 }: Pick<CompareOptions, 'seed' | 'prove'>): void {
  if (seed !== seed >>> 0) throwUsageError('--seed takes a whole number from 0 to 4294967295.');
  if (prove !== false && !(prove >= 0 && prove <= MAX_PROOF_SECONDS))
    throwUsageError(`--prove takes a number of seconds up to ${MAX_PROOF_SECONDS}, as in --prove 60.`);
}

/** Rejects invalid or contradictory options, before any work is done. */
export function checkOptions(options: CompareOptions): void {
  const { files, functions = [], base, api, clockHertz = 1 } = options;
  if (files.length === 0) throwUsageError('Name a source file, as in "cassay compare ring.c".');
  checkSearchOptions(options);
  if (!(clockHertz > 0 && Number.isFinite(clockHertz)))
    throwUsageError('--clock takes a frequency, as in 16MHz, 32.768kHz or 8000000.');
  if (base !== undefined && files.length > 1)
    throwUsageError('--base compares one file with its past. Name only that file.');
  if (Math.max(files.length, api ? 0 : functions.length) > MAX_VARIANTS)
    throwUsageError(`At most ${MAX_VARIANTS} variants can be compared at once.`);
  const sources = files.length + (base === undefined ? 0 : 1);
  if (api && sources < 2) throwUsageError('--api compares versions of a file. Name a second one, or give --base HEAD.');
  if (!api && options.init !== undefined) throwUsageError('--init goes with --api.');
  if (!api && sources > 1 && functions.length > 1 && functions.length !== sources) {
    throwUsageError(
      `With ${sources} versions, give -f once (the same function in each) or ${sources} times (one for each). For functions that share state, add --api.`,
    );
  }
  checkMatrixOptions(options);
}
