import { realpathSync } from 'node:fs';
import path from 'node:path';
import { quote } from 'shlex';
import { CassayError } from '../../../support/errors.js';
import { formatList } from '../../../support/text.js';
import type { Workspace } from '../../../support/workspace.js';
import { isHeader } from '../../toolchain/flags.js';
import { isSketch } from '../arduino.js';
import { projectCommandOf, realPath, type ProjectCommand } from '../compile-commands.js';
import { buildFailureError, fullRebuildCommand, prepareRebuild, requireBuildProgram } from './build-command.js';
import { interceptBuild } from './recorder.js';
import { BuildGraph, sourceFileOf, type CompileStep } from './steps.js';

/** CMake compiles small programs to learn about the compiler, and Makefiles compile nothing to try a flag. */
export function isProbe({ source, output }: CompileStep): boolean {
  return (
    source === '-' || source.startsWith('/dev/') || /\/CMakeFiles\/(\d[\d.]*|CMakeTmp|CMakeScratch)\//.test(output)
  );
}

export function commandOfStep({ program, flags, folder }: CompileStep): ProjectCommand {
  return { ...projectCommandOf([program, ...flags], folder), program };
}

function stepFor(file: string, compiles: readonly CompileStep[]): CompileStep | undefined {
  const real = realpathSync(file);
  const own = compiles.find((step) => realPath(sourceFileOf(step)) === real);
  if (own) return own;
  const named = (test: (name: string) => boolean): CompileStep | undefined =>
    compiles.find(({ source }) => test(path.basename(source)));
  if (isSketch(file)) return named((name) => name.endsWith('.ino.cpp'));
  if (!isHeader(file)) return undefined;
  // A header is compiled as the source of its name is, or else as one in its folder, or as any.
  const inFolder = compiles.find((step) => path.dirname(sourceFileOf(step)) === path.dirname(real));
  return named((name) => path.parse(name).name === path.parse(file).name) ?? inFolder ?? compiles[0];
}

/** Runs a build in the current folder, and returns how it compiles each of the files. It must compile at least one. */
export async function commandsInBuild(
  workspace: Workspace,
  buildCommand: readonly string[],
  files: readonly string[],
): Promise<(ProjectCommand | undefined)[]> {
  requireBuildProgram(buildCommand);
  async function attempt(command: readonly string[]): Promise<(CompileStep | undefined)[]> {
    const { result, invocations } = await interceptBuild(workspace, command, '.');
    const compiles = new BuildGraph(invocations).compiles.filter(
      (step) => step.language !== 'assembly' && !isProbe(step),
    );
    const steps = files.map((file) => stepFor(file, compiles));
    if (!result.ok && !steps.some(Boolean)) throw buildFailureError(command, result, 'Make it build first.');
    return steps;
  }
  workspace.progress('Recording the build');
  let steps = await attempt(buildCommand);
  const rebuild = fullRebuildCommand(buildCommand);
  if (rebuild && !steps[0]) {
    await prepareRebuild(workspace, rebuild, '.');
    steps = await attempt(rebuild.command);
  }
  if (steps.some(Boolean)) return steps.map((step) => step && commandOfStep(step));
  const hint = rebuild ? 'Name a file that it builds.' : 'If it is up to date, clean it and try again.';
  const problem = `"${buildCommand.map(quote).join(' ')}" was not seen to compile ${formatList(files, 'or')}.`;
  throw new CassayError('usage', `${problem} ${hint}`);
}
