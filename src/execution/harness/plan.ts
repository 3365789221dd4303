import {
  containedTypes,
  containsPointer,
  hasQualifier,
  isReference,
  pointeeOf,
  underlyingTypeOf,
  VOID,
  type CType,
} from '../../c/c-types.js';
import { hasUnknownInvariants } from '../../c/library-classes.js';
import type { IgnorableKind } from '../../c/text/ignorable.js';
import type { InputDescription } from '../../c/text/input-options.js';
import { tokenize } from '../../c/text/tokens.js';
import type { AtomGraph } from '../../object/atoms.js';
import { Unsupported } from '../../support/errors.js';
import { unique } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import { findActingRegisters, type ActingRegister } from './acting-bits.js';
import { withCallbacks } from './callback-stubs.js';
import { withConstructedObject } from './classes/structor-stubs.js';
import type { UnitVtables } from './classes/vtables.js';
import { mayIdle } from './delays.js';
import { findDependencies, type Dependencies } from './dependencies.js';
import { planEndlessTurns } from './endless-loops.js';
import { layOutFrame, type ArgumentFrame } from './frame.js';
import { analyseGlobals, type GlobalState } from './globals.js';
import { readsStdin, usesStreams } from './library.js';
import type { MemberUse } from './member-use.js';
import { findNamedObjects, type NamedObject } from './named-objects.js';
import { findNewConditions, type NewConditions } from './new-conditions.js';
import { whyNoValues } from './plain-data.js';
import { evaluateConstants } from './probes.js';
import { withFreedoms } from './stub-freedom.js';
import { isStream, planExternalStubs, poolsOf, type Stub } from './stubs.js';
import { planSynchronisation, type Synchronisation } from './synchronisation/plan.js';
import { isWholeProgram, reachableDefinitions, reachableWords, type TranslationUnit, type Variant } from './unit.js';
import { commonSignature } from './versions/common-signature.js';
import { CommonTypes } from './versions/common-types.js';
import { withCommonFreedoms, withCommonTypes } from './versions/stub-types.js';
import { PLAIN_LINKING, type WeakLinking } from './weak-symbols.js';

/** Everything that a harness needs to call the variants and observe them. It does not depend on the engine. */
export interface HarnessPlan extends GlobalState {
  /** The baseline comes first. */
  variants: Variant[];
  units: TranslationUnit[];
  frame: ArgumentFrame;
  stubs: Stub[];
  /** The symbols that each unit needs and that the harness must define. */
  undefinedSymbols: Map<TranslationUnit, Set<string>>;
  /** The library symbols that the code uses. */
  library: Set<string>;
  /** By the graph of each unit, which a copy of the unit for another compiler shares. */
  vtables: ReadonlyMap<AtomGraph, UnitVtables>;
  memberUse: MemberUse;
  commonTypes: CommonTypes;
  /** C expressions that inputs must satisfy, with their macros expanded. */
  assumptions: string[];
  /** The kinds of observation that the user has switched off. Tests and proofs both obey this. */
  ignored: ReadonlySet<IgnorableKind>;
  /** The objects that are known by their address, by symbol. */
  namedObjects: ReadonlyMap<string, NamedObject>;
  weakLinking: WeakLinking;
  /** Absent if the code has no synchronisation points, or if they are ignored. */
  synchronisation?: Synchronisation;
  /** The registers on which an AVR's `sbi` and `cbi` are told from a read and a write, by address. */
  actingRegisters: ReadonlyMap<number, ActingRegister>;
  /** Set if the variants have loops with no way out. A call ends after this many turns of those. */
  endlessTurns?: number;
  /** For each variant, the conditions that only it or only the baseline has. */
  newConditions: NewConditions[];
  isProgram: boolean;
  usesStreams: boolean;
  readsStdin: boolean;
  usesErrno: boolean;
  usesInlineAssembly: boolean;
  /** Whether inline assembly names the BASEPRI register of a Cortex-M. */
  usesPriorityMask: boolean;
  usesVolatile: boolean;
  /** A `nop` or an empty loop is a delay beside volatile accesses, or if the baseline waits so and is no plain computation. */
  countsIdling: boolean;
  /** The baseline calls `__builtin_trap`, which then is a way to end, like `abort`, and no fault. */
  trapsOnPurpose: boolean;
  usesFloats: boolean;
}

/** Whether a token in any user function that is reachable from the variants matches `pattern`. */
export function mentionsToken(variants: readonly Variant[], pattern: RegExp): boolean {
  const hasMatch = (variant: Variant): boolean =>
    reachableDefinitions(variant).some(({ body }) => body.some((each) => pattern.test(each)));
  return variants.some(hasMatch);
}

/** Over-approximates, because a typedef or a struct in any header can make an access volatile. */
function usesVolatile(variants: Variant[], inputTypes: CType[]): boolean {
  const isVolatile = (type: CType): boolean => type.kind === 'qualified' && type.qualifier === 'volatile';
  if (inputTypes.some((type) => [...containedTypes(type, true)].some(isVolatile))) return true;
  return variants.some(({ unit }) => {
    const { tokens } = unit.text;
    const isQualifier = (index: number): boolean => !/^(__)?asm(__)?$/.test(tokens[index - 1]?.text ?? '');
    return (
      unit.declarations.hasVolatileTypes ||
      ['volatile', '__volatile__'].some((word) => unit.text.indicesOf(word).some(isQualifier))
    );
  });
}

function checkSignature({ label, declaration }: Variant, use: MemberUse): void {
  const { type } = declaration;
  if (type.isVariadic) throw new Unsupported(`${label} takes a variable number of arguments; compare a caller of it`);
  for (const each of [type.returns, ...type.parameters.map((parameter) => parameter.type)]) {
    const reason = whyNoValues(each, use);
    if (reason)
      throw new Unsupported(`${reason}, so Cassay cannot make or compare its values; compare a plain wrapper`);
  }
}

function checkClassUse({ externals, library, vtables, memberUse }: Dependencies): void {
  if (library.has('__dynamic_cast') && [...vtables.values()].some(({ ofInputs }) => ofInputs.length > 0))
    throw new Unsupported('the code uses dynamic_cast, and inputs are made only of their declared classes');
  for (const { name, type } of [...externals.values()].flat()) {
    const passed = type.kind === 'function' ? [type.returns, ...type.parameters.map((each) => each.type)] : [];
    const objects = passed.map((each) => (isReference(each) ? (pointeeOf(each) as CType) : each));
    const unknown = objects.map(underlyingTypeOf).find((each) => each.kind === 'record' && hasUnknownInvariants(each));
    const reason = unknown && whyNoValues(unknown, memberUse);
    if (reason) throw new Unsupported(`${name} has no definition, and no stand-in can be made for it: ${reason}`);
  }
}

function optionWordsOf({ unit }: Variant, { inputs, lengths, assumptions }: InputDescription): string[] {
  const expressions = [...assumptions, ...lengths.map(({ expression }) => expression)];
  const tokens = expressions.flatMap((text) => tokenize(unit.expansions.get(text) ?? text));
  return [...[...inputs, ...lengths].flatMap(({ path }) => path), ...tokens.map(({ text }) => text)];
}

async function probeIntType(workspace: Workspace, unit: TranslationUnit, isNeeded: boolean): Promise<CType> {
  const size = isNeeded ? (await evaluateConstants(workspace, unit, ['sizeof(int)'])).get('sizeof(int)') : 0;
  return { kind: 'integer', name: 'int', size: Number(size), signed: true, isBool: false };
}

/** Throws `Unsupported` where no harness can be made. */
export async function planHarness(
  workspace: Workspace,
  variants: Variant[],
  description: InputDescription,
  weakLinking = PLAIN_LINKING,
): Promise<HarnessPlan> {
  const baseline = variants[0] as Variant;
  const units = unique(variants.map((variant) => variant.unit));
  const dependencies = await findDependencies(workspace, variants, optionWordsOf(baseline, description), weakLinking);
  const { externals, library, vtables, memberUse } = dependencies;
  variants.forEach((variant) => checkSignature(variant, memberUse));
  checkClassUse(dependencies);
  const commonTypes = new CommonTypes(units, memberUse);
  const described = new Set([...description.inputs, ...description.lengths].map(({ path }) => path[0] as string));
  const frame = layOutFrame(memberUse.untypedPointers.withTypedParameters(commonSignature(variants, commonTypes)));
  frame.parameters.forEach(({ name }) => described.delete(name));
  const state = await analyseGlobals(workspace, variants, externals, { described, memberUse, commonTypes });

  const hasUnprototyped = [...externals.values()]
    .flat()
    .some(({ type }) => type.kind === 'function' && !type.hasPrototype);
  const intType = await probeIntType(workspace, baseline.unit, hasUnprototyped);
  const usesPublicGlobals = state.globals.some(({ isStatic, isObserved }) => isObserved && !isStatic);
  const externalStubs = planExternalStubs(withCommonTypes(externals, commonTypes), intType, usesPublicGlobals).map(
    (stub) => withConstructedObject(units, stub),
  );
  const inputs = [...frame.parameters, ...state.globals];
  const inputTypes = inputs.map((each) => each.type);
  const stubs = withFreedoms(
    withCallbacks(externalStubs, inputs, memberUse, baseline.unit.text),
    memberUse.words,
    description.ignored,
  ).map((stub) => withCommonFreedoms(stub, commonTypes));
  const allTypes = [...inputTypes, ...stubs.flatMap(poolsOf).map((pool) => pool.element)];
  const takesStream = allTypes.some((type) => [...containedTypes(type, true)].some(isStream));
  const usesInlineAssembly = mentionsToken(variants, /^((__)?asm(__)?|__builtin_(avr|arm)_\w+)$/);
  const { isNative } = baseline.unit.compileOptions.compiler;
  const isAlone = isWholeProgram(baseline) || description.ignored.includes('other-contexts');
  const synchronisation = isAlone ? undefined : planSynchronisation(variants, stubs, inputTypes);
  const hasEvents = !(isNative && isWholeProgram(baseline)) && (stubs.length > 0 || usesVolatile(variants, allTypes));
  return {
    ...state,
    endlessTurns: hasEvents ? planEndlessTurns(variants) : undefined,
    synchronisation,
    newConditions: variants.map((variant) => findNewConditions(baseline, variant)),
    variants,
    units,
    frame,
    stubs,
    library,
    vtables,
    memberUse,
    commonTypes,
    usesInlineAssembly,
    usesPriorityMask: usesInlineAssembly && mentionsToken(variants, /^".*\bbasepri/i),
    undefinedSymbols: new Map([...externals].map(([unit, list]) => [unit, new Set(list.map((each) => each.symbol))])),
    assumptions: description.assumptions.map((text) => baseline.unit.expansions.get(text) as string),
    ignored: new Set(description.ignored),
    namedObjects: description.ignored.includes('object-identity') ? new Map() : findNamedObjects(units),
    weakLinking,
    actingRegisters: description.ignored.includes('single-bit-writes')
      ? new Map()
      : await findActingRegisters(workspace, baseline.unit),
    isProgram: isWholeProgram(baseline),
    // On the host, inline assembly may print through a system call.
    usesStreams:
      takesStream || [...library].some(usesStreams) || (isNative && (isWholeProgram(baseline) || usesInlineAssembly)),
    readsStdin:
      [...library].some(readsStdin) || (isWholeProgram(baseline) && (library.has('read') || library.has('getline'))),
    // On the host a whole program is judged by its output alone. Elsewhere, inline assembly may use registers too.
    usesVolatile: isNative
      ? !isWholeProgram(baseline) && usesVolatile(variants, allTypes)
      : usesInlineAssembly || usesVolatile(variants, allTypes),
    countsIdling:
      usesVolatile(variants, allTypes) || ((stubs.length > 0 || !frame.result) && mayIdle(reachableWords(baseline))),
    trapsOnPurpose: mentionsToken([baseline], /^__builtin_trap$/),
    usesFloats:
      units.some((unit) => unit.declarations.hasFloatTypes) || mentionsToken(variants, /^(\d*\.\d|\d+\.|double$)/),
    usesErrno: mentionsToken(variants, /^(__)?errno(_location)?$/),
  };
}

/** Whether any observed output can contain a pointer. If none can, outputs can be compared byte for byte. */
export function pointersCanEscape({ frame, globals, stubs }: HarnessPlan): boolean {
  const pointees = frame.parameters.flatMap(({ type }) =>
    [...containedTypes(type, false)].map((each) => pointeeOf(each) ?? VOID),
  );
  const stubTypes = stubs.flatMap(({ type }) => [
    pointeeOf(type.returns) ?? VOID,
    ...type.parameters.map((each) => each.type),
  ]);
  return [frame.result?.type ?? VOID, ...pointees, ...globals.map(({ type }) => type), ...stubTypes].some(
    containsPointer,
  );
}

/** Whether the live blocks of the heap are reported after a call, so that pointers can be followed and leaks be seen. */
export function observesHeap(plan: HarnessPlan): boolean {
  return pointersCanEscape(plan) || observesLeaks(plan);
}

/** A block is no leak if a stub or a private variable may have kept it. */
export function observesLeaks({ library, stubs, privateNames, ignored, isProgram }: HarnessPlan): boolean {
  const frees = [...library].some((symbol) => /^(free|_Zd[la]Pv.*)$/.test(symbol));
  const takesOver = ({ type }: Stub): boolean =>
    type.parameters.some((each) => containsPointer(each.type) && !hasQualifier(pointeeOf(each.type) ?? VOID, 'const'));
  return frees && !isProgram && !ignored.has('leaks') && privateNames.length === 0 && !stubs.some(takesOver);
}

/** Whether a call can depend on earlier calls through state that is not part of the input. */
export function keepsHiddenState({ privateNames, globals }: HarnessPlan): boolean {
  return privateNames.length > 0 || globals.some((global) => !global.isInput);
}
