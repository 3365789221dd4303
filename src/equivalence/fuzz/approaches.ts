/*
 * The approach to a line is the code that comes before it: the fragments above it in its function, nearest first, and
 * then those above each call of that function. The place of a fragment in this list stands in for its distance in the
 * control-flow graph. This is a heuristic on text, which only steers the search.
 */

import { findDefinition } from '../../c/text/definitions.js';
import { conditionOf, CONTROL_KEYWORD, findFragments, includesLine, realLineOf } from '../../c/text/fragments.js';
import { isWord, type Token } from '../../c/text/tokens.js';
import { unqualifiedName } from '../../c/type-names.js';
import { reachableFunctions, type Variant } from '../../execution/harness/unit.js';
import type { SourceLine } from '../../object/dwarf/lines.js';

const MAX_CALL_DEPTH = 4;
const MAX_HELPER_TOKENS = 80;
const BLOCKING_FRAGMENTS = 3;

type Fragment = readonly Token[];

interface FunctionBody {
  name: string;
  fragments: Fragment[];
}

const wordsOf = (fragments: readonly Fragment[]): string[] => fragments.flat().map(({ text }) => text);

export class Approaches {
  private readonly bodies: FunctionBody[];

  constructor(variant: Variant) {
    const { text } = variant.unit;
    const fragments = findFragments(text).flatMap(({ tokens, isSeparator }) => (isSeparator ? [] : [tokens]));
    this.bodies = reachableFunctions(variant).map((declaration) => {
      const [start, end] = findDefinition(text, declaration)?.bodyRange ?? [0, 0];
      const isInside = ({ offset }: Token): boolean => offset >= start && offset < end;
      const name = unqualifiedName(declaration.name);
      return { name, fragments: fragments.filter((tokens) => tokens.some(isInside)) };
    });
  }

  /** It starts with the fragment on the line itself. */
  to(line: SourceLine): Fragment[] {
    const approach = new Set<Fragment>();
    const visited = new Set<FunctionBody>();
    const goal = conditionOf(line) ?? line;
    // Code may be attributed to an operator between two fragments, and then the rest of its real line stands for it.
    const isExact = this.bodies.some(({ fragments }) => fragments.some((fragment) => includesLine(fragment, goal)));
    let isGoal = (fragment: Fragment): boolean =>
      isExact ? includesLine(fragment, goal) : includesLine(fragment.map(realLineOf), realLineOf(goal));
    for (let depth = 0; depth < MAX_CALL_DEPTH; depth++) {
      const holders = this.bodies.filter((body) => !visited.has(body) && body.fragments.some(isGoal));
      for (const body of holders) {
        visited.add(body);
        for (const fragment of body.fragments.slice(0, body.fragments.findLastIndex(isGoal) + 1).reverse())
          approach.add(fragment);
      }
      isGoal = (fragment) => fragment.some(({ text }) => holders.some(({ name }) => name === text));
    }
    return [...approach];
  }

  /** The words around the nearest fragment that has run, and the label of each `case` that lies on the way from there. */
  blockingWords(approach: readonly Fragment[], distance: number): string[] {
    const labels: Fragment[] = [];
    let isInOwnCase = true;
    for (const fragment of approach.slice(0, distance + 1)) {
      const keyword = fragment[0]?.text;
      if (keyword === 'case' && isInOwnCase) labels.push(fragment);
      if (keyword === 'case' || keyword === 'switch') isInOwnCase = keyword === 'switch';
    }
    return wordsOf([...labels.slice(-1), ...approach.slice(Math.max(0, distance - 1), distance + BLOCKING_FRAGMENTS)]);
  }

  /**
   * The words that decide the branches among the first `length` fragments of an approach: their own, those of the nearest
   * `switch`, those of the statements that set their variables, and those of the short functions that they call.
   */
  decidingWords(approach: readonly Fragment[], length: number): string[] {
    const selector = approach.find(([first]) => first?.text === 'switch');
    const own = wordsOf([...approach.slice(0, length), ...(selector ? [selector] : [])]);
    const names = new Set(own.filter((word) => isWord(word) && !CONTROL_KEYWORD.test(word)));
    const setsName = (fragment: Fragment): boolean =>
      fragment.some(
        ({ text }, at) => names.has(text) && (fragment[at + 1]?.text === '=' || fragment[at - 1]?.text === '&'),
      );
    const direct = [...own, ...wordsOf(approach.filter(setsName))];
    const helpers = this.bodies.filter(({ name }) => direct.includes(name)).map(({ fragments }) => wordsOf(fragments));
    return [...direct, ...helpers.filter((words) => words.length <= MAX_HELPER_TOKENS).flat()];
  }
}
