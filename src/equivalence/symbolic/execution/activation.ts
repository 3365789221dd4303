/*
 * Symbolic execution of one function call, with state merging. Blocks are visited in weak topological order. The states
 * that reach a block wait there until all its predecessors have run, and are then merged into one state whose values
 * are if-then-else terms. So a branch does not double the work, and merging loses no precision.
 *
 * Loops are unwound up to a bound. A state that would go round again after that is cut, and its path condition is added
 * to `hitUnwindingBound`, so that its inputs are never counted as proved.
 */

import { getOrCompute } from '../../../support/memoize.js';
import { any, mulConstant, not } from '../../smt/terms/algebra.js';
import { extendOrTruncate } from '../../smt/terms/bits.js';
import { eq } from '../../smt/terms/comparisons.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, TRUE } from '../../smt/terms/term.js';
import {
  calleeName,
  failedCheckOf,
  type CfgElement,
  type CfgLoop,
  type ControlFlowGraph,
} from '../ir/control-flow-graph.js';
import type { BasicBlock, IrInstruction, IrOperand } from '../ir/syntax.js';
import { AccessSet } from './access-set.js';
import { guessedResult, NO_RESULT, ubsanFaultKind } from './calls.js';
import { checkEvaluationOrder } from './evaluation-order.js';
import { describeAssembly, executeInlineAssembly } from './inline-assembly.js';
import { createLocalObject, loadTyped, storeTyped } from './locals.js';
import { MemoryAccessor, pointsAtLocal } from './memory-access.js';
import type { ModuleConstants } from './module-constants.js';
import { executePureInstruction, type InstructionContext } from './operations.js';
import { provenanceOf } from './pointers.js';
import { ExecutionState } from './state.js';
import type { SymbolicRun } from './symbolic-run.js';
import { integerBitsOf, pointerTo, UNINITIALIZED, type MemoryObject, type SymbolicValue } from './values.js';

export interface StateAndValue {
  state: ExecutionState;
  value: SymbolicValue;
}

/** What an activation needs from the executor. */
export interface ActivationHost {
  run: SymbolicRun;
  constants: ModuleConstants;
  /** The unwinding bound, in loop iterations. */
  bound: number;
  chargeInstructions(instructions: number): void;
  call(context: InstructionContext): StateAndValue | undefined;
}

const RETURN_REGISTER = 'the result';

/** Executes one call of a function. */
export class Activation {
  /** Values that are the same on all paths: parameters and the addresses of locals. */
  readonly pathInvariants = new Map<string, SymbolicValue>();
  private readonly objects: MemoryObject[] = [];
  private readonly pendingStates = new Map<BasicBlock, ExecutionState[]>();
  private readonly returned: ExecutionState[] = [];
  private readonly loops: { loop: CfgLoop; wasLeft: boolean }[] = [];
  private readonly accessSets = new Map<IrInstruction, AccessSet>();
  private temporaries = new Map<string, SymbolicValue>();
  private readonly run: SymbolicRun;

  constructor(
    private readonly host: ActivationHost,
    private readonly cfg: ControlFlowGraph,
  ) {
    this.run = host.run;
  }

  allocate(state: ExecutionState, name: string, size: Term, alignment: number): SymbolicValue {
    const object = createLocalObject(name, size, alignment);
    this.run.localNames.add(name);
    this.objects.push(object);
    state.lifetimes.set(object, TRUE);
    return pointerTo(object);
  }

  /** Returns undefined if no path returns from the function. */
  execute(start: ExecutionState): StateAndValue | undefined {
    const callerRegisters = start.registers;
    start.registers = new Map();
    this.pendingStates.set(this.cfg.elements[0] as BasicBlock, [start]);
    this.cfg.elements.forEach((element) => this.executeElement(element));
    if (this.returned.length === 0) return undefined;
    const state = ExecutionState.merge(this.returned);
    const value = state.registers.get(RETURN_REGISTER) ?? NO_RESULT;
    state.registers = callerRegisters;
    for (const object of this.objects) {
      state.memory.delete(object);
      state.lifetimes.delete(object);
    }
    return { state, value };
  }

  private executeElement(element: CfgElement): void {
    if ('head' in element) return this.unroll(element);
    const states = this.pendingStates.get(element);
    this.pendingStates.delete(element);
    if (states) this.executeBlock(element, ExecutionState.merge(states));
  }

  /**
   * Iterations count against the bound only once some path has left the loop, so a loop with a constant trip count is
   * unwound completely. In a loop with no exit, they all count.
   */
  private unroll(loop: CfgLoop): void {
    const progress = { loop, wasLeft: !loop.hasExit };
    this.loops.push(progress);
    let iterations = 0;
    do {
      loop.elements.forEach((element) => this.executeElement(element));
      if (progress.wasLeft) iterations++;
    } while (this.pendingStates.has(loop.head) && iterations <= this.host.bound);
    for (const state of this.pendingStates.get(loop.head) ?? []) this.run.cutAtBound(state);
    this.pendingStates.delete(loop.head);
    this.loops.pop();
  }

  private executeBlock(block: BasicBlock, start: ExecutionState): void {
    this.host.chargeInstructions(block.instructions.length);
    this.temporaries = new Map();
    let state: ExecutionState | undefined = start;
    for (const instruction of block.instructions) {
      this.run.recordLocation(state, instruction.location);
      if (instruction.opcode === 'br' || instruction.opcode === 'switch') return this.branch(block, instruction, state);
      if (instruction.opcode === 'unreachable') return this.executeUnreachable(block, state);
      if (instruction.opcode !== 'phi') state = this.step(instruction, state);
      if (!state) return;
    }
  }

  /**
   * An `unreachable` right after a call means that the real callee does not return, although its model did. Anywhere
   * else it is UB.
   */
  private executeUnreachable({ label, instructions }: BasicBlock, state: ExecutionState): undefined {
    const last = instructions.at(-2);
    const followsCall = last ? last.opcode === 'call' && !calleeName(last)?.startsWith('llvm.') : /^invoke/.test(label);
    return followsCall ? this.run.endWithExit(state) : this.run.endWithUb(state, 'unreachable');
  }

  private step(instruction: IrInstruction, state: ExecutionState): ExecutionState | undefined {
    const { run } = this;
    const { opcode, operands, flags, result } = instruction;
    if (opcode === 'unknown') return run.endUnsupported(state, `${flags[0]} is not modelled`);
    if (opcode === 'ret') {
      state.registers = new Map(operands.map((operand) => [RETURN_REGISTER, this.peek(state, operand)]));
      return void this.returned.push(state);
    }
    if (opcode === 'store' && !run.isBaseline) this.checkEscape(state, operands[0] as IrOperand);
    const outcome = this.accessPromotedLocal(instruction, state) ?? this.performCheckingOrder(instruction, state);
    if (outcome && result !== undefined) {
      const registers = this.cfg.liveAcrossBlocks.has(result) ? outcome.state.registers : this.temporaries;
      registers.set(result, outcome.value);
    }
    return outcome?.state;
  }

  /** clang emits no lifetime markers for a compound literal, so storing its address is unsupported. */
  private checkEscape(state: ExecutionState, stored: IrOperand): void {
    for (const [object, when] of provenanceOf(this.peek(state, stored))) {
      if (object.name.startsWith('.compoundliteral') && this.objects.includes(object))
        this.run.addUnsupported(state, when, 'keeping the address of a compound literal is not modelled');
    }
  }

  /** Executes an instruction on a local that is kept in a register. It returns undefined for any other instruction. */
  private accessPromotedLocal(instruction: IrInstruction, state: ExecutionState): StateAndValue | undefined {
    const { opcode, operands, result } = instruction;
    const last = operands.at(-1);
    const addressName = last?.kind === 'local' ? last.name : undefined;
    const name = opcode === 'alloca' ? result : addressName;
    if (name === undefined || !this.cfg.promotableLocals.has(name)) return undefined;
    if (opcode === 'load') return { state, value: this.loadPromotedLocal(state, instruction, name) };
    state.registers.set(name, opcode === 'store' ? this.use(state, operands[0] as IrOperand) : UNINITIALIZED);
    return { state, value: UNINITIALIZED };
  }

  private loadPromotedLocal(state: ExecutionState, { type }: IrInstruction, name: string): SymbolicValue {
    const value = state.registers.get(name) as SymbolicValue;
    return value === UNINITIALIZED
      ? { bits: constant(0, this.run.module.layout.widthOf(type)), isUninitialized: TRUE }
      : value;
  }

  /** Executes an instruction. The path is unsupported if another order of evaluation could give another result. */
  private performCheckingOrder(instruction: IrInstruction, state: ExecutionState): StateAndValue | undefined {
    const { run } = this;
    const unsequenced = run.environment.mayReorder ? this.cfg.unsequenced.get(instruction) : undefined;
    if (!unsequenced) return this.perform(instruction, state);
    const accessSet = new AccessSet();
    run.accessSets.push(accessSet);
    const outcome = this.perform(instruction, state);
    run.accessSets.pop();
    this.accessSets.set(instruction, accessSet);
    if (outcome) checkEvaluationOrder({ run, state: outcome.state, instruction }, unsequenced, this.accessSets);
    return outcome;
  }

  private perform(instruction: IrInstruction, state: ExecutionState): StateAndValue | undefined {
    const { run } = this;
    const { layout } = run.module;
    const { opcode, type, alignment, operands } = instruction;
    const values = operands.map((operand) => this.use(state, operand));
    const [first, second] = values as [SymbolicValue, SymbolicValue];
    const options = { alignment, isVolatile: instruction.flags.includes('volatile'), type: instruction.tbaaType };
    switch (opcode) {
      case 'call':
        return calleeName(instruction) === 'llvm.ubsantrap'
          ? run.endWithUb(state, ubsanFaultKind(Number(second.bits.value)))
          : this.host.call({ run, state, instruction, values });
      case 'asm': {
        const context = { run, state, instruction, values };
        const value = executeInlineAssembly(context) ?? (run.guess() ? guessedResult(context) : undefined);
        return value ? { state, value } : run.endUnsupported(state, describeAssembly(instruction));
      }
      case 'alloca': {
        const count = first
          ? extendOrTruncate(integerBitsOf(first), layout.pointerWidth)
          : constant(1, layout.pointerWidth);
        const value = this.allocate(
          state,
          instruction.result ?? '',
          mulConstant(count, layout.sizeOf(type)),
          alignment,
        );
        if (first) run.dynamicLocals.push(this.objects.at(-1) as MemoryObject);
        return { state, value };
      }
      case 'load':
        if (options.isVolatile && type.kind === 'pointer' && !pointsAtLocal(first)) {
          if (!run.guess()) return run.endUnsupported(state, 'a volatile pointer is not modelled');
          options.isVolatile = false;
        }
        return { state, value: loadTyped(new MemoryAccessor(run, state), layout, first, type, options) };
      case 'store':
        storeTyped(new MemoryAccessor(run, state), layout, second, [first, (operands[0] as IrOperand).type], options);
        return { state, value: NO_RESULT };
      default:
        return { state, value: executePureInstruction({ run, state, instruction, values }) };
    }
  }

  private peek(state: ExecutionState, operand: IrOperand): SymbolicValue {
    if (operand.kind !== 'local') return this.host.constants.valueOf(operand);
    const { name } = operand;
    return (this.temporaries.get(name) ?? state.registers.get(name) ?? this.pathInvariants.get(name)) as SymbolicValue;
  }

  /**
   * Reads an operand, and records UB if it is uninitialised. `ret` and `phi` use `peek` instead, since passing such a
   * value on is not UB until it is used.
   */
  private use(state: ExecutionState, operand: IrOperand): SymbolicValue {
    const value = this.peek(state, operand);
    if (!value.isUninitialized || value.isUninitialized === FALSE) return value;
    this.run.addUb(state, value.isUninitialized, 'uninitialised-read');
    return { ...value, isUninitialized: undefined };
  }

  private branch(from: BasicBlock, { opcode, operands, labels }: IrInstruction, state: ExecutionState): void {
    const targets = labels.map((label) => this.cfg.blocks.get(label) as BasicBlock);
    const [selector, ...cases] = operands.map((operand) => integerBitsOf(this.use(state, operand)));
    const fallback = (opcode === 'br' ? targets.at(-1) : targets[0]) as BasicBlock;
    const conditionOf = (target: BasicBlock): Term =>
      opcode === 'br'
        ? (selector as Term)
        : any(cases.filter((_, index) => targets[index + 1] === target).map((each) => eq(selector as Term, each)));
    for (const target of new Set(targets.filter((each) => each !== fallback))) {
      const condition = state.path.simplify(conditionOf(target));
      if (condition === TRUE) return this.jump(state, from, target);
      if (condition === FALSE) continue;
      const failedCheck = opcode === 'br' ? failedCheckOf(fallback) : undefined;
      if (failedCheck !== undefined) {
        this.run.addUb(state, not(condition), ubsanFaultKind(failedCheck));
        return this.jump(state, from, target);
      }
      if (this.loops.some(({ loop }) => !loop.blocks.has(target) || !loop.blocks.has(fallback)))
        this.run.loopExitConditions.push(condition);
      this.jump(state.fork(condition), from, target);
    }
    this.jump(state, from, fallback);
  }

  private jump(state: ExecutionState, from: BasicBlock, target: BasicBlock): void {
    const phis = target.instructions.filter(({ opcode }) => opcode === 'phi');
    const values = phis.map(({ operands, labels }) =>
      this.peek(state, operands[labels.indexOf(from.label)] as IrOperand),
    );
    phis.forEach(({ result }, index) => state.registers.set(result as string, values[index] as SymbolicValue));
    for (const progress of this.loops) progress.wasLeft ||= !progress.loop.blocks.has(target);
    getOrCompute(this.pendingStates, target, () => []).push(state);
  }
}
