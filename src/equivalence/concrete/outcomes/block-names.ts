import { isReference } from '../../../c/c-types.js';
import { areAliasCompatible } from '../../spec/inputs/overlaps.js';
import type { Shape } from '../../spec/inputs/shape.js';
import type { TestCase } from '../../spec/inputs/test-case.js';
import { asArray, type InputObject } from '../../spec/inputs/test-input.js';

/** The access path, such as `.items[2]`, to the scalar or pointer at an offset. `rest` is the offset within that. It ends early at a struct of the `wanted` type. */
export function accessPathTo(
  shape: Shape,
  offset: number,
  wanted?: Shape,
): { path: string; leaf: Shape; rest: number } {
  const descend = (text: string, inner: Shape, start: number): ReturnType<typeof accessPathTo> => {
    const found = accessPathTo(inner, offset - start, wanted);
    return { ...found, path: text + found.path };
  };
  if (offset === 0 && wanted?.kind === 'record' && areAliasCompatible(shape, wanted))
    return { path: '', leaf: shape, rest: 0 };
  if (shape.kind === 'array' && shape.element.size > 0) {
    const index = Math.floor(offset / shape.element.size);
    return descend(`[${index}]`, shape.element, index * shape.element.size);
  }
  const covers = (start: number, size: number): boolean => offset >= start && offset < start + size;
  const field = shape.kind === 'record' ? shape.fields.find((each) => covers(each.offset, each.shape.size)) : undefined;
  return field
    ? descend(field.name && `.${field.name}`, field.shape, field.offset)
    : { path: '', leaf: shape, rest: offset };
}

/** Appends a path that starts with an index to a pointer, in idiomatic C: `p->next`, `*p` or `p[2]`. */
export function throughPointer(pointer: string, path: string, isSingle: boolean): string {
  if (!isSingle || !path.startsWith('[0]')) return pointer + path;
  const rest = path.slice('[0]'.length);
  if (rest.startsWith('.')) return `${pointer}->${rest.slice(1)}`;
  return rest === '' ? `*${pointer}` : pointer + path;
}

function offsetText(amount: number): string {
  if (amount === 0) return '';
  return amount < 0 ? ` - ${-amount}` : ` + ${amount}`;
}

/** Gives C names to the blocks of a test case and to the locations in them. */
export class BlockNames {
  private readonly names: string[] = [];
  /** The blocks whose names stand for a variable, and not for a pointer to it. */
  private readonly direct = new Set<number>();

  constructor(private readonly testCase: TestCase) {
    const { call, roots } = testCase;
    if (call.interference?.target !== undefined) this.names[call.interference.target] = 'other';
    // In an overlap, the pointer to the start names the buffer.
    for (const [index, block] of call.blocks.entries()) {
      const root = roots[index];
      if (block.global !== undefined || index === 0)
        this.names[index] = root?.kind === 'pool' ? `${root.name}()` : (root?.name ?? '');
      if (index === 0 || (block.global !== undefined && root?.kind === 'global')) this.direct.add(index);
      const toBlocks = block.pointers.flatMap(({ offset, target, isShared }) =>
        'block' in target && !isShared ? [{ from: offset, ...target }] : [],
      );
      for (const link of toBlocks.sort((a, b) => a.offset - b.offset)) {
        if (
          link.block <= index ||
          call.blocks[link.block]?.global !== undefined ||
          this.names[link.block] !== undefined
        )
          continue;
        const { name, shape } = this.leafAt(index, link.from);
        this.names[link.block] = name;
        if (isReference(shape.type)) this.direct.add(link.block);
      }
    }
  }

  nameOf(block: number): string {
    return this.names[block] ?? 'a buffer';
  }

  /** Whether a block holds the elements of a `std::string` or `std::vector`. */
  holdsElements(block: number): boolean {
    return this.testCase.objects[block]?.container !== undefined;
  }

  shapeOf(block: number): Shape {
    return asArray(this.testCase.objects[block] as InputObject);
  }

  isDirect(block: number): boolean {
    return this.direct.has(block);
  }

  /** A C lvalue for a location in a block. `path` starts with the index of an element of the block. */
  lvalue(block: number, path: string): string {
    const name = this.nameOf(block);
    if (this.direct.has(block)) return (name + path.replace(/^\[0\]/, '')).replace(/^\./, '');
    return throughPointer(name, path, this.testCase.objects[block]?.count === 1);
  }

  leafAt(block: number, offset: number): { name: string; shape: Shape } {
    const { path, leaf } = this.accessPathIn(block, offset);
    return { name: this.lvalue(block, path), shape: leaf };
  }

  /** A C expression for a pointer to an offset in a block. */
  address(block: number, offset: number, pointee: Shape): string {
    const { element } = this.testCase.objects[block] as InputObject;
    const start = `${this.direct.has(block) && element.kind !== 'array' ? '&' : ''}${this.nameOf(block)}`;
    if (offset === 0 && element.size === pointee.size) return start;
    if (element.size === pointee.size && offset % element.size === 0) return start + offsetText(offset / element.size);
    const whole = offset >= 0 ? this.accessPathIn(block, offset, pointee) : undefined;
    if (whole?.rest === 0 && areAliasCompatible(whole.leaf, pointee)) return `&${this.lvalue(block, whole.path)}`;
    const inner = offset >= 0 ? this.accessPathIn(block, offset) : undefined;
    if (inner?.rest === 0 && inner.leaf.size === pointee.size) return `&${this.lvalue(block, inner.path)}`;
    return `(void *)((char *)${start}${offsetText(offset)})`;
  }

  private accessPathIn(block: number, offset: number, wanted?: Shape): ReturnType<typeof accessPathTo> {
    return accessPathTo(this.shapeOf(block), offset, wanted);
  }
}
