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

/** It skips a job that is locked. The next report, or the run's ending, makes up for that. */
export async function saveReports(sql: Sql, reports: (RunId & Report)[]): Promise<void> {
  await sql.query(
    `WITH free AS MATERIALIZED (
       SELECT run.* FROM jsonb_to_recordset($1) AS run (id bigint, token int, progress jsonb, log json),
       LATERAL (SELECT FROM nightshift.live_jobs j WHERE ${FENCE} FOR NO KEY UPDATE SKIP LOCKED) j)
     UPDATE nightshift.live_jobs j SET progress = coalesce(free.progress, j.progress), log = free.log
     FROM free WHERE j.id = free.id AND j.id = ANY (ARRAY(SELECT id FROM free))`,
    [JSON.stringify(reports)],
  );
}

/** Keeps with a completed job what its handler threw after its transaction had committed. */
export async function saveLateError(sql: Sql, { id, token, error, log }: Ending): Promise<void> {
  await sql.query(
    'UPDATE nightshift.ended_jobs SET late_error = $3, log = coalesce($4, log) WHERE id = $1 AND token = $2',
    [id, token, JSON.stringify(error), log ? JSON.stringify(log) : null],
  );
}
