import { renameSync, rmSync, truncateSync } from 'node:fs';
import { photoProvider } from '../../../src/files/metadata/photo-provider.js';
import { PHOTO_MIME_TYPES } from '../../../src/files/metadata/photo/read-photo.js';
import { toValue } from '../../../src/files/metadata/values.js';
import { defineApp } from '../../../src/server/app.js';
import { makeJpeg } from '../../support/images.js';
import { createService, failOn, HOME, openServer } from '../service.js';

const provider = (id, background, mimeTypes = undefined) =>
  defineApp({ id, register: (app) => app.metadata({ mimeTypes, background }) });

async function scanned(files, ...apps) {
  const s = await createService({ keep: '', ...files }, { apps });
  await s.scan();
  return { s, ids: await s.ids(), get: (id) => s.server.metadata.get(id) };
}

test('stores the typed keys of a photo, and drops those that new content lacks', async () => {
  const { s, ids, get } = await scanned({
    'p.jpg': await makeJpeg({ width: 40, height: 30, camera: 'Box' }),
  });
  await s.extract(ids['p.jpg']);
  expect(await get(ids['p.jpg'])).toEqual({
    'photos-size': { value: { width: 40, height: 30 }, type: 'json', indexed: false },
    'photos-camera': { value: 'Box', type: 'string', indexed: true },
  });
  s.write({ 'p.jpg': await makeJpeg() });
  await s.extract(ids['p.jpg']);
  expect(Object.keys(await get(ids['p.jpg']))).toEqual(['photos-size']);
});

test('asks for exactly the types that the photo reader knows', () => {
  expect(new Set(photoProvider.mimeTypes)).toEqual(PHOTO_MIME_TYPES);
});

test('completes for 20 GB of zeros named as a photo', async () => {
  const s = await createService({ 'x.jpg': '' });
  truncateSync(s.at('x.jpg'), 20 * 2 ** 30);
  await s.scan();
  const { fileid, size } = (await s.index())['x.jpg'];
  expect([size, await s.extract(fileid)]).toEqual([20 * 2 ** 30, { keys: [] }]);
});

test('gives a plain listener every file, and a provider only its types', async () => {
  const everything = defineApp({
    id: 'all',
    register: (app) =>
      app.listen('metadata', 'background', ({ file, metadata }) =>
        metadata.set('all-name', file.basename),
      ),
  });
  const texts = provider(
    'texts',
    async ({ file, metadata }) =>
      metadata.set('texts-start', `${await file.read(0, 2)} of ${metadata.get('all-name')}`),
    ['text/*'],
  );
  const { s, ids, get } = await scanned({ 'a.txt': 'hello' }, everything, texts);
  expect(await s.takeMetadataJobs()).toHaveLength(2);
  for (const id of Object.values(ids)) await s.extract(id);
  expect((await get(ids['a.txt']))['texts-start'].value).toBe('he of a.txt');
  expect(Object.keys(await get(ids.keep))).toEqual(['all-name']);
});

test("adds jobs for a worker's provider in a process that lacks its app", async () => {
  const s = await createService({ 'a.txt': '', 'b.pdf': '' });
  const env = { DATABASE_URL: s.server.config.databaseUrl };
  const worker = await openServer({ env, apps: [provider('pdf', () => {}, ['application/pdf'])] });
  await worker.metadata.publish();
  await s.server.metadata.publish();
  await s.scan();
  expect(await s.takeMetadataJobs()).toEqual([(await s.ids())['b.pdf']]);
});

test("keeps the others' keys, and its own old ones, when a listener fails", async () => {
  let round = 0;
  const flaky = provider('flaky', ({ metadata }) =>
    metadata.set('flaky-key', ++round === 1 ? 'first' : 'nul\0'),
  );
  const steady = provider('steady', ({ metadata }) =>
    metadata.set('steady-key', round, { indexed: true }),
  );
  const { s, ids, get } = await scanned({}, flaky, steady);
  await s.extract(ids.keep);
  await expect(s.extract(ids.keep)).rejects.toThrow(/flaky: metadata key "flaky-key"/);
  expect(await get(ids.keep)).toEqual({
    'flaky-key': { value: 'first', type: 'string', indexed: false },
    'steady-key': { value: 2, type: 'int', indexed: true },
  });
});

test('drops what was read from a file that changed meanwhile', async () => {
  const slow = provider('slow', ({ metadata }) => {
    metadata.set('slow-key', 'stale');
    s.write({ keep: 'replaced' });
  });
  const { s, ids, get } = await scanned({}, slow);
  expect(await s.extract(ids.keep)).toEqual({ skipped: 'stale' });
  expect(await get(ids.keep)).toEqual({});
});

test('leaves a value that a person set during the extraction', async () => {
  const slow = provider('slow', async ({ file, metadata }) => {
    metadata.set('title', 'extracted');
    await s.rows(
      `INSERT INTO nightshift.metadata_values VALUES ($1, 'title', 'string', '"edited"')`,
      [file.fileid],
    );
  });
  const { s, ids, get } = await scanned({}, slow);
  await s.extract(ids.keep);
  expect((await get(ids.keep)).title.value).toBe('edited');
});

test('has nothing to do for a file that was deleted or trashed, or whose user was', async () => {
  const { s, ids } = await scanned({ 'a.jpg': '', 'b.jpg': '', 'c.jpg': '' });
  rmSync(s.at('a.jpg'));
  await s.server.trash.delete(`${HOME}/b.jpg`);
  expect(await s.extract(ids['a.jpg'])).toEqual({ skipped: 'gone' });
  expect(await s.extract(ids['b.jpg'])).toEqual({ skipped: 'gone' });
  await s.rows('DELETE FROM nightshift.users');
  expect(await s.extract(ids['c.jpg'])).toEqual({ skipped: 'gone' });
});

test('gives a file another job once it turns up, if its first one missed it', async () => {
  const { s, ids } = await scanned({ 'a/moved.jpg': '', 'trashed.jpg': '' });
  renameSync(s.at('a'), s.at('b'));
  const { id } = await s.server.trash.delete(`${HOME}/trashed.jpg`);
  for (const fileId of await s.takeMetadataJobs()) await s.extract(fileId);
  await s.server.trash.restore(id);
  expect(await s.takeMetadataJobs()).toEqual([ids['trashed.jpg']]);
  await s.scan();
  expect(await s.takeMetadataJobs()).toEqual([ids['a/moved.jpg']]);
  await s.scan();
  expect(await s.takeMetadataJobs()).toEqual([]);
});

test('gives a file another job at the next scan, if its storage was unavailable', async () => {
  const { s, ids } = await scanned({ 'p.jpg': '' });
  await s.takeMetadataJobs();
  renameSync(s.folder, `${s.folder}-away`);
  await expect(s.extract(ids['p.jpg'])).rejects.toThrow('does not exist');
  renameSync(`${s.folder}-away`, s.folder);
  await s.scan();
  expect(await s.takeMetadataJobs()).toEqual([ids['p.jpg']]);
});

test('gives a file that could not be read another job once it can be, and none before', async () => {
  const { s, ids } = await scanned({ 'p.jpg': await makeJpeg() });
  await s.takeMetadataJobs();
  const unlock = failOn('open', 'p.jpg', 'EACCES');
  await expect(s.extract(ids['p.jpg'])).rejects.toThrow('permission is denied');
  await s.scan();
  expect(await s.takeMetadataJobs()).toEqual([]);
  unlock();
  await s.scan();
  expect(await s.takeMetadataJobs()).toEqual([ids['p.jpg']]);
});

test.each([
  ['a key', 1, {}, 'a metadata key is'],
  ['k', undefined, {}, 'not of the type'],
  ['k', NaN, {}, 'cannot be stored'],
  ['k', { deep: ['\ud800'] }, {}, 'cannot be stored'],
  ['k', 1.5, { type: 'int' }, 'not of the type int'],
  ['k', [{}], { indexed: true }, 'can be indexed'],
  ['k', 'x'.repeat(2000), { indexed: true }, 'larger than'],
  ['k', 1, { index: true }, 'did you mean "indexed"'],
])('refuses a value that cannot be stored as given (%#)', (key, value, options, message) => {
  expect(() => toValue(key, value, options)).toThrow(message);
});
