// The trash as commands and apps use it: delete, list, restore, and remove for good.
import { ConflictError, NotFoundError, quote } from '../../core/errors.js';
import { readSetting } from '../../db/settings.js';
import { deleteEntries, entriesOf, findEntry } from './entries.js';
import { deleteAt, type Deletion } from './move-to-trash.js';
import { readOutlook } from './outlook.js';
import { purge } from './purge.js';
import { recover } from '../recover.js';
import { restore } from './restore.js';
import { expiresAt, trashRetention } from './retention.js';
import type { ChangeComponents } from './operation.js';

export interface TrashEntry {
  id: string;
  /** Where it was: /USER/files/... */
  path: string;
  size: number;
  deletedAt: Date;
  /** Null when only a shortage of space can remove it, or nothing can. */
  expiresAt: Date | null;
  /** Present only if an attempt to remove it has failed. */
  error?: string;
}

/**
 * Each method first recovers interrupted operations, so that it is correct even when no worker is
 * running.
 */
export class Trash {
  constructor(private readonly components: ChangeComponents) {}

  /** Moves /USER/files/... to the trash. On a mount that has none, it needs `forGood`. */
  async delete(path: string, { forGood = false } = {}): Promise<Deletion> {
    const location = await this.components.mounts.locate(path);
    const { trash, mountPoint } = location.mount;
    if (trash === 'off' && !forGood)
      throw new ConflictError(`the mount ${mountPoint} has no trash, so it would be gone for good`);
    await recover(this.components);
    return deleteAt(this.components, location);
  }

  /** Oldest first. */
  async list(uid: string): Promise<TrashEntry[]> {
    const { db, mounts } = this.components;
    const view = await mounts.viewOf(uid);
    await recover(this.components);
    const retention = await readSetting(db, trashRetention);
    const entries: TrashEntry[] = [];
    for await (const { id, path, size, deletedAt, error } of entriesOf(db, view.uid)) {
      const entry = { id, path, size, deletedAt, expiresAt: expiresAt(retention, deletedAt) };
      entries.push(error === null ? entry : { ...entry, error });
    }
    return entries;
  }

  /** Newest first, with what will become of each entry. */
  async outlook(uid: string, page: { offset: number; limit: number }) {
    const view = await this.components.mounts.viewOf(uid);
    await recover(this.components);
    return readOutlook(this.components.db, view.uid, page);
  }

  /** `renamed` says that its old place was taken, and `path` where it is instead. */
  async restore(id: string): Promise<{ id: string; path: string; renamed: boolean }> {
    const entry = await this.find(id);
    return { id: entry.id, ...(await restore(this.components, entry)) };
  }

  /** Deletes an entry and its bytes for good. */
  async remove(id: string): Promise<Pick<TrashEntry, 'id' | 'path' | 'size'>> {
    const entry = await this.find(id);
    const view = await this.components.mounts.viewOf(entry.uid);
    const failures = await purge(this.components, view, [{ ...entry, reason: 'asked' }]);
    if (failures.size > 0) throw failures.get(entry.id);
    return { id: entry.id, path: entry.path, size: entry.size };
  }

  /** Drops an entry whose mount has gone for good. Its bytes stay where they are. */
  async forget(id: string): Promise<Pick<TrashEntry, 'id' | 'path' | 'size'>> {
    const { db, mounts, storages } = this.components;
    const entry = await this.find(id);
    const bin = await storages.byId(entry.binId);
    if (bin && (await mounts.viewOf(entry.uid)).writableMountOf(bin))
      throw new ConflictError('its mount is still there, so its bytes can be removed too');
    await deleteEntries(db, [entry.id]);
    return { id: entry.id, path: entry.path, size: entry.size };
  }

  async find(id: string) {
    await recover(this.components);
    const entry = await findEntry(this.components.db, id.trim());
    if (entry) return entry;
    throw new NotFoundError(`there is no trash entry ${quote(id)}; trashbin:list shows them`);
  }
}
