import type { Diff, FunctionChange } from '../../commands/diff/result.js';
import { exampleLines, reachabilityText } from './diff.js';
import { sarifLog, type SarifFinding } from './sarif.js';

const RULES = {
  'behaviour-differs': {
    level: 'warning',
    title: 'A function behaves differently',
    description:
      'An input was found on which this function does something else than at the base. The change may be meant to do that.',
  },
  'data-differs': {
    level: 'warning',
    title: 'A variable starts with another value',
    description: 'The initial value or the section of this variable is not as at the base.',
  },
  'fixes-undefined-behaviour': {
    level: 'note',
    title: 'Undefined behaviour is fixed',
    description: 'An input was found on which this function was undefined at the base, and now is not.',
  },
  'no-verdict': {
    level: 'note',
    title: 'A change could not be checked',
    description: 'The compiled code has changed, and it is not known whether it still does the same.',
  },
} as const;

function finding(rule: keyof typeof RULES, file: string, line: number, text: string): SarifFinding {
  return { rule, level: RULES[rule].level, file, line, text };
}

function findingsOf(change: FunctionChange): SarifFinding[] {
  const { name, file, changedLine, behaviour } = change;
  const { counterexample, fixes } = behaviour ?? {};
  const findings: SarifFinding[] = [];
  // The line of a removed function is one of the base, and the file may be gone.
  const add = (rule: keyof typeof RULES, lines: (string | undefined)[]): void => {
    const text = lines.filter((line) => line !== undefined).join('\n');
    findings.push(finding(rule, file, change.change === 'removed' ? 1 : changedLine, text));
  };
  if (counterexample)
    add('behaviour-differs', [
      `${name} now behaves differently:`,
      ...exampleLines(change, counterexample),
      reachabilityText(change),
    ]);
  if (fixes)
    add('fixes-undefined-behaviour', [`${name} is now defined on this input:`, ...exampleLines(change, fixes)]);
  if (behaviour?.verdict === 'unknown')
    add('no-verdict', [`Whether ${name} still does the same is unknown, because ${behaviour.reason}.`]);
  return findings;
}

export function diffAsSarif({ root, functions, variables, unchecked }: Diff): object {
  const findings = [
    ...functions.flatMap(findingsOf),
    ...variables.map(({ file, line, difference }) => finding('data-differs', file, line, `${difference}.`)),
    ...unchecked.map(({ file, reason }) =>
      finding('no-verdict', file, 1, `A change here was not checked, because ${reason}.`),
    ),
  ];
  const rules = Object.entries(RULES).map(([id, { title, description }]) => ({ id, title, description }));
  return sarifLog(root, rules, findings);
}
