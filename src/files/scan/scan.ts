// The handler of the job that leads a scan. It starts the scan, or resumes it where an earlier run
// stopped.
import { pause } from '../../core/clock.js';
import { errorMessage, NightshiftError, PermanentError } from '../../core/errors.js';
import { onlyRow, type Sql } from '../../db/sql.js';
import { failedAs, StorageError } from '../../storage/driver.js';
import { isRootEmpty } from '../../storage/survey.js';
import { lockIndex } from '../index/lock.js';
import type { Storage } from '../storages.js';
import { below } from '../user-path.js';
import { removeRows, stillAbsent } from './absent.js';
import { beginScan } from './begin.js';
import { saveFeedCursor } from './feed.js';
import { findEndedScans, forgetScans } from './record.js';
import { emptyTally, toReport, type ScanReport } from './report.js';
import { listRound, nextRound, showProgress } from './rounds.js';
import { commit, refresh, ScanEndedError, tell, type Run, type Scan } from './session.js';
import { inviter, whileAtWork } from './sharing.js';
import { finishSteps, STAGE, type Round } from './steps.js';

class EmptyRootError extends PermanentError {}

const AWAIT_OTHERS_MS = 50;

/** Gives the report, or a snooze if the worker is shutting down. */
export async function runScan(run: Run): Promise<unknown> {
  const { db, storages } = run.server;
  const storage = await storages.byId(run.args.storage);
  if (!storage) return toReport(emptyTally(), '');
  if (run.resumeFrom === undefined) tell(run, 'started', {});
  try {
    return await whileAtWork(run.server, run.id, () => lead(run, storage));
  } catch (error) {
    if (error instanceof ScanEndedError && !(await storages.byId(storage.id)))
      return toReport(emptyTally(), '');
    if (!(error instanceof StorageError || error instanceof EmptyRootError)) throw error;
    const message = errorMessage(error);
    await db.query(
      'UPDATE nightshift.storages SET scan_error = $2, unavailable = $3 WHERE id = $1',
      [storage.id, message, failedAs('unavailable', error)],
    );
    tell(run, 'failed', { message });
    const Failure = error instanceof StorageError ? NightshiftError : PermanentError;
    throw new Failure(`cannot scan ${run.args.mountPoint}: ${message}`, { cause: error });
  }
}

async function lead(run: Run, storage: Storage): Promise<unknown> {
  const scan = await beginScan(run, storage);
  const invite = inviter(scan);
  // Whether the root is empty, as if the disk were not mounted. It is checked only once, after the
  // last listing, because on some storages it means listing the whole root.
  let suspect: boolean | undefined = run.args.allowEmpty ? false : undefined;
  for (let round; !run.stopping.aborted && (round = await nextRound(scan, STAGE.remove));) {
    if (round.steps.length === 0) await awaitOthers(scan);
    else if (round.stage === STAGE.remove)
      await remove(scan, round, (suspect ??= await isRootEmpty(scan.driver)));
    else await listRound(scan, round, invite);
  }
  if (run.stopping.aborted) return run.snooze(0);
  const endedScans = await findEndedScans(run.server, storage.id);
  const report = await run.transaction((tx) => finish(tx, scan, endedScans));
  tell(run, 'finished', { report });
  return report;
}

async function awaitOthers(scan: Scan): Promise<void> {
  await pause(AWAIT_OTHERS_MS);
  scan.run.signal.throwIfAborted();
  await refresh(scan.run.server.db, scan);
  showProgress(scan);
}

async function remove(scan: Scan, round: Round, suspect: boolean): Promise<void> {
  const ids = round.steps.map(({ id }) => id);
  await commit(scan, async (tx, changes) => {
    const rows = await stillAbsent(tx, scan, ids);
    if (suspect && rows.length > 0) {
      throw new EmptyRootError(
        'its folder has turned empty, as when a disk is not mounted, so nothing was removed; if the files are really gone, scan with --allow-empty',
      );
    }
    await removeRows(tx, rows, scan.record.startedAt);
    await finishSteps(tx, scan.jobId, round.stage, ids);
    for (const row of rows) changes.push({ ...row, event: 'removed' });
  });
}

async function finish(tx: Sql, scan: Scan, endedScans: string[]): Promise<ScanReport> {
  const { mountPoint, path = '' } = scan.run.args;
  await lockIndex(tx, scan.storageId);
  await refresh(tx, scan);
  const { removed } = onlyRow(
    await tx.query<{ removed: number }>(
      `WITH gone AS MATERIALIZED (SELECT storage_id FROM nightshift.files WHERE missing_since = $2)
       SELECT count(*)::int AS removed FROM gone WHERE storage_id = $1`,
      [scan.storageId, scan.record.startedAt],
    ),
  );
  const report = toReport({ ...scan.record.tally, removed }, below(mountPoint, path));
  if (!path) await saveFeedCursor(tx, scan);
  await tx.query(
    `UPDATE nightshift.storages SET scan_error = NULL, unavailable = false, scan_report = coalesce($2, scan_report),
       scanned_at = CASE WHEN $2 IS NULL THEN scanned_at ELSE now() END WHERE id = $1`,
    [scan.storageId, path ? null : JSON.stringify(report)],
  );
  await forgetScans(tx, [scan.jobId, ...endedScans], scan.storageId);
  return report;
}
