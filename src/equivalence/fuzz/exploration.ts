import { uncoveredLines } from '../concrete/coverage.js';
import { FindingsCollector, NO_FINDINGS, type Findings } from '../concrete/findings.js';
import { Fuzzer } from '../concrete/fuzzer.js';
import type { InputGenerator } from '../concrete/generation/generator.js';
import { mutate } from '../concrete/generation/mutation.js';
import { aliasCandidatesOf, withOverlap } from '../spec/inputs/overlaps.js';
import type { Scalar } from '../spec/inputs/shape.js';
import { isScalar } from '../spec/inputs/shapes.js';
import type { InputSpace } from '../spec/inputs/space.js';
import { walkLeaves, type TestInput } from '../spec/inputs/test-input.js';
import { stubsWithValues, varyStubs } from './stub-behaviour.js';

const EFFORT = { boundaries: 25e6, random: 35e6, extraRound: 20e6, overlaps: 15e6, tiny: 20e6, stubs: 12e6 };
const ENOUGH_INPUTS = 2000;
const MAX_EXTRA_ROUNDS = 6;
const MIN_INPUTS = 4;
const MAX_SCALARS_PAIRED = 12;

/** The scalars that the caller sets directly: parameters, their members, and globals. */
export function topLevelScalars(space: InputSpace): Scalar[] {
  const scalars = new Set<Scalar>();
  for (const root of space.roots.filter(({ kind }) => kind === 'frame' || kind === 'global')) {
    let seen = 0;
    walkLeaves(root.element, 0, (leaf) => {
      if (isScalar(leaf)) scalars.add(leaf);
      return ++seen < MAX_SCALARS_PAIRED;
    });
  }
  return [...scalars].slice(0, MAX_SCALARS_PAIRED);
}

/**
 * Yields the boundary and dictionary values of each scalar in round-robin order, and then pairs of such values. The
 * most promising come first.
 */
function* specialValues(space: InputSpace, generator: InputGenerator): Iterator<Map<Scalar, bigint>, undefined> {
  const scalars = topLevelScalars(space);
  const valuesOf = (shape: Scalar): bigint[] => {
    const { boundaries, mentioned } = generator.dictionary.valuesFor(shape);
    return [
      ...boundaries.slice(0, 15),
      ...mentioned,
      ...boundaries.slice(15),
      ...generator.dictionary.extremeMultiples(shape),
    ];
  };
  const isUsable = (shape: Scalar, value: bigint | undefined): value is bigint =>
    value !== undefined && !generator.scalars.isTooLarge(shape, value);
  const lists = scalars.map(valuesOf);
  const longest = Math.max(0, ...lists.map((list) => list.length));
  for (let rank = 0; rank < longest; rank++) {
    for (const [index, shape] of scalars.entries()) {
      const value = lists[index]?.[rank];
      if (isUsable(shape, value)) yield new Map([[shape, value]]);
    }
  }
  const pairs = scalars.flatMap((_, first) =>
    [...scalars.keys()].filter((second) => second !== first).map((second) => [first, second] as const),
  );
  for (let rank = 0; rank < longest; rank++) {
    for (let lower = 0; lower <= rank; lower++) {
      for (const [first, second] of pairs) {
        const firstShape = scalars[first] as Scalar;
        const secondShape = scalars[second] as Scalar;
        const firstValue = lists[first]?.[rank];
        const secondValue = lists[second]?.[lower];
        if (isUsable(firstShape, firstValue) && isUsable(secondShape, secondValue))
          yield new Map([
            [firstShape, firstValue],
            [secondShape, secondValue],
          ]);
      }
    }
  }
  return undefined;
}

/** Tests inputs from `next` until it has no more, the effort is spent, or every candidate is refuted. */
export async function testMany(
  fuzzer: Fuzzer,
  candidates: readonly number[],
  next: () => TestInput | undefined,
  { effort, minInputs = 0 }: { effort: number; minInputs?: number },
): Promise<Findings> {
  const { machines } = fuzzer.context;
  const found = new FindingsCollector(candidates);
  const end = machines.effort + effort;
  for (let count = 0, size = 1; !found.areAllRefuted && (machines.effort < end || count < minInputs); count += size) {
    size = fuzzer.batchSize(size);
    const inputs = Array.from({ length: size }, next).filter((input) => input !== undefined);
    if (inputs.length === 0) break;
    const { findings } = await fuzzer.test(inputs, found.unrefuted);
    found.add(findings);
  }
  return found.findings;
}

/** Tests a whole program that takes no input, or only the one that the user gave. */
export async function trySingleInput(fuzzer: Fuzzer, candidates: readonly number[]): Promise<Findings> {
  const input = fuzzer.generator.generate('zero');
  const { findings } = await fuzzer.test(input ? [input] : [], candidates);
  return findings;
}

export function tryBoundaries(fuzzer: Fuzzer, candidates: readonly number[]): Promise<Findings> {
  const values = specialValues(fuzzer.context.space, fuzzer.generator);
  const next = (): TestInput | undefined => {
    const fixed = values.next().value;
    return fixed && (fuzzer.generator.generate('biased', { fixed }) ?? fuzzer.nextInput(0));
  };
  return testMany(fuzzer, candidates, next, { effort: EFFORT.boundaries });
}

/** Tests random and mutated inputs. It runs extra rounds while lines are uncovered or coverage still grows. */
export async function tryRandomInputs(fuzzer: Fuzzer, candidates: readonly number[]): Promise<Findings> {
  const found = new FindingsCollector(candidates);
  // Tiny inputs go first. On a simulator, a few long calls could otherwise use up the whole budget.
  const nextTiny = (): TestInput | undefined =>
    fuzzer.inputsCompared < ENOUGH_INPUTS ? fuzzer.generator.generate('tiny') : undefined;
  found.add(await testMany(fuzzer, found.unrefuted, nextTiny, { effort: EFFORT.tiny }));

  let known = fuzzer.coverageInputCount;
  const budget = { effort: EFFORT.random, minInputs: MIN_INPUTS };
  found.add(await testMany(fuzzer, found.unrefuted, () => fuzzer.nextInput(0.3), budget));

  for (let round = 0; round < MAX_EXTRA_ROUNDS; round++) {
    if (found.areAllRefuted || fuzzer.effortPerInput >= EFFORT.extraRound) break;
    const variants = [0, ...found.unrefuted];
    const uncovered = await Promise.all(variants.map((variant) => uncoveredLines(fuzzer.context, variant)));
    if (uncovered.flat().length === 0 && fuzzer.coverageInputCount === known) break;
    known = fuzzer.coverageInputCount;
    found.add(await testMany(fuzzer, found.unrefuted, () => fuzzer.nextInput(0.7), { effort: EFFORT.extraRound }));
  }
  return found.findings;
}

/** Tests stubs that act more freely. It comes after the other phases, so that a difference found here needs that. */
export async function tryFreerStubs(fuzzer: Fuzzer, candidates: readonly number[]): Promise<Findings> {
  const found = new FindingsCollector(candidates);
  if (stubsWithValues(fuzzer.context.space).length === 0) return found.findings;
  const next = (): TestInput | undefined => {
    const input = fuzzer.nextInput(0.5);
    return input && varyStubs(fuzzer, input);
  };
  for (let round = 0, known = -1; round < MAX_EXTRA_ROUNDS && fuzzer.coverageInputCount > known; round++) {
    known = fuzzer.coverageInputCount;
    found.add(await testMany(fuzzer, found.unrefuted, next, { effort: EFFORT.stubs }));
  }
  return found.findings;
}

/** Tests mutations of inputs that a candidate fixes, since a new check that is too strict shows right beside them. */
export function tryAroundFix(
  fuzzer: Fuzzer,
  candidates: readonly number[],
  fixed: readonly TestInput[],
): Promise<Findings> {
  const { context, generator } = fuzzer;
  const next = (): TestInput | undefined => {
    const original = generator.random.chance(0.5) ? fixed[0] : generator.random.pick(fixed);
    return original && mutate(context.space, generator, original);
  };
  return testMany(fuzzer, candidates, next, { effort: EFFORT.overlaps });
}

/** Tests overlapping pointers. This phase runs last, so that a difference found here really needs the overlap. */
export async function tryOverlaps(fuzzer: Fuzzer, candidates: readonly number[]): Promise<Findings> {
  const { space } = fuzzer.context;
  const { random } = fuzzer.generator;
  const aliasCandidates = aliasCandidatesOf(space);
  if (aliasCandidates.length === 0) return NO_FINDINGS;
  const next = (): TestInput | undefined => {
    for (let attempt = 0; attempt < 20; attempt++) {
      const separate = fuzzer.nextInput(0.2);
      const input = separate && withOverlap(space, random, separate, random.pick(aliasCandidates));
      if (input) return input;
    }
    return undefined;
  };
  return testMany(fuzzer, candidates, next, { effort: EFFORT.overlaps, minInputs: MIN_INPUTS });
}

/** Tries inputs during which another context changes shared memory at a synchronisation point. */
export async function tryInterference(fuzzer: Fuzzer, candidates: readonly number[]): Promise<Findings> {
  if (!fuzzer.context.oracle.notes.hasSeenPoint) return NO_FINDINGS;
  const next = (): TestInput | undefined => {
    const input = fuzzer.nextInput(0.2);
    return input && { ...input, interferenceSeed: fuzzer.generator.random.word() };
  };
  return testMany(fuzzer, candidates, next, { effort: EFFORT.overlaps, minInputs: MIN_INPUTS });
}
