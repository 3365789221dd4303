import type { Behaviour, SetAside } from '../../equivalence/spec/result.js';
import { describeUndefinedBaseline } from '../../equivalence/spec/wording/terminations.js';
import { diffAssembly } from '../../measure/assembly/diff.js';
import type { Helper } from '../../measure/footprint/result.js';
import type { BuildResult, Comparison, VariantResult } from '../../pipeline/result.js';
import { formatList, formatNumber, pluralize, unique } from '../../support/text.js';
import { answerLine } from './answer.js';
import { counterexampleParts, fixParts } from './counterexample.js';
import {
  code,
  labelled,
  plainTextOf,
  textPart,
  toned,
  type Document,
  type DocumentPart,
  type TextLine,
} from './document.js';
import { buildText, bytes, duration, lineRanges, percent, ratioText } from './format.js';
import { canShareGrid, describeBuilds, matrixParts } from './matrix.js';
import { proofLines } from './proofs.js';
import { simulationColumns, simulationLines, winnersLine, type VariantColumn } from './simulation.js';

const MAX_UNREACHED_LINES_SHOWN = 20;

export interface ComparisonViewOptions {
  showsAssembly: boolean;
}

const MAX_HELPERS_IN_TABLE = 4;
const MAX_HELPERS_IN_NOTES = 12;

function helpersText(helpers: Helper[]): string {
  const abbreviate = (names: string[]): string =>
    names.length > MAX_HELPERS_IN_TABLE
      ? `${names.slice(0, MAX_HELPERS_IN_TABLE - 1).join(', ')} and ${names.length - MAX_HELPERS_IN_TABLE + 1} more`
      : formatList(names);
  const linked = helpers.filter((each) => !each.isShared).map((each) => `${each.name} (${bytes(each.bytes)})`);
  const shared = unique(helpers.filter((each) => each.isShared).map((each) => each.name.replace(/[(<].*/, '')));
  return [
    ...(linked.length > 0 ? [`pulls in ${abbreviate(linked)}`] : []),
    ...(shared.length > 0 ? [`uses ${abbreviate(shared)} (shared)`] : []),
  ].join('; ');
}

/** Lists the library helpers that the table has no room for. On a microcontroller they may be most of the bytes. */
function helperLines({ variants, simulation }: BuildResult): TextLine[] {
  return (simulation ? variants : []).flatMap(({ name, size: { helpers } }) => {
    const rest = helpers.length > MAX_HELPERS_IN_TABLE ? helpers.slice(MAX_HELPERS_IN_TABLE - 1) : [];
    const named = rest.slice(0, MAX_HELPERS_IN_NOTES).map((each) => `${each.name} (${bytes(each.bytes)})`);
    const others = rest.length > named.length ? [`${rest.length - named.length} more`] : [];
    return rest.length > 0 ? [labelled(`Also in ${name}`, `${formatList([...named, ...others])}.`)] : [];
  });
}

function ratioCell({ speed }: VariantResult): string {
  if (speed?.ratio === undefined) return '';
  return speed.interval
    ? `${ratioText(speed.ratio)} (${speed.interval.map(ratioText).join(' to ')})`
    : ratioText(speed.ratio);
}

export function variantsTable(build: BuildResult): DocumentPart {
  const { variants } = build;
  const all: VariantColumn[] = [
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
      isShown: build.timing !== undefined,
    },
    ...simulationColumns(build),
    { heading: 'ratio (99% interval)', cell: ratioCell, isShown: build.timing !== undefined },
    { heading: '', cell: ({ size }) => helpersText(size.helpers) },
  ];
  const columns = all.filter(
    (column) => column.isShown !== false && variants.some((variant) => column.cell(variant) !== ''),
  );
  const common = build.flags.filter((flag) => variants.every(({ flags }) => flags?.includes(flag) ?? true));
  const compilers = unique(variants.map(({ compiler = build.compiler }) => `${compiler.command} ${compiler.version}`));
  const others = compilers.length > 1 ? `, against ${formatList(compilers.slice(1))}` : '';
  const origin = build.compileCommands ? ` (flags from ${build.compileCommands})` : '';
  return {
    kind: 'table',
    caption: [toned('quiet', `${buildText({ ...build, flags: common })}${others}${origin}`)],
    columns: [{ heading: '' }, ...columns],
    rows: variants.map((variant) => [[code(variant.name)], ...columns.map((column) => [column.cell(variant)])]),
  };
}

function discardedText({ reason, count, cause }: SetAside, baseline: string): string {
  if (reason === 'too-long') return `${formatNumber(count)} for taking too long`;
  if (cause.kind === 'rejected') return `${formatNumber(count)} for breaking an assumption`;
  const ub = describeUndefinedBaseline(cause);
  return `${formatNumber(count)} where ${baseline} is undefined (${count > 1 ? 'for one, ' : ''}${ub})`;
}

/** A large function may have hundreds of such lines. The JSON has them all. */
function unreachedText(unreached: Behaviour['unreached']): string {
  const places: string[] = [];
  let room = MAX_UNREACHED_LINES_SHOWN;
  for (const { file, lines } of unreached) {
    if (room > 0) places.push(`${file}:${lineRanges(lines.slice(0, room))}`);
    room -= lines.length;
  }
  return places.join('; ') + (room < 0 ? `, and ${pluralize(-room, 'more line')}` : '');
}

function allAssumptionsOf({ variants }: Pick<BuildResult, 'variants'>): string[] {
  return unique(variants.flatMap(({ behaviour }) => behaviour?.assumptions ?? []));
}

function evidenceLines(build: BuildResult): TextLine[] {
  const [baseline, ...candidates] = build.variants as [VariantResult, ...VariantResult[]];
  const forCandidate = (candidate: VariantResult, label: string): string =>
    candidates.length > 1 ? `${label} (${candidate.name})` : label;
  const behaviours = candidates.map((candidate) => candidate.behaviour as Behaviour);
  const { inputs } = behaviours[0] as Behaviour;
  const assumptions = allAssumptionsOf(build);
  const lines: TextLine[] = [];
  if (inputs && behaviours.some(({ verdict }) => verdict !== 'differs')) {
    const discarded = inputs.setAside.map((each) => discardedText(each, baseline.name));
    lines.push(
      labelled(
        'Inputs',
        `${formatNumber(inputs.distinct ?? inputs.run)} run; ${discarded.length > 0 ? `set aside ${discarded.join('; ')}` : 'none set aside'}.`,
      ),
    );
  }
  lines.push(...proofLines(build));
  if (assumptions.length > 0) lines.push(labelled('Assumed', `${assumptions.join('; ')}.`));
  for (const candidate of candidates) {
    const { verdict, reason, unreached } = candidate.behaviour as Behaviour;
    if (unreached.length > 0)
      lines.push([
        toned('doubtful', `${forCandidate(candidate, 'Never reached')}: `),
        `${unreachedText(unreached)}. Steer inputs there with --input.`,
      ]);
    if (verdict === 'identical' && reason)
      lines.push(labelled(forCandidate(candidate, 'Not checked for undefined behaviour'), `${reason}.`));
  }
  const untimedBecause = unique(
    candidates.flatMap(({ speed }) =>
      speed?.ratio === undefined && speed?.cause?.kind !== 'not-asked-for' ? (speed?.reason ?? []) : [],
    ),
  );
  for (const reason of untimedBecause) lines.push(labelled('Not timed', `${reason}.`));
  if (build.timing) {
    const { inputs: count, drawn, placements, rounds, overheadNanoseconds } = build.timing;
    const largestNoiseFloor = Math.max(...candidates.map(({ speed }) => speed?.noiseFloor ?? 0));
    const method = `${pluralize(rounds, 'paired round')} at ${placements} placements; noise floor ${percent(largestNoiseFloor)}; an empty call takes ${duration(overheadNanoseconds)}`;
    lines.push(labelled('Timed', `${pluralize(count, 'call')}${drawn && ` ${drawn}`}; ${method}.`));
  }
  return [...lines, ...simulationLines(build)];
}

export function winnersLines({ variants }: BuildResult): TextLine[] {
  return variants.flatMap((each) =>
    each.speed?.winners ? [winnersLine(variants[0] as VariantResult, each, each.speed.winners)] : [],
  );
}

export function assemblyParts({ variants }: BuildResult): DocumentPart[] {
  const [baseline, ...candidates] = variants as [VariantResult, ...VariantResult[]];
  if (baseline.assembly.length === 0)
    return textPart([['There is no assembly to show. Run "cassay doctor" to see why.']]);
  return candidates.map(({ name, assembly }) => ({
    kind: 'diff',
    titles: [baseline.name, name],
    rows: diffAssembly(baseline.assembly, assembly),
  }));
}

export function noteLines(build: BuildResult): TextLine[] {
  return [...helperLines(build), ...(build.variants[1]?.behaviour ? evidenceLines(build) : [])];
}

export function answerLines({ variants }: BuildResult): TextLine[] {
  return variants.slice(1).map((candidate) => answerLine(variants[0] as VariantResult, candidate));
}

function singleBuildParts(build: BuildResult, view: ComparisonViewOptions): DocumentPart[] {
  return [
    { kind: 'headline', lines: answerLines(build) },
    ...textPart(winnersLines(build)),
    variantsTable(build),
    ...counterexampleParts(build),
    ...fixParts(build),
    ...textPart(noteLines(build)),
    ...(view.showsAssembly ? assemblyParts(build) : []),
  ];
}

/** Returns the caveats on a build's verdicts, which even the compact grid must show. */
function caveatLines({ variants }: BuildResult): TextLine[] {
  const lines = variants.flatMap(({ name, behaviour }) => {
    const unreached = behaviour?.unreached ?? [];
    return [
      ...(behaviour?.verdict === 'unknown' ? [labelled(`Unknown for ${name}`, `${behaviour.reason}.`)] : []),
      ...(behaviour?.unprovedBecause ? [labelled(`Not proved for ${name}`, `${behaviour.unprovedBecause}.`)] : []),
      ...(unreached.length > 0 ? [labelled('Never reached', `${unreachedText(unreached)}.`)] : []),
    ];
  });
  const assumptions = allAssumptionsOf({ variants });
  return assumptions.length > 0 ? [...lines, labelled('Assumed', `${assumptions.join('; ')}.`)] : lines;
}

/** Merges the caveats of all builds, so that each is shown once with the builds that it applies to. */
function mergedCaveatLines(builds: BuildResult[]): TextLine[] {
  const keyOf = (line: TextLine): string => line.map(plainTextOf).join('');
  const lines = new Map(builds.flatMap(caveatLines).map((line) => [keyOf(line), line]));
  return [...lines].map(([key, line]) => {
    const where = describeBuilds(
      builds.filter((build) => caveatLines(build).some((each) => keyOf(each) === key)),
      builds,
    );
    return where ? [...line, toned('quiet', ` (${where})`)] : line;
  });
}

function comparisonGridParts(builds: BuildResult[], view: ComparisonViewOptions): DocumentPart[] {
  const differing = builds.find((build) => counterexampleParts(build).length > 0);
  const fixing = builds.find((build) => fixParts(build).length > 0);
  const assemblyOf = (build: BuildResult): DocumentPart[] => [
    ...textPart([[toned('quiet', buildText(build))]]),
    ...assemblyParts(build),
  ];
  return [
    ...matrixParts(builds),
    ...(differing ? counterexampleParts(differing, describeBuilds([differing], builds)) : []),
    ...(fixing ? fixParts(fixing, describeBuilds([fixing], builds)) : []),
    ...textPart([
      ...mergedCaveatLines(builds),
      [toned('quiet', 'For cycles, helpers and the inputs tried, run one build alone, or use --json.')],
    ]),
    ...(view.showsAssembly ? builds.flatMap(assemblyOf) : []),
  ];
}

export function comparisonDocument({ builds }: Comparison, view: ComparisonViewOptions): Document {
  return canShareGrid(builds)
    ? comparisonGridParts(builds, view)
    : builds.flatMap((build) => singleBuildParts(build, view));
}

export function comparisonWarningsOf({ builds }: Comparison): string[] {
  return unique(builds.flatMap((build) => build.warnings));
}
