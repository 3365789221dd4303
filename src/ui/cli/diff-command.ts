import { Option, type Command } from 'commander';
import type { DiffOptions } from '../../commands/diff/request.js';
import { diffExitStatus, type Shard } from '../../commands/diff/result.js';
import { DEFAULT_PROOF_SECONDS } from '../../pipeline/options.js';
import { arrivalLine } from '../report/diff-answer.js';
import { diffAsSarif } from '../report/diff-sarif.js';
import { diffDocument } from '../report/diff.js';
import { addCompilerFlags, addDatabaseOptions, addTargetOptions, collectRepeated } from './compiler-flags.js';
import { addObservationOptions } from './input-options.js';
import {
  addFormatOptions,
  addHtmlOption,
  printResult,
  withInterruptSignal,
  withProgress,
  type FormatArgs,
  type ProcessIo,
} from './io.js';
import { parseNumberArg, parseSeconds } from './numbers.js';
import { splitOperands, type Operands } from './project-options.js';

interface DiffArgs extends FormatArgs {
  base?: string;
  function?: string[];
  compileCommands?: string | false;
  image?: string;
  target?: string;
  cc?: string;
  time?: string;
  shard?: string;
  jobs?: string;
  seed?: string;
  prove?: string | false;
  speed: boolean;
  alias: boolean;
  tolerance?: string[];
  ignore?: string[];
  sarif?: boolean;
}

const EXAMPLES = `
Examples:
  cassay diff -- make                          your changes since the last commit
  cassay diff --base main... -- make           a whole branch, as a pull request shows it
  cassay diff src/drivers -- ninja -C build    only what is in that folder
  cassay diff                                  with compile_commands.json
  cassay diff --target uno                     plain sources or a sketch
  cassay diff --time 5m --shard 2/8 --markdown -- make

Exit status: 0 all does the same, 1 something differs, 2 trouble or no verdict.`;

function parseShard(text: string | undefined): Shard | undefined {
  if (text === undefined) return undefined;
  const [, index, count] = /^\s*(\d+)\/(\d+)\s*$/.exec(text) ?? [];
  return { index: Number(index), count: Number(count) };
}

async function runDiff(
  io: ProcessIo,
  { files, command }: Operands,
  parsed: DiffArgs,
  flags: string[],
): Promise<number> {
  const { base, compileCommands, image, target, speed, tolerance, ignore } = parsed;
  const options: DiffOptions = {
    paths: files,
    command,
    base,
    compileCommands,
    image,
    target,
    flags,
    speed,
    tolerance,
    ignore,
    noAlias: !parsed.alias,
    functions: parsed.function,
    compiler: parsed.cc,
    seconds: parseSeconds(parsed.time),
    shard: parseShard(parsed.shard),
    jobs: parseNumberArg(parsed.jobs),
    seed: parseNumberArg(parsed.seed),
    prove: typeof parsed.prove === 'string' ? parseSeconds(parsed.prove) : parsed.prove,
    signal: io.signal,
  };
  const { diff } = await import('../../commands/diff/diff.js');
  const result = await withInterruptSignal(io, (stop) =>
    withProgress(io, (onProgress, announce) =>
      diff({ ...options, stop, onProgress, onFunction: (change) => announce(arrivalLine(change)) }),
    ),
  );
  const printable = { result, document: () => diffDocument(result), warnings: result.warnings };
  if (parsed.sarif) printResult(io, { ...parsed, json: true }, { ...printable, json: diffAsSarif(result) });
  else printResult(io, parsed, printable);
  return diffExitStatus(result);
}

export function addDiffCommand(
  program: Command,
  io: ProcessIo,
  setStatus: (status: number) => void,
  args: readonly string[],
): void {
  const command = program
    .command('diff')
    .summary('check a whole commit: which functions changed, and do they still do the same?')
    .description('Build a git revision and the working tree, and give each function whose code has changed a verdict.')
    .usage('[options] [paths...] [-- BUILD]')
    .argument('[paths...]', 'check only what is defined in these files and folders')
    .addHelpText('after', EXAMPLES)
    .optionsGroup('What to check:')
    .option('--base <revision>', 'what to compare the working tree with (default: HEAD)')
    .option('-f, --function <name>', 'check only this function; repeat it for more', collectRepeated)
    .option('--image <file>', 'whose size to report, where the build links several')
    .option('--shard <part/parts>', 'check only one part of the functions, as in 2/8')
    .option('--time <seconds>', 'the time for all of it, the builds included')
    .option('-j, --jobs <count>', 'how many functions are checked at once (default: the cores)')
    .optionsGroup('Without a build:');
  const flags = addCompilerFlags(addTargetOptions(addDatabaseOptions(command)));
  addObservationOptions(command.optionsGroup('Evidence:'))
    .option('--seed <number>', 'draw other inputs (default: 1)')
    .option('--prove <seconds>', `the time that each proof may take (default: ${DEFAULT_PROOF_SECONDS})`)
    .option('--no-prove', 'only test')
    .option('--no-speed', 'count no cycles')
    .optionsGroup('Output:');
  addHtmlOption(addFormatOptions(command))
    .addOption(new Option('--sarif', 'print SARIF 2.1.0, for code scanning').conflicts(['json', 'markdown']))
    .action(async (operands: string[], parsed: DiffArgs) =>
      setStatus(await runDiff(io, splitOperands(operands, args), parsed, flags)),
    );
}
