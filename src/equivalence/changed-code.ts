/*
 * Tests that never ran a line in which the variants differ say nothing about that line. So each such line, and each
 * outcome of a condition that only one variant has, must run, be covered by a proof, or be shown unreachable, or else
 * the verdict is `unknown`. Directed fuzzing and the solver take turns to reach the lines that the tests have missed,
 * as in hybrid fuzzing: each goes on from the other's inputs.
 */

import { conditionOf, includesLine, outcomeLinesOf } from '../c/text/fragments.js';
import type { Tolerance } from '../c/text/input-options.js';
import { findDeadLines } from '../execution/harness/dead-code.js';
import type { Variant } from '../execution/harness/unit.js';
import { catchUnsupported, Unsupported } from '../support/errors.js';
import type { TestContext } from './concrete/context.js';
import { uncoveredLines, uncoveredLinesOfPair } from './concrete/coverage.js';
import { FindingsCollector, type Findings } from './concrete/findings.js';
import { Fuzzer } from './concrete/fuzzer.js';
import { DirectedFuzzer } from './fuzz/directed.js';
import type { Assumption } from './spec/assumption.js';
import { findChangedLines } from './spec/changed-lines.js';
import { buildTestCase } from './spec/inputs/test-case.js';
import type { TestInput } from './spec/inputs/test-input.js';
import type { ProofSetup, ReachOutcome, VariantLine } from './spec/prover.js';
import type { Verification } from './verification.js';

/** The share of the time for a proof that is spent on reaching lines, after the proof. */
const REACH_SHARE = 0.3;
/** Each line takes a query of its own, and a verdict needs all of them. */
const MAX_LINES_SOUGHT = 64;
/** The last search tries harder, since all else has failed and the verdict would be `unknown`. */
const LAST_SEARCH_GROWTH = 2.2;

export interface ChangedCode {
  /** The changed lines that are still without evidence. */
  unchecked: VariantLine[];
  /** The changed lines that never ran, and that a proof covers or that are shown to be unreachable. */
  settled: VariantLine[];
  assumed: Assumption[];
}

function changedLinesOf({ space }: TestContext, candidate: number): VariantLine[] {
  const { variants } = space.plan;
  const changed = findChangedLines(variants[0] as Variant, variants[candidate] as Variant);
  const outcomes = (space.plan.newConditions[candidate] ?? []).map((lines) => lines.flatMap(outcomeLinesOf));
  return [0, candidate].flatMap((variant, side) =>
    [...(changed[side] ?? []), ...(outcomes[side] ?? [])].map((line) => ({ ...line, variant })),
  );
}

async function missedChangedLines(context: TestContext, candidate: number): Promise<VariantLine[]> {
  const missed = await uncoveredLinesOfPair(context, candidate);
  if (missed.every((lines) => lines.length === 0)) return [];
  return changedLinesOf(context, candidate).filter((line) => includesLine(missed[line.variant === 0 ? 0 : 1], line));
}

async function deadAmong(
  context: TestContext,
  candidate: number,
  lines: readonly VariantLine[],
): Promise<VariantLine[]> {
  const dead = await Promise.all(
    [0, candidate].map((variant) => {
      const own = lines.filter((line) => line.variant === variant);
      return findDeadLines(context.workspace, context.space.plan.variants[variant] as Variant, own);
    }),
  );
  return dead.flat();
}

/**
 * A check that a fix adds, such as `if (n > 16) return`, may run only where the baseline is undefined. So once the search
 * for other inputs has failed, the lines that the fixed inputs run count as checked.
 */
export async function withLinesOfFix(
  context: TestContext,
  candidate: number,
  changed: ChangedCode,
  fixed: readonly TestInput[],
): Promise<ChangedCode> {
  const { space, machines, oracle, stepLimit } = context;
  const cases = fixed.map((input) => buildTestCase(space, input));
  const build = { variant: candidate, instrumentation: oracle.primary };
  await machines.run(build, cases, { steps: stepLimit, countsCoverage: true });
  const missed = await uncoveredLines(context, candidate);
  return {
    ...changed,
    unchecked: changed.unchecked.filter((line) => line.variant === 0 || includesLine(missed, line)),
  };
}

/** Whether a verification speaks for all inputs, or has already found a difference. */
export function isConclusive(verification: Verification | undefined): boolean {
  if (verification?.kind === 'holds') return verification.proof.bound === undefined;
  return verification?.kind === 'exhaustive' || verification?.kind === 'candidateUb';
}

interface SearchOptions {
  proving?: ProofSetup;
  tolerances: readonly Tolerance[];
  verification?: Verification;
}

async function stillMissed(
  context: TestContext,
  candidate: number,
  lines: readonly VariantLine[],
): Promise<VariantLine[]> {
  const left: VariantLine[] = [];
  for (const variant of [0, candidate]) {
    const missed = await uncoveredLines(context, variant);
    left.push(...lines.filter((line) => line.variant === variant && includesLine(missed, line)));
  }
  return left;
}

/** The findings come from replays of the solver's inputs. */
async function askSolver(
  fuzzer: Fuzzer,
  candidate: number,
  lines: VariantLine[],
  { proving, tolerances, verification }: SearchOptions,
): Promise<ReachOutcome & { findings: Findings }> {
  const found = new FindingsCollector([candidate]);
  const nothing = { settled: [], assumed: [] };
  if (!proving || lines.length === 0 || lines.length > MAX_LINES_SOUGHT)
    return { ...nothing, findings: found.findings };
  async function differsOn(input: TestInput): Promise<boolean> {
    found.add((await fuzzer.test([input], found.unrefuted)).findings);
    return found.isRefuted(candidate);
  }
  const budget = 1000 * proving.seconds * REACH_SHARE;
  const provedBound = verification?.kind === 'holds' ? verification.proof.bound : undefined;
  const prover = await proving.prover();
  const request = { space: fuzzer.context.space, tolerances, candidate, budget, differsOn, lines, provedBound };
  const outcome = await catchUnsupported(prover.reach({ ...request, deadline: performance.now() + budget }));
  return { ...(outcome instanceof Unsupported ? nothing : outcome), findings: found.findings };
}

/** Looks for evidence on each changed line of a candidate that no test has run. */
export async function checkChangedCode(
  fuzzer: Fuzzer,
  candidate: number,
  options: SearchOptions,
): Promise<ChangedCode & { findings: Findings }> {
  const { context } = fuzzer;
  const found = new FindingsCollector([candidate]);
  // A bounded proof covers both outcomes of each condition, as far as its verdict claims to go.
  const isBounded = options.verification?.kind === 'holds';
  const missed = (await missedChangedLines(context, candidate)).filter((line) => !(isBounded && conditionOf(line)));
  const dead = await deadAmong(context, candidate, missed);
  const lines = missed.filter((line) => !dead.includes(line));
  const directed = new DirectedFuzzer(fuzzer);
  if (lines.length === 0) {
    // A line that is hard to reach has run on only a few inputs.
    const rarest = directed.rarest(changedLinesOf(context, candidate));
    if (rarest.length > 0) found.add(await directed.exercise(candidate, rarest));
    return { unchecked: [], settled: dead, assumed: [], findings: found.findings };
  }

  context.workspace.progress('Looking for inputs that reach the changed lines');
  found.add(await directed.reach(candidate, () => stillMissed(context, candidate, lines)));
  const sought = found.areAllRefuted ? [] : await stillMissed(context, candidate, lines);
  const { settled, assumed, findings } = await askSolver(fuzzer, candidate, sought, options);
  found.add(findings);
  const unsettled = lines.filter((line) => !settled.includes(line));
  const open = (): Promise<VariantLine[]> => stillMissed(context, candidate, unsettled);
  if (!found.areAllRefuted) found.add(await directed.reach(candidate, open, LAST_SEARCH_GROWTH));
  const unchecked = await open();
  const reached = unsettled.filter((line) => !unchecked.includes(line));
  if (!found.areAllRefuted && reached.length > 0) found.add(await directed.exercise(candidate, reached));
  return { unchecked, settled: [...dead, ...settled], assumed, findings: found.findings };
}
