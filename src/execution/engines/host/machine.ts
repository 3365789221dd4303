import pLimit from 'p-limit';
import type { AtomGraph } from '../../../object/atoms.js';
import { ByteReader } from '../../../object/byte-reader.js';
import { ByteWriter } from '../../../object/byte-writer.js';
import { LineTable, type SourceLine } from '../../../object/dwarf/lines.js';
import type { Elf, ElfSymbol } from '../../../object/elf.js';
import { describeExit, MIB } from '../../../support/process.js';
import type { RpcChannel } from '../../../support/rpc-channel.js';
import type { Workspace } from '../../../support/workspace.js';
import { callerName, GUARD_PREFIX, HARNESS_FILE, USER_PREFIX } from '../../harness/harness-code.js';
import { observesHeap, type HarnessPlan } from '../../harness/plan.js';
import type { TranslationUnit } from '../../harness/unit.js';
import type { CallInput } from '../call-input.js';
import { endedNormally, type CallOutcome, type Instrumentation, type Machine, type MachineLimits } from '../engine.js';
import { ImageMap, resettableVariables } from '../image-map.js';
import { buildObservation, type AddressSpace } from '../observation.js';
import { readRecords } from '../records.js';
import { findUncoveredLines } from './coverage.js';
import { requestOrThrow, startImage } from './image-process.js';
import { HOST_MEMORY, readOutcomes, RunnerOption, writeCall, type RawOutcome } from './protocol.js';

const MAX_REQUEST_BYTES = 4 * MIB;
/** Deliberately low rates for the time-out, so that the step limit is hit first wherever steps are counted. */
const TIMEOUT_STEPS_PER_MILLISECOND = { measured: 200_000, instrumented: 10_000 };
const MIN_TIMEOUT_MILLISECONDS = 200;

export interface HostImage {
  workspace: Workspace;
  plan: HarnessPlan;
  unit: TranslationUnit;
  instrumentation: Instrumentation;
  folder: string;
  object: AtomGraph;
  image: Elf;
  hasDevices: boolean;
}

interface RunnerSession extends AddressSpace {
  channel: RpcChannel;
}

/** Whether the code under test must not access a symbol: the runner's own variables, and the harness's guards. */
function isPoisonedSymbol({ name, kind, isLocal, section }: ElfSymbol): boolean {
  if (name.startsWith(USER_PREFIX)) return name.startsWith(USER_PREFIX + GUARD_PREFIX);
  return kind === 'object' && isLocal && section?.name === '.bss' && !name.startsWith('.L');
}

/** An image that runs natively, in a process that is started again if the code under test kills it. */
export class HostMachine implements Machine {
  readonly instrumentation: Instrumentation;
  private readonly staticMap: ImageMap;
  private readonly reached = new Set<number>();
  private readonly options: number;
  private readonly mutex = pLimit(1);
  /** Session 0 is shared by all variants. Session 1 + n belongs to variant n, for isolated runs. */
  private readonly sessions: (Promise<RunnerSession> | undefined)[] = [];
  private lineTable?: LineTable;

  constructor(private readonly context: HostImage) {
    const { plan, instrumentation } = context;
    this.instrumentation = instrumentation;
    this.staticMap = new ImageMap(context.image, USER_PREFIX);
    this.options =
      (plan.usesStreams ? RunnerOption.streams : 0) |
      (plan.isProgram ? RunnerOption.program : 0) |
      (plan.usesErrno && !plan.isProgram ? RunnerOption.errno : 0) |
      (observesHeap(plan) ? RunnerOption.heap : 0) |
      (plan.synchronisation && instrumentation !== 'measured' ? RunnerOption.points : 0) |
      (context.hasDevices ? RunnerOption.devices : 0) |
      (instrumentation === 'checked' || instrumentation === 'zeroed' ? RunnerOption.checked : 0);
  }

  has(key: string): boolean {
    return this.staticMap.hasVariable(this.context.plan, key);
  }

  run(variant: number, calls: readonly CallInput[], limits: MachineLimits): Promise<CallOutcome[]> {
    return this.mutex(() => this.runExclusively(variant, calls, limits));
  }

  private async runExclusively(
    variant: number,
    calls: readonly CallInput[],
    limits: MachineLimits,
  ): Promise<CallOutcome[]> {
    const outcomes: CallOutcome[] = [];
    const sessionIndex = limits.isIsolated ? 1 + variant : 0;
    let batchSize = calls.length;
    while (outcomes.length < calls.length) {
      const pending = calls.slice(outcomes.length, outcomes.length + batchSize);
      const session = await (this.sessions[sessionIndex] ??= this.start());
      const reply = await session.channel.request(this.encodeRequest(session, variant, pending, limits));
      const answered = reply.kind === 'message' ? readOutcomes(reply.bytes, pending.length) : undefined;
      if (answered) {
        answered.forEach((raw, index) => outcomes.push(this.toOutcome(raw, pending[index] as CallInput, session)));
        continue;
      }
      // The process died or was corrupted. Retry in smaller batches to find the call that is responsible.
      await session.channel.close();
      this.sessions[sessionIndex] = undefined;
      batchSize = Math.ceil(pending.length / 4);
      if (pending.length > 1) continue;
      const emptyOutcome = {
        position: 0,
        steps: limits.steps,
        records: Buffer.alloc(0),
        newBlocks: [],
        newConstants: [],
      };
      const exceededLimit = reply.kind === 'ended' && reply.exit.exceeded !== undefined;
      const cause = reply.kind === 'ended' ? `its process ${describeExit(reply.exit)}` : 'it corrupted memory';
      const ending = exceededLimit ? 'unfinished' : 'crashed';
      const detail = exceededLimit ? 'time' : cause;
      outcomes.push({ ...this.toOutcome({ ...emptyOutcome, ending }, pending[0] as CallInput, session), detail });
    }
    return outcomes;
  }

  uncoveredLines(symbols: readonly string[]): SourceLine[] {
    const { object, image } = this.context;
    return symbols.flatMap((name) => {
      const original = object.object.symbol(name);
      const address = image.symbol(USER_PREFIX + name)?.address;
      if (!original || address === undefined) return [];
      return findUncoveredLines(object, original, { address, lines: this.lines(), reached: this.reached });
    });
  }

  async close(): Promise<void> {
    for (const session of await Promise.allSettled(this.sessions)) {
      if (session.status === 'fulfilled') await session.value?.channel.close();
    }
  }

  private linesAt(blocks: readonly number[]): () => SourceLine[] {
    return () => blocks.flatMap((address) => this.lines().lineAt(address) ?? []);
  }

  private lines(): LineTable {
    return (this.lineTable ??= new LineTable(this.context.image));
  }

  private async start(): Promise<RunnerSession> {
    const { workspace, folder, image, unit } = this.context;
    const programName = `the test program for ${unit.source.name}`;
    const channel = await startImage(workspace, folder);
    const handshake = new ByteReader(await requestOrThrow(channel, Buffer.alloc(0), programName));
    const stack = { start: handshake.u64(), end: handshake.u64() };
    const map = new ImageMap(image, USER_PREFIX, { threadStorage: handshake.u64() });
    const streams = new Map(['the file', 'stdin', 'stdout', 'stderr'].map((name) => [handshake.u64(), name]));
    const [stream = 0] = streams.keys();
    const known = new Map<string, number | undefined>();
    const symbol = (key: string): number | undefined => {
      if (!known.has(key)) known.set(key, this.has(key) ? map.address(key) : undefined);
      return known.get(key);
    };
    await requestOrThrow(channel, this.encodeVariables(map), programName);
    return { ...HOST_MEMORY, channel, stack, map, streams, stream, symbol };
  }

  /** Encodes the variables that the runner restores on a reset and reports after a call, and then those to poison. */
  private encodeVariables(map: ImageMap): Buffer {
    const writable = resettableVariables(this.context.plan, this.context.unit, map);
    const writer = new ByteWriter();
    writer.u32(writable.length);
    for (const { symbol, isReported } of writable) {
      writer.u64(symbol.address);
      writer.u32(symbol.size);
      writer.u32(Number(isReported));
    }
    const poisoned = this.context.image.symbols.filter(isPoisonedSymbol);
    writer.u32(poisoned.length);
    for (const { address, size } of poisoned) {
      writer.u64(address);
      writer.u32(size);
    }
    return writer.finish();
  }

  private encodeRequest(
    session: RunnerSession,
    variant: number,
    calls: readonly CallInput[],
    limits: MachineLimits,
  ): Buffer {
    const rate = TIMEOUT_STEPS_PER_MILLISECOND[this.instrumentation === 'measured' ? 'measured' : 'instrumented'];
    const writer = new ByteWriter();
    writer.u64(session.map.address(callerName(variant)) as number);
    writer.u64(limits.steps);
    writer.u32(MIN_TIMEOUT_MILLISECONDS + Math.ceil(limits.steps / rate));
    writer.u32(this.options | (limits.countsCoverage ? RunnerOption.coverage : 0));
    const countOffset = writer.length;
    writer.u32(0);
    let count = 0;
    while (count < calls.length && writer.length < MAX_REQUEST_BYTES)
      writeCall(writer, calls[count++] as CallInput, session);
    const request = writer.finish();
    request.writeUInt32LE(count, countOffset);
    return request;
  }

  private toOutcome(raw: RawOutcome, call: CallInput, session: RunnerSession): CallOutcome {
    const { ending, steps, records, position } = raw;
    const countsCoverage = endedNormally(raw);
    if (countsCoverage) for (const block of raw.newBlocks) this.reached.add(block);
    const place = position ? this.lines().lineAt(position - 1) : undefined;
    return {
      ending,
      steps,
      detail: ending === 'returned' ? '' : (readRecords(records).detail ?? ''),
      place: place?.file.endsWith(HARNESS_FILE) ? undefined : place,
      hasNewCoverage: countsCoverage && raw.newBlocks.length > 0,
      newLines: countsCoverage ? this.linesAt(raw.newBlocks) : undefined,
      comparedConstants: raw.newConstants,
      fingerprint: records,
      observe: () => buildObservation(call, readRecords(records), session),
    };
  }
}
