import { requireBuildProgram } from '../../build/project/recording/build-command.js';
import { findTarget } from '../../build/toolchain/targets.js';
import { describeInputs } from '../../c/text/input-options.js';
import type { InputOptions } from '../../c/text/options.js';
import { checkSearchOptions } from '../../pipeline/check-options.js';
import { checkTimeOption } from '../../support/deadline.js';
import { CassayError } from '../../support/errors.js';
import type { JobControl } from '../../support/job-control.js';
import type { FunctionChange, Shard } from './result.js';

/** The fields are the options of `cassay diff`. It works on the repository that holds the current folder. */
export interface DiffOptions extends JobControl, Pick<InputOptions, 'ignore' | 'tolerance' | 'noAlias'> {
  /** Only what is defined in these files and folders is checked. */
  paths?: string[];
  /** Only the functions and variables of these names are checked. */
  functions?: string[];
  /** A git revision, `HEAD` by default. `main...` is the commit at which the current branch left `main`. */
  base?: string;
  /** The project's build, as in `['make', '-j4']`. Without it, a compilation database or the plain sources are used. */
  command?: string[];
  /** A compilation database or its folder; `false` for none. By default the nearest one is used. */
  compileCommands?: string | false;
  /** The image whose size is reported, if the build links several. */
  image?: string;
  /** By default the project's own chip, or else `host`. */
  target?: string;
  compiler?: string;
  /** They go after the project's own. */
  flags?: string[];
  /** The time for all of it, the builds included. What has not been checked by then is `unknown`. */
  seconds?: number;
  /** Checks only one part of the functions. `index` counts from 1. */
  shard?: Shard;
  /** How many functions are checked at once. By default as many as there are cores. */
  jobs?: number;
  seed?: number;
  /** The seconds that a proof may take for each function, 10 by default. `false` or 0 skips proofs. */
  prove?: number | false;
  /** `false` skips the counting of cycles. */
  speed?: boolean;
  /** Aborting this ends the job as if its time were over. */
  stop?: AbortSignal;
  /** Is called with each function as soon as it has its verdict. */
  onFunction?(change: FunctionChange): void;
}

export const DEFAULT_BASE = 'HEAD';
const MAX_JOBS = 256;

export function checkDiffOptions(options: DiffOptions): void {
  const { shard, jobs = 1, command = [], target } = options;
  checkTimeOption(options.seconds);
  checkSearchOptions(options);
  describeInputs([options]);
  if (target !== undefined) findTarget(target);
  if (shard && !([shard.index, shard.count].every(Number.isInteger) && shard.index >= 1 && shard.index <= shard.count))
    throw new CassayError('usage', '--shard takes a part and the number of parts, as in --shard 2/8.');
  if (!(Number.isInteger(jobs) && jobs >= 1 && jobs <= MAX_JOBS))
    throw new CassayError('usage', `--jobs takes a whole number from 1 to ${MAX_JOBS}.`);
  if (command.length === 0) return;
  if (options.flags?.length || options.compiler !== undefined || typeof options.compileCommands === 'string')
    throw new CassayError('usage', "A project's compiler and flags are its own. Set them in its build.");
  requireBuildProgram(command);
}
