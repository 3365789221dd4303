import { compile, firstError, type CompileOptions } from '../../build/toolchain/build.js';
import type { Compiler } from '../../build/toolchain/compiler.js';
import { preprocess } from '../../build/toolchain/preprocess.js';
import { createToolchainCache } from '../../build/toolchain/toolchain-cache.js';
import type { Elf, ElfSymbol } from '../../object/elf.js';
import { renameSymbols } from '../../object/rename-symbols.js';
import { CassayError, Unsupported } from '../../support/errors.js';
import { packagePath } from '../../support/package-files.js';
import type { Workspace } from '../../support/workspace.js';
import { harnessSymbolRenamer } from '../harness/harness-code.js';
import { isFromLibrary } from '../harness/library.js';
import type { HarnessPlan } from '../harness/plan.js';
import type { TranslationUnit } from '../harness/unit.js';

const runtimeCache = createToolchainCache<Buffer>();

/** Compiles files of Cassay's C runtime as one translation unit. */
export function compileRuntimeFiles(
  workspace: Workspace,
  compiler: Compiler,
  files: string[],
  flags: string[],
): Promise<Buffer> {
  const compileOptions: CompileOptions = { compiler, language: 'c', flags: [...flags, '-std=gnu11'] };
  return runtimeCache.get([compileOptions, files], () => buildRuntime(workspace, compileOptions, files));
}

async function buildRuntime(workspace: Workspace, compileOptions: CompileOptions, files: string[]): Promise<Buffer> {
  const bytes = Buffer.from(files.map((name) => `#include "${name}"\n`).join(''));
  const source = { name: "Cassay's runtime", folders: [packagePath('runtime')], bytes };
  const failure = (messages: string): Unsupported =>
    new Unsupported(`${compileOptions.compiler.command} cannot build Cassay's runtime (${firstError(messages)})`);
  const { text } = await preprocess(workspace, compileOptions, source, []).catch((error: unknown) => {
    throw error instanceof CassayError && error.code === 'compile' ? failure(error.message) : error;
  });
  const output = await compile(workspace, compileOptions, text.text, ['-w']);
  if (!output.ok) throw failure(output.messages);
  return output.bytes;
}

/** Renames an object's symbols to bind them to the harness and to the runtime's replacements for library functions. */
export function bindSymbols(
  plan: HarnessPlan,
  unit: TranslationUnit,
  object: Elf,
  prefix: string,
  replacements: ReadonlyMap<string, string>,
): Buffer {
  const harnessName = harnessSymbolRenamer(plan, unit, prefix);
  const mentioned = new Set(unit.graph.object.symbols.filter((each) => !each.isDefined).map((each) => each.name));
  const libraryName = ({ name, isDefined }: ElfSymbol): string | undefined => {
    if (isDefined) return undefined;
    // Unreachable functions may reference any undefined symbol. They never run, so any address will do.
    // The harness makes the compiler emit C++ methods that the unit alone leaves out.
    const isUsers = mentioned.has(name) || name.startsWith('_Z');
    const isUnused = isUsers && !plan.library.has(name) && !isFromLibrary(name, unit.text);
    return replacements.get(name) ?? (isUnused ? 'cassay_stop' : undefined);
  };
  return renameSymbols(object, (symbol) => harnessName(symbol) ?? libraryName(symbol));
}
