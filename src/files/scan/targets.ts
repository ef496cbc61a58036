// Works out which scans are needed for a path, for some users, or for the schedule.
import { NotFoundError } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import { readSetting } from '../../db/settings.js';
import type { Sql } from '../../db/sql.js';
import { failedAs } from '../../storage/driver.js';
import { findByPath } from '../index/rows.js';
import type { ScanArgs } from '../jobs.js';
import { byStorage, type Mounts } from '../mounts/mounts.js';
import type { Mount } from '../mounts/rule.js';
import type { Storages } from '../storages.js';
import { scanInterval, shortestInterval } from './interval.js';

interface TargetComponents {
  db: Database;
  mounts: Mounts;
  storages: Storages;
}

/** One for each storage, however many of the mounts lead to it. */
export async function scansOfMounts(storages: Storages, mounts: Mount[]): Promise<ScanArgs[]> {
  const scans: ScanArgs[] = [];
  for (const [mount] of byStorage(mounts).values())
    scans.push({ storage: (await storages.at(mount)).id, mountPoint: mount.mountPoint });
  return scans;
}

/** The scans that cover a path and the mounts below it. */
export async function scansOfPath(
  components: TargetComponents,
  given: string,
): Promise<ScanArgs[]> {
  const { view, mount, path, userPath } = await components.mounts.locate(given);
  const inner = view.mountsBelow(userPath);
  if (path === '') return scansOfMounts(components.storages, [mount, ...inner]);
  const scans = await scansOfMounts(components.storages, inner);
  const storage = await components.storages.at(mount);
  // Other failures are ignored here: the scan will meet and report them.
  const absent = await components.storages
    .forReading(storage)
    .then((driver) => driver.stat(path))
    .then(
      () => false,
      (error: unknown) => failedAs('not-found', error),
    );
  if (!absent || (await findByPath(components.db, storage.id, path)))
    return [{ storage: storage.id, mountPoint: mount.mountPoint, path }, ...scans];
  if (scans.length === 0) throw new NotFoundError(`there is no file or folder ${userPath}`);
  return scans;
}

/**
 * Records that a scan was requested now, which postpones the next scheduled one by a full interval.
 */
export async function markRequested(sql: Sql, storageId: number): Promise<void> {
  await sql.query('UPDATE nightshift.storages SET scan_requested_at = now() WHERE id = $1', [
    storageId,
  ]);
}

export interface Scheduled {
  args: ScanArgs;
  intervalMs: number;
}

/** The scan of each storage that has an interval. */
export async function scheduledScans({
  db,
  mounts,
  storages,
}: TargetComponents): Promise<Scheduled[]> {
  const usual = await readSetting(db, scanInterval);
  const groups = byStorage((await mounts.views()).flatMap((view) => view.mounts));
  const { rows } = await db.query<{ id: number; key: string }>(
    'SELECT id, key FROM nightshift.storages',
  );
  const ids = new Map(rows.map(({ id, key }) => [key, id]));
  const scheduled: Scheduled[] = [];
  for (const [key, group] of groups) {
    const intervalMs = shortestInterval(group, usual);
    if (intervalMs === null) continue;
    const storage = ids.get(key) ?? (await storages.at(group[0])).id;
    scheduled.push({ args: { storage, mountPoint: group[0].mountPoint }, intervalMs });
  }
  return scheduled;
}

/** Returns the scans that are due, and marks them as requested in `tx`. */
export async function takeDue(tx: Sql, scans: Scheduled[]): Promise<ScanArgs[]> {
  const { rows } = await tx.query<{ id: number }>(
    `UPDATE nightshift.storages SET scan_requested_at = now() WHERE id = ANY (ARRAY(
       SELECT id FROM nightshift.storages s JOIN unnest($1::int[], $2::float8[]) AS wanted (id, ms) USING (id)
       WHERE coalesce(scan_requested_at <= now() - ms * interval '1 ms', true) FOR NO KEY UPDATE OF s SKIP LOCKED))
     RETURNING id`,
    [scans.map(({ args }) => args.storage), scans.map(({ intervalMs }) => intervalMs)],
  );
  const due = new Set(rows.map(({ id }) => id));
  return scans.map(({ args }) => args).filter(({ storage }) => due.has(storage));
}
