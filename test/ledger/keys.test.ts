import { QueuedJob, TimedJob } from '../../src/index.js';
import { pruneJobKeys } from '../../src/ledger/keys.js';
import { pruneJobs } from '../../src/ledger/prune.js';
import { withEachClient } from '../support/clients.js';
import { createCluster, numbered } from '../support/cluster.js';
import { connect } from '../support/database.js';
import { until } from '../support/until.js';

const job = new QueuedJob('job');

withEachClient((create) => {
  test('a key names one job of its type in any state, whatever the arguments', async () => {
    const { jobs, worker } = await create();
    const added = await Promise.all(numbered(8).map((args) => jobs.add(job, args, { key: 'a' })));
    expect(added.filter((it) => it.created)).toHaveLength(1);
    expect(new Set(added.map((it) => it.id)).size).toBe(1);
    const { id, args } = await jobs.get(added[0].id);
    expect((await jobs.add(job, args, { key: 'b' })).created).toBe(true);
    expect((await jobs.add('other', args, { key: 'a' })).created).toBe(true);
    await worker([[job, () => {}]]);
    await jobs.wait(id);
    expect(await jobs.add(job, {}, { key: 'a' })).toEqual({ id, created: false });
  });

  test('it is free again after keepKeys, or when its job is removed before it has run', async () => {
    const { jobs } = await create();
    const brief = new QueuedJob('brief', { keepKeys: 0 });
    const add = () => jobs.add(brief, {}, { key: 'a' });
    const { id } = await add();
    await jobs.cancel(id);
    await jobs.retry(id);
    expect((await add()).created).toBe(false);
    await jobs.cancel(id);
    expect((await add()).created).toBe(true);
    await jobs.remove(brief);
    expect((await add()).created).toBe(true);
  });

  test('it holds across the names of a type, and keeps its job from being moved', async () => {
    const { jobs } = await create();
    const renamed = new QueuedJob('new', { aliases: ['job'] });
    const runAt = new Date('2100-01-07');
    const first = await jobs.add(job, {}, { key: 'a', runAt });
    const again = await jobs.addBatch([1, 2].map(() => ({ job: renamed, key: 'a' })));
    expect(again).toEqual([1, 2].map(() => ({ id: first.id, created: false })));
    const second = await jobs.add(renamed, {}, { key: 'b' });
    expect(await jobs.add(job, {}, { key: 'b' })).toEqual({ id: second.id, created: false });
    expect((await jobs.add(job, {}, { runAt: new Date('2100-01-01') })).created).toBe(true);
    expect((await jobs.get(first.id)).runAt).toEqual(runAt);
    await jobs.remove(job);
    expect((await jobs.add(renamed, {}, { key: 'a' })).created).toBe(true);
  });

  test('a schedule takes no key', async () => {
    const { jobs } = await create();
    const timed = new TimedJob('timed', { interval: '1h' });
    await expect(jobs.add(timed, {}, { key: 'a' })).rejects.toThrow('leave "key" out');
  });
});

test('a key outlives the pruning of its job, and is pruned once it has expired', async () => {
  const { jobs, db } = await createCluster();
  const types = [0, undefined, 'forever'].map(
    (keepKeys, n) => new QueuedJob(`job${n}`, { keepKeys }),
  );
  const addAll = () => jobs.addBatch(types.map((type) => ({ job: type, key: 'a' })));
  for (const { id } of await addAll()) await jobs.cancel(id);
  expect([await pruneJobs(db, 'cancelled', 0, 10), await pruneJobKeys(db, 10)]).toEqual([3, 1]);
  expect((await addAll()).map((it) => it.created)).toEqual([true, false, false]);
  await expect(jobs.call(types[1], {}, { key: 'a' })).rejects.toThrow('has already ended');
});

test.each(['COMMIT', 'ROLLBACK'])(
  'adds wait for a rival transaction to %s, and hold up no other',
  async (end) => {
    const { jobs, url, db } = await createCluster();
    const tx = await connect(url);
    await tx.query('BEGIN');
    const rival = await jobs.add(job, {}, { key: 'a', tx });
    const waiting = Promise.all(numbered(8).map((args) => jobs.add(job, args, { key: 'a' })));
    const blocked = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'`;
    await until(async () => (await db.query(blocked)).rows.length > 0);
    await Promise.all([jobs.add(job), jobs.add(job, {}, { key: 'b' })]);
    await tx.query(end);
    const added = await waiting;
    expect(new Set(added.map((it) => it.id)).size).toBe(1);
    expect(added[0].id === rival.id).toBe(end === 'COMMIT');
    expect(added.filter((it) => it.created)).toHaveLength(end === 'COMMIT' ? 0 : 1);
  },
);
