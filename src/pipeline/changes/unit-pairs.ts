import { rawTextOf, type ProjectUnit } from '../../build/project/copies/units.js';
import { getOrCompute, memoize } from '../../support/memoize.js';

/** A source before and after the change. One that was added or removed has a single side. */
export type UnitPair = [base: ProjectUnit | undefined, current: ProjectUnit | undefined];

/** The share of lines that two files must have in common to count as one that was renamed, as in git. */
const RENAME_SIMILARITY = 0.5;
/** Looking for renames takes quadratic time. */
const MAX_RENAME_PAIRS = 10_000;

function similarityOf(a: ReadonlySet<string>, b: ReadonlySet<string>): number {
  return [...a].filter((line) => b.has(line)).length / Math.max(a.size, b.size, 1);
}

function renamedPairs(removed: readonly ProjectUnit[], added: readonly ProjectUnit[]): [ProjectUnit, ProjectUnit][] {
  if (removed.length * added.length > MAX_RENAME_PAIRS) return [];
  const linesOf = memoize((unit: ProjectUnit) => new Set(rawTextOf(unit).match(/\S.*/g)));
  return removed
    .flatMap((a) => added.map((b) => ({ a, b, similarity: similarityOf(linesOf(a), linesOf(b)) })))
    .filter(({ similarity }) => similarity >= RENAME_SIMILARITY)
    .sort((first, second) => second.similarity - first.similarity)
    .map(({ a, b }) => [a, b]);
}

/** Pairs the compiles of two builds: by source and object, then by source alone, and then by similar text. */
export function pairUnits(base: readonly ProjectUnit[], current: readonly ProjectUnit[]): UnitPair[] {
  const [removed, added] = [new Set(base), new Set(current)];
  const pairs: UnitPair[] = [];
  const join = (a: ProjectUnit, b: ProjectUnit | undefined): void => {
    if (b && removed.has(a) && added.delete(b) && removed.delete(a)) pairs.push([a, b]);
  };
  for (const keyOf of [(unit: ProjectUnit) => `${unit.file}\0${unit.output}`, (unit: ProjectUnit) => unit.file]) {
    const byKey = new Map<string, ProjectUnit[]>();
    for (const unit of added) getOrCompute(byKey, keyOf(unit), () => []).push(unit);
    for (const unit of removed) join(unit, byKey.get(keyOf(unit))?.shift());
  }
  for (const [a, b] of renamedPairs([...removed], [...added])) join(a, b);
  return [
    ...pairs,
    ...[...removed].map((unit): UnitPair => [unit, undefined]),
    ...[...added].map((unit): UnitPair => [undefined, unit]),
  ];
}
