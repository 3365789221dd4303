import { setMaxListeners } from 'node:events';
import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { DiskCache } from './cache.js';
import { signalAfter } from './deadline.js';
import { CassayError, throwIfCancelled } from './errors.js';
import type { JobControl } from './job-control.js';
import { runProcess, type ProcessResult } from './process.js';
import { ScratchFolder } from './scratch.js';
import { ShellPool, type ShellCommand } from './shell-pool.js';

type ToolCommand = Omit<ShellCommand, 'milliseconds'>;

/** The resources of one job. Its processes and scratch files are cleaned up when the job ends. */
export interface Workspace {
  scratch: ScratchFolder;
  cache: DiskCache;
  signal: AbortSignal;
  progress(activity: string): void;
  /** Runs a tool as soon as a core is free. */
  runTool(tool: ToolCommand, input?: Uint8Array): Promise<ProcessResult>;
}

export async function withWorkspace<T>(control: JobControl, job: (workspace: Workspace) => Promise<T>): Promise<T> {
  const cache = DiskCache.fromEnvironment();
  const scratch = new ScratchFolder();
  const abortController = new AbortController();
  const signal = control.signal ? AbortSignal.any([control.signal, abortController.signal]) : abortController.signal;
  setMaxListeners(0, signal);
  const limitConcurrency = pLimit(availableParallelism());
  const pendingTools = new Set<Promise<unknown>>();
  // Compilers make temporary files of their own, which a kill would leave behind.
  const env = { ...process.env, LC_ALL: 'C', TMPDIR: scratch.folder('tools') };
  const shells = new ShellPool(env, env.TMPDIR, signal);

  function runTool(tool: ToolCommand, input?: Uint8Array): Promise<ProcessResult> {
    const result = limitConcurrency(() =>
      input ? runProcess({ ...tool, env: { ...env, ...tool.env }, signal }, input) : shells.run(tool),
    );
    const settled = result.catch(() => {}).finally(() => pendingTools.delete(settled));
    pendingTools.add(settled);
    return result;
  }

  try {
    return await job({ scratch, cache, signal, runTool, progress: (activity) => control.onProgress?.(activity) });
  } finally {
    abortController.abort();
    await Promise.all(pendingTools);
    scratch.remove();
    await cache.trim();
  }
}

/** The same workspace for a part of the job that ends early if `signal` is aborted. */
export function withSignal(workspace: Workspace, signal: AbortSignal): Workspace {
  const either = signalAfter(undefined, signal, workspace.signal);
  const aborted = new Promise<never>((_, reject) =>
    either.addEventListener('abort', () => reject(new CassayError('cancelled', 'Cancelled.'))),
  );
  aborted.catch(() => {});
  async function runTool(...request: Parameters<Workspace['runTool']>): Promise<ProcessResult> {
    throwIfCancelled(either);
    return Promise.race([workspace.runTool(...request), aborted]);
  }
  return { ...workspace, signal: either, runTool };
}
