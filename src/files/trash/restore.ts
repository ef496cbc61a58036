// Restores a trash entry with its ids and metadata. It never overwrites anything.
import { NotFoundError } from '../../core/errors.js';
import type { Sql } from '../../db/sql.js';
import { isEntry, isTargetTaken, statIfThere, type Entry } from '../../storage/driver.js';
import { nameOf, parentOf } from '../../storage/paths.js';
import { makeWayFor } from '../index/make-way.js';
import { COLUMNS, type FileRow } from '../index/rows.js';
import { insertRows, placeRows, propagate, renewPaths } from '../index/tree.js';
import { BusyError, busyPaths } from '../intents.js';
import { scanJob } from '../jobs.js';
import type { Requester } from '../metadata/metadata.js';
import { below } from '../user-path.js';
import { hasTurnedEmpty, isInBin, notMounted, reach } from './bin.js';
import {
  bytesOf,
  deleteEntries,
  findEntry,
  LISTED,
  mountPointOf,
  recordFailure,
} from './entries.js';
import type { Trashed } from './entry-schema.js';
import { freePath } from './free-path.js';
import {
  isByCopy,
  passageOf,
  perform,
  type Change,
  type Operation,
  type ChangeComponents,
} from './operation.js';

/** How many names are tried, since somebody else can take a free name before the restore uses it. */
const ATTEMPTS = 5;

export const restoring: Operation = {
  kind: 'restore',
  check: (tx, { entry }) => demandListed(tx, entry),
  async move(change, intent) {
    await change.origin.driver.makeFolder(parentOf(change.path));
    await passageOf('out', change, intent).carry();
  },
  hasMoved: (change, intent) => passageOf('out', change, intent).conclude(),
  async outcome(change) {
    const { components, origin, bin, entry, path } = change;
    const found = await statIfThere(origin.driver, path);
    const isLeft = isByCopy(change) && (await isInBin(bin, entry));
    const requestMetadata = await components.metadata.requester();
    return async (tx) => {
      if (!(await findEntry(tx, entry.id))) return;
      if (found && isEntry(found)) await reindex(tx, change, found, requestMetadata);
      if (!isLeft) return deleteEntries(tx, [entry.id]);
      await recordFailure(
        tx,
        entry.id,
        'it was restored, and a part of it could not be deleted here',
      );
    };
  },
};

/** Returns the user's path of the restored entry, and whether that differs from its old one. */
export async function restore(components: ChangeComponents, entry: Trashed) {
  const view = await components.mounts.viewOf(entry.uid);
  const origin = await reach(components.storages, view, entry.storageId);
  const bin = await reach(components.storages, view, entry.binId);
  if (!(await isInBin(bin, entry))) {
    await demandListed(components.db, entry);
    throw new NotFoundError(
      `its bytes are missing: ${bytesOf(entry)} has been removed from ${bin.mount.mountPoint}`,
    );
  }
  if (entry.binId !== entry.storageId && (await hasTurnedEmpty(components.db, origin)))
    throw notMounted();
  const userPathOf = (path: string) => below(origin.mount.mountPoint, path);
  for (let attempt = 1; ; attempt++) {
    const busy = await busyPaths(components.db, entry.storageId);
    const isClaimed = (path: string) =>
      busy.includes(path) || view.mounts.some(({ mountPoint }) => mountPoint === userPathOf(path));
    const path = await freePath(origin.driver, entry.storagePath, entry.type, isClaimed);
    try {
      await perform(restoring, { components, origin, bin, entry, path });
      return { path: userPathOf(path), renamed: path !== entry.storagePath };
    } catch (error) {
      if (!isTargetTaken(error) || attempt === ATTEMPTS) throw error;
    }
  }
}

async function demandListed(sql: Sql, { id }: Trashed): Promise<void> {
  const { rows } = await sql.query<{ listed: boolean }>(
    `SELECT ${LISTED} AS listed FROM nightshift.trash_entries t WHERE id = $1`,
    [id],
  );
  if (!rows[0]) throw new NotFoundError('it has just left the trash');
  if (!rows[0].listed) throw new BusyError();
}

async function reindex(tx: Sql, change: Change, found: Entry, requestMetadata: Requester) {
  const { components, entry, path } = change;
  const parent = await makeWayFor(tx, entry.storageId, path);
  const placement = { parent, entry: { ...found, name: nameOf(path) } };
  const { rows } = await tx.query<FileRow & { anyDue: boolean }>(
    `WITH back AS (UPDATE nightshift.files SET trash_id = NULL WHERE trash_id = $1 RETURNING *)
     SELECT ${COLUMNS}, EXISTS (SELECT FROM back WHERE metadata_due) AS "anyDue" FROM back f WHERE parent_id IS NULL`,
    [entry.id],
  );
  const [row] = rows;
  if (row) {
    await placeRows(tx, [{ ...placement, row }]);
    await renewPaths(tx, [row.id]);
  }
  const changed = row && (row.metadataDue || row.version !== found.version) ? [row] : [];
  const unread = row ? changed : await insertRows(tx, entry.storageId, [placement]);
  await propagate(tx, [[parent.id, row?.type === 'directory' ? row.size : found.size]]);
  if (found.type === 'file') return requestMetadata(tx, unread);

  // Scan the restored folder, unless the index already has all its content and metadata. After a
  // restore by copying, the times and ids on the storage are new too.
  if (row?.size === entry.size && !row.anyDue && !isByCopy(change)) return;
  const mountPoint = mountPointOf(entry);
  await components.jobs.add(scanJob, { storage: entry.storageId, mountPoint, path }, { tx });
}
