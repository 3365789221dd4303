import {
  compile,
  FILE_SEPARATOR,
  firstError,
  firstSuccessfulCompile,
  inspectionFlags,
  type ToolOutput,
} from '../../build/toolchain/build.js';
import { explainCompileFailure } from '../../build/toolchain/preprocess.js';
import { AtomGraph, type Atom } from '../../object/atoms.js';
import type { ElfSymbol } from '../../object/elf.js';
import { CassayError, Unsupported } from '../../support/errors.js';
import type { Workspace } from '../../support/workspace.js';
import { lacksPlainAddress } from './classes/symbol-calls.js';
import { apiFunctionsOf } from './dispatcher.js';
import { withEntries, withHarness } from './harness-code.js';
import type { HarnessPlan } from './plan.js';
import { readObject, type TranslationUnit, type Variant } from './unit.js';

/** A variant compiled with the user's flags. Size, assembly and timing all come from this one object. */
export interface CompiledVariant {
  variant: Variant;
  graph: AtomGraph;
  symbol: ElfSymbol;
  atom: Atom;
}

/** The flags that the harness code needs in addition to the user's. */
export function harnessFlags(unit: TranslationUnit): string[] {
  return unit.compileOptions.language === 'c++' ? ['-fno-access-control'] : [];
}

function compileWithUserFlags(
  workspace: Workspace,
  unit: TranslationUnit,
  text: string,
  extraFlags: string[] = [],
): Promise<ToolOutput> {
  return compile(workspace, unit.compileOptions, text, [
    ...extraFlags,
    ...(unit.compileOptions.isLinkedWithLto && text.includes(FILE_SEPARATOR) ? ['-flto'] : []),
    ...inspectionFlags(unit.compileOptions.compiler),
    ...harnessFlags(unit),
  ]);
}

/** gcc may keep only a specialised clone of an inline function whose address C++ cannot take. It is then told not to. */
async function compileVariants(
  workspace: Workspace,
  unit: TranslationUnit,
  variants: readonly Variant[],
  text: string,
  extraFlags: string[] = [],
): Promise<ToolOutput> {
  const output = await compileWithUserFlags(workspace, unit, text, extraFlags);
  const atRisk = variants.filter((variant) => variant.unit === unit && lacksPlainAddress(variant.declaration));
  if (!output.ok || atRisk.length === 0 || unit.compileOptions.compiler.family !== 'gcc') return output;
  const object = readObject(output, unit.compileOptions);
  if (atRisk.every(({ declaration }) => object.symbol(declaration.symbol))) return output;
  return compileWithUserFlags(workspace, unit, text, [...extraFlags, '-fno-ipa-sra']);
}

export function harnessFailure(unit: TranslationUnit, messages: string): Unsupported {
  return new Unsupported(`no harness could be built for ${unit.source.name} (${firstError(messages)})`);
}

/** Throws `Unsupported` where the harness does not compile. */
export async function compileWithHarness(
  workspace: Workspace,
  plan: HarnessPlan,
  unit: TranslationUnit,
  extraFlags?: string[],
): Promise<AtomGraph> {
  const text = withHarness(plan, unit, { isMeasured: true });
  const output = await compileVariants(workspace, unit, plan.variants, text, extraFlags);
  if (!output.ok) throw harnessFailure(unit, output.messages);
  return new AtomGraph(readObject(output, unit.compileOptions));
}

/** Compiles the variants without a harness, which is enough for size and assembly. */
export async function compileWithoutHarness(
  workspace: Workspace,
  variants: readonly Variant[],
  unit: TranslationUnit,
): Promise<AtomGraph> {
  const output = await firstSuccessfulCompile([
    () => compileVariants(workspace, unit, variants, withEntries(unit, variants, true)),
    () => compileWithUserFlags(workspace, unit, withEntries(unit, variants, false)),
  ]);
  if (output.ok) return new AtomGraph(readObject(output, unit.compileOptions));
  const sourceOnly = await compileWithUserFlags(workspace, unit, unit.text.text);
  if (!sourceOnly.ok)
    throw await explainCompileFailure(workspace, unit.compileOptions, unit.source, sourceOnly.messages);
  return new AtomGraph(readObject(sourceOnly, unit.compileOptions));
}

export function findCompiledVariant(graph: AtomGraph, variant: Variant): CompiledVariant {
  const symbol = graph.object.symbol(variant.declaration.symbol);
  const atom = symbol && graph.atomOf(symbol);
  if (symbol && atom) return { variant, graph, symbol, atom };
  const fix = 'Compare a plain function that calls it.';
  throw new CassayError('function', `The compiler emits no code for ${variant.label} by itself. ${fix}`);
}

/** Returns the functions that count as a variant's code. For an API, these are its functions without the dispatcher. */
export function measuredFunctionsOf(compiled: CompiledVariant): CompiledVariant[] {
  const { graph, variant } = compiled;
  return variant.api
    ? apiFunctionsOf(variant.api).map((declaration) => findCompiledVariant(graph, { ...variant, declaration }))
    : [compiled];
}
