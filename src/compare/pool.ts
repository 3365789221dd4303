import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { CassayError, throwIfCancelled } from '../system/errors.js';
import { packagePath } from '../system/package-files.js';
import type { CompareRequest } from './own-request.js';
import type { Order, Report } from './pool-worker.js';
import type { Comparison } from './result.js';

/** A worker that is told to stop and does not is ended, and loses its warm code. */
const GRACE_MILLISECONDS = 1500;

export interface Listening {
  signal?: AbortSignal;
  beforeTiming?(comparison: Comparison): void;
}

function ask(worker: ChildProcess, request: CompareRequest, { signal, beforeTiming }: Listening): Promise<Comparison> {
  // If the worker is gone, its exit tells.
  const send = (order: Order): void => void worker.send(order, () => {});
  let grace: NodeJS.Timeout | undefined;
  const cancel = (): void => {
    send({ kind: 'cancel' });
    grace = setTimeout(() => worker.kill(), GRACE_MILLISECONDS);
  };
  const answer = new Promise<Comparison>((resolve, reject) => {
    worker.on('message', (report: Report) => {
      if (report.kind === 'untimed') beforeTiming?.(report.comparison);
      else if (report.kind === 'done') resolve(report.comparison);
      else reject(report.code ? new CassayError(report.code, report.message) : new Error(report.message));
    });
    worker.on('exit', () =>
      reject(new CassayError('limit', 'The comparison was ended from outside, perhaps for lack of memory.')),
    );
  });
  signal?.addEventListener('abort', cancel);
  send({ kind: 'compare', request, wantsUntimed: beforeTiming !== undefined });
  return answer.finally(() => {
    clearTimeout(grace);
    signal?.removeEventListener('abort', cancel);
    worker.removeAllListeners('message').removeAllListeners('exit');
    throwIfCancelled(signal);
  });
}

/** Runs comparisons in processes of their own, since a simulator keeps its thread busy. Callers limit how many. */
export class ComparisonPool {
  private readonly workers = new Set<ChildProcess>();
  private readonly idle: ChildProcess[] = [];

  /** Starts a worker before it is needed. */
  warmUp(): void {
    if (this.idle.length === 0) this.idle.push(this.start());
  }

  /** The request must be plain data. */
  async compare(request: CompareRequest, listening: Listening): Promise<Comparison> {
    throwIfCancelled(listening.signal);
    let worker = this.idle.pop();
    while (worker && !worker.connected) worker = this.idle.pop();
    worker ??= this.start();
    try {
      return await ask(worker, request, listening);
    } finally {
      if (worker.connected && !worker.killed) this.idle.push(worker);
    }
  }

  async close(): Promise<void> {
    const running = [...this.workers].filter(({ exitCode, signalCode }) => exitCode === null && signalCode === null);
    await Promise.all(running.map((worker) => worker.kill() && once(worker, 'close')));
  }

  private start(): ChildProcess {
    const worker = fork(packagePath('dist/compare/pool-worker.js'), {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.workers.add(worker);
    return worker.on('close', () => this.workers.delete(worker));
  }
}
