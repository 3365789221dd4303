import { floorIndex } from '../../support/binary-search.js';
import type { CallInput } from './call-input.js';
import type { Observation, ObservedRegion } from './engine.js';
import type { ImageMap } from './image-map.js';
import { placeBlocks, relocatedBytes, type AddressMap } from './placement.js';
import type { CallRecords } from './records.js';

/** The memory layout of one running image, which is needed to map addresses back to objects. */
export interface AddressSpace extends AddressMap {
  map: ImageMap;
  stack: { start: number; end: number };
  heap: { start: number; end: number };
  streams: Map<number, string>;
}

export function buildObservation(call: CallInput, records: CallRecords, addressSpace: AddressSpace): Observation {
  const { map, stack, heap, streams } = addressSpace;
  // A pointer this close to a buffer, such as `p - 1`, still counts as pointing into that buffer.
  const slackBytes = addressSpace.gapBytes / 4;
  const addresses = placeBlocks(call, addressSpace);
  const blocks = call.blocks.map((block, index) => {
    const address = addresses[index];
    if (address === undefined) return undefined;
    if (!records.contents.has(address)) return relocatedBytes(block, addresses, addressSpace);
    return records.contents.get(address)?.subarray(0, block.bytes.length);
  });

  /** The indices of the blocks that are no globals. Their addresses ascend. */
  const buffers = [...call.blocks.keys()].filter((index) => call.blocks[index]?.global === undefined);

  function contentAt(address: number | undefined): Uint8Array | undefined {
    return address === undefined ? undefined : (records.contents.get(address) ?? blocks[addresses.indexOf(address)]);
  }

  function regionsAt(address: number, isCode = false): ObservedRegion[] {
    const functions = isCode ? map.functionsAt(address) : [];
    if (functions.length > 0) return functions;
    if (address >= stack.start && address < stack.end) return [{ kind: 'stack', name: '', address, size: 0 }];
    const stream = streams.get(address);
    if (stream) return [{ kind: 'stream', name: stream, address, size: 0 }];
    const index = buffers[floorIndex(buffers, address + slackBytes, (each) => addresses[each] as number)] ?? -1;
    const [start = 0, size = 0] = [addresses[index], call.blocks[index]?.bytes.length];
    if (index >= 0 && address <= start + size + slackBytes)
      return [{ kind: 'block', name: String(index), address: start, size, bytes: blocks[index] }];
    const heapBlock = records.heap.find(
      (each) => address >= each.address && address <= each.address + each.bytes.length,
    );
    if (heapBlock) return [{ kind: 'heap', name: '', size: heapBlock.bytes.length, ...heapBlock }];
    if (address >= heap.start && address < heap.end) return [{ kind: 'heap', name: '', address, size: 0 }];
    return map.regionsAt(address).map((region) => ({ ...region, bytes: contentAt(region.address) ?? region.bytes }));
  }

  const { events, errno, consumed, clobbered, systemInputs, timedSteps } = records;
  const { points, initialMemory } = records;
  return {
    points,
    initialMemory,
    events,
    heapBlockCount: records.heap.length,
    errno,
    consumed,
    clobbered,
    systemInputs,
    timedSteps,
    blocks,
    regionsAt,
    hasChanged: (block) => records.contents.has(addresses[block] as number),
    variable: (key) => contentAt(addressSpace.symbol(key)),
  };
}
