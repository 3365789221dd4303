/*
 * Asks the user's optimiser which lines a variant can never run, such as a test that repeats an earlier one, or a
 * callee's guard against what this caller has ruled out. Each line gets a call of an undefined function, and a call
 * that the optimised variant cannot reach was dead code.
 */

import { compile, inspectionFlags } from '../../build/toolchain/build.js';
import { conditionOf, findFragments, includesLine, withNumberedLines } from '../../c/text/fragments.js';
import type { Insertion } from '../../c/text/insertions.js';
import { Preprocessed, type Token } from '../../c/text/tokens.js';
import { AtomGraph, type Atom } from '../../object/atoms.js';
import type { SourceLine } from '../../object/dwarf/lines.js';
import { Elf } from '../../object/elf.js';
import { unique } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import { withEntries } from './harness-code.js';
import { atomOfFunction, reachableFunctions, type Variant } from './unit.js';

const JUMP = /^(return|break|continue|goto)$/;
const OUTCOME_CALL = /^(# (\d+)\n)cassay_outcome\(\)/gm;
const OPTIMISATION_FLAGS = { gcc: ['-O2', '-finline', '-finline-functions', '-finline-limit=2000'], clang: ['-O2'] };

/** Equal numbers in two files share a marker, which is then dead only if both lines are. */
const markerOf = (line: number): string => `cassay_marker_${line}_`;

function callOfMarker(line: number): string {
  return `__extension__({ extern void ${markerOf(line)}(void); ${markerOf(line)}(); })`;
}

/** Where a statement starts, and the word before that. */
interface StatementStart {
  first: Token;
  previous: string;
  isLabel: boolean;
}

/** Makes a call run just before a statement. Returns undefined for a label, or for what may end a `do`. */
function markerBefore({ first, previous, isLabel }: StatementStart, call: string): Insertion | undefined {
  if (isLabel || /^(case|while)$/.test(first.text)) return undefined;
  return [first.offset, /^[{};]$/.test(previous) ? `${call}; ` : `if ((${call}, 0)) {} else `];
}

/** For each of the lines, the starts of the statements that have code on it. The header of a `for` is part of one. */
function statementsOn(text: Preprocessed, lines: readonly SourceLine[]): StatementStart[][] {
  const found = lines.map((): StatementStart[] => []);
  let start: StatementStart | undefined;
  let [previous, depth] = ['', 0];
  const fragments = findFragments(text);
  for (const [position, { tokens, isSeparator }] of fragments.entries()) {
    const isLabel = fragments[position + 1]?.tokens[0]?.text === ':';
    const first = tokens[0] as Token;
    const isAtBoundary = /^([{};)]|else)$/.test(previous) || JUMP.test(first.text);
    if (depth === 0 && isAtBoundary && !isSeparator) start = { first, previous, isLabel };
    for (const token of tokens) depth += Number(token.text === '(') - Number(token.text === ')');
    previous = (tokens.at(-1) as Token).text;
    for (const [index, line] of lines.entries())
      if (start && !isSeparator && includesLine(tokens, line)) found[index]?.push(start);
  }
  return found;
}

function statementMarkers(text: Preprocessed, lines: readonly SourceLine[]): Insertion[] {
  return statementsOn(text, lines).flatMap((starts, index) => {
    const markers = unique(starts).map((start) => markerBefore(start, callOfMarker((lines[index] as SourceLine).line)));
    return markers.includes(undefined) ? [] : (markers as Insertion[]);
  });
}

/** Returns those of a variant's numbered lines that are dead. */
export async function findDeadLines<Line extends SourceLine>(
  workspace: Workspace,
  variant: Variant,
  lines: readonly Line[],
): Promise<Line[]> {
  if (lines.length === 0) return [];
  const { compileOptions } = variant.unit;
  const source = withEntries(variant.unit, [variant], true);
  const conditions = lines.flatMap((line) => conditionOf(line) ?? []);
  const text = withNumberedLines(source, conditions, statementMarkers(new Preprocessed(source), lines)).replace(
    OUTCOME_CALL,
    (_, lineMarker: string, line: string) => lineMarker + callOfMarker(Number(line)),
  );
  const { compiler } = compileOptions;
  const output = await compile(workspace, compileOptions, text, [
    ...inspectionFlags(compiler),
    ...OPTIMISATION_FLAGS[compiler.family],
    '-g0',
  ]);
  const graph = output.ok ? new AtomGraph(new Elf(output.bytes)) : undefined;
  const entry = graph && atomOfFunction(graph, variant.declaration.symbol);
  if (!graph || !entry) return [];
  // A virtual method is reached through an input, and leaves no reference.
  const methods = reachableFunctions(variant)
    .filter(({ isVirtual }) => isVirtual)
    .map(({ symbol }) => atomOfFunction(graph, symbol));
  if (methods.includes(undefined)) return [];
  const called = [...graph.reachableFrom([entry, ...(methods as Atom[])]).externals].join();
  return lines.filter(({ line }) => text.includes(markerOf(line)) && !called.includes(markerOf(line)));
}
