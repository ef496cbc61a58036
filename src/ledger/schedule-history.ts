// Reads schedules by page, and the runs that they have had.
import { onlyRow, type Sql } from '../db/sql.js';
import type { JobState } from './job.js';
import type { Args } from '../definitions/arguments.js';
import type { Standing } from './read.js';

export interface PastRun {
  twinKey: string;
  id: string;
  state: JobState;
  runAt: Date;
  startedAt: Date | null;
  finishedAt: Date | null;
}

/** The runs of a schedule that ended within one step of a timeline. */
export interface Mark {
  twinKey: string;
  at: Date;
  failed: boolean;
}

/** A schedule that runs more often than this within a timeline shows only its latest runs. */
const MAX_RUNS_IN_TIMELINE = 800;

/** A schedule with its current run. */
export interface ScheduleRow extends Standing, PastRun {
  args: Args;
  /** Its dates are ISO 8601 text. */
  lastRun: {
    id: string;
    state: JobState;
    runAt: string;
    startedAt: string;
    finishedAt: string;
  } | null;
}

const CURRENT_RUN = 'LATERAL (SELECT * FROM nightshift.jobs WHERE id = s.job_id LIMIT 1) j';

const WITH_LIVE_RUNS = 'nightshift.schedules s LEFT JOIN nightshift.live_jobs j ON j.id = s.job_id';

/** In an order that lasts from one run to the next. */
export async function pageOfSchedules(
  sql: Sql,
  { type, offset, limit }: { type?: string; offset: number; limit: number },
): Promise<{ schedules: ScheduleRow[]; total: number }> {
  const matching = 'FROM nightshift.schedules WHERE $1::text IS NULL OR type = $1';
  const [page, count] = await Promise.all([
    sql.query<ScheduleRow>(
      `SELECT j.id::text, s.type, s.args, s.twin_key AS "twinKey", last_run AS "lastRun", state, attempt, error, lane, forced, declined,
              true AS recurs, run_at AS "runAt", started_at AS "startedAt", finished_at AS "finishedAt"
       FROM (SELECT * ${matching} ORDER BY type, twin_key, id OFFSET $2 LIMIT $3) s, ${CURRENT_RUN} ORDER BY s.type, s.twin_key, s.id`,
      [type, offset, limit],
    ),
    sql.query<{ total: number }>(`SELECT count(*)::int AS total ${matching}`, [type]),
  ]);
  return { schedules: page.rows, total: onlyRow(count).total };
}

/** The ids of the schedules' current runs, the one that is due first at the front. */
export async function listCurrentRuns(sql: Sql, limit: number): Promise<string[]> {
  const { rows } = await sql.query<{ id: string }>(
    `SELECT job_id::text AS id FROM ${WITH_LIVE_RUNS} ORDER BY run_at NULLS FIRST, job_id LIMIT $1`,
    [limit],
  );
  return rows.map((row) => row.id);
}

// A run that was cancelled before it started was skipped, and is no part of the history.
const latest = (limit: string) => `unnest($1::uuid[]) AS twin, LATERAL (
  SELECT id, state, run_at, started_at, finished_at FROM nightshift.ended_jobs
  WHERE schedule_id IS NOT NULL AND twin_key = twin AND started_at IS NOT NULL ORDER BY id DESC LIMIT ${limit}
) run`;

/** The newest first. */
export async function readPastRuns(sql: Sql, twinKeys: string[], each: number): Promise<PastRun[]> {
  const { rows } = await sql.query<PastRun>(
    `SELECT twin AS "twinKey", id::text, state, run_at AS "runAt", started_at AS "startedAt", finished_at AS "finishedAt"
     FROM ${latest('$2')} ORDER BY run.id DESC`,
    [twinKeys, each],
  );
  return rows;
}

export async function readMarks(
  sql: Sql,
  twinKeys: string[],
  since: Date,
  stepMs: number,
): Promise<Mark[]> {
  const { rows } = await sql.query<Mark>(
    `SELECT twin AS "twinKey", min(started_at) AS at, bool_or(state = 'failed') AS failed FROM ${latest(String(MAX_RUNS_IN_TIMELINE))}
     WHERE started_at >= $2 GROUP BY twin, date_bin($3 * interval '1 ms', started_at, 'epoch') ORDER BY 2`,
    [twinKeys, since, stepMs],
  );
  return rows;
}

/** For each type with schedules, when the earliest of their runs that have not started is due. */
export async function readPendingRuns(sql: Sql): Promise<{ type: string; dueAt: Date | null }[]> {
  const { rows } = await sql.query<{ type: string; dueAt: Date | null }>(
    `SELECT s.type, min(run_at) FILTER (WHERE state IN ('waiting', 'queued')) AS "dueAt"
     FROM ${WITH_LIVE_RUNS} GROUP BY 1 ORDER BY 1`,
  );
  return rows;
}

/** Those of `types` that once started a schedule by themselves, and have lost it. */
export async function findEndedSchedules(sql: Sql, types: string[]): Promise<string[]> {
  const { rows } = await sql.query<{ type: string }>(
    `SELECT DISTINCT type FROM nightshift.definitions d WHERE type = ANY ($1) AND auto_started
       AND NOT EXISTS (SELECT FROM nightshift.schedules WHERE type = d.type AND args = '{}') ORDER BY type`,
    [types],
  );
  return rows.map((row) => row.type);
}
