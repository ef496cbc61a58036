// Migrations apply once, wholly or not at all, and stay inside their own schema.
import { readdirSync } from 'node:fs';
import { packagePath } from '../../src/core/package.js';
import { migrate } from '../../src/db/migrate.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { spawnNode } from '../support/cli.js';
import { createFolder } from '../support/folders.js';

const FIRST = 'CREATE TABLE nightshift.a ();\n';
const folderOf = (...scripts) =>
  createFolder(
    Object.fromEntries(scripts.map((script, index) => [`${index + 1}_step/migration.sql`, script])),
  );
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

test('a newer database and an edited migration are refused, but other line endings are not', async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  await migrate(sql, folderOf(FIRST, 'SELECT'));
  await expect(migrate(sql, folderOf(FIRST))).rejects.toThrow(
    'the database is newer than this build (it has migration 2_step)',
  );
  await expect(migrate(sql, folderOf(`${FIRST}--`, 'SELECT'))).rejects.toThrow(
    'migration 1_step differs',
  );
  await migrate(sql, folderOf(FIRST.replace('\n', '\r\n'), 'SELECT', 'SELECT'));
  expect(await applied(sql)).toEqual(['1_step', '2_step', '3_step']);
});

test('a failed migration leaves nothing of itself, and can be tried again', async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  const second = 'CREATE TABLE nightshift.b ();';
  await expect(migrate(sql, folderOf(`${FIRST} SELECT 1/0`))).rejects.toThrow(
    'migration 1_step failed: division by zero',
  );
  expect(await column(sql, `SELECT to_regnamespace('nightshift')`)).toEqual([null]);
  await expect(migrate(sql, folderOf(FIRST, `${second} SELECT 1/0`))).rejects.toThrow(
    '2_step failed',
  );
  expect(await tables(sql)).toEqual(['_prisma_migrations', 'a']);
  await migrate(sql, folderOf(FIRST, second));
  expect(await applied(sql)).toEqual(['1_step', '2_step']);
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
