// Lists a whole Dropbox at once. Its entries name their folder by path, and a scan wants its id.
import type { FlatPage, FolderPart } from '../driver.js';
import { parentOf } from '../paths.js';
import { isTagged } from './api.js';
import { presentIn, toEntry, type Listing } from './metadata.js';
import type { Tree } from './tree.js';

export async function* listFlat(tree: Tree, cursor?: string): AsyncGenerator<FlatPage> {
  const root = await tree.root();
  const ids = new Map<string, string | null>([[root.path_lower, root.id]]);
  for await (const page of tree.pagesFrom(await begin(tree, cursor))) {
    // The listing of a folder begins with that folder itself.
    const entries = presentIn(page).filter((it) => it.path_lower !== root.path_lower);
    const parts = new Map<string, FolderPart['found']>([[root.id, []]]);
    for (const { path_lower: place, id } of entries.filter((it) => it['.tag'] === 'folder')) {
      ids.set(place, id);
      parts.set(id, []);
    }
    // Look up unknown parents. A folder can come after its content, or on a page from before the
    // listing was resumed.
    await tree.identify(
      entries.map((it) => parentOf(it.path_lower)),
      ids,
    );
    for (const found of entries) {
      const folder = ids.get(parentOf(found.path_lower));
      if (folder && !parts.get(folder)?.push(toEntry(found))) parts.set(folder, [toEntry(found)]);
    }
    yield { parts: [...parts].map(([folder, found]) => ({ folder, found })), cursor: page.cursor };
  }
}

/**
 * Resumes the listing, or starts over if the cursor has expired. The scan ignores the repeated
 * entries.
 */
async function begin(tree: Tree, cursor: string | undefined): Promise<Listing> {
  try {
    if (cursor !== undefined) return await tree.next(cursor);
  } catch (error) {
    if (!isTagged(error, 'reset')) throw error;
  }
  return tree.first('', true);
}
