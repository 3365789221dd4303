import { containsPointer, hasQualifier, sizeOf } from '../../../c/c-types.js';
import type { ObservedRegion, SpecialEvent, TraceEvent } from '../../../execution/engines/engine.js';
import { BYTE, type Stub, type StubPointee } from '../../../execution/harness/stubs.js';
import { mayKeepPointers } from '../../../execution/harness/synchronisation/calls.js';
import { ElfMachine } from '../../../object/elf.js';
import { memoize } from '../../../support/memoize.js';
import { pluralize } from '../../../support/text.js';
import type { Shape } from '../../spec/inputs/shape.js';
import { isScalar } from '../../spec/inputs/shapes.js';
import type { InputSpace } from '../../spec/inputs/space.js';
import { asArray, readBits } from '../../spec/inputs/test-input.js';
import { typedCallOf, type TypedArgument } from './extra-arguments.js';
import { formatText, untilZero } from './format-values.js';
import { hex, type ObjectPlace, type ObservedSide } from './observed-side.js';
import { isBinary } from './own-text.js';
import { mapPair, sameBytes, type SidePair } from './pair.js';
import { wholePointersIn } from './pointer-bytes.js';
import { formatEffect, formatSpecialAccess } from './system-events.js';
import { looksUninitialised } from './uninitialised.js';
import type { ValueMatcher } from './value-matcher.js';
import { WrittenNumbers } from './written-numbers.js';

type CallEvent = Extract<TraceEvent, { kind: 'call' }>;
type AccessEvent = Extract<TraceEvent, { kind: 'read' | 'write' }>;

const EVENTS_SHOWN = 3;
const TEXT_SHOWN_BEFORE = 30;
const TEXT_SHOWN = 100;
const ELEMENTS_SHOWN = 32;
/** Narrower numbers too often equal an address by chance. */
const MIN_ADDRESS_BYTES = 4;

/** Compares and formats the traces of the two sides: their stub calls, output and volatile accesses, in order. */
export class TraceComparison {
  private readonly numbers: WrittenNumbers;
  private readonly wholePointersIn = memoize(wholePointersIn);

  constructor(
    private readonly space: InputSpace,
    private readonly sides: SidePair<ObservedSide>,
    private readonly matcher: ValueMatcher,
    private readonly trustsLocals: boolean,
  ) {
    this.numbers = new WrittenNumbers(sides, matcher);
  }

  /** The index of the first event that differs. For an unfinished call, missing events are not a difference. */
  firstDifference(isComplete: SidePair<boolean>): number | undefined {
    const [baselineEvents, candidateEvents] = mapPair(this.sides, (side) => side.observation.events);
    for (let index = 0; index < Math.max(baselineEvents.length, candidateEvents.length); index++) {
      const [a, b] = [baselineEvents[index], candidateEvents[index]];
      if (!a || !b) return isComplete[a ? 1 : 0] ? index : undefined;
      // Repeated reads are the same event object, so a repeated pair has already been compared.
      if (a === baselineEvents[index - 1] && b === candidateEvents[index - 1]) continue;
      const isTruncated =
        (!isComplete[0] && index === baselineEvents.length - 1) ||
        (!isComplete[1] && index === candidateEvents.length - 1);
      if (!isTruncated && !this.areSame(`event ${index}`, a, b)) return index;
    }
    return undefined;
  }

  /** What each side does from just before the event at `index`. */
  describe(index: number): SidePair<string> {
    const differing = mapPair(this.sides, (side) => side.observation.events[index]);
    const [a, b] = differing;
    const textStart =
      a?.kind === 'print' && b?.kind === 'print' ? a.text.findIndex((byte, at) => byte !== b.text[at]) : 0;
    const from = Math.max(0, (textStart < 0 ? (a as { text: Buffer }).text.length : textStart) - TEXT_SHOWN_BEFORE);
    // The previous event is shown too if one trace ends here, or if it is a read that may explain the difference.
    const followsRead = this.sides[0].observation.events[index - 1]?.kind === 'read';
    const first = Math.max(0, index - (a && b && !followsRead ? 0 : 1));
    return mapPair(this.sides, (side) => {
      const { events } = side.observation;
      const shown = events
        .slice(first, first + EVENTS_SHOWN)
        .map((event, at) => this.formatEvent(side, event, first + at === index ? from : 0));
      const rest = events.length - first - shown.length;
      const before = first > 0 ? `after ${pluralize(first, 'equal event')}, ` : '';
      if (shown.length === 0) return `${before}${describeMissingEvent(a ?? b)}`;
      return before + shown.join(', then ') + (rest > 0 ? ` (and ${pluralize(rest, 'more event')})` : '');
    });
  }

  private areSame(name: string, a: TraceEvent, b: TraceEvent): boolean {
    if (a.kind === 'print' && b.kind === 'print') return a.stream === b.stream && a.text.equals(b.text);
    if (a.kind === 'locals' && b.kind === 'locals')
      return a.bytesRead === b.bytesRead && a.bytesWritten === b.bytesWritten;
    if (a.kind === 'delay' && b.kind === 'delay') return a.cycles === b.cycles && a.isMasked === b.isMasked;
    if (a.kind === 'effect' && b.kind === 'effect')
      return a.text === b.text && this.numbers.sameOperands([a.operands, b.operands]);
    if (a.kind === 'special' && b.kind === 'special') return this.sameSpecialAccess([a, b]);
    if (a.kind === 'call' && b.kind === 'call') return a.stub === b.stub && this.sameCall(name, [a, b]);
    return a.kind === b.kind && this.sameAccess(name, [a as AccessEvent, b as AccessEvent]);
  }

  private sameSpecialAccess(accesses: SidePair<SpecialEvent>): boolean {
    const [a, b] = accesses;
    if (a.action !== b.action || a.register !== b.register) return false;
    if (a.action !== 'write') return a.value === b.value;
    return this.numbers.sameNumberOrAddress(mapPair(accesses, ({ value }) => BigInt(value)));
  }

  private sameAccess(name: string, accesses: SidePair<AccessEvent>): boolean {
    const [a, b] = accesses;
    if (a.isVolatile !== b.isVolatile || a.value.length !== b.value.length) return false;
    const relation = this.matcher.relateAddresses(mapPair(accesses, ({ address }) => BigInt(address)));
    if (relation === 'different') return false;
    if (relation !== 'same' && a.address - relation[0].address !== b.address - relation[1].address) return false;
    const { shape } = this.sides[0].locationOf(a.address);
    const values = mapPair(accesses, (access, side) => this.wholeValueOf(this.sides[side], access));
    if (shape?.holdsPointer && values.every(({ length }) => length === shape.size))
      return !this.matcher.match(name, shape, values, true);
    if (a.kind !== 'write' || a.value.length < MIN_ADDRESS_BYTES) return a.value.equals(b.value);
    return this.numbers.sameNumberOrAddress(mapPair(values, (value) => readBits(value, 0, value.length)));
  }

  /** The pointer of which an access moves one byte, or else what it moves. */
  private wholeValueOf(side: ObservedSide, access: AccessEvent): Buffer {
    const isPartOfPointer = access.value.length === 1 && side.locationOf(access.address).shape?.holdsPointer;
    return (isPartOfPointer && this.wholePointersIn(side).get(access)) || access.value;
  }

  private sameCall(name: string, calls: SidePair<CallEvent>): boolean {
    const [a, b] = calls;
    const stub = this.space.plan.stubs[a.stub] as Stub;
    if (a.formatted && b.formatted && !a.formatted.equals(b.formatted)) return false;
    const [ours, theirs] = mapPair(calls, (call) => typedCallOf(stub, call.arguments));
    const sameLists = (label: string, first: TypedArgument[], second: TypedArgument[]): boolean =>
      first.length === second.length &&
      first.every((argument, index) =>
        this.sameArgument(`${name}, ${label} ${index}`, stub, [argument, second[index] as TypedArgument]),
      );
    const haveSameLocals =
      ours.locals.map(({ member }) => member).join() === theirs.locals.map(({ member }) => member).join();
    const addressOf = (local: TypedArgument | undefined): bigint | undefined =>
      local && readBits(local.value, 0, local.value.length);
    const addresses = ours.locals.map((local, index) => [addressOf(local), addressOf(theirs.locals[index])].join());
    this.matcher.recordedLocals = haveSameLocals ? addresses : [];
    const hasVariable = ours.variable && theirs.variable && !ours.isIncomplete && !theirs.isIncomplete;
    return (
      sameLists('argument', ours.parameters, theirs.parameters) &&
      (!hasVariable || sameLists('variable argument', ours.variable ?? [], theirs.variable ?? [])) &&
      (!haveSameLocals || sameLists('local', ours.locals, theirs.locals))
    );
  }

  private sameArgument(name: string, stub: Stub, pair: SidePair<TypedArgument>): boolean {
    const [{ type, target }, other] = pair;
    // Variable arguments of two types, such as 0 and NULL, are the same if they are passed as the same bytes.
    if (type !== other.type || target?.isString !== other.target?.isString) return pair[0].value.equals(other.value);
    const shape = this.space.shapes.cached(type);
    const values = mapPair(pair, (argument) => argument.value);
    if (shape.kind === 'integer' && shape.size >= MIN_ADDRESS_BYTES && this.mayBeAddresses(values))
      return this.numbers.sameNumberOrAddress(mapPair(values, (value) => readBits(value, 0, shape.size)));
    if (shape.kind !== 'pointer') return !this.matcher.match(name, shape, values, true);
    const addresses = mapPair(values, (value) => readBits(value, 0, shape.size));
    const relation = this.matcher.relateAddresses(addresses);
    if (relation === 'different' || !target) return relation !== 'different';
    const recorded = mapPair(pair, (argument) => argument.pointee ?? Buffer.alloc(0));
    const contents = target.isString ? mapPair(recorded, untilZero) : recorded;
    if (target.mayGoPastNul && sameBytes(contents) && !this.sameRestOfPacket(recorded)) return false;
    if (relation !== 'same' && relation[0].kind !== 'stack' && relation[1].kind === 'stack' && mayKeepPointers(stub))
      this.matcher.incomparableReason = `${stub.name} may keep the pointer that it gets, which now leads to a local`;
    const isStatic = relation !== 'same' && relation.every(({ kind }) => kind === 'variable');
    if (isStatic && !hasQualifier(target.element, 'const') && relation[1].size < relation[0].size)
      this.matcher.incomparableReason = `${stub.name} is handed a static buffer that has become smaller`;
    if (target.isString && hasQualifier(target.element, 'const'))
      return sameBytes(contents) && (relation === 'same' || this.sameRestOfText(relation, addresses));
    if (hasQualifier(target.element, 'const') && pair.some((argument) => argument.isPartial)) {
      this.matcher.incomparableReason = `${stub.name} is handed a local array, and nothing tells how long that is`;
    }
    const isLocal = relation !== 'same' && relation.some((region) => region.kind === 'stack' || region.kind === 'heap');
    if (isLocal && !this.trustsLocals) return true;
    const hasStatedLength = target.length !== undefined && !target.isLengthGuessed;
    if (isLocal && hasStatedLength && contents[1].length < contents[0].length) {
      this.matcher.contrast = { places: mapPair(contents, ({ length }) => `at ${pluralize(length, 'byte')}`) };
      return false;
    }
    const size = Math.min(contents[0].length, contents[1].length);
    const holder = relation === 'same' ? this.sides[0].objectAround(Number(addresses[0])) : undefined;
    if (!target.isString && !containsPointer(target.element) && holder?.shape.holdsPointer)
      return this.samePartOf(name, holder, contents);
    if (!target.isString) {
      const elements = this.contentShape(target, size);
      if (this.matcher.match(name, elements, contents, true)) return false;
      const rest = mapPair(contents, (content) => content.subarray(elements.size, size));
      return (
        size === elements.size || !this.matcher.match(`${name}, rest`, this.bytesShape(rest[0].length), rest, true)
      );
    }
    if (sameBytes(contents)) return true;
    return (
      isLocal &&
      looksUninitialised(contents[0]) &&
      (looksUninitialised(contents[1]) || this.matcher.isIgnored(name, contents))
    );
  }

  /**
   * Bytes that lie in a struct may reach over its pointers, which differ between two images even if they mean the same.
   * So they are compared by the type of that struct, with zeros around them.
   */
  private samePartOf(name: string, { shape, offset }: ObjectPlace, contents: SidePair<Uint8Array>): boolean {
    const size = Math.min(contents[0].length, contents[1].length, shape.size - offset);
    if (sameBytes(contents, 0, size)) return true;
    const wholes = mapPair(contents, (content) => {
      const whole = Buffer.alloc(shape.size);
      whole.set(content.subarray(0, size), offset);
      return whole;
    });
    return !this.matcher.match(name, shape, wholes, true);
  }

  /** Drivers take the addresses for DMA as integers. Only one at the start of an object is taken for an address. */
  private mayBeAddresses(values: SidePair<Buffer>): boolean {
    // An AVR's addresses are ordinary small numbers, whatever type holds them.
    if (this.sides[0].variant.unit.graph.object.machine === ElfMachine.avr) return false;
    return values.every((value, side) => {
      const number = Number(readBits(value, 0, value.length));
      return this.sides[side]?.observation.regionsAt(number)[0]?.address === number;
    });
  }

  /** A stub has recorded each text up to its NUL. A constant has not changed since, so the rest can be read now. */
  private sameRestOfText(regions: SidePair<ObservedRegion>, addresses: SidePair<bigint>): boolean {
    this.matcher.hasExcusedDifference = true;
    return regions.some(({ kind }) => kind !== 'constant') || this.matcher.sameText(regions, addresses);
  }

  /** What follows the NUL in a local array counts where the baseline has put it there, in an array that is no text. */
  private sameRestOfPacket(arrays: SidePair<Uint8Array>): boolean {
    const [ours, theirs] = arrays;
    const isSet = (byte: number): boolean => byte !== 0 && !looksUninitialised(Uint8Array.of(byte));
    const rest = [...ours.keys()]
      .slice(untilZero(ours).length, theirs.length)
      .filter((at) => isSet(ours[at] as number));
    const isPacket = isBinary(ours) || isBinary(theirs);
    if (!isPacket || this.space.plan.ignored.has('bytes-after-nul') || rest.every((at) => ours[at] === theirs[at]))
      return true;
    const places = mapPair(arrays, (bytes) => `at ${formatText(bytes.subarray(0, (rest.at(-1) as number) + 1))}`);
    this.matcher.contrast = { places, observation: 'bytes-after-nul' };
    return false;
  }

  private contentShape(target: StubPointee, size: number): Shape {
    const element = this.space.shapes.cached(target.element);
    return asArray({ element, count: Math.min(Math.floor(size / element.size), target.isHeader ? 1 : Infinity) });
  }

  private bytesShape(count: number): Shape {
    return asArray({ element: this.space.shapes.cached(BYTE), count });
  }

  private formatArgument(side: ObservedSide, { value, pointee: content, type, target }: TypedArgument): string {
    const shape = this.space.shapes.cached(type);
    if (!target || !content?.length) return side.valueText(shape, value);
    if (target.isString && !looksUninitialised(content)) return formatText(untilZero(content));
    const [region] = side.observation.regionsAt(Number(readBits(value, 0, shape.size)));
    const name = region && side.identityOf(region) ? side.valueText(shape, value) : undefined;
    if (looksUninitialised(content)) return name ?? 'a pointer to a local';
    const size = Math.min(content.length, ELEMENTS_SHOWN * sizeOf(target.element));
    const elements = this.contentShape(target, size);
    const rest = content.subarray(elements.size, size);
    const restText = rest.length > 0 ? ` and then the bytes ${side.valueText(this.bytesShape(rest.length), rest)}` : '';
    const shown = side.valueText(elements, content) + restText + (size < content.length ? '...' : '');
    return name ? `${name} = ${shown}` : shown;
  }

  private formatEvent(side: ObservedSide, event: TraceEvent, textStart: number): string {
    if (event.kind === 'delay')
      return `waits for ${pluralize(event.cycles, 'cycle')}${event.isMasked ? ' with interrupts off' : ''}`;
    if (event.kind === 'effect') return formatEffect(side, event);
    if (event.kind === 'special') return formatSpecialAccess(side, event);
    if (event.kind === 'locals') return describeLocalAccesses(event);
    if (event.kind === 'print') {
      const text = formatText(event.text.subarray(textStart, textStart + TEXT_SHOWN));
      const shown = `${textStart > 0 ? '...' : ''}${text}${event.text.length > textStart + TEXT_SHOWN ? '...' : ''}`;
      return event.stream === 'stdout' ? `prints ${shown}` : `writes ${shown} to ${event.stream}`;
    }
    if (event.kind === 'call') {
      const stub = this.space.plan.stubs[event.stub] as Stub;
      const { parameters, variable = [], locals } = typedCallOf(stub, event.arguments);
      const values = [...parameters, ...variable].map((argument) => this.formatArgument(side, argument));
      if (event.formatted) values.push(formatText(event.formatted));
      const pointees = locals.map((local) => `${local.member} = ${this.formatArgument(side, local)}`);
      return `calls ${stub.name}(${values.join(', ')})${pointees.length > 0 ? ` with ${pointees.join(', ')}` : ''}`;
    }
    const { name, shape } = side.locationOf(event.address);
    const size = event.value.length;
    const whole = this.wholeValueOf(side, event);
    if (shape && whole.length > size)
      return `${event.kind}s a byte of ${side.valueText(shape, whole)} ${event.kind === 'read' ? 'from' : 'to'} ${name}`;
    const fits = shape?.size === size && !(isScalar(shape) && shape.width < 8 * size && shape.kind === 'integer');
    const value = fits ? side.valueText(shape, event.value) : hex(readBits(event.value, 0, size));
    const notes: string[] = [];
    if (!fits) notes.push(pluralize(size, 'byte'));
    if (!event.isVolatile) notes.push('not volatile');
    const place = notes.length > 0 ? `${name} (${notes.join(', ')})` : name;
    if (event.kind === 'read') return `reads ${value} from ${place}`;
    const pointee = size < 4 || shape?.holdsPointer ? undefined : side.addressText(readBits(event.value, 0, size));
    return `writes ${pointee ?? value} to ${place}`;
  }
}

function describeLocalAccesses({ bytesRead, bytesWritten }: Extract<TraceEvent, { kind: 'locals' }>): string {
  const parts: string[] = [];
  if (bytesRead > 0) parts.push(`reads ${pluralize(bytesRead, 'byte')}`);
  if (bytesWritten > 0) parts.push(`writes ${pluralize(bytesWritten, 'byte')}`);
  return `${parts.join(' and ')} of local variables as volatile`;
}

function describeMissingEvent(event: TraceEvent | undefined): string {
  if (event?.kind === 'print') return 'prints nothing';
  if (event?.kind === 'delay') return 'does not wait';
  if (event?.kind === 'effect' || event?.kind === 'special') return 'does nothing of the kind';
  return event?.kind === 'call' ? 'makes no call' : 'makes no volatile access';
}
