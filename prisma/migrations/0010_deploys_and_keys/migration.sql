-- What a job remembers of its definition, its meta, its encrypted arguments and its key; and the
-- functions for callers that have only SQL. prisma/engine.prisma explains the columns.
-- oldest-build: 0010_deploys_and_keys

ALTER TABLE nightshift.live_jobs
  ADD COLUMN schema_id text, ADD COLUMN version integer DEFAULT 1, ADD COLUMN sealed text, ADD COLUMN meta jsonb,
  ADD COLUMN key text, ADD COLUMN declined text COLLATE "C";
ALTER TABLE nightshift.ended_jobs
  ADD COLUMN schema_id text, ADD COLUMN version integer DEFAULT 1, ADD COLUMN sealed text, ADD COLUMN meta jsonb,
  ADD COLUMN key text;
ALTER TABLE nightshift.definitions ADD COLUMN schema_id text;

DROP INDEX nightshift.live_jobs_not_due;
CREATE INDEX live_jobs_not_due ON nightshift.live_jobs (type, run_at) WHERE NOT due AND declined IS NULL;
CREATE INDEX live_jobs_declined ON nightshift.live_jobs (type, declined, priority DESC, id) WHERE NOT due AND declined IS NOT NULL;

CREATE TABLE nightshift.reports (
  job_id   bigint PRIMARY KEY,
  token    integer NOT NULL,
  progress jsonb,
  log      json
) WITH (fillfactor = 50);

CREATE OR REPLACE VIEW nightshift.jobs AS
SELECT id, type, args, twin_key, lane, state, priority, created_at, run_at, due, forced, schedule_id, channel, token, attempt,
       deaths, process_id, worker, started_at, NULL::timestamptz(6) AS finished_at,
       coalesce(CASE WHEN state = 'running' THEN (SELECT progress FROM nightshift.reports WHERE job_id = j.id AND token = j.token) END, progress) AS progress,
       checkpoint, NULL::json AS result, error, NULL::jsonb AS late_error,
       coalesce(CASE WHEN state = 'running' THEN (SELECT log FROM nightshift.reports WHERE job_id = j.id AND token = j.token) END, log) AS log,
       failure, meta, key, declined
FROM nightshift.live_jobs j
UNION ALL
SELECT id, type, args, twin_key, lane, state, priority, created_at, run_at, true, false, schedule_id, NULL, token, attempt,
       0, NULL, worker, started_at, finished_at, progress, checkpoint, result, error, late_error, log, failure, meta, key, NULL
FROM nightshift.ended_jobs;

CREATE TABLE nightshift.schemas (
  type          text COLLATE "C" NOT NULL,
  id            text COLLATE "C" NOT NULL,
  first_seen_at timestamptz(6) NOT NULL DEFAULT CURRENT_TIMESTAMP,
  PRIMARY KEY (type, id)
);

CREATE TABLE nightshift.job_keys (
  type       text COLLATE "C" NOT NULL,
  key        text COLLATE "C" NOT NULL,
  job_id     bigint NOT NULL,
  keep_ms    bigint,
  expires_at timestamptz(6),
  PRIMARY KEY (type, key)
);
CREATE INDEX job_keys_job_id_idx ON nightshift.job_keys (job_id);
CREATE INDEX job_keys_expiring ON nightshift.job_keys (expires_at) WHERE expires_at IS NOT NULL;

-- As before, with more values at the end of each row. A producer of format 1 passes none of them.
--   10: schema id, 11: version, 12: sealed arguments, 13: meta, 14: key, 15: how long to keep it, 16: its type's other names,
--   17: the job's id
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
    INSERT INTO nightshift.live_jobs (id, type, args, twin_key, lane, priority, created_at, run_at, due, schedule_id, untyped,
                                      trace_parent, schema_id, version, sealed, meta, key)
    SELECT id, job->>0, job->1, (job->>2)::uuid, job->>3, (job->4)::int, statement_timestamp(), run_at,
           run_at <= statement_timestamp(), CASE WHEN (job->7)::boolean THEN id END, (job->8)::boolean, job->>9,
           job->>10, (coalesce(job->11, '1') #>> '{}')::int, job->>12, nullif(job->13, 'null'), job->>14
    FROM (SELECT coalesce((job->>17)::bigint, nextval('nightshift.jobs_id_seq')) AS id, job,
                 coalesce((job->>5)::timestamptz, statement_timestamp()) AS run_at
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

-- Inserts those of these jobs whose keys are free. For each, in order, it gives the id of the job that
-- has the key. It waits for a transaction that has taken the same key and is still open.
CREATE FUNCTION nightshift.insert_keyed_jobs(job_rows jsonb) RETURNS TABLE (id bigint, created boolean) LANGUAGE plpgsql
SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
DECLARE
  own bigint[] := ARRAY(SELECT nextval('nightshift.jobs_id_seq') FROM generate_series(1, jsonb_array_length(job_rows)));
  holders bigint[];
  -- A job takes its key under each name of its type.
  wanted jsonb := (SELECT jsonb_agg(jsonb_build_object('own_id', own_id, 'type', name, 'key', job->14, 'keep_ms', job->15))
                   FROM ROWS FROM (unnest(own), jsonb_array_elements(job_rows)) AS given (own_id, job),
                   jsonb_array_elements(jsonb_build_array(job->0) || (job->16)) AS name);
BEGIN
  -- A key can be given up between the second statement and the third.
  LOOP
    DELETE FROM nightshift.job_keys WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM nightshift.job_keys k WHERE k.type = w.type AND k.key = w.key AND coalesce(expires_at <= clock_timestamp(), false))
      FROM jsonb_to_recordset(wanted) AS w (type text, key text)));
    -- In one order, so that two batches cannot deadlock.
    INSERT INTO nightshift.job_keys (type, key, job_id, keep_ms)
    SELECT * FROM jsonb_to_recordset(wanted) AS w (type text, key text, own_id bigint, keep_ms bigint) ORDER BY 1, 2, 3 ON CONFLICT DO NOTHING;
    holders := ARRAY(
      SELECT DISTINCT ON (own_id) holder FROM (
        SELECT own_id, (SELECT job_id FROM nightshift.job_keys k WHERE k.type = w.type AND k.key = w.key) AS holder
        FROM jsonb_to_recordset(wanted) AS w (own_id bigint, type text, key text) OFFSET 0) found
      ORDER BY own_id, holder IS NOT NULL, holder = own_id, holder IN (SELECT unnest(own)));
    EXIT WHEN array_position(holders, NULL) IS NULL;
  END LOOP;
  DELETE FROM nightshift.job_keys WHERE job_id = ANY (ARRAY(SELECT own_id FROM unnest(own, holders) AS given (own_id, holder) WHERE own_id <> holder));
  PERFORM nightshift.insert_jobs(jsonb_agg(job || to_jsonb(own_id) ORDER BY own_id), NULL)
  FROM ROWS FROM (unnest(own), unnest(holders), jsonb_array_elements(job_rows)) AS given (own_id, holder, job) WHERE own_id = holder;
  RETURN QUERY SELECT holder, holder = own_id FROM unnest(holders, own) AS given (holder, own_id);
END $$;

-- A value as the client writes it, so that a job from add_job is a duplicate of the same job from the client.
CREATE FUNCTION nightshift.canonical_json(value jsonb, depth integer DEFAULT 0) RETURNS text LANGUAGE plpgsql IMMUTABLE
SET extra_float_digits = 1 SET standard_conforming_strings = on AS $$
BEGIN
  IF depth >= 100 AND jsonb_typeof(value) IN ('object', 'array') THEN
    RAISE invalid_parameter_value USING MESSAGE = 'nightshift.add_job: the arguments are nested more than 100 deep';
  END IF;
  CASE jsonb_typeof(value)
    WHEN 'object' THEN
      RETURN '{' || array_to_string(ARRAY(SELECT to_jsonb(name)::text || ':' || nightshift.canonical_json(field, depth + 1)
                                          FROM jsonb_each(value) AS fields (name, field)
        -- JavaScript sorts by UTF-16, in which the characters from U+E000 to U+FFFF come after all others.
        ORDER BY regexp_replace(regexp_replace(encode(convert_to(name, 'UTF8'), 'hex'), '..', '\& ', 'g'), 'e([ef] )', 'f\1', 'g') COLLATE "C"
      ), ',') || '}';
    WHEN 'array' THEN
      RETURN '[' || array_to_string(ARRAY(SELECT nightshift.canonical_json(item, depth + 1) FROM jsonb_array_elements(value) AS item), ',') || ']';
    WHEN 'number' THEN
      IF value::numeric = trunc(value::numeric) AND value::float8::text::numeric <> value::numeric THEN
        RAISE invalid_parameter_value USING MESSAGE = 'nightshift.add_job: an argument is a number too large to keep all its digits; pass it as text';
      END IF;
      RETURN CASE WHEN value::numeric = 0 OR (abs(value::numeric) >= 1e-6 AND abs(value::numeric) < 1e21)
        THEN trim_scale(value::float8::text::numeric)::text ELSE replace(value::float8::text, 'e-0', 'e-') END;
    ELSE
      RETURN value::text;
  END CASE;
END $$;

-- The arguments to encrypt for a caller that has no definition: those that the one in force marks, and
-- those that an earlier one has marked and that have been renamed since.
CREATE FUNCTION nightshift.sensitive_arguments(job_type text) RETURNS text[] LANGUAGE sql STABLE AS $$
  SELECT ARRAY(
    SELECT DISTINCT name FROM nightshift.definitions newest JOIN nightshift.definitions d ON d.type = newest.type,
      jsonb_array_elements_text(d.spec->'sensitive') AS name
    WHERE newest.type = job_type AND newest.in_force AND (d.in_force OR NOT coalesce(newest.args_schema->'properties' ? name, true)))
$$;

-- Adds a job in the caller's transaction, and gives its id or that of the job which it has merged with.
-- It follows the rules of src/ledger/add.ts. The arguments are checked against their schema before the run.
CREATE FUNCTION nightshift.add_job(
  type text, args jsonb DEFAULT '{}', run_at timestamptz DEFAULT NULL, priority integer DEFAULT NULL, key text DEFAULT NULL,
  merge boolean DEFAULT NULL, meta jsonb DEFAULT NULL, version integer DEFAULT NULL
) RETURNS bigint LANGUAGE plpgsql
SET standard_conforming_strings = on SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off AS $$
#variable_conflict use_variable
DECLARE
  spec jsonb;
  schema_id text;
  aliases jsonb;
  recurs boolean;
  canonical text;
  twin_key uuid;
  twin record;
  job_row jsonb;
  problem text;
  secret_name text;
BEGIN
  args := coalesce(args, '{}');
  SELECT d.spec, d.schema_id INTO spec, schema_id FROM nightshift.definitions d WHERE d.type = type AND d.in_force;
  -- With no version given, the definition in force is only a guess at what the caller means, which ~ says.
  schema_id := coalesce(CASE WHEN version IS NULL THEN '~' || schema_id END, 'any');
  version := coalesce(version, CASE WHEN spec IS NOT NULL THEN coalesce((spec->>'version')::int, 1) END);
  aliases := coalesce(spec->'names', '[]') - type;
  recurs := coalesce(spec->>'kind' <> 'queued', false);
  secret_name := (SELECT min(name) FROM unnest(nightshift.sensitive_arguments(type)) AS name WHERE args ? name);
  IF jsonb_typeof(args) = 'object' AND octet_length(args::text) <= 2 * 1048576 THEN
    canonical := nightshift.canonical_json(args);
  END IF;
  problem := CASE
    WHEN type IS NULL OR length(type) > 200 OR type !~ '^([0-9A-Za-z_]|[^\x01-\x7f])([0-9A-Za-z_:./\\@-]|[^\x01-\x7f])*$'
      THEN 'a job type is up to 200 letters, digits and : . _ - / such as ''mail:send'''
    WHEN jsonb_typeof(args) <> 'object' THEN 'the arguments must be a JSON object, such as jsonb_build_object(''id'', 7)'
    WHEN canonical IS NULL OR octet_length(canonical) > 1048576 THEN 'the arguments exceed the limit of 1 MiB; store the data elsewhere and pass its id'
    WHEN secret_name IS NOT NULL
      THEN format('the argument "%s" of %s is sensitive, and SQL cannot encrypt it; add this job through the client or over HTTP', secret_name, type)
    WHEN priority NOT BETWEEN -500000 AND 500000 THEN 'priority must be from -500000 to 500000'
    WHEN version < 1 THEN 'version must be 1 or more'
    WHEN run_at NOT BETWEEN '0001-01-01 00:00+00' AND '9999-12-31 23:59+00' THEN 'run_at must be a time before the year 10000'
    WHEN length(key) NOT BETWEEN 1 AND 255 THEN 'key must have from 1 to 255 characters'
    WHEN key IS NOT NULL AND recurs THEN format('%s recurs, and has one schedule for each set of arguments; leave key out', type)
    WHEN jsonb_typeof(meta) <> 'object' OR octet_length(meta::text) > 16384 THEN 'meta must be a JSON object of at most 16 KiB'
  END;
  IF problem IS NOT NULL THEN
    RAISE invalid_parameter_value USING MESSAGE = 'nightshift.add_job: ' || problem;
  END IF;

  PERFORM pg_notify('nightshift_wake', '');
  priority := coalesce(priority, (spec->>'priority')::int, 0);
  twin_key := left(encode(sha256(convert_to(type || E'\n' || canonical, 'UTF8')), 'hex'), 32)::uuid;
  -- The scheduler gives it its lane, and starts a schedule for an untyped job whose type recurs.
  job_row := jsonb_build_array(jsonb_build_array(
    type, args, twin_key, '', priority, run_at, NULL, false, spec IS NULL OR recurs, NULL, schema_id, version, NULL, meta, key,
    coalesce(spec->'keepKeysMs', '2592000000'), aliases));
  IF key IS NOT NULL THEN
    RETURN (SELECT added.id FROM nightshift.insert_keyed_jobs(job_row) added);
  END IF;

  IF recurs AND run_at IS NULL THEN
    SELECT s.job_id AS id INTO twin FROM nightshift.schedules s WHERE s.twin_key = ANY (twin_key || ARRAY(
      SELECT left(encode(sha256(convert_to(name || E'\n' || canonical, 'UTF8')), 'hex'), 32)::uuid FROM jsonb_array_elements_text(aliases) AS name));
    IF FOUND THEN
      RETURN twin.id;
    END IF;
  END IF;
  IF recurs OR coalesce(merge, (spec->>'merge')::boolean, true) THEN
    SELECT j.id, j.priority, j.run_at > statement_timestamp() AS later INTO twin FROM nightshift.live_jobs j
    WHERE j.twin_key = twin_key AND j.started_at IS NULL AND j.key IS NULL AND (recurs OR coalesce(j.version = version, true))
      AND CASE WHEN j.run_at > statement_timestamp() THEN run_at IS NOT NULL ELSE coalesce(run_at <= statement_timestamp(), true) END
    ORDER BY j.twin_key LIMIT 1;
    IF FOUND AND nightshift.lock_unstarted(ARRAY[twin.id], twin.later OR twin.priority < priority) <> '{}' THEN
      UPDATE nightshift.live_jobs j SET priority = greatest(j.priority, priority),
        run_at = CASE WHEN twin.later THEN run_at ELSE j.run_at END, due = j.due OR (twin.later AND run_at <= statement_timestamp())
      WHERE j.id = twin.id AND (twin.later OR twin.priority < priority);
      RETURN twin.id;
    END IF;
  END IF;
  RETURN nightshift.insert_jobs(job_row, NULL)::bigint;
END $$;

-- Fails the transaction that calls it, so that a caller who catches the error still cannot commit.
CREATE FUNCTION nightshift.fail_transaction(reason text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION '%', reason;
END $$;
