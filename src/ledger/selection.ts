// The ways to name a set of jobs, and the SQL that matches them.
import type { JobTable } from './changes.js';
import { hasEnded, isJobId, type JobState } from './job.js';

/** Jobs that match every field that is given. */
export interface Selection {
  id?: string;
  type?: string;
  state?: JobState;
  ended?: boolean;
  twinKey?: string;
  queue?: string;
  /** The argument at this path, written as text, equals the value. */
  argument?: { path: string[]; value: string };
  /** Jobs whose last error has this key. */
  failure?: string;
  /** Leaves out the jobs that were added after this one. */
  upTo?: string;
}

/** The conditions of the live table's partial indexes. Together they cover every live job. */
export const DUE = 'channel IS NULL AND due';
export const NOT_DUE = 'NOT due AND declined IS NULL';
export const DECLINED = 'NOT due AND declined IS NOT NULL';
export const IN_FLIGHT = 'channel IS NOT NULL';
/** That of one more index, of the due jobs that an operator has asked for. */
export const FORCED = 'channel IS NULL AND forced';

/** A condition for any job table. It appends its parameters to `values`. */
export function matching(selection: Selection, values: unknown[]): string {
  const { id, type, state, twinKey, queue, argument, failure, upTo } = selection;
  const param = (value: unknown) => `$${values.push(value)}`;
  const conditions = [
    id !== undefined && (isJobId(id) ? `id = ${param(id)}` : 'false'),
    type !== undefined && `type = ${param(type)}`,
    state !== undefined && `state = ${param(state)}`,
    twinKey !== undefined && `twin_key = ${param(twinKey)}`,
    queue !== undefined &&
      `type = ANY (ARRAY(SELECT type FROM nightshift.definitions WHERE in_force AND spec->>'queue' = ${param(queue)}))`,
    argument && `args #>> ${param(argument.path)}::text[] = ${param(argument.value)}`,
    failure !== undefined && `failure = ${param(failure)}`,
    upTo !== undefined && `id <= ${param(upTo)}`,
  ];
  return conditions.filter(Boolean).join(' AND ') || 'true';
}

/** The same, in words that let the planner use the indexes of `table`. */
export function matchingIn(
  table: JobTable | 'jobs',
  selection: Selection,
  values: unknown[],
): string {
  const { state, ended } = selection;
  if (table === 'jobs') return matching(selection, values);
  const isHistory = table === 'ended_jobs';
  if (ended === !isHistory || (state && hasEnded(state) !== isHistory)) return 'false';
  const indexes = isHistory ? ['true'] : indexesFor(state);
  return `${matching(selection, values)} AND (${indexes.join(' OR ')})`;
}

/** The conditions of the indexes that hold the live jobs in a state, or in any. */
export function indexesFor(state: JobState | undefined): string[] {
  if (state === undefined) return [DUE, NOT_DUE, DECLINED, IN_FLIGHT];
  return state === 'waiting' ? [DUE, NOT_DUE, DECLINED] : [IN_FLIGHT];
}

/** The smallest table or view that has all the jobs of a selection. */
export function tableOf({ state, ended = state && hasEnded(state) }: Selection): JobTable | 'jobs' {
  if (ended === undefined) return 'jobs';
  return ended ? 'ended_jobs' : 'live_jobs';
}
