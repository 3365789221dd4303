import { CassayError } from '../system/errors.js';

export type CompilerFamily = 'gcc' | 'clang';

export interface CompilerChoice {
  family: CompilerFamily;
  command: string;
  /** What selects this target. */
  flags: string[];
  /** The Debian packages that bring it. */
  packages: string[];
}

/** A machine that code can be built for. */
export interface Target {
  name: string;
  defaultLevel: string;
  /** In order of preference. */
  compilers: CompilerChoice[];
  /** What runs its code. */
  engine: 'host';
}

export const HOST: Target = {
  name: 'host',
  defaultLevel: '-O2',
  engine: 'host',
  compilers: [
    { family: 'gcc', command: 'gcc', flags: [], packages: ['gcc', 'g++', 'libc6-dev'] },
    { family: 'clang', command: 'clang', flags: [], packages: ['clang-19'] },
  ],
};

export const TARGETS: Target[] = [HOST];

export function findTarget(name: string): Target {
  const target = TARGETS.find((each) => each.name === name.toLowerCase());
  if (target) return target;
  const names = TARGETS.map((each) => each.name).join(', ');
  throw new CassayError('usage', `There is no target "${name}". The targets are: ${names}.`);
}
