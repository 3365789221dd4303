import path from 'node:path';
import { realPath } from '../../build/project/compile-commands.js';
import type { BuiltImage } from '../../build/project/copies/build-copy.js';
import { summarizeFiles } from '../../build/project/recording/recording.js';
import { placeSections } from '../../measure/firmware/placement.js';
import { totalsOf } from '../../measure/firmware/rows.js';
import { Elf } from '../../object/elf.js';
import type { ImagePair } from '../../pipeline/changes/symbol-resolution.js';
import type { ProjectChanges } from '../../pipeline/changes/unit-changes.js';
import { CassayError } from '../../support/errors.js';
import type { ProjectBuilds } from './builds.js';
import type { Diff, SizeDelta } from './result.js';

/** Pairs images by their paths, or else by their names. A sole image may also have been renamed. */
export function pairImages({ base, current }: ProjectBuilds): ImagePair[] {
  const isSole = base.images.length === 1 && current.images.length === 1;
  return current.images.flatMap((image): ImagePair[] => {
    const before =
      base.images.find(({ file }) => file === image.file) ??
      base.images.find(({ file }) => isSole || path.basename(file) === path.basename(image.file));
    return before ? [[before, image]] : [];
  });
}

function deltaOf(before: readonly Elf[], after: readonly Elf[]): SizeDelta {
  const total = (files: readonly Elf[], memory: keyof SizeDelta): number =>
    files.reduce((sum, elf) => sum + totalsOf(placeSections(elf, []))[memory], 0);
  return { flash: total(after, 'flash') - total(before, 'flash'), ram: total(after, 'ram') - total(before, 'ram') };
}

/** The change in size of the wanted image, or else of the one that changes most, or else of the objects. */
export function measureDelta(
  pairs: readonly ImagePair[],
  { compiled }: ProjectChanges,
  wanted?: string,
): Pick<Diff, 'delta' | 'images'> {
  const isWanted = ({ file }: BuiltImage): boolean =>
    wanted === undefined || file === realPath(wanted) || path.basename(file) === wanted;
  const images = pairs
    .filter(([, image]) => isWanted(image))
    .map(([before, after]) => ({ file: after.file, delta: deltaOf([before.elf], [after.elf]) }));
  if (wanted !== undefined && images.length === 0) {
    const linked = summarizeFiles(pairs.map(([, { file }]) => file));
    throw new CassayError('usage', `--image ${wanted}: the build links ${linked ? `only ${linked}` : 'no image'}.`);
  }
  const extentOf = ({ flash, ram }: SizeDelta): number => Math.abs(flash) + Math.abs(ram);
  images.sort((a, b) => extentOf(b.delta) - extentOf(a.delta));
  const objectsOf = (side: number): Elf[] => compiled.flatMap((units) => units[side]?.optimised.object ?? []);
  return { images, delta: images[0]?.delta ?? deltaOf(objectsOf(0), objectsOf(1)) };
}
