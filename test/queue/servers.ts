// Redis and Valkey as hosts run them: with TLS, a restricted user, sentinels or a cluster.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { packagePath } from '../../src/core/package.js';
import { makeCertificate } from '../harness/certificates.js';
import { freePort, startRedisProgram } from '../harness/servers.js';
import { afterTest } from '../support/cleanup.js';
import { createFolder } from '../support/folders.js';
import { until } from '../support/until.js';

/** The rights that the manual says are enough. */
export const LEAST_RIGHTS = /^ACL SETUSER nightshift on >PASSWORD (.*)$/m
  .exec(readFileSync(packagePath('docs/production/hosted.md'), 'utf8'))[1]
  .split(' ');

const ADMIN = 'admin-password';
const SLOTS = 16_384;

/** With `tls`, the servers speak nothing else, and their certificate is for `localhost` alone. */
export function createHost(program, { tls = false, rights = LEAST_RIGHTS } = {}) {
  const folder = createFolder();
  const ca = makeCertificate(folder, 'ca');
  const { cert, key } = makeCertificate(folder, 'server', {
    issuer: ca,
    altNames: 'DNS:localhost',
  });
  const files = ['--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', ca.cert];
  const secure = [...files, '--tls-replication', 'yes', '--tls-auth-clients', 'no'];
  const listen = (port) => (tls ? ['--port', 0, '--tls-port', port, ...secure] : ['--port', port]);
  const clientTls = { ca: readFileSync(ca.cert), cert: readFileSync(cert), key: readFileSync(key) };

  async function start(argumentsFor) {
    const server = await startRedisProgram(program, argumentsFor);
    afterTest(server.stop);
    function call(...command) {
      const options = { port: server.port, password: ADMIN, retryStrategy: () => null };
      const client = new Redis({ ...options, ...(tls && { tls: clientTls }) }).on(
        'error',
        () => {},
      );
      return client.call(...command).finally(() => client.disconnect());
    }
    return Object.assign(server, { call });
  }

  const server = (...flags) =>
    start((port) => [
      ...[...listen(port), '--dir', createFolder(), '--repl-diskless-sync-delay', 0],
      ...['--requirepass', ADMIN, '--masterauth', ADMIN],
      ...['--user', 'nightshift', 'on', '>hunter2', ...rights, ...flags],
    ]);
  const isInStep = async (replica) =>
    (await replica.call('INFO', 'replication')).includes('master_link_status:up');

  /** A primary and a replica, which three sentinels know as `jobs`. */
  async function watched() {
    const primary = await server();
    const replica = await server('--replicaof', '127.0.0.1', primary.port);
    await until(() => isInStep(replica));
    const sentinels = [];
    for (const name of ['a', 'b', 'c']) {
      const file = join(folder, `${name}.conf`);
      writeFileSync(
        file,
        `requirepass ${ADMIN}
        user asker on >sesame +sentinel|get-master-addr-by-name
        sentinel monitor jobs 127.0.0.1 ${primary.port} 2
        sentinel auth-pass jobs ${ADMIN}
        sentinel down-after-milliseconds jobs 2000
        sentinel failover-timeout jobs 4000`,
      );
      sentinels.push(await start((port) => [file, '--sentinel', ...listen(port)]));
    }
    for (const { call } of sentinels) {
      const count = async (what) => (await call('SENTINEL', what, 'jobs')).length;
      await until(async () => (await count('SENTINELS')) === 2 && (await count('REPLICAS')) === 1);
    }
    return { primary, replica, sentinels, sentinelPassword: ADMIN };
  }

  /** Three shards, each `{ primary, replica }`. */
  async function cluster() {
    const node = async () => {
      const bus = await freePort();
      const flags = [
        '--cluster-enabled',
        'yes',
        '--cluster-node-timeout',
        2000,
        '--cluster-port',
        bus,
      ];
      const it = await server(...flags, '--tls-cluster', tls ? 'yes' : 'no');
      return Object.assign(it, { bus, id: await it.call('CLUSTER', 'MYID') });
    };
    const shards = [];
    for (const index of [0, 1, 2]) {
      const [primary, replica] = [await node(), await node()];
      const [from, to] = [index, index + 1].map((it) => Math.floor((it * SLOTS) / 3));
      await primary.call('CLUSTER', 'ADDSLOTSRANGE', from, to - 1);
      await primary.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
      shards.push({ primary, replica });
    }
    const nodes = shards.flatMap(({ primary, replica }) => [primary, replica]);
    for (const [index, { call }] of nodes.entries())
      for (const { port, bus } of nodes.slice(index + 1))
        await call('CLUSTER', 'MEET', '127.0.0.1', port, bus);
    for (const { primary, replica } of shards)
      await until(() => replica.call('CLUSTER', 'REPLICATE', primary.id).catch(() => false));
    for (const { replica } of shards) await until(() => isInStep(replica));
    const isWhole = async ({ call }) =>
      (await call('CLUSTER', 'INFO')).includes('cluster_state:ok') &&
      (await call('CLUSTER', 'NODES')).match(/slave/g)?.length === 3;
    for (const it of nodes) await until(() => isWhole(it));
    return shards;
  }

  /** A URL for the restricted user. */
  function url(suffix, servers, path = '', parameters = {}) {
    const query = new URLSearchParams({ ...(tls && { ca: ca.cert }), ...parameters });
    const hosts = servers.map(({ port }) => `localhost:${port}`).join();
    return `redis${tls ? 's' : ''}${suffix}://nightshift:hunter2@${hosts}${path}?${query}`;
  }

  return { adminPassword: ADMIN, folder, ca, cert, key, server, watched, cluster, url };
}
