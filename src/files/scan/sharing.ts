// Spreads a large scan over several workers: the leading job adds a helper job for each, and the
// helpers list folders too.
import type { RunContext } from '../../definitions/handler.js';
import { failedAs } from '../../storage/driver.js';
import { isUnfinished, unfinishedJobs } from '../cluster-state.js';
import { scanPartJob, type ScanArgs } from '../jobs.js';
import { readRecord } from './record.js';
import { listRound, nextRound } from './rounds.js';
import { openScan, ScanEndedError, type ScanComponents, type Scan } from './session.js';
import { hasSpareSteps, STAGE } from './steps.js';

/** A scan that ends sooner than this is not worth opening connections from other workers. */
const LARGE_AFTER_MS = 2000;
const LOOK_EVERY_MS = 1000;
const SPARE_FOLDERS = 16;
const MAX_PARTS = 7;

/**
 * The scans that each server is working on. A second job in the same process would gain nothing, as
 * it shares the same connections.
 */
const atWork = new WeakMap<ScanComponents, Set<string>>();

export async function whileAtWork<Result>(
  server: ScanComponents,
  jobId: string,
  work: () => Promise<Result>,
) {
  const scans = atWork.get(server) ?? new Set();
  atWork.set(server, scans.add(jobId));
  try {
    return await work();
  } finally {
    scans.delete(jobId);
  }
}

/**
 * Gives a function that the leading job calls regularly. Once the scan proves large, it adds jobs
 * for other workers to help.
 */
export function inviter({ run, jobId }: Scan): () => Promise<void> {
  const { db, jobs, processes } = run.server;
  let due = performance.now() + LARGE_AFTER_MS;
  let rounds = 0;
  return async () => {
    if (performance.now() < due) return;
    due = performance.now() + LOOK_EVERY_MS;
    if (!(await hasSpareSteps(db, jobId, SPARE_FOLDERS))) return;
    const ownId = await processes.ownId();
    const others = (await processes.list()).filter(
      ({ id, jobTypes }) => id !== ownId && jobTypes.includes(scanPartJob.type),
    );
    let wanted = Math.min(others.length, MAX_PARTS);
    for await (const part of unfinishedJobs(jobs, scanPartJob))
      if (part.args.scan === jobId) wanted -= 1;
    if (wanted <= 0) return;
    const args = Array.from({ length: wanted }, () => ({ ...run.args, scan: jobId }));
    await jobs.addMany(scanPartJob, args, { merge: false });
    // Back off exponentially, because a worker that cannot reach the storage ends each helper job
    // at once.
    due += LOOK_EVERY_MS * Math.min(2 ** rounds++, 300);
  };
}

/**
 * The handler of a helper job. It lists folders until none is unclaimed. The leading job does
 * whatever it leaves undone.
 */
export async function runScanPart(run: RunContext<ScanArgs & { scan: string }, ScanComponents>) {
  const { server, args } = run;
  const storage = await server.storages.byId(args.storage);
  const record = await readRecord(server.db, args.scan);
  if (!storage || !record || !isUnfinished(await server.jobs.get(args.scan))) return { folders: 0 };
  if (atWork.get(server)?.has(args.scan)) return run.snooze('250ms');
  let folders = 0;
  try {
    await whileAtWork(server, args.scan, async () => {
      const scan = { ...(await openScan(run, args.scan, storage)), record, fresh: false };
      for (
        let round;
        !run.stopping.aborted && (round = await nextRound(scan, STAGE.list))?.steps.length;
      ) {
        await listRound(scan, round);
        folders += round.steps.length;
      }
    });
  } catch (error) {
    if (failedAs('unavailable', error)) return { folders, stopped: error.message };
    if (!(error instanceof ScanEndedError)) throw error;
  }
  return { folders };
}
