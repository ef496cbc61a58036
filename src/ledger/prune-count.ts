// Counts the history that a shorter retention would cost.
import { onlyRow, type Sql } from '../db/sql.js';
import type { JobState } from './job.js';

/** The time from one pruning to the next. */
export const PRUNE_EVERY_MS = 5 * 60_000;

/** The jobs that the next pruning deletes with a retention of `newMs`, and would keep with `oldMs`. */
export async function countToPrune(
  sql: Sql,
  states: JobState[],
  newMs: number,
  oldMs: number,
): Promise<number> {
  if (newMs >= oldMs) return 0;
  const counted = await sql.query<{ count: number }>(
    `SELECT count(*)::int AS count FROM nightshift.ended_jobs
     WHERE state = ANY ($1) AND finished_at < now() - $2 * interval '1 ms' AND finished_at >= now() - $3 * interval '1 ms'`,
    [states, newMs - PRUNE_EVERY_MS, oldMs],
  );
  return onlyRow(counted).count;
}
