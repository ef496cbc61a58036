// Lists one folder for a scan, in parts of a bounded size.
import {
  isEntry,
  notFound,
  statIfThere,
  StorageError,
  type Entry,
  type Oddity,
} from '../../storage/driver.js';
import { isReserved, isWithin, joinPath, namesOf, pathWithin } from '../../storage/paths.js';
import type { Folder } from '../index/tree.js';
import { excluder } from '../mounts/excludes.js';
import { below } from '../user-path.js';
import { readFlat } from './flat.js';
import { emptyTally, note, type Tally } from './report.js';
import type { Scan } from './session.js';

/** What was found in a folder, or the next part of it. */
export interface Listing {
  folder: Folder;
  entries: Entry[];
  /**
   * Every name that exists or may exist, including unreadable entries. Rows with these names are
   * not removed.
   */
  names: string[];
  /**
   * `partial` means that more parts follow. Absent files are detected only in a `complete` listing.
   */
  state: 'partial' | 'complete' | 'gone' | 'failed';
  /** True if this is the folder's only part. */
  whole: boolean;
  /** If the folder is only an ancestor of the scanned path, the one name in it that was checked. */
  only: string | null;
  /**
   * The counts for all parts. They are added with the last part, because an interrupted folder is
   * listed again from the start.
   */
  seen: Tally;
}

export type Target = Folder & { stableId: string | null };

const PART = 2000;

/** Lists a folder. With `flat`, it reads the stored flat listing where that has the folder. */
export async function* listFolder(
  scan: Scan,
  folder: Target,
  flat: boolean,
): AsyncGenerator<Listing> {
  const { mountPoint, path: scope = '' } = scan.run.args;
  const only = isWithin(folder.path, scope)
    ? null
    : (namesOf(pathWithin(scope, folder.path))[0] ?? '');
  const seen = emptyTally();
  const begin = (whole: boolean): Listing => ({
    folder,
    entries: [],
    names: [],
    state: 'partial',
    whole,
    only,
    seen,
  });
  let listing = begin(true);
  try {
    for await (const page of only === null
      ? pagesOf(scan, folder, flat)
      : lookAt(scan, folder, only)) {
      const isExcluded = excluder(scan.excludes);
      for (const found of page) {
        if (isReserved(found.name) || isExcluded(joinPath(folder.path, found.name), found.type))
          continue;
        take(mountPoint, listing, found);
        if (listing.names.length < PART) continue;
        yield { ...listing, whole: false };
        listing = begin(false);
      }
    }
    listing.state = 'complete';
  } catch (error) {
    if (!(error instanceof StorageError) || error.kind === 'unavailable') throw error;
    // If the root cannot be listed, the whole scan fails.
    if (folder.path === '' && only === null) throw error;
    // A folder that has vanished since its parent was listed is not an error. The next scan deals
    // with it.
    listing.state = error.kind === 'not-found' ? 'gone' : 'failed';
    if (listing.state === 'failed')
      note(seen, 'errors', { path: below(mountPoint, folder.path), message: error.message });
  }
  yield listing;
}

async function* pagesOf({ run, jobId, driver, record }: Scan, folder: Target, flat: boolean) {
  const key = driver.abilities.stableIds ? folder.stableId : folder.path;
  let served = false;
  if (flat && key !== null) {
    for await (const page of readFlat(run.server.db, jobId, key)) {
      served = true;
      yield page;
    }
  }
  if (served) return;
  // Check that the path still leads to this folder. A feed is unordered, so the index may not know
  // yet that it has moved.
  if (record.source === 'feed' && folder.path !== '') {
    const found = await driver.stat(folder.path);
    if (!isEntry(found) || found.stableId !== folder.stableId) throw notFound();
  }
  yield* driver.list(folder.path);
}

async function* lookAt({ driver }: Scan, folder: Folder, name: string) {
  const found = await statIfThere(driver, joinPath(folder.path, name));
  if (found) yield [found];
}

function take(mountPoint: string, listing: Listing, found: Entry | Oddity): void {
  const { folder, seen, only } = listing;
  if (found.type !== 'skipped') listing.names.push(found.name);
  if (isEntry(found)) {
    listing.entries.push(found);
    if (found.type === 'file') seen.files += 1;
    else if (only === null) seen.folders += 1;
    return;
  }
  const path = below(mountPoint, joinPath(folder.path, found.name));
  note(seen, found.type === 'skipped' ? 'skipped' : 'errors', { path, message: found.reason });
}
