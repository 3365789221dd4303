import { catchUnsupported, Unsupported } from '../support/errors.js';
import { createContext } from './concrete/context.js';
import { buildCounterexample } from './concrete/counterexample.js';
import { Fuzzer } from './concrete/fuzzer.js';
import { InputGenerator } from './concrete/generation/generator.js';
import { MachinePool } from './concrete/machine-pool.js';
import { Oracle } from './concrete/oracle.js';
import type { TestInput } from './spec/inputs/test-input.js';
import type { ClangSetup } from './spec/prover.js';
import type { Counterexample } from './spec/result.js';

async function runWithClang<T>(
  fuzzer: Fuzzer,
  clang: ClangSetup,
  job: (clangFuzzer: Fuzzer) => Promise<T>,
): Promise<T | undefined> {
  const plan = await (await clang.prover()).clangPlan();
  const engine = plan && (await clang.engineWith(plan));
  if (!plan || !engine || engine instanceof Unsupported) return undefined;
  const machines = new MachinePool(engine, plan.variants);
  try {
    const { workspace, oracle } = fuzzer.context;
    const space = { ...fuzzer.context.space, plan };
    const context = createContext(workspace, space, new Oracle(machines, { space, tolerances: [] }, [oracle.primary]));
    return await job(new Fuzzer(context, new InputGenerator(space, fuzzer.generator.random)));
  } finally {
    await machines.close();
  }
}

/** Runs a job on a build with clang's sanitizer. Returns undefined if there is none, or if clang is the user's compiler. */
export async function withClangChecks<T>(
  fuzzer: Fuzzer,
  clang: ClangSetup,
  job: (clangFuzzer: Fuzzer) => Promise<T>,
): Promise<T | undefined> {
  if (fuzzer.context.oracle.primary === 'measured') return undefined;
  const result = await catchUnsupported(runWithClang(fuzzer, clang, job));
  return result instanceof Unsupported ? undefined : result;
}

/**
 * gcc narrows `(int16_t)(a + b)` before its sanitizer sees the sum, and so misses the overflow. Where the solver has
 * found undefined behaviour that the user's compiler does not show, the code is built with clang's checks and run.
 */
export function confirmWithClang(
  fuzzer: Fuzzer,
  candidate: number,
  input: TestInput,
  clang: ClangSetup,
): Promise<Counterexample | undefined> {
  return withClangChecks(fuzzer, clang, async (clangFuzzer) => {
    const { context } = clangFuzzer;
    const { findings } = await clangFuzzer.test([input], context.candidates);
    const witness = findings.witnesses.get(candidate);
    if (witness?.finding.aspect !== 'undefined') return undefined;
    const found = await buildCounterexample(context, clangFuzzer, candidate, witness);
    const userCompiler = fuzzer.context.space.plan.units[0]?.compileOptions.compiler.command;
    const proofCompiler = context.space.plan.units[0]?.compileOptions.compiler.command;
    const note = `The checks of ${userCompiler} miss this, so it was replayed with those of ${proofCompiler}.`;
    return found?.aspect === 'undefined' ? { ...found, notes: [...found.notes, note] } : undefined;
  });
}
