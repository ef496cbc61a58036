// Deletes a file or a folder: into the trash that its mount has chosen, or for good if it has none.
import { randomUUID } from 'node:crypto';
import { ConflictError, NotFoundError } from '../../core/errors.js';
import { isEntry, statIfThere } from '../../storage/driver.js';
import { TRASH_FOLDER } from '../../storage/paths.js';
import { measureFolder } from '../../storage/survey.js';
import { evict } from '../index/make-way.js';
import { findByPath } from '../index/rows.js';
import { markTrashed, propagate } from '../index/tree.js';
import { scanJob } from '../jobs.js';
import type { Location } from '../mounts/view.js';
import { bytesOf, insertEntry, mountPointOf } from './entries.js';
import type { Trashed } from './entry-schema.js';
import {
  isByCopy,
  passageOf,
  perform,
  type Change,
  type Operation,
  type ChangeComponents,
} from './operation.js';

export interface Deletion {
  /** The id of the trash entry. Null if the mount has no trash. */
  id: string | null;
  path: string;
  size: number;
  /** Set if some files stayed in place, because they changed meanwhile or may not be deleted. */
  partly?: true;
}

export const trashing: Operation = {
  kind: 'trash',
  move: (change, intent) => passageOf('in', change, intent).carry(),
  hasMoved: (change, intent) => passageOf('in', change, intent).conclude(),
  async outcome(change) {
    const { components, bin, entry, path } = change;
    const moved = await statIfThere(bin.driver, bytesOf(entry));
    const partly = await isLeft(change);
    return async (tx) => {
      if (!moved || !(await insertEntry(tx, entry))) return;
      const scan = { storage: entry.storageId, mountPoint: mountPointOf(entry), path };
      if (partly) await components.jobs.add(scanJob, scan, { tx });
      const row = await findByPath(tx, entry.storageId, path);
      if (row?.type !== entry.type) return evict(tx, row);
      await markTrashed(tx, row.id, entry.id);
      await propagate(tx, [[row.parentId, -row.size]]);
    };
  },
};

export const erasing: Operation = {
  kind: 'erase',
  move: ({ origin, path }) => origin.driver.delete(path),
  // Recovery does not repeat the deletion, because the path may hold a new file by now.
  hasMoved: async ({ origin, path }) => !(await statIfThere(origin.driver, path)),
  outcome:
    ({ entry, path }) =>
    async (tx) =>
      evict(tx, await findByPath(tx, entry.storageId, path)),
};

export async function deleteAt(
  components: ChangeComponents,
  location: Location,
): Promise<Deletion> {
  const change = await prepare(components, location);
  const { id, path, size } = change.entry;
  if (location.mount.trash === 'off') {
    await perform(erasing, change);
    components.log.info({ path, size }, 'deleted for good');
    return { id: null, path, size };
  }
  await change.bin.driver.makeFolder(TRASH_FOLDER);
  await perform(trashing, change);
  return { id, path, size, ...((await isLeft(change)) && { partly: true }) };
}

async function prepare(
  components: ChangeComponents,
  { view, mount, path, userPath }: Location,
): Promise<Change> {
  if (mount.readOnly) throw new ConflictError(`the mount ${mount.mountPoint} is read-only`);
  if (path === '') {
    throw new ConflictError(
      mount.id === null ? "it is the user's own folder" : 'it is a mount point; see mounts:remove',
    );
  }
  const [inner] = view.mountsBelow(userPath);
  if (inner) throw new ConflictError(`it holds the mount ${inner.mountPoint}`);

  const origin = await open(components, mount);
  const found = await statIfThere(origin.driver, path);
  if (!found) throw new NotFoundError('there is no such file or folder');
  if (!isEntry(found)) throw new ConflictError(found.reason);
  const bin = mount.trash === 'home' ? await open(components, view.home) : origin;
  const entry: Trashed = {
    id: randomUUID(),
    uid: view.uid,
    storageId: origin.storage.id,
    binId: bin.storage.id,
    storagePath: path,
    path: userPath,
    type: found.type,
    size: found.type === 'file' ? found.size : await measureFolder(origin.driver, path),
  };
  return { components, origin, bin, entry, path };
}

async function open({ storages }: ChangeComponents, mount: Location['mount']) {
  const storage = await storages.at(mount);
  return { storage, driver: await storages.forWriting(storage) };
}

async function isLeft(change: Change): Promise<boolean> {
  return isByCopy(change) && (await statIfThere(change.origin.driver, change.path)) !== null;
}
