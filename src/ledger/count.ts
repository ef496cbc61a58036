// Counts the jobs that match a selection.
import type { Sql } from '../db/sql.js';
import { countsOf, hasEnded, JOB_STATES, type JobState } from './job.js';
import { indexesFor, matching, type Selection } from './selection.js';

export async function countJobs(sql: Sql, selection: Selection): Promise<Record<JobState, number>> {
  const values: unknown[] = [];
  const where = matching(selection, values);
  const count = (state: string, table: string, condition: string) =>
    `SELECT ${state} AS state, count(*)::int AS jobs FROM nightshift.${table} WHERE ${where} AND ${condition}`;
  // Each of these can be answered from one index, which leaves the table unread.
  const byIndex = (state: JobState) => {
    if (state !== (selection.state ?? state)) return [];
    const [label, is] = [`'${state}'`, `state = '${state}'`];
    if (hasEnded(state)) return [count(label, 'ended_jobs', is)];
    return indexesFor(state).map((it) =>
      count(label, 'live_jobs', state === 'waiting' ? it : `${it} AND ${is}`),
    );
  };
  // No index has the arguments, so the tables are read anyway, and had better be read once.
  const counts = selection.argument
    ? [`${count('state', 'jobs', 'true')} GROUP BY 1`]
    : JOB_STATES.flatMap(byIndex);
  const { rows } = await sql.query<{ state: JobState; jobs: number }>(
    counts.join(' UNION ALL '),
    values,
  );
  return countsOf(rows);
}
