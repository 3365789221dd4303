import { readdir, readFile, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { contentKey } from '../../../support/cache.js';
import { CassayError } from '../../../support/errors.js';
import { readPackageFile } from '../../../support/package-files.js';
import { runProcess, timeoutFor, UNLIMITED, type ProcessResult } from '../../../support/process.js';
import { findCommand, which } from '../../../support/which.js';
import type { Workspace } from '../../../support/workspace.js';
import { firstError } from '../../toolchain/build.js';
import { parseResponseFile } from '../../toolchain/response-files.js';
import { invocationOf, TOOL_NAMES, type Invocation } from './invocation.js';

const LIBRARY_NAME = 'cassay-recorder.so';

export interface InterceptedBuild {
  result: ProcessResult;
  /** In the order in which they started. */
  invocations: Invocation[];
}

async function buildRecorderLibrary(workspace: Workspace): Promise<string> {
  const source = readPackageFile('runtime/recorder/intercept.c');
  const file = path.join(workspace.scratch.folder('recorder'), LIBRARY_NAME);
  const program = ['cc', 'gcc', 'clang'].map(findCommand).find(Boolean);
  const fix = 'Install one (sudo apt install gcc libc6-dev), or give --compile-commands and --link.';
  if (!program) throw new CassayError('toolchain', `Recording a build needs a C compiler for this machine. ${fix}`);
  const key = contentKey(source, JSON.stringify(process.versions), process.arch, which(program) ?? '');
  const cached = await workspace.cache.read(key);
  if (cached) {
    await writeFile(file, cached, { mode: 0o700 });
    return file;
  }
  const args = ['-shared', '-fPIC', '-x', 'c', '-', '-o', file, '-ldl'];
  const { ok, stderr } = await workspace.runTool({ program, args }, Buffer.from(source));
  if (!ok) throw new CassayError('toolchain', `${program} cannot build the recorder (${firstError(stderr)}). ${fix}`);
  await workspace.cache.write(key, await readFile(file));
  return file;
}

function parseInvocationRecord(record: string): Invocation | undefined {
  const [folder = '', program = '', ...fields] = record.split('\0');
  const words = fields.flatMap((field) => {
    if (field.startsWith('F')) return parseResponseFile(field.slice(1));
    return field.startsWith('A') ? field.slice(1) : [];
  });
  const variables = fields
    .map((field) => /^E([^=]*)=(.*)$/s.exec(field)?.slice(1))
    .filter((each) => each !== undefined);
  return invocationOf([program, ...words], folder, Object.fromEntries(variables));
}

/** A tool's record of itself counts only if the program that started it has left none. */
async function readRecords(folder: string): Promise<Invocation[]> {
  const invocations: Invocation[] = [];
  const started = new Set<string>();
  for (const name of (await readdir(folder)).sort()) {
    const invocation = parseInvocationRecord(await readFile(path.join(folder, name), 'utf8'));
    if (!invocation) continue;
    const key = JSON.stringify([invocation.folder, invocation.args]);
    if (!name.endsWith('-self')) started.add(key);
    else if (started.has(key)) continue;
    invocations.push(invocation);
  }
  return invocations;
}

/** The loader splits `LD_PRELOAD` at spaces, so a library whose path has one is found through `LD_LIBRARY_PATH`. */
function preloadEnvironment(library: string): NodeJS.ProcessEnv {
  const { LD_PRELOAD, LD_LIBRARY_PATH } = process.env;
  const prepend = (first: string, rest: string | undefined): string => (rest ? `${first}:${rest}` : first);
  if (!/\s/.test(library)) return { LD_PRELOAD: prepend(library, LD_PRELOAD) };
  return {
    LD_PRELOAD: prepend(LIBRARY_NAME, LD_PRELOAD),
    LD_LIBRARY_PATH: prepend(path.dirname(library), LD_LIBRARY_PATH),
  };
}

/** Runs the user's build with a preloaded library that records each build tool that it starts. */
export async function interceptBuild(
  workspace: Workspace,
  command: readonly string[],
  folder: string,
  env = process.env,
): Promise<InterceptedBuild> {
  const recordsFolder = workspace.scratch.folder('records');
  const recorderEnvironment = {
    ...preloadEnvironment(await buildRecorderLibrary(workspace)),
    CASSAY_RECORD: recordsFolder,
    CASSAY_TOOLS: TOOL_NAMES,
  };
  // Starting the command through `env` gets the command itself recorded too.
  const result = await runProcess({
    program: 'env',
    args: ['--', ...command],
    cwd: folder,
    env: { ...env, ...recorderEnvironment },
    limits: { ...UNLIMITED, milliseconds: timeoutFor(undefined) },
    signal: workspace.signal,
  });
  return { result, invocations: await readRecords(recordsFolder) };
}
