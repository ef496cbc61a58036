// The state of one job in a scan, and the function through which it writes. Each write holds the
// index's lock and is fenced: it fails if the run no longer owns its job.
import type { Client } from '../../client/client.js';
import { NightshiftError } from '../../core/errors.js';
import type { Database } from '../../db/database.js';
import type { Sql } from '../../db/sql.js';
import type { RunContext } from '../../definitions/handler.js';
import type { Processes } from '../../server/processes.js';
import type { Driver } from '../../storage/driver.js';
import { isUnfinished } from '../cluster-state.js';
import { lockIndex } from '../index/lock.js';
import type { ScanArgs } from '../jobs.js';
import type { Metadata, Requester } from '../metadata/metadata.js';
import { mountsLeadingTo } from '../mounts/read.js';
import type { Storage, Storages } from '../storages.js';
import { below } from '../user-path.js';
import { SCANNER, type Change, type ScanEvents } from './events.js';
import { readRecord, saveRecord, type ScanRecord } from './record.js';

export interface ScanComponents {
  db: Database;
  jobs: Client;
  processes: Processes;
  storages: Storages;
  metadata: Metadata;
  notify(scope: string, event: string, ...args: unknown[]): void;
}

export type Run = RunContext<ScanArgs, ScanComponents>;

/** The scan was cancelled, or its storage deleted. */
export class ScanEndedError extends NightshiftError {}

export interface Scan {
  run: Run;
  /** The id of the job that leads the scan. It differs from `run.id` in a helper job. */
  jobId: string;
  storageId: number;
  driver: Driver;
  /** The exclude patterns of each of the storage's mounts. */
  excludes: string[][];
  requestMetadata: Requester;
  /** As of this job's last commit. */
  record: ScanRecord;
  /** True if the index was empty when this run began, so that no new entry can be a moved file. */
  fresh: boolean;
}

export async function openScan(run: Run, jobId: string, storage: Storage) {
  const { db, storages, metadata } = run.server;
  const mounts = await mountsLeadingTo(db, storage);
  return {
    run,
    jobId,
    storageId: storage.id,
    driver: await storages.forReading(storage),
    excludes: mounts.map(({ excludes }) => excludes),
    requestMetadata: await metadata.requester(),
  };
}

let commits = 0;

/** Commits under the index's lock, unless the run has lost its job. */
export async function fenced(run: Run, work: (tx: Sql) => Promise<void>): Promise<void> {
  run.signal.throwIfAborted();
  // The scan's position is in its own tables. The checkpoint only has to differ each time, so that
  // the engine sees progress.
  await run.checkpoint([run.clock.now().getTime(), ++commits], async (tx) => {
    if (!(await lockIndex(tx, run.args.storage))) throw new ScanEndedError('its storage is gone');
    await work(tx);
  });
}

/**
 * Commits `work` together with its changes to `scan.record`, and then emits the events for apps.
 */
export async function commit(scan: Scan, work: (tx: Sql, changes: Change[]) => Promise<void>) {
  const changes: Change[] = [];
  await demandUnfinished(scan);
  await fenced(scan.run, async (tx) => {
    await refresh(tx, scan);
    await work(tx, changes);
    await saveRecord(tx, scan.jobId, scan.record);
  });
  const { mountPoint } = scan.run.args;
  for (const { event, id: fileid, path, type, from } of changes) {
    const moved = from !== undefined && { from: below(mountPoint, from) };
    const about = { scanId: scan.jobId, path: below(mountPoint, path), fileid, type, ...moved };
    scan.run.server.notify(SCANNER, event, about);
  }
}

/**
 * Throws in a helper job if the leading job has ended. One commit can still slip in after that, but
 * none after another scan of the storage has begun, because that deletes this scan's record.
 */
export async function demandUnfinished({ run, jobId }: Scan): Promise<void> {
  // The leading job needs no check: its own commits are fenced.
  if (run.id !== jobId && !isUnfinished(await run.server.jobs.get(jobId)))
    throw new ScanEndedError('the scan has ended');
}

/** Reloads `scan.record`, which the scan's other jobs may have changed. */
export async function refresh(sql: Sql, scan: Scan): Promise<void> {
  const record = await readRecord(sql, scan.jobId);
  if (!record) throw new ScanEndedError('the scan has ended');
  scan.record = record;
}

export function tell<Event extends 'started' | 'finished' | 'failed'>(
  { id, args, server }: Run,
  event: Event,
  more: Omit<ScanEvents[Event], 'scanId' | 'path'>,
): void {
  server.notify(SCANNER, event, {
    scanId: id,
    path: below(args.mountPoint, args.path ?? ''),
    ...more,
  });
}
