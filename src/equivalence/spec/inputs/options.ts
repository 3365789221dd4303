import { closest } from 'fastest-levenshtein';
import { isReference, pointeeOf, sizeOf, underlyingTypeOf, VOID } from '../../../c/c-types.js';
import { closingIndex, declaredBounds, hasDefaultBeyond, testsForNull } from '../../../c/text/definitions.js';
import { parseExpression, pathsIn, substituteNames, type Expression } from '../../../c/text/expression.js';
import type { InputChoice, InputDescription, InputPath } from '../../../c/text/input-options.js';
import { stringBytes } from '../../../c/text/literals.js';
import { isString, tokenize } from '../../../c/text/tokens.js';
import { evaluateConstants, type ConstantValue } from '../../../execution/harness/probes.js';
import { reachableDefinitions, reachableWords, type Variant } from '../../../execution/harness/unit.js';
import { valueFlowOf } from '../../../execution/harness/value-flow.js';
import { parameterSources } from '../../../execution/harness/versions/common-signature.js';
import { CassayError } from '../../../support/errors.js';
import { formatList } from '../../../support/text.js';
import type { Workspace } from '../../../support/workspace.js';
import { argumentCountRanges } from './argument-counts.js';
import { nameExpression } from './extent-inference.js';
import { fromNumber, rankOf } from './floats.js';
import type { Scalar, Shape, ValueRange } from './shape.js';
import { fullRange, isScalar, shapeAt } from './shapes.js';
import type { InputSpace } from './space.js';

/** Every expression in the options, so that the preprocessor can expand their macros. */
export function expressionsIn({ inputs, lengths, assumptions }: InputDescription): string[] {
  const ends = inputs.flatMap(({ choices }) => choices.flatMap(({ low, high }) => [low, high]));
  return [...new Set([...ends, ...lengths.map((each) => each.expression), ...assumptions])];
}

/** Looks a path up among the parameters, then the members of `this`, and then the globals. */
export function findShape(space: InputSpace, path: readonly string[]): Shape | undefined {
  const global = space.roots.find((root) => root.kind === 'global' && root.name === path[0]);
  const member = shapeAt(space.parameters, ['this', ...path]);
  return shapeAt(space.parameters, path) ?? member ?? (global && shapeAt(global.element, path.slice(1)));
}

function requireShape(space: InputSpace, { option, path }: InputPath): Shape {
  const shape = findShape(space, path);
  if (shape) return shape;
  const globals = space.roots.filter((root) => root.kind === 'global');
  const names = [...space.parameters.fields, ...globals].map((each) => each.name);
  const [first = ''] = path;
  const baseline = space.plan.variants[0]?.label;
  if (names.includes(first))
    throw new CassayError('usage', `${option}: ${first} has no member ${path.slice(1).join('.')}.`);
  const known =
    names.length === 0
      ? 'It has no inputs.'
      : `Did you mean ${closest(first, names)}? There are: ${formatList(names)}.`;
  throw new CassayError(
    'usage',
    `${option}: ${first} is no parameter of ${baseline}, and no global that it uses. ${known}`,
  );
}

function rangeOf(shape: Scalar, ends: (ConstantValue | undefined)[], choice: InputChoice, option: string): ValueRange {
  const texts = [choice.low, choice.high];
  const [low, high] = ends.map((value, index) => {
    if (value === undefined) throw new CassayError('usage', `${option}: ${texts[index]} is not a constant number.`);
    if (shape.kind === 'float') return rankOf(shape.format, fromNumber(shape.format, Number(value)));
    if (typeof value === 'number' && !Number.isInteger(value)) {
      throw new CassayError('usage', `${option}: ${texts[index]} is not a whole number, and the input is an integer.`);
    }
    const all = fullRange(shape.isBool ? 1 : shape.width, shape.signed);
    if (value >= all.low && value <= all.high) return BigInt(value);
    throw new CassayError(
      'usage',
      `${option}: ${texts[index]} does not fit its type, which holds ${all.low} to ${all.high}.`,
    );
  }) as [bigint, bigint];
  if (low > high) throw new CassayError('usage', `${option}: the range is empty. Write the lower end first.`);
  const isPlusZero = shape.kind === 'float' && ends.every((end) => Object.is(Number(end), 0));
  // With no weights, each value is as likely as any other.
  return { low, high, isPlusZero, weight: choice.weight ?? (shape.kind === 'float' ? 1 : Number(high - low + 1n)) };
}

async function applyInputs(workspace: Workspace, space: InputSpace, inputs: InputDescription['inputs']): Promise<void> {
  const { unit } = space.plan.variants[0] as Variant;
  const expand = (text: string): string => unit.expansions.get(text) as string;
  const ends = inputs.flatMap(({ choices }) => choices.flatMap(({ low, high }) => [expand(low), expand(high)]));
  const values = await evaluateConstants(
    workspace,
    unit,
    ends.filter((end) => !isString(end)),
  );
  for (const { choices, ...inputPath } of inputs) {
    let shape = requireShape(space, inputPath);
    if (shape.kind === 'pointer' && shape.element.size === 1 && choices.every(({ low }) => isString(expand(low)))) {
      const hasRoom = shape.extent.kind === 'string' && shape.extent.hasRoom;
      shape.extent = { kind: 'string', hasRoom, choices: choices.map(({ low }) => stringBytes(expand(low))) };
      continue;
    }
    while ((shape.kind === 'pointer' && !shape.isRecursive) || shape.kind === 'array') shape = shape.element;
    if (!isScalar(shape)) {
      const example = shape.kind === 'record' ? `, as in ${inputPath.path.join('.')}.${shape.fields[0]?.name}` : '';
      throw new CassayError(
        'usage',
        `${inputPath.option}: only numbers and strings can be described. Name a member${example}.`,
      );
    }
    const scalar = shape;
    const endsOf = ({ low, high }: InputChoice): (ConstantValue | undefined)[] =>
      [low, high].map((end) => values.get(expand(end)));
    const isWeighted = choices.some((choice) => choice.weight !== undefined);
    const weighted = choices.map((choice) => (isWeighted ? { ...choice, weight: choice.weight ?? 1 } : choice));
    Object.assign(scalar, {
      hasUserRange: true,
      ranges: weighted.map((choice) => rangeOf(scalar, endsOf(choice), choice, inputPath.option)),
    });
  }
}

/** Parses a length. The compiler evaluates the constant parts, so that only the names of other inputs remain. */
async function lengthExpression(
  workspace: Workspace,
  { unit }: Variant,
  text: string,
  isInput: (path: string[]) => boolean,
): Promise<Expression | undefined> {
  const words = tokenize(text).map((token) => token.text);
  const constant = async (part: string): Promise<bigint | undefined> => {
    const value = (await evaluateConstants(workspace, unit, [part])).get(part);
    return typeof value === 'bigint' ? value : undefined;
  };
  const whole = words.some((word) => isInput([word])) ? undefined : await constant(text);
  if (whole !== undefined) return { kind: 'number', value: whole };
  for (let index = words.indexOf('sizeof'); index >= 0; index = words.indexOf('sizeof')) {
    const part = words.splice(index, closingIndex(words, index + 1) + 1 - index);
    words.splice(index, 0, String((await constant(part.join(' '))) ?? '?'));
  }
  const expression = parseExpression(words.join(' '));
  if (!expression) return undefined;
  const names = pathsIn(expression)
    .filter((path) => !isInput(path))
    .map((path) => path.join('.'));
  const values = new Map(await Promise.all(names.map(async (name) => [name, await constant(name)] as const)));
  const known = substituteNames(expression, (path) => values.get(path.join('.')));
  return pathsIn(known).every(isInput) ? known : undefined;
}

/** Names in a member's length are first looked for among the other members. */
function lengthShape(space: InputSpace, owner: readonly string[], path: readonly string[]): Shape | undefined {
  const shape = findShape(space, [...owner, ...path]) ?? findShape(space, path);
  return shape?.kind === 'pointer' ? shape.element : shape;
}

export function markLengths(space: InputSpace, expression: Expression, owner: readonly string[] = []): void {
  for (const path of pathsIn(expression)) {
    const shape = lengthShape(space, owner, path);
    if (shape?.kind === 'integer') shape.isLength = true;
  }
}

async function applyLengths(
  workspace: Workspace,
  space: InputSpace,
  lengths: InputDescription['lengths'],
): Promise<void> {
  const baseline = space.plan.variants[0] as Variant;
  for (const { expression: text, ...inputPath } of lengths) {
    const shape = requireShape(space, inputPath);
    if (shape.kind !== 'pointer')
      throw new CassayError('usage', `${inputPath.option}: ${inputPath.path.join('.')} is not a pointer to data.`);
    const owner = inputPath.path.slice(0, -1);
    const isInput = (path: string[]): boolean => lengthShape(space, owner, path)?.kind === 'integer';
    const expression = await lengthExpression(
      workspace,
      baseline,
      baseline.unit.expansions.get(text) as string,
      isInput,
    );
    if (!expression || (expression.kind === 'number' && expression.value < 0n)) {
      const forms =
        'integer parameters, members, globals and constants, joined by arithmetic, as in "rows * columns + 1"';
      throw new CassayError('usage', `${inputPath.option}: cannot work out "${text}". Use ${forms}.`);
    }
    Object.assign(shape, { extent: { kind: 'counted', expression, text, origin: 'option' }, mayBeNull: false });
    markLengths(space, expression, owner);
  }
}

/** Debug information drops the bound of an array parameter, so it comes from the declaration. */
async function applyDeclaredBounds(workspace: Workspace, space: InputSpace): Promise<void> {
  const baseline = space.plan.variants[0] as Variant;
  for (const { name, shape } of space.parameters.fields) {
    const bounds = baseline.definition ? declaredBounds(baseline.definition, name) : [];
    if (shape.kind !== 'pointer' || bounds.length === 0 || bounds.includes(undefined)) continue;
    // The rows of `int m[h][w]` have no fixed size, so its elements are counted instead.
    const hasVariableRows = sizeOf(pointeeOf(shape.type) ?? VOID) === 0;
    const text = hasVariableRows ? bounds.map((bound) => `(${bound})`).join(' * ') : (bounds[0] as string);
    const isInput = (path: string[]): boolean => findShape(space, path)?.kind === 'integer';
    const expression = await lengthExpression(workspace, baseline, text, isInput);
    if (!expression) continue;
    shape.extent = { kind: 'counted', expression, text, origin: 'declaration' };
    markLengths(space, expression);
  }
}

/** A test that only a candidate has may be a fix, which shows only if the pointer can be null. */
function applyNullTests(space: InputSpace): void {
  const { variants } = space.plan;
  const definitions = variants.flatMap(reachableDefinitions);
  const isTested = (index: number): boolean =>
    variants.some(({ unit, definition, declaration }) => {
      const at = parameterSources((variants[0] as Variant).declaration.type, declaration.type).indexOf(index);
      const flow = valueFlowOf(unit, { definition, name: declaration.type.parameters[at]?.name ?? '' });
      return flow.some((each) => each.definition && testsForNull(each.definition, each.name));
    });
  for (const [index, { name, shape }] of space.parameters.fields.entries()) {
    if (shape.kind !== 'pointer' && shape.kind !== 'handle') continue;
    if (name === 'this' && shape.kind === 'pointer') shape.extent = { kind: 'one' };
    else if (!isReference(shape.type)) shape.mayBeNull = isTested(index);
  }
  for (const { kind, name, element } of space.roots) {
    const isPointer = element.kind === 'pointer' || element.kind === 'handle';
    if (kind === 'global' && isPointer) element.mayBeNull = definitions.some((each) => testsForNull(each, name));
  }
}

/** A `default` after a case for every enumerator is there for other values, so those are inputs too. */
function applyEnumGuards({ plan, parameters, globals }: InputSpace): void {
  const words = reachableWords(plan.variants[0] as Variant);
  const named = [...parameters.fields, ...[...globals].map(([{ name }, shape]) => ({ name, shape }))];
  for (const { name, shape } of named) {
    const type = underlyingTypeOf(shape.type);
    if (shape.kind !== 'integer' || type.kind !== 'enum') continue;
    const enumerators = type.enumerators.map((each) => each.name);
    if (hasDefaultBeyond(words, name, enumerators)) shape.ranges = [fullRange(shape.width, shape.signed)];
  }
}

function applyProgramArguments({ plan, parameters, givenArguments }: InputSpace): void {
  const [count, list] = parameters.fields;
  if (count?.shape.kind !== 'integer' || list?.shape.kind !== 'pointer') return;
  const given = givenArguments && BigInt(givenArguments.length + 1);
  Object.assign(count.shape, {
    hasUserRange: true,
    ranges: given ? [{ low: given, high: given, weight: 1 }] : argumentCountRanges(plan),
  });
  const extent = { kind: 'counted', expression: nameExpression(count.name), text: count.name, origin: 'declaration' };
  Object.assign(list.shape, { extent, endsWithZero: true, mayBeNull: false });
  Object.assign(list.shape.element, { extent: { kind: 'string', hasRoom: false, choices: givenArguments && [] } });
}

/** Refines the shapes with what the declarations and the user's options say. */
export async function applyInputOptions(
  workspace: Workspace,
  space: InputSpace,
  description: InputDescription,
): Promise<void> {
  applyNullTests(space);
  applyEnumGuards(space);
  await applyDeclaredBounds(workspace, space);
  if (space.plan.isProgram) applyProgramArguments(space);
  await applyLengths(workspace, space, description.lengths);
  await applyInputs(workspace, space, description.inputs);
}
