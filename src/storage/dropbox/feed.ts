// Dropbox's change feed. It reports changes by path, and for a deleted item it gives nothing but
// the path.
import type { ChangeFeed, ChangePage } from '../driver.js';
import { parentOf } from '../paths.js';
import { DropboxError, isTagged } from './api.js';
import { listing, presentIn, type FolderMetadata, type Listing } from './metadata.js';
import type { Tree } from './tree.js';

// Each change can cost a request for its folder, and a page has a deadline.
const PAGE = 500;
const latest = listing.pick({ cursor: true });

export class DropboxFeed implements ChangeFeed {
  constructor(private readonly tree: Tree) {}

  async latest(): Promise<string> {
    const { tree } = this;
    const argument = { path: tree.place(''), recursive: true, limit: PAGE };
    const answer = tree.api.call('list_folder/get_latest_cursor', argument, latest);
    return (await answer.catch(tree.doubtAbsence)).cursor;
  }

  async *since(cursor: string): AsyncGenerator<ChangePage | 'reset'> {
    const root = await this.tree.root();
    try {
      for await (const page of this.tree.pagesFrom(await this.tree.next(cursor)))
        yield await this.#describe(page, root);
    } catch (error) {
      // Fall back to a full scan. An error about one path would otherwise stop every scan at this
      // cursor.
      const isOfPath = error instanceof DropboxError && error.kind !== 'unavailable';
      if (!isOfPath && !isTagged(error, 'reset')) throw error;
      yield 'reset';
    }
  }

  async #describe(page: Listing, root: FolderMetadata): Promise<ChangePage> {
    const ids = new Map<string, string | null>();
    for (const it of page.entries) ids.set(it.path_lower, it['.tag'] === 'folder' ? it.id : null);
    ids.set(root.path_lower, root.id);
    const places = page.entries
      .filter((it) => it.path_lower !== root.path_lower)
      .map((it) => parentOf(it.path_lower));
    await this.tree.identify(places, ids);
    // A parent that is no longer at its path is skipped. The feed reports it separately, on this
    // page or a later one.
    const parents = [...new Set(places)].flatMap((place) => ids.get(place) ?? []);
    const present = presentIn(page);
    return {
      // Include the parents. The feed does not report a change of case in a folder's name, after
      // which its old path is not found.
      items: [...present.map(({ id }) => id), ...parents],
      folders: [...present.filter((it) => it['.tag'] === 'folder').map(({ id }) => id), ...parents],
      cursor: page.cursor,
    };
  }
}
