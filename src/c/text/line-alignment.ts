import { diffArrays } from 'diff';
import { distance } from 'fastest-levenshtein';

/** Aligning texts that have little in common takes quadratic time, so past this they are not aligned at all. */
const MAX_EDIT_LENGTH = 4000;
/** The share of two lines' characters that may differ, if one is to count as an edit of the other. */
const MAX_EDITED_SHARE = 0.5;

const linesOf = (text: string): string[] => text.split('\n').map((line) => line.replace(/\s+/g, ''));

/**
 * Tells where the `wanted` lines of one text are in another version of it. No two get the same number. A line that the
 * diff does not match is taken to have moved or been edited, and gets the most similar of the new lines, if any.
 */
export function alignLines(from: string, to: string, wanted: readonly number[]): Map<number, number> {
  const [ours, theirs] = [linesOf(from), linesOf(to)];
  const aligned = new Map<number, number>();
  const unmatched = new Set<number>();
  let [here, there] = [1, 1];
  for (const { added, removed, count } of diffArrays(ours, theirs, { maxEditLength: MAX_EDIT_LENGTH }) ?? []) {
    for (let left = count; left > 0; left--) {
      if (added) unmatched.add(there++);
      else if (removed) here++;
      else aligned.set(here++, there++);
    }
  }
  const pairs = wanted
    .filter((line) => !aligned.has(line))
    .flatMap((line) =>
      [...unmatched].map((other) => {
        const [a = '', b = ''] = [ours[line - 1], theirs[other - 1]];
        return { line, other, editedShare: distance(a, b) / Math.max(a.length, b.length, 1) };
      }),
    )
    .filter(({ editedShare }) => editedShare <= MAX_EDITED_SHARE);
  for (const { line, other } of pairs.sort((a, b) => a.editedShare - b.editedShare)) {
    if (!aligned.has(line) && unmatched.delete(other)) aligned.set(line, other);
  }
  return new Map(wanted.flatMap((line) => (aligned.has(line) ? [[line, aligned.get(line) as number]] : [])));
}
