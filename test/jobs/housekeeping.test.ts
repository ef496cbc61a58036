import { writeSetting } from '../../src/db/settings.js';
import { PermanentError, QueuedJob } from '../../src/index.js';
import { housekeeping, pruneHistory } from '../../src/jobs/housekeeping.js';
import { failedJobRetention } from '../../src/ledger/settings.js';
import { createCluster, numbered } from '../support/cluster.js';
import { endAs } from '../support/history.js';

test('completed jobs go after 7 days, and failed ones with their attempts after 30 or as set', async () => {
  const { jobs, db, worker, server } = await createCluster();
  const job = new QueuedJob('job');
  const ended = [
    [6, false],
    [8, false],
    [29, true],
    [31, true],
  ].map(([days, fails]) => ({ days, fails }));
  await jobs.addMany(job, ended);
  await (
    await worker([[job, ({ args }) => args.fails && Promise.reject(new PermanentError('no'))]])
  ).idle();
  await jobs.addMany('old', numbered(4500, { days: 400 }));
  await jobs.add('waiting', { days: 400 });
  await endAs(db, 'completed', `type = 'old'`);
  await db.query(
    `UPDATE nightshift.ended_jobs SET finished_at = finished_at - (args->'days')::int * interval '1 day', created_at = '2000-01-01'`,
  );

  const command = await server();
  await command.registry.add(housekeeping);
  const left = async () => (await jobs.list()).flatMap((it) => it.args.days ?? []);
  expect((await command.runOwn(pruneHistory, {})).result).toEqual({ pruned: 4502 });
  expect(await left()).toEqual([6, 29, 400]);
  expect((await db.query('SELECT FROM nightshift.attempts')).rowCount).toBe(1);

  await writeSetting(db, failedJobRetention, '1d');
  await command.runOwn(pruneHistory, {});
  expect(await left()).toEqual([6, 400]);
});
