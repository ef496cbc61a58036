// Applies an action to every job that matches a selection, or counts those jobs first.
import { pause } from '../core/clock.js';
import { ConflictError } from '../core/errors.js';
import type { Database } from '../db/database.js';
import { numbers, onlyRow, type Sql } from '../db/sql.js';
import { CHANGES, targetsOf, type Action, type Target } from './actions.js';
import { isJobId } from './job.js';
import type { Selection } from './selection.js';
import { wakeScheduler } from './signals.js';

/** Rows that a target may apply to. Each is checked again when it is locked. */
interface Candidates {
  target: Target;
  ids: string[];
}

const BATCH = 5000;
const RETRY_MS = 20;
const PATIENCE_MS = 5000;

const columnFor = ({ table }: Target) => (table === 'schedules' ? 'schedule_ids' : 'job_ids');
const idsIn = (target: Target, values: unknown[]) =>
  `ARRAY(SELECT id FROM nightshift.${target.table} j WHERE ${target.where(values)})`;
const requestOf = (action: Action, selection: Selection) =>
  JSON.stringify([
    action,
    Object.entries(selection)
      .filter(([key, it]) => it && key !== 'upTo')
      .sort(),
  ]);

interface Count {
  jobs: number;
  /** How many of those stand for a schedule that the action ends. */
  schedules: number;
  upTo: string;
}

/** How many jobs an action would change now. With `upTo` in its selection, the action changes no others. */
export async function countForChange(
  sql: Sql,
  action: Action,
  selection: Selection,
): Promise<Count> {
  const values: unknown[] = [requestOf(action, selection)];
  const found = (column: string) =>
    targetsOf(action, selection)
      .filter((target) => columnFor(target) === column)
      .reduce((all, target) => `${all} || ${idsIn(target, values)}`, `'{}'::bigint[]`);
  // The id is above that of every job so far, so it also serves as a plain bound for another filter.
  const text = `INSERT INTO nightshift.bulk_counts (id, request, job_ids, schedule_ids)
    VALUES (nextval('nightshift.jobs_id_seq'), $1, ${found('job_ids')}, ${found('schedule_ids')})
    RETURNING id::text AS "upTo", cardinality(job_ids) + cardinality(schedule_ids) AS jobs, cardinality(schedule_ids) AS schedules`;
  return onlyRow(await sql.query<Count>(text, values));
}

/**
 * Gives the number changed. It never waits for a row while it has others locked, which would hold
 * up their workers, but comes back to the locked ones until it runs out of patience.
 */
export async function changeJobs(
  db: Database,
  action: Action,
  selection: Selection,
): Promise<number> {
  let left = await findCandidates(db, action, selection);
  let changed = 0;
  for (let deadline = Infinity; ; await pause(RETRY_MS)) {
    const locked: Candidates[] = [];
    for (const { target, ids } of left) {
      for (let start = 0; start < ids.length; start += BATCH) {
        const batch = ids.slice(start, start + BATCH);
        const round = await db.briefTransaction((tx) => changeUnlocked(tx, target, batch));
        changed += round.changed;
        if (round.locked.length > 0) locked.push({ target, ids: round.locked });
      }
    }
    const [first] = (left = locked);
    if (!first) return changed;
    deadline = Math.min(deadline, performance.now() + PATIENCE_MS);
    if (performance.now() < deadline) continue;
    const { done } = CHANGES[action];
    const what = first.target.table === 'schedules' ? 'a schedule' : `job ${first.ids[0] ?? ''}`;
    throw new ConflictError(
      `${what} cannot be ${done} while a transaction that has added a duplicate of it is open${changed > 0 ? `; ${changed} others were ${done}` : ''}`,
    );
  }
}

async function findCandidates(
  sql: Sql,
  action: Action,
  selection: Selection,
): Promise<Candidates[]> {
  const { id, upTo } = selection;
  const counted = upTo === undefined ? undefined : await readCount(sql, upTo, action, selection);
  // A schedule that was counted is still that schedule when it has moved on to a newer run.
  const targets = targetsOf(action, counted ? { ...selection, upTo: undefined } : selection);
  const search = async (target: Target) => {
    if (id !== undefined && target.table !== 'schedules') return isJobId(id) ? [id] : [];
    const values: unknown[] = [];
    const text = `SELECT ${idsIn(target, values)} AS ids`;
    return onlyRow(await sql.query<{ ids: string[] }>(text, values)).ids;
  };
  return Promise.all(
    targets.map(async (target) => ({
      target,
      ids: counted?.[columnFor(target)] ?? (await search(target)),
    })),
  );
}

async function readCount(sql: Sql, upTo: string, action: Action, selection: Selection) {
  const { rows } = await sql.query<Record<'job_ids' | 'schedule_ids', string[] | null>>(
    'SELECT job_ids, schedule_ids FROM nightshift.bulk_counts WHERE id = $1 AND request = $2',
    [upTo, requestOf(action, selection)],
  );
  if (rows[0]?.job_ids === null)
    throw new ConflictError('these jobs were counted more than a day ago; count them again');
  return rows[0];
}

async function changeUnlocked(
  tx: Sql,
  target: Target,
  ids: string[],
): Promise<{ changed: number; locked: string[] }> {
  const stillMatching = async (among: string[], lock = '') => {
    if (among.length === 0) return [];
    const values: unknown[] = [numbers(among)];
    const text = `SELECT id::text FROM nightshift.${target.table} j WHERE id = ANY ($1::bigint[]) AND ${target.where(values)} ${lock}`;
    return (await tx.query<{ id: string }>(text, values)).rows.map((row) => row.id);
  };
  const free = await stillMatching(ids, `FOR ${target.lock ?? 'UPDATE'} OF j SKIP LOCKED`);
  const changed = new Set(free.length === 0 ? [] : ((await target.apply(tx, free)) ?? free));
  if (changed.size > 0) await wakeScheduler(tx);
  return {
    changed: changed.size,
    locked: await stillMatching(ids.filter((it) => !changed.has(it))),
  };
}

/** The rows stay for longer than their ids, so that a late confirmation is refused and not misread. */
export async function pruneCounts(sql: Sql): Promise<void> {
  await sql.query(
    `DELETE FROM nightshift.bulk_counts WHERE created_at < now() - interval '90 days';
     UPDATE nightshift.bulk_counts SET job_ids = NULL, schedule_ids = NULL
     WHERE created_at < now() - interval '24 hours' AND job_ids IS NOT NULL`,
  );
}
