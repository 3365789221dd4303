import type { Command } from 'commander';
import type { AsmSyntax } from '../../build/toolchain/targets.js';
import { DEFAULT_PROOF_SECONDS } from '../../pipeline/options.js';
import { exitStatusOf } from '../../pipeline/result.js';
import { comparisonDocument, comparisonWarningsOf } from '../report/comparison.js';
import {
  addCompilerFlags,
  addDatabaseOptions,
  addTargetListOptions,
  collectRepeated,
  syntaxOption,
  toFlagMatrix,
} from './compiler-flags.js';
import { addInputOptions, toInputOptions, type InputArgs } from './input-options.js';
import { addFormatOptions, addHtmlOption, printResult, withProgress, type FormatArgs, type ProcessIo } from './io.js';
import { parseNumberArg, parseSeconds } from './numbers.js';
import { type Operands, filesAndBuild } from './project-options.js';

interface CompareArgs extends FormatArgs, InputArgs {
  function?: string[];
  base?: string;
  with?: string[];
  api?: boolean;
  init?: string;
  target?: string[];
  cc?: string[];
  flagSet?: string[];
  clock?: string;
  compileCommands?: string | false;
  arg?: string[];
  stdin?: string;
  seed?: string;
  time?: string;
  prove?: string | false;
  speed: boolean;
  asm?: boolean;
  syntax?: AsmSyntax;
}

const SI_PREFIXES: Record<string, number> = { k: 1e3, m: 1e6, g: 1e9 };

const EXAMPLES = `
Examples:
  cassay compare ring.c                          the functions that no other one calls
  cassay compare ring.c -f wrap -f wrap2         the named ones; the first is the baseline
  cassay compare old.c new.c -f crc8             one function in two files
  cassay compare src/crc.c --base HEAD -f crc8   against a git revision
  cassay compare crc.c --base HEAD -- make       with the compiler, chip and flags of your build
  cassay compare ring.c list.c --api             two versions of a module, in any sequence of calls
  cassay compare first.c second.c                two programs: output and exit status
  cassay compare ring.c --target atmega328p --clock 16MHz
  cassay compare ring.c --target host,attiny85,cortex-m0plus --cc gcc,clang -O2 -Os
  cassay compare crc.c -f crc8 -O2 -Os           one function under two sets of flags
  cassay compare sum.c --length values=n --input n=0..64 -Os --asm

The five options that describe inputs also work in the source:
  // cassay: --length values=n --assume 'n > 0'

Exit status: 0 they do the same, 1 they differ, 2 trouble or no verdict.`;

function addCompareOptions(command: Command): string[] {
  command
    .optionsGroup('What to compare:')
    .option('-f, --function <name>', 'a function; repeat it, the baseline first', collectRepeated)
    .option('--base <revision>', 'compare the file with itself at a git revision')
    .option('--api', 'compare all public functions, or those named, as one module that keeps state')
    .option('--init <name>', 'with --api: the function to call once, first')
    .option('--with <file>', 'link this source too, in place of stubs; repeat it for more', collectRepeated)
    .optionsGroup('How to build:');
  const flags = addCompilerFlags(addTargetListOptions(command));
  addDatabaseOptions(command)
    .option('--flag-set <flags>', 'flags for a build of its own; repeat it, or -O, to make a matrix', collectRepeated)
    .option('--clock <frequency>', 'show cycles as time too, as in 16MHz')
    .optionsGroup('Inputs:');
  addInputOptions(command)
    .option('--arg <text>', 'for two programs: an argument; repeat it for more', collectRepeated)
    .option('--stdin <file>', 'for two programs: their standard input')
    .option('--seed <number>', 'draw other inputs (default: 1)')
    .optionsGroup('Proofs:')
    .option('--prove <seconds>', `the time that a proof may take (default: ${DEFAULT_PROOF_SECONDS})`)
    .option('--no-prove', 'only test')
    .option('--time <seconds>', 'the time for all of it; what is not checked by then is unknown')
    .optionsGroup('Output:')
    .option('--asm', 'show the assembly side by side')
    .addOption(syntaxOption())
    .option('--no-speed', 'skip the timing');
  addHtmlOption(addFormatOptions(command));
  return flags;
}

function parseHertz(text: string): number {
  const [, amount, prefix = ''] = /^([\d.]+(?:e\d+)?) ?([kMG]?)(?:Hz)?$/i.exec(text.trim()) ?? [];
  return Number(amount) * (SI_PREFIXES[prefix.toLowerCase()] ?? 1);
}

async function runCompare(io: ProcessIo, operands: Operands, parsed: CompareArgs, flags: string[]): Promise<number> {
  const { base, api, init, target, compileCommands, speed, syntax } = parsed;
  const { compare } = await import('../../commands/compare/compare.js');
  const result = await withProgress(io, (onProgress) =>
    compare({
      ...operands,
      base,
      api,
      init,
      with: parsed.with,
      target,
      compileCommands,
      speed,
      syntax,
      onProgress,
      ...toInputOptions(parsed),
      ...toFlagMatrix(flags, parsed.flagSet),
      clockHertz: parsed.clock === undefined ? undefined : parseHertz(parsed.clock),
      functions: parsed.function,
      compiler: parsed.cc,
      programArguments: parsed.arg,
      standardInput: parsed.stdin,
      seed: parseNumberArg(parsed.seed),
      prove: typeof parsed.prove === 'string' ? parseSeconds(parsed.prove) : parsed.prove,
      seconds: parseSeconds(parsed.time),
      samples: parsed.html !== undefined,
      signal: io.signal,
    }),
  );
  const view = { showsAssembly: parsed.asm === true };
  printResult(io, parsed, {
    result,
    document: () => comparisonDocument(result, view),
    warnings: comparisonWarningsOf(result),
  });
  return exitStatusOf(result);
}

export function addCompareCommand(
  program: Command,
  io: ProcessIo,
  setStatus: (status: number) => void,
  args: readonly string[],
): void {
  const command = program
    .command('compare')
    .summary('is B the same as A, and is it smaller or faster?')
    .description('Check that variants of a C or C++ function do the same, and measure their size and speed.')
    .usage('[options] <files...> [-- BUILD]')
    .argument('<files...>', 'source files; the first holds the baseline')
    .addHelpText('after', EXAMPLES);
  const flags = addCompareOptions(command);
  command.action(async (files: string[], parsed: CompareArgs) =>
    setStatus(await runCompare(io, filesAndBuild(files, args), parsed, flags)),
  );
}
