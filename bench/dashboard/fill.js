// Writes a ledger by SQL, as a day of work would have left it.
import { query } from '../../test/harness/servers.js';
import { queued, timed } from './app.js';

const PAST_RUNS = 1000;

/** For each kind of ledger, the state of its nth job. */
export const LEDGERS = {
  mixed: `CASE WHEN n % 97 < 68 THEN 'completed' WHEN n % 97 < 78 THEN 'failed' ELSE 'waiting' END`,
  'all waiting': `'waiting'`,
  'all failed': `'failed'`,
};

export async function fill(databaseUrl, count, state) {
  await query(
    databaseUrl,
    `WITH job AS MATERIALIZED (
       SELECT nextval('nightshift.jobs_id_seq') AS id, 'type:' || n % ${queued.length} AS type, jsonb_build_object('uid', 'user' || n % 5000, 'n', n) AS args,
         md5(n::text)::uuid AS twin_key, ${state} AS state, now() - interval '1 day' * (1 - n::float8 / $1) AS at, n
       FROM generate_series(1, $1) n
     ), waiting AS (
       INSERT INTO nightshift.live_jobs (id, type, args, twin_key, created_at, run_at, due)
       SELECT id, type, args, twin_key, at, at, true FROM job WHERE state = 'waiting'
     )
     INSERT INTO nightshift.ended_jobs (id, type, args, twin_key, state, created_at, run_at, token, attempt, worker,
       started_at, finished_at, error, failure, first_failed_at, last_failed_at)
     SELECT id, type, args, twin_key, state, at, at, 1, 1, 'bench:1', at, at,
       CASE WHEN failed THEN jsonb_build_object('name', 'Error', 'message', 'fault ' || n % 7, 'stack', repeat('at handler (app.js:1:1) ', 20)) END,
       CASE WHEN failed THEN 'fault' || n % 7 END, CASE WHEN failed THEN at END, CASE WHEN failed THEN at END
     FROM job, LATERAL (SELECT state = 'failed' AS failed) kind WHERE state <> 'waiting'`,
    [count - timed.length * PAST_RUNS],
  );
  await query(
    databaseUrl,
    `INSERT INTO nightshift.attempts (job_id, token, attempt, worker, due_at, started_at, finished_at, outcome, error)
     SELECT id, 1, 1, worker, run_at, started_at, finished_at, 'failed', error FROM nightshift.jobs WHERE state = 'failed';
     INSERT INTO nightshift.ended_jobs (id, type, args, twin_key, state, run_at, token, attempt, worker, started_at, finished_at, schedule_id)
     SELECT nextval('nightshift.jobs_id_seq'), type, args, twin_key, 'completed', at, 1, 1, 'bench:1', at, at, id
     FROM nightshift.schedules, generate_series(now() - ${PAST_RUNS} * interval '5 min', now() - interval '5 min', '5 min') at
     WHERE type LIKE 'schedule:%' ORDER BY at;
     UPDATE nightshift.tally SET up_to = now() - interval '1 day'`,
  );
  // Autovacuum gets there within a minute.
  await query(databaseUrl, 'VACUUM ANALYZE');
  await query(databaseUrl, 'CHECKPOINT');
}
