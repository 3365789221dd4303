import { readFileSync, statSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import path from 'node:path';
import { hasAssemblerIncludes } from '../../c/text/assembler-includes.js';
import type { Language } from '../../c/type-names.js';
import { contentKey } from '../../support/cache.js';
import { CassayError } from '../../support/errors.js';
import { describeExit, type ProcessResult } from '../../support/process.js';
import type { Workspace } from '../../support/workspace.js';
import { findBinutil, type Compiler } from './compiler.js';
import { compileWithEdit, type GeneratedCodeEdit } from './edit-generated-code.js';
import { AFFECTS_LINK_FLAG, PORTABLE_MACHINE_FLAG, SPECS_FILE_FLAG } from './flag-classes.js';
import { usesLto, withoutPreprocessorFlags } from './flags.js';

/** How one source is built. */
export interface CompileOptions {
  compiler: Compiler;
  language: Language;
  /** The user's flags, with exactly one -O option, placed first. */
  flags: string[];
  /** Whether the measured build uses link-time optimisation across its files. */
  isLinkedWithLto?: boolean;
}

/** Separates the texts of files that are compiled separately and then partially linked into one object. */
export const FILE_SEPARATOR = '\n# 1 "<next file>"\n';

export type ToolOutput = { ok: true; bytes: Buffer } | { ok: false; messages: string };

/** Flags that give each function and variable its own section and debug types. They do not change its instructions. */
export function inspectionFlags(compiler: Compiler): string[] {
  const common = ['-g', '-gdwarf-4', '-ffunction-sections', '-fdata-sections', '-fno-common', '-w'];
  // Without a fixed compilation folder, clang writes file names relative to their common prefix with the current one.
  if (compiler.family === 'clang') return [...common, '-fstandalone-debug', '-fdebug-compilation-dir=.'];
  // gcc's identical code folding would turn one of two equal functions into a jump to the other.
  return [...common, '-femit-class-debug-always', ...(compiler.majorVersion >= 5 ? ['-fno-ipa-icf'] : [])];
}

export async function runCompiler(workspace: Workspace, compiler: Compiler, args: string[]): Promise<ProcessResult> {
  const result = await workspace.runTool({ program: compiler.command, args: [...compiler.targetFlags, ...args] });
  if (!result.exceeded) return result;
  throw new CassayError('limit', `${compiler.command} ${describeExit(result)}. Give it a smaller source.`);
}

/** Returns what else belongs in the cache key: files named by flags, such as a profile, and the CPU for `=native`. */
function implicitInputs(flags: readonly string[]): (string | Buffer)[] {
  return flags.flatMap((flag): (string | Buffer)[] => {
    if (flag.endsWith('=native')) return [cpus()[0]?.model ?? ''];
    const file = /^(?:@|-[^=]*=)(.+)$/s.exec(flag)?.[1];
    return file && statSync(file, { throwIfNoEntry: false })?.isFile() ? [readFileSync(file)] : [];
  });
}

/** Links objects with `-r`. Under LTO this step generates the machine code, so it needs the compile flags. */
function partialLink(
  workspace: Workspace,
  compiler: Compiler,
  flags: string[],
  files: string[],
): Promise<ProcessResult> {
  const hasLto = usesLto(flags);
  const { command: program, targetFlags } = hasLto ? compiler : compiler.linker;
  const forGcc = ['-flto-partition=none', ...(compiler.majorVersion >= 9 ? ['-flinker-output=nolto-rel'] : [])];
  const forLto = [...flags, ...(compiler.family === 'gcc' ? forGcc : ['-fuse-ld=lld'])];
  // A C library's specs file would pull in its linker script.
  const args = [...targetFlags, ...(hasLto ? forLto : [])].filter((flag) => !SPECS_FILE_FLAG.test(flag));
  return workspace.runTool({ program, args: [...args, '-r', '-nostdlib', ...files] });
}

/**
 * Compiles preprocessed text, with caching. The text includes its headers, so the cache needs no dependency tracking.
 */
export async function compile(
  workspace: Workspace,
  compileOptions: CompileOptions,
  text: string,
  extraFlags: string[],
  edit?: GeneratedCodeEdit,
): Promise<ToolOutput> {
  const { compiler, language } = compileOptions;
  // A partial link loses the PIE default, and would then treat every function as interposable.
  const pie = compiler.makesPie && usesLto(extraFlags) ? ['-fPIE'] : [];
  const flags = [...pie, ...withoutPreprocessorFlags(compileOptions.flags), ...extraFlags];
  const input = Buffer.from(text, 'latin1');
  const readsUnknownFiles = hasAssemblerIncludes(text) || flags.some((flag) => /^-fprofile-use/.test(flag));
  const keyParts = [compiler.identity, language, ...compiler.targetFlags, ...flags, ...implicitInputs(flags), input];
  const key = readsUnknownFiles ? undefined : contentKey(...keyParts, ...(edit ? [edit.key] : []));
  const cached = key && (await workspace.cache.read(key));
  if (cached) return { ok: true, bytes: cached };

  const folder = workspace.scratch.folder('compile');
  const kind = language === 'c' ? 'cpp-output' : 'c++-cpp-output';
  const objects: string[] = [];
  let result: ProcessResult | undefined;
  for (const [index, part] of text.split(FILE_SEPARATOR).entries()) {
    const source = path.join(folder, `unit${index}.i`);
    const object = path.join(folder, `unit${index}.o`);
    await writeFile(source, part, 'latin1');
    const run = (args: string[]): Promise<ProcessResult> => runCompiler(workspace, compiler, [...flags, ...args]);
    const named = ['-x', kind, source];
    result = await (edit
      ? compileWithEdit(edit, { family: compiler.family, run, input: named, object })
      : run(['-c', ...named, '-o', object]));
    objects.push(object);
    if (!result.ok) break;
  }
  const joined = path.join(folder, 'joined.o');
  if (result?.ok && objects.length > 1)
    result = await partialLink(workspace, compiler, flags, [...objects, '-o', joined]);
  if (result?.ok === false) return { ok: false, messages: result.stderr || describeExit(result) };
  const bytes = await readFile(objects.length > 1 ? joined : (objects[0] as string));
  if (key) await workspace.cache.write(key, bytes);
  return { ok: true, bytes };
}

/** Tries the attempts in order. Returns the first success, or the first failure if all fail. */
export async function firstSuccessfulCompile(attempts: (() => Promise<ToolOutput>)[]): Promise<ToolOutput> {
  let firstFailure: ToolOutput | undefined;
  for (const attempt of attempts) {
    const output = await attempt();
    if (output.ok) return output;
    firstFailure ??= output;
  }
  return firstFailure as ToolOutput;
}

export interface LinkRequest {
  compileOptions: CompileOptions;
  folder: string;
  /** The object files, keyed by the file names to write them under. */
  objects: Record<string, Buffer>;
  flags: string[];
}

export const IMAGE_NAME = 'image';

/** Links an image in `folder`, and discards unreferenced sections. */
export async function link(
  workspace: Workspace,
  { compileOptions, folder, objects, flags }: LinkRequest,
): Promise<ToolOutput> {
  await Promise.all(Object.entries(objects).map(([name, bytes]) => writeFile(path.join(folder, name), bytes)));
  const { compiler, language } = compileOptions;
  const { command: program, targetFlags, hasLibraries } = compiler.linker;
  const isForLinker = (flag: string): boolean =>
    program === compiler.command || !flag.startsWith('-m') || PORTABLE_MACHINE_FLAG.test(flag);
  const codeFlags = compileOptions.flags.filter((flag) => AFFECTS_LINK_FLAG.test(flag) && isForLinker(flag));
  const args = [...targetFlags, ...codeFlags, ...Object.keys(objects), '-o', IMAGE_NAME, '-Wl,--gc-sections', ...flags];
  const linkWith = (libraries: string[]): Promise<ProcessResult> =>
    workspace.runTool({ program, args: [...args, ...(hasLibraries ? libraries : [])], cwd: folder });
  let result = await linkWith(language === 'c++' ? ['-lstdc++', '-lm'] : ['-lm']);
  // Most microcontroller toolchains have no C++ library.
  if (!compiler.isNative && /cannot find -lstdc\+\+/.test(result.stderr)) result = await linkWith(['-lm']);
  if (!result.ok) return { ok: false, messages: result.stderr || describeExit(result) };
  return { ok: true, bytes: await readFile(path.join(folder, IMAGE_NAME)) };
}

/** Returns the message of a compiler's or linker's first error, without its source location. */
export function firstError(messages: string): string {
  const summary = /undefined (?:reference to|symbol:) .*|(?<=error: ).*/.exec(messages)?.[0];
  return summary ?? messages.trim().split('\n')[0] ?? '';
}

/** Strips debug information from an object. Returns it unchanged if objcopy is missing or fails. */
export async function withoutDebugInformation(
  workspace: Workspace,
  compiler: Compiler,
  object: Buffer,
): Promise<Buffer> {
  const program = findBinutil(compiler, 'objcopy');
  if (!program) return object;
  const file = path.join(workspace.scratch.folder('strip'), 'unit.o');
  await writeFile(file, object);
  return (await workspace.runTool({ program, args: ['--strip-debug', file] })).ok ? readFile(file) : object;
}
