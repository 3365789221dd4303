import { bare } from '../binary/c-types.js';
import { Machine } from '../binary/elf.js';
import { CHOICE, type Api } from '../harness/dispatcher.js';
import type { Variant } from '../harness/unit.js';
import type { InputDescription } from '../source/input-options.js';
import { counted, listed, unique } from '../system/words.js';
import { declaresRestrict, pairingsOf } from './inputs/overlaps.js';
import type { PointerShape, Shape } from './inputs/shapes.js';
import type { Space } from './inputs/space.js';

const DEEPEST_POINTER_TOLD = 2;
const MOST_LINES = 12;

function extentText(name: string, shape: PointerShape, baseline: string, isMember: boolean): string | undefined {
  const { extent } = shape;
  const orNull = shape.mayBeNull ? ', or is null' : '';
  switch (extent.kind) {
    case 'counted': {
      const origin = { option: '', declaration: ', as declared', neighbour: ' (inferred)' }[extent.origin];
      return `${name} points at ${extent.text} elements${origin}${extent.mayBeString ? ', or is a string' : ''}${orNull}`;
    }
    case 'string':
      return extent.choices ? undefined : `${name} is a string${extent.hasRoom ? ' with room after it' : ''}${orNull}`;
    case 'guarded': {
      const why = isMember || extent.count === 1 ? '' : `, the most that ${baseline} was seen to use`;
      return `${name} points at ${counted(extent.count, 'element')}${why}${orNull}`;
    }
    case 'end':
      return `${name} is the end of the range that ${extent.start.name} starts`;
    case 'owner':
      return `${name} points back at the node before`;
    default:
      return shape.isRecursive ? `${name} leads to no cycle and no shared node` : undefined;
  }
}

function describeShape(name: string, shape: Shape, baseline: string, depth: number): string[] {
  if (shape.kind === 'array') return describeShape(`${name}[]`, shape.element, baseline, depth);
  if (shape.kind === 'record') {
    const prefix = name === '' || name.endsWith('->') ? name : `${name}.`;
    return shape.fields.flatMap((field) =>
      describeShape(field.name ? prefix + field.name : name, field.shape, baseline, depth),
    );
  }
  if (shape.kind === 'integer' && !shape.isDescribed) {
    if (shape.isLength && shape.signed) return [`${name} is not negative`];
    return bare(shape.type).kind === 'enum' ? [`${name} holds only the values of its enum`] : [];
  }
  if (shape.kind !== 'pointer') return [];
  const own = extentText(name, shape, baseline, depth > 0);
  const goesOn = !shape.isRecursive && depth < DEEPEST_POINTER_TOLD;
  const inner = goesOn
    ? describeShape(shape.element.kind === 'record' ? `${name}->` : `${name}[]`, shape.element, baseline, depth + 1)
    : [];
  return own ? [own, ...inner] : inner;
}

function overlapText(space: Space): string[] {
  const pointers = [...space.parameters.fields.entries()].filter(
    ([, { shape }]) => shape.kind === 'pointer' && shape.extent.kind !== 'end',
  );
  if (pointers.length < 2) return [];
  if (space.noAlias) return ['pointers do not overlap'];
  const promised = pointers.filter(([index]) => declaresRestrict(space.plan.variants[0] as Variant, index));
  if (promised.length > 0)
    return [
      `nothing overlaps ${listed(
        promised.map(([, field]) => field.name),
        'or',
      )} (restrict)`,
    ];
  return pairingsOf(space).length === 0 ? ['pointers do not overlap, as their types or ranges differ'] : [];
}

function apiText({ calls, init, object }: Api = { calls: [] }): string {
  const names = listed(calls.map(({ declaration }) => declaration.name));
  const start = `${object ? ', on one zeroed object' : ''}${init ? `, after ${init.declaration.name}` : ''}`;
  return `the state is seen only through calls of ${names}, in any order${start}`;
}

/** All that was taken for granted about the inputs and the world, in words. */
export function assumptionsOf(space: Space, description: InputDescription): string[] {
  const { plan } = space;
  const { label: baseline, api } = plan.variants[0] as Variant;
  const inputs = plan.isProgram ? [] : space.roots.filter(({ kind }) => kind === 'frame' || kind === 'global');
  const shapes = unique(inputs.flatMap((root) => describeShape(root.name, root.element, baseline, 0)));
  if (shapes.length > MOST_LINES)
    shapes.splice(MOST_LINES, Infinity, `the like for ${shapes.length - MOST_LINES} more members`);
  const stubs = plan.stubs.filter((stub) => !stub.isCallback).map((stub) => `${stub.name}()`);
  const { recipe, graph } = (plan.variants[0] as Variant).unit;
  const { isNative } = recipe.compiler;
  const masks = graph.object.machine === Machine.mips ? ', the interrupt mask too,' : ' other than interrupt masks';
  const tolerances = description.tolerances.map((each) => each.text);
  const when = (condition: boolean, text: string): string[] => (condition ? [text] : []);
  return [
    ...when(api !== undefined, apiText(api)),
    ...description.inputs
      .filter(({ path }) => !api || path[0] !== CHOICE)
      .map(({ option }) => option.replace(/^--input ([^=]*)=/, '$1 in ')),
    ...description.assumptions,
    ...shapes,
    ...(plan.isProgram ? [] : overlapText(space)),
    ...when(tolerances.length > 0, `results may be off by ${listed(tolerances, 'or')}`),
    ...when(
      stubs.length > 0,
      `${listed(stubs)} ${stubs.length === 1 ? 'is a stub that leaves' : 'are stubs that leave'} globals alone`,
    ),
    ...when(
      plan.privateNames.length > 0 && !api,
      `${listed(plan.privateNames)} ${plan.privateNames.length === 1 ? 'is' : 'are'} private, and seen only through later calls`,
    ),
    ...when(isNative && plan.usesInlineAssembly, 'inline assembly does nothing that matters beyond memory and results'),
    ...when(!isNative && plan.usesVolatile, `delays, barriers and special registers${masks} do not matter`),
    ...when(
      plan.isProgram && space.givenArguments !== undefined,
      'only the given arguments and standard input are used',
    ),
  ];
}
