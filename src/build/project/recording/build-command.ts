import path from 'node:path';
import { quote } from 'shlex';
import { CassayError } from '../../../support/errors.js';
import { describeExit, runProcess, type ProcessResult } from '../../../support/process.js';
import { which } from '../../../support/which.js';
import type { Workspace } from '../../../support/workspace.js';

/** `make -B` would also try to remake the makefiles by its built-in rules, so they are excluded with `-o`. */
const MAKEFILES = ['Makefile', 'makefile', 'GNUmakefile'];
const BUILD_ERROR_LINES = 12;

export interface Rebuild {
  /** A command that cleans up, and need not be recorded. */
  first?: string[];
  command: string[];
}

/** The commands that force a full rebuild, if the build tool is make, ninja or cmake. */
export function fullRebuildCommand([name = '', ...args]: readonly string[]): Rebuild | undefined {
  const tool = path.basename(name);
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const isLocationOption = (word: string, index: number): boolean =>
    /^-[Cf]/.test(word) || /^-[Cf]$/.test(args[index - 1] ?? '');
  if (/^g?make$/.test(tool)) return { command: [name, '-B', ...args, ...MAKEFILES.flatMap((each) => ['-o', each])] };
  if (/^ninja(-build)?$/.test(tool))
    return { first: [name, ...args.filter(isLocationOption), '-t', 'clean'], command: [name, ...args] };
  const isCmake = tool === 'cmake' && args.includes('--build');
  return isCmake ? { command: [name, ...args.toSpliced(end, 0, '--clean-first')] } : undefined;
}

export function buildFailureError(command: readonly string[], result: ProcessResult, fix: string): CassayError {
  const tail = (result.stderr.trim() || result.stdout.toString().trim()).split('\n').slice(-BUILD_ERROR_LINES);
  const how = describeExit({ ...result, stderr: '' });
  return new CassayError('compile', `"${command.map(quote).join(' ')}" ${how}. ${fix}\n${tail.join('\n')}`);
}

export function requireBuildProgram([name = '']: readonly string[]): void {
  if (!which(name) && !/^\w+=/.test(name))
    throw new CassayError('usage', `Cannot find ${name}. After --, give the command that builds the project.`);
}

export async function prepareRebuild(workspace: Workspace, { first = [] }: Rebuild, cwd: string): Promise<void> {
  workspace.progress('Building it all again, since some of it was up to date');
  const [program, ...args] = first;
  if (program) await runProcess({ program, args, cwd, signal: workspace.signal });
}
