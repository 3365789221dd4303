export type SymbolicAddress =
  { block: number; offset: number } | { symbol: string; offset?: number } | { stream: true };

export interface VolatileRange {
  offset: number;
  size: number;
  holds: 'number' | 'bool' | 'pointer';
  /** Set for a `bool` or pointer that is not declared volatile. A read through a cast must still give a valid value. */
  isPlain?: boolean;
}

/** A piece of memory that is set before a call. */
export interface MemoryBlock {
  /** The symbol key, if the block is a global. Otherwise it is a buffer, which the machine places and guards. */
  global?: string;
  bytes: Uint8Array;
  /** How far past a well-aligned address a buffer starts. */
  misalignment: number;
  /** The pointers in the block, which are filled in once addresses are known. A shared one leads into memory that is not its own. */
  pointers: { offset: number; target: SymbolicAddress; isShared?: boolean }[];
  volatileRanges: readonly VolatileRange[];
}

/** Another context writes `bytes` into a block, at the synchronisation point with this index. */
export interface Interference {
  point: number;
  block: number;
  offset: number;
  bytes: Buffer;
  /** If this is set, the bytes are a pointer to the start of that block. */
  target?: number;
}

/** Which interrupts are masked when a call starts. */
export interface InterruptState {
  areOn: boolean;
  /** The value of BASEPRI. It is 0 on a core that has none. */
  priorityMask: number;
}

export const INTERRUPTS_ENABLED: InterruptState = { areOn: true, priorityMask: 0 };
export const INTERRUPTS_DISABLED: InterruptState = { areOn: false, priorityMask: 0 };

/** What code reads or sets of the interrupt state: the flag that enables interrupts, or more special registers. */
export type InterruptUse = 'flag' | 'more';

export interface CallInput {
  /** Whether all state is reset to its initial value first. It is always reset after a call that did not return. */
  resetsState: boolean;
  /** The argument frame comes first. */
  blocks: MemoryBlock[];
  /** The volatile parts of globals, whether or not a block sets them. */
  globalRanges: ReadonlyMap<string, readonly VolatileRange[]>;
  standardInput?: Uint8Array;
  /** 64-bit values for the first volatile reads; `seed` gives the rest. */
  readings?: Uint8Array;
  interference?: Interference;
  /** Only a simulator has this. The default is that all interrupts are enabled. */
  interrupts?: InterruptState;
  seed: number;
}

/** With one seed in 16, every volatile read gives the first value, as from a device that is stuck. */
export const isStuckDeviceSeed = (seed: number): boolean => seed % 16 === 15;
