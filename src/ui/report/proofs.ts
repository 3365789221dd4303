import type { Behaviour } from '../../equivalence/spec/result.js';
import type { BuildResult } from '../../pipeline/result.js';
import { formatList, unique } from '../../support/text.js';
import { labelled, type TextLine } from './document.js';

function proofText({ proof }: Behaviour, baseline: string): string | undefined {
  if (!proof) return undefined;
  const { compiler, bound, baselineUndefined, unchangedCallees } = proof;
  const callees = unchangedCallees ? `, without looking into the unchanged ${formatList(unchangedCallees)}` : '';
  const extent = bound === undefined ? '' : `, where no loop (in strlen and its kin too) takes over ${bound} turns`;
  const exclusions = baselineUndefined
    ? `; it leaves out inputs on which ${baseline} is undefined (for one, ${baselineUndefined})`
    : '';
  return `on the source as ${compiler.command} ${compiler.version} reads it${callees}${extent}${exclusions}.`;
}

const obstacleText = ({ unprovedBecause }: Behaviour): string | undefined => unprovedBecause && `${unprovedBecause}.`;

/** With these verdicts, all that is left to prove is that the candidate has no undefined behaviour. */
const hasEqualOutputs = ({ verdict }: Behaviour): boolean => verdict === 'identical' || verdict === 'exhaustive';

/** Says what was proved and what was not. Each statement appears once, with the candidates that it applies to. */
export function proofLines({ variants: [baseline, ...candidates] }: BuildResult): TextLine[] {
  const linesOf = (label: string, textOf: (behaviour: Behaviour) => string | undefined): TextLine[] => {
    const texts = candidates.map(({ behaviour }) => behaviour && textOf(behaviour));
    return unique(texts.filter((text) => text !== undefined)).map((text) => {
      const names = candidates.filter((_, index) => texts[index] === text).map(({ name }) => name);
      return labelled(names.length < candidates.length ? `${label} (${formatList(names)})` : label, text);
    });
  };
  return [
    ...linesOf('Proof', (behaviour) => proofText(behaviour, baseline?.name ?? '')),
    ...linesOf('Not proved', (behaviour) => (hasEqualOutputs(behaviour) ? undefined : obstacleText(behaviour))),
    ...linesOf('Undefined behaviour is not ruled out', (behaviour) =>
      hasEqualOutputs(behaviour) ? obstacleText(behaviour) : undefined,
    ),
  ];
}
