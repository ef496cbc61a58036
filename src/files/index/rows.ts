// Rows of the file index, and how to find them.
import type { Sql } from '../../db/sql.js';
import type { EntryType } from '../../storage/driver.js';
import { namesOf } from '../../storage/paths.js';

export const FOLDER_MIME = 'httpd/unix-directory';

/** prisma/files.prisma explains the columns. */
export interface FileRow {
  id: number;
  parentId: number | null;
  name: string;
  path: string;
  type: EntryType;
  mime: string;
  size: number;
  mtime: number | null;
  version: string;
  stableId: string | null;
  etag: string;
  missing: boolean;
  metadataDue: boolean;
}

/**
 * The columns of a FileRow, with the table aliased as `f`. Bigints are cast to float8, because the
 * driver would return them as text.
 */
export const COLUMNS = `f.id::float8, f.parent_id::float8 AS "parentId", f.name, f.path, f.type, f.mime,
  f.size::float8, f.mtime::float8, f.version, f.stable_id AS "stableId", f.etag,
  f.missing_since IS NOT NULL AS missing, f.metadata_due AS "metadataDue"`;

/**
 * The condition that the row `f` is present: neither missing nor in the trash. Use it for lookups
 * by parent folder.
 */
export const IN_PLACE = 'f.missing_since IS NULL AND f.trash_id IS NULL';

/**
 * The same condition, for all other lookups. It is written so that PostgreSQL cannot use the
 * partial index of present rows: with the stale statistics of a first scan, it would read that
 * whole index for each row.
 */
export const PRESENT = 'num_nonnulls(f.missing_since, f.trash_id) = 0';

/**
 * Joins the present row `f` with this parent and name. LATERAL forces one index lookup per row,
 * even with stale statistics.
 */
export const childNamed = (parentId: string, name: string) => `LATERAL (
  SELECT * FROM nightshift.files f WHERE f.parent_id = ${parentId} AND f.name = ${name} AND ${IN_PLACE} LIMIT 1
) f`;

/** The present rows `f` in a folder. */
export const childrenOf = (parentId: string) => `LATERAL (
  SELECT * FROM nightshift.files f WHERE f.parent_id = ${parentId} AND ${IN_PLACE} OFFSET 0
) f`;

export async function findByPath(
  sql: Sql,
  storageId: number,
  path: string,
): Promise<FileRow | undefined> {
  const { rows } = await sql.query<FileRow>(
    `WITH RECURSIVE way AS (
       SELECT id, 0 AS depth FROM nightshift.files WHERE storage_id = $1 AND path = ''
       UNION ALL SELECT f.id, depth + 1 FROM way, ${childNamed('way.id', '($2::text[])[depth + 1]')}
     )
     SELECT ${COLUMNS} FROM nightshift.files f WHERE f.id = (SELECT id FROM way WHERE depth = cardinality($2))`,
    [storageId, namesOf(path)],
  );
  return rows[0];
}

/** The next `limit` rows of a folder whose names sort after `after`. */
export async function readChildren(
  sql: Sql,
  folderId: number,
  after: string,
  limit: number,
): Promise<FileRow[]> {
  const { rows } = await sql.query<FileRow>(
    `SELECT ${COLUMNS} FROM nightshift.files f WHERE f.parent_id = $1 AND f.name > $2 AND ${IN_PLACE}
     ORDER BY f.name LIMIT $3`,
    [folderId, after, limit],
  );
  return rows;
}
