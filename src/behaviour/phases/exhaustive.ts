import { hasQualifier } from '../../binary/c-types.js';
import { asArray, cellsOf, copyInput, walk, writeScalar, type Cell, type Input, type Leaf } from '../inputs/cells.js';
import { fromRank } from '../inputs/floats.js';
import { pairingsOf } from '../inputs/overlaps.js';
import { fullRange, isScalar, type Range, type Scalar } from '../inputs/shapes.js';
import type { Judgement } from '../hearing.js';
import type { Search } from '../search.js';

export const MOST_EXHAUSTIVE_INPUTS = 2 ** 17;
/** About ten seconds. */
const EXHAUSTIVE_EFFORT = 2.5e9;
const STEP_LIMIT = 4e6;
/** An odd prime larger than any count, so that its multiples visit every input once, in a scattered order. */
const STRIDE = 1_000_003;

interface Dimension {
  cell: number;
  offset: number;
  shape: Scalar;
  values: bigint[];
}

function valuesOf(shape: Scalar): bigint[] | undefined {
  const ranges: Range[] = shape.ranges ?? [fullRange(shape.width, false)];
  const values = new Set<bigint>();
  for (const { low, high } of ranges) {
    if (high - low >= MOST_EXHAUSTIVE_INPUTS) return undefined;
    for (let value = low; value <= high; value++)
      values.add(shape.kind === 'float' && shape.ranges ? fromRank(shape.format, value) : value);
  }
  return [...values];
}

function hasFixedExtent(leaf: Leaf): boolean {
  if (leaf.kind !== 'pointer' || leaf.mayBeNull) return false;
  const { extent } = leaf;
  return (
    extent.kind === 'one' ||
    extent.kind === 'guarded' ||
    (extent.kind === 'counted' && extent.expression.kind === 'number')
  );
}

/** The scalars that make up an input, if there are few enough values of them all and nothing else varies. */
function dimensionsOf({ space }: Search, template: Input): Dimension[] | undefined {
  if (space.roots.some((root) => root.kind === 'pool' || root.kind === 'standard input')) return undefined;
  // These matter only when read, and any volatile read ends the claim.
  const isOnlyRead = (cell: Cell): boolean => {
    const root = space.roots[template.roots.indexOf(cell)];
    return root?.kind === 'readings' || (root?.kind === 'global' && hasQualifier(root.global.type, 'volatile'));
  };
  const dimensions: Dimension[] = [];
  let count = 1;
  const isFinite = cellsOf(template).every((cell, index) => {
    const add = (shape: Leaf, offset: number): boolean => {
      if (!isScalar(shape)) return hasFixedExtent(shape);
      const values = valuesOf(shape);
      if (values) dimensions.push({ cell: index, offset, shape, values });
      count *= values?.length ?? Infinity;
      return count <= MOST_EXHAUSTIVE_INPUTS;
    };
    return isOnlyRead(cell) || walk(asArray(cell), 0, add);
  });
  return isFinite ? dimensions : undefined;
}

function inputAt(template: Input, dimensions: Dimension[], position: number): Input {
  // The seed varies what is no input but may matter, such as whether interrupts are on.
  const input = { ...copyInput(template), seed: template.seed && (position * STRIDE + position) % 2 ** 31 };
  const cells = cellsOf(input);
  let rest = position;
  for (const { cell, offset, shape, values } of dimensions) {
    writeScalar((cells[cell] as Cell).bytes, offset, shape, values[rest % values.length] as bigint);
    rest = Math.floor(rest / values.length);
  }
  return input;
}

/** Runs every input, where there are few. Tells whether that leaves nothing about one call open. */
export async function runEveryInput(search: Search, onBatch: (judgements: Judgement[]) => void): Promise<boolean> {
  const { space, judge } = search;
  const template = search.generator.generate('zero', { isPlain: true });
  const dimensions = template && dimensionsOf(search, template);
  if (!template || !dimensions) return false;
  const total = dimensions.reduce((product, { values }) => product * values.length, 1);
  const hasPointers = cellsOf(template).some((cell) => cell.links.size > 0);
  const leavesOpen = ({ setAside, baseline }: Judgement): boolean => {
    // A fault may only mean that a buffer was guessed too small.
    if (setAside) return setAside.reason === 'too-long' || (setAside.reason === 'undefined' && hasPointers);
    return judge.leading === 'traced' && baseline.observe().events.some((event) => event.kind === 'read');
  };

  const start = search.effort;
  const steps = Math.max(STEP_LIMIT / judge.machines.engine.pace.effort, search.stepLimit);
  for (let done = 0, size = 1; done < total; done += size) {
    if (search.open.length === 0) return false;
    size = Math.min(search.batchSize(size), total - done);
    const inputs = Array.from({ length: size }, (_, index) =>
      inputAt(template, dimensions, ((done + index) * STRIDE) % total),
    );
    const judgements = await search.test(inputs, { steps });
    if (judgements.some(leavesOpen)) return false;
    onBatch(judgements);
    const projected = ((search.effort - start) * total) / (done + size);
    if (done + size < total && done >= 16 && projected > EXHAUSTIVE_EFFORT) return false;
  }
  return pairingsOf(space).length === 0 && !space.plan.isProgram;
}
