import { Option, type Command } from 'commander';
import { isOptLevel } from '../../build/toolchain/flags.js';
import { CassayError } from '../../support/errors.js';
import { splitShellWords, unique } from '../../support/text.js';

/**
 * Rewrites `-std=c11` as `--std=c11`, because Commander reads a single dash as a one-letter option. It also spells a
 * bare `-O` as `-O1`. Option values and everything after `--` are left alone.
 */
export function normaliseFlagSpelling(args: readonly string[]): string[] {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const isValue = (index: number): boolean =>
    ['--cflags', '--ldflags', '--flag-set', '--arg', '--try', '--avoid'].includes(args[index - 1] ?? '');
  return args.map((word, index) => {
    if (index >= end || isValue(index)) return word;
    return word === '-O' ? '-O1' : word.replace(/^-std=/, '--std=');
  });
}

export const splitFlags = (text: string): string[] => splitShellWords(text, 'the flags');

function parseLevel(text: string): string[] {
  if (isOptLevel(`-O${text}`)) return [`-O${text}`];
  throw new CassayError(
    'usage',
    `-O${text} is no optimisation level. Use -O0, -O1, -O2, -O3, -Os, -Oz, -Og or -Ofast.`,
  );
}

/** Adds the compiler's options to a command. Parsing appends them to the returned list, in the order given. */
export function addCompilerFlags(command: Command): string[] {
  const flags: string[] = [];
  const add = (name: string, description: string, toFlags: (value: string) => string[]): void => {
    command.addOption(new Option(name, description).argParser((value) => flags.push(...toFlags(value))));
  };
  add('-O <level>', 'optimisation level, as in -Os (default: -O2 on the host, -Os elsewhere)', parseLevel);
  add('-D <macro>', 'define a macro, as in -DSIZE=8', (value) => [`-D${value}`]);
  add('-U <macro>', 'undefine a macro', (value) => [`-U${value}`]);
  add('-I <folder>', 'look for headers there', (value) => [`-I${value}`]);
  add('--std <standard>', 'language standard, also written -std=c99', (value) => [`-std=${value}`]);
  add('--cflags <flags>', "any other compiler flags, as in --cflags '-march=native'", splitFlags);
  return flags;
}

export function addDatabaseOptions(command: Command): Command {
  return command
    .option('--compile-commands <path>', 'take flags from this compile_commands.json (default: the nearest)')
    .option('--no-compile-commands', 'take flags from no compile_commands.json');
}

const TARGET_NAMES = 'host, atmega328p, cortex-m0plus, rv32imc, stm32f103c8, uno...';

export function addTargetOptions(command: Command): Command {
  return command.option('--target <name>', TARGET_NAMES).option('--cc <compiler>', 'gcc, clang, or a command');
}

const collectCommaList = (value: string, previous: string[] = []): string[] => [
  ...previous,
  ...value.split(',').filter(Boolean),
];

export function addTargetListOptions(command: Command): Command {
  return command
    .option('--target <names>', `${TARGET_NAMES}; a list makes a matrix`, collectCommaList)
    .option('--cc <compilers>', 'gcc, clang, or a command; a list makes a matrix', collectCommaList);
}

/** Separates the common flags from the flag sets. Several `-O` levels each get a build, as flag sets do. */
export function toFlagMatrix(flags: string[], sets: string[] = []): { flags: string[]; flagSets: string[][] } {
  const levels = unique(flags.filter(isOptLevel));
  const explicitSets = sets.map(splitFlags);
  if (levels.length < 2) return { flags, flagSets: explicitSets };
  const flagSets = levels.flatMap((each) =>
    (explicitSets.length > 0 ? explicitSets : [[]]).map((set) => [each, ...set]),
  );
  return { flags: flags.filter((flag) => !isOptLevel(flag)), flagSets };
}

export const collectRepeated = (value: string, previous: string[] = []): string[] => [...previous, value];

export function syntaxOption(): Option {
  return new Option('--syntax <name>', 'of x86 assembly (default: intel)').choices(['intel', 'att']);
}
