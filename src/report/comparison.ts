import { quote } from 'shlex';
import { diffAssembly } from '../assembly/diff.js';
import type { Behaviour, Counterexample, SetAside } from '../behaviour/result.js';
import type { BuildResult, Comparison, VariantResult } from '../compare/result.js';
import type { Helper } from '../footprint/result.js';
import { counted, grouped, listed, unique } from '../system/words.js';
import { answerLine } from './answer.js';
import { code, toned, type Column, type Document, type Line, type Part } from './document.js';
import { bytes, duration, lineRanges, percent, ratioText } from './figures.js';

export interface ComparisonView {
  showsAssembly: boolean;
}

const MOST_HELPERS_NAMED = 4;
const LONGEST_FLAGS_SHOWN = 100;

function helpersText(helpers: Helper[]): string {
  const some = (names: string[]): string =>
    names.length > MOST_HELPERS_NAMED
      ? `${names.slice(0, MOST_HELPERS_NAMED - 1).join(', ')} and ${names.length - MOST_HELPERS_NAMED + 1} more`
      : listed(names);
  const linked = helpers.filter((each) => !each.isShared).map((each) => `${each.name} (${bytes(each.bytes)})`);
  const shared = unique(helpers.filter((each) => each.isShared).map((each) => each.name.replace(/[(<].*/, '')));
  return [
    ...(linked.length > 0 ? [`pulls in ${some(linked)}`] : []),
    ...(shared.length > 0 ? [`uses ${some(shared)} (shared)`] : []),
  ].join('; ');
}

function ratioCell({ speed }: VariantResult): string {
  if (speed?.ratio === undefined) return '';
  return speed.interval
    ? `${ratioText(speed.ratio)} (${speed.interval.map(ratioText).join(' to ')})`
    : ratioText(speed.ratio);
}

function table(build: BuildResult): Part {
  const { variants } = build;
  const all: (Column & { cell(variant: VariantResult): string; isShown?: boolean })[] = [
    { heading: 'code', isNumeric: true, cell: ({ size }) => bytes(size.code) },
    { heading: 'flash', isNumeric: true, cell: ({ size }) => bytes(size.flash) },
    {
      heading: 'RAM',
      isNumeric: true,
      cell: ({ size }) => bytes(size.ram),
      isShown: variants.some(({ size }) => size.ram > 0),
    },
    {
      heading: 'time a call',
      isNumeric: true,
      cell: ({ nanoseconds }) => (nanoseconds === undefined ? '' : duration(nanoseconds)),
    },
    { heading: 'ratio (99% interval)', cell: ratioCell, isShown: build.timing !== undefined },
    { heading: '', cell: ({ size }) => helpersText(size.helpers) },
  ];
  const columns = all.filter(
    (column) => column.isShown !== false && variants.some((variant) => column.cell(variant) !== ''),
  );
  const flags = build.flags.map(quote).join(' ');
  const shownFlags = flags.length > LONGEST_FLAGS_SHOWN ? `${flags.slice(0, LONGEST_FLAGS_SHOWN)}…` : flags;
  const origin = build.compileCommands ? ` (flags from ${build.compileCommands})` : '';
  return {
    kind: 'table',
    caption: [
      toned('quiet', `${build.target} · ${build.compiler.command} ${build.compiler.version} ${shownFlags}${origin}`),
    ],
    columns: [{ heading: '' }, ...columns],
    rows: variants.map((variant) => [[code(variant.name)], ...columns.map((column) => [column.cell(variant)])]),
  };
}

function callOf(variant: VariantResult, values: string): string {
  if (variant.function === 'main') return `${variant.name} ${values}`.trim();
  return `${variant.function}(${values})`;
}

function counterexamplePart(baseline: VariantResult, candidate: VariantResult, example: Counterexample): Part {
  const pair = [baseline, candidate];
  const earlier = example.earlierCalls.map(
    ({ arguments: values, times }) => `(${values})${times > 1 ? ` ${grouped(times)} times` : ''}`,
  );
  const calls = pair.map((variant) => callOf(variant, example.arguments));
  const width = Math.max(...calls.map((call) => call.length));
  const outcomes = [example.baseline, example.candidate].map((outcome, side) => {
    const variant = pair[side] as VariantResult;
    const where = calls[0] === calls[1] ? `in ${variant.name}: ` : '';
    return `${(calls[side] as string).padEnd(width)}  // ${where}${outcome}`;
  });
  const history = earlier.length > 0 ? [`// after calling it with ${earlier.join(', then ')}:`] : [];
  return {
    kind: 'code',
    caption: ['Counterexample:'],
    lines: [...example.setup, ...history, ...outcomes],
    after: example.notes.map((note) => [note]),
  };
}

function setAsideText({ reason, count, example }: SetAside, baseline: string): string {
  if (reason === 'too-long') return `${grouped(count)} for taking too long`;
  if (example === 'breaks an assumption') return `${grouped(count)} for breaking an assumption`;
  const fault = example.replace(/^has undefined behaviour: |^/, (prefix) => (prefix ? '' : 'it '));
  return `${grouped(count)} where ${baseline} is undefined (${count > 1 ? 'for one, ' : ''}${fault})`;
}

const labelled = (label: string, text: string): Line => [toned('quiet', `${label}: `), text];

function evidenceLines(build: BuildResult): Line[] {
  const [baseline, ...candidates] = build.variants as [VariantResult, ...VariantResult[]];
  const forCandidate = (candidate: VariantResult, label: string): string =>
    candidates.length > 1 ? `${label} (${candidate.name})` : label;
  const behaviours = candidates.map((candidate) => candidate.behaviour as Behaviour);
  const { inputs, assumptions } = behaviours[0] as Behaviour;
  const lines: Line[] = [];
  if (inputs && behaviours.some(({ verdict }) => verdict !== 'differs')) {
    const setAside = inputs.setAside.map((each) => setAsideText(each, baseline.name));
    lines.push(
      labelled(
        'Inputs',
        `${grouped(inputs.run)} run; ${setAside.length > 0 ? `set aside ${setAside.join('; ')}` : 'none set aside'}.`,
      ),
    );
  }
  if (assumptions.length > 0) lines.push(labelled('Assumed', `${assumptions.join('; ')}.`));
  for (const candidate of candidates) {
    const { verdict, reason, unreached } = candidate.behaviour as Behaviour;
    const places = unreached.map(({ file, lines: numbers }) => `${file}:${lineRanges(numbers)}`);
    if (places.length > 0)
      lines.push([
        toned('doubtful', `${forCandidate(candidate, 'Never reached')}: `),
        `${places.join('; ')}. Steer inputs there with --input.`,
      ]);
    if (verdict === 'identical' && reason)
      lines.push(labelled(forCandidate(candidate, 'Not checked for undefined behaviour'), `${reason}.`));
  }
  const untimedBecause = unique(
    candidates.flatMap(({ speed }) =>
      speed?.ratio === undefined && speed?.reason !== 'it was not timed' ? (speed?.reason ?? []) : [],
    ),
  );
  for (const reason of untimedBecause) lines.push(labelled('Not timed', `${reason}.`));
  if (build.timing) {
    const { inputs: count, drawn, placements, rounds, overheadNanoseconds } = build.timing;
    const floor = Math.max(...candidates.map(({ speed }) => speed?.noiseFloor ?? 0));
    const method = `${counted(rounds, 'paired round')} at ${placements} placements; noise floor ${percent(floor)}; an empty call takes ${duration(overheadNanoseconds)}`;
    lines.push(labelled('Timed', `${counted(count, 'call')}${drawn && ` ${drawn}`}; ${method}.`));
  }
  return lines;
}

function buildParts(build: BuildResult, view: ComparisonView): Part[] {
  const [baseline, ...candidates] = build.variants as [VariantResult, ...VariantResult[]];
  const parts: Part[] = [
    { kind: 'headline', lines: candidates.map((candidate) => answerLine(baseline, candidate)) },
    table(build),
  ];
  for (const candidate of candidates) {
    const example = candidate.behaviour?.counterexample;
    if (example) parts.push(counterexamplePart(baseline, candidate, example));
  }
  const lines = evidenceLines(build);
  if (lines.length > 0) parts.push({ kind: 'text', lines });
  for (const candidate of view.showsAssembly ? candidates : []) {
    if (baseline.assembly.length === 0)
      return [...parts, { kind: 'text', lines: [['There is no assembly to show. Run "cassay doctor" to see why.']] }];
    parts.push({
      kind: 'diff',
      titles: [baseline.name, candidate.name],
      rows: diffAssembly(baseline.assembly, candidate.assembly),
    });
  }
  return parts;
}

export function comparisonDocument({ builds }: Comparison, view: ComparisonView): Document {
  return builds.flatMap((build) => buildParts(build, view));
}

export function warningsIn({ builds }: Comparison): string[] {
  return unique(builds.flatMap((build) => build.warnings));
}
