import { checkTimeOption, signalAfter } from '../support/deadline.js';
import { CassayError, throwIfCancelled } from '../support/errors.js';
import { withWorkspace } from '../support/workspace.js';
import { checkOptions } from './check-options.js';
import { proofSecondsOf, type CompareOptions } from './options.js';
import { ComparisonPool, punctual } from './pool.js';
import type { Comparison } from './result.js';

const CUT_SHORT = 'The time ran out before all was checked and measured. --time gives it more.';

/** Runs a comparison in a worker, which can be stopped whatever it is doing, and keeps the best result so far. */
export async function compareWithinTime(options: CompareOptions & { seconds: number }): Promise<Comparison> {
  const { signal, onProgress, ...request } = options;
  checkTimeOption(options.seconds);
  checkOptions(options);
  return withWorkspace({ signal, onProgress }, async (workspace) => {
    const stop = signalAfter(options.seconds, workspace.signal);
    const pool = new ComparisonPool(punctual(workspace));
    let soFar: Comparison | undefined;
    workspace.progress('Comparing');
    try {
      const listener = { signal: stop, beforeTiming: (comparison: Comparison) => void (soFar = comparison) };
      return await pool.compare({ ...request, prove: proofSecondsOf(options), reportsEarly: true }, listener);
    } catch (error) {
      throwIfCancelled(signal);
      if (!stop.aborted) throw error;
      if (!soFar) throw new CassayError('limit', 'The time ran out before the code was compiled. Give --time more.');
      return {
        ...soFar,
        builds: soFar.builds.map((build) => ({ ...build, warnings: [...build.warnings, CUT_SHORT] })),
      };
    } finally {
      await pool.close();
    }
  });
}
