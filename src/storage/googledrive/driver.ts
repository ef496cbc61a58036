// The driver for the "My Drive" of a Google account.
import type { Readable } from 'node:stream';
import type { Options } from '../backend.js';
import {
  StorageError,
  targetExists,
  type ChangeFeed,
  type Driver,
  type Entry,
  type FlatPage,
  type Oddity,
  type Range,
} from '../driver.js';
import { nameOf, namesOf, parentOf } from '../paths.js';
import { DriveApi, routeOf } from './api.js';
import { DriveFeed } from './feed.js';
import { FOLDER, inFolder, isPlain, search, toEntry, type DriveFile } from './files.js';
import { listFlat } from './flat.js';
import { entriesOf } from './names.js';
import { Tree } from './tree.js';
import { upload } from './upload.js';

export class DriveDriver implements Driver {
  readonly abilities: Driver['abilities'];
  readonly changes: ChangeFeed;
  readonly listAll?: Driver['listAll'];
  readonly #api: DriveApi;
  readonly #tree: Tree;

  constructor(options: Options) {
    this.#api = new DriveApi(options);
    this.#tree = new Tree(this.#api, options.root ?? '');
    this.changes = new DriveFeed(this.#api);
    this.abilities = { stableIds: true, listings: this.#api.http.limits.connections };
    // Offer a flat listing only for a whole Drive. No search is limited to a folder's descendants,
    // and the rest of the Drive may be far larger.
    if (options.root === undefined) this.listAll = (cursor) => this.#listAll(cursor);
  }

  async *list(path: string): AsyncGenerator<(Entry | Oddity)[]> {
    const { id } = await this.#tree.folder(path);
    const held: DriveFile[] = [];
    for await (const { files, more } of search(this.#api, [inFolder(id)])) {
      held.push(...files);
      // Duplicate names can be resolved only after the last page. Yield empty pages until then, so
      // that the per-page deadline does not expire.
      if (more) yield [];
    }
    this.#tree.remember(id, held);
    yield entriesOf(held);
  }

  async stat(path: string): Promise<Entry | Oddity> {
    // Make a real request, so that an unreachable Drive is not reported as present.
    if (path === '') await this.#tree.top();
    return toEntry(nameOf(path), await this.#tree.require(path));
  }

  async read(path: string, range?: Range): Promise<Readable> {
    return this.#api.download(idOfFile(await this.#tree.require(path)), range);
  }

  async write(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const folder = await this.#tree.folder(parentOf(path));
    const name = nameOf(path);
    const old = await this.#tree.child(folder, name);
    await upload(this.#api, old ? { id: idOfFile(old) } : { name, parents: [folder.id] }, content);
  }

  async move(from: string, to: string): Promise<void> {
    const { id, parents, modifiedTime } = await this.#tree.require(from);
    const folder = await this.#tree.folder(parentOf(to));
    const name = nameOf(to);
    if (await this.#tree.child(folder, name)) throw targetExists();
    const query = parents.includes(folder.id)
      ? {}
      : { addParents: folder.id, removeParents: parents.join(',') };
    // Drive would otherwise count a new name as a modification.
    await this.#api.change('PATCH', routeOf(id), query, { name, modifiedTime });
  }

  async delete(path: string): Promise<void> {
    await this.#bin((await this.#tree.require(path)).id);
  }

  async makeFolder(path: string): Promise<void> {
    if ((await this.#tree.find(path))?.mimeType === FOLDER) return;
    let folder = await this.#tree.folder('');
    for (const name of namesOf(path)) {
      folder = (await this.#tree.child(folder, name)) ?? (await this.#makeIn(folder, name));
      if (folder.mimeType !== FOLDER)
        throw new StorageError('other', `${name} exists and is not a folder`);
    }
  }

  close(): Promise<void> {
    return this.#api.http.close();
  }

  async *#listAll(cursor?: string): AsyncGenerator<FlatPage> {
    yield* listFlat(this.#api, (await this.#tree.top()).id, cursor);
  }

  /** Drive lets two processes create folders of the same name at once, so the later one yields. */
  async #makeIn(parent: DriveFile, name: string): Promise<DriveFile> {
    const fields = { name, mimeType: FOLDER, parents: [parent.id] };
    const id = await this.#api.change('POST', 'files', {}, fields);
    const first = (await this.#tree.child(parent, name)) ?? (await this.#tree.byId(id));
    if (first.id !== id) await this.#bin(id);
    return first;
  }

  /** Moves it to Drive's trash, because a folder may hold Google documents that were never indexed. */
  async #bin(id: string): Promise<void> {
    await this.#api.change('PATCH', routeOf(id), {}, { trashed: true });
  }
}

function idOfFile(file: DriveFile): string {
  if (file.mimeType !== FOLDER && isPlain(file)) return file.id;
  throw new StorageError('other', 'it is not a file');
}
