import { resolveConfiguration, type BuildConfiguration } from '../build/project/build-configuration.js';
import type { SourceFile } from '../build/project/sources.js';
import { findTarget, HOST, type Target } from '../build/toolchain/targets.js';
import { unique } from '../support/text.js';
import type { Workspace } from '../support/workspace.js';
import type { CompareOptions } from './options.js';
import type { BuildResult } from './result.js';

/** The options that say what to build for, and with what. */
export type MatrixOptions = Pick<CompareOptions, 'target' | 'compiler' | 'flags' | 'flagSets' | 'clockHertz'>;

const listOf = (value: string | string[] | undefined): string[] => unique([value ?? []].flat());

/** `undefined` stands for the project's target, or else the host. */
function targetsOf(options: MatrixOptions): (Target | undefined)[] {
  const targets = listOf(options.target).map(findTarget);
  return targets.length > 0 ? [...new Map(targets.map((target) => [target.name, target])).values()] : [undefined];
}

/** Defines `F_CPU` for an AVR, since `<util/delay.h>` needs it, unless the user has. */
function clockFlags({ runsOn }: Target, { clockHertz, flags = [] }: MatrixOptions): string[] {
  const isAvr = runsOn.kind === 'simulator' && runsOn.core === 'avr';
  return isAvr && clockHertz && !flags.some((flag) => flag.includes('F_CPU'))
    ? [`-DF_CPU=${Math.round(clockHertz)}UL`]
    : [];
}

export function countConfigurations(options: MatrixOptions): number {
  return targetsOf(options).length * (listOf(options.compiler).length || 1) * (options.flagSets?.length || 1);
}

/** Returns one list for each target, which pairs each compiler with each set of flags. */
export function configurationsByTarget(
  workspace: Workspace,
  options: MatrixOptions,
  sources: SourceFile[],
): Promise<BuildConfiguration[][]> {
  const compilers = options.compiler?.length ? listOf(options.compiler) : [undefined];
  const flagSets = options.flagSets?.length ? options.flagSets : [[]];
  const configurationsFor = (target: Target | undefined): Promise<BuildConfiguration>[] => {
    const common = [...clockFlags(target ?? HOST, options), ...(options.flags ?? [])];
    return compilers.flatMap((compiler) =>
      flagSets.map((set) => resolveConfiguration(workspace, { target, compiler, flags: [...common, ...set], sources })),
    );
  };
  return Promise.all(targetsOf(options).map((target) => Promise.all(configurationsFor(target))));
}

/** The compiler, in the form that results report. */
export function compilerOf({ compiler }: BuildConfiguration): BuildResult['compiler'] {
  return { command: compiler.command, version: compiler.version };
}
