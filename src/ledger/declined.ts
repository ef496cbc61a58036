// The jobs that a worker has declined. They wait outside the index of due jobs, in groups that share
// their objections, so that any number of them is in no other job's way.
import { numbers, type Sql } from '../db/sql.js';
import { GUESSED } from '../definitions/spec.js';
import { DECLINED } from './selection.js';

export interface DeclinedGroup {
  type: string;
  declined: string;
  /** The highest among its jobs. */
  priority: number;
  /** When their schema was first seen, in epoch milliseconds. Null until that has been recorded. */
  firstSeenAt: number | null;
}

/** What a job forgets, so that more workers can run it. */
export type Waiver = 'schema' | 'version';

const BATCH = 2000;
const OF_GROUP = `FROM nightshift.live_jobs WHERE ${DECLINED} AND type = $1 AND declined = $2`;
const schemaIn = (declined: string) => `ltrim(split_part(${declined}, '.', 1), '${GUESSED}')`;

/** A query for every `DeclinedGroup`. It steps through the index from one group to the next. */
export const DECLINED_GROUPS = `
  WITH RECURSIVE groups AS (
    (SELECT type, declined, priority FROM nightshift.live_jobs WHERE ${DECLINED} ORDER BY 1, 2, 3 DESC LIMIT 1)
    UNION ALL SELECT next.* FROM groups g, LATERAL (
      SELECT type, declined, priority FROM nightshift.live_jobs j
      WHERE ${DECLINED} AND (j.type, j.declined) > (g.type, g.declined) ORDER BY 1, 2, 3 DESC LIMIT 1) next
  )
  SELECT *, (SELECT floor(extract(epoch FROM first_seen_at) * 1000) FROM nightshift.schemas s
             WHERE s.type = g.type AND s.id = ${schemaIn('g.declined')}) AS "firstSeenAt" FROM groups g`;

/** Makes the first jobs of a group due again. */
export function offerAgain(sql: Sql, group: DeclinedGroup, jobs: number): Promise<void> {
  return makeDue(sql, group, Math.min(jobs, BATCH), '');
}

/** The same for a batch, whose jobs are then new to every worker. */
export function waive(sql: Sql, group: DeclinedGroup, what: Waiver): Promise<void> {
  const column = what === 'schema' ? 'schema_id' : 'version';
  return makeDue(sql, group, BATCH, `, declined = NULL, ${column} = NULL`);
}

async function makeDue(sql: Sql, group: DeclinedGroup, jobs: number, also: string): Promise<void> {
  await sql.query(
    `UPDATE nightshift.live_jobs SET due = true ${also} WHERE id = ANY (ARRAY(
       SELECT id ${OF_GROUP} ORDER BY priority DESC, id LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED))`,
    [group.type, group.declined, jobs],
  );
}

/** For due jobs that the transaction has locked, and that no worker with room would take. */
export async function setAside(sql: Sql, ids: string[]): Promise<void> {
  await sql.query('UPDATE nightshift.live_jobs SET due = false WHERE id = ANY ($1::bigint[])', [
    numbers(ids),
  ]);
}

/** An add cannot record its schema, because that could make it wait for another's transaction. */
export async function recordFirstSight(sql: Sql, group: DeclinedGroup): Promise<void> {
  await sql.query(
    `INSERT INTO nightshift.schemas (type, id, first_seen_at)
     SELECT $1::text, ${schemaIn('$2::text')}, coalesce(min(created_at), now()) ${OF_GROUP} ON CONFLICT DO NOTHING`,
    [group.type, group.declined],
  );
}
