import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { dueScansJob } from '../../../src/files/jobs.js';
import { exportMounts } from '../../../src/files/mounts/export.js';
import { importMounts } from '../../../src/files/mounts/import.js';
import { verifyMounts } from '../../../src/files/mounts/verify.js';
import { defineApp } from '../../../src/index.js';
import { createFolder } from '../../support/folders.js';
import { MemoryStorage } from '../scan/memory-app.js';
import { createService, HOME, openServer, writeFiles } from '../service.js';

const memory = (options, more = {}) => ({ class: 'memory', options, ...more });

async function withMemory() {
  const storage = new MemoryStorage();
  storage.put('x');
  const s = await createService({}, { apps: [storage.app] });
  const load = (content, user = undefined, server = s.server) =>
    importMounts(server, join(createFolder({ 'm.json': JSON.stringify(content) }), 'm.json'), user);
  const elsewhere = (env) =>
    openServer({ apps: [storage.app], env: { DATABASE_URL: s.server.config.databaseUrl, ...env } });
  return { s, storage, load, elsewhere };
}

test('stores credentials encrypted, and importing them twice changes nothing', async () => {
  const { s, storage, load } = await withMemory();
  const options = { root: '/$user', password: ' hush $user ', Verbose: 'TRUE' };
  const file = { user: { all: { '/$user/files/M': memory(options) } } };
  const stored = () => s.rows('SELECT xmin::text, * FROM nightshift.mounts');
  await load(file);
  const before = await stored();
  expect(await load(file)).toEqual({ added: 0, updated: 0, unchanged: 1 });
  expect(await stored()).toEqual(before);
  await s.scan('M');
  expect(storage.opened).toEqual([{ root: '/alice', password: ' hush alice ', verbose: 'true' }]);
  const everything = [
    before,
    await s.rows('SELECT * FROM nightshift.storages'),
    await s.server.jobs.list(),
  ];
  expect(JSON.stringify(everything)).not.toMatch(/hush|aHVzaC/);
  expect(statSync(join(s.server.config.home, 'secret')).mode & 0o777).toBe(0o600);
});

test('keeps the index when a password changes, and never tells the password', async () => {
  const { s } = await withMemory();
  const { id } = await s.attach('M', 'memory', { password: 'right' });
  await s.scan('M');
  const before = await s.ids();
  await s.server.mounts.change(id, { options: { password: 'wrong-hush' } });
  await expect(s.scan('M')).rejects.toThrow('*** is wrong');
  expect(await verifyMounts(s.server.mounts)).toMatchObject([{ error: '*** is wrong' }]);
  await s.server.mounts.change(id, { options: { password: 'right again' } });
  expect(await s.scan('M')).toMatchObject({ added: 0 });
  expect(await s.ids()).toEqual(before);
});

test('a process with another secret says so, and can replace all credentials but not some', async () => {
  const { s, load, elsewhere } = await withMemory();
  const mounts = {
    '/$user/files/A': memory({ password: 'a' }),
    '/$user/files/B': memory({ password: 'b' }),
  };
  await load({ user: { all: mounts } });
  const without = await elsewhere({});
  expect(await without.drivers.vault.mismatch()).toMatch(/no secret in .*set NIGHTSHIFT_SECRET/);
  const secret = readFileSync(join(s.server.config.home, 'secret'), 'utf8');
  expect(
    await (await elsewhere({ NIGHTSHIFT_SECRET: secret })).drivers.vault.mismatch(),
  ).toBeNull();

  const other = await elsewhere({ NIGHTSHIFT_SECRET: 'another' });
  const refusal = 'NIGHTSHIFT_SECRET is not the one that encrypted';
  expect((await verifyMounts(other.mounts))[0].error).toContain(refusal);
  const some = { user: { all: { '/$user/files/A': mounts['/$user/files/A'] } } };
  await expect(load(some, undefined, other)).rejects.toThrow(refusal);
  expect(await s.server.drivers.vault.mismatch()).toBeNull();
  expect(await load({ user: { all: mounts } }, undefined, other)).toMatchObject({ updated: 2 });
  expect(await verifyMounts(other.mounts)).toMatchObject([{ ok: true }, { ok: true }]);
});

test('an export has no credentials, and imports back without a change', async () => {
  const { s, load } = await withMemory();
  await s.attach(
    'M',
    'memory',
    { root: 'a', password: 'hush' },
    { excludes: ['*.tmp'], scanInterval: '5m' },
  );
  await s.mount('L', {}, { readOnly: true, literal: true, priority: -3 });
  await s.server.mounts.add({
    mountPoint: '/$user/files/G',
    backend: 'memory',
    group: 'constructor',
  });
  await load({ user: { alice: { '/alice/files/P': memory({ password: 'hush' }) } } }, 'alice');
  const rules = await s.server.mounts.rules();
  const exported = await exportMounts(s.server.drivers, rules);
  expect(JSON.stringify(exported)).not.toContain('hush');
  expect(await load(exported)).toEqual({ added: 0, updated: 0, unchanged: 4 });

  const whole = await exportMounts(s.server.drivers, rules, { credentials: true });
  exported.user.alice['/alice/files/M'].options.root = 'another place';
  await load(exported);
  expect((await s.server.mounts.rules())[0].sealed).toBeNull();
  await s.rows('DELETE FROM nightshift.mounts');
  await load(whole);
  const again = await exportMounts(s.server.drivers, await s.server.mounts.rules(), {
    credentials: true,
  });
  expect(again).toEqual(whole);
});

test('a mount for all whose mount point names a user stays one mount, with its password', async () => {
  const { s, load } = await withMemory();
  await load({ user: { all: { '/alice/files/M': memory({ password: 'hush' }) } } });
  const [{ id }] = await s.server.mounts.rules();
  await s.server.mounts.change(id, { readOnly: true });
  const rules = await s.server.mounts.rules();
  expect(rules).toMatchObject([{ id, scope: 'all', readOnly: true }]);
  expect(await load(await exportMounts(s.server.drivers, rules))).toMatchObject({ unchanged: 1 });
});

describe('a personal file', () => {
  const personal = (mount, uid = 'alice') => ({ user: { [uid]: { [`/${uid}/files/M`]: mount } } });

  test("is found in the data folder, overrides all else, and never shares another's index", async () => {
    const { s } = await withMemory();
    const { data } = s.server.config;
    const shared = memory({ root: 'same' }, { priority: 900 });
    writeFiles(data, {
      'mount.json': JSON.stringify({
        user: { alice: { '/alice/files/M': shared, '/alice/files/N': shared } },
      }),
      'alice/mount.json': JSON.stringify(personal(memory({ root: 'same' }))),
    });
    expect(await importMounts(s.server, join(data, 'mount.json'))).toMatchObject({ added: 3 });
    expect(await importMounts(s.server, join(data, 'alice/mount.json'))).toMatchObject({
      unchanged: 1,
    });
    await s.scan('N');
    expect(Object.keys(await s.index())).toEqual(['M', 'N', 'N/x']);
  });

  test("is neither trusted nor passed over in silence in another server's data folder", async () => {
    const { s } = await withMemory();
    const local = { class: 'Local', options: { datadir: createFolder() } };
    const data = createFolder({
      'mount.json': '{}',
      'Alice/mount.json': JSON.stringify(personal(memory({}))),
      'carol/mount.json': JSON.stringify(personal(local, 'carol')),
      'carol/files/x': '',
    });
    const load = (path) => importMounts(s.server, join(data, path));
    expect(await load('mount.json')).toMatchObject({
      added: 1,
      warnings: [expect.stringMatching(/carol.mount\.json was left out/)],
    });
    await expect(load('carol/mount.json')).rejects.toThrow(/no user "carol"/);
    writeFiles(data, { 'Alice/mount.json': JSON.stringify(personal(local)) });
    await expect(load('Alice/mount.json')).rejects.toThrow('may not mount local folders');
  });

  test.each([
    [
      personal({ class: '\\OC\\Files\\Storage\\Local', options: { datadir: '/etc' } }),
      'may not mount local folders',
    ],
    [personal(memory({}), 'bob'), 'has mounts for "bob"'],
    [{ user: { all: {} } }, 'has mounts for "all"'],
    [{ group: { alice: {} } }, 'has mounts for "alice"'],
    [{ user: { alice: { '/bob/files/M': memory({}) } } }, 'in the files of "bob"'],
  ])('is refused where it reaches beyond its user (%#)', async (content, message) => {
    const { s, load } = await withMemory();
    await expect(load(content, 'Alice')).rejects.toThrow(message);
    expect(await s.server.mounts.rules()).toEqual([]);
  });
});

test('warns of an unknown option with its place, and imports the rest', async () => {
  const { load } = await withMemory();
  expect(
    await load({ user: { all: { '/$user/files/M': memory({ pasword: 'hush' }) } } }),
  ).toMatchObject({
    added: 1,
    warnings: [
      expect.stringMatching(
        /line 1, column \d+: the mount .*"pasword"; did you mean "password"\? \(it was left out\)$/,
      ),
    ],
  });
});

test('a scan interval with two meanings keeps its own in a mount file, with a warning', async () => {
  const { s, load } = await withMemory();
  const mount = { ...memory({}), mountOptions: { scan_interval: '6M' } };
  expect(await load({ user: { alice: { [`${HOME}/M`]: mount } } })).toMatchObject({
    warnings: [expect.stringMatching(/line 1.*6 minutes or 6 months.*taken as 6 minutes/)],
  });
  expect(await s.server.mounts.rules()).toMatchObject([{ scanInterval: '6m' }]);
});

test('scans what any mount of a storage wants, and shows each only its own', async () => {
  const s = await createService();
  const files = { 'a.TMP': '1', 'b/c.tmp': '1', '#recycle/d': '1', 'b/raw/e': '1', 'raw/f': '1' };
  const folder = await s.mount('One', files, { excludes: ['*.tmp', '#recycle/', '/raw'] });
  expect(await s.scan('One')).toMatchObject({ files: 1 });
  await s.server.mounts.add({ mountPoint: `${HOME}/Two`, folder, excludes: ['*.tmp', 'b'] });
  expect(await s.scan('One')).toMatchObject({ files: 3 });
  expect(Object.keys(await s.index())).toEqual([
    ...['One', 'One/b', 'One/b/raw', 'One/b/raw/e'],
    ...['Two', 'Two/#recycle', 'Two/#recycle/d', 'Two/raw', 'Two/raw/f'],
  ]);
});

test('scans a storage as often as the most eager of its mounts asks', async () => {
  const s = await createService();
  const folder = await s.mount('Never', {}, { scanInterval: 'OFF' });
  const addedAfter = async (minutes) => {
    await s.rows(
      `UPDATE nightshift.storages SET scan_requested_at = now() - $1 * interval '1 min'`,
      [minutes],
    );
    return (await s.server.runOwn(dueScansJob, {})).result.added;
  };
  expect(await addedAfter(600)).toBe(1);
  await s.server.mounts.add({ mountPoint: `${HOME}/Often`, folder, scanInterval: '10m' });
  expect([await addedAfter(0), await addedAfter(9), await addedAfter(11)]).toEqual([1, 0, 1]);
});

test.each([
  [{ id: 'local', options: {}, open() {} }, 'there is already a backend "local"'],
  [{ id: 'home', options: {}, open() {} }, '"id"'],
  [{ id: 'mine', options: {} }, '"open": expected a function'],
  [
    { id: 'mine', options: { key: { description: '', secret: true } }, open() {} },
    'options.key.*secret',
  ],
])("refuses an app's malformed backend (%#)", async (backend, message) => {
  const app = defineApp({ id: 'bad', register: (it) => it.storageDriver(backend) });
  await expect(openServer({ apps: [app] })).rejects.toThrow(new RegExp(message));
});
