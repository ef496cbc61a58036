import { z } from 'zod';
import { Emitter } from '../../../src/core/emitter.js';
import { html, markupOf } from '../../../src/server/platform/html.js';
import { respond } from '../../../src/server/platform/respond.js';
import { createTestbed } from '../../../src/testing.js';

const bedWith = (register) => createTestbed({ apps: [{ id: 'app', register }] });
const admin = { uid: 'root', admin: true };

test('a route is for administrators unless it says otherwise', async () => {
  const bed = await bedWith((app) => {
    app.route({ path: '/default' }, ({ user }) => user);
    for (const access of ['user', 'public'])
      app.route({ path: `/${access}`, access }, ({ user }) => user);
    for (const csrf of [true, false])
      app.route({ method: 'POST', path: `/${csrf}`, access: 'public', csrf }, () => 1);
  });
  const statuses = (path) =>
    Promise.all(
      [undefined, 'bob', admin].map(
        async (user) => (await bed.request(`/apps/app/${path}`, { user })).status,
      ),
    );
  expect([await statuses('default'), await statuses('user'), await statuses('public')]).toEqual([
    [401, 403, 200],
    [401, 200, 200],
    [200, 200, 200],
  ]);
  const foreign = { method: 'POST', headers: { 'sec-fetch-site': 'cross-site' } };
  expect([
    (await bed.request('/apps/app/true', foreign)).status,
    (await bed.request('/apps/app/false', foreign)).status,
  ]).toEqual([403, 200]);
});

test('reads a body as JSON, XML or a form, by one schema', async () => {
  const body = z.object({ n: z.coerce.number(), tags: z.array(z.string()) });
  const bed = await bedWith((app) => {
    app.route({ method: 'PUT', path: '/:id', body }, ({ params, body }) => ({
      ...params,
      ...body,
    }));
    app.route({ method: 'POST', path: '/raw', body: 'stream' }, ({ content }) =>
      respond.stream(content),
    );
  });
  const send = (type, text, method = 'PUT', path = '7') =>
    bed.request(`/apps/app/${path}`, {
      method,
      user: admin,
      body: text,
      headers: { 'content-type': type },
    });
  for (const [type, text] of [
    ['application/json', '\ufeff{"n":1,"tags":["a","<"]}'],
    [
      'Text/XML; charset=utf-8',
      '<r n="1"><tags><element>a</element><element>&lt;</element></tags></r>',
    ],
    ['application/xml', '<r><n>1</n><tags>a</tags><tags>&lt;</tags></r>'],
    ['application/x-www-form-urlencoded', 'n=1&tags=a&tags=%3C'],
  ])
    expect((await send(type, text)).body).toEqual({ id: '7', n: 1, tags: ['a', '<'] });
  expect((await send('application/json', '{"n":1}')).body.error.message).toMatch(/field "tags"/);
  expect([
    (await send('text/csv', 'n')).status,
    (await send('text/xml', '<!DOCTYPE r><r/>')).status,
  ]).toEqual([415, 400]);
  expect((await send('image/png', 'x'.repeat(2e6), 'POST', 'raw')).text).toHaveLength(2e6);
});

test("users' text stays text in XML, events, file names and pages", async () => {
  const text = '"><script>\r\nevent: x';
  const bed = await bedWith((app) => {
    app.route({ path: '/xml' }, () => respond.xml('r', { [text]: [text, true] }));
    app.route({ path: '/events' }, () =>
      respond.events(
        (async function* () {
          yield { event: text, data: text };
        })(),
      ),
    );
    app.route({ path: '/stream' }, () =>
      respond.stream(text, { type: 'text/html', filename: text }),
    );
    app.route({ path: '/fails' }, () => Promise.reject(new Error('the password is hunter2')));
    app.page({ title: () => text }, () => text);
  });
  const get = (path) => bed.request(`/apps/app/${path}`, { user: admin });
  const escaped = '&quot;&gt;&lt;script&gt;&#13;&#10;event: x';
  expect((await get('xml')).text).toContain(
    `<r><element key="${escaped}"><element>${escaped}</element><element>1</element></element></r>`,
  );
  expect((await get('events')).text).toBe(
    `:\n\nevent: "><script>  event: x\ndata: ${JSON.stringify(text)}\n\n`,
  );
  expect((await get('stream')).headers).toMatchObject({
    'content-security-policy': expect.stringContaining('sandbox'),
    'content-disposition': expect.stringMatching(
      /^attachment; filename="___script___event_ x"; filename\*=UTF-8''%22%3E/,
    ),
  });
  expect(await get('')).toMatchObject({
    status: 200,
    text: expect.not.stringContaining('<script>'),
  });
  expect(await get('fails')).toMatchObject({
    status: 500,
    text: expect.not.stringContaining('hunter2'),
  });
  // prettier-ignore
  expect(markupOf(html`<a title=${'a onclick=b'}>x=${[1, html`<b>`, null, '<']}</a>`)).toBe('<a title="a onclick=b">x=1<b>&#60;</a>');
});

test('HEAD starts no stream', async () => {
  let started = 0;
  async function* events() {
    yield { data: ++started };
  }
  const bed = await bedWith((app) =>
    app.route({ path: '/e', access: 'public' }, () => respond.events(events())),
  );
  expect([(await bed.request('/apps/app/e', { method: 'HEAD' })).status, started]).toEqual([
    200, 0,
  ]);
});

test('plugins see each request and response, and can answer or change them', async () => {
  const seen = [];
  const bed = await bedWith((app) => {
    app.page({ title: 'T', access: 'user', scripts: ['a.js'] }, () => html`<p>hi</p>`);
    app.plugin({ onResponse: () => Promise.reject(new Error('no luck')) });
    app.plugin({
      onRequest: ({ request }) => request.query.closed && respond.json('closed', { status: 503 }),
      onResponse({ request, response, user }) {
        seen.push(`${request.path} ${response.status} ${user?.uid}`);
        if (response.page) response.page.scripts = ['/all.js'];
        else response.body = response.body.toUpperCase();
      },
    });
  });
  const { text } = await bed.request('/apps/app', { user: 'bob' });
  expect(text.match(/<script.*?>/g)).toEqual(['<script type="module" src="/all.js">']);
  expect((await bed.request('/apps/app?closed=1')).body).toBe('CLOSED');
  await bed.request('/absent');
  expect(seen).toEqual(['/apps/app 200 bob', '/apps/app 503 undefined', '/absent 404 undefined']);
});

test('says what is wrong with a registration', async () => {
  const run = () => 1;
  for (const [register, message] of [
    [(app) => app.route({ path: 'notes' }, run), '"path" must be such as "/notes/:id"'],
    [(app) => app.route({ path: '/a', acess: 'user' }, run), 'did you mean "access"'],
    [(app) => app.route({ path: '/a', body: {} }, run), '"body" must be a zod schema'],
    [(app) => ['/:a', '/:b'].forEach((path) => app.route({ path }, run)), 'already registered'],
    [(app) => app.command({ name: 'other:x', description: 'x' }, run), 'such as "app:clean-up"'],
    [
      (app) => app.command({ name: 'app:x', description: 'x', options: { '--json': 'x' } }, run),
      '"options" must be',
    ],
    [(app) => app.fileAction({ id: 'a', name: 'A' }), 'give "job", "run" or both'],
    [(app) => app.fileProperty('a b', run), 'such as "pageCount"'],
    [(app) => app.migrations('/no/such'), 'there is no folder'],
  ])
    await expect(bedWith(register)).rejects.toThrow(message);
});

test('an emitter forwards its events to the server, and never in a circle', async () => {
  const heard = [];
  const { server } = await bedWith((app) => app.listen('scope', 'event', (it) => heard.push(it)));
  const [inner, outer] = [new Emitter(), new Emitter().forwardTo(server)];
  inner.forwardTo(outer).emit('scope', 'event', 1);
  expect(heard).toEqual([1]);
  expect(() => server.forwardTo(inner)).toThrow('would come back');
});
