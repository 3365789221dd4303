import type { FaultKind } from '../../../execution/engines/termination.js';
import { stubFunctionName } from '../../../execution/harness/stub-code.js';
import type { Stub } from '../../../execution/harness/stubs.js';
import { Unsupported } from '../../../support/errors.js';
import { and, not, or } from '../../smt/terms/algebra.js';
import { concatAll, extendOrTruncate } from '../../smt/terms/bits.js';
import { eqConstant, ite, ult } from '../../smt/terms/comparisons.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, isConstant, lowMask, TRUE, variable } from '../../smt/terms/term.js';
import { isAggregate, type IrFunction, type IrType } from '../ir/syntax.js';
import { findIntrinsic, findLibraryBuiltin } from './builtins.js';
import { MemoryAccessor, repeatedByte } from './memory-access.js';
import type { InstructionContext } from './operations.js';
import { provenanceOf } from './pointers.js';
import { passPoint } from './points.js';
import { checkPromisedAlignment } from './promises.js';
import { callStub } from './stubs.js';
import { isOverridden } from './symbolic-run.js';
import { countDelay } from './tallies.js';
import { integerBitsOf, type MemoryObject, type SymbolicValue } from './values.js';

/** A built-in model of a function. `values` holds the arguments. It returns undefined if the path ends in the call. */
type FunctionModel = (call: InstructionContext & { callback?: MemoryObject }) => SymbolicValue | undefined;

export const NO_RESULT: SymbolicValue = { bits: FALSE };
/** The prefix of the library functions that are modelled in C, such as `cassay_library_strlen`. */
const MODEL_PREFIX = 'cassay_library_';
/** The keys are clang's numbers for its UBSan checks. They affect only how the UB is reported. */
const UBSAN_FAULT_KINDS: Record<number, FaultKind> = {
  1: 'unreachable',
  5: 'float-cast-overflow',
  8: 'bit-count-of-zero',
  10: 'invalid-bool',
  11: 'missing-return',
  16: 'null-argument',
  17: 'null-return',
  18: 'index-out-of-bounds',
  20: 'shift-out-of-range',
  22: 'null-pointer',
};

export const ubsanFaultKind = (number: number): FaultKind => UBSAN_FAULT_KINDS[number] ?? 'sanitizer-check';

/** Stands for the result of an instruction that is not modelled. Both variants get the same. */
export function guessedResult({ run, instruction: { type } }: InstructionContext): SymbolicValue {
  const guess = (each: IrType): SymbolicValue => {
    if (isAggregate(each))
      return { bits: FALSE, parts: run.module.layout.partsOf(each).map((part) => guess(part.type)) };
    return each.kind === 'void' ? NO_RESULT : { bits: constant(0, run.module.layout.widthOf(each)) };
  };
  return guess(type);
}

function memoryFunctionModel(kind: 'memcpy' | 'memmove' | 'memset'): FunctionModel {
  return ({ run, state, values }) => {
    const [to, from, count, isVolatile] = values as [
      SymbolicValue,
      SymbolicValue,
      SymbolicValue,
      SymbolicValue | undefined,
    ];
    if (isVolatile?.bits === TRUE) return run.endUnsupported(state, 'copying a volatile struct is not modelled');
    const length = extendOrTruncate(integerBitsOf(count), to.bits.width);
    if (kind === 'memset') new MemoryAccessor(run, state).fill(to, length, repeatedByte(from));
    else new MemoryAccessor(run, state).copy(to, from, length, kind === 'memmove');
    return to;
  };
}

function setLifetime(exists: Term): FunctionModel {
  return ({ state, values }) => {
    for (const [object] of provenanceOf(values.at(-1) as SymbolicValue)) {
      state.lifetimes.set(object, exists);
      state.memory.delete(object);
    }
    return NO_RESULT;
  };
}

/**
 * Records the call as an event. Equal calls print equal bytes. Different calls may do so too, which is left to the
 * tests.
 */
function printModel(name: string): FunctionModel {
  return (call) => {
    const { run, state, values } = call;
    const { type } = call.instruction;
    if (values.flatMap(provenanceOf).some(([{ kind, unusableBecause }]) => kind !== 'constant' || unusableBecause)) {
      const reason = `passing ${name}() a pointer to memory that can change is not modelled`;
      return run.guess() ? guessedResult(call) : run.endUnsupported(state, reason);
    }
    run.isApproximate = true;
    const position = run.recordEvent(state, { kind: 'opaque', name, arguments: values });
    if (type.kind === 'void') return NO_RESULT;
    return { bits: run.environment.uninterpreted(name, position, run.module.layout.widthOf(type)) };
  };
}

function exitModel(name: string): FunctionModel {
  return (call) => printModel(name)(call) && call.run.endWithExit(call.state);
}

const rejectInput: FunctionModel = ({ run, state }) => run.endWithUb(state);
const ignore: FunctionModel = () => NO_RESULT;

const MEMORY_FUNCTIONS: Record<string, FunctionModel> = {
  memcpy: memoryFunctionModel('memcpy'),
  memmove: memoryFunctionModel('memmove'),
  memset: memoryFunctionModel('memset'),
};

const INTRINSIC_MODELS: Record<string, FunctionModel> = {
  ...MEMORY_FUNCTIONS,
  'lifetime.start': setLifetime(TRUE),
  'lifetime.end': setLifetime(FALSE),
  prefetch: ignore,
  invariant: ignore,
  trap: ({ run, state }) => run.endWithUb(state, 'trap'),
  stacksave: ({ run }) => ({ bits: constant(run.dynamicLocals.length, run.module.layout.pointerWidth) }),
  stackrestore: ({ run, state, values }) => {
    const { bits } = values[0] as SymbolicValue;
    for (const [index, object] of run.dynamicLocals.entries())
      state.lifetimes.set(object, and(state.lifetimes.get(object) ?? FALSE, ult(constant(index, bits.width), bits)));
    return NO_RESULT;
  },
  assume: ({ run, state, values: [condition, pointer, alignment, offset] }) => {
    run.addUb(state, not((condition as SymbolicValue).bits), 'false-assumption');
    if (pointer && alignment) checkPromisedAlignment({ run, state }, pointer, alignment.bits, offset?.bits);
    return NO_RESULT;
  },
};

const LIBRARY_MODELS: Record<string, FunctionModel> = {
  ...MEMORY_FUNCTIONS,
  abort: exitModel('abort'),
  exit: exitModel('exit'),
  _Exit: exitModel('_Exit'),
  cassay_stop: exitModel('__builtin_trap'),
  __assert: rejectInput,
  __assert_fail: rejectInput,
  __assert_func: rejectInput,
  cassay_reject: rejectInput,
  printf: printModel('printf'),
  puts: printModel('puts'),
  putchar: printModel('putchar'),
  // The harness calls this after it has evaluated the user's assumptions.
  cassay_begin: ({ run, state }) => {
    const hasSideEffects = run.events.length > 0 || [...state.memory.keys()].some(({ kind }) => kind === 'shared');
    if (hasSideEffects) throw new Unsupported('an assumption has side effects');
    return NO_RESULT;
  },
  cassay_stubbed: ({ run, state, values: [id, ...argumentAddresses], callback }) => {
    const stub = run.environment.stubs[Number(id?.bits.value)] as Stub;
    return callStub({ run, state, stub, callee: stub.isCallback && callback ? callback : stub, argumentAddresses });
  },
  cassay_point: ({ run, state, values: [code] }) => {
    passPoint(run, state, integerBitsOf(code as SymbolicValue));
    return NO_RESULT;
  },
  cassay_array: ignore,
  cassay_turn: ({ run, state }) => {
    const earlier = state.increment('turns');
    if (!isConstant(earlier) || earlier.value < run.maxTurns) return NO_RESULT;
    run.tookLastTurn = or(run.tookLastTurn, and(state.path.condition, not(run.hasUb)));
    // This tells the end from an exit.
    state.increment('exits');
    return run.endWithExit(state);
  },
  cassay_wait: ({ state, values: highAndLow }) => {
    countDelay(state, concatAll(highAndLow.toReversed().map((half) => extendOrTruncate(integerBitsOf(half), 16))));
    return NO_RESULT;
  },
  // A library model calls this to check that a range of bytes is in bounds.
  cassay_needs: ({ run, state, values: [pointer, count] }) => {
    new MemoryAccessor(run, state).check(pointer as SymbolicValue, integerBitsOf(count as SymbolicValue), {
      writes: false,
    });
    return NO_RESULT;
  },
  // This keeps zero, and turns any other value into an arbitrary nonzero one.
  cassay_truth: ({ run, values }) => {
    run.isApproximate = true;
    const bits = integerBitsOf(values[0] as SymbolicValue);
    return { bits: ite(eqConstant(bits, 0), bits, variable(bits.width, { low: 1n, high: lowMask(bits.width) })) };
  },
  // A library model calls this for a result that C leaves unspecified.
  cassay_open: ({ run, instruction: { type }, values }) => {
    run.isApproximate = true;
    const argument = concatAll(values.map(integerBitsOf));
    return { bits: run.environment.uninterpreted('open', argument, run.module.layout.widthOf(type)) };
  },
};

const findModel = (models: Record<string, FunctionModel>, name: string): FunctionModel | undefined =>
  Object.hasOwn(models, name) ? models[name] : undefined;

/** Finds what a call executes: the user's code, a stub, or a model of an intrinsic or a library function. */
export function resolveCallee(
  { run }: InstructionContext,
  object: MemoryObject,
): IrFunction | FunctionModel | undefined {
  const { module, environment } = run;
  const { name } = object;
  if (name.startsWith('llvm.')) {
    const stem = /^llvm\.((lifetime\.)?\w+)/.exec(name)?.[1] ?? '';
    return findModel(INTRINSIC_MODELS, stem) ?? findIntrinsic(name.slice('llvm.'.length)) ?? findLibraryBuiltin(stem);
  }
  const defined = object.kind === 'function' ? module.function(name) : undefined;
  if (defined && !isOverridden(module, environment, name)) return defined;
  const stub =
    object.kind === 'callback' ? environment.stubOf(object) : environment.stubs.find(({ symbol }) => symbol === name);
  if (stub) return module.function(stubFunctionName(stub));
  return findModel(LIBRARY_MODELS, name) ?? module.function(MODEL_PREFIX + name) ?? findLibraryBuiltin(name);
}
