// Adds the jobs that extract files' metadata, and records which job is responsible for each file.
import type { Client } from '../../client/client.js';
import type { Sql } from '../../db/sql.js';
import { unfinishedJobs } from '../cluster-state.js';
import type { FileRow } from '../index/rows.js';
import { metadataBatchJob, metadataJob } from '../jobs.js';
import { matches } from './provider.js';

/** Adds metadata jobs in `tx` for these new or changed files, if any provider wants them. */
export type Requester = (tx: Sql, files: Pick<FileRow, 'id' | 'mime'>[]) => Promise<void>;

export const BATCH_SIZE = 100;
/**
 * Up to this many files get a job each, which is easier to follow and can be deduplicated. More are
 * put into batches.
 */
const FEW = 20;

export async function requestMetadata(
  tx: Sql,
  jobs: Client,
  files: Pick<FileRow, 'id' | 'mime'>[],
  ownTypes: string[],
): Promise<void> {
  if (files.length === 0) return;
  // Forget which providers read the old content, even if none wants these files now: one may be
  // added later.
  const { rows } = await tx.query<{ type: string }>(
    `WITH outdated AS (DELETE FROM nightshift.metadata_states WHERE file_id = ANY ($1::bigint[]))
     SELECT DISTINCT unnest(mime_types) AS type FROM nightshift.metadata_providers`,
    [files.map(({ id }) => id)],
  );
  const types = [...ownTypes, ...rows.map(({ type }) => type)];
  const wanted = new Set(
    [...new Set(files.map((it) => it.mime))].filter((it) => matches(types, it)),
  );
  const ids = [...new Set(files.filter(({ mime }) => wanted.has(mime)).map(({ id }) => id))];
  if (ids.length <= FEW) return addOwnJobs(tx, jobs, ids, true);

  const args = Array.from({ length: Math.ceil(ids.length / BATCH_SIZE) }, (_, index) => ({
    fileIds: ids.slice(index * BATCH_SIZE, (index + 1) * BATCH_SIZE),
  }));
  const added = await jobs.addMany(metadataBatchJob, args, { tx });
  const jobIds = ids.map((_, index) => added[Math.floor(index / BATCH_SIZE)]?.id);
  await assign(tx, ids, jobIds, true);
}

/**
 * Adds a separate job for each of these files, unless a newer change has given the file another job
 * meanwhile.
 */
export async function handOver(
  tx: Sql,
  jobs: Client,
  files: { id: number; jobId: string | null }[],
): Promise<void> {
  if (files.length === 0) return;
  const { rows } = await tx.query<{ id: number; jobId: string | null }>(
    `SELECT f.id::float8, (SELECT job_id FROM nightshift.metadata_states WHERE file_id = f.id) AS "jobId"
     FROM nightshift.files f WHERE f.id = ANY ($1::bigint[]) ORDER BY f.id`,
    [files.map(({ id }) => id)],
  );
  const before = new Map(files.map(({ id, jobId }) => [id, jobId]));
  const ids = rows.filter(({ id, jobId }) => before.get(id) === jobId).map(({ id }) => id);
  await addOwnJobs(tx, jobs, ids, false);
}

async function addOwnJobs(tx: Sql, jobs: Client, ids: number[], changed: boolean): Promise<void> {
  if (ids.length === 0) return;
  const args = ids.map((fileId) => ({ fileId }));
  const added = await jobs.addMany(metadataJob, args, { tx });
  await assign(
    tx,
    ids,
    added.map(({ id }) => id),
    changed,
  );
}

async function assign(tx: Sql, ids: number[], jobIds: unknown[], changed: boolean): Promise<void> {
  await tx.query(
    `INSERT INTO nightshift.metadata_states (file_id, job_id, requested_at)
     SELECT *, CASE WHEN $3 THEN clock_timestamp() END FROM unnest($1::bigint[], $2::bigint[])
     ON CONFLICT (file_id) DO UPDATE SET job_id = excluded.job_id, requested_at = excluded.requested_at`,
    [ids, jobIds, changed],
  );
}

/** The number of files whose jobs have not ended. */
export async function countRequested(jobs: Client): Promise<number> {
  let files = 0;
  // Count batches first: a batch that ends in between may turn files into single jobs, which would
  // otherwise be missed.
  for await (const { args } of unfinishedJobs(jobs, metadataBatchJob))
    files += Array.isArray(args.fileIds) ? args.fileIds.length : 1;
  const { waiting, queued, running } = await jobs.counts({ type: metadataJob });
  return files + waiting + queued + running;
}
