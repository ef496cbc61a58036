// Prepares the index for something that has just been put at a path, without waiting for a scan.
import type { Sql } from '../../db/sql.js';
import type { Entry } from '../../storage/driver.js';
import { joinPath, namesOf, parentOf } from '../../storage/paths.js';
import { findByPath, type FileRow } from './rows.js';
import { insertRows, lastMissing, markMissing, placeRows, propagate, type Folder } from './tree.js';

/**
 * Removes any row at `path`, indexes any missing parent folders, and returns the parent. Needs the
 * index's lock.
 */
export async function makeWayFor(tx: Sql, storageId: number, path: string): Promise<Folder> {
  const find = (it: string) => findByPath(tx, storageId, it);
  let parent = await find('');
  for (const name of namesOf(parentOf(path))) {
    if (!parent) break;
    const next = joinPath(parent.path, name);
    const found = await find(next);
    if (found?.type !== 'directory') {
      await evict(tx, found);
      await indexFolder(tx, storageId, parent, name);
    }
    parent = await find(next);
    // Update `placed_at`, so that a scan which listed the parent before this folder existed does
    // not remove it.
    await tx.query('UPDATE nightshift.files SET placed_at = clock_timestamp() WHERE id = $1', [
      parent?.id,
    ]);
  }
  if (!parent) throw new Error(`the index of storage ${storageId} has no folder for ${path}`);
  await evict(tx, await find(path));
  return parent;
}

/**
 * Marks a row as missing because its file is no longer on the storage, and updates the folders'
 * sizes.
 */
export async function evict(tx: Sql, row: FileRow | undefined): Promise<void> {
  if (!row) return;
  await markMissing(tx, [row.id]);
  await propagate(tx, [[row.parentId, -row.size]]);
}

async function indexFolder(tx: Sql, storageId: number, parent: Folder, name: string) {
  const entry: Entry = {
    name,
    type: 'directory',
    size: 0,
    mtime: null,
    version: '',
    stableId: null,
  };
  const { rows } = await tx.query<FileRow>(
    `SELECT * FROM ${lastMissing('$1', '$2', `'directory'`)}`,
    [parent.id, name],
  );
  const [row] = rows;
  if (row) await placeRows(tx, [{ parent, entry, row }]);
  else await insertRows(tx, storageId, [{ parent, entry }]);
}
