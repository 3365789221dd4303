import { setMaxListeners } from 'node:events';
import { CassayError } from './errors.js';

const MAX_SECONDS = 86_400;

export function checkTimeOption(seconds: number | undefined): void {
  if (seconds !== undefined && !(seconds > 0 && seconds <= MAX_SECONDS))
    throw new CassayError('usage', `--time takes a number of seconds up to ${MAX_SECONDS}, as in --time 60.`);
}

/** A signal that is aborted when the seconds are over, or when any of the others is. */
export function signalAfter(seconds: number | undefined, ...others: (AbortSignal | undefined)[]): AbortSignal {
  const controller = new AbortController();
  // A signal from `AbortSignal.timeout` may be collected, and never fire, if only `AbortSignal.any` refers to it.
  if (seconds !== undefined) setTimeout(() => controller.abort(), 1000 * seconds).unref();
  const signal = AbortSignal.any([controller.signal, ...others.filter((each) => each !== undefined)]);
  setMaxListeners(0, signal);
  return signal;
}
