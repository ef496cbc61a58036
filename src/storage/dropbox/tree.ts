// Looks up and lists what lies below the mounted folder of a Dropbox.
import { failedAs, StorageError } from '../driver.js';
import { joinPath } from '../paths.js';
import type { DropboxApi } from './api.js';
import { listing, metadata, type FolderMetadata, type Listing, type Metadata } from './metadata.js';

/** Dropbox gives no metadata for its top, and so no id. */
const TOP: FolderMetadata = { '.tag': 'folder', name: '', path_lower: '', id: 'top' };

export class Tree {
  constructor(
    readonly api: DropboxApi,
    private readonly rootPath: string,
  ) {}

  /** A path of the mount, as Dropbox wants it. */
  place(path: string): string {
    const whole = joinPath(this.rootPath, path);
    return whole === '' ? '' : `/${whole}`;
  }

  async root(): Promise<FolderMetadata> {
    const found = await this.at(this.place(''));
    if (found?.['.tag'] === 'folder') return found;
    const message = `the Dropbox has no folder "${this.rootPath}"; check the option "root"`;
    throw new StorageError('unavailable', message);
  }

  /** What is at a place, in whatever case. */
  async at(place: string): Promise<Metadata | null> {
    if (place === '') return TOP;
    try {
      return await this.api.call('get_metadata', { path: place }, metadata);
    } catch (error) {
      if (failedAs('not-found', error)) return null;
      throw error;
    }
  }

  /** Returns null if the file is absent, and throws if the mount's root is. */
  async find(path: string): Promise<Metadata | null> {
    const found = await this.at(this.place(path));
    if (!found) await this.root();
    return found;
  }

  /**
   * A `catch` handler. Before it passes on a `not-found`, it checks that the root exists, because a
   * missing root must not look like a deleted file.
   */
  readonly doubtAbsence = async (error: unknown): Promise<never> => {
    if (failedAs('not-found', error)) await this.root();
    throw error;
  };

  first(path: string, recursive: boolean): Promise<Listing> {
    const argument = { path: this.place(path), recursive, limit: 2000 };
    return this.api.call('list_folder', argument, listing).catch(this.doubtAbsence);
  }

  next(cursor: string): Promise<Listing> {
    return this.api.call('list_folder/continue', { cursor }, listing).catch(this.doubtAbsence);
  }

  async *pagesFrom(first: Listing): AsyncGenerator<Listing> {
    let page = first;
    for (; page.has_more; page = await this.next(page.cursor)) yield page;
    yield page;
  }

  /** Adds the ids of the folders at `places` that `ids` lacks: null where there is no folder. */
  async identify(places: string[], ids: Map<string, string | null>): Promise<void> {
    const unknown = [...new Set(places)].filter((place) => !ids.has(place));
    const lookUp = async (place: string) => {
      const found = await this.at(place);
      ids.set(place, found?.['.tag'] === 'folder' ? found.id : null);
    };
    while (unknown.length > 0)
      await Promise.all(unknown.splice(0, this.api.http.limits.connections).map(lookUp));
  }
}
