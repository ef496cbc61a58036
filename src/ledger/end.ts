// The one operation that ends runs and jobs, whatever the cause. A job either waits again, or moves
// from the live table to the history.
import { onlyRow, type Sql } from '../db/sql.js';
import {
  CLAIMING,
  claimValues,
  countingStarts,
  inOrderOf,
  type Claim,
  type Claimant,
} from './claim.js';
import { AFTER_END } from './consequences.js';
import type { Ending } from './ending.js';
import { runKey, type RunId } from './run.js';
import { WAKES_SCHEDULER } from './signals.js';

/** The columns that a job takes along when it ends, and brings back when it is retried. */
export const CARRIED = `id, type, args, twin_key, lane, priority, created_at, untyped, schedule_id, trace_parent, token, attempt,
  worker, started_at, progress, error, failure, first_failed_at, last_failed_at, schema_id, version, sealed, meta, key`;

const STILL_ITS_JOB = `j.id = e.id AND j.token = e.token AND (j.state <> 'running') = coalesce(e.unclaimed, false)`;
const NOW = 'statement_timestamp()';
// A worker's own completion brings its last report with it, and need not look.
const reported = (column: string) => `CASE WHEN e.outcome <> 'completed'
  THEN (SELECT ${column} FROM nightshift.reports WHERE job_id = j.id AND token = j.token) END`;

// It skips a job that is locked, since a worker's claims and endings share one connection.
const ending = (endings: string, wake: string) => `
  given AS MATERIALIZED (
    SELECT * FROM jsonb_to_recordset(${endings}) AS (
      id bigint, token int, state text, outcome text, unclaimed boolean, result text, error jsonb, failure text, inconclusive boolean,
      "delayMs" float8, refunded boolean, deaths int, lane text, progress jsonb, log json, "handlerActive" boolean, declined text)
  ), job AS MATERIALIZED (
    SELECT j.id, j.type, j.args, j.twin_key, j.priority, j.created_at, j.run_at, j.untyped, j.schedule_id, j.trace_parent,
      j.token, j.attempt, j.process_id, j.worker, j.started_at, j.checkpoint, j.lane AS claimed_lane,
      j.schema_id, j.version, j.sealed, j.meta, j.key, e.declined,
      e.state, e.outcome, e.result, e.error AS run_error, e."delayMs", e.refunded, e.deaths, e."handlerActive",
      j.forced AND e.inconclusive IS TRUE AS forced,
      coalesce(e.lane, j.lane) AS lane, coalesce(e.progress, ${reported('progress')}, j.progress) AS progress,
      coalesce(e.log, ${reported('log')}) AS log,
      coalesce(e.error, CASE WHEN e.inconclusive THEN j.error END) AS error,
      coalesce(e.failure, CASE WHEN e.inconclusive AND e.state = 'waiting' THEN j.failure END) AS failure,
      CASE WHEN e.failure IS NULL OR e.failure = j.failure THEN j.first_failed_at ELSE ${NOW} END AS first_failed_at,
      CASE WHEN e.failure IS NULL THEN j.last_failed_at ELSE ${NOW} END AS last_failed_at
    FROM given e, LATERAL (SELECT * FROM nightshift.live_jobs j WHERE ${STILL_ITS_JOB} FOR UPDATE SKIP LOCKED) j
  ), waits_again AS (
    UPDATE nightshift.live_jobs j SET state = 'waiting', channel = NULL, log = NULL,
      run_at = CASE WHEN job.declined IS NULL THEN ${NOW} + "delayMs" * interval '1 ms' ELSE j.run_at END,
      due = "delayMs" = 0 AND job.declined IS NULL, declined = job.declined, forced = job.forced, lane = job.lane,
      attempt = job.attempt - (refunded IS TRUE)::int, deaths = coalesce(job.deaths, 0), progress = job.progress,
      error = job.error, failure = job.failure, first_failed_at = job.first_failed_at, last_failed_at = job.last_failed_at,
      started_at = CASE WHEN outcome IS NULL THEN (SELECT max(started_at) FROM nightshift.attempts WHERE job_id = j.id) ELSE j.started_at END
    FROM job WHERE j.id = job.id AND job.state = 'waiting' AND j.id = ANY (ARRAY(SELECT id FROM job WHERE state = 'waiting'))
  ), postponed AS (
    SELECT type, claimed_lane AS lane, started_at FROM job WHERE state = 'waiting' AND outcome IS NULL
  ), starts_given_back AS (${countingStarts('postponed', '-count(*)', 'min(started_at)')}
  ), no_longer_live AS (
    DELETE FROM nightshift.live_jobs WHERE id = ANY (ARRAY(SELECT id FROM job WHERE state <> 'waiting'))
  ), changed AS (
    INSERT INTO nightshift.ended_jobs (${CARRIED}, state, run_at, finished_at, result, checkpoint, log)
    SELECT ${CARRIED}, state, run_at, ${NOW}, result::json,
           CASE WHEN state <> 'completed' THEN checkpoint END, CASE WHEN state = 'completed' THEN log END
    FROM job WHERE state <> 'waiting' RETURNING id, schedule_id, key, state, run_at, started_at, finished_at
  ), attempts AS (
    INSERT INTO nightshift.attempts (job_id, token, attempt, worker, due_at, started_at, finished_at, outcome, error, log)
    SELECT id, token, attempt, worker, run_at, started_at, ${NOW}, outcome, run_error, log FROM job WHERE outcome <> 'completed'
  ), holds AS (
    INSERT INTO nightshift.holds (job_id, token, process_id, type, lane)
    SELECT id, token, process_id, type, lane FROM job WHERE "handlerActive"
  ), ${AFTER_END}, answer AS (
    SELECT ${wake} AND ${WAKES_SCHEDULER} AS woke, (
      SELECT coalesce(json_agg(json_build_object('id', id::text, 'token', token,
               'locked', (SELECT true FROM nightshift.live_jobs j WHERE ${STILL_ITS_JOB}))), '[]')
      FROM (SELECT * FROM given WHERE (id, token) NOT IN (SELECT id, token FROM job)) e) AS unwritten
  )`;

// As text, because this can run in a transaction of any library.
const END = `WITH ${ending('$1::text::jsonb', 'true')} SELECT unwritten::text FROM answer`;
// The join only puts two lists into one answer.
const END_AND_CLAIM = `WITH ${CLAIMING}, ${ending('$6', '$7')} SELECT * FROM answer FULL JOIN claims ON false`;

/**
 * By `runKey`, the endings that were not written. One that is `locked` can be sent again. One that
 * is `stale` comes from a run that has lost its job.
 */
export type Unwritten = Map<string, 'locked' | 'stale'>;

interface Answer {
  unwritten: (RunId & { locked: boolean | null })[] | null;
}

export async function endRuns(sql: Sql, endings: Ending[]): Promise<Unwritten> {
  if (endings.length === 0) return new Map();
  const { unwritten } = onlyRow(
    await sql.query<{ unwritten: string }>(END, [JSON.stringify(endings)]),
  );
  return unwrittenIn([{ unwritten: JSON.parse(unwritten) as Answer['unwritten'] }]);
}

/** Passes a worker's slots from the runs that have ended to the jobs `ids`, in one commit. */
export async function endAndClaim(
  sql: Sql,
  endings: Ending[],
  ids: string[],
  by: Claimant,
  wakeScheduler: boolean,
): Promise<{ claims: Claim[]; unwritten: Unwritten }> {
  const values = [...claimValues(ids, by), JSON.stringify(endings), wakeScheduler];
  const { rows } = await sql.query<Claim & Answer>(END_AND_CLAIM, values);
  return { claims: inOrderOf(ids, rows), unwritten: unwrittenIn(rows) };
}

function unwrittenIn(rows: Answer[]): Unwritten {
  const runs = rows.find((row) => row.unwritten)?.unwritten ?? [];
  return new Map(runs.map((run) => [runKey(run), run.locked ? 'locked' : 'stale']));
}
