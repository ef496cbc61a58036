import { readThroughput, readTotals, tallyRuns } from '../../src/ledger/tally.js';
import { createCluster, numbered } from '../support/cluster.js';
import { endAs } from '../support/history.js';

test('every run is counted once, before the tally, after it, by two at once, and once it is pruned', async () => {
  const { jobs, db } = await createCluster();
  await jobs.addMany('mail', numbered(100));
  await endAs(db, 'completed');
  await db.query(`
    UPDATE nightshift.tally SET up_to = now() - interval '1 day';
    UPDATE nightshift.ended_jobs SET finished_at = now() - id * interval '7 s',
      started_at = now() - id * interval '7 s' - interval '2 s', run_at = now() - id * interval '7 s' - interval '32 s';
    INSERT INTO nightshift.attempts SELECT id, 1, 1, 'w', run_at, run_at, run_at, CASE WHEN id <= 10 THEN 'died' ELSE 'snoozed' END
    FROM nightshift.jobs WHERE id <= 30`);
  const since = new Date(Math.floor(Date.now() / 60_000) * 60_000 - 3_600_000);
  const read = async () => ({
    totals: (await readTotals(db))
      .map((it) => `${it.measure} ${it.bucket}: ${it.runs} in ${it.seconds}`)
      .sort(),
    steps: (await readThroughput(db, since, 86_400_000)).map((it) => [it.completed, it.failed]),
  });
  const expected = {
    totals: [
      ...['outcome completed: 100 in 0', 'outcome died: 10 in 0', 'outcome snoozed: 20 in 0'],
      ...['run 0.01: 30 in 0', 'run 5: 100 in 200', 'wait 0.01: 30 in 0', 'wait 60: 100 in 3000'],
    ],
    steps: [[100, 10]],
  };
  expect(await read()).toEqual(expected);
  expect(await tallyRuns(db)).toBe(false);
  expect(await read()).toEqual(expected);
  const tallyAll = async () => (await tallyRuns(db)) || tallyAll();
  await Promise.all([tallyAll(), tallyAll()]);
  await db.query('DELETE FROM nightshift.ended_jobs; DELETE FROM nightshift.attempts');
  expect(await read()).toEqual(expected);
});
