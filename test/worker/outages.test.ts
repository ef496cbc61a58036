// A fault of the database spends no attempt, stops no other job, and is the reason that a job gives.
import { randomBytes } from 'node:crypto';
import { QueuedJob } from '../../src/index.js';
import { takeAllConnections } from '../harness/connections.js';
import { afterTest } from '../support/cleanup.js';
import { createCluster, numbered } from '../support/cluster.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { gate, until } from '../support/until.js';

const once = new QueuedJob('once', { attempts: 1 });

/** A role's limit is refused as a full table is, and leaves the shared server to the other tests. */
async function createLimitedUrl(connections) {
  const [role, password] = [
    `role_${randomBytes(6).toString('hex')}`,
    randomBytes(12).toString('hex'),
  ];
  const server = await connect(process.env.TEST_DATABASE_URL);
  await server.query(
    `CREATE ROLE ${role} LOGIN PASSWORD '${password}' CONNECTION LIMIT ${connections}`,
  );
  afterTest(() => server.query(`DROP ROLE ${role}`));
  const url = new URL(await createEmptyDatabaseUrl());
  await server.query(`ALTER DATABASE ${url.pathname.slice(1)} OWNER TO ${role}`);
  const unlimited = url.href;
  return { unlimited, url: Object.assign(url, { username: role, password }).href };
}

test('with no connection to be had, handlers spend no attempt, say why they wait, and complete when there is room', async () => {
  const { url, unlimited } = await createLimitedUrl(25);
  const { worker } = await createCluster('postgres', url);
  const { jobs, db, completed } = await createCluster('postgres', unlimited);
  const { opened, open } = gate();
  const handler = async ({ args, transaction }) => {
    await opened;
    return transaction((tx) =>
      tx.query('INSERT INTO effects VALUES ($1)', [args.n]).then(() => null),
    );
  };
  const { server } = await worker([[once, handler]], { concurrency: 200 });
  await server.db.query('CREATE TABLE effects (n int PRIMARY KEY)');
  const warnings = [];
  server.log.child = () => ({ warn: (message) => warnings.push(message) });
  await jobs.addMany(once, numbered(200));
  await until(async () => (await jobs.counts()).running === 200);
  server.db.dropConnections();
  const releases = [await takeAllConnections(url)];
  afterTest(() => Promise.all(releases.map((release) => release())));
  // The server can take a moment to notice the connections that were dropped.
  await until(
    async () =>
      (
        await db.query(
          'SELECT FROM pg_stat_activity WHERE application_name = $1 AND query LIKE $2',
          [server.db.sessionName, 'CREATE TABLE%'],
        )
      ).rowCount === 0,
  );
  releases.push(await takeAllConnections(url));
  open();

  const waiting = await until(async () =>
    (await jobs.list({ state: 'waiting' })).find((it) => it.waitingFor?.cause),
  );
  expect(waiting).toMatchObject({
    attempt: 0,
    waitingFor: { cause: 'database', message: expect.stringContaining('too many connections') },
  });
  expect(await until(() => warnings[0])).toMatch(/no attempt spent.*too many connections/);
  await Promise.all(releases.map((release) => release()));
  await completed(once, 200);
  expect(new Set((await jobs.list({ limit: 200 })).map((it) => it.attempt))).toEqual(new Set([1]));
  expect((await db.query('SELECT FROM effects')).rowCount).toBe(200);
});

const throughTransaction = ({ transaction }, text) =>
  transaction((tx) => tx.query(text).then(() => null));
const throughPrisma = async ({ server }, text) =>
  void (await (await server.db.prisma()).$executeRawUnsafe(text));
const wrapped = (context, text) =>
  context.server.db.query(text).then(
    () => null,
    (cause) => Promise.reject(new Error('could not save the order', { cause })),
  );

describe.each([
  ['its transaction', throughTransaction],
  ['Prisma', throughPrisma],
  ['an error of its own', wrapped],
])('a handler that meets the fault through %s', (_, send) => {
  test.each([
    ['a cancelled statement', 'SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(60)'],
    ['a lost connection', 'SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(60)'],
    ['a full disk', `DO 'BEGIN RAISE disk_full; END'`],
  ])('spends no attempt on %s', async (_, fault) => {
    const { jobs, worker } = await createCluster();
    let calls = 0;
    await worker([[once, (context) => (calls++ === 0 ? send(context, fault) : 'done')]]);
    const { id } = await jobs.add(once);
    expect(await jobs.wait(id)).toMatchObject({ state: 'completed', attempt: 1 });
    expect(await jobs.attempts(id)).toMatchObject([
      { outcome: 'interrupted', error: { name: 'DatabaseUnavailable' } },
      { outcome: 'completed' },
    ]);
  });
});

test('a write to a database that has turned read-only spends no attempt', async () => {
  const { jobs, db, worker, url, inState } = await createCluster();
  const { opened, open } = gate();
  await db.query('CREATE TABLE effects (n int)');
  const admin = await connect(url);
  const { server } = await worker([
    [
      once,
      (context) => opened.then(() => throughTransaction(context, 'INSERT INTO effects VALUES (1)')),
    ],
  ]);
  const setReadOnly = async (value) => {
    await admin.query(
      `ALTER DATABASE ${admin.database} SET default_transaction_read_only = ${value}`,
    );
    server.db.dropConnections();
    await until(() =>
      server.db.query('SHOW transaction_read_only').then(
        ({ rows }) => rows[0].transaction_read_only === value,
        () => false,
      ),
    );
  };
  const { id } = await inState((await jobs.add(once)).id, 'running');
  await setReadOnly('on');
  open();
  expect((await until(async () => (await jobs.get(id)).error)).message).toMatch(/read-only/);
  await setReadOnly('off');
  expect(await jobs.wait(id)).toMatchObject({ state: 'completed', attempt: 1 });
});

test.each([
  ['a division by zero', (tx) => tx.query('SELECT 1 / 0')],
  ['a wrong number of parameters', (tx) => tx.query('SELECT $1::int, $2::int', [1])],
  [
    'a limit that a query exceeds',
    (tx) => tx.query(`DO 'BEGIN RAISE configuration_limit_exceeded; END'`),
  ],
  [
    'a transaction that it made read-only',
    (tx) => tx.query('SET TRANSACTION READ ONLY; CREATE TABLE mine ()'),
  ],
  [
    'another server that is down',
    () => Promise.reject(Object.assign(new Error('no'), { code: 'ECONNREFUSED' })),
  ],
])("%s is the job's own failure", async (_, work) => {
  const { jobs, worker } = await createCluster();
  await worker([[once, ({ transaction }) => transaction(work)]]);
  const { id } = await jobs.wait((await jobs.add(once)).id);
  expect((await jobs.attempts(id)).map((it) => it.outcome)).toEqual(['failed']);
});

test('a job whose statement is cancelled in every run fails in the end', async () => {
  const { jobs, db, worker } = await createCluster();
  const { id } = await jobs.add(once);
  await db.query('UPDATE nightshift.live_jobs SET token = 5');
  await worker([
    [
      once,
      (context) =>
        throughTransaction(context, 'SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(60)'),
    ],
  ]);
  expect((await jobs.wait(id)).state).toBe('failed');
});

test('an ending that meets a passing error is written as it was, once the error has passed', async () => {
  const { jobs, db, worker } = await createCluster();
  await db.query(`
    CREATE SEQUENCE tries;
    CREATE FUNCTION flicker() RETURNS trigger LANGUAGE plpgsql AS
      $$BEGIN IF nextval('public.tries') <= 3 THEN RAISE io_error; END IF; RETURN NEW; END$$;
    CREATE TRIGGER flicker BEFORE INSERT ON nightshift.ended_jobs FOR EACH ROW EXECUTE FUNCTION flicker()`);
  await worker([[once, () => 'kept']]);
  expect(await jobs.wait((await jobs.add(once)).id)).toMatchObject({
    state: 'completed',
    result: 'kept',
  });
});

/** Makes the database refuse the rows of `table` for which `condition` holds. */
const refuse = (db, table, condition) =>
  db.query(`
    CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'not this one'; END$$;
    CREATE TRIGGER refuse BEFORE INSERT ON nightshift.${table} FOR EACH ROW WHEN (${condition}) EXECUTE FUNCTION refuse()`);

test('a result that the database refuses fails its own job, and none that ended with it', async () => {
  const { jobs, db, worker, completed } = await createCluster();
  await refuse(db, 'ended_jobs', `NEW.result::text = '17'`);
  const { opened, open } = gate();
  await worker([[once, ({ args }) => opened.then(() => args.n)]], { concurrency: 40 });
  const added = await jobs.addMany(once, numbered(40));
  await until(async () => (await jobs.counts()).running === 40);
  open();
  await completed(once, 39);
  expect(await jobs.wait(added[17].id)).toMatchObject({
    state: 'failed',
    error: { message: 'the database refused to record this run: not this one' },
  });
});

test('an add that the database refuses fails alone among those that share its statement', async () => {
  const { jobs, db } = await createCluster();
  await refuse(db, 'live_jobs', `NEW.args->>'n' = '5'`);
  const results = await Promise.allSettled(numbered(9).map((args) => jobs.add(once, args)));
  expect(
    results.flatMap((it, n) => (it.status === 'rejected' ? [n, it.reason.message] : [])),
  ).toEqual([5, 'not this one']);
  expect((await jobs.counts()).waiting).toBe(8);
});

test('large results are recorded a few megabytes at a time', async () => {
  const { jobs, db, worker, completed } = await createCluster();
  const { opened, open } = gate();
  await worker([[once, () => opened.then(() => 'x'.repeat(894_000))]], { concurrency: 30 });
  await jobs.addMany(once, numbered(30));
  await until(async () => (await jobs.counts()).running === 30);
  open();
  await completed(once, 30);
  const { rows } = await db.query(
    'SELECT count(*)::int AS jobs FROM nightshift.ended_jobs GROUP BY xmin::text',
  );
  expect(Math.max(...rows.map((it) => it.jobs))).toBeLessThanOrEqual(5);
});
