import { declaresRestrict, mayShare } from '../behaviour/inputs/overlaps.js';
import type { Space } from '../behaviour/inputs/space.js';
import { bare, typesWithin, type CType } from '../binary/c-types.js';
import type { Variant } from '../harness/unit.js';
import { listed, unique } from '../system/words.js';
import type { Area } from './inputs/area.js';
import type { Question } from './question.js';

const when = (condition: boolean, text: string): string[] => (condition ? [text] : []);
const namesOf = (areas: readonly Area[]): string[] => unique(areas.map(({ parts }) => parts.name));

/** The pointers that could lead into other memory that matters, and are taken not to. */
function pointersApart({ inputs, runs }: Question, space: Space): string[] {
  const { frameArea, sharings, pointees } = inputs;
  const areas = [...pointees.areas.values()].filter(({ parts }) => parts.isObserved);
  const isWritten = ({ object }: Area): boolean => runs.some(({ written }) => written.has(object));
  const arePaired = (a: Area, b: Area): boolean =>
    sharings.some(({ guest, host }) => (guest === a && host === b) || (guest === b && host === a));
  const indexOf = ({ parts }: Area): number =>
    parts.owner === frameArea ? space.parameters.fields.findIndex(({ name }) => name === parts.name) : -1;
  // The tests have said so already.
  const areToldApart = (pair: Area[]): boolean =>
    pair.some((area) => declaresRestrict(space.plan.variants[0] as Variant, indexOf(area))) ||
    (space.noAlias && pair.every((area) => indexOf(area) >= 0));
  const couldMeet = (guest: Area, host: Area): boolean =>
    guest !== host && [guest, host].some(isWritten) && mayShare(host.parts.element, guest.parts.element);
  const isApart = (guest: Area): boolean =>
    areas.some((host) => couldMeet(guest, host) && !arePaired(guest, host) && !areToldApart([guest, host]));
  return namesOf(areas.filter((area) => area.parts.owner && isApart(area)));
}

function stubCaveats({ runs }: Question, { plan }: Space): string[] {
  const stubs = unique(
    runs.flatMap(({ events }) => events.flatMap((event) => (event.kind === 'call' ? event.stub : []))),
  );
  const returning = (kind: CType['kind']): string[] =>
    stubs
      .filter(({ type }) => [...typesWithin(type.returns, false)].some((each) => bare(each).kind === kind))
      .map(({ name }) => `${name}()`);
  const counting = stubs.filter(({ targets }) => targets.some((target) => target?.length !== undefined));
  return [
    ...when(
      stubs.some(({ targets }) => targets.some(Boolean)),
      'stubs keep no pointers for later',
    ),
    ...counting.map(({ name }) => `${name}() uses no more of a buffer than the length beside it`),
    ...returning('pointer').map((name) => `a pointer from ${name} leads to the start of new memory`),
    ...returning('enum').map((name) => `${name} returns only the values of its enum`),
    ...when(stubs.length > 0 && plan.units.some(({ hasExceptions }) => hasExceptions), 'stubs do not throw'),
  ];
}

/** What a proof takes for granted, beyond what the tests say that they do. */
export function caveatsOf(question: Question, space: Space): string[] {
  const { inputs, runs } = question;
  const apart = pointersApart(question, space);
  const others = inputs.sharings.length > 0 ? 'no memory but that of parameters of its type' : 'no other memory';
  const tested = [...runs[0].testedForNull].flatMap((object) => inputs.pointees.areas.get(object) ?? []);
  const notNull = namesOf(tested.filter(({ parts }) => parts.isNeverNull));
  return [
    ...when(apart.length > 0, `what ${listed(apart)} ${apart.length === 1 ? 'points' : 'point'} at overlaps ${others}`),
    ...notNull.map((name) => `${name} is not null`),
    ...stubCaveats(question, space),
  ];
}
