// The state of each mount: of its storage's index, its last scan and its next.
import type { Client, JobInfo } from '../../client/client.js';
import type { Database } from '../../db/database.js';
import { readSetting } from '../../db/settings.js';
import { unfinishedJobs } from '../cluster-state.js';
import { scanJob } from '../jobs.js';
import { scanInterval, shortestInterval } from '../scan/interval.js';
import type { Notice } from '../scan/report.js';
import { addressOf } from './describe.js';
import { byStorage, type Mounts } from './mounts.js';
import { mountOf, type Mount } from './rule.js';

/** In the order in which they need attention. `unused` is a mount that no user has. */
export const MOUNT_STATES = [
  'unavailable',
  'failed',
  'errors',
  'scanning',
  'waiting',
  'unscanned',
  'ok',
  'unused',
] as const;

interface StorageRow {
  key: string;
  id: number;
  unavailable: boolean;
  error: string | null;
  errorCount: number;
  scannedAt: Date | null;
  requestedAt: Date | null;
}

/** `job` is the scan that is running, or else the one that is due first. */
type StorageState = StorageRow & { job: JobInfo | undefined };

const ERRORS_SHOWN = 100;

const STORAGES = `
  SELECT key, id, unavailable, scan_error AS error, coalesce(jsonb_array_length(scan_report->'errors'), 0) AS "errorCount",
    scanned_at AS "scannedAt", scan_requested_at AS "requestedAt"
  FROM nightshift.storages`;

const DETAILS = `
  SELECT s.id, f.size::float8, jsonb_path_query_array(scan_report, '$.errors[0 to ${ERRORS_SHOWN - 1}]') AS errors
  FROM nightshift.storages s JOIN nightshift.files f ON f.storage_id = s.id AND f.path = '' WHERE s.id = ANY ($1)`;

/** One for each mount and each storage that it leads to, and for each user's own folder. */
export async function readMountStatus(
  { db, jobs, mounts }: { db: Database; jobs: Client; mounts: Mounts },
  { offset, limit }: { offset: number; limit: number },
) {
  const usual = await readSetting(db, scanInterval);
  // Read the jobs first, so that a scan which ends in between shows as running, and not as never
  // run.
  const scans = await nextScans(jobs);
  const { rows } = await db.query<StorageRow>(STORAGES);
  const storages = new Map(rows.map((row) => [row.key, { ...row, job: scans.get(row.id) }]));
  const inForce = (await mounts.views()).flatMap((view) => view.mounts);
  const all = [...byStorage(inForce)].flatMap(([key, group]) => {
    const intervalMs = shortestInterval(group, usual);
    const users = new Map<number | null, Mount[]>();
    for (const mount of group) if (!users.get(mount.id)?.push(mount)) users.set(mount.id, [mount]);
    return [...users.values()].map(([mount = group[0], ...more]) =>
      toStatus(mount, more.length + 1, storages.get(key), intervalMs),
    );
  });
  const used = new Set(inForce.map(({ id }) => id));
  for (const rule of await mounts.rules())
    if (!used.has(rule.id)) all.push(toStatus(mountOf(rule, null), 0, undefined, null));

  // The states of a scan in progress share one rank, so that rows do not jump around in the
  // dashboard.
  const rank = ({ state, id }: (typeof all)[number]) =>
    Math.min(MOUNT_STATES.indexOf(state), 3) * 2 + Number(id === null);
  all.sort((a, b) => rank(a) - rank(b) || (a.mountPoint < b.mountPoint ? -1 : 1));
  const page = all.slice(offset, offset + limit);
  const details = await db.query<{ id: number; size: number; errors: Notice[] | null }>(DETAILS, [
    page.flatMap(({ storageId }) => storageId ?? []),
  ]);
  return {
    total: all.length,
    mounts: page.map(({ storageId, ...status }) => {
      const found = details.rows.find(({ id }) => id === storageId);
      const isKnown = status.scannedAt !== null || status.scan?.running;
      return {
        ...status,
        size: (isKnown ? found?.size : null) ?? null,
        errors: found?.errors ?? [],
      };
    }),
  };
}

const isRunning = (job: JobInfo | undefined) => job?.state === 'running';

/** The running or next scan of each storage, by the storage's id. */
async function nextScans(jobs: Client): Promise<Map<number, JobInfo>> {
  const scans = new Map<number, JobInfo>();
  for await (const job of unfinishedJobs(jobs, scanJob)) {
    const storageId = Number(job.args.storage);
    const other = scans.get(storageId);
    if (!other || isRunning(job) || (!isRunning(other) && job.runAt < other.runAt))
      scans.set(storageId, job);
  }
  return scans;
}

function toStatus(
  mount: Mount,
  users: number,
  storage: StorageState | undefined,
  intervalMs: number | null,
) {
  const { id, mountPoint, backend, readOnly } = mount;
  const job = storage?.job;
  const due =
    intervalMs === null ? null : (storage?.requestedAt?.getTime() ?? -Infinity) + intervalMs;
  return {
    id,
    mountPoint,
    backend,
    readOnly,
    users,
    storageId: storage?.id,
    address: id === null ? null : addressOf(mount),
    state: users === 0 ? ('unused' as const) : stateOf(storage),
    error: storage?.error ?? null,
    errorCount: storage?.errorCount ?? 0,
    scannedAt: storage?.scannedAt ?? null,
    nextScanAt:
      job && !isRunning(job)
        ? job.runAt
        : due === null
          ? null
          : new Date(Math.max(due, Date.now())),
    scan: job ? { jobId: job.id, running: isRunning(job), found: job.progress?.done ?? 0 } : null,
  };
}

function stateOf(storage: StorageState | undefined): (typeof MOUNT_STATES)[number] {
  if (isRunning(storage?.job)) return 'scanning';
  if (storage?.error) return storage.unavailable ? 'unavailable' : 'failed';
  if (storage?.job) return 'waiting';
  if (!storage?.scannedAt) return 'unscanned';
  return storage.errorCount > 0 ? 'errors' : 'ok';
}
