// Ends the runs that their own worker cannot: it has died, is frozen, or is blocked by a handler.
import { FROZEN_AFTER_MS, RESTART_GRACE_MS } from '../core/timings.js';
import { LOCK } from '../db/locks.js';
import { numbers, type Sql } from '../db/sql.js';
import type { Spec } from '../definitions/spec.js';
import { endRuns } from './end.js';
import { death, timeout, type CountedRun } from './ending.js';
import { IN_FLIGHT } from './selection.js';

/** A worker that is merely slow gets this long to time a run out by itself. */
const OVERRUN_MARGIN_MS = 5000;

const RUNNING = `${IN_FLIGHT} AND state = 'running'`;
const WITH_SPEC = `nightshift.processes p JOIN nightshift.definitions d ON d.type = j.type AND d.version = p.handlers->>j.type`;
const OVERRUN = `j.started_at + ((spec->'timeoutMs')::float8 + ${OVERRUN_MARGIN_MS}) * interval '1 ms' < now()`;
const RUN = 'j.id::text, token, attempt, attempts_before AS "attemptsBefore", deaths';

/** Ends every session of a process whose heartbeat is stale, which frees its locks. Gives their names. */
export async function disconnectFrozen(sql: Sql): Promise<string[]> {
  const { rows } = await sql.query<{ name: string }>(
    `WITH frozen AS MATERIALIZED (
       SELECT p.name, a.pid FROM nightshift.processes p JOIN pg_stat_activity a ON a.application_name = p.session_name
       WHERE p.heartbeat_at < now() - interval '${FROZEN_AFTER_MS} ms' AND a.datname = current_database()
         AND p.session_name <> current_setting('application_name') AND pg_has_role(a.usesysid, 'USAGE')
     ) SELECT DISTINCT name FROM frozen WHERE pg_terminate_backend(pid)`,
  );
  return rows.map((row) => row.name);
}

/**
 * `tx` is a transaction that is not on a process's own session. Gives the names of the dead, and
 * how many runs they left.
 */
export async function reapDead(tx: Sql): Promise<{ dead: string[]; runs: number }> {
  // Getting a process's lock proves that it has no session, and keeps it from resuming meanwhile.
  const dead = await tx.query<{ name: string }>(
    `DELETE FROM nightshift.processes
     WHERE pg_postmaster_start_time() < now() - interval '${RESTART_GRACE_MS} ms'
       AND pg_try_advisory_xact_lock_shared(${LOCK.process}, id)
     RETURNING name`,
  );
  await tx.query(
    'DELETE FROM nightshift.holds WHERE process_id NOT IN (SELECT id FROM nightshift.processes)',
  );
  const { rows: orphans } = await tx.query<CountedRun & { worker: string }>(
    `SELECT ${RUN}, worker FROM nightshift.live_jobs j
     WHERE ${RUNNING} AND process_id NOT IN (SELECT id FROM nightshift.processes) FOR UPDATE SKIP LOCKED`,
  );
  await endRuns(
    tx,
    orphans.map((run) => death(run, `worker ${run.worker} died or lost its connection`)),
  );
  return { dead: dead.rows.map((row) => row.name), runs: orphans.length };
}

/** `tx` is a transaction. Each run is judged by the version that its worker has. Gives their ids. */
export async function endOverrun(tx: Sql): Promise<string[]> {
  const { rows } = await tx.query<CountedRun & { spec: Spec }>(
    `SELECT ${RUN}, spec FROM nightshift.live_jobs j, LATERAL (SELECT spec FROM ${WITH_SPEC} WHERE p.id = j.process_id) own
     WHERE ${RUNNING} AND ${OVERRUN}
     FOR UPDATE OF j SKIP LOCKED`,
  );
  const endings = rows.map((run) => ({
    ...timeout(run, run.spec, Math.random()),
    handlerActive: true,
  }));
  await endRuns(tx, endings);
  return rows.map((run) => run.id);
}

/**
 * The runs, of all or among `ids`, that are over and still on record as running. Just after they have
 * been reaped, that means that a transaction has locked their jobs.
 */
export async function findUnended(sql: Sql, ids?: string[]): Promise<string[]> {
  const { rows } = await sql.query<{ id: string }>(
    `SELECT id::text FROM nightshift.live_jobs j WHERE ${RUNNING} AND ${ids ? 'id = ANY ($1::bigint[])' : 'true'} AND (
       process_id NOT IN (SELECT id FROM nightshift.processes) OR (SELECT ${OVERRUN} FROM ${WITH_SPEC} WHERE p.id = j.process_id))`,
    ids ? [numbers(ids)] : [],
  );
  return rows.map((row) => row.id);
}
