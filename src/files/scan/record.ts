// The database record of a scan in progress: where its listings come from, and its counts so far.
import type { Client } from '../../client/client.js';
import { onlyRow, type Sql } from '../../db/sql.js';
import { isUnfinished, jobsById } from '../cluster-state.js';
import { PRESENT } from '../index/rows.js';
import { emptyTally, type Tally } from './report.js';
import { STAGE } from './steps.js';

/**
 * `folders`: it lists each folder. `flat`: it reads them from a flat listing, which it is still
 * fetching while `fetching-flat`. `feed`: it lists only those that a change feed has named, which
 * it is still reading while `fetching-feed`.
 */
type Source = 'folders' | 'fetching-flat' | 'flat' | 'fetching-feed' | 'feed';

export interface ScanRecord {
  /** The database's time, as text, which keeps its microseconds. */
  startedAt: string;
  tally: Tally;
  source: Source;
  flatCursor: string | null;
  feedCursor: string | null;
}

/** Undefined if the scan has not begun, or has been forgotten. */
export async function readRecord(sql: Sql, jobId: string): Promise<ScanRecord | undefined> {
  const { rows } = await sql.query<ScanRecord>(
    `SELECT started_at::text AS "startedAt", report AS tally, source, flat_cursor AS "flatCursor", feed_cursor AS "feedCursor"
     FROM nightshift.scans WHERE job_id = $1`,
    [jobId],
  );
  const [row] = rows;
  return row && { ...row, tally: { ...emptyTally(), ...row.tally } };
}

export async function insertRecord(tx: Sql, jobId: string, storageId: number): Promise<ScanRecord> {
  const tally = emptyTally();
  const { startedAt } = onlyRow(
    await tx.query<{ startedAt: string }>(
      `INSERT INTO nightshift.scans (job_id, storage_id, report) VALUES ($1, $2, $3) RETURNING started_at::text AS "startedAt"`,
      [jobId, storageId, JSON.stringify(tally)],
    ),
  );
  return { startedAt, tally, source: 'folders', flatCursor: null, feedCursor: null };
}

export async function saveRecord(tx: Sql, jobId: string, record: ScanRecord): Promise<void> {
  await tx.query(
    'UPDATE nightshift.scans SET report = $2, source = $3, flat_cursor = $4, feed_cursor = $5 WHERE job_id = $1',
    [jobId, JSON.stringify(record.tally), record.source, record.flatCursor, record.feedCursor],
  );
}

/**
 * Called when a scan is resumed. Discards the findings of the earlier run that may be out of date.
 */
export async function doubtRecord(tx: Sql, jobId: string, record: ScanRecord): Promise<void> {
  // Files that were absent may be back by now, so list their folders again instead of removing
  // them.
  await tx.query(
    `WITH doubted AS (DELETE FROM nightshift.scan_steps WHERE job_id = $1 AND stage = ${STAGE.remove} RETURNING file_id)
     INSERT INTO nightshift.scan_steps (job_id, stage, file_id)
     SELECT DISTINCT $1::bigint, ${STAGE.settle}, f.parent_id FROM nightshift.files f
     WHERE f.id = ANY (ARRAY(SELECT file_id FROM doubted)) AND ${PRESENT} ON CONFLICT DO NOTHING`,
    [jobId],
  );
  if (record.source !== 'flat' && record.source !== 'fetching-flat') return;
  // Stop using the stored flat listing if it is over a day old or another scan has finished since,
  // whose results it would undo.
  const { rows } = await tx.query(
    `SELECT FROM nightshift.scans s JOIN nightshift.storages t ON t.id = s.storage_id
     WHERE job_id = $1 AND (t.scanned_at > s.started_at OR s.started_at < now() - interval '1 day')`,
    [jobId],
  );
  if (rows.length > 0) record.source = 'folders';
}

/** The ids of the scans whose jobs have failed, or were cancelled or removed. Of one storage, or of all. */
export async function findEndedScans(
  { db, jobs }: { db: Sql; jobs: Client },
  storageId?: number,
): Promise<string[]> {
  const { rows } = await db.query<{ id: string }>(
    'SELECT job_id::text AS id FROM nightshift.scans WHERE storage_id = coalesce($1, storage_id)',
    [storageId],
  );
  const ids = rows.map(({ id }) => id);
  const found = await jobsById(jobs, ids);
  return ids.filter((id) => !isUnfinished(found.get(id)));
}

/** Deletes their records and steps, and the closed intents that were kept only for them. */
export async function forgetScans(sql: Sql, jobIds: string[], storageId?: number): Promise<void> {
  await sql.query('DELETE FROM nightshift.scans WHERE job_id = ANY ($1::bigint[])', [jobIds]);
  // A closed intent is needed only by scans that began before it was closed.
  await sql.query(
    `DELETE FROM nightshift.intents i WHERE closed_at IS NOT NULL AND storage_id = coalesce($1, storage_id)
       AND NOT EXISTS (SELECT FROM nightshift.scans s WHERE s.storage_id = i.storage_id AND s.started_at <= i.closed_at)`,
    [storageId],
  );
}
