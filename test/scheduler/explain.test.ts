// A job that is due and still does not start names the true obstacle.
import { LOCK } from '../../src/db/locks.js';
import { QueuedJob } from '../../src/index.js';
import { createCluster } from '../support/cluster.js';
import { connect } from '../support/database.js';
import { gate, until } from '../support/until.js';

const job = new QueuedJob('job');

const withCause = (jobs, id, cause) =>
  until(async () => ((it) => it?.cause === cause && it)((await jobs.get(id)).waitingFor));

test('no process leads', async () => {
  const { jobs, url, worker } = await createCluster();
  // A shared lock keeps every candidate from winning, and does not count as leading.
  const blocker = await connect(url);
  await blocker.query(`SELECT pg_advisory_lock_shared(${LOCK.leader}, 0)`);
  await worker([[job, () => {}]]);
  const { id } = await jobs.add(job);
  expect((await jobs.get(id)).waitingFor).toEqual({
    reason: 'backlog',
    cause: 'no-scheduler',
    message: expect.stringContaining('no process is leading'),
  });
  await blocker.query('SELECT pg_advisory_unlock_all()');
  expect((await jobs.wait(id)).state).toBe('completed');
});

test('the database is read-only, even for a client that connected before', async () => {
  const { jobs, url } = await createCluster();
  const { id } = await jobs.add(job);
  const admin = await connect(url);
  await admin.query(`ALTER DATABASE ${admin.database} SET default_transaction_read_only = on`);
  const { jobs: newer } = await createCluster('postgres', url);
  for (const client of [jobs, newer])
    expect((await client.get(id)).waitingFor).toMatchObject({
      cause: 'read-only',
      message: expect.stringContaining('read-only'),
    });
});

test('an open transaction has locked the job, while the one beside it only waits for a slot', async () => {
  const { jobs, url, worker, inState } = await createCluster();
  const { opened, open } = gate();
  await worker([[job, () => opened]], { concurrency: 1 });
  await inState((await jobs.add(job, { first: true })).id, 'running');
  const [locked, beside] = await jobs.addMany(job, [{ n: 1 }, { n: 2 }]);
  const tx = await connect(url);
  await until(async () => {
    await tx.query('ROLLBACK; BEGIN');
    return !(await jobs.add(job, { n: 1 }, { tx })).created;
  });
  expect((await withCause(jobs, locked.id, 'transaction')).message).toMatch(/open transaction/);
  expect((await withCause(jobs, beside.id, undefined)).message).toMatch(/free worker slot/);
  // With two, PostgreSQL records the lock in another way.
  const second = await connect(url);
  await second.query('BEGIN');
  expect((await jobs.add(job, { n: 1 }, { tx: second })).created).toBe(false);
  await tx.query('COMMIT');
  await withCause(jobs, locked.id, 'transaction');
  await second.query('COMMIT');
  await withCause(jobs, locked.id, undefined);
  open();
  expect((await jobs.wait(locked.id)).state).toBe('completed');
});
