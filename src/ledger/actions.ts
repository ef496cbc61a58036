// Which rows each of an operator's actions applies to. Counting and changing both go by these, so
// they cannot disagree.
import { numbers, type Sql } from '../db/sql.js';
import { cancelJobs, deleteJobs, retryJobs, runJobsNow, type JobTable } from './changes.js';
import { ENDS_NO_SCHEDULE } from './consequences.js';
import type { JobState } from './job.js';
import { matching, matchingIn, type Selection } from './selection.js';

export const ACTIONS = ['cancel', 'retry', 'run', 'remove'] as const;
export type Action = (typeof ACTIONS)[number];

/** For each action, its name in the past tense and the states in which a job allows it. */
export const CHANGES: Record<Action, { done: string; from: JobState[] }> = {
  cancel: { done: 'cancelled', from: ['waiting', 'queued', 'running'] },
  retry: { done: 'retried', from: ['failed', 'cancelled'] },
  run: { done: 'run now', from: ['waiting', 'queued'] },
  remove: { done: 'removed', from: ['waiting', 'queued', 'completed', 'failed', 'cancelled'] },
};

export function onlyFrom(action: Action): string {
  const { from, done } = CHANGES[action];
  return `only a job that is ${from.join(' or ')} can be ${done}`;
}

/** The rows `j` of one table that an action changes. */
export interface Target {
  table: JobTable | 'schedules';
  /** A condition. It appends its parameters to `values`. */
  where(values: unknown[]): string;
  /** A weaker lock, for a change that an open transaction with a merged add need not hold up. */
  lock?: 'NO KEY UPDATE';
  /** Gets rows that are locked. It gives the ids of those that it changed, if not all. */
  apply(tx: Sql, ids: string[]): Promise<string[]> | Promise<void>;
}

export function targetsOf(action: Action, selection: Selection): Target[] {
  const states = CHANGES[action].from.map((state) => `'${state}'`).join();
  const jobsIn = (table: JobTable, also = 'true') => ({
    table,
    where: (values: unknown[]) =>
      `${matchingIn(table, selection, values)} AND state IN (${states}) AND ${also}`,
  });
  const named = (selection.id ?? selection.state) !== undefined;
  switch (action) {
    case 'cancel':
      return [{ ...jobsIn('live_jobs'), apply: cancelJobs }];
    case 'run':
      return [{ ...jobsIn('live_jobs'), lock: 'NO KEY UPDATE', apply: runJobsNow }];
    case 'retry':
      // Somebody cancelled a job on purpose, so it comes back only when its id or state is named.
      return [{ ...jobsIn('ended_jobs', named ? 'true' : `state = 'failed'`), apply: retryJobs }];
    case 'remove': {
      const tables: JobTable[] = named ? ['live_jobs', 'ended_jobs'] : ['live_jobs'];
      const jobs = tables.map((table) => ({
        ...jobsIn(table, ENDS_NO_SCHEDULE),
        apply: (tx: Sql, ids: string[]) => deleteJobs(tx, table, ids),
      }));
      // "Delete all waiting jobs" must not quietly end every schedule.
      const endsSchedules = (selection.id ?? selection.type) !== undefined;
      return endsSchedules ? [schedulesOf(selection, named), ...jobs] : jobs;
    }
  }
}

/** Those whose current run matches. With `pendingOnly`, only if that run has not started. */
function schedulesOf(selection: Selection, pendingOnly: boolean): Target {
  const { id, type, twinKey } = selection;
  const pending = `state IN ('waiting', 'queued')`;
  return {
    table: 'schedules',
    where: (values) => `${matching({ type, twinKey }, values)}
      ${id === undefined ? '' : `AND id = (SELECT schedule_id FROM nightshift.live_jobs WHERE ${matching({ id }, values)})`}
      AND (SELECT true FROM nightshift.jobs WHERE id = j.job_id AND ${matching(selection, values)} AND ${pendingOnly ? pending : 'true'})`,
    async apply(tx, ids) {
      const idsOf = async (text: string) =>
        (await tx.query<{ id: string }>(text, [numbers(ids)])).rows.map((row) => row.id);
      const these = 'FROM nightshift.schedules s WHERE id = ANY ($1::bigint[])';
      const runs = await idsOf(
        `SELECT id::text FROM nightshift.live_jobs WHERE id = ANY (ARRAY(SELECT job_id ${these})) AND ${pending} FOR UPDATE SKIP LOCKED`,
      );
      await deleteJobs(tx, 'live_jobs', runs);
      // A run that is under way finishes, and has no schedule to tell.
      if (!pendingOnly)
        await idsOf(
          `DELETE ${these} AND NOT (SELECT ${pending} FROM nightshift.jobs WHERE id = s.job_id)`,
        );
      const left = new Set(await idsOf(`SELECT id::text ${these}`));
      return ids.filter((it) => !left.has(it));
    },
  };
}
