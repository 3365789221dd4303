/*
 * Lets a pointer of an input lead into memory that is not its own: a global, a member of some struct, or what another
 * pointer leads to. Most such states never occur, and a difference in one would be a false alarm. So a place is offered
 * only if its type fits and the user's files assign it to that pointer or compare it with that.
 */

import { pointeeOf, underlyingTypeOf, VOID } from '../../../c/c-types.js';
import { unqualifiedName } from '../../../c/type-names.js';
import type { MemoryBlock, SymbolicAddress } from '../../../execution/engines/call-input.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import { atomOfFunction, type Variant } from '../../../execution/harness/unit.js';
import { containsUserRange, declaresRestrict, offsetsWithin } from './overlaps.js';
import type { PointerShape, Shape } from './shape.js';
import { isScalar } from './shapes.js';
import type { InputRoot, InputSpace } from './space.js';
import { asArray, type InputObject } from './test-input.js';

const MAX_ELEMENTS_SEARCHED = 8;
const MAX_BLOCKS_SEARCHED = 64;

/** The blocks of a test case whose ordinary pointers have been laid out. */
export interface LaidOutBlocks {
  objects: readonly InputObject[];
  roots: readonly InputRoot[];
  blocks: readonly MemoryBlock[];
}

/** The pointer that is to share its target, and how many elements must follow that. */
export interface SharingPointer {
  shape: PointerShape;
  block: number;
  offset: number;
  count: number;
}

/** Visits the named members of a value. */
function walkMembers(shape: Shape, offset: number, visit: (name: string, member: Shape, offset: number) => void): void {
  if (shape.kind === 'array' && !isScalar(shape.element)) {
    for (let index = 0; index < Math.min(shape.count, MAX_ELEMENTS_SEARCHED); index++)
      walkMembers(shape.element, offset + index * shape.element.size, visit);
  }
  if (shape.kind !== 'record' || shape.container) return;
  for (const field of shape.fields) {
    visit(field.name, field.shape, offset + field.offset);
    walkMembers(field.shape, offset + field.offset, visit);
  }
}

function offsetsIn(place: Shape, { shape, count }: Pick<SharingPointer, 'shape' | 'count'>): number[] {
  const isUntyped = underlyingTypeOf(pointeeOf(shape.type) ?? VOID).kind === 'void';
  if (isUntyped && place.kind === 'record') return [0];
  return offsetsWithin(place, shape.element, count);
}

/** Whether every variant refers to a variable, so that it exists in all their builds. */
function isReachedByAll({ variants }: HarnessPlan, symbol: string): boolean {
  return variants.every(({ unit, reach }) => {
    const atom = atomOfFunction(unit.graph, symbol);
    return atom !== undefined && reach.atoms.has(atom);
  });
}

/** The places in variables that no input sets, such as constant tables. */
function placesInOtherVariables(space: InputSpace, pointer: SharingPointer): SymbolicAddress[] {
  const { variables } = (space.plan.variants[0] as Variant).unit.declarations;
  const isInput = (symbol: string): boolean => space.plan.globals.some((each) => each.key === symbol && each.isInput);
  return [...variables.values()]
    .filter(({ name, isInFunction }) => !isInFunction && pointer.shape.targetNames?.places.has(unqualifiedName(name)))
    .filter(({ symbol }) => !isInput(symbol) && isReachedByAll(space.plan, symbol))
    .flatMap(({ symbol, type }) => offsetsIn(space.shapes.cached(type), pointer).map((offset) => ({ symbol, offset })));
}

/** Where a pointer may lead if it is to share the target of the pointer `name`, which lies at an offset in a block. */
function placesBehind(
  layout: LaidOutBlocks,
  pointer: SharingPointer,
  name: string,
  block: number,
  offset: number,
): SymbolicAddress[] {
  const { element, isRecursive, targetNames } = pointer.shape;
  // Parameters that overlap each other are tried last, and are reported as such.
  if (block === 0 && pointer.block === 0) return [];
  // A cursor is assigned the buffer beside it. Other assignments only move a pointer from one owner to the next.
  const isCursor = block === pointer.block && block > 0 && isScalar(element) && targetNames?.assigned.has(name);
  if (!isCursor && !targetNames?.compared.has(name)) return [];
  const target = layout.blocks[block]?.pointers.find((each) => each.offset === offset)?.target;
  if (!target || !('block' in target)) return [];
  // Blocks are in breadth-first order, so a link to a later one closes no cycle.
  if (isRecursive && target.block <= pointer.block) return [];
  const offsets = offsetsIn(asArray(layout.objects[target.block] as InputObject), pointer);
  return offsets.map((each) => ({ block: target.block, offset: each }));
}

/** All the places that a pointer may share, in an order that depends only on the structure of the input. */
export function sharedTargetsOf(space: InputSpace, layout: LaidOutBlocks, pointer: SharingPointer): SymbolicAddress[] {
  const parameter =
    pointer.block === 0 ? space.parameters.fields.findIndex(({ shape }) => shape === pointer.shape) : -1;
  if (declaresRestrict(space.plan.variants[0] as Variant, parameter) || containsUserRange(pointer.shape.element))
    return [];
  const targets = placesInOtherVariables(space, pointer);
  for (const [block, object] of layout.objects.slice(0, MAX_BLOCKS_SEARCHED).entries()) {
    const root = layout.roots[block] as InputRoot;
    if (root.kind === 'pool') continue;
    const visit = (name: string, place: Shape, start: number): void => {
      if (place.kind === 'pointer') targets.push(...placesBehind(layout, pointer, name, block, start));
      // The frame of arguments is not where the function finds them.
      if (block > 0 && pointer.shape.targetNames?.places.has(name))
        targets.push(...offsetsIn(place, pointer).map((offset) => ({ block, offset: start + offset })));
    };
    if (layout.blocks[block]?.global !== undefined) visit(unqualifiedName(root.name), object.element, 0);
    walkMembers(asArray(object), 0, visit);
  }
  return targets;
}
