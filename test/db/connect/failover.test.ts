// With two hosts in the URL, a worker and a producer follow the primary.
import { isUnavailable } from '../../../src/db/outages.js';
import { makeCertificate } from '../../harness/certificates.js';
import { startProxy } from '../../harness/proxy.js';
import { query } from '../../harness/servers.js';
import { afterTest } from '../../support/cleanup.js';
import { createProcessCluster } from '../../support/processes.js';
import { describeWith } from '../../support/programs.js';
import { startTraffic } from '../../support/traffic.js';
import { until } from '../../support/until.js';
import { createSite, PSQL } from './servers.js';

async function startPair() {
  const site = createSite();
  afterTest(site.stop);
  const certificate = makeCertificate(site.folder, 'self');
  const primary = await site.primary('primary', certificate);
  const standby = await site.standby('standby', primary, certificate);
  // Otherwise PostgreSQL itself may lose what it has acknowledged.
  await query(primary.url, `ALTER SYSTEM SET synchronous_standby_names = '*'`);
  await query(primary.url, 'SELECT pg_reload_conf()');
  const inStep = `SELECT FROM pg_stat_replication WHERE sync_state = 'sync'`;
  await until(async () => (await query(primary.url, inStep)).length > 0);
  const network = await startProxy(primary.url);
  afterTest(network.close);
  const both = network.url.replace('@', `@127.0.0.1:${standby.port},`);
  const cluster = await createProcessCluster(
    'postgres',
    `${both}?sslmode=require&connect_timeout=3`,
  );
  return { primary, standby, network, cluster };
}

describeWith(PSQL, 'a failover of PostgreSQL', () => {
  test('after a crash of the primary, work goes on at the promoted standby and no job is lost', async () => {
    const { primary, standby, cluster } = await startPair();
    const worker = await cluster.startWorker();
    const traffic = startTraffic(cluster, 'retried:effect');
    await traffic.flows();

    await primary.crash();
    await until(() => traffic.refusals.some((it) => it.includes('it is a read-only standby')));
    await query(standby.url, 'SELECT pg_promote()');
    await traffic.flows();
    await traffic.expectNoneLost();

    // A child process and the heartbeat thread each find the new primary for themselves.
    const { id } = await cluster.jobs.add('isolated:context');
    expect((await cluster.jobs.wait(id)).state).toBe('completed');
    const spinning = await cluster.jobs.add('spin', { ms: 120_000 });
    await cluster.recorded({ event: 'start', id: spinning.id });
    const beat = async () =>
      +(await query(standby.url, 'SELECT max(heartbeat_at) AS at FROM nightshift.processes'))[0].at;
    const before = await beat();
    await until(async () => (await beat()) > before);
    expect([worker.status, worker.stderr]).toEqual([undefined, '']);
  }, 120_000);

  test('a producer does not wait for ever for a primary that has vanished', async () => {
    const { standby, network, cluster } = await startPair();
    // A statement that is merely slow is left alone.
    const slow = cluster.db.query('SELECT pg_sleep(600)').catch((error) => error);
    const opened = network.connections.opened;
    await until(() => network.connections.opened >= opened + 2);
    expect(await Promise.race([slow, cluster.jobs.add('work', { n: 0 })])).toMatchObject({
      created: true,
    });

    network.silence();
    const stuck = cluster.jobs.add('work', { n: 1 }).catch((error) => error);
    await query(standby.url, 'SELECT pg_promote()');
    expect((await stuck).message).toContain('Connection terminated');
    expect(isUnavailable(await slow)).toBe(true);
    await cluster.jobs.add('work', { n: 1 });
    expect((await cluster.jobs.counts({ type: 'work' })).waiting).toBe(2);
  }, 120_000);

  test('a producer leaves a former primary that was only made read-only', async () => {
    const { primary, standby, cluster } = await startPair();
    const first = await cluster.jobs.add('work', { n: 0 });
    await query(primary.url, 'ALTER SYSTEM SET default_transaction_read_only = on');
    await query(primary.url, 'SELECT pg_reload_conf()');
    const isFenced = async () =>
      (await query(primary.url, 'SHOW transaction_read_only'))[0].transaction_read_only === 'on';
    await until(isFenced);
    await query(standby.url, 'SELECT pg_promote()');
    const second = await until(() => cluster.jobs.add('work', { n: 1 }).catch(() => undefined));
    const stored = await query(standby.url, 'SELECT id FROM nightshift.jobs ORDER BY id');
    expect(stored).toEqual([{ id: first.id }, { id: second.id }]);
  });
});
