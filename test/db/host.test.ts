// What the app, the role or the database has set changes nothing that Nightshift reads or writes.
// @sandbox, because it changes the driver's parsers for the whole process.
import pg from 'pg';
import { readSchedules } from '../../src/client/views/schedules.js';
import { QueuedJob, TimedJob } from '../../src/index.js';
import { afterTest } from '../support/cleanup.js';
import { createCluster, inMs, numbered } from '../support/cluster.js';
import { connect, createDatabaseUrl } from '../support/database.js';
import { until } from '../support/until.js';

const job = new QueuedJob('job', { backoff: 0, rateLimit: { limit: 1000, per: '1s' } });
const tick = new TimedJob('tick', { interval: '20ms' });

/** Retries, merges, a caller's transaction, schedules and bulk changes. Gives what the handler read. */
async function useEverything(url) {
  const { jobs, db, worker, completed } = await createCluster('postgres', url);
  const handler = async ({ attempt, checkpoint, transaction }) => {
    await checkpoint(attempt);
    if (attempt === 1) throw new Error('once');
    return transaction(async (tx) => (await tx.query('SELECT 1::int AS one')).rows[0].one);
  };
  const runAt = inMs(3_600_000);
  const later = await jobs.scheduleAfter(job, { later: true }, runAt);
  const first = await jobs.add(job);
  const tx = await connect(url);
  await tx.query('BEGIN ISOLATION LEVEL READ COMMITTED');
  expect(await jobs.addMany(job, [{ n: 'new' }, {}], { tx })).toEqual([
    { id: expect.any(String), created: true },
    { id: first.id, created: false },
  ]);
  await tx.query('COMMIT');
  await jobs.addMany(job, numbered(20));
  await worker([
    [job, handler],
    [tick, () => {}],
  ]);
  await completed(job, 22);
  await completed(tick, 3);
  expect(await jobs.get(later.id)).toMatchObject({
    runAt,
    priority: 0,
    waitingFor: { until: runAt },
  });
  const [{ lastRun }] = (await readSchedules(db, { offset: 0, limit: 1 })).schedules;
  expect(lastRun.startedAt.getFullYear()).toBeGreaterThan(2000);
  expect([await jobs.cancel(later.id), await jobs.retry(later.id)]).toEqual([true, true]);
  const { attempt, result } = await jobs.get(first.id);
  expect(attempt).toBe(2);
  return { result, db };
}

test("jobs run under the app's type parsers, and its own statements keep them", async () => {
  const url = await createDatabaseUrl();
  const arrays = [1000, 1007, 1009, 1016];
  for (const oid of [...Object.values(pg.types.builtins), ...arrays]) {
    if (oid === pg.types.builtins.TEXT) continue;
    const usual = pg.types.getTypeParser(oid);
    pg.types.setTypeParser(oid, (text) => `mine: ${text}`);
    afterTest(() => pg.types.setTypeParser(oid, usual));
  }
  const { result, db } = await useEverything(url);
  expect([result, (await db.query(`SELECT 'ops@nightshift.example' <> '' AS yes`)).rows]).toEqual([
    'mine: 1',
    [{ yes: 'mine: t' }],
  ]);
});

test("jobs run under the app's defaults for the driver", async () => {
  const { jobs, worker } = await createCluster();
  const usual = { ...pg.defaults };
  Object.assign(pg.defaults, { binary: true, query_timeout: 1, parseInputDatesAsUTC: true });
  afterTest(() => Object.assign(pg.defaults, usual));
  await worker([
    [
      job,
      ({ transaction }) => transaction((tx) => tx.query('SELECT pg_sleep(0.05)').then(() => null)),
    ],
  ]);
  expect((await jobs.wait((await jobs.add(job)).id)).state).toBe('completed');
});

test.each([
  [`DateStyle = 'German'`, `IntervalStyle = 'iso_8601'`, `TimeZone = 'Asia/Kathmandu'`],
  ['array_nulls = off', 'standard_conforming_strings = off', 'extra_float_digits = -10'],
  [
    `default_transaction_isolation = 'serializable'`,
    `search_path = ''`,
    'transform_null_equals = on',
  ],
])('jobs run where the database has %s, %s and %s', async (...settings) => {
  const url = await createDatabaseUrl();
  const admin = await connect(url);
  for (const setting of settings)
    await admin.query(`ALTER DATABASE ${admin.database} SET ${setting}`);
  expect((await useEverything(url)).result).toBe(1);
});

test("a role's timeouts limit the handler's statements, and none of Nightshift's", async () => {
  const options = ['statement_timeout=300', 'idle_in_transaction_session_timeout=100'];
  const url = await createDatabaseUrl(`options=${options.map((it) => `-c%20${it}`).join('%20')}`);
  const { jobs, worker, db } = await createCluster('postgres', url);
  // Every ending takes longer than a statement may.
  await db.briefTransaction((tx) =>
    tx.query(`
      CREATE FUNCTION slowly() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(0.4); RETURN NEW; END';
      CREATE TRIGGER slowly BEFORE INSERT ON nightshift.ended_jobs FOR EACH ROW EXECUTE FUNCTION slowly()`),
  );
  const once = new QueuedJob('once', { attempts: 1 });
  const handlers = {
    plain: () => 'done',
    idle: ({ transaction }) =>
      transaction(() =>
        db.briefTransaction((tx) => tx.query('SELECT pg_sleep(0.3)')).then(() => 'done'),
      ),
    slow: ({ transaction }) => transaction((tx) => tx.query('SELECT pg_sleep(60)')),
  };
  await worker([[once, (context) => handlers[context.args.name](context)]]);
  const ended = {};
  for (const name of Object.keys(handlers)) {
    const { id } = await jobs.add(once, { name });
    const { state, error } = await until(async () =>
      ((it) => it.finishedAt && it)(await jobs.get(id)),
    );
    ended[name] = [state, error?.message];
  }
  expect(ended).toEqual({
    plain: ['completed', undefined],
    idle: ['completed', undefined],
    slow: ['failed', expect.stringContaining('statement timeout')],
  });
});
