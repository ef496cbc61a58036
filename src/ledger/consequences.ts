// What must follow, in the same commit, when a job ends, is retried or is deleted. Each statement
// that does one of those calls its jobs `changed`, and includes the matching fragment from here.
// Anything new that depends on the fate of a job belongs in this file.

const ITS_SCHEDULE =
  's.id = ANY (ARRAY(SELECT schedule_id FROM changed WHERE schedule_id IS NOT NULL))';
const IS_CURRENT_RUN = 's.job_id IN (SELECT id FROM changed)';

/**
 * A schedule remembers the run, and asks for the next one if this was its current run. A run that was
 * cancelled before it started is skipped, and is not the last run.
 */
export const AFTER_END = `
  schedule_told AS (
    UPDATE nightshift.schedules s SET
      plan_at = CASE WHEN ${IS_CURRENT_RUN} THEN run.finished_at ELSE s.plan_at END,
      last_run = CASE WHEN run.started_at >= coalesce((s.last_run->>'startedAt')::timestamptz, '-infinity')
        THEN jsonb_build_object('id', run.id::text, 'state', state, 'runAt', run_at, 'startedAt', started_at, 'finishedAt', finished_at)
        ELSE s.last_run END
    FROM (SELECT DISTINCT ON (schedule_id) * FROM changed WHERE schedule_id IS NOT NULL ORDER BY schedule_id, started_at DESC NULLS LAST) run
    WHERE s.id = run.schedule_id AND ${ITS_SCHEDULE}
  )`;

/** If its schedule has no next run yet, the retried one is its current run again. */
export const AFTER_RETRY = `
  schedule_told AS (UPDATE nightshift.schedules s SET plan_at = NULL WHERE ${ITS_SCHEDULE} AND ${IS_CURRENT_RUN})`;

/** Its attempts go with it, and so does a schedule whose current run it was. */
export const AFTER_DELETE = `
  attempts_deleted AS (DELETE FROM nightshift.attempts WHERE job_id = ANY (ARRAY(SELECT id FROM changed))),
  schedule_ended AS (DELETE FROM nightshift.schedules s WHERE ${ITS_SCHEDULE} AND ${IS_CURRENT_RUN})`;

/** True of a job `j` that can be deleted without ending a schedule. */
export const ENDS_NO_SCHEDULE = `(j.schedule_id IS NULL
  OR j.id IS DISTINCT FROM (SELECT job_id FROM nightshift.schedules s WHERE s.id = j.schedule_id))`;
