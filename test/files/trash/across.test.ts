// Mounts that keep their trash in the user's own folder, or keep none.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkTrash } from '../../../src/files/trash/check.js';
import { afterTest } from '../../support/cleanup.js';
import { makeJpeg } from '../../support/images.js';
import { createService, failOn, HOME, intercept, readFiles, writeFiles } from '../service.js';
import { CLEAN } from './kills.js';

const CONTENT = { 'it/one': '1', 'it/sub/two': '22', other: 'o' };

async function prepare(content = CONTENT, mode = 'home') {
  const s = await createService();
  const disk = await s.mount('R', content, { trash: mode });
  await s.scan('R');
  const ids = await s.ids();
  async function expectUntouched() {
    expect([readFiles(disk), readFiles(s.folder), await s.ids()]).toEqual([content, {}, ids]);
    expect([await s.server.trash.list('alice'), await checkTrash(s.server, false)]).toEqual([
      [],
      CLEAN,
    ]);
  }
  return { s, disk, ids, trash: s.server.trash, expectUntouched };
}

/** A real disk of 64 KiB where this user may mount one, and elsewhere the error that it gives. */
function shrinkDisk(folder) {
  mkdirSync(folder, { recursive: true });
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=64k', 'tmpfs', folder]).status === 0) {
    const undo = () => spawnSync('umount', ['--lazy', folder]);
    afterTest(undo);
    return undo;
  }
  return intercept('writeFile', () =>
    Promise.reject(Object.assign(new Error(), { code: 'ENOSPC' })),
  );
}

test('leaves nothing on the mount, and restores with ids, metadata and empty folders', async () => {
  const { s, disk, trash } = await prepare({ ...CONTENT, 'it/p.jpg': await makeJpeg() });
  mkdirSync(join(disk, 'it/empty'));
  await s.scan('R');
  await s.extract((await s.ids())['R/it/p.jpg']);
  const [ids, files, { metadata }] = [
    await s.ids(),
    readFiles(disk),
    (await s.index())['R/it/p.jpg'],
  ];
  const { id } = await trash.delete(`${HOME}/R/it`);
  expect(readdirSync(disk)).toEqual(['other']);
  expect(await s.scan('R')).toMatchObject({ files: 1, removed: 0 });
  await trash.restore(id);
  expect(await s.scan('R')).toMatchObject({ added: 0, removed: 0 });
  expect([await s.ids(), readFiles(disk), readFiles(s.folder)]).toEqual([ids, files, {}]);
  expect((await s.index())['R/it/p.jpg'].metadata).toEqual(metadata);
  expect(metadata).toHaveProperty('photos-size');
});

test('keeps the source when the copy reads back otherwise', async () => {
  const { trash, expectUntouched } = await prepare();
  intercept('rename', (call, _, to) =>
    call().then(() => to.endsWith('two') && writeFileSync(to, '2?')),
  );
  await expect(trash.delete(`${HOME}/R/it`)).rejects.toThrow(
    '"it/sub/two" cannot be copied: the copy does not read back',
  );
  await expectUntouched();
});

test('keeps the source when the disk is full, and the entry when that of the mount is [slow]', async () => {
  const content = { ...CONTENT, 'it/sub/large': 'x'.repeat(200_000) };
  const { s, disk, trash, expectUntouched } = await prepare(content);
  const undo = shrinkDisk(s.at('.nightshift-trash'));
  await expect(trash.delete(`${HOME}/R/it`)).rejects.toThrow('full');
  await expectUntouched();
  undo();

  const { id } = await trash.delete(`${HOME}/R/it/sub/large`);
  const grow = shrinkDisk(join(disk, 'it/sub'));
  await expect(trash.restore(id)).rejects.toThrow('full');
  expect(readdirSync(join(disk, 'it/sub')).filter((name) => name !== 'two')).toEqual([]);
  grow();
  await trash.restore(id);
  expect(readFiles(disk)).toEqual(content);
});

test('takes the copy back when the source may not be deleted', async () => {
  const { trash, expectUntouched } = await prepare();
  failOn('unlink', '/other', 'EACCES');
  await expect(trash.delete(`${HOME}/R/other`)).rejects.toThrow('permission is denied');
  await expectUntouched();
});

test('refuses a folder with a link, which a copy would lose', async () => {
  const { disk, trash, expectUntouched } = await prepare();
  symlinkSync('one', join(disk, 'it/sub/link'));
  await expect(trash.delete(`${HOME}/R/it`)).rejects.toThrow('"it/sub/link" cannot be copied');
  await expectUntouched();
});

test('leaves in place what is changed or added while the folder is being copied', async () => {
  const { s, disk, trash } = await prepare();
  const late = { 'it/one': 'changed', 'it/new': 'new' };
  intercept('rename', (call, from) =>
    call().then(() => from.endsWith('copy') && writeFiles(disk, late)),
  );
  expect(await trash.delete(`${HOME}/R/it`)).toMatchObject({ partly: true });
  expect(readFiles(disk)).toEqual({ ...late, other: 'o' });
  expect(Object.values(readFiles(s.folder)).sort()).toEqual(['1', '22']);
  await s.scan('R');
  expect(Object.keys(await s.ids())).toEqual(['R', 'R/it', 'R/it/new', 'R/it/one', 'R/other']);
  expect(await s.unsoundRows()).toEqual([]);
});

test.each(['storage', 'home'])(
  'restores over no file that appears at the last moment, from "%s"',
  async (mode) => {
    const { disk, trash } = await prepare({ x: 'same' }, mode);
    const { id } = await trash.delete(`${HOME}/R/x`);
    intercept('link', (call, _, to) => (to.endsWith('/x') && writeFileSync(to, 'same'), call()));
    expect(await trash.restore(id)).toMatchObject({
      path: `${HOME}/R/x (restored)`,
      renamed: true,
    });
    expect(readFiles(disk)).toEqual({ x: 'same', 'x (restored)': 'same' });
  },
);

test('restores nothing onto a disk that is not mounted, and removes an entry whose mount has gone', async () => {
  const { s, disk, trash } = await prepare();
  const { id } = await trash.delete(`${HOME}/R/it`);
  rmSync(join(disk, 'other'));
  await expect(trash.restore(id)).rejects.toThrow('not mounted');
  await s.rows('DELETE FROM nightshift.mounts');
  await trash.remove(id);
  expect([await trash.list('alice'), readFiles(s.folder)]).toEqual([[], {}]);
});

test('deletes for good where there is no trash, but only when told to', async () => {
  const { s, disk, trash, expectUntouched } = await prepare(CONTENT, ' OFF ');
  await expect(trash.delete(`${HOME}/R/it`)).rejects.toThrow('has no trash');
  await expectUntouched();
  expect(await trash.delete(`${HOME}/R/it`, { forGood: true })).toEqual({
    id: null,
    path: `${HOME}/R/it`,
    size: 3,
  });
  expect([readdirSync(disk), Object.keys(await s.ids())]).toEqual([['other'], ['R', 'R/other']]);
  expect([await trash.list('alice'), await s.unsoundRows()]).toEqual([[], []]);
});
