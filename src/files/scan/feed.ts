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

// A change feed does not mention unchanged files whose metadata is still missing, or names that
// still cannot be indexed.
const OWED = `
  INSERT INTO nightshift.scan_steps (job_id, stage, file_id)
  SELECT DISTINCT $1::bigint, ${STAGE.list}, parent_id FROM nightshift.files f
  WHERE storage_id = $2 AND metadata_due AND ${PRESENT}
  UNION SELECT $1::bigint, ${STAGE.list}, unnest($3::bigint[]) ON CONFLICT DO NOTHING`;

/** False if only a full scan will do, as when the storage has forgotten the cursor. */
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

/** Undefined if the last report names its paths by another mount point. */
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
    // The name at fault may itself hold a slash.
    for (let above = path; row?.type !== 'directory' && above !== '';)
      row = await findByPath(db, storageId, (above = parentOf(above)));
    if (row) ids.push(row.id);
  }
  return ids;
}

/** A feed names only the folder that moved, though a pattern may now match otherwise all through it. */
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

/** Null unless the feed tells of all that the index lacks. */
export async function readFeedCursor(sql: Sql, storageId: number) {
  const { rows } = await sql.query<{ cursor: string | null }>(
    'SELECT feed_cursor AS cursor FROM nightshift.storages WHERE id = $1',
    [storageId],
  );
  return rows[0]?.cursor ?? null;
}

/**
 * For when a folder has arrived. A feed may be silent about what it brought along, so unless the
 * scan gets to its end and saves a cursor, only a full scan can find that.
 */
export async function dropFeedCursor(tx: Sql, storageId: number): Promise<void> {
  await tx.query(
    'UPDATE nightshift.storages SET feed_cursor = NULL WHERE id = $1 AND feed_cursor IS NOT NULL',
    [storageId],
  );
}

/** At the end of a scan of the whole storage. */
export async function saveFeedCursor(tx: Sql, { storageId, record }: Scan) {
  const complete = record.tally.unlistable === 0;
  // The same changes are then read again. After a full scan with gaps, only another can fill them.
  if (!complete && record.source === 'feed') return;
  await tx.query('UPDATE nightshift.storages SET feed_cursor = $2 WHERE id = $1', [
    storageId,
    complete ? record.feedCursor : null,
  ]);
}
