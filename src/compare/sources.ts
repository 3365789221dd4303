import path from 'node:path';
import { findProjectCommand, type ProjectCommand } from '../project/compile-commands.js';
import { readAtRevision } from '../project/revision.js';
import { readSource, type Source } from '../source/text.js';
import { CassayError } from '../system/errors.js';
import type { Workspace } from '../system/workspace.js';
import { keepOptions } from '../toolchain/flags.js';
import type { Compiler } from '../toolchain/compiler.js';
import type { CompareOptions } from './request.js';

/** A source with what its project says about building it. */
export interface Given {
  source: Source;
  /** The path whose extension tells the language. */
  file: string;
  project?: ProjectCommand;
  adaptFlags(flags: readonly string[]): string[];
}

const MOST_VARIANTS = 16;
const FOR_ONE_MACHINE = /^-(m|-?target|-sysroot|isysroot|nostdinc|Wa,)/;

function checkCounts({ files, functions = [], base }: CompareOptions): void {
  const refuse = (message: string): never => {
    throw new CassayError('usage', message);
  };
  if (files.length === 0) refuse('Name a source file, as in "cassay compare ring.c".');
  if (base !== undefined && files.length > 1) refuse('--base compares one file with its past. Name only that file.');
  if (Math.max(files.length, functions.length) > MOST_VARIANTS)
    refuse(`At most ${MOST_VARIANTS} variants can be compared at once.`);
  const sources = files.length + (base === undefined ? 0 : 1);
  if (sources > 1 && functions.length > 1 && functions.length !== sources) {
    refuse(`With ${sources} versions, give -f once (the same function in each) or ${sources} times (one for each).`);
  }
}

export async function gatherSources(workspace: Workspace, options: CompareOptions): Promise<Given[]> {
  checkCounts(options);
  const { files, base, compileCommands } = options;
  const given: Given[] = [];
  for (const file of files) {
    const source = await readSource(file);
    const project = compileCommands === false ? undefined : await findProjectCommand(file, compileCommands);
    given.push({ source, file, project, adaptFlags: (flags) => [...flags] });
  }
  // A rewrite that is not in the project yet must be built as the original is, or the comparison would be unfair.
  const project = given.find((each) => each.project)?.project;
  if (typeof compileCommands === 'string' && !project) {
    throw new CassayError(
      'file',
      `${compileCommands} has no entry for ${files.join(' or ')}. Generate it again, or leave it out.`,
    );
  }
  for (const each of given) each.project ??= project;
  const [first] = given;
  return base === undefined || !first
    ? given
    : [{ ...first, ...(await readAtRevision(workspace, first.file, base)) }, first];
}

const machineOf = (command: string): string =>
  /^(.*)-(?:gcc|g\+\+|cc|c\+\+|clang)/.exec(path.basename(command))?.[1] ?? '';

/** A project that is built for another machine still tells its macros, headers and dialect. */
export function projectFlags({ project }: Given, compiler: Compiler): string[] {
  if (!project) return [];
  const isNative = (machine: string): boolean => machine === '' || /linux/.test(machine);
  const [theirs, ours] = [machineOf(project.compiler), machineOf(compiler.command)];
  const namesTarget = project.flags.some((flag) => /^--?target/.test(flag));
  const isSameMachine = !namesTarget && (theirs === ours || (isNative(theirs) && isNative(ours)));
  return isSameMachine ? project.flags : keepOptions(project.flags, (flag) => !FOR_ONE_MACHINE.test(flag));
}
