import { existsSync, mkdirSync, readFileSync, realpathSync, statSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { Elf } from '../../../object/elf.js';
import { contentKey } from '../../../support/cache.js';
import { isWithin } from '../../../support/paths.js';
import type { ProcessResult } from '../../../support/process.js';
import { distinctBy, unique } from '../../../support/text.js';
import { listFolder } from '../../../support/which.js';
import type { Workspace } from '../../../support/workspace.js';
import { filterOptions } from '../../toolchain/flags.js';
import { realPath } from '../compile-commands.js';
import { withoutGitLocation } from '../git.js';
import { fullRebuildCommand, prepareRebuild } from '../recording/build-command.js';
import { isProbe } from '../recording/file-commands.js';
import { filesNamedBy } from '../recording/fingerprints.js';
import { interceptBuild } from '../recording/recorder.js';
import { isCrossLink, linkedCompiles, recordingOf } from '../recording/recording.js';
import { BuildGraph, flagsOf, inputsOf, sourceFileOf, type CompileStep, type LinkStep } from '../recording/steps.js';
import { ProjectCopy } from './project-copy.js';
import { digestOf, readElfIfAny, requireOwnFiles, symbolsOf, unitOfStep, type ProjectUnit } from './units.js';
import { isBuildFolder } from './working-files.js';

/** A program that a build has linked. */
export interface BuiltImage {
  /** Its path in the real project. */
  file: string;
  elf: Elf;
  digest?: string;
  /** In the order in which the linker gets them. */
  units: ProjectUnit[];
  /** A hash of the linker's flags, scripts and ready-made libraries. */
  linkDigest: string;
}

export interface BuiltCopy {
  units: ProjectUnit[];
  images: BuiltImage[];
}

export class BuildCommandFailure extends Error {
  constructor(
    readonly command: readonly string[],
    readonly result: ProcessResult,
  ) {
    super('The build failed.');
  }
}

/** For `__DATE__` and `__TIME__`, which would otherwise differ between the copies. */
const FIXED_EPOCH = '1577880000';
/** A link is often given the flags of the compiles, which mean nothing to it. */
const IGNORED_BY_LINK = /^-([DUIgO]|W(?!l,)|std=|f(?!use-ld))/;

/** The folders outside the repository that the command builds in. They are copied too, or made anew in each copy. */
export function outsideBuildFolders(root: string, command: readonly string[]): string[] {
  const words = command.slice(1).flatMap((word) => [word, ...word.split(/[\s=]+|^-[BC]/)]);
  const named = words.filter((word) => /^(\/|\.\.\/)./.test(word) && !/\s/.test(word)).map(realPath);
  const isUnused = (folder: string): boolean =>
    existsSync(folder)
      ? statSync(folder).isDirectory() && listFolder(folder).length === 0
      : existsSync(path.dirname(folder));
  const isApart = (folder: string): boolean => !isWithin(root, folder) && !isWithin(folder, root);
  return unique(named.filter((folder) => isApart(folder) && (isBuildFolder(folder) || isUnused(folder))));
}

function environmentFor(copy: ProjectCopy, folder: string): NodeJS.ProcessEnv {
  const entries = Object.entries(withoutGitLocation(process.env));
  const relocated = Object.fromEntries(entries.map(([name, value]) => [name, copy.relocate(value ?? '')]));
  const temporary = copy.pathOf('/.cassay-temporary');
  return { SOURCE_DATE_EPOCH: FIXED_EPOCH, ...relocated, PWD: folder, TMPDIR: temporary };
}

function imageOf(copy: ProjectCopy, link: LinkStep, units: ProjectUnit[]): BuiltImage[] {
  const elf = readElfIfAny(link.output);
  if (!elf) return [];
  const flags = filterOptions(flagsOf(link), (flag) => !IGNORED_BY_LINK.test(flag));
  const files = [...filesNamedBy(link, flags), ...inputsOf(link).flatMap(({ file, step }) => (step ? [] : file))];
  const contents = files
    .filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile() && !/\.(map|elf)$/.test(file))
    .map((file) => copy.original(readFileSync(file, 'latin1')));
  const linkDigest = contentKey(copy.original(flags.join(' ')), ...contents);
  return [{ file: copy.original(link.output), elf, digest: digestOf(elf, copy), units, linkDigest }];
}

/** What a copy's build has left outside the copy is dated far back, so that the user's own build makes it anew. */
function outdateStrayOutputs(copy: ProjectCopy, graph: BuildGraph, started: number): void {
  for (const { output } of [...graph.compiles, ...graph.programs]) {
    const stats = statSync(output, { throwIfNoEntry: false });
    if (stats?.isFile() && stats.mtimeMs >= started && !isWithin(copy.prefix, output)) utimesSync(output, 1, 1);
  }
}

function readResults(copy: ProjectCopy, graph: BuildGraph): BuiltCopy {
  // make deletes a source that it has generated on the way, and a probe's object is deleted too.
  const isKept = (step: CompileStep): boolean => existsSync(sourceFileOf(step)) || existsSync(step.output);
  const all = graph.compiles.filter((step) => !isProbe(step) && isKept(step));
  const keyOf = ({ source, folder, output, flags }: CompileStep): string =>
    JSON.stringify([source, folder, output, flags]);
  const compiles = distinctBy(all, keyOf);
  const lastWriters = new Map(compiles.map((step) => [step.output, step]));
  const overwritten = new Set(
    compiles.filter((step) => lastWriters.get(step.output) !== step).map(({ output }) => output),
  );
  const units = compiles.map((step) => {
    const object = step.makesObject && !overwritten.has(step.output) ? readElfIfAny(step.output) : undefined;
    return {
      ...unitOfStep(copy, step),
      digest: object && digestOf(object, copy),
      symbols: object && symbolsOf(object),
    };
  });
  units.forEach(requireOwnFiles);
  const links = graph.programs.filter((link) => recordingOf(link).compiles.some((step) => all.includes(step)));
  const firmware = links.some(isCrossLink) ? links.filter(isCrossLink) : links;
  const unitsByKey = new Map(compiles.map((step, index) => [keyOf(step), units[index]]));
  const unitsOf = (link: LinkStep): ProjectUnit[] =>
    linkedCompiles(link, '').flatMap((step) => unitsByKey.get(keyOf(step)) ?? []);
  return { units, images: firmware.flatMap((link) => imageOf(copy, link, unitsOf(link))) };
}

/** Runs the user's build in a copy, in the folder that stands for the current one. Throws a `BuildCommandFailure`. */
export async function buildCopy(workspace: Workspace, copy: ProjectCopy, words: readonly string[]): Promise<BuiltCopy> {
  const folder = copy.pathOf(realpathSync('.'));
  const env = environmentFor(copy, folder);
  for (const each of [folder, env.TMPDIR as string]) mkdirSync(each, { recursive: true });
  const started = Date.now();
  let graph = new BuildGraph([]);
  async function attempt(command: readonly string[]): Promise<void> {
    const { result, invocations } = await interceptBuild(workspace, command, folder, env);
    graph = new BuildGraph(invocations);
    if (!result.ok) throw new BuildCommandFailure(words, result);
  }
  try {
    const command = words.map((word) => copy.relocate(word));
    await attempt(command);
    // A project may keep its objects in git, or outside the repository.
    const hasOldObjects = graph.programs.some((link) =>
      recordingOf(link).prebuilt.some((file) => /\.o(bj)?$/.test(file)),
    );
    const rebuild = fullRebuildCommand(command);
    if (rebuild && (hasOldObjects || graph.compiles.every(isProbe))) {
      await prepareRebuild(workspace, rebuild, folder);
      await attempt(rebuild.command);
    }
    return readResults(copy, graph);
  } finally {
    outdateStrayOutputs(copy, graph, started);
  }
}
