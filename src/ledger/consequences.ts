// What must follow, in the same commit, when a job ends, is retried or is deleted. Each statement
// that does one of those calls its jobs `changed`, and includes the matching fragment from here.
// Anything new that depends on the fate of a job belongs in this file.

const ITS_SCHEDULE =
  's.id = ANY (ARRAY(SELECT schedule_id FROM changed WHERE schedule_id IS NOT NULL))';
const IS_CURRENT_RUN = 's.job_id IN (SELECT id FROM changed)';

const ITS_KEY = 'k.job_id = ANY (ARRAY(SELECT id FROM changed WHERE key IS NOT NULL))';

// It is a copy, because the failed job may be retried or pruned before its failure is handled.
const FAILED_JOB = `jsonb_build_object('version', failed.version, 'job', jsonb_build_object(
  'id', id::text, 'type', failed.type, 'args', args, 'state', state, 'priority', priority, 'attempt', attempt, 'key', key,
  'meta', coalesce(meta, '{}'), 'createdAt', created_at, 'runAt', run_at, 'startedAt', started_at, 'finishedAt', statement_timestamp(),
  'progress', progress, 'result', NULL, 'error', error, 'waitingFor', NULL))`;

/**
 * A job that has failed is followed by one for each app's `onFailed`. That needs its whole row,
 * which the statement has as `job`. A key starts to expire.
 * A schedule remembers the run, and asks for the next one if this was its current run. A run that was
 * cancelled before it started is skipped, and is not the last run.
 */
export const AFTER_END = `
  failure_told AS (
    INSERT INTO nightshift.live_jobs (type, args, twin_key, priority, run_at, due, meta, trace_parent)
    SELECT d.type, ${FAILED_JOB}, gen_random_uuid(), (d.spec->>'priority')::int, statement_timestamp(), true, meta, trace_parent
    FROM job failed JOIN nightshift.definitions d ON d.in_force AND d.spec->'onFailed'->>'type' = failed.type
    WHERE state = 'failed' AND EXISTS (SELECT FROM changed WHERE state = 'failed')
  ), key_expires AS (
    UPDATE nightshift.job_keys k SET expires_at = statement_timestamp() + keep_ms * interval '1 ms' WHERE ${ITS_KEY}
  ),
  schedule_told AS (
    UPDATE nightshift.schedules s SET
      plan_at = CASE WHEN ${IS_CURRENT_RUN} THEN run.finished_at ELSE s.plan_at END,
      last_run = CASE WHEN run.started_at >= coalesce((s.last_run->>'startedAt')::timestamptz, '-infinity')
        THEN jsonb_build_object('id', run.id::text, 'state', state, 'runAt', run_at, 'startedAt', started_at, 'finishedAt', finished_at)
        ELSE s.last_run END
    FROM (SELECT DISTINCT ON (schedule_id) * FROM changed WHERE schedule_id IS NOT NULL ORDER BY schedule_id, started_at DESC NULLS LAST) run
    WHERE s.id = run.schedule_id AND ${ITS_SCHEDULE}
  )`;

/** Its key no longer expires. If its schedule has no next run yet, the retried one is its current run again. */
export const AFTER_RETRY = `
  key_stays AS (UPDATE nightshift.job_keys k SET expires_at = NULL WHERE ${ITS_KEY}),
  schedule_told AS (UPDATE nightshift.schedules s SET plan_at = NULL WHERE ${ITS_SCHEDULE} AND ${IS_CURRENT_RUN})`;

/** Its attempts go with it, and so does a schedule whose current run it was. So does the key of a job that has not ended. */
export const AFTER_DELETE = `
  key_freed AS (DELETE FROM nightshift.job_keys k WHERE ${ITS_KEY} AND k.job_id IN (SELECT id FROM changed WHERE state IN ('waiting', 'queued'))),
  attempts_deleted AS (DELETE FROM nightshift.attempts WHERE job_id = ANY (ARRAY(SELECT id FROM changed))),
  schedule_ended AS (DELETE FROM nightshift.schedules s WHERE ${ITS_SCHEDULE} AND ${IS_CURRENT_RUN})`;

/** True of a job `j` that can be deleted without ending a schedule. */
export const ENDS_NO_SCHEDULE = `(j.schedule_id IS NULL
  OR j.id IS DISTINCT FROM (SELECT job_id FROM nightshift.schedules s WHERE s.id = j.schedule_id))`;
