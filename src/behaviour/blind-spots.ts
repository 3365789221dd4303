import { isNamed, typesWithin } from '../binary/c-types.js';
import { mentions, type Plan } from '../harness/plan.js';
import { grouped, listed } from '../system/words.js';
import { roomyCount } from './inputs/generator.js';
import type { Search } from './search.js';

const ALLOCATOR = /^(malloc|calloc|realloc|strn?dup|_Zn[wa].*)$/;
const ATOMIC_TYPE = /^(atomic_|std::(__\w+::)?(atomic|mutex))/;
const ATOMIC_OPERATION = /^((__c11_|__)?atomic_\w+|__sync_\w+|memory_order\w*|(pthread_mutex|mtx)_\w+)$/;

const when = (condition: boolean, text: string): string[] => (condition ? [text] : []);

function usesAtomics({ variants, units, frame, globals }: Plan): boolean {
  const types = [...frame.parameters, ...globals].flatMap(({ type }) => [...typesWithin(type, true)]);
  // Debug information may drop the qualifier, so the text is asked too.
  const hasQualifier = units.some(({ text }) => text.userMentions('_Atomic'));
  return hasQualifier || types.some((type) => isNamed(type, ATOMIC_TYPE)) || mentions(variants, ATOMIC_OPERATION);
}

/** What code of this kind can get wrong and no run shows. */
export function unobserved({ space, judge }: Search): string[] {
  const { plan } = space;
  const allocates = [...plan.library].some((symbol) => ALLOCATOR.test(symbol));
  const hasPlainMemory =
    plan.globals.some(({ key }) => !space.volatileGlobals.has(key)) ||
    space.parameters.fields.some(({ shape }) => shape.kind === 'pointer');
  const events = [
    ...when(plan.stubs.length > 0, 'calls of stubs'),
    ...when(judge.hasSeenVolatile, 'volatile accesses'),
  ];
  return [
    ...when(allocates, 'allocation never fails, and leaks do not matter'),
    ...when(
      !plan.isProgram && hasPlainMemory && events.length > 0,
      `the order of plain reads and writes against ${listed(events)} does not matter`,
    ),
    ...when(usesAtomics(plan), 'no other thread or interrupt runs during a call, so atomicity does not matter'),
    ...when(judge.hasIgnoredUnset, `what ${plan.variants[0]?.label} leaves unset does not matter`),
  ];
}

/** The limits of Cassay's own that kept inputs from being compared. */
export function limitsMet({ space, tally, judge, stepLimit, loopCounts }: Search): string[] {
  const reasons = tally.setAside().map(({ reason }) => reason);
  const outgrown = space.parameters.fields.filter(
    ({ shape }) =>
      shape.kind === 'pointer' &&
      shape.extent.kind === 'guarded' &&
      shape.extent.count > Math.max(1, roomyCount(space, shape.element) / 4) &&
      reasons.includes('undefined'),
  );
  const isTooLong = reasons.includes('too-long');
  const { unit } = judge.machines.engine.pace;
  const reached = isTooLong || outgrown.length > 0 ? loopCounts.largestCompared() : [];
  return [
    ...when(isTooLong, `calls that take over about ${grouped(stepLimit)} ${unit} do not matter`),
    ...when(
      outgrown.length > 0,
      `calls that need more of ${listed(
        outgrown.map(({ name }) => name),
        'or',
      )} do not matter (see --length)`,
    ),
    ...reached.map(({ name, value }) => `${name} is at most ${value}, the largest that could be compared`),
    ...when(judge.leading === 'measured', 'there is no undefined behaviour: with checks for it, the code ran too long'),
  ];
}
