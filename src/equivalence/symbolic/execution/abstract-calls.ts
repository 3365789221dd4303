/*
 * Calls of unchanged functions as uninterpreted ones, as in regression verification (Godlin and Strichman). A function
 * of its arguments alone gives equal results for equal arguments. Any other call is an event, which exposes all memory
 * that the callee can reach. Either way the candidate must make only calls that the baseline makes too, so that it is
 * defined in the callee wherever the baseline is.
 */

import { all, any, not } from '../../smt/terms/algebra.js';
import { concatAll } from '../../smt/terms/bits.js';
import { eq } from '../../smt/terms/comparisons.js';
import { FALSE } from '../../smt/terms/term.js';
import { isAggregate } from '../ir/syntax.js';
import { expose, flatten, isFullyKnown, reachableObjects, targetsOf, withLocalsNumbered } from './exposure.js';
import type { ModuleConstants } from './module-constants.js';
import type { InstructionContext } from './operations.js';
import type { AbstractCallee, SymbolicRun, UnsupportedCondition } from './symbolic-run.js';
import { integerBitsOf, type SymbolicValue } from './values.js';

/** Returns undefined if this call cannot be abstracted, and must be followed. */
export function callAbstractly(
  { run, state, instruction: { type }, values }: InstructionContext,
  constants: ModuleConstants,
  { name, isFunctionOfArguments, variables }: AbstractCallee,
): SymbolicValue | undefined {
  if (isAggregate(type) || type.kind === 'vector') return undefined;
  const given = flatten(values);
  const width = type.kind === 'void' ? 0 : run.module.layout.widthOf(type);
  if (isFunctionOfArguments && width > 0 && targetsOf(given).length === 0) {
    const argument = concatAll([FALSE, ...given.map(integerBitsOf)]);
    run.abstracted.add(name);
    run.functionCalls.push({ when: state.path.condition, name, argument });
    return { bits: run.environment.uninterpreted(`callee ${name}`, argument, width) };
  }
  const globals = variables.map((each) => constants.object(each)).filter(({ kind }) => kind === 'shared');
  const objects = reachableObjects(run, [...targetsOf(given), ...globals, ...run.retained]);
  if (!isFullyKnown(objects)) return undefined;
  run.abstracted.add(name);
  const position = run.recordEvent(state, {
    kind: 'opaque',
    name: `callee ${name}`,
    arguments: withLocalsNumbered(given, objects),
  });
  expose(run, state, position, objects, true);
  // Unlike a stub, it is not assumed to forget the pointers that it has seen.
  for (const object of objects) run.retained.add(object);
  return { bits: width === 0 ? FALSE : run.environment.uninterpreted(`result of ${name}`, position, width) };
}

/** The calls that the candidate makes of a function of its arguments, with arguments that the baseline never gives it. */
export function unmatchedFunctionCalls(baseline: SymbolicRun, candidate: SymbolicRun): UnsupportedCondition[] {
  return candidate.functionCalls.map(({ when, name, argument }) => {
    const earlier = baseline.functionCalls.filter((each) => each.name === name);
    const isMatched = any(earlier.map((each) => all([each.when, eq(each.argument, argument)])));
    return { when: all([when, not(isMatched)]), description: `${name}() is called with other arguments` };
  });
}
