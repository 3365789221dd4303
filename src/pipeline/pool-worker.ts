import { CassayError, messageOf, type ErrorCode } from '../support/errors.js';
import { checkVersions, type CheckRequest } from './check-versions.js';
import { compareMatrix, type MatrixRequest } from './matrix.js';
import type { BuildResult, Comparison } from './result.js';

export type PoolJob =
  { kind: 'compare'; request: MatrixRequest; wantsUntimed: boolean } | { kind: 'check'; request: CheckRequest };

export type PoolMessage = PoolJob | { kind: 'cancel' };

export type PoolReply =
  | { kind: 'untimed'; comparison: Comparison }
  | { kind: 'done'; result: Comparison | BuildResult }
  /** A failure without a code is an internal error. */
  | { kind: 'failed'; code?: ErrorCode; message: string };

let current: AbortController | undefined;

const send = (reply: PoolReply): void => void process.send?.(reply, () => {});

function resultOf(job: PoolJob, signal: AbortSignal): Promise<Comparison | BuildResult> {
  if (job.kind === 'check') return checkVersions(job.request, signal);
  const beforeTiming = job.wantsUntimed
    ? (comparison: Comparison): void => send({ kind: 'untimed', comparison })
    : undefined;
  return compareMatrix({ ...job.request, beforeTiming, signal });
}

async function runJob(job: PoolJob): Promise<void> {
  current = new AbortController();
  try {
    send({ kind: 'done', result: await resultOf(job, current.signal) });
  } catch (error) {
    const stack = process.env.CASSAY_DEBUG && error instanceof Error ? error.stack : undefined;
    if (error instanceof CassayError) send({ kind: 'failed', code: error.code, message: error.message });
    else send({ kind: 'failed', message: stack ?? messageOf(error) });
  }
}

process.on('message', (message: PoolMessage) => {
  if (message.kind === 'cancel') current?.abort();
  else void runJob(message);
});
process.on('disconnect', () => process.exit());
