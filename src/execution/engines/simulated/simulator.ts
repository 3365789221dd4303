import { sizeOf, VOID } from '../../../c/c-types.js';
import type { FunctionDeclaration } from '../../../object/dwarf/declarations.js';
import type { ElfSymbol } from '../../../object/elf.js';
import { Unsupported } from '../../../support/errors.js';
import { memoize } from '../../../support/memoize.js';
import { callerName, USER_PREFIX } from '../../harness/harness-code.js';
import { observesHeap } from '../../harness/plan.js';
import { timedFunctionsOf, type Variant } from '../../harness/unit.js';
import { SiteKind } from '../../harness/volatile-sites/clang-sites.js';
import { INTERRUPTS_ENABLED, type CallInput } from '../call-input.js';
import { describePriorityMask } from '../cores/core.js';
import { endedNormally, type CallCost, type MachineLimits } from '../engine.js';
import { resettableVariables } from '../image-map.js';
import type { AddressSpace } from '../observation.js';
import { placeBlocks, type BlockAddresses } from '../placement.js';
import { createBoard, type Board } from './board.js';
import { loadCall, recordChangedBuffers, unloadCall } from './call-memory.js';
import { CodeHooks, type CodeBlock } from './code-hooks.js';
import { flashTables, inAddressRange, symbolAddress } from './layout.js';
import { PointRecorder } from './point-recorder.js';
import type { SimulationOptions } from './simulation-options.js';
import { TraceRecorder, type CallEnd } from './trace-recorder.js';
import type { TrapContext } from './traps.js';
import { VolatileReadings } from './volatile-readings.js';

const START_UP_LIMIT = 20e6;
const HOST_STEPS_PER_EVENT = 100;

export interface SimulatedOutcome extends CallEnd {
  steps: number;
  extraHostSteps?: number;
  records: Buffer;
  newCode: CodeBlock[];
  cost?: CallCost;
  hasSparedLocal?: boolean;
}

/** Runs calls on one board, whose memory keeps its state from one to the next. */
export class Simulator {
  readonly addressSpace: AddressSpace;
  private readonly board: Board;
  private readonly recorder: TraceRecorder;
  private readonly hooks: CodeHooks;
  private readonly context: TrapContext;
  private readonly reportedVariables: { address: number; size: number }[];
  private readonly initialVariables: Buffer;
  private readonly reportsHeap: boolean;
  private call: Pick<CallInput, 'readings' | 'seed' | 'interrupts' | 'standardInput'> = { seed: 0 };
  private points?: PointRecorder;
  private inputUsed = 0;
  private needsReset = false;
  private readonly functionsOf = memoize((variant: number) =>
    timedFunctionsOf(this.options.plan.variants[variant] as Variant).map(
      ({ declaration }): [address: number, declaration: FunctionDeclaration] => [
        symbolAddress(this.options.chip.image, USER_PREFIX + declaration.symbol),
        declaration,
      ],
    ),
  );

  constructor(private readonly options: SimulationOptions) {
    const { plan, unit, chip, map } = options;
    this.board = createBoard(chip);
    const { core, memory, variables } = this.board;
    this.recorder = new TraceRecorder(core);
    this.context = this.createTrapContext();
    this.hooks = new CodeHooks(options, this.board, this.context);
    this.runCode(symbolAddress(chip.image, 'cassay_start'), 0, START_UP_LIMIT);
    if (this.recorder.ended?.ending !== 'returned') {
      core.close?.();
      throw new Unsupported('a constructor failed, or did not finish, before the code could be called');
    }
    this.initialVariables = Buffer.from(memory.view(variables.start, variables.end - variables.start));
    memory.saveHeap();
    this.reportedVariables = resettableVariables(plan, unit, map).flatMap(({ symbol, isReported }) =>
      isReported ? symbol : [],
    );
    this.reportsHeap = observesHeap(plan);
    const symbol = memoize((key: string) =>
      map.hasVariable(plan, key) ? map.pointerTo(map.symbols(key)[0] as ElfSymbol) : undefined,
    );
    const stream = this.readPointer('cassay_stream');
    this.addressSpace = {
      ...chip.layout,
      arena: chip.layout.arena.start,
      map,
      symbol,
      stream,
      streams: new Map(stream ? [[stream, 'the file']] : []),
    };
  }

  run(variant: number, call: CallInput, limits: MachineLimits): SimulatedOutcome {
    const { core, memory, variables } = this.board;
    const { plan, map } = this.options;
    if (call.resetsState || this.needsReset) {
      this.initialVariables.copy(memory.view(variables.start, this.initialVariables.length));
      memory.resetHeap();
    }
    const addresses = placeBlocks(call, this.addressSpace);
    const contents = loadCall(this.board, this.addressSpace, call, addresses);
    if (!contents)
      return {
        ending: 'too-big',
        detail: 'memory',
        position: 0,
        steps: 0,
        records: Buffer.alloc(0),
        newCode: [],
      };

    this.call = call;
    if (plan.synchronisation && this.options.isChecked)
      this.points = new PointRecorder(memory, this.recorder, call, addresses, this.reportedVariables);
    this.hooks.prepareCall(this.functionsOf(variant), call.seed, limits.countsCoverage === true);
    const before = core.cycles;
    this.runCode(map.address(callerName(variant)) as number, addresses[0] as number, limits.steps);
    const ended = this.ending(addresses[0] as number);
    const cost = this.hooks.meter.finish();
    this.needsReset = ended.ending !== 'returned';
    if (endedNormally(ended)) this.report(call, addresses, contents);
    unloadCall(this.board, call, addresses);
    const steps = Math.ceil(Math.min(core.cycles - before, limits.steps));
    const extraHostSteps = HOST_STEPS_PER_EVENT * this.recorder.eventCount;
    const { ending, detail, position } = ended;
    return {
      ending,
      detail,
      position,
      steps,
      extraHostSteps,
      cost,
      hasSparedLocal: this.context.hasSparedLocal,
      records: this.recorder.records(),
      newCode: this.hooks.commitCoverage(endedNormally(ended)),
    };
  }

  get hasAccessedInterruptFlag(): boolean {
    return this.board.core.hasAccessedInterruptFlag ?? false;
  }

  close(): void {
    this.board.core.close?.();
  }

  private readPointer(name: string): number {
    const { memory, dataAddress } = this.board;
    const { pointerSize } = memory.layout;
    return this.options.chip.image.symbol(name)
      ? memory.view(dataAddress(name), pointerSize).readUIntLE(0, pointerSize)
      : 0;
  }

  private createTrapContext(): TrapContext {
    const { core, memory } = this.board;
    const { chip, isChecked, guardsStack } = this.options;
    const tables = flashTables(chip.image);
    return {
      core,
      memory,
      isChecked,
      recorder: this.recorder,
      stubCalls: new Map(),
      hasSparedLocal: false,
      turns: 0,
      arraySizes: { next: new Map(), current: new Map() },
      readableBytes: (address, maxLength) => {
        if (!chip.flash || !inAddressRange(tables, address))
          return memory.view(address, memory.usableLength(address, maxLength));
        const end = this.board.flashRedzones.reduce(
          (nearest, { start }) => (start >= address ? Math.min(nearest, start) : nearest),
          tables.end,
        );
        return chip.flash.subarray(address, Math.min(address + maxLength, end));
      },
      knowsEnd: (address) =>
        inAddressRange(memory.layout.arena, address) ||
        inAddressRange(memory.layout.heap, address) ||
        (isChecked && (guardsStack || !inAddressRange(memory.layout.stack, address))),
      nextInput: () => this.call.standardInput?.[this.inputUsed++] ?? -1,
      restartTrace: () => this.startTrace(),
      passPoint: (code, address) => this.points?.pass(code, address),
    };
  }

  private startTrace(): void {
    const { monitor } = this.board;
    this.recorder.start();
    this.context.stubCalls.clear();
    this.context.turns = 0;
    this.context.hasSparedLocal = false;
    this.context.arraySizes.next.clear();
    this.inputUsed = 0;
    monitor.readings = new VolatileReadings(this.call);
    monitor.context.system.start(monitor.readings);
    monitor.hasReadBufferAsFlash = false;
    monitor.context.sites?.announce(SiteKind.end);
  }

  private runCode(entry: number, argument: number, limit: number): void {
    const { core, memory } = this.board;
    const { stack, shadow } = memory.layout;
    const lowest = this.needsReset || core.lowestStack < stack.start ? stack.start : core.lowestStack;
    memory.view(lowest, stack.end - lowest).fill(this.options.stackFill);
    if (shadow && this.needsReset) memory.view(shadow.start, shadow.end - shadow.start).fill(0);
    const errno = this.readPointer('cassay_errno');
    if (errno) memory.view(errno, memory.layout.pointerSize).fill(0);
    const { areOn: areInterruptsOn, priorityMask } = this.call.interrupts ?? INTERRUPTS_ENABLED;
    this.startTrace();
    this.recorder.assumeInterrupts(areInterruptsOn, describePriorityMask(priorityMask));
    this.hooks.reset();
    core.call({
      entry,
      argument,
      exit: symbolAddress(this.options.chip.image, 'cassay_done'),
      stackEnd: stack.end,
      limit,
      areInterruptsOn,
      priorityMask,
    });
  }

  private ending(frame: number): CallEnd {
    const { core, memory } = this.board;
    const ended = this.recorder.ended ?? { ending: 'unfinished', detail: 'steps', position: core.position };
    if (ended.ending !== 'returned' || !this.options.plan.isProgram) return ended;
    const size = sizeOf(this.options.plan.frame.result?.type ?? VOID);
    return {
      ...ended,
      ending: 'exited',
      detail: `with status ${size ? memory.view(frame, size).readIntLE(0, size) : 0}`,
    };
  }

  private report(call: CallInput, addresses: BlockAddresses, contents: Uint8Array[]): void {
    const { recorder } = this;
    const { memory, monitor } = this.board;
    recorder.recordLocalAccesses();
    if (this.options.plan.usesVolatile) recorder.recordInterruptState();
    for (const name of this.hooks.clobbered) recorder.add('clobbered', 0, Buffer.from(name));
    if (monitor.hasReadBufferAsFlash) recorder.add('effect', 0, Buffer.from('reads its buffer as if it lay in flash'));
    recordChangedBuffers(this.board, recorder, call, addresses, contents);
    for (const { address, size } of this.reportedVariables)
      recorder.add('content', address, memory.view(address, size));
    this.points?.reportInitialMemory();
    if (this.reportsHeap)
      for (const [address, size] of memory.heapBlocks) recorder.add('heap', address, memory.view(address, size));
    const errno = this.readPointer('cassay_errno');
    if (errno) recorder.add('errno', 0, Buffer.concat([memory.view(errno, memory.layout.pointerSize)], 4));
    if (call.standardInput) {
      const consumed = Math.min(this.inputUsed, call.standardInput.length);
      recorder.add('consumed', 0, Buffer.from(Uint32Array.of(consumed, 0).buffer));
    }
  }
}
