// A change to many jobs touches exactly those that it names, or has counted.
import { QueuedJob, TimedJob } from '../../src/index.js';
import { changeJobs, countForChange, pruneCounts } from '../../src/ledger/bulk.js';
import { createCluster, numbered } from '../support/cluster.js';
import { connect } from '../support/database.js';
import { endAs } from '../support/history.js';
import { until } from '../support/until.js';

const job = new QueuedJob('job');
const tick = new TimedJob('tick', { interval: '1h' });

test('jobs that come to match after the count are left alone, though they are older', async () => {
  const { jobs, db } = await createCluster();
  await jobs.addMany(job, numbered(24));
  await endAs(db, 'failed', 'id > 20');
  const { jobs: counted, upTo } = await countForChange(db, 'remove', { state: 'failed' });
  await endAs(db, 'failed');
  await jobs.retry('21');
  expect([counted, await changeJobs(db, 'remove', { state: 'failed', upTo })]).toEqual([4, 3]);
  expect(await jobs.counts()).toMatchObject({ failed: 20, waiting: 1 });
});

test.each(['cancel', 'run'])(
  'to %s the counted job never reaches one that took its place',
  async (action) => {
    const { jobs, db } = await createCluster();
    const [first, second] = await jobs.addMany(job, numbered(2));
    await jobs.cancel(first.id);
    const { upTo } = await countForChange(db, action, { state: 'waiting' });
    await jobs.cancel(second.id);
    await jobs.retry(first.id);
    expect(await changeJobs(db, action, { state: 'waiting', upTo })).toBe(0);
  },
);

test('a count that has expired is refused, and any other id is a plain bound', async () => {
  const { jobs, db } = await createCluster();
  await jobs.addMany(job, numbered(5));
  const { upTo } = await countForChange(db, 'remove', {});
  await db.query(`UPDATE nightshift.bulk_counts SET created_at = now() - interval '25 hours'`);
  await pruneCounts(db);
  await expect(changeJobs(db, 'remove', { upTo })).rejects.toThrow('count them again');
  expect(await changeJobs(db, 'remove', { upTo: '2' })).toBe(2);
});

test.each([[{}], [{ state: 'waiting' }], [{ queue: 'default' }], [{ state: 'completed' }]])(
  'removing %j ends no schedule, since it names none',
  async (selection) => {
    const { jobs, db, worker } = await createCluster();
    const { idle, stop } = await worker([tick, job].map((it) => [it, () => {}]));
    await idle().then(stop);
    await jobs.add(job);
    const { jobs: counted } = await countForChange(db, 'remove', selection);
    expect([counted, await changeJobs(db, 'remove', selection)]).toEqual([1, 1]);
    expect([await jobs.has(tick), (await jobs.counts({ type: tick })).waiting]).toEqual([true, 1]);
  },
);

test.each([
  ['type', () => ({ type: 'tick' })],
  ['type and state', () => ({ type: 'tick', state: 'waiting' })],
  ['run', (id) => ({ id })],
])('naming its %s ends a schedule', async (_, select) => {
  const { jobs, db } = await createCluster();
  const selection = select((await jobs.add(tick)).id);
  const { jobs: counted, upTo } = await countForChange(db, 'remove', selection);
  expect([counted, await changeJobs(db, 'remove', { ...selection, upTo })]).toEqual([1, 1]);
  expect([await jobs.has(tick), await jobs.list()]).toEqual([false, []]);
});

test('a counted schedule is removed though it has moved on to another run', async () => {
  const { jobs, db, worker, completed } = await createCluster();
  const often = new TimedJob('often', { interval: '5ms' });
  await worker([[often, () => {}]]);
  const { upTo } = await countForChange(db, 'remove', { type: 'often' });
  await completed(often, (await jobs.counts()).completed + 2);
  expect([await changeJobs(db, 'remove', { type: 'often', upTo }), await jobs.has(often)]).toEqual([
    1,
    false,
  ]);
});

test('deleting history keeps the run from which a schedule has yet to go on', async () => {
  const { jobs, db, worker } = await createCluster();
  await jobs.cancel((await jobs.add(tick)).id);
  expect(await changeJobs(db, 'remove', { type: 'tick', state: 'cancelled' })).toBe(0);
  await worker([[tick, () => {}]]);
  await until(async () => (await jobs.counts()).waiting === 1);
  expect(await changeJobs(db, 'remove', { type: 'tick', state: 'cancelled' })).toBe(1);
  expect(await jobs.has(tick)).toBe(true);
});

test('a cancel waits for the transaction that has added a duplicate, and holds up no other job', async () => {
  const { jobs, db, url } = await createCluster();
  await jobs.addMany(job, numbered(3));
  const tx = await connect(url);
  await tx.query('BEGIN');
  await jobs.add(job, { n: 1 }, { tx });
  const cancelling = changeJobs(db, 'cancel', { type: 'job' });
  await until(async () => (await jobs.counts()).cancelled === 2);
  await tx.query('COMMIT');
  expect(await cancelling).toBe(3);
});

test('a change reaches more jobs than one batch holds', async () => {
  const { jobs, db } = await createCluster();
  await jobs.addMany(job, numbered(5001));
  for (const [action, state] of [['cancel'], ['retry', 'cancelled'], ['run'], ['remove']])
    expect(await changeJobs(db, action, { state })).toBe(5001);
});
