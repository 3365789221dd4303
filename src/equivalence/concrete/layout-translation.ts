/*
 * Runs a test case on a version whose types are not the plan's common types. The blocks are converted to its own layout
 * before the call, and all that is observed is converted back. Addresses stay as they are. Instead, the region that an
 * address lies in is shifted, so that the offset within it is that of the common layout.
 */

import type { CType } from '../../c/c-types.js';
import type { CallInput, MemoryBlock, SymbolicAddress, VolatileRange } from '../../execution/engines/call-input.js';
import type {
  CallOutcome,
  Observation,
  ObservedRegion,
  SharedBytes,
  TraceEvent,
} from '../../execution/engines/engine.js';
import type { HarnessPlan } from '../../execution/harness/plan.js';
import type { TranslationUnit } from '../../execution/harness/unit.js';
import { Conversion } from '../../execution/harness/versions/conversion.js';
import { memoize } from '../../support/memoize.js';
import type { TestCase } from '../spec/inputs/test-case.js';

function withOwnRanges(ranges: readonly VolatileRange[], conversion: Conversion | undefined): readonly VolatileRange[] {
  if (!conversion) return ranges;
  return ranges.flatMap((range) => {
    const offset = conversion.offsetOfMember(range.offset, 'own');
    return offset === undefined
      ? []
      : { ...range, offset, size: Math.min(range.size, conversion.ownBytesFrom(range.offset)) };
  });
}

export class LayoutTranslation {
  private readonly conversionOf = memoize((type: CType) =>
    this.plan.commonTypes.isRearranged(type) ? new Conversion(this.plan.commonTypes, this.unit, type) : undefined,
  );
  private readonly frame: Conversion;

  constructor(
    private readonly plan: HarnessPlan,
    private readonly unit: TranslationUnit,
  ) {
    const { parameters, result, size } = plan.frame;
    this.frame = new Conversion(plan.commonTypes, unit, { places: [...parameters, ...(result ? [result] : [])], size });
  }

  callOf(testCase: TestCase): CallInput {
    const { call } = testCase;
    const globalRanges = [...call.globalRanges].map(
      ([key, ranges]) => [key, withOwnRanges(ranges, this.ofGlobal(key))] as const,
    );
    const blocks = call.blocks.map((block, index) => this.ownBlock(testCase, block, index));
    const { interference } = call;
    const offset =
      interference && this.ofBlock(testCase, interference.block)?.offsetOfMember(interference.offset, 'own');
    return {
      ...call,
      blocks,
      globalRanges: new Map(globalRanges),
      interference: interference && { ...interference, offset: offset ?? interference.offset },
    };
  }

  outcomeOf(testCase: TestCase, outcome: CallOutcome): CallOutcome {
    // Equal bytes in different layouts are not equal observations.
    const fingerprint = Buffer.concat([outcome.fingerprint, Buffer.from([this.plan.units.indexOf(this.unit)])]);
    return { ...outcome, fingerprint, observe: () => this.commonObservation(testCase, outcome.observe()) };
  }

  private ofBlock({ objects }: TestCase, index: number): Conversion | undefined {
    const object = objects[index];
    return index === 0 ? this.frame : object && this.conversionOf(object.element.type);
  }

  private ofGlobal(key: string): Conversion | undefined {
    const global = this.plan.globals.find((each) => each.key === key);
    return global && this.conversionOf(global.type);
  }

  private ofRegion(testCase: TestCase, { kind, name }: ObservedRegion): Conversion | undefined {
    return kind === 'block' ? this.ofBlock(testCase, Number(name)) : this.ofGlobal(name);
  }

  private ownBlock(testCase: TestCase, block: MemoryBlock, index: number): MemoryBlock {
    const conversion = this.ofBlock(testCase, index);
    const ownTarget = (target: SymbolicAddress): SymbolicAddress => {
      if (!('block' in target)) return target;
      const [offset = target.offset] =
        this.ofBlock(testCase, target.block)?.offsetsOfAddress(target.offset, 'own') ?? [];
      return { ...target, offset };
    };
    const pointers = block.pointers.flatMap((pointer) => {
      const offset = conversion ? conversion.offsetOfMember(pointer.offset, 'own') : pointer.offset;
      return offset === undefined ? [] : { ...pointer, offset, target: ownTarget(pointer.target) };
    });
    const bytes = conversion?.convert(block.bytes, 'own') ?? block.bytes;
    return { ...block, bytes, pointers, volatileRanges: withOwnRanges(block.volatileRanges, conversion) };
  }

  private commonObservation(testCase: TestCase, own: Observation): Observation {
    const toCommon = (conversion: Conversion | undefined, bytes: Uint8Array | undefined): Uint8Array | undefined =>
      bytes && (conversion?.convert(bytes, 'common') ?? bytes);
    const regionsAt = (address: number, isCode?: boolean): ObservedRegion[] =>
      own.regionsAt(address, isCode).flatMap((region) => {
        const conversion = this.ofRegion(testCase, region);
        if (!conversion) return region;
        const bytes = toCommon(conversion, region.bytes);
        const offsets = conversion.offsetsOfAddress(address - region.address, 'common');
        return offsets.map((offset) => ({
          ...region,
          address: address - offset,
          size: bytes?.length ?? region.size,
          bytes,
        }));
      });
    return {
      ...own,
      ...this.commonPoints(testCase, own),
      regionsAt,
      events: own.events.map((event) => this.commonEvent(event)),
      blocks: own.blocks.map((bytes, index) => toCommon(this.ofBlock(testCase, index), bytes)),
      variable: (key) => toCommon(this.ofGlobal(key), own.variable(key)),
    };
  }

  private commonEvent(event: TraceEvent): TraceEvent {
    const stub = event.kind === 'call' ? this.plan.stubs[event.stub] : undefined;
    if (event.kind !== 'call' || !stub) return event;
    const toCommon = (type: CType | undefined, bytes: Buffer): Buffer =>
      (type && this.conversionOf(type)?.convert(bytes, 'common')) ?? bytes;
    const recorded = event.arguments.map((argument, index) => ({
      ...argument,
      value: toCommon(stub.type.parameters[index]?.type, argument.value),
      pointee: argument.pointee && toCommon(stub.pointees[index]?.element, argument.pointee),
    }));
    return { ...event, arguments: recorded };
  }

  /** A change to a converted object is given as the whole of that object. */
  private commonPoints(testCase: TestCase, own: Observation): Pick<Observation, 'points' | 'initialMemory'> {
    const objects = own.initialMemory.map(({ address, bytes }) => {
      const [region] = own.regionsAt(address);
      return { address, bytes: Buffer.from(bytes), conversion: region && this.ofRegion(testCase, region) };
    });
    const initialMemory = objects.map(({ address, bytes, conversion }) => ({
      address,
      bytes: conversion?.convert(bytes, 'common') ?? bytes,
    }));
    const toCommon = (change: SharedBytes): SharedBytes => {
      const object = objects.find(
        ({ address, bytes }) => change.address >= address && change.address < address + bytes.length,
      );
      if (!object?.conversion) return change;
      change.bytes.copy(object.bytes, change.address - object.address);
      return { address: object.address, bytes: object.conversion.convert(object.bytes, 'common') };
    };
    // `SharedMemory` gives a change to the first object that holds it, and a converted one may reach into the next.
    initialMemory.sort((a, b) => b.address - a.address);
    return { initialMemory, points: own.points.map((point) => ({ ...point, changes: point.changes.map(toCommon) })) };
  }
}
