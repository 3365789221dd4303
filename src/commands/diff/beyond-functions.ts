/* What a change does outside the functions that are compared: to the link, and to files that the build leaves out. */

import path from 'node:path';
import { isSketch } from '../../build/project/arduino.js';
import { isSource } from '../../build/project/copies/unbuilt-units.js';
import { rawTextOf } from '../../build/project/copies/units.js';
import { usesLto } from '../../build/toolchain/flags.js';
import type { UncheckedChange } from '../../pipeline/changes/result.js';
import type { ProjectChanges } from '../../pipeline/changes/unit-changes.js';
import { siteOf, type FunctionPair } from '../../pipeline/changes/unit-comparison.js';
import type { ProjectBuilds } from './builds.js';
import { FileNames } from './file-names.js';
import type { ImagePair } from './sizes.js';

const LINKER_SCRIPT = /\.(ld|lds|x)$/;

/** A change in how an image is linked may do anything. So may an image that differs although its code does not. */
export function uncheckedLinks(
  pairs: readonly ImagePair[],
  changedFiles: readonly string[],
  changes: ProjectChanges,
): UncheckedChange[] {
  const hasOtherScript = changedFiles.some((file) => LINKER_SCRIPT.test(file));
  const usesLinkTimeCode = changes.compiled.some((units) => usesLto(units[1]?.origin.command?.flags ?? []));
  const isExplained = changes.functions.length + changes.variables.length + changes.unchecked.length > 0;
  return pairs.flatMap(([before, { file, digest, linkDigest }]) => {
    if (before.digest === digest) return [];
    if (before.linkDigest !== linkDigest || hasOtherScript)
      return {
        file,
        reason: "the linker's flags, scripts or libraries have changed, and their effect is not compared",
      };
    const isUnexplained = usesLinkTimeCode && !isExplained;
    return isUnexplained
      ? { file, reason: 'link-time optimisation gives it other code, although no file by itself has any' }
      : [];
  });
}

/** The changed sources that neither version compiles or includes. */
export function filesNotBuilt({ base, current, changedFiles }: ProjectBuilds, names: FileNames): string[] {
  const units = [...base.units, ...current.units];
  const compiled = new Set(units.map(({ file }) => names.originalOf(file)));
  const isIncluded = (file: string): boolean =>
    units.some((unit) => rawTextOf(unit).includes(`${path.basename(file)}"`));
  const isTab = (file: string): boolean =>
    isSketch(file) && units.some((unit) => isSketch(unit.file) && path.dirname(unit.file) === path.dirname(file));
  return changedFiles.filter((file) => isSource(file) && !compiled.has(file) && !isTab(file) && !isIncluded(file));
}

/** A handler takes effect by being there, and so does a function that takes the place of a weak one. */
export function effectOfPresence(pair: FunctionPair, images: readonly ImagePair[]): string | undefined {
  const { declaration } = siteOf(pair);
  if ((pair.before && pair.after) || declaration.isStatic) return undefined;
  const hasDefault = images.some((each) => each[pair.before ? 1 : 0].elf.symbol(declaration.symbol)?.isWeak);
  if (!hasDefault && !/^__vector_\d+$|_(IRQ)?Handler$/.test(declaration.symbol)) return undefined;
  return pair.before ? 'a default now runs in its place' : 'it now runs in place of a default';
}
