import { hasQualifier, isReference, sizeOf, VOID, type CType } from '../../../c/c-types.js';
import { unqualifiedName } from '../../../c/type-names.js';
import type { VolatileRange } from '../../../execution/engines/call-input.js';
import type { SharedGlobal } from '../../../execution/harness/globals.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import type { MmioRegister } from '../../../execution/harness/registers.js';
import { poolsOf, type Stub, type ValuePool } from '../../../execution/harness/stubs.js';
import { ElfMachine } from '../../../object/elf.js';
import { Unsupported } from '../../../support/errors.js';
import { MIB } from '../../../support/process.js';
import type { RecordShape, Shape } from './shape.js';
import { ShapeBuilder } from './shapes.js';

/** The most memory that one input may take. */
export const INPUT_LIMIT_BYTES = 32 * MIB;
const LARGE_BUFFERS = { counted: MIB, guarded: 16_384 };
const SMALL_BUFFERS = { counted: 4096, guarded: 2048 };
const VOLATILE_VALUE_COUNT = 16;
const CHARACTER: CType = { kind: 'integer', name: 'char', size: 1, signed: true, isBool: false };
const VOLATILE_VALUE_TYPE: CType = {
  kind: 'integer',
  name: 'unsigned long long',
  size: 8,
  signed: false,
  isBool: false,
};

/**
 * A top-level part of an input: the frame of arguments, a global, the pool of values that a stub returns or writes, the
 * values of volatile reads, or standard input.
 */
export type InputRoot = { name: string; element: Shape; count: number } & (
  | { kind: 'frame' }
  | { kind: 'global'; global: SharedGlobal }
  | { kind: 'pool'; symbol: string; stub: Stub; pool: ValuePool }
  | { kind: 'volatile values' }
  | { kind: 'standard input'; given?: Buffer }
);

export interface ProgramInput {
  arguments: string[];
  standardInput: Buffer;
}

/** Describes all possible inputs, and the outputs that are observed. */
export interface InputSpace {
  plan: HarnessPlan;
  shapes: ShapeBuilder;
  parameters: RecordShape;
  result?: Shape;
  /** The first root is the frame. */
  roots: InputRoot[];
  globals: Map<SharedGlobal, Shape>;
  /** The keys of the globals that are declared volatile, in whole or in part. */
  volatileGlobals: Set<string>;
  globalRanges: Map<string, VolatileRange[]>;
  noAlias: boolean;
  /** The maximum size of a buffer whose length is an input, and of a buffer of unknown length. */
  bufferBytes: { counted: number; guarded: number };
  /** Fixed addresses that the source has names for. */
  readonly registers: MmioRegister[];
  /** A whole program's arguments, where the user gave them. */
  givenArguments?: string[];
  /** Set for a whole program that takes no input, or only the one that the user gave. */
  hasSingleInput: boolean;
}

function contentKindOf(shape: Shape): VolatileRange['holds'] {
  if (shape.holdsPointer) return 'pointer';
  if (shape.kind === 'array') return contentKindOf(shape.element);
  return shape.kind === 'integer' && shape.isBool && shape.width >= 8 ? 'bool' : 'number';
}

const MAX_VOLATILE_RANGES = 256;

/** The parts of a value that are declared volatile, and the others that a volatile read cannot give any value. */
export function volatileRanges(shape: Shape, count = 1, offset = 0, inherited = false): VolatileRange[] {
  const isVolatile = inherited || hasQualifier(shape.type, 'volatile');
  if (shape.kind === 'array') return volatileRanges(shape.element, count * shape.count, offset, isVolatile);
  if (shape.kind !== 'record') {
    const range = { offset, size: count * shape.size, holds: contentKindOf(shape) };
    // A length is read as it is stored, as a pointer is, since any other value would not fit its buffer.
    if (isVolatile && shape.kind === 'integer' && shape.isLength) return [{ ...range, holds: 'pointer' }];
    if (isVolatile) return [range];
    return range.holds === 'number' ? [] : [{ ...range, isPlain: true }];
  }
  const perElement = shape.fields.flatMap((field) => volatileRanges(field.shape, 1, field.offset, isVolatile));
  const perElementCount = perElement.filter((range) => !range.isPlain).length || perElement.length;
  const copies = perElementCount === 0 ? 0 : Math.min(count, Math.ceil(MAX_VOLATILE_RANGES / perElementCount));
  const rangesOfElement = (_: unknown, index: number): VolatileRange[] =>
    perElement.map((range) => ({ ...range, offset: offset + index * shape.size + range.offset }));
  return Array.from({ length: copies }, rangesOfElement).flat();
}

export function buildInputSpace(plan: HarnessPlan, noAlias: boolean, given?: ProgramInput): InputSpace {
  const isTraced = plan.usesVolatile;
  const shapes = new ShapeBuilder(plan);
  const { frame } = plan;
  const parameters = shapes.record(VOID, frame.parameters, frame.size);
  const globals = new Map(plan.globals.map((global) => [global, shapes.of(global.type)]));
  for (const [{ name }, shape] of globals) shapes.noteTargets(unqualifiedName(name), shape);
  if (plan.globals.reduce((total, global) => total + sizeOf(global.type), 0) > INPUT_LIMIT_BYTES) {
    throw new Unsupported(
      `the globals take more than ${INPUT_LIMIT_BYTES / MIB} MiB, which is the limit for one input`,
    );
  }

  const roots: InputRoot[] = [{ kind: 'frame', name: '', element: parameters, count: 1 }];
  for (const [global, element] of globals) {
    if (global.isInput) roots.push({ kind: 'global', name: global.name, global, element, count: 1 });
  }
  for (const stub of plan.stubs) {
    for (const pool of poolsOf(stub)) {
      const { symbol, element: type, count } = pool;
      const element = shapes.of(type);
      if (element.kind === 'pointer' || element.kind === 'handle') element.mayBeNull = !isReference(type);
      roots.push({ kind: 'pool', name: stub.name, symbol, stub, pool, element, count });
    }
  }
  if (isTraced)
    roots.push({
      kind: 'volatile values',
      name: '',
      element: shapes.of(VOLATILE_VALUE_TYPE),
      count: VOLATILE_VALUE_COUNT,
    });
  if (plan.readsStdin || given)
    roots.push({
      kind: 'standard input',
      name: 'stdin',
      element: shapes.of(CHARACTER),
      count: 0,
      given: given?.standardInput,
    });

  const ranges = [...globals].map(([global, shape]) => [global.key, volatileRanges(shape)] as const);
  const globalRanges = new Map(isTraced ? ranges.filter(([, list]) => list.length > 0) : []);
  const declared = [...globalRanges].filter(([, list]) => list.some((range) => !range.isPlain));
  const volatileGlobals = new Set(declared.map(([key]) => key));
  const result = frame.result && shapes.of(frame.result.type);
  const hasSingleInput =
    plan.isProgram && (given !== undefined || (roots.length === 1 && frame.parameters.length === 0));
  return {
    plan,
    shapes,
    parameters,
    result,
    roots,
    globals,
    volatileGlobals,
    globalRanges,
    noAlias,
    bufferBytes: plan.units[0]?.graph.object.machine === ElfMachine.avr ? SMALL_BUFFERS : LARGE_BUFFERS,
    registers: [],
    givenArguments: given?.arguments,
    hasSingleInput,
  };
}

export function hasInputs({ roots, parameters }: InputSpace): boolean {
  return roots.length > 1 || parameters.fields.length > 0;
}
