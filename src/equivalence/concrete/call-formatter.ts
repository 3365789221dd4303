import { isReference, underlyingTypeOf, unqualified, type CType } from '../../c/c-types.js';
import { formatDeclaration, type Language } from '../../c/type-names.js';
import type { MemoryBlock, SymbolicAddress } from '../../execution/engines/call-input.js';
import type { Stub } from '../../execution/harness/stubs.js';
import { formatList, unique } from '../../support/text.js';
import type { HandleShape, PointerShape, Shape, ShapeField } from '../spec/inputs/shape.js';
import type { InputRoot, InputSpace } from '../spec/inputs/space.js';
import type { TestCase } from '../spec/inputs/test-case.js';
import { asArray, readScalar, type InputObject } from '../spec/inputs/test-input.js';
import { accessPathTo, BlockNames } from './outcomes/block-names.js';
import { formatText, formatValue, formatVector, isCharElement, untilZero } from './outcomes/format-values.js';
import { stubComment } from './stub-comments.js';

const MAX_NESTING_SHOWN = 12;

/** Formats a test case as C: the statements that set it up, and the arguments of the call. */
export class CallFormatter {
  private readonly names: BlockNames;
  /** The blocks that have a variable of their own. */
  private readonly declared = new Set<number>();

  constructor(
    private readonly space: InputSpace,
    private readonly testCase: TestCase,
    private readonly language: Language,
  ) {
    this.names = new BlockNames(testCase);
    const links = testCase.call.blocks[0]?.pointers ?? [];
    const isUsed = (offset: number): boolean => testCase.objects[0]?.links.get(offset)?.kind !== 'unused';
    const targets = links.flatMap(({ offset, target, isShared }) =>
      'block' in target && !isShared && isUsed(offset) ? [target] : [],
    );
    for (const { block } of targets) {
      const { text, element, bytes, misalignment } = testCase.objects[block] as InputObject;
      const isShared = links.filter(({ target }) => 'block' in target && target.block === block).length > 1;
      const isLiteral = text && isCharElement(element) && bytes.at(-1) === 0 && misalignment === 0 && !isShared;
      if (!isLiteral && !testCase.objects[block]?.container && testCase.call.blocks[block]?.global === undefined)
        this.declared.add(block);
    }
  }

  /** Formats buffers as compound literals, instead of declaring them before the call. */
  inline(): this {
    this.declared.clear();
    return this;
  }

  /** The argument list. For an API it is the whole call, since the function is part of the input. */
  arguments(): string {
    const { fields } = this.space.parameters;
    const format = (selected: ShapeField[]): string =>
      selected.map(({ shape, offset }) => this.argument(shape, offset)).join(', ');
    const call = this.space.plan.variants[0]?.api?.calls[Number(format(fields.slice(0, 1)))];
    if (!call) return format(fields.filter((field) => field.name !== 'this'));
    const callFields = call.parameters.flatMap(({ name }) => fields.find((field) => field.name === name) ?? []);
    return `${call.declaration.name}(${format(callFields)})`;
  }

  /** A whole program's arguments, as a shell takes them. */
  commandLine(): string[] {
    const { blocks } = this.testCase.call;
    const linked = (block: MemoryBlock | undefined): MemoryBlock[] =>
      (block?.pointers ?? []).flatMap(({ target }) => ('block' in target ? (blocks[target.block] ?? []) : []));
    return linked(linked(blocks[0])[0])
      .slice(1)
      .map((block) => Buffer.from(untilZero(block.bytes)).toString('latin1'));
  }

  /** `calls` says how often each stub was called, and so how many of its results matter. */
  setup(calls: (stub: Stub) => number): string[] {
    const lines = [...this.declared].map((block) => this.declaration(block));
    for (const [block, root] of this.rootBlocks()) {
      if (root.kind === 'global') lines.push(`${root.name} = ${this.value(block, root.element, 0)};`);
      if (root.kind === 'pool' && root.stub.purity) lines.push(this.resultsOfPureStub(block, root));
      if (root.kind !== 'pool') continue;
      const valueAt = (index: number): string => this.value(block, root.element, index * root.element.size);
      lines.push(...stubComment(this.space, this.testCase.input, root, calls(root.stub), valueAt));
    }
    const { standardInput } = this.testCase.call;
    return standardInput ? [...lines, `// standard input holds ${formatText(standardInput)}`] : lines;
  }

  /** The values of the globals and parameters by name, with integers in decimal. */
  inputs(): Record<string, string> {
    const valueText = (block: number, shape: Shape, offset: number): string => {
      const object = this.testCase.objects[block] as InputObject;
      if (shape.kind === 'integer') return String(readScalar(object.bytes, offset, shape));
      const target = this.targetAt(block, offset);
      const isDeclaredPointee = target && 'block' in target && this.declared.has(target.block) && target.offset === 0;
      if (!isDeclaredPointee || this.names.nameOf(target.block) !== this.names.leafAt(block, offset).name)
        return this.value(block, shape, offset);
      const pointee = this.testCase.objects[target.block] as InputObject;
      return isReference(shape.type)
        ? valueText(target.block, pointee.element, 0)
        : this.value(target.block, asArray(pointee), 0);
    };
    const globals = this.rootBlocks().filter(([, root]) => root.kind === 'global');
    return Object.fromEntries([
      ...globals.map(([block, root]) => [root.name, valueText(block, root.element, 0)]),
      ...this.space.parameters.fields.map(({ name, shape, offset }) => [name, valueText(0, shape, offset)]),
    ]);
  }

  private resultsOfPureStub(block: number, { name, element, count }: InputRoot): string {
    const values = Array.from({ length: count }, (_, index) => this.value(block, element, index * element.size));
    const distinct = unique(values);
    return `// ${name}() returns ${formatList(distinct, 'or')}${distinct.length > 1 ? ', depending on what it is given' : ''}`;
  }

  private rootBlocks(): [number, InputRoot][] {
    return [...this.testCase.roots.entries()].filter(
      ([block]) => this.testCase.call.blocks[block]?.global !== undefined,
    );
  }

  private argument(shape: Shape, offset: number): string {
    const value = this.value(0, shape, offset);
    if (isReference(shape.type)) return value.replace(/^&/, '');
    return shape.kind === 'record' || shape.kind === 'array' ? `(${this.typeName(shape.type)})${value}` : value;
  }

  private typeName(type: CType, declarator = ''): string {
    return formatDeclaration(unqualified(type), declarator, this.language);
  }

  private declaration(block: number): string {
    const object = this.testCase.objects[block] as InputObject;
    const name = this.names.nameOf(block) === 'this' ? 'object' : this.names.nameOf(block);
    if (this.names.isDirect(block))
      return `${this.typeName(object.element.type, name)} = ${this.value(block, object.element, 0)};`;
    const declaration = this.typeName(object.element.type, `${name}[${object.count}]`);
    const isString = object.text && isCharElement(object.element);
    const value = isString ? formatText(untilZero(object.bytes)) : this.value(block, asArray(object), 0);
    const misalignment =
      object.misalignment > 0
        ? ` // at an address that is ${object.misalignment * object.element.size} past a multiple of 64`
        : '';
    return `${declaration}${object.count > 0 ? ` = ${value}` : ''};${misalignment}`;
  }

  private targetAt(block: number, offset: number): SymbolicAddress | undefined {
    return this.testCase.call.blocks[block]?.pointers.find((link) => link.offset === offset)?.target;
  }

  private value(block: number, shape: Shape, offset: number, depth = 0): string {
    const { bytes } = this.testCase.objects[block] as InputObject;
    return formatValue(shape, bytes, offset, (inner, at) =>
      inner.kind === 'record' ? this.container(block, at, depth) : this.pointer(block, inner, at, depth),
    );
  }

  private container(from: number, offset: number, depth: number): string {
    const target = this.targetAt(from, offset);
    if (!target || !('block' in target)) return '{}';
    const object = this.testCase.objects[target.block] as InputObject;
    if (object.container === 'vector')
      return formatVector(this.value(target.block, asArray(object), 0, depth + 1), asArray(object));
    const text = object.bytes.subarray(0, -1);
    return text.includes(0) ? `{${formatText(text)}, ${text.length}}` : formatText(text);
  }

  private addressInVariable(
    { symbol, offset = 0 }: { symbol: string; offset?: number },
    { element }: PointerShape,
  ): string {
    const variable = this.space.plan.variants[0]?.unit.declarations.variables.get(symbol);
    return variable
      ? `&${variable.name}${accessPathTo(this.space.shapes.cached(variable.type), offset, element).path}`
      : symbol;
  }

  private pointer(from: number, shape: PointerShape | HandleShape, offset: number, depth: number): string {
    const target = this.targetAt(from, offset);
    if (!target) return 'NULL';
    if ('stream' in target) return 'file';
    if ('symbol' in target && shape.kind === 'pointer') return this.addressInVariable(target, shape);
    if ('symbol' in target)
      return this.space.plan.stubs.find((stub) => stub.symbol === target.symbol)?.name ?? target.symbol;
    const { block } = target;
    const object = this.testCase.objects[block] as InputObject;
    if (shape.kind === 'handle') return this.names.nameOf(block);
    const isNamed = this.declared.has(block) || this.testCase.call.blocks[block]?.global !== undefined;
    if (isNamed && shape.before && object.element.type.kind === 'opaque') return `${this.names.nameOf(block)}->at`;
    const isShared = this.testCase.call.blocks[from]?.pointers.some((link) => link.offset === offset && link.isShared);
    if (isNamed || isShared || block <= from || shape.extent.kind === 'end')
      return this.names.address(block, target.offset, shape.element);
    if (object.text && isCharElement(shape.element)) return formatText(untilZero(object.bytes));
    if (depth >= MAX_NESTING_SHOWN) return '...';
    const isOneRecord = object.count === 1 && underlyingTypeOf(object.element.type).kind === 'record';
    if (isOneRecord && target.offset === 0)
      return `&(${this.typeName(object.element.type)})${this.value(block, object.element, 0, depth + 1)}`;
    const literal = `(${this.typeName(object.element.type, `[${object.count}]`)})${this.value(block, asArray(object), 0, depth + 1)}`;
    if (!shape.before || target.offset === 0) return literal;
    return object.element === shape.element ? `${literal} + ${target.offset / shape.element.size}` : `${literal}[0].at`;
  }
}
