// Reads many files in one job. A file that fails, or would have to wait, gets a job of its own.
import { settlesWithin } from '../../core/clock.js';
import type { RunContext } from '../../definitions/handler.js';
import { Extractor, save, type Reading, type ExtractionComponents } from './extractor.js';
import type { OfferComponents } from './offers.js';
import { handOver } from './requests.js';
import { readSubjects, type Subject } from './subjects.js';

export type Run<Arguments> = RunContext<Arguments, ExtractionComponents & OfferComponents>;

interface Terms {
  /**
   * Saved as a checkpoint before reading. A later run that finds it knows that one of these files
   * may have crashed the process.
   */
  underWay: unknown;
  needsOwnJob: (reading: Reading) => boolean;
  /**
   * Is called with the files that were not started, because time ran out or the worker is stopping.
   */
  putOff: (subjects: Subject[]) => unknown;
}

const LANES = 8;
const SAVE_EVERY_MS = 1000;
const PATIENCE_MS = 10_000;

export async function extractBatch(run: Run<{ fileIds: number[] }>) {
  const { db, jobs } = run.server;
  const subjects = (await readSubjects(db, run.args.fileIds)).filter((it) => it.jobId === run.id);
  let read = subjects.length;
  async function putOff(rest: Subject[]) {
    await run.checkpoint(true, (tx) => handOver(tx, jobs, rest));
    read -= rest.length;
  }
  if (run.resumeFrom) await putOff(subjects);
  else await readAll(run, subjects, { underWay: true, putOff, needsOwnJob: (it) => !!it.error });
  return { read };
}

export async function readAll(run: Run<unknown>, subjects: Subject[], terms: Terms): Promise<void> {
  const { underWay, needsOwnJob, putOff } = terms;
  const extractor = await Extractor.open(run.server, run);
  await run.checkpoint(underWay);
  const [waiting, readings]: [Subject[], Reading[]] = [[...subjects], []];
  async function lane() {
    for (let next; !run.signal.aborted && (next = waiting.shift());)
      readings.push(await extractor.read(next));
  }
  async function store(some: Reading[]) {
    await extractor.learn(some);
    let saved = new Set<Reading>();
    await run.checkpoint(underWay, async (tx) => (saved = new Set(await save(tx, some))));
    // If the run dies between these two checkpoints, the next run gives each remaining file a job
    // of its own.
    const left = some.filter((it) => !saved.has(it) || needsOwnJob(it)).map((it) => it.subject);
    if (left.length > 0)
      await run.checkpoint(underWay, (tx) => handOver(tx, run.server.jobs, left));
  }

  const began = performance.now();
  const lanes = Promise.all(Array.from({ length: LANES }, lane));
  try {
    for (let ended = false; !ended;) {
      ended = await settlesWithin(SAVE_EVERY_MS, lanes);
      run.signal.throwIfAborted();
      const isLate = run.stopping.aborted || performance.now() - began > PATIENCE_MS;
      if (isLate && waiting.length > 0) await putOff(waiting.splice(0));
      if (readings.length > 0) await store(readings.splice(0));
    }
  } finally {
    waiting.length = 0;
  }
}
