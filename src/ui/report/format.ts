import { quote } from 'shlex';
import type { BuildResult } from '../../pipeline/result.js';
import { formatNumber } from '../../support/text.js';

const MAX_FLAGS_LENGTH = 100;
const MAX_SHOWN_NAME_LENGTH = 90;

/** Describes a build, as in "atmega328p · avr-gcc 5.4.0 -Os". */
export function buildText({ target, compiler, flags }: Pick<BuildResult, 'target' | 'compiler' | 'flags'>): string {
  const all = flags.map(quote).join(' ');
  const shown = all.length > MAX_FLAGS_LENGTH ? `${all.slice(0, MAX_FLAGS_LENGTH)}…` : all;
  return `${target} · ${compiler.command} ${compiler.version} ${shown}`.trim();
}

export const truncateName = (text: string): string =>
  text.length > MAX_SHOWN_NAME_LENGTH ? `${text.slice(0, MAX_SHOWN_NAME_LENGTH - 1)}…` : text;

/** Formats a source location without its folder, as in "adc.c:41". */
export function sourceLocationText({ file, line }: { file?: string; line?: number }): string {
  return file ? `${truncateName(file.replace(/.*[/\\]/s, ''))}${line ? `:${line}` : ''}` : '';
}

export const bytes = (count: number): string => `${formatNumber(count)} B`;

/** Three significant digits, with no exponent. */
export function threeDigitText(value: number): string {
  return value >= 100
    ? formatNumber(Math.round(Number(value.toPrecision(3))))
    : value.toPrecision(3).replace(/e.*/, '');
}

export function duration(nanoseconds: number): string {
  const units = ['ns', 'µs', 'ms', 's'];
  const step = Math.max(0, Math.min(units.length - 1, Math.floor(Math.log10(nanoseconds * 1.0005) / 3)));
  return `${threeDigitText(nanoseconds / 1000 ** step)} ${units[step]}`;
}

export function percent(fraction: number): string {
  const value = 100 * fraction;
  // Do not round up to 100%, which would claim "all".
  if (value >= 99.5 && value < 100) return `${Math.floor(10 * value) / 10}%`;
  if (value < 1) return `${Number(value.toPrecision(2))}%`;
  return `${value < 10 ? value.toFixed(1) : Math.round(value)}%`;
}

export function ratioText(ratio: number): string {
  if (ratio < 0.1) return String(Number(ratio.toPrecision(2)));
  return ratio < 10 ? ratio.toFixed(2) : threeDigitText(ratio);
}

/** Formats a ratio as "2.1× faster" or "5.2% slower". `ratio` is the candidate's time ÷ the baseline's. */
export function speedChangeText(ratio: number): string {
  const factor = Math.max(ratio, 1 / ratio);
  const direction = ratio < 1 ? 'faster' : 'slower';
  if (factor < 1.5) return `${percent(factor - 1)} ${direction}`;
  const times = factor < 10 ? factor.toFixed(1) : threeDigitText(Math.round(factor)).replace(/\.0$/, '');
  return `${times}× ${direction}`;
}

/** Collapses sorted line numbers into ranges, as in "3, 7-9". */
export function lineRanges(lines: readonly number[]): string {
  const ranges: [number, number][] = [];
  for (const line of lines) {
    const last = ranges.at(-1);
    if (last && last[1] === line - 1) last[1] = line;
    else ranges.push([line, line]);
  }
  return ranges.map(([first, end]) => (first === end ? String(first) : `${first}-${end}`)).join(', ');
}

const MAX_FULL_NAME_LENGTH = 40;

/** A long C++ name loses its template arguments, and then all but its class. */
export function shortName(name: string): string {
  if (name.length <= MAX_FULL_NAME_LENGTH) return name;
  const [, scoped = '', operator = ''] = /^(.*?)(\boperator\b.*)?$/s.exec(name) ?? [];
  let plain = scoped;
  while (/<[^<>]*>/.test(plain)) plain = plain.replace(/<[^<>]*>/g, '');
  return truncateName(plain.split('::').slice(-2).join('::') + operator);
}
