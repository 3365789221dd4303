/*
 * Asks the user's optimiser which outcomes of conditions can never occur, as where a test repeats an earlier one. Each
 * outcome gets a call of an undefined function, and a call that the optimised object lacks was dead code.
 */

import { compile, inspectionFlags } from '../../build/toolchain/build.js';
import { conditionOf, withNumberedLines } from '../../c/text/fragments.js';
import type { SourceLine } from '../../object/dwarf/lines.js';
import { Elf } from '../../object/elf.js';
import type { Workspace } from '../../support/workspace.js';
import { withEntries } from './harness-code.js';
import type { Variant } from './unit.js';

const markerOf = ({ line }: SourceLine): string => `cassay_outcome_${line}`;

/** Returns those of the `outcomes`, which are numbered lines of a variant, that are dead. */
export async function findDeadOutcomes<Line extends SourceLine>(
  workspace: Workspace,
  variant: Variant,
  outcomes: readonly Line[],
): Promise<Line[]> {
  const { unit } = variant;
  if (outcomes.length === 0) return [];
  const conditions = outcomes.flatMap((line) => conditionOf(line) ?? []);
  const numbered = withNumberedLines(withEntries(unit, [variant], true), conditions);
  const text = numbered.replace(/^(# (\d+)\n)cassay_outcome\(\)/gm, (_, marker: string, line: string) => {
    const name = markerOf({ file: '', line: Number(line) });
    return `${marker}__extension__({ extern void ${name}(void); ${name}(); })`;
  });
  const output = await compile(workspace, unit.compileOptions, text, [
    ...inspectionFlags(unit.compileOptions.compiler),
    '-O2',
    '-g0',
  ]);
  if (!output.ok) return [];
  const names = new Elf(output.bytes).symbols.map(({ name }) => name).join();
  return outcomes.filter((line) => text.includes(markerOf(line)) && !names.includes(markerOf(line)));
}
