import type { FaultKind } from '../../../execution/engines/termination.js';
import { add, all, and, not, or, sub } from '../../smt/terms/algebra.js';
import { urem } from '../../smt/terms/arithmetic.js';
import { concatAll, extendOrTruncate, signBit } from '../../smt/terms/bits.js';
import { eqConstant, ule, ult } from '../../smt/terms/comparisons.js';
import type { Term } from '../../smt/terms/node.js';
import { constant, FALSE, TRUE } from '../../smt/terms/term.js';
import { offsetSource, type ObjectContents } from './contents.js';
import { hasNoProvenance, holdsForTargets, provenanceOf } from './pointers.js';
import { contentsIn, type ExecutionState, type SymbolicMemory } from './state.js';
import type { SymbolicRun } from './symbolic-run.js';
import { countLocalAccess } from './tallies.js';
import {
  integerBitsOf,
  iteValue,
  mayBeFixedAddress,
  type ByteSource,
  type MemoryObject,
  type SymbolicValue,
} from './values.js';

const NEARBY_BYTES = 16_384;

interface AccessOptions {
  writes: boolean;
  alignment?: number;
  isVolatile?: boolean;
  isInFlash?: boolean;
  /** The access type for type-based alias analysis. */
  type?: string;
}

function isInBounds({ size }: MemoryObject, offset: Term, length: Term): Term {
  return and(ule(length, size), ule(offset, sub(size, length)));
}

const isData = ({ kind, unusableBecause }: MemoryObject): boolean =>
  kind !== 'function' && kind !== 'callback' && !unusableBecause;

/** Whether every object that a pointer may point into is a local. */
export function pointsAtLocal(pointer: SymbolicValue): boolean {
  const locals = provenanceOf(pointer).filter(([{ kind }]) => kind === 'local');
  return locals.length > 0 && locals.length === pointer.provenance?.size;
}

/** The bytes from a pointer onwards. Reading them makes no checks. */
export function sourceAt(memory: SymbolicMemory, pointer: SymbolicValue): ByteSource {
  const sources = provenanceOf(pointer)
    .filter(([object]) => isData(object))
    .map(([object, when]) => ({ when, source: offsetSource(contentsIn(memory, object).share(), pointer.bits) }));
  return {
    read: (offset, size) =>
      firstMatching(
        sources.map(({ when, source }) => [when, source.read(offset, size)]),
        size,
      ),
  };
}

function firstMatching(choices: [when: Term, value: SymbolicValue][], size: number): SymbolicValue {
  const last = choices.at(-1)?.[1] ?? { bits: constant(0, 8 * size) };
  return choices.reduceRight((rest, [when, value]) => iteValue(when, value, rest), last);
}

/** Loads and stores on one path, with the checks that they need. */
export class MemoryAccessor {
  constructor(
    private readonly run: SymbolicRun,
    private readonly state: ExecutionState,
  ) {}

  load(pointer: SymbolicValue, size: number, options: Omit<AccessOptions, 'writes'>): SymbolicValue {
    const length = constant(size, pointer.bits.width);
    this.check(pointer, length, { ...options, writes: false });
    if (options.isVolatile && this.isEvent('read', pointer, size)) return this.readVolatile(pointer, size);
    const choices = provenanceOf(pointer)
      .filter(([object]) => isData(object))
      .map(([object, when]): [Term, SymbolicValue] => [
        when,
        contentsIn(this.state.memory, object).read(pointer.bits, size),
      ]);
    if (choices.some(([, value]) => value.provenance)) this.notePointerLoad(pointer);
    const value = firstMatching(choices, size);
    for (const [{ isUnknownTarget, unusableBecause = '' }, when] of provenanceOf(value))
      if (isUnknownTarget) this.run.addUnsupported(this.state, when, unusableBecause);
    // Loading uninitialised memory is not UB here. It gives an arbitrary value, on which no output may depend.
    return { ...value, isUninitialized: undefined };
  }

  store(pointer: SymbolicValue, value: SymbolicValue, options: Omit<AccessOptions, 'writes'>): void {
    this.check(pointer, constant(value.bits.width / 8, pointer.bits.width), { ...options, writes: true });
    if (options.isVolatile && this.isEvent('write', pointer, value.bits.width / 8))
      this.run.recordEvent(this.state, { kind: 'write', address: pointer, value });
    this.run.pointerGraph.noteStore(pointer, value);
    this.update(pointer, (contents, when, offset) => contents.write(when, offset, value));
  }

  /** Checks the destination, and writes the first `length` bytes of `source` to it. */
  fill(pointer: SymbolicValue, length: Term, source: ByteSource): void {
    if (eqConstant(length, 0) === TRUE) return;
    this.check(pointer, length, { writes: true });
    this.overwrite(pointer, length, source);
  }

  overwrite(pointer: SymbolicValue, length: Term, source: ByteSource): void {
    this.update(pointer, (contents, when, offset) => contents.patch({ when, offset, length, source }));
  }

  copy(to: SymbolicValue, from: SymbolicValue, length: Term, mayOverlap: boolean): void {
    this.check(from, length, { writes: false });
    if (!mayOverlap) {
      const overlaps = (distance: Term): Term =>
        and(
          not(eqConstant(distance, 0)),
          or(ult(distance, length), ult(sub(constant(0, length.width), distance), length)),
        );
      const isOverlapping = holdsForTargets(to, from, (first, second) => {
        if (first === second) return overlaps(sub(to.bits, from.bits));
        const link = first.links.find(({ other }) => other === second);
        return link ? and(link.when, overlaps(sub(add(to.bits, link.shift), from.bits))) : FALSE;
      });
      this.run.addUb(this.state, isOverlapping, 'overlapping-memcpy');
    }
    this.run.pointerGraph.noteCopy(to, from);
    this.fill(to, length, sourceAt(this.state.memory, from));
  }

  check(pointer: SymbolicValue, length: Term, options: AccessOptions): void {
    const { run, state } = this;
    const isTouched = not(eqConstant(length, 0));
    for (const [object, when] of provenanceOf(pointer))
      this.checkObject(object, and(when, isTouched), { ...options, offset: pointer.bits, length });
    const isRawAddress = and(isTouched, hasNoProvenance(pointer));
    const isFixed = mayBeFixedAddress(pointer);
    const lowest = isFixed ? 1 : run.environment.lowestDeviceAddress;
    if (!options.isInFlash)
      run.addUb(state, and(isRawAddress, ult(pointer.bits, constant(lowest, length.width))), 'null-pointer');
    if (!(options.isVolatile && isFixed))
      run.addUnsupported(state, isRawAddress, 'memory at an address that is made from a number is not modelled');
  }

  private checkObject(object: MemoryObject, when: Term, use: AccessOptions & { offset: Term; length: Term }): void {
    const { run, state } = this;
    const { offset, length, writes, type, alignment = 1, isInFlash = false } = use;
    const { name, kind } = object;
    const addUb = (condition: Term, fault: FaultKind): void => run.addUb(state, and(when, condition), fault);
    const addUnsupported = (condition: Term, description: string): void =>
      run.addUnsupported(state, and(when, condition), description);
    if (!isData(object))
      return addUnsupported(TRUE, object.unusableBecause ?? 'the code of a function is read as data');
    for (const accessSet of run.accessSets) accessSet.add(object, false);
    if (isInFlash && !object.isInFlash) addUnsupported(TRUE, `whether ${name} lies in flash is not known`);
    if (!isInFlash && object.isInFlash) addUnsupported(TRUE, `${name} lies in flash, and is read as if it lay in RAM`);
    if (writes && kind === 'constant') addUnsupported(TRUE, `${name} is written, and was taken to be constant`);
    if (kind === 'local') addUb(not(state.lifetimes.get(object) ?? FALSE), 'use-after-scope');
    this.checkMemoryBefore(object, when, offset);
    const isOutside = not(isInBounds(object, offset, length));
    if (object.isSizeGuessed) addUnsupported(isOutside, `the size of ${name} is not known`);
    else addUb(isOutside, writes ? 'write-out-of-bounds' : 'read-out-of-bounds');
    const exposed = run.environment.partlyExposed.get(object);
    if (exposed && !run.mayGuess)
      addUnsupported(
        not(isInBounds({ ...object, size: exposed }, offset, length)),
        `${name} is an array with pointers in it that other code gets, which is not modelled`,
      );
    // An 8-bit core needs no alignment, even if clang gives a `short` one.
    if (alignment > 1 && offset.width > 16)
      addUb(
        not(eqConstant(urem(add(object.address, offset), constant(alignment, offset.width)), 0)),
        'misaligned-pointer',
      );
    if (type === undefined || run.isBaseline) return;
    const access = { type, offset, writes, size: Number(length.value), when: and(when, state.path.condition) };
    const aliasingMessage = `${name} is used as two types, which C forbids; use memcpy, or -fno-strict-aliasing`;
    addUnsupported(run.aliasingChecker.recordAndCheck(object, access), aliasingMessage);
  }

  /** A volatile access to a local is no event. It is counted here, and otherwise acts as a plain one. */
  private isEvent(kind: 'read' | 'write', pointer: SymbolicValue, size: number): boolean {
    if (pointsAtLocal(pointer)) {
      countLocalAccess(this.state, kind, pointer, size);
      return false;
    }
    for (const [, when] of provenanceOf(pointer).filter(([object]) => object.kind === 'local'))
      this.run.addUnsupported(this.state, when, 'a volatile access may or may not be to a local');
    return true;
  }

  private notePointerLoad(pointer: SymbolicValue): void {
    const { run, state } = this;
    for (const [object, isTarget] of provenanceOf(pointer)) {
      if (object.kind !== 'shared' || object === run.environment.frame) continue;
      const when = and(state.path.condition, isTarget);
      run.pointerLoads.push({ when, object, offset: pointer.bits, pointsBefore: state.counter('points') });
    }
  }

  private checkMemoryBefore(object: MemoryObject, when: Term, offset: Term): void {
    const { run, state } = this;
    if (!object.memoryBefore) return;
    const isBefore = and(when, signBit(offset));
    if (object.memoryBefore === 'used')
      run.addUnsupported(state, isBefore, `the memory before ${object.name} is not modelled`);
    else if (run.isBaseline && isBefore !== FALSE) {
      // An index that is just too large may wrap around to a negative offset, but seldom to a small one.
      const isNear = ule(constant(-NEARBY_BYTES, offset.width), offset);
      run.accessesBefore.push({ object, when: all([state.path.condition, isBefore, isNear, not(run.hasUb)]) });
    }
  }

  private readVolatile(pointer: SymbolicValue, size: number): SymbolicValue {
    const { run, state } = this;
    const value = { bits: run.environment.volatileRead(state.increment('reads'), 8 * size) };
    run.recordEvent(state, { kind: 'read', address: pointer, value });
    this.update(pointer, (contents, when, offset) => contents.write(when, offset, value));
    return value;
  }

  private update(
    pointer: SymbolicValue,
    edit: (contents: ObjectContents, when: Term, offset: Term) => ObjectContents,
  ): void {
    const { memory } = this.state;
    const targets = provenanceOf(pointer).filter(([object]) => isData(object) && object.kind !== 'constant');
    for (const [object, when] of targets) {
      this.run.written.add(object);
      for (const accessSet of this.run.accessSets) accessSet.add(object, true);
      memory.set(object, edit(contentsIn(memory, object), when, pointer.bits));
      for (const { other, shift, when: overlaps } of object.links)
        memory.set(other, edit(contentsIn(memory, other), and(when, overlaps), add(pointer.bits, shift)));
    }
  }
}

/** A source in which every byte has the same value, for `memset`. */
export function repeatedByte(byte: SymbolicValue): ByteSource {
  const bits = extendOrTruncate(integerBitsOf(byte), 8);
  return { read: (_, size) => ({ bits: concatAll(Array<Term>(size).fill(bits)) }) };
}
