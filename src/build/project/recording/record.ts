import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { quote } from 'shlex';
import { CassayError } from '../../../support/errors.js';
import { splitShellWords } from '../../../support/text.js';
import type { Workspace } from '../../../support/workspace.js';
import { CUSTOM_RUNTIME_FLAG } from '../../toolchain/flag-classes.js';
import { codegenFlags, withSingleOptLevel } from '../../toolchain/flags.js';
import { findTarget } from '../../toolchain/targets.js';
import { projectFlags, resolveConfiguration } from '../build-configuration.js';
import { readProjectCommands } from '../compile-commands.js';
import { gatherSources } from '../sources.js';
import { invocationOf, type Invocation } from './invocation.js';
import { interceptBuild } from './recorder.js';
import {
  chooseImage,
  displayPath,
  recordingOf,
  requireInputs,
  summarizeFiles,
  type BuildRecording,
} from './recording.js';
import type { ProjectOptions } from './request.js';
import { BuildGraph, type CompileStep } from './steps.js';
import { requireBuildProgram, buildFailureError, fullRebuildCommand, prepareRebuild } from './build-command.js';

async function recordBuild(
  workspace: Workspace,
  buildCommand: readonly string[],
  image?: string,
): Promise<BuildRecording> {
  requireBuildProgram(buildCommand);
  async function attempt(command: readonly string[]): Promise<{ recording?: BuildRecording; graph: BuildGraph }> {
    const { result, invocations } = await interceptBuild(workspace, command, '.');
    const graph = new BuildGraph(invocations);
    const link = chooseImage(graph, image);
    // A failure at or after the link is tolerated: an image that is too large is what tuning is for.
    if (!result.ok && !link)
      throw buildFailureError(
        command,
        result,
        command === buildCommand ? 'Make it build first.' : 'Clean the tree, and try again.',
      );
    return { graph, recording: link && recordingOf(link) };
  }

  let { recording, graph } = await attempt(buildCommand);
  const rebuild = fullRebuildCommand(buildCommand);
  if (rebuild && (!recording || recording.prebuilt.length > 0)) {
    await prepareRebuild(workspace, rebuild, '.');
    ({ recording, graph } = await attempt(rebuild.command));
    recording &&= { ...recording, wasForced: true };
  }
  if (recording && recording.compiles.length > 0) return recording;
  const linked = graph.programs.map(({ output }) => output);
  if (image !== undefined && linked.length > 0 && !recording)
    throw new CassayError('usage', `--image ${image}: the build links only ${summarizeFiles(linked)}.`);
  const hint = rebuild
    ? 'It must run a gcc or clang itself, and not in a container.'
    : 'If it is up to date, clean it and try again.';
  throw new CassayError(
    'usage',
    `"${buildCommand.map(quote).join(' ')}" was not seen to compile and link a program. ${hint} Or give --compile-commands and --link.`,
  );
}

function requireInvocation(words: readonly string[], folder: string, where: string): Invocation {
  const invocation = invocationOf(words, folder);
  if (invocation) return invocation;
  throw new CassayError('toolchain', `${where}: cannot find a gcc, clang, ld or ar named "${words[0] ?? ''}".`);
}

async function recordDatabase({ compileCommands = '.', link = [], image }: ProjectOptions): Promise<BuildRecording> {
  const { database, entries } = await readProjectCommands(compileCommands);
  if (link.length === 0)
    throw new CassayError('usage', `${database} does not tell how to link. Give that command with --link.`);
  const compiles = entries.flatMap(({ words, folder }) => invocationOf(words, folder) ?? []);
  const lines = link.map((text) => splitShellWords(text, '--link'));
  // CMake writes its link commands for the folder of the database.
  const recordings = ['.', path.dirname(database)].map((folder) => {
    const links = lines.map((words) => requireInvocation(words, path.resolve(folder), '--link'));
    const chosen = chooseImage(new BuildGraph([...compiles, ...links]), image);
    return chosen && recordingOf(chosen);
  });
  const recording = recordings.find((each) => each && each.compiles.length > 0);
  if (recording) return recording;
  throw new CassayError('usage', `--link names no object that ${database} makes with a compiler that is installed.`);
}

async function recordSources(workspace: Workspace, options: ProjectOptions): Promise<BuildRecording> {
  const { files = [], flags = [], linkFlags = [] } = options;
  const sources = await gatherSources(workspace, { files, compileCommands: options.compileCommands });
  const request = { target: findTarget(options.target ?? 'host'), compiler: options.compiler, flags, sources };
  const configuration = await resolveConfiguration(workspace, request);
  const { target, compiler } = configuration;
  const { linker } = compiler;
  const folder = path.resolve('.');
  const all = withSingleOptLevel(flags, target.defaultLevel);
  const objects = files.map((file, index) =>
    path.join(workspace.scratch.root, `${index}`, `${path.parse(file).name}.o`),
  );
  const compiles = sources.map((sourceFile, index) => {
    const compileFlags = withSingleOptLevel(
      [...codegenFlags(projectFlags(sourceFile, configuration).flags), ...flags],
      target.defaultLevel,
    );
    const args = [
      ...compiler.targetFlags,
      ...compiler.headerFlags,
      ...compileFlags,
      '-c',
      displayPath(path.resolve(sourceFile.file)),
    ];
    return requireInvocation([compiler.command, ...args, '-o', objects[index] as string], folder, '--cc');
  });
  const needsSystemCalls =
    target.name.startsWith('cortex') && ![...flags, ...linkFlags].some((flag) => CUSTOM_RUNTIME_FLAG.test(flag));
  const hasCpp = files.some((file) => !/\.[csS]$/.test(file)) && !linker.command.includes('avr');
  const libraries: string[] = [];
  if (needsSystemCalls) libraries.push('--specs=nosys.specs');
  if (hasCpp) libraries.push('-lstdc++');
  libraries.push('-lm');
  const words = [...linker.targetFlags, ...all, ...objects, ...linkFlags, ...(linker.hasLibraries ? libraries : [])];
  const link = requireInvocation(
    [linker.command, ...words, '-o', path.join(workspace.scratch.root, 'image.elf')],
    folder,
    '--cc',
  );
  const recording = recordingOf(new BuildGraph([...compiles, link]).programs[0] as BuildRecording['link']);
  const unknown = files.find((_, index) => recording.compiles[index]?.output !== objects[index]);
  if (unknown)
    throw new CassayError(
      'usage',
      `${unknown} is no .c, .cpp or .S file. Name those, or give a build command after --.`,
    );
  for (const [index, { file, source }] of sources.entries())
    if (!source.bytes.equals(await readFile(file))) (recording.compiles[index] as CompileStep).text = source.bytes;
  return recording;
}

/** Finds out how a project is built: by running its build, from a compilation database, or for plain sources. */
export async function recordProject(workspace: Workspace, options: ProjectOptions): Promise<BuildRecording> {
  const { command = [], files = [], flags = [], linkFlags = [] } = options;
  const hasDatabase = options.link !== undefined || (options.compileCommands !== undefined && files.length === 0);
  if ([command.length > 0, files.length > 0, hasDatabase].filter(Boolean).length !== 1) {
    const alternatives = 'a build command after --, source files, or --compile-commands with --link';
    throw new CassayError('usage', `Give just one of these: ${alternatives}.`);
  }
  if (files.length > 0) return recordSources(workspace, options);
  if (flags.length + linkFlags.length > 0 || options.compiler !== undefined)
    throw new CassayError('usage', "A project's compiler and flags are its own. Set them in its build.");
  workspace.progress('Recording the build');
  const recording = hasDatabase ? await recordDatabase(options) : await recordBuild(workspace, command, options.image);
  requireInputs(recording);
  return recording;
}
