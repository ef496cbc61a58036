// Creating a folder and setting a modification time. They move no bytes, and so need no intent.
import { isWithin } from '../../storage/paths.js';
import { lockIndex } from '../index/lock.js';
import { evict } from '../index/make-way.js';
import { findByPath } from '../index/rows.js';
import { propagate } from '../index/tree.js';
import { BusyError, busyPaths } from '../intents.js';
import type { ChangeComponents } from '../three-steps.js';
import { TakenError } from './errors.js';
import { recordAt, survey } from './record.js';
import { demandRoom, lookUp, noSuchFile, siteOf } from './site.js';

export async function makeFolder(components: ChangeComponents, userPath: string): Promise<void> {
  const { view, path, userPath: wanted } = await components.mounts.locate(userPath);
  if (path === '' || view.mountsBelow(wanted).length > 0) throw new TakenError(wanted);
  const site = await siteOf(components, userPath, 'write');
  const { storage, driver } = site;
  await demandRoom(components, site, 'directory');
  const stale = await findByPath(components.db, storage.id, path);
  if (await lookUp(components, site)) throw new TakenError(wanted);
  if ((await busyPaths(components.db, storage.id)).some((it) => isWithin(path, it)))
    throw new BusyError();
  await driver.makeFolder(path);
  const found = await survey(site, { deep: false });
  await components.db.transaction(async (tx) => {
    if (!found || !(await lockIndex(tx, storage.id))) return;
    const row = await findByPath(tx, storage.id, path);
    if (row?.etag === stale?.etag) await evict(tx, row);
    await recordAt(tx, storage.id, path, found);
  });
}

/** The file keeps its etag and its metadata. A folder's time is only in the index, until the next scan. */
export async function setTime(
  components: ChangeComponents,
  userPath: string,
  mtime: number,
): Promise<void> {
  const site = await siteOf(components, userPath, 'write');
  const { row } = (await lookUp(components, site)) ?? {};
  if (!row) throw noSuchFile(site);
  if (row.type === 'file') await site.driver.setTime?.(site.path, mtime).catch(() => undefined);
  const now = (await survey(site, { deep: false }))?.entry;
  const version = now?.size === row.size && now.mtime === mtime ? now.version : row.version;
  await components.db.transaction(async (tx) => {
    await lockIndex(tx, site.storage.id);
    const { rowCount } = await tx.query(
      'UPDATE nightshift.files SET mtime = $3, version = $4 WHERE id = $1 AND etag = $2',
      [row.id, row.etag, mtime, version],
    );
    if (rowCount === 0) throw new BusyError();
    await propagate(tx, [[row.parentId, 0]]);
  });
}
