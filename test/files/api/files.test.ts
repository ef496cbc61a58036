// The routes of files, their metadata and the trash.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { readFiles, writeFiles } from '../service.js';
import { createFileSite } from '../../support/file-site.js';

const HOME = '/alice/files';
const query = (path, parameters) => `${path}?${new URLSearchParams(parameters)}`;

test('pages through a folder with its mounts first, at any page size', async () => {
  const { get, mount, call } = await createFileSite({
    'a & b+%.txt': 'x',
    'z/in': 'xy',
    m: 'hidden',
  });
  await mount(
    'm',
    { 'k.tmp': '', 'l.tmp': '', 'n.txt': '' },
    { excludes: ['*.tmp'], trash: 'off' },
  );
  await mount('y/deep', { keep: '' }, { readOnly: true });
  async function names(path, limit) {
    const all = [];
    for (let after = ''; after !== null;) {
      const page = await get(query('/files', { path, limit, after }));
      expect(page.children.length).toBeLessThanOrEqual(limit);
      all.push(...page.children.map((it) => it.basename));
      after = page.next;
    }
    return all;
  }
  for (const limit of [1, 2, 3, 4])
    expect(await names(HOME, limit)).toEqual(['m', 'y', 'a & b+%.txt', 'z']);
  expect(await names(`${HOME}/m`, 1)).toEqual(['n.txt']);
  expect(await get(`/files?path=${HOME}/m/n.txt`)).toMatchObject({
    file: { type: 'file', hasTrash: false, metadata: {} },
    children: [],
  });
  // Nothing has scanned the administrator's folder.
  expect(await get('/files?path=/admin/files')).toMatchObject({
    file: { type: 'directory' },
    children: [],
  });
  expect(await get('/users?offset=1&limit=1')).toEqual({ total: 2, users: [{ uid: 'alice' }] });

  const statuses = {
    [`${HOME}/nope`]: 404,
    '/nobody/files': 404,
    [`${HOME}/../x`]: 400,
    [`${HOME}%00`]: 400,
    [`${HOME}&limit=1001`]: 400,
  };
  for (const [path, status] of Object.entries(statuses))
    expect([path, (await call('GET', `/api/v1/files?path=${path}`)).status]).toEqual([
      path,
      status,
    ]);
});

test('searches by an indexed key, and says what is wrong with a search', async () => {
  const { get, call, web, save } = await createFileSite({ a: '', b: '', 'sub/c': '', d: '' });
  await web.metadata.init('stars', { type: 'int', indexed: true });
  await web.metadata.init('tags', { type: 'string[]', indexed: true });
  await web.metadata.init('note', { type: 'string' });
  await save({ a: { stars: 10, tags: ['x', '7'] }, b: { stars: 2 }, 'sub/c': { stars: 9 } });
  const search = (parameters) =>
    query('/files/search', { path: HOME, key: 'stars', ...parameters });
  const names = async (parameters) =>
    (await get(search(parameters))).files.map((it) => it.basename);

  expect((await get('/metadata/keys')).keys).toContainEqual({
    key: 'note',
    type: 'string',
    indexed: false,
  });
  expect(await names({})).toEqual(['b', 'c', 'a']);
  expect(await names({ gt: 2, lte: 10, descending: true })).toEqual(['a', 'c']);
  expect(await names({ after: (await get(search({ limit: 2 }))).next })).toEqual(['a']);
  expect(await names({ path: `${HOME}/sub` })).toEqual(['c']);
  expect(await names({ path: '/admin/files' })).toEqual([]);
  expect(await names({ key: 'tags', eq: '7' })).toEqual(['a']);
  for (const [parameters, why] of [
    [{ key: 'note' }, 'metadata:init note --indexed'],
    [{ key: 'star' }, 'did you mean "stars"'],
    [{ eq: 'many' }, 'not of the type int'],
    [{ after: 'x' }, 'must be the "next"'],
  ]) {
    const { status, body } = await call('GET', `/api/v1${search(parameters)}`);
    expect([status, body.error.message]).toEqual([400, expect.stringContaining(why)]);
  }
});

test('deletes, restores and removes, and gives each refusal its status and cause', async () => {
  const { get, call, mount, folder } = await createFileSite({ 'a.txt': 'old', 'b.txt': 'b' });
  const [bare, disk] = [
    await mount('bare', { x: '' }, { trash: 'off' }),
    await mount('disk', { x: '', y: '' }),
  ];
  await mount('fixed', { x: '' }, { readOnly: true });
  const remove = (name, more) =>
    call('DELETE', query('/api/v1/files', { path: `${HOME}/${name}`, ...more }));
  const restore = (id) => call('POST', `/api/v1/trash/${id}/restore`);
  async function expectRefusal(answer, status, why) {
    const { body, ...given } = await answer;
    expect([given.status, body.error?.message]).toEqual([status, expect.stringMatching(why)]);
  }

  const [a, b] = [(await remove('a.txt')).body, (await remove('b.txt')).body];
  expect(await get('/trash?uid=ALICE&limit=1')).toMatchObject({
    ...{ total: 2, size: 4, limit: null, retention: 'auto' },
    entries: [{ id: b.id, path: `${HOME}/b.txt`, due: null, error: null }],
  });
  writeFiles(folder, { 'a.txt': 'new' });
  const { path, renamed } = (await restore(a.id)).body;
  expect((await call('DELETE', `/api/v1/trash/${b.id}`)).status).toBe(200);
  expect([renamed, readFiles(folder)]).toEqual([
    true,
    { 'a.txt': 'new', [path.slice(HOME.length + 1)]: 'old' },
  ]);

  await expectRefusal(restore(b.id), 404, /no trash entry/);
  await expectRefusal(restore('x'), 404, /no trash entry/);
  await expectRefusal(remove('nope'), 404, /no such file/);
  await expectRefusal(remove('fixed/x'), 409, /^cannot delete .*fixed\/x: .* is read-only/);
  await expectRefusal(remove('bare/x', { forGood: false }), 409, /gone for good/);
  expect(readFiles(bare)).toEqual({ x: '' });
  expect((await remove('bare/x', { forGood: true })).body.id).toBeNull();
  expect(readFiles(bare)).toEqual({});

  const { id } = (await remove('disk/x')).body;
  renameSync(disk, join(folder, 'unplugged'));
  await expectRefusal(restore(id), 424, /^cannot restore the entry: /);
  await expectRefusal(remove('disk/y'), 424, /^cannot delete /);
  renameSync(join(folder, 'unplugged'), disk);
  expect((await restore(id)).status).toBe(200);
});
