// Delivery through one Redis or Valkey, with TLS and a restricted user, and what a wrong URL is told.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createSecureContext, createServer } from 'node:tls';
import { parseRedisUrl } from '../../src/core/redis-url.js';
import { readAgreement } from '../../src/db/agreements.js';
import { Delivery } from '../../src/queue/delivery.js';
import { readEviction } from '../../src/queue/redis/eviction.js';
import { redisName } from '../../src/queue/redis/options.js';
import { makeCertificate } from '../harness/certificates.js';
import { afterTest } from '../support/cleanup.js';
import { numbered } from '../support/cluster.js';
import { openDatabase } from '../support/database.js';
import { createProcessCluster } from '../support/processes.js';
import { describeWith, NEWER } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { createHost, LEAST_RIGHTS } from './servers.js';

/** Sends a message and takes it again. */
async function deliver(url, db = undefined) {
  const delivery = await Delivery.open(db ?? (await openDatabase()), url);
  const receiver = delivery.receiver('channel');
  try {
    await delivery.prepare();
    await delivery.send([{ channel: 'channel', ids: ['1'], priority: 0, ahead: false }]);
    return (await until(() => receiver.take(true))).ids;
  } finally {
    await receiver.close();
    await delivery.close();
  }
}

test.each([
  ['redis://cache', 'Redis at cache:6379/0', { tls: undefined }],
  ['redis://', 'Redis at localhost:6379/0', {}],
  [
    'redis://:a%40b:c@[::1]:7000/2?family=6',
    'Redis at ::1:7000/2',
    { password: 'a@b:c', options: { family: '6' } },
  ],
  [
    'redis://cache?db=3&password=a&tls=true',
    'Redis at cache:6379/3',
    { password: 'a', tls: { verify: true } },
  ],
  [
    'valkeys://me:a@cache?ssl_cert_reqs=none',
    'Redis at cache:6379/0',
    { username: 'me', tls: { verify: false } },
  ],
  [
    'rediss://cache?ssl_ca_certs=/ca.pem&sni=a',
    'Redis at cache:6379/0',
    { tls: { ca: '/ca.pem', servername: 'a' } },
  ],
  [
    'redis+sentinel://b,a:1/jobs/2?sentinel_password=a',
    'Redis jobs/2 of the sentinels at a:1,b:26379',
    { sentinel: { password: 'a' } },
  ],
  ['redis-sentinel://a/2#jobs', 'Redis jobs/2 of the sentinels at a:26379', {}],
  [
    'rediss+sentinel://a?sentinelMasterId=jobs&sentinelTls=false',
    'Redis jobs/0 of the sentinels at a:26379',
    { sentinel: { tls: false } },
  ],
  ['redis+cluster://b:2,a:1', 'Redis Cluster at a:1,b:2', {}],
])('%s is %s', (text, name, parts) => {
  const url = parseRedisUrl('REDIS_URL', text);
  expect(redisName(url)).toBe(name);
  expect(url).toMatchObject(parts);
});

for (const program of ['redis-server', join(NEWER, 'valkey-server')]) {
  describeWith(program, `a hosted ${program.split('/').at(-1)}`, () => {
    test.each([
      ['the least rights', LEAST_RIGHTS],
      ['all but the dangerous commands', ['~*', '+@all', '-@dangerous']],
    ])('a worker runs over TLS with %s, and prints nothing but its log', async (_, rights) => {
      const host = createHost(program, { tls: true, rights });
      const server = await host.server('--maxmemory-policy', 'allkeys-lru');
      const REDIS_URL = host.url('', [server], '/1');
      const { jobs, startWorker, completed } = await createProcessCluster();
      const worker = await startWorker([], { REDIS_URL });
      await jobs.addMany('work', numbered(60, { ms: 20 }));
      await completed('work', 60);
      worker.kill();
      expect(await worker.ended).toMatchObject({ status: 0, stderr: '' });
      expect(worker.logs().filter(({ level }) => level > 30)).toEqual([]);
      expect(await server.call('ACL', 'LOG')).toEqual([]);
      expect(await readEviction(REDIS_URL)).toMatchObject({ reached: true, policy: null });
    });
  });
}

describeWith('redis-server', 'the URL of a Redis', () => {
  test('a single server has the keys that it always had, unless a hash tag is asked for', async () => {
    const [redis, db] = [await startRedis(), await openDatabase()];
    const id = await readAgreement(db, 'cluster_id');
    await deliver(redis.url, db);
    await deliver(`${redis.url}?hashTag=true`, db);
    expect((await redis.call('KEYS', '*:meta')).sort()).toEqual([
      `nightshift:${id}:channel:meta`,
      `nightshift:{${id}}:channel:meta`,
    ]);
  });

  test('the certificate is verified, and each refusal names its remedy', async () => {
    const host = createHost('redis-server', { tls: true });
    const { port } = await host.server();
    const db = await openDatabase();
    const to = (name, query) => deliver(`rediss://nightshift:hunter2@${name}:${port}?${query}`, db);
    const ca = `ca=${host.ca.cert}`;
    await expect(to('localhost', '')).rejects.toThrow('?ca=FILE');
    await expect(to('localhost', 'ca=missing.pem')).rejects.toThrow(
      'the file that "ca" names (ENOENT)',
    );
    await expect(to('127.0.0.1', ca)).rejects.toThrow('?servername=NAME');
    await expect(deliver(`redis://localhost:${port}`, db)).rejects.toThrow(
      'begin the URL with rediss',
    );
    expect(await to('127.0.0.1', `${ca}&servername=localhost`)).toEqual(['1']);
    expect(await to('127.0.0.1', 'rejectUnauthorized=false')).toEqual(['1']);
  });

  test('a client certificate is sent', async () => {
    const host = createHost('redis-server', { tls: true });
    const server = await host.server('--tls-auth-clients', 'yes');
    const client = makeCertificate(host.folder, 'client', { issuer: host.ca });
    await expect(deliver(host.url('', [server]))).rejects.toThrow('?cert=FILE&key=FILE');
    expect(await deliver(host.url('', [server], '', client))).toEqual(['1']);
  });

  test('a proxy that goes by the name in the handshake is given that name', async () => {
    const [host, redis] = [createHost('redis-server', { tls: true }), await startRedis()];
    const context = createSecureContext({
      cert: readFileSync(host.cert),
      key: readFileSync(host.key),
    });
    const SNICallback = (name, done) => done(null, name === 'localhost' ? context : undefined);
    const proxy = createServer({ SNICallback }, (client) => {
      const server = connect(redis.port, '127.0.0.1');
      for (const socket of [client, server]) socket.on('error', () => {});
      client.pipe(server).pipe(client);
    }).listen(0, '127.0.0.1');
    await once(proxy, 'listening');
    afterTest(() => proxy.close());
    expect(await deliver(`rediss://localhost:${proxy.address().port}?ca=${host.ca.cert}`)).toEqual([
      '1',
    ]);
  });

  test.each([
    [['~other:*', '+@all'], /NOPERM.*keys/],
    [['~*', '+@all', '-@scripting'], /NOPERM.*eval/],
  ])('a worker whose user has only %j does not start, and says why', async (rights, message) => {
    const host = createHost('redis-server', { rights });
    const { launch } = await createProcessCluster();
    const worker = launch('worker', [], { REDIS_URL: host.url('', [await host.server()]) });
    const { status, stdout, stderr } = await worker.ended;
    expect([status, stdout + stderr]).toEqual([1, expect.stringMatching(message)]);
  });
});
