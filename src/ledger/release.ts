// Moves jobs from waiting to queued, and back again.
import { numbers, onlyRow, type Sql } from '../db/sql.js';
import { DUE, IN_FLIGHT } from './selection.js';
import { WAKE_CHANNEL } from './signals.js';

export interface Release {
  id: string;
  channel: string;
  /** For a job that the window applies to: the setting that allowed it, and when that runs out. */
  window?: { setting: string; closes: Date | null };
}

// The guards are not in the words of an index, or the planner could walk all due jobs to find these few.
const RELEASE = `
  WITH released AS (
    UPDATE nightshift.live_jobs SET state = 'queued', due = true, queued_at = now(), channel = $2, window_setting = $3, start_by = $4
    WHERE id = ANY ($1::bigint[]) AND state = 'waiting' AND run_at <= clock_timestamp() RETURNING id
  )
  SELECT string_agg(id::text, ',') AS ids FROM released`;

/** For jobs that the transaction has locked or inserted. Gives the ids that moved. */
export async function releaseJobs(sql: Sql, releases: Release[]): Promise<Set<string>> {
  const moved = new Set<string>();
  for (let left = releases, [first] = left; first; [first] = left) {
    const { channel, window } = first;
    const alike = (job: Release) => job.channel === channel && job.window === window;
    const { ids } = onlyRow(
      await sql.query<{ ids: string | null }>(RELEASE, [
        numbers(left.filter(alike).map((job) => job.id)),
        channel,
        window?.setting ?? null,
        window?.closes ?? null,
      ]),
    );
    for (const id of ids?.split(',') ?? []) moved.add(id);
    left = left.filter((job) => !alike(job));
  }
  return moved;
}

/** Returns queued jobs to the scheduler. Their messages, if any still exist, become stale. */
export async function handBack(sql: Sql, ids: string[]): Promise<number> {
  if (ids.length === 0) return 0;
  const { rowCount } = await sql.query(
    `WITH queued AS MATERIALIZED (
       SELECT id, channel FROM nightshift.live_jobs WHERE id = ANY ($1::bigint[]) AND state = 'queued' FOR NO KEY UPDATE SKIP LOCKED
     ), returned AS (
       UPDATE nightshift.live_jobs SET state = 'waiting', channel = NULL WHERE id = ANY (ARRAY(SELECT id FROM queued))
     ) SELECT pg_notify('${WAKE_CHANNEL}', channel)::text FROM queued`,
    [ids],
  );
  return rowCount ?? 0;
}

export interface QueuedJobRow {
  id: string;
  type: string;
  channel: string;
  declined: string | null;
  /** A job of higher priority waits for the place under a limit that this one holds. */
  outranked: boolean;
}

/** Jobs that have been queued for at least `ms`, those that should start first at the front. */
export async function readQueued(sql: Sql, ms: number): Promise<QueuedJobRow[]> {
  const { rows } = await sql.query<QueuedJobRow>(
    `SELECT id::text, type, channel, declined, EXISTS (
       SELECT FROM (SELECT priority FROM nightshift.live_jobs WHERE type = j.type AND ${DUE} ORDER BY priority DESC LIMIT 1) top,
         LATERAL (SELECT FROM nightshift.live_jobs WHERE type = j.type AND ${DUE} AND priority = top.priority AND lane = j.lane LIMIT 1) beside
       WHERE top.priority > j.priority) AS outranked
     FROM nightshift.live_jobs j
     WHERE ${IN_FLIGHT} AND state = 'queued' AND queued_at <= now() - $1 * interval '1 ms' ORDER BY priority DESC, queued_at, j.id`,
    [ms],
  );
  return rows;
}
