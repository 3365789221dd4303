/*
 * Bounded model checking with an increasing unwinding bound. Both variants are executed symbolically, with loops and
 * recursion unwound up to the bound. A level is one bound with its verification conditions. It is complete if the
 * solver shows that no input exceeds the bound, which CBMC calls an unwinding assertion.
 *
 * Refinement at a complete level is a full proof. Otherwise the levels are checked from the lowest up, and the highest
 * that holds is reported as a bounded proof, which says nothing about inputs that run longer. Before either is
 * reported, the solver must find an input that the proof covers, so that contradictory assumptions cannot give a
 * vacuous proof. The shares of time are heuristics: they affect how much is proved, but not whether it is true.
 */

import type { Compiler } from '../../build/toolchain/compiler.js';
import type { Target } from '../../build/toolchain/targets.js';
import type { HarnessPlan } from '../../execution/harness/plan.js';
import type { TranslationUnit, Variant } from '../../execution/harness/unit.js';
import { CassayError, messageOf, Unsupported } from '../../support/errors.js';
import { memoize, once } from '../../support/memoize.js';
import { unique } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import { PortfolioSolver, type SolverSelection } from '../smt/solving/portfolio-solver.js';
import { and, any } from '../smt/terms/algebra.js';
import { withTermScope } from '../smt/terms/term.js';
import type { Assumption } from '../spec/assumption.js';
import { needsMoreTime, type ProofObstacle } from '../spec/causes.js';
import type {
  FixRequest,
  ProofOutcome,
  ProofRequest,
  Prover,
  ReachOutcome,
  ReachRequest,
  Unproved,
} from '../spec/prover.js';
import type { ProofFacts } from '../spec/result.js';
import { proofAssumptions } from './assumptions.js';
import { searchForDifference } from './difference-search.js';
import { OPEN_ORDER } from './execution/evaluation-order.js';
import type { ExecutionLimits } from './execution/executor.js';
import { ExecutionLimitExceeded } from './execution/symbolic-run.js';
import { searchForFix } from './fix-search.js';
import type { VariantModule } from './inputs/coupled-statics.js';
import { ReachabilityCheck } from './reachability.js';
import { firstThatHolds, RefinementCheck, shortDeadline, type RefinementResult } from './refinement-check.js';
import { probeAlignments } from './translation/alignments.js';
import { findClang } from './translation/clang.js';
import { checkUbIsVisible, findFloatHazards } from './translation/compiler-agreement.js';
import { hasUnsequencedAssignment } from './translation/nested-assignments.js';
import { translateToIr, type Translation } from './translation/translate.js';
import { findUnchangedCallees } from './unchanged-callees.js';
import {
  buildVerificationConditions,
  type ProofProblem,
  type VerificationConditions,
} from './verification-conditions.js';

/** The unwinding bounds to try, in loop iterations. The last covers an 8-bit counter. */
const UNWINDING_BOUNDS = [2, 8, 16, 32, 64, 256];
const USEFUL_BOUND = 16;
/** The shares of the time budget for raising an incomplete bound: up to `USEFUL_BOUND`, and beyond it. */
const DEEPENING_SHARES = { useful: 0.5, higher: 0.1 };
/** If symbolic execution alone takes more than this share of the budget, the solver would not finish either. */
const EXECUTION_SHARE = 0.2;
const UNWINDING_CHECK_SHARE = 0.1;
const TIME_GROWTH_PER_LEVEL = 2;
/** The share of the time for an attempt that takes unchanged callees for unknown functions. */
const ABSTRACT_SHARE = 0.3;

/** The verification conditions for one unwinding bound. */
interface UnwindingLevel {
  bound: number;
  vcs: VerificationConditions[];
  /** Whether no input exceeds the bound. It is undefined if the solver could not tell. */
  isComplete?: boolean;
}

interface CheckerOptions extends Pick<ExecutionLimits, 'abstractCallees'> {
  /** No time is spent on a bounded proof. */
  needsFullProof?: boolean;
}

const partialDeadline = (deadline: number, share: number): number =>
  performance.now() + (deadline - performance.now()) * share;

class BoundedModelChecker {
  private readonly levels: UnwindingLevel[] = [];
  /** What prevented a complete proof, unless it was only that loops exceed the bound. */
  private unproved?: Unproved;

  constructor(
    private readonly request: ProofRequest,
    private readonly problem: ProofProblem,
    private readonly solver: PortfolioSolver,
    private readonly compiler: ProofFacts['compiler'],
    private readonly options: CheckerOptions = {},
  ) {}

  async run(): Promise<ProofOutcome> {
    const { deadline } = this.request;
    await this.buildLevels();
    const lowest = this.levels[0];
    const highest = this.levels.at(-1);
    if (!lowest || !highest) return this.unproved as Unproved;
    if (highest.isComplete) {
      const result = await this.checkLevel(highest, lowest === highest ? deadline : partialDeadline(deadline, 0.8));
      if (result.kind === 'holds') return this.conclude(highest);
      if (lowest === highest || result.kind === 'refuted' || !needsMoreTime(result.obstacle)) return result;
      this.unproved = result;
    }
    if (this.options.needsFullProof)
      return { kind: 'unproved', obstacle: { kind: 'loops-exceed-bound', bound: highest.bound } };
    return this.checkIncreasingBounds(this.levels.filter(({ isComplete }) => !isComplete));
  }

  /** Raises the bound until no input exceeds it. That query is much cheaper than whether the variants differ. */
  private async buildLevels(): Promise<void> {
    const end = partialDeadline(this.request.deadline, 0.4);
    try {
      for (const bound of UNWINDING_BOUNDS) {
        const deadline = Math.min(end, performance.now() + EXECUTION_SHARE * this.request.budget);
        const vcs = buildVerificationConditions(this.problem, {
          bound,
          deadline,
          abstractCallees: this.options.abstractCallees,
        });
        const checkDeadline = Math.min(end, performance.now() + UNWINDING_CHECK_SHARE * this.request.budget);
        const level = { bound, vcs, isComplete: await this.isComplete(vcs, checkDeadline) };
        this.levels.push(level);
        if (level.isComplete) return;
      }
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      const canUseLowerBound = error instanceof ExecutionLimitExceeded && this.levels.length > 0;
      const kind = error instanceof ExecutionLimitExceeded ? 'too-large' : 'unsupported';
      if (!canUseLowerBound) this.unproved = { kind: 'unproved', obstacle: { kind, description: error.message } };
    }
  }

  private async isComplete(vcs: VerificationConditions[], deadline: number): Promise<boolean | undefined> {
    for (const { exceedsBound } of vcs) {
      const { kind } = await this.solver.solve(exceedsBound, deadline);
      if (kind !== 'unsat') return kind === 'sat' ? false : undefined;
    }
    return true;
  }

  private async checkIncreasingBounds(levels: UnwindingLevel[]): Promise<ProofOutcome> {
    const { budget } = this.request;
    const start = performance.now();
    let reached: UnwindingLevel | undefined;
    let lastDuration = 0;
    for (const level of levels) {
      const share = level.bound <= USEFUL_BOUND ? DEEPENING_SHARES.useful : DEEPENING_SHARES.higher;
      const deadline = Math.min(this.request.deadline, reached ? start + share * budget : Infinity);
      const now = performance.now();
      const fitsDeadline =
        !reached || level.bound <= USEFUL_BOUND || now + TIME_GROWTH_PER_LEVEL * lastDuration < deadline;
      const result = fitsDeadline ? await this.checkLevel(level, deadline) : undefined;
      if (result?.kind === 'refuted') return result;
      if (result?.kind === 'unproved' && (!needsMoreTime(result.obstacle) || !reached)) return result;
      if (result?.kind !== 'holds') {
        if (level.bound <= USEFUL_BOUND) this.unproved ??= result;
        break;
      }
      reached = level;
      lastDuration = performance.now() - now;
    }
    const level = reached as UnwindingLevel;
    level.isComplete ??= await this.isComplete(level.vcs, this.request.deadline);
    if (!level.isComplete && (await this.candidateHangs(level))) return { kind: 'refuted' };
    return this.conclude(level);
  }

  private async checkLevel({ vcs }: UnwindingLevel, deadline: number): Promise<RefinementResult> {
    for (const vc of vcs) {
      const result = await new RefinementCheck(this.request, this.solver, vc).check(deadline);
      if (result.kind !== 'holds') return result;
    }
    return { kind: 'holds' };
  }

  /** Replays an input on which only the candidate exceeds the bound, since it may never terminate there. */
  private async candidateHangs({ vcs }: UnwindingLevel): Promise<boolean> {
    const [vc] = vcs as [VerificationConditions];
    const deadline = shortDeadline(this.request.deadline);
    const answer = await this.solver.solve(vc.onlyCandidateExceedsBound, deadline);
    if (answer.kind !== 'sat') return false;
    const refinement = new RefinementCheck(this.request, this.solver, vc);
    return (await refinement.replay(vc.onlyCandidateExceedsBound, answer.model, deadline)).differs;
  }

  /** Builds the outcome after a vacuity check, which finds one input that the proof covers and replays it. */
  private async conclude({ bound, vcs, isComplete }: UnwindingLevel): Promise<ProofOutcome> {
    const { request, solver } = this;
    if (request.onlyUb) return this.unproved ?? { kind: 'no-ub' };
    const [vc] = vcs as [VerificationConditions];
    const deadline = Math.max(request.deadline, shortDeadline(Infinity));
    const covered = await solver.solve(vc.isCovered, deadline);
    if (covered.kind === 'unsat' && isComplete === true) return { kind: 'vacuous' };
    if (covered.kind !== 'sat') {
      const obstacle: ProofObstacle =
        covered.kind === 'unsat' ? { kind: 'loops-exceed-bound', bound } : { kind: 'vacuity-check-timeout' };
      return this.unproved ?? { kind: 'unproved', obstacle };
    }
    const { differs } = await new RefinementCheck(request, solver, vc).replay(vc.isCovered, covered.model, deadline);
    if (differs) return { kind: 'refuted' };
    const baselineFault = await this.findBaselineFault(vc);
    const proof: ProofFacts = { compiler: this.compiler };
    if (!isComplete) proof.bound = bound;
    const { functions } = (request.space.plan.variants[0] as Variant).unit.declarations;
    const abstracted = [...vc.runs[0].abstracted].map((symbol) => functions.get(symbol)?.name ?? symbol);
    if (abstracted.length > 0) proof.unchangedCallees = abstracted;
    // The fault may need a result that the real callee never gives.
    if (baselineFault)
      proof.baselineFault = { ...baselineFault, isCertain: baselineFault.isCertain && abstracted.length === 0 };
    const assumed = [...proofAssumptions(vc, request.space), ...(await this.unusedMemoryBefore(vc))];
    return { kind: 'holds', proof, assumed, obstacle: isComplete ? undefined : this.unproved?.obstacle };
  }

  /** Names the pointers before which the baseline may reach, since the proof leaves those inputs out. */
  private async unusedMemoryBefore({ runs, assumed, inputs }: VerificationConditions): Promise<Assumption[]> {
    const { accessesBefore } = runs[0];
    const deadline = shortDeadline(Infinity);
    const found = new Map<string, Assumption>();
    for (const object of unique(accessesBefore.map((access) => access.object))) {
      const reachesBack = any(accessesBefore.filter((access) => access.object === object).map(({ when }) => when));
      if ((await this.solver.solve(and(assumed, reachesBack), deadline)).kind === 'unsat') continue;
      const bytes = inputs.heap.areas.get(object)?.options.start ?? 0;
      found.set(object.name, { kind: 'nothing-before', name: object.name, bytes });
    }
    return [...found.values()];
  }

  private async findBaselineFault(vc: VerificationConditions): Promise<ProofFacts['baselineFault']> {
    const answer = await this.solver.solve(vc.baselineHasUb, shortDeadline(this.request.deadline));
    if (answer.kind === 'unsat') return undefined;
    const ubConditions = vc.runs[0].ubConditions.filter(({ fault }) => fault !== undefined);
    const found = answer.kind === 'sat' ? firstThatHolds(ubConditions, answer.model) : ubConditions[0];
    return found?.fault && { kind: found.fault, isCertain: answer.kind === 'sat' };
  }
}

/** A bug in the prover should not cost the user what the tests have shown. */
function rethrowUnlessInternal(error: unknown): void {
  if (error instanceof CassayError || error instanceof Unsupported || process.env.CASSAY_DEBUG) throw error;
}

function asUnproved(error: unknown): Unproved {
  rethrowUnlessInternal(error);
  return { kind: 'unproved', obstacle: { kind: 'prover-error', message: messageOf(error) } };
}

/** Creates a prover that executes clang's IR symbolically. */
export function createProver(
  workspace: Workspace,
  target: Target,
  plan: HarnessPlan,
  selection?: SolverSelection,
): Prover {
  const clangFor = memoize((own: Compiler) => findClang(workspace, target, own));
  const translated = memoize(async (unit: TranslationUnit) =>
    translateToIr(workspace, plan, unit, await clangFor(unit.compileOptions.compiler)),
  );
  const unitOf = (variant: number): TranslationUnit => (plan.variants[variant] as Variant).unit;
  const sideOf = async (variant: number): Promise<VariantModule> => ({
    variant,
    module: (await translated(unitOf(variant))).module,
  });
  const alignments = once(() => probeAlignments(workspace, plan));
  const solver = new PortfolioSolver(workspace.signal, selection);

  const prepare = (): Promise<Translation[]> => Promise.all(plan.units.map(translated));

  async function problemFor({ space, tolerances, candidate }: ProofRequest | FixRequest): Promise<ProofProblem> {
    checkUbIsVisible(plan, candidate);
    const mayReorder = (variant: Variant): boolean =>
      variant.unit.compileOptions.compiler.family !== 'clang' && hasUnsequencedAssignment(variant);
    if ([0, candidate].some((index) => mayReorder(plan.variants[index] as Variant))) throw new Unsupported(OPEN_ORDER);
    const sides = await Promise.all([sideOf(0), sideOf(candidate)]);
    return { space, tolerances, sides, floatHazards: findFloatHazards(plan.units), alignments: await alignments() };
  }

  async function prove(request: ProofRequest): Promise<ProofOutcome> {
    const problem = await problemFor(request);
    const { command, version } = await clangFor(unitOf(0).compileOptions.compiler);
    const check = (deadline: number, options?: CheckerOptions): Promise<ProofOutcome> => {
      const checker = (): BoundedModelChecker =>
        new BoundedModelChecker({ ...request, deadline }, problem, solver, { command, version }, options);
      return withTermScope(() => checker().run()).catch(asUnproved);
    };
    // A question about UB alone does not ask that both variants give their callees the same.
    if (request.onlyUb) return check(request.deadline);

    const abstractCallees = findUnchangedCallees(problem);
    if (abstractCallees.size > 0) {
      const first = await check(partialDeadline(request.deadline, ABSTRACT_SHARE), {
        abstractCallees,
        needsFullProof: true,
      });
      if (first.kind === 'refuted' || first.kind === 'holds') return first;
    }
    const outcome = await check(request.deadline);
    if (outcome.kind !== 'unproved') return outcome;
    const mayBeHidden = outcome.obstacle.kind === 'unsupported' || outcome.obstacle.kind === 'unconfirmed';
    const search = (): Promise<boolean> => searchForDifference(request, problem, solver);
    if (mayBeHidden && (await withTermScope(search).catch(rethrowUnlessInternal))) return { kind: 'refuted' };
    if (abstractCallees.size === 0 || outcome.obstacle.kind === 'unconfirmed') return outcome;
    const last = await check(partialDeadline(request.deadline, ABSTRACT_SHARE), { abstractCallees });
    return last.kind === 'refuted' || last.kind === 'holds' ? last : outcome;
  }

  async function reach(request: ReachRequest): Promise<ReachOutcome> {
    const problem = await problemFor(request);
    return withTermScope(() => new ReachabilityCheck(request, problem, solver).run(UNWINDING_BOUNDS)).catch((error) => {
      rethrowUnlessInternal(error);
      return { settled: [], assumed: [] };
    });
  }

  async function findFix(request: FixRequest): Promise<void> {
    const problem = await problemFor(request);
    await withTermScope(() => searchForFix(request, problem, solver)).catch(rethrowUnlessInternal);
  }

  async function clangPlan(): Promise<HarnessPlan | undefined> {
    const units = (await prepare()).map(({ unit }) => unit);
    if (units.every((unit, index) => unit.compileOptions === plan.units[index]?.compileOptions)) return undefined;
    const clangUnitOf = (unit: TranslationUnit): TranslationUnit => units[plan.units.indexOf(unit)] as TranslationUnit;
    const variants = plan.variants.map((variant) => ({ ...variant, unit: clangUnitOf(variant.unit) }));
    return {
      ...plan,
      units,
      variants,
      undefinedSymbols: new Map([...plan.undefinedSymbols].map(([unit, names]) => [clangUnitOf(unit), names])),
    };
  }

  return { prepare, prove, reach, findFix, clangPlan };
}
