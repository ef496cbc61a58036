// Migrating as a step of its own: by the function, the command or a script, for a role that may change no table.
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { migrate, migrationScript } from '../../src/client.js';
import { packagePath } from '../../src/core/package.js';
import { MIGRATIONS } from '../../src/db/generated/migrations.js';
import { migrate as migrateOn, ownHistory } from '../../src/db/migrate.js';
import { scriptOfMigrations } from '../../src/db/migration-script.js';
import { afterTest } from '../support/cleanup.js';
import { createCli } from '../support/cli.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';
import { migration } from '../support/migrations.js';
import { describeWith } from '../support/programs.js';

const NAMES = MIGRATIONS.map(({ name }) => name);
const NOTES = `CREATE TABLE notes (text text);\nINSERT INTO notes VALUES ($migration$\t:a \\b $nightshift$ é$migration$) -- no end`;

function createApp() {
  const folder = createFolder({
    "migrations/1_it's/migration.sql": NOTES,
    'app.mjs': `import { defineApp, QueuedJob } from 'nightshift';
      export default defineApp({ id: 'notes', register(app) {
        app.migrations('migrations');
        app.job(new QueuedJob('note'), () => 'done');
      } });`,
  });
  return { file: join(folder, 'app.mjs'), appMigrations: { notes: join(folder, 'migrations') } };
}

/** The tables, columns, indexes and functions, and what is recorded as applied. */
async function shapeOf(url) {
  const { rows } = await (
    await connect(url)
  ).query(`
    SELECT concat_ws(' ', table_schema, table_name, column_name, data_type, column_default, is_nullable) AS line
    FROM information_schema.columns WHERE table_schema IN ('nightshift', 'public')
    UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'nightshift'
    UNION ALL SELECT md5(pg_get_functiondef(oid)) FROM pg_proc WHERE pronamespace = 'nightshift'::regnamespace
    UNION ALL SELECT migration_name || checksum FROM nightshift._prisma_migrations
    UNION ALL SELECT name || version FROM nightshift.migration
    UNION ALL SELECT app || name || checksum FROM nightshift.app_migrations
    UNION ALL SELECT value FROM nightshift.agreements WHERE key LIKE 'oldest%'
    UNION ALL SELECT text FROM public.notes ORDER BY 1`);
  return rows.map(({ line }) => line);
}

test('migrate applies what is lacking, once, from several callers', async () => {
  const options = {
    databaseUrl: await createEmptyDatabaseUrl(),
    appMigrations: createApp().appMigrations,
  };
  const results = await Promise.all([migrate(options), migrate(options)]);
  expect(results.flatMap(({ applied }) => applied).sort()).toEqual([...NAMES, "notes/1_it's"]);
  expect(await migrate(options)).toEqual({ applied: [] });
});

test.each([
  [{ databaseURL: 'x' }, 'did you mean "databaseUrl"?'],
  [{ appMigrations: './migrations' }, "a folder for each app's id"],
  [
    { appMigrations: { shop: '/no/such' } },
    'no folder /no/such for the migrations of the app shop',
  ],
])('migrate(%j) is refused', async (options, message) => {
  await expect(migrate(options)).rejects.toThrow(message);
});

test("the script runs inside a tool's transaction, leaves its search path, and records the oldest build", async () => {
  const sql = await connect(await createEmptyDatabaseUrl());
  const next = migration('9000_next', '-- oldest-build: 9000_next');
  await sql.query('BEGIN; SET LOCAL search_path = mine');
  await sql.query(scriptOfMigrations(new Map(), ownHistory([...MIGRATIONS, next])));
  expect((await sql.query('SHOW search_path')).rows).toEqual([{ search_path: 'mine' }]);
  await sql.query('COMMIT');
  await expect(migrateOn(sql)).rejects.toThrow('builds that have migration 9000_next');
  const edited = ownHistory([...MIGRATIONS, migration('9000_next', 'SELECT')]);
  await expect(sql.query(scriptOfMigrations(new Map(), edited))).rejects.toThrow(
    '9000_next differs',
  );
});

describeWith('psql', 'db:migrate', () => {
  const psql = (url, input) =>
    spawnSync('psql', [url, '--no-psqlrc', '--quiet', '--set', 'ON_ERROR_STOP=1'], {
      input,
      encoding: 'utf8',
      env: { ...process.env, PGCLIENTENCODING: 'UTF8' },
    });

  test('--sql needs no database, and psql makes the same of an empty, an older and a strayed one, twice', async () => {
    const { file, appMigrations } = createApp();
    const offline = await createCli({ DATABASE_URL: '', NODE_ENV: 'production' });
    const printed = await offline.run('db:migrate', '--sql', '--app', file);
    expect(printed).toMatchObject({
      status: 0,
      stderr: '',
      stdout: await migrationScript({ appMigrations }),
    });
    const model = await createEmptyDatabaseUrl();
    await migrate({ databaseUrl: model, appMigrations });
    const expected = await shapeOf(model);

    const stray = migration('0002_files', 'SELECT');
    for (const migrations of [[], MIGRATIONS.slice(0, 8), [stray]]) {
      const url = await createEmptyDatabaseUrl();
      const sql = await connect(url);
      await migrateOn(sql, { migrations });
      for (let round = 0; round < 2; round++)
        expect(psql(url, printed.stdout)).toMatchObject({ status: 0, stderr: '' });
      expect((await shapeOf(url)).filter((line) => !line.endsWith(stray.checksum))).toEqual(
        expected,
      );
      expect(await migrateOn(sql, { apply: false })).toEqual([]);
    }
  });

  test.each(['the command', 'the script'])(
    "after %s, a role with the manual's rights runs jobs without migrating",
    async (way) => {
      const role = `app_${randomBytes(6).toString('hex')}`;
      const admin = await connect(process.env.TEST_DATABASE_URL);
      await admin.query(`CREATE ROLE ${role} LOGIN PASSWORD 'plain'`);
      afterTest(() => admin.query(`DROP ROLE ${role}`));
      const url = await createEmptyDatabaseUrl();
      const limited = Object.assign(new URL(url), { username: role, password: 'plain' }).href;
      const env = { NIGHTSHIFT_MIGRATE: 'false', NIGHTSHIFT_APPS: createApp().file };
      const owner = await createCli({ ...env, DATABASE_URL: url });
      const app = await createCli({ ...env, DATABASE_URL: limited });

      expect(await app.run('jobs:add', 'note')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('run "nightshift db:migrate"'),
      });
      if (way === 'the command')
        expect((await owner.json('db:migrate')).applied).toEqual([...NAMES, "notes/1_it's"]);
      else expect(psql(url, (await owner.json('db:migrate', '--sql')).sql).status).toBe(0);
      const manual = readFileSync(packagePath('docs/production/upgrading.md'), 'utf8');
      const [grants] = /^GRANT USAGE ON SCHEMA[^`]*/m.exec(manual);
      expect(psql(url, grants.replaceAll('TO app', `TO ${role}`)).status).toBe(0);

      const { id } = await app.json('jobs:add', 'note');
      expect(await app.run('worker', '--until-idle')).toMatchObject({ status: 0 });
      expect(await app.json('jobs:show', id)).toMatchObject({ state: 'completed', result: 'done' });
      expect(await app.json('jobs:list', '--state', 'failed')).toEqual([]);
      expect((await owner.run('db:migrate')).stdout).toBe('The database is up to date.\n');
    },
  );
});
