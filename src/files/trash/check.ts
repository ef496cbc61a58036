// Finds bytes in a trash folder that have no row, and rows that have no bytes. It deletes no bytes.
import { randomUUID } from 'node:crypto';
import { errorMessage, NightshiftError } from '../../core/errors.js';
import type { Sql } from '../../db/sql.js';
import { contentOf } from '../../storage/copy.js';
import { isEntry, statIfThere } from '../../storage/driver.js';
import { joinPath, PARTIAL_PREFIX, TRASH_FOLDER } from '../../storage/paths.js';
import { measureFolder } from '../../storage/survey.js';
import { lockIndex } from '../index/lock.js';
import type { Mount } from '../mounts/rule.js';
import { keyOf } from '../place.js';
import type { Notice } from '../scan/report.js';
import { below } from '../user-path.js';
import { isInBin, type Reached } from './bin.js';
import { bytesOf, insertEntry, UUID } from './entries.js';
import type { ChangeComponents } from './operation.js';

export interface CheckReport {
  /** Bytes with no row. After a repair, `id` is the entry that they have become. */
  orphans: { path: string; size: number; id?: string }[];
  /** Rows with no bytes. A repair drops them. */
  missing: { id: string; path: string }[];
  /** What could not be checked or repaired. */
  errors: Notice[];
}

interface Bin extends Reached {
  /**
   * A writable mount that leads to the bin. Without one, bytes with no row are ignored, as they may
   * belong to another installation.
   */
  mount: Mount | undefined;
}

const MOVING = 'SELECT FROM nightshift.intents i WHERE i.closed_at IS NULL AND i.subject =';

export async function checkTrash(
  components: ChangeComponents,
  repair: boolean,
): Promise<CheckReport> {
  const report: CheckReport = { orphans: [], missing: [], errors: [] };
  for (const [id, { path, mount }] of await findBins(components)) {
    try {
      const storage = await components.storages.byId(id);
      if (!storage) continue;
      const driver =
        await components.storages[repair && mount ? 'forWriting' : 'forReading'](storage);
      await checkBin(components, { storage, driver, mount }, repair, report);
    } catch (error) {
      if (!(error instanceof NightshiftError)) throw error;
      report.errors.push({ path, message: errorMessage(error) });
    }
  }
  return report;
}

/** The bins by storage id, each with a path for use in messages. */
async function findBins({ db, mounts, storages }: ChangeComponents) {
  const { rows } = await db.query<{ id: number; path: string }>(
    `SELECT DISTINCT ON (bin_id) bin_id AS id, left(path, -length(storage_path) - 1) AS path FROM nightshift.trash_entries`,
  );
  const bins = new Map<number, { path: string; mount?: Mount }>(rows.map((it) => [it.id, it]));
  const seen = new Set<string>();
  for (const mount of (await mounts.views()).flatMap((view) => [view.home, ...view.external])) {
    if (mount.readOnly || seen.has(keyOf(mount))) continue;
    seen.add(keyOf(mount));
    bins.set((await storages.at(mount)).id, { path: mount.mountPoint, mount });
  }
  return bins;
}

async function checkBin(
  components: ChangeComponents,
  bin: Bin,
  repair: boolean,
  report: CheckReport,
) {
  const { driver, storage, mount } = bin;
  const exists = await statIfThere(driver, TRASH_FOLDER);
  const content = exists ? await contentOf({ driver, path: TRASH_FOLDER }) : [];
  const names = new Set(content.map(({ name }) => name));
  const { rows } = await components.db.query<{ id: string; path: string; storageId: number }>(
    'SELECT id, path, storage_id AS "storageId" FROM nightshift.trash_entries WHERE bin_id = $1',
    [storage.id],
  );
  // Deletes and restores continue during the check, so each suspect is checked again before it is
  // reported.
  for (const { id, path, storageId } of rows) {
    if (names.delete(id) || (await isInBin(bin, { id }))) continue;
    const isMissing = await components.db.transaction(async (tx) => {
      await lockIndex(tx, storageId);
      const text = `${repair ? 'DELETE' : 'SELECT'} FROM nightshift.trash_entries t WHERE id = $1 AND NOT EXISTS (${MOVING} t.id)`;
      return (await tx.query(text, [id])).rowCount === 1;
    });
    if (isMissing) report.missing.push({ id, path });
  }
  if (mount)
    for (const name of names) await checkName(components, { ...bin, mount }, name, repair, report);
}

async function checkName(
  components: ChangeComponents,
  bin: Bin & { mount: Mount },
  name: string,
  repair: boolean,
  report: CheckReport,
) {
  const { driver, storage, mount } = bin;
  const place = joinPath(TRASH_FOLDER, name);
  if (await isAccountedFor(components.db, name)) return;
  const found = await statIfThere(driver, place);
  if (!found) return;
  const size =
    found.type === 'directory'
      ? await measureFolder(driver, place)
      : isEntry(found)
        ? found.size
        : 0;
  const orphan: CheckReport['orphans'][number] = { path: below(mount.mountPoint, place), size };
  report.orphans.push(orphan);
  if (!repair) return;
  try {
    if (!isEntry(found)) throw new NightshiftError(found.reason);
    const id = UUID.test(name) && name === name.toLowerCase() ? name : randomUUID();
    if (id !== name) await driver.move(place, bytesOf({ id }));
    const storagePath = id === name || name.startsWith(PARTIAL_PREFIX) ? `recovered ${id}` : name;
    const where = { storageId: storage.id, binId: storage.id, storagePath };
    const path = below(mount.mountPoint, storagePath);
    await insertEntry(components.db, {
      id,
      uid: mount.uid,
      ...where,
      path,
      type: found.type,
      size,
    });
    orphan.id = id;
  } catch (error) {
    report.errors.push({ path: orphan.path, message: errorMessage(error) });
  }
}

/**
 * Whether a name in a bin belongs to an entry or an open intent. Entries of any bin count, because
 * two mounts can lead to the same folder.
 */
async function isAccountedFor(sql: Sql, name: string): Promise<boolean> {
  const isStage = name.startsWith(PARTIAL_PREFIX);
  const id = isStage ? name.slice(PARTIAL_PREFIX.length) : name;
  if (!UUID.test(id)) return false;
  const { rows } = await sql.query(
    `${MOVING} $1 UNION ALL SELECT FROM nightshift.trash_entries WHERE id = $1 AND NOT $2`,
    [id, isStage],
  );
  return rows.length > 0;
}
