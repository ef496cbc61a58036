import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { HOME, readFiles } from '../service.js';
import { createDav, propfind, proppatch } from '../../support/dav.js';
import { until } from '../../support/until.js';

const intents = async (s) => (await s.rows('SELECT FROM nightshift.intents')).length;

test('a PUT is indexed at once with its job and its time, and a scan then finds no change', async () => {
  const s = await createDav();
  const first = await s.dav('PUT', 'a.jpg', 'one', { 'x-oc-mtime': '1000000000.5' });
  expect([first.status, first.headers['x-oc-mtime']]).toEqual([201, 'accepted']);
  const fileid = Number(first.headers['oc-fileid']);
  expect(await s.takeMetadataJobs()).toEqual([fileid]);
  expect(statSync(s.at('a.jpg')).mtimeMs).toBe(1e12);

  // The same size and time, and so the same version on the disk.
  const second = await s.dav('PUT', 'a.jpg', 'two', { 'x-oc-mtime': '1000000000' });
  expect([second.status, second.headers.etag === first.headers.etag]).toEqual([204, false]);
  expect(await s.takeMetadataJobs()).toEqual([fileid]);
  expect(await s.index()).toMatchObject({ 'a.jpg': { fileid, size: 3, lastmod: 1e9 } });
  expect(await s.scan()).toMatchObject({ added: 0, updated: 0, removed: 0 });
  expect(await s.dav.status('PUT', 'b', '', { 'x-oc-mtime': 'today' })).toBe(400);
});

test('a PUT that is cut off leaves the old content, and keeps others away while it lasts', async () => {
  const s = await createDav({ 'd/a': 'old' });
  const before = await s.index();
  const { request, answer } = s.dav.open('PUT', 'd/a', { 'content-length': 100 });
  request.write('new');
  await until(() => readdirSync(s.at('d')).length === 2);
  expect([await s.dav.status('PUT', 'd/a', 'x'), await s.dav.status('DELETE', 'd')]).toEqual([
    423, 423,
  ]);
  expect((await s.dav('GET', 'd/a')).text).toBe('old');
  request.destroy();
  await expect(answer).rejects.toThrow();
  await until(async () => (await intents(s)) === 0);
  expect([readFiles(s.folder), await s.index()]).toEqual([{ 'd/a': 'old' }, before]);
});

test('GET gives ranges, and honours conditions', async () => {
  const { dav } = await createDav({ a: '0123456789' });
  const { etag, 'last-modified': date } = (await dav('HEAD', 'a')).headers;
  for (const [headers, status, text] of [
    [{ range: 'bytes=2-4' }, 206, '234'],
    [{ range: 'bytes=7-' }, 206, '789'],
    [{ range: 'bytes=-2' }, 206, '89'],
    [{ range: 'bytes=8-99', 'if-range': etag }, 206, '89'],
    [{ range: 'bytes=8-9', 'if-range': '"old"' }, 200, '0123456789'],
    [{ range: 'bytes=-500' }, 206, '0123456789'],
    [{ range: 'bytes=5-2' }, 200, '0123456789'],
    [{ range: 'bytes=0-1,4-5' }, 200, '0123456789'],
    [{ range: 'bytes=10-' }, 416, expect.stringContaining('10 bytes')],
    [{ 'if-none-match': `"x", W/${etag}` }, 304, ''],
    [{ 'if-modified-since': date }, 304, ''],
    [{ 'if-match': '"old"' }, 412, expect.stringContaining('If-Match')],
    [{ 'if-unmodified-since': 'Mon, 01 Jan 2001 00:00:00 GMT' }, 412, expect.any(String)],
  ])
    expect([headers, await dav('GET', 'a', undefined, headers)]).toMatchObject([
      headers,
      { status, text },
    ]);
  expect((await dav('GET', 'a', undefined, { range: 'bytes=2-4' })).headers['content-range']).toBe(
    'bytes 2-4/10',
  );
});

test('of two conditional writes one wins, and none replaces what another program has changed', async () => {
  const s = await createDav({ a: 'old' });
  const { etag } = (await s.dav('HEAD', 'a')).headers;
  const race = await Promise.all(
    [1, 2, 3].map((n) => s.dav.status('PUT', 'a', `${n}`, { 'if-match': etag })),
  );
  expect(race.filter((it) => it === 204)).toHaveLength(1);
  const known = { 'if-match': (await s.dav('HEAD', 'a')).headers.etag };
  s.write({ a: 'from outside', unseen: 'x' });
  expect([
    await s.dav.status('PUT', 'a', 'mine', known),
    await s.dav.status('DELETE', 'a', undefined, known),
    await s.dav.to('MOVE', 'a', 'b', { if: `([${known['if-match']}])` }),
    await s.dav.status('PUT', 'unseen', 'mine', { 'if-none-match': '*' }),
    await s.dav.status('PUT', 'new', 'mine', { 'if-match': '*' }),
  ]).toEqual([412, 412, 412, 412, 412]);
  expect(readFiles(s.folder)).toEqual({ a: 'from outside', unseen: 'x' });
  expect((await s.dav('GET', 'a')).text).toBe('from outside');
});

test("the quota limits the user's own folder, however the bytes come, and no mount", async () => {
  const s = await createDav({ a: 'x'.repeat(60) }, { quota: 100 });
  await s.mount('big', { b: 'x'.repeat(500) });
  await s.scan('big');
  const unannounced = s.dav.open('PUT', 'c');
  unannounced.request.write('x'.repeat(41));
  unannounced.request.end();
  expect([
    (await unannounced.answer).status,
    await s.dav.status('PUT', 'c', 'x'.repeat(41)),
    await s.dav.to('COPY', 'a', 'c'),
    await s.dav.to('MOVE', 'big/b', 'a'),
    await s.dav.status('PUT', 'big/c', 'x'.repeat(999)),
    await s.dav.status('PUT', 'a', 'x'.repeat(90)),
    await s.dav.to('MOVE', 'a', 'c'),
  ]).toEqual([507, 507, 507, 507, 201, 204, 201]);
  const { text } = await s.dav(
    'PROPFIND',
    '',
    propfind('<d:quota-available-bytes/><d:quota-used-bytes/>'),
  );
  expect([...text.matchAll(/<d:quota-\w+-bytes>(.*?)</g)].map((it) => it[1])).toEqual([
    '10',
    '90',
    '-3',
    '1499',
  ]);

  const slow = s.dav.open('PUT', 'slow', { 'content-length': 8 });
  slow.request.write('x');
  await until(() => intents(s));
  expect(await s.dav.status('PUT', 'rival', 'x'.repeat(8))).toBe(507);
  slow.request.end('x'.repeat(7));
  expect((await slow.answer).status).toBe(201);
});

test('DELETE and an overwriting MOVE put the old content into the trash', async () => {
  const s = await createDav({ a: 'A', b: 'B', c: 'C' });
  expect([
    await s.dav.to('MOVE', 'a', 'b', { overwrite: 'F' }),
    await s.dav.to('MOVE', 'a', 'b'),
    await s.dav.status('DELETE', 'c'),
  ]).toEqual([412, 204, 204]);
  for (const { id } of await s.server.trash.list('alice')) await s.server.trash.restore(id);
  expect(readFiles(s.folder)).toEqual({ b: 'A', 'b (restored)': 'B', c: 'C' });
});

test('refuses what a mount does not allow, and says why', async () => {
  const s = await createDav({ 'd/a': '' });
  await s.mount('ro', { a: '' }, { readOnly: true });
  await s.mount('way/to', { a: '' });
  const unplugged = await s.mount('usb', { a: '' });
  await s.scan('usb');
  rmSync(join(unplugged, 'a'));
  const to = (path) => ({ destination: `/remote.php/dav/files/alice/${path}` });
  for (const [method, path, headers, status, why] of [
    ['PUT', 'ro/b', {}, 403, 'read-only'],
    ['MOVE', 'ro/a', to('b'), 403, 'read-only'],
    ['DELETE', 'usb', {}, 403, 'root of a mount'],
    ['MOVE', 'way', to('b'), 403, 'holds the mount'],
    ['MOVE', 'd', to('d/e'), 403, 'one lies in the other'],
    ['MOVE', 'd/a', to('d'), 403, 'one lies in the other'],
    ['MKCOL', 'way', {}, 405, 'exists already'],
    ['PUT', 'd', {}, 405, 'is a folder'],
    ['PUT', 'no/a', {}, 409, 'no folder'],
    ['PUT', 'usb/b', {}, 503, 'not mounted'],
    ['PUT', '.nightshift-trash/a', {}, 400, 'keeps for itself'],
    ['PUT', 'a', { 'content-range': 'bytes 0-1/9' }, 400, 'Content-Range'],
    ['COPY', 'd', {}, 400, 'Destination is missing'],
    ['LOCK', 'd/a', {}, 405, 'only OPTIONS'],
  ]) {
    expect([method, path, await s.dav(method, path, '', headers)]).toMatchObject([
      method,
      path,
      { status, text: expect.stringContaining(why) },
    ]);
  }
  expect([await s.dav.status('PUT', 'way/b', 'x'), await s.dav.to('COPY', 'ro/a', 'c')]).toEqual([
    201, 201,
  ]);
  expect(await s.unsoundRows()).toEqual([]);
});

test('what a mount excludes cannot be read, replaced, or brought out by a copy or a move', async () => {
  const s = await createDav();
  const folder = await s.mount(
    'm',
    { 'd/secret': 'S', 'd/open': 'O' },
    { excludes: ['/d/secret'] },
  );
  await s.scan('m');
  expect([
    await s.dav.status('GET', 'm/d/secret'),
    await s.dav.status('PUT', 'm/d/secret', 'x'),
  ]).toEqual([404, 403]);
  expect([await s.dav.to('COPY', 'm/d', 'copy'), await s.dav.to('MOVE', 'm/d', 'm/e')]).toEqual([
    201, 201,
  ]);
  expect([readFiles(s.folder), readFiles(folder)]).toEqual([
    { 'copy/open': 'O' },
    { 'd/secret': 'S', 'e/open': 'O' },
  ]);
});

test('PROPPATCH changes all of its properties or none', async () => {
  const s = await createDav({ a: '' });
  const own = '<x:tag xmlns:x="urn:x" xml:lang="de">1 &amp; <x:b k="&quot;">2</x:b></x:tag>';
  const refused = await s.dav('PROPPATCH', 'a', proppatch(`${own}<d:getetag>x</d:getetag>`));
  expect(refused.text).toMatch(/getetag.*403 Forbidden.*tag.*424 Failed/);
  expect((await s.dav('PROPFIND', 'a')).text).not.toContain('urn:x');
  await s.dav('PROPPATCH', 'a', proppatch(`${own}<d:lastmodified>86400</d:lastmodified>`));
  await s.dav.to('COPY', 'a', 'b');
  expect((await s.dav('PROPFIND', 'b')).text).toContain(
    '<tag xmlns="urn:x" xml:lang="de">1 &amp; <b k="&quot;">2</b></tag>',
  );
  expect(await s.scan()).toMatchObject({ updated: 0 });
  expect(await s.index()).toMatchObject({ a: { lastmod: 86400 }, b: { lastmod: 86400 } });
});

test('an upload fires the live event before it is answered, and passes through the processors', async () => {
  const heard = [];
  const register = (app) => {
    app.metadata({ live: ({ file, metadata }) => metadata.set('app-size', file.size) });
    app.listen('files', 'written', ({ file }) => heard.push(file.path));
    app.uploadProcessor({
      mimeTypes: ['text/*'],
      async *process({ content, file }) {
        try {
          for await (const chunk of content) yield chunk.toString().toUpperCase();
        } catch {
          // A careless app, which must not turn half an upload into a whole one.
        }
        if (file.basename === 'bad.txt')
          throw Object.assign(new Error('no'), { name: 'InvalidInputError' });
      },
    });
    app.uploadProcessor({ mimeTypes: ['image/*'], process: () => undefined });
  };
  const s = await createDav({}, { apps: [{ id: 'app', register }] });
  const statuses = [];
  for (const name of ['a.txt', 'bad.txt', 'a.bin', 'a.png'])
    statuses.push(await s.dav.status('PUT', name, 'abc'));
  expect(statuses).toEqual([201, 400, 201, 500]);
  await expect(s.server.files.write(`${HOME}/half.txt`, 'abc', { size: 4 })).rejects.toThrow(
    '4 bytes were announced',
  );
  expect([readFiles(s.folder), existsSync(s.at('half.txt'))]).toEqual([
    { 'a.txt': 'ABC', 'a.bin': 'abc' },
    false,
  ]);
  expect((await s.index())['a.txt'].metadata['app-size'].value).toBe(3);
  expect(heard).toEqual([`${HOME}/a.txt`, `${HOME}/a.bin`]);
});

test('no stored property can break a listing, or grow without bound', async () => {
  const { dav } = await createDav({ a: '' });
  await dav('PROPPATCH', 'a', proppatch('<xml:odd>1</xml:odd>'));
  expect(await dav.list('')).toHaveLength(2);
  const swelling = `<p xmlns:a="urn:${'n'.repeat(400_000)}">${'<a:x/>'.repeat(100_000)}</p>`;
  expect((await dav('PROPPATCH', 'a', proppatch(swelling))).text).toMatch(/409.*more than 65536/);
  const half = (name) =>
    dav.status('PROPPATCH', 'a', proppatch(`<${name}>${'x'.repeat(40_000)}</${name}>`));
  expect([await half('p'), await half('q'), await dav.status('PUT', 'n'.repeat(300), '')]).toEqual([
    207, 400, 400,
  ]);
});
