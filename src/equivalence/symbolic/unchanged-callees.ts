/*
 * Finds the callees that a proof may take for unknown functions: those whose code and constants are the same in both
 * variants, that always return, and whose effects go only to memory that their arguments and globals lead to.
 */

import { callerName } from '../../execution/harness/harness-code.js';
import type { Variant } from '../../execution/harness/unit.js';
import { Unsupported } from '../../support/errors.js';
import { memoize } from '../../support/memoize.js';
import type { AbstractCallee } from './execution/symbolic-run.js';
import { mayHaveChanged } from './inputs/coupled-statics.js';
import { buildControlFlowGraph } from './ir/control-flow-graph.js';
import type { IrModule } from './ir/module.js';
import type { ProofProblem } from './verification-conditions.js';

/** Other contexts act at a point, and a number may be cast to the address of anything. */
const HAS_HIDDEN_EFFECTS = /@cassay_point\b|= inttoptr |\blandingpad\b|\b(atomic|atomicrmw|cmpxchg|fence)\b/;
/** What follows a call that does not return never runs, so it must not rule inputs out. A failed check is undefined anyway. */
const MAY_NOT_RETURN = /^(?!.*@(llvm\.ubsantrap|__assert\w*)\b).*\b(call|invoke)\b.*\n\s*unreachable/m;
const ENDS_THE_CALL = /^(abort|_?[eE]xit|quick_exit|(sig|_)?longjmp|raise|cassay_stop|cassay_turn)$/;
const USES_HARDWARE = /\b(volatile|asm|inttoptr)\b|@llvm\.(arm|aarch64|avr|riscv|x86|read|write|[gs]et|frame|return)/;
const INDIRECT_CALL = /\b(call|invoke) [^@\n]*%[\w.]+\(/;
const FLOAT_ARITHMETIC = /= f(add|sub|mul|div|rem) /;
/** A callee is worth abstracting if it has a loop, or one of these. */
const IS_HARD = /= (mul|[su]div|[su]rem|f(add|sub|mul|div)) |\basm\b/;
const MIN_LINES_WORTH_ABSTRACTING = 150;
const ANONYMOUS_CONSTANT = /@\.str(\.\d+)?\b/g;

/** The text of a function or variable without what differs between two files that hold the same code. */
function canonicalText(module: IrModule, name: string): string {
  const withoutMetadata = (text: string): string =>
    text.replace(/^\s*(;|#dbg|call .*@llvm\.dbg\.).*\n/gm, '').replace(/,? ![\w.]+ !\d+| #\d+/g, '');
  const text = withoutMetadata(module.textOf(name) ?? '');
  const withoutPlaces = (key: string, value: unknown): unknown => {
    if (key === 'location') return undefined;
    return typeof value === 'bigint' ? String(value) : value;
  };
  // The text only names a struct, whose layout is in the parsed form.
  const parsed = JSON.stringify(module.function(name) ?? module.global(name) ?? '', withoutPlaces);
  return (
    text.replace(ANONYMOUS_CONSTANT, (literal) => withoutMetadata(module.textOf(literal.slice(1)) ?? '')) +
    parsed.replace(/"\.str(\.\d+)?"/g, '')
  );
}

function loopsOf(module: IrModule, name: string): { hasExit: boolean }[] {
  const definition = module.function(name);
  const elements = definition ? [...buildControlFlowGraph(definition).elements] : [];
  for (const element of elements) if ('head' in element) elements.push(...element.elements);
  return elements.filter((element) => 'head' in element);
}

class CalleeAnalysis {
  private readonly modules: [IrModule, IrModule];
  private readonly isSame = memoize(
    (name: string) =>
      name.startsWith('.str') || canonicalText(this.modules[0], name) === canonicalText(this.modules[1], name),
  );
  private readonly loopsOf = memoize((name: string) => loopsOf(this.modules[0], name));

  constructor(private readonly problem: ProofProblem) {
    this.modules = [problem.sides[0].module, problem.sides[1].module];
  }

  describe(name: string): AbstractCallee | undefined {
    const { plan } = this.problem.space;
    const [module] = this.modules;
    const reached = [...module.reachableFrom(name)];
    const functions = reached.filter((each) => module.function(each));
    const text = functions.map((each) => module.textOf(each)).join('\n');
    const loops = functions.flatMap(this.loopsOf);
    const { always, whenFused } = this.problem.floatHazards;
    if (loops.length === 0 && !IS_HARD.test(text) && text.split('\n').length < MIN_LINES_WORTH_ABSTRACTING)
      return undefined;
    if (HAS_HIDDEN_EFFECTS.test(text) || MAY_NOT_RETURN.test(text) || loops.some(({ hasExit }) => !hasExit))
      return undefined;
    if ((always ?? whenFused) && FLOAT_ARITHMETIC.test(text)) return undefined;
    if (reached.some((each) => ENDS_THE_CALL.test(each))) return undefined;
    // No text names the virtual method that it calls, which may have changed.
    if (plan.vtables.size > 0 && INDIRECT_CALL.test(text)) return undefined;
    // A stub may be a point, or may not return.
    const stubs = plan.stubs.filter((stub) => stub.isCallback || reached.includes(stub.symbol));
    if (stubs.some((stub) => stub.neverReturns || plan.synchronisation?.stubs.has(stub))) return undefined;
    if (!reached.every(this.isSame) || reached.some((each) => module.hasWeakDefinition(each))) return undefined;
    const variables = reached.filter((each) => module.global(each)?.isConstant === false || this.isPlanned(each));
    // Code that runs before `main` may give a variable different values in the two.
    if (variables.length > 0 && this.modules.some(({ hasConstructors }) => hasConstructors)) return undefined;
    const usesOnlyItsOwn = reached.every((each) => module.textOf(each) !== undefined || each.startsWith('llvm.'));
    const takesPointer = module.function(name)?.parameters.some(({ type }) => type.kind === 'pointer');
    const isStateless = variables.every((each) => !this.isPlanned(each) && !mayHaveChanged(plan, each));
    return {
      name,
      variables,
      isFunctionOfArguments: usesOnlyItsOwn && isStateless && !takesPointer && !USES_HARDWARE.test(text),
    };
  }

  private isPlanned(name: string): boolean {
    return this.problem.space.plan.globals.some(({ key }) => key === name);
  }
}

/** By symbol. */
export function findUnchangedCallees(problem: ProofProblem): Map<string, AbstractCallee> {
  const { sides, space } = problem;
  const [ours, theirs] = sides.map(({ module, variant }) => module.reachableFrom(callerName(variant))) as [
    Set<string>,
    Set<string>,
  ];
  const variants = sides.map(({ variant }) => (space.plan.variants[variant] as Variant).declaration.symbol);
  const isCallee = (name: string): boolean =>
    theirs.has(name) && !name.startsWith('cassay_') && !variants.includes(name);
  const analysis = new CalleeAnalysis(problem);
  const callees = new Map<string, AbstractCallee>();
  for (const name of [...ours].filter(isCallee)) {
    try {
      const callee = sides[0].module.function(name) && analysis.describe(name);
      if (callee) callees.set(name, callee);
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
    }
  }
  return callees;
}
