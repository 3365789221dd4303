import type { Diff, FunctionChange, FunctionCost } from '../../commands/diff/result.js';
import type { Counterexample, Fix } from '../../equivalence/spec/result.js';
import { isSame } from '../../pipeline/changes/result.js';
import { formatList, formatNumber, pluralize, unique } from '../../support/text.js';
import { verdictBasisText } from './answer.js';
import { diffAnswer, growthText, sizeLine, verdictCell } from './diff-answer.js';
import {
  code,
  labelled,
  textPart,
  toned,
  type Document,
  type DocumentPart,
  type TableColumn,
  type TextLine,
} from './document.js';
import { buildText, shortName, truncateName } from './format.js';

/** The rest is in the JSON. With these, the Markdown of a large change still fits a comment on a pull request. */
const MAX_ROWS = 100;
const MAX_EXAMPLES = 12;
const MAX_NOTES = 30;
const MAX_EXAMPLE_LINES = 16;
const MAX_LINE_LENGTH = 200;
const MAX_ASSUMPTIONS = 12;

const shortened = (text: string): string =>
  text.length > MAX_LINE_LENGTH ? `${text.slice(0, MAX_LINE_LENGTH - 1)}…` : text;

function limited<T>(items: T[], limit: number, more: (text: string) => T): T[] {
  return items.length <= limit
    ? items
    : [...items.slice(0, limit), more(`... and ${formatNumber(items.length - limit)} more`)];
}

/** What needs attention comes first. */
function rankOf({ behaviour }: FunctionChange): number {
  if (!behaviour) return 3;
  return behaviour.verdict === 'differs' ? 0 : behaviour.verdict === 'unknown' ? 1 : 2;
}

function beforeAndAfter(change: FunctionChange, figureOf: (cost: FunctionCost) => number | undefined): string {
  const format = (figure: number): string =>
    Number.isInteger(figure) || figure >= 100 ? formatNumber(Math.round(figure)) : figure.toFixed(1);
  const figures = [change.before, change.after].flatMap((cost) => (cost && figureOf(cost)) ?? []);
  return unique(figures.map(format)).join(' → ');
}

/** Overloads are told apart by their parameters. */
function shownNameOf(change: FunctionChange, all: readonly FunctionChange[]): string {
  const isOverloaded = all.some(({ name, signature }) => name === change.name && signature !== change.signature);
  const parameters = change.signature.slice(change.signature.indexOf(change.name) + change.name.length);
  return truncateName(shortName(change.name) + (isOverloaded ? parameters : ''));
}

function functionsTable({ functions, builds }: Diff): DocumentPart[] {
  if (functions.length === 0) return [];
  const isEstimated = functions.some(({ speed }) => speed?.method === 'estimated');
  const beyondOwn = (cost?: FunctionCost): number => (cost?.flash === undefined ? 0 : cost.flash - (cost.bytes ?? 0));
  const growsElsewhere = functions.some(({ before, after }) => beyondOwn(before) !== beyondOwn(after));
  const hasSeveralTargets = unique(functions.map(({ target }) => target)).length > 1;
  const all: (TableColumn & { cell(change: FunctionChange): TextLine })[] = [
    { heading: 'function', cell: (change) => [code(shownNameOf(change, functions))] },
    { heading: 'where', cell: ({ file, changedLine }) => [`${truncateName(file)}:${changedLine}`] },
    { heading: 'target', cell: ({ target }) => [hasSeveralTargets ? target : ''] },
    { heading: 'behaviour', cell: verdictCell },
    { heading: 'bytes', isNumeric: true, cell: (change) => [beforeAndAfter(change, (cost) => cost.bytes)] },
    {
      heading: 'with what it uses',
      isNumeric: true,
      cell: (change) => [growsElsewhere ? beforeAndAfter(change, (cost) => cost.flash) : ''],
    },
    {
      heading: isEstimated ? 'mean cycles (estimated)' : 'mean cycles',
      isNumeric: true,
      cell: (change) => [beforeAndAfter(change, ({ cycles }) => cycles?.mean)],
    },
    {
      heading: 'mean instructions',
      isNumeric: true,
      cell: (change) => [
        beforeAndAfter(change, ({ cycles, instructions }) => (cycles ? undefined : instructions?.mean)),
      ],
    },
    { heading: '', cell: ({ isInlined }) => [isInlined ? toned('quiet', 'inlined') : ''] },
  ];
  const columns = all.filter(({ cell }) => functions.some((change) => cell(change).some((span) => span !== '')));
  const rows = functions
    .toSorted((a, b) => rankOf(a) - rankOf(b))
    .map((change) => columns.map(({ cell }) => cell(change)));
  const [build] = builds;
  return [
    {
      kind: 'table',
      caption: build && [
        toned(
          'quiet',
          buildText(build) + (builds.length > 1 ? `, and ${pluralize(builds.length - 1, 'other command')}` : ''),
        ),
      ],
      columns: columns.map(({ heading, isNumeric }) => ({ heading, isNumeric })),
      rows: limited(rows, MAX_ROWS, (text) => columns.map((_, index) => [index === 0 ? text : ''])),
    },
  ];
}

export function reachabilityText({ name, reachability }: FunctionChange): string | undefined {
  switch (reachability?.kind) {
    case 'through-caller':
      return `Its caller ${reachability.caller} differs too.`;
    case 'callers-did-not-show':
      return `${name} is static, and no test of ${formatList(reachability.callers)} led to this call. That is no proof that none can.`;
    case 'state-not-reached':
      return `No sequence of calls that was tried, from the initial state, led to this difference. It depends on ${formatList(reachability.variables)}.`;
    default:
      return undefined;
  }
}

/** The statements that lead to a difference or a fix, and then the call with what it does in each version. */
export function exampleLines({ name, reachability }: FunctionChange, example: Counterexample | Fix): string[] {
  const { callbacks, earlierCalls = [] } = example as Partial<Counterexample>;
  const isWholeCall = reachability?.kind === 'from-initial-state' && 'aspect' in example;
  const call = (values: string): string => (isWholeCall ? values : `${shortName(callbacks?.[1] ?? name)}(${values})`);
  const earlier = earlierCalls.map(
    ({ arguments: values, times }) => `${call(values)};${times > 1 ? `  // ${formatNumber(times)} times` : ''}`,
  );
  return [
    ...limited([...example.setup, ...earlier], MAX_EXAMPLE_LINES, (text) => `// ${text}`),
    `${call(example.arguments)};`,
    `// before: ${example.baseline}`,
    `// now:    ${example.candidate}`,
  ].map(shortened);
}

function exampleParts({ functions }: Diff): DocumentPart[] {
  const parts = functions.flatMap((change): DocumentPart[] => {
    const { counterexample, fixes, verdict } = change.behaviour ?? {};
    const onOtherInputs = verdict === 'tested' ? change.onOtherInputs : undefined;
    const part = (caption: TextLine, example: Counterexample | Fix, notes: (string | undefined)[]): DocumentPart => ({
      kind: 'code',
      caption,
      lines: exampleLines(change, example),
      after: notes.flatMap((note) => (note === undefined ? [] : [[shortened(note)]])),
    });
    const name = code(shownNameOf(change, functions));
    return [
      ...(counterexample
        ? [part(['What differs in ', name, ':'], counterexample, [reachabilityText(change), ...counterexample.notes])]
        : []),
      ...(onOtherInputs
        ? [part([name, ' would differ on this input, which its callers were not seen to pass:'], onOtherInputs, [])]
        : []),
      ...(fixes ? [part(['What is fixed in ', name, ':'], fixes, [])] : []),
    ];
  });
  return limited(parts, MAX_EXAMPLES, (text) => ({ kind: 'text', lines: [[`${text} examples, which --json has.`]] }));
}

function functionNotes(change: FunctionChange): TextLine[] {
  const { behaviour, judgedBy, linkedWith = [] } = change;
  const name = shortName(change.name);
  const notes: TextLine[] = [];
  if (behaviour?.verdict === 'unknown') {
    const caller =
      change.reachability?.kind === 'through-caller' ? ` Its caller ${change.reachability.caller} differs.` : '';
    notes.push(labelled(`Unknown for ${name}`, `${shortened(behaviour.reason ?? '')}.${caller}`));
  }
  if (behaviour?.verdict === 'tested' || behaviour?.verdict === 'bounded')
    notes.push(labelled(`Evidence for ${name}`, `${verdictBasisText(behaviour, 'the base')}.`));
  if (judgedBy)
    notes.push(
      labelled(
        `Judged by its callers`,
        `${name} is static, and the verdict covers what ${formatList(judgedBy)} can do with it, and no other call.`,
      ),
    );
  if (change.judgedInSequences) {
    const entries = formatList(change.judgedInSequences.map(shortName));
    notes.push(
      labelled(
        'Judged in sequences',
        `the variables of ${name} have another form, so ${entries} were called in turn from the initial state.`,
      ),
    );
  }
  if (change.followsFrom) {
    const callees = formatList(change.followsFrom.map(shortName));
    const reason = callees
      ? `the source of ${name} is as it was, so its verdict is that of ${callees}.`
      : `the source of ${name} and of all that it calls is as it was. Only the compiler's choices have changed.`;
    notes.push(labelled('Judged by its callees', reason));
  }
  if (linkedWith.length > 0) notes.push(labelled(`Linked for ${name}`, `${formatList(linkedWith)}.`));
  return notes;
}

function notes(diff: Diff): TextLine[] {
  const { functions, variables, unchecked, notBuilt, images } = diff;
  const more = (text: string): TextLine => [`${text}.`];
  const same = functions.filter(({ behaviour }) => behaviour && isSame(behaviour));
  const assumptions = unique(same.flatMap(({ behaviour }) => behaviour?.assumptions ?? [])).map(shortened);
  const leftOut = limited(
    unique([...notBuilt.files.map(truncateName), ...notBuilt.functions.map(shortName)]),
    MAX_NOTES,
    (text) => text,
  );
  const lines = [
    ...variables.map(({ file, line, difference }) =>
      labelled(`Data at ${truncateName(file)}:${line}`, `${shortened(difference)}.`),
    ),
    ...unchecked.map(({ file, reason }) => labelled(`Not checked in ${truncateName(file)}`, `${shortened(reason)}.`)),
    ...functions.toSorted((a, b) => rankOf(a) - rankOf(b)).flatMap(functionNotes),
    ...images
      .slice(1)
      .map(({ file, delta }) =>
        labelled(`In ${truncateName(file)}`, `flash ${growthText(delta.flash)}, RAM ${growthText(delta.ram)}.`),
      ),
  ];
  return [
    ...limited(lines, MAX_NOTES, more),
    ...(leftOut.length > 0 ? [labelled('Changed, but not used in this build', `${leftOut.join(', ')}.`)] : []),
    ...(assumptions.length > 0
      ? [labelled('Assumed', `${limited(assumptions, MAX_ASSUMPTIONS, (text) => text).join('; ')}.`)]
      : []),
  ];
}

export function diffDocument(diff: Diff): Document {
  const isUnchanged = diff.verdict === 'identical' && diff.delta.flash === 0 && diff.delta.ram === 0;
  return [
    { kind: 'headline', lines: isUnchanged ? [diffAnswer(diff)] : [diffAnswer(diff), sizeLine(diff)] },
    ...functionsTable(diff),
    ...exampleParts(diff),
    ...textPart(notes(diff)),
  ];
}
