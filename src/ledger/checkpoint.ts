// Saves what a run reports: its progress, its last log lines, and the state to resume from.
import { applying, NO_TIMEOUTS } from '../db/session-settings.js';
import type { Sql } from '../db/sql.js';
import type { Ending } from './ending.js';
import type { LogLine, Progress } from './job.js';
import { FENCE, type RunId } from './run.js';

const ONE_RUN = '(SELECT $1::bigint AS id, $2::int AS token) run';

/** False if the run has lost its job. `state` is JSON text. */
export async function saveCheckpoint(
  sql: Sql,
  { id, token }: RunId,
  state: string | null,
): Promise<boolean> {
  const { rowCount } = await sql.query(
    `UPDATE nightshift.live_jobs j SET checkpoint = $3::json FROM ${ONE_RUN} WHERE ${FENCE}`,
    [id, token, state],
  );
  return rowCount === 1;
}

/**
 * Waits for the run's job, so that `endRuns` in this transaction will not find it locked. The role's
 * timeouts have applied to the handler's statements, and are lifted for what follows.
 */
export async function lockJobOf(tx: Sql, { id, token }: RunId): Promise<void> {
  await tx.query(
    `SELECT ARRAY(${applying(NO_TIMEOUTS, 'transaction')}) FROM nightshift.live_jobs j, ${ONE_RUN} WHERE ${FENCE} FOR UPDATE OF j`,
    [id, token],
  );
}

/** What a run has reported so far. Null where it has reported nothing. */
export interface Report {
  progress: Progress | null;
  log: LogLine[] | null;
}

/**
 * Reports are kept beside the job's row. A write to the row itself would fail a `completeIn` whose
 * transaction began before it, at any isolation level above read committed.
 */
export async function saveReports(sql: Sql, reports: (RunId & Report)[]): Promise<void> {
  await sql.query(
    `INSERT INTO nightshift.reports AS r SELECT DISTINCT ON (id) * FROM jsonb_to_recordset($1) AS run (id bigint, token int, progress jsonb, log json)
     ORDER BY id, token DESC
     ON CONFLICT (job_id) DO UPDATE SET token = excluded.token, progress = excluded.progress, log = excluded.log WHERE r.token <= excluded.token`,
    [JSON.stringify(reports)],
  );
}

/** An ending takes its run's last report along, and leaves the row to this. */
export async function pruneReports(sql: Sql): Promise<void> {
  await sql.query(
    `DELETE FROM nightshift.reports WHERE job_id = ANY (ARRAY(
       SELECT job_id FROM nightshift.reports run WHERE (
         SELECT true FROM nightshift.live_jobs j WHERE j.id = run.job_id AND j.token <= run.token AND j.state = 'running') IS NULL
       FOR UPDATE SKIP LOCKED))`,
  );
}

/** Keeps with a completed job what its handler threw after its transaction had committed. */
export async function saveLateError(sql: Sql, { id, token, error, log }: Ending): Promise<void> {
  await sql.query(
    'UPDATE nightshift.ended_jobs SET late_error = $3, log = coalesce($4, log) WHERE id = $1 AND token = $2',
    [id, token, JSON.stringify(error), log ? JSON.stringify(log) : null],
  );
}
