/* Finds images that are linked in another way. Such a change may do anything, and no function shows it. */

import path from 'node:path';
import type { BuiltImage } from '../../build/project/copies/build-copy.js';
import type { ProjectUnit } from '../../build/project/copies/units.js';
import type { UncheckedChange } from './result.js';
import type { ImagePair } from './symbol-resolution.js';
import type { UnitPair } from './unit-pairs.js';

const LINKER_SCRIPT = /\.(ld|lds|x)$/;

/** Whether it matters which of two objects the linker gets first. One whose symbols are not known may have anything. */
function orderMatters({ symbols: a }: ProjectUnit, { symbols: b }: ProjectUnit): boolean {
  return !a || !b || (a.isOrdered && b.isOrdered) || [...a.defined.keys()].some((symbol) => b.defined.has(symbol));
}

function changedObjects([before, after]: ImagePair, pairs: readonly UnitPair[]): string | undefined {
  const successors = new Map(pairs.filter(([base, current]) => base && current) as [ProjectUnit, ProjectUnit][]);
  const kept = new Set(successors.values());
  const ours = before.units.flatMap((unit) => successors.get(unit) ?? []);
  const theirs = after.units.filter((unit) => kept.has(unit));
  const odd = [...ours, ...theirs].find((unit) => ours.includes(unit) !== theirs.includes(unit));
  if (odd) return `only one version links ${path.basename(odd.output ?? odd.file)}`;
  const positions = new Map(theirs.map((unit, index) => [unit, index]));
  for (const [index, first] of ours.entries()) {
    const isOvertaking = (unit: ProjectUnit): boolean => (positions.get(unit) ?? 0) < (positions.get(first) ?? 0);
    const second = ours.slice(index + 1).find((unit) => isOvertaking(unit) && orderMatters(first, unit));
    if (second) return `${path.basename(second.file)} is now linked before ${path.basename(first.file)}`;
  }
  return undefined;
}

/** A handler whose object is no longer taken from an archive falls back on its weak default, although no file changed. */
function changedWinner([before, after]: ImagePair): string | undefined {
  const bindingsOf = ({ units }: BuiltImage, name: string): string =>
    units.flatMap(({ symbols }) => symbols?.defined.get(name) ?? []).join();
  const flipped = after.elf.symbols.find(({ name, isLocal, isWeak, section }) => {
    const former = section && !isLocal ? before.elf.symbol(name) : undefined;
    const bindings = former && !former.isLocal && former.isWeak !== isWeak ? bindingsOf(after, name) : '';
    return bindings !== '' && bindings === bindingsOf(before, name);
  });
  return flipped && `the linker takes another definition of ${flipped.name}`;
}

function unexplained([before, after]: ImagePair): string | undefined {
  const isSame = ({ digest }: ProjectUnit, index: number): boolean =>
    digest !== undefined && digest === after.units[index]?.digest;
  return before.units.length === after.units.length && before.units.every(isSame)
    ? 'it differs although its objects do not'
    : undefined;
}

export function changedLinks(
  images: readonly ImagePair[],
  pairs: readonly UnitPair[],
  changedFiles: readonly string[],
): UncheckedChange[] {
  const hasOtherScript = changedFiles.some((file) => LINKER_SCRIPT.test(file));
  return images.flatMap((pair) => {
    const [before, { file, digest, linkDigest }] = pair;
    if (before.digest === digest) return [];
    const hasOtherSettings = hasOtherScript || before.linkDigest !== linkDigest;
    const change = hasOtherSettings
      ? "the linker's flags, scripts or libraries have changed"
      : (changedObjects(pair, pairs) ?? changedWinner(pair) ?? unexplained(pair));
    return change === undefined ? [] : { file, reason: `${change}, and the effect of that is not compared` };
  });
}
