import type { Tolerance } from '../../../c/text/input-options.js';
import { hasFloatOutputs } from '../../concrete/outcomes/outcome-comparison.js';
import { and, any } from '../../smt/terms/algebra.js';
import { eqConstant, ne } from '../../smt/terms/comparisons.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE } from '../../smt/terms/term.js';
import { hasPlainMemory } from '../../spec/inputs/interference.js';
import type { Scalar } from '../../spec/inputs/shape.js';
import type { InputSpace } from '../../spec/inputs/space.js';
import { contentsIn, type ExecutionState } from '../execution/state.js';
import type { SymbolicRun } from '../execution/symbolic-run.js';
import { talliesDiffer, wipesDiffer } from '../execution/tallies.js';
import type { InputArea } from '../inputs/input-area.js';
import type { SymbolicInputs } from '../inputs/symbolic-inputs.js';
import { exposuresDiffer } from './exposures.js';
import { MemoryComparator, type VariantPair } from './memory-comparator.js';
import { pointsDiffer } from './points.js';
import { tracesDiffer } from './traces.js';

/** The conditions under which two runs differ observably, provided that both return or exit without UB. */
export function outputDifferences(
  runs: VariantPair<SymbolicRun>,
  { space, tolerances }: { space: InputSpace; tolerances: readonly Tolerance[] },
  inputs: SymbolicInputs,
): Term[] {
  const [ours, theirs] = runs.map(({ finalState }) => finalState) as [
    ExecutionState | undefined,
    ExecutionState | undefined,
  ];
  if (!ours || !theirs) return [];
  const { width, areas } = inputs.heap;
  const toleratesIntegers = tolerances.length > 0 && !hasFloatOutputs(space);

  const comparatorFor = (area: InputArea): MemoryComparator => {
    const contents = [contentsIn(ours.memory, area.object), contentsIn(theirs.memory, area.object)] as const;
    const [first, second] = contents.map((each) => each.written());
    // Hidden state gets no tolerance, because an error in it could grow from call to call.
    const tolerancesFor = ({ kind }: Scalar): readonly Tolerance[] =>
      (kind === 'float' || toleratesIntegers) && !inputs.hiddenState.includes(area) ? tolerances : [];
    return new MemoryComparator(contents, tolerancesFor, first && second && new Set([...first, ...second]));
  };

  const { result } = space.plan.frame;
  const resultDiffers =
    result && space.result
      ? comparatorFor(inputs.frameArea).differs(space.result, constant(result.offset, width))
      : FALSE;
  const changed = [...areas.values()].filter(
    (area) => area.options.isObserved && (ours.memory.has(area.object) || theirs.memory.has(area.object)),
  );
  return [
    and(eqConstant(ours.counter('exits'), 0), resultDiffers),
    ...changed.map((area) =>
      comparatorFor(area).elementsDiffer(area.options.element, constant(0, width), area.options.count),
    ),
    any(['exits', 'events'].map((name) => ne(ours.counter(name), theirs.counter(name)))),
    talliesDiffer(space.plan, ours.tallies, theirs.tallies),
    wipesDiffer(space.plan, runs),
    tracesDiffer(space, [runs[0].events, runs[1].events]),
    exposuresDiffer(runs, space, inputs),
    pointsDiffer(runs, inputs, hasPlainMemory(space)),
  ];
}
