// The processes of the cluster: joining, leaving, and what tells the living from the dead.
import { LOCK } from '../db/locks.js';
import { onlyRow, type Sql } from '../db/sql.js';
import { wakeScheduler } from './signals.js';

/** The BullMQ queue of the workers that serve one queue with one set of handlers. */
export interface Channel {
  name: string;
  queue: string;
  types: string[];
  /** The workers' edition of each of those types. */
  editions?: string[];
  /** The ids of the apps that this worker has loaded. */
  apps?: string[];
}

/** What a process does for the cluster. It can change while the process lives. */
export interface Offer {
  role: 'command' | 'scheduler' | 'worker' | 'web';
  delivery: string | null;
  slots: number;
  channels: Channel[];
  /** For each job type that it runs, the version of its definition. */
  handlers: Record<string, string>;
}

export interface ProcessRecord extends Offer {
  id: number;
  /** Host and process id. */
  name: string;
  version: string;
  leader: boolean;
  startedAt: Date;
  heartbeatAt: Date;
}

/** The format of the database that this build works with. */
const FORMAT = 2;

const lockHolders = (lock: number, column: string) => `
  SELECT ${column} FROM pg_locks WHERE locktype = 'advisory' AND classid = ${lock} AND objsubid = 2 AND granted
  AND mode = 'ExclusiveLock' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

/** A subquery: the ids of the processes whose session is there right now. */
export const CONNECTED_PROCESS_IDS = lockHolders(LOCK.process, 'objid::int');

/** Takes an id and its lock on `session`, which stands for the process from then on. */
export async function registerProcess(
  session: Sql,
  who: { name: string; version: string; sessionName: string },
): Promise<number> {
  // The lock comes before the row is visible, or the process could be taken for dead.
  const result = await session.query<{ id: number }>(
    `INSERT INTO nightshift.processes (role, format, name, version, session_name) VALUES ('command', ${FORMAT}, $1, $2, $3)
     RETURNING id, pg_advisory_lock(${LOCK.process}, id)::text`,
    [who.name, who.version, who.sessionName],
  );
  return onlyRow(result).id;
}

/** Takes up an id again on a new session. False if the process has been declared dead meanwhile. */
export async function resumeProcess(session: Sql, id: number): Promise<boolean> {
  // The server may not have noticed yet that the old session is gone.
  await session.query(
    `SELECT pg_terminate_backend(pid) FROM (${lockHolders(LOCK.process, 'pid, objid')}) held WHERE objid::int = $1`,
    [id],
  );
  await session.query(`SELECT pg_advisory_lock(${LOCK.process}, $1)`, [id]);
  if (await recordHeartbeat(session, id)) return true;
  await session.query(`SELECT pg_advisory_unlock(${LOCK.process}, $1)`, [id]);
  return false;
}

export async function recordHeartbeat(sql: Sql, id: number): Promise<boolean> {
  const { rowCount } = await sql.query(
    'UPDATE nightshift.processes SET heartbeat_at = now() WHERE id = $1',
    [id],
  );
  return rowCount === 1;
}

export async function recordOffer(
  sql: Sql,
  id: number,
  { role, delivery, slots, channels, handlers }: Offer,
): Promise<void> {
  await sql.query(
    'UPDATE nightshift.processes SET role = $2, delivery = $3, slots = $4, channels = $5, handlers = $6 WHERE id = $1',
    [id, role, delivery, slots, JSON.stringify(channels), handlers],
  );
  await wakeScheduler(sql);
}

/** Says why the leader cannot deliver jobs, or with null that it can. */
export async function recordTrouble(
  sql: Sql,
  sessionName: string,
  trouble: string | null,
): Promise<void> {
  await sql.query(
    'UPDATE nightshift.processes SET trouble = CASE WHEN session_name = $1 THEN $2 END WHERE session_name = $1 OR trouble IS NOT NULL',
    [sessionName, trouble],
  );
}

export async function removeProcess(sql: Sql, id: number): Promise<void> {
  await sql.query('DELETE FROM nightshift.processes WHERE id = $1', [id]);
  await wakeScheduler(sql);
}

export async function listProcesses(sql: Sql): Promise<ProcessRecord[]> {
  const { rows } = await sql.query<ProcessRecord>(
    `SELECT id, role, name, version, delivery, slots, channels, handlers, started_at AS "startedAt", heartbeat_at AS "heartbeatAt",
       session_name IN (SELECT application_name FROM pg_stat_activity WHERE pid IN (${lockHolders(LOCK.leader, 'pid')})) AS leader
     FROM nightshift.processes WHERE id IN (${CONNECTED_PROCESS_IDS}) ORDER BY id`,
  );
  return rows;
}

/** A condition. */
export const HAS_LEADER = `EXISTS (${lockHolders(LOCK.leader, 'pid')})`;

export async function hasLeader(sql: Sql): Promise<boolean> {
  return (await sql.query(`SELECT WHERE ${HAS_LEADER}`)).rows.length > 0;
}
