import { closest } from 'fastest-levenshtein';
import { CassayError } from '../../support/errors.js';

interface Wording {
  /** What is no longer compared, as the object of "ignoring". */
  what: string;
  /** A sentence for a counterexample: why such a difference matters. */
  why: string;
}

/** The kinds of observation that `--ignore` can switch off. */
export const IGNORABLE = {
  'calling-convention': {
    what: 'the calling convention',
    why: 'The caller relies on these registers, so it will go wrong after the call.',
  },
  'object-identity': {
    what: 'which of two equal objects an address points at',
    why: 'Code that gets an address can tell two objects apart by it, even if they hold the same.',
  },
  sections: {
    what: 'the sections that variables and functions are placed in',
    why: 'A section decides which memory an object is in, and whether start-up code sets it.',
  },
  alignment: {
    what: 'the alignment that variables ask for',
    why: 'DMA, caches and vector tables need their memory to be aligned.',
  },
  'weak-symbols': {
    what: 'that another file may override a weak symbol or leave it undefined',
    why: 'What a weak symbol stands for depends on the other files of the program.',
  },
  'other-contexts': {
    what: 'interrupts, threads and DMA',
    why: 'At a lock, a barrier or an atomic step, an interrupt handler, a thread or DMA may see and change shared memory.',
  },
  'volatile-locals': {
    what: 'volatile accesses to local variables',
    why: 'The compiler must keep a volatile access to a local, and may drop any other. Delay loops and the wiping of secrets rely on that.',
  },
  delays: {
    what: 'the length of delays',
    why: 'Hardware may depend on how long the code waits between two accesses.',
  },
  'interrupt-state': {
    what: 'calls that start with interrupts masked',
    why: 'This shows only if the caller has masked interrupts, as in an interrupt handler or a critical section.',
  },
  'single-bit-writes': {
    what: 'the use of sbi and cbi',
    why: 'In this register, writing a 1 clears a flag or toggles a pin, so writing back the bits that were read acts on them too.',
  },
  'unflushed-output': {
    what: 'whether output is flushed before the program ends',
    why: '_Exit, _exit and abort do not flush, so output that is still in the buffer of a pipe or a file is lost.',
  },
  leaks: {
    what: 'memory leaks',
    why: 'Nothing can free such a block later, so the heap will run out.',
  },
  exceptions: {
    what: 'what happens if a stub throws',
    why: 'Destructors and handlers run when an exception passes, and other code does not.',
  },
  'stub-writes': {
    what: 'changes that stubs make to what is not plainly an output',
    why: 'This needs a function with no body here to change what it is handed, as the comments above show.',
  },
  'bytes-after-nul': {
    what: 'what follows the first NUL in an array of characters',
    why: 'This array is not plain text, so its reader may well go on past a zero byte.',
  },
} as const satisfies Record<string, Wording>;

export type IgnorableKind = keyof typeof IGNORABLE;

export function parseIgnorable(text: string): IgnorableKind {
  const kinds = Object.keys(IGNORABLE);
  const kind = text.trim();
  if (kinds.includes(kind)) return kind as IgnorableKind;
  const hint = `Did you mean ${closest(kind, kinds)}? The kinds are: ${kinds.join(', ')}.`;
  throw new CassayError('usage', `--ignore ${text}: there is no such kind of observation. ${hint}`);
}
