// Counts how many jobs each type and each queue has.
import type { Sql } from '../db/sql.js';
import type { JobState } from './job.js';
import { DECLINED, DUE, IN_FLIGHT, NOT_DUE } from './selection.js';

export interface Depth {
  type: string;
  /** Their time has come, and they have not started. */
  due: number;
  /** Their time is still to come. */
  later: number;
  running: number;
  failed: number;
  oldestDueAt: Date | null;
}

// Steps through an index from one type to the next, which is quicker than grouping its every row.
const byType = (table: string, jobs: string, columns: string) => `
  SELECT type, totals.* FROM (
    WITH RECURSIVE types AS (
      SELECT min(type) AS type FROM nightshift.${table} WHERE ${jobs}
      UNION ALL SELECT (SELECT min(type) FROM nightshift.${table} WHERE ${jobs} AND type > types.type) FROM types WHERE type IS NOT NULL
    ) SELECT type FROM types WHERE type IS NOT NULL
  ) types, LATERAL (SELECT ${columns} FROM nightshift.${table} WHERE ${jobs} AND type = types.type) totals`;

const HAS_COME = 'FILTER (WHERE run_at <= now())';

// One branch for each partial index. A job is marked due by the scheduler, which may not be running.
const DEPTH = `
  SELECT type, sum(due)::int AS due, sum(later)::int AS later, sum(running)::int AS running, sum(failed)::int AS failed,
         min(oldest) AS "oldestDueAt"
  FROM (
    ${byType('live_jobs', DUE, 'count(*) AS due, 0 AS later, 0 AS running, 0 AS failed, min(run_at) AS oldest')}
    UNION ALL
    ${byType('live_jobs', NOT_DUE, `count(*) ${HAS_COME}, count(*) FILTER (WHERE run_at > now()), 0, 0, min(run_at) ${HAS_COME}`)}
    UNION ALL
    ${byType('live_jobs', DECLINED, 'count(*), 0, 0, 0, min(run_at)')}
    UNION ALL
    SELECT type, count(*) FILTER (WHERE state = 'queued'), 0, count(*) FILTER (WHERE state = 'running'), 0,
           min(run_at) FILTER (WHERE state = 'queued')
    FROM nightshift.live_jobs WHERE ${IN_FLIGHT} GROUP BY type
    UNION ALL
    ${byType('ended_jobs', 'failure IS NOT NULL', '0, 0, 0, count(*), NULL::timestamptz')}
  ) parts GROUP BY type ORDER BY type`;

/** It does not read the history of completed jobs. */
export async function readDepth(sql: Sql): Promise<Depth[]> {
  return (await sql.query<Depth>(DEPTH)).rows;
}

export interface QueueCount {
  queue: string | null;
  state: JobState;
  jobs: number;
  /** Among those that have not started. */
  oldestDueAt: Date | null;
}

export async function countByQueue(sql: Sql): Promise<QueueCount[]> {
  const { rows } = await sql.query<QueueCount>(
    `SELECT d.spec->>'queue' AS queue, state, sum(jobs)::int AS jobs, min(oldest) AS "oldestDueAt"
     FROM (SELECT type, state, count(*) AS jobs, min(run_at) FILTER (WHERE state IN ('waiting', 'queued') AND run_at <= now()) AS oldest
           FROM nightshift.jobs GROUP BY type, state) types
     LEFT JOIN nightshift.definitions d ON d.type = types.type AND d.in_force GROUP BY 1, 2 ORDER BY 1`,
  );
  return rows;
}
