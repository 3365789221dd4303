import { closest } from 'fastest-levenshtein';
import { CassayError } from '../../support/errors.js';
import { targetOfPart, isXtensaPart } from './parts.js';

export type CompilerFamily = 'gcc' | 'clang';

/** The syntax of x86 assembly listings. */
export type AsmSyntax = 'intel' | 'att';

export interface CompilerChoice {
  family: CompilerFamily;
  command: string;
  /** The flags that select this target. */
  flags: string[];
  /** The Debian packages that provide the compiler. */
  packages: string[];
}

/**
 * The models of a processor: each is a simulator with a timing table. The Cortex-M3, M4 and M33 share one simulator,
 * which runs the instructions of all three, so among those the choice only decides how cycles are estimated.
 */
export type CoreName =
  'avr' | 'cortex-m0' | 'cortex-m0plus' | 'cortex-m3' | 'cortex-m4' | 'cortex-m33' | 'rv32' | 'mips32';

/** A machine that code can be built for. */
export interface Target {
  name: string;
  defaultLevel: string;
  /** In order of preference. */
  compilers: CompilerChoice[];
  /** Where its code runs, or why it cannot be run. */
  runsOn: { kind: 'host' } | { kind: 'simulator'; core: CoreName } | { kind: 'nothing'; reason: string };
}

const CLANG_PACKAGES = ['clang-19', 'lld-19'];

export const HOST: Target = {
  name: 'host',
  defaultLevel: '-O2',
  runsOn: { kind: 'host' },
  compilers: [
    { family: 'gcc', command: 'gcc', flags: [], packages: ['gcc', 'g++', 'libc6-dev'] },
    { family: 'clang', command: 'clang', flags: [], packages: ['clang-19'] },
  ],
};

interface CrossToolchain {
  gcc: string;
  gccFlags: string[];
  packages: string[];
  clangFlags: string[];
}

function crossTarget(name: string, core: CoreName, toolchain: CrossToolchain, flags: string[]): Target {
  const { gcc, gccFlags, clangFlags, packages } = toolchain;
  const compilers: CompilerChoice[] = [
    { family: 'gcc', command: gcc, flags: [...flags, ...gccFlags], packages },
    { family: 'clang', command: 'clang', flags: [...clangFlags, ...flags], packages: CLANG_PACKAGES },
  ];
  return { name, defaultLevel: '-Os', runsOn: { kind: 'simulator', core }, compilers };
}

const AVR: CrossToolchain = {
  gcc: 'avr-gcc',
  gccFlags: [],
  clangFlags: ['--target=avr'],
  packages: ['gcc-avr', 'avr-libc'],
};
const ARM: CrossToolchain = {
  gcc: 'arm-none-eabi-gcc',
  gccFlags: ['-mthumb'],
  // Use gcc's enum size for this target, because the C library comes from the gcc toolchain.
  clangFlags: ['--target=arm-none-eabi', '-fshort-enums'],
  packages: ['gcc-arm-none-eabi', 'libnewlib-arm-none-eabi', 'libstdc++-arm-none-eabi-newlib'],
};
const RISCV: CrossToolchain = {
  gcc: 'riscv64-unknown-elf-gcc',
  // In version 2.2 of the ISA specification, the base set still includes the CSR instructions.
  gccFlags: ['--specs=picolibc.specs', '-misa-spec=2.2'],
  clangFlags: ['--target=riscv32-unknown-elf'],
  packages: ['gcc-riscv64-unknown-elf', 'picolibc-riscv64-unknown-elf'],
};
const MIPS: CrossToolchain = {
  gcc: 'mipsel-linux-gnu-gcc',
  gccFlags: ['-mno-plt'],
  clangFlags: ['--target=mipsel-linux-gnu'],
  packages: ['gcc-mipsel-linux-gnu', 'g++-mipsel-linux-gnu', 'libc6-dev-mipsel-cross'],
};

const SOFT_FLOAT = '-mfloat-abi=soft';
const withFpu = (fpu: string): string[] => ['-mfloat-abi=hard', `-mfpu=${fpu}`];
const avrTarget = (name: string): Target => crossTarget(name, 'avr', AVR, [`-mmcu=${name}`]);

/** Any other AVR part that the compiler knows is a target too. */
export const TARGETS: Target[] = [
  HOST,
  avrTarget('atmega328p'),
  avrTarget('attiny85'),
  crossTarget('cortex-m0', 'cortex-m0', ARM, ['-mcpu=cortex-m0', SOFT_FLOAT]),
  crossTarget('cortex-m0plus', 'cortex-m0plus', ARM, ['-mcpu=cortex-m0plus', SOFT_FLOAT]),
  crossTarget('cortex-m3', 'cortex-m3', ARM, ['-mcpu=cortex-m3', SOFT_FLOAT]),
  crossTarget('cortex-m4', 'cortex-m4', ARM, ['-mcpu=cortex-m4', SOFT_FLOAT]),
  crossTarget('cortex-m4f', 'cortex-m4', ARM, ['-mcpu=cortex-m4', ...withFpu('fpv4-sp-d16')]),
  crossTarget('cortex-m33', 'cortex-m33', ARM, ['-mcpu=cortex-m33', SOFT_FLOAT]),
  crossTarget('cortex-m33f', 'cortex-m33', ARM, ['-mcpu=cortex-m33', ...withFpu('fpv5-sp-d16')]),
  crossTarget('rv32imc', 'rv32', RISCV, ['-march=rv32imc', '-mabi=ilp32']),
  crossTarget('rv32ec', 'rv32', RISCV, ['-march=rv32ec', '-mabi=ilp32e']),
  crossTarget('mips32', 'mips32', MIPS, ['-march=mips32r2', '-mno-abicalls', '-fno-pic', '-G0']),
];

const AVR_PART = /^(at(x?mega|tiny|90|a)[0-9a-z]+|avr\d+[a-z]{2}\d+)$/;
const UNSIMULATED_CORTEX = /^cortex-m(1|7|23|35p|55|85)$/;

export function isKnownTarget(name: string): boolean {
  return TARGETS.some((each) => each.name === name) || AVR_PART.test(name) || UNSIMULATED_CORTEX.test(name);
}

/** Finds a target by its own name, or by that of a part or a board. */
export function findTarget(requested: string): Target {
  const spelled = requested.trim().toLowerCase().replace(/\+$/, 'plus');
  const name = targetOfPart(spelled) ?? spelled;
  const target = TARGETS.find((each) => each.name === name);
  if (target) return target;
  if (AVR_PART.test(name)) return avrTarget(name);
  if (UNSIMULATED_CORTEX.test(name)) {
    return {
      ...crossTarget(name, 'cortex-m4', ARM, [`-mcpu=${name}`]),
      runsOn: { kind: 'nothing', reason: `Cassay has no simulator for the ${name}` },
    };
  }
  if (isXtensaPart(name)) {
    const fix = 'For size and assembly, name its compiler with --cc.';
    throw new CassayError('usage', `${requested} has an Xtensa core, which Cassay cannot run. ${fix}`);
  }
  const names = TARGETS.map((each) => each.name);
  const known = `There are: ${names.join(', ')}, any other AVR part, and names such as stm32f103c8 or uno. For another chip, name its compiler with --cc.`;
  throw new CassayError('usage', `There is no target "${requested}". Did you mean ${closest(name, names)}? ${known}`);
}

/**
 * The name of the target that `-mmcu`, `-mcpu` or `-march` choose, if they choose one. That target's own machine flags
 * then replace these, so it must not be named for flags that give other code, such as those of another FPU.
 */
export function targetInFlags(flags: readonly string[]): string | undefined {
  const last = (name: string): string | undefined =>
    flags.findLast((flag) => flag.startsWith(`${name}=`))?.slice(name.length + 1);
  const [part, core, isa] = ['-mmcu', '-mcpu', '-march'].map(last);
  if (part?.startsWith('at') || part?.startsWith('avr')) return part;
  if (core?.startsWith('cortex-m')) {
    const name = core.replace(/[+.].*/, '');
    const hasFpu = /hard|softfp/.test(last('-mfloat-abi') ?? '') && TARGETS.some((each) => each.name === `${name}f`);
    return hasFpu ? `${name}f` : name;
  }
  if (isa?.startsWith('rv32')) return isa.startsWith('rv32e') ? 'rv32ec' : 'rv32imc';
  return undefined;
}

/** Describes the target of a cross compiler when the user named none. Its code can be built but not run. */
export function foreignTarget(triple: string): Target {
  const reason = `the compiler builds for ${triple}, which Cassay cannot run; if it is a core that --target knows, name it there`;
  return { name: triple, defaultLevel: '-Os', compilers: [], runsOn: { kind: 'nothing', reason } };
}
