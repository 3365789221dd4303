import type { Speed } from './result.js';

/** Student's t for a two-sided 99% interval, by degrees of freedom from 1. */
const T_99 = [63.657, 9.925, 5.841, 4.604, 4.032, 3.707, 3.499, 3.355, 3.25, 3.169, 3.106, 3.055, 3.012, 2.977, 2.947];

/** Equal code laid out in other ways differs by about this much, and the control cannot show it. */
export const LEAST_NOISE_FLOOR = 0.02;
/** `same` means that any difference is shown to be less than this. */
export const SAME_WITHIN = 0.035;

export function mean(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0) / values.length;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return mean(sorted.slice((sorted.length - 1) >> 1, (sorted.length >> 1) + 1));
}

/** A mean, and how far its 99% confidence interval reaches on each side. */
export interface Estimate {
  centre: number;
  margin: number;
}

export function estimate(values: readonly number[]): Estimate {
  const centre = mean(values);
  const freedom = values.length - 1;
  if (freedom < 1) return { centre, margin: Infinity };
  const variance = values.reduce((total, value) => total + (value - centre) ** 2, 0) / freedom;
  return { centre, margin: (T_99[Math.min(freedom, T_99.length) - 1] as number) * Math.sqrt(variance / values.length) };
}

/** The times of one variant at one placement: by slice, then by round. */
export type Times = number[][];

/**
 * The ratio of total times at one placement. Samples are paired by round, so drift cancels; the median drops those
 * that were interrupted; and each slice weighs as much as it takes.
 */
export function pairedRatio(baseline: Times, other: Times): number {
  const weights = baseline.map(median);
  const ratios = baseline.map((times, slice) =>
    median(times.map((time, round) => (other[slice]?.[round] as number) / time)),
  );
  return mean(ratios.map((ratio, slice) => ratio * (weights[slice] as number))) / mean(weights);
}

/**
 * Judges a candidate from its ratio at each placement. Placements are the units of the interval, since the luck of
 * an address does not average out over rounds. The control is the baseline against a copy of itself.
 */
export function judgeRatios(ratios: readonly number[], controlRatios: readonly number[], leastFloor = 0): Speed {
  const { centre, margin } = estimate(ratios.map(Math.log));
  const control = estimate(controlRatios.map(Math.log));
  const floor = Math.max(LEAST_NOISE_FLOOR, leastFloor, Math.abs(control.centre) + control.margin);
  const size = Math.abs(centre);
  const figures: Omit<Speed, 'verdict'> = {
    ratio: Math.exp(centre),
    method: 'timed',
    interval: [Math.exp(centre - margin), Math.exp(centre + margin)],
    noiseFloor: Math.expm1(floor),
  };
  // Clear of the floor, and the whole interval at least halfway there.
  if (size > floor && size - margin > LEAST_NOISE_FLOOR / 2)
    return { verdict: centre < 0 ? 'faster' : 'slower', ...figures };
  if (size + margin <= SAME_WITHIN) return { verdict: 'same', ...figures };
  return { verdict: 'inconclusive', ...figures, reason: 'the difference is within the noise' };
}
