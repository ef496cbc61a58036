import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { dueScansJob, scanJob } from '../../../src/files/jobs.js';
import { mountFolders } from '../../../src/files/commands/mount-folders.js';
import { openServer } from '../service.js';
import { createFolder } from '../../support/folders.js';

async function scanAndList(server, { scanJobId, mountPoint }) {
  await server.runOwn(scanJob, (await server.jobs.get(scanJobId)).args);
  const names = [];
  for await (const { basename } of server.files.list(mountPoint, { recursive: true }))
    names.push(basename);
  return names;
}

test('mounts folders of one name side by side, read-only, and the same way again', async () => {
  const server = await openServer();
  const root = createFolder({ 'a/Pictures/one': '', 'b/Pictures/two': '' });
  symlinkSync(join(root, 'a/Pictures'), join(root, 'alias'));
  const [a, b] = [join(root, 'a/Pictures'), join(root, 'b/Pictures')];
  const mounted = await mountFolders(server, [a, `${b}/`, join(root, 'alias')]);
  expect(mounted).toMatchObject([
    { mountPoint: '/admin/files/Pictures', folder: a },
    { mountPoint: '/admin/files/Pictures (2)', folder: b },
  ]);
  expect(await mountFolders(server, [b, a])).toEqual(mounted.toReversed());
  expect(await server.users.list()).toMatchObject([
    { uid: 'admin', admin: true, hasPassword: false },
  ]);
  expect(await scanAndList(server, mounted[1])).toEqual(['two']);
  await expect(server.trash.delete('/admin/files/Pictures/one')).rejects.toThrow('read-only');
});

test('changes nothing if one of the folders is missing or is a file', async () => {
  const server = await openServer();
  const root = createFolder({ file: '' });
  const { home, data } = server.config;
  mkdirSync(data, { recursive: true });
  for (const bad of [join(root, 'none'), join(root, 'file'), '', home, data])
    await expect(mountFolders(server, [root, bad])).rejects.toMatchObject({
      name: 'InvalidInputError',
    });
  expect([await server.users.list(), await server.mounts.rules()]).toEqual([[], []]);
});

test('does not index NIGHTSHIFT_HOME inside the folder', async () => {
  const root = createFolder({ photo: '' });
  const server = await openServer({ env: { NIGHTSHIFT_HOME: join(root, 'state') } });
  const [mounted] = await mountFolders(server, [root]);
  expect(await scanAndList(server, mounted)).toEqual(['photo']);
});

test('takes "$user" in the name of a folder as it stands', async () => {
  const server = await openServer();
  const [mounted] = await mountFolders(server, [join(createFolder({ '$user/x': '' }), '$user')]);
  expect(await scanAndList(server, mounted)).toEqual(['x']);
});

test('keeps the schedule from adding a second scan of the folder', async () => {
  const server = await openServer();
  await mountFolders(server, [createFolder()]);
  const ownFolderOnly = { added: 1 };
  expect((await server.runOwn(dueScansJob, {})).result).toEqual(ownFolderOnly);
});
