import { getOrCompute } from '../../../support/memoize.js';
import type { MemoryObject, SymbolicValue } from './values.js';

function addEdges(edges: Map<MemoryObject, Set<MemoryObject>>, from: SymbolicValue, to: SymbolicValue): void {
  for (const holder of from.provenance?.keys() ?? [])
    for (const target of to.provenance?.keys() ?? []) getOrCompute(edges, holder, () => new Set()).add(target);
}

/** Which objects may hold pointers to which, on any path and at any time so far. */
export class PointerGraph {
  private readonly stored = new Map<MemoryObject, Set<MemoryObject>>();
  private readonly copied = new Map<MemoryObject, Set<MemoryObject>>();

  noteStore(address: SymbolicValue, value: SymbolicValue): void {
    addEdges(this.stored, address, value);
  }

  noteCopy(to: SymbolicValue, from: SymbolicValue): void {
    addEdges(this.copied, to, from);
  }

  storedIn(object: MemoryObject): MemoryObject[] {
    return [...(this.stored.get(object) ?? [])];
  }

  /** The object, and all from which bytes have been copied into it. */
  sourcesOf(object: MemoryObject): MemoryObject[] {
    const sources = new Set([object]);
    for (const each of sources) for (const source of this.copied.get(each) ?? []) sources.add(source);
    return [...sources];
  }
}
