import { chmodSync, rmSync } from 'node:fs';
import { jest } from '@jest/globals';
import { runChecks } from '../../../src/checks/run.js';
import { createService, failOn, HOME } from '../service.js';
import { freePort } from '../../harness/servers.js';
import { afterTest } from '../../support/cleanup.js';
import { createFolder } from '../../support/folders.js';

async function check({ server }, id) {
  const [{ severity, message }] = await runChecks(
    server,
    [server.registry.checks.get(`nightshift:${id}`)],
    { language: 'en' },
  );
  return `${severity}: ${message}`;
}

test('names the mounts that cannot be read, with the cause', async () => {
  const s = await createService();
  expect(await check(s, 'mounts')).toBe('success: No user has a mount.');
  const [, folder] = [await s.mount('Good'), await s.mount('Disk')];
  expect(await check(s, 'mounts')).toBe('success: All 2 mounted storages can be read.');
  rmSync(folder, { recursive: true });
  const options = { host: `127.0.0.1:${await freePort()}`, user: 'me' };
  await s.server.mounts.add(
    { mountPoint: `${HOME}/Ftp`, backend: 'ftp', options },
    { verify: false },
  );
  expect(await check(s, 'mounts')).toMatch(
    /^error: These mounts cannot be read: \S+Disk \(.*does not exist\) and \S+Ftp \(the server refused the connection\)\.$/,
  );
});

test('asks for smbclient only where a mount needs it', async () => {
  const s = await createService();
  const env = jest.replaceProperty(process, 'env', { ...process.env, PATH: createFolder() });
  afterTest(() => env.restore());
  expect(await check(s, 'smbclient')).toBe('success: No mount needs smbclient.');
  const options = { host: '127.0.0.1', user: 'me', share: 'a' };
  await s.server.mounts.add(
    { mountPoint: `${HOME}/Nas`, backend: 'smb', options },
    { verify: false },
  );
  expect(await check(s, 'smbclient')).toMatch(/^error: SMB mounts need the program smbclient/);
  process.env.PATH = createFolder({ smbclient: '' });
  chmodSync(`${process.env.PATH}/smbclient`, 0o755);
  expect(await check(s, 'smbclient')).toBe('success: smbclient is installed.');
});

test('names what cannot leave the trash, and a move that recovery cannot settle', async () => {
  const s = await createService({ x: 'x' });
  const { id } = await s.server.trash.delete(`${HOME}/x`);
  expect(await check(s, 'trash')).toBe('success: Nothing is stuck in the trash.');
  failOn('unlink', id, 'EPERM');
  await expect(s.server.trash.remove(id)).rejects.toThrow('not permitted');
  await s.rows(`
    INSERT INTO nightshift.intents (id, kind, storage_id, path, subject, details, opened_at)
    SELECT id, 'trash', storage_id, 'y', gen_random_uuid(), '{"path":"${HOME}/y"}', '2020-01-01' FROM nightshift.trash_entries`);
  expect(await check(s, 'trash')).toBe(
    `warning: These are stuck in the trash: ${HOME}/x (the operation is not permitted) and ${HOME}/y (an interrupted move waits for its storage).`,
  );
});
