/*
 * Some changes matter and yet no call can show them, since they concern the linker, the hardware or what the optimiser
 * may drop. Each has a finder here that looks at the two variants as they stand, and leaves the verdict unknown.
 */

import type { IgnorableKind } from '../../../c/text/ignorable.js';
import type { CompiledVariant } from '../measured.js';
import { pointersCanEscape, type HarnessPlan } from '../plan.js';
import type { Variant } from '../unit.js';
import { changedConvention } from './abi.js';
import { lostAlignment, lostAlignmentTest } from './alignment.js';
import { earlyUseOfLentBuffer } from './lent-buffers.js';
import { droppedConstructor, hiddenHandler, movedObject, weakenedSymbol } from './linkage.js';
import { newUseOfFlash, splitSleep } from './machine-code.js';
import { weakenedExchange } from './weak-exchange.js';
import { lostWipe } from './wipes.js';

/** Says what the candidate has changed, as a clause. There is no plan if no harness could be made. */
type ChangeFinder = (baseline: Variant, candidate: Variant, plan?: HarnessPlan) => string | undefined;

const eitherWay =
  (find: ChangeFinder): ChangeFinder =>
  (baseline, candidate) =>
    find(baseline, candidate) ?? find(candidate, baseline);

/** Alignment matters only to hardware and to other code, so an address must get there. */
const lostVisibleAlignment: ChangeFinder = (baseline, candidate, plan) =>
  !plan || pointersCanEscape(plan) || plan.usesVolatile ? lostAlignment(baseline, candidate) : undefined;

/** Stubs never throw, so no test runs the destructors and handlers that an exception from one would. */
const lostCleanUp: ChangeFinder = (baseline, candidate, plan) => {
  const cleansUp = ({ reach }: Variant): boolean =>
    ['_Unwind_Resume', '__cxa_begin_catch'].some((symbol) => reach.externals.has(symbol));
  const [stub] = plan?.stubs ?? [];
  if (!stub || !baseline.unit.hasExceptions || !cleansUp(baseline) || cleansUp(candidate)) return undefined;
  return `only ${baseline.label} cleans up if a function such as ${stub.name} throws`;
};

type CompiledFinder = (baseline: CompiledVariant, candidate: CompiledVariant, plan?: HarnessPlan) => string | undefined;

const inSource =
  (find: ChangeFinder): CompiledFinder =>
  (baseline, candidate, plan) =>
    find(baseline.variant, candidate.variant, plan);

const FINDERS: [IgnorableKind, CompiledFinder][] = [
  ['sections', inSource(eitherWay(movedObject))],
  ['sections', inSource(eitherWay(droppedConstructor))],
  ['sections', newUseOfFlash],
  ['weak-symbols', inSource(eitherWay(weakenedSymbol))],
  ['weak-symbols', inSource(hiddenHandler)],
  ['calling-convention', inSource(changedConvention)],
  ['alignment', inSource(lostVisibleAlignment)],
  ['alignment', inSource(eitherWay(lostAlignmentTest))],
  ['volatile-locals', inSource(lostWipe)],
  ['exceptions', inSource(lostCleanUp)],
  ['other-contexts', inSource(weakenedExchange)],
  ['other-contexts', inSource(earlyUseOfLentBuffer)],
  ['other-contexts', splitSleep],
];

/** Says how a candidate differs from the baseline in such a way, if it does, as a clause that can follow "because". */
export function unobservableChangeOf(
  [baseline, candidate]: readonly [CompiledVariant, CompiledVariant],
  plan: HarnessPlan | undefined,
  ignored: readonly IgnorableKind[],
): string | undefined {
  for (const [kind, find] of FINDERS) {
    const change = ignored.includes(kind) ? undefined : find(baseline, candidate, plan);
    if (change) return `${change}, which no call can show (if it does not matter, pass --ignore ${kind})`;
  }
  return undefined;
}
