/* What the user's files do with the members of a struct, as far as the tokens around their names show. */

import { isWord, type Preprocessed } from '../../../c/text/tokens.js';
import { nameParts } from '../../../execution/harness/lengths.js';
import { memoize } from '../../../support/memoize.js';
import { targetNamesOf } from './pointer-partners.js';

/** The words of a name that say only that it is a length. */
const LENGTH_PART =
  /^([a-z]|n?len|length|size|sz|count|cnt|num|number|of|n?bytes|cap|capacity|max|alloc(ated)?|used|total|buf\w*|data\w*|n?elem\w*|n?items?|entries)$/;
const COMPARISON = /^([<>]=?|[=!]=|%=?)$/;
/** `NULL` expands to `((void *)0)` in C. */
const NULL_WORD = /^(void|__null|nullptr)$/;
const STEM_LETTERS = 3;

/** A mention of a name, with the tokens on each side of the whole access, such as `queue->items`. */
interface Mention {
  before: string;
  after: string;
  /** It is the declaration of a member, or one of the names in that. */
  isDeclaration: boolean;
  /** It is assigned something other than null. */
  isGivenAddress: boolean;
}

export class PointerUsage {
  readonly targetNamesOf = memoize((pointer: string) => targetNamesOf(this.texts, pointer));

  constructor(private readonly texts: readonly Preprocessed[]) {}

  /**
   * Whether a member that looks like a length may be that of a pointer beside it. It is not if the pointer is only used
   * for one object, or if the count names something else and never acts as a bound.
   */
  mayBeLengthOf(pointer: string, count: string): boolean {
    if (this.isUsedForOneObject(pointer)) return false;
    const stems = nameParts(pointer).map((part) => part.slice(0, STEM_LETTERS));
    const subjects = nameParts(count).filter((part) => !LENGTH_PART.test(part));
    const sharesStem = (part: string): boolean => stems.some((stem) => stem.length > 1 && part.includes(stem));
    return subjects.length === 0 || subjects.some(sharesStem) || this.mayBeBound(count);
  }

  /** A pointer is taken never to be null if the files follow it, and neither test, read nor clear it otherwise. */
  mayBeNull(pointer: string): boolean {
    const uses = this.mentionsOf(pointer).filter(({ isDeclaration }) => !isDeclaration);
    const isFollowed = ({ before, after }: Mention): boolean => after === '->' || after === '[' || before === '*';
    return !uses.some(isFollowed) || !uses.every((use) => isFollowed(use) || use.isGivenAddress);
  }

  /** Whether the files test or clear the elements of an array of pointers. */
  hasNullElements(table: string): boolean {
    const { assigned, compared } = this.targetNamesOf(table);
    const isTested = ({ before, after }: Mention): boolean => after === '[' && before === '!';
    return [...assigned, ...compared].some((name) => NULL_WORD.test(name)) || this.mentionsOf(table).some(isTested);
  }

  private isUsedForOneObject(pointer: string): boolean {
    const uses = this.mentionsOf(pointer).filter(({ isDeclaration }) => !isDeclaration);
    const isSingle = ({ before, after }: Mention): boolean => after === '->' || before === '*';
    return uses.some(isSingle) && !uses.some(({ after }) => /^(\[|\+|\+\+|\+=)$/.test(after));
  }

  /** It is compared, passed on, copied or added to something. */
  private mayBeBound(count: string): boolean {
    return this.mentionsOf(count).some(
      ({ before, after, isDeclaration }) =>
        !isDeclaration &&
        (COMPARISON.test(before) || COMPARISON.test(after) || /^[,=+[]$/.test(before) || after === '-'),
    );
  }

  private mentionsOf(name: string): Mention[] {
    return this.texts.flatMap((text) =>
      text.indicesOf(name).map((at) => {
        const word = (index: number): string => text.tokens[index]?.text ?? '';
        let start = at;
        while (word(start - 1) === '->' || word(start - 1) === '.') start -= 2;
        const [before, after] = [word(start - 1), word(at + 1)];
        const followsType = isTypeWord(before) || (before === '*' && isTypeWord(word(start - 2)));
        const isInList = before === ',' && /^[,;]$/.test(after);
        const isGivenAddress = after === '=' && !/^(0|\(|__null|nullptr)$/.test(word(at + 2));
        return { before, after, isGivenAddress, isDeclaration: start === at && (followsType || isInList) };
      }),
    );
  }
}

const isTypeWord = (word: string): boolean => isWord(word) && word !== 'return';
