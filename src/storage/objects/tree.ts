// Turns keys, in the order in which a store lists them, into folders and their content.
import { z } from 'zod';
import type { Entry, FolderPart, Oddity } from '../driver.js';
import { faultOfName } from '../names.js';
import { isWithin, joinPath, nameOf, namesOf, parentOf, pathWithin } from '../paths.js';
import type { StoredObject } from './store.js';

export const treeStateSchema = z.object({
  /** The folder of the last key. It and its parents have already been emitted. */
  folder: z.string(),
  /**
   * Objects that are held back because their names may still turn out to be folders: `d.txt` sorts
   * between `d` and `d/e`. Each key has the one before it as a prefix.
   */
  held: z.array(
    z.object({
      key: z.string(),
      kind: z.enum(['file', 'marker', 'prefix', 'link']),
      size: z.number(),
      mtime: z.number().nullable(),
      version: z.string(),
    }),
  ),
});

export function folderEntry(name: string): Entry {
  return { name, type: 'directory', size: 0, mtime: null, version: '', stableId: null };
}

export function toEntry({ key, kind, size, mtime, version }: StoredObject): Entry | Oddity {
  const name = nameOf(key);
  if (kind === 'link') return { name, type: 'skipped', reason: 'it is a symbolic link' };
  if (kind !== 'file') return folderEntry(name);
  return { name, type: 'file', size, mtime, version, stableId: null };
}

/**
 * Whether an object that has a folder's name is only a marker for it. Some programs mark folders
 * with empty objects.
 */
export function isOnlyMarker({ kind, size }: StoredObject): boolean {
  return kind !== 'link' && size === 0;
}

export class Tree {
  #parts = new Map<string, (Entry | Oddity)[]>();

  /** Every key begins with `prefix`, and paths are relative to it. */
  constructor(
    private readonly prefix: string,
    readonly state: z.infer<typeof treeStateSchema> = { folder: '', held: [] },
  ) {
    this.#partOf('');
  }

  add(object: StoredObject): void {
    this.#settle(object.key);
    const path = object.key.slice(this.prefix.length);
    const { folder } = this.state;
    const name = nameOf(path);
    const isBesideLast = path === joinPath(folder, name);
    const fault = isBesideLast ? undefined : this.#enter(path);
    if (fault === undefined && name === '' && isOnlyMarker(object)) return;
    const reason = fault ?? faultOfName(name);
    if (reason === undefined) return void this.state.held.push(object);
    this.#partOf(this.state.folder).push({
      name: pathWithin(path, this.state.folder),
      type: 'unreadable',
      reason: `no path can hold its key, since ${reason.replace('its name', 'a name in it')}; rename it`,
    });
  }

  /**
   * Returns the entries that have become certain since the last call. With `last`, it returns all
   * that remain.
   */
  take(last: boolean): FolderPart[] {
    if (last) this.#settle('');
    const parts = [...this.#parts].map(([folder, found]) => ({ folder, found }));
    this.#parts = new Map();
    return parts;
  }

  /**
   * Enters the folder of `path`, and emits any new folders on the way. If a name is invalid, it
   * stops there and returns the reason.
   */
  #enter(path: string): string | undefined {
    let [folder, fault]: [string, string | undefined] = ['', undefined];
    for (const name of namesOf(path).slice(0, -1)) {
      fault = faultOfName(name);
      if (fault !== undefined) break;
      const inner = joinPath(folder, name);
      if (!isWithin(this.state.folder, inner)) {
        this.#partOf(folder).push(folderEntry(name));
        this.#partOf(inner);
      }
      folder = inner;
    }
    this.state.folder = folder;
    return fault;
  }

  #settle(nextKey: string): void {
    const { held } = this.state;
    for (let object; (object = held.at(-1)); held.pop()) {
      const after = nextKey.startsWith(object.key) ? nextKey[object.key.length] : undefined;
      if (after !== undefined && after < '/') return;
      const path = object.key.slice(this.prefix.length);
      const part = this.#partOf(parentOf(path));
      if (after !== '/') {
        part.push(toEntry(object));
        if (object.kind === 'marker') this.#partOf(path);
      } else if (!isOnlyMarker(object)) {
        const reason = 'an object has the same name as this folder, and is not indexed; rename it';
        part.push({ name: nameOf(path), type: 'unreadable', reason });
      }
    }
  }

  #partOf(folder: string): (Entry | Oddity)[] {
    let found = this.#parts.get(folder);
    if (!found) this.#parts.set(folder, (found = []));
    return found;
  }
}
