import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import type { Language } from '../../../c/type-names.js';
import { LINK_ONLY_FLAG, NO_CODE_FLAG, OUTPUT_FLAG } from '../../toolchain/flag-classes.js';
import { groupOptions, languageOf, type CompilerOption } from '../../toolchain/flags.js';
import { isToolOfKind, type Invocation, type BuildTool } from './invocation.js';

export interface CompileStep extends BuildTool {
  kind: 'compile';
  /** The path as it was written in the command. */
  source: string;
  language: Language | 'assembly';
  /** The text to compile instead of the file, if the file is in an encoding that compilers cannot read. */
  text?: Buffer;
  /** Options that choose or add an output file are left out. */
  flags: string[];
  output: string;
  /** False where the same command also links, and so leaves no file at `output`. */
  makesObject: boolean;
}

/** An input file of a step, and the step that produced it, if that was recorded. */
export interface StepInput {
  file: string;
  step?: BuildStep;
}

export interface ArchiveStep extends BuildTool {
  kind: 'archive';
  members: StepInput[];
  output: string;
}

export interface LinkStep extends BuildTool {
  kind: 'link';
  /** Options that choose or add an output file are left out. */
  words: (string | StepInput)[];
  /** It produces an object file or a shared library rather than a program. */
  isPartial: boolean;
  output: string;
}

export type BuildStep = CompileStep | ArchiveStep | LinkStep;

const SOURCE = /\.(c|i|ii|cpp|cc|cxx|c\+\+|C|CPP|s|S|sx)$/;
const BINARY = /\.(o|obj|a|lib)$/;
/** The linker's options for other outputs, and for stripping. The value may be a word of its own. */
const LINKER_OUTPUT = /^--?(Map|out-implib|dependency-file)(=|$)/;
const LINKER_EXTRA = /^(--cref|-s|--strip-all|-M|--print-map|--print-memory-usage|--print-gc-sections)$/;
const LINKER_TAKES_VALUE = /^(-[oTLleuzmR]|--?(Map|script|entry|out-implib|dependency-file|plugin|just-symbols))$/;

/** A canonical path for a file, which need not exist any more. */
export function canonicalPath(folder: string, name: string): string {
  const file = path.resolve(folder, name);
  const parent = path.dirname(file);
  return existsSync(parent) ? path.join(realpathSync(parent), path.basename(file)) : file;
}

/**
 * Returns a filter that drops the linker's options for extra outputs. It keeps state between calls, because an option
 * and its value may come in separate `-Wl,` groups.
 */
function linkerFilter(): (words: string[]) => string[] {
  let dropsNext = false;
  return (words) =>
    words.filter((word) => {
      const isDropped = dropsNext || LINKER_OUTPUT.test(word) || LINKER_EXTRA.test(word);
      dropsNext = !dropsNext && LINKER_OUTPUT.test(word) && !word.includes('=');
      return !isDropped;
    });
}

const optionValues = (options: readonly CompilerOption[], flag: string): string[] =>
  options.flatMap(([name, value]) => (name.startsWith(flag) ? (value ?? name.slice(flag.length)) : []));
const isOutput = ([flag]: CompilerOption): boolean => flag.startsWith('-o') || OUTPUT_FLAG.test(flag);

/** Turns the commands of a build, taken in order, into a graph in which each input points to its producer. */
export class BuildGraph {
  /** Every compile, in the order in which they started. */
  readonly compiles: CompileStep[] = [];
  /** The step that produces each file. If a file is produced twice, the later step wins. */
  private readonly producers = new Map<string, BuildStep>();

  constructor(invocations: readonly Invocation[]) {
    for (const { args, ...tool } of invocations) {
      if (isToolOfKind('archiver', tool.program)) this.addArchive(tool, args);
      else if (isToolOfKind('linker', tool.program)) this.addDirectLink(tool, args);
      else if (!args.some((arg) => NO_CODE_FLAG.test(arg))) this.addDriver(tool, groupOptions(args));
    }
  }

  get programs(): LinkStep[] {
    return [...this.producers.values()].filter((step): step is LinkStep => step.kind === 'link' && !step.isPartial);
  }

  private input(folder: string, name: string): StepInput {
    const file = canonicalPath(folder, name);
    return { file, step: this.producers.get(file) };
  }

  private addArchive(tool: BuildTool, args: string[]): void {
    const words = groupOptions(args).flatMap(([word, value]) => (word.startsWith('--') || value ? [] : word));
    const [name, ...members] = words.slice(1).filter((word) => !word.startsWith('-'));
    const operation = words.filter((word, index) => index === 0 || word.startsWith('-')).join('');
    if (!name || !/[rq]/.test(operation)) return;
    const { file, step } = this.input(tool.folder, name);
    const added = members.map((member) => this.input(tool.folder, member));
    const earlier = step?.kind === 'archive' ? step.members : [];
    const nameOf = (member: StepInput): string => path.basename(member.file);
    // With `ar r`, a member replaces an earlier one of the same name.
    const replacementOf = (old: StepInput): StepInput | undefined =>
      added.find((each) => (operation.includes('r') ? nameOf(each) === nameOf(old) : each.file === old.file));
    const all = new Set([...earlier.map((old) => replacementOf(old) ?? old), ...added]);
    this.producers.set(file, { ...tool, kind: 'archive', members: [...all], output: file });
  }

  private addDriver(tool: BuildTool, options: CompilerOption[]): void {
    const isOnlyCompiling = options.some(([flag]) => flag === '-c');
    const output = optionValues(options, '-o').at(-1);
    const flags = options.filter(([flag]) => flag.startsWith('-') && !flag.startsWith('-x'));
    const forCompiler = flags.filter((each) => !isOutput(each) && (isOnlyCompiling || !LINK_ONLY_FLAG.test(each[0])));
    const forLinker = linkerFilter();
    const words: LinkStep['words'] = [];
    let forcedLanguage = 'none';
    for (const option of options.filter((each) => !isOutput(each))) {
      const [word, value] = option;
      if (word.startsWith('-x')) forcedLanguage = value ?? word.slice(2);
      else if (word === '-Xlinker') words.push(...forLinker([value ?? '']).flatMap((kept) => [word, kept]));
      else if (word.startsWith('-Wl,')) words.push(...this.linkerWords(tool, forLinker(word.split(',').slice(1))));
      else if (word.startsWith('-')) words.push(...this.resolveLibrary(tool, option, options));
      else if (forcedLanguage === 'none' && !SOURCE.test(word)) words.push(this.input(tool.folder, word));
      else if (!forcedLanguage.endsWith('header')) {
        const object = (isOnlyCompiling && output) || `${path.parse(word).name}.o`;
        const all = [...(forCompiler.flat() as string[]), ...(forcedLanguage === 'none' ? [] : ['-x', forcedLanguage])];
        const isAssembly =
          forcedLanguage === 'none' ? /\.(s|S|sx)$/.test(word) : forcedLanguage.startsWith('assembler');
        const language = isAssembly ? 'assembly' : languageOf(word, tool.program, all);
        const file = canonicalPath(tool.folder, object);
        const step: CompileStep = {
          ...tool,
          kind: 'compile',
          source: word,
          language,
          flags: all,
          output: file,
          makesObject: isOnlyCompiling,
        };
        if (isOnlyCompiling) this.producers.set(file, step);
        this.compiles.push(step);
        words.push({ file, step });
      }
    }
    if (!isOnlyCompiling) this.addLink(tool, words, output);
  }

  /** Converts the words of a `-Wl,` option, among which there may be an archive or object that the build produced. */
  private linkerWords({ folder }: BuildTool, words: string[]): LinkStep['words'] {
    const inputs = words.map((word) =>
      BINARY.test(word) && !word.startsWith('-') ? this.input(folder, word) : undefined,
    );
    if (inputs.some((input) => input?.step)) return words.map((word, index) => inputs[index] ?? `-Wl,${word}`);
    return words.length > 0 ? [`-Wl,${words.join(',')}`] : [];
  }

  /** Resolves `-lname` to its archive, if that is in one of the command's `-L` folders. */
  private resolveLibrary(
    { folder }: BuildTool,
    option: CompilerOption,
    options: readonly CompilerOption[],
  ): LinkStep['words'] {
    const [name] = optionValues([option], '-l');
    const fileName = name?.startsWith(':') ? name.slice(1) : `lib${name}.a`;
    const candidates = name
      ? optionValues(options, '-L').map((each) => this.input(folder, path.join(each, fileName)))
      : [];
    const found = candidates.find(({ file, step }) => step ?? existsSync(file));
    const isShadowed = found && existsSync(found.file.replace(/\.a$/, '.so'));
    return found && !isShadowed ? [found] : (option as string[]);
  }

  private addDirectLink(tool: BuildTool, args: string[]): void {
    const options: CompilerOption[] = [];
    for (const rest = linkerFilter()(args); rest.length > 0;) {
      const word = rest.shift() as string;
      options.push(LINKER_TAKES_VALUE.test(word) ? [word, rest.shift() ?? ''] : [word]);
    }
    const words = options
      .filter(([word]) => !/^-o(?!format)/.test(word))
      .flatMap((option) =>
        option[0].startsWith('-') || !BINARY.test(option[0])
          ? this.resolveLibrary(tool, option, options)
          : this.input(tool.folder, option[0]),
      );
    this.addLink(tool, words, options.findLast(([word]) => word === '-o')?.[1]);
  }

  private addLink(tool: BuildTool, words: LinkStep['words'], name = 'a.out'): void {
    if (words.every((word) => typeof word === 'string')) return;
    const isPartial = words.some(
      (word) => typeof word === 'string' && /^(-Wl,)?(-r|--relocatable|-shared)$/.test(word),
    );
    const output = canonicalPath(tool.folder, name);
    this.producers.set(output, { ...tool, kind: 'link', words, isPartial, output });
  }
}

export function inputsOf(step: BuildStep): StepInput[] {
  if (step.kind === 'compile') return [];
  return step.kind === 'archive' ? step.members : step.words.filter((word) => typeof word !== 'string');
}

export const isBinary = ({ file }: StepInput): boolean => BINARY.test(file);
export const sourceFileOf = ({ folder, source }: CompileStep): string => canonicalPath(folder, source);
export const flagsOf = (step: CompileStep | LinkStep): string[] =>
  step.kind === 'compile' ? step.flags : step.words.filter((word) => typeof word === 'string');
