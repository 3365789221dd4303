/*
 * A definition can take effect just by being there: it takes the place of a weak default or of a library's, or it
 * satisfies a weak reference. No code that uses it changes then. So for each public symbol that a unit gains or loses,
 * this looks for a use of that name in the version that lacks the definition.
 */

import type { BuiltImage } from '../../build/project/copies/build-copy.js';
import { rawTextOf, symbolsOf, type ObjectSymbols } from '../../build/project/copies/units.js';
import { shortDemangler } from '../../object/demangle.js';
import { memoizeWeakly } from '../../support/memoize.js';
import type { CompiledUnit } from './compiled-unit.js';
import { mentionOf, ProjectUnits, unlessUsersFault } from './project-units.js';
import type { UncheckedChange } from './result.js';
import type { ProjectChanges } from './unit-changes.js';

type CompiledPair = ProjectChanges['compiled'][number];

/** What the two versions link, as pairs of images. */
export type ImagePair = [base: BuiltImage, current: BuiltImage];

const symbolsIn = memoizeWeakly((unit: CompiledUnit) => symbolsOf(unit.optimised.object) as ObjectSymbols);
const defines = (unit: CompiledUnit | undefined, symbol: string): boolean =>
  unit !== undefined && symbolsIn(unit).defined.has(symbol);

/** The symbols of the units that may have to do with a name. A unit that has left no object to read is compiled. */
async function symbolsOfProject(project: ProjectUnits, side: number, name: string): Promise<ObjectSymbols[]> {
  const mention = mentionOf(name);
  const all = project.pairs.map(async (pair) => {
    const unit = pair[side];
    if (!unit || unit.symbols || unit.language === 'assembly' || !mention.test(rawTextOf(unit))) return unit?.symbols;
    const compiled = await project.compile(pair, side).catch(unlessUsersFault);
    return compiled && symbolsIn(compiled);
  });
  return (await Promise.all(all)).filter((symbols) => symbols !== undefined);
}

class ResolutionCheck {
  constructor(
    private readonly project: ProjectUnits,
    private readonly compiled: readonly CompiledPair[],
    private readonly images: readonly ImagePair[],
  ) {}

  /** `side` is the version in which the unit has what the other lacks. */
  async reasonsFor(units: CompiledPair, side: 0 | 1): Promise<string[]> {
    const [unit, counterpart] = [units[side], units[1 - side]];
    if (!unit) return [];
    const demangle = await shortDemangler(unit.optimised.object.symbols.map(({ name }) => name));
    const reasons: string[] = [];
    for (const [symbol, binding] of symbolsIn(unit).defined) {
      const name = demangle(symbol);
      const isAsItWas = counterpart && symbolsIn(counterpart).defined.get(symbol) === binding;
      if (isAsItWas || symbol === 'main' || this.hasMoved(symbol, side)) continue;
      if (defines(counterpart, symbol)) {
        if (side === 1 && (await this.isDefinedTwice(symbol, name)))
          reasons.push(`another definition of ${name} may now win`);
      } else if (await this.isUsedWithout(unit, side, symbol, name))
        reasons.push(
          `${name} is ${side === 1 ? 'new here, and was already in use' : 'gone from here, and is still in use'}`,
        );
    }
    for (const symbol of counterpart ? symbolsIn(unit).referenced : []) {
      if (!counterpart?.plain.graph.object.symbol(symbol)?.isLocal) continue;
      const others = await symbolsOfProject(this.project, 1 - side, demangle(symbol));
      if (others.some(({ defined }) => defined.has(symbol)))
        reasons.push(
          `in one version it has a static ${demangle(symbol)}, and in the other it uses that of another file`,
        );
    }
    return reasons;
  }

  private hasMoved(symbol: string, side: 0 | 1): boolean {
    return this.compiled.some((units) => defines(units[1 - side], symbol) && !defines(units[side], symbol));
  }

  private async isDefinedTwice(symbol: string, name: string): Promise<boolean> {
    return (await symbolsOfProject(this.project, 1, name)).filter(({ defined }) => defined.has(symbol)).length > 1;
  }

  private async isUsedWithout({ origin }: CompiledUnit, side: 0 | 1, symbol: string, name: string): Promise<boolean> {
    if (this.isInline(symbol, 1 - side)) return false;
    const images = this.images.filter((pair) => pair[side].units.includes(origin));
    if (images.some((pair) => pair[1 - side]?.elf.symbol(symbol)?.isLocal === false)) return true;
    const others = await symbolsOfProject(this.project, 1 - side, name);
    // Another strong definition belongs to another program of the project, or the link would fail.
    if (others.some(({ defined }) => defined.get(symbol) === 'strong')) return false;
    return others.some(({ defined, referenced }) => defined.has(symbol) || referenced.has(symbol));
  }

  /** A function that has moved into a header is still the user's own, and is compared as any other. */
  private isInline(symbol: string, side: number): boolean {
    return this.compiled.some(
      (units) =>
        units[side]?.functions.has(symbol) &&
        !defines(units[side], symbol) &&
        !units[side].functions.get(symbol)?.isStatic,
    );
  }
}

export async function changedResolutions(
  project: ProjectUnits,
  compiled: readonly CompiledPair[],
  images: readonly ImagePair[],
): Promise<UncheckedChange[]> {
  const check = new ResolutionCheck(project, compiled, images);
  const unchecked: UncheckedChange[] = [];
  for (const units of compiled) {
    const { file } = ((units[1] ?? units[0]) as CompiledUnit).origin;
    for (const reason of [...(await check.reasonsFor(units, 0)), ...(await check.reasonsFor(units, 1))])
      unchecked.push({ file, reason: `${reason}, and what the linker makes of that is not compared` });
  }
  return unchecked;
}
