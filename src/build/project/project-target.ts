import { ARCHITECTURE_FLAG } from '../toolchain/flag-classes.js';
import { filterOptions } from '../toolchain/flags.js';
import { targetInFlags, isKnownTarget, type Target, HOST, findTarget } from '../toolchain/targets.js';
import type { ProjectCommand } from './compile-commands.js';

/** The nearest core for each architecture, for a project that names no core. */
const ARM_ARCHITECTURES: [RegExp, string][] = [
  [/^-march=armv6s?-m/, 'cortex-m0plus'],
  [/^-march=armv7-m/, 'cortex-m3'],
  [/^-march=armv7e-m/, 'cortex-m4'],
  [/^-march=armv8-m\.main/, 'cortex-m33'],
];

function targetNameOf({ flags }: ProjectCommand): string | undefined {
  const implied = ARM_ARCHITECTURES.filter(([pattern]) => flags.some((flag) => pattern.test(flag)));
  const name = targetInFlags([...implied.map(([, core]) => `-mcpu=${core}`), ...flags]);
  return name !== undefined && isKnownTarget(name) ? name : undefined;
}

/** The libraries of a RISC-V gcc are built for names without these, which version 2.2 of the ISA implies. */
const withoutImpliedExtensions = (flag: string): string => flag.replace(/_?(zicsr|zifencei)/g, '');

function gccFlagsOf({ flags, librarySpecs }: ProjectCommand, usual: readonly string[]): string[] {
  const machineFlags = filterOptions(flags, (flag) => ARCHITECTURE_FLAG.test(flag)).map(withoutImpliedExtensions);
  const nameOf = (flag: string): string => flag.replace(/=.*/, '');
  const own = [...machineFlags, ...(librarySpecs ? [`--specs=${librarySpecs}`] : [])];
  const isDefault = (flag: string): boolean => /^-(mthumb|mabi|misa-spec|-specs)/.test(flag);
  return [...own, ...usual.filter((flag) => isDefault(flag) && !own.map(nameOf).includes(nameOf(flag)))];
}

/** The target that a project builds for, with the project's own choice of FPU, ABI, extensions and C library. */
export function targetOfProject(project: ProjectCommand | undefined): Target {
  const name = project && targetNameOf(project);
  if (!project || name === undefined) return HOST;
  const target = findTarget(name);
  const compilers = target.compilers.map((choice) =>
    choice.family === 'gcc' ? { ...choice, flags: gccFlagsOf(project, choice.flags) } : choice,
  );
  return { ...target, compilers };
}
