import { drizzle } from 'drizzle-orm/node-postgres';
import { createClient } from '../../src/client.js';
import { transactionControlIn } from '../../src/db/transaction-control.js';
import { QueuedJob, TimedJob } from '../../src/index.js';
import { afterTest } from '../support/cleanup.js';
import { createCluster, inMs } from '../support/cluster.js';
import { connect } from '../support/database.js';
import { LIBRARIES } from '../support/libraries.js';
import { gate, until } from '../support/until.js';
import { recordingLogger } from '../support/workers.js';

const job = new QueuedJob('job', { backoff: 0 });

async function setUp(name = 'pg') {
  const cluster = await createCluster();
  await cluster.db.query('CREATE TABLE effects (note text)');
  const logger = recordingLogger();
  const jobs = await createClient({ databaseUrl: cluster.url, logger });
  afterTest(() => jobs.close());
  const library = await LIBRARIES[name](cluster.url);
  return {
    ...cluster,
    ...library,
    jobs,
    warnings: () => logger.lines.map((it) => it.message).filter((it) => /"tx"/.test(it)),
    write: (tx, note) => library.run(tx, `INSERT INTO effects VALUES ('${note}')`),
    effects: async () => (await cluster.db.query('TABLE effects')).rows.map((it) => it.note),
  };
}

describe.each(Object.keys(LIBRARIES))('with %s', (name) => {
  test('every kind of add commits and rolls back with the transaction', async () => {
    const { jobs, transaction, worker, warnings } = await setUp(name);
    await (await worker([[job, () => {}]])).stop();
    const args = { text: `what? $1 :name \\? 'é" 😀` };
    const addAll = async (tx) => [
      await jobs.add(job, args, { tx, meta: { user_id: 7 } }),
      await jobs.add('job', args, { tx, priority: 3 }),
      await jobs.add(job, {}, { tx, runAt: inMs(60_000) }),
      await jobs.add(job, {}, { tx, runAt: inMs(90_000) }),
      await jobs.add(new TimedJob('timed', { interval: '1h' }), {}, { tx }),
      ...(await jobs.addBatch(
        [1, 2].map((n) => ({ job, args: { n }, key: 'k' })),
        { tx },
      )),
    ];
    const rolledBack = transaction(async (tx) => {
      await addAll(tx);
      throw new Error('changed my mind');
    });
    await expect(rolledBack).rejects.toThrow('changed my mind');
    expect(await jobs.list()).toEqual([]);

    const added = await transaction(addAll);
    expect(added.map((it) => it.created)).toEqual([true, false, true, false, true, true, false]);
    expect(await jobs.get(added[1].id)).toMatchObject({ args, priority: 3, meta: { user_id: 7 } });
    expect(await jobs.list()).toHaveLength(4);
    expect(warnings()).toEqual([]);
  });

  test('its pool adds at once, with one warning that it is no transaction', async () => {
    const { jobs, root, warnings } = await setUp(name);
    for (const n of [1, 2]) await jobs.add(job, { n }, { tx: root });
    expect(await jobs.list()).toHaveLength(2);
    expect(warnings()).toEqual([expect.stringContaining('which is not a transaction')]);
  });

  test('completeIn writes once, whether the handler throws before the commit or after it', async () => {
    const { jobs, worker, transaction, write, effects } = await setUp(name);
    const handler = async ({ attempt, completeIn }) => {
      await transaction(async (tx) => {
        await write(tx, `attempt ${attempt}`);
        await completeIn(tx, { attempt });
        if (attempt === 1) throw new Error('before the commit');
      });
      throw new Error('after the commit');
    };
    const { idle } = await worker([[job, handler]]);
    const { id } = await jobs.wait((await jobs.add(job)).id);
    await idle();
    expect(await jobs.get(id)).toMatchObject({ state: 'completed', result: { attempt: 2 } });
    expect(await effects()).toEqual(['attempt 2']);
    expect((await jobs.attempts(id)).map((it) => it.error.message)).toEqual([
      'before the commit',
      'after the commit',
    ]);
  });

  test('a timeout fails the transaction that has called completeIn, and leaves its connection whole', async () => {
    const { jobs, worker, transaction, write, effects } = await setUp(name);
    const slow = new QueuedJob('slow', { timeout: '2s', backoff: 0 });
    const [stuck, left] = [gate(), gate()];
    const handler = ({ attempt, completeIn }) =>
      transaction(async (tx) => {
        await write(tx, `attempt ${attempt}`);
        await completeIn(tx);
        if (attempt === 1) await stuck.opened;
      }).finally(() => attempt === 1 && left.open());
    await worker([[slow, handler]]);
    const { id } = await jobs.add(slow);
    const { attempt } = await jobs.wait(id);
    stuck.open();
    await left.opened;
    expect(attempt).toBeGreaterThan(1);
    expect((await jobs.attempts(id))[0].outcome).toBe('timed-out');
    expect(await effects()).toEqual([`attempt ${attempt}`]);
  });

  test('completeIn refuses its pool', async () => {
    const { jobs, worker, root } = await setUp(name);
    await worker([[job, ({ completeIn }) => completeIn(root)]]);
    const { state, error } = await jobs.wait((await jobs.add(job)).id);
    expect(state).toBe('failed');
    expect(error.message).toContain('completeIn needs an open transaction');
  });
});

test('a pg client on which nothing has begun gets the warning too', async () => {
  const { jobs, url, warnings } = await setUp();
  await jobs.add(job, {}, { tx: await connect(url) });
  expect(warnings()).toEqual([expect.stringContaining('no transaction has begun')]);
});

test('a run that has lost its job cannot commit, even if it catches the error', async () => {
  const { jobs, worker, transaction, write, effects, db, inState } = await setUp();
  const [moved, ended] = [gate(), gate()];
  const handler = ({ completeIn }) =>
    transaction(async (tx) => {
      await write(tx, 'stale');
      await moved.opened;
      return completeIn(tx).catch((error) => error.message);
    }).then(ended.open);
  await worker([[job, handler]]);
  const { id } = await jobs.add(job);
  await inState(id, 'running');
  await db.query('UPDATE nightshift.live_jobs SET token = token + 1');
  moved.open();
  expect(await ended.opened).toContain(`job ${id} has moved on`);
  expect(await effects()).toEqual([]);
});

test('a job does not complete if its transaction has silently rolled back', async () => {
  const { jobs, worker, transaction, write, run, effects } = await setUp();
  const handler = ({ attempt, completeIn }) =>
    transaction(async (tx) => {
      await write(tx, `attempt ${attempt}`);
      await completeIn(tx);
      if (attempt === 1) await run(tx, 'SELECT 1 / 0').catch(() => {});
    });
  await worker([[job, handler]]);
  const { id } = await jobs.wait((await jobs.add(job)).id);
  expect((await jobs.attempts(id))[0].error.message).toContain('had not committed');
  expect(await effects()).toEqual(['attempt 2']);
});

test("an open completeIn holds up no other job's ending, and sets nothing in its transaction", async () => {
  const { jobs, worker, transaction } = await setUp();
  const [locked, done] = [gate(), gate()];
  const settings = async (tx) =>
    (await tx.query(`SELECT name, setting FROM pg_settings WHERE source <> 'default'`)).rows;
  const handler = ({ args, completeIn }) =>
    args.other ??
    transaction(async (tx) => {
      const before = await settings(tx);
      await completeIn(tx);
      locked.open([before, await settings(tx)]);
      await done.opened;
    });
  await worker([[job, handler]]);
  const { id } = await jobs.add(job);
  const [before, after] = await locked.opened;
  expect(after).toEqual(before);
  expect(await jobs.call(job, { other: 7 })).toBe(7);
  done.open();
  expect((await jobs.wait(id)).state).toBe('completed');
});

test('[slow] the transaction of a dead run is named as the reason, and then ended by the leader', async () => {
  const { jobs, db, url, worker } = await setUp();
  const { completeIn } = await import('../../src/ledger/complete-in.js');
  const { id } = await jobs.add(job);
  await db.query(
    `UPDATE nightshift.live_jobs SET state = 'running', channel = '', token = 1, attempt = 1, process_id = 0,
       worker = 'gone', started_at = now() - interval '1 minute'`,
  );
  const tx = await connect(url);
  await tx.query('BEGIN');
  await completeIn(tx, {
    id,
    token: 1,
    state: 'completed',
    outcome: 'completed',
    result: '"lost"',
  });
  expect((await jobs.get(id)).waitingFor).toMatchObject({
    cause: 'transaction',
    message: expect.stringContaining(`pg_terminate_backend(${tx.processID})`),
  });
  await worker([[job, () => 'again']]);
  expect((await jobs.wait(id)).result).toBe('again');
});

test("an ORM that begins on a handler's own transaction gets an error that names completeIn", async () => {
  const { jobs, worker, effects } = await setUp();
  const handler = ({ transaction }) =>
    transaction((tx) =>
      drizzle({ client: tx }).transaction((inner) =>
        inner.execute(`INSERT INTO effects VALUES ('a')`),
      ),
    );
  await worker([[job, handler]]);
  const { id } = await jobs.add(job);
  const { error } = await until(async () => ((it) => it.error && it)(await jobs.get(id)));
  expect(error.message).toMatch(/^BEGIN was sent .* completeIn/);
  expect(await effects()).toEqual([]);
});

test.each([
  ['commit', 'COMMIT'],
  [{ text: ' /* orm */ Start Transaction' }, 'START TRANSACTION'],
  [`INSERT INTO t VALUES (';'); END`, 'END'],
  ['ROLLBACK', 'ROLLBACK'],
  ['ROLLBACK TO SAVEPOINT a; RELEASE a', undefined],
  [`SELECT '; commit', E'\\'; commit', "; end" -- ; abort`, undefined],
  ['DO $x$ BEGIN PERFORM 1; END $x$', undefined],
  ['CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END', undefined],
  ['SELECT CASE WHEN true THEN 1 END', undefined],
])('the transaction control in %j is %s', (statement, command) => {
  expect(transactionControlIn(statement)).toBe(command);
});

test.each(['repeatable read', 'serializable'])(
  'completeIn works at %s in a handler that reports its progress',
  async (level) => {
    const { jobs, worker, root, write, effects } = await setUp('Kysely');
    const handler = ({ id, log, progress, completeIn }) =>
      root
        .transaction()
        .setIsolationLevel(level)
        .execute(async (tx) => {
          await write(tx, 'once');
          log.info('working');
          progress(1, 2);
          await until(async () => (await jobs.get(id)).progress);
          await completeIn(tx);
        });
    await worker([[job, handler]]);
    expect(await jobs.wait((await jobs.add(job)).id)).toMatchObject({
      state: 'completed',
      attempt: 1,
      progress: { done: 1 },
    });
    expect(await effects()).toEqual(['once']);
  },
);

test.each(['Kysely', 'Knex'])(
  'with %s, a completeIn that is not awaited never writes twice',
  async (name) => {
    const { jobs, worker, transaction, write, effects } = await setUp(name);
    const handler = ({ completeIn }) =>
      transaction(async (tx) => {
        await write(tx, 'once');
        void completeIn(tx);
      });
    await worker([[job, handler]]);
    expect((await jobs.wait((await jobs.add(job)).id)).error.message).toContain(
      'await completeIn(tx)',
    );
    expect(await effects()).toEqual(['once']);
  },
);
