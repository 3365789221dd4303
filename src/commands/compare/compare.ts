import { compareMatrix } from '../../pipeline/matrix.js';
import type { CompareOptions } from '../../pipeline/options.js';
import type { Comparison } from '../../pipeline/result.js';
import { compareWithinTime } from '../../pipeline/time-limit.js';

// This wrapper keeps the internal types that `compareMatrix` accepts out of the package's type declarations.

/**
 * Finds out whether variants of a function behave the same, and which is smaller and faster. Rejects with a
 * `CassayError`.
 */
export function compare(options: CompareOptions): Promise<Comparison> {
  const { seconds } = options;
  return seconds === undefined ? compareMatrix(options) : compareWithinTime({ ...options, seconds });
}
