// Follows a job until it has ended. It polls, which works through any pooler and across a restart.
import { pause, settlesWithin } from '../core/clock.js';
import { AccessError, NotFoundError, TimeoutError } from '../core/errors.js';
import { formatDuration } from '../definitions/duration.js';
import { hasEnded } from '../ledger/job.js';
import type { JobInfo } from './client.js';

export interface Patience {
  timeoutMs: number;
  /** Any of them ends the wait with its reason. */
  signals: (AbortSignal | undefined)[];
}

const FIRST_PAUSE_MS = 10;
/** A worker records progress five times a second, and a watcher should see each. */
const LONGEST_PAUSE_MS = 150;
/** How long the ledger may be out of reach before a wait gives up. */
const OUTAGE_MS = 60_000;
/** How long past the timeout the last look may take. */
const LAST_LOOK_MS = 5000;

/** Gives the job at each look. The last one has ended. */
export async function* poll(
  get: (id: string) => Promise<JobInfo | null>,
  id: string,
  { timeoutMs, signals }: Patience,
): AsyncGenerator<JobInfo> {
  const deadline = performance.now() + timeoutMs;
  let reachedAt = performance.now();
  for (let ms = FIRST_PAUSE_MS; ; ms = Math.min(ms * 1.5, LONGEST_PAUSE_MS)) {
    for (const signal of signals) signal?.throwIfAborted();
    const look = get(id);
    if (!(await settlesWithin(deadline - performance.now() + LAST_LOOK_MS, look)))
      throw new TimeoutError(
        `timed out after ${formatDuration(timeoutMs)}: no answer came about job ${id}`,
      );
    const job = await look.catch((error: unknown) => {
      if (error instanceof AccessError) throw error;
      if (performance.now() >= Math.min(deadline, reachedAt + OUTAGE_MS)) throw error;
    });
    if (job === null) throw new NotFoundError(`there is no job ${id}`);
    if (job) {
      yield job;
      reachedAt = performance.now();
      if (hasEnded(job.state)) return;
      if (reachedAt >= deadline) {
        const why = job.waitingFor ? `: ${job.waitingFor.message}` : '';
        throw new TimeoutError(
          `timed out after ${formatDuration(timeoutMs)}: job ${id} (${job.type}) is still ${job.state}${why}`,
        );
      }
    }
    await pause(Math.max(0, Math.min(ms, deadline - performance.now())));
  }
}

/** The first look, and each at which the job's state, attempt or progress has changed. */
export async function* changesIn(looks: AsyncIterable<JobInfo>): AsyncGenerator<JobInfo> {
  let before: string | undefined;
  for await (const job of looks) {
    const { state, attempt, progress } = job;
    const now = JSON.stringify([state, attempt, progress?.done, progress?.total]);
    if (now !== before) yield job;
    before = now;
  }
}

export async function lastOf(looks: AsyncIterable<JobInfo>): Promise<JobInfo> {
  for await (const job of looks) if (hasEnded(job.state)) return job;
  throw new Error('the looks at a job ended before the job did');
}
