import type { CallLimit, FaultKind, Termination } from '../../../execution/engines/termination.js';
import type { SourceLine } from '../../../object/dwarf/lines.js';
import { formatNumber } from '../../../support/text.js';
import type { DiscardCause } from '../causes.js';
import type { Fault } from '../result.js';

const FAULTS: Record<FaultKind, string> = {
  'add-overflow': 'signed overflow in an addition',
  'sub-overflow': 'signed overflow in a subtraction',
  'mul-overflow': 'signed overflow in a multiplication',
  'negation-overflow': 'signed overflow in a negation',
  'bad-division': 'a division by zero or one that overflows',
  'division-by-zero': 'a division by zero',
  'division-overflow': 'a division that overflows',
  'shift-out-of-range': 'a shift that is out of range',
  'float-cast-overflow': 'a float that does not fit its integer type',
  'index-out-of-bounds': 'an index out of bounds',
  'read-out-of-bounds': 'a read out of bounds',
  'write-out-of-bounds': 'a write out of bounds',
  'flash-read-out-of-bounds': 'a read out of bounds in flash',
  'plain-flash-access': 'a plain access to a table in flash, which needs pgm_read',
  'write-to-constant': 'a write to constant data',
  'pointer-overflow-or-null': 'pointer arithmetic that overflows or starts from null',
  'pointer-overflow': 'pointer arithmetic that overflows',
  'null-pointer': 'a use of a null pointer',
  'null-call': 'a call through a null pointer',
  'misaligned-pointer': 'a misaligned pointer',
  'alignment-assumption': 'a pointer that is less aligned than promised',
  'null-argument': 'null passed to a function that forbids it',
  'null-return': 'null returned from a function that forbids it',
  'use-after-free': 'a use of freed memory',
  'use-after-scope': 'a use of a local after its end',
  'double-free': 'a second free of the same memory',
  'interior-free': 'a free of a pointer into the middle of a block',
  'non-heap-free': 'a free of memory that is not on the heap',
  'invalid-free': 'a free of a pointer that malloc did not give',
  'overlapping-copy': 'a copy between blocks that overlap',
  'overlapping-memcpy': 'a memcpy between bytes that overlap',
  'uninitialised-read': 'a use of a variable that has no value',
  'invalid-bool-or-enum': 'a bool or enum that holds no valid value',
  'invalid-bool': 'a bool that holds no valid value',
  'bit-count-of-zero': 'zero passed to a builtin that counts bits',
  'vla-length': 'an array length that is not positive',
  unreachable: 'reaching code that is marked unreachable',
  'missing-return': 'a missing return',
  'false-assumption': 'a builtin assumption that does not hold',
  trap: 'a trap',
  'sanitizer-check': 'a failed check of the sanitizer',
  'uninitialised-use': 'it uses a variable that was never set',
  'changes-with-optimisation': 'its result changes with optimisation',
};

export const describeFault = (fault: FaultKind): string => FAULTS[fault];

/** Shorter names for a headline, and noun phrases where the description is a clause. */
const FAULT_NAMES: Partial<Record<FaultKind, string>> = {
  'add-overflow': 'an overflow',
  'sub-overflow': 'an overflow',
  'mul-overflow': 'an overflow',
  'negation-overflow': 'an overflow',
  'bad-division': 'an undefined division',
  'uninitialised-use': 'a use of a variable that was never set',
};

export function nameOfFault(fault: Fault): string {
  return fault.kind === 'crashed' ? 'a crash' : (FAULT_NAMES[fault.fault] ?? FAULTS[fault.fault]);
}

const atPlace = ({ place }: { place?: SourceLine }): string => (place ? ` at ${place.file}:${place.line}` : '');

function describeLimit(limit: CallLimit, steps: number): string {
  if (limit === 'stack') return 'overflows the stack';
  if (limit === 'events') return 'is still running when its record of events is full';
  if (limit === 'time') return 'is still running at its time limit';
  return `is still running after ${formatNumber(steps - (steps % 100))} ${limit}`;
}

/** The rest of a sentence that starts with the call. */
export function describeTermination(termination: Termination): string {
  switch (termination.kind) {
    case 'returned':
      return 'returns';
    case 'exited':
      return `exits ${termination.how}${termination.losesOutput ? ', before that output is flushed' : ''}`;
    case 'threw':
      return `throws ${termination.type.replace(/^(St)?\d+/, (_, isStandard) => (isStandard ? 'std::' : ''))}`;
    case 'stopped':
      return 'does not return';
    case 'rejected':
      return 'breaks an assumption';
    case 'undefined':
      return `has undefined behaviour: ${describeFault(termination.fault)}${atPlace(termination)}`;
    case 'crashed': {
      const description = termination.description.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());
      return `crashes (${description})${atPlace(termination)}`;
    }
    case 'asserted': {
      const { expression } = termination;
      return `fails ${expression ? `the assertion "${expression}"` : 'an assertion'}${atPlace(termination)}`;
    }
    case 'unfinished':
      return (
        describeLimit(termination.limit, termination.steps) + (termination.place ? `,${atPlace(termination)}` : '')
      );
    case 'too-big':
      return 'uses more memory or output than Cassay allows';
  }
}

/** The rest of a sentence that starts with the baseline's call. */
export function describeDiscard(cause: DiscardCause): string {
  return cause.kind === 'slow-candidate'
    ? `finishes, but ${cause.candidate} takes too long`
    : describeTermination(cause);
}

/** Describes the baseline's fault, for a sentence that has already said that it is undefined. */
export function describeUndefinedBaseline(cause: DiscardCause): string {
  return cause.kind === 'undefined' ? describeFault(cause.fault) + atPlace(cause) : `it ${describeDiscard(cause)}`;
}
