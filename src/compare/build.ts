import { areIdentical } from '../assembly/identical.js';
import { listAssembly } from '../assembly/listing.js';
import { checkBehaviour, type BehaviourFindings } from '../behaviour/check.js';
import type { ProgramInput } from '../behaviour/inputs/space.js';
import type { Behaviour, SetAside } from '../behaviour/result.js';
import type { Engine } from '../engines/engine.js';
import { engineFor } from '../engines/engines.js';
import { measureFootprint } from '../footprint/footprint.js';
import { keyOf } from '../harness/globals.js';
import { compileBare, compiledIn, compileWithHarness, type Compiled } from '../harness/measured.js';
import { planHarness, type Plan } from '../harness/plan.js';
import type { Unit, Variant } from '../harness/unit.js';
import type { InputDescription } from '../source/input-options.js';
import { orUnsupported, Unsupported } from '../system/errors.js';
import { memoized } from '../system/memoized.js';
import { listed } from '../system/words.js';
import type { Workspace } from '../system/workspace.js';
import type { Target } from '../toolchain/targets.js';
import type { BuildResult, VariantResult } from './result.js';
import { signatureText } from './signatures.js';
import { IDENTICAL_SPEED, measureSpeeds, untimed, type SpeedFindings } from './speeds.js';

export interface BuildRequest {
  target: Target;
  variants: Variant[];
  description: InputDescription;
  programInput?: ProgramInput;
  seed: number;
  wantsSpeed: boolean;
}

/** Without a plan, only a `static` in a function is known to be out of other code's sight. */
function privacyOf(plan: Plan | Unsupported, variants: Variant[]): (key: string) => boolean {
  if (!(plan instanceof Unsupported))
    return (key) => !plan.globals.some((global) => key === global.key || key.startsWith(`${global.key}.`));
  const variables = variants.flatMap(({ unit }) => [...unit.declarations.variables.values()]);
  return (key) => variables.some(({ symbol, isInFunction }) => isInFunction && keyOf(symbol) === key);
}

/** Equal code cannot excuse a difference, such as undefined behaviour that the optimiser has not yet used. */
function settle(tested: Behaviour, isIdentical: boolean): Behaviour {
  const { verdict, inputs } = tested;
  const meansNothing = ({ reason, example }: SetAside): boolean =>
    reason === 'assumption' || example.includes('undefined behaviour');
  const isVacuous = inputs?.run === 0 && inputs.setAside.length > 0 && inputs.setAside.every(meansNothing);
  return !isIdentical || verdict === 'differs' || isVacuous
    ? tested
    : { ...tested, verdict: 'identical', unreached: [] };
}

function warningsOf(plan: Plan | Unsupported, variants: Variant[]): string[] {
  const warnings: string[] = [];
  if (variants.some(({ unit }) => unit.recipe.flags[0] === '-O0')) {
    warnings.push('At -O0, size and speed say little about the code that you ship. Try -O2 or -Os.');
  }
  if (!(plan instanceof Unsupported) && plan.neverWritten.length > 0) {
    warnings.push(
      `Nothing in the file writes ${listed(plan.neverWritten)}, so it is all zeros in every call. Drop "static" to make it an input.`,
    );
  }
  return warnings;
}

async function describeVariant(
  workspace: Workspace,
  compiled: Compiled,
  plan: Plan | Unsupported,
): Promise<VariantResult> {
  const { label, declaration, unit } = compiled.variant;
  const isUsers = (symbol: string): boolean =>
    !(plan instanceof Unsupported) && plan.lacking.get(unit)?.has(symbol) === true;
  const [size, assembly] = await Promise.all([
    measureFootprint(workspace, compiled, isUsers),
    orUnsupported(listAssembly(workspace, compiled)),
  ]);
  const { name, file, line } = declaration;
  const signature = signatureText(declaration, unit.recipe.language);
  return {
    name: label,
    function: name,
    signature,
    file,
    line,
    size,
    assembly: assembly instanceof Unsupported ? [] : assembly,
  };
}

async function speedsOf(
  request: BuildRequest,
  engine: Engine | undefined,
  findings: BehaviourFindings | Unsupported,
): Promise<SpeedFindings> {
  const { variants, seed } = request;
  if (!engine || findings instanceof Unsupported) return untimed(variants, 'the code could not be run');
  if (!findings.timingInputs)
    return untimed(variants, 'no inputs were found on which all variants finish without a fault');
  const found = await orUnsupported(measureSpeeds(engine, variants, findings.timingInputs, seed));
  return found instanceof Unsupported ? untimed(variants, found.message) : found;
}

/** Gathers each kind of evidence on variants that are built in one way. One kind that fails does not stop the others. */
export async function compareBuild(
  workspace: Workspace,
  request: BuildRequest,
): Promise<Pick<BuildResult, 'variants' | 'timing' | 'warnings'>> {
  const { variants, description, seed, programInput } = request;
  const plan = await orUnsupported(planHarness(workspace, variants, description));
  const withHarness = memoized((unit: Unit) =>
    plan instanceof Unsupported ? Promise.reject(plan) : compileWithHarness(workspace, plan, unit),
  );
  const measured = memoized(async (unit: Unit) => {
    const graph = await orUnsupported(withHarness(unit));
    return graph instanceof Unsupported ? compileBare(workspace, variants, unit) : graph;
  });
  const engine =
    plan instanceof Unsupported ? undefined : engineFor(request.target, { workspace, plan, measured: withHarness });

  const compiling = Promise.all(variants.map(async (variant) => compiledIn(await measured(variant.unit), variant)));
  const identity = compiling.then((all) =>
    all.map((each) => areIdentical(all[0] as Compiled, each, privacyOf(plan, variants))),
  );
  const needsTiming = identity.then((identical) => request.wantsSpeed && identical.includes(false));
  const checking = async (): Promise<BehaviourFindings> => {
    if (plan instanceof Unsupported || !engine) throw plan;
    return checkBehaviour({ workspace, plan, engine, description, seed, programInput, needsTimingInputs: needsTiming });
  };
  const [findings, results, identical, isTimed] = await Promise.all([
    orUnsupported(checking()),
    compiling.then((all) => Promise.all(all.map((each) => describeVariant(workspace, each, plan)))),
    identity,
    needsTiming,
  ]);

  // Last, so that nothing else of ours competes for the processor.
  if (isTimed) workspace.progress('Timing');
  const { speeds, nanoseconds, timing, warnings } = isTimed
    ? await speedsOf(request, engine, findings)
    : untimed(variants, 'it was not timed');
  const withEvidence = results.map((result, index): VariantResult => {
    const timed = nanoseconds ? { ...result, nanoseconds: nanoseconds[identical[index] ? 0 : index] } : result;
    if (index === 0) return timed;
    const tested: Behaviour =
      findings instanceof Unsupported
        ? { verdict: 'unknown', reason: findings.message, assumptions: [], unreached: [] }
        : (findings.behaviours[index - 1] as Behaviour);
    const isIdentical = identical[index] === true;
    return { ...timed, behaviour: settle(tested, isIdentical), speed: isIdentical ? IDENTICAL_SPEED : speeds[index] };
  });
  return { variants: withEvidence, timing, warnings: [...warningsOf(plan, variants), ...warnings] };
}
