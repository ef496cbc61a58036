// Reads what can keep a job from starting although the scheduler's policy would let it.
import { pause } from '../core/clock.js';
import { own } from '../db/driver.js';
import { numbers, onlyRow, type Sql } from '../db/sql.js';
import { HAS_LEADER } from './processes.js';

export interface Obstacles {
  readOnly: boolean;
  hasLeader: boolean;
  /** The jobs that an open transaction has locked. */
  locked: Set<string>;
}

/** The leader and the workers lock a job too, but for less time than this. */
const SECOND_LOOK_MS = 60;

// A default that was set for the database reaches only new sessions, and this one may be older.
const CLUSTER = own(`
  SELECT ${HAS_LEADER} AS "hasLeader", current_setting('transaction_read_only')::boolean OR EXISTS (
    SELECT FROM pg_db_role_setting, unnest(setconfig) setting
    WHERE setrole = 0 AND setdatabase = (SELECT oid FROM pg_database WHERE datname = current_database())
      AND setting ~* '^default_transaction_read_only=(on|t|y|1)') AS "readOnly",
    EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND backend_xid IS NOT NULL
            AND (state = 'idle in transaction' OR coalesce(xact_start < now() - interval '${SECOND_LOOK_MS} ms', true))) AS "hasOpenWriter"`);

// Only a row with an xmax can be locked, so most jobs are not touched.
const LOCKED = `
  SELECT id::text FROM nightshift.live_jobs j WHERE id = ANY ($1::bigint[]) AND state <> 'running' AND xmax <> '0'
    AND (SELECT true FROM nightshift.live_jobs WHERE id = j.id FOR UPDATE SKIP LOCKED) IS NULL`;

export async function readObstacles(sql: Sql, ids: string[]): Promise<Obstacles> {
  const { hasLeader, readOnly, hasOpenWriter } = onlyRow(
    await sql.query<Omit<Obstacles, 'locked'> & { hasOpenWriter: boolean }>(CLUSTER),
  );
  const lockedAmong = async (among: string[]) => {
    // A role that may only read cannot try a lock, and still gets the other reasons.
    const found = await sql.query<{ id: string }>(LOCKED, [numbers(among)]).catch(() => undefined);
    return found?.rows.map((row) => row.id) ?? [];
  };
  // Trying a lock can make a worker pass the job over, so it is done only where one may be held.
  let locked = hasOpenWriter && !readOnly ? await lockedAmong(ids) : [];
  if (locked.length > 0) locked = await pause(SECOND_LOOK_MS).then(() => lockedAmong(locked));
  return { hasLeader, readOnly, locked: new Set(locked) };
}
