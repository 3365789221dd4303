import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { firstError, link, type CompileOptions } from '../../../build/toolchain/build.js';
import type { Compiler } from '../../../build/toolchain/compiler.js';
import { ABI_FLAG } from '../../../build/toolchain/flag-classes.js';
import { gccParams, llvmOptions } from '../../../build/toolchain/flags.js';
import { AVR_ARCHITECTURES, avrArchitectureOf } from '../../../isa/avr/opcodes.js';
import type { AtomGraph } from '../../../object/atoms.js';
import { Elf, ElfMachine } from '../../../object/elf.js';
import { catchUnsupported, Unsupported } from '../../../support/errors.js';
import type { Workspace } from '../../../support/workspace.js';
import { compileChecked, ubsanFlags } from '../../harness/checked.js';
import { callerName, USER_PREFIX } from '../../harness/harness-code.js';
import type { HarnessPlan } from '../../harness/plan.js';
import { stubFunctionName } from '../../harness/stub-code.js';
import { poolsOf } from '../../harness/stubs.js';
import { atomOfFunction, type TranslationUnit } from '../../harness/unit.js';
import { bindSymbols, compileRuntimeFiles } from '../runtime.js';
import { avrLinkerScript, linkerScript32, SHADOW_OFFSET, UNIT_OBJECT_FILE } from './layout.js';
import { markVolatileSites } from './volatile-sites.js';
import { VTABLE_PREFIX } from '../../harness/classes/vtables.js';

/** An object with its harness, and how it was built. */
export interface HarnessObject {
  object: AtomGraph;
  compileOptions: CompileOptions;
  /** Whether its code poisons the redzones between locals in ASan's shadow memory. */
  guardsStack: boolean;
}

const replacedBy = (name: string, symbols: string): [string, string][] =>
  symbols.split(' ').map((symbol) => [symbol, `cassay_${name}`]);
const LIBC_REPLACEMENTS = new Map([
  ...['abort', 'calloc', 'realloc', 'strdup'].flatMap((name) => replacedBy(name, name)),
  ...replacedBy('abort', '__cxa_pure_virtual'),
  ...replacedBy('exit', 'exit _exit _Exit'),
  ...replacedBy('assert', '__assert __assert_func __assert_fail'),
  ...replacedBy('malloc', 'malloc _Znwj _Znaj _ZnwjRKSt9nothrow_t _ZnajRKSt9nothrow_t'),
  ...replacedBy('free', 'free _ZdlPv _ZdaPv _ZdlPvj _ZdaPvj'),
  ...replacedBy(
    'ignore',
    '__cxa_atexit __aeabi_atexit __asan_handle_no_return __asan_alloca_poison __asan_allocas_unpoison',
  ),
  // Nothing unwinds on a simulator, and not every toolchain has a C++ library.
  ...replacedBy('ignore', '__gxx_personality_v0 _Unwind_Resume'),
  ...replacedBy('ignore', '__asan_before_dynamic_init __asan_after_dynamic_init'),
  ...replacedBy('ignore', '__tsan_init __tsan_func_entry __tsan_func_exit __tsan_vptr_read __tsan_vptr_update'),
  ...['1', '2', '4', '8', '16', '_range'].flatMap((size) =>
    replacedBy('ignore', `__tsan_read${size} __tsan_write${size}`),
  ),
]);

const ATOMIC_HOOK_FLAGS = {
  gcc: ['-fsanitize=thread'],
  // The driver of clang offers TSan only for hosts, but the pass works on any target.
  clang: [
    '-Xclang',
    '-fsanitize=thread',
    ...llvmOptions('tsan-instrument-memory-accesses=0', 'tsan-instrument-memintrinsics=0'),
  ],
};

const STACK_GUARD_FLAGS = {
  gcc: [
    `-fasan-shadow-offset=${SHADOW_OFFSET}`,
    ...gccParams(
      'asan-stack=1',
      'asan-globals=0',
      'asan-instrument-reads=0',
      'asan-instrument-writes=0',
      'asan-memintrin=0',
    ),
  ],
  clang: [
    '-fno-sanitize-address-use-after-scope',
    ...llvmOptions(`asan-mapping-offset=${SHADOW_OFFSET}`, 'asan-stack=1', 'asan-globals=0'),
    ...llvmOptions('asan-instrument-reads=0', 'asan-instrument-writes=0', 'asan-max-inline-poisoning-size=100000'),
  ],
};

/**
 * Switches to a larger AVR, since checks can grow the code past the 8 KiB that a small one can jump across. The
 * preprocessed text already holds the original part's register addresses.
 */
function withLargerAvr(compiler: Compiler): Compiler {
  const retarget = (flags: string[]): string[] =>
    flags.map((flag) => (flag.startsWith('-mmcu=') ? '-mmcu=atmega328p' : flag));
  return {
    ...compiler,
    targetFlags: retarget(compiler.targetFlags),
    linker: { ...compiler.linker, targetFlags: retarget(compiler.linker.targetFlags) },
  };
}

export async function buildChecked(
  workspace: Workspace,
  plan: HarnessPlan,
  unit: TranslationUnit,
  locals: 'pattern' | 'zero',
): Promise<HarnessObject> {
  const { compiler } = unit.compileOptions;
  const flags = ubsanFlags(compiler, locals);
  const edit = plan.usesVolatile ? markVolatileSites(plan) : undefined;
  const { object: analysisObject } = unit.graph;
  if (analysisObject.machine === ElfMachine.avr) {
    const isSmall = !AVR_ARCHITECTURES[avrArchitectureOf(analysisObject)]?.includes('jump');
    const compileOptions = isSmall
      ? {
          ...unit.compileOptions,
          compiler: withLargerAvr(compiler),
          flags: unit.compileOptions.flags.filter((flag) => !flag.startsWith('-m')),
        }
      : unit.compileOptions;
    // avr-gcc 5.4 indexes a jump table by only the low 16 bits of a wider switch value.
    const build = { flags: [...flags, '-fno-jump-tables'], compileOptions, edit };
    return { object: await compileChecked(workspace, plan, unit, build), compileOptions, guardsStack: false };
  }
  const guarded = [...flags, '-fsanitize=kernel-address', ...STACK_GUARD_FLAGS[compiler.family]];
  const object = await catchUnsupported(compileChecked(workspace, plan, unit, { flags: guarded, edit }));
  if (!(object instanceof Unsupported)) return { object, compileOptions: unit.compileOptions, guardsStack: true };
  return {
    object: await compileChecked(workspace, plan, unit, { flags, edit }),
    compileOptions: unit.compileOptions,
    guardsStack: false,
  };
}

/** Compiles a checked build in which TSan turns each atomic operation into a call. */
export async function buildWithAtomicHooks(
  workspace: Workspace,
  plan: HarnessPlan,
  unit: TranslationUnit,
  locals: 'pattern' | 'zero',
): Promise<HarnessObject> {
  const { compileOptions } = unit;
  const { compiler } = compileOptions;
  const flags = [...ubsanFlags(compiler, locals), ...ATOMIC_HOOK_FLAGS[compiler.family]];
  const edit = plan.usesVolatile ? markVolatileSites(plan) : undefined;
  return { object: await compileChecked(workspace, plan, unit, { flags, edit }), compileOptions, guardsStack: false };
}

/** The traps are compiled separately, or the optimiser would see that they ignore their arguments. */
export async function compileSimulatorRuntime(
  workspace: Workspace,
  plan: HarnessPlan,
  { compiler, flags, language }: CompileOptions,
): Promise<Record<string, Buffer>> {
  const needsStdio =
    plan.usesStreams ||
    plan.stubs.some((stub) => stub.hasFormat) ||
    // Even unreachable C++ can pull in a part of its library that allocates at start-up.
    ((plan.library.size > 0 || language === 'c++') && compiler.linker.hasLibraries);
  const macros = { HAS_STDIO: needsStdio, USES_STREAMS: plan.usesStreams, USES_ERRNO: plan.usesErrno };
  const defined = Object.entries(macros).flatMap(([name, isSet]) => (isSet ? `-DCASSAY_${name}` : []));
  const runtimeFlags = [
    '-Os',
    '-ffunction-sections',
    '-fdata-sections',
    '-fno-builtin',
    ...(compiler.family === 'gcc' ? ['-fno-ipa-icf'] : []),
  ];
  // The user's machine flags may choose the ABI, or another C library.
  const userFlags = flags.filter((flag) => ABI_FLAG.test(flag));
  const startFiles = ['simulated/start.c', ...(plan.synchronisation?.usesAtomics ? ['atomics.c'] : [])];
  if ([...plan.library].some((symbol) => symbol.startsWith('_ZN'))) startFiles.push('simulated/new-delete.c');
  const [traps, start] = await Promise.all([
    compileRuntimeFiles(workspace, compiler, ['simulated/traps.c'], [...runtimeFlags, ...userFlags]),
    compileRuntimeFiles(workspace, compiler, startFiles, [...runtimeFlags, ...userFlags, ...defined]),
  ]);
  return { 'traps.o': traps, 'start.o': start };
}

/** Links the harness of one unit for a simulator's memory. */
export async function linkSimulatorImage(
  workspace: Workspace,
  plan: HarnessPlan,
  unit: TranslationUnit,
  build: HarnessObject,
  runtime: Record<string, Buffer>,
): Promise<Elf> {
  const { object, compileOptions } = build;
  const callers = [...plan.variants.keys()].filter((index) => plan.variants[index]?.unit === unit).map(callerName);
  const stubs = plan.stubs.filter((stub) => object.object.symbol(stubFunctionName(stub)));
  const reached = object.reachableFrom(callers.flatMap((name) => atomOfFunction(object, name) ?? [])).atoms;
  const isStorage = (name: string): boolean => name.startsWith('cassay_global_') || name.startsWith(VTABLE_PREFIX);
  const storage = object.object.symbols.map((symbol) => symbol.name).filter(isStorage);
  const kept = new Set([
    ...plan.globals.flatMap(({ key, otherSymbol }) => [key, otherSymbol ?? key]),
    ...storage,
    ...stubs.flatMap(poolsOf).map((pool) => pool.symbol),
  ]);

  const folder = workspace.scratch.folder('image');
  const script = (object.object.machine === ElfMachine.avr ? avrLinkerScript : linkerScript32)({
    object,
    reached,
    kept,
  });
  await writeFile(path.join(folder, 'layout.ld'), script);
  const roots = [
    'cassay_start',
    'cassay_stream',
    'cassay_errno',
    ...[...callers, ...stubs.map((stub) => stub.symbol)].map((name) => USER_PREFIX + name),
  ];
  const objects = {
    [UNIT_OBJECT_FILE]: bindSymbols(plan, unit, object.object, USER_PREFIX, LIBC_REPLACEMENTS),
    ...runtime,
  };
  const flags = [
    '-nostartfiles',
    '-static',
    '-T',
    'layout.ld',
    '-Wl,--build-id=none',
    ...roots.map((name) => `-Wl,-u,${name}`),
  ];
  const output = await link(workspace, { compileOptions, folder, objects, flags });
  if (output.ok) return new Elf(output.bytes);
  const isTooLarge = /relocation truncated|overflowed/.test(output.messages);
  throw new Unsupported(
    isTooLarge
      ? 'the code and its harness are larger than this core can address'
      : `the code does not link (${firstError(output.messages)})`,
  );
}
