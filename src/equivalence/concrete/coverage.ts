import { conditionOf, hasRunnableCode, realLineOf } from '../../c/text/fragments.js';
import { compileChecked } from '../../execution/harness/checked.js';
import {
  atomOfFunction,
  reachableFunctions,
  type TranslationUnit,
  type Variant,
} from '../../execution/harness/unit.js';
import type { Atom } from '../../object/atoms.js';
import { LineTable, type SourceLine } from '../../object/dwarf/lines.js';
import { catchUnsupported, Unsupported } from '../../support/errors.js';
import { unique } from '../../support/text.js';
import type { BehaviourFacts } from '../spec/result.js';
import type { TestContext } from './context.js';
import type { SidePair } from './outcomes/pair.js';

/** gcc may attribute nothing to an operand but the report of a failed check, which no valid input runs. */
async function withOwnCode(
  { workspace, space }: TestContext,
  unit: TranslationUnit,
  lines: SourceLine[],
): Promise<SourceLine[]> {
  if (lines.length === 0 || unit.compileOptions.compiler.family !== 'gcc') return lines;
  const unchecked = await catchUnsupported(compileChecked(workspace, space.plan, unit, { flags: [] }));
  if (unchecked instanceof Unsupported) return lines;
  const numbers = new Set(new LineTable(unchecked.object).spans.map(({ line }) => line));
  return lines.filter(({ line }) => numbers.has(line));
}

/**
 * The numbered lines of a variant, and of the user's functions that it calls, that no input has reached. It leaves out
 * the `callbacks`, and what only those call.
 */
export async function uncoveredLines(
  context: TestContext,
  variant: number,
  callbacks: readonly string[] = [],
): Promise<SourceLine[]> {
  const { space, machines, oracle } = context;
  const tested = space.plan.variants[variant] as Variant;
  const machine = await machines.get({ variant, instrumentation: oracle.primary });
  const { graph } = tested.unit;
  const atomsOf = (symbols: readonly string[]): Atom[] => symbols.flatMap((each) => atomOfFunction(graph, each) ?? []);
  const reach = graph.reachableFrom(atomsOf([tested.declaration.symbol]), new Set(atomsOf(callbacks)));
  const lines = machine?.uncoveredLines(reachableFunctions({ ...tested, reach }).map((each) => each.symbol)) ?? [];
  return withOwnCode(
    context,
    tested.unit,
    lines.filter((line) => hasRunnableCode(tested.unit.text, conditionOf(line) ?? line)),
  );
}

/** The uncovered lines of the baseline and of one candidate, but for callbacks, which are compared by themselves. */
export async function uncoveredLinesOfPair(context: TestContext, candidate: number): Promise<SidePair<SourceLine[]>> {
  const callbacks = context.oracle.callbacksOf(candidate);
  const symbolsOf = (side: 0 | 1): string[] => callbacks.map(({ symbols }) => symbols[side]);
  return [await uncoveredLines(context, 0, symbolsOf(0)), await uncoveredLines(context, candidate, symbolsOf(1))];
}

export function groupLinesByFile(numbered: readonly SourceLine[]): BehaviourFacts['unreached'] {
  const lines = numbered.map(realLineOf);
  return unique(lines.map(({ file }) => file)).map((file) => {
    const numbers = lines.filter((each) => each.file === file).map((each) => each.line);
    return { file, lines: unique(numbers).sort((a, b) => a - b) };
  });
}
