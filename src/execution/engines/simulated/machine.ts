import { setImmediate } from 'node:timers/promises';
import { LineTable, type SourceLine } from '../../../object/dwarf/lines.js';
import { throwIfCancelled } from '../../../support/errors.js';
import { memoize } from '../../../support/memoize.js';
import { HARNESS_FILE, USER_PREFIX } from '../../harness/harness-code.js';
import type { CallInput, InterruptUse } from '../call-input.js';
import {
  endedNormally,
  type CallOutcome,
  type CostModel,
  type Instrumentation,
  type Machine,
  type MachineLimits,
} from '../engine.js';
import { ImageMap } from '../image-map.js';
import { buildObservation } from '../observation.js';
import { readRecords } from '../records.js';
import { scanBitWrites, scanInterruptUses } from './code-scan.js';
import type { SimulationOptions } from './simulation-options.js';
import { Simulator } from './simulator.js';
import type { CodeBlock } from './code-hooks.js';

/** Simulation blocks the event loop, so it yields this often to let progress reports and signals through. */
const YIELD_INTERVAL_MILLISECONDS = 50;
/** The index of the simulator for runs that ask for alignment checks. */
const ALIGNMENT_SIMULATOR = -1;

type SimulatedMachineOptions = Omit<SimulationOptions, 'map' | 'reached'> & {
  instrumentation: Instrumentation;
  costModel: CostModel;
  signal: AbortSignal;
};

/** An image on a simulated core. */
export class SimulatedMachine implements Machine {
  readonly instrumentation: Instrumentation;
  private readonly map: ImageMap;
  private readonly reached = new Set<number>();
  private readonly simulators: Simulator[] = [];
  private lineTable?: LineTable;
  private lastYieldTime = 0;
  /** Simulator 0 is shared by all variants. Simulator 1 + n belongs to variant n, for isolated runs. */
  private readonly simulator = memoize((index: number) => {
    // The sanitizer finds unaligned accesses, except those of inline assembly.
    const checksAlignment =
      index === ALIGNMENT_SIMULATOR || (this.options.plan.usesInlineAssembly && !this.options.isChecked);
    const simulator = new Simulator({ ...this.options, checksAlignment, map: this.map, reached: this.reached });
    this.simulators.push(simulator);
    return simulator;
  });

  constructor(private readonly options: SimulatedMachineOptions) {
    this.instrumentation = options.instrumentation;
    this.map = new ImageMap(options.chip.image, USER_PREFIX, options.chip.addressing);
  }

  has(key: string): boolean {
    return this.map.hasVariable(this.options.plan, key);
  }

  async run(variant: number, calls: readonly CallInput[], limits: MachineLimits): Promise<CallOutcome[]> {
    const index = limits.isIsolated ? 1 + variant : 0;
    const simulator = this.simulator(limits.checksAlignment ? ALIGNMENT_SIMULATOR : index);
    const outcomes = calls.map((call): CallOutcome => {
      const { ending, detail, position, steps, extraHostSteps, records, newCode, cost, hasSparedLocal } = simulator.run(
        variant,
        call,
        limits,
      );
      return {
        ending,
        steps,
        extraHostSteps,
        hasNewCoverage: newCode.length > 0,
        newLines: this.linesOf(newCode),
        cost,
        hasSparedLocal,
        comparedConstants: [],
        fingerprint: records,
        detail: detail === 'steps' ? this.options.costModel.unit : detail,
        place: endedNormally({ ending }) ? undefined : this.userLineAt(position),
        observe: () => buildObservation(call, readRecords(records), simulator.addressSpace),
      };
    });
    if (performance.now() - this.lastYieldTime > YIELD_INTERVAL_MILLISECONDS) {
      await setImmediate();
      this.lastYieldTime = performance.now();
    }
    throwIfCancelled(this.options.signal);
    return outcomes;
  }

  uncoveredLines(symbols: readonly string[]): SourceLine[] {
    const functions = symbols.flatMap((name) => this.options.chip.image.symbol(USER_PREFIX + name) ?? []);
    const lineRanges = functions.flatMap(({ address, size }) => this.lines().between(address, address + size));
    const keyOf = ({ file, line }: SourceLine): string => `${line}:${file}`;
    const hasRun = ({ start, end }: { start: number; end: number }): boolean => {
      for (let address = start; address < end; address += 2) if (this.reached.has(address)) return true;
      return false;
    };
    const covered = new Set(lineRanges.filter(hasRun).map(keyOf));
    return lineRanges.filter((range) => !covered.has(keyOf(range))).map(({ file, line }) => ({ file, line }));
  }

  interruptUses(): InterruptUse[] {
    const uses = scanInterruptUses(this.options.chip.image);
    if (this.simulators.some((each) => each.hasAccessedInterruptFlag)) uses.add('flag');
    return [...uses];
  }

  bitWrites(): number[] {
    return scanBitWrites(this.options.chip.image);
  }

  close(): Promise<void> {
    this.simulators.forEach((simulator) => simulator.close());
    return Promise.resolve();
  }

  private linesOf(blocks: readonly CodeBlock[]): () => SourceLine[] {
    return () => blocks.flatMap(([start, size]) => this.lines().between(start, start + size));
  }

  private userLineAt(position: number): SourceLine | undefined {
    const line = this.lines().lineAt(position);
    if (!line || line.file.endsWith(HARNESS_FILE)) return undefined;
    return this.options.unit.text.isUserFile(line.file) ? line : undefined;
  }

  private lines(): LineTable {
    return (this.lineTable ??= new LineTable(this.options.chip.image));
  }
}
