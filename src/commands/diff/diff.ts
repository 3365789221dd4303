import { existsSync } from 'node:fs';
import path from 'node:path';
import { closest } from 'fastest-levenshtein';
import { projectFlags } from '../../build/project/build-configuration.js';
import { realPath } from '../../build/project/compile-commands.js';
import { outsideBuildFolders } from '../../build/project/copies/build-copy.js';
import type { CopyRequest } from '../../build/project/copies/copy-pair.js';
import { isWithin } from '../../build/project/copies/project-copy.js';
import { WorkingFiles } from '../../build/project/copies/working-files.js';
import { Repository } from '../../build/project/git.js';
import { canonicalPath } from '../../build/project/recording/steps.js';
import { withoutPreprocessorFlags } from '../../build/toolchain/flags.js';
import { HOST } from '../../build/toolchain/targets.js';
import type { ChangedVariable } from '../../pipeline/changes/changed-variables.js';
import { Checker } from '../../pipeline/changes/checker.js';
import { findProjectChanges } from '../../pipeline/changes/project-changes.js';
import { fileOf, ProjectUnits } from '../../pipeline/changes/project-units.js';
import type { ChangedFunction, ProjectChanges } from '../../pipeline/changes/unit-changes.js';
import { siteOf } from '../../pipeline/changes/unit-comparison.js';
import { pairUnits } from '../../pipeline/changes/unit-pairs.js';
import { compilerOf } from '../../pipeline/configurations.js';
import { DEFAULT_SEED, proofSecondsOf } from '../../pipeline/options.js';
import { ComparisonPool, punctual } from '../../pipeline/pool.js';
import { signalAfter } from '../../support/deadline.js';
import { CassayError, throwIfCancelled } from '../../support/errors.js';
import { distinctBy, unique } from '../../support/text.js';
import { withSignal, withWorkspace, type Workspace } from '../../support/workspace.js';
import { filesNotBuilt, uncheckedLinks } from './beyond-functions.js';
import { buildProject, type ProjectBuilds } from './builds.js';
import { checkFunctions, inCheckingOrder } from './check-functions.js';
import { FileNames } from './file-names.js';
import { checkDiffOptions, DEFAULT_BASE, type DiffOptions, type Shard } from './request.js';
import { ResultCache } from './result-cache.js';
import { verdictOf, type Diff } from './result.js';
import { measureDelta, pairImages } from './sizes.js';

/** Without `--time`, one function still may not hold up the rest for longer than this, besides its proof. */
const SECONDS_FOR_EACH_CHECK = 120;
const WHOLE: Shard = { index: 1, count: 1 };

async function listProject(
  workspace: Workspace,
  { base = DEFAULT_BASE, command = [] }: DiffOptions,
): Promise<CopyRequest> {
  const repository = await Repository.containing(workspace, '.');
  if (!repository) {
    const fix = 'Run it in one, or give two files to "cassay compare".';
    throw new CassayError('git', `diff checks a change in a git repository, and this folder is in none. ${fix}`);
  }
  const baseId = await repository.resolve(base);
  const buildFolders = outsideBuildFolders(repository.root, command);
  const working = new WorkingFiles(workspace);
  await working.addRepository(repository);
  for (const folder of buildFolders) await working.addBuildFolder(folder);
  return { repository, baseId, working, buildFolders };
}

/** Tells whether a file is among the paths that the user has named. */
async function pathFilter(
  { repository, baseId }: CopyRequest,
  paths: readonly string[] = [],
): Promise<(file: string) => boolean> {
  const wanted = paths.map((each) => canonicalPath('.', each));
  for (const [index, file] of wanted.entries()) {
    const isInBase = async (): Promise<boolean> =>
      (await repository.run(['cat-file', '-e', `${baseId}:${path.relative(repository.root, file)}`])).ok;
    if (existsSync(file) || (await isInBase())) continue;
    const name = paths[index] as string;
    const fix = (await repository.find(name))
      ? `For a revision, write --base ${name}.`
      : 'A build command goes after --.';
    throw new CassayError('usage', `There is no file or folder ${name}. ${fix}`);
  }
  return (file) => wanted.length === 0 || wanted.some((each) => isWithin(realPath(each), file));
}

function hasWantedName({ name }: { name: string }, { functions = [] }: DiffOptions): boolean {
  return functions.length === 0 || functions.some((wanted) => `::${name}`.endsWith(`::${wanted}`));
}

function requireChanged({ functions, variables }: ProjectChanges, wanted: readonly string[] = []): void {
  const changed = [...functions.map(siteOf), ...variables].map(({ declaration }) => declaration);
  const missing = wanted.find((name) => !changed.some((each) => hasWantedName(each, { functions: [name] })));
  if (missing === undefined) return;
  const nearest =
    changed.length > 0
      ? ` Did you mean ${closest(
          missing,
          changed.map(({ name }) => name),
        )}?`
      : '';
  throw new CassayError(
    'function',
    `-f ${missing}: no function of that name has changed in its compiled code.${nearest}`,
  );
}

function buildsOf(functions: readonly ChangedFunction[]): Pick<Diff, 'builds' | 'warnings'> {
  const units = unique(functions.map((pair) => siteOf(pair).unit));
  const builds = units.map(({ version: { configuration }, compileOptions }) => ({
    target: configuration.target.name,
    compiler: compilerOf(configuration),
    flags: withoutPreprocessorFlags(compileOptions.flags).filter((flag) => !flag.includes('-prefix-map=')),
  }));
  const foreign = units.filter(
    ({ version }) =>
      projectFlags(version.file, version.configuration).isForeign && version.configuration.target === HOST,
  );
  return {
    builds: distinctBy(builds, (build) => JSON.stringify(build)),
    warnings: unique(
      foreign.map(
        ({ data }) =>
          `${data.project?.compiler} is not installed, so the host's compiler stood in for it. Name the chip with --target.`,
      ),
    ),
  };
}

interface Analysis {
  builds: ProjectBuilds;
  project: ProjectUnits;
  changes: ProjectChanges;
}

async function analyse(
  workspace: Workspace,
  request: CopyRequest,
  options: DiffOptions,
  warmUp: () => void,
): Promise<Analysis> {
  const { base: baseName = DEFAULT_BASE, target, compiler, flags = [] } = options;
  const builds = await buildProject(workspace, request, options);
  warmUp();
  workspace.progress('Finding what has changed');
  const pairs = pairUnits(builds.base.units, builds.current.units);
  const project = new ProjectUnits(workspace, pairs, { baseName, overrides: { target, compiler, flags } });
  return { builds, project, changes: await findProjectChanges(project, builds.changedFiles) };
}

async function checkChange(
  job: Workspace,
  pool: ComparisonPool,
  stop: AbortSignal,
  options: DiffOptions,
): Promise<Diff> {
  const { shard = WHOLE, seed = DEFAULT_SEED, speed, ignore, tolerance, noAlias } = options;
  const workspace = withSignal(job, stop);
  const request = await listProject(workspace, options);
  const isUnderPaths = await pathFilter(request, options.paths);
  const cache = new ResultCache(workspace, request, options);
  const cached = await cache.read();
  if (cached) return cached;

  const { builds, project, changes } = await analyse(workspace, request, options, () => pool.warmUp());
  const { root } = request.repository;
  const tracked = request.working.files.filter(({ status }) => status === 'tracked').map((file) => file.path);
  const names = new FileNames(root, builds.changedFiles, new Set(tracked));
  const isWanted = (file: string): boolean => isUnderPaths(names.originalOf(file));
  requireChanged(changes, options.functions);
  const images = pairImages(builds);
  const sizes = measureDelta(images, changes, options.image);
  const isNamed = ({ unit, declaration }: Pick<ChangedVariable, 'unit' | 'declaration'>): boolean =>
    (isWanted(fileOf(unit, declaration)) || isWanted(unit.origin.file)) && hasWantedName(declaration, options);
  const selected = inCheckingOrder(
    changes.functions.filter((pair) => isNamed(siteOf(pair))),
    shard,
  );
  const prove = proofSecondsOf(options);
  const checker = new Checker(job, pool, {
    inputs: { ignore, tolerance, noAlias },
    evidence: { seed, prove, speed },
    stop,
    secondsForEach: options.seconds ?? SECONDS_FOR_EACH_CHECK + 2 * prove,
  });
  const checks = { names, project, checker, changed: changes.functions, selected, images };
  const functions = await checkFunctions(job, checks, options);

  // What is no function is reported once, by the first shard.
  const rest = <T>(items: T[]): T[] => (shard.index === 1 ? items : []);
  const relative = <T extends { file: string }>(item: T): T => ({ ...item, file: names.nameOf(item.file) });
  const variables = rest(changes.variables.filter(isNamed)).map(({ unit, declaration, change, difference }) =>
    relative({ name: declaration.name, file: fileOf(unit, declaration), line: declaration.line, change, difference }),
  );
  const allUnchecked = [...changes.unchecked, ...uncheckedLinks(images, builds.changedFiles, changes)];
  const unchecked = rest(allUnchecked.filter(({ file }) => isWanted(file))).map(relative);
  const { warnings, ...commands } = buildsOf(selected);
  const result: Diff = {
    schema: 1,
    kind: 'diff',
    base: { revision: options.base ?? DEFAULT_BASE, id: request.baseId },
    root,
    verdict: verdictOf({ functions, variables, unchecked }),
    functions,
    variables,
    unchecked,
    notBuilt: {
      files: filesNotBuilt(builds, names)
        .filter(isWanted)
        .map((file) => names.nameOf(file)),
      functions: changes.unused
        .map(siteOf)
        .filter(isNamed)
        .map(({ declaration }) => declaration.name),
    },
    delta: sizes.delta,
    images: sizes.images.map(relative),
    ...commands,
    shard: options.shard,
    seed,
    warnings: [...builds.warnings, ...warnings],
  };
  if (!checker.hasRunOutOfTime) await cache.write(result, changes);
  return result;
}

/**
 * Finds each function whose compiled code differs between a git revision and the working tree, and tells whether it
 * still does the same. Rejects with a `CassayError`.
 */
export async function diff(options: DiffOptions = {}): Promise<Diff> {
  checkDiffOptions(options);
  const stop = signalAfter(options.seconds, options.stop);
  return withWorkspace(options, async (workspace) => {
    const pool = new ComparisonPool(punctual(workspace));
    try {
      return await checkChange(workspace, pool, stop, options);
    } catch (error) {
      throwIfCancelled(options.signal);
      if (!stop.aborted) throw error;
      if (options.stop?.aborted) throw new CassayError('cancelled', 'Stopped before any function was checked.');
      throw new CassayError(
        'limit',
        'The time ran out before the two versions were built and compared. Give --time more.',
      );
    } finally {
      await pool.close();
    }
  });
}
