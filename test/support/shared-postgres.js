// The throwaway PostgreSQL that the suites share: Debian's where it is installed, and otherwise the embedded one.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { useEmbeddedDatabase } from '../../build/db/embedded/use.js';
import { findDebians, startInstalled } from '../harness/installed-postgres.js';
import { query } from '../harness/servers.js';

/** Each test makes a database and a dozen connections, and none has to outlive a crash. */
const SETTINGS = { fsync: 'off', full_page_writes: 'off', synchronous_commit: 'off', jit: 'off' };
const SETTINGS_AT_START = {
  max_connections: 300,
  // As docs/production/deploying.md asks for a role named nightshift.
  search_path: 'public',
  // Making and dropping a database each go through all the buffers.
  shared_buffers: '64MB',
  wal_level: 'minimal',
  max_wal_senders: 0,
  wal_init_zero: 'off',
  log_checkpoints: 'off',
};

/** Gives `{ url, stop }`. */
export async function startSharedPostgres() {
  const home = fs.mkdtempSync(join(inMemory() ?? tmpdir(), 'nightshift-test-'));
  fs.chmodSync(home, 0o755);
  const programs = process.env.TEST_POSTGRES === 'embedded' ? undefined : findDebians();
  const { url, release } = await (programs
    ? startInstalled(programs, home, { ...SETTINGS, ...SETTINGS_AT_START })
    : startEmbedded(home));
  return {
    url,
    async stop() {
      await release();
      fs.rmSync(home, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

// On a disk, making and dropping a database for each test is a tenth of the whole run.
function inMemory(folder = '/dev/shm') {
  if (!fs.existsSync(folder)) return undefined;
  const { bavail, bsize } = fs.statfsSync(folder);
  return bavail * bsize > 2 ** 31 ? folder : undefined;
}

async function startEmbedded(home) {
  const { url, release } = await useEmbeddedDatabase(home);
  for (const [name, value] of Object.entries(SETTINGS))
    await query(url, `ALTER SYSTEM SET ${name} = ${value}`);
  await query(url, 'SELECT pg_reload_conf()');
  const password = decodeURIComponent(new URL(url).password);
  await query(url, `SET scram_iterations = 1; ALTER ROLE CURRENT_USER PASSWORD '${password}'`);
  return { url, release };
}
