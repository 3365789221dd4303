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

/** The verdict is `unknown` for want of evidence, and not because of something that was seen. */
export function lacksOnlyEvidence({ cause }: BehaviourFacts): boolean {
  return cause !== undefined && !['incomparable', 'unconfirmed-difference', 'nondeterministic'].includes(cause.kind);
}

/** Turns "the same" into `unknown`, if there is a reason to. */
export function withDoubt(behaviour: BehaviourFacts, description: string | undefined): BehaviourFacts {
  const { verdict, inputs, assumed, fixes } = behaviour;
  if (description === undefined || verdict === 'differs') return behaviour;
  // A mere lack of evidence may be made up for elsewhere, so it must not hide this reason.
  if (behaviour.cause && !lacksOnlyEvidence(behaviour)) return behaviour;
  return { verdict: 'unknown', cause: { kind: 'incomparable', description }, inputs, assumed, fixes, unreached: [] };
}

/** A cause that is only a clause is taken as something unsupported. */
export function unknownBecause(cause: UnknownCause | string): Behaviour {
  const known: UnknownCause = typeof cause === 'string' ? { kind: 'unsupported', description: cause } : cause;
  return describeBehaviour({ verdict: 'unknown', cause: known, assumed: [], unreached: [] });
}
