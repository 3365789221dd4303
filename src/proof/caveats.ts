import { mayShare } from '../behaviour/inputs/overlaps.js';
import { listed } from '../system/words.js';
import type { Area } from './inputs/area.js';
import type { Question } from './question.js';

/** What a proof takes for granted about pointers, beyond what the tests do. */
export function caveatsOf({ inputs, runs }: Question, noAlias: boolean): string[] {
  const { frameArea, sharings, pointees } = inputs;
  const areas = [...pointees.areas.values()].filter(({ parts }) => parts.isObserved);
  const isWritten = ({ object }: Area): boolean => runs.some(({ written }) => written.has(object));
  const arePaired = (a: Area, b: Area): boolean =>
    sharings.some(({ guest, host }) => (guest === a && host === b) || (guest === b && host === a));
  const couldMeet = (guest: Area, host: Area): boolean =>
    guest !== host && (isWritten(guest) || isWritten(host)) && mayShare(host.parts.element, guest.parts.element);
  const isExcused = ({ parts }: Area): boolean => noAlias && parts.owner === frameArea;
  const apart = areas.filter((guest) => {
    const hosts = areas.filter((host) => couldMeet(guest, host) && !arePaired(guest, host));
    return guest.parts.owner !== undefined && hosts.some((host) => !isExcused(guest) || !isExcused(host));
  });
  const names = [...new Set(apart.map(({ parts }) => parts.name))];
  if (names.length === 0) return [];
  const others = sharings.length > 0 ? 'no memory but that of parameters of its type' : 'no other memory';
  return [`what ${listed(names)} ${names.length === 1 ? 'points' : 'point'} at overlaps ${others}`];
}
