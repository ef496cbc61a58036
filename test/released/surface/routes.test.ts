// Every route of the release still answers: the JSON API, OCS, WebDAV and the pages.
import { createEmptyDatabaseUrl } from '../../support/database.js';
import { basic, clientOf, NAMESPACES, proppatch, ROOT } from '../../support/dav.js';
import { afterTest } from '../../support/cleanup.js';
import { released, serve, today } from '../builds.js';
import { lostInApi } from './openapi.js';

/** A build's web server on a new installation. `alice` is a user, and `anybody` is not signed in. */
async function startSite(build) {
  const cli = await build.createCli({ DATABASE_URL: await createEmptyDatabaseUrl() });
  await cli.json('users:add', 'alice');
  const { token } = await cli.json('tokens:create', 'alice');
  const { url } = await serve(cli);
  return { cli, url, anybody: clientOf(url, {}), alice: clientOf(url, basic('alice', token)) };
}

const documentOf = async ({ anybody }) => JSON.parse((await anybody('GET', '/openapi.json')).text);

/** From the release's own router, so that those which OpenAPI leaves out are among them. */
async function releasedRoutes({ env }) {
  const [{ loadConfig }, { createServer }, { builtInApps }, { createWeb }] = await Promise.all(
    ['core/config', 'server/load-apps', 'jobs/index', 'http/web'].map((module) =>
      released.load(`build/${module}.js`),
    ),
  );
  const config = loadConfig({ ...env, LOG_LEVEL: 'silent' });
  const server = await createServer({ config }, builtInApps);
  afterTest(() => server.close());
  const routes = [];
  const web = await createWeb(server, 'everything', (it) =>
    it.addHook('onRoute', ({ method, url }) => {
      for (const one of [method].flat()) routes.push([one, url.replace(/:\w+|\*/g, '1')]);
    }),
  );
  await web.ready();
  await web.close();
  return routes;
}

const kindOf = ({ status, headers }) =>
  `${status} ${headers['content-type']?.split(';')[0] ?? ''}`.trim();

/** Without credentials a route that exists answers 401 or its content, and one that is gone 404. */
async function knock({ anybody }, routes) {
  const answers = {};
  for (const [method, path] of routes)
    answers[`${method} ${path}`] = kindOf(await anybody(method, path, ''));
  return answers;
}

test('every route answers a stranger as it did', async () => {
  const [old, now] = [await startSite(released), await startSite(today)];
  const routes = await releasedRoutes(old.cli);
  const before = await knock(old, routes);
  expect(before).toMatchObject({
    'GET /schedules': '200 text/html',
    'GET /sign-in/1': '303',
    'GET /api/v1/jobs/1': '401 application/json',
    'GET /ocs/v1.php/cloud/user': expect.stringMatching(/^401/),
    [`PROPFIND ${ROOT}/1`]: expect.stringMatching(/^401/),
  });
  expect(await knock(now, routes)).toEqual(before);

  // Were a route to go, its answer would change to one of these.
  const unknown = ['/api/v1/gone', '/ocs/v2.php/cloud/gone', '/remote.php/gone', '/gone'];
  const answers = await knock(
    now,
    unknown.map((path) => ['GET', path]),
  );
  expect(Object.values(answers)).toEqual(unknown.map(() => expect.stringMatching(/^404/)));

  // The name of an asset changes with its content.
  const [, script] = /<script[^>]* src="(.*?)"/.exec((await now.anybody('GET', '/')).text);
  expect(kindOf(await now.anybody('GET', script))).toMatch(/^200 .*javascript/);
});

test('nothing in the OpenAPI document has gone or narrowed', async () => {
  const [old, now] = [await startSite(released), await startSite(today)];
  expect(lostInApi(await documentOf(old), await documentOf(now))).toEqual([]);
});

test('the comparison of documents names each loss, and accepts additions', async () => {
  const old = await documentOf(await startSite(released));
  function lossesAfter(change) {
    const now = structuredClone(old);
    const { get: list, post: add } = now.paths['/api/v1/jobs'];
    const parameter = (name) => list.parameters.find((it) => it.name === name);
    const [body, added] = [add.requestBody, add.responses[201]].map(
      ({ content }) => content['application/json'].schema,
    );
    change({ now, list, parameter, body, added });
    return lostInApi(old, now).map((loss) => loss.replace(' /api/v1/jobs', ''));
  }
  for (const [change, loss] of [
    [({ now }) => delete now.paths['/api/v1/jobs'].get, 'GET is gone'],
    [({ list }) => list.security.pop(), 'GET no longer admits session'],
    [({ parameter }) => (parameter('queue').name = 'lane'), 'GET queue is gone'],
    [({ parameter }) => (parameter('type').required = true), 'GET type is now required'],
    [
      ({ parameter }) => parameter('state').schema.enum.shift(),
      'GET state can no longer be waiting',
    ],
    [
      ({ parameter }) => (parameter('limit').schema.maximum = 9),
      'GET limit has a stricter maximum',
    ],
    [({ body }) => delete body.properties.merge, 'POST body.merge is gone'],
    [({ body }) => body.required.push('priority'), 'POST body.priority is now required'],
    [({ added }) => added.required.pop(), 'POST 201.created may now be absent'],
    [({ added }) => (added.properties.id.type = 'number'), 'POST 201.id can now be number'],
    [
      ({ now }) => delete now.components.schemas.Session.properties.uid,
      'GET /api/v1/session 200.uid is gone',
    ],
  ])
    expect(lossesAfter(change)).toContain(loss);

  const additions = ({ now, list, parameter, body, added }) => {
    now.paths['/api/v1/more'] = { get: list };
    list.parameters.push({ name: 'tag', in: 'query', schema: { type: 'string' } });
    parameter('state').schema.enum.push('blocked');
    parameter('limit').schema.maximum += 1;
    body.properties.tag = added.properties.tag = { type: 'string' };
    added.required.push('tag');
  };
  expect(lossesAfter(additions)).toEqual([]);
});

const [UPLOAD, TRASH] = [`${ROOT}/uploads/alice/one`, `${ROOT}/trashbin/alice`];
const SEARCH = `<d:searchrequest ${NAMESPACES}><d:basicsearch>
  <d:select><d:prop><nc:metadata-stars/></d:prop></d:select>
  <d:from><d:scope><d:href>/files/alice</d:href></d:scope></d:from>
  <d:where><d:is-defined><d:prop><nc:metadata-stars/></d:prop></d:is-defined></d:where>
</d:basicsearch></d:searchrequest>`;

/** WebDAV is one route and OCS answers have no schema, so only using them shows what they offer. */
async function useDavAndOcs({ cli, url, alice }) {
  const offers = new Set();
  async function call(method, path, body = '', headers = {}) {
    const answer = await alice(method, path, body, headers);
    const step = `${method} ${path.replace(/\/trash\/.+/, '/trash/ID')}`;
    expect({ step, ok: answer.status < 300 }).toEqual({ step, ok: true });
    const found = answer.text.replace(
      /<d:propstat>((?!<d:propstat>).)*? 404 .*?<\/d:propstat>/gs,
      '',
    );
    for (const part of [
      kindOf(answer),
      ...Object.keys(answer.headers).filter((it) => /^(oc-|etag|dav|dasl|location)/.test(it)),
      ...(answer.headers.allow?.split(', ') ?? []),
      ...(found.match(/(?<=<)[\w:-]+/g) ?? []),
    ])
      offers.add(`${step}: ${part}`);
    return answer;
  }
  const to = (path) => ({ destination: url + path });
  const files = `${ROOT}/files/alice`;

  await cli.json('metadata:init', 'stars', '--type', 'int', '--indexed', '--edit', 'owner');
  await call('MKCOL', 'folder');
  const fileId = (await call('PUT', 'a.txt', 'text')).headers['oc-fileid'];
  await call('PROPPATCH', 'a.txt', proppatch('<nc:metadata-stars>3</nc:metadata-stars>'));
  await call('GET', 'a.txt', '', { range: 'bytes=1-2' });
  await call('HEAD', 'a.txt');
  await call('SEARCH', `${ROOT}/`, SEARCH);
  await call('COPY', 'a.txt', '', to(`${files}/b.txt`));
  await call('MOVE', 'b.txt', '', to(`${files}/folder/b.txt`));
  await call('DELETE', 'folder/b.txt');
  await call('MKCOL', UPLOAD);
  await call('PUT', `${UPLOAD}/1`, 'chunk');
  for (const path of [ROOT, files, UPLOAD, `${TRASH}/trash`]) {
    await call('OPTIONS', path);
    await call('PROPFIND', path);
    await call('PROPFIND', path, `<d:propfind ${NAMESPACES}><d:propname/></d:propfind>`);
  }
  await call('MOVE', `${UPLOAD}/.file`, '', to(`${files}/joined.txt`));
  const [entry] = await cli.json('trashbin:list', 'alice');
  await call('GET', `${TRASH}/trash/${entry.id}`);
  await call('MOVE', `${TRASH}/trash/${entry.id}`, '', to(`${TRASH}/restore/${entry.id}`));
  await call('DELETE', `${TRASH}/trash`);

  for (const root of ['/ocs/v1.php', '/ocs/v2.php'])
    for (const path of ['/cloud/capabilities', '/cloud/user', `/apps/files/api/v1/files/${fileId}`])
      await call('GET', root + path);
  return [...offers];
}

test('WebDAV and OCS offer every method, header, property and field that they did', async () => {
  const before = await useDavAndOcs(await startSite(released));
  expect(before).toEqual(
    expect.arrayContaining([
      `OPTIONS ${UPLOAD}: MKCOL`,
      'PUT a.txt: oc-fileid',
      `PROPFIND ${TRASH}/trash: nc:trashbin-filename`,
      `SEARCH ${ROOT}/: nc:metadata-stars`,
      'GET /ocs/v2.php/cloud/user: displayname',
    ]),
  );
  const after = await useDavAndOcs(await startSite(today));
  expect(before.filter((offer) => !after.includes(offer))).toEqual([]);
});
