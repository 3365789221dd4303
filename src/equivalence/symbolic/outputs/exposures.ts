import { BYTE } from '../../../execution/harness/stubs.js';
import { all, and, any, or } from '../../smt/terms/algebra.js';
import { eq, ne } from '../../smt/terms/comparisons.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, TRUE } from '../../smt/terms/term.js';
import type { InputSpace } from '../../spec/inputs/space.js';
import { contentsIn } from '../execution/state.js';
import type { Exposure, SymbolicRun } from '../execution/symbolic-run.js';
import type { MemoryObject } from '../execution/values.js';
import type { SymbolicInputs } from '../inputs/symbolic-inputs.js';
import { MemoryComparator, type VariantPair } from './memory-comparator.js';
import { memoriesDiffer } from './points.js';

function localsDiffer(space: InputSpace, [a, b]: VariantPair<Exposure>): Term {
  if (a.locals.length !== b.locals.length) return TRUE;
  const differences = a.locals.map((ours, index) => {
    const theirs = b.locals[index] as MemoryObject;
    const comparator = new MemoryComparator([contentsIn(a.memory, ours), contentsIn(b.memory, theirs)], () => []);
    const start = constant(0, ours.size.width);
    return or(ne(ours.size, theirs.size), comparator.elementsDiffer(space.shapes.cached(BYTE), start, ours.size));
  });
  return any(differences);
}

/** Whether code that is not followed finds other contents in memory. The traces tell whether the calls differ. */
export function exposuresDiffer(
  [ours, theirs]: VariantPair<SymbolicRun>,
  space: InputSpace,
  inputs: SymbolicInputs,
): Term {
  const mismatches = ours.exposures.flatMap((a) =>
    theirs.exposures.map((b) => {
      const both = all([eq(a.position, b.position), a.when, b.when]);
      if (both === FALSE) return FALSE;
      const areas = [...new Set([...a.shared, ...b.shared])].flatMap((object) => inputs.heap.areas.get(object) ?? []);
      return and(both, or(memoriesDiffer(areas, [a.memory, b.memory]), localsDiffer(space, [a, b])));
    }),
  );
  return any(mismatches);
}
