import path from 'node:path';
import { CassayError } from '../../support/errors.js';
import { formatList } from '../../support/text.js';
import { findCommand, which } from '../../support/which.js';
import type { Workspace } from '../../support/workspace.js';
import type { CompileOptions } from '../toolchain/build.js';
import { findCompiler, queryTargetTriple, requireTarget, type Compiler } from '../toolchain/compiler.js';
import { CLANG_TARGET_FLAG, CORE_FLAG, MACHINE_CHOICE_FLAG, MACHINE_SPECIFIC_FLAG } from '../toolchain/flag-classes.js';
import {
  codegenFlags,
  filterOptions,
  languageOf,
  unsupportedFlags,
  usesLto,
  withSingleOptLevel,
} from '../toolchain/flags.js';
import { findTarget, foreignTarget, HOST, targetInFlags, type Target } from '../toolchain/targets.js';
import type { SourceFile } from './sources.js';
import type { ProjectCommand } from './compile-commands.js';
import { targetOfProject } from './project-target.js';

/** A target, a compiler for it, and the user's flags. */
export interface BuildConfiguration {
  target: Target;
  compiler: Compiler;
  flags: string[];
}

export interface ConfigurationRequest {
  /** By default, that of the first source's project. */
  target?: Target;
  compiler?: string;
  flags: string[];
  sources: readonly SourceFile[];
}

/** Rejects a flag that names another core than the target's, since the target's timing would not fit that code. */
function checkCore({ name }: Target, { targetFlags }: Compiler, flags: string[]): void {
  const other = flags.find((flag) => CORE_FLAG.test(flag) && !targetFlags.includes(flag));
  if (other && targetFlags.length > 0)
    throw new CassayError('usage', `${other} does not go with --target ${name}. Name the core with --target alone.`);
}

/** The compiler that a project's build has run, if it fits the target. Otherwise only a choice of clang is followed. */
function compilerOfProject(
  project: ProjectCommand | undefined,
  target: Target,
  isProjectTarget: boolean,
): string | undefined {
  const usual = target.compilers.find(({ family }) => family === 'gcc')?.command ?? '';
  const fits = isProjectTarget || triplePrefixOf(project?.compiler ?? '') === triplePrefixOf(usual);
  if (project?.program && fits) {
    const name = path.basename(project.program);
    return which(name) === project.program ? name : project.program;
  }
  return project?.compiler.includes('clang') && findCommand('clang') ? 'clang' : undefined;
}

export async function resolveConfiguration(
  workspace: Workspace,
  request: ConfigurationRequest,
): Promise<BuildConfiguration> {
  const { flags, sources } = request;
  const project = sources[0]?.project;
  const choosesMachine = request.compiler !== undefined && !/^(gcc|clang)$/.test(request.compiler);
  const followsProject = !request.target && !choosesMachine && targetInFlags(flags) === undefined;
  let target = request.target ?? (followsProject ? targetOfProject(project) : HOST);
  const wanted = request.compiler ?? compilerOfProject(project, target, followsProject);
  const named = targetInFlags(flags);
  // Flags imply a target only for an AVR part. Any other target would add ABI flags that the user did not ask for.
  if (target === HOST && named?.startsWith('at')) target = findTarget(named);
  let compiler = await findCompiler(workspace, target, wanted);
  const machineFlags = filterOptions(flags, (flag) => CLANG_TARGET_FLAG.test(flag));
  if (target === HOST && (!compiler.isNative || machineFlags.length > 0)) {
    target = foreignTarget(await queryTargetTriple(workspace, compiler, machineFlags));
    compiler = await findCompiler(workspace, target, compiler.command);
  }
  checkCore(target, compiler, flags);
  await requireTarget(workspace, target, compiler);
  return { target, compiler, flags };
}

const triplePrefixOf = (command: string): string =>
  /([^/]*)-(?:gcc|g\+\+|cc|c\+\+|clang)[^/]*$/.exec(command)?.[1] ?? '';

/** The project's flags that apply. If it is built for another machine, its macros, headers and dialect still do. */
export function projectFlags(
  { project }: SourceFile,
  { target, compiler }: BuildConfiguration,
): { flags: string[]; isForeign: boolean } {
  if (!project) return { flags: [], isForeign: false };
  const projectTriple = triplePrefixOf(project.compiler);
  const isNative =
    (projectTriple === '' || /^(x86_64|aarch64)-.*linux/.test(projectTriple)) &&
    !project.flags.some((flag) => CLANG_TARGET_FLAG.test(flag));
  const isForeign = target === HOST ? !isNative : projectTriple !== triplePrefixOf(compiler.command);
  let dropped: RegExp | undefined;
  if (isForeign) dropped = MACHINE_SPECIFIC_FLAG;
  else if (target.runsOn.kind === 'simulator') dropped = MACHINE_CHOICE_FLAG;
  return { flags: filterOptions(project.flags, (flag) => !dropped?.test(flag)), isForeign };
}

/** The compile options for a source in a configuration, with the flags to display and any warnings. */
export function compileOptionsFor(
  sourceFile: SourceFile,
  configuration: BuildConfiguration,
): { compileOptions: CompileOptions; shownFlags: string[]; warnings: string[] } {
  const { target, compiler } = configuration;
  const project = projectFlags(sourceFile, configuration);
  const all = [...project.flags, ...configuration.flags];
  const flags = withSingleOptLevel(codegenFlags(all), target.defaultLevel);
  const isLinkedWithLto = sourceFile.companions.length > 0 && usesLto(all);
  const droppedFlags = unsupportedFlags(all).filter((flag) => !(isLinkedWithLto && flag.startsWith('-flto')));
  const language = languageOf(sourceFile.file, compiler.command, all);
  const otherLanguage = sourceFile.companions.find(({ name }) => languageOf(name, compiler.command, all) !== language);
  if (otherLanguage)
    throw new CassayError(
      'usage',
      `--with ${otherLanguage.name}: it must be in the language of ${sourceFile.file}. Leave it out, and its functions become stubs.`,
    );
  const warnings: string[] = [];
  if (droppedFlags.length > 0)
    warnings.push(`${formatList(droppedFlags)} had to be left out, since one function cannot be measured under it.`);
  if (project.isForeign && target === HOST) {
    warnings.push(
      `The project is built with ${sourceFile.project?.compiler}, where types and costs may differ from the host's. Name its chip with --target.`,
    );
  }
  return {
    compileOptions: { compiler, flags: sourceFile.adaptFlags(flags), language, isLinkedWithLto },
    shownFlags: isLinkedWithLto ? [...flags, '-flto'] : flags,
    warnings,
  };
}
