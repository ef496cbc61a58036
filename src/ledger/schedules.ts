// Keeps schedules going. A schedule is a row that points to its current run, which is an ordinary
// job. When that job ends, the row asks for the next run, and `continueSchedules` adds it.
import type { Log } from '../core/log.js';
import type { SecretKey } from '../core/secret-key.js';
import { numbers, type Sql } from '../db/sql.js';
import { isJob } from '../definitions/job.js';
import { runAfter, type Rule } from '../definitions/rule.js';
import { describeError } from './errors.js';
import type { JobType } from './new-job.js';
import { asPreviousRun, planNextRuns, type ScheduleState } from './next-run.js';
import { databaseTime } from './read.js';
import { WAKES_SCHEDULER } from './signals.js';
import { readArguments, type StoredArguments } from './stored-arguments.js';

const BATCH = 500;

// Twins are locked too: a schedule gives way only to one that is sure to be there at the commit.
const LOCK_UNPLANNED = `
  SELECT id::text FROM nightshift.schedules WHERE twin_key = ANY (ARRAY(
    SELECT twin_key FROM nightshift.schedules WHERE type = $1 AND plan_at <= clock_timestamp() ORDER BY plan_at LIMIT ${BATCH}))
  FOR UPDATE SKIP LOCKED`;

// The start is rounded up, since a Date has no microseconds and an interval is the least time between starts.
// Only a rule of the job's own looks at the arguments and the result, which can be large.
const READ = `
  SELECT s.id::text, s.twin_key AS "twinKey", s.job_id::text AS "jobId", CASE WHEN $2 THEN s.args END AS args, run.*
  FROM nightshift.schedules s LEFT JOIN LATERAL (
    SELECT state, run_at AS "runAt", started_at + interval '999 microseconds' AS "startedAt", finished_at AS "finishedAt",
           CASE WHEN $2 THEN result END AS result, CASE WHEN $2 THEN sealed END AS sealed, version
    FROM nightshift.ended_jobs WHERE id = s.job_id LIMIT 1) run ON true
  WHERE s.id = ANY ($1::bigint[])`;

const APPLY = `
  WITH plan AS MATERIALIZED (
    SELECT p.*, s.*, CASE kind WHEN 'next' THEN nextval('nightshift.jobs_id_seq') END AS next_id
    FROM jsonb_to_recordset($1) AS p ("scheduleId" bigint, kind text, "runAt" timestamptz, "plannedFrom" timestamptz, "heirId" bigint, error jsonb),
    LATERAL (SELECT * FROM nightshift.schedules WHERE id = p."scheduleId" LIMIT 1) s
  ), added AS (
    INSERT INTO nightshift.live_jobs (id, type, args, twin_key, lane, priority, run_at, due, schedule_id, schema_id, version, sealed, meta)
    SELECT next_id, type, args, twin_key, run.lane, run.priority, "runAt", "runAt" <= now(), id, schema_id, version, sealed, meta
    FROM plan, LATERAL (SELECT lane, priority, schema_id, version, sealed, meta FROM nightshift.ended_jobs WHERE id = plan.job_id LIMIT 1) run WHERE kind = 'next'
  ), planned AS (
    UPDATE nightshift.schedules s SET job_id = coalesce(next_id, s.job_id), planned_from = "plannedFrom", planned_for = "runAt",
      plan_at = CASE kind WHEN 'broken' THEN now() + interval '1 minute' END
    FROM plan WHERE s.id = plan.id AND s.id = ANY (ARRAY(SELECT id FROM plan WHERE kind <> 'end'))
  ), ended AS (
    DELETE FROM nightshift.schedules WHERE id = ANY (ARRAY(SELECT id FROM plan WHERE kind = 'end'))
  ), explained AS (
    UPDATE nightshift.ended_jobs j SET error = plan.error FROM plan
    WHERE j.id = plan.job_id AND j.id = ANY (ARRAY(SELECT job_id FROM plan WHERE kind = 'broken')) AND j.error IS NULL
  )
  SELECT WHERE ${WAKES_SCHEDULER}`;

const BEQUEATH_LAST_RUN = `
  UPDATE nightshift.schedules heir SET last_run = former.last_run FROM nightshift.schedules former
  WHERE former.id = $1 AND heir.id = $2
    AND (former.last_run->>'startedAt')::timestamptz > coalesce((heir.last_run->>'startedAt')::timestamptz, '-infinity')`;

type Row = Omit<ScheduleState, 'previous' | 'args'> &
  StoredArguments &
  (Parameters<typeof asPreviousRun>[0] | { state: null });

/** Adds the next run of a type's schedules that need one. For a rule of the job's own, pass its definition and the worker's key. */
export async function continueSchedules(
  tx: Sql,
  jobType: JobType,
  log: Log,
  key?: SecretKey,
): Promise<void> {
  const { type, spec } = jobType;
  const locked = await tx.query<{ id: string }>(LOCK_UNPLANNED, [type]);
  if (locked.rows.length === 0) return;
  const ids = numbers(locked.rows.map((row) => row.id));
  const { rows } = await tx.query<Row>(READ, [ids, spec?.kind === 'custom']);
  const schedules = rows.map((row) => ({
    ...row,
    args: () => isJob(jobType) && readArguments(jobType, row, key).parsed,
    previous: row.state && asPreviousRun(row),
  }));
  const plans = [];
  for (const plan of planNextRuns(jobType, schedules, await databaseTime(tx))) {
    if (plan.kind === 'end' && plan.heirId)
      await tx.query(BEQUEATH_LAST_RUN, [plan.scheduleId, plan.heirId]);
    if (plan.kind !== 'broken') plans.push(plan);
    else {
      const { scheduleId, kind, message, thrown } = plan;
      log.error({ type, err: thrown }, message);
      plans.push({ scheduleId, kind, error: describeError(new Error(message, { cause: thrown })) });
    }
  }
  await tx.query(APPLY, [JSON.stringify(plans)]);
}

/** Moves the pending runs of a type's schedules to where a changed rule puts them, unless they were moved by hand. */
export async function replanSchedules(tx: Sql, type: string, rule: Rule): Promise<void> {
  const { rows } = await tx.query<{ id: string; plannedFrom: Date }>(
    `SELECT s.id::text, planned_from AS "plannedFrom" FROM nightshift.schedules s JOIN nightshift.live_jobs j ON j.id = s.job_id
     WHERE s.type = $1 AND started_at IS NULL AND run_at > now() AND run_at = planned_for FOR UPDATE SKIP LOCKED`,
    [type],
  );
  // A new cron expression's ticks in the past were never missed.
  const now = await databaseTime(tx);
  const times = rows.map((it) => runAfter(rule, 'cron' in rule ? now : it.plannedFrom));
  await tx.query(
    `WITH moved AS (
       UPDATE nightshift.schedules s SET planned_for = new.time FROM unnest($1::bigint[], $2::timestamptz[]) AS new (id, time)
       WHERE s.id = new.id RETURNING job_id, time)
     UPDATE nightshift.live_jobs SET run_at = time, due = time <= now() FROM moved WHERE id = job_id`,
    [numbers(rows.map((it) => it.id)), times],
  );
}

/** Starts a schedule for each of these locked jobs that was added by name, before its type was known to recur. */
export async function adoptAsSchedules(tx: Sql, ids: string[]): Promise<void> {
  await tx.query(
    `WITH adopted AS (
       UPDATE nightshift.live_jobs SET untyped = false, schedule_id = id
       WHERE id = ANY ($1::bigint[]) AND untyped AND schedule_id IS NULL RETURNING id, type, args, twin_key)
     INSERT INTO nightshift.schedules (id, type, args, twin_key, job_id) SELECT *, id FROM adopted`,
    [numbers(ids)],
  );
}
