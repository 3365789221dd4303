/* What a change does outside the functions that are compared: to the link, and to files that the build leaves out. */

import path from 'node:path';
import { isSketch } from '../../build/project/arduino.js';
import { isSource } from '../../build/project/copies/unbuilt-units.js';
import { rawTextOf } from '../../build/project/copies/units.js';
import { usesLto } from '../../build/toolchain/flags.js';
import type { UncheckedChange } from '../../pipeline/changes/result.js';
import type { ImagePair } from '../../pipeline/changes/symbol-resolution.js';
import type { ProjectChanges } from '../../pipeline/changes/unit-changes.js';
import type { ProjectBuilds } from './builds.js';
import { FileNames } from './file-names.js';

/** Under link-time optimisation an image may differ although no file does by itself, as after a lost `volatile`. */
export function unexplainedImages(pairs: readonly ImagePair[], changes: ProjectChanges): UncheckedChange[] {
  const usesLinkTimeCode = changes.compiled.some((units) => usesLto(units[1]?.origin.command?.flags ?? []));
  const isExplained = changes.functions.length + changes.variables.length + changes.unchecked.length > 0;
  const reason = 'link-time optimisation gives it other code, although no file by itself has any';
  const differing = pairs.filter(([before, after]) => before.digest !== after.digest);
  return usesLinkTimeCode && !isExplained ? differing.map(([, { file }]) => ({ file, reason })) : [];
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
