import type { SourceLine } from '../../../object/dwarf/lines.js';
import { Unsupported } from '../../../support/errors.js';
import { memoize, once } from '../../../support/memoize.js';
import { DataLayout } from './data-layout.js';
import { parseDebugLines } from './debug-lines.js';
import { readInstruction } from './instructions.js';
import { findMemoryPromises } from './memory-promises.js';
import { blankInstruction, IrReader, parseIrName } from './reader.js';
import type { BasicBlock, IrFunction, IrGlobal, IrParameter, IrType, MemoryPromise } from './syntax.js';

const NAME = String.raw`(?:"[^"]*"|[-\w.$]+)`;
const TYPE_LINE = new RegExp(`^(%${NAME}) = type (.*)$`, 'gm');
const GLOBAL_LINE = new RegExp(`^(@${NAME}) = (.*)$`, 'gm');
const DEFINITION = new RegExp(String.raw`^define [^@\n]*(@${NAME})(\([^]*?)^}$`, 'gm');
const WEAK_DEFINITION = new RegExp(String.raw`^define weak [^@\n]*(@${NAME})`, 'gm');
const REFERENCE = new RegExp(`@${NAME}`, 'g');
const MAX_INITIALIZER_LENGTH = 1_000_000;
const LABEL_LINE = new RegExp(`^(${NAME}):`);

function textsByName(text: string, pattern: RegExp): Map<string, string> {
  return new Map([...text.matchAll(pattern)].map(([, name = '', rest = '']) => [parseIrName(name), rest]));
}

function readParameter(reader: IrReader): IrParameter[] {
  if (reader.accept('...')) return [];
  const type = reader.type();
  let byvalType: IrType | undefined;
  const words = reader.wordsUntil(
    (token) => token.startsWith('%'),
    (word) => (byvalType = word === 'byval' ? reader.type() : byvalType),
  );
  const alignment = Number(words[words.indexOf('align') + 1]) || 1;
  const isNoAlias = words.includes('noalias') && !words.includes('sret') && !byvalType;
  return [
    { name: parseIrName(reader.next()), type, isNoAlias, isNonNull: words.includes('nonnull'), byvalType, alignment },
  ];
}

/** A module of textual IR with named values. Functions and globals are parsed on demand. */
export class IrModule {
  readonly layout: DataLayout;
  /** Whether code runs before `main`. If so, a variable may not start with the value of its initialiser. */
  readonly hasConstructors: boolean;
  readonly function = memoize((name: string) => this.readFunction(name));
  readonly global = memoize((name: string) => this.readGlobal(name));
  /** The source line of each debug location. */
  readonly debugLines: () => Map<string, SourceLine>;
  private readonly namedType = memoize((name: string): IrType => this.reader(this.types.get(name) ?? '').type());
  private readonly types: Map<string, string>;
  private readonly globals: Map<string, string>;
  private readonly metadataTuples: Map<string, string>;
  private readonly definitions: Map<string, string>;
  private readonly weakFunctions: Map<string, string>;
  private readonly promises: Map<string, MemoryPromise>;

  constructor(text: string) {
    this.layout = new DataLayout(/^target datalayout = "(.*)"/m.exec(text)?.[1] ?? '');
    this.types = textsByName(text.replace(/= type opaque$/gm, '= type {}'), TYPE_LINE);
    this.globals = textsByName(text, GLOBAL_LINE);
    this.definitions = textsByName(text, DEFINITION);
    this.weakFunctions = textsByName(text, WEAK_DEFINITION);
    this.metadataTuples = textsByName(text, /^(!\d+) = !\{(.*)\}$/gm);
    this.debugLines = once(() => parseDebugLines(text));
    this.promises = findMemoryPromises(text);
    this.hasConstructors = this.globals.has('llvm.global_ctors');
  }

  /** Whether the module has a weak definition of a function, or a weak alias of one. */
  hasWeakDefinition(name: string): boolean {
    return this.weakFunctions.has(name) || /^weak [\w ]*\balias /.test(this.globals.get(name) ?? '');
  }

  /** The name that an alias stands for, or else the name itself. */
  resolveAlias(name: string): string {
    const target = new RegExp(`^[\\w ]*\\balias .*(@${NAME})$`).exec(this.globals.get(name) ?? '')?.[1];
    return target === undefined ? name : this.resolveAlias(parseIrName(target));
  }

  /** The text that defines a function or a variable, without its name. */
  textOf(name: string): string | undefined {
    return this.definitions.get(name) ?? this.globals.get(name);
  }

  /** The names of `start` and of all functions and variables that it refers to, directly or indirectly. */
  reachableFrom(start: string): Set<string> {
    const names = new Set([start]);
    for (const name of names) {
      for (const [reference] of (this.textOf(name) ?? '').matchAll(REFERENCE)) names.add(parseIrName(reference));
    }
    return names;
  }

  /** A TBAA tag lists the base type, the access type and the offset. A type node starts with its name. */
  private tbaaTypeOf(tag: string): string | undefined {
    const type = this.metadataTuples.get(tag.slice(1))?.split(', ')[1] ?? '';
    const name = /^!"(.*?)"/.exec(this.metadataTuples.get(type.slice(1)) ?? '')?.[1];
    return name === 'omnipotent char' ? undefined : name?.replace(/^(any .*|p\d+ .*|vtable .*)/, 'pointer');
  }

  private reader(line: string): IrReader {
    return new IrReader(line, this.namedType);
  }

  private readGlobal(name: string): IrGlobal | undefined {
    const line = this.globals.get(name);
    if (line === undefined) return undefined;
    if (line.length > MAX_INITIALIZER_LENGTH) throw new Unsupported(`the table ${name} is too large`);
    const reader = this.reader(line);
    const words = reader.wordsUntil((token) => token === 'global' || token === 'constant');
    if (words.includes('extern_weak')) throw new Unsupported(`${name} is weak, so it may not exist`);
    const isConstant = reader.next() === 'constant';
    const type = reader.type();
    const initializer = words.includes('external') ? undefined : reader.operand(type);
    const alignment = Number(reader.tokenAfter('align') ?? 1);
    return { name, type, isConstant, alignment, initializer, section: reader.tokenAfter('section') };
  }

  private readFunction(name: string): IrFunction | undefined {
    const text = this.definitions.get(name);
    if (text === undefined) return undefined;
    // The cases of a `switch` and the labels of an `invoke` stand on lines of their own.
    const [head = '', ...lines] = text.replace(/\n( {3,}| {2}(?=]))/g, ' ').split('\n');
    const reader = this.reader(head);
    reader.expect('(');
    const parameters = reader.list(')', () => readParameter(reader)).flat();
    const blocks: BasicBlock[] = [];
    for (const line of lines.filter((each) => !/^\s*(;|#dbg|call .*@llvm\.dbg\.|$)/.test(each))) {
      const label = LABEL_LINE.exec(line)?.[1];
      if (label !== undefined || blocks.length === 0)
        blocks.push({ label: parseIrName(`%${label}`), instructions: [] });
      if (label !== undefined) continue;
      const instruction = readInstruction(this.reader(line));
      instruction.tbaaType &&= this.tbaaTypeOf(instruction.tbaaType);
      instruction.location = /!dbg (!\d+)/.exec(line)?.[1];
      const { instructions } = blocks.at(-1) as BasicBlock;
      instructions.push(instruction);
      if (/^(call|asm)$/.test(instruction.opcode) && instruction.labels.length > 0)
        instructions.push({ ...blankInstruction('br'), labels: instruction.labels });
    }
    return { name, parameters, blocks, promise: this.promises.get(name) };
  }
}
