// Reads, as of one instant, everything that decides whether a job may start.
import { onlyRow, type Sql } from '../db/sql.js';
import type { Spec } from '../definitions/spec.js';
import { DECLINED_GROUPS, type DeclinedGroup } from './declined.js';
import { CONNECTED_PROCESS_IDS, type Channel } from './processes.js';
import { DUE, FORCED, IN_FLIGHT, NOT_DUE } from './selection.js';
import { maintenanceWindow } from './settings.js';

export interface TypeState {
  type: string;
  spec: Spec;
  /** The highest priority among its due jobs; null when none is due. */
  duePriority: number | null;
  /** Epoch milliseconds at which its next job falls due. */
  nextDueAt: number | null;
  hasForced: boolean;
  /** One of its schedules has ended a run and needs the next. */
  needsNextRun: boolean;
}

/** Jobs that count against limits. `stopped` is a run that was told to stop and has not yet. */
export interface InFlight {
  type: string;
  lane: string;
  state: 'queued' | 'running' | 'stopped';
  priority: number;
  channel: string | null;
  processId: number | null;
  jobs: number;
  firstId: string;
}

export interface Snapshot {
  now: Date;
  window: string;
  paused: string[];
  types: TypeState[];
  workers: { id: number; slots: number; channels: Channel[] }[];
  inFlight: InFlight[];
  declined: DeclinedGroup[];
  trouble: string | null;
}

const list = (query: string) => `(SELECT coalesce(json_agg(item), '[]') FROM (${query}) item)`;
const OF_TYPE = 'FROM nightshift.live_jobs WHERE type = d.type';

const SNAPSHOT = `
  SELECT clock_timestamp() AS now,
    coalesce((SELECT value FROM nightshift.settings WHERE key = '${maintenanceWindow.key}'), 'off') AS window,
    ARRAY(SELECT name FROM nightshift.paused_queues) AS paused,
    (SELECT max(trouble) FROM nightshift.processes) AS trouble,
    ${list(DECLINED_GROUPS)} AS declined,
    ${list(`
      SELECT d.type, d.spec,
        (SELECT priority ${OF_TYPE} AND ${DUE} ORDER BY priority DESC LIMIT 1) AS "duePriority",
        (SELECT ceil(extract(epoch FROM run_at) * 1000) ${OF_TYPE} AND ${NOT_DUE} ORDER BY run_at LIMIT 1) AS "nextDueAt",
        d.type IN (SELECT type FROM nightshift.live_jobs WHERE ${FORCED}) AS "hasForced",
        d.type IN (SELECT type FROM nightshift.schedules WHERE plan_at <= statement_timestamp()) AS "needsNextRun"
      FROM nightshift.definitions d WHERE d.in_force ORDER BY d.type`)} AS types,
    ${list(`SELECT id, slots, channels FROM nightshift.processes WHERE channels <> '[]' AND id IN (${CONNECTED_PROCESS_IDS})`)} AS workers,
    ${list(`
      SELECT type, lane, state, priority, channel, CASE WHEN state = 'running' THEN process_id END AS "processId",
             count(*) AS jobs, min(id)::text AS "firstId"
      FROM nightshift.live_jobs WHERE ${IN_FLIGHT} GROUP BY 1, 2, 3, 4, 5, 6
      UNION ALL SELECT type, lane, 'stopped', 0, NULL, NULL, 1, job_id::text FROM nightshift.holds`)} AS "inFlight"`;

export async function readSnapshot(sql: Sql): Promise<Snapshot> {
  return onlyRow(await sql.query<Snapshot>(SNAPSHOT, []));
}
