import { alignUp } from '../harness/frame.js';
import type { CallInput, MemoryBlock, SymbolicAddress } from './call-input.js';

/** The addresses and sizes that are needed to lay out a call's input in one image. */
export interface AddressMap {
  /** The value of a pointer to a variable or function. */
  symbol(key: string): number | undefined;
  stream: number;
  pointerSize: number;
  /** The address at which input buffers start. They lie `gapBytes` apart. */
  arena: number;
  gapBytes: number;
}

export type BlockAddresses = (number | undefined)[];

export function placeBlocks(call: CallInput, addressMap: AddressMap): BlockAddresses {
  const alignment = Math.min(addressMap.gapBytes, 64);
  let next = addressMap.arena + addressMap.gapBytes;
  return call.blocks.map((block) => {
    if (block.global !== undefined) return addressMap.symbol(block.global);
    const address = next + block.misalignment;
    next = alignUp(address + block.bytes.length + addressMap.gapBytes, alignment);
    return address;
  });
}

function resolveAddress(target: SymbolicAddress, addresses: BlockAddresses, addressMap: AddressMap): number {
  if ('stream' in target) return addressMap.stream;
  const start = 'symbol' in target ? addressMap.symbol(target.symbol) : addresses[target.block];
  return start === undefined ? 0 : start + (target.offset ?? 0);
}

/** A block's bytes with its pointers filled in. */
export function relocatedBytes(block: MemoryBlock, addresses: BlockAddresses, addressMap: AddressMap): Uint8Array {
  if (block.pointers.length === 0) return block.bytes;
  const bytes = Buffer.from(block.bytes);
  for (const { offset, target } of block.pointers) {
    // No address has more than 48 bits, and the rest of a wider pointer is zero already.
    bytes.writeUIntLE(resolveAddress(target, addresses, addressMap), offset, Math.min(addressMap.pointerSize, 6));
  }
  return bytes;
}

/** The write that another context makes during a call, with its addresses filled in. */
export function placeInterference(
  { interference }: CallInput,
  addresses: BlockAddresses,
): { point: number; address: number; bytes: Buffer } | undefined {
  const start = interference && addresses[interference.block];
  if (!interference || start === undefined) return undefined;
  const { point, offset, target } = interference;
  const bytes = Buffer.from(interference.bytes);
  if (target !== undefined) bytes.writeUIntLE(addresses[target] ?? 0, 0, Math.min(bytes.length, 6));
  return { point, address: start + offset, bytes };
}
