// Lists a whole Drive: first its folders, and then what many of them hold at once.
import { failedAs, type FlatPage, type FolderPart } from '../driver.js';
import type { DriveApi } from './api.js';
import {
  FOLDER,
  IncompleteSearchError,
  inFolder,
  isClosed,
  literal,
  search,
  type DriveFile,
} from './files.js';
import { entriesOf } from './names.js';

const FOLDERS_AT_ONCE = 40;

/**
 * Searches several folders at a time. One search for everything would scatter each folder over all
 * pages, and a file's name depends on its duplicates in the folder. The cursor is the id of the
 * last finished folder. Folders that are left out here are listed one by one. Empty pages signal
 * that a long search is still running.
 */
export async function* listFlat(api: DriveApi, top: string, after = ''): AsyncGenerator<FlatPage> {
  const subfolders = new Map<string, string[]>();
  for await (const files of pagesOf(api, [`mimeType = ${literal(FOLDER)}`])) {
    for (const { id, parents } of files?.filter((it) => !isClosed(it)) ?? [])
      for (const parent of parents) addTo(subfolders, parent, id);
    yield { parts: [], cursor: after };
  }
  // The search also finds what others have shared, which is not in "My Drive".
  const reached = new Set([top]);
  for (const id of reached) for (const below of subfolders.get(id) ?? []) reached.add(below);

  const folders = [...reached].filter((id) => id > after).sort();
  for (let cursor = after; folders.length > 0;) {
    const batch = folders.splice(0, FOLDERS_AT_ONCE);
    const held = new Map<string, DriveFile[]>();
    for await (const files of pagesOf(api, batch.map(inFolder))) {
      if (!files) held.clear();
      for (const file of files ?? []) for (const parent of file.parents) addTo(held, parent, file);
      yield { parts: [], cursor };
    }
    cursor = batch.at(-1) ?? cursor;
    // Drive is known to answer a search in several folders with nothing at all, now and then.
    yield { parts: held.size === 0 ? [] : batch.flatMap((id) => partsOf(id, held)), cursor };
  }
}

/** Ends with null if the search is incomplete, or one of its folders has gone meanwhile. */
async function* pagesOf(api: DriveApi, conditions: string[]) {
  try {
    for await (const { files } of search(api, conditions)) yield files;
  } catch (error) {
    if (!(error instanceof IncompleteSearchError) && !failedAs('not-found', error)) throw error;
    yield null;
  }
}

function partsOf(folder: string, held: Map<string, DriveFile[]>): FolderPart[] {
  const entries = entriesOf(held.get(folder) ?? []);
  const parts: FolderPart[] = [];
  do parts.push({ folder, found: entries.splice(0, 1000) });
  while (entries.length > 0);
  return parts;
}

function addTo<Item>(groups: Map<string, Item[]>, key: string, item: Item): void {
  if (!groups.get(key)?.push(item)) groups.set(key, [item]);
}
