// Finds the index rows that a complete listing lacks, and removes them once the scan has listed
// everything.
import type { Sql } from '../../db/sql.js';
import { overlaps } from '../../storage/paths.js';
import { childNamed, childrenOf, COLUMNS, PRESENT, type FileRow } from '../index/rows.js';
import { markMissing, propagate } from '../index/tree.js';
import { busyPaths } from '../intents.js';
import { STAGE } from './steps.js';
import type { Listing } from './walk.js';

// Uses EXCEPT because, unlike a join, it cannot get a query plan that takes quadratic time.
const NOTE = `
  WITH folder AS (SELECT * FROM json_to_recordset($3) AS (id bigint, "only" text, names text[])),
  absent AS (
    SELECT f.parent_id, f.name FROM folder, ${childrenOf('folder.id')} WHERE "only" IS NULL
    UNION ALL SELECT id, "only" FROM folder WHERE "only" IS NOT NULL
    EXCEPT SELECT id, unnest(names) FROM folder
    EXCEPT SELECT folder_id, unnest(names) FROM nightshift.scan_pages
    WHERE job_id = $1 AND folder_id = ANY (ARRAY(SELECT id FROM folder))
  )
  INSERT INTO nightshift.scan_steps (job_id, stage, file_id, listed_at)
  SELECT $1, ${STAGE.remove}, f.id, $2 FROM absent, ${childNamed('absent.parent_id', 'absent.name')}
  ON CONFLICT (job_id, stage, file_id) DO UPDATE SET listed_at = excluded.listed_at`;

/**
 * Records the rows that these listings lack, for removal at the end of the scan. `began` must be
 * earlier than the start of every listing.
 */
export async function noteAbsent(tx: Sql, jobId: string, began: string, listings: Listing[]) {
  for (const { folder, names } of listings.filter(({ state }) => state === 'partial')) {
    await tx.query(
      'INSERT INTO nightshift.scan_pages (job_id, folder_id, names) VALUES ($1, $2, $3)',
      [jobId, folder.id, names],
    );
  }
  const complete = listings
    .filter(({ state }) => state === 'complete')
    .map(({ folder, only, names }) => ({ id: folder.id, only, names }));
  if (complete.length > 0) await tx.query(NOTE, [jobId, began, JSON.stringify(complete)]);
}

/**
 * Returns the rows that are still safe to remove: they have not been written since the listing, and
 * no open intent overlaps them.
 */
export async function stillAbsent(
  tx: Sql,
  { jobId, storageId }: { jobId: string; storageId: number },
  ids: number[],
): Promise<FileRow[]> {
  const busy = await busyPaths(tx, storageId);
  const { rows } = await tx.query<FileRow>(
    `SELECT ${COLUMNS} FROM nightshift.files f WHERE f.id = ANY ($2::bigint[]) AND ${PRESENT} AND f.placed_at < (
       SELECT listed_at FROM nightshift.scan_steps WHERE job_id = $1 AND stage = ${STAGE.remove} AND file_id = f.id)`,
    [jobId, ids],
  );
  return rows.filter((row) => !busy.some((path) => overlaps(path, row.path)));
}

export async function removeRows(tx: Sql, rows: FileRow[], since: string): Promise<void> {
  await markMissing(
    tx,
    rows.map(({ id }) => id),
    since,
  );
  await propagate(
    tx,
    rows.map((row) => [row.parentId, -row.size]),
  );
}
