import type { AsmSyntax } from '../build/toolchain/targets.js';
import type { InputOptions } from '../c/text/options.js';
import type { JobControl } from '../support/job-control.js';

export const DEFAULT_PROOF_SECONDS = 10;
export const DEFAULT_SEED = 1;

/** What to compare, and how. The fields are the options of `cassay compare`. */
export interface CompareOptions extends InputOptions, JobControl {
  /** Source files. The first holds the baseline. */
  files: string[];
  /** Functions, the baseline first. With several files, one name stands for that function in each. */
  functions?: string[];
  /** A git revision. The file as it was then is the baseline. */
  base?: string;
  /** Other sources. They are compiled separately, and their functions run in place of stubs. */
  with?: string[];
  /** Compares `functions`, by default all public ones, as one module in each file: in any sequence of calls. */
  api?: boolean;
  /** For `api`: the function that is called once, first. */
  init?: string;
  /** By default the project's chip, or else `host`. Each target is built with each compiler and each set of flags. */
  target?: string | string[];
  /** `gcc`, `clang`, or a compiler's command or path. */
  compiler?: string | string[];
  /** Each is added to `flags` for a build of its own. With just one function, the builds are the variants. */
  flagSets?: string[][];
  /** Turns cycles into time, and defines `F_CPU` for an AVR. */
  clockHertz?: number;
  /** For the compiler, such as `-Os` or `-DNDEBUG`. They go after those from a compilation database. */
  flags?: string[];
  /** A compilation database or its folder; `false` for none. By default the nearest one is used. */
  compileCommands?: string | false;
  /** The project's build, as in `['make']`. It is run to learn the files' compiler, chip and flags. */
  command?: string[];
  /** For whole programs: their arguments. */
  programArguments?: string[];
  /** For whole programs: the file that is their standard input. */
  standardInput?: string;
  /** A whole number from 0 to 2^32 - 1. */
  seed?: number;
  /** The syntax of x86 assembly, `intel` by default. */
  syntax?: AsmSyntax;
  /** The seconds that a proof may take for each candidate, 10 by default. `false` or 0 skips proofs. */
  prove?: number | false;
  /** The time for all of it. A candidate that has not been checked by then is `unknown`. */
  seconds?: number;
  /** `false` skips the timing. */
  speed?: boolean;
  /** Keeps the individual measurements, for a plot. */
  samples?: boolean;
}

/** The share of a limited time that one proof may take, so that the tests before and after it can finish. */
const PROOF_SHARE = 0.25;

export function proofSecondsOf({ prove, seconds = Infinity }: { prove?: number | false; seconds?: number }): number {
  return Math.min(prove === undefined ? DEFAULT_PROOF_SECONDS : prove || 0, PROOF_SHARE * seconds);
}
