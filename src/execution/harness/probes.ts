import { compile, FILE_SEPARATOR, inspectionFlags, type ToolOutput } from '../../build/toolchain/build.js';
import { pointeeOf, type CType } from '../../c/c-types.js';
import { numberValue } from '../../c/text/literals.js';
import { Preprocessed } from '../../c/text/tokens.js';
import { Declarations } from '../../object/dwarf/declarations.js';
import { Elf } from '../../object/elf.js';
import type { Workspace } from '../../support/workspace.js';
import type { TranslationUnit } from './unit.js';

/** Compiles a probe: the user's text plus a few declarations whose values or types answer a query. */
function compileProbe(workspace: Workspace, unit: TranslationUnit, declarations: string): Promise<ToolOutput> {
  const isCpp = unit.compileOptions.language === 'c++';
  const text = `${unit.text.text}\n${isCpp ? `extern "C++" {\n${declarations}\n}` : declarations}\n`;
  const flags = [...inspectionFlags(unit.compileOptions.compiler), '-O1', ...(isCpp ? ['-fno-access-control'] : [])];
  return compile(workspace, unit.compileOptions, text, flags);
}

/** Runs all queries in one batch, and bisects on failure, so that one invalid query does not spoil the others. */
async function queryWithBisection<Query, Answer>(
  queries: readonly Query[],
  queryBatch: (queries: readonly Query[]) => Promise<Answer[] | undefined>,
): Promise<(Answer | undefined)[]> {
  const answers = queries.length === 0 ? [] : await queryBatch(queries);
  if (answers || queries.length === 1) return answers ?? [undefined];
  const middle = queries.length >> 1;
  const halves = await Promise.all([
    queryWithBisection(queries.slice(0, middle), queryBatch),
    queryWithBisection(queries.slice(middle), queryBatch),
  ]);
  return halves.flat();
}

/** A bigint for an integer expression, a number for a floating one. */
export type ConstantValue = bigint | number;

function literalValue(expression: string): ConstantValue | undefined {
  const [, minus, literal = ''] = /^(-?)\s*([\d.][\w.]*(?:[eE][-+]\d+[fF]?)?)$/.exec(expression) ?? [];
  const value = numberValue(literal);
  return minus && value !== undefined ? -value : value;
}

function readConstant(object: Elf, index: number): ConstantValue | undefined {
  const bytesOf = (name: string): Buffer | undefined => {
    const symbol = object.symbol(`cassay_${name}_${index}`);
    // C++ accepts an expression that is not constant, and fills in a zeroed variable at run time.
    if (!symbol?.section?.bytes.length) return undefined;
    return symbol.section.bytes.subarray(symbol.value, symbol.value + symbol.size);
  };
  const integers = bytesOf('integers');
  const reals = bytesOf('real');
  if (!integers || !reals) return undefined;
  const reader = object.reader(integers);
  const isInteger = reader.bigU64();
  const isNegative = reader.bigU64();
  const bits = reader.bigU64();
  if (isInteger) return isNegative ? BigInt.asIntN(64, bits) : bits;
  const view = new DataView(reals.buffer, reals.byteOffset, reals.length);
  return reals.length === 16 ? view.getFloat64(0, object.littleEndian) : view.getFloat32(0, object.littleEndian);
}

function constantProbe(expression: string, index: number): string {
  const isInteger = `((${expression}) * 0 + 1) / 2 == 0`;
  const integers = `${isInteger}, (${expression}) < 0, (unsigned long long)(${isInteger} ? (${expression}) : 0), 1`;
  return [
    `unsigned long long cassay_integers_${index}[] = {${integers}};`,
    `double cassay_real_${index}[] = {(double)(${expression}), 1};`,
  ].join('\n');
}

/** Evaluates constant expressions at file scope. Their macros must already be expanded. */
export async function evaluateConstants(
  workspace: Workspace,
  unit: TranslationUnit,
  expressions: readonly string[],
): Promise<Map<string, ConstantValue | undefined>> {
  const values = new Map(expressions.map((expression) => [expression, literalValue(expression)]));
  const unresolved = [...values.keys()].filter((expression) => values.get(expression) === undefined);
  const answers = await queryWithBisection(unresolved, async (queries) => {
    const output = await compileProbe(workspace, unit, queries.map(constantProbe).join('\n'));
    if (!output.ok) return undefined;
    const object = new Elf(output.bytes);
    const hasDynamicInitializer = object.symbols.some(({ name }) => name.startsWith('_GLOBAL__sub_I_cassay'));
    return hasDynamicInitializer ? undefined : queries.map((_, index) => readConstant(object, index));
  });
  unresolved.forEach((expression, index) => values.set(expression, answers[index]));
  return values;
}

/** Splits a list of types at the commas that lie outside all brackets. */
function splitTypes(list: string): string[] {
  const types = [''];
  let depth = 0;
  for (const character of list) {
    depth += Number('(<'.includes(character)) - Number(')>'.includes(character));
    if (character === ',' && depth === 0) types.push('');
    else types[types.length - 1] += character;
  }
  return types;
}

/** An operator that is declared only as a friend has no name to take the address of, but a call finds it. */
function operatorProbe(callee: string, parameters: string, index: number): string {
  const values = splitTypes(parameters.slice(1, -1)).map((type) => `cassay_value_${index}<${type} >()`);
  const call = `${callee.replace(/^.*::(?=operator)/, '')}(${values.join(', ')})`;
  return `template <class T> T cassay_value_${index}();\n__decltype(${call}) (*cassay_type_${index})${parameters};`;
}

function typeProbe(name: string, index: number): string {
  const [, callee, parameters] = /^([^(]+)(\(.*\))$/.exec(name) ?? [];
  if (!callee) return `__typeof__(${name}) *cassay_type_${index};`;
  if (/\boperator\W/.test(callee)) return operatorProbe(callee, parameters as string, index);
  // A C++ name comes with its parameters, which pick one overload.
  const overloadSelector = `template <class R> R (*cassay_pick_${index}(R (*)${parameters}))${parameters};`;
  return `${overloadSelector}\n__typeof__(cassay_pick_${index}(&${callee})) cassay_type_${index};`;
}

function probeTypesInFile(
  workspace: Workspace,
  unit: TranslationUnit,
  names: readonly string[],
): Promise<(CType | undefined)[]> {
  return queryWithBisection(names, async (queries) => {
    const output = await compileProbe(workspace, unit, queries.map(typeProbe).join('\n'));
    if (!output.ok) return undefined;
    const { variables } = new Declarations(new Elf(output.bytes), unit.compileOptions.language);
    return queries.map((_, index) => {
      const pointer = variables.get(`cassay_type_${index}`)?.type;
      return pointer && pointeeOf(pointer);
    });
  });
}

/**
 * Finds the types of symbols that are only declared, which some compilers omit from debug information. Where other
 * files are linked in, a symbol may be declared in just one of those.
 */
export async function probeTypes(
  workspace: Workspace,
  unit: TranslationUnit,
  names: readonly string[],
): Promise<(CType | undefined)[]> {
  const types = new Map<string, CType | undefined>();
  const files = unit.text.text.split(FILE_SEPARATOR).reverse();
  for (const text of files) {
    const missing = names.filter((name) => !types.get(name));
    if (missing.length === 0) break;
    const file = files.length === 1 ? unit : { ...unit, text: new Preprocessed(text) };
    for (const [index, type] of (await probeTypesInFile(workspace, file, missing)).entries())
      types.set(missing[index] as string, type);
  }
  return names.map((name) => types.get(name));
}
