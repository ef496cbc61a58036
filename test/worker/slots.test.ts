import { setImmediate } from 'node:timers/promises';
import { QueuedJob } from '../../src/index.js';
import { createCluster, numbered } from '../support/cluster.js';
import { connect } from '../support/database.js';
import { gate } from '../support/until.js';

const job = new QueuedJob('job');

test('a flood runs once each, and never in more slots than the worker has', async () => {
  const { jobs, worker, completed } = await createCluster();
  const [ran, seen] = [[], { active: 0, most: 0, mostInLedger: 0 }];
  const handler = async ({ args }) => {
    seen.most = Math.max(seen.most, ++seen.active);
    if (args.n % 50 === 0)
      seen.mostInLedger = Math.max(seen.mostInLedger, (await jobs.counts()).running);
    else await setImmediate();
    seen.active -= 1;
    ran.push(args.n);
    return args.n % 3 === 0 ? args.n : undefined;
  };
  const added = await jobs.addMany(job, numbered(2000));
  await worker([[job, handler]], { concurrency: 60 });
  await completed(job, 2000);
  expect(ran.toSorted((a, b) => a - b)).toEqual(numbered(2000).map(({ n }) => n));
  expect(seen.most).toBeLessThanOrEqual(60);
  expect(seen.mostInLedger).toBeLessThanOrEqual(60);
  const ended = await Promise.all(added.map(({ id }) => jobs.get(id)));
  expect(ended.map((it) => it.result)).toEqual(ended.map((_, n) => (n % 3 === 0 ? n : null)));
});

test('a completion that has to wait for a lock holds back no other job', async () => {
  const { url, jobs, worker, completed, inState } = await createCluster();
  const { opened, open } = gate();
  await worker([[job, ({ args }) => (args.first ? opened.then(() => 'late') : undefined)]]);
  const { id } = await jobs.add(job, { first: true });
  await inState(id, 'running');
  const other = await connect(url);
  await other.query(`BEGIN; SELECT FROM nightshift.live_jobs WHERE id = ${id} FOR UPDATE`);
  open();
  await jobs.addMany(job, numbered(20));
  await completed(job, 20);
  expect(await jobs.get(id)).toMatchObject({ state: 'running' });
  await other.query('COMMIT');
  expect(await inState(id, 'completed')).toMatchObject({ result: 'late', attempt: 1 });
});
