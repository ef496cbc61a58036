// Takes a round of a scan's folders and lists them into the index. All of a scan's jobs do this.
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

/** When others have taken all the steps, it takes over those of the jobs that no longer run. */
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

/** Stops early when the worker does. `meanwhile` is called after each batch, and while one is awaited. */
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
  /** How many entries have been written of each folder that is not yet counted in the tally. */
  const open = new Map<number, number>();
  for await (const batch of inBatches(sources, driver.abilities.listings ?? 1, run.signal)) {
    // Either way, a job that only helps learns here that the scan was cancelled.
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
