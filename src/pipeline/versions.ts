import { resolveConfiguration } from '../build/project/build-configuration.js';
import { projectCommandOf } from '../build/project/compile-commands.js';
import type { CompileStep } from '../build/project/recording/steps.js';
import { targetOf } from '../build/project/recording/target.js';
import { gatherSources, type SourceFile } from '../build/project/sources.js';
import { findTarget } from '../build/toolchain/targets.js';
import type { SourceText } from '../c/text/source-text.js';
import type { Workspace } from '../support/workspace.js';
import type { Version } from './request.js';
import { describeInputsOf, openVersion } from './stages/open.js';
import { rootFunctionsOf } from './stages/selection.js';
import { shareSignature } from './stages/signatures.js';

export interface VersionOptions {
  file: string;
  target?: string;
  compiler?: string;
  flags?: string[];
  compileCommands?: string | false;
  command?: string[];
}

/** A file on disk, with the command that the user's options and its compilation database give it. */
export async function versionOfFile(workspace: Workspace, options: VersionOptions): Promise<Version> {
  const { file, target, compiler, flags = [], compileCommands, command } = options;
  const [source] = await gatherSources(workspace, { files: [file], compileCommands, command, target });
  return resolveVersion(workspace, { ...(source as SourceFile), target, compiler, flags });
}

/** A version as plain data, which can be sent to a worker. */
export interface VersionData extends Omit<SourceFile, 'adaptFlags'> {
  /** These override the project's. */
  target?: string;
  compiler?: string;
  flags: string[];
}

export async function resolveVersion(workspace: Workspace, data: VersionData): Promise<Version> {
  const { target: name, compiler, flags, ...rest } = data;
  const file: SourceFile = { ...rest, adaptFlags: (own) => [...own] };
  const target = name === undefined ? undefined : findTarget(name);
  return { file, configuration: await resolveConfiguration(workspace, { target, compiler, flags, sources: [file] }) };
}

/** Source text with a compile command from a recorded build. `extraFlags` go after that command's own. */
export async function versionOfCompileStep(
  workspace: Workspace,
  compile: CompileStep,
  source: SourceText,
  { target = targetOf(compile), extraFlags = [] }: { target?: string; extraFlags?: string[] },
): Promise<Version> {
  const project = projectCommandOf([compile.program, ...compile.flags], compile.folder);
  const data = { source, file: source.name, project, companions: [] };
  return resolveVersion(workspace, { ...data, target: target ?? 'host', compiler: compile.program, flags: extraFlags });
}

/** Suggests a file's first root function, and the next with the same signature. Empty unless it has several roots. */
export async function suggestVariants(workspace: Workspace, version: Version): Promise<string[]> {
  const { unit } = await openVersion(workspace, version, { names: [], description: describeInputsOf([version.file]) });
  const [first, ...others] = rootFunctionsOf(unit);
  if (!first || others.length === 0) return [];
  const alike = others.find((other) => shareSignature(first, other));
  return alike ? [first.name, alike.name] : [first.name];
}
