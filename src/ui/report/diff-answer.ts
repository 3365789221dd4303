/* The sentences of a diff. A change may be meant to alter behaviour, so a difference is told as a fact and not a fault. */

import type { Diff, FunctionChange } from '../../commands/diff/result.js';
import type { Behaviour, BehaviourVerdict } from '../../equivalence/spec/result.js';
import { isInDoubt, isSame } from '../../pipeline/changes/result.js';
import { pluralize, unique } from '../../support/text.js';
import { fixClause } from './answer.js';
import { code, toned, type TextLine } from './document.js';
import { bytes, shortName } from './format.js';

const MAX_NAMES_IN_HEADLINE = 3;

const withVerdict = ({ functions }: Diff, test: (behaviour: Behaviour) => boolean): FunctionChange[] =>
  functions.filter(({ behaviour }) => behaviour && test(behaviour));

/** Lists the names if they are few, and else counts them. */
function namesOrCount(items: readonly { name: string }[], noun: string): TextLine {
  const names = unique(items.map(({ name }) => shortName(name)));
  if (names.length > MAX_NAMES_IN_HEADLINE) return [pluralize(items.length, noun)];
  const separatorBefore = (index: number): string => (index === names.length - 1 ? ' and ' : ', ');
  return names.flatMap((name, index) => (index === 0 ? [code(name)] : [separatorBefore(index), code(name)]));
}

const verb = (items: readonly { name: string }[], singular: string, plural: string): string =>
  unique(items.map(({ name }) => shortName(name))).length === 1 ? singular : plural;

function differenceClauses(diff: Diff): TextLine[] {
  const differing = withVerdict(diff, ({ verdict }) => verdict === 'differs');
  const doubted = differing.filter(({ reachability }) => isInDoubt(reachability));
  const aliased = differing.filter(
    (each) => !doubted.includes(each) && each.behaviour?.counterexample?.onlyWhenAliased,
  );
  const shown = differing.filter((each) => !doubted.includes(each) && !aliased.includes(each));
  const clauses: TextLine[] = [];
  if (shown.length > 0)
    clauses.push([
      ...namesOrCount(shown, 'function'),
      ` now ${verb(shown, 'behaves', 'behave')} `,
      toned('bad', 'differently'),
    ]);
  for (const [functions, condition] of [
    [aliased, 'only if pointers overlap'],
    [doubted, 'only in a state that the program was not seen to reach'],
  ] as const) {
    if (functions.length === 0) continue;
    const subject = [...namesOrCount(functions, 'function'), ` ${verb(functions, 'differs', 'differ')} `];
    clauses.push([...subject, toned('doubtful', condition)]);
  }
  const { variables } = diff;
  if (variables.length > 0)
    clauses.push(['the data in ', ...namesOrCount(variables, 'variable'), ' has ', toned('bad', 'changed')]);
  return clauses;
}

function doubtClauses(diff: Diff): TextLine[] {
  const unknown = withVerdict(diff, ({ verdict }) => verdict === 'unknown');
  const files = diff.unchecked.map(({ file }) => ({ name: file }));
  return [
    ...(unknown.length > 0
      ? [[toned('doubtful', 'no verdict'), ' could be given on ', ...namesOrCount(unknown, 'function')]]
      : []),
    ...(files.length > 0
      ? [['a change in ', ...namesOrCount(files, 'file'), ' was ', toned('doubtful', 'not checked')]]
      : []),
  ];
}

function samenessClause(diff: Diff, isAlone: boolean): TextLine[] {
  const same = withVerdict(diff, isSame);
  if (same.length === 0) return [];
  const count = (test: (verdict: BehaviourVerdict) => boolean): number =>
    same.filter(({ behaviour }) => behaviour && test(behaviour.verdict)).length;
  const tested = count((verdict) => verdict === 'tested' || verdict === 'bounded');
  const wasPartial = same.some(({ behaviour }) => behaviour?.fixes ?? behaviour?.proof?.baselineFault);
  const isAssumed = same.some(({ behaviour, judgedBy }) => judgedBy ?? behaviour?.assumed.length);
  let basis = `${wasPartial ? 'wherever the base is defined' : 'on all inputs'}${isAssumed ? ', as assumed below' : ''}`;
  if (tested > 0) basis = tested === same.length ? 'tested' : `${tested} of them only tested`;
  const subject =
    same.length === 1
      ? [code(shortName(same[0]?.name ?? ''))]
      : [`${isAlone ? 'all ' : ''}${same.length} ${isAlone ? 'changed' : 'other'} functions`];
  return [[...subject, ` still ${same.length === 1 ? 'does' : 'do'} `, toned('good', 'the same'), ` (${basis})`]];
}

/** Tests of the callers are weaker than the difference that they excuse, so the headline keeps that. */
function excusedClauses({ functions }: Diff): TextLine[] {
  const excused = functions.filter(({ onOtherInputs, behaviour }) => onOtherInputs && behaviour?.verdict === 'tested');
  if (excused.length === 0) return [];
  return [[...namesOrCount(excused, 'function'), ' would differ in a state that the program was not seen to reach']];
}

function presenceClauses({ functions }: Diff): TextLine[] {
  return (['added', 'removed'] as const).flatMap((change) => {
    const listed = functions.filter((each) => each.change === change && !each.behaviour);
    return listed.length > 0
      ? [[...namesOrCount(listed, 'function'), ` ${verb(listed, 'was', 'were')} ${change}`]]
      : [];
  });
}

function fixClauses({ functions }: Diff): TextLine[] {
  const fixed = functions.filter(({ behaviour }) => behaviour?.fixes);
  const [{ name = '', behaviour = undefined } = {}] = fixed;
  if (!behaviour?.fixes) return [];
  if (fixed.length === 1) return [['the change ', ...fixClause(behaviour.fixes), ' in ', code(shortName(name))]];
  return [['the change ', toned('good', 'fixes undefined behaviour'), ' in ', ...namesOrCount(fixed, 'function')]];
}

function unchangedClause({ notBuilt, shard, leftOut: elsewhere }: Diff): TextLine {
  if (elsewhere > 0) return ['nothing that you named has changed'];
  if (shard) return ['no changed function is in this shard'];
  const leftOut = [...notBuilt.files, ...notBuilt.functions].map((name) => ({ name }));
  const same: TextLine = ['this build compiles to ', toned('good', 'the same machine code'), ' as before'];
  return leftOut.length > 0 ? [...same, ', but it does not use ', ...namesOrCount(leftOut, 'changed part')] : same;
}

function asSentence(clauses: readonly TextLine[]): TextLine {
  const [first = '', ...rest] = clauses.flatMap((clause, index) => (index === 0 ? clause : ['; ', ...clause]));
  const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
  if (typeof first === 'string') return [capitalised(first), ...rest, '.'];
  return [first.isCode ? first : { ...first, text: capitalised(first.text) }, ...rest, '.'];
}

export function growthText(growth: number): string {
  return growth === 0 ? 'unchanged' : `${growth > 0 ? '+' : '-'}${bytes(Math.abs(growth))}`;
}

export function sizeLine({ delta, images }: Diff): TextLine {
  const [image] = images;
  const where: TextLine = image ? ['In ', code(image.file)] : ['In the objects, before linking'];
  return [...where, `: flash ${growthText(delta.flash)}, RAM ${growthText(delta.ram)}.`];
}

/** One sentence for the whole change. */
export function diffAnswer(diff: Diff): TextLine {
  const news = [...differenceClauses(diff), ...doubtClauses(diff)];
  const clauses = [
    ...news,
    ...samenessClause(diff, news.length === 0),
    ...excusedClauses(diff),
    ...fixClauses(diff),
    ...presenceClauses(diff),
  ];
  const rest =
    diff.leftOut > 0
      ? [[`${pluralize(diff.leftOut, 'other change')} ${diff.leftOut === 1 ? 'was' : 'were'} left out`]]
      : [];
  const sentence = asSentence([...(clauses.length > 0 ? clauses : [unchangedClause(diff)]), ...rest]);
  return diff.shard ? [`Shard ${diff.shard.index}/${diff.shard.count}: `, ...sentence] : sentence;
}

/** A few words for a table. */
export function verdictCell({ behaviour, change, judgedBy, reachability }: FunctionChange): TextLine {
  if (!behaviour) return [change];
  const fix = behaviour.fixes ? [', ', toned('good', 'fixes a fault')] : [];
  if (behaviour.verdict === 'unknown') return [toned('doubtful', 'unknown'), ...fix];
  if (behaviour.verdict === 'differs')
    return [toned('bad', 'differs'), isInDoubt(reachability) ? ' (not seen to be reachable)' : '', ...fix];
  return [toned('good', 'same'), `${judgedBy ? ' for its callers' : ''} (${behaviour.verdict})`, ...fix];
}

/** What is shown of a function while the others are still being checked. */
export function arrivalLine(change: FunctionChange): TextLine {
  return [code(shortName(change.name)), ': ', ...verdictCell(change)];
}
