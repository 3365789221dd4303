import { Unsupported } from '../../../system/errors.js';
import { grouped } from '../../../system/words.js';
import { indented } from '../../c-file.js';
import { literal } from '../../c-types.js';
import { fallbackLine, indexLines, type Method, type Writing } from '../method.js';
import type { Pair } from '../relation.js';

/** Compilers take more than linear time past this. */
const MOST_CASES = 2048;
const CASES_IN_A_LINE = 6;

function groupedBy(pairs: readonly Pair[], keyOf: (pair: Pair) => bigint): Map<bigint, Pair[]> {
  const groups = new Map<bigint, Pair[]>();
  for (const pair of pairs) if (!groups.get(keyOf(pair))?.push(pair)) groups.set(keyOf(pair), [pair]);
  return groups;
}

function switchLines(
  { relation, platform }: Writing,
  subject: string,
  pairs: readonly Pair[],
  labelOf: (pair: Pair) => string,
): string[] {
  if (relation.pairs.length > MOST_CASES) throw new Unsupported(`it would have over ${grouped(MOST_CASES)} cases`);
  if (platform.isAvr && (relation.span > 2n ** 32n || relation.keys.some(({ type }) => type.bits > 32)))
    throw new Unsupported('avr-gcc may crash on a switch over 64 bits');
  const arms = [...groupedBy(pairs, ({ value }) => value)].flatMap(([value, own]) => {
    const labels = own.map((pair) => `case ${labelOf(pair)}:`);
    const lines = Array.from({ length: Math.ceil(labels.length / CASES_IN_A_LINE) }, (_, line) =>
      labels.slice(line * CASES_IN_A_LINE, (line + 1) * CASES_IN_A_LINE).join(' '),
    );
    return [...lines, `  return ${literal(value)};`];
  });
  return [`switch (${subject}) {`, ...arms, 'default:', `  ${fallbackLine(relation)}`, '}'];
}

const lastKeyOf = ({ keys }: Pair): string => literal(keys.at(-1) as bigint);

export const plainSwitch: Method = {
  name: 'switch',
  suits: ({ keys }) => keys.length === 1,
  write: (writing) => switchLines(writing, 'key', writing.relation.pairs, lastKeyOf),
};

export const nestedSwitch: Method = {
  name: 'nested switch',
  suits: ({ keys }) => keys.length === 2,
  write(writing) {
    const { relation } = writing;
    const arms = [...groupedBy(relation.pairs, ({ keys }) => keys[0] as bigint)].flatMap(([key, pairs]) => [
      `case ${literal(key)}:`,
      ...indented(switchLines(writing, 'key2', pairs, lastKeyOf)),
    ]);
    return ['switch (key1) {', ...arms, 'default:', `  ${fallbackLine(relation)}`, '}'];
  },
};

export const flatSwitch: Method = {
  name: 'flat switch',
  suits: ({ keys }) => keys.length === 2,
  write: (writing) => [
    ...indexLines(writing),
    ...switchLines(writing, 'index', writing.relation.pairs, ({ index }) => `${index}u`),
  ],
};
