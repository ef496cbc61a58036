// Copies and removes all the objects of a file or a folder, several at a time.
import { quote } from '../../core/errors.js';
import { notFound, StorageError } from '../driver.js';
import { firstWith, pagesOf, type ObjectStore, type StoredObject } from './store.js';
import { isOnlyMarker } from './tree.js';

export interface Objects {
  /**
   * The objects that mark the folder itself. They are created first and deleted last, because one
   * can be a container.
   */
  markers: StoredObject[];
  content: StoredObject[];
}

/** All are listed before any is touched, so that a move removes only what it has copied. */
export async function keysAt(store: ObjectStore, key: string, isFolder: boolean): Promise<Objects> {
  const first = await firstWith(store, key);
  const own = first?.key === key ? [first] : [];
  const objects: Objects = isFolder
    ? { markers: own.filter(isOnlyMarker), content: [] }
    : { markers: [], content: own };
  for await (const page of isFolder ? pagesOf(store, { prefix: `${key}/` }) : []) {
    for (const object of page.objects) {
      // A server or a proxy that resolves the dots would act on another object.
      if (/\/\.\.(\/|$)/.test(object.key) || !object.key.isWellFormed())
        throw new StorageError('other', `it holds the key ${quote(object.key)}; rename that first`);
      const isOwn = object.key === `${key}/` && isOnlyMarker(object);
      objects[isOwn ? 'markers' : 'content'].push(object);
    }
  }
  if (objects.markers.length + objects.content.length === 0) throw notFound();
  return objects;
}

/** If a copy fails, it deletes the copies that it has made, as far as the server allows. */
export async function copyAll(store: ObjectStore, objects: Objects, from: string, to: string) {
  const made: Objects = { markers: [], content: [] };
  try {
    for (const marker of objects.markers.slice(0, 1)) {
      made.markers.push({ ...marker, key: `${to}/` });
      await store.mark(`${to}/`);
    }
    await forEach(objects.content, store.connections, (object) => {
      const key = to + object.key.slice(from.length);
      made.content.push({ ...object, key });
      return store.copy(object, key);
    });
  } catch (error) {
    await removeAll(store, made).catch(() => undefined);
    throw error;
  }
}

/**
 * Selects the objects that are unchanged since the first listing. If any has changed, the folder's
 * markers are left out too.
 */
export function unchangedOf(then: Objects, now: Objects): Objects {
  const versions = new Map(then.content.map(({ key, version }) => [key, version]));
  const content = now.content.filter(({ key, version }) => versions.get(key) === version);
  return { content, markers: content.length === now.content.length ? now.markers : [] };
}

export async function removeAll(store: ObjectStore, { markers, content }: Objects): Promise<void> {
  await forEach(content, store.connections, ({ key }) => store.remove(key));
  for (const { key } of markers) await store.remove(key);
}

/** After a failure it starts no more work, and throws once the work in progress has settled. */
export async function forEach<Item>(
  items: Item[],
  atOnce: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const rest = items.values();
  const failures: unknown[] = [];
  const lane = async () => {
    for (const item of rest) {
      if (failures.length > 0) return;
      await work(item).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: atOnce }, lane));
  if (failures.length > 0) throw failures[0];
}
