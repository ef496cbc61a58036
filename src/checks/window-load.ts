// Estimates how long the jobs that wait for the maintenance window will take.
import type { Sql } from '../db/sql.js';
import type { Spec } from '../definitions/spec.js';
import type { Snapshot } from '../ledger/snapshot.js';

export interface Work {
  type: string;
  spec: Spec;
  jobs: number;
  /** Null for a type that has never run. */
  meanMs: number | null;
}

/** Run times are averaged over at most this many recent jobs, which keeps the query cheap. */
const SAMPLE = 5000;

const WORK = `
  WITH recent AS (
    SELECT type, avg(date_part('epoch', finished_at - started_at)) AS seconds
    FROM (SELECT type, started_at, finished_at FROM nightshift.ended_jobs
          WHERE state = 'completed' AND finished_at <= $3 ORDER BY finished_at DESC LIMIT ${SAMPLE}) latest GROUP BY type
  ), future AS (
    SELECT type, count(*)::int AS jobs FROM nightshift.live_jobs
    WHERE type = ANY($1) AND NOT due AND run_at >= $2 GROUP BY type
  )
  SELECT wanted.type,
    coalesce(future.jobs, 0) AS beyond,
    1000 * coalesce(
      (SELECT seconds FROM recent WHERE type = wanted.type),
      (SELECT sum(seconds) / nullif(sum(runs), 0)::float8 FROM nightshift.run_totals WHERE type = wanted.type AND measure = 'run')
    ) AS "meanMs"
  FROM unnest($1::text[]) AS wanted (type) LEFT JOIN future ON future.type = wanted.type`;

/**
 * Narrows `waiting` to the jobs that are due before `closes`, and adds each type's mean run time.
 */
export async function readWork(
  sql: Sql,
  waiting: Omit<Work, 'meanMs'>[],
  { closes, sampleUpTo }: { closes: Date; sampleUpTo: Date },
): Promise<Work[]> {
  const { rows } = await sql.query<{ type: string; beyond: number; meanMs: number | null }>(WORK, [
    waiting.map((it) => it.type),
    closes,
    sampleUpTo,
  ]);
  return waiting
    .map((it) => {
      const { beyond = 0, meanMs = null } = rows.find(({ type }) => type === it.type) ?? {};
      return { ...it, jobs: it.jobs - beyond, meanMs };
    })
    .filter(({ jobs }) => jobs > 0);
}

/**
 * Returns a lower bound for how long the work takes, and the slowest type. It ignores per-argument
 * limits, and assumes unlimited slots for a type that has no worker.
 */
export function estimate(
  work: Work[],
  workers: Snapshot['workers'],
): { ms: number; slowest: string | undefined } {
  const slotsFor = (types: string[]) =>
    workers
      .filter(({ channels }) => channels.some((it) => it.types.some((t) => types.includes(t))))
      .reduce((sum, { slots }) => sum + slots, 0) || Infinity;
  const [slowest] = work
    .map((it) => ({ type: it.type, ms: timeAlone(it, slotsFor([it.type])) }))
    .sort((a, b) => b.ms - a.ms);
  const served = work.filter(({ type }) => slotsFor([type]) < Infinity);
  const together =
    served.reduce((sum, { jobs, meanMs }) => sum + jobs * (meanMs ?? 0), 0) /
    slotsFor(served.map((it) => it.type));
  return { ms: Math.max(slowest?.ms ?? 0, together), slowest: slowest?.type };
}

function timeAlone({ spec, jobs, meanMs }: Work, slots: number): number {
  const { allowParallelRuns, concurrency, rateLimit } = spec;
  const limit = concurrency && concurrency.by === undefined ? concurrency.limit : Infinity;
  const atOnce = Math.min(jobs, slots, limit, allowParallelRuns ? Infinity : 1);
  const lastStart =
    rateLimit && rateLimit.by === undefined
      ? Math.floor((jobs - 1) / rateLimit.limit) * rateLimit.perMs
      : 0;
  return Math.max(Math.ceil(jobs / atOnce) * (meanMs ?? 0), lastStart + (meanMs ?? 0));
}
