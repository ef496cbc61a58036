// Deletes old history, a small batch at a time.
import type { Database } from '../db/database.js';
import { deleteJobs } from './changes.js';
import { ENDS_NO_SCHEDULE } from './consequences.js';
import type { JobState } from './job.js';

/** Gives the number deleted; fewer than `limit` means that no more are due. */
export function pruneJobs(
  db: Database,
  state: JobState,
  olderThanMs: number,
  limit: number,
): Promise<number> {
  return db.briefTransaction(async (tx) => {
    const { rows } = await tx.query<{ id: string }>(
      `SELECT id::text FROM nightshift.ended_jobs j
       WHERE state = $1 AND finished_at < now() - $2 * interval '1 ms' AND ${ENDS_NO_SCHEDULE}
       ORDER BY finished_at LIMIT $3 FOR UPDATE SKIP LOCKED`,
      [state, olderThanMs, limit],
    );
    await deleteJobs(
      tx,
      'ended_jobs',
      rows.map((row) => row.id),
    );
    return rows.length;
  });
}
