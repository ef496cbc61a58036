// A round is a set of folders that one job claims, lists and writes to the index. The leading job
// and its helpers all work in rounds.
import { overlaps } from '../../storage/paths.js';
import { jobsById } from '../cluster-state.js';
import { lockIndex } from '../index/lock.js';
import { applyBatch } from './apply.js';
import { inBatches } from './batches.js';
import { commit, demandUnfinished, refresh, type Scan } from './session.js';
import {
  finishSteps,
  freeSteps,
  readTakings,
  STAGE,
  takeRound,
  type Round,
  type Taking,
} from './steps.js';
import { listFolder } from './walk.js';

/**
 * Claims the next round. If other jobs have claimed every step, it takes over the steps of those
 * that are no longer running.
 */
export async function nextRound(scan: Scan, lastStage: number): Promise<Round | undefined> {
  const { db, jobs } = scan.run.server;
  const take = (abandoned: Taking[]) =>
    db.briefTransaction(async (tx) => {
      await lockIndex(tx, scan.storageId);
      if (abandoned.length > 0) await freeSteps(tx, scan.jobId, abandoned);
      return takeRound(tx, scan.jobId, scan.run.id, lastStage);
    });
  const round = await take([]);
  if (!round || round.steps.length > 0) return round;
  const takings = await readTakings(db, scan.jobId, round.stage);
  const takers = await jobsById(
    jobs,
    takings.map(({ taker }) => taker),
  );
  const abandoned = takings.filter(({ taker }) => takers.get(taker)?.state !== 'running');
  return abandoned.length > 0 ? take(abandoned) : round;
}

/**
 * Lists a round's folders, and returns early if the worker is stopping. `meanwhile` is called after
 * each batch, and periodically while waiting for one.
 */
export async function listRound(scan: Scan, taken: Round, meanwhile?: () => Promise<void>) {
  const { run, jobId, driver } = scan;
  const flat = scan.record.source === 'flat' && taken.stage === STAGE.list;
  const round = flat ? { ...taken, began: scan.record.startedAt } : taken;
  const inScope = (path: string | null): path is string =>
    path !== null && overlaps(path, run.args.path ?? '');
  const moot = round.steps.filter(({ path }) => !inScope(path)).map(({ id }) => id);
  if (moot.length > 0) await commit(scan, (tx) => finishSteps(tx, jobId, round.stage, moot));

  const sources = round.steps.flatMap(({ path, ...step }) =>
    inScope(path) ? listFolder(scan, { ...step, path }, flat) : [],
  );
  /**
   * For the progress display: the entries written so far for each folder that the tally does not
   * count yet.
   */
  const open = new Map<number, number>();
  for await (const batch of inBatches(sources, driver.abilities.listings ?? 1, run.signal)) {
    // Both branches throw if the scan was cancelled, which is how a helper job finds out.
    if (batch.length === 0) await demandUnfinished(scan).then(() => refresh(run.server.db, scan));
    else await commit(scan, (tx, changes) => applyBatch(tx, scan, round, batch, changes));
    for (const { state, folder, entries } of batch) {
      if (state !== 'partial' || round.stage !== STAGE.list) open.delete(folder.id);
      else open.set(folder.id, (open.get(folder.id) ?? 0) + entries.length);
    }
    showProgress(scan, [...open.values()]);
    if (run.stopping.aborted) return;
    await meanwhile?.();
  }
}

export function showProgress({ run, record: { tally } }: Scan, more: number[] = []): void {
  run.progress(more.reduce((sum, count) => sum + count, tally.files + tally.folders));
}
