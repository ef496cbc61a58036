// The driver for any object store. A folder is a key prefix, and a move is a copy followed by a
// delete.
import { Readable } from 'node:stream';
import { quote } from '../../core/errors.js';
import {
  failedAs,
  notFound,
  StorageError,
  targetExists,
  type Driver,
  type Entry,
  type Oddity,
  type Range,
} from '../driver.js';
import { isWithin, joinPath, nameOf, parentOf } from '../paths.js';
import { copyAll, keysAt, removeAll, unchangedOf } from './bulk.js';
import { listFolder, listTree } from './listing.js';
import { firstWith, type ObjectStore } from './store.js';
import { folderEntry, toEntry } from './tree.js';

export class ObjectDriver implements Driver {
  readonly abilities: Driver['abilities'];
  readonly listAll: Driver['listAll'];

  /** `flat` is whether the store can list all that is below `root` at once. */
  constructor(
    private readonly store: ObjectStore,
    private readonly root: string,
    flat = true,
  ) {
    this.abilities = { stableIds: false, listings: store.connections, movesByCopy: true };
    if (flat)
      this.listAll = (cursor) => this.#explained('', listTree(store, this.#prefixOf(''), cursor));
  }

  list(path: string): AsyncIterable<(Entry | Oddity)[]> {
    return this.#explained(path, listFolder(this.store, this.#prefixOf(path)));
  }

  async stat(path: string): Promise<Entry | Oddity> {
    const found = path === '' ? undefined : await this.#find(path);
    if (found) return found;
    await this.#demandRoot();
    if (path !== '') throw notFound();
    return folderEntry('');
  }

  async read(path: string, range?: Range): Promise<Readable> {
    if (path !== '' && range?.length !== 0) {
      try {
        return await this.store.get(this.#keyOf(path), range);
      } catch (error) {
        if (!failedAs('not-found', error)) throw error;
      }
    }
    if ((await this.stat(path)).type !== 'file')
      throw new StorageError('other', 'it is not a file');
    if (range?.length !== 0) throw notFound();
    return Readable.from([]);
  }

  async write(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const found = await this.#find(path);
    if (found?.type === 'directory') throw new StorageError('other', 'it is a folder');
    if (!found) await this.#demandRoom(path);
    await this.store.put(this.#keyOf(path), content);
  }

  async move(from: string, to: string, copied?: () => Promise<void>): Promise<void> {
    const { type } = await this.stat(from);
    if (await this.#find(to)) throw targetExists();
    if (isWithin(to, from)) throw new StorageError('other', 'it cannot be moved into itself');
    await this.#demandRoom(to);
    const list = () => keysAt(this.store, this.#keyOf(from), type === 'directory');
    const objects = await list();
    await copyAll(this.store, objects, this.#keyOf(from), this.#keyOf(to));
    await copied?.();
    await removeAll(this.store, unchangedOf(objects, await list()));
    await this.#keepFolder(parentOf(from));
  }

  async delete(path: string): Promise<void> {
    const { type } = await this.stat(path);
    await removeAll(this.store, await keysAt(this.store, this.#keyOf(path), type === 'directory'));
    await this.#keepFolder(parentOf(path));
  }

  async makeFolder(path: string): Promise<void> {
    if (path === '') return this.#demandRoot();
    const found = await this.#find(path);
    if (found?.type === 'directory') return;
    if (found) throw notAFolder(path);
    await this.makeFolder(parentOf(path));
    await this.store.mark(this.#prefixOf(path));
  }

  close(): Promise<void> {
    return this.store.close();
  }

  #keyOf(path: string): string {
    return joinPath(this.root, path);
  }

  #prefixOf(path: string): string {
    const key = this.#keyOf(path);
    return key && `${key}/`;
  }

  // Looks an entry up by listing, because an object's headers can give a different time and ETag
  // than a listing does.
  async #find(path: string): Promise<Entry | Oddity | undefined> {
    const key = this.#keyOf(path);
    const first = await firstWith(this.store, key);
    if (!first) return undefined;
    if (first.key.startsWith(`${key}/`) || (await firstWith(this.store, `${key}/`)))
      return folderEntry(nameOf(path));
    return first.key === key ? toEntry(first) : undefined;
  }

  /** A key below a file would turn that file's name into a folder. */
  async #demandRoom(path: string): Promise<void> {
    const parent = parentOf(path);
    if (parent === '') return this.#demandRoot();
    const found = await this.#find(parent);
    if (!found) return this.#demandRoom(parent);
    if (found.type !== 'directory') throw notAFolder(parent);
  }

  async #demandRoot(): Promise<void> {
    const first = await firstWith(this.store, this.#prefixOf('')).catch((error: unknown) => {
      if (!failedAs('denied', error)) throw error;
      throw new StorageError('unavailable', 'the server refused to list it with these credentials');
    });
    if (first || this.root === '' || (await this.#find(''))?.type === 'directory') return;
    const message = `there is no folder ${quote(this.root)}; make it, or correct the mount`;
    throw new StorageError('unavailable', message);
  }

  /** A folder without a marker object would vanish when its last key is deleted. */
  async #keepFolder(path: string): Promise<void> {
    const prefix = this.#prefixOf(path);
    if (prefix !== '' && !(await firstWith(this.store, prefix))) await this.store.mark(prefix);
  }

  async *#explained<Page>(path: string, pages: AsyncIterable<Page>): AsyncGenerator<Page> {
    try {
      yield* pages;
    } catch (error) {
      if (failedAs('denied', error)) await this.#demandRoot();
      if (!failedAs('not-found', error)) throw error;
      // An empty folder can have a marker without a slash, which is not among the keys below it.
      const key = this.#keyOf(path);
      const object = await firstWith(this.store, key);
      if (object?.key === key && object.kind === 'marker') return;
      await this.#demandRoot();
      throw error;
    }
  }
}

function notAFolder(path: string): StorageError {
  return new StorageError('other', `${path} exists and is not a folder`);
}
