import { FLOAT_ROUNDING_FLAG, FLUSH_TO_ZERO_FLAG } from '../../../build/toolchain/flag-classes.js';
import { tokenize } from '../../../c/text/tokens.js';
import { unique } from '../../../support/text.js';
import { supportsAutoVarInit } from '../../harness/checked.js';
import { variablesIn } from '../../harness/globals.js';
import { isMaths } from '../../harness/library.js';
import { keepsHiddenState, type HarnessPlan } from '../../harness/plan.js';
import type { TranslationUnit, Variant } from '../../harness/unit.js';
import { haveChangedSignatures } from '../../harness/versions/common-signature.js';

const anyOf = (...patterns: string[]): RegExp => new RegExp(`^(${patterns.join('|')})$`);

/** Calls that an optimiser preserves on every path that reaches them, or that cannot fail. */
const SAFE_TO_OPTIMISE = anyOf(
  '__ubsan_handle_(divrem_overflow|shift_out_of_bounds|float_cast_overflow|invalid_builtin)',
  '__ubsan_handle_(builtin_unreachable|missing_return)',
  '__assert_fail|__asan_handle_no_return|_GLOBAL_OFFSET_TABLE_',
  '__(popcount|parity|clz|ctz|ffs|bswap|u?div|u?mod)[sdt]i[23]',
);
/** clang preserves overflow checks. gcc removes one whose result is unused, or sinks it to where the result is used. */
const OVERFLOW_CHECK = anyOf('__ubsan_handle_(add|sub|mul|negate)_overflow');
const PURE_FUNCTION = anyOf(
  '__(ubsan|asan)_\\w+|__stack_chk_fail|__gxx_personality_v0|_Unwind_Resume',
  'mem(cpy|move|set|cmp)|l{0,2}(abs|div)|ffsl{0,2}|hton[ls]|ntoh[ls]',
  // The compiler's helpers for arithmetic, such as __mulsc3 and __fixunssfti.
  '__[a-z]+[sdtxh][ifc][234]|__(fix|float)[a-z]+',
);
/** Keywords with which the source can give the optimiser a promise that may be false. */
const OPTIMISER_HINT_WORDS = ['__attribute__', '__attribute', 'gnu', '__gnu__', 'assume', '__builtin_assume'];

/** Whether a function that the code calls has no effect but its result, or a report of undefined behaviour. */
export function isPureFunction(symbol: string): boolean {
  return SAFE_TO_OPTIMISE.test(symbol) || PURE_FUNCTION.test(symbol) || isMaths(symbol);
}

/** The plan lists only the variables that the variants use, so those of the assumptions are checked here. */
function assumptionsUseVariables({ assumptions, variants }: HarnessPlan): boolean {
  const { graph, declarations } = (variants[0] as Variant).unit;
  const words = new Set(assumptions.flatMap((text) => tokenize(text).map((token) => token.text)));
  const named = [...declarations.functions.values(), ...declarations.variables.values()]
    .filter(({ name }) => tokenize(name).some((token) => words.has(token.text)))
    .flatMap(({ symbol }) => graph.object.symbol(symbol) ?? [])
    .flatMap((symbol) => graph.atomOf(symbol) ?? []);
  return variablesIn(graph.reachableFrom(named).atoms).length > 0;
}

/** Whether the variants are pure: they depend only on their arguments, and have no effect but their results. */
export function arePureVariants(plan: HarnessPlan): boolean {
  const hasState = plan.globals.length > 0 || keepsHiddenState(plan) || assumptionsUseVariables(plan);
  const hasEffects = plan.stubs.length > 0 || plan.usesStreams || plan.usesErrno || plan.usesVolatile;
  if (plan.synchronisation || plan.trapsOnPurpose || haveChangedSignatures(plan.variants)) return false;
  if (hasState || hasEffects || plan.isProgram || plan.usesInlineAssembly) return false;
  const flushesToZero = plan.units.map(({ compileOptions }) =>
    compileOptions.flags.some((flag) => FLUSH_TO_ZERO_FLAG.test(flag)),
  );
  return unique(flushesToZero).length === 1 && [...plan.library].every(isPureFunction);
}

/**
 * Whether an optimised build with sanitizers detects everything that an unoptimised one does. `calls` are the undefined
 * symbols that the unoptimised build reaches, so they name every kind of check that the code needs, including memory
 * checks.
 */
export function mayOptimiseChecks({ compileOptions, text }: TranslationUnit, calls: ReadonlySet<string>): boolean {
  const { compiler, flags } = compileOptions;
  if (!supportsAutoVarInit(compiler) || flags.some((flag) => FLOAT_ROUNDING_FLAG.test(flag))) return false;
  if (OPTIMISER_HINT_WORDS.some((word) => text.userMentions(word))) return false;
  const isKept = (symbol: string): boolean =>
    SAFE_TO_OPTIMISE.test(symbol) || (compiler.family === 'clang' && OVERFLOW_CHECK.test(symbol));
  return [...calls].every(isKept);
}
