-- Parts the jobs that have ended from those that have not, and gives schedules a table.
-- prisma/engine.prisma explains the columns. It is one transaction, so a kill leaves format 1 as it was.

-- A process of format 1 would go on writing to tables that are gone. The lock keeps another from joining.
LOCK TABLE nightshift.processes IN EXCLUSIVE MODE;
DO $$
DECLARE
  alive text;
BEGIN
  SELECT string_agg(role || ' ' || name, ', ' ORDER BY id) INTO alive FROM nightshift.processes WHERE id IN (
    SELECT objid::int FROM pg_locks WHERE locktype = 'advisory' AND classid = x'6e730002'::int AND objsubid = 2 AND granted
    AND mode = 'ExclusiveLock' AND database = (SELECT oid FROM pg_database WHERE datname = current_database()));
  IF alive IS NOT NULL THEN
    RAISE EXCEPTION 'processes of the previous release are still running: %; stop them, and then start this one again', alive;
  END IF;
END $$;

-- One that is only disconnected for a moment finds no row to resume, and cannot make one without this column.
DELETE FROM nightshift.processes;
ALTER TABLE nightshift.processes ADD COLUMN format integer NOT NULL;

-- The history is by far the larger part, so it stays where it is.
ALTER TABLE nightshift.jobs RENAME TO ended_jobs;
ALTER INDEX nightshift.jobs_pkey RENAME TO ended_jobs_pkey;
ALTER TABLE nightshift.attempts DROP CONSTRAINT attempts_job_id_fkey;
ALTER TABLE nightshift.ended_jobs ADD COLUMN schedule_id bigint, ADD COLUMN late_error jsonb;

CREATE TABLE nightshift.schedules (
  id           bigint PRIMARY KEY,
  type         text COLLATE "C" NOT NULL,
  args         jsonb NOT NULL,
  twin_key     uuid NOT NULL,
  job_id       bigint NOT NULL,
  planned_from timestamptz(6),
  planned_for  timestamptz(6),
  plan_at      timestamptz(6),
  last_run     jsonb
);

INSERT INTO nightshift.schedules
SELECT id, type, args, twin_key, id, planned_from, CASE WHEN planned_from IS NOT NULL THEN run_at END, finished_at, (
  SELECT jsonb_build_object('id', id::text, 'state', state, 'runAt', run_at, 'startedAt', started_at, 'finishedAt', finished_at)
  FROM nightshift.ended_jobs run
  WHERE run.twin_key = carrier.twin_key AND (run.handed_on OR run.recurs) AND started_at IS NOT NULL AND finished_at IS NOT NULL
  ORDER BY started_at DESC LIMIT 1)
FROM nightshift.ended_jobs carrier WHERE recurs;

CREATE INDEX schedules_twin_key_idx ON nightshift.schedules (twin_key);
CREATE INDEX schedules_type_twin_key_idx ON nightshift.schedules (type, twin_key);
CREATE INDEX schedules_to_plan ON nightshift.schedules (type, plan_at) WHERE plan_at IS NOT NULL;
ANALYZE nightshift.schedules;

-- The runs of a schedule that was removed name one that does not exist, as they do from here on.
-- "+ 0" keeps the planner from walking the schedules by id for each run.
UPDATE nightshift.ended_jobs run
SET schedule_id = coalesce((SELECT min(id + 0) FROM nightshift.schedules WHERE twin_key = run.twin_key AND NOT run.recurs), id)
WHERE recurs OR handed_on;

CREATE TABLE nightshift.live_jobs (
  id              bigint PRIMARY KEY DEFAULT nextval('nightshift.jobs_id_seq'),
  type            text COLLATE "C" NOT NULL,
  args            jsonb NOT NULL,
  twin_key        uuid NOT NULL,
  lane            text COLLATE "C" NOT NULL DEFAULT '',
  state           text COLLATE "C" NOT NULL DEFAULT 'waiting',
  priority        integer NOT NULL DEFAULT 0,
  created_at      timestamptz(6) NOT NULL DEFAULT CURRENT_TIMESTAMP,
  run_at          timestamptz(6) NOT NULL,
  due             boolean NOT NULL,
  forced          boolean NOT NULL DEFAULT false,
  untyped         boolean NOT NULL DEFAULT false,
  schedule_id     bigint,
  trace_parent    text,
  channel         text,
  queued_at       timestamptz(6),
  window_setting  text,
  start_by        timestamptz(6),
  token           integer NOT NULL DEFAULT 0,
  attempt         integer NOT NULL DEFAULT 0,
  attempts_before integer NOT NULL DEFAULT 0,
  deaths          integer NOT NULL DEFAULT 0,
  process_id      integer,
  worker          text,
  started_at      timestamptz(6),
  progress        jsonb,
  checkpoint      json,
  error           jsonb,
  log             json,
  failure         text COLLATE "C",
  first_failed_at timestamptz(6),
  last_failed_at  timestamptz(6),
  CONSTRAINT live_jobs_released CHECK (CASE WHEN state = 'waiting' THEN channel IS NULL ELSE channel IS NOT NULL AND due END)
) WITH (
  -- No index names a column that a claim changes. With room left on the page, a claim writes to none.
  fillfactor = 50,
  -- Every job leaves dead entries at the head of the indexes that the scheduler reads, so vacuum
  -- goes by their number and not by their share of a large backlog.
  autovacuum_vacuum_scale_factor = 0.01,
  autovacuum_vacuum_threshold = 10000,
  autovacuum_vacuum_cost_delay = 1,
  vacuum_index_cleanup = on
);
ALTER SEQUENCE nightshift.jobs_id_seq OWNED BY nightshift.live_jobs.id;

WITH live AS (DELETE FROM nightshift.ended_jobs WHERE finished_at IS NULL RETURNING *)
INSERT INTO nightshift.live_jobs
SELECT id, type, args, twin_key, lane, state, priority, created_at, run_at, due OR state <> 'waiting', forced, untyped,
       schedule_id, trace_parent, CASE WHEN state <> 'waiting' THEN coalesce(channel, '') END, queued_at, window_setting,
       start_by, token, attempt, attempts_before, deaths, process_id, worker, started_at, progress, checkpoint, error, log,
       failure, first_failed_at, last_failed_at
FROM live;

CREATE INDEX live_jobs_due ON nightshift.live_jobs (type, priority DESC, lane, id, run_at) WHERE channel IS NULL AND due;
CREATE INDEX live_jobs_not_due ON nightshift.live_jobs (type, run_at) WHERE NOT due;
CREATE INDEX live_jobs_forced ON nightshift.live_jobs (type) WHERE channel IS NULL AND forced;
CREATE INDEX live_jobs_in_flight ON nightshift.live_jobs (id) WHERE channel IS NOT NULL;
CREATE INDEX live_jobs_twins ON nightshift.live_jobs (twin_key);
CREATE INDEX live_jobs_failing ON nightshift.live_jobs (type, failure, last_failed_at, first_failed_at) WHERE failure IS NOT NULL;
ANALYZE nightshift.live_jobs;

DROP INDEX nightshift.jobs_due, nightshift.jobs_not_due, nightshift.jobs_forced, nightshift.jobs_in_flight,
  nightshift.jobs_twins, nightshift.jobs_schedules, nightshift.jobs_awaiting_next_run, nightshift.jobs_ended,
  nightshift.jobs_past_runs, nightshift.jobs_failing;
ALTER TABLE nightshift.ended_jobs
  DROP COLUMN due, DROP COLUMN forced, DROP COLUMN recurs, DROP COLUMN planned_from, DROP COLUMN handed_on,
  DROP COLUMN channel, DROP COLUMN queued_at, DROP COLUMN window_setting, DROP COLUMN start_by,
  DROP COLUMN attempts_before, DROP COLUMN deaths, DROP COLUMN process_id,
  ALTER COLUMN id DROP DEFAULT, ALTER COLUMN state DROP DEFAULT, ALTER COLUMN finished_at SET NOT NULL,
  RESET (autovacuum_vacuum_threshold, autovacuum_vacuum_cost_delay, vacuum_index_cleanup);
CREATE INDEX ended_jobs_by_time ON nightshift.ended_jobs (state, finished_at);
CREATE INDEX ended_jobs_of_schedules ON nightshift.ended_jobs (twin_key, id) WHERE schedule_id IS NOT NULL;
CREATE INDEX ended_jobs_failing ON nightshift.ended_jobs (type, failure, last_failed_at, first_failed_at) WHERE failure IS NOT NULL;

-- Every job, for reading.
CREATE VIEW nightshift.jobs AS
SELECT id, type, args, twin_key, lane, state, priority, created_at, run_at, due, forced, schedule_id, channel, token, attempt,
       deaths, process_id, worker, started_at, NULL::timestamptz(6) AS finished_at, progress, checkpoint, NULL::json AS result,
       error, NULL::jsonb AS late_error, log, failure
FROM nightshift.live_jobs
UNION ALL
SELECT id, type, args, twin_key, lane, state, priority, created_at, run_at, true, false, schedule_id, NULL, token, attempt,
       0, NULL, worker, started_at, finished_at, progress, checkpoint, result, error, late_error, log, failure
FROM nightshift.ended_jobs;

CREATE TABLE nightshift.bulk_counts (
  id           bigint PRIMARY KEY,
  request      text NOT NULL,
  job_ids      bigint[],
  schedule_ids bigint[],
  created_at   timestamptz(6) NOT NULL DEFAULT CURRENT_TIMESTAMP
);

-- Inserts waiting jobs, with a schedule for each that recurs, and gives their ids. It is a function so
-- that its plans are kept, even behind a pooler, and so that it sees what was committed while its
-- caller waited for locks. With `unless_twins` it gives null and inserts nothing if a job with one of
-- these keys could absorb another. Its arguments are those that producers of format 1 pass.
CREATE OR REPLACE FUNCTION nightshift.insert_jobs(job_rows jsonb, unless_twins uuid[]) RETURNS text LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
  ids bigint[];
  any_recurs boolean;
BEGIN
  IF unless_twins IS NOT NULL AND (current_setting('transaction_isolation') <> 'read committed' OR EXISTS (
    SELECT FROM nightshift.live_jobs WHERE twin_key = ANY (unless_twins) AND started_at IS NULL
  )) THEN
    RETURN NULL;
  END IF;
  -- Inside a caller's transaction now() is when that began, hence statement_timestamp().
  WITH inserted AS (
    INSERT INTO nightshift.live_jobs (id, type, args, twin_key, lane, priority, created_at, run_at, due, schedule_id, untyped, trace_parent)
    SELECT id, job->>0, job->1, (job->>2)::uuid, job->>3, (job->4)::int, statement_timestamp(), run_at,
           run_at <= statement_timestamp(), CASE WHEN (job->7)::boolean THEN id END, (job->8)::boolean, job->>9
    FROM (SELECT nextval('nightshift.jobs_id_seq') AS id, job, coalesce((job->>5)::timestamptz, statement_timestamp()) AS run_at
          FROM jsonb_array_elements(job_rows) AS job) given
    RETURNING id, schedule_id
  )
  SELECT array_agg(id ORDER BY id), count(schedule_id) > 0 INTO ids, any_recurs FROM inserted;
  IF any_recurs THEN
    INSERT INTO nightshift.schedules (id, type, args, twin_key, job_id, planned_from, planned_for)
    SELECT id, job->>0, job->1, (job->>2)::uuid, id, (job->>6)::timestamptz, CASE WHEN job->>6 IS NOT NULL THEN (job->>5)::timestamptz END
    FROM ROWS FROM (unnest(ids), jsonb_array_elements(job_rows)) AS given (id, job) WHERE (job->7)::boolean;
  END IF;
  RETURN array_to_string(ids, ',');
END $$;

-- Locks those of these jobs that have never started and are free, and gives their ids. A job can be
-- claimed just before its lock is taken, and that lock would keep its run from ending for as long as
-- the caller's transaction is open. Raising an error is the only way to give a row lock back.
CREATE FUNCTION nightshift.lock_unstarted(wanted bigint[], exclusive boolean) RETURNS bigint[] LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
  locked bigint[];
BEGIN
  -- At stricter levels, locking a row that has changed since the snapshot would fail the caller's transaction.
  IF current_setting('transaction_isolation') <> 'read committed' THEN
    RETURN '{}';
  END IF;
  FOR try IN 1..5 LOOP
    BEGIN
      wanted := ARRAY(SELECT id FROM nightshift.live_jobs WHERE id = ANY (wanted) AND started_at IS NULL);
      IF exclusive THEN
        locked := ARRAY(SELECT id FROM nightshift.live_jobs WHERE id = ANY (wanted) FOR UPDATE SKIP LOCKED);
      ELSE
        locked := ARRAY(SELECT id FROM nightshift.live_jobs WHERE id = ANY (wanted) FOR KEY SHARE SKIP LOCKED);
      END IF;
      IF EXISTS (SELECT FROM nightshift.live_jobs WHERE id = ANY (locked) AND started_at IS NOT NULL) THEN
        RAISE raise_exception;
      END IF;
      RETURN locked;
    EXCEPTION WHEN raise_exception THEN
    END;
  END LOOP;
  RETURN '{}';
END $$;
