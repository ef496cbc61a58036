// Removes from a user's trash what the retention setting no longer keeps, or all of it.
import { errorMessage } from '../../core/errors.js';
import { readSetting, type Deletion } from '../../db/settings.js';
import type { Sql } from '../../db/sql.js';
import { MAX_NOTICES } from '../scan/report.js';
import { entriesOf, type StoredEntry } from './entries.js';
import { BATCH, isElsewhere, purge, type Doomed, type Reason } from './purge.js';
import { keptUntil, trashRetention, whyDue, type Retention } from './retention.js';
import { counts, excessOf, readSpace } from './space.js';
import type { ChangeComponents } from './operation.js';

export type Due = StoredEntry & { reason: Reason };

export interface ExpiryReport {
  expired: number;
  bytes: number;
  errors: { id: string; path: string; message: string }[];
}

export interface ExpiryOptions {
  /** Removes every entry, whatever the setting says. */
  everything?: boolean;
  stop?: AbortSignal[];
  progress?: (expired: number) => void;
}

export async function expire(
  components: ChangeComponents,
  uid: string,
  options: ExpiryOptions = {},
) {
  const { everything, stop = [], progress } = options;
  const view = await components.mounts.viewOf(uid);
  const report: ExpiryReport = { expired: 0, bytes: 0, errors: [] };
  const stuck: Doomed[] = [];
  for await (const batch of everything
    ? all(components.db, view.uid)
    : due(components.db, view.uid, stuck)) {
    if (stop.some((signal) => signal.aborted)) break;
    const failures = await purge(components, view, batch);
    for (const entry of batch) {
      const { id, path, size } = entry;
      if (!failures.has(id)) {
        report.expired += 1;
        report.bytes += size;
      } else if (!isElsewhere(failures.get(id))) {
        if (!everything) stuck.push(entry);
        const message = errorMessage(failures.get(id));
        if (report.errors.length < MAX_NOTICES) report.errors.push({ id, path, message });
      }
    }
    progress?.(report.expired);
  }
  return report;
}

/** What `expire` would remove now. */
export async function listDue(sql: Sql, uid: string): Promise<Due[]> {
  const batches = [];
  for await (const batch of due(sql, uid)) batches.push(batch);
  return batches.flat();
}

/** How many more entries would be due, of all users, if the setting were `proposed`. */
export async function countNewlyDue(sql: Sql, proposed: Retention): Promise<Deletion> {
  let count = 0;
  for (const uid of await usersWithTrash(sql)) {
    const dueAnyway = new Set((await listDue(sql, uid)).map(({ id }) => id));
    for await (const batch of due(sql, uid, [], proposed))
      count += batch.filter(({ id }) => !dueAnyway.has(id)).length;
  }
  return { count, noun: 'trash item' };
}

export async function usersWithTrash(sql: Sql): Promise<string[]> {
  const { rows } = await sql.query<{ uid: string }>(
    `SELECT uid FROM nightshift.users u
     WHERE EXISTS (SELECT FROM nightshift.trash_entries t WHERE t.uid = u.uid) ORDER BY uid`,
  );
  return rows.map(({ uid }) => uid);
}

export async function usersWithSomethingDue(sql: Sql): Promise<string[]> {
  const users = [];
  for (const uid of await usersWithTrash(sql))
    if (!(await due(sql, uid).next()).done) users.push(uid);
  return users;
}

export function sumExpiries(reports: ExpiryReport[]): ExpiryReport {
  const sum = (field: 'expired' | 'bytes') => reports.reduce((total, it) => total + it[field], 0);
  return {
    expired: sum('expired'),
    bytes: sum('bytes'),
    errors: reports.flatMap((it) => it.errors),
  };
}

/**
 * Yields batches of the entries that are due, oldest first. The caller adds those that it could not
 * remove to `stuck`, so that their size is not counted as freed.
 */
async function* due(
  sql: Sql,
  uid: string,
  stuck: Doomed[] = [],
  proposed?: Retention,
): AsyncGenerator<Due[]> {
  const retention = proposed ?? (await readSetting(sql, trashRetention));
  const space = await readSpace(sql, uid);
  const weight = (entry: Pick<Due, 'binId' | 'size'>) => (counts(space, entry) ? entry.size : 0);
  let excess = excessOf(space);
  let batch = [] as Due[];
  for await (const entry of entriesOf(sql, uid)) {
    if ((keptUntil(retention, entry.deletedAt) ?? Infinity) > space.now) break;
    const why = () => whyDue(retention, entry.deletedAt, space.now, excess > 0);
    if (batch.length === BATCH || (batch.length > 0 && !why())) {
      yield batch;
      batch = [];
      for (const it of stuck.splice(0)) excess += weight(it);
    }
    const reason = why();
    if (!reason) break;
    if (reason === 'space' && !counts(space, entry)) continue;
    batch.push({ ...entry, reason });
    excess -= weight(entry);
  }
  if (batch.length > 0) yield batch;
}

async function* all(sql: Sql, uid: string): AsyncGenerator<Due[]> {
  const batch: Due[] = [];
  for await (const entry of entriesOf(sql, uid))
    if (batch.push({ ...entry, reason: 'asked' }) === BATCH) yield batch.splice(0);
  if (batch.length > 0) yield batch;
}
