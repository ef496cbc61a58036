// Starts runs: moves queued jobs to running, after one more look at time, window and pause.
import type { Meta } from '../core/inherited-meta.js';
import { numbers, type Sql } from '../db/sql.js';
import type { Provenance } from './editions.js';
import type { CountedRun } from './ending.js';
import { maintenanceWindow } from './settings.js';

export interface Claim extends CountedRun, Provenance {
  type: string;
  meta: Meta | null;
  lane: string;
  /** JSON text, so that a saved null differs from no checkpoint. */
  checkpoint: string | null;
  traceParent: string | null;
}

export interface Claimant {
  processId: number;
  name: string;
  types: string[];
  /** A command that runs its own job goes ahead in a paused queue. */
  ignorePause?: boolean;
}

// A handler starts a moment after its claim, so a start counts for a moment longer than its period.
const RATE_MARGIN_MS = 20;

/** Records the `starts` that the rows `jobs` make against their types' rate limits, from the time `at`. */
export const countingStarts = (jobs: string, starts: string, at: string): string => `
  INSERT INTO nightshift.rate_starts (type, key, starts, expires_at)
  SELECT d.type, CASE WHEN d.spec->'rateLimit' ? 'by' THEN split_part(c.lane, '|', 3) ELSE '' END, ${starts},
         ${at} + ((d.spec->'rateLimit'->'perMs')::float8 + ${RATE_MARGIN_MS}) * interval '1 ms'
  FROM nightshift.definitions d JOIN ${jobs} c USING (type)
  WHERE d.in_force AND d.type = ANY (ARRAY(SELECT DISTINCT type FROM ${jobs})) AND d.spec->'rateLimit' ? 'perMs' GROUP BY d.type, d.spec, 2`;

/**
 * The part of a statement that turns `claimValues` into the rows `claims`. It skips a job that is
 * locked: an open transaction has added a duplicate of it, so it must not start before the commit.
 */
export const CLAIMING = `
  startable AS MATERIALIZED (
    SELECT ctid FROM nightshift.live_jobs
    WHERE id = ANY ($1::bigint[]) AND state = 'queued' AND type = ANY ($4::text[]) AND run_at <= statement_timestamp()
      AND (window_setting IS NULL OR (
        window_setting = coalesce((SELECT value FROM nightshift.settings WHERE key = '${maintenanceWindow.key}'), 'off')
        AND coalesce(clock_timestamp() < start_by, true)))
      AND ($5 OR type <> ALL (ARRAY(
        SELECT d.type FROM nightshift.paused_queues p JOIN nightshift.definitions d ON d.in_force AND d.spec->>'queue' = p.name)))
    FOR UPDATE SKIP LOCKED
  ), claimed AS (
    UPDATE nightshift.live_jobs
    SET state = 'running', token = token + 1, attempt = attempt + 1, started_at = statement_timestamp(), process_id = $2, worker = $3
    WHERE ctid = ANY (ARRAY(SELECT ctid FROM startable))
    RETURNING id, token, type, lane, args, attempt, attempts_before, deaths, checkpoint, trace_parent,
      schema_id, version, sealed, meta, declined
  ), counted AS (${countingStarts('claimed', 'count(*)', 'clock_timestamp()')}
  ), claims AS (
    SELECT id::text, token, type, args, lane, attempt, attempts_before AS "attemptsBefore", deaths, checkpoint::text,
           trace_parent AS "traceParent", schema_id AS "schemaId", version, sealed, meta, declined FROM claimed
  )`;

export function claimValues(ids: string[], by: Claimant): unknown[] {
  return [numbers(ids), by.processId, by.name, by.types, by.ignorePause ?? false];
}

export function inOrderOf(ids: string[], claims: Claim[]): Claim[] {
  const byId = new Map(claims.map((claim) => [claim.id, claim]));
  return [...new Set(ids)].map((id) => byId.get(id)).filter((claim) => claim !== undefined);
}

/** Gives the runs that may start, in the order of `ids`. Any other id is stale or must wait. */
export async function claimJobs(sql: Sql, ids: string[], by: Claimant): Promise<Claim[]> {
  const statement = `WITH ${CLAIMING} SELECT * FROM claims`;
  return inOrderOf(ids, (await sql.query<Claim>(statement, claimValues(ids, by))).rows);
}
