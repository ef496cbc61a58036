// Corrects rows that went into the trash with their folder, although their files had been moved out
// of it before.
import type { Sql } from '../../db/sql.js';
import { joinPath, pathWithin } from '../../storage/paths.js';
import type { FileRow } from '../index/rows.js';
import { bytesOf } from '../trash/entries.js';

export type TrashedRow = FileRow & { trashId: string };

// Skips entries with an open intent. Their bytes may still be moving, so an absent file proves
// nothing.
const AT_REST = `
  SELECT id, storage_path AS "storagePath", bin_id <> storage_id AS copied FROM nightshift.trash_entries t WHERE id = ANY ($1::uuid[])
    AND NOT EXISTS (SELECT FROM nightshift.intents i WHERE i.subject = t.id AND i.closed_at IS NULL)`;

const SHRINK_FOLDERS = `
  WITH RECURSIVE way AS (
    SELECT parent_id AS id, size FROM nightshift.files WHERE id = $1 AND trash_id = $2
    UNION ALL SELECT f.parent_id, way.size FROM way JOIN nightshift.files f ON f.id = way.id
  )
  UPDATE nightshift.files f SET size = f.size - way.size FROM way WHERE f.id = way.id`;

const MAKE_MISSING = 'UPDATE nightshift.files SET trash_id = NULL, missing_since = now() WHERE';

/**
 * Marks the rows whose files are not really in the trash as missing, so that a scan can match them
 * to their files again. Returns their ids. `hasLeft` is given each row with its path in the trash
 * folder.
 */
export async function takeBack(
  tx: Sql,
  rows: TrashedRow[],
  hasLeft: (row: FileRow) => Promise<boolean>,
): Promise<number[]> {
  if (rows.length === 0) return [];
  const entries = await tx.query<{ id: string; storagePath: string; copied: boolean }>(AT_REST, [
    rows.map(({ trashId }) => trashId),
  ]);
  const tops = new Map(entries.rows.map((entry) => [entry.id, entry]));
  const taken: number[] = [];
  for (const row of rows) {
    const top = tops.get(row.trashId);
    // Skip folders that were trashed by copying. Such a folder also stays in its old place if one
    // of its files changed meanwhile.
    if (!top || (top.copied && row.type === 'directory')) continue;
    const path = joinPath(bytesOf({ id: row.trashId }), pathWithin(row.path, top.storagePath));
    if (!(await hasLeft({ ...row, path }))) continue;
    await tx.query(SHRINK_FOLDERS, [row.id, row.trashId]);
    await tx.query(`${MAKE_MISSING} id = $1`, [row.id]);
    if (row.type === 'directory') {
      const below = [row.trashId, `${row.path}/`];
      await tx.query(`${MAKE_MISSING} trash_id = $1 AND starts_with(path, $2)`, below);
    }
    taken.push(row.id);
  }
  return taken;
}
