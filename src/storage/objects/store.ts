// What an object store must be able to do for the driver that shows it as files and folders.
import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { StorageError, type Range } from '../driver.js';

export interface StoredObject {
  key: string;
  /** A `marker` stands for a folder, and a `prefix` for all the keys that begin with it. */
  kind: 'file' | 'marker' | 'prefix' | 'link';
  size: number;
  mtime: number | null;
  version: string;
}

export interface Query {
  prefix: string;
  /** Gives what lies beyond the next slash as one `prefix`. */
  shallow?: boolean;
  limit?: number;
  /** The `next` of the page before. */
  token?: string;
}

export interface ObjectPage {
  /** In the order of their keys' bytes. There may be none, even if more follow. */
  objects: StoredObject[];
  next: string | undefined;
}

export interface ObjectStore {
  readonly connections: number;
  list(query: Query): Promise<ObjectPage>;
  /** `range` is never empty. */
  get(key: string, range?: Range): Promise<Readable>;
  /** The object appears whole or not at all. */
  put(key: string, content: AsyncIterable<Uint8Array>): Promise<void>;
  /** `key` ends in a slash. */
  mark(key: string): Promise<void>;
  /** The copy shares nothing with its source. */
  copy(source: StoredObject, key: string): Promise<void>;
  /** An object that is absent is no error. */
  remove(key: string): Promise<void>;
  close(): Promise<void>;
}

/**
 * A server may send nothing while it copies an object or joins its parts, so these get a longer
 * timeout.
 */
export const COPY_TIMEOUT_MS = 900_000;

/**
 * An entry with this size is reported as unreadable. NaN would not survive the JSON of a cursor.
 */
export const UNKNOWN_SIZE = -1;

export function keyOnly(key: string, kind: StoredObject['kind']): StoredObject {
  return { key, kind, size: 0, mtime: null, version: '' };
}

export function brokenListing(fault: string): StorageError {
  return new StorageError('unavailable', `the server's listing is incomplete: ${fault}`);
}

export async function* pagesOf(
  store: Pick<ObjectStore, 'list'>,
  query: Query,
): AsyncGenerator<ObjectPage, void, void> {
  const used = new Set([query.token]);
  for (let page = await store.list(query); ;) {
    const token = page.next;
    if (token === undefined) return yield page;
    if (used.has(token)) throw brokenListing('it leads to a page again');
    used.add(token);
    const ask = () => store.list({ ...query, token });
    // A caller that sets no limit wants every page, so prefetch the next while this one is processed.
    const early = query.limit === undefined ? ask() : undefined;
    early?.catch(() => undefined);
    if (early) await setImmediate();
    yield page;
    page = await (early ?? ask());
  }
}

export async function firstWith(store: ObjectStore, prefix: string) {
  for await (const { objects } of pagesOf(store, { prefix, limit: 1 })) {
    if (objects[0]) return objects[0];
  }
  return undefined;
}

/** As a part of a URL, with its slashes. */
export function encodeKey(key: string): string {
  return key.split('/').map(encodeURIComponent).join('/');
}
