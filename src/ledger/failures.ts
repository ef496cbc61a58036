// Reads the jobs that are failing, in groups of one type and one kind of error.
import type { Sql } from '../db/sql.js';
import type { JobError } from './job.js';

export interface FailureGroup {
  type: string;
  failure: string;
  /** Jobs that have failed for good. */
  failed: number;
  /** Jobs that have met this error and are being tried again. */
  retrying: number;
  firstSeenAt: Date;
  lastSeenAt: Date;
  /** The job that met it last, and its error. */
  jobId: string;
  error: JobError;
}

// Steps through the index from one group to the next, which halves the time of comparing every row.
const groupsIn = (table: string) => `(
  WITH RECURSIVE keys AS (
    (SELECT type, failure FROM nightshift.${table} WHERE failure IS NOT NULL ORDER BY 1, 2 LIMIT 1)
    UNION ALL SELECT next.* FROM keys k, LATERAL (
      SELECT type, failure FROM nightshift.${table} j
      WHERE failure IS NOT NULL AND (j.type, j.failure) > (k.type, k.failure) ORDER BY 1, 2 LIMIT 1) next
  )
  SELECT *, '${table}' AS source FROM keys k, LATERAL (
    SELECT count(*) AS jobs, min(first_failed_at) AS first, max(last_failed_at) AS last FROM nightshift.${table} j
    WHERE (j.type, j.failure) = (k.type, k.failure)) totals)`;

const latestIn = (table: string) => `(
  SELECT id::text AS "jobId", error FROM nightshift.${table} j
  WHERE (j.type, j.failure, j.last_failed_at) = (g.type, g.failure, g.last) LIMIT 1)`;

const GROUPS = `
  WITH groups AS (
    SELECT type, failure, coalesce(sum(jobs) FILTER (WHERE source = 'ended_jobs'), 0)::int AS failed,
           coalesce(sum(jobs) FILTER (WHERE source = 'live_jobs'), 0)::int AS retrying, min(first) AS first, max(last) AS last,
           count(*) OVER ()::int AS total
    FROM (${groupsIn('ended_jobs')} UNION ALL ${groupsIn('live_jobs')}) both_tables GROUP BY type, failure ORDER BY last DESC LIMIT $1
  )
  SELECT type, failure, failed, retrying, first AS "firstSeenAt", last AS "lastSeenAt", total, latest.*
  FROM groups g, LATERAL (${latestIn('ended_jobs')} UNION ALL ${latestIn('live_jobs')} LIMIT 1) latest ORDER BY last DESC`;

/** The groups seen last, and how many there are in all. */
export async function readFailures(
  sql: Sql,
  limit: number,
): Promise<{ groups: FailureGroup[]; total: number }> {
  const { rows } = await sql.query<FailureGroup & { total: number }>(GROUPS, [limit]);
  return { groups: rows, total: rows[0]?.total ?? 0 };
}
