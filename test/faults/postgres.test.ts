import { startProxy } from '../harness/proxy.js';
import { startPostgres } from '../harness/servers.js';
import { afterTest } from '../support/cleanup.js';
import { numbered, onBothDeliveries } from '../support/cluster.js';
import { connect } from '../support/database.js';
import { createProcessCluster } from '../support/processes.js';
import { until } from '../support/until.js';

onBothDeliveries('faults of PostgreSQL', (delivery) => {
  test('after a crash and a restart every process reconnects, and each acknowledged job has its effect once', async () => {
    const postgres = await startPostgres();
    afterTest(postgres.stop);
    const { jobs, startWorker, startScheduler, completed, effects, recorded, openGate, cli } =
      await createProcessCluster(delivery, await postgres.freshDatabase());
    const processes = await Promise.all([startWorker(), startWorker(), startScheduler()]);
    const long = await jobs.add('serial', { gate: 'a' });
    await recorded({ event: 'start', id: long.id });

    const added = [];
    for (const crash of [true, false]) {
      added.push(...(await jobs.addMany('retried:effect', numbered(150, { ms: 20, crash }))));
      await completed('retried:effect', added.length - 130);
      await postgres.restart({ crash });
    }
    await recorded({ event: 'abort', id: long.id, reason: 'the worker lost its database session' });
    openGate('a');
    await completed('retried:effect', added.length);
    expect((await effects()).map((it) => it.job).sort()).toEqual(added.map((it) => it.id).sort());
    expect(await jobs.wait(long.id)).toMatchObject({ state: 'completed', attempt: 1 });
    const hasEnded = () => processes.some((it) => 'status' in it);
    await until(async () => hasEnded() || (await cli.json('status')).processes.length === 3);
    expect(processes.map((it) => [it.status, it.stderr])).toEqual(
      processes.map(() => [undefined, '']),
    );
  }, 150_000);

  test.each(['refuse', 'silence'])(
    'SIGTERM ends a busy worker while the database is out of reach (%s)',
    async (fault) => {
      const { jobs, url, startWorker, recorded } = await createProcessCluster(delivery);
      const proxy = await startProxy(url);
      afterTest(proxy.close);
      const worker = await startWorker(['--grace', fault === 'refuse' ? '1h' : '1s'], {
        DATABASE_URL: proxy.url,
      });
      const { id } = await jobs.add('work', { gate: 'never' });
      await recorded({ event: 'start' });
      proxy[fault]();
      worker.kill('SIGTERM');
      expect(await worker.ended).toMatchObject({ status: 0, stderr: '' });
      proxy.close();
      const next = await startWorker();
      expect(await recorded({ event: 'start', pid: next.pid })).toMatchObject({ id, attempt: 1 });
    },
  );
});

test('connections that are ended again and again cost no job an attempt, and no process its life', async () => {
  const { jobs, url, startWorker, startScheduler, completed, effects } =
    await createProcessCluster();
  const processes = await Promise.all([startWorker(), startWorker(), startScheduler()]);
  const added = await jobs.addMany('effect', numbered(400, { ms: 20 }));
  const db = await connect(url);
  for (let round = 0; round < 150; round++) {
    await db.query(
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database()
       AND application_name IN (SELECT session_name FROM nightshift.processes) AND (pid + $1) % 10 = 0`,
      [round],
    );
    await db.query('SELECT pg_sleep(0.02)');
  }
  await completed('effect', added.length);
  expect(await effects()).toHaveLength(added.length);
  expect(processes.map((it) => [it.status, it.stderr])).toEqual(
    processes.map(() => [undefined, '']),
  );
});
