import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import type { BuildConfiguration } from '../build/project/build-configuration.js';
import { gatherSources, type SourceFile, type SourceRequest } from '../build/project/sources.js';
import { withWorkspace, type Workspace } from '../support/workspace.js';
import { checkOptions } from './check-options.js';
import { configurationsByTarget } from './configurations.js';
import { DEFAULT_SEED, type CompareOptions } from './options.js';
import { Pipeline } from './pipeline.js';
import type { EvidenceOptions, PipelineRequest, Selection } from './request.js';
import type { BuildResult, Comparison } from './result.js';
import type { UntimedEvidence } from './stages/evidence.js';
import { describeInputsOf, openVersion } from './stages/open.js';
import { readProgramInput } from './stages/program-input.js';
import { soleFunctionOf } from './stages/selection.js';

/** A comparison that is described by names, as on the command line. Without its callbacks it is plain data. */
export interface MatrixRequest
  extends CompareOptions, SourceRequest, Pick<EvidenceOptions, 'budgetDivisor' | 'givenInputs'> {
  /** Is called with the results so far, which lack only the speeds. */
  beforeTiming?(comparison: Comparison): void;
  /** `beforeTiming` is also called as soon as the sizes are known, and after each build has been checked. */
  reportsEarly?: boolean;
}

/** If there are several configurations and only one function, returns that function, whose builds are then compared. */
async function functionToCompareAcrossBuilds(
  workspace: Workspace,
  options: MatrixRequest,
  files: SourceFile[],
  configurations: BuildConfiguration[],
): Promise<string | undefined> {
  const { functions = [] } = options;
  if (configurations.length < 2 || files.length > 1 || functions.length > 1) return undefined;
  if (functions[0] !== undefined) return functions[0];
  const version = { file: files[0] as SourceFile, configuration: configurations[0] as BuildConfiguration };
  const { unit } = await openVersion(workspace, version, { names: [], description: describeInputsOf(files, options) });
  return soleFunctionOf(unit);
}

/**
 * Returns one request for each configuration. For a single function it returns one for each target instead, and that
 * target's configurations are the variants.
 */
async function requestsFor(
  workspace: Workspace,
  options: MatrixRequest,
  files: SourceFile[],
): Promise<PipelineRequest[]> {
  const byTarget = await configurationsByTarget(workspace, options, files);
  const name = await functionToCompareAcrossBuilds(workspace, options, files, byTarget[0] ?? []);
  if (name !== undefined) {
    return byTarget.map((configurations) => ({
      versions: configurations.map((configuration) => ({ file: files[0] as SourceFile, configuration })),
      selection: { kind: 'builds', name },
      inputs: options,
    }));
  }
  const { functions: names = [], api, init } = options;
  const selection: Selection = api ? { kind: 'api', names, init } : { kind: 'functions', names };
  return byTarget.flat().map((configuration) => ({
    versions: files.map((file) => ({ file, configuration })),
    selection,
    inputs: options,
  }));
}

/** Runs the pipeline for each target, compiler and set of flags that the options name. */
export async function compareMatrix(options: MatrixRequest): Promise<Comparison> {
  checkOptions(options);
  return withWorkspace(options, async (workspace) => {
    const files = await gatherSources(workspace, options);
    // This call only validates the input options, so that a mistake is reported before the search for compilers.
    describeInputsOf(files, options);
    const programInput = await readProgramInput(options);
    const requests = await requestsFor(workspace, options, files);
    const comparisonOf = (builds: BuildResult[]): Comparison => ({
      schema: 1,
      kind: 'comparison',
      seed: options.seed ?? DEFAULT_SEED,
      builds,
    });
    const soFar: BuildResult[] = [];
    function report(index: number, build: BuildResult): void {
      soFar[index] = build;
      if (options.reportsEarly && requests.every((_, each) => soFar[each])) options.beforeTiming?.(comparisonOf(soFar));
    }
    const whenCoreIsFree = pLimit(availableParallelism());
    async function open(request: PipelineRequest, index: number): Promise<Pipeline> {
      const pipeline = await Pipeline.open(workspace, request);
      if (options.reportsEarly) report(index, await pipeline.withoutVerdicts());
      return pipeline;
    }
    async function gather(pipeline: Pipeline, index: number): Promise<UntimedEvidence<BuildResult>> {
      const evidence = await pipeline.evidence({ ...options, programInput });
      if (options.reportsEarly) report(index, evidence.withoutTiming());
      return evidence;
    }
    const pipelines = await Promise.all(requests.map((request, index) => whenCoreIsFree(open, request, index)));
    const gathered = await Promise.all(pipelines.map((pipeline, index) => whenCoreIsFree(gather, pipeline, index)));
    options.beforeTiming?.(comparisonOf(gathered.map((each) => each.withoutTiming())));
    const timed: BuildResult[] = [];
    for (const each of gathered) timed.push(await each.withTiming());
    return comparisonOf(timed);
  });
}
