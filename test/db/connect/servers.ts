// A primary PostgreSQL with TLS and a standby that streams from it, as a host would run them.
import { chmodSync, copyFileSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startInstalled, startStandby } from '../../harness/installed-postgres.js';
import { NEWER } from '../../support/programs.js';

export const PSQL = join(NEWER, 'psql');

const QUICK = { fsync: 'off', shared_buffers: '16MB', wal_init_zero: 'off', search_path: 'public' };

/** Keeps the servers and their files, until `stop`. */
export function createSite() {
  const folder = mkdtempSync(join(tmpdir(), 'nightshift-hosted-'));
  chmodSync(folder, 0o755);
  const servers = [];

  async function start(name, certificate, settings, run) {
    const home = join(folder, name);
    mkdirSync(home);
    const tls = { ssl: 'on', ssl_cert_file: join(home, 'crt'), ssl_key_file: join(home, 'key') };
    if (certificate) {
      copyFileSync(certificate.cert, tls.ssl_cert_file);
      copyFileSync(certificate.key, tls.ssl_key_file);
    }
    const server = await run(home, { ...QUICK, ...(certificate && tls), ...settings });
    servers.push(server);
    return { ...server, home };
  }

  return {
    folder,
    primary: (name, certificate, settings = {}) =>
      start(name, certificate, settings, (home, all) => startInstalled(NEWER, home, all)),
    standby: (name, primary, certificate, settings = {}) =>
      start(name, certificate, settings, (home, all) =>
        startStandby(NEWER, home, primary.url, all),
      ),
    async stop() {
      await Promise.all(servers.map((server) => server.release()));
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
