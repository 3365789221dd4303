import type { Target } from '../../build/toolchain/targets.js';
import type { InputDescription } from '../../c/text/input-options.js';
import { checkBehaviour, type BehaviourFindings } from '../../equivalence/check.js';
import type { ClangSetup } from '../../equivalence/spec/prover.js';
import type { BehaviourFacts } from '../../equivalence/spec/result.js';
import { createEngine } from '../../execution/engines/create-engine.js';
import type { Engine, EngineContext } from '../../execution/engines/engine.js';
import type { CallbackPair } from '../../execution/harness/callbacks.js';
import { type CompiledVariant } from '../../execution/harness/measured.js';
import { planHarness, type HarnessPlan } from '../../execution/harness/plan.js';
import type { Variant } from '../../execution/harness/unit.js';
import { otherLinkingsOf, type WeakLinking } from '../../execution/harness/weak-symbols.js';
import { type IdentityRules } from '../../measure/assembly/identical.js';
import { Unsupported } from '../../support/errors.js';
import { once } from '../../support/memoize.js';
import type { Workspace } from '../../support/workspace.js';
import { DEFAULT_PROOF_SECONDS } from '../options.js';
import type { EvidenceOptions } from '../request.js';
import { checkCallbacks, type CallbackCheck } from './callbacks.js';
import { engineContextFor } from './harness.js';
import { checkOtherLinkings } from './linkings.js';

export interface VariantsCheck {
  workspace: Workspace;
  request: EvidenceOptions & { target: Target; variants: Variant[]; description: InputDescription; seed: number };
  context: EngineContext | Unsupported;
  engine: Engine | Unsupported;
  compiled: Promise<CompiledVariant[]>;
  /** For each variant, whether its machine code is the baseline's. */
  identical: Promise<boolean[]>;
  identityRules: IdentityRules;
  needsTimingInputs: Promise<boolean>;
}

/** One run of the checkers: on the variants, on another linking of them, or on two callbacks. */
type Run = Pick<VariantsCheck, 'context' | 'engine' | 'identical' | 'needsTimingInputs' | 'request'>;

function clangSetupFor(context: EngineContext): ClangSetup {
  const { workspace, target, plan } = context;
  // The prover is imported lazily, since many comparisons need no proof.
  const prover = once(async () =>
    (await import('../../equivalence/symbolic/prove.js')).createProver(workspace, target, plan),
  );
  const engineWith = (other: HarnessPlan): Promise<Engine | Unsupported> => createEngine({ ...context, plan: other });
  return { prover, engineWith };
}

function runCheckers({ request, context, engine, identical, needsTimingInputs }: Run): Promise<BehaviourFindings> {
  if (context instanceof Unsupported) throw context;
  if (engine instanceof Unsupported) throw engine;
  const { description, seed, programInput, givenInputs, budgetDivisor, prove = DEFAULT_PROOF_SECONDS } = request;
  const { workspace, plan } = context;
  const clang = clangSetupFor(context);
  const proving = prove ? { ...clang, seconds: prove, areIdentical: identical } : undefined;
  return checkBehaviour({
    workspace,
    plan,
    engine,
    description,
    seed,
    programInput,
    givenInputs,
    proving,
    clang,
    budgetDivisor,
    needsTimingInputs,
  });
}

async function runWithOwnHarness(
  { workspace, request, identical }: Pick<VariantsCheck, 'workspace' | 'request' | 'identical'>,
  linking?: WeakLinking,
): Promise<BehaviourFindings> {
  const plan = await planHarness(workspace, request.variants, request.description, linking);
  const context = engineContextFor(workspace, request.target, plan);
  const engine = await createEngine(context);
  return runCheckers({ request, context, engine, identical, needsTimingInputs: Promise.resolve(false) });
}

/** Checks the variants under each linking of their weak symbols, and then the callbacks that they hand over. */
export async function checkVariants(check: VariantsCheck): Promise<BehaviourFindings> {
  const { workspace, request, identityRules } = check;
  const { variants, description } = request;
  const linkings = otherLinkingsOf(variants, description.ignored);
  const first = await runCheckers(check);
  const found = await checkOtherLinkings(first, linkings, (each) => runWithOwnHarness(check, each));

  const compare: CallbackCheck['compare'] = async (pair, ofGlobals) => {
    const own = { ...request, variants: pair, description: ofGlobals, programInput: undefined, givenInputs: undefined };
    const { behaviours, callbacks } = await runWithOwnHarness({
      workspace,
      request: own,
      identical: Promise.resolve([]),
    });
    return [behaviours[0] as BehaviourFacts, callbacks[0] as CallbackPair[]];
  };
  const [baseline, ...candidates] = await check.compiled;
  const behaviours: BehaviourFacts[] = [];
  for (const [index, behaviour] of found.behaviours.entries()) {
    const compiled = [baseline, candidates[index]] as [CompiledVariant, CompiledVariant];
    const callbacks = found.callbacks[index] ?? [];
    const weakest = await checkCallbacks(behaviour, callbacks, { compiled, description, identityRules, compare });
    // A fix is shown as a call of the variants, so one that a callback or another linking has is left out.
    behaviours.push({ ...weakest, fixes: first.behaviours[index]?.fixes });
  }
  return { ...found, behaviours };
}
