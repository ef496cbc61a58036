import { execFileSync } from 'node:child_process';
import { mkdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createFolder } from '../../support/folders.js';
import { afterEachPage, createService, failOn, HOME, intercept, numbered } from '../service.js';

const NO_CHANGE = { added: 0, updated: 0, removed: 0 };
const linux = process.platform === 'linux' ? test : test.skip;

test('adds, updates and removes rows, and carries sizes and etags up', async () => {
  const s = await createService({ 'a/b/one.txt': '1', 'a/two.txt': '22', 'c/three.txt': '333' });
  expect(await s.scan()).toEqual({ folders: 3, files: 3, ...NO_CHANGE, added: 6, errors: [] });
  const before = await s.index();
  expect(before['a/two.txt']).toEqual({
    version: '1.0',
    fileid: expect.any(Number),
    path: `${HOME}/a/two.txt`,
    basename: 'two.txt',
    type: 'file',
    size: 2,
    mime: 'text/plain',
    etag: expect.any(String),
    lastmod: expect.any(Number),
    permissions: 11,
    metadata: {},
  });

  s.write({ 'a/b/one.txt': '1111', 'a/new.txt': '55555' });
  rmSync(s.at('a/two.txt'));
  expect(await s.scan()).toMatchObject({ files: 3, added: 1, updated: 1, removed: 1 });
  const after = await s.index();
  expect(after['a/b/one.txt'].fileid).toBe(before['a/b/one.txt'].fileid);
  expect([after.a.size, after['a/b'].size]).toEqual([9, 4]);
  for (const path of ['a', 'a/b', 'a/b/one.txt'])
    expect(after[path].etag).not.toBe(before[path].etag);
  expect(after.c).toEqual(before.c);
});

test('changes no row and adds no job when nothing has changed', async () => {
  const s = await createService({ 'a/x.jpg': 'x', 'y.txt': 'y', future: '', 'a/b/z.PNG': 'z' });
  utimesSync(s.at('future'), 4294967295, 4294967295);
  const versions = () => s.rows('SELECT id, xmin::text FROM nightshift.files ORDER BY id');
  await s.scan();
  const [before, index] = [await versions(), await s.index()];
  expect(index.future.lastmod).toBe(4294967295);
  expect(await s.takeMetadataJobs()).toEqual([index['a/x.jpg'].fileid, index['a/b/z.PNG'].fileid]);

  expect(await s.scan()).toMatchObject(NO_CHANGE);
  expect(await versions()).toEqual(before);
  expect(await s.takeMetadataJobs()).toEqual([]);
});

linux('keeps a modification time from before 1970 [slow]', async () => {
  const s = await createService({ old: '' });
  execFileSync('touch', ['-d', '@-86400', s.at('old')]);
  await s.scan();
  expect((await s.index()).old.lastmod).toBe(-86400);
});

test('commits a batch together with its metadata jobs, or not at all', async () => {
  const s = await createService({ 'x.jpg': 'x' });
  s.server.jobs.addMany = (_job, _args, { tx }) => tx.query(`SELECT 'refuse'::int`);
  await expect(s.scan()).rejects.toThrow('refuse');
  expect(await s.index()).toEqual({});
});

test('removes nothing from a mount that has turned empty, unless allowed to', async () => {
  const s = await createService();
  const disk = await s.mount(
    'Disk',
    numbered(100, (index) => `${index}.txt`),
  );
  await s.scan('Disk');
  rmSync(disk, { recursive: true });
  await expect(s.scan('Disk')).rejects.toThrow('does not exist');
  mkdirSync(disk);
  await expect(s.scan('Disk')).rejects.toThrow('--allow-empty');
  await expect(s.scan('Disk/7.txt')).rejects.toThrow('--allow-empty');
  expect(Object.keys(await s.index())).toHaveLength(101);
  expect(await s.scan('Disk', { allowEmpty: true })).toMatchObject({ removed: 100 });
  expect(await s.scan('Disk')).toMatchObject(NO_CHANGE);
});

test('removes nothing when the disk goes away halfway', async () => {
  const s = await createService({ 'a/1': '', 'b/2': '', gone: '' });
  await s.scan();
  const before = await s.ids();
  rmSync(s.at('gone'));
  failOn('opendir', '/b', 'ESTALE');
  await expect(s.scan()).rejects.toThrow('has gone away');
  expect(await s.ids()).toEqual(before);
  expect(await s.rows('SELECT scan_error FROM nightshift.storages')).toEqual([
    { scan_error: 'the network disk has gone away' },
  ]);
});

test('reports an unreadable folder, keeps its rows, and scans the other 49', async () => {
  const s = await createService(numbered(50, (index) => `f${index}/old`));
  await s.scan();
  s.write(numbered(50, (index) => `f${index}/new`));
  failOn('opendir', '/f7', 'EACCES');
  expect(await s.scan()).toMatchObject({
    added: 49,
    removed: 0,
    errors: [{ path: `${HOME}/f7`, message: 'permission is denied' }],
  });
  expect(Object.keys(await s.index())).toContain('f7/old');
});

test('keeps the row of a file that is listed and cannot be examined', async () => {
  const s = await createService({ bad: '', good: '' });
  await s.scan();
  failOn('lstat', '/bad', 'EIO');
  expect(await s.scan()).toMatchObject({ removed: 0, errors: [{ path: `${HOME}/bad` }] });
});

test('follows no link, into a loop or out of the mount, and skips special files [slow]', async () => {
  const s = await createService({ 'a/real': '' });
  symlinkSync('..', s.at('a/loop'));
  symlinkSync(createFolder({ secret: '' }), s.at('out'));
  symlinkSync('nowhere', s.at('broken'));
  execFileSync('mkfifo', [s.at('pipe.jpg')]);
  const { errors, skipped } = await s.scan();
  expect(errors).toEqual([]);
  expect(skipped.map(({ path }) => path).sort()).toEqual(
    ['a/loop', 'broken', 'out', 'pipe.jpg'].map((path) => `${HOME}/${path}`),
  );
  expect(Object.keys(await s.index())).toEqual(['a', 'a/real']);
});

linux('indexes or reports any name [slow]', async () => {
  const names = [
    '\u00e9.txt',
    'e\u0301.txt',
    'A',
    'a',
    'x\ny',
    'b\\c',
    '{"}',
    'NULL',
    'constructor',
    'n.constructor',
    'é'.repeat(127),
  ];
  const s = await createService(Object.fromEntries(names.map((name) => [name, name])));
  writeFileSync(Buffer.concat([Buffer.from(s.at('caf')), Buffer.from([0xe9])]), '');
  const errors = [{ path: `${HOME}/caf\\xe9`, message: 'its name is not valid UTF-8; rename it' }];
  expect(await s.scan()).toMatchObject({ added: names.length, errors });
  expect(Object.keys(await s.index()).sort()).toEqual(names.toSorted());
  expect(await s.scan()).toMatchObject(NO_CHANGE);
});

test('finds the few absent files in a folder that takes several batches', async () => {
  const s = await createService(numbered(2600, (index) => `big/${index}`));
  const seen = [];
  const onProgress = ({ done }) => seen.push(done);
  expect(await s.scan('', { onProgress })).toMatchObject({ files: 2600, added: 2601 });
  expect(seen.filter((done) => done > 1 && done < 2601)).not.toEqual([]);
  expect(seen.at(-1)).toBe(2601);
  for (const name of ['0', '1300', '2599']) rmSync(s.at(`big/${name}`));
  expect(await s.scan()).toMatchObject({ files: 2597, ...NO_CHANGE, removed: 3 });
  expect(Object.keys(await s.index())).toHaveLength(2598);
  expect(await s.rows('SELECT FROM nightshift.scans')).toEqual([]);
});

test('scans only the path that it is given', async () => {
  const s = await createService({ 'a/b/1': '', 'a/2': '', 'c/3': '' });
  expect(await s.scan('a/b')).toMatchObject({ files: 1 });
  expect(Object.keys(await s.index())).toEqual(['a', 'a/b', 'a/b/1']);
  await s.scan();
  for (const path of ['a/b', 'a/2', 'c/3']) rmSync(s.at(path), { recursive: true });
  expect(await s.scan('a/2')).toMatchObject({ removed: 1 });
  expect(await s.scan('a/b')).toMatchObject({ removed: 2 });
  expect(Object.keys(await s.index())).toEqual(['a', 'c', 'c/3']);
  await expect(s.scan('a/none')).rejects.toThrow('there is no file or folder');
});

test('takes two scans of one storage in turn', async () => {
  const s = await createService(numbered(300, (index) => `${index % 30}/${index}`));
  const reports = await Promise.all([s.scan(), s.scan()]);
  expect(reports.map(({ added }) => added).sort()).toEqual([0, 330]);
});

test('indexes a storage once, however many mounts lead to it', async () => {
  const s = await createService();
  const folder = await s.mount('One', { 'x.txt': 'x' });
  await s.server.mounts.add({ mountPoint: '/$user/files/Two', folder: join(folder, '.') + '/' });
  await s.scan('One');
  const ids = await s.ids();
  expect(ids['Two/x.txt']).toBe(ids['One/x.txt']);
});

describe('beside the trash', () => {
  /** Runs `work` when the scan has examined `name`, and has not yet written what it found. */
  function afterExamining(name, work) {
    const undo = afterEachPage(async (_, page) => {
      if (!page.some((found) => found.name === name)) return;
      undo();
      await work();
    });
  }

  test('does not bring back a file that was trashed after it was listed', async () => {
    const s = await createService({ x: 'x', y: 'y' });
    await s.scan();
    afterExamining('x', () => s.server.trash.delete(`${HOME}/x`));
    expect(await s.scan()).toMatchObject(NO_CHANGE);
    expect(Object.keys(await s.index())).toEqual(['y']);
  });

  test('does not remove a file, or its folder, that was restored after the listing', async () => {
    const s = await createService({ 'a/x': 'x', y: 'y' });
    await s.scan();
    const before = await s.ids();
    const { id } = await s.server.trash.delete(`${HOME}/a/x`);
    rmSync(s.at('a'), { recursive: true });
    afterExamining('y', () => s.server.trash.restore(id));
    expect(await s.scan()).toMatchObject(NO_CHANGE);
    expect(await s.ids()).toEqual(before);
  });

  test('leaves alone a path whose bytes have moved and whose intent is open', async () => {
    const s = await createService({ x: 'x', y: 'y' });
    await s.scan();
    const before = await s.ids();
    let report;
    const undo = intercept('rename', async (call) => {
      undo();
      await call();
      report = await s.scan();
    });
    const { id } = await s.server.trash.delete(`${HOME}/x`);
    expect(report).toMatchObject(NO_CHANGE);
    await s.server.trash.restore(id);
    expect(await s.ids()).toEqual(before);
  });
});

test('follows a folder that is renamed in mid-scan at the next scan', async () => {
  const s = await createService({ 'a/x': 'x' });
  await s.scan();
  const before = await s.ids();
  const undo = intercept('opendir', (call, place) => {
    if (place.endsWith('/a')) renameSync(s.at('a'), s.at('b'));
    return call();
  });
  expect(await s.scan()).toMatchObject({ ...NO_CHANGE, errors: [] });
  undo();
  await s.scan();
  expect(await s.ids()).toEqual({ b: before.a, 'b/x': before['a/x'] });
});
