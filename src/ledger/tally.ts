// Counts ended runs into small tables, so that charts and metrics never read the history.
import { onlyRow, type Sql } from '../db/sql.js';

/** The upper bounds, in seconds, by which waits and run times are counted. */
export const BOUNDS = [0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 900, 3600, 14_400, 86_400];

/** A run's end is stamped a moment before it commits, and so before it can be seen. */
const SETTLE = `interval '2s'`;
/** The most that one step counts, so that the leader is soon back at its work. */
const STEP = `interval '10s'`;

/** The runs that ended in a span of time. */
const runs = (after: string, upTo: string) => `(
  SELECT type, 'completed' AS outcome, run_at AS due_at, started_at, finished_at FROM nightshift.ended_jobs
  WHERE state = 'completed' AND finished_at > ${after} AND finished_at <= ${upTo}
  UNION ALL
  SELECT (SELECT type FROM nightshift.jobs WHERE id = job_id), outcome, due_at, started_at, finished_at FROM nightshift.attempts
  WHERE finished_at > ${after} AND finished_at <= ${upTo}
) runs`;

const BY_MINUTE = `date_trunc('minute', finished_at) AS minute, type, count(*) FILTER (WHERE outcome = 'completed') AS completed,
  count(*) FILTER (WHERE outcome IN ('failed', 'timed-out', 'died')) AS failed`;

const BOUND_ARRAY = `'{${BOUNDS.join()}}'::float8[]`;
const seconds = (span: string) => `greatest(date_part('epoch', ${span}), 0)`;
const bound = (place: string) => `coalesce((${BOUND_ARRAY})[${place} + 1]::text, '+Inf')`;

const totals = (source: string) => `
  SELECT type, measure, bucket, sum(runs) AS runs, sum(seconds) AS seconds FROM (
    SELECT type, outcome, width_bucket(waited, ${BOUND_ARRAY}) AS wait_place, width_bucket(ran, ${BOUND_ARRAY}) AS run_place,
           count(*) AS runs, sum(waited) AS waited, sum(ran) AS ran
    FROM (SELECT type, outcome, ${seconds('started_at - due_at')} AS waited, ${seconds('finished_at - started_at')} AS ran FROM ${source}) timed
    GROUP BY 1, 2, 3, 4
  ) cells, LATERAL (VALUES ('outcome', outcome, 0), ('wait', ${bound('wait_place')}, waited), ('run', ${bound('run_place')}, ran))
    AS measures (measure, bucket, seconds)
  GROUP BY 1, 2, 3`;

const NEXT_SPAN = `
  SELECT up_to::text AS after, least(next + ${STEP}, settled)::text AS "upTo", coalesce(next + ${STEP} >= settled, true) AS last,
         coalesce(next <= settled, false) AS any
  FROM nightshift.tally, LATERAL (SELECT now() - ${SETTLE} AS settled, least(
    (SELECT min(finished_at) FROM nightshift.ended_jobs WHERE state = 'completed' AND finished_at > up_to),
    (SELECT min(finished_at) FROM nightshift.attempts WHERE finished_at > up_to)) AS next) span`;

// Moving the mark is the guard: of two who count the same span, one counts nothing.
const COUNT = `
  WITH moved AS (UPDATE nightshift.tally SET up_to = $2 WHERE up_to = $1 RETURNING 1),
  ended AS MATERIALIZED (SELECT * FROM ${runs('$1', '$2')} WHERE EXISTS (SELECT FROM moved)),
  minutes AS (
    INSERT INTO nightshift.run_minutes AS m SELECT ${BY_MINUTE} FROM ended GROUP BY 1, 2
    ON CONFLICT (minute, type) DO UPDATE SET completed = m.completed + excluded.completed, failed = m.failed + excluded.failed
  )
  INSERT INTO nightshift.run_totals AS t ${totals('ended')}
  ON CONFLICT (type, measure, bucket) DO UPDATE SET runs = t.runs + excluded.runs, seconds = t.seconds + excluded.seconds`;

/** Counts the next span of runs. Gives whether that was the last. */
export async function tallyRuns(sql: Sql): Promise<boolean> {
  const { after, upTo, last, any } = onlyRow(
    await sql.query<{ after: string; upTo: string; last: boolean; any: boolean }>(NEXT_SPAN),
  );
  if (any) await sql.query(COUNT, [after, upTo]);
  return last;
}

const UNCOUNTED = runs('(SELECT up_to FROM nightshift.tally)', `'infinity'`);

export interface Throughput {
  /** Null for types that no worker has published. */
  queue: string | null;
  /** Epoch milliseconds at which the step begins. */
  at: number;
  completed: number;
  failed: number;
}

/** The runs of each queue since a whole minute, in steps of whole minutes. Steps with none are left out. */
export async function readThroughput(sql: Sql, since: Date, stepMs: number): Promise<Throughput[]> {
  const { rows } = await sql.query<Throughput>(
    `SELECT d.spec->>'queue' AS queue, date_part('epoch', step) * 1000 AS at, sum(completed)::int AS completed, sum(failed)::int AS failed
     FROM (SELECT date_bin($2 * interval '1 ms', minute, $1) AS step, type, sum(completed) AS completed, sum(failed) AS failed
           FROM (SELECT * FROM nightshift.run_minutes UNION ALL SELECT ${BY_MINUTE} FROM ${UNCOUNTED} GROUP BY 1, 2) minutes
           WHERE minute >= $1 GROUP BY 1, 2) steps
     LEFT JOIN nightshift.definitions d ON d.type = steps.type AND d.in_force GROUP BY 1, 2`,
    [since, stepMs],
  );
  return rows;
}

export interface Total {
  type: string;
  measure: 'outcome' | 'wait' | 'run';
  /** An outcome, one of `BOUNDS`, or `+Inf`. */
  bucket: string;
  runs: number;
  seconds: number;
}

export async function readTotals(sql: Sql): Promise<Total[]> {
  const { rows } = await sql.query<Total>(
    `SELECT type, measure, bucket, sum(runs)::float8 AS runs, sum(seconds) AS seconds
     FROM (SELECT * FROM nightshift.run_totals UNION ALL ${totals(UNCOUNTED)}) totals GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`,
  );
  return rows;
}

export async function pruneRunMinutes(sql: Sql): Promise<void> {
  await sql.query(`DELETE FROM nightshift.run_minutes WHERE minute < now() - interval '25 hours'`);
}
