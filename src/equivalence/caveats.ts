import { observesLeaks } from '../execution/harness/plan.js';
import { canTraceAtomics } from '../execution/harness/synchronisation/plan.js';
import type { Variant } from '../execution/harness/unit.js';
import type { TestContext } from './concrete/context.js';
import { maxGuardedCount } from './concrete/generation/generator.js';
import { discardedInputs, type InputCounts } from './concrete/input-counts.js';
import type { OracleNotes } from './concrete/oracle.js';
import type { Assumption } from './spec/assumption.js';
import { hasPlainMemory } from './spec/inputs/interference.js';
import type { InputSpace } from './spec/inputs/space.js';

const ALLOCATOR = /^(malloc|calloc|realloc|strn?dup|_Zn[wa].*)$/;

/** Whether the baseline has passed a point at which another context could change memory that the code uses. */
export function meetsOtherContexts(space: InputSpace, notes: OracleNotes): boolean {
  return notes.hasSeenPoint && hasPlainMemory(space);
}

function hasUntracedAtomics({ plan }: InputSpace): boolean {
  return plan.synchronisation?.usesAtomics === true && !plan.units.every((unit) => canTraceAtomics(plan, unit));
}

/** Assumptions about what this kind of code can get wrong without any test being able to observe it. */
export function unobservableCaveats(space: InputSpace, notes: OracleNotes): Assumption[] {
  const { plan } = space;
  const allocates = [...plan.library].some((symbol) => ALLOCATOR.test(symbol));
  const against: ('stub-calls' | 'volatile-accesses')[] = [];
  if (plan.stubs.some((stub) => !plan.synchronisation?.stubs.has(stub))) against.push('stub-calls');
  if (notes.hasSeenVolatile) against.push('volatile-accesses');

  const assumed: Assumption[] = [];
  const registers = [...notes.steeringRegisters];
  if (registers.length > 0) assumed.push({ kind: 'hardware-effects', includesInterruptMask: false, registers });
  const stubsWithLength = plan.stubs.filter(({ pointees }) => pointees.some((target) => target?.length !== undefined));
  for (const { name } of stubsWithLength) assumed.push({ kind: 'stub-keeps-to-length', stub: name });
  if (allocates) assumed.push({ kind: 'allocation', seesLeaks: observesLeaks(plan) });
  if (!plan.isProgram && hasPlainMemory(space) && against.length > 0)
    assumed.push({ kind: 'access-order', against, ...(notes.hasSeenPoint && { exceptPoints: true }) });
  if (meetsOtherContexts(space, notes)) assumed.push({ kind: 'other-contexts' });
  if (notes.hasSeenEndlessLoop) assumed.push({ kind: 'first-turns', turns: plan.endlessTurns as number });
  if (hasUntracedAtomics(space)) assumed.push({ kind: 'atomicity' });
  if (notes.hasIgnoredUninitialised)
    assumed.push({ kind: 'unset-values', baseline: (plan.variants[0] as Variant).label });
  return assumed;
}

/** Assumptions that describe which of Cassay's own limits kept inputs from being compared. */
export function limitCaveats(
  { space, machines, oracle, stepLimit }: TestContext,
  counts: InputCounts,
  largestCompared: { name: string; value: bigint }[],
): Assumption[] {
  const reasons = discardedInputs(counts).map(({ reason }) => reason);
  const tooSmallBuffers = space.parameters.fields.filter(
    ({ shape }) =>
      shape.kind === 'pointer' &&
      shape.extent.kind === 'guarded' &&
      shape.extent.count > Math.max(1, maxGuardedCount(space, shape.element) / 4) &&
      reasons.includes('undefined'),
  );
  const isTooLong = reasons.includes('too-long');
  const { unit } = machines.engine.costModel;
  const reached = isTooLong || tooSmallBuffers.length > 0 ? largestCompared : [];

  const assumed: Assumption[] = [];
  if (isTooLong) assumed.push({ kind: 'step-limit', steps: stepLimit, unit });
  if (tooSmallBuffers.length > 0)
    assumed.push({ kind: 'buffer-limit', names: tooSmallBuffers.map(({ name }) => name) });
  for (const { name, value } of reached) assumed.push({ kind: 'largest-compared', name, value: String(value) });
  if (oracle.primary === 'measured') assumed.push({ kind: 'unchecked-undefined-behaviour' });
  return assumed;
}
