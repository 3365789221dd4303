import type { Call, Observation, Region } from '../engine.js';
import type { ImageMap } from '../image-map.js';
import { HEAP, linkedBytes, placeBlocks, type Places, type Records } from './protocol.js';

/** Where things are in one run of an image. */
export interface Surroundings extends Places {
  map: ImageMap;
  stack: { start: number; end: number };
  streams: Map<number, string>;
}

/** A pointer may stray this far from a buffer, as `p - 1` does, and still be told by it. */
const STRAY_BYTES = 1024;

export function observe(call: Call, records: Records, surroundings: Surroundings): Observation {
  const { map, stack, streams } = surroundings;
  const addresses = placeBlocks(call, surroundings);
  const blocks = call.blocks.map((block, index) => {
    const address = addresses[index];
    if (address === undefined) return undefined;
    if (!records.contents.has(address)) return linkedBytes(block, addresses, surroundings);
    return records.contents.get(address)?.subarray(0, block.bytes.length);
  });

  function contentAt(address: number | undefined): Uint8Array | undefined {
    return address === undefined ? undefined : (records.contents.get(address) ?? blocks[addresses.indexOf(address)]);
  }

  function regionsAt(address: number): Region[] {
    if (address >= stack.start && address < stack.end) return [{ kind: 'stack', name: '', address, size: 0 }];
    const stream = streams.get(address);
    if (stream) return [{ kind: 'stream', name: stream, address, size: 0 }];
    for (const [index, { global, bytes }] of call.blocks.entries()) {
      const start = addresses[index] as number;
      if (global !== undefined || address < start - STRAY_BYTES || address > start + bytes.length + STRAY_BYTES)
        continue;
      return [{ kind: 'block', name: String(index), address: start, size: bytes.length, bytes: blocks[index] }];
    }
    const heapBlock = records.heap.find(
      (each) => address >= each.address && address <= each.address + each.bytes.length,
    );
    if (heapBlock) return [{ kind: 'heap', name: '', size: heapBlock.bytes.length, ...heapBlock }];
    if (address >= HEAP.start && address < HEAP.end) return [{ kind: 'heap', name: '', address, size: 0 }];
    return map.regionsAt(address).map((region) => ({ ...region, bytes: contentAt(region.address) ?? region.bytes }));
  }

  const { events, errno, consumed } = records;
  return { events, errno, consumed, blocks, regionsAt, variable: (key) => contentAt(surroundings.symbol(key)) };
}
