import type { Counterexample } from '../../equivalence/spec/result.js';
import type { BuildResult, VariantResult } from '../../pipeline/result.js';
import { formatNumber } from '../../support/text.js';
import type { DocumentPart } from './document.js';

/** A counterexample, formatted for display. */
export interface CounterexampleText {
  /** C statements and comments that go before the calls. */
  preamble: string[];
  /** The baseline's call and outcome, then the candidate's. */
  sides: { name: string; call: string; outcome: string }[];
  notes: string[];
}

function callText(variant: VariantResult, values: string): string {
  if (variant.api) return values;
  return variant.function === 'main' ? `${variant.name} ${values}`.trim() : `${variant.function}(${values})`;
}

function counterexampleTextOf(
  baseline: VariantResult,
  candidate: VariantResult,
  example: Pick<
    Counterexample,
    'setup' | 'earlierCalls' | 'arguments' | 'callbacks' | 'baseline' | 'candidate' | 'notes'
  >,
): CounterexampleText {
  const earlier = example.earlierCalls.map(
    ({ arguments: values, times }) =>
      `${baseline.api ? values : `(${values})`}${times > 1 ? ` ${formatNumber(times)} times` : ''}`,
  );
  const history =
    earlier.length > 0 ? [`// after ${baseline.api ? '' : 'calling it with '}${earlier.join(', then ')}:`] : [];
  const side = (variant: VariantResult, outcome: string, callback?: string): CounterexampleText['sides'][number] => ({
    name: variant.name,
    call: callback ? `${callback}(${example.arguments})` : callText(variant, example.arguments),
    outcome,
  });
  return {
    preamble: [...example.setup, ...history],
    sides: [
      side(baseline, example.baseline, example.callbacks?.[0]),
      side(candidate, example.candidate, example.callbacks?.[1]),
    ],
    notes: example.notes,
  };
}

export function counterexampleTextsOf({ variants }: BuildResult): CounterexampleText[] {
  return variants.flatMap((each) => {
    const example = each.behaviour?.counterexample;
    return example ? counterexampleTextOf(variants[0] as VariantResult, each, example) : [];
  });
}

function callsPart({ preamble, sides, notes }: CounterexampleText, caption: string): DocumentPart {
  const width = Math.max(...sides.map(({ call }) => call.length));
  const isSameCall = sides[0]?.call === sides[1]?.call;
  const calls = sides.map(
    ({ name, call, outcome }) => `${call.padEnd(width)}  // ${isSameCall ? `in ${name}: ` : ''}${outcome}`,
  );
  return { kind: 'code', caption: [caption], lines: [...preamble, ...calls], after: notes.map((note) => [note]) };
}

export function counterexampleParts(build: BuildResult, where = ''): DocumentPart[] {
  return counterexampleTextsOf(build).map((text) => callsPart(text, `Counterexample${where && ` ${where}`}:`));
}

/** The calls on which a candidate is defined and the baseline is not. */
export function fixTextsOf({ variants }: BuildResult): CounterexampleText[] {
  return variants.flatMap((each) => {
    const fix = each.behaviour?.fixes;
    return fix ? counterexampleTextOf(variants[0] as VariantResult, each, { ...fix, earlierCalls: [], notes: [] }) : [];
  });
}

export function fixParts(build: BuildResult, where = ''): DocumentPart[] {
  return fixTextsOf(build).map((text) => callsPart(text, `Fixed${where && ` ${where}`}:`));
}
