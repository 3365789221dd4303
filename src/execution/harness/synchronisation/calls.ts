import { formatDeclaration } from '../../../c/type-names.js';
import { wordsIn } from '../../../support/text.js';
import type { Stub } from '../stubs.js';

const anyOf = (...words: string[]): RegExp => new RegExp(` (${words.join('|')}) `);

/** Words that say by themselves that a function locks, waits or hands memory over. */
const SYNCHRONISING_WORD = anyOf(
  '(spin|rw|rd|wr|try|timed)?(un)?lock|mutex|mtx|futex|sem|sema|semaphore|critical|crit|atomic|exclusive|acquire',
  'irqs?|irq(save|restore)|interrupts?|intr|basepri|primask|cli|sei|preempt|barrier|fence|dmb|dsb|[rw]?mb',
  'dma\\d*|dmac|d?cache (clean|flush|invalidate)|(clean|flush|invalidate) d? ?cache',
  'publish|submit|enqueue|notify|doorbell|wake|wakeup|yield|hand ?(over|off)',
  // An RTOS runs other tasks meanwhile.
  '(os|k|task|p?thread|thd) m?(delay|sleep)',
);
/** Words that say so only together, such as `task` and `resume`. */
const CONTEXT_WORD = anyOf('p?thread|thrd|task|sched|scheduler|cond|cnd|event|queue|ints?|isr|transfer|xfer');
const ACTION_WORD = anyOf(
  'create|start|join|suspend|resume|wait|timedwait|signal|broadcast|post|pend|send|receive|put|push',
  'enable|disable|mask|unmask|on|off|save|restore',
);
const LOCK_TYPE_WORD = anyOf('(spin|rw)?lock|mutex|mtx|sem|semaphore');
/** Two functions whose names differ only in such a pair of words open and close a section. */
const PAIRED_WORDS = ['enter exit', 'enter leave', 'acquire release', 'claim release', 'take give'];
/** A function that only reports, such as `log_irq`, does not do what the rest of its name says. */
const REPORTING_WORD = anyOf('log|trace|debug|dbg|printf?|report');

/** Words that say that a function goes on using a buffer after it has returned. */
const ASYNCHRONOUS_WORD = anyOf(
  'dma\\d*|dmac|it|async|nonblocking|non blocking|submit|enqueue|register|attach|install',
  '(task|p?thread|timer) (create|new)|create (task|thread)',
);

const MASK_WORDS = '(irqs?|interrupts?) (disable|enable|off|on)|(disable|enable) (irqs?|interrupts?)';
/** In `uart_irq_off`, the first word names the one device that is meant. */
const ALL_INTERRUPTS = new RegExp(`^ *((hal|cpu|arch|port|sys|global|core) )*(${MASK_WORDS}) *$`);

function haveOppositeNames(words: string, other: string): boolean {
  return PAIRED_WORDS.some((pair) => {
    const [opening, closing] = pair.split(' ').map((word) => ` ${word} `) as [string, string];
    return words !== other && (words.replace(opening, closing) === other || other.replace(opening, closing) === words);
  });
}

export const isReporting = (name: string): boolean => REPORTING_WORD.test(wordsIn(name));

export function mayKeepPointers({ name }: Stub): boolean {
  return ASYNCHRONOUS_WORD.test(wordsIn(name));
}

/** One that takes a parameter may switch a single interrupt. */
export function maskSwitchOf({ name, type }: Stub): 'disable' | 'enable' | undefined {
  const words = wordsIn(name);
  if (type.parameters.length > 0 || !ALL_INTERRUPTS.test(words)) return undefined;
  return / (disable|off) /.test(words) ? 'disable' : 'enable';
}

export function isNamedAsSynchronising(name: string): boolean {
  const words = wordsIn(name);
  return SYNCHRONISING_WORD.test(words) || (CONTEXT_WORD.test(words) && ACTION_WORD.test(words));
}

/** Whether the name of a function, or the type of a parameter, shows that it may lock or hand over memory. */
export function maySynchronise({ name, type }: Stub, stubs: readonly Stub[]): boolean {
  const words = wordsIn(name);
  if (REPORTING_WORD.test(words)) return / (un)?lock $/.test(words);
  if (isNamedAsSynchronising(name)) return true;
  if (stubs.some((other) => haveOppositeNames(words, wordsIn(other.name)))) return true;
  return type.parameters.some((each) => LOCK_TYPE_WORD.test(wordsIn(formatDeclaration(each.type, '', 'c'))));
}
