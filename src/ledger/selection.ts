// The ways to name a set of jobs, and the SQL that matches them.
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

const given = (field: string, condition: (value: string) => string) =>
  `($1::jsonb->>'${field}' IS NULL OR ${condition(`($1::jsonb->>'${field}')`)})`;

/** Matches a selection, given `selectionValues` first. The planner drops the fields that are not given. */
export const SELECTED = [
  given('id', (id) => `id = ${id}::bigint`),
  given('type', (type) => `type = ${type}`),
  given('state', (state) => `state = ${state}`),
  given('twinKey', (key) => `twin_key = ${key}::uuid`),
  given(
    'queue',
    (queue) =>
      `type = ANY (ARRAY(SELECT type FROM nightshift.definitions WHERE in_force AND spec->>'queue' = ${queue}))`,
  ),
  given('value', (value) => `args #>> $2::text[] = ${value}`),
  given('failure', (failure) => `failure = ${failure}`),
  given('upTo', (id) => `id <= ${id}::bigint`),
  // These follow from the state, and let the planner use the partial indexes.
  given('ended', () => 'finished_at IS NOT NULL'),
  given(
    'live',
    () =>
      `((state = 'waiting' AND due) OR (state = 'waiting' AND NOT due) OR state IN ('queued', 'running'))`,
  ),
  given('waiting', () => '(due OR NOT due)'),
].join(' AND ');

/** The first two parameters of a statement that uses `SELECTED`. */
export function selectionValues({ id, argument, ...fields }: Selection): [string, string[]] {
  const { state } = fields;
  return [
    JSON.stringify({
      ...fields,
      // No job has the id 0, so text that is not an id selects nothing.
      id: id === undefined || isJobId(id) ? id : '0',
      value: argument?.value,
      ended: fields.ended === true || (state && hasEnded(state)) || undefined,
      live: fields.ended === false || undefined,
      waiting: state === 'waiting' || undefined,
    }),
    argument?.path ?? [],
  ];
}
