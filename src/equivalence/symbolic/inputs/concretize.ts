import { Unsupported } from '../../../support/errors.js';
import { unique } from '../../../support/text.js';
import { STRING_SPARE_CAPACITY } from '../../concrete/generation/generator.js';
import { addConstant, all } from '../../smt/terms/algebra.js';
import { bitLength } from '../../smt/terms/intervals.js';
import type { Model } from '../../smt/terms/model.js';
import type { Term } from '../../smt/terms/node.js';
import { constant } from '../../smt/terms/term.js';
import { fromRank, rankOf } from '../../spec/inputs/floats.js';
import { splitOffMemoryBefore } from '../../spec/inputs/memory-before.js';
import type { PointerShape, Scalar } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import type { InputRoot, InputSpace } from '../../spec/inputs/space.js';
import {
  asArray,
  emptyObject,
  readScalar,
  vtableLink,
  walkLeaves,
  writeScalar,
  type InputObject,
  type Leaf,
  type Overlap,
  type PointerLink,
  type TestInput,
} from '../../spec/inputs/test-input.js';
import { provenanceOf } from '../execution/pointers.js';
import { COUNTER_WIDTH } from '../execution/state.js';
import { isProvedAsFunction } from '../execution/stubs.js';
import type { StubArgument, SymbolicEvent } from '../execution/symbolic-run.js';
import type { SymbolicValue } from '../execution/values.js';
import { linkOf } from './aliasing.js';
import type { InputArea } from './input-area.js';
import { allowedRanges } from './ranges.js';
import type { SymbolicInputs } from './symbolic-inputs.js';

const MAX_INPUT_BYTES = 2 ** 18;
const MAX_INPUT_DEPTH = 300;
const MIN_GUESSED_ELEMENTS = 16;
const AVR_CORE_REGISTERS = [0x5d, 0x5e, 0x5f];
const FILLER_CHARACTER = 0x61n;

/**
 * The model does not constrain a value that neither variant read, so it may have to be moved into its allowed range.
 */
function forceIntoRange(bytes: Buffer, offset: number, shape: Scalar): void {
  const ranges = allowedRanges(shape) ?? [];
  const value = readScalar(bytes, offset, shape);
  const rank = shape.kind === 'float' ? rankOf(shape.format, value) : value;
  const [first] = ranges;
  if (!first || ranges.some(({ low, high }) => rank >= low && rank <= high)) return;
  writeScalar(bytes, offset, shape, shape.kind === 'float' ? fromRank(shape.format, first.low) : first.low);
}

/** Turns a solver's model into an input that can be run. */
class Concretizer {
  private totalBytes = 0;

  constructor(
    private readonly inputs: SymbolicInputs,
    private readonly model: Model,
    /** The events that occur under the model, in order, from the variant that has more of them. */
    private readonly events: SymbolicEvent[],
  ) {}

  root(root: InputRoot): InputObject {
    const { inputs } = this;
    if (root.kind === 'frame') return this.inputObject(inputs.frameArea, 1, 0);
    if (root.kind === 'global') return this.inputObject(inputs.globalArea(root.global), 1, 0);
    if (root.kind === 'pool' && isProvedAsFunction(root.stub)) return this.resultsOfFunction(root);
    if (root.kind === 'pool' && [root.stub.repeats, root.stub.lengthSwitch].includes(root.pool))
      return emptyObject(root.element, root.count);
    if (root.kind === 'pool' && !root.stub.pointees.some((target) => target?.outputs === root.pool))
      return this.inputObject(inputs.poolArea(root.pool), root.count, 0);
    if (root.kind === 'volatile values') return this.volatileReads(root);
    const object = emptyObject(root.element, root.count);
    if (root.kind === 'pool') this.fillOutputs(object, root);
    return object;
  }

  /** A concrete input can express only one overlap, so this returns the first. */
  overlap(): Overlap | undefined {
    for (const aliasPair of this.inputs.aliasPairs) {
      const link = linkOf(aliasPair);
      const startsApart = (aliasPair.guest.options.start ?? 0) - (aliasPair.host.options.start ?? 0);
      const offset =
        link && this.model.holds(link.when) ? this.evaluate(addConstant(link.shift, startsApart)) : Infinity;
      if (offset < Math.min(this.evaluate(aliasPair.host.object.size), MAX_INPUT_BYTES))
        return { ...aliasPair.pairing, offset };
    }
    return undefined;
  }

  /** A hash of the arguments picks the result in a test, so the model's results are spread over the whole pool. */
  private resultsOfFunction({ pool, element, count }: Extract<InputRoot, { kind: 'pool' }>): InputObject {
    const area = this.inputs.poolArea(pool);
    const results = unique(area.reads.map(({ value }) => this.model.valueOf(value.bits)));
    const object = emptyObject(element, count);
    for (let index = 0; index < count && isScalar(element); index++) {
      writeScalar(object.bytes, index * element.size, element, results[index % results.length] ?? 0n);
      forceIntoRange(object.bytes, index * element.size, element);
    }
    return object;
  }

  private evaluate(term: Term): number {
    return Number(this.model.valueOf(term));
  }

  private offsetTerm(offset: number): Term {
    return constant(offset, this.inputs.heap.width);
  }

  private inputObject(area: InputArea, count: number, depth: number): InputObject {
    const { element, text } = area.options;
    this.totalBytes += count * element.size;
    if (this.totalBytes > MAX_INPUT_BYTES || depth > MAX_INPUT_DEPTH) throw new Unsupported('the input is too large');
    const object = emptyObject(element, count);
    const textEnd = text && this.model.holds(text.isText) ? this.evaluate(text.length) * element.size : undefined;
    walkLeaves(asArray(object), 0, (leaf, offset) => {
      if (!isScalar(leaf)) {
        const link = this.link(area, leaf, offset, depth);
        if (link) object.links.set(offset, link);
      } else if (offset !== textEnd) {
        const value = this.model.valueOf(area.scalarAt(this.offsetTerm(offset), leaf));
        writeScalar(
          object.bytes,
          offset,
          leaf,
          value === 0n && offset < (textEnd ?? 0) && !text?.mayHoldZeros ? FILLER_CHARACTER : value,
        );
        forceIntoRange(object.bytes, offset, leaf);
      }
    });
    if (textEnd !== undefined) object.text = 'drawn';
    if (depth > 0 && isScalar(element))
      object.misalignment = Math.floor(Number(this.model.valueOf(area.object.address) % 8n) / element.size);
    return object;
  }

  private link(area: InputArea, shape: Exclude<Leaf, Scalar>, offset: number, depth: number): PointerLink | undefined {
    if (shape.isUnused) return { kind: 'unused' };
    if (shape.kind === 'handle' && shape.vtable) return vtableLink(shape.vtable, shape.size);
    const pointer = area.read(this.offsetTerm(offset), shape.size);
    const [pointee] = provenanceOf(pointer).find(([, when]) => this.model.holds(when)) ?? [];
    if (!pointee) return undefined;
    if (shape.kind === 'handle') {
      const stub = this.inputs.stubOf(pointee);
      return stub ? { kind: 'callback', stub } : { kind: 'stream' };
    }
    const { extent } = shape;
    if (extent.kind === 'owner') return { kind: 'owner' };
    if (extent.kind === 'end') {
      const starts = [...area.pointers].filter(([at, value]) => at < offset && value.provenance?.has(pointee));
      return { kind: 'end', start: Math.min(...starts.map(([at]) => at)) };
    }
    const target = this.inputs.heap.areas.get(pointee) as InputArea;
    if (shape.container) {
      const { text, count } = target.options;
      const elements = this.inputObject(
        target,
        text ? this.evaluate(text.length) + 1 : this.evaluate(count),
        depth + 1,
      );
      return { kind: 'object', object: { ...elements, container: shape.container, misalignment: 0 } };
    }
    const countBefore = (target.options.start ?? 0) / (shape.element.size || 1);
    const maxCount = countBefore + this.maxElementsUsed(target, shape);
    const isRunnableSize = this.model.holds(all(this.inputs.heap.sizeLimits.runnable));
    const object = this.inputObject(
      target,
      Math.min(this.evaluate(target.options.count), isRunnableSize ? Infinity : maxCount),
      depth + 1,
    );
    if (countBefore > 0) return { kind: 'object', object: splitOffMemoryBefore(object, countBefore) };
    return {
      kind: 'object',
      object: extent.kind === 'string' && extent.choices ? { ...object, text: 'given' } : object,
    };
  }

  /** Limits a buffer of unknown size, most of which is usually unused. The replay shows whether enough is left. */
  private maxElementsUsed(area: InputArea, { extent, element }: PointerShape): number {
    const { text } = area.options;
    if (extent.kind === 'string' && text) return this.evaluate(text.length) + 1 + STRING_SPARE_CAPACITY;
    return extent.kind === 'guarded'
      ? Math.max(extent.count, element.holdsPointer ? 1 : MIN_GUESSED_ELEMENTS)
      : Infinity;
  }

  /**
   * Each call of a stub starts one element further into its pool of outputs, so a later call overwrites an earlier one.
   */
  private fillOutputs({ bytes, element }: InputObject, { stub, symbol }: Extract<InputRoot, { kind: 'pool' }>): void {
    const parameter = stub.pointees.findIndex((target) => target?.outputs?.symbol === symbol);
    const calls = this.events.flatMap((event) => (event.kind === 'call' && event.stub === stub ? event : []));
    for (const [callIndex, call] of calls.entries()) {
      const { accessibleBytes } = call.arguments[parameter] as StubArgument;
      const source = this.inputs.stubOutput(stub, parameter, constant(callIndex, COUNTER_WIDTH));
      const target = stub.pointees[parameter];
      const hasLength = target?.outputs?.isOptional ?? (target?.length !== undefined && !target.isLengthGuessed);
      const length = Math.min(hasLength ? this.evaluate(accessibleBytes) : element.size, bytes.length);
      for (let index = 0; index < length; index++) {
        const { bits } = source.read(this.offsetTerm(index), 1);
        bytes[(callIndex * element.size + index) % bytes.length] = this.evaluate(bits);
      }
    }
  }

  /** Reads of an AVR's stack pointer and status register do not consume values from the input. */
  private isAvrCoreRegister({ bits, provenance }: SymbolicValue): boolean {
    return bits.width === 16 && !provenance && AVR_CORE_REGISTERS.includes(this.evaluate(bits));
  }

  /**
   * An 8-bit core reads byte by byte, and consumes a new value whenever the last one has no set bits left. So a value
   * is followed by a zero for each of its leading zero bytes.
   */
  private volatileReads({ element, count }: InputRoot): InputObject {
    const values = this.events.flatMap((event) => {
      if (event.kind !== 'read' || this.isAvrCoreRegister(event.address)) return [];
      const value = BigInt.asUintN(64, this.model.valueOf(event.value.bits));
      const unused = event.value.bits.width / 8 - Math.max(1, Math.ceil(bitLength(value) / 8));
      return [value, ...Array<bigint>(this.inputs.heap.width === 16 ? unused : 0).fill(0n)];
    });
    const object = emptyObject(element, Math.max(count, values.length));
    values.forEach((value, index) => object.bytes.writeBigUInt64LE(value, index * element.size));
    return object;
  }
}

/** Builds a concrete input from a model. It returns undefined if the input is too large or cannot be laid out. */
export function concretizeInput(
  space: InputSpace,
  inputs: SymbolicInputs,
  model: Model,
  traces: readonly SymbolicEvent[][],
): TestInput | undefined {
  const happened = traces.map((events) => events.filter(({ when }) => model.holds(when)));
  const longest = happened.reduce((best, each) => (each.length > best.length ? each : best));
  const concretizer = new Concretizer(inputs, model, longest);
  try {
    return { roots: space.roots.map((root) => concretizer.root(root)), overlap: concretizer.overlap(), seed: 0 };
  } catch (error) {
    if (error instanceof Unsupported) return undefined;
    throw error;
  }
}
