import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { readFiles, writeFiles } from '../service.js';
import { createCli } from '../../support/cli.js';
import { createFolder } from '../../support/folders.js';
import { makeJpeg } from '../../support/images.js';

// Each test starts up to a dozen processes, on a machine that other tests keep busy.
jest.setTimeout(240_000);

async function withAlice(files = {}) {
  const cli = await createCli();
  const { folder } = await cli.json('users:add', 'alice');
  writeFiles(folder, files);
  return { cli, folder };
}

test('scans and refreshes with no worker, and a worker extracts the rest', async () => {
  const photo = await makeJpeg({ width: 40, height: 30 });
  const { cli } = await withAlice({ 'a/one.jpg': photo, 'two.jpg': photo, 'x\u001b[2J.txt': '' });
  expect(await cli.json('files:scan', 'alice')).toEqual({
    folders: 1,
    files: 3,
    added: 4,
    updated: 0,
    removed: 0,
    errors: [],
  });
  const [{ fileid }] = await cli.json('files:list', '/alice/files/a');
  const metadata = {
    'photos-size': { value: { width: 40, height: 30 }, type: 'json', indexed: false },
  };
  expect(await cli.json('metadata:get', `${fileid}`)).toEqual({});
  expect(await cli.json('metadata:get', `${fileid}`, '--refresh')).toEqual(metadata);
  expect(await cli.json('files:list', '/alice/files/two.jpg', '--metadata')).toEqual([
    expect.objectContaining({ metadata: {} }),
  ]);

  await cli.run('worker', '--until-idle');
  expect(await cli.json('files:list', '/alice/files/two.jpg', '--metadata')).toMatchObject([
    { metadata },
  ]);
  const { stdout } = await cli.run('files:list', '/alice/files', '--recursive');
  const lines = stdout.trimEnd().split('\n');
  expect(new Set(lines.map((line) => line.search(/PATH|\/alice/))).size).toBe(1);
  expect(lines.at(-1)).toContain('x\\u001b[2J.txt');
});

test('reports a mount that has turned empty, with status 1, and scans the other storages', async () => {
  const { cli, folder } = await withAlice();
  const disk = createFolder({ x: '' });
  await cli.json('mounts:add', '/alice/files/Disk', disk);
  await cli.json('files:scan', '--all');
  rmSync(join(disk, 'x'));
  mkdirSync(join(folder, 'new'));
  const { status, stdout, stderr } = await cli.run('files:scan', '--all', '--json');
  expect([status, stderr]).toEqual([1, expect.stringContaining('--allow-empty')]);
  expect(JSON.parse(stdout)).toMatchObject({
    added: 1,
    removed: 0,
    errors: [{ path: '/alice/files/Disk' }],
  });
  expect(
    await cli.json('files:scan', '--path', '/alice/files/Disk', '--allow-empty'),
  ).toMatchObject({ removed: 1 });
});

test('leaves a background scan to a worker', async () => {
  const { cli } = await withAlice({ x: '' });
  const { jobs } = await cli.json('files:scan', 'alice', '--background');
  expect(await cli.json('files:list', '/alice/files')).toEqual([]);
  await cli.run('worker', '--until-idle');
  expect(await cli.json('jobs:show', jobs[0].id)).toMatchObject({ state: 'completed' });
  expect(await cli.json('files:list', '/alice/files')).toHaveLength(1);
});

test('deletes past a bad path, restores, and expires by the setting', async () => {
  const { cli, folder } = await withAlice({ a: 'a', b: 'bb' });
  const deleted = await cli.run(
    'files:delete',
    '/alice/files/a',
    '/alice/files/none',
    '/alice/files/b',
  );
  expect(deleted).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('/alice/files/none'),
  });
  const [a, b] = await cli.json('trashbin:list', 'alice');
  expect(Object.keys(a)).toEqual(['id', 'path', 'size', 'deletedAt', 'expiresAt']);
  expect(await cli.json('trashbin:restore', a.id)).toMatchObject([{ path: '/alice/files/a' }]);

  await cli.json('config:set', 'trashbin_retention_obligation', 'auto, 0');
  expect(await cli.json('trashbin:expire', '--dry-run')).toMatchObject({
    entries: [{ id: b.id, reason: 'age' }],
  });
  expect(await cli.json('trashbin:expire', 'alice')).toEqual({ expired: 1, bytes: 2, errors: [] });
  expect(readFiles(folder)).toEqual({ a: 'a' });
});

test('exits with 2 for invalid input and with 1 for what does not exist', async () => {
  const { cli } = await withAlice();
  for (const [status, line] of [
    [2, 'files:scan'],
    [2, 'files:scan alice --all'],
    [2, 'files:list Photos'],
    [2, 'files:delete /alice/files/../x'],
    [2, 'metadata:get abc'],
    [2, 'users:add bob --quota lots'],
    [2, 'mounts:add /alice/files/X no-such-folder'],
    [1, 'files:scan bob'],
    [1, 'metadata:get 999'],
    [1, 'trashbin:restore 999'],
    [1, 'trashbin:expire bob'],
    [1, 'mounts:remove 999'],
  ]) {
    expect([line, await cli.run(...line.split(' '))]).toMatchObject([
      line,
      { status, stdout: '', stderr: expect.stringMatching(/^error: .*\n$/) },
    ]);
  }
});

test('restores a folder before what was deleted from it, in whatever order they are named', async () => {
  const files = { 'a/b/x': 'x', 'a/b/y': 'y', 'a/z': 'z' };
  const { cli, folder } = await withAlice(files);
  const paths = ['a/b/x', 'a/b', 'a'].map((path) => `/alice/files/${path}`);
  const entries = await cli.json('files:delete', ...paths);
  await cli.json('trashbin:restore', ...entries.map(({ id }) => id));
  expect(readFiles(folder)).toEqual(files);
});
