import { fileInfoFromDav } from '../../../src/files/dav/from-dav.js';
import { clientOf, createDav, NAMESPACES } from '../../support/dav.js';

const JSON_PLEASE = { accept: 'application/json' };
const dataOf = async (answer) => JSON.parse((await answer).text).ocs.data;

test('wraps answers and errors as each version and format has it', async () => {
  const { dav, address } = await createDav();
  const anybody = clientOf(address, {});
  for (const [client, path, status, meta] of [
    [dav, 'v1.php/cloud/user', 200, { status: 'ok', statuscode: 100, totalitems: '' }],
    [dav, 'v2.php/cloud/user', 200, { status: 'ok', statuscode: 200, message: 'OK' }],
    [dav, 'v1.php/apps/files/api/v1/files/999', 200, { status: 'failure', statuscode: 404 }],
    [
      dav,
      'v2.php/apps/files/api/v1/files/x',
      400,
      { statuscode: 400, message: expect.stringContaining('fileId') },
    ],
    [dav, 'v2.php/nothing', 404, { statuscode: 404 }],
    [anybody, 'v1.php/cloud/user', 401, { statuscode: 997 }],
  ]) {
    const [json, xml] = [
      await client('GET', `/ocs/${path}?format=json`),
      await client('GET', `/ocs/${path}`),
    ];
    expect([path, json.status, xml.status, JSON.parse(json.text).ocs.meta]).toMatchObject([
      path,
      status,
      status,
      meta,
    ]);
    expect(xml.text).toMatch(
      RegExp(`^<\\?xml.*\\n<ocs><meta><status>\\w+</status><statuscode>${meta.statuscode}<`),
    );
  }
});

test('announces the context menu in the language asked for, and its entries add their jobs', async () => {
  const rows = [[{ text: 'Done' }, { text: 'Open', url: '/apps/app' }]];
  const register = (app) => {
    app.fileAction({ id: 'link', name: 'Link', run: () => ({ rows }) });
    app.capability({ files: { versioning: false } });
    app.capability(() => Promise.reject(new Error('no luck')));
  };
  const s = await createDav({ 'd/a.jpg': '' }, { apps: [{ id: 'app', register }] });
  const ids = await s.ids();
  const { capabilities } = await dataOf(
    s.dav('GET', '/ocs/v1.php/cloud/capabilities', undefined, {
      ...JSON_PLEASE,
      'accept-language': 'de',
    }),
  );
  expect(capabilities.files).toMatchObject({ bigfilechunking: true, versioning: false });
  const { files, app } = capabilities.client_integration;
  const [[refresh, rescan], [link]] = [files['context-menu'], app['context-menu']];
  expect([files.version, refresh.name, rescan.mimetype_filters, link.mimetype_filters]).toEqual([
    0.1,
    'Metadaten neu lesen',
    'httpd/unix-directory',
    undefined,
  ]);
  expect((await s.dav('GET', rescan.icon)).headers['content-type']).toBe('image/svg+xml');

  const click = ({ method, url }, path) =>
    s.dav(method, url.replace('{fileId}', ids[path]), '', JSON_PLEASE);
  expect(await dataOf(click(refresh, 'd/a.jpg'))).toEqual({
    version: 0.1,
    tooltip: 'The metadata of a.jpg will be read again.',
  });
  expect(await s.takeMetadataJobs()).toEqual([ids['d/a.jpg']]);
  await click(rescan, 'd');
  expect(await s.server.jobs.list({ state: 'waiting' })).toMatchObject([
    { type: 'files:scan', args: { path: 'd' } },
  ]);
  expect((await click(rescan, 'd/a.jpg')).status).toBe(400);
  expect(await dataOf(click(link, 'd'))).toEqual({
    version: 0.1,
    root: {
      orientation: 'vertical',
      rows: [
        {
          children: [
            { element: 'Text', text: 'Done' },
            { element: 'URL', text: 'Open', url: '/apps/app' },
          ],
        },
      ],
    },
  });
});

test("gives one FileInfo, with the apps' properties, through REST, OCS and WebDAV", async () => {
  const values = {
    number: 13,
    text: 'a <b>',
    digits: '13',
    odd: ' \u0001\r',
    list: [{ a: null }],
    flag: false,
  };
  const register = (app) => {
    for (const [name, value] of Object.entries(values)) app.fileProperty(name, () => value);
    app.fileProperty('broken', () => Promise.reject(new Error('no luck')));
  };
  const s = await createDav({ 'd %/\u0001é.txt': 'x' }, { apps: [{ id: 'my-app', register }] });
  await s.mount('ro', {}, { readOnly: true });
  await s.server.users.change('alice', { admin: true });
  const rest = clientOf(s.address, { authorization: `Bearer ${await s.tokenOf('alice')}` });
  const all = `<d:propfind ${NAMESPACES}><d:allprop/><d:include><nc:metadata/></d:include></d:propfind>`;
  await s.server.metadata.save((await s.ids())['d %/\u0001é.txt'], { stars: 5 });
  const index = Object.entries(await s.index());
  expect(index.at(-1)[1]).toMatchObject({ 'my-app_list': values.list, 'my-app_broken': null });
  for (const [path, info] of index) {
    const { file } = JSON.parse(
      (await rest('GET', `/api/v1/files?path=${encodeURIComponent(info.path)}`)).text,
    );
    expect(file).toEqual({ ...info, hasTrash: true });
    expect(
      await dataOf(
        s.dav(
          'GET',
          `/ocs/v2.php/apps/files/api/v1/files/${info.fileid}?metadata=true&format=json`,
        ),
      ),
    ).toEqual(info);
    expect(fileInfoFromDav((await s.dav('PROPFIND', encodeURI(path), all)).text)).toEqual(info);
  }
});

test('fileInfoFromDav takes parsed properties, and a mapping for others', () => {
  const props = {
    fileid: 7,
    size: 1,
    getetag: '"e"',
    getcontenttype: 'image/png',
    permissions: 'RGDNVW',
    '{urn:deck}project': '13',
  };
  const href = 'https://host/remote.php/dav/files/bob/cat%20.png';
  expect(fileInfoFromDav({ href, props }, { '{urn:deck}project': ['deck', 'projectId'] })).toEqual({
    ...{
      version: '1.0',
      fileid: 7,
      path: '/bob/files/cat .png',
      basename: 'cat .png',
      type: 'file',
    },
    ...{
      size: 1,
      mime: 'image/png',
      etag: 'e',
      lastmod: null,
      permissions: 11,
      deck_projectId: 13,
    },
  });
  expect(() => fileInfoFromDav({ href, props: {} })).toThrow(
    'lacks the property {http://owncloud.org/ns}fileid',
  );
});
