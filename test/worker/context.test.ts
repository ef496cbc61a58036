import { QueuedJob } from '../../src/index.js';
import { createCluster, numbered, onBothDeliveries } from '../support/cluster.js';
import { gate, until } from '../support/until.js';

const job = new QueuedJob('job', { backoff: 0, attempts: 3 });
const write = (tx, note) => tx.query('INSERT INTO effects VALUES ($1)', [note]);

async function setUp(delivery, handler, definition = job, options = {}) {
  const cluster = await createCluster(delivery);
  await cluster.db.query('CREATE TABLE effects (note text PRIMARY KEY)');
  await cluster.worker([[definition, handler]], options);
  const effects = async () =>
    (await cluster.db.query('SELECT note FROM effects ORDER BY note')).rows.map((row) => row.note);
  const run = async () => cluster.jobs.wait((await cluster.jobs.add(definition)).id);
  return { ...cluster, effects, run };
}

onBothDeliveries('what a handler can do', (delivery) => {
  test('transaction commits its writes, its follow-up jobs and the completion together', async () => {
    const { run, effects, jobs } = await setUp(delivery, ({ attempt, transaction, server }) =>
      transaction(async (tx) => {
        await write(tx, `attempt ${attempt}`);
        await server.jobs.add('follow-up', { attempt }, { tx });
        if (attempt === 1) throw new Error('not yet');
        return 'done';
      }),
    );
    expect(await run()).toMatchObject({ state: 'completed', attempt: 2, result: 'done' });
    expect(await effects()).toEqual(['attempt 2']);
    expect((await jobs.list({ type: 'follow-up' })).map((it) => it.args)).toEqual([{ attempt: 2 }]);
  });

  test('a retry resumes from the last checkpoint, whose writes were committed with it', async () => {
    const { run, effects } = await setUp(
      delivery,
      async ({ attempt, checkpoint, resumeFrom = 0 }) => {
        for (let step = resumeFrom; step < 4; step++) {
          await checkpoint(step + 1, async (tx) => {
            await write(tx, `step ${step} in attempt ${attempt}`);
            if (step === 2 && attempt === 1) throw new Error('half way');
          });
        }
      },
    );
    expect((await run()).state).toBe('completed');
    expect(await effects()).toEqual([
      'step 0 in attempt 1',
      'step 1 in attempt 1',
      'step 2 in attempt 2',
      'step 3 in attempt 2',
    ]);
  });

  test('snooze runs the job again later without spending an attempt', async () => {
    const attempts = [];
    const { run, jobs } = await setUp(delivery, ({ attempt, snooze }) =>
      attempts.push(attempt) < 5 ? snooze('40ms') : 'awake',
    );
    const ended = await run();
    expect(ended).toMatchObject({ state: 'completed', attempt: 1, result: 'awake' });
    expect(attempts).toEqual([1, 1, 1, 1, 1]);
    const [first, second] = await jobs.attempts(ended.id);
    expect([first.outcome, second.startedAt - first.finishedAt >= 39]).toEqual(['snoozed', true]);
  });
});

test('the writes of a run that has lost its job are refused, though nobody told it', async () => {
  const { opened, open } = gate();
  const errors = [];
  const { jobs, db, effects, inState } = await setUp(
    'postgres',
    async ({ checkpoint, transaction }) => {
      await opened;
      await checkpoint(1, (tx) => write(tx, 'checkpoint')).catch((error) =>
        errors.push(error.message),
      );
      await transaction((tx) => write(tx, 'transaction')).catch((error) =>
        errors.push(error.message),
      );
    },
  );
  const { id } = await jobs.add(job);
  await inState(id, 'running');
  await db.query('UPDATE nightshift.live_jobs SET token = token + 1 WHERE id = $1', [id]);
  open();
  await until(() => errors.length === 2);
  expect(errors).toEqual([expect.stringMatching(/refused/), expect.stringMatching(/refused/)]);
  expect(await effects()).toEqual([]);
});

test('a run that times out inside its transaction gives up its locks to the next attempt', async () => {
  const hasty = new QueuedJob('hasty', { timeout: '1s', backoff: 0, attempts: 20 });
  const { opened, open } = gate();
  const { run, effects } = await setUp(
    'postgres',
    ({ attempt, transaction }) =>
      transaction((tx) => write(tx, 'same key').then(() => attempt === 1 && opened)),
    hasty,
  );
  expect((await run()).state).toBe('completed');
  open();
  expect(await effects()).toEqual(['same key']);
});

test('a transaction whose failed statement was swallowed does not complete the job', async () => {
  const { run, effects } = await setUp('postgres', ({ transaction }) =>
    transaction((tx) => write(tx, 'a').then(() => write(tx, 'a').catch(() => {}))),
  );
  expect((await run()).state).toBe('failed');
  expect(await effects()).toEqual([]);
});

test('a transaction that the handler forgot to await still decides the outcome', async () => {
  const { run, effects } = await setUp('postgres', ({ transaction, attempt }) => {
    void transaction(async (tx) =>
      attempt === 1 ? Promise.reject(new Error('no')) : write(tx, 'kept').then(() => 'inner'),
    );
    return 'outer';
  });
  expect(await run()).toMatchObject({ state: 'completed', attempt: 2, result: 'inner' });
  expect(await effects()).toEqual(['kept']);
});

test('more transactions than connections do not starve the statements that they wait for', async () => {
  const handler = ({ args, transaction, server }) =>
    transaction((tx) =>
      Promise.all([
        server.jobs.add('outside', args),
        server.users.list(),
        server.db.transaction(() => server.users.list()),
      ])
        .then(() => write(tx, String(args.n)))
        .then(() => {}),
    );
  const { jobs, completed, effects } = await setUp('postgres', handler, job, { concurrency: 40 });
  await jobs.addMany(job, numbered(120));
  await completed(job, 120);
  expect(await effects()).toHaveLength(120);
});

test.each([
  ['transaction', ({ transaction }, work) => transaction(work)],
  ['another checkpoint', ({ checkpoint }, work) => checkpoint('outer', work)],
  [
    "the server's transaction",
    ({ server }, work) => server.db.transaction(() => server.db.transaction(work)),
  ],
])('a checkpoint inside %s works in every slot at once', async (_, around) => {
  const handler = (context) =>
    around(context, async (outer) => {
      await write(outer, `outer ${context.args.n}`);
      await context.checkpoint('inner', (tx) => write(tx, `inner ${context.args.n}`));
    });
  const { jobs, completed, effects } = await setUp('postgres', handler, job, { concurrency: 30 });
  await jobs.addMany(job, numbered(30));
  await completed(job, 30);
  expect(await effects()).toHaveLength(60);
});

test('a checkpoint inside a transaction outlives its rollback, and one that waits for its locks is told so', async () => {
  const once = new QueuedJob('once', { attempts: 1 });
  const handler = ({ transaction, checkpoint }) =>
    transaction(async (outer) => {
      await checkpoint(1, (tx) => write(tx, 'kept'));
      await write(outer, 'same key');
      await checkpoint(2, (tx) => write(tx, 'same key'));
    });
  const { run, effects } = await setUp('postgres', handler, once);
  expect((await run()).error.message).toMatch(
    /waits for a lock that the transaction around it holds/,
  );
  expect(await effects()).toEqual(['kept']);
});

test('what a handler throws after its transaction has committed is kept with the attempt', async () => {
  const { run, jobs } = await setUp('postgres', async ({ transaction }) => {
    await transaction(() => 'done');
    throw new RangeError('the mail bounced');
  });
  const ended = await run();
  expect(ended).toMatchObject({ state: 'completed', attempt: 1, result: 'done', error: null });
  expect(
    await until(async () => (await jobs.attempts(ended.id)).find((it) => it.error)),
  ).toMatchObject({
    outcome: 'completed',
    error: { name: 'RangeError', message: 'the mail bounced' },
    log: [{ level: 'error', text: expect.stringContaining('threw after its transaction') }],
  });
});

test('the errors inside an AggregateError are stored, also when it is only the cause', async () => {
  const inner = () =>
    new AggregateError([new Error('refused by ::1'), new Error('refused by 127.0.0.1')]);
  const { run, jobs } = await setUp('postgres', ({ attempt }) =>
    Promise.reject(attempt === 1 ? inner() : new TypeError('fetch failed', { cause: inner() })),
  );
  const [first, second] = (await jobs.attempts((await run()).id)).map((it) => it.error);
  expect(first.message).toBe('refused by ::1; refused by 127.0.0.1');
  for (const { stack } of [first, second])
    expect(stack).toMatch(
      /Error 1 of 2: Error: refused by ::1[^]*Error 2 of 2: Error: refused by 127/,
    );
});

test('a rollback fails the attempt if the handler never looked, and not if it caught it', async () => {
  const { run, jobs } = await setUp('postgres', async ({ transaction, attempt, server }) => {
    const { opened, open } = gate();
    const rolledBack = transaction(() => Promise.reject(new Error('no')).finally(open));
    await opened;
    const isOpen = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'BEGIN%idle_in%= 0'`;
    await until(async () => (await server.db.query(isOpen)).rowCount === 0);
    if (attempt === 1) return 'never looked';
    await rolledBack.catch(() => {});
    return transaction(() => 'second try');
  });
  const ended = await run();
  expect(ended).toMatchObject({ state: 'completed', attempt: 2, result: 'second try' });
  expect((await jobs.attempts(ended.id))[0].error.message).toBe('no');
});

test('a handler can spread its context', async () => {
  const { run } = await setUp('postgres', ({ args, ...rest }) => [
    args,
    rest.signal.aborted,
    typeof rest.log.info,
  ]);
  expect((await run()).result).toEqual([{}, false, 'function']);
});
