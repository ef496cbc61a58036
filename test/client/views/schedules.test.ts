import { readSchedules } from '../../../src/client/views/schedules.js';
import { PermanentError, TimedJob } from '../../../src/index.js';
import { pruneJobs } from '../../../src/ledger/prune.js';
import { createCluster } from '../../support/cluster.js';
import { gate, until } from '../../support/until.js';

test('a run that ends while schedules are read is not both current and past', async () => {
  const { jobs, db, worker } = await createCluster();
  const { opened, open } = gate();
  await worker([[new TimedJob('hourly', { interval: '1h' }), () => opened]]);
  const [first] = await until(async () => ((it) => it.length > 0 && it)(await jobs.list()));
  const late = {
    async query(text, values) {
      if (text.includes('WHERE schedule_id IS NOT NULL AND twin_key')) {
        open();
        await until(async () => (await jobs.list()).length === 2);
      }
      return db.query(text, values);
    },
  };
  const page = { offset: 0, limit: 10 };
  expect((await readSchedules(late, page)).schedules).toMatchObject([
    { current: { id: first.id }, recent: [] },
  ]);
  expect((await readSchedules(db, page)).schedules).toMatchObject([{ recent: [{ id: first.id }] }]);
});

test('the last run outlives pruning, is never a skipped run, and is the one under way while there is one', async () => {
  const { jobs, db, worker, inState, waitingFor } = await createCluster();
  const weekly = new TimedJob('weekly', { interval: '1w', attempts: 2, backoff: '1h' });
  let handle = () => Promise.reject(new PermanentError('no'));
  const { idle } = await worker([[weekly, () => handle()]]);
  const read = async () => (await readSchedules(db, { offset: 0, limit: 1 })).schedules[0];
  const pending = async () => (await idle(), (await read()).current.id);

  const good = await pending();
  handle = () => 'done';
  await jobs.runNow(good);
  await jobs.cancel(await pending());
  const next = await pending();
  expect(await pruneJobs(db, 'completed', 0, 10)).toBe(1);
  expect(await read()).toMatchObject({
    lastRun: { id: good, state: 'completed', startedAt: expect.any(Date) },
    recent: [{ id: good }, { state: 'failed' }],
  });

  const { opened, open } = gate();
  handle = () => opened.then(() => Promise.reject(new Error('not yet')));
  await jobs.runNow(next);
  await inState(next, 'running');
  expect((await read()).lastRun).toMatchObject({ id: next, state: 'running' });
  open();
  await waitingFor(next, 'retry');
  expect((await read()).lastRun).toMatchObject({ id: next, state: 'waiting' });
});
