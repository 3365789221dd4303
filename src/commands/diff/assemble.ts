import { projectFlags } from '../../build/project/build-configuration.js';
import { codeFlagsOf } from '../../build/toolchain/flags.js';
import { HOST } from '../../build/toolchain/targets.js';
import { fileOf } from '../../pipeline/changes/project-units.js';
import type { ChangedFunction } from '../../pipeline/changes/unit-changes.js';
import { siteOf } from '../../pipeline/changes/unit-comparison.js';
import { compilerOf } from '../../pipeline/configurations.js';
import { DEFAULT_SEED } from '../../pipeline/options.js';
import { distinctBy, unique } from '../../support/text.js';
import { filesNotBuilt, unexplainedImages } from './beyond-functions.js';
import { DEFAULT_BASE, type DiffOptions } from './request.js';
import { verdictOf, type Diff, type FunctionChange } from './result.js';
import { DiffScope, type Analysis } from './scope.js';

interface CheckedParts {
  scope: DiffScope;
  selected: ChangedFunction[];
  functions: FunctionChange[];
  sizes: Pick<Diff, 'delta' | 'images'>;
}

function buildsOf(functions: readonly ChangedFunction[]): Pick<Diff, 'builds' | 'warnings'> {
  const units = unique(functions.map((pair) => siteOf(pair).unit));
  const builds = units.map(({ version: { configuration }, compileOptions }) => ({
    target: configuration.target.name,
    compiler: compilerOf(configuration),
    flags: codeFlagsOf(compileOptions.flags),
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

/** What is no function is reported once, by the first shard. */
function otherChangesOf(
  { builds, changes, images, names }: Analysis,
  scope: DiffScope,
  { shard }: DiffOptions,
): Pick<Diff, 'variables' | 'unchecked'> {
  if (shard && shard.index > 1) return { variables: [], unchecked: [] };
  const variables = changes.variables
    .filter((variable) => scope.has(variable))
    .map(({ unit, declaration, change, difference }) => {
      const { name, line } = declaration;
      return { name, file: names.nameOf(fileOf(unit, declaration)), line, change, difference };
    });
  const isImage = (file: string): boolean => images.some(([, image]) => image.file === file);
  const unchecked = [...builds.unchecked, ...changes.unchecked, ...unexplainedImages(images, changes)]
    .filter(({ file }) => scope.hasFile(file) || isImage(file))
    .map(({ file, reason }) => ({ file: names.nameOf(file), reason }));
  return { variables, unchecked };
}

export function assembleDiff(
  analysis: Analysis,
  { scope, selected, functions, sizes }: CheckedParts,
  options: DiffOptions,
): Diff {
  const { baseId, builds, changes, names } = analysis;
  const { base = DEFAULT_BASE, seed = DEFAULT_SEED, shard } = options;
  const others = otherChangesOf(analysis, scope, options);
  const { warnings, ...commands } = buildsOf(selected);
  const notBuilt = filesNotBuilt(builds, names).filter((file) => scope.hasFile(file));
  const unused = changes.unused.map(siteOf).filter((site) => scope.has(site));
  const variablesLeftOut = changes.variables.filter((variable) => !scope.has(variable));
  return {
    schema: 1,
    kind: 'diff',
    base: { revision: base, id: baseId },
    root: names.root,
    verdict: verdictOf({ functions, ...others }),
    functions,
    ...others,
    notBuilt: {
      files: notBuilt.map((file) => names.nameOf(file)),
      functions: unused.map(({ declaration }) => declaration.name),
    },
    leftOut: changes.functions.length - scope.functions.length + variablesLeftOut.length,
    delta: sizes.delta,
    images: sizes.images.map(({ file, delta }) => ({ file: names.nameOf(file), delta })),
    ...commands,
    shard,
    seed,
    warnings: [...builds.warnings, ...warnings],
  };
}
