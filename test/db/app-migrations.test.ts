import { migrateApps } from '../../src/db/app-migrations.js';
import { openServer, writeFiles } from '../files/service.js';
import { connect, createDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';

test("an app's migrations run once, each whole or not at all, and may not change afterwards", async () => {
  const first = 'CREATE TABLE notes (n int);\nINSERT INTO notes VALUES (1);\n';
  const folder = createFolder({ '1_a/migration.sql': first });
  const options = {
    apps: [{ id: 'notes', register: (app) => app.migrations(folder) }],
    env: { DATABASE_URL: await createDatabaseUrl() },
  };
  const read = async () =>
    (await (await openServer(options)).db.query('SELECT n FROM public.notes')).rows;
  expect(await Promise.all([read(), read(), read()])).toEqual(Array(3).fill([{ n: 1 }]));

  writeFiles(folder, {
    '1_a/migration.sql': `\ufeff${first.replaceAll('\n', '\r\n')}`,
    '2_b/migration.sql': 'UPDATE notes SET n = n + 1; SELEKT',
  });
  await expect(read()).rejects.toThrow('migration 2_b of the app notes failed: syntax error');
  writeFiles(folder, { '2_b/migration.sql': 'UPDATE notes SET n = n + 1' });
  expect(await read()).toEqual([{ n: 2 }]);
  writeFiles(folder, { '2_b/migration.sql': 'SELECT' });
  await expect(read()).rejects.toThrow('migration 2_b differs');
});

describe('a build of an app that lacks a migration of the database', () => {
  const CREATE = { '1_a/migration.sql': 'CREATE TABLE notes (n int)' };
  const ADD = { '2_b/migration.sql': 'ALTER TABLE notes ADD m int' };

  async function deploys() {
    const sql = await connect(await createDatabaseUrl());
    return (files, options) => migrateApps(sql, new Map([['notes', createFolder(files)]]), options);
  }

  test('starts, as in a rolling deploy or a rollback, and can be mended forward', async () => {
    const deploy = await deploys();
    expect(await deploy({ ...CREATE, ...ADD })).toEqual(['notes/1_a', 'notes/2_b']);
    expect(await deploy(CREATE)).toEqual([]);
    expect(await deploy({ ...CREATE, '3_fix/migration.sql': 'SELECT' })).toEqual(['notes/3_fix']);
  });

  test('is refused by name once a migration has shut it out', async () => {
    const deploy = await deploys();
    const drop = (name) => ({
      '3_c/migration.sql': `-- oldest-build: ${name}\nALTER TABLE notes DROP n`,
    });
    await expect(deploy({ ...CREATE, ...ADD, ...drop('2_c') })).rejects.toThrow(
      'must name this migration or an earlier one',
    );
    const laxer = { '4_d/migration.sql': '-- oldest-build: 1_a' };
    await deploy({ ...CREATE, ...ADD, ...drop('2_b'), ...laxer });
    expect(await deploy({ ...CREATE, ...ADD })).toEqual([]);
    await expect(deploy(CREATE)).rejects.toThrow(
      'builds that have migration 2_b, and the last that this one has is 1_a; upgrade the app notes',
    );
  });

  test('is refused if it would run again what was renamed or squashed', async () => {
    const deploy = await deploys();
    await deploy({ ...CREATE, ...ADD });
    await expect(
      deploy({ ...CREATE, '3_b/migration.sql': ADD['2_b/migration.sql'] }),
    ).rejects.toThrow('3_b of the app notes has already been applied as 2_b');
    await expect(deploy({ '0_all/migration.sql': 'SELECT' })).rejects.toThrow(
      'has migration 1_a, which this build lacks, but not the earlier 0_all',
    );
  });

  test('is only checked with apply: false', async () => {
    const deploy = await deploys();
    await deploy(CREATE);
    await expect(deploy({ ...CREATE, ...ADD }, { apply: false })).rejects.toThrow(
      /lacks the migration 2_b of the app notes.*db:migrate/,
    );
    expect(await deploy({ ...CREATE, ...ADD })).toEqual(['notes/2_b']);
  });
});
