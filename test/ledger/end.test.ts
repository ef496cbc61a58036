import { PLAN_ONCE, Session } from '../../src/db/session.js';
import { QueuedJob } from '../../src/index.js';
import { addJobs } from '../../src/ledger/add-store.js';
import { readDue } from '../../src/ledger/due.js';
import { endAndClaim } from '../../src/ledger/end.js';
import { completion } from '../../src/ledger/ending.js';
import { newJob } from '../../src/ledger/new-job.js';
import { releaseJobs } from '../../src/ledger/release.js';
import { readSnapshot } from '../../src/ledger/snapshot.js';
import { afterTest } from '../support/cleanup.js';
import { numbered } from '../support/cluster.js';
import { openDatabase } from '../support/database.js';

const job = new QueuedJob('job');
const by = { processId: 1, name: 'test', types: [job.type] };

async function openLedger() {
  const db = await openDatabase();
  const session = await Session.open(await db.connection());
  afterTest(() => session.close());
  await session.query(PLAN_ONCE);
  let added = 0;
  async function start(count) {
    await addJobs(
      session,
      numbered(count).map(() => newJob(job, { n: added++ })),
    );
    await readSnapshot(session);
    const ids = (await readDue(session, job.type, count)).map(({ id }) => id);
    await releaseJobs(
      session,
      ids.map((id) => ({ id, channel: '' })),
    );
    return (await endAndClaim(session, [], ids, by, false)).claims;
  }
  const complete = (runs) =>
    endAndClaim(
      session,
      runs.map((run) => completion(run, '1')),
      [],
      by,
      false,
    );
  return { db, session, start, complete };
}

test('the completion of a run that has lost its job is refused, and changes nothing', async () => {
  const { db, start, complete } = await openLedger();
  const [current, stale] = await start(2);
  expect(await complete([current, { ...stale, token: stale.token - 1 }])).toEqual({
    claims: [],
    unwritten: new Map([[`${stale.id}.0`, 'stale']]),
  });
  expect((await db.query('SELECT state, result FROM nightshift.jobs ORDER BY id')).rows).toEqual([
    { state: 'completed', result: 1 },
    { state: 'running', result: null },
  ]);
});

const fill = (waiting) => `
  INSERT INTO nightshift.${waiting ? 'live_jobs (due' : 'ended_jobs (state, finished_at'}, id, type, args, twin_key, run_at)
  SELECT ${waiting ? 'true' : `'completed', now()`}, nextval('nightshift.jobs_id_seq'), 'job', '{}', gen_random_uuid(), now()
  FROM generate_series(1, 3000)`;

test.each([
  ['an empty ledger', 'SELECT'],
  ['a single job', `${fill(false)} LIMIT 1`],
  ['history alone', fill(false)],
  ['a backlog alone', fill(true)],
])('plans made for %s do not read a later backlog or history', async (_, before) => {
  const { db, session, start, complete } = await openLedger();
  for (const table of ['live_jobs', 'ended_jobs'])
    await db.query(`ALTER TABLE nightshift.${table} SET (autovacuum_enabled = off)`);
  await db.query(before);
  await db.query('VACUUM ANALYZE nightshift.live_jobs, nightshift.ended_jobs');
  await complete(await start(10));
  await db.query(`${fill(true)}; ${fill(false)}`);
  const entriesRead = async () => {
    const { rows } = await session.query(`
      SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int AS entries FROM pg_class
      WHERE relnamespace = 'nightshift'::regnamespace AND relname LIKE '%jobs%'`);
    return rows[0].entries;
  };
  const entries = await session.transaction('', async () => {
    const earlier = await entriesRead();
    await complete(await start(50));
    return (await entriesRead()) - earlier;
  });
  expect(entries).toBeGreaterThan(50);
  expect(entries).toBeLessThan(1000);
});
