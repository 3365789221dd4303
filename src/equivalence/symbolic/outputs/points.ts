import { all, and, any, not } from '../../smt/terms/algebra.js';
import { eq } from '../../smt/terms/comparisons.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE } from '../../smt/terms/term.js';
import { contentsIn, type SymbolicMemory } from '../execution/state.js';
import { SymbolicRun, type UnsupportedCondition } from '../execution/symbolic-run.js';
import { InputArea } from '../inputs/input-area.js';
import { SymbolicInputs } from '../inputs/symbolic-inputs.js';
import { MemoryComparator, type VariantPair } from './memory-comparator.js';

export function memoriesDiffer(areas: readonly InputArea[], memories: VariantPair<SymbolicMemory>): Term {
  const differences = areas.map(({ object, options: { element, count } }) => {
    if (memories[0].get(object) === memories[1].get(object)) return FALSE;
    const contents = [contentsIn(memories[0], object), contentsIn(memories[1], object)] as const;
    const [first, second] = contents.map((each) => each.written());
    const comparator = new MemoryComparator(contents, () => [], first && second && new Set([...first, ...second]));
    return comparator.elementsDiffer(element, constant(0, count.width), count);
  });
  return any(differences);
}

/**
 * Whether shared memory differs at a synchronisation point, or the candidate lets the compiler move accesses across one.
 * The traces tell whether the points themselves differ.
 */
export function pointsDiffer(
  [ours, theirs]: VariantPair<SymbolicRun>,
  inputs: SymbolicInputs,
  needsBarriers: boolean,
): Term {
  const areas = [...inputs.heap.areas.values()].filter((area) => area.options.isObserved);
  const mismatches = ours.points.flatMap((a) =>
    theirs.points.map((b) => {
      const both = all([eq(a.position, b.position), a.when, b.when]);
      if (needsBarriers && a.isCompilerBarrier && !b.isCompilerBarrier) return both;
      return both === FALSE ? FALSE : and(both, memoriesDiffer(areas, [a.memory, b.memory]));
    }),
  );
  return any(mismatches);
}

/**
 * Other contexts change no pointers in a proof. So it must give up where one variant loads a shared pointer between two
 * points, and the other does not.
 */
export function movedPointerLoads(runs: VariantPair<SymbolicRun>): UnsupportedCondition[] {
  if (runs.every(({ points }) => points.length === 0)) return [];
  const isComplete = not(any(runs.flatMap((run) => [run.hasUb, run.hitUnwindingBound])));
  const unmatched = (run: SymbolicRun, other: SymbolicRun): UnsupportedCondition[] =>
    run.pointerLoads.map(({ when, object, offset, pointsBefore }) => {
      const theirs = other.pointerLoads.filter((each) => each.object === object);
      const matches = theirs.map((each) =>
        all([each.when, eq(each.offset, offset), eq(each.pointsBefore, pointsBefore)]),
      );
      const description = `a pointer in ${object.name} is read on different sides of a lock or barrier, which is not modelled`;
      return { when: all([when, isComplete, not(any(matches))]), description };
    });
  return [...unmatched(runs[0], runs[1]), ...unmatched(runs[1], runs[0])].filter(({ when }) => when !== FALSE);
}
