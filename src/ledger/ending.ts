// The ways in which a run can end, and what each makes of its job. This is pure: `end.ts` writes
// an ending to the database, and the testbed applies the same one in memory.
import { formatDuration } from '../definitions/duration.js';
import { retryDelay, type Spec } from '../definitions/spec.js';
import { failureOf } from './failure.js';
import type { JobError, JobState, LogLine, Outcome, Progress } from './job.js';
import type { RunId } from './run.js';

export interface Ending extends RunId {
  /** What the job becomes. */
  state: Exclude<JobState, 'queued' | 'running'>;
  /** What the history of attempts says. Without it no handler was called, and the history says nothing. */
  outcome?: Outcome;
  /** The job is waiting or queued, and not running. */
  unclaimed?: boolean;
  /** JSON text. */
  result?: string | null;
  error?: JobError;
  /** The key by which the dashboard groups `error` with others of its kind. */
  failure?: string;
  /** The run says nothing about the job, so the job keeps its last error and a request to run it now. */
  inconclusive?: boolean;
  /** For a job that waits again: for how long, and whether it gets the attempt back. */
  delayMs?: number;
  refunded?: boolean;
  deaths?: number;
  lane?: string;
  /** For a job that waits for another worker: who has declined it so far. It keeps its time. */
  declined?: string;
  progress?: Progress | null;
  log?: LogLine[] | null;
  /** The handler has not returned, so the run keeps a hold on its place under its limits. */
  handlerActive?: boolean;
  /** The handler's own transaction has written this completion already. */
  committed?: boolean;
}

/** A run, with what decides whether its job gets another. */
export interface CountedRun extends RunId {
  attempt: number;
  /** The attempts that were spent before the last manual retry. */
  attemptsBefore: number;
  deaths: number;
}

export type RetryPolicy = Pick<Spec, 'attempts' | 'backoffMs' | 'timeoutMs'>;

/** The name of the error with which a job waits after an outage of the database. */
export const OUTAGE = 'DatabaseUnavailable';

const MAX_DEATHS = 10;
const MAX_OUTAGE_DELAY_MS = 8000;

export function completion({ id, token }: RunId, result: string | null): Ending {
  return { id, token, state: 'completed', outcome: 'completed', result };
}

export function permanentFailure({ id, token }: RunId, error: JobError): Ending {
  return { id, token, state: 'failed', outcome: 'failed', error, failure: failureOf(error) };
}

/** The job is retried after its backoff if it has an attempt left. `jitter` is a number from 0 to 1. */
export function failure(
  run: CountedRun,
  error: JobError,
  policy: RetryPolicy,
  jitter: number,
): Ending {
  const failures = run.attempt - run.attemptsBefore;
  const final = permanentFailure(run, error);
  if (failures >= policy.attempts) return final;
  return { ...final, state: 'waiting', delayMs: retryDelay(policy, failures, jitter) };
}

export function timeout(run: CountedRun, policy: RetryPolicy, jitter: number): Ending {
  const message = `timed out after ${formatDuration(policy.timeoutMs)}`;
  return {
    ...failure(run, { name: 'TimeoutError', message }, policy, jitter),
    outcome: 'timed-out',
  };
}

export function snooze({ id, token }: RunId, delayMs: number): Ending {
  return { id, token, state: 'waiting', outcome: 'snoozed', delayMs, refunded: true };
}

export function cancellation({ id, token }: RunId, running: boolean): Ending {
  const ending = { id, token, state: 'cancelled', inconclusive: true } as const;
  return running ? { ...ending, outcome: 'cancelled' } : { ...ending, unclaimed: true };
}

/** The worker has claimed a job that it cannot start just now. */
export function postponement(
  { id, token, deaths }: RunId & { deaths: number },
  delayMs: number,
): Ending {
  return { id, token, state: 'waiting', delayMs, deaths, refunded: true, inconclusive: true };
}

/** The worker is stopping, or has lost its session. */
export function interruption(run: RunId & { deaths: number }): Ending {
  return { ...postponement(run, 0), outcome: 'interrupted' };
}

/** The handler failed because the database was unavailable, which is not the job's fault. */
export function outage(run: CountedRun, cause: string, jitter: number): Ending {
  const error = { name: OUTAGE, message: cause };
  const delayMs = Math.round(Math.min(1000 * run.token, MAX_OUTAGE_DELAY_MS) * (1 + jitter / 4));
  return { ...interruption(run), delayMs, error, failure: failureOf(error) };
}

/** A death spends no attempt, but too many in a row fail the job. */
export function death(run: RunId & { deaths: number }, cause: string): Ending {
  const deaths = run.deaths + 1;
  const name = 'ProcessDied';
  if (deaths >= MAX_DEATHS) {
    const message = `its process died ${MAX_DEATHS} times in a row while running it; the last time, ${cause}`;
    return { ...permanentFailure(run, { name, message }), outcome: 'died' };
  }
  const error = { name, message: cause };
  return { ...interruption(run), outcome: 'died', deaths, error, failure: failureOf(error) };
}
