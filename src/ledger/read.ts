// Reads jobs by their ids, whole or as summaries, and the history of their attempts.
import { numbers, onlyRow, type Sql } from '../db/sql.js';
import { isJobId, type Attempt, type JobError, type JobRecord } from './job.js';

/** What the scheduler's policy needs to say why a job waits. */
export interface Standing extends Pick<
  JobRecord,
  'id' | 'type' | 'state' | 'attempt' | 'runAt' | 'startedAt'
> {
  lane: string;
  forced: boolean;
  recurs: boolean;
  declined?: string | null;
  error: JobError | null;
}

export interface JobRow extends JobRecord, Standing {}

/** A job without its large values. `argsJson` and `resultJson` are the start of their JSON text. */
export interface JobSummary extends Omit<JobRow, 'args' | 'meta' | 'result'> {
  argsJson: string;
  resultJson: string | null;
}

/** A page ends once it holds this much JSON, so that large jobs cannot use up a server's memory. */
const PAGE_BYTES = 8 * 1024 * 1024;
const SUMMARY_CHARACTERS = 500;

const SMALL_COLUMNS = `id::text, type, state, priority, attempt, created_at AS "createdAt", run_at AS "runAt",
  started_at AS "startedAt", finished_at AS "finishedAt", progress, lane, forced, key, declined, schedule_id IS NOT NULL AS recurs`;
const inOrder = (columns: string) =>
  `SELECT j.* FROM unnest($1::bigint[]) WITH ORDINALITY AS wanted (job, place),
   LATERAL (SELECT ${SMALL_COLUMNS}, ${columns} FROM nightshift.jobs WHERE id = job LIMIT 1) j ORDER BY place`;

/** In the order of `ids`. */
export async function readJobs(sql: Sql, ids: string[]): Promise<JobRow[]> {
  if (ids.length === 0) return [];
  return (
    await sql.query<JobRow>(inOrder(`args, coalesce(meta, '{}') AS meta, result, error`), [
      numbers(ids.filter(isJobId)),
    ])
  ).rows;
}

export async function readSummaries(sql: Sql, ids: string[]): Promise<JobSummary[]> {
  const start = (text: string) => `left(${text}, ${SUMMARY_CHARACTERS})`;
  const columns = `${start('args::text')} AS "argsJson", ${start('result::text')} AS "resultJson",
    jsonb_set(error - 'stack', '{message}', to_jsonb(${start(`error->>'message'`)})) AS error`;
  const { rows } = await sql.query<JobSummary>(inOrder(columns), [numbers(ids)]);
  // PostgreSQL writes a space after each colon and comma, which JSON.stringify does not.
  const compact = (json: string) => json.replace(/("(?:[^"\\]|\\.)*"?)| /g, '$1');
  return rows.map((row) => ({ ...row, argsJson: compact(row.argsJson) }));
}

/** How many of these jobs, from the first on, make one page. It is at least one. */
export async function countFitting(sql: Sql, ids: string[]): Promise<number> {
  const bytes = (column: string) => `coalesce(octet_length(${column}::text), 0)`;
  const fitting = await sql.query<{ jobs: number }>(
    `WITH RECURSIVE page (jobs, bytes) AS (
       VALUES (0, 0) UNION ALL
       SELECT jobs + 1, bytes + coalesce((SELECT ${['args', 'meta', 'result', 'error'].map(bytes).join(' + ')}
                                          FROM nightshift.jobs WHERE id = ($1::bigint[])[jobs + 1] LIMIT 1), 0)
       FROM page WHERE jobs < cardinality($1::bigint[]) AND bytes < ${PAGE_BYTES}
     ) SELECT max(jobs) AS jobs FROM page`,
    [numbers(ids)],
  );
  return onlyRow(fitting).jobs;
}

/** Whether a job with this twin key is yet to run, or a schedule with it exists. */
export async function hasJob(sql: Sql, twinKey: string): Promise<boolean> {
  const { rows } = await sql.query(
    `SELECT WHERE EXISTS (SELECT FROM nightshift.live_jobs WHERE twin_key = $1 AND state <> 'running')
               OR EXISTS (SELECT FROM nightshift.schedules WHERE twin_key = $1)`,
    [twinKey],
  );
  return rows.length > 0;
}

export async function readAttempts(sql: Sql, id: string): Promise<Attempt[]> {
  if (!isJobId(id)) return [];
  const { rows } = await sql.query<Attempt>(
    `SELECT attempt, worker, started_at AS "startedAt", finished_at AS "finishedAt", outcome, error, coalesce(log, '[]') AS log FROM (
       SELECT token, attempt, worker, started_at, finished_at, outcome, error, log FROM nightshift.attempts WHERE job_id = $1
       UNION ALL
       SELECT token, attempt, worker, started_at, finished_at, state, late_error, log FROM nightshift.jobs
       WHERE id = $1 AND state IN ('running', 'completed')
     ) runs ORDER BY token`,
    [id],
  );
  return rows;
}

/** It is read as text, because this can run in a caller's transaction, with the caller's parsers. */
export async function databaseTime(sql: Sql): Promise<Date> {
  const { rows } = await sql.query<{ ms: string }>(
    `SELECT floor(extract(epoch FROM clock_timestamp()) * 1000)::text AS ms`,
  );
  return new Date(Number(rows[0]?.ms));
}
