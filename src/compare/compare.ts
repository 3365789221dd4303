import { readFile, stat } from 'node:fs/promises';
import { expressionsIn } from '../behaviour/inputs/options.js';
import type { ProgramInput } from '../behaviour/inputs/space.js';
import { isProgram, openUnit, type Unit, type Variant } from '../harness/unit.js';
import { describeInputs, optionsInComments, type InputDescription } from '../source/input-options.js';
import { checkSize } from '../source/text.js';
import { CassayError } from '../system/errors.js';
import { MIB } from '../system/process.js';
import { newestNamed } from '../system/which.js';
import { listed, unique } from '../system/words.js';
import { withWorkspace, type Workspace } from '../system/workspace.js';
import { findCompiler, type Compiler } from '../toolchain/compiler.js';
import { flagsSetAside, languageOf, usableFlags, withOneLevel } from '../toolchain/flags.js';
import { findTarget, HOST, type Target } from '../toolchain/targets.js';
import { compareBuild } from './build.js';
import type { CompareOptions } from './request.js';
import type { BuildResult, Comparison } from './result.js';
import { selectVariants } from './selection.js';
import { gatherSources, projectFlags, type Given } from './sources.js';

const DEFAULT_SEED = 1;
const STANDARD_INPUT_LIMIT_BYTES = 8 * MIB;

interface Job {
  options: CompareOptions;
  sources: Given[];
  description: InputDescription;
  programInput?: ProgramInput;
  seed: number;
}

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

function flagsFor(job: Job, given: Given, compiler: Compiler): string[] {
  return [...projectFlags(given, compiler), ...(job.options.flags ?? [])];
}

function openUnits(workspace: Workspace, job: Job, target: Target, compiler: Compiler): Promise<Unit[]> {
  const open = (given: Given): Promise<Unit> => {
    const all = flagsFor(job, given, compiler);
    const flags = withOneLevel(given.adaptFlags(usableFlags(all)), target.defaultLevel);
    const recipe = { compiler, flags, language: languageOf(given.file, compiler.command, all) };
    return openUnit(workspace, {
      source: given.source,
      recipe,
      expressions: expressionsIn(job.description),
      wanted: job.options.functions ?? [],
    });
  };
  return Promise.all(job.sources.map(open));
}

async function compareOn(
  workspace: Workspace,
  job: Job,
  target: Target,
  wantedCompiler: string | undefined,
): Promise<BuildResult> {
  const { options, sources, description, programInput, seed } = job;
  const compiler = await findCompiler(workspace, target, wantedCompiler);
  workspace.progress('Compiling');
  const units = await openUnits(workspace, job, target, compiler);
  const variants = selectVariants(units, options.functions ?? []);
  if (programInput && !isProgram(variants[0] as Variant))
    throw new CassayError('usage', '--arg and --stdin are for whole programs. For functions, use --input.');
  const found = await compareBuild(workspace, {
    target,
    variants,
    description,
    programInput,
    seed,
    wantsSpeed: options.speed !== false,
  });

  const setAside = unique(sources.flatMap((given) => flagsSetAside(flagsFor(job, given, compiler))));
  if (setAside.length > 0)
    found.warnings.push(`${listed(setAside)} had to be left out, since one function cannot be measured under it.`);
  const flagSets = sources.map((given) =>
    withOneLevel(usableFlags(flagsFor(job, given, compiler)), target.defaultLevel),
  );
  if (unique(flagSets.map(String)).length > 1)
    found.warnings.push(
      'The compilation database builds these files with different flags. Those of the baseline are shown.',
    );
  const { command, version } = compiler;
  return {
    target: target.name,
    compiler: { command, version },
    flags: flagSets[0] ?? [],
    compileCommands: sources[0]?.project?.database,
    ...found,
  };
}

/** Finds out whether variants of a function do the same, and which is smaller and faster. Rejects with a `CassayError`. */
export async function compare(options: CompareOptions): Promise<Comparison> {
  const { seed = DEFAULT_SEED } = options;
  if (seed !== seed >>> 0) throw new CassayError('usage', '--seed takes a whole number from 0 to 4294967295.');
  const target = findTarget(options.target ?? HOST.name);
  return withWorkspace(options, async (workspace) => {
    const sources = await gatherSources(workspace, options);
    // Today's comments go after a past revision's, and the command line after all.
    const description = describeInputs([...sources.map(({ source }) => optionsInComments(source)), options]);
    const job = { options, sources, description, seed, programInput: await readProgramInput(options) };
    const projectUsesClang = sources[0]?.project?.compiler.includes('clang') && newestNamed('clang');
    const build = await compareOn(workspace, job, target, options.compiler ?? (projectUsesClang ? 'clang' : undefined));
    return { schema: 1, kind: 'comparison', seed, builds: [build] };
  });
}
