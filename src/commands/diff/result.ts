import type { Behaviour, Counterexample } from '../../equivalence/spec/result.js';
import type { CostSummary, Speed } from '../../measure/speed/result.js';
import type { Reachability, UncheckedChange } from '../../pipeline/changes/result.js';
import type { BuildResult } from '../../pipeline/result.js';

export interface Shard {
  index: number;
  count: number;
}

export interface SizeDelta {
  flash: number;
  ram: number;
}

/** What one version of a function costs. */
export interface FunctionCost {
  /** Its own code. For one that is inlined everywhere, that is the size it would have by itself, if known. */
  bytes?: number;
  /** With all that is linked because of it: callees in its file, constants and library routines. */
  flash?: number;
  cycles?: CostSummary;
  instructions?: CostSummary;
}

export interface FunctionChange {
  /** Such as `crc8` or `Meter::mean`. Overloads share a name, and `signature` tells them apart. */
  name: string;
  signature: string;
  /** From the repository's root. */
  file: string;
  line: number;
  /** The first line of it that the change touches, or else `line`. */
  changedLine: number;
  change: 'changed' | 'added' | 'removed';
  target: string;
  /** It has no code of its own in the build, since every call of it is inlined. */
  isInlined: boolean;
  before?: FunctionCost;
  after?: FunctionCost;
  /** A function that was added or removed has none, unless that alone changes what the program does. */
  behaviour?: Behaviour;
  speed?: Speed;
  /** It is `static`, and the verdict covers only what these callers do with it. */
  judgedBy?: string[];
  /** With `judgedBy`: a difference on an input that those callers do not pass. */
  onOtherInputs?: Counterexample;
  /** It could not be compared as a whole. Its own source is as it was, so its verdict follows from these callees'. */
  followsFrom?: string[];
  /** Its variables have another form, so the verdict is that of calls of these functions from the initial state. */
  judgedInSequences?: string[];
  reachability?: Reachability;
  /** Other files whose functions ran in place of stubs. */
  linkedWith?: string[];
}

/** A variable that starts with another value, or that a section of its own has gained or lost. */
export interface VariableChange {
  name: string;
  file: string;
  line: number;
  change: 'changed' | 'added' | 'removed';
  /** Such as "gains[2] is 8, and was 7". */
  difference: string;
}

export interface Diff {
  schema: 1;
  kind: 'diff';
  base: { revision: string; id: string };
  /** The repository's root, which all files are named from. */
  root: string;
  /** `identical` means that no compiled code or data has changed. */
  verdict: 'identical' | 'same' | 'differs' | 'unknown';
  /** Only those whose compiled code or data has changed, in source order. */
  functions: FunctionChange[];
  variables: VariableChange[];
  /** Parts of the change that are in the build, and on which there is no verdict. */
  unchecked: UncheckedChange[];
  /** Changed sources that this build does not compile, and changed functions that it does not use. */
  notBuilt: { files: string[]; functions: string[] };
  /** How many changed functions and variables were not asked about, by `paths` or `functions`. */
  leftOut: number;
  /** The bytes that the change adds. */
  delta: SizeDelta;
  /** Each image that both versions link. If there is none, `delta` is that of the objects. */
  images: { file: string; delta: SizeDelta }[];
  /** How the changed code is compiled. */
  builds: Pick<BuildResult, 'target' | 'compiler' | 'flags'>[];
  shard?: Shard;
  seed: number;
  warnings: string[];
}

export function verdictOf({
  functions,
  variables,
  unchecked,
}: Pick<Diff, 'functions' | 'variables' | 'unchecked'>): Diff['verdict'] {
  const verdicts = functions.map(({ behaviour }) => behaviour?.verdict);
  if (verdicts.includes('differs') || variables.length > 0) return 'differs';
  if (verdicts.includes('unknown') || unchecked.length > 0) return 'unknown';
  return functions.length > 0 ? 'same' : 'identical';
}

export function diffExitStatus({ verdict }: Diff): 0 | 1 | 2 {
  if (verdict === 'differs') return 1;
  return verdict === 'unknown' ? 2 : 0;
}
