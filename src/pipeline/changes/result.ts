import type { Behaviour } from '../../equivalence/spec/result.js';

/** A part of the change that is in the build, and on which no verdict can be given. */
export interface UncheckedChange {
  file: string;
  /** A clause that can follow "because". */
  reason: string;
}

/** Whether the program can get to a difference. It is absent where any caller could. */
export type Reachability =
  /** A function that calls it differs too. */
  | { kind: 'through-caller'; caller: string }
  /** The counterexample is a sequence of calls of the module's functions, from its initial state. */
  | { kind: 'from-initial-state' }
  /** Its callers were compared, and no difference was found in them, nor was one ruled out. */
  | { kind: 'callers-did-not-show'; callers: string[] }
  /** It needs values in these `static` variables that no sequence of calls was seen to leave there. */
  | { kind: 'state-not-reached'; variables: string[] };

export const isSame = ({ verdict }: Behaviour): boolean => verdict !== 'differs' && verdict !== 'unknown';

export function isInDoubt(reachability: Reachability | undefined): boolean {
  return reachability?.kind === 'callers-did-not-show' || reachability?.kind === 'state-not-reached';
}
