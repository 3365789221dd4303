import type { FunctionDeclaration } from '../../../object/dwarf/declarations.js';
import { USER_PREFIX } from '../../harness/harness-code.js';
import { timedFunctionsOf } from '../../harness/unit.js';
import { MemoryTag } from '../cores/core.js';
import { CodeMark } from './access-monitor.js';
import type { Board } from './board.js';
import { CallSignatures } from './call-signatures.js';
import { ConventionChecker } from './convention-checker.js';
import { CostMeter } from './cost-meter.js';
import { flashTables, symbolAddress, type AddressRange } from './layout.js';
import { LibraryChecker } from './library-checks.js';
import { SequenceTimer } from './sequence-timer.js';
import type { SimulationOptions } from './simulation-options.js';
import { SystemUnit } from './system-unit.js';
import { trapHandlersFor, type TrapContext, type TrapHandler } from './traps.js';
import { watchVolatileSites } from './volatile-site-hooks.js';

export type CodeBlock = [start: number, size: number];

/** Marks the places in an image at which something must happen, and acts when the core reaches one. */
export class CodeHooks {
  readonly meter: CostMeter;
  /** Compilers keep the calling convention, so it is checked only where there is inline assembly. */
  private readonly convention?: ConventionChecker;
  private readonly libraryChecker?: LibraryChecker;
  private readonly trapHandlers = new Map<number, TrapHandler>();
  /** The entry addresses at which the cost meter starts. */
  private variantAddresses: number[] = [];
  private newCode?: CodeBlock[];

  constructor(
    private readonly options: SimulationOptions,
    private readonly board: Board,
    private readonly context: TrapContext,
  ) {
    const { plan, chip, isChecked } = options;
    const { image } = chip;
    const setBreakpoint = (address: number): void => this.mark(address, CodeMark.breakpoint);
    this.meter = new CostMeter(board.core, setBreakpoint);
    if (plan.usesInlineAssembly) this.convention = new ConventionChecker(board.core, image, setBreakpoint);
    if (isChecked) this.libraryChecker = new LibraryChecker(board, image, context.recorder, setBreakpoint);
    for (const [name, handler] of trapHandlersFor(isChecked)) this.addTrap(name, handler);
    for (const stub of plan.stubs) this.addTrap(USER_PREFIX + stub.symbol, () => this.meter.enterStub());
    for (const { declaration } of plan.variants.flatMap(timedFunctionsOf))
      setBreakpoint(symbolAddress(image, USER_PREFIX + declaration.symbol));

    const library = { start: symbolAddress(image, 'cassay_library'), end: symbolAddress(image, 'cassay_code_end') };
    this.watchUserCode({ start: symbolAddress(image, 'cassay_code'), end: library.start });
    this.connectMonitor(library);
  }

  /** The names of the saved registers that the call has left changed. */
  get clobbered(): Iterable<string> {
    return this.convention?.clobbered ?? [];
  }

  /** `functions` are those of the variant that the harness is about to call. */
  prepareCall(
    functions: [address: number, declaration: FunctionDeclaration][],
    seed: number,
    countsCoverage: boolean,
  ): void {
    this.newCode = countsCoverage ? [] : undefined;
    this.variantAddresses = this.options.isChecked ? [] : functions.map(([address]) => address);
    this.convention?.start(functions, seed);
  }

  reset(): void {
    this.meter.reset();
    this.libraryChecker?.reset();
    this.board.monitor.context.sequenceTimer?.reset();
  }

  /** Keeps the call's new coverage, or undoes it if the call is discarded. Returns the blocks that were kept. */
  commitCoverage(isCounted: boolean): CodeBlock[] {
    for (const [start, size] of this.newCode ?? []) {
      if (!isCounted) this.mark(start, CodeMark.uncovered);
      else for (let address = start; address < start + size; address += 2) this.options.reached.add(address);
    }
    return isCounted ? (this.newCode ?? []) : [];
  }

  private watchUserCode({ start, end }: AddressRange): void {
    const { chip, isChecked, checksAlignment } = this.options;
    const { core } = this.board;
    if (isChecked) {
      for (let address = start; address < end; address += 2) this.mark(address, CodeMark.uncovered);
      core.watch?.(chip.layout.stack.end, chip.layout.memory.end);
    }
    if (checksAlignment) core.checkAlignment?.(start, end);
    core.interceptSystemInstructions?.(start, end);
  }

  private connectMonitor(library: AddressRange): void {
    const { options, board } = this;
    const { plan, unit, chip, isChecked, guardsStack, timedSequences } = options;
    const { image, flash } = chip;
    const { core, memory, monitor, flashRedzones } = board;
    const { recorder } = this.context;
    const host = { board, recorder, mark: this.mark.bind(this), addTrap: this.addTrap.bind(this) };
    const externalTables = plan.globals
      .filter(({ isExternalFlash }) => isExternalFlash)
      .flatMap(({ key }) => options.map.symbols(key))
      .map((symbol) => ({ start: symbol.address, end: symbol.address + symbol.size }));
    for (const table of externalTables) memory.setTags(table, MemoryTag.unused);
    monitor.context = {
      core,
      memory,
      library,
      recorder,
      system: new SystemUnit({ recorder, memory, guardsStack, signatures: new CallSignatures(unit, image) }),
      sequenceTimer: timedSequences && new SequenceTimer(timedSequences, core, recorder),
      checksReads: isChecked,
      hasDevices: plan.usesVolatile,
      sites: isChecked && plan.usesVolatile ? watchVolatileSites(options, host) : undefined,
      coreRegisters: chip.coreRegisters,
      flash: flash && { bytes: flash, tables: flashTables(image), redzones: flashRedzones, externalTables },
      onMark: (address, size, mark) => this.onMark(address, size, mark),
    };
  }

  private addTrap(name: string, handler: TrapHandler): void {
    const symbol = this.options.chip.image.symbol(name);
    if (!symbol) return;
    this.trapHandlers.set(symbol.address, handler);
    this.mark(symbol.address, CodeMark.trap);
  }

  private mark(address: number, mark: number): void {
    const { marks, codeStart } = this.board.monitor;
    const index = (address - codeStart) >> 1;
    if (index >= 0 && index < marks.length) marks[index] = (marks[index] as number) | mark;
  }

  private onMark(address: number, size: number, mark: number): void {
    const { marks, codeStart } = this.board.monitor;
    if (mark & CodeMark.uncovered && this.newCode) {
      marks[(address - codeStart) >> 1] = mark & ~CodeMark.uncovered;
      this.newCode.push([address, size]);
    }
    if (mark & CodeMark.volatileSite) this.board.monitor.seesEveryAccess = true;
    if (mark & CodeMark.breakpoint) {
      this.convention?.onBreakpoint(address);
      this.libraryChecker?.onBreakpoint(address);
      this.meter.onBreakpoint(address);
    }
    if (this.variantAddresses.includes(address)) this.meter.enterVariant();
    if (mark & CodeMark.trap) this.trapHandlers.get(address)?.(this.context);
  }
}
