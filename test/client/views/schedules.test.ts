import { readSchedules } from '../../../src/client/views/schedules.js';
import { TimedJob } from '../../../src/index.js';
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
