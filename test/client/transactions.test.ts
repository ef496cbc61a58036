import { QueuedJob, TimedJob } from '../../src/index.js';
import { createCluster, inMs, numbered, onBothDeliveries } from '../support/cluster.js';
import { connect } from '../support/database.js';
import { until } from '../support/until.js';

const job = new QueuedJob('job');

async function begin(url, isolation = 'READ COMMITTED') {
  const tx = await connect(url);
  // The tests' locks are held to the end, so a wait for one becomes an error. The server's own locks
  // pass sooner, such as the one that every commit with a NOTIFY takes, in any database.
  await tx.query(`BEGIN ISOLATION LEVEL ${isolation}; SET LOCAL lock_timeout = '20s'; SELECT 1`);
  return tx;
}

onBothDeliveries('adding in a transaction', (delivery) => {
  test.each(['pg', 'Prisma'])(
    'with %s, a job runs if the transaction commits and never if it rolls back',
    async (driver) => {
      const { jobs, worker, url, db } = await createCluster(delivery);
      const ran = [];
      const { idle } = await worker([[job, ({ args }) => void ran.push(args.name)]]);
      const inTransaction = async (work) => {
        if (driver === 'Prisma') return (await db.prisma()).$transaction(work, { timeout: 60_000 });
        const tx = await begin(url);
        return work(tx).then(
          () => tx.query('COMMIT'),
          async (error) => Promise.reject((await tx.query('ROLLBACK'), error)),
        );
      };

      let lost;
      const rolledBack = inTransaction(async (tx) => {
        lost = await jobs.add(job, { name: 'rolled back' }, { tx });
        await jobs.wait((await jobs.add(job, { name: 'outside' })).id);
        throw new Error('changed my mind');
      });
      await expect(rolledBack).rejects.toThrow('changed my mind');
      await inTransaction(async (tx) => {
        const added = await jobs.addMany('job', [{ name: 'committed' }, { name: 'committed' }], {
          tx,
        });
        expect(added.map((it) => it.created)).toEqual([true, false]);
        expect((await jobs.add(job, { name: 'committed' }, { tx })).created).toBe(false);
        await jobs.scheduleAfter(job, { name: 'later' }, inMs(3_600_000), { tx });
      });
      await idle();
      expect(ran).toEqual(['outside', 'committed']);
      expect(await jobs.get(lost.id)).toBeNull();
    },
  );

  test('a twin that absorbs the add does not start before the commit, and holds no other job back', async () => {
    const { jobs, worker, url } = await createCluster(delivery);
    const serial = new QueuedJob('serial', { allowParallelRuns: false });
    const twin = await jobs.add(serial, { name: 'twin' });
    const behind = await jobs.add(serial, { name: 'behind' });
    const tx = await begin(url);
    expect(await jobs.add(serial, { name: 'twin' }, { tx })).toEqual({
      id: twin.id,
      created: false,
    });

    await worker([[serial, () => {}]]);
    await jobs.wait(behind.id);
    expect((await jobs.get(twin.id)).state).toBe('waiting');
    await tx.query('COMMIT');
    expect((await jobs.wait(twin.id)).state).toBe('completed');
  });

  test('a twin that is already queued does not start before the commit either', async () => {
    const { jobs, worker, url, inState } = await createCluster(delivery);
    let free = false;
    await worker([[job, ({ args }) => args.blocks && until(() => free)]], { concurrency: 1 });
    await inState((await jobs.add(job, { blocks: true })).id, 'running');
    const twin = await jobs.add(job);
    await inState(twin.id, 'queued');
    const tx = await begin(url);
    expect((await jobs.add(job, {}, { tx })).created).toBe(false);
    free = true;
    await jobs.wait((await jobs.add(job, { other: true })).id);
    expect((await jobs.get(twin.id)).attempt).toBe(0);
    await tx.query('COMMIT');
    expect((await jobs.wait(twin.id)).state).toBe('completed');
  });
});

test('transactions that add the same jobs in opposite orders neither wait nor deadlock', async () => {
  const { jobs, url } = await createCluster();
  await jobs.add(job, { existing: true });
  await jobs.scheduleAfter(job, { future: true }, inMs(3_600_000));
  const [a, b] = [await begin(url), await begin(url)];
  for (const [tx, n] of [
    [a, 1],
    [b, 2],
    [a, 2],
    [b, 1],
  ])
    expect((await jobs.add(job, { n }, { tx })).created).toBe(true);
  for (const tx of [a, b])
    expect((await jobs.add(job, { existing: true }, { tx })).created).toBe(false);

  const moves = [
    await jobs.scheduleAfter(job, { future: true }, inMs(60_000), { tx: a }),
    await jobs.scheduleAfter(job, { future: true }, inMs(60_000), { tx: b }),
  ];
  expect(moves.map((it) => it.created)).toEqual([false, true]);
  expect((await jobs.add(job, { n: 1 })).created).toBe(true);
  await Promise.all([a.query('COMMIT'), b.query('COMMIT')]);
});

test('an add in a transaction does not wait for a twin that another has locked', async () => {
  const { jobs, url } = await createCluster();
  await jobs.add(job, {});
  await (await begin(url)).query('SELECT FROM nightshift.live_jobs FOR UPDATE');
  expect((await jobs.add(job, {}, { tx: await begin(url) })).created).toBe(true);
});

test('a serializable transaction is not failed by a twin that changed after it began', async () => {
  const { jobs, url } = await createCluster();
  const twin = await jobs.add(job);
  const tx = await begin(url, 'SERIALIZABLE');
  await jobs.cancel(twin.id);
  expect((await jobs.add(job, {}, { tx })).created).toBe(true);
  await tx.query('COMMIT');
});

test('a schedule that two transactions start at once ends up as one', async () => {
  const { jobs, url, worker } = await createCluster();
  const timed = new TimedJob('timed', { interval: '1h', autoStart: false });
  const transactions = [await begin(url), await begin(url)];
  for (const tx of transactions) await jobs.add(timed, {}, { tx });
  for (const tx of transactions) await tx.query('COMMIT');
  await (await worker([[timed, () => {}]])).idle();
  expect((await jobs.counts()).waiting).toBe(1);
});

test('however many twins an open transaction holds, the jobs behind them start', async () => {
  const { jobs, worker, url } = await createCluster();
  const definitions = [
    new QueuedJob('serial', { allowParallelRuns: false }),
    new QueuedJob('keyed', { concurrency: { limit: 1, by: 'n' } }),
  ];
  const tx = await begin(url);
  const behind = [];
  for (const it of definitions) {
    await jobs.addMany(it, numbered(500));
    await jobs.addMany(it, numbered(500), { tx });
    behind.push(await jobs.add(it, { n: 'behind' }));
  }
  await worker(definitions.map((it) => [it, () => {}]));
  for (const { id } of behind) await jobs.wait(id);
  expect((await jobs.counts()).completed).toBe(2);
});

test('a transaction that merges while its twins are being claimed holds up no run, and none that it merged with', async () => {
  const { jobs, worker, url, completed } = await createCluster();
  await jobs.addMany(job, numbered(1500));
  await worker([[job, () => {}]], { concurrency: 20 });
  await completed(job, 50);
  const tx = await begin(url);
  const merged = (await jobs.addMany(job, numbered(1500).reverse(), { tx })).filter(
    (it) => !it.created,
  );
  await completed(job, 1500 - merged.length);
  const started = await Promise.all(merged.map(async ({ id }) => (await jobs.get(id)).attempt));
  expect(started.filter(Boolean)).toEqual([]);
});

test('a remove that meets a held twin blocks no add, and gives up with the cause if the transaction stays open', async () => {
  const { jobs, url } = await createCluster();
  await jobs.addMany(job, numbered(2));
  const tx = await begin(url);
  await jobs.add(job, { n: 0 }, { tx });
  const removing = jobs.remove(job).catch((error) => error.message);
  await until(async () => !(await jobs.has(job, { n: 1 })));
  expect((await jobs.add(job, { n: 2 })).created).toBe(true);
  expect(await removing).toMatch(
    /job 1 cannot be removed while a transaction .* is open; 1 others were removed/,
  );
  await tx.query('COMMIT');
  expect(await jobs.remove(job)).toBe(2);
});

test('a schedule added by name in a transaction that spans its first publishing recurs', async () => {
  const { jobs, worker, url, completed } = await createCluster();
  const tx = await begin(url);
  await jobs.add('tick', { n: 1 }, { tx });
  await worker([[new TimedJob('tick', { interval: '50ms', autoStart: false }), () => {}]]);
  await tx.query('COMMIT');
  await completed('tick', 2);
  expect(await jobs.has('tick', { n: 1 })).toBe(true);
});
