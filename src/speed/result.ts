export type SpeedVerdict = 'faster' | 'slower' | 'same' | 'inconclusive';

export interface Speed {
  verdict: SpeedVerdict;
  /** The candidate's time ÷ the baseline's. Absent where nothing could be measured. */
  ratio?: number;
  method: 'simulated' | 'timed' | 'estimated' | 'identical';
  /** The 99% confidence interval of a timed ratio. */
  interval?: [low: number, high: number];
  /** The least change that counts: 0.02 is 2%. */
  noiseFloor?: number;
  /** Why there is no verdict. */
  reason?: string;
}

/** How the time was taken. */
export interface Timing {
  inputs: number;
  /** How they were drawn, in words. */
  drawn: string;
  placements: number;
  rounds: number;
  /** What calling an empty function takes. It is part of every time, and of every ratio. */
  overheadNanoseconds: number;
}
