import type { Command } from 'commander';
import type { ProjectOptions, ReplayOptions } from '../../build/project/recording/request.js';
import { addCompilerFlags, addTargetOptions, splitFlags, collectRepeated } from './compiler-flags.js';
import { parseNumberArg } from './numbers.js';

export interface ProjectArgs {
  image?: string;
  compileCommands?: string | false;
  link?: string[];
  target?: string;
  cc?: string;
  ldflags?: string[];
  launcher?: string;
  jobs?: string;
}

export interface Operands {
  files: string[];
  command: string[];
}

/** Commander hands over the words after `--` as more operands. They are the command that builds the project. */
export function splitOperands(operands: string[], args: readonly string[]): Operands {
  const command = args.includes('--') ? args.slice(args.indexOf('--') + 1) : [];
  return { files: operands.slice(0, operands.length - command.length), command };
}

/** As `splitOperands`, for a command that needs a file. With none before `--`, the words after it are the files. */
export function filesAndBuild(operands: string[], args: readonly string[]): Operands {
  const split = splitOperands(operands, args);
  const areSources = split.command.every((word) => /\.([ch](c|h|pp|xx|\+\+)?|ino)$/i.test(word));
  return split.files.length === 0 || areSources ? { files: operands, command: [] } : split;
}

/** Adds the options that select the firmware. Returns a function that turns their values into the job's options. */
export function addProjectOptions(
  command: Command,
  args: readonly string[],
): (operands: string[], parsed: ProjectArgs) => ProjectOptions & ReplayOptions {
  command
    .optionsGroup('For a project:')
    .option('--image <file>', 'which image, where the build links several')
    .option('--compile-commands <path>', 'take the compiles from this compile_commands.json')
    .option('--link <command>', 'with --compile-commands: how to archive and link; repeat it', collectRepeated)
    .option('--launcher <command>', 'distcc, icecc or ccache, to put before each compile')
    .option('-j, --jobs <count>', 'how many compiles run at once (default: the cores)')
    .optionsGroup('For plain sources:');
  const flags = addCompilerFlags(addTargetOptions(command));
  command.option('--ldflags <flags>', "for the linker, as in --ldflags '-T board.ld'", collectRepeated);
  return (operands, { image, compileCommands, link, target, cc, ldflags, launcher, jobs }) => {
    return {
      ...splitOperands(operands, args),
      image,
      link,
      target,
      flags,
      launcher,
      compiler: cc,
      jobs: parseNumberArg(jobs),
      compileCommands: compileCommands || undefined,
      linkFlags: ldflags?.flatMap(splitFlags),
    };
  };
}
