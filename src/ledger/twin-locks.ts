// The locks that make concurrent adds of one job give one job. They last until the commit.
import { LOCK } from '../db/locks.js';
import type { NewJob } from './new-job.js';

// PostgreSQL's lock table has room for about this many locks for each connection.
const MAX_TWIN_LOCKS = 48;

/** A condition that is true once it has the locks, and the first two parameters of its statement. */
export function twinLocks(jobs: NewJob[]): { taken: string; values: unknown[] } {
  const merging = jobs.filter((job) => job.merge);
  const few = merging.length <= MAX_TWIN_LOCKS;
  // Types before keys, and each in order, so that two adders cannot deadlock.
  const taken = `
    (SELECT count(${few ? 'pg_advisory_xact_lock_shared' : 'pg_advisory_xact_lock'}(${LOCK.jobType}, key))
     FROM (SELECT DISTINCT hashtext(type) AS key FROM unnest($1::text[]) type ORDER BY 1) types) +
    (SELECT count(pg_advisory_xact_lock(${LOCK.twin}, key))
     FROM (SELECT DISTINCT hashtext(twin) AS key FROM unnest($2::text[]) twin ORDER BY 1) twins) >= 0`;
  const types = [...new Set(merging.map((job) => job.type))];
  return { taken, values: [types, few ? merging.map((job) => job.twinKey) : []] };
}
