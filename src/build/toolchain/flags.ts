import path from 'node:path';
import type { Language } from '../../c/type-names.js';
import {
  INCLUDE_PATH_FLAG,
  LTO_FLAG,
  NON_CODEGEN_FLAG,
  OPT_LEVEL_FLAG,
  PREPROCESSOR_FLAG,
  TAKES_VALUE,
  UNSUPPORTED_FLAG,
} from './flag-classes.js';

/** A flag, together with its value if that is a separate argument. */
export type CompilerOption = [flag: string, value?: string];

export function groupOptions(flags: readonly string[]): CompilerOption[] {
  const options: CompilerOption[] = [];
  for (let index = 0; index < flags.length; index++) {
    const flag = flags[index] as string;
    options.push(TAKES_VALUE.test(flag) ? [flag, flags[++index] ?? ''] : [flag]);
  }
  return options;
}

export function filterOptions(flags: readonly string[], keep: (flag: string) => boolean): string[] {
  const kept = groupOptions(flags).filter(([flag]) => keep(flag));
  return kept.flat() as string[];
}

/** Returns the flags that affect code generation and that Cassay can honour. */
export function codegenFlags(flags: readonly string[]): string[] {
  return filterOptions(flags, (flag) => !NON_CODEGEN_FLAG.test(flag) && !UNSUPPORTED_FLAG.test(flag));
}

export function unsupportedFlags(flags: readonly string[]): string[] {
  return filterOptions(flags, (flag) => UNSUPPORTED_FLAG.test(flag));
}

export function withoutPreprocessorFlags(flags: readonly string[]): string[] {
  return filterOptions(flags, (flag) => !PREPROCESSOR_FLAG.test(flag));
}

export const isOptLevel = (flag: string): boolean => OPT_LEVEL_FLAG.test(flag);

/** Returns the flags with exactly one -O option, placed first: the last one given, or else `fallback`. */
export function withSingleOptLevel(flags: readonly string[], fallback: string): string[] {
  const level = filterOptions(flags, isOptLevel).at(-1) ?? fallback;
  return [level, ...filterOptions(flags, (flag) => !isOptLevel(flag))];
}

/** Rewrites the paths in include options. `rewrite` may replace one path with several. */
export function mapIncludePaths(
  flags: readonly string[],
  rewrite: (includePath: string, flag: string) => string[],
): string[] {
  return groupOptions(flags).flatMap(([flag, value]) => {
    const [, name, attached] = INCLUDE_PATH_FLAG.exec(flag) ?? [];
    if (name === undefined) return value === undefined ? [flag] : [flag, value];
    return rewrite(value ?? attached ?? '', name).flatMap((includePath) =>
      name === '-I' ? [`-I${includePath}`] : [name, includePath],
    );
  });
}

export function includePathsIn(flags: readonly string[]): string[] {
  return groupOptions(flags).flatMap(([flag, value]) => {
    const attached = INCLUDE_PATH_FLAG.exec(flag)?.[2];
    return attached === undefined ? [] : (value ?? attached);
  });
}

const CPP_EXTENSIONS = ['.cpp', '.cc', '.cxx', '.c++', '.C', '.CPP', '.hpp', '.hh', '.hxx', '.ii', '.ino'];

export const isHeader = (file: string): boolean => /\.(h|hh|hpp|hxx|inl|[it]pp)$/.test(file);

export function languageOf(file: string, compilerCommand: string, flags: readonly string[]): Language {
  const forced = groupOptions(flags).findLast(([flag]) => flag.startsWith('-x'));
  if (forced) return forced.join('').includes('++') ? 'c++' : 'c';
  const asksForCpp = path.basename(compilerCommand).includes('++') || flags.some((flag) => /^-std=.*\+\+/.test(flag));
  return asksForCpp || CPP_EXTENSIONS.includes(path.extname(file)) ? 'c++' : 'c';
}

/** These two build the options for internal passes: `--param` for gcc, and `-mllvm` for clang. */
export const gccParams = (...settings: string[]): string[] => settings.flatMap((each) => ['--param', each]);
export const llvmOptions = (...settings: string[]): string[] => settings.flatMap((each) => ['-mllvm', `-${each}`]);

export function usesLto(flags: readonly string[]): boolean {
  return flags.findLast((flag) => LTO_FLAG.test(flag))?.startsWith('-flto') === true;
}

/** The flags that still matter after preprocessing, without those that only name a folder. */
export function codeFlagsOf(flags: readonly string[]): string[] {
  return withoutPreprocessorFlags(flags).filter((flag) => !flag.includes('-prefix-map='));
}
