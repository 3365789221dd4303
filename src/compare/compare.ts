import type { CompareOptions } from './request.js';
import type { Comparison } from './result.js';
import { runComparison } from './run.js';

// Apart from `runComparison`, so that the package's types do not lead to our own.

/** Finds out whether variants of a function do the same, and which is smaller and faster. Rejects with a `CassayError`. */
export function compare(options: CompareOptions): Promise<Comparison> {
  return runComparison(options);
}
