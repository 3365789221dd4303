import { IGNORABLE } from '../../c/text/ignorable.js';
import type { Behaviour, Fix } from '../../equivalence/spec/result.js';
import { nameOfFault } from '../../equivalence/spec/wording/terminations.js';
import type { Speed } from '../../measure/speed/result.js';
import type { VariantResult } from '../../pipeline/result.js';
import { formatList, pluralize } from '../../support/text.js';
import { code, toned, type TextLine } from './document.js';
import { percent, speedChangeText } from './format.js';

const MAX_INPUTS_LENGTH = 60;

export function verdictBasisText({ verdict, inputs, unreached, proof, assumed }: Behaviour, baseline: string): string {
  const count = inputs?.distinct ?? inputs?.run ?? 0;
  const isPartial = proof?.baselineFault ?? inputs?.setAside.some((each) => each.reason === 'undefined');
  const defined = isPartial ? ` for which ${baseline} is defined` : '';
  if (verdict === 'proved') return `proved for all inputs${defined}${assumed.length > 0 ? ', as assumed below' : ''}`;
  if (verdict === 'exhaustive')
    return count === 1
      ? 'there is only one input, and it was run'
      : `checked on all ${pluralize(count, 'input')}${defined}`;
  const missed = unreached.reduce((total, { lines }) => total + lines.length, 0);
  const sequenceText =
    inputs?.longestRun && inputs.longestRun > 1 ? ` and a run of ${pluralize(inputs.longestRun, 'call')}` : '';
  const bounded = proof?.bound === undefined ? '' : `; proved only for loops of up to ${proof.bound} turns`;
  return `tested on ${pluralize(count, 'input')}${sequenceText}${missed > 0 ? `, which missed ${pluralize(missed, 'line')}` : ''}${bounded}`;
}

/** The headline names what the user has switched off, so that nobody reads more into the verdict. */
function ignoringText({ assumed }: Behaviour): string {
  const ignored = assumed.flatMap((each) => (each.kind === 'ignored' ? IGNORABLE[each.observation].what : []));
  return ignored.length > 0 ? `, ignoring ${formatList(ignored)}` : '';
}

function behaviourClause(baseline: VariantResult, candidate: VariantResult, behaviour: Behaviour): TextLine {
  const [a, b] = [code(baseline.name), code(candidate.name)];
  switch (behaviour.verdict) {
    case 'identical':
      return [b, ' compiles to ', toned('good', 'the same machine code'), ' as ', a, ignoringText(behaviour)];
    case 'differs':
      return [
        b,
        ' ',
        toned('bad', 'does not do the same'),
        ' as ',
        a,
        behaviour.counterexample?.onlyWhenAliased ? ' when pointers overlap' : '',
      ];
    case 'unknown':
      return [
        'Whether ',
        b,
        ' does the same as ',
        a,
        ' is ',
        toned('doubtful', 'unknown'),
        `, because ${behaviour.reason}`,
      ];
    default:
      return [
        b,
        ' ',
        toned('good', 'does the same'),
        ' as ',
        a,
        ` (${verdictBasisText(behaviour, baseline.name)})`,
        ignoringText(behaviour),
      ];
  }
}

function inputsText({ inputs, setup }: Fix): string | undefined {
  const text = Object.entries(inputs)
    .map(([name, value]) => `${name} = ${value}`)
    .join(', ');
  const needsMore = setup.some((line) => line.startsWith('//'));
  return text && text.length <= MAX_INPUTS_LENGTH && !needsMore ? text : undefined;
}

/** Says what a candidate fixes, as in "fixes an overflow at w = 300". It names the line where the input is long. */
export function fixClause(fix: Fix): TextLine {
  const { place } = fix.fault;
  const where = inputsText(fix) ?? (place && `${place.file}:${place.line}`);
  return [toned('good', `fixes ${nameOfFault(fix.fault)}`), where ? ` at ${where}` : ''];
}

function sizeClause(baseline: VariantResult, candidate: VariantResult): string {
  const growth = candidate.size.flash - baseline.size.flash;
  return growth === 0 ? 'the same size' : `${pluralize(Math.abs(growth), 'byte')} ${growth > 0 ? 'larger' : 'smaller'}`;
}

/** Summarises a speed result, as in "2.1× faster", "as fast" or "12% fewer instructions". */
export function speedSummary({ verdict, ratio = 1, unit, method }: Speed): string {
  if (unit === 'instructions') {
    if (verdict === 'same') return 'as many instructions';
    if (ratio >= 2) return `${ratio.toFixed(1)}× as many instructions`;
    return `${percent(Math.abs(ratio - 1))} ${ratio < 1 ? 'fewer' : 'more'} instructions`;
  }
  return (verdict === 'same' ? 'as fast' : speedChangeText(ratio)) + (method === 'estimated' ? ' (estimated)' : '');
}

function speedClause({ speed }: VariantResult): string[] {
  if (speed?.ratio === undefined) return [];
  if (speed.verdict === 'inconclusive') return [`not clearly faster or slower (${speed.reason})`];
  return [`${speed.unit === 'instructions' ? 'runs ' : ''}${speedSummary(speed)}${speed.winners ? ' on average' : ''}`];
}

/** Returns the headline for one candidate: whether it behaves the same, and how its size and speed compare. */
export function answerLine(baseline: VariantResult, candidate: VariantResult): TextLine {
  const { behaviour } = candidate;
  if (!behaviour)
    return [code(candidate.name), ` is ${sizeClause(baseline, candidate)}. Whether it does the same is not known yet.`];
  const clause = behaviourClause(baseline, candidate, behaviour);
  const subject = behaviour.verdict === 'unknown' ? code(candidate.name) : 'It';
  const fix = behaviour.fixes ? [' ', subject, ' ', ...fixClause(behaviour.fixes), '.'] : [];
  if (behaviour.verdict === 'identical') return [...clause, ', so it is the same size and as fast.', ...fix];
  const costs = formatList([sizeClause(baseline, candidate), ...speedClause(candidate)]);
  return [...clause, '.', ...fix, ' ', behaviour.fixes ? 'It' : subject, ` is ${costs}.`];
}
