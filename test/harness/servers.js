// Real servers on loopback that their user may stop and restart: the embedded PostgreSQL, and Redis.
import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import pg from 'pg';
import { useEmbeddedDatabase } from '../../build/db/embedded/use.js';

/** Below the ports that the system hands out by itself, and those of the embedded PostgreSQL. */
const PORTS = [12_000, 20_000];

/**
 * A TCP port that nothing else will take, even while its server is down. This process keeps the
 * UDP port of that number, which tells the suites beside it that the number is spoken for.
 */
export async function freePort() {
  const listens = (socket) => once(socket, 'listening').then(Boolean, () => false);
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(...PORTS);
    const [claim, server] = [createSocket('udp4').unref(), createServer()];
    const free =
      (await listens(claim.bind(port, '127.0.0.1'))) &&
      (await listens(server.listen(port, '127.0.0.1')));
    await new Promise((resolve) => server.close(resolve));
    if (free) return port;
    claim.close();
  }
  throw new Error(`found no free port between ${PORTS.join(' and ')}`);
}

export async function query(url, text, values) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

/** With fsync on, as users run it. Only the embedded one, which is the default, can be restarted. */
export async function startPostgres(start = useEmbeddedDatabase) {
  const home = mkdtempSync(join(tmpdir(), 'nightshift-harness-'));
  chmodSync(home, 0o755);
  const { url, release } = await start(home);
  const serverPid = async () =>
    parseInt((await query(url, `SELECT pg_read_file('postmaster.pid') AS file`))[0].file);
  return {
    home,
    pid: serverPid,
    version: (await query(url, 'SHOW server_version'))[0].server_version,
    /** The URL of an empty database, which replaces the one of that name. */
    async freshDatabase(name = 'fresh') {
      await query(url, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
      await query(url, `CREATE DATABASE ${name}`);
      await query(url, 'CHECKPOINT');
      return Object.assign(new URL(url), { pathname: name }).href;
    },
    /** Ends the server, in order or as by a crash, and waits until its keeper has brought it back. */
    async restart({ crash = false } = {}) {
      const before = await serverPid();
      process.kill(before, crash ? 'SIGQUIT' : 'SIGINT');
      for (let tries = 0; (await serverPid().catch(() => before)) === before; tries++) {
        if (tries > 1200) throw new Error('PostgreSQL did not come back');
        await setTimeout(50);
      }
    },
    async stop() {
      await release();
      rmSync(home, { recursive: true, force: true });
    },
  };
}

/** It keeps nothing on disk, so a restart empties it. */
export function startRedis(...flags) {
  return startRedisProgram('redis-server', (port) => ['--port', port, ...flags]);
}

/** Any server of its kind, with the arguments that `argumentsFor` gives for its port. */
export async function startRedisProgram(program, argumentsFor) {
  const port = await freePort();
  let server;
  const kill = () => server.kill('SIGKILL');
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    port,
    pid: () => server.pid,
    start: () =>
      new Promise((resolve, reject) => {
        server = spawn(program, [...argumentsFor(port), '--bind', '127.0.0.1', '--save', '']);
        process.once('exit', kill);
        server.on('error', () =>
          reject(new Error(`${program} is not installed: run scripts/install-servers.sh`)),
        );
        let said = '';
        server.stderr.on('data', (text) => (said += text));
        server.on('close', () => reject(new Error(`${program} did not start:\n${said}`)));
        server.stdout.on('data', (text) => {
          redis.version ??= /version=([\d.]+)/.exec(text)?.[1];
          said = (said + text).slice(-2000);
          if (/Ready to accept|Sentinel ID is/.test(said)) resolve();
        });
      }),
    async stop() {
      process.off('exit', kill);
      if (kill()) await once(server, 'exit');
    },
    call(...command) {
      const client = new Redis(redis.url).on('error', () => {});
      return client.call(...command).finally(() => client.disconnect());
    },
  };
  await redis.start();
  return redis;
}
