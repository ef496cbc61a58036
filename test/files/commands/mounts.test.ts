import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { writeFiles } from '../service.js';
import { createCli } from '../../support/cli.js';
import { createFolder } from '../../support/folders.js';
import { run, useNewDatabase } from '../../cli/in-process.js';

// Each test starts up to a dozen processes, on a machine that other tests keep busy.
jest.setTimeout(240_000);

const local = (datadir) => ({ class: '\\OC\\Files\\Storage\\Local', options: { datadir } });

test('imports a file once, updates from a changed one, and takes nothing from a broken one', async () => {
  const cli = await createCli();
  const save = (mounts) =>
    writeFiles(cli.cwd, { 'mount.json': JSON.stringify({ user: { all: mounts } }) });
  save({ '/$user/files/A': local('/a') });
  expect(await cli.json('mounts:import', 'mount.json')).toEqual({
    added: 1,
    updated: 0,
    unchanged: 0,
  });
  expect(await cli.json('mounts:import', 'mount.json')).toEqual({
    added: 0,
    updated: 0,
    unchanged: 1,
  });
  save({ '/$user/files/A': local('/b') });
  expect(await cli.json('mounts:import', 'mount.json')).toEqual({
    added: 0,
    updated: 1,
    unchanged: 0,
  });
  save({ '/$user/files/B': local('/b'), '/$user/files/C': { class: '\\OC\\Files\\Storage\\FTP' } });
  expect((await cli.run('mounts:import', 'mount.json')).status).toBe(2);
  expect(await cli.json('mounts:list')).toMatchObject([{ id: 1, folder: '/b' }]);
});

test("lists, verifies and removes a group's mount as each member has it", async () => {
  const cli = await createCli();
  const root = createFolder({ 'alice/x': '' });
  for (const uid of ['alice', 'bob']) await cli.json('users:add', uid, '--group', 'staff');
  await cli.json('users:add', 'carol');
  const { id } = await cli.json(
    'mounts:add',
    '/$user/files/Work',
    join(root, '$user'),
    '--group',
    'staff',
  );
  expect(await cli.json('mounts:list', 'alice')).toEqual([
    { id, mountPoint: '/alice/files/Work', backend: 'local' },
  ]);
  expect(await cli.json('mounts:list', 'carol')).toEqual([]);
  const { status, stdout } = await cli.run('mounts:verify', '--json');
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    [
      { ok: true },
      {
        mountPoint: '/bob/files/Work',
        ok: false,
        error: expect.stringContaining('does not exist'),
      },
    ],
  ]);
  expect((await cli.run('mounts:add', '/$user/files/Work', root, '--group', 'staff')).status).toBe(
    2,
  );
  await cli.json('mounts:remove', `${id}`);
  expect(await cli.json('mounts:list')).toEqual([]);
});

test('takes credentials from a file or the environment, and prints them nowhere', async () => {
  const db = await useNewDatabase();
  const folder = createFolder({ password: '\ufeff hush one \r\n' });
  const add = ['mounts:add', '/$user/files/F', '--backend', 'FTP', '--no-verify'];
  const place = ['--option', 'host=127.0.0.1:1', '--option', 'user=me'];
  const exported = async (name) => {
    await run('mounts:export', join(folder, name), '--with-credentials');
    return JSON.parse(readFileSync(join(folder, name), 'utf8')).user.all['/$user/files/F'];
  };
  const said = [
    await run(...add, ...place, '--option', 'Password=hush'),
    await run(...add, '--option', 'host=ftp://me:hush@127.0.0.1', '--option', 'user=me'),
    await run(...add, ...place, '--option-file', 'password=hush'),
    await run(...add, ...place, '--option', 'rot=/a'),
    await run('mounts:export', '--with-credentials'),
  ];
  expect(said.map(({ error }) => error)).toEqual(
    [
      'NIGHTSHIFT_MOUNT_PASSWORD',
      'must not hold',
      'no such file',
      'did you mean "root"',
      'never printed',
    ].map((it) => expect.stringContaining(it)),
  );

  said.push(
    await run(
      ...add,
      ...place,
      '--read-only',
      '--exclude',
      'a',
      '--option-file',
      `password=${folder}/password`,
    ),
  );
  expect((await exported('first')).options.password).toBe(' hush one ');
  expect(statSync(join(folder, 'first')).mode & 0o777).toBe(0o600);
  process.env.NIGHTSHIFT_MOUNT_PASSWORD = 'hush two';
  said.push(await run('mounts:change', '1', '--option', 'secure=yes', '--exclude', ''));
  expect(await exported('second')).toMatchObject({
    class: '\\OC\\Files\\Storage\\FTP',
    options: { password: 'hush two', secure: 'true', user: 'me' },
    mountOptions: { readonly: true },
  });
  expect((await run('mounts:change', '1', '--no-read-only')).value).toMatchObject({
    readOnly: false,
    excludes: [],
  });
  expect((await run('mounts:export', join(folder, 'first'))).error).toContain('exists already');
  said.push(
    await run('mounts:list'),
    await run('mounts:export'),
    await run('mounts:backends', 'ftp'),
  );
  expect(
    JSON.stringify([said, (await db.query('SELECT * FROM nightshift.mounts')).rows]),
  ).not.toContain('hush');
});
