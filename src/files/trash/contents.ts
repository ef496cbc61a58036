// Looks into a trash entry, which may be a folder, without restoring it.
import { ConflictError } from '../../core/errors.js';
import { contentOf, lookAt } from '../../storage/copy.js';
import { isEntry, notFound, type Range } from '../../storage/driver.js';
import { isReserved, joinPath, nameOf } from '../../storage/paths.js';
import { excluder } from '../mounts/excludes.js';
import { keyOf } from '../place.js';
import { bytesOf } from './entries.js';
import type { Trashed } from './entry-schema.js';
import type { ChangeComponents } from './operation.js';

/** `path` is within the entry. What its mount excludes stays hidden here too. */
export async function lookInto(components: ChangeComponents, entry: Trashed, path: string) {
  const view = await components.mounts.viewOf(entry.uid);
  const origin = await components.storages.byId(entry.storageId);
  const bin = await components.storages.byId(entry.binId);
  const mount = origin && [...view.mounts, view.home].find((it) => keyOf(it) === keyOf(origin));
  if (!mount || !bin) throw new ConflictError('its mount has been removed');
  const driver = await components.storages.forReading(bin);
  const isExcluded = excluder([mount.excludes]);
  const isShown = (at: string, type: string) =>
    !at.split('/').some(isReserved) && !isExcluded(joinPath(entry.storagePath, at), type);
  const spot = { driver, path: joinPath(bytesOf(entry), path) };
  const found = await lookAt(spot);
  if (!found || !isEntry(found) || !isShown(path, found.type)) throw notFound();
  return {
    found: { ...found, name: nameOf(joinPath(entry.path, path)) },
    list: async () =>
      (await contentOf(spot))
        .filter(isEntry)
        .filter((it) => isShown(joinPath(path, it.name), it.type)),
    read: (range?: Range) => driver.read(spot.path, range),
  };
}
