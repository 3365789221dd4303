import { underlyingTypeOf } from '../../c/c-types.js';
import type { InputDescription } from '../../c/text/input-options.js';
import { SELECTOR_PARAMETER, type Api } from '../../execution/harness/dispatcher.js';
import type { HarnessPlan } from '../../execution/harness/plan.js';
import { mayLoseOutput } from '../../execution/harness/unflushed-output.js';
import type { Variant } from '../../execution/harness/unit.js';
import { ElfMachine } from '../../object/elf.js';
import { unique } from '../../support/text.js';
import type { Assumption } from './assumption.js';
import { argumentCountRanges, usesProgramArguments } from './inputs/argument-counts.js';
import { bytesBefore } from './inputs/memory-before.js';
import { aliasCandidatesOf, declaresRestrict } from './inputs/overlaps.js';
import type { PointerShape, Shape } from './inputs/shape.js';
import type { InputSpace } from './inputs/space.js';
import { versionAssumptions } from './version-assumptions.js';

const MAX_DEPTH_DESCRIBED = 2;
const MAX_INPUT_ASSUMPTIONS = 12;

function extentAssumption(
  name: string,
  shape: PointerShape,
  baseline: string,
  isMember: boolean,
): Assumption | undefined {
  const { extent } = shape;
  const mayBeNull = Boolean(shape.mayBeNull);
  switch (extent.kind) {
    case 'counted': {
      const { text: length, origin } = extent;
      return { kind: 'counted-buffer', name, length, origin, mayBeString: Boolean(extent.mayBeString), mayBeNull };
    }
    case 'string':
      return extent.choices ? undefined : { kind: 'string', name, hasRoom: Boolean(extent.hasRoom), mayBeNull };
    case 'guarded': {
      const measuredOn = isMember || extent.count === 1 ? undefined : baseline;
      return { kind: 'fixed-buffer', name, length: extent.count, measuredOn, mayBeNull };
    }
    case 'end':
      return { kind: 'range-end', name, start: extent.start.name };
    case 'owner':
      return { kind: 'back-pointer', name };
    default:
      return shape.isRecursive ? { kind: 'acyclic', name } : undefined;
  }
}

function shapeAssumptions(name: string, shape: Shape, baseline: string, depth: number): Assumption[] {
  if (shape.kind === 'array') return shapeAssumptions(`${name}[]`, shape.element, baseline, depth);
  if (shape.kind === 'record') {
    if (shape.container) return [];
    const prefix = name === '' || name.endsWith('->') ? name : `${name}.`;
    return shape.fields.flatMap((field) =>
      shapeAssumptions(field.name ? prefix + field.name : name, field.shape, baseline, depth),
    );
  }
  if (shape.kind === 'integer' && !shape.hasUserRange) {
    if ('inputRange' in underlyingTypeOf(shape.type)) return [{ kind: 'common-values', name }];
    if (shape.isLength && shape.signed) return [{ kind: 'not-negative', name }];
    const takesAnyValue = shape.ranges.some(({ low, high }) => high - low + 1n === 1n << BigInt(shape.width));
    return underlyingTypeOf(shape.type).kind === 'enum' && !takesAnyValue ? [{ kind: 'enum-values', name }] : [];
  }
  if (shape.kind !== 'pointer' || shape.isUnused) return [];
  const own = extentAssumption(name, shape, baseline, depth > 0);
  const shouldRecurse = !shape.isRecursive && depth < MAX_DEPTH_DESCRIBED;
  const inner = shouldRecurse
    ? shapeAssumptions(shape.element.kind === 'record' ? `${name}->` : `${name}[]`, shape.element, baseline, depth + 1)
    : [];
  const bytes = bytesBefore(shape);
  if (bytes > 0) inner.unshift({ kind: 'memory-before', name, bytes, measuredOn: baseline });
  return own ? [own, ...inner] : inner;
}

function inputAssumptions({ plan, roots }: InputSpace): Assumption[] {
  const { label } = plan.variants[0] as Variant;
  const inputs = roots.filter(({ kind }) => kind === 'frame' || kind === 'global');
  const all = inputs.flatMap((root) => shapeAssumptions(root.name, root.element, label, 0));
  const distinct = [...new Map(all.map((each) => [JSON.stringify(each), each])).values()];
  if (distinct.length <= MAX_INPUT_ASSUMPTIONS) return distinct;
  return [
    ...distinct.slice(0, MAX_INPUT_ASSUMPTIONS),
    { kind: 'more-members', count: distinct.length - MAX_INPUT_ASSUMPTIONS },
  ];
}

function overlapAssumptions(space: InputSpace): Assumption[] {
  const pointers = [...space.parameters.fields.entries()].filter(
    ([, { shape }]) => shape.kind === 'pointer' && shape.extent.kind !== 'end',
  );
  if (pointers.length < 2) return [];
  if (space.noAlias) return [{ kind: 'no-overlap', because: 'option' }];
  const restricted = pointers.filter(([index]) => declaresRestrict(space.plan.variants[0] as Variant, index));
  if (restricted.length > 0) return [{ kind: 'restrict', names: restricted.map(([, field]) => field.name) }];
  return aliasCandidatesOf(space).length === 0 ? [{ kind: 'no-overlap', because: 'types' }] : [];
}

function classesWithRealMethods({ vtables }: HarnessPlan): string[] {
  const tables = [...vtables.values()].flatMap(({ ofInputs }) => ofInputs);
  return unique(
    tables.filter(({ slots }) => slots.some((slot) => slot?.kind === 'real')).map(({ className }) => className),
  );
}

function apiAssumption({ calls, init, object }: Api): Assumption {
  const functions = calls.map(({ declaration }) => declaration.name);
  return { kind: 'api', functions, init: init?.declaration.name, hasObject: Boolean(object) };
}

/** Lists the assumptions that were made about the inputs and the environment. */
export function assumptionsOf(space: InputSpace, description: InputDescription): Assumption[] {
  const { plan } = space;
  const { api, unit } = plan.variants[0] as Variant;
  const { isNative } = unit.compileOptions.compiler;
  const ranges = description.inputs.filter(({ path }) => !api || path[0] !== SELECTOR_PARAMETER);
  const tolerances = description.tolerances.map((each) => each.text);
  const stubs = plan.stubs
    .filter((stub) => !stub.isCallback && !plan.synchronisation?.stubs.has(stub))
    .map((stub) => stub.name);

  const assumed: Assumption[] = api ? [apiAssumption(api)] : [];
  for (const { option } of ranges) assumed.push({ kind: 'input-range', option });
  for (const expression of description.assumptions) assumed.push({ kind: 'condition', expression });
  if (!plan.isProgram) assumed.push(...inputAssumptions(space), ...overlapAssumptions(space));
  assumed.push(...versionAssumptions(plan));
  const classes = classesWithRealMethods(plan);
  if (classes.length > 0) assumed.push({ kind: 'no-overrides', classes });
  for (const observation of description.ignored) assumed.push({ kind: 'ignored', observation });
  if (tolerances.length > 0) assumed.push({ kind: 'tolerance', tolerances });
  if (stubs.length > 0) assumed.push({ kind: 'stubs-leave-globals', stubs });
  if (plan.privateNames.length > 0 && !api) assumed.push({ kind: 'private-state', names: plan.privateNames });
  if (isNative && plan.usesInlineAssembly) assumed.push({ kind: 'inline-assembly' });
  if (plan.isProgram && space.givenArguments !== undefined) assumed.push({ kind: 'given-program-input' });
  else if (plan.isProgram && usesProgramArguments(plan))
    assumed.push({ kind: 'argument-limit', argc: Number(argumentCountRanges(plan).at(-1)?.high) });
  if (!isNative && unit.graph.object.machine !== ElfMachine.avr && mayLoseOutput(plan))
    assumed.push({ kind: 'unbuffered-output' });
  return assumed;
}
