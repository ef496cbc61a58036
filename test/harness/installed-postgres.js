// A throwaway server of a PostgreSQL that is installed on this machine.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { giveToServer, runAsServer, serverOptions } from '../../build/db/embedded/account.js';
import { freePort, query } from './servers.js';

const DEBIAN = '/usr/lib/postgresql';
/** The first that can copy a database file by file on request. */
const OLDEST_VERSION = 15;
const ON_LOOPBACK = { listen_addresses: '127.0.0.1', unix_socket_directories: '' };

/** The folder of its programs, if it is installed. */
export function findDebians() {
  return (fs.existsSync(DEBIAN) ? fs.readdirSync(DEBIAN) : [])
    .filter((version) => Number(version) >= OLDEST_VERSION)
    .sort((a, b) => b - a)
    .map((version) => join(DEBIAN, version, 'bin'))
    .find((folder) => fs.existsSync(join(folder, 'initdb')));
}

/** Gives `{ url, port, release, crash }`. */
export async function startInstalled(programs, home, settings = {}) {
  const [data, passwordFile] = ['data', 'password'].map((it) => join(home, it));
  const password = randomBytes(16).toString('hex');
  fs.writeFileSync(passwordFile, password);
  giveToServer(home);
  // MD5 keeps the machine's other users out, at none of SCRAM's cost for each connection.
  const login = ['--username=nightshift', '--auth=md5', `--pwfile=${passwordFile}`];
  const text = ['--encoding=UTF8', '--locale=C.UTF-8'];
  runAsServer(join(programs, 'initdb'), [data, '--no-sync', ...login, ...text], home);
  return serve(programs, home, password, settings);
}

/** A standby that streams from the server at `primaryUrl`. Gives the same. */
export function startStandby(programs, home, primaryUrl, settings = {}) {
  giveToServer(home);
  const flags = ['--write-recovery-conf', '--checkpoint=fast', '--no-sync', '--dbname', primaryUrl];
  runAsServer(join(programs, 'pg_basebackup'), ['--pgdata', join(home, 'data'), ...flags], home);
  return serve(programs, home, new URL(primaryUrl).password, settings);
}

async function serve(programs, home, password, settings) {
  const [data, logFile] = ['data', 'log'].map((it) => join(home, it));
  const port = await freePort();
  const flags = Object.entries({ ...ON_LOOPBACK, ...settings, port }).map(
    ([name, value]) => `--${name}=${value}`,
  );
  const log = fs.openSync(logFile, 'a');
  const server = spawn(join(programs, 'postgres'), ['-D', data, ...flags], {
    ...serverOptions(home),
    stdio: ['ignore', log, log],
  });
  fs.closeSync(log);
  const ended = once(server, 'exit');
  const quit = () => server.kill('SIGQUIT');
  process.once('exit', quit);
  void ended.then(() => process.off('exit', quit));

  const url = `postgres://nightshift:${password}@127.0.0.1:${port}/postgres`;
  while (!(await query(url, 'SELECT').catch(() => false))) {
    if (await Promise.race([ended, sleep(20)]))
      throw new Error(`PostgreSQL did not start:\n${fs.readFileSync(logFile, 'utf8')}`);
  }
  return { url, port, release: () => (server.kill('SIGINT'), ended), crash: () => (quit(), ended) };
}
