// A run that was stopped keeps a hold on its place under its limits until its handler has returned.
import type { Sql } from '../db/sql.js';
import type { RunId } from './run.js';
import { IN_FLIGHT } from './selection.js';
import { WAKES_SCHEDULER } from './signals.js';

export async function dropHold(sql: Sql, { id, token }: RunId): Promise<void> {
  await sql.query(
    `DELETE FROM nightshift.holds WHERE job_id = $1 AND token = $2 AND ${WAKES_SCHEDULER}`,
    [id, token],
  );
}

/** The runs that the ledger counts against a process: those it may finish, and those it must stop. */
export async function readRunsOf(
  sql: Sql,
  processId: number,
): Promise<(RunId & { deaths: number; stopped: boolean })[]> {
  const { rows } = await sql.query<RunId & { deaths: number; stopped: boolean }>(
    `SELECT id::text, token, deaths, false AS stopped FROM nightshift.live_jobs WHERE ${IN_FLIGHT} AND state = 'running' AND process_id = $1
     UNION ALL SELECT job_id::text, token, 0, true FROM nightshift.holds WHERE process_id = $1`,
    [processId],
  );
  return rows;
}
