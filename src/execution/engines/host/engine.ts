import type { Compiler } from '../../../build/toolchain/compiler.js';
import type { AtomGraph } from '../../../object/atoms.js';
import { Unsupported } from '../../../support/errors.js';
import { memoize, once } from '../../../support/memoize.js';
import { compileChecked, supportsAutoVarInit } from '../../harness/checked.js';
import { USER_PREFIX } from '../../harness/harness-code.js';
import type { HarnessPlan } from '../../harness/plan.js';
import type { TranslationUnit } from '../../harness/unit.js';
import { haveChangedSignatures } from '../../harness/versions/common-signature.js';
import type { CostModel, Engine, EngineContext, ExhaustiveTester, Instrumentation, Machine, Timer } from '../engine.js';
import { createExhaustiveTester } from './exhaustive-tester.js';
import { bindToHostRuntime, compileHostRuntime, linkHostImage, RUNNER, TIMER, type ReplacementSet } from './images.js';
import { instrumentationFlags, textsForTracing } from './instrumentation.js';
import { HostMachine } from './machine.js';
import { linkTimer, startStopwatch, type TimerImage } from './timer.js';
import { HOOK_VOLATILE_SITES } from './volatile-sites.js';

function replacementsFor(plan: HarnessPlan, instrumentation: Instrumentation): ReplacementSet {
  if (instrumentation !== 'measured') return 'all';
  // The measured build of a whole program keeps the real allocator, which can reuse freed memory.
  return plan.isProgram ? 'endings' : 'heap';
}

/** Runs code natively, as a Linux process. */
export class HostEngine implements Engine {
  private readonly runner = memoize((compiler: Compiler) =>
    compileHostRuntime(this.context.workspace, compiler, RUNNER),
  );
  private readonly timerImage = once(async (): Promise<TimerImage> => {
    const { workspace, plan } = this.context;
    const { compiler } = (plan.units[0] as TranslationUnit).compileOptions;
    return linkTimer(this.context, await compileHostRuntime(workspace, compiler, TIMER));
  });
  readonly costModel: CostModel = { unit: 'steps', hostStepsPerUnit: 1, hangLimit: 200e6 };
  readonly timer: Timer = {
    // A failure is ignored here. It is reported when `start` awaits the same promise.
    prepare: () => void this.timerImage().catch(() => {}),
    start: async (workload) => {
      const { plan } = this.context;
      if (plan.commonTypes.hasRearranged || haveChangedSignatures(plan.variants))
        throw new Unsupported('the versions have different types, so one timing loop cannot call both');
      return startStopwatch(this.context, await this.timerImage(), workload);
    },
  };
  readonly exhaustiveTester?: ExhaustiveTester;

  constructor(private readonly context: EngineContext) {
    this.exhaustiveTester = createExhaustiveTester(context);
  }

  async load(unit: TranslationUnit, instrumentation: Instrumentation): Promise<Machine | undefined> {
    const { workspace, plan } = this.context;
    const { compileOptions } = unit;
    if (unit.graph.object.wordSize !== 8) throw new Unsupported('only 64-bit code can be run on the host');
    if (instrumentation === 'traced' && !plan.usesVolatile && !plan.synchronisation?.usesAtomics) return undefined;
    if (instrumentation === 'zeroed' && !supportsAutoVarInit(compileOptions.compiler)) return undefined;
    const [runtime, object] = await Promise.all([
      this.runner(compileOptions.compiler),
      instrumentation === 'measured' ? this.context.measured(unit) : this.compileInstrumented(unit, instrumentation),
    ]);
    const replacements = replacementsFor(plan, instrumentation);
    const objects = {
      'unit.o': bindToHostRuntime(plan, unit, object.object, USER_PREFIX, replacements),
      'runtime.o': runtime,
    };
    const folder = workspace.scratch.folder(instrumentation);
    const image = await linkHostImage(workspace, { compileOptions, folder, objects, flags: ['-Wl,--no-gc-sections'] });
    return new HostMachine({
      workspace,
      plan,
      unit,
      instrumentation,
      folder,
      object,
      image,
      hasDevices: plan.usesVolatile,
    });
  }

  private compileInstrumented(
    unit: TranslationUnit,
    instrumentation: Exclude<Instrumentation, 'measured'>,
  ): Promise<AtomGraph> {
    const { workspace, plan } = this.context;
    const rewrite = instrumentation === 'traced' ? (text: string) => textsForTracing(unit, text) : undefined;
    return compileChecked(workspace, plan, unit, {
      flags: instrumentationFlags(unit.compileOptions.compiler, instrumentation),
      rewrite,
      edit: instrumentation === 'traced' ? HOOK_VOLATILE_SITES : undefined,
    });
  }
}
