import { AtomGraph } from '../../binary/atoms.js';
import { Elf } from '../../binary/elf.js';
import { withHarness } from '../../harness/glue.js';
import { withoutUnreached } from '../../harness/lean.js';
import { harnessFailure, harnessFlags } from '../../harness/measured.js';
import { compileUnoptimised, type Unit } from '../../harness/unit.js';
import { CassayError, Unsupported } from '../../system/errors.js';
import { memoized } from '../../system/memoized.js';
import { unique } from '../../system/words.js';
import { compileFirst, firstError, type Product } from '../../toolchain/build.js';
import type { Compiler } from '../../toolchain/compiler.js';
import type { Engine, EngineSetting, Flavour, Machine, Stopwatch, Workload } from '../engine.js';
import { canSetLocals, instrumentationFlags, textsForTracing } from './flavours.js';
import { compileRuntime, joinToRuntime, linkImage, RUNNER, TIMER } from './images.js';
import { HostMachine, USER_PREFIX } from './machine.js';
import { linkTimer, startStopwatch, type TimerImage } from './timer.js';

/** Runs code natively, as a Linux process. */
export class HostEngine implements Engine {
  private readonly runner = memoized((compiler: Compiler) => compileRuntime(this.setting.workspace, compiler, RUNNER));
  private timer?: Promise<TimerImage>;

  constructor(private readonly setting: EngineSetting) {}

  async load(unit: Unit, flavour: Flavour): Promise<Machine | undefined> {
    const { workspace, plan } = this.setting;
    const { recipe } = unit;
    if (unit.graph.object.wordSize !== 8) throw new Unsupported('only 64-bit code can be run on the host');
    if (flavour === 'traced' && !plan.usesVolatile) return undefined;
    if (flavour === 'zeroed' && !canSetLocals(recipe.compiler)) return undefined;
    const [runtime, object] = await Promise.all([
      this.runner(recipe.compiler),
      flavour === 'measured' ? this.setting.measured(unit) : this.instrumented(unit, flavour),
    ]);
    // An optimised program keeps the real heap, which can use memory again.
    const standIns = flavour === 'measured' ? (plan.isProgram ? 'endings' : 'heap') : 'all';
    const objects = { 'unit.o': joinToRuntime(plan, unit, object.object, USER_PREFIX, standIns), 'runtime.o': runtime };
    const folder = workspace.scratch.folder(flavour);
    const image = await linkImage(workspace, { recipe, folder, objects, flags: ['-Wl,--no-gc-sections'] });
    return new HostMachine({ workspace, plan, unit, flavour, folder, object, image, hasDevices: plan.usesVolatile });
  }

  prepareTiming(): void {
    // A failure is met again, and reported, when the stopwatch is asked for.
    this.timerImage().catch(() => {});
  }

  async stopwatch(workload: Workload): Promise<Stopwatch> {
    return startStopwatch(this.setting, await this.timerImage(), workload);
  }

  private timerImage(): Promise<TimerImage> {
    const { workspace, plan } = this.setting;
    const { compiler } = (plan.units[0] as Unit).recipe;
    return (this.timer ??= compileRuntime(workspace, compiler, TIMER).then((runtime) =>
      linkTimer(this.setting, runtime),
    ));
  }

  private async instrumented(unit: Unit, flavour: Exclude<Flavour, 'measured'>): Promise<AtomGraph> {
    const { workspace, plan } = this.setting;
    const flags = [...instrumentationFlags(unit.recipe.compiler, flavour), ...harnessFlags(unit)];
    const leanFirst = unique([withoutUnreached(plan, unit), unit.text.text]);
    const texts = flavour === 'traced' ? leanFirst.flatMap((text) => textsForTracing(unit, text)) : leanFirst;
    const attempt = (text: string, checksAssumptions: boolean): Promise<Product> =>
      compileUnoptimised(workspace, unit.recipe, withHarness(plan, unit, { text, checksAssumptions }), flags);
    const product = await compileFirst(texts.map((text) => () => attempt(text, true)));
    if (product.ok) return new AtomGraph(new Elf(product.bytes));
    if (plan.assumptions.length > 0 && (await attempt(unit.text.text, false)).ok) {
      const fix = "Use the names of the baseline's parameters and of globals.";
      throw new CassayError('usage', `--assume does not compile: ${firstError(product.messages)}. ${fix}`);
    }
    throw harnessFailure(unit, product.messages);
  }
}
