import { sizeOf, type CType } from '../../../c/c-types.js';
import type { SharedGlobal } from '../../../execution/harness/globals.js';
import { BYTE, type Stub, type ValuePool } from '../../../execution/harness/stubs.js';
import type { WeakLinking } from '../../../execution/harness/weak-symbols.js';
import { Unsupported } from '../../../support/errors.js';
import { getOrCompute, memoize } from '../../../support/memoize.js';
import { all } from '../../smt/terms/algebra.js';
import { concat } from '../../smt/terms/bits.js';
import type { SymbolicArray, Term } from '../../smt/terms/node.js';
import { arraySelect, constant, isConstant, symbolicArray } from '../../smt/terms/term.js';
import { namesInAssumptions } from '../../spec/inputs/interference.js';
import type { Shape } from '../../spec/inputs/shape.js';
import type { InputRoot, InputSpace } from '../../spec/inputs/space.js';
import { rootIndexOf } from '../../spec/inputs/stub-pools.js';
import { readBytewise, type MemoryPatch } from '../execution/contents.js';
import { provenanceOf } from '../execution/pointers.js';
import type { SymbolicEnvironment } from '../execution/symbolic-run.js';
import type { ByteSource, MemoryObject } from '../execution/values.js';
import type { IrGlobal } from '../ir/syntax.js';
import { addressConstraints, allowAliasing, findAliasPairs, initialContentsAgree, type AliasPair } from './aliasing.js';
import { findCoupledStatics, mayHaveChanged, type VariantModule } from './coupled-statics.js';
import type { InputArea } from './input-area.js';
import { InputHeap } from './input-heap.js';
import { interferenceWith } from './interference.js';

const FRAME_ALIGNMENT = 64;

export interface InputSpecification {
  space: InputSpace;
  sides: readonly [VariantModule, VariantModule];
  floatHazards: SymbolicEnvironment['floatHazards'];
  /** The alignments of the types that may be packed. */
  alignments: ReadonlyMap<CType, number>;
}

/** Terms that stand for every input in an input space. */
export class SymbolicInputs implements SymbolicEnvironment {
  readonly heap: InputHeap;
  readonly frameArea: InputArea;
  readonly aliasPairs: AliasPair[];
  /** The variables that only the variants can set, and no input can. A proof lets them start with any value. */
  readonly hiddenState: InputArea[] = [];
  readonly partlyExposed = new Map<MemoryObject, Term>();
  readonly stubs: readonly Stub[];
  readonly floatHazards: SymbolicEnvironment['floatHazards'];
  readonly isMicrocontroller: boolean;
  readonly mayReorder: boolean;
  readonly lowestDeviceAddress: number;
  readonly globalArea = memoize((global: SharedGlobal) => this.addGlobal(global));
  readonly poolArea = memoize((pool: ValuePool) => this.addPool(pool));
  /** By area, and then by the number of the synchronisation point, so that each point has values of its own. */
  private readonly interference = memoize((area: InputArea) =>
    memoize<number, ReturnType<typeof interferenceWith>>(() =>
      interferenceWith(area, namesInAssumptions(this.space.plan)),
    ),
  );
  private readonly coupledStatics = new Map<IrGlobal, InputArea>();
  private readonly arrays = new Map<string, SymbolicArray>();
  private readonly space: InputSpace;

  constructor(
    private readonly specification: InputSpecification,
    readonly mayAlias: boolean,
  ) {
    const { space, sides } = specification;
    if (space.plan.commonTypes.hasRearranged) throw new Unsupported('the versions lay their data out differently');
    const width = sides[0].module.layout.pointerWidth;
    this.space = space;
    this.stubs = space.plan.stubs;
    this.floatHazards = specification.floatHazards;
    this.isMicrocontroller = !space.plan.units[0]?.compileOptions.compiler.isNative;
    this.mayReorder = space.plan.units.some(({ compileOptions }) => compileOptions.compiler.family !== 'clang');
    this.lowestDeviceAddress = width === 16 ? 0x20 : 0x1000;
    this.heap = new InputHeap(space, width, specification.alignments);
    const frame = { name: 'the arguments', element: space.parameters, count: constant(1, width) };
    this.frameArea = this.heap.add(frame, FRAME_ALIGNMENT);
    this.heap.rootNamed = (name) => {
      const global = space.plan.globals.find((each) => each.name === name);
      return name === '' ? this.frameArea : global && this.globalArea(global);
    };
    for (const pair of findCoupledStatics(space.plan, sides)) this.addCoupledStatics(pair);
    this.aliasPairs = findAliasPairs(space, this.heap);
    if (mayAlias) allowAliasing(this.aliasPairs, this.heap);
  }

  get frame(): MemoryObject {
    return this.frameArea.object;
  }

  /** The assumptions about all inputs that have been read so far. `roots` are the terms that the runs produced. */
  assumed(roots: readonly Term[]): Term {
    const isReverseOfEarlier = (pair: AliasPair, index: number): boolean =>
      this.aliasPairs.slice(0, index).some(({ guest, host }) => guest === pair.host && host === pair.guest);
    const distinct = this.aliasPairs.filter((pair, index) => !isReverseOfEarlier(pair, index));
    const agreements = this.mayAlias
      ? [...distinct.map(initialContentsAgree), addressConstraints(distinct, roots)]
      : [];
    return all([...this.heap.assumptions, ...agreements]);
  }

  get weakLinking(): WeakLinking {
    return this.space.plan.weakLinking;
  }

  sharedGlobal(irGlobal: IrGlobal): MemoryObject | undefined {
    const global = this.space.plan.globals.find(({ key, otherSymbol }) => [key, otherSymbol].includes(irGlobal.name));
    if (!global) return this.coupledStatics.get(irGlobal)?.object;
    return global.isNeverChanged && !global.isInput ? undefined : this.globalArea(global).object;
  }

  mayHaveChanged(name: string): boolean {
    const isPlanned = this.space.plan.globals.some(({ key }) => key === name);
    return !isPlanned && mayHaveChanged(this.space.plan, name);
  }

  /**
   * An input pointer may point at anything but a local. Between parameters, alias pairs or the printed assumptions
   * cover that case.
   */
  mayHaveSameAddress(first: MemoryObject, second: MemoryObject): boolean {
    const pair = [first, second];
    const owners = pair.map((object) => this.heap.areas.get(object)?.options.owner);
    const isPaired = this.aliasPairs.some(
      ({ guest, host }) => pair.includes(guest.object) && pair.includes(host.object),
    );
    if (isPaired || pair.some(({ kind }) => kind === 'local')) return false;
    return owners.some(Boolean) && !owners.every((owner) => owner === this.frameArea);
  }

  stubOf(callback: MemoryObject): Stub | undefined {
    return this.heap.callbacks.get(callback);
  }

  get ignoresStubWrites(): boolean {
    return this.space.plan.ignored.has('stub-writes');
  }

  stubValues(pool: ValuePool): MemoryObject {
    return this.poolArea(pool).object;
  }

  exposedSize(object: MemoryObject): Term {
    const { element } = this.heap.areas.get(object)?.options ?? {};
    if (!element?.holdsPointer || isConstant(object.size)) return object.size;
    return getOrCompute(this.partlyExposed, object, () => constant(element.size, this.heap.width));
  }

  inputsOwnedBy(object: MemoryObject): MemoryObject[] {
    const pointers = this.heap.areas.get(object)?.pointers.values() ?? [];
    return [...pointers].flatMap(provenanceOf).map(([target]) => target);
  }

  stubOutput(stub: Stub, parameter: number, callIndex: Term): ByteSource {
    const name = `output ${stub.id} ${parameter}`;
    const source: ByteSource = {
      read: (offset, size) =>
        size === 1
          ? { bits: this.uninterpreted(name, concat(callIndex, offset), 8) }
          : readBytewise(source, offset, size),
    };
    return source;
  }

  interferenceAt(point: number): [MemoryObject, MemoryPatch][] {
    return [...this.heap.areas.values()].flatMap((area) =>
      this.interference(area)(point).map((patch): [MemoryObject, MemoryPatch] => [area.object, patch]),
    );
  }

  volatileRead(readIndex: Term, width: number): Term {
    return this.uninterpreted('volatile read', readIndex, width);
  }

  uninterpreted(name: string, argument: Term, width: number): Term {
    const key = `${name} ${argument.width} ${width}`;
    if (!this.arrays.has(key)) this.arrays.set(key, symbolicArray(width));
    return arraySelect(this.arrays.get(key) as SymbolicArray, argument);
  }

  private addGlobal(global: SharedGlobal): InputArea {
    const { space } = this;
    const { name, key, type, isObserved } = global;
    const element = space.globals.get(global) as Shape;
    const declared = this.specification.sides.flatMap(({ module }) => module.global(key) ?? []);
    const alignment = Math.max(1, ...declared.map((each) => each.alignment));
    const isInFlash = declared.some(({ section }) => section?.includes('.progmem'));
    const isSizeGuessed = declared.some((each) => each.type.kind === 'array' && each.type.count === 0);
    const options = { name, element, isObserved, isInFlash, isSizeGuessed, isNamed: true };
    if (global.isInput) return this.heap.add({ ...options, count: constant(1, this.heap.width) }, alignment);
    if (element.holdsPointer) throw new Unsupported(`${name} keeps a pointer from call to call, which is not modelled`);
    if (space.plan.units.length > 1 && !global.initial)
      throw new Unsupported(`${name} may start with different values`);
    return this.addHiddenState(name, sizeOf(type), alignment);
  }

  private addCoupledStatics(pair: [IrGlobal, IrGlobal]): void {
    const [{ name, type, alignment }] = pair;
    const area = this.addHiddenState(name, this.specification.sides[0].module.layout.sizeOf(type), alignment);
    for (const global of pair) this.coupledStatics.set(global, area);
  }

  /**
   * Hidden state is modelled as raw bytes, since nothing shows that calls leave only valid values of its type in it.
   */
  private addHiddenState(name: string, size: number, alignment: number): InputArea {
    const { space } = this;
    const options = { name, element: space.shapes.cached(BYTE), count: constant(size, this.heap.width) };
    const area = this.heap.add({ ...options, isObserved: true, isNamed: true }, alignment);
    this.hiddenState.push(area);
    return area;
  }

  private addPool(pool: ValuePool): InputArea {
    const { name, element } = this.space.roots[rootIndexOf(this.space, pool)] as InputRoot;
    const count = constant(this.heap.maxElementsOf(element), this.heap.width);
    return this.heap.add({ name: `the results of ${name}()`, element, count });
  }
}
