import { existsSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { Elf, hasFlag, type ElfSymbol } from '../../../object/elf.js';
import { contentKey } from '../../../support/cache.js';
import { CassayError } from '../../../support/errors.js';
import { memoizeWeakly } from '../../../support/memoize.js';
import { includePathsIn } from '../../toolchain/flags.js';
import { realPath, type ProjectCommand } from '../compile-commands.js';
import { commandOfStep } from '../recording/file-commands.js';
import { sourceFileOf, type CompileStep } from '../recording/steps.js';
import { ProjectCopy } from './project-copy.js';

/** One compile of one source, in a copy of the project. */
export interface ProjectUnit {
  copy: ProjectCopy;
  /** The source's path in the real project. */
  file: string;
  /** Where it is read from. */
  location: string;
  /** What `__FILE__` gives in the real project. */
  spelledName: string;
  language: CompileStep['language'];
  command?: ProjectCommand;
  /** Where the compiler ran in the copy, if a build was run. */
  buildFolder?: string;
  /** Tells the compiles of one source apart. */
  output?: string;
  /** A hash of the object's code and data, if a build has left an object that has any. */
  digest?: string;
  symbols?: ObjectSymbols;
}

/** What the linker sees of an object. */
export interface ObjectSymbols {
  /** The public symbols, without those of inline functions, of which any copy will do. */
  defined: Map<string, 'strong' | 'weak'>;
  referenced: Set<string>;
  /** It has constructors or sections of its own, so its place among the objects matters. */
  isOrdered: boolean;
}

const ELF_MAGIC = '\x7fELF';
const LTO_SECTION = /^\.(gnu\.lto_|llvm\.lto)/;

/** The source as it is on disk, for searches. It is empty if the build has deleted it. */
export const rawTextOf = memoizeWeakly(({ location }: ProjectUnit): string =>
  existsSync(location) ? readFileSync(location, 'latin1') : '',
);

export function readElfIfAny(file: string): Elf | undefined {
  const bytes = statSync(file, { throwIfNoEntry: false })?.isFile() ? readFileSync(file) : undefined;
  return bytes?.toString('latin1', 0, ELF_MAGIC.length) === ELF_MAGIC ? new Elf(bytes) : undefined;
}

const UNORDERED_SECTION = /^\.(text|s?rodata|[sl]?data|[sl]?bss|progmem|eh_frame|gcc_except_table|ARM\.\w+|note)(\.|$)/;

const hasNoMachineCode = (elf: Elf): boolean => elf.sections.some(({ name }) => LTO_SECTION.test(name));

export function symbolsOf(object: Elf): ObjectSymbols | undefined {
  if (hasNoMachineCode(object)) return undefined;
  const exported = object.symbols.filter(({ isLocal, name }) => !isLocal && name);
  const defined = exported.filter(({ isDefined, section }) => isDefined && !(section && hasFlag(section, 'group')));
  return {
    defined: new Map(defined.map(({ name, isWeak, isCommon }) => [name, isWeak || isCommon ? 'weak' : 'strong'])),
    referenced: new Set(exported.filter(({ isDefined }) => !isDefined).map(({ name }) => name)),
    isOrdered: object.sections.some(
      (each) => hasFlag(each, 'alloc') && each.size > 0 && !UNORDERED_SECTION.test(each.name),
    ),
  };
}

/** Hashes what the linker puts into an image. Debug information and the place of the copy make no difference. */
export function digestOf(elf: Elf, copy: ProjectCopy): string | undefined {
  if (hasNoMachineCode(elf)) return undefined;
  const describe = ({ name, section, value, size, isLocal, isWeak }: ElfSymbol): string =>
    [name, section?.name, value, size, isLocal, isWeak].join();
  const parts = elf.sections
    .filter((section) => hasFlag(section, 'alloc'))
    .flatMap((section) => [
      [section.name, section.size, section.flags, section.alignment, elf.isObject ? '' : section.address].join(),
      copy.original(section.bytes.toString('latin1')),
      elf
        .relocations(section)
        .map(({ offset, type, addend, symbol }) => [offset, type, addend, describe(symbol)].join())
        .join(),
    ]);
  const exported = elf.isObject ? elf.symbols.filter(({ isLocal }) => !isLocal) : [];
  return contentKey(JSON.stringify(parts), exported.map(describe).join());
}

export function unitOfStep(copy: ProjectCopy, step: CompileStep): ProjectUnit {
  const location = sourceFileOf(step);
  return {
    copy,
    location,
    file: copy.original(location),
    spelledName: copy.original(step.source),
    language: step.language,
    command: commandOfStep(step),
    buildFolder: step.folder,
    output: copy.original(step.output),
  };
}

/** Refuses a command that reads the real project, since both copies would then be built from the same text. */
export function requireOwnFiles({ copy, location, command }: ProjectUnit): void {
  const paths = [location, ...includePathsIn(command?.flags ?? []).filter((each) => path.isAbsolute(each))];
  const real = paths.find((each) => copy.leadsOutOfCopy(each));
  if (real === undefined) return;
  const fix = 'Have the build name it by a relative path, or configure the build folder inside the repository.';
  throw new CassayError('usage', `In a copy of the project, the build still reads ${realPath(real)}. ${fix}`);
}
