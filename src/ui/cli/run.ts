import { Command, CommanderError } from 'commander';
import { CassayError, messageOf } from '../../support/errors.js';
import { packageVersion } from '../../support/package-files.js';
import { printable } from '../report/document.js';
import { addAdviseCommand } from './advise-command.js';
import { addAsmCommand } from './asm-command.js';
import { addClaimsCommand } from './claims-command.js';
import { addCompareCommand } from './compare-command.js';
import { normaliseFlagSpelling } from './compiler-flags.js';
import { addDiffCommand } from './diff-command.js';
import { addDoctorCommand } from './doctor-command.js';
import { addGenCommand } from './gen-command.js';
import { printJson, type ProcessIo } from './io.js';
import { addServeCommand } from './serve-command.js';
import { addSizeCommand } from './size-command.js';
import { addTuneCommand } from './tune-command.js';

const EXIT_ERROR = 2;
const EXAMPLES = `
Examples:
  cassay compare ring.c -f wrap -f wrap2
  cassay compare src/crc.c --base HEAD -f crc8
  cassay compare ring.c --target atmega328p --clock 16MHz
  cassay diff -- make
  cassay asm ring.c -f wrap
  cassay size firmware.elf --budget flash=1KiB
  cassay tune -- make
  cassay advise -- make
  cassay gen scale 4/3 --input x=0..191
  cassay claims --target atmega328p
  cassay serve
  cassay compare --help`;

function usageMessage({ message }: CommanderError): string {
  const text = message
    .replace(/^error: (.)/, (_, letter: string) => letter.toUpperCase())
    .replace(/\n\((.*)\)/, '. $1');
  const compilerFlag = /^Unknown option '(-[mWg][^']*)'/.exec(text)?.[1];
  const sentence = /[?.]$/.test(text) ? text : `${text}.`;
  const hint = compilerFlag ? `Pass it to the compiler with --cflags ${compilerFlag}.` : 'See --help.';
  return `${sentence} ${hint}`;
}

function describeError(error: unknown, { env }: ProcessIo): { code: string; message: string } {
  if (error instanceof CassayError) return { code: error.code, message: error.message };
  if (error instanceof CommanderError) return { code: 'usage', message: usageMessage(error) };
  if (env.CASSAY_DEBUG && error instanceof Error) return { code: 'internal', message: error.stack ?? error.message };
  return {
    code: 'internal',
    message: `Cassay itself failed: ${messageOf(error)}. Set CASSAY_DEBUG=1 for details to report.`,
  };
}

/** Runs the command line, and returns its exit status. */
export async function runCli(args: readonly string[], io: ProcessIo): Promise<number> {
  let status = 0;
  const program = new Command('cassay')
    .description('Evidence about C and C++ code, from your own compiler.')
    .version(packageVersion())
    .addHelpText('after', EXAMPLES)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(text),
      outputError: () => {},
    });
  for (const addCommand of [
    addCompareCommand,
    addDiffCommand,
    addAsmCommand,
    addSizeCommand,
    addTuneCommand,
    addAdviseCommand,
    addGenCommand,
    addClaimsCommand,
    addServeCommand,
    addDoctorCommand,
  ])
    addCommand(program, io, (value) => (status = value), args);

  try {
    await program.parseAsync(normaliseFlagSpelling(args), { from: 'user' });
    return status;
  } catch (error) {
    if (error instanceof CommanderError && /help|version/i.test(error.code))
      return error.exitCode === 0 ? 0 : EXIT_ERROR;
    const { code, message } = describeError(error, io);
    const ownArgs = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
    if (ownArgs.includes('--json')) printJson(io, { schema: 1, kind: 'error', code, message });
    else io.stderr.write(`cassay: ${printable(message)}\n`);
    return EXIT_ERROR;
  }
}
