import { symlinkSync } from 'node:fs';
import { issue } from '../../../src/accounts/credentials.js';
import { csrfTokenOf } from '../../../src/http/access/cookie.js';
import { HOME, readFiles } from '../service.js';
import {
  basic,
  clientOf,
  createDav,
  FILES,
  NAMESPACES,
  proppatch,
  ROOT,
} from '../../support/dav.js';

test("no user, not even an administrator, reaches another's files, trash, uploads or metadata", async () => {
  const s = await createDav({ secret: 'hers', gone: 'hers' });
  await s.server.users.add('bob', { admin: true });
  const bob = await s.as('bob');
  const { id } = await s.server.trash.delete(`${HOME}/gone`);
  const { secret: fileId } = await s.ids();
  await s.dav('MKCOL', `${ROOT}/uploads/alice/up`);
  const [own, up] = [`${ROOT}/files/bob`, `${ROOT}/uploads/bob/up`];
  await bob('PUT', `${own}/mine`, 'his');
  await bob('MKCOL', up);
  await bob('PUT', `${up}/1`, 'his');
  symlinkSync(s.folder, `${s.server.dataFolder.filesOf('bob')}/link`);
  const before = readFiles(s.folder);

  const ways = [
    `${FILES}/secret`,
    `${ROOT}/files/ALICE/secret`,
    `${ROOT}/files//alice/secret`,
    `${own}/link/secret`,
    `${own}/../alice/secret`,
    `${own}/../../alice/files/secret`,
    `${own}/%2e%2e/%2E%2E/alice/files/secret`,
    `${own}/..%2f..%2falice%2ffiles%2fsecret`,
    `${own}%2f..%2falice/secret`,
    `${ROOT}/trashbin/alice/trash/${id}`,
    `${ROOT}/trashbin/bob/trash/${id}`,
    `${ROOT}/uploads/alice/up/1`,
    `${ROOT}/uploads/bob/..%2f..%2falice%2ffiles/1`,
  ];
  const search = (scope) =>
    `<d:searchrequest ${NAMESPACES}><d:basicsearch><d:from><d:scope><d:href>${scope}</d:href></d:scope></d:from>
     <d:where><d:not><d:is-defined><d:prop><nc:metadata-photos-camera/></d:prop></d:is-defined></d:not></d:where></d:basicsearch></d:searchrequest>`;
  expect((await s.dav('SEARCH', ROOT, search('/files/alice'))).text).toContain('secret');
  const granted = [];
  for (const way of ways) {
    for (const [method, path, body, destination] of [
      ...['GET', 'PROPFIND', 'PUT', 'MKCOL', 'DELETE'].map((it) => [it, way, '']),
      ['PROPPATCH', way, proppatch('<a>1</a>')],
      ['SEARCH', ROOT, search(way)],
      ['COPY', way, '', `${own}/loot`],
      ['MOVE', way, '', `${ROOT}/trashbin/bob/restore/x`],
      ['COPY', `${own}/mine`, '', way],
      ['MOVE', `${up}/.file`, '', way],
    ]) {
      const { status } = await bob(method, path, body, destination && { destination });
      if (status < 400 || status >= 500) granted.push(`${method} ${way} ${status}`);
    }
  }
  expect(granted).toEqual([]);
  const ocs = '/ocs/v2.php/apps/files';
  expect([
    await bob.status('GET', `${ocs}/api/v1/files/${fileId}`),
    await bob.status('GET', `${ocs}/api/v1/files?path=../../alice/files/secret`),
    await bob.status('POST', `${ocs}/actions/refresh-metadata/${fileId}`),
    await bob.status('POST', `${ocs}/actions/refresh-metadata/${fileId}?user=alice`),
  ]).toEqual([404, 400, 404, 403]);
  expect(readFiles(s.folder)).toEqual(before);
});

test('takes a password or a token, and a change of either counts at once', async () => {
  const s = await createDav();
  await s.server.users.change('alice', { password: 'päss:word' });
  await s.server.users.add('bob');
  const status = (headers, method = 'PROPFIND') =>
    clientOf(s.address, headers).status(method, method === 'PUT' ? 'a' : '');
  const right = basic('Alice', 'päss:word');
  // More at once than the limit on wrong passwords allows.
  expect(new Set(await Promise.all(Array.from({ length: 30 }, () => status(right))))).toEqual(
    new Set([207]),
  );
  expect((await clientOf(s.address, {})('PROPFIND', '')).headers['www-authenticate']).toMatch(
    /^Basic /,
  );
  const reads = basic('alice', await s.tokenOf('alice', { limits: { read: true, add: [] } }));
  const { secret } = await issue(s.server.db, 'session', 'alice');
  const cookie = `nightshift_session=${secret}`;
  expect([
    await status(basic('alice', await s.tokenOf('bob'))),
    await status(reads),
    await status(reads, 'PUT'),
    await status({ ...right, 'sec-fetch-site': 'cross-site' }, 'PUT'),
    await status({ cookie }, 'PUT'),
    await status({ cookie, 'x-csrf-token': csrfTokenOf(secret) }, 'PUT'),
    await clientOf(s.address, right).status('GET', '/api/v1/session'),
  ]).toEqual([401, 207, 403, 403, 403, 201, 401]);

  await s.server.users.change('alice', { password: 'another' });
  expect([await status(right), await status(basic('alice', 'another'))]).toEqual([401, 207]);
  for (let n = 0; n < 10; n++) await status(basic('alice', `guess ${n}`));
  expect(await status(basic('alice', 'another'))).toBe(429);
});

test('a user backend signs in its own users, and no others', async () => {
  let groups = ['staff'];
  const backend = {
    id: 'ldap',
    checkPassword: (uid, password) => (password === 'wrong' ? null : { uid, groups }),
  };
  const register = (app) =>
    app.listen('server', 'users', (users) => users.registerBackend(backend));
  const s = await createDav({}, { apps: [{ id: 'app', register }] });
  const status = (uid, password) =>
    clientOf(s.address, basic(uid, password)).status('PROPFIND', `${ROOT}/files/${uid}`);
  expect([
    await status('eve', 'wrong'),
    await status('eve', ''),
    await status('alice', 'x'),
    await status('eve', 'x'),
  ]).toEqual([401, 401, 401, 207]);
  groups = ['guests'];
  await status('eve', 'y');
  expect((await s.server.users.get('eve')).groups).toEqual(['guests']);
});
