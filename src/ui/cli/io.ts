import { statSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { CassayError } from '../../support/errors.js';
import { checkOutputPath, writeAtomically } from '../../support/output.js';
import { printable, textPart, type Document, type TextLine } from '../report/document.js';
import { renderAsHtml } from '../report/html.js';
import { renderAsComment } from '../report/markdown.js';
import { renderForTerminal, type TerminalStyle } from '../report/terminal.js';

export interface OutputStream {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

/** The parts of the process that a command uses, so that tests can replace them. */
export interface ProcessIo {
  stdout: OutputStream;
  stderr: OutputStream;
  env: NodeJS.ProcessEnv;
  signal?: AbortSignal;
  /** The emitter of `SIGINT` events. */
  interrupts?: Pick<NodeJS.EventEmitter, 'on' | 'off'>;
}

const PIPE_WIDTH = 140;
const PROGRESS_DELAY_MILLISECONDS = { terminal: 400, pipe: 10_000 };
const TICK_MILLISECONDS = 100;
const CLEAR_LINE = '\r\x1b[K';

function terminalStyleOf(output: OutputStream, env: NodeJS.ProcessEnv): TerminalStyle {
  const isForced = Boolean(env.FORCE_COLOR) && env.FORCE_COLOR !== '0';
  const hasColour = !env.NO_COLOR && (isForced || (output.isTTY === true && env.TERM !== 'dumb'));
  return { hasColour, width: Math.max(40, (output.isTTY && output.columns) || PIPE_WIDTH) };
}

/**
 * Shows the progress of long work: on one updating line in a terminal, or periodically in a log. What the work
 * announces stays on lines of its own.
 */
export async function withProgress<T>(
  { stderr, env }: ProcessIo,
  work: (onProgress: (activity: string) => void, announce: (line: TextLine) => void) => Promise<T>,
): Promise<T> {
  const isInteractive = stderr.isTTY === true && env.TERM !== 'dumb';
  const started = Date.now();
  let nextReportAt = started + PROGRESS_DELAY_MILLISECONDS[isInteractive ? 'terminal' : 'pipe'];
  let activity = 'Starting';
  const timer = setInterval(() => {
    if (Date.now() < nextReportAt) return;
    const text = `${printable(activity)}… ${Math.round((Date.now() - started) / 1000)} s`;
    stderr.write(isInteractive ? CLEAR_LINE + text.slice(0, (stderr.columns || PIPE_WIDTH) - 1) : `${text}\n`);
    if (!isInteractive) nextReportAt += PROGRESS_DELAY_MILLISECONDS.pipe;
  }, TICK_MILLISECONDS);
  function announce(line: TextLine): void {
    const text = renderForTerminal(textPart([line]), terminalStyleOf(stderr, env));
    stderr.write(isInteractive ? CLEAR_LINE + text : text);
  }
  try {
    return await work((text) => (activity = text), announce);
  } finally {
    clearInterval(timer);
    if (isInteractive) stderr.write(CLEAR_LINE);
  }
}

export function printJson({ stdout }: ProcessIo, value: unknown): void {
  stdout.write(`${JSON.stringify(value, undefined, 2)}\n`);
}

export interface FormatArgs {
  json?: boolean;
  markdown?: boolean;
  html?: string;
}

export function addFormatOptions(command: Command): Command {
  return command
    .option('--json', 'print one JSON object')
    .addOption(new Option('--markdown', 'print Markdown, for a pull request').conflicts('json'));
}

export function addHtmlOption(command: Command): Command {
  const checkHtmlFile = (file: string): string => {
    checkOutputPath('--html', file);
    // If the user forgot the file name, the next argument, often a source file, would be overwritten.
    if (statSync(file, { throwIfNoEntry: false })?.isFile() && !/\.html?$/i.test(file))
      throw new CassayError('file', `--html ${file} would overwrite that file. Name one that ends in .html.`);
    return file;
  };
  return command.option('--html <file>', 'also write a report that needs nothing but a browser', checkHtmlFile);
}

/** The first Ctrl-C asks the work to stop with what it has. A second one ends the process. */
export async function withInterruptSignal<T>(
  { interrupts }: ProcessIo,
  work: (stop: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  // Remove this listener only after all others have run. Otherwise the clean-up listener would find itself alone and
  // end the process.
  const stop = (): void => {
    controller.abort();
    setImmediate(() => interrupts?.off('SIGINT', stop));
  };
  interrupts?.on('SIGINT', stop);
  try {
    return await work(controller.signal);
  } finally {
    interrupts?.off('SIGINT', stop);
  }
}

/** Prints a document that accompanies the main output and must not be mixed into it. */
export function printToStderr({ stderr, env }: ProcessIo, document: Document): void {
  if (document.length > 0) stderr.write(renderForTerminal(document, terminalStyleOf(stderr, env)));
}

export function printWarnings({ stderr }: ProcessIo, warnings: readonly string[]): void {
  for (const warning of warnings) stderr.write(`Warning: ${printable(warning)}\n`);
}

interface PrintableResult {
  result: { kind: string };
  document(): Document;
  warnings?: readonly string[];
  /** What `--json` prints, if not the result. */
  json?: unknown;
}

/** Prints a job's result as JSON, Markdown or terminal text, and writes the HTML report if one was asked for. */
export function printResult(
  io: ProcessIo,
  format: FormatArgs,
  { result, document, warnings = [], json = result }: PrintableResult,
): void {
  const { stdout, env } = io;
  // Markdown includes the warnings, because readers of a pull request never see stderr.
  const notes = textPart(warnings.map((text) => [`Warning: ${text}`]));
  if (format.json) printJson(io, json);
  else if (format.markdown) stdout.write(renderAsComment([...document(), ...notes]));
  else stdout.write(renderForTerminal(document(), terminalStyleOf(stdout, env)));
  printWarnings(io, warnings);
  writeHtmlReport(format, { result, document, warnings });
}

export function writeHtmlReport({ html }: FormatArgs, { result, document, warnings = [] }: PrintableResult): void {
  if (html !== undefined) writeAtomically(html, renderAsHtml({ result, document: document(), warnings }));
}
