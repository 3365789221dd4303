import { mkdirSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { stringLiteral } from '../../c/text/literals.js';
import type { SourceText } from '../../c/text/source-text.js';
import { Preprocessed } from '../../c/text/tokens.js';
import { CassayError } from '../../support/errors.js';
import { describeExit, type ProcessResult } from '../../support/process.js';
import type { Workspace } from '../../support/workspace.js';
import { runCompiler, type CompileOptions } from './build.js';
import { counterpartReader, resolveFileNames, taggedNameOf } from './file-macro.js';
import { MARKED_LINE_FLAGS, withAlignedLines } from './line-macro.js';

const EXPRESSION_MARKER = 'cassay_next_expression';
const MESSAGE_LINES_SHOWN = 40;
/** The versions of a project are built at different times, which is no change in their code. */
const FIXED_TIME_FLAGS = [
  '-D__DATE__="Jan  1 2020"',
  '-D__TIME__="12:00:00"',
  '-D__TIMESTAMP__="Wed Jan  1 12:00:00 2020"',
];

/**
 * Runs the compiler on a temporary copy of the source. The text may thus come from git or be in any encoding, and
 * diagnostics still show its original name.
 */
async function runOnCopy(
  workspace: Workspace,
  compileOptions: CompileOptions,
  source: SourceText,
  { mode, trailer = '', name = source.name }: { mode: string[]; trailer?: string; name?: string },
): Promise<ProcessResult> {
  // The copy is nested deeply, so that `#include "../x.h"` finds nothing near it and falls back to the source's folder.
  const folder = path.join(workspace.scratch.folder('source'), ...Array<string>(8).fill('in'));
  // This is synchronous, because an asynchronous mkdir could recreate the scratch folder of a job that was cancelled.
  mkdirSync(folder, { recursive: true });
  const copy = path.join(folder, 'cassay-unit');
  await writeFile(copy, [`#line 1 ${stringLiteral(Buffer.from(name))}\n`, source.bytes, '\n\n', trailer]);
  const quoteIncludeFlags = source.folders.flatMap((each) => ['-iquote', each]);
  const args = [
    ...quoteIncludeFlags,
    ...compileOptions.compiler.headerFlags,
    ...compileOptions.flags,
    ...mode,
    '-x',
    compileOptions.language,
    copy,
  ];
  const result = await runCompiler(workspace, compileOptions.compiler, args);
  // The copy's name would make the text, and so its cache key, differ from run to run.
  const stdout = Buffer.from(result.stdout.toString('latin1').replace(/"[^"\n]*\/cassay-unit"/g, '"unit"'), 'latin1');
  return { ...result, stdout, stderr: result.stderr.replaceAll(copy, source.name).replaceAll(name, () => source.name) };
}

function compileError(source: SourceText, messages: string): CassayError {
  const lines = messages.trimEnd().split('\n');
  const shown = lines.slice(0, MESSAGE_LINES_SHOWN);
  if (lines.length > shown.length) shown.push(`... and ${lines.length - shown.length} more lines`);
  const lacksHeader = /fatal error: .*(No such file|not found)/.test(messages);
  if (lacksHeader) shown.push('Name the folder of that header with -I.');
  return new CassayError('compile', [`${source.name} does not compile:`, ...shown].join('\n'));
}

/**
 * Builds the error for a source that does not compile. It prefers the compiler's diagnostics for the unmodified source.
 */
export async function explainCompileFailure(
  workspace: Workspace,
  compileOptions: CompileOptions,
  source: SourceText,
  fallbackMessages: string,
): Promise<CassayError> {
  const result = await runOnCopy(workspace, compileOptions, source, { mode: ['-fsyntax-only', '-w'] });
  const scratchFile = /\S*\/cassay-[^/\s]+\/[^:\s]*/g;
  return compileError(source, result.ok ? fallbackMessages.replace(scratchFile, source.name) : result.stderr);
}

/** Preprocesses a source, and expands `expressions` with the macros that are defined at its end. */
export async function preprocess(
  workspace: Workspace,
  compileOptions: CompileOptions,
  source: SourceText,
  expressions: readonly string[],
): Promise<{ text: Preprocessed; expansions: Map<string, string> }> {
  const trailer = `#line 1 "option"\n${expressions.map((expression) => `${EXPRESSION_MARKER} ${expression}\n`).join('')}`;
  const run = (flags: string[]): Promise<ProcessResult> =>
    runOnCopy(workspace, compileOptions, source, { mode: ['-E', '-w', ...flags], trailer, name: taggedNameOf(source) });
  const { standsFor } = source;
  const common = standsFor?.copyPrefix === undefined ? [] : FIXED_TIME_FLAGS;
  const [result, marked] = await Promise.all([run(common), standsFor?.bytes && run([...common, ...MARKED_LINE_FLAGS])]);
  if (!result.ok) throw compileError(source, result.stderr || describeExit(result));
  let output = result.stdout.toString('latin1');
  if (standsFor && marked?.ok)
    output = await withAlignedLines(output, marked.stdout.toString('latin1'), counterpartReader(source, standsFor));
  const [text = '', ...expanded] = resolveFileNames(output, source).split(EXPRESSION_MARKER);
  const oneLine = (part = ''): string => part.replace(/^#.*$/gm, '').replaceAll('\n', ' ').trim();
  const expansions = new Map(expressions.map((expression, index) => [expression, oneLine(expanded[index])]));
  return { text: new Preprocessed(text), expansions };
}

/** Compiles a source plus `trailer` in one compiler run, without the cache. Returns undefined on failure. */
export async function compileUncached(
  workspace: Workspace,
  compileOptions: CompileOptions,
  source: SourceText,
  { flags, trailer }: { flags: string[]; trailer: string },
): Promise<Buffer | undefined> {
  const object = path.join(workspace.scratch.folder('compile'), 'unit.o');
  const fileMacro = source.standsFor ? ['-w', `-D__FILE__=${stringLiteral(Buffer.from(source.standsFor.name))}`] : [];
  const mode = [...flags, ...fileMacro, '-c', '-o', object];
  const { ok } = await runOnCopy(workspace, compileOptions, source, { mode, trailer });
  return ok ? readFile(object) : undefined;
}
