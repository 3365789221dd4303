import type { UnknownCause } from '../../equivalence/spec/causes.js';
import type { Behaviour, BehaviourFacts, BehaviourVerdict } from '../../equivalence/spec/result.js';
import { describeBehaviour } from '../../equivalence/spec/wording/behaviour.js';

const WEAKEST_FIRST: BehaviourVerdict[] = [
  'differs',
  'unknown',
  'tested',
  'bounded',
  'exhaustive',
  'proved',
  'identical',
];

export function isWeaker(a: BehaviourFacts, b: BehaviourFacts): boolean {
  return WEAKEST_FIRST.indexOf(a.verdict) < WEAKEST_FIRST.indexOf(b.verdict);
}

/** Turns "the same" into `unknown`, if there is a reason to. */
export function withDoubt(behaviour: BehaviourFacts, description: string | undefined): BehaviourFacts {
  const { verdict, inputs, assumed, fixes } = behaviour;
  if (description === undefined || verdict === 'differs' || verdict === 'unknown') return behaviour;
  return { verdict: 'unknown', cause: { kind: 'incomparable', description }, inputs, assumed, fixes, unreached: [] };
}

/** A cause that is only a clause is taken as something unsupported. */
export function unknownBecause(cause: UnknownCause | string): Behaviour {
  const known: UnknownCause = typeof cause === 'string' ? { kind: 'unsupported', description: cause } : cause;
  return describeBehaviour({ verdict: 'unknown', cause: known, assumed: [], unreached: [] });
}
