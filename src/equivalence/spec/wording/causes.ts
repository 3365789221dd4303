import { formatList, pluralize } from '../../../support/text.js';
import { needsMoreTime, type ProofObstacle, type UnconfirmedCounterexample, type UnknownCause } from '../causes.js';
import { describeDiscard, describeFault, describeUndefinedBaseline } from './terminations.js';

/** A clause that can follow "unknown, because". */
export function describeUnknown(cause: UnknownCause): string {
  switch (cause.kind) {
    case 'unsupported':
    case 'incomparable':
      return cause.description;
    case 'inputs-too-large':
      return 'no input could be made: its buffers come out too large; narrow their lengths with --input';
    case 'assumptions-unmet':
      return cause.isProved
        ? `no input meets the assumptions and leaves ${cause.baseline} defined`
        : 'no input that was tried meets the assumptions; narrow the ranges with --input';
    case 'baseline-never-finished':
      return `${cause.baseline} did not finish on any input that was tried: it ${describeDiscard(cause.example)}`;
    case 'baseline-always-undefined':
      return `${cause.baseline} was undefined on every input that was tried: ${describeUndefinedBaseline(cause.example)}`;
    case 'change-not-run': {
      const places = cause.lines.flatMap(({ file, lines }) => lines.map((line) => `${file}:${line}`));
      const more = places.length > 1 ? ` and ${pluralize(places.length - 1, 'more line')}` : '';
      return `no input reached ${places[0]}${more}, where they differ`;
    }
    case 'condition-one-sided': {
      const place = `${cause.lines[0]?.file}:${cause.lines[0]?.lines[0]}`;
      return `only one version has the condition at ${place}, and it came out the same way on every input`;
    }
    case 'unconfirmed-difference':
      return describeProblem(cause.finding);
    case 'nondeterministic':
      return 'the two differed once and not when replayed, so the code is not deterministic';
    case 'out-of-time':
      return 'the time ran out before it was checked; --time gives it more';
  }
}

function describeUnconfirmed({ candidate, fault, hiddenState, wasReplayed }: UnconfirmedCounterexample): string {
  const finding = fault ? `undefined behaviour in ${candidate} (${describeFault(fault)})` : 'a difference';
  if (hiddenState.length > 0)
    return `the solver finds ${finding}, with values in ${formatList(hiddenState)} that calls may never leave there`;
  return `the solver finds ${finding} ${wasReplayed ? 'that did not show when it was replayed' : 'on an input too large to run'}`;
}

function describeProblem(obstacle: ProofObstacle): string {
  switch (obstacle.kind) {
    case 'unsupported':
    case 'too-large':
      return obstacle.description;
    case 'solver-timeout':
      return `the solver ran out of time${obstacle.onOverlap ? ' on pointers that overlap (see --no-alias)' : ''}`;
    case 'vacuity-check-timeout':
      return 'the solver ran out of time';
    case 'loops-exceed-bound':
      return `loops always take over ${obstacle.bound} turns`;
    case 'vacuous':
      return `as clang reads it, ${obstacle.baseline} is undefined on every input`;
    case 'prover-error':
      return `the prover failed, which is a fault in Cassay (${obstacle.message})`;
    case 'unconfirmed':
      return describeUnconfirmed(obstacle) + (obstacle.arguments ? `, with the arguments (${obstacle.arguments})` : '');
  }
}

/** A clause that can follow "Not proved:", with a hint if more time could help. */
export function describeObstacle(obstacle: ProofObstacle): string {
  const problem = describeProblem(obstacle);
  if (obstacle.secondsToRunAll !== undefined)
    return `${problem}; --prove ${obstacle.secondsToRunAll} would leave the time to run every input`;
  return needsMoreTime(obstacle) ? `${problem}; --prove gives it more time` : problem;
}
