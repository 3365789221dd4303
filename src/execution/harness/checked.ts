import {
  firstError,
  firstSuccessfulCompile,
  type CompileOptions,
  type ToolOutput,
} from '../../build/toolchain/build.js';
import type { Compiler } from '../../build/toolchain/compiler.js';
import type { GeneratedCodeEdit } from '../../build/toolchain/edit-generated-code.js';
import { tokenize } from '../../c/text/tokens.js';
import { AtomGraph } from '../../object/atoms.js';
import { Elf } from '../../object/elf.js';
import { CassayError } from '../../support/errors.js';
import { unique } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import { withHarness } from './harness-code.js';
import { withInstrumentationFallback } from './instrument-source.js';
import { isFromLibrary } from './library.js';
import { harnessFailure, harnessFlags } from './measured.js';
import type { HarnessPlan } from './plan.js';
import { pruneUnreachableBodies } from './prune-unreachable.js';
import { compileUnoptimised, type TranslationUnit } from './unit.js';

/** The first compiler releases that support `-ftrivial-auto-var-init` with both `pattern` and `zero`. */
export const MIN_AUTO_VAR_INIT_VERSION = { gcc: 12, clang: 16 };

export function supportsAutoVarInit(compiler: Compiler): boolean {
  return compiler.majorVersion >= MIN_AUTO_VAR_INIT_VERSION[compiler.family];
}

const DISABLES_SANITIZER = /^(__)?(no_sanitize(_undefined|_address)?|disable_sanitizer_instrumentation)(__)?$/;

export function disablesSanitizer({ text }: TranslationUnit): boolean {
  return text.tokens.some((token) => DISABLES_SANITIZER.test(token.text));
}

/** Returns the flags for UBSan. Each failed check calls a handler that Cassay's runtime provides. */
export function ubsanFlags(compiler: Compiler, locals: 'pattern' | 'zero'): string[] {
  const excluded = compiler.family === 'clang' ? 'vptr,function' : 'vptr';
  const flags = ['-fsanitize=undefined,float-cast-overflow', `-fno-sanitize=${excluded}`, '-fno-stack-protector'];
  return supportsAutoVarInit(compiler) ? [...flags, `-ftrivial-auto-var-init=${locals}`] : flags;
}

export interface CheckedBuildOptions {
  flags: string[];
  /** Returns rewritten versions of the text to try, in order of preference. */
  rewrite?: (text: string) => string[];
  edit?: GeneratedCodeEdit;
  /** Overrides the unit's compile options. */
  compileOptions?: CompileOptions;
}

/** Rejects an assumption that calls an undefined function. C compiles such a call, often even with no declaration. */
function checkAssumptionSymbols(plan: HarnessPlan, unit: TranslationUnit, object: Elf): void {
  const words = new Set(plan.assumptions.flatMap((text) => tokenize(text).map((token) => token.text)));
  const isMissing = (name: string): boolean =>
    !plan.undefinedSymbols.get(unit)?.has(name) && !unit.text.systemMentions(name) && !isFromLibrary(name, unit.text);
  const missing = object.symbols.find(({ name, isDefined }) => !isDefined && words.has(name) && isMissing(name));
  if (!missing) return;
  const fix = `Define it in ${unit.source.name}, or write the condition out.`;
  throw new CassayError('usage', `--assume uses ${missing.name}, which is not defined. ${fix}`);
}

/** Compiles a unit unoptimised, with its harness and the user's assumptions. Throws `Unsupported` on failure. */
export async function compileChecked(
  workspace: Workspace,
  plan: HarnessPlan,
  unit: TranslationUnit,
  build: CheckedBuildOptions,
): Promise<AtomGraph> {
  const { compileOptions = unit.compileOptions, rewrite = (text) => [text] } = build;
  const flags = [...build.flags, ...harnessFlags(unit)];
  const attempt = (text: string, checksAssumptions: boolean, tried: HarnessPlan): Promise<ToolOutput> =>
    compileUnoptimised(
      workspace,
      compileOptions,
      withHarness(tried, unit, { text, checksAssumptions }),
      flags,
      build.edit,
    );
  const texts = unique([pruneUnreachableBodies(plan, unit), unit.text.text]).flatMap(rewrite);
  const plans = withInstrumentationFallback(plan);
  const output = await firstSuccessfulCompile(
    texts.flatMap((text) => plans.map((each) => () => attempt(text, true, each))),
  );
  if (output.ok) {
    const object = new Elf(output.bytes);
    checkAssumptionSymbols(plan, unit, object);
    return new AtomGraph(object);
  }
  if (plan.assumptions.length > 0 && (await attempt(unit.text.text, false, plans.at(-1) ?? plan)).ok) {
    const fix = "Use the names of the baseline's parameters and of globals.";
    throw new CassayError('usage', `--assume does not compile: ${firstError(output.messages)}. ${fix}`);
  }
  throw harnessFailure(unit, output.messages);
}
