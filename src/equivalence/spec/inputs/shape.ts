import type { CType, FloatFormat } from '../../../c/c-types.js';
import type { Container } from '../../../c/library-classes.js';
import type { Expression } from '../../../c/text/expression.js';
import type { Stub } from '../../../execution/harness/stubs.js';
import type { TargetNames } from './pointer-partners.js';

/**
 * A shape is a C type together with what is known about the values of one particular parameter, member or global: their
 * ranges, the extents of pointers, and whether those may be null.
 */
export type Shape = Scalar | RecordShape | ArrayShape | PointerShape | HandleShape;
export type Scalar = IntegerShape | FloatShape;

interface ShapeBase {
  type: CType;
  size: number;
  holdsPointer: boolean;
}

/** An inclusive range. For floats the bounds are ranks (see `rankOf`). */
export interface ValueRange {
  low: bigint;
  high: bigint;
  weight: number;
  /** It is the single float +0. Any other range that holds a zero holds both. */
  isPlusZero?: boolean;
}

interface ScalarBase extends ShapeBase {
  /** The bits that hold the value: `width` of them, from `shift` above the lowest. */
  width: number;
  shift: number;
  /** The user chose the ranges. */
  hasUserRange: boolean;
}

export interface IntegerShape extends ScalarBase {
  kind: 'integer';
  signed: boolean;
  ranges: ValueRange[];
  isBool: boolean;
  /** It counts the elements behind a pointer, so it must stay small. */
  isLength: boolean;
}

export interface FloatShape extends ScalarBase {
  kind: 'float';
  format: FloatFormat;
  ranges?: ValueRange[];
}

export interface ShapeField {
  name: string;
  offset: number;
  shape: Shape;
  /** Only some versions have this member, so it is not compared. */
  isUnshared?: boolean;
}

export interface RecordShape extends ShapeBase {
  kind: 'record';
  isUnion: boolean;
  fields: ShapeField[];
  /** Set for a `std::string` or `std::vector`. Its fields are then those that `container-shapes.ts` gives it. */
  container?: Container['kind'];
}

export interface ArrayShape extends ShapeBase {
  kind: 'array';
  element: Shape;
  count: number;
}

/** How many elements a pointer points at. */
export type Extent =
  | {
      kind: 'counted';
      expression: Expression;
      text: string;
      origin: 'option' | 'declaration' | 'neighbour';
      /** The count is only a limit, as in `strncmp`, so a string of any length will do as well. */
      mayBeString?: boolean;
    }
  | { kind: 'one' }
  /** A zero-terminated string. It has spare capacity if the function may write to it. */
  | { kind: 'string'; hasRoom: boolean; choices?: Buffer[] }
  /** The length is unknown. The buffer lies between guards, and is as large as the baseline turns out to need. */
  | { kind: 'guarded'; count: number }
  /** Two pointers that delimit one range, such as `begin` and `end`. */
  | { kind: 'start' }
  | { kind: 'end'; start: ShapeField }
  /** A back pointer to the previous or parent node. */
  | { kind: 'owner' };

export interface PointerShape extends ShapeBase {
  kind: 'pointer';
  readonly element: Shape;
  extent: Extent;
  mayBeNull: boolean;
  /** It points at a struct that contains or leads to this pointer, as in a list or a tree. */
  isRecursive: boolean;
  /** The code never uses this member, so no input is built behind it. */
  isUnused?: boolean;
  /** Set if it leads to the elements of a container, which are compared as part of that. */
  container?: Container['kind'];
  /** What it may lead into, in place of memory of its own. */
  targetNames?: TargetNames;
  /** One more element follows the counted ones and is zero, as in `argv`. */
  endsWithZero?: boolean;
  /** The memory that lies before its target, where the baseline reaches back there. */
  before?: MemoryBefore;
}

/** Memory that a negative index or `container_of` reaches. Its element is the pointer's own, or else a byte. */
export interface MemoryBefore {
  element: Shape;
  count: number;
}

/** A pointer to something that is not data: a function, a vtable or a `FILE`. */
export interface HandleShape extends ShapeBase {
  kind: 'handle';
  /** Empty for a vtable and a `FILE`. */
  callbacks: Stub[];
  /** For a vptr, the symbol of its table in the harness. */
  vtable?: string;
  isUnused?: boolean;
  mayBeNull: boolean;
}
