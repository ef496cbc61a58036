// The rows of the trash, and where each one's bytes are.
// In SQL, because most of it runs in the transaction of a change, which Prisma cannot join.
import type { Sql } from '../../db/sql.js';
import { joinPath, namesOf, TRASH_FOLDER } from '../../storage/paths.js';
import type { Trashed } from './entry-schema.js';

export interface StoredEntry extends Trashed {
  deletedAt: Date;
  error: string | null;
}

export const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const PAGE = 500;
export const COLUMNS = `id, uid, storage_id AS "storageId", bin_id AS "binId", storage_path AS "storagePath", path, type,
  size::float8, deleted_at AS "deletedAt", error`;

/**
 * The condition that the entry `t` is shown to users. An entry that is being purged is hidden, as
 * it may be partly deleted.
 */
export const LISTED = `NOT EXISTS (
  SELECT FROM nightshift.intents i WHERE i.subject = t.id AND i.kind = 'purge' AND i.closed_at IS NULL)`;

export function bytesOf({ id }: Pick<Trashed, 'id'>): string {
  return joinPath(TRASH_FOLDER, id);
}

export async function findEntry(sql: Sql, id: string): Promise<StoredEntry | undefined> {
  if (!UUID.test(id)) return undefined;
  const { rows } = await sql.query<StoredEntry>(
    `SELECT ${COLUMNS} FROM nightshift.trash_entries WHERE id = $1`,
    [id],
  );
  return rows[0];
}

/**
 * Sorts the ids so that a folder is restored before anything that was deleted from it, and both get
 * their old paths back.
 */
export async function inOrderOfRestoring(sql: Sql, ids: string[]): Promise<string[]> {
  const depths = new Map<string, number>();
  for (const id of ids) {
    const entry = await findEntry(sql, id.trim());
    if (entry?.type === 'directory') depths.set(id, namesOf(entry.storagePath).length);
  }
  const depthOf = (id: string) => depths.get(id) ?? Number.MAX_SAFE_INTEGER;
  return ids.toSorted((one, other) => depthOf(one) - depthOf(other));
}

/** Oldest first. */
export async function* entriesOf(sql: Sql, uid: string): AsyncGenerator<StoredEntry> {
  let after = ['-infinity', '00000000-0000-0000-0000-000000000000'];
  for (;;) {
    const { rows } = await sql.query<StoredEntry & { exactly: string }>(
      `SELECT ${COLUMNS}, deleted_at::text AS exactly FROM nightshift.trash_entries t
       WHERE uid = $1 AND (deleted_at, id) > ($2, $3) AND ${LISTED}
       ORDER BY deleted_at, id LIMIT ${PAGE}`,
      [uid, ...after],
    );
    yield* rows;
    const last = rows[PAGE - 1];
    if (!last) return;
    after = [last.exactly, last.id];
  }
}

/** Returns false if the entry already exists. */
export async function insertEntry(tx: Sql, entry: Trashed): Promise<boolean> {
  const { id, uid, storageId, binId, storagePath, path, type, size } = entry;
  const { rowCount } = await tx.query(
    `INSERT INTO nightshift.trash_entries (id, uid, storage_id, bin_id, storage_path, path, type, size)
     VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING`,
    [id, uid, storageId, binId, storagePath, path, type, size],
  );
  return rowCount === 1;
}

/** Deletes entries, together with their index rows and metadata. */
export async function deleteEntries(tx: Sql, ids: string[]): Promise<void> {
  await tx.query('DELETE FROM nightshift.trash_entries WHERE id = ANY ($1::uuid[])', [ids]);
}

/** Those of the ids that have a row. */
export async function existingIds(sql: Sql, ids: string[]): Promise<Set<string>> {
  const { rows } = await sql.query<{ id: string }>(
    'SELECT id FROM nightshift.trash_entries WHERE id = ANY ($1::uuid[])',
    [ids],
  );
  return new Set(rows.map(({ id }) => id));
}

/** The mount point that the entry was under when it was deleted. */
export function mountPointOf({ path, storagePath }: Trashed): string {
  return path.slice(0, -storagePath.length - 1);
}

export async function recordFailure(sql: Sql, id: string, message: string): Promise<void> {
  await sql.query('UPDATE nightshift.trash_entries SET error = $2 WHERE id = $1', [id, message]);
}
