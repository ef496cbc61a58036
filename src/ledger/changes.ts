// What an operator can do to jobs that a transaction has locked: cancel, retry, run now and delete.
import { numbers, type Sql } from '../db/sql.js';
import { AFTER_DELETE, AFTER_RETRY } from './consequences.js';
import { CARRIED, endRuns } from './end.js';
import { cancellation } from './ending.js';
import type { RunId } from './run.js';
import { signalProcess } from './signals.js';

export type JobTable = 'live_jobs' | 'ended_jobs';

const THESE = 'id = ANY ($1::bigint[])';

/** Cancelling a schedule's run skips that run, and the schedule goes on. */
export async function cancelJobs(tx: Sql, ids: string[]): Promise<void> {
  const { rows } = await tx.query<RunId & { runningIn: number | null }>(
    `SELECT id::text, token, CASE WHEN state = 'running' THEN process_id END AS "runningIn"
     FROM nightshift.live_jobs WHERE ${THESE}`,
    [numbers(ids)],
  );
  const endings = rows.map((job) => {
    const running = job.runningIn !== null;
    return { ...cancellation(job, running), handlerActive: running };
  });
  await endRuns(tx, endings);
  for (const processId of new Set(rows.map((job) => job.runningIn)))
    if (processId !== null) await signalProcess(tx, processId, 'stop');
}

/** Each is due at once, with a fresh allowance of attempts and its last checkpoint. */
export async function retryJobs(tx: Sql, ids: string[]): Promise<void> {
  await tx.query(
    `WITH changed AS (DELETE FROM nightshift.ended_jobs WHERE ${THESE} RETURNING *), ${AFTER_RETRY}
     INSERT INTO nightshift.live_jobs (${CARRIED}, checkpoint, run_at, due, attempts_before)
     SELECT ${CARRIED}, checkpoint, now(), true, attempt FROM changed`,
    [numbers(ids)],
  );
}

/** Each is due at once, and exempt from the maintenance window. */
export async function runJobsNow(tx: Sql, ids: string[]): Promise<void> {
  await tx.query(
    `UPDATE nightshift.live_jobs
     SET run_at = least(run_at, now()), due = true, forced = true, window_setting = NULL, start_by = NULL WHERE ${THESE}`,
    [numbers(ids)],
  );
}

export async function deleteJobs(tx: Sql, table: JobTable, ids: string[]): Promise<void> {
  await tx.query(
    `WITH changed AS (DELETE FROM nightshift.${table} WHERE ${THESE} RETURNING id, schedule_id, state, key), ${AFTER_DELETE} SELECT`,
    [numbers(ids)],
  );
}
