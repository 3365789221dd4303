import { readFile, stat } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { expressionsIn } from '../behaviour/inputs/options.js';
import type { ProgramInput } from '../behaviour/inputs/space.js';
import { isProgram, openUnit, type Unit, type Variant } from '../harness/unit.js';
import { gatherSources, type Given } from '../project/sources.js';
import { recipeFor, type Way } from '../project/ways.js';
import { describeInputs, optionsInComments, type InputDescription } from '../source/input-options.js';
import { checkSize } from '../source/text.js';
import { CassayError } from '../system/errors.js';
import { MIB } from '../system/process.js';
import { unique } from '../system/words.js';
import { withWorkspace, type Workspace } from '../system/workspace.js';
import { compareBuild } from './build.js';
import { checkOptions, labelsOfWays, targetsOf, waysFor } from './matrix.js';
import { DEFAULT_PROOF_SECONDS, type CompareOptions } from './request.js';
import type { BuildResult, Comparison } from './result.js';
import { loneFunction, selectAcross, selectVariants } from './selection.js';

const DEFAULT_SEED = 1;
const STANDARD_INPUT_LIMIT_BYTES = 8 * MIB;

interface Job {
  workspace: Workspace;
  options: CompareOptions;
  sources: Given[];
  description: InputDescription;
  programInput?: ProgramInput;
  seed: number;
  thrift: number;
}

/** A source, opened in one way. */
interface Opened {
  way: Way;
  unit: Unit;
  flags: string[];
  warnings: string[];
}

type Finish = () => Promise<BuildResult>;

async function readProgramInput({
  programArguments = [],
  standardInput: file,
}: CompareOptions): Promise<ProgramInput | undefined> {
  if (file === undefined)
    return programArguments.length > 0 ? { arguments: programArguments, standardInput: Buffer.alloc(0) } : undefined;
  const status = await stat(file).catch(() => undefined);
  if (!status?.isFile()) throw new CassayError('file', `--stdin: there is no file ${file}. Check the path.`);
  checkSize(file, status.size, STANDARD_INPUT_LIMIT_BYTES);
  return { arguments: programArguments, standardInput: await readFile(file) };
}

async function open({ workspace, options, description }: Job, given: Given, way: Way): Promise<Opened> {
  workspace.progress('Compiling');
  const { recipe, shownFlags, warnings } = recipeFor(given, way);
  const request = {
    source: given.source,
    recipe,
    expressions: expressionsIn(description),
    wanted: options.functions ?? [],
  };
  return { way, unit: await openUnit(workspace, request), flags: shownFlags, warnings };
}

const compilerOf = ({ way }: Opened): BuildResult['compiler'] => ({
  command: way.compiler.command,
  version: way.compiler.version,
});

async function compareOpened(job: Job, opened: Opened[], variants: Variant[]): Promise<Finish> {
  const { workspace, options, sources, description, programInput, seed } = job;
  const [first] = opened as [Opened];
  if (programInput && !isProgram(variants[0] as Variant)) {
    throw new CassayError('usage', '--arg and --stdin are for whole programs. For functions, use --input.');
  }
  const { target } = first.way;
  const request = {
    target,
    variants,
    description,
    programInput,
    seed,
    clockHertz: options.clockHertz,
    syntax: options.syntax,
    thrift: job.thrift,
    wantsSpeed: options.speed !== false,
    proofSeconds: options.prove === false ? 0 : (options.prove ?? DEFAULT_PROOF_SECONDS),
  };
  const finish = await compareBuild(workspace, request);
  const warnings = unique(opened.flatMap((each) => each.warnings));
  const areBuiltAlike = unique(opened.map((each) => JSON.stringify([compilerOf(each), each.flags]))).length === 1;
  const ownWays = areBuiltAlike ? [] : opened.map((each) => ({ compiler: compilerOf(each), flags: each.flags }));
  if (!areBuiltAlike && sources.length > 1)
    warnings.push('The compilation database builds these files with different flags.');
  const heading = {
    target: target.name,
    compiler: compilerOf(first),
    flags: first.flags,
    compileCommands: sources[0]?.project?.database,
  };
  return async () => {
    const found = await finish();
    const withWays = found.variants.map((variant, index) => ({ ...variant, ...ownWays[index] }));
    return { ...heading, ...found, variants: withWays, warnings: [...found.warnings, ...warnings] };
  };
}

async function compareFunctions(job: Job, way: Way): Promise<Finish> {
  const opened = await Promise.all(job.sources.map((given) => open(job, given, way)));
  const units = opened.map((each) => each.unit);
  return compareOpened(job, opened, selectVariants(units, job.options.functions ?? []));
}

/** One function, with the ways to build it as the variants. */
async function compareWays(job: Job, ways: Way[], name: string): Promise<Finish> {
  const opened = await Promise.all(ways.map((way) => open(job, job.sources[0] as Given, way)));
  const labels = labelsOfWays(opened.map(({ way, flags }) => ({ ...way.compiler, flags })));
  const units = opened.map((each) => each.unit);
  return compareOpened(job, opened, selectAcross(units, name, labels));
}

/** The function to build in several ways, where there is nothing else to compare it with. */
async function functionOfWays(job: Job, ways: Way[]): Promise<string | undefined> {
  const { functions = [] } = job.options;
  if (ways.length < 2 || job.sources.length > 1 || functions.length > 1) return undefined;
  return functions[0] ?? loneFunction((await open(job, job.sources[0] as Given, ways[0] as Way)).unit);
}

/** Finds out whether variants of a function do the same, and which is smaller and faster. Rejects with a `CassayError`. */
export function compare(options: CompareOptions): Promise<Comparison> {
  return compareThriftily(options, 1);
}

/** For jobs that compare by the hundred: it tests on `thrift` times fewer inputs. Proofs are the same. */
export async function compareThriftily(options: CompareOptions, thrift: number): Promise<Comparison> {
  checkOptions(options);
  const { seed = DEFAULT_SEED } = options;
  return withWorkspace(options, async (workspace) => {
    const sources = await gatherSources(workspace, options);
    // Today's comments go after a past revision's, and the command line after all.
    const description = describeInputs([...sources.map(({ source }) => optionsInComments(source)), options]);
    const job = {
      workspace,
      options,
      sources,
      description,
      seed,
      thrift,
      programInput: await readProgramInput(options),
    };
    const byTarget = await Promise.all(
      targetsOf(options).map((target) => waysFor(workspace, target, options, sources)),
    );
    const name = await functionOfWays(job, byTarget[0] ?? []);
    const tasks =
      name === undefined
        ? byTarget.flat().map((way) => () => compareFunctions(job, way))
        : byTarget.map((ways) => () => compareWays(job, ways, name));

    const whenThereIsRoom = pLimit(availableParallelism());
    const builds: BuildResult[] = [];
    for (const finish of await Promise.all(tasks.map((task) => whenThereIsRoom(task)))) builds.push(await finish());
    return { schema: 1, kind: 'comparison', seed, builds };
  });
}
