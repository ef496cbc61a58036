// The jobs that a worker has declined. They wait outside the index of due jobs, in groups that share
// their objections, so that any number of them is in no other job's way.
import { numbers, type Sql } from '../db/sql.js';
import { DECLINED } from './selection.js';

export interface DeclinedGroup {
  type: string;
  declined: string;
  /** When their schema was first seen, in epoch milliseconds. Null until that has been recorded. */
  firstSeenAt: number | null;
}

const BATCH = 2000;
const OF_GROUP = `FROM nightshift.live_jobs WHERE ${DECLINED} AND type = $1 AND declined = $2`;

/** A query for every `DeclinedGroup`. It steps through the index from one group to the next. */
export const DECLINED_GROUPS = `
  WITH RECURSIVE groups AS (
    (SELECT type, declined FROM nightshift.live_jobs WHERE ${DECLINED} ORDER BY 1, 2 LIMIT 1)
    UNION ALL SELECT next.* FROM groups g, LATERAL (
      SELECT type, declined FROM nightshift.live_jobs j
      WHERE ${DECLINED} AND (j.type, j.declined) > (g.type, g.declined) ORDER BY 1, 2 LIMIT 1) next
  )
  SELECT *, (SELECT floor(extract(epoch FROM first_seen_at) * 1000) FROM nightshift.schemas s
             WHERE s.type = g.type AND s.id = split_part(g.declined, '.', 1)) AS "firstSeenAt" FROM groups g`;

/** Makes a batch of a group due again. With `waive` its jobs forget their schema, and run under any. */
export async function offerAgain(sql: Sql, group: DeclinedGroup, waive: boolean): Promise<void> {
  await sql.query(
    `UPDATE nightshift.live_jobs SET due = true ${waive ? ', declined = NULL, schema_id = NULL' : ''}
     WHERE id = ANY (ARRAY(SELECT id ${OF_GROUP} LIMIT ${BATCH} FOR NO KEY UPDATE SKIP LOCKED))`,
    [group.type, group.declined],
  );
}

/** For due jobs that the transaction has locked, and that every live worker has declined. */
export async function setAside(sql: Sql, ids: string[]): Promise<void> {
  await sql.query('UPDATE nightshift.live_jobs SET due = false WHERE id = ANY ($1::bigint[])', [
    numbers(ids),
  ]);
}

/** An add cannot record its schema, because that could make it wait for another's transaction. */
export async function recordFirstSight(sql: Sql, group: DeclinedGroup): Promise<void> {
  await sql.query(
    `INSERT INTO nightshift.schemas (type, id, first_seen_at)
     SELECT $1::text, split_part($2::text, '.', 1), coalesce(min(created_at), now()) ${OF_GROUP} ON CONFLICT DO NOTHING`,
    [group.type, group.declined],
  );
}
