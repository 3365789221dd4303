import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { builtPath } from '../support/built-files.js';
import { CassayError, throwIfCancelled } from '../support/errors.js';
import type { Workspace } from '../support/workspace.js';
import type { CheckRequest } from './check-versions.js';
import type { MatrixRequest } from './matrix.js';
import type { PoolJob, PoolMessage, PoolReply } from './pool-worker.js';
import type { BuildResult, Comparison } from './result.js';

export interface PoolOptions {
  /** A worker that does not cancel its job in this time is stopped, and so loses its JIT-compiled code. */
  cancelMilliseconds: number;
  /** A worker that does not stop in this time is killed. */
  killMilliseconds: number;
  env?: NodeJS.ProcessEnv;
}

const PATIENT: PoolOptions = { cancelMilliseconds: 1500, killMilliseconds: 10_000 };

/** For a job with a time limit. What a killed worker leaves behind is removed with the job's own scratch folder. */
export function punctual({ scratch }: Workspace): PoolOptions {
  return { cancelMilliseconds: 200, killMilliseconds: 200, env: { ...process.env, TMPDIR: scratch.folder('workers') } };
}

export interface ComparisonListener {
  signal?: AbortSignal;
  beforeTiming?(comparison: Comparison): void;
}

/** Disconnects a worker, which makes it clean up and exit. A signal could be lost if it came just as a job ends. */
async function stopWorker(worker: ChildProcess, { killMilliseconds }: PoolOptions): Promise<void> {
  const exit = once(worker, 'exit');
  const killTimer = setTimeout(() => worker.kill('SIGKILL'), killMilliseconds);
  if (worker.connected) worker.disconnect();
  await exit;
  clearTimeout(killTimer);
}

function runInWorker<Result>(
  worker: ChildProcess,
  job: PoolJob,
  { signal, beforeTiming }: ComparisonListener,
  options: PoolOptions,
): Promise<Result> {
  // A failure to send is ignored, since the worker's exit event reports it.
  const send = (message: PoolMessage): void => void worker.send(message, () => {});
  let cancelTimer: NodeJS.Timeout | undefined;
  let onExit: () => void;
  const cancel = (): void => {
    send({ kind: 'cancel' });
    cancelTimer = setTimeout(() => void stopWorker(worker, options), options.cancelMilliseconds);
  };
  const answer = new Promise<Result>((resolve, reject) => {
    worker.on('message', (reply: PoolReply) => {
      if (reply.kind === 'untimed') beforeTiming?.(reply.comparison);
      else if (reply.kind === 'done') resolve(reply.result as Result);
      else reject(reply.code ? new CassayError(reply.code, reply.message) : new Error(reply.message));
    });
    onExit = () =>
      reject(new CassayError('limit', 'The comparison was ended from outside, perhaps for lack of memory.'));
    worker.on('exit', onExit);
  });
  signal?.addEventListener('abort', cancel);
  send(job);
  return answer.finally(() => {
    clearTimeout(cancelTimer);
    signal?.removeEventListener('abort', cancel);
    worker.removeAllListeners('message').off('exit', onExit);
    throwIfCancelled(signal);
  });
}

/** Runs comparisons in child processes, since a simulator blocks its thread. Callers must limit the concurrency. */
export class ComparisonPool {
  private readonly workers = new Set<ChildProcess>();
  private readonly idle: ChildProcess[] = [];

  constructor(private readonly options = PATIENT) {}

  /** Starts a worker before it is needed. */
  warmUp(count = 1): void {
    while (this.idle.length < count) this.idle.push(this.start());
  }

  /** The request must be plain data. */
  compare(request: MatrixRequest, listener: ComparisonListener): Promise<Comparison> {
    return this.run({ kind: 'compare', request, wantsUntimed: listener.beforeTiming !== undefined }, listener);
  }

  check(request: CheckRequest, signal: AbortSignal): Promise<BuildResult> {
    return this.run({ kind: 'check', request }, { signal });
  }

  async close(): Promise<void> {
    await Promise.all([...this.workers].map((worker) => stopWorker(worker, this.options)));
  }

  private async run<Result>(job: PoolJob, listener: ComparisonListener): Promise<Result> {
    throwIfCancelled(listener.signal);
    let worker = this.idle.pop();
    while (worker && !worker.connected) worker = this.idle.pop();
    worker ??= this.start();
    try {
      return await runInWorker<Result>(worker, job, listener, this.options);
    } finally {
      if (worker.connected) this.idle.push(worker);
    }
  }

  private start(): ChildProcess {
    const worker = fork(builtPath('pipeline/pool-worker.js'), {
      execArgv: [],
      env: this.options.env,
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.workers.add(worker);
    return worker.on('exit', () => this.workers.delete(worker));
  }
}
