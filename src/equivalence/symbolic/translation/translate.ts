import {
  compile,
  FILE_SEPARATOR,
  firstError,
  firstSuccessfulCompile,
  type CompileOptions,
  type ToolOutput,
} from '../../../build/toolchain/build.js';
import type { Compiler } from '../../../build/toolchain/compiler.js';
import { preprocess } from '../../../build/toolchain/preprocess.js';
import { Preprocessed } from '../../../c/text/tokens.js';
import type { Language } from '../../../c/type-names.js';
import { withHarness } from '../../../execution/harness/harness-code.js';
import { withInstrumentationFallback } from '../../../execution/harness/instrument-source.js';
import { harnessFlags } from '../../../execution/harness/measured.js';
import type { HarnessPlan } from '../../../execution/harness/plan.js';
import { pruneUnreachableBodies } from '../../../execution/harness/prune-unreachable.js';
import { declareAbiCompatible, stubSignature } from '../../../execution/harness/stub-code.js';
import type { Stub } from '../../../execution/harness/stubs.js';
import type { TranslationUnit } from '../../../execution/harness/unit.js';
import { CassayError, Unsupported } from '../../../support/errors.js';
import { readPackageFile } from '../../../support/package-files.js';
import type { Workspace } from '../../../support/workspace.js';
import { parseTypeLayouts } from '../ir/debug-types.js';
import { IrModule } from '../ir/module.js';
import { clangCompileOptions } from './clang.js';
import { basicTypeProbes, checkAutoAgrees, checkCompilersAgree, probeBasicTypes } from './compiler-agreement.js';
import { correctSanitizerChecks } from './sanitizer-checks.js';

/** The sanitizer checks for the kinds of undefined behaviour that plain IR does not show. */
const UBSAN_CHECKS = [
  'shift,array-bounds,float-cast-overflow,builtin,bool,return,vla-bound',
  'nonnull-attribute,returns-nonnull-attribute',
].join();
/** Binding a reference to null accesses no memory, and leaves no other trace in the IR. */
const REFERENCE_CHECK_FLAGS = ['-fsanitize=null', '-fsanitize-trap=null'];
const IR_FLAGS = [
  '-S',
  '-emit-llvm',
  // No pass runs. `-O1` is there to make clang emit lifetime markers for locals.
  '-O1',
  '-Xclang',
  '-disable-llvm-passes',
  '-fno-discard-value-names',
  '-g',
  '-fstandalone-debug',
  '-fno-eliminate-unused-debug-types',
  `-fsanitize=${UBSAN_CHECKS}`,
  `-fsanitize-trap=${UBSAN_CHECKS}`,
  '-fno-builtin',
  '-fno-stack-protector',
  '-ffp-contract=off',
  '-fno-math-errno',
  '-Wno-everything',
];
const FLOAT_KEYWORDS = {
  _Float32: 'float',
  _Float64: 'double',
  _Float32x: 'double',
  _Float64x: 'long double',
  _Float128: 'long double',
};

export interface Translation {
  module: IrModule;
  /** The unit as clang can build it. */
  unit: TranslationUnit;
}

/**
 * Rewrites gcc's extensions in system headers so that clang accepts them. A type such as `_Float32` becomes a typedef,
 * and so cannot be told from the standard type.
 */
function adaptForClang(text: string, { text: own }: TranslationUnit): string {
  const keywords = Object.entries(FLOAT_KEYWORDS).filter(
    ([word]) => own.systemMentions(word) && !own.userMentions(word) && !new RegExp(`typedef[^;]* ${word};`).test(text),
  );
  const typedefs = keywords.map(([word, type]) => `typedef ${type} ${word};\n`).join('');
  const plain = text
    .replace(/\b__malloc__ *\([^()]*\)/g, '__malloc__')
    .replace(/\b__progmem__\b|(?<=\(\s*)progmem(?=\s*\)\s*\))/g, 'section(".progmem")');
  return typedefs + plain;
}

/**
 * gcc's `signbit` returns any nonzero value for true, and clang's returns 1. The wrapper makes that value arbitrary.
 */
function wrapSignbitCalls(text: string, { compileOptions }: TranslationUnit): string {
  if (compileOptions.language !== 'c' || compileOptions.compiler.family === 'clang') return text;
  const parentheses = [1, 2, 3, 4, 5, 6].reduce((inner) => String.raw`\((?:[^()]|${inner})*\)`, String.raw`\([^()]*\)`);
  const call = new RegExp(String.raw`\b__builtin_signbit[fl]?\s*(?:#.*\s*)*${parentheses}`, 'g');
  return `int cassay_truth(int);\n${text.replace(call, 'cassay_truth($&)')}`;
}

/**
 * The flag for whether the user's build assumes strict aliasing. By default gcc does above -O1, and clang above -O0.
 */
function aliasingFlag({ compileOptions: { flags, compiler } }: TranslationUnit): string {
  const nonStrictLevels = compiler.family === 'gcc' ? /^-O[01g]?$/ : /^-O0$/;
  const explicitFlag = flags.findLast((flag) => /^-f(no-)?strict-aliasing$/.test(flag));
  return explicitFlag ?? (nonStrictLevels.test(flags[0] ?? '') ? '-fno-strict-aliasing' : '-fstrict-aliasing');
}

/** The C code of a stub that reports its call to the executor, and returns the result that the executor supplies. */
function stubCode(stub: Stub, language: Language): string {
  const { names, head } = stubSignature(stub, language);
  const call = `cassay_stubbed(${[stub.id, ...names.map((name) => `&${name}`)].join(', ')})`;
  if (!stub.returnValues) return `${head} { ${call}; }`;
  return `${head} { return *(${declareAbiCompatible(stub.type.returns, '*', language)})${call}; }`;
}

/** Replaces the system headers in the text with clang's expansion of them. The user's code stays as it is. */
async function withClangHeaders(
  workspace: Workspace,
  unit: TranslationUnit,
  compileOptions: CompileOptions,
  text: string,
): Promise<string> {
  try {
    const { text: theirs } = await preprocess(workspace, compileOptions, unit.source, []);
    return theirs.part('system') + new Preprocessed(text).part('user');
  } catch (error) {
    if (error instanceof CassayError && error.code === 'compile') return text;
    throw error;
  }
}

/**
 * Compiles a unit and its harness to IR. clang gets the text that the user's compiler has preprocessed, so each macro
 * and each `#if` in the user's code means what it does in the user's build.
 */
export async function translateToIr(
  workspace: Workspace,
  plan: HarnessPlan,
  unit: TranslationUnit,
  clang: Compiler,
): Promise<Translation> {
  if (unit.text.text.includes(FILE_SEPARATOR)) throw new Unsupported('a proof covers one file, and --with adds others');
  if (plan.variants.some(({ api }) => api?.init ?? api?.object))
    throw new Unsupported('a proof covers one call, and these keep state from each to the next');
  checkAutoAgrees(unit, clang);
  const compileOptions = clangCompileOptions(unit, clang);
  const referenceChecks = compileOptions.language === 'c++' ? REFERENCE_CHECK_FLAGS : [];
  const prunedText = pruneUnreachableBodies(plan, unit);
  const stubs = { prelude: readPackageFile('runtime/proof/library.c'), codeOf: stubCode };
  let lastError = '';
  // If clang rejects the system headers as the user's compiler expanded them, its own expansion is tried.
  for (const textOf of [async () => prunedText, () => withClangHeaders(workspace, unit, compileOptions, prunedText)]) {
    const text = adaptForClang(await textOf(), unit);
    const compileWith = (tried: HarnessPlan) => (): Promise<ToolOutput> => {
      const whole = withHarness(tried, unit, { text: wrapSignbitCalls(text, unit), stubs, checksAssumptions: true });
      const flags = [...IR_FLAGS, ...referenceChecks, aliasingFlag(unit), ...harnessFlags(unit)];
      return compile(workspace, compileOptions, whole + basicTypeProbes(), flags);
    };
    const [product, basics] = await Promise.all([
      firstSuccessfulCompile(withInstrumentationFallback(plan).map(compileWith)),
      clang !== unit.compileOptions.compiler && probeBasicTypes(workspace, unit),
    ]);
    if (product.ok) {
      const code = correctSanitizerChecks(product.bytes.toString('latin1'), clang);
      if (basics) checkCompilersAgree(unit, basics, parseTypeLayouts(code));
      return { module: new IrModule(code), unit: { ...unit, compileOptions, text: new Preprocessed(text) } };
    }
    lastError = firstError(product.messages);
  }
  // clang rejects gcc's <stdatomic.h>, but the proof would stop at the first atomic access anyway.
  if (plan.synchronisation?.usesAtomics) throw new Unsupported('an atomic access is not modelled');
  throw new Unsupported(`clang does not compile ${unit.source.name} (${lastError})`);
}
