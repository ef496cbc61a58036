// Starts the PostgreSQL that the suites share, unless TEST_DATABASE_URL names one, and makes the database that tests copy.
import { randomBytes } from 'node:crypto';
import { chmodSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Database } from '../../build/db/database.js';
import { postgresBackend } from '../../build/queue/postgres.js';
import { query } from '../harness/servers.js';
import { startSharedPostgres } from './shared-postgres.js';

export default async function startServers() {
  const own = process.env.TEST_DATABASE_URL ? undefined : await startSharedPostgres();
  const url = (process.env.TEST_DATABASE_URL ||= own.url);
  const template = (process.env.TEST_TEMPLATE = `template_${randomBytes(6).toString('hex')}`);
  globalThis.stopServers =
    own?.stop ?? (() => query(url, `DROP DATABASE ${template} WITH (FORCE)`));
  await query(url, `CREATE DATABASE ${template}`);
  makeRunFolder();
  if (process.env.TEST_TIER === 'fast') hideOtherPrograms();
  await prepare(Object.assign(new URL(url), { pathname: template }).href);
}

// For what is made once and then shared by all suites, such as the tarballs.
function makeRunFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'nightshift-test-')));
  // The embedded database runs as another user, from a package that is installed here.
  chmodSync(folder, 0o755);
  process.env.TEST_RUN_FOLDER = folder;
  process.once('exit', () => rmSync(folder, { recursive: true }));
}

// The fast tier must need nothing but Node, and this shows it on machines that have more.
function hideOtherPrograms() {
  const folder = mkdtempSync(join(tmpdir(), 'nightshift-test-'));
  symlinkSync(process.execPath, join(folder, 'node'));
  process.env.PATH = folder;
  process.once('exit', () => rmSync(folder, { recursive: true }));
}

// Copying a database is much quicker than migrating one.
async function prepare(databaseUrl) {
  const db = new Database({ databaseUrl, home: '' });
  await postgresBackend(await db.connection()).prepare();
  await db.close();
  // What is done here, no copy has to do again: settling the catalogue's rows, and, by connecting
  // once more, writing the file from which a new connection fills its cache.
  const [{ tables }] = await query(
    databaseUrl,
    `SELECT string_agg(relname, ', ') AS tables FROM pg_class
     WHERE relnamespace = 'pg_catalog'::regnamespace AND relkind = 'r' AND NOT relisshared`,
  );
  await query(databaseUrl, `VACUUM (FREEZE, ANALYZE) ${tables}`);
  await query(databaseUrl, 'SELECT');
}
