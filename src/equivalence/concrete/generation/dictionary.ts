import { findConstants } from '../../../c/text/constants.js';
import { initializerOf } from '../../../c/text/definitions.js';
import { isWord, tokenize } from '../../../c/text/tokens.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import { reachableDefinitions } from '../../../execution/harness/unit.js';
import { unique } from '../../../support/text.js';
import { fromNumber, fromRank, includesMinusZero, rankOf, specialFloats } from '../../spec/inputs/floats.js';
import type { FloatShape, IntegerShape, Scalar, ValueRange } from '../../spec/inputs/shape.js';

/** The entries of a large table are of little use, and would crowd out the constants of the code itself. */
const MAX_INITIALISER_TOKENS = 200;
const MAX_DIVISORS = 32;
const ORDINARY_FLOATS = [
  1,
  2,
  3,
  0.5,
  1.5,
  2.5,
  0.1,
  10,
  100,
  255,
  256,
  2 ** 23,
  2 ** 24,
  2 ** 31,
  2 ** 32,
  2 ** 53,
  2 ** 63,
];

export const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);
export const magnitudeBits = (value: bigint): number => (value === 0n ? 0 : magnitude(value).toString(2).length);

export function isInRanges(ranges: readonly ValueRange[], value: bigint): boolean {
  return ranges.some(({ low, high }) => value >= low && value <= high);
}

/** Whether a value is in the shape's ranges. A float is given as its bits. */
export function allowsValue(shape: Scalar, value: bigint): boolean {
  if (shape.kind === 'float') {
    if (!shape.ranges) return true;
    const rank = rankOf(shape.format, value);
    return rank === 0n && value !== 0n ? shape.ranges.some(includesMinusZero) : isInRanges(shape.ranges, rank);
  }
  return isInRanges(shape.ranges, value) && !(shape.isLength && !shape.hasUserRange && value < 0n);
}

const withNeighbours = (values: bigint[]): bigint[] => values.flatMap((value) => [value, value - 1n, value + 1n]);

function boundaryIntegers({ ranges, width }: IntegerShape): bigint[] {
  const ends = ranges.slice(0, 64).flatMap(({ low, high }) => [low, high]);
  const edges = [7, 8, 15, 16, 31, 32, 63].filter((bit) => bit < width).map((bit) => 1n << BigInt(bit));
  return withNeighbours([0n, 2n, -2n, ...ends, ...edges, ...edges.map((edge) => -edge)]);
}

/**
 * The fuzzer's dictionary, as in AFL: boundary values and the constants in the code, which are the values most likely
 * to tell two functions apart.
 */
export class Dictionary {
  readonly strings: Buffer[] = [];
  readonly characters = [...Buffer.from(' 09azAZ'), 0x7f, 0x80, 0xff];
  /** Numbers to write in decimal, for code that parses them. */
  readonly numerals = withNeighbours([
    0n,
    ...[7n, 8n, 15n, 16n, 31n, 32n, 63n, 64n].flatMap((bit) => [1n << bit, -(1n << bit)]),
  ]);
  /** Those of the code's constants that take several bytes. */
  readonly wideConstants: bigint[] = [];
  private readonly integers = new Set<bigint>();
  private readonly floats = new Set<number>();
  private cache = new WeakMap<Scalar, { boundaries: bigint[]; mentioned: bigint[] }>();

  constructor(plan: HarnessPlan) {
    for (const variant of plan.variants) {
      const { text, declarations } = variant.unit;
      const assumed = plan.assumptions.flatMap((each) => tokenize(each).map((token) => token.text));
      const code = [...assumed, ...reachableDefinitions(variant).flatMap((definition) => definition.body)];
      const initialisers = unique(code.filter(isWord)).flatMap((name) =>
        initializerOf(text, name).slice(0, MAX_INITIALISER_TOKENS),
      );
      const found = findConstants([...code, ...initialisers], (name) => declarations.enumerator(name));
      this.learn(found.integers);
      found.floats.forEach((value) => this.floats.add(value));
      this.strings.push(...found.strings.filter((each) => each.length > 0 && each.length < 256));
    }
  }

  learn(values: readonly bigint[]): void {
    for (const value of values) {
      if (this.integers.has(value)) continue;
      this.integers.add(value);
      this.cache = new WeakMap();
      this.numerals.push(value);
      if (value > 0xffn) this.wideConstants.push(value);
      // The character is added twice, to make it likelier than each of its neighbours.
      if (value > 0n && value < 256n)
        this.characters.push(...[0, 0, -1, 1].map((step) => (Number(value) + step) & 0xff));
    }
  }

  /** Returns only values that the shape allows. */
  valuesFor(shape: Scalar): { boundaries: bigint[]; mentioned: bigint[] } {
    let values = this.cache.get(shape);
    if (values) return values;
    const { boundaries, mentioned } = shape.kind === 'float' ? this.floatValues(shape) : this.integerValues(shape);
    const usable = (list: bigint[]): bigint[] => unique(list).filter((value) => allowsValue(shape, value));
    values = { boundaries: usable(boundaries), mentioned: usable(mentioned) };
    this.cache.set(shape, values);
    return values;
  }

  /**
   * Returns values around those multiples of the code's constants that are nearest to the ends of the range. Division
   * by a rounded reciprocal goes wrong there first, or halfway between two multiples if it rounds to nearest.
   */
  extremeMultiples(shape: Scalar): bigint[] {
    if (shape.kind === 'float' || shape.isLength) return [];
    const divisors = [...this.integers].filter((value) => value > 2n).slice(0, MAX_DIVISORS);
    const ends = [shape.ranges[0]?.low ?? 0n, shape.ranges.at(-1)?.high ?? 0n];
    const near = (end: bigint, divisor: bigint): bigint[] => {
      const multiple = end - (end % divisor);
      if (multiple === 0n) return [];
      return withNeighbours([multiple, multiple - divisor / 2n, multiple + divisor / 2n]);
    };
    const values = ends.flatMap((end) => divisors.flatMap((divisor) => near(end, divisor)));
    return unique(values).filter((value) => allowsValue(shape, value));
  }

  private integerValues(shape: IntegerShape): { boundaries: bigint[]; mentioned: bigint[] } {
    const wrap = shape.signed ? BigInt.asIntN : BigInt.asUintN;
    const constants = [
      ...this.integers,
      ...[...this.floats].filter(Number.isFinite).map((each) => BigInt(Math.trunc(each))),
    ];
    const near = withNeighbours([...constants, ...constants.map((value) => -value)]);
    return { boundaries: boundaryIntegers(shape), mentioned: near.map((value) => wrap(shape.width, value)) };
  }

  private floatValues({ format, ranges = [] }: FloatShape): { boundaries: bigint[]; mentioned: bigint[] } {
    const near = (numbers: number[]): bigint[] => {
      const ranks = numbers
        .flatMap((value) => [value, -value])
        .map((value) => rankOf(format, fromNumber(format, value)));
      return withNeighbours(ranks).map((rank) => fromRank(format, rank));
    };
    const ends = withNeighbours(ranges.flatMap(({ low, high }) => [low, high])).map((rank) => fromRank(format, rank));
    return {
      boundaries: [...specialFloats(format), ...ends, ...near(ORDINARY_FLOATS)],
      mentioned: near([...this.floats, ...[...this.integers].map(Number)]),
    };
  }
}
