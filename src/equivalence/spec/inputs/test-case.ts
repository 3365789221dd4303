import type { CallInput, MemoryBlock, SymbolicAddress, VolatileRange } from '../../../execution/engines/call-input.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import { BYTE } from '../../../execution/harness/stubs.js';
import { Random } from '../../../support/random.js';
import { withStringsCompleted } from './containers.js';
import { chooseInterference } from './interference.js';
import { interruptStateOf } from './interrupts.js';
import { joinWithMemoryBefore } from './memory-before.js';
import { hostObject, parameterObject } from './overlaps.js';
import { sharedTargetsOf } from './shared-targets.js';
import { volatileRanges, type InputRoot, type InputSpace } from './space.js';
import {
  copyObject,
  emptyObject,
  resizeObject,
  type InputObject,
  type PointerLink,
  type TestInput,
} from './test-input.js';

/** An input laid out as the blocks of memory that a machine takes, with the origin of each block. */
export interface TestCase {
  input: TestInput;
  call: CallInput;
  /** Indexed by block. */
  objects: InputObject[];
  /** For each block, the root that it is or that it is reachable from. */
  roots: InputRoot[];
  bytes: number;
  /** The plan, if `call` holds values of its common types, which must be converted for each version. */
  translatedPlan?: HarnessPlan;
}

const NO_RANGES: VolatileRange[] = [];
/** The unused pointers of an input share this many empty buffers. */
const EMPTY_BUFFERS = 5;
const NO_POINTERS: MemoryBlock['pointers'] = [];

/** Returns the host of an overlap, grown if necessary to hold its guest. */
function growHost(host: InputObject, guest: InputObject, offset: number): InputObject {
  const end = offset + guest.bytes.length;
  if (end <= host.bytes.length || guest.element.size !== host.element.size || (guest.text && guest.bytes.at(-1) === 0))
    return host;
  const grown = copyObject(host);
  const covered = host.bytes.length - offset;
  resizeObject(grown, end / host.element.size);
  guest.bytes.copy(grown.bytes, host.bytes.length, covered);
  for (const [at, link] of guest.links) if (at >= covered && link.kind !== 'end') grown.links.set(offset + at, link);
  return grown;
}

class BlockLayout {
  readonly blocks: MemoryBlock[] = [];
  readonly objects: InputObject[] = [];
  readonly roots: InputRoot[] = [];
  /** For each block, its object without the memory before it. */
  private readonly originals: InputObject[] = [];
  private readonly owners: (number | undefined)[] = [];
  private readonly indices = new Map<InputObject, number>();
  private readonly emptyBuffers: InputObject[] = [];
  private unusedPointers = 0;
  private linkedCount = 0;
  private readonly sharing: { block: number; offset: number; link: PointerLink }[] = [];
  private readonly host?: InputObject;
  private readonly guest?: InputObject;

  constructor(
    private readonly space: InputSpace,
    private readonly input: TestInput,
  ) {
    if (!input.overlap) return;
    this.host = hostObject(space, input, input.overlap);
    this.guest = parameterObject(space, input, input.overlap.guest);
  }

  add(original: InputObject, root: InputRoot, global?: string, owner?: number): number {
    const known = this.indices.get(original);
    if (known !== undefined) return known;
    const object = joinWithMemoryBefore(original === this.host ? this.grown(original) : original);
    const isTraced = this.space.plan.usesVolatile && global === undefined && this.blocks.length > 0;
    const ranges = isTraced ? volatileRanges(object.element, object.count) : NO_RANGES;
    this.blocks.push({
      global,
      bytes: withStringsCompleted(object),
      misalignment: object.misalignment * object.element.size,
      pointers: NO_POINTERS,
      volatileRanges: ranges,
    });
    this.objects.push(object);
    this.roots.push(root);
    this.originals.push(original);
    this.owners.push(owner);
    this.indices.set(original, this.blocks.length - 1);
    return this.blocks.length - 1;
  }

  /** Resolves all pointers. Blocks that this adds are appended to the list, and so get resolved too. */
  linkAll(): void {
    for (; this.linkedCount < this.blocks.length; this.linkedCount++) {
      const block = this.linkedCount;
      for (const [offset, link] of (this.objects[block] as InputObject).links) {
        if ('sharing' in link) this.sharing.push({ block, offset, link });
        else this.setPointer(block, offset, this.targetOf(link, block));
      }
    }
    // These come last, since they choose among the blocks of the others.
    for (const { block, offset, link } of this.sharing.splice(0)) {
      const shared = this.sharedTarget(block, offset, link);
      this.setPointer(block, offset, shared ?? this.targetOf(link, block), shared !== undefined);
    }
    if (this.linkedCount < this.blocks.length) this.linkAll();
  }

  private setPointer(index: number, offset: number, target: SymbolicAddress | undefined, isShared = false): void {
    const block = this.blocks[index] as MemoryBlock;
    if (!target) return;
    if (block.pointers === NO_POINTERS) block.pointers = [];
    block.pointers.push(isShared ? { offset, target, isShared } : { offset, target });
  }

  private sharedTarget(block: number, offset: number, link: PointerLink): SymbolicAddress | undefined {
    if (!('sharing' in link) || !link.sharing) return undefined;
    const { pointer: shape, choice } = link.sharing;
    const count = link.kind === 'object' && shape.extent.kind === 'counted' ? link.object.count : 1;
    const targets = sharedTargetsOf(this.space, this, { shape, block, offset, count });
    return targets[choice % targets.length];
  }

  private startIn(block: number): number {
    return this.originals[block]?.before?.bytes.length ?? 0;
  }

  private grown(host: InputObject): InputObject {
    return this.guest ? growHost(host, this.guest, this.input.overlap?.offset ?? 0) : host;
  }

  private targetOf(link: PointerLink, from: number): SymbolicAddress | undefined {
    const root = this.roots[from] as InputRoot;
    switch (link.kind) {
      case 'object': {
        const isGuest = link.object === this.guest && this.host !== undefined;
        const block = this.add(isGuest ? (this.host as InputObject) : link.object, root, undefined, from);
        return { block, offset: this.startIn(block) + (isGuest ? (this.input.overlap?.offset ?? 0) : 0) };
      }
      case 'end': {
        const start = this.objects[from]?.links.get(link.start);
        if (start?.kind !== 'object') return undefined;
        return { block: this.add(start.object, root, undefined, from), offset: start.object.bytes.length };
      }
      case 'owner': {
        const owner = this.owners[from];
        const isNode = owner !== undefined && this.originals[owner]?.element === this.originals[from]?.element;
        return isNode ? { block: owner, offset: this.startIn(owner) } : undefined;
      }
      case 'callback':
        return { symbol: link.stub.symbol };
      case 'shared':
        return undefined;
      case 'vtable':
        return { symbol: link.symbol, offset: link.offset };
      case 'unused': {
        const index = this.unusedPointers++ % EMPTY_BUFFERS;
        this.emptyBuffers[index] ??= emptyObject(this.space.shapes.cached(BYTE), 0);
        return { block: this.add(this.emptyBuffers[index], root), offset: 0 };
      }
      case 'stream':
        return { stream: true };
    }
  }
}

/** `argv` ends with a null pointer that `argc` does not count. */
function appendTerminators(space: InputSpace, layout: BlockLayout): void {
  for (const { shape } of space.parameters.fields) {
    if (shape.kind !== 'pointer' || !shape.endsWithZero) continue;
    const block = layout.blocks[layout.objects.findIndex((object) => object.element === shape.element)];
    if (block) block.bytes = Buffer.concat([block.bytes, Buffer.alloc(shape.element.size)]);
  }
}

/** Another thread in the same code can change a `static` that no input sets, so each gets a block with its initial value. */
function addObservedStatics(space: InputSpace, layout: BlockLayout): void {
  for (const [global, element] of space.globals) {
    if (global.isInput || !global.initial || global.isNeverChanged || element.holdsPointer) continue;
    const object = { ...emptyObject(element, 1), bytes: global.initial };
    layout.add(object, { kind: 'global', name: global.name, global, element, count: 1 }, global.key);
  }
}

export function buildTestCase(space: InputSpace, input: TestInput, resetsState = true): TestCase {
  const layout = new BlockLayout(space, input);
  const call: CallInput = {
    resetsState,
    blocks: layout.blocks,
    globalRanges: space.globalRanges,
    interrupts: interruptStateOf(space.plan, input),
    seed: input.seed,
  };
  space.roots.forEach((root, index) => {
    const object = input.roots[index];
    if (!object) return;
    if (root.kind === 'volatile values') call.readings = object.bytes;
    else if (root.kind === 'standard input') call.standardInput = object.bytes;
    else if (root.kind === 'frame') layout.add(object, root);
    else layout.add(object, root, root.kind === 'pool' ? root.symbol : root.global.key);
  });
  layout.linkAll();
  if (space.plan.isProgram) appendTerminators(space, layout);
  if (input.interferenceSeed !== undefined) {
    if (resetsState) addObservedStatics(space, layout);
    call.interference = chooseInterference(space.plan, layout, new Random(input.interferenceSeed));
    layout.linkAll();
  }
  let bytes = 0;
  for (const block of layout.blocks) bytes += block.bytes.length;
  const translatedPlan = space.plan.commonTypes.hasRearranged ? space.plan : undefined;
  return { input, call, objects: layout.objects, roots: layout.roots, bytes, translatedPlan };
}
