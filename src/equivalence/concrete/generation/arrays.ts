import { isCharacter, underlyingTypeOf } from '../../../c/c-types.js';
import type { Random } from '../../../support/random.js';
import { rankOf } from '../../spec/inputs/floats.js';
import type { Scalar } from '../../spec/inputs/shape.js';
import { readScalar, writeScalar } from '../../spec/inputs/test-input.js';
import type { Dictionary } from './dictionary.js';
import type { Distribution, ScalarGenerator } from './scalars.js';

/** A longer array repeats its first elements with this period. It is prime, so that rows of usual lengths differ. */
export const MAX_GENERATED_ELEMENTS = 509;
const OUTLIER_LIMIT = 4;
const ALPHABETS = [
  'abcdefghijklmnopqrstuvwxyz      ',
  '0123456789',
  '0123456789+-. eExX',
  '0123456789abcdefABCDEF',
  'abAB',
  'abcxyzABCXYZ@[`{019/: \t\n\r,;._-%\\"',
].map((text) => Buffer.from(text));

export function takesAnyBits(element: Scalar): boolean {
  return (
    element.kind === 'integer' &&
    underlyingTypeOf(element.type).kind === 'integer' &&
    !element.hasUserRange &&
    !element.isBool
  );
}

/** Repeats the first `period` bytes over the rest. */
export function tile(bytes: Buffer, period: number): void {
  if (period > 0 && period < bytes.length) bytes.fill(Buffer.from(bytes.subarray(0, period)), period);
}

/** Generates arrays of scalars and strings. It remembers the recent ones, so that it can produce similar ones. */
export class ArrayGenerator {
  private recent: { size: number; bytes: Buffer }[] = [];
  private recentText?: number[];

  constructor(
    private readonly random: Random,
    private readonly dictionary: Dictionary,
    private readonly scalars: ScalarGenerator,
  ) {}

  forgetRecent(): void {
    this.recent = [];
    this.recentText = undefined;
  }

  fill(bytes: Buffer, element: Scalar, distribution: Distribution): void {
    if (bytes.length === 0) return;
    const isText = element.size === 1 && takesAnyBits(element);
    if (distribution === 'biased') this.fillBiased(bytes, element, isText);
    else if (isText && isCharacter(element.type) && distribution !== 'zero') this.fillWithText(bytes, distribution);
    else this.fillEach(bytes, element, distribution);
    if (distribution === 'biased') this.recent.push({ size: element.size, bytes });
  }

  /** Generates the characters of a string, none of which is zero. */
  text(distribution: Distribution): number[] {
    const { random } = this;
    if (distribution === 'zero') return [];
    if (distribution !== 'biased')
      return this.letters(ALPHABETS[0] as Buffer, random.below(distribution === 'tiny' ? 17 : 65));
    const text = this.recentText && random.chance(0.5) ? this.mutateText(this.recentText) : this.textFragments();
    return (this.recentText = text.filter((byte) => byte !== 0));
  }

  /** Picks a character from the dictionary, such as one in the code or next to it. It is never zero. */
  character(): number {
    return this.random.pick(this.dictionary.characters) || 1;
  }

  private letters(alphabet: Uint8Array, length: number): number[] {
    return Array.from({ length }, () => alphabet[this.random.below(alphabet.length)] as number);
  }

  private textFragment(): number[] {
    const { random, dictionary } = this;
    const roll = random.fraction();
    const length = random.below(random.pick([3, 6, 12, 12, 24, random.chance(0.2) ? 300 : 40]));
    if (roll < 0.25 && dictionary.strings.length > 0) {
      const word = [...random.pick(dictionary.strings)];
      return random.chance(0.7) ? word : this.mutateText(word);
    }
    if (roll < 0.4) return [...Buffer.from(String(random.pick(dictionary.numerals)))];
    if (roll < 0.62) return Array.from({ length: 1 + (length % 5) }, () => this.character());
    if (roll < 0.92) return this.letters(random.pick(ALPHABETS), length);
    return Array.from({ length }, () => random.below(256));
  }

  private textFragments(): number[] {
    return Array.from({ length: this.random.pick([1, 1, 1, 2, 2, 3, 5]) }, () => this.textFragment()).flat();
  }

  /** Returns the same text, a part of it, or a slightly changed copy. */
  private mutateText(text: number[]): number[] {
    const { random } = this;
    const at = random.below(text.length + 1);
    switch (random.below(6)) {
      case 0:
        return text.slice(0, at);
      case 1:
        return text.slice(at, at + 1 + random.below(text.length));
      case 2:
        return text.map((byte, index) =>
          index === at ? random.pick([byte ^ 0x20, byte ^ 0x80, (byte + 1) & 0xff]) : byte,
        );
      case 3:
        return [...text, ...this.textFragments().slice(0, 3)];
      case 4:
        return text.map((byte) =>
          /[a-z]/i.test(String.fromCharCode(byte)) && random.chance(0.5) ? byte ^ 0x20 : byte,
        );
      default:
        return text;
    }
  }

  private fillWithText(bytes: Buffer, distribution: Distribution): void {
    const drawn = Math.min(bytes.length, MAX_GENERATED_ELEMENTS);
    for (let filled = 0; filled < drawn;) {
      const text = [...this.text(distribution), distribution === 'biased' && this.random.chance(0.3) ? 0 : 0x20];
      filled += Buffer.from(text).copy(bytes, filled);
    }
    tile(bytes, drawn);
    if (distribution !== 'biased' || this.random.chance(0.5)) bytes[bytes.length - 1] = 0;
  }

  private fillEach(
    bytes: Buffer,
    element: Scalar,
    distribution: Distribution,
    maxElements = MAX_GENERATED_ELEMENTS,
  ): void {
    if (distribution === 'uniform' && takesAnyBits(element)) return this.random.fill(bytes);
    const end = Math.min(bytes.length, (distribution === 'zero' ? 1 : maxElements) * element.size);
    for (let offset = 0; offset < end; offset += element.size)
      writeScalar(bytes, offset, element, this.scalars.draw(element, distribution));
    tile(bytes, end);
  }

  private fillBiased(bytes: Buffer, element: Scalar, isText: boolean): void {
    const { random } = this;
    const roll = random.fraction();
    const earlier = this.recent.findLast((each) => each.size === element.size);
    if (earlier && roll < 0.25 && takesAnyBits(element)) {
      this.fillEach(bytes, element, 'uniform');
      earlier.bytes.copy(bytes);
    } else if (isText && random.chance(isCharacter(element.type) ? 0.6 : 0.15)) {
      return this.fillWithText(bytes, 'biased');
    } else if (roll < 0.35) this.fillEach(bytes, element, random.pick(['zero', 'biased']), 1);
    else if (roll < 0.6) return this.fillEach(bytes, element, 'biased', 61);
    else if (roll < 0.8) this.fillEach(bytes, element, 'uniform');
    else this.fillEach(bytes, element, random.pick(['tiny', 'small']), 127);
    if (roll >= 0.6 && random.chance(0.2)) return sort(bytes, element);

    const count = bytes.length / element.size;
    for (let left = random.below(OUTLIER_LIMIT); left > 0; left--) {
      const index = random.pick([0, count - 1, random.below(count), random.below(count)]);
      writeScalar(bytes, index * element.size, element, this.scalars.draw(element, 'biased'));
    }
  }
}

function sort(bytes: Buffer, element: Scalar): void {
  const count = Math.min(bytes.length / element.size, 4 * MAX_GENERATED_ELEMENTS);
  const key = (value: bigint): bigint => (element.kind === 'float' ? rankOf(element.format, value) : value);
  const values = Array.from({ length: count }, (_, index) => readScalar(bytes, index * element.size, element));
  values.sort((a, b) => Number(key(a) - key(b)));
  values.forEach((value, index) => writeScalar(bytes, index * element.size, element, value));
}
