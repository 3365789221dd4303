import { availableParallelism } from 'node:os';
import path from 'node:path';
import pLimit from 'p-limit';
import { Checker } from '../../pipeline/changes/checker.js';
import { FunctionChecker } from '../../pipeline/changes/function-checker.js';
import { FunctionVerdicts } from '../../pipeline/changes/function-verdicts.js';
import { verdictOnPresence } from '../../pipeline/changes/presence.js';
import { ProjectUnits } from '../../pipeline/changes/project-units.js';
import type { ChangedFunction } from '../../pipeline/changes/unit-changes.js';
import { atomsIn, siteOf } from '../../pipeline/changes/unit-comparison.js';
import { memoize } from '../../support/memoize.js';
import type { Workspace } from '../../support/workspace.js';
import { describeFunction } from './describe-function.js';
import { FileNames } from './file-names.js';
import type { DiffOptions } from './request.js';
import type { FunctionChange, Shard } from './result.js';

export interface FunctionChecks {
  names: FileNames;
  project: ProjectUnits;
  checker: Checker;
  /** All that have changed, and those of them that are to be checked. */
  changed: ChangedFunction[];
  selected: ChangedFunction[];
}

const TOKENS_AS_COSTLY_AS_A_BYTE = 1000;

/** A guess at the time that a check takes: the size of the code that it runs, and a little for the rest of the unit. */
function costOfCheck({ before, after }: ChangedFunction): number {
  if (!before || !after) return 0;
  const { plain } = atomsIn(after.unit);
  const { atoms } = plain.graph.reachableFrom(plain.atomsOf(after.declaration.symbol));
  const code = [...atoms].reduce((total, { kind, size }) => total + (kind === 'code' ? size : 0), 0);
  return code + Math.floor(after.unit.text.tokens.length / TOKENS_AS_COSTLY_AS_A_BYTE);
}

/** The cheapest come first. The shards take turns, so that each gets a like share of the work. */
export function inCheckingOrder(functions: readonly ChangedFunction[], { index, count }: Shard): ChangedFunction[] {
  const costOf = memoize(costOfCheck);
  const nameOf = (pair: ChangedFunction): string =>
    `${siteOf(pair).declaration.symbol} ${path.basename(siteOf(pair).unit.origin.file)}`;
  const sorted = functions.toSorted((a, b) => costOf(a) - costOf(b) || nameOf(a).localeCompare(nameOf(b), 'en'));
  return sorted.filter((_, position) => position % count === index - 1);
}

/** Returns the functions in source order. */
export async function checkFunctions(
  workspace: Workspace,
  { names, project, checker, changed, selected }: FunctionChecks,
  { jobs = availableParallelism(), onFunction }: DiffOptions,
): Promise<FunctionChange[]> {
  const verdicts = new FunctionVerdicts(new FunctionChecker(project, checker, changed), changed);
  const functions: FunctionChange[] = [];
  async function check(pair: ChangedFunction): Promise<void> {
    workspace.progress(`Checking ${siteOf(pair).declaration.name} (${functions.length} of ${selected.length} done)`);
    const change = describeFunction(
      names,
      pair,
      pair.before && pair.after ? await verdicts.of(pair) : verdictOnPresence(pair),
    );
    functions.push(change);
    onFunction?.(change);
  }
  const limit = pLimit(jobs);
  await Promise.all(selected.map((pair) => limit(check, pair)));
  return functions.sort(
    (a, b) => a.file.localeCompare(b.file, 'en') || a.line - b.line || a.signature.localeCompare(b.signature, 'en'),
  );
}
