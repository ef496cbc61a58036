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
      AND setting ~* '^default_transaction_read_only=(on|t|y|1)') AS "readOnly"`);

// Whether the transaction with this 32-bit id is open. `pg_xact_status` takes all 64 bits, which are
// worked out from those of the oldest open one, and it fails on an id that has not been given out.
const isOpen = (xid: string) => `CASE WHEN age(${xid}) BETWEEN 1 AND age(oldest::xid)
  THEN pg_xact_status((oldest::text::bigint + age(oldest::xid) - age(${xid}))::text::xid8) = 'in progress' END`;

// Trying the lock would make the leader and the workers pass the job over. A row's xmax names the
// transaction that has locked it, or else a group of them, and does not say which of the two.
const LOCKED = `
  SELECT id::text FROM nightshift.live_jobs j, pg_snapshot_xmin(pg_current_snapshot()) AS oldest,
    (SELECT mxid_age(relminmxid) AS groups FROM pg_class WHERE oid = 'nightshift.live_jobs'::regclass) known
  WHERE id = ANY ($1::bigint[]) AND state <> 'running' AND (${isOpen('j.xmax')} OR CASE WHEN mxid_age(j.xmax) BETWEEN 1 AND groups
    THEN (SELECT bool_or(${isOpen('xid')}) FROM pg_get_multixact_members(j.xmax)) END)`;

export async function readObstacles(sql: Sql, ids: string[]): Promise<Obstacles> {
  const lockedAmong = async (among: string[]) =>
    (await sql.query<{ id: string }>(LOCKED, [numbers(among)])).rows.map((row) => row.id);
  const cluster = onlyRow(await sql.query<Omit<Obstacles, 'locked'>>(CLUSTER));
  let locked = await lockedAmong(ids);
  if (locked.length > 0) locked = await pause(SECOND_LOOK_MS).then(() => lockedAmong(locked));
  return { ...cluster, locked: new Set(locked) };
}
