import type { BehaviourFacts, BehaviourVerdict } from '../../equivalence/spec/result.js';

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
