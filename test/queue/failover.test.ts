// Jobs go on, and none is lost, when sentinels or a cluster replace the primary.
import { join } from 'node:path';
import { readEviction } from '../../src/queue/redis/eviction.js';
import { freePort } from '../harness/servers.js';
import { createProcessCluster } from '../support/processes.js';
import { describeWith, NEWER } from '../support/programs.js';
import { startTraffic } from '../support/traffic.js';
import { until } from '../support/until.js';
import { createHost } from './servers.js';

const hasKeys = async (server) => (await server.call('KEYS', 'nightshift:*')).length > 0;

async function startWork(REDIS_URL) {
  const cluster = await createProcessCluster();
  const worker = await cluster.startWorker([], { REDIS_URL });
  const traffic = startTraffic(cluster);
  await traffic.flows();
  async function finish() {
    await traffic.expectNoneLost();
    expect(traffic.refusals).toEqual([]);
    worker.kill();
    expect(await worker.ended).toMatchObject({ status: 0, stderr: '' });
  }
  return { cluster, flows: traffic.flows, finish };
}

async function shardInUse(shards) {
  for (const shard of shards) if (await hasKeys(shard.primary)) return shard;
  throw new Error('no shard has keys');
}

describeWith('redis-server', 'a failover of Redis, over TLS', () => {
  test('the primary and a sentinel are killed', async () => {
    const host = createHost('redis-server', { tls: true });
    const { primary, replica, sentinels } = await host.watched();
    const asker = { sentinelUsername: 'asker', sentinelPassword: 'sesame' };
    const { flows, finish } = await startWork(host.url('+sentinel', sentinels, '/jobs', asker));
    await Promise.all([primary.stop(), sentinels[0].stop()]);
    await flows();
    expect(await hasKeys(replica)).toBe(true);
    await finish();
  }, 120_000);

  test('the only node of a cluster that a plain URL names is killed, and it has the keys', async () => {
    const host = createHost('redis-server', { tls: true });
    const shards = await host.cluster();
    const { cluster, flows, finish } = await startWork(
      host.url(
        '+cluster',
        shards.map((it) => it.replica),
      ),
    );
    const { primary, replica } = await shardInUse(shards);
    // The second worker is let in, since it finds the leader's mark under another address.
    const second = await cluster.startWorker([], { REDIS_URL: host.url('', [primary]) });
    await primary.stop();
    await flows();
    expect((await replica.call('ROLE'))[0]).toBe('master');
    await finish();
    const { id } = await cluster.jobs.add('work');
    expect((await cluster.jobs.wait(id)).result).toBe(second.pid);
  }, 120_000);
});

const VALKEY = join(NEWER, 'valkey-server');

describeWith(VALKEY, 'a failover of Valkey', () => {
  test('the primary that sentinels watch is frozen', async () => {
    const host = createHost(VALKEY);
    const { primary, sentinels, sentinelPassword } = await host.watched();
    const refusal = async (url) => (await readEviction(url)).cause;
    const [{ port }] = sentinels;
    expect(await refusal(`redis://:${sentinelPassword}@localhost:${port}`)).toContain(
      `it is a sentinel, so write redis+sentinel://localhost:${port}/jobs`,
    );
    expect(await refusal(host.url('+sentinel', sentinels, '/jobs'))).toContain(
      '?sentinelPassword=',
    );
    expect(
      await refusal(host.url('+sentinel', sentinels, '/other', { sentinelPassword })),
    ).toContain('watches no primary named "other"');
    // The servers' password is tried on the sentinels too.
    expect(
      await readEviction(`valkey+sentinel://:${sentinelPassword}@localhost:${port}/jobs`),
    ).toMatchObject({ policy: 'noeviction' });

    const listed = [{ port: await freePort() }, ...sentinels];
    const { flows, finish } = await startWork(
      host.url('+sentinel', listed, '/jobs/3', { sentinelPassword }),
    );
    process.kill(primary.pid(), 'SIGSTOP');
    await flows();
    await finish();
  }, 120_000);

  test('a cluster hands over to a replica in order, and then moves the slot to another shard', async () => {
    const host = createHost(VALKEY);
    const shards = await host.cluster();
    expect((await readEviction(host.url('', [shards[0].primary], '/1'))).cause).toContain(
      'only the database 0',
    );
    const { flows, finish } = await startWork(host.url('', [shards[0].replica]));
    const shard = await shardInUse(shards);
    const from = shard.replica;
    await from.call('CLUSTER', 'FAILOVER');
    await until(async () => (await from.call('ROLE'))[0] === 'master');
    await flows();

    const { primary: to } = shards.find((it) => it !== shard);
    const [key] = await from.call('KEYS', 'nightshift:*');
    const slot = await from.call('CLUSTER', 'KEYSLOT', key);
    await until(() => to.call('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id).catch(() => false));
    await from.call('CLUSTER', 'SETSLOT', slot, 'MIGRATING', to.id);
    await until(async () => {
      const keys = await from.call('CLUSTER', 'GETKEYSINSLOT', slot, 1000);
      if (keys.length === 0) return true;
      await from.call(
        'MIGRATE',
        '127.0.0.1',
        to.port,
        '',
        0,
        5000,
        'REPLACE',
        'AUTH',
        host.adminPassword,
        'KEYS',
        ...keys,
      );
      return false;
    });
    for (const { call } of [to, from]) await call('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);
    await flows();
    expect([await hasKeys(from), await hasKeys(to)]).toEqual([false, true]);
    await finish();
  }, 120_000);
});
