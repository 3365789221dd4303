/*
 * The only path from source code to evidence. A command passes in versions, each a source with its real compile
 * command, and says which functions in them are the variants. `Pipeline.open` compiles the versions and finds those
 * functions. The command then asks for what it needs: all the evidence, only sizes or assembly, or a harness to run.
 */

import type { AsmSyntax, Target } from '../build/toolchain/targets.js';
import { describeInputs, type InputDescription } from '../c/text/input-options.js';
import { checkBehaviour } from '../equivalence/check.js';
import { withTabulator, type Tabulator } from '../equivalence/tabulate.js';
import type { CostSample } from '../equivalence/workload/costs.js';
import { createEngine } from '../execution/engines/create-engine.js';
import { compileWithoutHarness, findCompiledVariant } from '../execution/harness/measured.js';
import { planHarness } from '../execution/harness/plan.js';
import { atomOfFunction, isWholeProgram, type TranslationUnit, type Variant } from '../execution/harness/unit.js';
import { listAssembly } from '../measure/assembly/listing.js';
import type { AssemblyFunction } from '../measure/assembly/result.js';
import { CassayError, Unsupported } from '../support/errors.js';
import { memoize, once } from '../support/memoize.js';
import { unique } from '../support/text.js';
import type { Workspace } from '../support/workspace.js';
import { compilerOf } from './configurations.js';
import { DEFAULT_SEED } from './options.js';
import type { EvidenceOptions, PipelineRequest, Selection } from './request.js';
import type { BuildResult, VariantResult } from './result.js';
import { openApi } from './stages/api.js';
import { describeVariant } from './stages/describe.js';
import { gatherEvidence, type BuildFindings, type UntimedEvidence } from './stages/evidence.js';
import { withOneFunctionName } from './stages/function-names.js';
import { engineContextFor, type Harness } from './stages/harness.js';
import { withHeadersInEitherLanguage } from './stages/headers.js';
import { describeInputsOf, openVersion, type OpenedVersion } from './stages/open.js';
import { buildLabelsOf, selectAcrossBuilds, selectForListing, selectVariants } from './stages/selection.js';
import { unknownBecause } from './stages/weakening.js';

function namesIn(selection: Selection): string[] {
  return selection.kind === 'builds' ? [selection.name] : selection.names;
}

function select(opened: OpenedVersion[], selection: Exclude<Selection, { kind: 'api' }>): Variant[] {
  const units = opened.map(({ unit }) => unit);
  switch (selection.kind) {
    case 'functions':
      return selectVariants(units, selection.names);
    case 'builds':
      return selectAcrossBuilds(units, selection.name, buildLabelsOf(opened));
    case 'listing':
      return selectForListing(units[0] as TranslationUnit, selection.names);
  }
}

function withLabels(variants: Variant[], opened: OpenedVersion[]): Variant[] {
  const labelOf = (variant: Variant): string | undefined => opened.find(({ unit }) => unit === variant.unit)?.label;
  return variants.map((variant) => ({ ...variant, label: labelOf(variant) ?? variant.label }));
}

export class Pipeline {
  private readonly plan = once(() => planHarness(this.workspace, this.variants, this.description));

  private constructor(
    private readonly workspace: Workspace,
    private readonly versions: OpenedVersion[],
    /** The baseline first. */
    readonly variants: Variant[],
    private readonly description: InputDescription,
  ) {}

  /** Rejects with a `CassayError` where a version does not compile, or lacks the functions. */
  static open(workspace: Workspace, request: PipelineRequest): Promise<Pipeline> {
    return withHeadersInEitherLanguage(request.versions, (versions) =>
      Pipeline.openAsIs(workspace, { ...request, versions }),
    );
  }

  private static async openAsIs(
    workspace: Workspace,
    { versions, selection, inputs }: PipelineRequest,
  ): Promise<Pipeline> {
    const files = versions.map(({ file }) => file);
    const description = selection.kind === 'listing' ? describeInputs([]) : describeInputsOf(files, inputs);
    const queries = { names: namesIn(selection), description };
    const opened = await Promise.all(versions.map((version) => openVersion(workspace, version, queries)));
    if (selection.kind !== 'api') {
      const variants = withLabels(select(opened, selection), opened);
      const compared = selection.kind === 'functions' ? withOneFunctionName(variants) : variants;
      return new Pipeline(workspace, opened, compared, description);
    }
    const api = await openApi(workspace, opened, selection, description);
    return new Pipeline(workspace, opened, api.variants, api.description);
  }

  get target(): Target {
    return this.baseline.configuration.target;
  }

  /** How the baseline is built, with the warnings about the flags of all versions. */
  get build(): Pick<BuildResult, 'target' | 'compiler' | 'flags' | 'warnings'> {
    const { configuration, flags } = this.baseline;
    const warnings = unique(this.versions.flatMap((each) => each.warnings));
    return { target: this.target.name, compiler: compilerOf(configuration), flags, warnings };
  }

  /** Whether each candidate does the same as the baseline, and which is smaller and faster. */
  async evidence(options: EvidenceOptions): Promise<UntimedEvidence<BuildResult>> {
    const { target, variants, description } = this;
    if (options.programInput && !isWholeProgram(variants[0] as Variant))
      throw new CassayError('usage', '--arg and --stdin are for whole programs. For functions, use --input.');
    const found = await gatherEvidence(this.workspace, { ...options, target, variants, description });
    return {
      withoutTiming: () => this.resultOf(found.withoutTiming(), options),
      withTiming: async () => this.resultOf(await found.withTiming(), options),
    };
  }

  /** Size and assembly of each variant. Nothing is run. */
  async sizes(): Promise<VariantResult[]> {
    const { workspace, target, variants } = this;
    const graphOf = memoize((unit: TranslationUnit) => compileWithoutHarness(workspace, variants, unit));
    const describe = async (variant: Variant): Promise<VariantResult> =>
      describeVariant({ workspace, target }, findCompiledVariant(await graphOf(variant.unit), variant));
    return Promise.all(variants.map(describe));
  }

  /** What can be reported if the time runs out before any check ends. */
  async withoutVerdicts(): Promise<BuildResult> {
    const behaviour = unknownBecause({ kind: 'out-of-time' });
    const variants = (await this.sizes()).map((variant, index) => (index === 0 ? variant : { ...variant, behaviour }));
    return this.resultOf({ variants, warnings: [] }, {});
  }

  /** One listing of all the variants of the first version. Throws `Unsupported` where there is no disassembler. */
  async listing({ syntax, skipsInlined }: { syntax?: AsmSyntax; skipsInlined: boolean }): Promise<AssemblyFunction[]> {
    const { workspace, target, variants } = this;
    const graph = await compileWithoutHarness(workspace, variants, this.baseline.unit);
    const hasCode = ({ declaration }: Variant): boolean => atomOfFunction(graph, declaration.symbol) !== undefined;
    const compiled = (skipsInlined ? variants.filter(hasCode) : variants).map((variant) =>
      findCompiledVariant(graph, variant),
    );
    return compiled.length === 0 ? [] : listAssembly(workspace, compiled, { target, syntax });
  }

  /** Prepares the variants to be called, with `extraFlags` after their own flags. May throw `Unsupported`. */
  async harness(extraFlags?: string[]): Promise<Harness> {
    const plan = await this.plan();
    const engine = await createEngine(engineContextFor(this.workspace, this.target, plan, extraFlags));
    if (engine instanceof Unsupported) throw engine;
    return { plan, engine };
  }

  /** Returns the calls on which a simulator would count cycles, with their costs. May throw `Unsupported`. */
  async sampleCosts(seed: number): Promise<CostSample> {
    const { workspace, description } = this;
    const needsTimingInputs = Promise.resolve(true);
    const { costs } = await checkBehaviour({
      ...(await this.harness()),
      workspace,
      description,
      seed,
      needsTimingInputs,
    });
    if (!costs) throw new Unsupported('no inputs were found on which it finishes without a fault');
    return costs;
  }

  /** Lets `job` run the baseline on arguments of its choice. May throw `Unsupported`. */
  async withTabulator<T>(job: (tabulator: Tabulator) => Promise<T>): Promise<T> {
    const { workspace, description } = this;
    return withTabulator({ ...(await this.harness()), workspace, description, seed: DEFAULT_SEED }, job);
  }

  private get baseline(): OpenedVersion {
    return this.versions[0] as OpenedVersion;
  }

  private resultOf({ samples, ...found }: BuildFindings, options: EvidenceOptions): BuildResult {
    const { warnings: flagWarnings, ...heading } = this.build;
    const commands = this.versions.map(({ configuration, flags }) => ({ compiler: compilerOf(configuration), flags }));
    const areBuiltAlike = unique(commands.map((command) => JSON.stringify(command))).length === 1;
    const areOneFile = this.versions.every(({ file }) => file.source === this.baseline.file.source);
    const warnings = [...found.warnings, ...flagWarnings];
    if (!areBuiltAlike && !areOneFile)
      warnings.push('The compilation database builds these files with different flags.');
    return {
      ...heading,
      compileCommands: this.baseline.file.project?.database,
      ...found,
      ...(options.samples && { samples }),
      variants: areBuiltAlike
        ? found.variants
        : found.variants.map((variant, index) => ({ ...variant, ...commands[index] })),
      warnings,
    };
  }
}
