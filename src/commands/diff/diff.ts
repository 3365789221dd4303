import { outsideBuildFolders } from '../../build/project/copies/build-copy.js';
import type { CopyRequest } from '../../build/project/copies/copy-pair.js';
import { WorkingFiles } from '../../build/project/copies/working-files.js';
import { Repository } from '../../build/project/git.js';
import { Checker, type CheckSettings } from '../../pipeline/changes/checker.js';
import { findProjectChanges } from '../../pipeline/changes/project-changes.js';
import { ProjectUnits } from '../../pipeline/changes/project-units.js';
import { pairUnits } from '../../pipeline/changes/unit-pairs.js';
import { DEFAULT_SEED, proofSecondsOf } from '../../pipeline/options.js';
import { ComparisonPool, punctual } from '../../pipeline/pool.js';
import { signalAfter } from '../../support/deadline.js';
import { CassayError, throwIfCancelled } from '../../support/errors.js';
import { withSignal, withWorkspace, type Workspace } from '../../support/workspace.js';
import { assembleDiff } from './assemble.js';
import { buildProject, type ProjectBuilds } from './builds.js';
import { checkFunctions, inCheckingOrder } from './check-functions.js';
import { FileNames } from './file-names.js';
import { checkDiffOptions, DEFAULT_BASE, type DiffOptions } from './request.js';
import { ResultCache } from './result-cache.js';
import type { Diff, Shard } from './result.js';
import { DiffScope, requirePaths, type Analysis } from './scope.js';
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

async function analyse(
  workspace: Workspace,
  request: CopyRequest,
  builds: ProjectBuilds,
  options: DiffOptions,
): Promise<Analysis> {
  const { base: baseName = DEFAULT_BASE, target, compiler, flags = [] } = options;
  workspace.progress('Finding what has changed');
  const pairs = pairUnits(builds.base.units, builds.current.units);
  const project = new ProjectUnits(workspace, pairs, { baseName, overrides: { target, compiler, flags } });
  const images = pairImages(builds);
  const changes = await findProjectChanges(project, builds.changedFiles, images);
  const tracked = request.working.files.filter(({ status }) => status === 'tracked').map((file) => file.path);
  const names = new FileNames(request.repository.root, builds.changedFiles, new Set(tracked));
  return { baseId: request.baseId, builds, project, changes, images, names };
}

function settingsOf(options: DiffOptions, stop: AbortSignal): CheckSettings {
  const { seed = DEFAULT_SEED, speed, ignore, tolerance, noAlias } = options;
  const prove = proofSecondsOf(options);
  return {
    inputs: { ignore, tolerance, noAlias },
    evidence: { seed, prove, speed },
    stop,
    secondsForEach: options.seconds ?? SECONDS_FOR_EACH_CHECK + 2 * prove,
  };
}

/** When `stop` is aborted, the stages before the checks reject, and the checks end as `unknown`. */
async function checkChange(
  job: Workspace,
  pool: ComparisonPool,
  stop: AbortSignal,
  options: DiffOptions,
): Promise<Diff> {
  const workspace = withSignal(job, stop);
  const request = await listProject(workspace, options);
  await requirePaths(request, options.paths);
  const cache = new ResultCache(workspace, request, options);
  const cached = await cache.read();
  if (cached) return cached;

  const builds = await buildProject(workspace, request, options);
  pool.warmUp();
  const analysis = await analyse(workspace, request, builds, options);
  const { project, changes, images, names } = analysis;
  const sizes = measureDelta(images, changes, options.image);
  const scope = new DiffScope(analysis, options);
  const selected = inCheckingOrder(scope.functions, options.shard ?? WHOLE);
  const checker = new Checker(job, pool, settingsOf(options, stop));
  const functions = await checkFunctions(
    job,
    { names, project, checker, changed: changes.functions, selected },
    options,
  );
  const result = assembleDiff(analysis, { scope, selected, functions, sizes }, options);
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
