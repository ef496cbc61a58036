// The notifications by which processes wake each other. Each is only a hint, and may be lost.
import type { Sql } from '../db/sql.js';

/** Something changed that may let a job start. A payload names a channel that handed jobs back. */
export const WAKE_CHANNEL = 'nightshift_wake';
/** For one process. The payload is its id and a `ProcessSignal`. */
export const PROCESS_CHANNEL = 'nightshift_process';

/** `stop`: one of its runs was cancelled. `plan`: a schedule with a rule of its own needs its next run. */
export type ProcessSignal = 'stop' | 'plan';

/** A condition that is always true, and wakes the scheduler when its statement commits. */
export const WAKES_SCHEDULER = `(SELECT pg_notify('${WAKE_CHANNEL}', '')::text) = ''`;

export async function wakeScheduler(sql: Sql): Promise<void> {
  await sql.query(`NOTIFY ${WAKE_CHANNEL}`);
}

export async function signalProcess(sql: Sql, id: number, signal: ProcessSignal): Promise<void> {
  await sql.query('SELECT pg_notify($1, $2)', [PROCESS_CHANNEL, `${id} ${signal}`]);
}
