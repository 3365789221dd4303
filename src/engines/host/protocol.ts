import { Reader } from '../../binary/reader.js';
import type { Writer } from '../../binary/writer.js';
import { alignUp } from '../../harness/frame.js';
import {
  ENDINGS,
  type Address,
  type Block,
  type Call,
  type Ending,
  type Event,
  type VolatileRange,
} from '../engine.js';

// These numbers are those of runtime/host/runner.h and runner.c.
export const ARENA = 0x10_0000_0000;
export const HEAP = { start: ARENA + 2 ** 28, end: ARENA + 2 ** 29 };
export const Option = { streams: 1, program: 2, coverage: 4, devices: 8, heap: 16, errno: 32, checked: 64 } as const;
const BlockKind = { buffer: 0, global: 1, standardInput: 2, readings: 3 } as const;
const VOLATILE_KINDS = { number: 1, bool: 2, pointer: 3 } as const;
const RECORDS = 'call argument target text read write print content freed heap errno consumed detail'.split(' ');
const PLAIN_ACCESS = 2 ** 48;
const STREAM_NAMES: Record<number, string> = { 1: 'stdout', 2: 'stderr', 0xffffffff: 'the file' };

/** Wide enough that running off the end of a buffer seldom lands in the next. */
const GAP_BYTES = 4096;

/** What an image says about the addresses that a call needs. */
export interface Places {
  symbol(key: string): number | undefined;
  stream: number;
}

export type BlockAddresses = (number | undefined)[];

/** Every image puts buffers at the same addresses. */
export function placeBlocks(call: Call, places: Places): BlockAddresses {
  let next = ARENA + GAP_BYTES;
  return call.blocks.map((block) => {
    if (block.global !== undefined) return places.symbol(block.global);
    const address = next + block.skew;
    next = alignUp(address + block.bytes.length + GAP_BYTES, 64);
    return address;
  });
}

export function resolveAddress(target: Address, addresses: BlockAddresses, places: Places): number {
  if ('stream' in target) return places.stream;
  if ('symbol' in target) return places.symbol(target.symbol) ?? 0;
  const start = addresses[target.block];
  return start === undefined ? 0 : start + target.offset;
}

/** A block's bytes with its pointers filled in. */
export function linkedBytes(block: Block, addresses: BlockAddresses, places: Places): Uint8Array {
  if (block.links.length === 0) return block.bytes;
  const bytes = Buffer.from(block.bytes);
  for (const { offset, target } of block.links)
    bytes.writeBigUInt64LE(BigInt(resolveAddress(target, addresses, places)), offset);
  return bytes;
}

function writeBlock(writer: Writer, address: number, kind: number, bytes: Uint8Array): void {
  writer.u64(address);
  writer.u32(bytes.length);
  writer.u32(kind);
  writer.bytes(bytes);
}

function writeVolatileRanges(writer: Writer, call: Call, addresses: BlockAddresses, places: Places): void {
  const placed: [number, VolatileRange][] = [];
  const add = (start: number | undefined, ranges: readonly VolatileRange[]): void => {
    if (start !== undefined) for (const range of ranges) placed.push([start, range]);
  };
  call.blocks.forEach((block, index) => add(addresses[index], block.volatileRanges));
  call.volatileGlobals.forEach((ranges, key) => add(places.symbol(key), ranges));
  writer.u32(placed.length);
  for (const [start, { offset, size, holds }] of placed) {
    writer.u64(start + offset);
    writer.u32(size);
    writer.u32(VOLATILE_KINDS[holds]);
  }
}

export function writeCall(writer: Writer, call: Call, places: Places): void {
  const addresses = placeBlocks(call, places);
  let count = Number(call.standardInput !== undefined) + Number(call.readings !== undefined);
  for (const address of addresses) if (address !== undefined) count++;
  writer.u32(Number(call.isFresh));
  writer.u32(call.seed);
  writer.u32(count);
  call.blocks.forEach((block, index) => {
    const address = addresses[index];
    const kind = block.global === undefined ? BlockKind.buffer : BlockKind.global;
    if (address !== undefined) writeBlock(writer, address, kind, linkedBytes(block, addresses, places));
  });
  if (call.standardInput) writeBlock(writer, 0, BlockKind.standardInput, call.standardInput);
  if (call.readings) writeBlock(writer, 0, BlockKind.readings, call.readings);
  writeVolatileRanges(writer, call, addresses, places);
}

export interface RawOutcome {
  ending: Ending;
  position: number;
  steps: number;
  records: Buffer;
  newBlocks: number[];
  newConstants: bigint[];
}

function readOutcome(reader: Reader): RawOutcome {
  const ending = ENDINGS[reader.u32()] ?? 'crashed';
  const discoveryCount = reader.u32();
  const recordSize = reader.u32();
  reader.skip(4);
  const position = reader.u64();
  const steps = reader.u64();
  const outcome: RawOutcome = {
    ending,
    position,
    steps,
    records: reader.take(recordSize),
    newBlocks: [],
    newConstants: [],
  };
  for (let left = discoveryCount; left > 0; left--) {
    if (reader.u64() === 0) outcome.newBlocks.push(reader.u64());
    else outcome.newConstants.push(BigInt.asIntN(64, reader.bigU64()));
  }
  return outcome;
}

/** Gives nothing for an answer that makes no sense, which means that the code under test wrote over the runner. */
export function readOutcomes(answer: Buffer, most: number): RawOutcome[] | undefined {
  const outcomes: RawOutcome[] = [];
  try {
    for (const reader = new Reader(answer); !reader.atEnd;) outcomes.push(readOutcome(reader));
  } catch {
    return undefined;
  }
  return outcomes.length > 0 && outcomes.length <= most ? outcomes : undefined;
}

export interface Records {
  events: Event[];
  /** By address; `undefined` for a block that was freed. A block that is not here is unchanged. */
  contents: Map<number, Buffer | undefined>;
  heap: { address: number; bytes: Buffer }[];
  errno?: number;
  consumed?: number[];
  detail?: string;
}

/** How much is printed at a time is up to the C library, so pieces are joined. */
function addPrint(events: Event[], stream: string, text: Buffer): void {
  for (let index = events.length - 1; index >= 0; index--) {
    const earlier = events[index];
    if (earlier?.kind !== 'print') break;
    if (earlier.stream !== stream) continue;
    earlier.text = Buffer.concat([earlier.text, text]);
    return;
  }
  if (text.length > 0) events.push({ kind: 'print', stream, text });
}

export function readRecords(bytes: Buffer): Records {
  const records: Records = { events: [], contents: new Map(), heap: [] };
  const { events } = records;
  for (const reader = new Reader(bytes); !reader.atEnd;) {
    const kind = RECORDS[reader.u32()];
    const subject = reader.u64();
    const content = reader.take(reader.u32());
    const last = events.at(-1);
    if (kind === 'call') events.push({ kind, stub: subject, arguments: [] });
    else if (kind === 'read' || kind === 'write') {
      events.push({ kind, address: subject % PLAIN_ACCESS, value: content, isVolatile: subject < PLAIN_ACCESS });
    } else if (kind === 'print') addPrint(events, STREAM_NAMES[subject] ?? `descriptor ${subject | 0}`, content);
    else if (kind === 'content' || kind === 'freed')
      records.contents.set(subject, kind === 'freed' ? undefined : content);
    else if (kind === 'heap') records.heap.push({ address: subject, bytes: content });
    else if (kind === 'errno') records.errno = content.readInt32LE();
    else if (kind === 'consumed') records.consumed = [content.readUInt32LE(0), content.readUInt32LE(4)];
    else if (kind === 'detail') records.detail = content.toString();
    else if (last?.kind !== 'call') continue;
    else if (kind === 'argument') last.arguments.push({ value: content });
    else if (kind === 'text') last.formatted = content;
    else Object.assign(last.arguments.at(-1) ?? {}, { target: content });
  }
  return records;
}
