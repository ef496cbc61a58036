// Adds jobs to the database, all or none, by the rules of `add.ts`.
import type { Database } from '../db/database.js';
import { numbers, onlyRow, type Sql } from '../db/sql.js';
import {
  addTo,
  areFewAndDistinct,
  type Added,
  type Stored,
  type AddStore,
  type Twin,
  type TwinKind,
} from './add.js';
import { whenKeysAreFree } from './keys.js';
import type { NewJob } from './new-job.js';
import { WAKES_SCHEDULER } from './signals.js';
import { twinLocks } from './twin-locks.js';

/** In a transaction of its own, under locks that make concurrent adds of one job give one job. */
export async function addJobs(db: Database, jobs: NewJob[]): Promise<Stored[]> {
  if (jobs.some((job) => job.key !== null))
    return whenKeysAreFree(db, (tx) => addJobsUnderLocks(tx, jobs));
  // Most adds are of a few jobs that have no twin, and one statement does for those.
  const simple = areFewAndDistinct(jobs) && !jobs.some((job) => job.recurs);
  const ids = simple ? await insertUnlessTwins(db, jobs) : undefined;
  return (
    ids?.map((id) => ({ id, created: true })) ??
    db.briefTransaction((tx) => addJobsUnderLocks(tx, jobs))
  );
}

/** The same, in a brief transaction that does nothing that the jobs must see. */
export async function addJobsUnderLocks(tx: Sql, jobs: NewJob[]): Promise<Stored[]> {
  const { taken, values } = twinLocks(jobs);
  if (jobs.some((job) => job.merge)) await tx.query(`SELECT ${taken}`, values);
  // The caller's change is committed already, so a twin that has not started yet is sure to see it.
  return addTo({ ...storeOn(tx), keepWaiting: (twins) => Promise.resolve(twins) }, jobs);
}

/** In the caller's transaction, which only a key can make wait. */
export function addJobsWithin(tx: Sql, jobs: NewJob[]): Promise<Stored[]> {
  return addTo(storeOn(tx), jobs);
}

// A range and an order that only the index can give cheaply. With plain equality, a flood of
// identical jobs would tempt the planner to scan the table for every lookup.
const SAME_KEY = 'twin_key BETWEEN wanted.key AND wanted.key';
const NOW = 'statement_timestamp()';
const unstarted = (when: string) => `
  SELECT id, priority, run_at FROM nightshift.live_jobs j WHERE ${SAME_KEY} AND started_at IS NULL AND ${when}
    AND j.key IS NULL AND (wanted.recurs OR coalesce(version = wanted.version, true))
    AND wanted.recurs = (schedule_id IS NOT NULL AND id IS NOT DISTINCT FROM (SELECT job_id FROM nightshift.schedules WHERE id = j.schedule_id))`;
const TWINS: Record<TwinKind, string> = {
  unstarted: unstarted('true'),
  later: unstarted(`run_at > ${NOW}`),
  due: unstarted(`run_at <= ${NOW} AND coalesce(wanted.run_at <= ${NOW}, true)`),
  schedule: `SELECT job_id AS id, 0 AS priority, ${NOW} AS run_at FROM nightshift.schedules WHERE ${SAME_KEY}`,
};

// Parameters and results are text, since `sql` can be a transaction of any library.
function storeOn(sql: Sql): AddStore {
  const among = async (twins: Twin[], text: string, ...more: unknown[]) => {
    if (twins.length === 0) return [];
    const { rows } = await sql.query<{ id: string }>(text, [
      numbers(twins.map((it) => it.id)),
      ...more,
    ]);
    const ids = new Set(rows.map((row) => row.id));
    return twins.filter((twin) => ids.has(twin.id));
  };
  // A twin that is changed, or that is free again at the commit, is news to the scheduler too.
  const locked = (exclusive: boolean) =>
    `SELECT id FROM unnest(nightshift.lock_unstarted($1::text::bigint[], ${String(exclusive)})) AS id WHERE ${WAKES_SCHEDULER}`;
  return {
    async findTwins(jobs, kind) {
      const wanted = jobs.flatMap(({ twinKey, formerKeys, runAt, recurs, version }, place) =>
        [twinKey, ...formerKeys].map((key) => ({ place, key, run_at: runAt, recurs, version })),
      );
      const { rows } = await sql.query<Record<'place' | 'id' | 'priority' | 'ms', string>>(
        `SELECT DISTINCT ON (wanted.place) wanted.place::text, twin.id::text, twin.priority::text,
                floor(extract(epoch FROM twin.run_at) * 1000)::text AS ms
         FROM jsonb_to_recordset($1::text::jsonb) AS wanted (place int, key uuid, run_at timestamptz, recurs boolean, version int),
         LATERAL (${TWINS[kind]} ORDER BY twin_key LIMIT 1) twin`,
        [JSON.stringify(wanted)],
      );
      return rows.flatMap(({ place, id, priority, ms }) => {
        const job = jobs[Number(place)];
        return job ? [{ job, id, priority: Number(priority), runAt: new Date(Number(ms)) }] : [];
      });
    },
    update: (twins, move) =>
      among(
        twins,
        `UPDATE nightshift.live_jobs j SET priority = greatest(j.priority, wanted.priority),
           run_at = coalesce(wanted.run_at, j.run_at), due = coalesce(wanted.run_at <= ${NOW}, j.due)
         FROM jsonb_to_recordset($2::text::jsonb) AS wanted (id bigint, priority int, run_at timestamptz)
         WHERE j.id = wanted.id AND j.id = ANY (ARRAY(${locked(true)})) AND (wanted.run_at IS NULL OR j.run_at > ${NOW})
         RETURNING j.id::text`,
        JSON.stringify(
          twins.map(({ id, job }) => ({
            id,
            priority: job.priority,
            run_at: move ? job.runAt : null,
          })),
        ),
      ),
    keepWaiting: (twins) => among(twins, `SELECT id::text FROM (${locked(false)}) twins`),
    insert: (jobs) => insertJobs(sql, jobs),
    insertKeyed: (jobs) => insertKeyed(sql, jobs),
  };
}

async function insertKeyed(sql: Sql, jobs: NewJob[]): Promise<Added[]> {
  const { rows } = await sql.query<{ id: string; created: string }>(
    `SELECT id::text, created::text FROM nightshift.insert_keyed_jobs($1::text::jsonb) WHERE ${WAKES_SCHEDULER}`,
    [asJson(jobs)],
  );
  return rows.map(({ id, created }) => ({ id, created: created === 'true' }));
}

/** Gives the jobs' ids, in order. */
export async function insertJobs(sql: Sql, jobs: NewJob[]): Promise<string[]> {
  if (jobs.length === 0) return [];
  const inserted = await sql.query<{ ids: string }>(
    `SELECT nightshift.insert_jobs($1::text::jsonb, NULL) AS ids WHERE ${WAKES_SCHEDULER}`,
    [asJson(jobs)],
  );
  return onlyRow(inserted).ids.split(',');
}

/** Takes the locks and inserts in one statement. Inserts none if one of them has a twin that never started. */
async function insertUnlessTwins(sql: Sql, jobs: NewJob[]): Promise<string[] | undefined> {
  const { taken, values } = twinLocks(jobs);
  const keys = jobs.filter((job) => job.merge).map((job) => job.twinKey);
  const inserted = await sql.query<{ ids: string | null }>(
    `SELECT nightshift.insert_jobs($3::text::jsonb, $4::uuid[]) AS ids WHERE ${taken} AND ${WAKES_SCHEDULER}`,
    [...values, asJson(jobs), `{${keys.join()}}`],
  );
  return onlyRow(inserted).ids?.split(',');
}

/** In the order in which `nightshift.insert_jobs` takes them. */
function asJson(jobs: NewJob[]): string {
  const rows = jobs.map((job) => {
    const { twinKey, lane, priority, runAt, plannedFrom, recurs, untyped, traceParent } = job;
    const rest = JSON.stringify([
      twinKey,
      lane,
      priority,
      runAt,
      plannedFrom,
      recurs,
      untyped,
      traceParent,
      job.schemaId,
      job.version,
      job.sealed,
    ]);
    const key =
      job.key === null
        ? ''
        : `,${JSON.stringify([job.key, job.keepKeyMs, job.aliases]).slice(1, -1)}`;
    return `[${JSON.stringify(job.type)},${job.json},${rest.slice(1, -1)},${job.meta ?? 'null'}${key}]`;
  });
  return `[${rows.join(',')}]`;
}
