// Reads a storage's change feed, and gives the scan the folders that it names.
import type { Sql } from '../../db/sql.js';
import { isWithin, parentOf, pathWithin } from '../../storage/paths.js';
import { childrenOf, findByPath, PRESENT } from '../index/rows.js';
import type { Notice } from './report.js';
import { commit, type Scan } from './session.js';
import { STAGE } from './steps.js';

const NAMED = `
  INSERT INTO nightshift.scan_steps (job_id, stage, file_id)
  SELECT $1::bigint, ${STAGE.list}, id FROM (
    SELECT f.id FROM nightshift.files f WHERE storage_id = $2 AND stable_id = ANY ($3) AND type = 'directory' AND ${PRESENT}
    UNION SELECT f.parent_id FROM nightshift.files f WHERE storage_id = $2 AND stable_id = ANY ($4) AND ${PRESENT}
  ) named WHERE id IS NOT NULL ON CONFLICT DO NOTHING`;

// Adds the folders that a change feed will not mention but that need another look: those with files
// whose metadata is still due, or with errors in the last scan.
const OWED = `
  INSERT INTO nightshift.scan_steps (job_id, stage, file_id)
  SELECT DISTINCT $1::bigint, ${STAGE.list}, parent_id FROM nightshift.files f
  WHERE storage_id = $2 AND metadata_due AND ${PRESENT}
  UNION SELECT $1::bigint, ${STAGE.list}, unnest($3::bigint[]) ON CONFLICT DO NOTHING`;

/**
 * Reads the change feed into steps. Returns false if a full scan is needed, for example because the
 * cursor has expired.
 */
export async function fetchFeed(scan: Scan): Promise<boolean> {
  const { driver, jobId, storageId, record } = scan;
  if (!driver.changes || record.feedCursor === null) return false;
  const faulty = await foldersWithErrors(scan);
  if (!faulty) return false;
  for await (const page of driver.changes.since(record.feedCursor)) {
    if (page === 'reset') return false;
    await commit(scan, async (tx) => {
      await tx.query(NAMED, [jobId, storageId, page.folders, page.items]);
      scan.record.feedCursor = page.cursor;
    });
    if (scan.run.stopping.aborted) return true;
  }
  await commit(scan, async (tx) => {
    await tx.query(OWED, [jobId, storageId, faulty]);
    scan.record.source = 'feed';
  });
  return true;
}

/**
 * The folders that had errors in the last scan. Undefined if that scan's report uses another mount
 * point, so that its paths cannot be resolved.
 */
async function foldersWithErrors({ run, storageId }: Scan): Promise<number[] | undefined> {
  const { db } = run.server;
  const { mountPoint } = run.args;
  const { rows } = await db.query<{ errors: Notice[] | null }>(
    `SELECT scan_report->'errors' AS errors FROM nightshift.storages WHERE id = $1`,
    [storageId],
  );
  const errors = rows[0]?.errors ?? [];
  if (!errors.every(({ path }) => isWithin(path, mountPoint))) return undefined;
  const ids: number[] = [];
  for (const path of new Set(errors.map((it) => parentOf(pathWithin(it.path, mountPoint))))) {
    let row = await findByPath(db, storageId, path);
    // Walk up to an indexed folder, because the invalid name may itself contain a slash.
    for (let above = path; row?.type !== 'directory' && above !== '';)
      row = await findByPath(db, storageId, (above = parentOf(above)));
    if (row) ids.push(row.id);
  }
  return ids;
}

/**
 * These folders and all their subfolders. A feed names only the folder that moved, but exclude
 * patterns may now match differently anywhere below it.
 */
export async function foldersBelow(sql: Sql, folderIds: number[]): Promise<number[]> {
  if (folderIds.length === 0) return [];
  const { rows } = await sql.query<{ id: number }>(
    `WITH RECURSIVE tree AS (
       SELECT unnest($1::bigint[]) AS id
       UNION SELECT f.id FROM tree, ${childrenOf('tree.id')} WHERE f.type = 'directory'
     ) SELECT id::float8 FROM tree`,
    [folderIds],
  );
  return rows.map(({ id }) => id);
}

/**
 * `terms` is a hash of what a feed cannot report: the root's identity and the exclude patterns. If
 * it changes, the saved cursor is dropped.
 */
export async function adoptFeedTerms(tx: Sql, storageId: number, terms: string): Promise<void> {
  await tx.query(
    `WITH changed AS (
       UPDATE nightshift.storages SET feed_cursor = NULL, feed_terms = $2
       WHERE id = $1 AND feed_terms IS DISTINCT FROM $2 RETURNING id
     )
     DELETE FROM nightshift.scans WHERE storage_id IN (SELECT id FROM changed)`,
    [storageId, terms],
  );
}

/** The saved cursor, or null if the feed alone cannot bring the index up to date. */
export async function readFeedCursor(sql: Sql, storageId: number) {
  const { rows } = await sql.query<{ cursor: string | null }>(
    'SELECT feed_cursor AS cursor FROM nightshift.storages WHERE id = $1',
    [storageId],
  );
  return rows[0]?.cursor ?? null;
}

/**
 * Called when a folder has appeared, whose content the feed may never report. If this scan does not
 * finish and save a new cursor, the next one must be a full scan.
 */
export async function dropFeedCursor(tx: Sql, storageId: number): Promise<void> {
  await tx.query(
    'UPDATE nightshift.storages SET feed_cursor = NULL WHERE id = $1 AND feed_cursor IS NOT NULL',
    [storageId],
  );
}

/** Saves the cursor for the next scan. Call it at the end of a scan of the whole storage. */
export async function saveFeedCursor(tx: Sql, { storageId, record }: Scan) {
  const complete = record.tally.unlistable === 0;
  // After an incomplete feed scan, keep the old cursor so that the same changes are read again.
  // After an incomplete full scan, clear it to force another.
  if (!complete && record.source === 'feed') return;
  await tx.query('UPDATE nightshift.storages SET feed_cursor = $2 WHERE id = $1', [
    storageId,
    complete ? record.feedCursor : null,
  ]);
}
