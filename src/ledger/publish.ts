// Publishes a worker's definitions, and chooses which version of each is in force. Every function
// here runs in a transaction that holds the membership lock.
import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Sql } from '../db/sql.js';
import type { AnyJob } from '../definitions/job.js';
import { schemaIdOf } from '../definitions/schema-id.js';
import type { Spec } from '../definitions/spec.js';
import { addJobsWithin } from './add-store.js';
import { jsonSchemaOf } from './json-schema.js';
import { planAutoStart } from './next-run.js';
import { CONNECTED_PROCESS_IDS } from './processes.js';
import { databaseTime } from './read.js';
import { adoptAsSchedules, replanSchedules } from './schedules.js';
import { matchingIn } from './selection.js';

export interface Version {
  type: string;
  version: string;
  spec: Spec;
  inForce: boolean;
  /** A live process runs this version. */
  live: boolean;
  autoStarted: boolean;
}

export function versionOf(job: AnyJob): string {
  return hash('sha256', JSON.stringify([job.spec, jsonSchemaOf(job), schemaIdOf(job)])).slice(
    0,
    16,
  );
}

/**
 * A version takes over if it is newer than the one in force, or if no other process runs its type.
 * So an old worker that restarts beside new ones changes nothing, and a full rollback does.
 */
export async function publishDefinitions(tx: Sql, jobs: AnyJob[]): Promise<void> {
  const rows = jobs.map((job) => ({
    type: job.type,
    version: versionOf(job),
    spec: job.spec,
    schema: jsonSchemaOf(job),
    id: schemaIdOf(job),
  }));
  await tx.query(
    `WITH given AS (SELECT * FROM jsonb_to_recordset($1) AS (type text, version text, spec jsonb, schema jsonb, id text)),
     seen AS (INSERT INTO nightshift.schemas (type, id) SELECT type, id FROM given ON CONFLICT DO NOTHING)
     INSERT INTO nightshift.definitions (type, version, spec, args_schema, schema_id, first_seen_at)
     SELECT *, clock_timestamp() FROM given ON CONFLICT DO NOTHING`,
    [JSON.stringify(rows)],
  );
  const known = await readVersions(tx);
  for (const [index, job] of jobs.entries()) {
    const versions = known.filter((it) => it.type === job.type);
    const mine = versions.find((it) => it.version === rows[index]?.version);
    const current = versions.find((it) => it.inForce);
    if (!mine) continue;
    const newer = !current || versions.indexOf(mine) < versions.indexOf(current);
    if (mine !== current && (newer || !versions.some((it) => it.live)))
      await putInForce(tx, mine, current);
    // A schedule that was started under a former name goes on under that name.
    const names = job.spec.names ?? [job.type];
    if (job.autoStart && !known.some((it) => it.autoStarted && names.includes(it.type)))
      await autoStart(tx, job);
  }
}

/** Stops adding jobs for an `onFailed` whose app has live workers on its queue, none of which has it. */
export async function retireFailureHandlers(tx: Sql): Promise<void> {
  await tx.query(
    `WITH live AS MATERIALIZED (SELECT channels, handlers FROM nightshift.processes WHERE id IN (${CONNECTED_PROCESS_IDS}))
     UPDATE nightshift.definitions d SET in_force = false
     WHERE in_force AND spec ? 'onFailed' AND NOT EXISTS (SELECT FROM live WHERE handlers ? d.type) AND EXISTS (
       SELECT FROM live, jsonb_array_elements(channels) channel
       WHERE channel->'queue' = spec->'queue' AND channel->'apps' ? (spec->'onFailed'->>'app'))`,
  );
}

/** Every published version, the newest first. */
export async function readVersions(sql: Sql): Promise<Version[]> {
  const { rows } = await sql.query<Version>(
    `WITH live AS MATERIALIZED (SELECT handlers FROM nightshift.processes WHERE id IN (${CONNECTED_PROCESS_IDS}))
     SELECT type, version, spec, in_force AS "inForce", auto_started AS "autoStarted",
            EXISTS (SELECT FROM live WHERE handlers->>d.type = d.version) AS live
     FROM nightshift.definitions d ORDER BY first_seen_at DESC`,
  );
  return rows;
}

export async function putInForce(
  tx: Sql,
  { type, version, spec }: Version,
  before: Version | undefined,
): Promise<void> {
  await tx.query('UPDATE nightshift.definitions SET in_force = (version = $2) WHERE type = $1', [
    type,
    version,
  ]);
  if (!before) return applyToUntyped(tx, type, spec);
  // A schedule's next run takes the priority of the one before, which may have ended already.
  for (const table of spec.priority === before.spec.priority ? [] : ['live_jobs', 'ended_jobs']) {
    await tx.query(
      `UPDATE nightshift.${table} SET priority = $3 WHERE id = ANY (ARRAY(
         SELECT id FROM nightshift.${table} WHERE id = ANY (ARRAY(SELECT job_id FROM nightshift.schedules WHERE type = $1))
         AND priority = $2 FOR UPDATE SKIP LOCKED))`,
      [type, before.spec.priority, spec.priority],
    );
  }
  if (spec.rule && !isDeepStrictEqual(spec.rule, before.spec.rule))
    await replanSchedules(tx, type, spec.rule);
}

/** Jobs that were added by name before their type had a definition take its priority, and recur if it does. */
async function applyToUntyped(tx: Sql, type: string, { priority, kind }: Spec): Promise<void> {
  if (priority === 0 && kind === 'queued') return;
  const values: unknown[] = [priority];
  const { rows } = await tx.query<{ id: string }>(
    `UPDATE nightshift.live_jobs SET priority = CASE priority WHEN 0 THEN $1 ELSE priority END WHERE id = ANY (ARRAY(
       SELECT id FROM nightshift.live_jobs WHERE ${matchingIn('live_jobs', { type, state: 'waiting' }, values)} AND untyped
       FOR UPDATE SKIP LOCKED)) RETURNING id::text`,
    values,
  );
  if (kind !== 'queued')
    await adoptAsSchedules(
      tx,
      rows.map((job) => job.id),
    );
}

async function autoStart(tx: Sql, job: AnyJob): Promise<void> {
  const first = planAutoStart(job, await databaseTime(tx));
  if (!first) return;
  await addJobsWithin(tx, [first]);
  await tx.query('UPDATE nightshift.definitions SET auto_started = true WHERE type = $1', [
    job.type,
  ]);
}
