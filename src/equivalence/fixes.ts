/*
 * The search for a fix: an input on which the baseline is undefined and the candidate is not. A verdict leaves such
 * inputs out, but they are what a bug fix is about. They come from the inputs that the tests discarded, from null
 * pointers that only the candidate tests for, and from the solver.
 */

import type { Tolerance } from '../c/text/input-options.js';
import { testsForNull } from '../c/text/definitions.js';
import type { FaultKind } from '../execution/engines/termination.js';
import { disablesSanitizer } from '../execution/harness/checked.js';
import { reachableDefinitions, type Variant } from '../execution/harness/unit.js';
import { catchUnsupported } from '../support/errors.js';
import { withClangChecks } from './clang-replay.js';
import { OUT_OF_BOUNDS } from './concrete/false-positive-filter.js';
import { FixCheck, hasKind, type FixedInput } from './concrete/fix-check.js';
import type { Fuzzer } from './concrete/fuzzer.js';
import type { InputSpace } from './spec/inputs/space.js';
import { copyInput, type TestInput } from './spec/inputs/test-input.js';
import type { ClangSetup, ProofSetup } from './spec/prover.js';
import type { Fix } from './spec/result.js';
import type { Verification } from './verification.js';
import { Random } from '../support/random.js';
import { runInputs } from './concrete/batches.js';
import { InputGenerator } from './concrete/generation/generator.js';

/** gcc may fold these away before its sanitizer sees them. */
const FOLDED_BY_GCC: FaultKind[] = ['add-overflow', 'sub-overflow', 'mul-overflow', 'negation-overflow'];
const NULL_PROBES_PER_POINTER = 32;
const MAX_FAULTS_SHRUNK = 3;
const SAMPLE = { size: 256, batchSize: 16, effort: 3e6 };
/** The share of the time for a proof that is spent on finding a fix, after the proof. */
const SOLVER_SHARE = 0.1;

export interface FixOptions {
  clang?: ClangSetup;
  /** Absent where the solver is not to be asked. */
  proving?: ProofSetup;
  tolerances: readonly Tolerance[];
}

export interface FoundFix {
  fix: Fix;
  /** All inputs that were seen to be fixed, the shrunk one first. */
  inputs: TestInput[];
}

/** The parameters and globals that no input makes null, and that the candidate tests for null. */
function pointersTestedForNull(space: InputSpace, candidate: number): { root: number; offset: number }[] {
  const variant = space.plan.variants[candidate] as Variant;
  const parameters = space.parameters.fields.map(({ name, offset, shape }, index) => {
    return { root: 0, offset, shape, name: variant.declaration.type.parameters[index]?.name ?? name };
  });
  const globals = space.roots.flatMap(({ kind, name, element }, root) =>
    kind === 'global' ? { root, offset: 0, shape: element, name } : [],
  );
  const definitions = reachableDefinitions(variant);
  return [...parameters, ...globals].filter(
    ({ shape, name }) =>
      'mayBeNull' in shape && !shape.mayBeNull && definitions.some((each) => testsForNull(each, name)),
  );
}

class FixSearch {
  private readonly check: FixCheck;

  constructor(
    private readonly fuzzer: Fuzzer,
    private readonly candidate: number,
    private readonly request: FixOptions,
  ) {
    this.check = new FixCheck(fuzzer.context, candidate);
  }

  async byTests(): Promise<FoundFix | undefined> {
    const { groups } = this.fuzzer.faultyInputs;
    let confirmed: FoundFix | undefined;
    for (const inputs of [...this.nullProbes(), ...groups.map((group) => group.inputs)]) {
      const selected = await this.check.select(inputs);
      if (confirmed) confirmed.inputs.push(...selected.map(({ input }) => input));
      else confirmed = await this.confirm(selected);
    }
    if (confirmed) return confirmed;
    // Mending an off-by-one error helps only the least of the inputs that overrun.
    for (const { fault, inputs } of groups
      .filter((each) => hasKind(each.fault, OUT_OF_BOUNDS))
      .slice(0, MAX_FAULTS_SHRUNK)) {
      const least = await this.check.shrinkFault({ input: inputs[0] as TestInput, fault });
      const found = await this.confirm(await this.check.select([least]));
      if (found) return found;
    }
    return undefined;
  }

  async bySolver(): Promise<FoundFix | undefined> {
    const { proving, tolerances } = this.request;
    if (!proving) return undefined;
    let found: FoundFix | undefined;
    const isFixed = async (input: TestInput): Promise<boolean> => {
      const selected = await this.check.select([input]);
      found = selected.length > 0 ? await this.confirm(selected) : await this.confirmWithClang(input);
      return found !== undefined;
    };
    const { space } = this.fuzzer.context;
    const budget = 1000 * proving.seconds * SOLVER_SHARE;
    const prover = await proving.prover();
    await catchUnsupported(prover.findFix({ space, tolerances, candidate: this.candidate, budget, isFixed }));
    return found;
  }

  private nullProbes(): TestInput[][] {
    const { fuzzer } = this;
    return pointersTestedForNull(fuzzer.context.space, this.candidate).map(({ root, offset }) =>
      fuzzer.earliestCorpusInputs(NULL_PROBES_PER_POINTER).map((original) => {
        const input = copyInput(original);
        input.roots[root]?.links.delete(offset);
        return input;
      }),
    );
  }

  private async confirm(selected: readonly FixedInput[]): Promise<FoundFix | undefined> {
    const shrunk = await this.check.confirm(selected);
    if (!shrunk || (await this.mayBeFoldedAway(shrunk, selected))) return undefined;
    return { fix: await this.check.describe(shrunk), inputs: [shrunk, ...selected].map(({ input }) => input) };
  }

  /** Without clang's checks, an overflow counts as gone only if the candidate computes something else. */
  private async mayBeFoldedAway({ input, fault }: FixedInput, selected: readonly FixedInput[]): Promise<boolean> {
    const { fuzzer, candidate } = this;
    const { unit } = fuzzer.context.space.plan.variants[candidate] as Variant;
    if (unit.compileOptions.compiler.family !== 'gcc' || !hasKind(fault, FOLDED_BY_GCC)) return false;
    const { clang } = this.request;
    const selectWithClang = ({ context }: Fuzzer): Promise<FixedInput[]> =>
      new FixCheck(context, candidate).select([input]);
    const withClang = clang && (await withClangChecks(fuzzer, clang, selectWithClang));
    return withClang ? withClang.length === 0 : !(await this.check.changesBehaviour(selected));
  }

  /** gcc's sanitizer may also miss the overflow in the baseline. */
  private async confirmWithClang(input: TestInput): Promise<FoundFix | undefined> {
    const { clang } = this.request;
    if (!clang) return undefined;
    return withClangChecks(this.fuzzer, clang, async ({ context }) => {
      const check = new FixCheck(context, this.candidate);
      const shrunk = await check.confirm(await check.select([input]));
      return shrunk && { fix: await check.describe(shrunk), inputs: [] };
    });
  }
}

/** Whether the baseline is known to have undefined behaviour, by the tests or by a proof. */
export function mayHaveFaults({ faultyInputs }: Fuzzer, verification: Verification | undefined): boolean {
  if (faultyInputs.groups.length > 0 || verification?.kind === 'vacuous') return true;
  return verification?.kind === 'holds' && verification.proof.baselineFault !== undefined;
}

/** Runs the baseline alone on more inputs, since the tests end at the first difference. */
export async function collectFaults({ context, faultyInputs, effortPerInput }: Fuzzer, seed: number): Promise<void> {
  const { space, machines, oracle, stepLimit } = context;
  if (space.plan.isProgram || effortPerInput * SAMPLE.batchSize > SAMPLE.effort) return;
  // A generator of its own leaves the random stream of the tests as it is.
  const generator = new InputGenerator(space, new Random(seed));
  const baselineAlone = { ...context, oracle: oracle.withInstrumentations([oracle.primary]) };
  const end = machines.effort + SAMPLE.effort;
  for (let count = 0; count < SAMPLE.size && machines.effort < end; count += SAMPLE.batchSize) {
    const inputs = Array.from({ length: SAMPLE.batchSize }, () => generator.generate('biased') ?? []).flat();
    const results = await runInputs(baselineAlone, inputs, { steps: stepLimit, candidates: [] });
    for (const result of results) faultyInputs.add(result);
  }
}

/** Looks for an input on which only the baseline is undefined, and shrinks and replays it. */
export async function findFix(fuzzer: Fuzzer, candidate: number, request: FixOptions): Promise<FoundFix | undefined> {
  const { space, oracle } = fuzzer.context;
  const { unit } = space.plan.variants[candidate] as Variant;
  if (oracle.primary === 'measured' || disablesSanitizer(unit)) return undefined;
  const search = new FixSearch(fuzzer, candidate, request);
  return (await search.byTests()) ?? (await search.bySolver());
}
