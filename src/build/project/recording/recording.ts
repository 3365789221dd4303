import { existsSync } from 'node:fs';
import path from 'node:path';
import { CassayError } from '../../../support/errors.js';
import { formatList, unique } from '../../../support/text.js';
import { CLANG_TARGET_FLAG } from '../../toolchain/flag-classes.js';
import {
  canonicalPath,
  inputsOf,
  isBinary,
  sourceFileOf,
  type BuildGraph,
  type BuildStep,
  type CompileStep,
  type LinkStep,
} from './steps.js';

/** The steps that are needed to rebuild one image. */
export interface BuildRecording {
  link: LinkStep;
  compiles: CompileStep[];
  hasArchives: boolean;
  /** The objects and archives that no recorded step produced. They are linked as they are. */
  prebuilt: string[];
  /** A full rebuild was forced, so no file is in `prebuilt` merely because it was up to date. */
  wasForced?: boolean;
}

const MAX_NAMES_SHOWN = 4;

/** Relative to the current folder, if it lies within that. */
export function displayPath(file: string): string {
  const relative = path.relative('.', file);
  return relative.startsWith('..') ? file : relative;
}

export function summarizeFiles(files: readonly string[]): string {
  const more = files.length - MAX_NAMES_SHOWN;
  return formatList([...files.slice(0, MAX_NAMES_SHOWN).map(displayPath), ...(more > 0 ? [`${more} more`] : [])]);
}

export function recordingOf(link: LinkStep): BuildRecording {
  const steps = new Set<BuildStep>([link]);
  for (const step of steps) for (const input of inputsOf(step)) if (input.step) steps.add(input.step);
  const unrecorded = [...steps].flatMap(inputsOf).filter((input) => !input.step && isBinary(input));
  return {
    link,
    compiles: [...steps].filter((step) => step.kind === 'compile'),
    hasArchives: [...steps].some(({ kind }) => kind === 'archive'),
    prebuilt: unique(unrecorded.map(({ file }) => file)),
  };
}

export const isCrossLink = ({ program, words }: LinkStep): boolean =>
  /-(gcc|g\+\+|ld)/.test(path.basename(program)) || words.some((word) => CLANG_TARGET_FLAG.test(String(word)));

/**
 * Picks the firmware's link step from among the probes, tests and tools that a build also links. Returns undefined if
 * the build linked no program, or not the wanted one.
 */
export function chooseImage({ programs }: BuildGraph, wanted: string | undefined): LinkStep | undefined {
  const real = programs.filter((link) => {
    const isProbe = link.output.startsWith('/dev/') || /\/CMakeFiles\//.test(link.output);
    return !isProbe && recordingOf(link).compiles.every((compile) => compile.source !== '/dev/null');
  });
  if (wanted !== undefined)
    return (
      real.find(({ output }) => output === canonicalPath('.', wanted)) ??
      real.find(({ output }) => path.basename(output) === wanted)
    );
  const prefer = (links: LinkStep[], test: (link: LinkStep) => boolean): LinkStep[] =>
    links.some(test) ? links.filter(test) : links;
  const existing = prefer(real, ({ output }) => existsSync(output));
  const narrowed = prefer(existing, isCrossLink);
  if (narrowed.length <= 1) return narrowed[0];
  const names = summarizeFiles(narrowed.map(({ output }) => output));
  throw new CassayError('usage', `The build links several images: ${names}. Choose one with --image.`);
}

export function requireInputs({ compiles, prebuilt }: BuildRecording): void {
  const missing = [...compiles.map(sourceFileOf), ...prebuilt].filter((file) => !existsSync(file));
  if (missing.length === 0) return;
  const fix = 'If the build deletes what it generates, have it keep that (.SECONDARY: in a Makefile).';
  throw new CassayError('file', `The image is made from ${summarizeFiles(missing)}, which cannot be found. ${fix}`);
}

/** The compile steps that feed a step, without the archive members that the map shows were not linked. */
export function linkedCompiles(step: BuildStep, map: string): CompileStep[] {
  if (step.kind === 'compile') return [step];
  const isLinkedIn = (file: string): boolean =>
    step.kind !== 'archive' || map === '' || map.includes(`${path.basename(step.output)}(${path.basename(file)})`);
  const all = inputsOf(step).flatMap((input) =>
    input.step && isLinkedIn(input.file) ? linkedCompiles(input.step, map) : [],
  );
  return unique(all);
}
