import type { Command } from 'commander';
import type { AsmSyntax } from '../../build/toolchain/targets.js';
import { assemblyDocument } from '../report/assembly.js';
import {
  addCompilerFlags,
  addDatabaseOptions,
  addTargetOptions,
  collectRepeated,
  syntaxOption,
} from './compiler-flags.js';
import { addFormatOptions, printResult, withProgress, type FormatArgs, type ProcessIo } from './io.js';
import { CassayError } from '../../support/errors.js';
import { type Operands, filesAndBuild } from './project-options.js';

interface AsmArgs extends FormatArgs {
  function?: string[];
  target?: string;
  cc?: string;
  compileCommands?: string | false;
  syntax?: AsmSyntax;
  remarks?: boolean;
}

const EXAMPLES = `
Examples:
  cassay asm ring.c                              every function of the file
  cassay asm ring.c -f wrap --target atmega328p  one function, with cycles
  cassay asm ring.c -- make                      as your build compiles it
  cassay asm sum.c -O3 --remarks                 what was inlined, unrolled and vectorised`;

async function runAsm(io: ProcessIo, { files, command }: Operands, parsed: AsmArgs, flags: string[]): Promise<void> {
  const [file = '', ...others] = files;
  if (others.length > 0) throw new CassayError('usage', 'asm lists one file. A build command goes after --.');
  const { function: functions, cc: compiler, target, compileCommands, syntax, remarks } = parsed;
  const { signal } = io;
  const { asm } = await import('../../commands/asm/asm.js');
  const result = await withProgress(io, (onProgress) =>
    asm({ file, command, functions, compiler, target, flags, compileCommands, syntax, remarks, signal, onProgress }),
  );
  printResult(io, parsed, { result, document: () => assemblyDocument(result), warnings: result.warnings });
}

export function addAsmCommand(program: Command, io: ProcessIo, _: unknown, args: readonly string[]): void {
  const command = program
    .command('asm')
    .summary('show the assembly, with source lines, bytes and cycles')
    .description('Show what the compiler makes of C or C++ functions.')
    .usage('[options] <file> [-- BUILD]')
    .argument('<file...>', 'a source file')
    .addHelpText('after', EXAMPLES)
    .option('-f, --function <name>', 'a function; repeat it for more (default: all)', collectRepeated);
  const flags = addCompilerFlags(addTargetOptions(command));
  addDatabaseOptions(command)
    .addOption(syntaxOption())
    .option('--remarks', 'show what the optimiser inlined, unrolled and vectorised, and why not');
  addFormatOptions(command).action((operands: string[], parsed: AsmArgs) =>
    runAsm(io, filesAndBuild(operands, args), parsed, flags),
  );
}
