// Reads what a chaos run left behind, in the form that the invariants take.
import { readFileSync } from 'node:fs';
import { query } from '../harness/servers.js';

const ms = (column) => `(extract(epoch FROM ${column}) * 1000)::float8`;

/** A retry changes a job's due time, so a trigger keeps the first. */
export const SETUP = `
  CREATE TABLE effects (job bigint, step int);
  CREATE TABLE first_due (job bigint PRIMARY KEY, at timestamptz);
  CREATE FUNCTION note_first_due() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO public.first_due VALUES (NEW.id, NEW.run_at); RETURN NULL; END';
  CREATE TRIGGER first_due AFTER INSERT ON nightshift.live_jobs FOR EACH ROW WHEN (NEW.schedule_id IS NOT NULL) EXECUTE FUNCTION note_first_due()`;

export async function readEvidence(databaseUrl, recordFile) {
  return {
    record: readFileSync(recordFile, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line)),
    effects: await query(databaseUrl, 'SELECT job::text, step FROM effects'),
    ledger: await query(
      databaseUrl,
      `SELECT id::text, type, state, id IN (SELECT job_id FROM nightshift.schedules) AS recurs, args->'uid' AS uid, error->>'message' AS error, args ? 'rolledBack' AS "rolledBack", ${ms('first_due.at')} AS "firstDueAt"
       FROM nightshift.jobs j LEFT JOIN first_due ON job = id ORDER BY j.id`,
    ),
    claims: await query(
      databaseUrl,
      `SELECT type, ${ms('a.started_at')} AS at, outcome, a.error->>'message' AS error FROM nightshift.attempts a JOIN nightshift.jobs ON id = job_id
       UNION ALL SELECT type, ${ms('started_at')}, state, NULL FROM nightshift.jobs WHERE state = 'completed'`,
    ),
  };
}
