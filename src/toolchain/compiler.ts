import { realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { CassayError } from '../system/errors.js';
import { describeEnding } from '../system/process.js';
import { newestNamed, which } from '../system/which.js';
import type { Workspace } from '../system/workspace.js';
import type { CompilerFamily, Target } from './targets.js';

export interface Compiler {
  command: string;
  family: CompilerFamily;
  version: string;
  majorVersion: number;
  /** What selects the target. Every run of the compiler starts with these. */
  targetFlags: string[];
  /** Changes whenever the program does. */
  identity: string;
}

export function installCommand(packages: readonly string[]): string {
  return `sudo apt install ${packages.join(' ')}`;
}

function locate(target: Target, wanted: string | undefined): string {
  const choices = target.compilers.filter((choice) => wanted === undefined || choice.family === wanted);
  const commands = choices.length > 0 ? choices.map((choice) => choice.command) : [wanted as string];
  if (wanted === undefined && target.engine === 'host') commands.push('cc');
  const found = commands.map(newestNamed).find(Boolean);
  if (found) return found.includes(path.sep) ? path.resolve(found) : found;
  const [choice] = choices;
  const fix = choice ? `On Debian or Ubuntu: ${installCommand(choice.packages)}` : 'Check the name given to --cc.';
  throw new CassayError('toolchain', `Cannot find the compiler ${commands[0]}. ${fix}`);
}

/** Finds a compiler for a target. `wanted` is a family (`gcc`, `clang`), a command or a path. */
export async function findCompiler(workspace: Workspace, target: Target, wanted?: string): Promise<Compiler> {
  const command = locate(target, wanted);
  const result = await workspace.runTool({ program: command, args: ['-dM', '-E', '-x', 'c', '-'] });
  const macros = result.stdout.toString();
  const macro = (name: string): string | undefined => new RegExp(`^#define ${name} (.*)$`, 'm').exec(macros)?.[1];
  if (!result.ok || !macro('__GNUC__')) {
    const problem = result.ok ? 'does not answer as gcc and clang do' : describeEnding(result);
    throw new CassayError('toolchain', `${command} ${problem}. Name a gcc or clang with --cc.`);
  }
  const family = macro('__clang__') ? 'clang' : 'gcc';
  const versionMacros =
    family === 'clang'
      ? ['__clang_major__', '__clang_minor__', '__clang_patchlevel__']
      : ['__GNUC__', '__GNUC_MINOR__', '__GNUC_PATCHLEVEL__'];
  const version = versionMacros.map(macro).join('.');
  const program = realpathSync(which(command) as string);
  const { size, mtimeMs } = statSync(program);
  return {
    command,
    family,
    version,
    majorVersion: parseInt(version),
    targetFlags: target.compilers.find((choice) => choice.family === family)?.flags ?? [],
    identity: [command, program, size, mtimeMs, macros].join('\n'),
  };
}

/** The binutils program that goes with a compiler, such as `avr-objdump` for `avr-gcc`. */
export function findBinaryTool(compiler: Compiler, tool: 'objdump' | 'objcopy' | 'c++filt'): string | undefined {
  const prefix = /^(.*-)(?:gcc|g\+\+|cc)(?:-[\d.]+)?$/.exec(compiler.command)?.[1];
  const names = [...(prefix ? [`${prefix}${tool}`] : []), tool, `llvm-${tool.replace('++', 'xx')}`];
  return names.map(newestNamed).find(Boolean);
}
