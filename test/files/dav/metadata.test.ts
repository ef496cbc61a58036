import { fileInfosFromDav } from '../../../src/files/dav/from-dav.js';
import { startWorker } from '../metadata/workers.js';
import { createDav, NAMESPACES, propfind, proppatch, ROOT } from '../../support/dav.js';
import { makeJpeg } from '../../support/images.js';
import { until } from '../../support/until.js';

const STARS = '<nc:metadata-app-stars/>';
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const compare = (how, literal, prop = STARS) =>
  `<d:${how}><d:prop>${prop}</d:prop><d:literal>${literal}</d:literal></d:${how}>`;
const searchOf = (
  rest,
  { scope = '/files/alice/', select = `<d:prop>${STARS}</d:prop>`, more = '' } = {},
) =>
  `<?xml version="1.0" encoding="UTF-8"?>
  <d:searchrequest ${NAMESPACES} ${more}><d:basicsearch><d:select>${select}</d:select>
    <d:from><d:scope><d:href>${scope}</d:href><d:depth>infinity</d:depth></d:scope></d:from>${rest}
  </d:basicsearch></d:searchrequest>`;

async function starred(stars) {
  const s = await createDav(Object.fromEntries(Object.keys(stars).map((it) => [it, ''])));
  await s.server.metadata.init('app-stars', { type: 'int', indexed: true, edit: 'owner' });
  const set = (path, value) =>
    s.dav(
      'PROPPATCH',
      path,
      proppatch(`<nc:metadata-app-stars>${value}</nc:metadata-app-stars>`),
      FORM,
    );
  for (const [path, value] of Object.entries(stars))
    expect((await set(path, value)).text).toContain(
      `<d:prop>${STARS}</d:prop><d:status>HTTP/1.1 200 OK`,
    );
  const search = (...args) => s.dav('SEARCH', `${ROOT}/`, searchOf(...args), FORM);
  return { ...s, set, search };
}

test('sets, reads and removes a key, as far as the key allows', async () => {
  const s = await starred({ a: 123 });
  const read = async () => (await s.dav('PROPFIND', 'a', propfind(STARS), FORM)).text;
  expect(await read()).toContain('<nc:metadata-app-stars>123</nc:metadata-app-stars>');
  expect((await s.set('a', 'many')).text).toMatch(/409 Conflict.*not of the type int/);
  expect(
    (
      await s.dav(
        'PROPPATCH',
        'a',
        proppatch('<nc:metadata-photos-camera>x</nc:metadata-photos-camera>'),
      )
    ).text,
  ).toMatch(/403.*nobody may edit/);
  await s.mount('shared', { b: '' }, { mountPoint: '/$user/files/shared' });
  await s.scan();
  expect((await s.set('shared/b', 1)).text).toMatch(/403.*only the file's owner/);
  await s.dav('PROPPATCH', 'a', proppatch(STARS, 'remove'));
  expect(await read()).toContain(`${STARS}</d:prop><d:status>HTTP/1.1 404`);
});

test('SEARCH filters, orders and limits', async () => {
  const s = await starred({ a: 5, b: 123, 'd/c': 369, e: 20, f: 2000 });
  const found = async (...args) =>
    [...(await s.search(...args)).text.matchAll(/alice\/(.*?)<.*?>(\d+)</g)].map(
      ([, name, value]) => `${name} ${value}`,
    );
  const range = `<d:where><d:and>${compare('gt', 10)}${compare('lt', 1000)}</d:and></d:where>`;
  const order = `<d:orderby><d:order><d:prop>${STARS}</d:prop><d:descending/></d:order></d:orderby>`;
  const limit = '<d:limit><d:nresults>1</d:nresults><ns:firstresult>1</ns:firstresult></d:limit>';
  expect(await found(range + order)).toEqual(['d/c 369', 'b 123', 'e 20']);
  expect(await found(range + order + limit, { more: 'xmlns:ns="urn:any"' })).toEqual(['b 123']);
  expect(await found(range, { scope: `${ROOT}/files/alice/d` })).toEqual(['d/c 369']);
  expect(
    await found(
      `<d:where><d:not><d:or>${compare('lte', 123)}${compare('eq', 2000)}</d:or></d:not></d:where>${order}`,
    ),
  ).toContain('d/c 369');
  for (const [rest, why] of [
    [range + limit, 'the prefix &quot;ns&quot; in line 3 is not declared'],
    [
      `<d:where>${compare('eq', 1, '<nc:metadata-photos-time_offset/>')}</d:where>`,
      'metadata:init photos-time_offset --indexed',
    ],
    [`<d:where>${compare('eq', 1, '<d:displayname/>')}</d:where>`, 'only nc:metadata-KEY'],
    [`<d:where>${compare('gt', 'x')}</d:where>`, 'not of the type int'],
  ])
    expect(await s.search(rest)).toMatchObject({ status: 400, text: expect.stringContaining(why) });
});

test('an uploaded photo is found by SEARCH, with no scan', async () => {
  const s = await starred({});
  await startWorker(s);
  await s.dav('PUT', 'new.jpg', await makeJpeg({ camera: 'Lumen 7' }));
  const where = `<d:where>${compare('eq', 'Lumen 7', '<nc:metadata-photos-camera/>')}</d:where>`;
  const found = async () =>
    fileInfosFromDav((await s.search(where, { select: '<d:allprop/>' })).text)[0];
  expect(await until(found)).toMatchObject({ basename: 'new.jpg', mime: 'image/jpeg' });
  expect(await s.server.jobs.counts({ type: 'files:scan' })).toMatchObject({
    completed: 1,
    waiting: 0,
  });
});

test('refuses XML that is broken, has entities, or is too large or too deep', async () => {
  const { dav } = await createDav();
  const nested = (depth) => propfind('<a>'.repeat(depth - 2) + '</a>'.repeat(depth - 2));
  for (const [body, status, why] of [
    [
      propfind('<nc:metadata-app-stars>'),
      400,
      '&lt;nc:metadata-app-stars&gt; in line 1 is not closed',
    ],
    [`<!DOCTYPE a [<!ENTITY x "y">]>${propfind('&x;')}`, 400, 'entities are not allowed'],
    [nested(65), 400, 'more than 64 deep'],
    [nested(64), 207, '404 Not Found'],
    [propfind(' '.repeat(1024 * 1024)), 413, '1048576 bytes'],
    [Buffer.from(`\ufeff\r\n${propfind('<oc:size/>')}\r\n`, 'utf16le'), 207, '<oc:size>0<'],
  ])
    expect(await dav('PROPFIND', '', body, { connection: 'keep-alive' })).toMatchObject({
      status,
      text: expect.stringContaining(why),
    });
});
