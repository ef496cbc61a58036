// The rows of the index that a user sees at or below a path, and the paths at which they see them.
import { NotFoundError } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import { isWithin } from '../../storage/paths.js';
import { toFileInfo, type FileInfo } from '../file-info.js';
import { childrenOf, findByPath, type FileRow } from '../index/rows.js';
import { excluder } from '../mounts/excludes.js';
import type { Mounts } from '../mounts/mounts.js';
import type { Mount } from '../mounts/rule.js';
import type { Storages } from '../storages.js';
import { below } from '../user-path.js';

export interface IndexComponents {
  db: Database;
  mounts: Mounts;
  storages: Storages;
}

/**
 * The part of a storage that a search covers: `path` and all below it. A small one also lists its
 * files' `ids`.
 */
export interface Region {
  storageId: number;
  path: string;
  ids?: number[];
}

export interface Scope {
  regions: Region[];
  /** Undefined for a row that is excluded, or covered by another mount. */
  show: (storageId: number, row: FileRow) => FileInfo | undefined;
}

const SMALL_FOLDER = 5000;

export async function openScope(
  { db, mounts, storages }: IndexComponents,
  given: string,
): Promise<Scope> {
  const { view, mount, path, userPath } = await mounts.locate(given);
  const inner = view.mountsBelow(userPath);
  const open = async (it: Mount) => ({
    mount: it,
    storageId: (await storages.at(it)).id,
    isExcluded: excluder([it.excludes]),
  });
  const outer = await open(mount);
  const ways = await Promise.all(inner.map(open));
  const regions = new Map<number, Region>(
    ways.map(({ storageId }) => [storageId, { storageId, path: '' }]),
  );
  const top = await findByPath(db, outer.storageId, path);
  if (top && !outer.isExcluded(path, top.type)) {
    const ids = path === '' ? undefined : await idsIfFew(db, top.id);
    ways.unshift(outer);
    if (!regions.has(outer.storageId))
      regions.set(outer.storageId, { storageId: outer.storageId, path, ids });
  }
  if (regions.size === 0) {
    throw new NotFoundError(
      `there is no file or folder ${userPath} in the index; if it is new, run files:scan`,
    );
  }
  return {
    regions: [...regions.values()],
    show(storageId, row) {
      for (const way of ways.filter((it) => it.storageId === storageId)) {
        const at = below(way.mount.mountPoint, row.path);
        const isCovered =
          view.mounts.findLast((it) => isWithin(at, it.mountPoint)) !== way.mount ||
          (row.type === 'file' && view.mountsBelow(at).length > 0);
        if (isWithin(at, userPath) && !isCovered && !way.isExcluded(row.path, row.type))
          return toFileInfo(row, at, way.mount);
      }
      return undefined;
    },
  };
}

async function idsIfFew(db: Database, topId: number): Promise<number[] | undefined> {
  const { rows } = await db.query<{ id: number }>(
    `WITH RECURSIVE tree AS (
       SELECT $1::bigint AS id, 'directory' AS type
       UNION ALL SELECT f.id, f.type FROM tree, ${childrenOf('tree.id')} WHERE tree.type = 'directory'
     ) SELECT id::float8 FROM tree LIMIT ${SMALL_FOLDER + 1}`,
    [topId],
  );
  return rows.length > SMALL_FOLDER ? undefined : rows.map(({ id }) => id);
}
