import { callerName } from '../../../execution/harness/harness-code.js';
import { stubFunctionName } from '../../../execution/harness/stub-code.js';
import { Unsupported } from '../../../support/errors.js';
import { and, any } from '../../smt/terms/algebra.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, TRUE } from '../../smt/terms/term.js';
import { buildControlFlowGraph, type ControlFlowGraph } from '../ir/control-flow-graph.js';
import type { IrFunction } from '../ir/syntax.js';
import { callAbstractly } from './abstract-calls.js';
import { Activation, type ActivationHost, type StateAndValue } from './activation.js';
import { guessedResult, resolveCallee } from './calls.js';
import { MemoryAccessor } from './memory-access.js';
import type { ModuleConstants } from './module-constants.js';
import type { InstructionContext } from './operations.js';
import { hasNoProvenance, holdsForTargets, isNull, provenanceOf } from './pointers.js';
import { checkPromisedAlignment, executeCheckingPromise } from './promises.js';
import { ExecutionState } from './state.js';
import { passVariableArguments } from './stubs.js';
import { ExecutionLimitExceeded, SymbolicRun, type AbstractCallee } from './symbolic-run.js';
import { pointerTo, type MemoryObject, type SymbolicValue } from './values.js';

const MAX_INSTRUCTIONS = 1_000_000;
const MAX_CALL_DEPTH = 200;
const CALL_RESULT_REGISTER = 'the result of the call';
const cfgCache = new WeakMap<IrFunction, ControlFlowGraph>();

export interface ExecutionLimits {
  /** The unwinding bound, in loop iterations and levels of recursion. */
  bound: number;
  /** On the clock of `performance.now`. */
  deadline: number;
  /** Whether to record when each debug location is reached. */
  tracksLocations?: boolean;
  /** Whether to guess what is not modelled, and to keep stubs to what a test can make them do. */
  mayGuess?: boolean;
  /** The functions that are not followed, by symbol. */
  abstractCallees?: ReadonlyMap<string, AbstractCallee>;
}

/** Executes calls by inlining them, and keeps one variant's symbolic execution within its limits. */
class Executor implements ActivationHost {
  readonly bound: number;
  private readonly stack: { definition: IrFunction; condition: Term }[] = [];
  private instructions = 0;
  private callback?: MemoryObject;

  constructor(
    readonly run: SymbolicRun,
    readonly constants: ModuleConstants,
    private readonly limits: ExecutionLimits,
  ) {
    this.bound = limits.bound;
  }

  chargeInstructions(instructions: number): void {
    this.instructions += instructions;
    if (this.instructions > MAX_INSTRUCTIONS || performance.now() > this.limits.deadline)
      throw new ExecutionLimitExceeded();
  }

  /** If the callee may be one of several functions, this forks a state for each and merges the results. */
  call(context: InstructionContext): StateAndValue | undefined {
    const { run, state } = context;
    const [callee, ...values] = context.values as [SymbolicValue, ...SymbolicValue[]];
    run.addUb(state, isNull(callee), 'null-call');
    run.addUnsupported(state, hasNoProvenance(callee), 'a call of a fixed address is not modelled');
    const targets = provenanceOf(callee);
    if (targets.length === 0) return void state.path.drop();
    const outcomes = targets.flatMap(([object, when], index) => {
      const own = index === targets.length - 1 ? state : state.fork(when);
      return this.callObject({ ...context, state: own, values }, object) ?? [];
    });
    const { alignment } = context.instruction;
    for (const outcome of alignment > 1 ? outcomes : [])
      checkPromisedAlignment(
        { run, state: outcome.state },
        outcome.value,
        constant(alignment, outcome.value.bits.width),
      );
    if (outcomes.length <= 1) return outcomes[0];
    for (const { state: each, value } of outcomes) each.registers.set(CALL_RESULT_REGISTER, value);
    const merged = ExecutionState.merge(outcomes.map((each) => each.state));
    return { state: merged, value: merged.registers.get(CALL_RESULT_REGISTER) as SymbolicValue };
  }

  enter(definition: IrFunction, state: ExecutionState, values: readonly SymbolicValue[]): StateAndValue | undefined {
    const { condition } = state.path;
    const earlier = this.stack.filter((each) => each.definition === definition);
    // As with loops, a level of recursion counts against the bound only if the path condition has changed.
    if (new Set(earlier.map((each) => each.condition)).size > this.bound) return void this.run.cutAtBound(state);
    if (this.stack.length === MAX_CALL_DEPTH) throw new ExecutionLimitExceeded('calls are nested too deeply');
    if (!cfgCache.has(definition)) cfgCache.set(definition, buildControlFlowGraph(definition));
    const activation = new Activation(this, cfgCache.get(definition) as ControlFlowGraph);
    this.bindParameters(activation, definition, state, values);
    this.stack.push({ definition, condition });
    const returned = executeCheckingPromise({ run: this.run, state }, definition, () => activation.execute(state));
    this.stack.pop();
    return returned;
  }

  private callObject(call: InstructionContext, object: MemoryObject): StateAndValue | undefined {
    const { run, state, values, instruction } = call;
    const callee = resolveCallee(call, object);
    if (!callee && run.guess()) return { state, value: guessedResult(call) };
    if (!callee)
      return run.endUnsupported(state, `${object.name.replace(/^llvm\./, 'the intrinsic ')} is not modelled`);
    if (object.kind === 'callback') this.callback = object;
    if (typeof callee === 'function') {
      if (instruction.operands.some(({ type }) => type.kind === 'vector'))
        throw new Unsupported('vectors are not modelled');
      const value = callee({ ...call, callback: this.callback });
      return value && { state, value };
    }
    const passed = instruction.operands.slice(1, callee.parameters.length + 1);
    const typesOf = (list: { type: unknown }[]): string => JSON.stringify(list.map(({ type }) => type));
    if (typesOf(passed) !== typesOf(callee.parameters))
      return run.endUnsupported(state, `${object.name} is called with other types than it has`);
    const abstract = this.limits.abstractCallees?.get(callee.name);
    const value = abstract && callAbstractly(call, this.constants, abstract);
    if (value) return { state, value };
    const stub = run.environment.stubs.find((each) => stubFunctionName(each) === callee.name);
    if (stub?.type.isVariadic) passVariableArguments(run, state, stub, values.slice(callee.parameters.length));
    return this.enter(callee, state, values);
  }

  private bindParameters(
    activation: Activation,
    { parameters }: IrFunction,
    state: ExecutionState,
    values: readonly SymbolicValue[],
  ): void {
    const { run } = this;
    const { layout } = run.module;
    for (const [index, { name, byvalType, alignment, isNoAlias, isNonNull }] of parameters.entries()) {
      let value = values[index] as SymbolicValue;
      if (isNonNull) run.addUb(state, isNull(value), 'null-argument');
      if (isNoAlias && !run.isBaseline) this.checkRestrict(state, value, values.toSpliced(index, 1));
      if (byvalType) {
        const size = constant(layout.sizeOf(byvalType), layout.pointerWidth);
        const copy = activation.allocate(state, name, size, alignment);
        new MemoryAccessor(run, state).copy(copy, value, size, true);
        value = copy;
      }
      activation.pathInvariants.set(name, value);
    }
  }

  /**
   * `restrict` is certainly respected if the callee cannot reach the object in another way. Other cases are
   * unsupported.
   */
  private checkRestrict(state: ExecutionState, pointer: SymbolicValue, others: readonly SymbolicValue[]): void {
    const { run } = this;
    const aliases = (first: MemoryObject, second: MemoryObject): Term =>
      first === second ? TRUE : (first.links.find(({ other }) => other === second)?.when ?? FALSE);
    const isNamed = (object: MemoryObject): Term =>
      object.isNamed ? TRUE : any(object.links.filter(({ other }) => other.isNamed).map(({ when }) => when));
    const isShared = [
      ...others.map((other) => holdsForTargets(pointer, other, aliases)),
      ...provenanceOf(pointer).map(([object, when]) => and(when, isNamed(object))),
    ];
    run.dependsOnAliasing = true;
    run.addUnsupported(
      state,
      any(isShared),
      'whether a restrict pointer that overlaps keeps its promise is not modelled',
    );
  }
}

/** Executes a variant symbolically. It throws `Unsupported` if that cannot be done. */
export function executeSymbolically(constants: ModuleConstants, variant: number, limits: ExecutionLimits): SymbolicRun {
  const { module, environment } = constants;
  const run = new SymbolicRun(module, environment, variant === 0);
  run.maxTurns = limits.bound;
  run.mayGuess = limits.mayGuess === true;
  if (limits.tracksLocations) run.reachedLocations = new Map();
  const entry = module.function(callerName(variant)) as IrFunction;
  const returned = new Executor(run, constants, limits).enter(entry, new ExecutionState(), [
    pointerTo(environment.frame),
  ]);
  for (const state of run.exitedStates) state.increment('exits');
  const finalStates = [...run.exitedStates];
  if (returned) finalStates.push(returned.state);
  for (const state of finalStates) state.registers = new Map();
  if (finalStates.length > 0) run.finalState = ExecutionState.merge(finalStates);
  return run;
}
