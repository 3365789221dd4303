import type { TimingInputs } from '../behaviour/phases/workload.js';
import type { Engine } from '../engines/engine.js';
import { isProgram, type Variant } from '../harness/unit.js';
import type { Speed, Timing } from '../speed/result.js';
import { timeVariants } from '../speed/timing.js';
import { Random } from '../system/random.js';
import { listed } from '../system/words.js';

export interface SpeedFindings {
  /** By variant. */
  speeds: (Speed | undefined)[];
  nanoseconds?: number[];
  timing?: Timing;
  warnings: string[];
}

export const IDENTICAL_SPEED: Speed = { verdict: 'same', ratio: 1, method: 'identical' };

export function untimed(variants: readonly Variant[], reason: string): SpeedFindings {
  const speeds = variants.map((_, index): Speed | undefined =>
    index === 0 ? undefined : { verdict: 'inconclusive', method: 'timed', reason },
  );
  return { speeds, warnings: [] };
}

/** Throws `Unsupported` where the variants cannot be timed. */
export async function measureSpeeds(
  engine: Engine,
  variants: readonly Variant[],
  inputs: TimingInputs,
  seed: number,
): Promise<SpeedFindings> {
  const stopwatch = await engine.stopwatch(inputs);
  try {
    const { speeds, nanoseconds, tooSmall, ...method } = await timeVariants(
      stopwatch,
      variants.length,
      new Random(seed),
    );
    const names = listed([0, ...tooSmall].map((index) => variants[index]?.label ?? ''));
    const cause = isProgram(variants[0] as Variant) ? 'starting a process' : 'an empty call';
    const warning = `${names} are too small to time well: they take little longer than ${cause}. Go by size, or compare more work.`;
    return {
      speeds,
      nanoseconds,
      timing: { ...method, drawn: inputs.description },
      warnings: tooSmall.length > 0 ? [warning] : [],
    };
  } finally {
    await stopwatch.close();
  }
}
