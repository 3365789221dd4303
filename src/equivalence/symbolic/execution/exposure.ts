/*
 * Code that a proof does not follow, such as a stub that is handed a struct with pointers, may read and write all
 * memory that its arguments lead to. That memory is exposed to it. Both variants must expose equal contents at the same
 * place in their traces, and both then find the same arbitrary bytes there. This is sound because the real code is a
 * function of what it can read. The arbitrary bytes have no provenance, so a proof that follows a pointer among them
 * gives up.
 */

import { concat } from '../../smt/terms/bits.js';
import { constant, FALSE, TRUE } from '../../smt/terms/term.js';
import type { Term } from '../../smt/terms/node.js';
import { readBytewise } from './contents.js';
import { MemoryAccessor } from './memory-access.js';
import { provenanceOf } from './pointers.js';
import type { ExecutionState } from './state.js';
import type { SymbolicRun } from './symbolic-run.js';
import { pointerTo, type ByteSource, type MemoryObject, type SymbolicValue } from './values.js';

export const flatten = (values: readonly SymbolicValue[]): SymbolicValue[] =>
  values.flatMap((value) => (value.parts ? flatten(value.parts) : value));

export const targetsOf = (values: readonly SymbolicValue[]): MemoryObject[] =>
  values.flatMap(provenanceOf).map(([object]) => object);

/** These objects, and all that pointers in them may lead to. */
export function reachableObjects(run: SymbolicRun, roots: readonly MemoryObject[]): MemoryObject[] {
  const reached = new Set(roots);
  for (const object of reached) for (const target of pointeesOf(run, object)) reached.add(target);
  return [...reached];
}

export function pointeesOf({ pointerGraph, environment }: SymbolicRun, object: MemoryObject): MemoryObject[] {
  return pointerGraph
    .sourcesOf(object)
    .flatMap((each) => [...pointerGraph.storedIn(each), ...environment.inputsOwnedBy(each)]);
}

/** Each variant has its own locals, so a pointer to one is compared by its offset and by the local's place in `objects`. */
export function withLocalsNumbered(
  values: readonly SymbolicValue[],
  objects: readonly MemoryObject[],
): SymbolicValue[] {
  return values.flatMap((value) => {
    const [[object, when] = [], ...others] = provenanceOf(value);
    if (object?.kind !== 'local' || when !== TRUE || others.length > 0) return value;
    const number = objects.filter(({ kind }) => kind === 'local').indexOf(object);
    return [{ bits: value.bits }, { bits: constant(number, 16) }];
  });
}

/** Whether equal pointers to it mean that the callee finds the same there, and nothing more behind it. */
function isSelfContained({ kind, hexBytes, unusableBecause }: MemoryObject): boolean {
  return kind !== 'function' && (kind !== 'constant' || (!unusableBecause && hexBytes?.() !== undefined));
}

export const isFullyKnown = (objects: readonly MemoryObject[]): boolean => objects.every(isSelfContained);

function arbitraryBytes({ environment }: SymbolicRun, name: string, position: Term): ByteSource {
  const source: ByteSource = {
    read: (offset, size) =>
      size === 1
        ? { bits: environment.uninterpreted(name, concat(position, offset), 8) }
        : readBytewise(source, offset, size),
  };
  return source;
}

/** Exposes objects at the event at `position`. */
export function expose(
  run: SymbolicRun,
  state: ExecutionState,
  position: Term,
  objects: readonly MemoryObject[],
  mayWrite: boolean,
): void {
  const shared = objects.filter(({ kind }) => kind === 'shared');
  const locals = objects.filter(
    (object) => object.kind === 'local' && (state.lifetimes.get(object) ?? FALSE) !== FALSE,
  );
  run.isApproximate = true;
  run.exposures.push({ when: state.path.condition, position, memory: state.snapshot(), shared, locals });
  for (const object of [...shared, ...locals]) {
    for (const accessSet of run.accessSets) accessSet.add(object, false);
    const name = object.kind === 'local' ? `local ${locals.indexOf(object)}` : `object ${object.address.id}`;
    const source = arbitraryBytes(run, name, position);
    const size = run.environment.exposedSize(object);
    if (mayWrite) new MemoryAccessor(run, state).overwrite(pointerTo(object), size, source);
  }
}
