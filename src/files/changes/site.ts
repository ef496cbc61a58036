// A site is a user's path resolved to its mount, storage and driver. This file also has the checks
// that precede a change.
import { AccessError, ConflictError, NotFoundError } from '../../core/errors.js';
import { contentOf, inside, lookAt } from '../../storage/copy.js';
import { isEntry, statIfThere, type Entry, type EntryType } from '../../storage/driver.js';
import { nameOf, overlaps, parentOf } from '../../storage/paths.js';
import { lockIndex } from '../index/lock.js';
import { findByPath, type FileRow } from '../index/rows.js';
import { busyPaths } from '../intents.js';
import { scanJob } from '../jobs.js';
import { excluder } from '../mounts/excludes.js';
import type { Location } from '../mounts/view.js';
import type { ChangeComponents } from '../three-steps.js';
import { hasTurnedEmpty, notMounted, type Reached } from '../trash/bin.js';
import { below } from '../user-path.js';
import { recordAt } from './record.js';

export type Site = Location & Reached;

export async function siteOf(
  components: ChangeComponents,
  userPath: string,
  use: 'read' | 'write',
): Promise<Site> {
  const location = await components.mounts.locate(userPath);
  const { mount } = location;
  if (use === 'write' && mount.readOnly)
    throw new AccessError(`the mount ${mount.mountPoint} is read-only`);
  const storage = await components.storages.at(mount);
  const driver = await components.storages[use === 'write' ? 'forWriting' : 'forReading'](mount);
  return { ...location, storage, driver };
}

function isExcluded({ mount, path }: Location, type: string): boolean {
  return excluder([mount.excludes])(path, type);
}

/**
 * Reads the entry from the storage, and updates its index row to match. So a file that another
 * program has changed is served at its true length, and a stale etag cannot be used to overwrite
 * it.
 */
export async function lookUp(
  components: ChangeComponents,
  site: Site,
): Promise<{ entry: Entry; row?: FileRow } | undefined> {
  const { storage, driver, path } = site;
  const find = () => findByPath(components.db, storage.id, path);
  const known = await find();
  const entry = await statIfThere(driver, path);
  if (!entry || isExcluded(site, entry.type)) return undefined;
  if (!isEntry(entry)) throw new AccessError(`${site.userPath}: ${entry.reason}`);
  if (known?.type === entry.type && (entry.type === 'directory' || known.version === entry.version))
    return { entry, row: known };

  if (!known) await demandSpelling(site, path);
  const request = await components.metadata.requester();
  const row = await components.db.transaction(async (tx) => {
    await lockIndex(tx, storage.id);
    const isBusy = (await busyPaths(tx, storage.id)).some((it) => overlaps(it, path));
    if (isBusy || (await findByPath(tx, storage.id, path))?.etag !== known?.etag) return undefined;
    await request(tx, await recordAt(tx, storage.id, path, { entry }));
    const scan = { storage: storage.id, mountPoint: site.mount.mountPoint, path };
    if (entry.type === 'directory') await components.jobs.add(scanJob, scan, { tx });
    return findByPath(tx, storage.id, path);
  });
  return { entry, row: row ?? (await find()) };
}

/**
 * Throws if `path` differs in letter case from the name on the storage. A case-insensitive storage
 * accepts any spelling, but only the one that it lists may be indexed.
 */
async function demandSpelling({ driver, mount }: Site, path: string): Promise<void> {
  for (let at = path; at !== ''; at = parentOf(at)) {
    const name = nameOf(at);
    const other = [name.toUpperCase(), name.toLowerCase()].find((it) => it !== name);
    const folder = { driver, path: parentOf(at) };
    if (other === undefined || !(await lookAt(inside(folder, other)).catch(() => null))) continue;
    if ((await contentOf(folder)).some((it) => it.name === name)) continue;
    throw new ConflictError(
      `the storage takes ${below(mount.mountPoint, at)} for a name that it has in other letter case`,
    );
  }
}

export function noSuchFile({ userPath }: Pick<Location, 'userPath'>): NotFoundError {
  return new NotFoundError(`there is no file or folder ${userPath}`);
}

export function demandNoMountAt({ view, path, userPath }: Location): void {
  const [inner] = view.mountsBelow(userPath);
  if (path === '')
    throw new AccessError(`${userPath} is the root of a mount or of the user's files`);
  if (inner) throw new AccessError(`${userPath} holds the mount ${inner.mountPoint}`);
}

/**
 * Throws unless an entry of this type may be created at the site. If the parent folder exists only
 * because a mount point lies below it, this creates it on the storage.
 */
export async function demandRoom(
  components: ChangeComponents,
  site: Site,
  type: EntryType,
): Promise<void> {
  const { view, driver, mount, userPath } = site;
  demandNoMountAt(site);
  if (isExcluded(site, type)) throw new AccessError(`${userPath} is excluded from its mount`);
  const parent = parentOf(site.path);
  if (parent === '') {
    if (mount.id !== null && (await hasTurnedEmpty(components.db, site))) throw notMounted();
    return;
  }
  const found = await statIfThere(driver, parent);
  if (!found && view.mountsBelow(parentOf(userPath)).length > 0) return driver.makeFolder(parent);
  if (found?.type !== 'directory')
    throw new ConflictError(`there is no folder ${parentOf(userPath)}; make it first`);
  if (!(await findByPath(components.db, site.storage.id, parent)))
    await demandSpelling(site, parent);
}
