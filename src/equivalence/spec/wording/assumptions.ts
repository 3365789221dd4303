import { IGNORABLE } from '../../../c/text/ignorable.js';
import { formatList, formatNumber, pluralize } from '../../../support/text.js';
import type { Assumption } from '../assumption.js';

const LENGTH_ORIGINS = { option: '', declaration: ', as declared', neighbour: ' (inferred)' };
const EVENTS = { 'stub-calls': 'calls of stubs', 'volatile-accesses': 'volatile accesses' };

const orNull = ({ mayBeNull }: { mayBeNull: boolean }): string => (mayBeNull ? ', or is null' : '');

/** A clause that can follow "Assumed:". */
export function describeAssumption(assumption: Assumption): string {
  switch (assumption.kind) {
    case 'counted-buffer': {
      const { name, length, origin, mayBeString } = assumption;
      const orString = mayBeString ? ', or is a string' : '';
      return `${name} points at ${length} elements${LENGTH_ORIGINS[origin]}${orString}${orNull(assumption)}`;
    }
    case 'fixed-buffer': {
      const { name, length, measuredOn } = assumption;
      const why = measuredOn === undefined ? '' : `, the most that ${measuredOn} was seen to use`;
      return `${name} points at ${pluralize(length, 'element')}${why}${orNull(assumption)}`;
    }
    case 'string':
      return `${assumption.name} is a string${assumption.hasRoom ? ' with room after it' : ''}${orNull(assumption)}`;
    case 'range-end':
      return `${assumption.name} is the end of the range that ${assumption.start} starts`;
    case 'back-pointer':
      return `${assumption.name} points back at the node before`;
    case 'acyclic':
      return `${assumption.name} leads to no cycle and no shared node`;
    case 'memory-before': {
      const { name, bytes, measuredOn } = assumption;
      return `${name} has ${pluralize(bytes, 'byte')} before it, enough for what ${measuredOn} was seen to use`;
    }
    case 'nothing-before': {
      const { name, bytes } = assumption;
      return `calls that use memory ${bytes > 0 ? `over ${pluralize(bytes, 'byte')} ` : ''}before ${name} do not matter`;
    }
    case 'argument-limit':
      return `argc is at most ${assumption.argc}`;
    case 'unbuffered-output':
      return 'output is not buffered, so none is lost at _Exit or abort';
    case 'not-null':
      return `${assumption.name} is not null`;
    case 'no-overlap':
      return `pointers do not overlap${assumption.because === 'types' ? ', as their types or ranges differ' : ''}`;
    case 'restrict':
      return `nothing overlaps ${formatList(assumption.names, 'or')} (restrict)`;
    case 'separate-memory': {
      const { names, mayShareWithParameters } = assumption;
      const others = mayShareWithParameters ? 'no memory but that of parameters of its type' : 'no other memory';
      return `what ${formatList(names)} ${names.length === 1 ? 'points' : 'point'} at overlaps ${others}`;
    }
    case 'not-negative':
      return `${assumption.name} is not negative`;
    case 'enum-values':
      return `${assumption.name} holds only the values of its enum`;
    case 'no-overrides':
      return `the virtual methods that are defined for ${formatList(assumption.classes)} are not overridden`;
    case 'members-by-name':
      return `the members of ${formatList(assumption.structs)} are known by their names, and their places do not matter`;
    case 'unshared-state':
      return `what is left in ${formatList(assumption.names)}, which only one version has, does not matter`;
    case 'renamed-static':
      return `${assumption.newName} is ${assumption.name} under a new name`;
    case 'common-values':
      return `${assumption.name} starts with a value that fits its type in both versions`;
    case 'baseline-arguments':
      return `callers pass for ${formatList(assumption.names)} what the baseline takes`;
    case 'unshared-result':
      return 'the result, which only one version has, does not matter';
    case 'more-members':
      return `the like for ${assumption.count} more members`;
    case 'input-range':
      return assumption.option.replace(/^--input ([^=]*)=/, '$1 in ');
    case 'condition':
      return assumption.expression;
    case 'ignored':
      return `differences in ${IGNORABLE[assumption.observation].what} do not matter (--ignore ${assumption.observation})`;
    case 'tolerance':
      return `results may be off by ${formatList(assumption.tolerances, 'or')}`;
    case 'given-program-input':
      return 'only the given arguments and standard input are used';
    case 'api': {
      const { functions, init, hasObject } = assumption;
      const start = `${hasObject ? ', on one zeroed object' : ''}${init ? `, after ${init}` : ''}`;
      return `the state is seen only through calls of ${formatList(functions)}, in any order${start}`;
    }
    case 'stubs-leave-globals': {
      const calls = assumption.stubs.map((name) => `${name}()`);
      return `${formatList(calls)} ${calls.length === 1 ? 'is a stub that leaves' : 'are stubs that leave'} globals alone`;
    }
    case 'stubs-keep-no-pointers':
      return 'stubs keep no pointers for later';
    case 'stubs-do-not-throw':
      return 'stubs do not throw';
    case 'stub-keeps-to-length':
      return `${assumption.stub}() uses no more of a buffer than the length beside it`;
    case 'stub-returns-new-memory':
      return `a pointer from ${assumption.stub}() leads to the start of new memory`;
    case 'stub-returns-enum-values':
      return `${assumption.stub}() returns only the values of its enum`;
    case 'private-state': {
      const { names } = assumption;
      return `${formatList(names)} ${names.length === 1 ? 'is' : 'are'} private, and seen only through later calls`;
    }
    case 'inline-assembly':
      return 'inline assembly does nothing that matters beyond memory and results';
    case 'hardware-effects':
      return `writing ${formatList(assumption.registers)} does not change how the code after it runs`;
    case 'allocation':
      return `allocation never fails${assumption.seesLeaks ? '' : ', and leaks do not matter'}`;
    case 'access-order': {
      const events = assumption.against.map((kind) => EVENTS[kind]);
      const which = assumption.exceptPoints ? 'other ' : '';
      return `the order of plain reads and writes against ${which}${formatList(events)} does not matter`;
    }
    case 'other-contexts':
      return 'interrupts and threads act only at locks, barriers and atomic steps';
    case 'atomicity':
      return 'the only atomic steps are the loads and stores that are written as calls';
    case 'unset-values':
      return `what ${assumption.baseline} leaves unset does not matter`;
    case 'step-limit':
      return `calls that take over about ${formatNumber(assumption.steps)} ${assumption.unit} do not matter`;
    case 'first-turns':
      return `an endless loop does nothing new after the ${formatNumber(assumption.turns)} turns that were tested`;
    case 'buffer-limit':
      return `calls that need more of ${formatList(assumption.names, 'or')} do not matter (see --length)`;
    case 'largest-compared':
      return `${assumption.name} is at most ${assumption.value}, the largest that could be compared`;
    case 'unchecked-undefined-behaviour':
      return 'there is no undefined behaviour: with checks for it, the code ran too long';
  }
}
