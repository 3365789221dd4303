/*
 * Decides which variables with static storage are inputs, outputs or private state, by a reachability analysis on the
 * relocation graph of the unoptimised object. A variable is "shared" if code outside the variants can reach it. A
 * static must also be "live" to count as shared: it must survive an -O1 build, which is a heuristic for being both
 * written and read.
 *
 * A shared file-scope variable is an input, since other code may have changed it, and an output unless it is constant.
 * A file-scope variable that several variants use, with the same layout in every unit, is an output too, unless it is
 * internal to one version of an API. The rest is private state. It is neither generated nor compared directly, and
 * shows in the results of later calls.
 */

import { compile, inspectionFlags } from '../../build/toolchain/build.js';
import { hasQualifier, sameLayout, sizeOf, underlyingTypeOf, VOID, type CType } from '../../c/c-types.js';
import { isDeclaredInFlash, isOnlyReadByIndex } from '../../c/text/definitions.js';
import { AtomGraph, type Atom } from '../../object/atoms.js';
import { Elf, type ElfSymbol } from '../../object/elf.js';
import { Unsupported } from '../../support/errors.js';
import { unique } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import { apiFunctionsOf } from './dispatcher.js';
import type { ExternalSymbol } from './externals.js';
import type { MemberUse } from './member-use.js';
import { whyNoValues } from './plain-data.js';
import { atomOfFunction, isWholeProgram, withoutInline, type TranslationUnit, type Variant } from './unit.js';
import type { CommonTypes } from './versions/common-types.js';
import { pairRenamedStatics } from './versions/renamed-statics.js';

/** The number of elements assumed for an array of unknown length. */
const UNSIZED_ARRAY_ELEMENTS = 256;

/** A variable that the variants share with each other or with other code. */
export interface SharedGlobal {
  /** Its symbol name, without the numeric suffix that a compiler gives to a `static` in a function. */
  key: string;
  name: string;
  type: CType;
  /** Other code may have changed it, so it is an input. */
  isInput: boolean;
  isObserved: boolean;
  isStatic: boolean;
  /** It is a `static` that only some versions have, so it is not compared. */
  isUnshared: boolean;
  /** The symbol of a `static` in the candidate's file, if that has renamed it. */
  otherSymbol?: string;
  /** It is `static`, and its file never writes it or never reads it. */
  isNeverChanged: boolean;
  /** It is only declared, as a table in an AVR's flash. The harness keeps it in RAM, where it can be set. */
  isExternalFlash: boolean;
  /** Whether `--input` or `--length` names it. */
  isNamedByOption: boolean;
  /** Its bytes at start-up, where all files agree on them and they hold no address. */
  initial?: Buffer;
  /** Some unit does not define it, so it has no initial value to fall back on. */
  lacksInitialValue: boolean;
}

export interface GlobalState {
  globals: SharedGlobal[];
  /** The variables that only one variant can see, and that keep a value from call to call. */
  privateNames: string[];
  /** Zeroed `static` variables that nothing writes, or nothing reads, which the compiler may leave out. */
  neverWritten: string[];
}

/** One variable as one unit defines or references it. */
interface VariableUse {
  unit: TranslationUnit;
  key: string;
  name: string;
  type?: CType;
  symbol?: ElfSymbol;
  isInFunction: boolean;
  variants: Variant[];
  isUsedElsewhere: boolean;
}

export function symbolKeyOf(symbolName: string): string {
  return symbolName.replace(/\.\d+$/, '');
}

export function variablesIn(atoms: Iterable<Atom>): ElfSymbol[] {
  return [...atoms].filter((atom) => atom.kind === 'variable').flatMap((atom) => atom.symbols);
}

/** Returns everything in a unit that the rest of the program can reach without going through the variants. */
function reachableFromOtherCode(unit: TranslationUnit, variants: Variant[]): Set<Atom> {
  const { graph } = unit;
  const functions = variants.flatMap(({ declaration, api }) => [declaration, ...(api ? apiFunctionsOf(api) : [])]);
  const own = new Set(functions.map(({ symbol }) => atomOfFunction(graph, symbol) as Atom));
  const startUp = graph.reachableFrom(graph.initFiniTables()).atoms;
  const isReached = (atom: Atom): boolean => startUp.has(atom) || variants.some(({ reach }) => reach.atoms.has(atom));
  const isEntry = (atom: Atom): boolean =>
    atom.symbols.some((symbol) => !symbol.isLocal) || (atom.kind === 'code' && !isReached(atom));
  const entries = graph.all().filter((atom) => !own.has(atom) && isEntry(atom));
  return graph.reachableFrom(entries, own).atoms;
}

/** An old gcc gives a static member the type that its class declares, which may be an array with no length. */
function withLengthOf({ size }: ElfSymbol, type: CType): CType {
  const plain = underlyingTypeOf(type);
  return plain.kind === 'array' && !plain.count ? { ...plain, count: size / sizeOf(plain.element) || 0 } : type;
}

function definedUses(unit: TranslationUnit, variants: Variant[]): VariableUse[] {
  const others = reachableFromOtherCode(unit, variants);
  const symbols = variablesIn(unit.graph.all());
  const keyCounts = new Map<string, number>();
  for (const { name } of symbols) keyCounts.set(symbolKeyOf(name), (keyCounts.get(symbolKeyOf(name)) ?? 0) + 1);
  return symbols.map((symbol) => {
    const atom = unit.graph.atomOf(symbol) as Atom;
    const declaration = unit.declarations.variables.get(symbol.name);
    const key = symbolKeyOf(symbol.name);
    const isAmbiguous = key !== symbol.name && (keyCounts.get(key) as number) > 1;
    return {
      unit,
      symbol,
      key: isAmbiguous ? symbol.name : key,
      name: declaration?.name ?? key,
      type: isAmbiguous || !declaration ? undefined : withLengthOf(symbol, declaration.type),
      isInFunction: declaration?.isInFunction ?? true,
      variants: variants.filter((variant) => variant.reach.atoms.has(atom)),
      isUsedElsewhere: others.has(atom),
    };
  });
}

function withDefaultLength(type: CType): CType {
  const plain = underlyingTypeOf(type);
  return plain.kind === 'array' && !plain.count ? { ...plain, count: UNSIZED_ARRAY_ELEMENTS } : type;
}

function externalUses(unit: TranslationUnit, variants: Variant[], externals: ExternalSymbol[]): VariableUse[] {
  return externals
    .filter((external) => underlyingTypeOf(external.type).kind !== 'function')
    .map(({ symbol, name, type }) => ({
      unit,
      key: symbol,
      name,
      type: withDefaultLength(type),
      isInFunction: false,
      isUsedElsewhere: true,
      variants: variants.filter((variant) => variant.reach.externals.has(symbol)),
    }));
}

/**
 * Finds the live statics. An optimiser removes a static, or makes it constant, unless the file both writes and reads
 * it.
 */
async function findLiveStatics(workspace: Workspace, unit: TranslationUnit): Promise<(key: string) => boolean> {
  const { compileOptions } = unit;
  const kept = [...unit.declarations.functions.values()]
    .filter((each) => each.isDefined && each.isStatic && unit.text.isUserFile(each.file))
    .filter((each) => compileOptions.language === 'c' || !each.isMethod)
    .map((each, index) => `\n__typeof__(&${each.name}) cassay_kept_${index} = &${each.name};`);
  const flags = [...inspectionFlags(compileOptions.compiler), '-O1', '-g0'];
  const output = await compile(workspace, compileOptions, withoutInline(unit.text) + kept.join(''), flags);
  if (!output.ok) return () => true;
  const names = variablesIn(new AtomGraph(new Elf(output.bytes)).all()).map((symbol) => symbol.name);
  return (key) => names.some((name) => name === key || name.startsWith(`${symbolKeyOf(key)}.`));
}

function initialBytes({ unit, symbol }: VariableUse): Buffer | undefined {
  const atom = symbol && unit.graph.atomOf(symbol);
  if (!symbol || !atom || unit.graph.references(atom).length > 0 || unit.graph.initFiniTables().length > 0)
    return undefined;
  return atom.bytes.length === 0
    ? Buffer.alloc(symbol.size)
    : atom.bytes.subarray(symbol.value, symbol.value + symbol.size);
}

const isSharedStatic = ({ symbol, isInFunction, isUsedElsewhere }: VariableUse): boolean =>
  symbol?.isLocal === true && !isInFunction && isUsedElsewhere;

/** Files the use of each `static` that the second unit has renamed under the key that it has in the first. */
function joinRenamedStatics(byKey: Map<string, VariableUse[]>, variants: readonly Variant[]): void {
  const alone = [...byKey.values()]
    .filter((uses) => uses.length === 1)
    .flat()
    .filter(isSharedStatic);
  const isOfBaseline = ({ unit }: VariableUse): boolean => unit === variants[0]?.unit;
  const [lost, gained] = [alone.filter(isOfBaseline), alone.filter((use) => !isOfBaseline(use))];
  for (const [before, after] of pairRenamedStatics(lost, gained, variants)) {
    byKey.set(before.key, [before, after]);
    byKey.delete(after.key);
  }
}

/** Whether it is an initialised array that its file only reads by index, and that so lacks nothing but `const`. */
function isReadOnlyTable({ unit: { text }, symbol, name, type }: VariableUse): boolean {
  const isInitialised = symbol?.section !== undefined && symbol.section.bytes.length > 0;
  return isInitialised && underlyingTypeOf(type ?? VOID).kind === 'array' && isOnlyReadByIndex(text, name);
}

interface ClassificationContext {
  units: TranslationUnit[];
  commonTypes: CommonTypes;
  /** False if several versions have statics of their own, which may hold the same state in different forms. */
  mayBeUnshared: boolean;
  /** Each version of an API keeps its state in its own way, even under the same names. */
  isApi: boolean;
  /** The names that `--input` or `--length` describe. */
  described: ReadonlySet<string>;
  memberUse: MemberUse;
  isLive(use: VariableUse): boolean;
}

/**
 * Classifies one variable, given its use in each unit. Returns undefined if it is private state or a plain constant.
 */
function classifyGlobal(
  uses: VariableUse[],
  { units, isApi, described, memberUse, commonTypes, mayBeUnshared, isLive }: ClassificationContext,
): SharedGlobal | undefined {
  const [{ key, name, type: firstType }] = uses as [VariableUse];
  const unitCount = units.length;
  const isStatic = uses.every((use) => use.symbol?.isLocal || use.isInFunction);
  const isShared = uses.some((use) => use.isUsedElsewhere && (!isStatic || isLive(use)));
  const isInEveryUnit =
    uses.length === unitCount && uses.every((use) => use.type && firstType && sameLayout(use.type, firstType));
  const isCommon = uses.flatMap((use) => use.variants).length > 1 && !uses.some((use) => use.isInFunction);
  if (!firstType || !(isShared || described.has(name) || (isCommon && isInEveryUnit))) return undefined;
  const isPrivateToVersion = uses.every((use) => use.symbol) && (isStatic ? !isShared : !isInEveryUnit);
  if (isApi && isPrivateToVersion && !described.has(name)) return undefined;

  if (!isStatic && uses.length < unitCount && uses.every(isReadOnlyTable) && !described.has(name)) return undefined;
  const isUnshared = isStatic && uses.length < unitCount;
  const hasOtherTypes = !isInEveryUnit && uses.length > 1;
  if (isUnshared ? isApi || !mayBeUnshared : hasOtherTypes && (isApi || uses.some((use) => !use.type))) {
    const where = uses[0]?.unit.source.name;
    const fix = isApi ? ' (name its functions with -f too)' : '';
    if (uses.length === unitCount)
      throw new Unsupported(`other code may use ${name}, and the files give it different types`);
    throw new Unsupported(`other code in ${where} also uses ${name}${fix}, and the other file has no such variable`);
  }
  const type = commonTypes.of(units.map((unit) => uses.find((use) => use.unit === unit)?.type));
  const reason = whyNoValues(type, memberUse) ?? (sizeOf(type) === 0 ? 'its size is not known' : undefined);
  if (reason) throw new Unsupported(`the variable ${name} cannot be set or compared: ${reason}`);
  const isConstant = hasQualifier(type, 'const');
  const isDefinedInAll = uses.length === unitCount && uses.every((use) => use.symbol);
  if (isConstant && isDefinedInAll && !hasQualifier(type, 'volatile')) return undefined;
  const [initial, ...others] = uses.map(initialBytes);
  return {
    key,
    name,
    type,
    isStatic,
    isNeverChanged: !uses.some(isLive),
    isExternalFlash: uses.every(({ symbol, unit }) => !symbol && isDeclaredInFlash(unit.text, name)),
    isNamedByOption: described.has(name),
    isObserved: !isConstant && !isUnshared,
    isUnshared,
    otherSymbol: uses.find((use) => use.symbol && symbolKeyOf(use.symbol.name) !== symbolKeyOf(key))?.symbol?.name,
    lacksInitialValue: !isDefinedInAll,
    isInput: described.has(name) || (isShared && !uses.some((use) => use.isInFunction)),
    initial:
      isDefinedInAll && !commonTypes.isRearranged(type) && others.every((each) => each && initial?.equals(each))
        ? initial
        : undefined,
  };
}

/** Works out which variables are inputs, which are outputs, and which are private to a variant. */
export async function analyseGlobals(
  workspace: Workspace,
  variants: Variant[],
  externals: Map<TranslationUnit, ExternalSymbol[]>,
  context: Pick<ClassificationContext, 'described' | 'memberUse' | 'commonTypes'>,
): Promise<GlobalState> {
  const byKey = new Map<string, VariableUse[]>();
  const liveStatics = new Map<TranslationUnit, (key: string) => boolean>();
  for (const [unit, list] of externals) {
    const unitVariants = variants.filter((variant) => variant.unit === unit);
    const uses = [...definedUses(unit, unitVariants), ...externalUses(unit, unitVariants, list)];
    for (const use of uses) byKey.set(use.key, [...(byKey.get(use.key) ?? []), use]);
    const hasStatics = uses.some((use) => use.symbol?.isLocal && use.variants.length > 0);
    if (hasStatics && !unitVariants.some(isWholeProgram)) liveStatics.set(unit, await findLiveStatics(workspace, unit));
  }
  const isLive = (use: VariableUse): boolean => !use.symbol?.isLocal || (liveStatics.get(use.unit)?.(use.key) ?? true);
  if (externals.size === 2 && !variants.some(({ api }) => api)) joinRenamedStatics(byKey, variants);
  const isOwnStatic = (uses: VariableUse[]): boolean =>
    uses.length < externals.size && uses.some((use) => isSharedStatic(use) && isLive(use) && use.variants.length > 0);
  const unitsWithOwnStatics = unique(
    [...byKey.values()].filter(isOwnStatic).flatMap((uses) => uses.map(({ unit }) => unit)),
  );

  const state: GlobalState = { globals: [], privateNames: [], neverWritten: [] };
  for (const uses of byKey.values()) {
    const reached = uses.filter((use) => use.variants.length > 0);
    const isNeeded = reached.length > 0 || uses.some((use) => !use.symbol);
    // A whole program starts in a fresh process and only its output is compared, so only undefined variables matter.
    if (!isNeeded || (variants.some(isWholeProgram) && uses.every((use) => use.symbol))) continue;
    const global = classifyGlobal(uses, {
      ...context,
      units: [...externals.keys()],
      mayBeUnshared: unitsWithOwnStatics.length < 2,
      isApi: variants.some(({ api }) => api),
      isLive,
    });
    if (global) state.globals.push(global);
    else state.privateNames.push(...reached.filter(isLive).map((use) => use.name));
    const isDeadZeroed = (use: VariableUse): boolean => !isLive(use) && use.symbol?.section?.bytes.length === 0;
    if (!global?.isInput) state.neverWritten.push(...reached.filter(isDeadZeroed).map((use) => use.name));
  }
  return { ...state, privateNames: unique(state.privateNames), neverWritten: unique(state.neverWritten) };
}
