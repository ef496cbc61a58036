// The fill job: a backfill that runs a new provider, or a new version of one, on the files that are
// already indexed.
import { z } from 'zod';
import type { JobInfo } from '../../client/client.js';
import { onlyRow } from '../../db/sql.js';
import { isUnfinished, jobsById } from '../cluster-state.js';
import { readAll, type Run } from './batch.js';
import { forgetOffers, reaches, readOffers, type Release } from './offers.js';
import { EVERY_FILE, type Offer } from './provider.js';
import { BATCH_SIZE, handOver } from './requests.js';
import { readSubjects } from './subjects.js';

type Fill = Run<{ provider: string; version: number }>;

const place = z.object({
  after: z.number(),
  /**
   * Whether a worker without this version ran during the pass. It may have undone some of the work.
   */
  mixed: z.boolean(),
  underWay: z.array(z.number()),
});
const START = { after: 0, mixed: false, underWay: [] };

const IDS_A_STEP = 10_000;
/** After this long the job snoozes, so that the scheduler can check the maintenance window again. */
const TURN_MS = 30_000;

// The next page of files that the provider has not processed. Files with `metadata_due` are
// skipped, because a scan will add jobs for them.
const BEHIND = `
  SELECT (SELECT coalesce(json_agg(page ORDER BY id), '[]') FROM (
    SELECT f.id, m.job_id::text AS "jobId" FROM nightshift.files f
    LEFT JOIN LATERAL (SELECT * FROM nightshift.metadata_states WHERE file_id = f.id LIMIT 1) m ON true
    WHERE f.id > $1 AND f.id <= $1 + ${IDS_A_STEP} AND f.type = 'file' AND NOT f.metadata_due
      AND ARRAY[f.mime, split_part(f.mime, '/', 1) || '/*', '${EVERY_FILE}'] && $2
      AND coalesce((m.versions ->> $3::text)::int, 0) < $4
    ORDER BY f.id LIMIT ${BATCH_SIZE}
  ) page) AS behind, (SELECT coalesce(max(id), 0)::float8 FROM nightshift.files) AS last`;

interface Behind {
  id: number;
  /** Of the job that was last added for the file. */
  jobId: string | null;
}

export async function fillIn(run: Fill) {
  const { db, jobs, metadata } = run.server;
  const wanted = { id: run.args.provider, version: run.args.version };
  const own = metadata.subscribers().find((it) => reaches(it, wanted));
  const workers = await countWorkers(run, wanted);
  if (!own && workers.able > 0) {
    run.log.info(`leaving it to a worker that has version ${wanted.version} of ${wanted.id}`);
    return run.snooze('5s');
  }
  if (!own) {
    await forgetOffers(db, (await readOffers(run.server)).gone, wanted.id);
    return { ended: 'no worker has this version; the next one that has starts again' };
  }

  const at = place.parse(run.resumeFrom ?? START);
  at.mixed ||= workers.unable > 0;
  const suspects = await readSubjects(db, at.underWay.splice(0));
  if (suspects.length > 0) await run.checkpoint(at, (tx) => handOver(tx, jobs, suspects));
  for (const began = performance.now(); await step(run, own, at);)
    if (run.stopping.aborted || performance.now() - began > TURN_MS) return run.snooze(0);

  if (!at.mixed && (await countWorkers(run, wanted)).unable === 0) return { ended: 'complete' };
  run.log.info(`a worker lacks version ${wanted.version} of ${wanted.id}, so another pass follows`);
  await run.checkpoint(START);
  return run.snooze('10m');
}

/** Processes the next page of files and advances `at`. Returns whether more remain. */
async function step(run: Fill, own: Offer, at: z.output<typeof place>): Promise<boolean> {
  const { db } = run.server;
  const { behind, last } = onlyRow(
    await db.query<{ behind: Behind[]; last: number }>(BEHIND, [
      at.after,
      own.mimeTypes,
      own.id,
      own.version,
    ]),
  );
  const ids = await idsWithoutJob(run, behind);
  let after = behind[BATCH_SIZE - 1]?.id ?? at.after + IDS_A_STEP;
  if (ids.length > 0) {
    await readAll(run, await readSubjects(db, ids), {
      underWay: { ...at, underWay: ids },
      // Files that are `due` are left to the next scan. Otherwise an unavailable storage would
      // cause a failed job for each file.
      needsOwnJob: ({ error, due }) => error !== undefined && !due,
      putOff: ([first]) => (after = (first?.id ?? 1) - 1),
    });
  }
  at.after = after;
  await run.checkpoint(at);
  run.progress(Math.min(after, last), last);
  return after < last;
}

/** A file that has an unfinished job is left to it. So is one whose job was added after this fill, and failed. */
async function idsWithoutJob(run: Fill, files: Behind[]): Promise<number[]> {
  const jobs = await jobsById(
    run.server.jobs,
    files.flatMap(({ jobId }) => jobId ?? []),
  );
  const isLeftTo = (job: JobInfo | undefined) =>
    isUnfinished(job) || (job?.state === 'failed' && BigInt(job.id) > BigInt(run.id));
  return files
    .filter(({ jobId }) => jobId === null || !isLeftTo(jobs.get(jobId)))
    .map(({ id }) => id);
}

async function countWorkers(run: Fill, wanted: Release) {
  const { live: offers } = await readOffers(run.server);
  const count = (some: typeof offers) => new Set(some.map((it) => it.processId)).size;
  const able = count(offers.filter((it) => reaches(it, wanted)));
  return { able, unable: count(offers) - able };
}
