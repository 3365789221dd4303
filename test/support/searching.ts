import path from 'node:path';
import { applyOptions, expressionsIn } from '../../src/behaviour/inputs/options.js';
import { spaceOf } from '../../src/behaviour/inputs/space.js';
import { Judge } from '../../src/behaviour/judge.js';
import { Machines } from '../../src/behaviour/machines.js';
import { Search } from '../../src/behaviour/search.js';
import { targetsOf, waysFor } from '../../src/compare/matrix.js';
import { selectVariants } from '../../src/compare/selection.js';
import { engineFor } from '../../src/engines/engines.js';
import { compileWithHarness } from '../../src/harness/measured.js';
import { planHarness } from '../../src/harness/plan.js';
import { openUnit } from '../../src/harness/unit.js';
import { gatherSources } from '../../src/project/sources.js';
import { recipeFor } from '../../src/project/ways.js';
import { describeInputs } from '../../src/source/input-options.js';
import { memoized } from '../../src/system/memoized.js';
import { Random } from '../../src/system/random.js';
import { withWorkspace } from '../../src/system/workspace.js';
import { folderWith } from './files.js';

/** Gives `job` a search that has tried nothing yet, for files given by name and text, so that it can run one phase. */
export function withSearch(files, options, job) {
  const folder = folderWith(files);
  const request = { ...options, files: Object.keys(files).map((name) => path.join(folder, name)) };
  const wanted = options.functions ?? [];
  return withWorkspace(request, async (workspace) => {
    const sources = await gatherSources(workspace, request);
    const description = describeInputs([request]);
    const [target] = targetsOf(request);
    const [way] = await waysFor(workspace, target, request, sources);
    const expressions = expressionsIn(description);
    const open = (given) =>
      openUnit(workspace, { source: given.source, recipe: recipeFor(given, way).recipe, expressions, wanted });
    const variants = selectVariants(await Promise.all(sources.map(open)), wanted);
    const plan = await planHarness(workspace, variants, description);
    const measured = memoized((unit) => compileWithHarness(workspace, plan, unit));
    const machines = new Machines(await engineFor({ workspace, target, plan, measured }), variants);
    const space = spaceOf(plan, false);
    await applyOptions(workspace, space, description);
    const judge = new Judge(machines, { space, tolerances: description.tolerances }, ['checked', 'measured']);
    try {
      return await job(new Search(workspace, space, judge, new Random(1)), target);
    } finally {
      await machines.close();
    }
  });
}
