import { findDefinition } from '../../c/text/definitions.js';
import { sameFile } from '../../c/text/tokens.js';
import type { FunctionVerdict } from '../../pipeline/changes/function-verdicts.js';
import { fileOf } from '../../pipeline/changes/project-units.js';
import {
  atomsIn,
  signatureOf,
  siteOf,
  type FunctionPair,
  type FunctionSite,
} from '../../pipeline/changes/unit-comparison.js';
import type { VariantResult } from '../../pipeline/result.js';
import { FileNames } from './file-names.js';
import type { FunctionChange, FunctionCost } from './result.js';

/** The line in the working tree at which its text first departs from the base's. */
function firstChangedLine({ before, after }: FunctionPair): number | undefined {
  const [ours = [], theirs = []] = [before, after].map((site) => {
    const [start = 0, end = 0] = (site && findDefinition(site.unit.text, site.declaration)?.bodyRange) ?? [];
    return site?.unit.text.tokens.filter(({ offset }) => offset >= start && offset <= end && end > 0);
  });
  const token = before && theirs.find(({ text }, index) => text !== ours[index]?.text);
  return token && after && sameFile(token.file, after.declaration.file) ? token.line : undefined;
}

function costOf(site: FunctionSite | undefined, measured: VariantResult | undefined): FunctionCost | undefined {
  if (!site) return undefined;
  const bytes = atomsIn(site.unit).optimised.bytesOf(site.declaration.symbol) ?? measured?.size.code;
  return { bytes, flash: measured?.size.flash, cycles: measured?.cycles, instructions: measured?.instructions };
}

function changeOf({ before, after }: FunctionPair): FunctionChange['change'] {
  if (!before) return 'added';
  return after ? 'changed' : 'removed';
}

export function describeFunction(names: FileNames, pair: FunctionPair, verdict?: FunctionVerdict): FunctionChange {
  const { unit, declaration } = siteOf(pair);
  const [before, after] = verdict?.build?.variants ?? [];
  return {
    name: declaration.name,
    signature: signatureOf(siteOf(pair)),
    file: names.nameOf(fileOf(unit, declaration)),
    line: declaration.line,
    changedLine: firstChangedLine(pair) ?? declaration.line,
    change: changeOf(pair),
    target: unit.version.configuration.target.name,
    isInlined: atomsIn(unit).optimised.atomsOf(declaration.symbol).length === 0,
    before: costOf(pair.before, before),
    after: costOf(pair.after, after),
    behaviour: verdict?.behaviour,
    speed: after?.speed?.ratio === undefined ? undefined : after.speed,
    judgedBy: verdict?.judgedBy,
    onOtherInputs: verdict?.onOtherInputs,
    followsFrom: verdict?.followsFrom,
    judgedInSequences: verdict?.judgedInSequences,
    reachability: verdict?.reachability,
    linkedWith: verdict?.linkedWith?.map((file) => names.nameOf(file)),
  };
}
