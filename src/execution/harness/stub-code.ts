import { sizeOf, underlyingTypeOf, unqualified, type CType } from '../../c/c-types.js';
import { formatDeclaration, type Language } from '../../c/type-names.js';
import { localWriteCode, optionalWriteCode, structsCode } from './stub-write-code.js';
import { lengthParameterOf, poolsOf, STUB_RETURN_COUNT, type Stub, type StubPointee } from './stubs.js';
import { variableArgumentsCode } from './variable-arguments.js';

/** The limit on the bytes recorded for a pointer that has no length parameter, if the end of its object is known. */
const MAX_UNSIZED_POINTEE_BYTES = 4096;
const INTEGER_MODES: Record<number, string> = { 1: 'QI', 2: 'HI', 4: 'SI', 8: 'DI' };

/** Declares a value with a type that the ABI passes in the same way, but that uses few of the user's type names. */
export function declareAbiCompatible(type: CType, name: string, language: Language): string {
  const plain = underlyingTypeOf(type);
  if (plain.kind === 'pointer') return `void *${name}`;
  if (plain.kind === 'enum') return `cassay_${plain.signed ? 'signed' : 'unsigned'}_${plain.size} ${name}`;
  const needsItsName = plain.kind === 'record' || plain.kind === 'array';
  return formatDeclaration(needsItsName ? unqualified(type) : plain, name, language);
}

/** The integer types that stand in for enums. */
export function enumTypedefs(): string {
  const typedef = (sign: string, [size, mode]: [string, string]): string =>
    `typedef ${sign} int cassay_${sign}_${size} __attribute__((mode(${mode})));`;
  return ['signed', 'unsigned']
    .flatMap((sign) => Object.entries(INTEGER_MODES).map((each) => typedef(sign, each)))
    .join('\n');
}

export function storageCode(name: string, size: number): string {
  return `char ${name}[${size}] __attribute__((aligned(${Math.min(size & -size, 64)}))) = {0};`;
}

function statedBytesCode({ element, length, factor, countsBytes, coversOneStruct }: StubPointee): string {
  const numbers = [length, factor].filter((index) => index !== undefined);
  const factors = numbers.map((index) => `(cassay_${index} > 0 ? (cassay_size)cassay_${index} : 0)`);
  const one = sizeOf(element);
  const stated = [...factors, countsBytes ? 1 : one].join(' * ');
  return coversOneStruct ? `(${stated} > ${one} ? ${stated} : ${one})` : stated;
}

/** The bytes that the pointer is certain to lead to. */
function extentCode(pointee: StubPointee): string {
  return pointee.isLengthGuessed ? String(sizeOf(pointee.element)) : statedBytesCode(pointee);
}

/** The bytes that are handed over if the object is large enough. */
function limitCode(pointee: StubPointee): string {
  if (pointee.isOpenEnded) return String(Math.max(MAX_UNSIZED_POINTEE_BYTES, sizeOf(pointee.element)));
  const [stated, certain] = [statedBytesCode(pointee), extentCode(pointee)];
  return pointee.isLengthGuessed ? `(${stated} > ${certain} ? ${stated} : ${certain})` : stated;
}

function recordingCode(pointee: StubPointee | undefined, name: string, isMeasured: boolean): string[] {
  const value = `cassay_argument((const void *)&${name}, sizeof ${name});`;
  if (!pointee) return [value];
  if (pointee.mayGoPastNul && !isMeasured) {
    const size = `cassay_local_bytes(${name}, 0)`;
    return [value, `if (${size}) cassay_target(${name}, ${size}, ${size}); else cassay_string(${name});`];
  }
  if (pointee.isString) return [value, `cassay_string(${name});`];
  return [value, `cassay_target(${name}, ${extentCode(pointee)}, ${limitCode(pointee)});`];
}

function fillingCode(pointee: StubPointee | undefined, name: string): string[] {
  if (!pointee?.outputs || pointee.outputs.isOptional) return [];
  const { symbol, element, count } = pointee.outputs;
  const start = `cassay_position % ${count} * ${sizeOf(element)}`;
  return [`cassay_fill(${name}, ${extentCode(pointee)}, ${symbol}, sizeof ${symbol}, ${start});`];
}

function followingCode(stub: Stub, pointee: StubPointee | undefined, name: string): string {
  if (!pointee?.pointers?.length) return '';
  const size = sizeOf(pointee.element);
  const [certain, limit] = [extentCode(pointee), limitCode(pointee)];
  const room = `cassay_readable_bytes(${name}, ${certain}, ${limit})`;
  return structsCode(stub, pointee.pointers, size, name, pointee.isHeader ? `${room} < ${size} ? 0 : ${size}` : room);
}

/** What only the stubs of unoptimised builds do, once their parameters are recorded. */
function unoptimisedCode(stub: Stub, names: readonly string[]): string[] {
  const write = localWriteCode(stub, stub.localOutputs, 'cassay_value');
  return [
    ...(stub.variableArguments
      ? [variableArgumentsCode(names.at(-1) as string, MAX_UNSIZED_POINTEE_BYTES, write)]
      : []),
    ...names.map((name, index) => followingCode(stub, stub.pointees[index], name)),
    ...stub.pointees.flatMap((pointee, index) =>
      pointee ? optionalWriteCode(stub, pointee, names[index] as string) : [],
    ),
  ];
}

/** Counts the calls that have moved on in the pools. */
function turnCode({ id, repeats }: Stub, isMeasured: boolean): string[] {
  const start = `unsigned cassay_position = cassay_event(${id});`;
  if (!repeats || isMeasured) return [start];
  const count = `*(cassay_unsigned_2 *)${repeats.symbol}`;
  return [start, `cassay_position -= cassay_position < ${count} ? cassay_position : ${count};`];
}

function formatCode(lastName: string): string[] {
  return [
    '{',
    '  __builtin_va_list cassay_rest;',
    `  __builtin_va_start(cassay_rest, ${lastName});`,
    `  cassay_format((const char *)${lastName}, cassay_rest);`,
    '  __builtin_va_end(cassay_rest);',
    '}',
  ];
}

/** Adds an argument to the hash. For a pointer that is what it points at, since addresses differ between builds. */
function hashingCode(pointee: StubPointee | undefined, name: string): string {
  const bytes = `((const unsigned char *)${pointee ? '' : '&'}${name})`;
  let hasMore = `cassay_at < sizeof ${name}`;
  if (pointee)
    hasMore = `${name} && ${pointee.isString ? `${bytes}[cassay_at]` : `cassay_at < ${extentCode(pointee)}`}`;
  const step = `cassay_hash = ((cassay_hash ^ cassay_hash >> 7) * 40503u + ${bytes}[cassay_at] + 1) & 0xffffu`;
  return `for (cassay_at = 0; ${hasMore}; cassay_at++) ${step};`;
}

/** Picks a result by a hash of the arguments. A `pure` function may also read what other stubs have changed. */
function pureStubCode(stub: Stub, names: readonly string[], language: Language): string[] {
  const { returns } = stub.type;
  const index = `(cassay_hash ^ cassay_hash >> 4 ^ cassay_hash >> 8 ^ cassay_hash >> 12) % ${STUB_RETURN_COUNT}`;
  return [
    `unsigned cassay_hash = ${stub.purity === 'pure' ? 'cassay_call_count()' : 0};`,
    'cassay_size cassay_at;',
    ...names.map((name, at) => hashingCode(stub.pointees[at], name)),
    `return *(${declareAbiCompatible(returns, '*', language)})(${stub.returnValues?.symbol} + ${index} * ${sizeOf(returns)});`,
  ];
}

export const stubFunctionName = (stub: Stub): string => `cassay_stub_${stub.id}`;

export function insertAtStartOfStub(stub: Stub, definition: string, statement: string): string {
  const start = definition.indexOf('{', definition.indexOf(stubFunctionName(stub))) + 1;
  return `${definition.slice(0, start)} ${statement}${definition.slice(start)}`;
}

/** Returns the signature of a stub's definition, and the parameter names that it uses. */
export function stubSignature(stub: Stub, language: Language): { head: string; names: string[] } {
  const { type } = stub;
  const names = type.parameters.map((_, index) => `cassay_${index}`);
  const parameters = type.parameters.map((each, index) =>
    declareAbiCompatible(each.type, names[index] as string, language),
  );
  if (type.isVariadic && parameters.length > 0) parameters.push('...');
  const head = declareAbiCompatible(
    type.returns,
    `${stubFunctionName(stub)}(${parameters.join(', ') || 'void'})`,
    language,
  );
  return { head, names };
}

/**
 * Generates a stub under a private name. Its symbol is renamed in the object file, so the compiler cannot inline or
 * analyse it when it compiles the user's code.
 */
export function stubCode(stub: Stub, language: Language, isMeasured: boolean): string {
  const { type, returnValues } = stub;
  const { head, names } = stubSignature(stub, language);
  // The formatted output is compared, not the format string itself.
  const recorded = stub.hasFormat ? names.slice(0, -1) : names;
  const body = [
    ...turnCode(stub, isMeasured),
    ...recorded.flatMap((name, index) => recordingCode(stub.pointees[index], name, isMeasured)),
    ...(stub.hasFormat ? formatCode(names.at(-1) as string) : []),
    ...(isMeasured ? [] : unoptimisedCode(stub, names)),
    ...recorded.flatMap((name, index) => fillingCode(stub.pointees[index], name)),
    ...(stub.neverReturns ? ['cassay_stop();'] : []),
  ];
  if (stub.lengthSwitch && !isMeasured)
    body.push(`if (${stub.lengthSwitch.symbol}[0]) return cassay_${lengthParameterOf(stub)};`);
  if (returnValues) {
    const returnValue = `${returnValues.symbol} + cassay_position % ${STUB_RETURN_COUNT} * ${sizeOf(type.returns)}`;
    body.push(`return *(${declareAbiCompatible(type.returns, '*', language)})(${returnValue});`);
  }
  const pools = poolsOf(stub)
    .filter((pool) => !(pool.isOptional && isMeasured))
    .map((pool) => storageCode(pool.symbol, pool.count * sizeOf(pool.element)));
  return [
    ...pools,
    `${head} {`,
    ...(stub.purity ? pureStubCode(stub, names, language) : body).map((line) => `  ${line}`),
    '}',
  ].join('\n');
}
