import { FILE_SEPARATOR } from '../../build/toolchain/build.js';
import { OUTCOME_FUNCTION, withNumberedLines } from '../../c/text/fragments.js';
import { ElfMachine } from '../../object/elf.js';
import { withCheckedCharacters } from './character-classes.js';
import { shiftsIntoSignBit, withUnsignedConstantShifts } from './constant-shifts.js';
import { withDelayCalls } from './delays.js';
import { TURN_FUNCTION, withTurnCalls } from './endless-loops.js';
import { ARRAY_FUNCTION, withArraySizes } from './local-arrays.js';
import type { HarnessPlan } from './plan.js';
import { canTraceAtomics } from './synchronisation/plan.js';
import { POINT_FUNCTION } from './synchronisation/points.js';
import { withPointCalls } from './synchronisation/sites.js';
import { reachableWords, type TranslationUnit, type Variant } from './unit.js';
import { CPP_DESCRIPTOR_HELPERS, withDescribedArguments } from './variable-arguments.js';

const STOP_FUNCTION = '__attribute__((noreturn)) void cassay_stop(void);';

/** gcc has assumed since release 7 that assembly without operands may use any memory. */
function basicAssemblyClobbers({ compileOptions: { compiler } }: TranslationUnit): boolean {
  return compiler.family === 'gcc' && compiler.majorVersion >= 7;
}

/** Any optimiser removes a loop that only counts. */
function keepsEmptyLoops({ compileOptions, text }: TranslationUnit): boolean {
  return compileOptions.flags[0] === '-O0' || ['optimize', 'optnone'].some((word) => text.userMentions(word));
}

/** Rewrites preprocessed text so that it reports what no hook of a compiler does. The measured build has none of this. */
export function instrumentSource(plan: HarnessPlan, unit: TranslationUnit, original: string): string {
  const { language, compiler } = unit.compileOptions;
  const declarations: string[] = [];
  const conditions = plan.newConditions.flatMap((pair, index) =>
    [0, index].flatMap((variant, side) =>
      plan.variants[variant]?.unit.graph === unit.graph ? (pair[side] ?? []) : [],
    ),
  );
  if (conditions.length > 0) declarations.push(OUTCOME_FUNCTION);
  let text = withNumberedLines(original, conditions);
  if (shiftsIntoSignBit(reachableWords(plan.variants[0] as Variant))) text = withUnsignedConstantShifts(text);
  const variadic = plan.stubs.filter(
    (stub) => stub.variableArguments && plan.undefinedSymbols.get(unit)?.has(stub.symbol),
  );
  if (variadic.length > 0) {
    text = withDescribedArguments(text, variadic, language);
    if (language === 'c++') declarations.push(CPP_DESCRIPTOR_HELPERS);
  }
  const withLengths = plan.stubs.filter(({ pointees }) => pointees.some((each) => each?.length !== undefined));
  if (withLengths.length > 0 && unit.graph.object.machine === ElfMachine.avr) {
    text = withArraySizes(
      text,
      withLengths.filter((stub) => !stub.type.isVariadic),
    );
    declarations.push(ARRAY_FUNCTION);
  }
  if (plan.endlessTurns !== undefined) {
    text = withTurnCalls(text, plan.endlessTurns);
    declarations.push(TURN_FUNCTION);
  }
  if (plan.synchronisation) {
    const includesAtomics = plan.synchronisation.usesAtomics && !canTraceAtomics(plan, unit);
    text = withPointCalls(text, { basicClobbers: basicAssemblyClobbers(unit), includesAtomics });
    declarations.push(POINT_FUNCTION);
  }
  if (!compiler.isNative && !plan.ignored.has('delays')) {
    const delays = withDelayCalls(text, { countsIdling: plan.countsIdling, keepsEmptyLoops: keepsEmptyLoops(unit) });
    text = delays.text;
    declarations.push(delays.declarations);
  }
  if (plan.library.has('_ctype_') || plan.library.has('_ctype_b')) {
    const characters = withCheckedCharacters(text);
    text = characters.text;
    declarations.push(characters.declarations);
  }
  if (plan.trapsOnPurpose) {
    text = text.replace(/\b__builtin_trap\b/g, 'cassay_stop');
    declarations.push(STOP_FUNCTION);
  }
  const prelude = language === 'c++' ? `extern "C" { ${declarations.join(' ')} }` : declarations.join(' ');
  // It goes on the first line of code in each file, so that no line number changes.
  const withPrelude = (file: string): string => file.replace(/^(?=[^#\n])/m, () => `${prelude} `);
  return text.split(FILE_SEPARATOR).map(withPrelude).join(FILE_SEPARATOR);
}

/** The plans to compile in turn. Some conditions cannot be instrumented, as in a `constexpr` function. */
export function withInstrumentationFallback(plan: HarnessPlan): HarnessPlan[] {
  return plan.newConditions.flat(2).length > 0 ? [plan, { ...plan, newConditions: [] }] : [plan];
}
