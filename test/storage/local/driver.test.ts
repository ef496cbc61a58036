import { execFileSync } from 'node:child_process';
import { renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { local } from '../../../src/storage/local/backend.js';
import { LocalDriver } from '../../../src/storage/local/driver.js';
import { readOnly } from '../../../src/storage/read-only.js';
import { numbered, readFiles } from '../../files/service.js';
import { createFolder } from '../../support/folders.js';
import { chunks, describeConformance, listAll } from '../conformance.js';
import { openWith } from '../serve.js';

describe('conformance', () =>
  describeConformance(() => openWith(local, { datadir: createFolder() })));

test('lists a large folder completely, in pages', async () => {
  const pages = [];
  for await (const page of new LocalDriver(createFolder(numbered(1200, String))).list(''))
    pages.push(page);
  expect(pages.length).toBeGreaterThan(1);
  expect(new Set(pages.flat().map(({ name }) => name)).size).toBe(1200);
});

test('reaches nothing through a symbolic link', async () => {
  const [folder, outside] = [createFolder({ mine: 'm' }), createFolder({ 'sub/secret': 's' })];
  symlinkSync(outside, join(folder, 'out'));
  symlinkSync(join(outside, 'sub/secret'), join(folder, 'file'));
  const driver = new LocalDriver(folder);
  const calls = [
    () => listAll(driver, 'out'),
    () => listAll(driver, 'out/sub'),
    () => driver.stat('out/sub/secret'),
    () => driver.read('out/sub/secret'),
    () => driver.read('file'),
    () => driver.write('out/new', chunks('x')),
    () => driver.move('mine', 'out/mine'),
    () => driver.delete('out/sub'),
  ];
  for (const call of calls) await expect(call()).rejects.toMatchObject({ kind: 'not-found' });
  await expect(driver.makeFolder('out/new')).rejects.toThrow('not a folder');
  await driver.delete('out');
  expect(readFiles(outside)).toEqual({ 'sub/secret': 's' });
});

test('accepts a root that is itself a link', async () => {
  const link = join(createFolder(), 'link');
  symlinkSync(createFolder({ 'a/b/c': 'abc' }), link);
  expect(await new LocalDriver(link).stat('a/b/c')).toMatchObject({ size: 3 });
});

test('does not wait for the writer of a pipe [slow]', async () => {
  const folder = createFolder();
  execFileSync('mkfifo', [join(folder, 'pipe.jpg')]);
  await expect(new LocalDriver(folder).read('pipe.jpg')).rejects.toThrow('not a file');
});

test('calls a storage unavailable, not empty, once its root has gone', async () => {
  const parent = createFolder({ 'root/a': 'a' });
  const driver = new LocalDriver(join(parent, 'root'));
  await driver.stat('a');
  renameSync(join(parent, 'root'), join(parent, 'away'));
  for (const it of [driver, new LocalDriver(join(parent, 'root'))]) {
    await expect(it.stat('a')).rejects.toMatchObject({ kind: 'unavailable' });
    await expect(listAll(it, '')).rejects.toMatchObject({ kind: 'unavailable' });
    await expect(it.makeFolder('b')).rejects.toMatchObject({ kind: 'unavailable' });
  }
});

test('hides the folders that it is told to, and does not let their parents be removed', async () => {
  const folder = createFolder({ 'state/ours/secret': 's', 'state/theirs': 't' });
  const driver = new LocalDriver(folder, [join(folder, 'state/ours')]);
  expect(await listAll(driver, 'state')).toMatchObject([{ name: 'theirs' }]);
  await expect(driver.read('state/ours/secret')).rejects.toMatchObject({ kind: 'not-found' });
  await expect(driver.move('state', 'other')).rejects.toMatchObject({ kind: 'denied' });
});

test('never calls a listing complete if its folder moved away meanwhile', async () => {
  const names = Array.from({ length: 600 }, (_, index) => [`a/${index}`, '']);
  const folder = createFolder(Object.fromEntries(names));
  const pages = new LocalDriver(folder).list('a');
  await pages.next();
  renameSync(join(folder, 'a'), join(folder, 'b'));
  await expect(pages.next()).rejects.toMatchObject({ kind: 'not-found' });
});

test('changes nothing through a read-only view', async () => {
  const folder = createFolder({ a: 'a' });
  const driver = readOnly(new LocalDriver(folder));
  const calls = [
    () => driver.write('b', chunks('b')),
    () => driver.move('a', 'b'),
    () => driver.delete('a'),
    () => driver.makeFolder('b'),
  ];
  for (const call of calls) await expect(call()).rejects.toMatchObject({ kind: 'denied' });
  expect(await listAll(driver, '')).toMatchObject([{ name: 'a' }]);
});
