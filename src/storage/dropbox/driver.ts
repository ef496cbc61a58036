// The driver for Dropbox. Dropbox ignores case, but here a name is found only as it is spelt there.
import type { Readable } from 'node:stream';
import { z } from 'zod';
import { quote } from '../../core/errors.js';
import type { Options } from '../backend.js';
import {
  notFound,
  StorageError,
  type ChangeFeed,
  type Driver,
  type Entry,
  type FlatPage,
  type Oddity,
  type Range,
} from '../driver.js';
import { nameOf } from '../paths.js';
import { DropboxApi, isTagged } from './api.js';
import { DropboxFeed } from './feed.js';
import { listFlat } from './flat.js';
import { presentIn, toEntry, type Metadata } from './metadata.js';
import { Tree } from './tree.js';
import { upload } from './upload.js';

const done = z.object({ metadata: z.object({}) });

export class DropboxDriver implements Driver {
  readonly abilities: Driver['abilities'];
  readonly changes: ChangeFeed;
  readonly #api: DropboxApi;
  readonly #tree: Tree;

  constructor(options: Options) {
    this.#api = new DropboxApi(options);
    this.#tree = new Tree(this.#api, options.root ?? '');
    this.changes = new DropboxFeed(this.#tree);
    this.abilities = { stableIds: true, listings: this.#api.http.limits.connections };
  }

  async *list(path: string): AsyncGenerator<(Entry | Oddity)[]> {
    for await (const page of this.#tree.pagesFrom(await this.#tree.first(path, false)))
      yield presentIn(page).map(toEntry);
  }

  listAll(cursor?: string): AsyncIterable<FlatPage> {
    return listFlat(this.#tree, cursor);
  }

  async stat(path: string): Promise<Entry | Oddity> {
    if (path !== '') return toEntry(await this.#require(path));
    // Dropbox has no metadata for its top folder, so make another request to prove that it can be
    // reached.
    if (this.#tree.place('') === '') await this.changes.latest();
    return { ...toEntry(await this.#tree.root()), name: '' };
  }

  async read(path: string, range?: Range): Promise<Readable> {
    if (path === '') throw new StorageError('other', 'it is not a file');
    const download = this.#api.download(this.#tree.place(path), range);
    const { name = nameOf(path), content } = await download.catch(this.#tree.doubtAbsence);
    if (name === nameOf(path)) return content;
    content.destroy();
    throw notFound();
  }

  async write(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const found = await this.#occupant(path);
    if (found && toEntry(found).type !== 'file')
      throw new StorageError('other', 'it is not a file');
    await upload(this.#api, this.#tree.place(path), content);
  }

  async move(from: string, to: string): Promise<void> {
    await this.#require(from);
    const places = { from_path: this.#tree.place(from), to_path: this.#tree.place(to) };
    await this.#api.call('move_v2', { ...places, autorename: false }, done);
  }

  async delete(path: string): Promise<void> {
    await this.#api.call('delete_v2', { path: (await this.#require(path)).id }, done);
  }

  async makeFolder(path: string): Promise<void> {
    const found = path === '' ? await this.#tree.root() : await this.#occupant(path);
    if (found?.['.tag'] === 'folder') return;
    if (found) throw new StorageError('other', 'it exists and is not a folder');
    try {
      await this.#api.call('create_folder_v2', { path: this.#tree.place(path) }, done);
    } catch (error) {
      if (!isTagged(error, 'conflict') || !isTagged(error, 'folder')) throw error;
    }
  }

  close(): Promise<void> {
    return this.#api.http.close();
  }

  /**
   * Requires the exact spelling. Otherwise a file whose name changed case would seem to exist under
   * both names, and lose its id.
   */
  async #require(path: string): Promise<Metadata> {
    const found = await this.#tree.find(path);
    if (found?.name !== nameOf(path)) throw notFound();
    return found;
  }

  /**
   * Returns what is at `path`. Throws if its name differs only in letter case, because Dropbox
   * treats the two as one.
   */
  async #occupant(path: string): Promise<Metadata | null> {
    const found = await this.#tree.find(path);
    if (!found || found.name === nameOf(path)) return found;
    throw new StorageError(
      'other',
      `Dropbox takes this name for ${quote(found.name)}, which exists`,
    );
  }
}
