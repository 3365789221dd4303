import { Elf, type ElfSymbol } from '../../binary/elf.js';
import { renameSymbols } from '../../binary/rename-symbols.js';
import { harnessNames } from '../../harness/glue.js';
import { isFromLibrary } from '../../harness/library.js';
import type { Plan } from '../../harness/plan.js';
import type { Unit } from '../../harness/unit.js';
import { Unsupported } from '../../system/errors.js';
import { packagePath } from '../../system/package-files.js';
import type { Workspace } from '../../system/workspace.js';
import { compile, firstError, link, type LinkRequest, type Recipe } from '../../toolchain/build.js';
import type { Compiler } from '../../toolchain/compiler.js';
import { preprocess } from '../../toolchain/preprocess.js';

/** The runner gets little optimisation, since it is large and the user waits for its first build. */
export const RUNNER = {
  files: 'memory heap library checks volatile trace streams endings runner'.split(' '),
  level: '-Og',
};
export const TIMER = { files: ['timer'], level: '-O2' };

/** The functions that runtime/host/library.c and heap.c stand in for, each as `cassay_` and its name. */
const ENDING = ['exit', 'abort', '__assert_fail', 'write', 'dprintf'];
const ALLOCATING = ['malloc', 'calloc', 'realloc', 'free', 'strdup', 'strndup'];
const ACCESSING =
  'memcpy memmove memset memcmp memchr strlen strnlen strcpy strncpy strcat strcmp strncmp strchr'.split(' ');

export type StandIns = 'none' | 'endings' | 'heap' | 'all';
const STAND_INS: Record<StandIns, string[]> = {
  none: [],
  endings: ENDING,
  heap: [...ENDING, ...ALLOCATING],
  all: [...ENDING, ...ALLOCATING, ...ACCESSING],
};

/** Compiles files of runtime/host as one unit. */
export async function compileRuntime(
  workspace: Workspace,
  compiler: Compiler,
  { files, level }: typeof RUNNER,
): Promise<Buffer> {
  const recipe: Recipe = { compiler, language: 'c', flags: [level, '-std=gnu11', '-U_FORTIFY_SOURCE'] };
  const bytes = Buffer.from(files.map((name) => `#include "${name}.c"\n`).join(''));
  const source = { name: "Cassay's runtime", folders: [packagePath('runtime/host')], bytes };
  const { text } = await preprocess(workspace, recipe, source, []);
  const product = await compile(workspace, recipe, text.text, ['-w']);
  if (product.ok) return product.bytes;
  throw new Unsupported(`${compiler.command} cannot build Cassay's runtime (${firstError(product.messages)})`);
}

/** An object whose symbols are joined to the harness and to the runtime. */
export function joinToRuntime(plan: Plan, unit: Unit, object: Elf, prefix: string, standIns: StandIns): Buffer {
  const ownName = harnessNames(plan, unit, prefix);
  const mentionedByOthers = new Set(
    unit.graph.object.symbols.filter((each) => !each.isDefined).map((each) => each.name),
  );
  const libraryName = ({ name, isDefined }: ElfSymbol): string | undefined => {
    if (isDefined) return undefined;
    if (standIns !== 'none' && !plan.isProgram && (name === '_exit' || name === '_Exit')) return 'cassay_exit';
    if (STAND_INS[standIns].includes(name)) return `cassay_${name}`;
    // Other functions of the file may need anything at all. They never run, so any address will do.
    const isUnused = mentionedByOthers.has(name) && !plan.library.has(name) && !isFromLibrary(name, unit.text);
    return isUnused ? 'cassay_stop' : undefined;
  };
  return renameSymbols(object, (symbol) => ownName(symbol) ?? libraryName(symbol));
}

/** Links at a fixed address, so that addresses in the file are those at run time. */
export async function linkImage(workspace: Workspace, request: LinkRequest): Promise<Elf> {
  const product = await link(workspace, { ...request, flags: ['-no-pie', '-Wl,-z,now', ...request.flags] });
  if (!product.ok) throw new Unsupported(`the code does not link (${firstError(product.messages)})`);
  return new Elf(product.bytes);
}
