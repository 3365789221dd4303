import { Unsupported } from '../../../support/errors.js';
import { floatBits } from '../../smt/terms/semantics.js';
import type { IrInstruction, IrOperand, IrType } from './syntax.js';

const TOKEN = /\/\*.*?\*\/|[%@!#$c]?"[^"]*"|[%@!#$]?[-\w.$+]+|\S/g;
const FLOAT_WIDTHS = new Map(Object.entries({ half: 16, bfloat: 16, float: 32, double: 64, x86_fp80: 80, fp128: 128 }));
const CAST_OPCODES = /^(trunc|[sz]ext|fp(trunc|ext|to[su]i)|[su]itofp|ptrtoint|inttoptr|bitcast|addrspacecast)$/;
const BINARY_OPCODES = /^(f?(add|sub|mul)|[suf](div|rem)|shl|[la]shr|and|or|xor|[if]cmp)$/;
const STARTS_TYPE = /^(i\d+|ptr|void|%.*|[[{<])$/;
const STARTS_VALUE = /^([%@\d[{<+-]|c"|f0x|(true|false|null|undef|poison|zeroinitializer|getelementptr|asm)$)/;
const VOID: IrType = { kind: 'void' };
const POINTER: IrType = { kind: 'pointer' };

function unescapeBytes(text: string): Buffer {
  const byte = (_: string, code: string): string => (code === '\\' ? code : String.fromCharCode(parseInt(code, 16)));
  return Buffer.from(text.replace(/\\(\\|[\dA-Fa-f]{2})/g, byte), 'latin1');
}

/** The name in a token, without its sigil, its quotes and the `\01` prefix that suppresses mangling. */
export function parseIrName(token: string): string {
  return token[1] === '"' ? unescapeBytes(token.slice(2, -1).replace(/^\\01/, '')).toString() : token.slice(1);
}

/** Newer releases of LLVM write exact bits as `f0x3F800000`, and name infinities and NaNs, as in `+nan(0x1)`. */
function parseFloatLiteral(token: string, width: number, payload: bigint): bigint {
  if (width !== 32 && width !== 64) throw new Unsupported(`floats of ${width} bits are not modelled`);
  if (token.startsWith('f0x')) return BigInt(token.slice(1));
  const [, sign, name] = /^([+-])(inf|[qs]?nan)$/.exec(token) ?? [];
  if (name) {
    const quietBit = name === 'qnan' || name === 'nan' ? 1n << (width === 32 ? 22n : 51n) : 0n;
    return floatBits(sign === '-' ? -Infinity : Infinity, width) | quietBit | payload;
  }
  if (!token.startsWith('0x')) return floatBits(Number(token), width);
  // Both widths are written as the bits of a double.
  const bits = BigInt(token);
  if (width === 64) return bits;
  const value = Buffer.from(bits.toString(16).padStart(16, '0'), 'hex').readDoubleBE();
  if (!Number.isNaN(value)) return floatBits(value, width);
  return ((bits >> 63n) << 31n) | 0x7f800000n | BigInt.asUintN(23, bits >> 29n);
}

export function blankInstruction(opcode: string, flags: string[] = []): IrInstruction {
  return { opcode, type: VOID, operands: [], flags, labels: [], alignment: 1 };
}

/** Parses one line of IR. It throws `Unsupported` at any syntax that it does not know. */
export class IrReader {
  private readonly tokens: string[];
  private position = 0;

  constructor(
    line: string,
    private readonly namedType: (name: string) => IrType,
  ) {
    // Newer releases of clang explain some constants in comments.
    this.tokens = (line.match(TOKEN) ?? []).filter((token) => !token.startsWith('/*'));
  }

  peek(ahead = 0): string {
    return this.tokens[this.position + ahead] ?? '';
  }

  next(): string {
    if (this.position >= this.tokens.length) throw this.parseError();
    return this.tokens[this.position++] as string;
  }

  accept(token: string): boolean {
    const isThere = this.peek() === token;
    if (isThere) this.position++;
    return isThere;
  }

  expect(token: string): void {
    if (!this.accept(token)) throw this.parseError();
  }

  /** Looks ahead for `word` and returns the token after it, such as the number after `align`. */
  tokenAfter(word: string): string | undefined {
    const index = this.tokens.indexOf(word, this.position);
    return index < 0 ? undefined : this.tokens[index + 1];
  }

  /** Consumes attributes and flags, and returns their words. */
  wordsUntil(isEnd: (token: string) => boolean, onGroup?: (word: string) => void): string[] {
    const words: string[] = [];
    while (!isEnd(this.peek())) {
      const word = this.next();
      words.push(word);
      if (word === 'align') words.push(this.next());
      if (!this.accept('(')) continue;
      onGroup?.(word);
      for (let depth = 1; depth > 0;) depth += { '(': 1, ')': -1 }[this.next()] ?? 0;
    }
    return words;
  }

  wordsBeforeType(): string[] {
    return this.wordsUntil((token) => STARTS_TYPE.test(token) || FLOAT_WIDTHS.has(token));
  }

  list<T>(end: string, item: () => T): T[] {
    const items: T[] = [];
    if (this.accept(end)) return items;
    do items.push(item());
    while (this.accept(','));
    this.expect(end);
    return items;
  }

  type(): IrType {
    const token = this.next();
    const floatWidth = FLOAT_WIDTHS.get(token);
    if (floatWidth) return { kind: 'float', width: floatWidth };
    if (/^i\d+$/.test(token)) return { kind: 'integer', width: Number(token.slice(1)) };
    if (token === 'void') return VOID;
    if (token === 'ptr') {
      if (this.accept('addrspace')) this.position += 3;
      return POINTER;
    }
    if (token.startsWith('%')) return this.namedType(parseIrName(token));
    const isPacked = token === '<' && this.accept('{');
    if (token === '{' || isPacked) {
      const fields = this.list('}', () => this.type());
      if (isPacked) this.expect('>');
      return { kind: 'struct', fields, isPacked };
    }
    if (token !== '[' && token !== '<') throw this.parseError();
    const count = Number(this.next());
    this.expect('x');
    const element = this.type();
    this.next();
    return { kind: token === '[' ? 'array' : 'vector', element, count };
  }

  /** Reads a type, any attributes, and a value. */
  typedOperand(): IrOperand {
    const type = this.type();
    this.wordsUntil((token) => STARTS_VALUE.test(token) || CAST_OPCODES.test(token) || BINARY_OPCODES.test(token));
    return this.operand(type);
  }

  operand(type: IrType): IrOperand {
    const token = this.next();
    if (token.startsWith('%')) return { kind: 'local', type, name: parseIrName(token) };
    if (token.startsWith('@')) return { kind: 'global', type, name: parseIrName(token) };
    if (token.startsWith('c"')) return { kind: 'bytes', type, bytes: unescapeBytes(token.slice(2, -1)) };
    if (/^([-+\d]|f0x)/.test(token))
      return {
        kind: 'number',
        type,
        value: type.kind === 'float' ? parseFloatLiteral(token, type.width, this.payloadOf(token)) : BigInt(token),
      };
    if (token === 'true') return { kind: 'number', type, value: 1n };
    if (/^(false|null|zeroinitializer)$/.test(token)) return { kind: 'zero', type };
    if (token === 'undef' || token === 'poison') return { kind: 'undefined', type };
    const isPacked = token === '<' && this.accept('{');
    const end = isPacked ? '}' : { '[': ']', '{': '}', '<': '>' }[token];
    if (end === undefined) return { kind: 'expression', type, instruction: this.operation(token, true) };
    const parts = this.list(end, () => this.typedOperand());
    if (isPacked) this.expect('>');
    return { kind: 'aggregate', type, parts };
  }

  /** Reads an operation that can also be a constant expression, in which case its operands are in parentheses. */
  operation(opcode: string, isConstant: boolean): IrInstruction {
    const flags: string[] = [];
    while (isConstant && !this.accept('(')) {
      // A pointer into a vtable says how far it may be moved, as in `inrange(-16, 16)`.
      if (this.accept('inrange')) while (!this.accept(')')) this.next();
      else flags.push(this.next());
    }
    const instruction = blankInstruction(opcode, [...flags, ...this.wordsBeforeType()]);
    const { operands } = instruction;
    if (opcode === 'getelementptr') {
      instruction.type = this.type();
      while (!this.peek(1).startsWith('!') && this.accept(',')) {
        this.accept('inrange');
        operands.push(this.typedOperand());
      }
    } else if (CAST_OPCODES.test(opcode)) {
      operands.push(this.typedOperand());
      this.expect('to');
      instruction.type = this.type();
    } else if (BINARY_OPCODES.test(opcode)) {
      const first = this.typedOperand();
      this.expect(',');
      operands.push(first, isConstant ? this.typedOperand() : this.operand(first.type));
      instruction.type = first.type;
    } else throw this.parseError();
    if (isConstant) this.expect(')');
    return instruction;
  }

  callee(): IrOperand {
    return this.operand(POINTER);
  }

  /** Reads the parentheses that may follow the name of a NaN. */
  private payloadOf(token: string): bigint {
    if (!/^[+-]s?nan$/.test(token)) return 0n;
    this.expect('(');
    const payload = BigInt(this.next());
    this.expect(')');
    return payload;
  }

  private parseError(): Unsupported {
    return new Unsupported(`clang wrote "${this.tokens.slice(0, 8).join(' ')}", which is not modelled`);
  }
}
