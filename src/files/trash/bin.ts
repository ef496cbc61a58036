// A bin is the trash folder of one storage.
import { ConflictError } from '../../core/errors.js';
import type { Sql } from '../../db/sql.js';
import { statIfThere, StorageError, type Driver } from '../../storage/driver.js';
import { TRASH_FOLDER } from '../../storage/paths.js';
import { isRootEmpty } from '../../storage/survey.js';
import { findByPath, readChildren } from '../index/rows.js';
import type { View } from '../mounts/view.js';
import { HOME_BACKEND } from '../place.js';
import type { Storage, Storages } from '../storages.js';
import { bytesOf } from './entries.js';
import type { Trashed } from './entry-schema.js';

/** A storage with its driver. */
export interface Reached {
  storage: Storage;
  driver: Driver;
}

/** Throws unless the user may change that storage. */
export async function reach(storages: Storages, view: View, storageId: number) {
  const storage = await storages.byId(storageId);
  const mount = storage && view.writableMountOf(storage);
  if (!mount) throw new ConflictError('its mount is now read-only or has been removed');
  return { storage, mount, driver: await storages.forWriting(storage) };
}

/** Read-only if the user may no longer change that storage. Undefined if it has been deleted. */
export async function reachForRecovery(storages: Storages, view: View, storageId: number) {
  const storage = await storages.byId(storageId);
  if (!storage) return undefined;
  const how = view.writableMountOf(storage) ? 'forWriting' : 'forReading';
  return { storage, driver: await storages[how](storage) };
}

/**
 * Whether the entry's bytes are in the bin. Throws if they may only seem absent because the disk is
 * not mounted.
 */
export async function isInBin(bin: Reached, entry: Pick<Trashed, 'id'>): Promise<boolean> {
  if (await statIfThere(bin.driver, bytesOf(entry))) return true;
  await demandMounted(bin);
  return false;
}

export async function demandMounted({ storage, driver }: Reached): Promise<void> {
  // The trash folder is made before its first use and never removed, so its presence proves that
  // the disk is mounted.
  if (await statIfThere(driver, TRASH_FOLDER)) return;
  if (storage.backend !== HOME_BACKEND && (await isRootEmpty(driver))) throw notMounted();
}

/**
 * Whether the root is empty although the index has files in it, which suggests an unmounted disk.
 * Files written there would be hidden once the disk is mounted again.
 */
export async function hasTurnedEmpty(sql: Sql, { storage, driver }: Reached): Promise<boolean> {
  const root = await findByPath(sql, storage.id, '');
  const known = root ? await readChildren(sql, root.id, '', 1) : [];
  return known.length > 0 && isRootEmpty(driver);
}

export function notMounted(): StorageError {
  const message = "its mount's folder is empty, as when a disk is not mounted";
  return new StorageError('unavailable', message);
}
