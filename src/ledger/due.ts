// Finds the jobs that are due. Each query reads about as many index entries as it returns. Those that
// give jobs lock them, and so pass over one that an open transaction has added a duplicate of.
import type { Sql } from '../db/sql.js';
import type { Args } from '../definitions/arguments.js';
import { laneOf, type LaneSpec } from '../definitions/lane.js';
import { adoptAsSchedules } from './schedules.js';
import { DUE as IS_DUE, FORCED, NOT_DUE } from './selection.js';

export interface DueJob {
  id: string;
  lane: string;
  priority: number;
  forced: boolean;
  declined: string | null;
}

const DUE = `type = $1 AND ${IS_DUE}`;
const COLUMNS = 'j.id::text, j.lane, j.priority, j.forced, j.declined';
const BATCH = 2000;

/** Marks jobs whose time has come, a batch for each type, so that no type's flood delays another. */
export async function markDue(sql: Sql, types: string[]): Promise<void> {
  await sql.query(
    `UPDATE nightshift.live_jobs SET due = true WHERE id = ANY (ARRAY(
       SELECT j.id FROM unnest($1::text[]) AS t (name), LATERAL (
         SELECT id FROM nightshift.live_jobs WHERE type = t.name AND ${NOT_DUE} AND run_at <= clock_timestamp()
         ORDER BY run_at LIMIT ${BATCH} FOR NO KEY UPDATE SKIP LOCKED) j))`,
    [types],
  );
}

export async function readDue(sql: Sql, type: string, limit: number): Promise<DueJob[]> {
  const { rows } = await sql.query<DueJob>(
    `SELECT ${COLUMNS} FROM nightshift.live_jobs j WHERE ${DUE}
     ORDER BY priority DESC, lane, j.id LIMIT $2 FOR UPDATE SKIP LOCKED`,
    [type, limit],
  );
  return rows;
}

export async function readForced(sql: Sql, type: string, limit: number): Promise<DueJob[]> {
  const { rows } = await sql.query<DueJob>(
    `SELECT ${COLUMNS} FROM nightshift.live_jobs j WHERE type = $1 AND ${FORCED} AND due LIMIT $2 FOR UPDATE SKIP LOCKED`,
    [type, limit],
  );
  return rows;
}

/** The highest priority under `priority` that has a due job. */
export async function readPriorityBelow(
  sql: Sql,
  type: string,
  priority: number,
): Promise<number | undefined> {
  const { rows } = await sql.query<{ priority: number }>(
    `SELECT priority FROM nightshift.live_jobs WHERE ${DUE} AND priority < $2 ORDER BY priority DESC LIMIT 1`,
    [type, priority],
  );
  return rows[0]?.priority;
}

/** The lanes with due jobs at one priority, in order, from `after` on; from the first if it is null. */
export async function readLanes(
  sql: Sql,
  type: string,
  priority: number,
  after: string | null,
  limit: number,
): Promise<string[]> {
  const next = (condition: string) =>
    `SELECT lane FROM nightshift.live_jobs WHERE ${DUE} AND priority = $2 AND ${condition} ORDER BY lane LIMIT 1`;
  const { rows } = await sql.query<{ lane: string }>(
    `WITH RECURSIVE lanes (name) AS (
       (${next(after === null ? 'lane >= $3' : 'lane > $3')})
       UNION ALL SELECT following.lane FROM lanes, LATERAL (${next('lane > lanes.name')}) following
     ) SELECT name AS lane FROM lanes LIMIT $4`,
    [type, priority, after ?? '', limit],
  );
  return rows.map((row) => row.lane);
}

/** The first jobs of each lane: all the first ones, then all the second ones, and so on. */
export async function readLaneHeads(
  sql: Sql,
  type: string,
  priority: number,
  lanes: { lane: string; take: number }[],
): Promise<DueJob[]> {
  const { rows } = await sql.query<DueJob>(
    `SELECT ${COLUMNS} FROM unnest($3::text[], $4::int[]) WITH ORDINALITY AS l (name, take, position), LATERAL (
       SELECT id, lane, priority, forced, declined FROM nightshift.live_jobs
       WHERE ${DUE} AND priority = $2 AND lane BETWEEN l.name AND l.name
       ORDER BY lane, id LIMIT l.take FOR UPDATE SKIP LOCKED) j
     ORDER BY row_number() OVER (PARTITION BY l.position ORDER BY j.id), l.position`,
    [type, priority, lanes.map((it) => it.lane), lanes.map((it) => it.take)],
  );
  return rows;
}

/** Moves a batch of due jobs out of lanes that were made under another version of their definition. */
export async function moveToCurrentLanes(
  sql: Sql,
  type: string,
  spec: LaneSpec,
  which: { priority: number; lanes: string[] } | { ids: string[] },
): Promise<number> {
  const [condition, values] =
    'ids' in which
      ? ['id = ANY ($3::bigint[])', [which.ids]]
      : ['priority = $3 AND lane = ANY ($4)', [which.priority, which.lanes]];
  const by = [spec.concurrency?.by, spec.rateLimit?.by].filter((name) => name !== undefined);
  const { rows } = await sql.query<{ id: string; args: Args | null; twinKey: string }>(
    `SELECT id::text, twin_key AS "twinKey", (SELECT jsonb_object_agg(name, args->name) FROM unnest($2::text[]) name) AS args
     FROM nightshift.live_jobs WHERE ${DUE} AND ${condition} LIMIT ${BATCH} FOR NO KEY UPDATE SKIP LOCKED`,
    [type, by, ...values],
  );
  const ids = rows.map((job) => job.id);
  // A job can have been added by name in a transaction that was open while its type was first published.
  if (spec.kind !== 'queued') await adoptAsSchedules(sql, ids);
  await sql.query(
    `UPDATE nightshift.live_jobs j SET lane = moved.lane, untyped = false
     FROM unnest($1::bigint[], $2::text[]) AS moved (id, lane) WHERE j.id = moved.id`,
    [ids, rows.map((job) => laneOf(spec, job.twinKey, job.args ?? {}))],
  );
  return rows.length;
}
