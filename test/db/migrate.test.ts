// Migrations apply once, wholly or not at all, and stay inside their own schema.
import { readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '../../src/core/package.js';
import { MIGRATIONS } from '../../src/db/generated/migrations.js';
import { standingOf } from '../../src/db/migration-history.js';
import { migrate, ownHistory } from '../../src/db/migrate.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { spawnNode } from '../support/cli.js';
import { migration } from '../support/migrations.js';

const FIRST = 'CREATE TABLE nightshift.a ();\n';
const buildOf = (...scripts) => ({
  migrations: scripts.map((script, index) => migration(`000${index + 1}_step`, script)),
});
const column = async (sql, text) => (await sql.query({ text, rowMode: 'array' })).rows.flat();
const applied = (sql) =>
  column(sql, 'SELECT migration_name FROM nightshift._prisma_migrations ORDER BY 1');
const tables = (sql) =>
  column(sql, `SELECT tablename FROM pg_tables WHERE schemaname = 'nightshift' ORDER BY 1`);

test('processes that start together apply each migration once', async () => {
  const url = await createEmptyDatabaseUrl();
  const script = `
    const { Database } = await import(${JSON.stringify(packagePath('build/db/database.js'))});
    const open = () => new Database({ databaseUrl: process.env.URL }).connection();
    await Promise.all([open(), open(), open()]);`;
  const start = () => spawnNode(['--input-type=module', '-e', script], { env: { URL: url } }).ended;
  for (const ended of await Promise.all([start(), start(), start()]))
    expect(ended).toMatchObject({ status: 0, stderr: '' });
  const shipped = readdirSync(packagePath('prisma/migrations')).filter((name) => /^\d/.test(name));
  expect(await applied(await connect(url))).toEqual(shipped.sort());
});

test('nothing is made outside the schema nightshift, beside an app that uses Prisma itself', async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  await sql.query('CREATE TABLE _prisma_migrations (id int); CREATE TABLE jobs (id int)');
  const outside = () =>
    column(
      sql,
      `SELECT name FROM (
         SELECT relname, relnamespace FROM pg_class UNION ALL SELECT proname, pronamespace FROM pg_proc
         UNION ALL SELECT typname, typnamespace FROM pg_type UNION ALL SELECT nspname, oid FROM pg_namespace
       ) AS objects (name, schema) WHERE schema::regnamespace::text NOT IN ('nightshift', 'pg_toast') ORDER BY 1`,
    );
  const before = await outside();
  await migrate(sql);
  expect(await outside()).toEqual(before);
  expect(await tables(sql)).toContain('live_jobs');
});

test('the build carries each file of prisma/migrations, with the checksum that Prisma gives it', () => {
  const read = (name) =>
    readFileSync(packagePath(`prisma/migrations/${name}/migration.sql`), 'utf8');
  const names = readdirSync(packagePath('prisma/migrations')).filter((name) => !name.includes('.'));
  expect(MIGRATIONS).toEqual(names.sort().map((name) => migration(name, read(name))));
  // A later release's migrations are told from an app's by this form.
  expect(names.map((name) => name.slice(0, 5))).toEqual(
    names.map((_, index) => `${String(index + 1).padStart(4, '0')}_`),
  );
});

test('an edited migration is refused', async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  await migrate(sql, buildOf(FIRST, 'SELECT'));
  await expect(migrate(sql, buildOf(`${FIRST}--`, 'SELECT'))).rejects.toThrow('0001_step differs');
  await expect(migrate(sql, buildOf(FIRST, 'SELECT 2'))).rejects.toThrow('0002_step differs');
  expect(await migrate(sql, buildOf(FIRST, 'SELECT', 'SELECT'))).toEqual(['0003_step']);
});

test("a database in which a bundled client recorded its app's migrations opens, and is not newer", async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  const names = ['0_init', '0001_init', '0002_files', '0099_orders', '20240101120000_init', 'init'];
  for (const [index, name] of names.entries())
    await migrate(sql, { migrations: [migration(name, `CREATE TABLE app_${index} ()`)] });

  expect(await migrate(sql)).toEqual(MIGRATIONS.map(({ name }) => name));
  expect(await migrate(sql, { apply: false })).toEqual([]);
  expect(await standingOf(sql, ownHistory())).toEqual({ pending: [], edited: [], newer: [] });
});

test('with apply: false, a database that is behind is an error, and nothing is written', async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  const check = async () => {
    await sql.query('SET default_transaction_read_only = on');
    return migrate(sql, { apply: false }).finally(() => sql.query('RESET ALL'));
  };
  await expect(check()).rejects.toThrow(
    /lacks \d+ migrations \(0001_engine to .*"nightshift db:migrate", or call migrate\(/,
  );
  await migrate(sql, { migrations: MIGRATIONS.slice(0, -1) });
  await expect(check()).rejects.toThrow(`lacks the migration ${MIGRATIONS.at(-1).name} of`);
  await migrate(sql);
  expect(await check()).toEqual([]);

  await sql.query('SET ROLE pg_monitor');
  await expect(check()).rejects.toThrow('grant the database user USAGE on the schema');
});

test('a failed migration leaves nothing of itself, and can be tried again', async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  const second = 'CREATE TABLE nightshift.b ();';
  await expect(migrate(sql, buildOf(`${FIRST} SELECT 1/0`))).rejects.toThrow(
    'migration 0001_step failed: division by zero',
  );
  expect(await column(sql, `SELECT to_regnamespace('nightshift')`)).toEqual([null]);
  await expect(migrate(sql, buildOf(FIRST, `${second} SELECT 1/0`))).rejects.toThrow(
    '2_step failed',
  );
  expect(await tables(sql)).toEqual(['_prisma_migrations', 'a']);
  await migrate(sql, buildOf(FIRST, second));
  expect(await applied(sql)).toEqual(['0001_step', '0002_step']);
});

test('a role that cannot create schemas is told so, and needs only to own this one', async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  await sql.query('SET ROLE pg_monitor');
  await expect(migrate(sql)).rejects.toThrow(
    'let the database user create or own the schema "nightshift"',
  );
  await sql.query(
    'RESET ROLE; CREATE SCHEMA nightshift AUTHORIZATION pg_monitor; SET ROLE pg_monitor',
  );
  await migrate(sql);
  expect(await tables(sql)).toContain('live_jobs');
});

test("an app's table that has strayed into the schema is named, with the way out", async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  await migrate(sql, { migrations: [migration('0_init', 'CREATE TABLE nightshift.users ()')] });
  await expect(migrate(sql)).rejects.toThrow(/"users" already exists.*SET SCHEMA public/);
  await sql.query('ALTER TABLE nightshift.users SET SCHEMA public');
  expect(await migrate(sql)).toContain(MIGRATIONS.at(-1).name);
});
