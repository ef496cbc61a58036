// Inserts, moves and removes rows in the index's tree. The caller must hold the index's lock (see
// lock.ts).
import type { Sql } from '../../db/sql.js';
import type { Entry } from '../../storage/driver.js';
import { joinPath } from '../../storage/paths.js';
import { mimeOf } from './mime.js';
import { childrenOf, COLUMNS, PRESENT, type FileRow } from './rows.js';

export type Folder = Pick<FileRow, 'id' | 'path'>;

export interface Placement {
  parent: Folder;
  entry: Entry;
}

/** A change of content in a folder, and the bytes that it added or took away. */
export type Growth = [folderId: number | null, bytes: number];

/** An array of the ids of the present rows among `$1`, and of all their descendants. */
export const SUBTREES = `ARRAY(
  WITH RECURSIVE tree AS (
    SELECT f.id, f.type FROM nightshift.files f WHERE f.id = ANY ($1::bigint[]) AND ${PRESENT}
    UNION ALL SELECT f.id, f.type FROM tree, ${childrenOf('tree.id')} WHERE tree.type = 'directory'
  ) SELECT id FROM tree)`;

const PLACEMENTS = `json_to_recordset($1) AS p (id bigint, "parentId" bigint, name text, path text, type text,
  mime text, size bigint, mtime bigint, version text, "stableId" text, changed boolean)`;

function toRecord({ parent, entry }: Placement) {
  const { name, type, size, mtime, version, stableId } = entry;
  const parentId = parent.id;
  const path = joinPath(parent.path, name);
  const mime = mimeOf(entry);
  return { parentId, name, path, type, mime, size, mtime, version, stableId };
}

export async function insertRows(
  tx: Sql,
  storageId: number,
  placements: Placement[],
): Promise<Pick<FileRow, 'id' | 'path' | 'type' | 'mime'>[]> {
  if (placements.length === 0) return [];
  const { rows } = await tx.query<Pick<FileRow, 'id' | 'path' | 'type' | 'mime'>>(
    `INSERT INTO nightshift.files (storage_id, parent_id, name, path, type, mime, size, mtime, version, stable_id)
     SELECT $2, "parentId", name, path, type, mime, size, mtime, version, "stableId" FROM ${PLACEMENTS}
     RETURNING id::float8, path, type, mime`,
    [JSON.stringify(placements.map(toRecord)), storageId],
  );
  return rows;
}

/**
 * Updates each row to match its entry. A folder that was missing comes back empty. An unchanged
 * file keeps its modification time, which a client may have set.
 */
export async function placeRows(tx: Sql, placements: (Placement & { row: FileRow })[]) {
  if (placements.length === 0) return;
  const records = placements.map((it) => ({
    ...toRecord(it),
    id: it.row.id,
    changed: it.row.type === 'file' ? it.row.version !== it.entry.version : it.row.missing,
  }));
  await tx.query(
    `UPDATE nightshift.files f SET parent_id = p."parentId", name = p.name, path = p.path, mime = p.mime,
       size = CASE WHEN changed THEN p.size ELSE f.size END, version = p.version,
       mtime = CASE WHEN changed OR f.type = 'directory' THEN p.mtime ELSE f.mtime END,
       stable_id = p."stableId", etag = CASE WHEN changed THEN gen_random_uuid() ELSE f.etag END,
       missing_since = NULL, metadata_due = false, placed_at = clock_timestamp()
     FROM ${PLACEMENTS} WHERE f.id = p.id AND f.id = ANY ($2::bigint[])`,
    [JSON.stringify(records), records.map(({ id }) => id)],
  );
}

/** Takes rows out of their folders, which frees their names. */
export async function detachRows(tx: Sql, ids: number[]): Promise<void> {
  if (ids.length === 0) return;
  await tx.query('UPDATE nightshift.files SET parent_id = NULL WHERE id = ANY ($1::bigint[])', [
    ids,
  ]);
}

/** Rewrites the paths of these folders' descendants after the folders have moved. */
export async function renewPaths(tx: Sql, folderIds: number[]): Promise<void> {
  if (folderIds.length === 0) return;
  await tx.query(
    `WITH RECURSIVE tree AS (
       SELECT id, type, path FROM nightshift.files WHERE id = ANY ($1::bigint[])
       UNION ALL SELECT f.id, f.type, tree.path || '/' || f.name FROM tree, ${childrenOf('tree.id')}
       WHERE tree.type = 'directory'
     )
     UPDATE nightshift.files f SET path = tree.path FROM tree WHERE f.id = tree.id AND f.path <> tree.path`,
    [folderIds],
  );
}

/**
 * Marks these rows and their descendants as missing. `since` is a timestamp as text, and defaults
 * to now.
 */
export async function markMissing(tx: Sql, ids: number[], since?: string): Promise<void> {
  if (ids.length === 0) return;
  await tx.query(
    `UPDATE nightshift.files SET missing_since = coalesce($2::timestamptz, now()) WHERE id = ANY (${SUBTREES})`,
    [ids, since],
  );
}

export async function markTrashed(tx: Sql, id: number, trashId: string): Promise<void> {
  await tx.query(`UPDATE nightshift.files SET trash_id = $2 WHERE id = ANY (${SUBTREES})`, [
    [id],
    trashId,
  ]);
  await detachRows(tx, [id]);
}

/** Adds each change in size to the folder and all its ancestors, and gives them new etags. */
export async function propagate(tx: Sql, growths: Growth[]): Promise<void> {
  if (growths.length === 0) return;
  await tx.query(
    `WITH RECURSIVE way AS (
       SELECT id, sum(bytes) AS bytes FROM unnest($1::bigint[], $2::bigint[]) AS growth (id, bytes) GROUP BY id
       UNION ALL SELECT (SELECT f.parent_id FROM nightshift.files f WHERE f.id = way.id AND ${PRESENT}), bytes
       FROM way WHERE way.id IS NOT NULL
     )
     UPDATE nightshift.files f SET size = f.size + total.bytes, etag = gen_random_uuid()
     FROM (SELECT id, sum(bytes) AS bytes FROM way GROUP BY id) total
     WHERE f.id = total.id AND f.id = ANY (ARRAY(SELECT id FROM way)) AND ${PRESENT}`,
    [growths.map(([id]) => id), growths.map(([, bytes]) => bytes)],
  );
}

/** The row of that name and type that went missing last, as `f`. */
export const lastMissing = (parentId: string, name: string, type: string) => `LATERAL (
  SELECT ${COLUMNS} FROM nightshift.files f
  WHERE f.parent_id = ${parentId} AND f.name = ${name} AND f.missing_since IS NOT NULL AND f.type = ${type}
  ORDER BY f.missing_since DESC LIMIT 1
) f`;
