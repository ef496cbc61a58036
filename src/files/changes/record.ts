// Updates the index after a write, copy or move. The caller must hold the index's lock.
import type { Sql } from '../../db/sql.js';
import { contentOf, inside, lookAt, type Spot } from '../../storage/copy.js';
import { isEntry, type Entry } from '../../storage/driver.js';
import { isReserved, nameOf, parentOf } from '../../storage/paths.js';
import { makeWayFor } from '../index/make-way.js';
import { mimeOf } from '../index/mime.js';
import { findByPath, readChildren, type FileRow } from '../index/rows.js';
import * as tree from '../index/tree.js';

/** `children` is left out for a file, and for a folder that was not listed. */
export interface Found {
  entry: Entry;
  children?: Found[];
}

/** The files whose metadata has to be read. */
type Unread = Pick<FileRow, 'id' | 'mime'>[];

const ALL = 2 ** 31;

// When a folder moves to another storage, deletes the missing rows below it. They describe files of
// the old storage, and a scan of the new one must not revive them.
const DROP_MISSING = `
  WITH RECURSIVE gone AS (
    SELECT id FROM nightshift.files WHERE parent_id = ANY (${tree.SUBTREES}) AND missing_since IS NOT NULL AND storage_id <> $2
    UNION ALL SELECT f.id FROM gone JOIN nightshift.files f ON f.parent_id = gone.id AND f.missing_since IS NOT NULL
  ) DELETE FROM nightshift.files WHERE id = ANY (ARRAY(SELECT id FROM gone))`;

export async function survey(spot: Spot, { deep }: { deep: boolean }): Promise<Found | undefined> {
  async function visit(at: Spot, entry: Entry): Promise<Found> {
    if (!deep || entry.type === 'file') return { entry };
    const children: Found[] = [];
    for (const it of await contentOf(at))
      if (isEntry(it) && !isReserved(it.name)) children.push(await visit(inside(at, it.name), it));
    return { entry, children };
  }
  const top = await lookAt(spot);
  return top && isEntry(top) ? visit(spot, top) : undefined;
}

/**
 * Indexes new content at `path`. An existing file keeps its id, as does an existing folder if
 * `found` has no `children`.
 */
export async function recordAt(
  tx: Sql,
  storageId: number,
  path: string,
  found: Found,
): Promise<Unread> {
  const entry = { ...found.entry, name: nameOf(path) };
  const row = await findByPath(tx, storageId, path);
  if (row?.type !== entry.type || found.children) {
    const parent = await makeWayFor(tx, storageId, path);
    return insertAll(tx, storageId, parent, [{ ...found, entry }]);
  }
  if (row.type === 'directory' || row.parentId === null) return [];
  const parent = { id: row.parentId, path: parentOf(path) };
  // Force the row to count as changed: where the version is only a size and a time, new content can
  // have the old version.
  await tree.placeRows(tx, [{ parent, entry, row: { ...row, version: `not ${entry.version}` } }]);
  await tree.propagate(tx, [[parent.id, entry.size - row.size]]);
  return [row];
}

/**
 * Moves `row` to its new path in the index. It keeps its id and metadata, as does everything below
 * it.
 */
export async function recordMove(
  tx: Sql,
  row: FileRow,
  to: { storageId: number; path: string },
  found: Found,
): Promise<Unread> {
  await tree.detachRows(tx, [row.id]);
  await tree.propagate(tx, [[row.parentId, -row.size]]);
  await tx.query(DROP_MISSING, [[row.id], to.storageId]);
  await tx.query(
    `UPDATE nightshift.files SET storage_id = $2, stable_id = NULL
     WHERE id = ANY (${tree.SUBTREES}) AND storage_id <> $2`,
    [[row.id], to.storageId],
  );
  const parent = await makeWayFor(tx, to.storageId, to.path);
  const entry = { ...found.entry, name: nameOf(to.path) };
  await tree.placeRows(tx, [{ parent, entry, row: { ...row, version: entry.version } }]);
  await tree.renewPaths(tx, [row.id]);
  await tree.propagate(tx, [[parent.id, row.size]]);
  const mime = mimeOf(entry);
  const own =
    row.type === 'file' && (row.metadataDue || mime !== row.mime) ? [{ id: row.id, mime }] : [];
  return own.concat(await matchBelow(tx, to.storageId, { id: row.id, path: to.path }, found));
}

/**
 * Reconciles the rows below a moved folder with what is on the storage. Copied files have new
 * versions and ids there, and the index may have been out of date.
 */
async function matchBelow(
  tx: Sql,
  storageId: number,
  parent: tree.Folder,
  { children }: Found,
): Promise<Unread> {
  if (!children) return [];
  const rows = new Map((await readChildren(tx, parent.id, '', ALL)).map((it) => [it.name, it]));
  const [kept, added]: [{ row: FileRow; found: Found }[], Found[]] = [[], []];
  for (const found of children) {
    const { name, type, size } = found.entry;
    const row = rows.get(name);
    if (row?.type === type && (type === 'directory' || row.size === size)) {
      kept.push({ row, found });
      rows.delete(name);
    } else added.push(found);
  }
  await tree.markMissing(
    tx,
    [...rows.values()].map(({ id }) => id),
  );
  await tree.propagate(
    tx,
    [...rows.values()].map(({ size }) => [parent.id, -size]),
  );
  await tree.placeRows(
    tx,
    kept.map(({ row, found: { entry } }) => ({
      parent,
      entry,
      row: { ...row, version: entry.version },
    })),
  );
  const unread = [await insertAll(tx, storageId, parent, added)];
  for (const { row, found } of kept)
    unread.push(row.metadataDue ? [row] : await matchBelow(tx, storageId, row, found));
  return unread.flat();
}

async function insertAll(
  tx: Sql,
  storageId: number,
  parent: tree.Folder,
  all: Found[],
): Promise<Unread> {
  const rows = await tree.insertRows(
    tx,
    storageId,
    all.map(({ entry }) => ({ parent, entry })),
  );
  await tree.propagate(
    tx,
    all.map(({ entry }) => [parent.id, entry.size]),
  );
  const byName = new Map(rows.map((row) => [nameOf(row.path), row]));
  const unread: Unread[] = [rows.filter(({ type }) => type === 'file')];
  for (const { entry, children } of all) {
    const folder = byName.get(entry.name);
    if (folder && children) unread.push(await insertAll(tx, storageId, folder, children));
  }
  return unread.flat();
}
