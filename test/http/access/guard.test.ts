import { issue } from '../../../src/accounts/credentials.js';
import { csrfTokenOf } from '../../../src/http/access/cookie.js';
import { createSite } from '../../support/web.js';

// Written out here, so that a route cannot open itself up by its own word alone.
const PUBLIC_API = ['POST /api/v1/session', 'GET /api/v1/l10n'];
const PUBLIC_OTHERS =
  /^GET \/(healthz|readyz|metrics|openapi[\w-]*\.json|sign-in\/:secret|assets\/:file|docs\/[\w:-]+|(failures|jobs|jobs\/:id|schedules|workers|storage|storage\/add|files|trash|setup|add)?)$/;
const FOR_ANY_USER = ['GET /api/v1/session', 'DELETE /api/v1/session', 'GET /api/v1/navigation'];
// test/files/dav and test/http/ocs try these with each user's own name.
const OF_USERS = /^\/(remote\.php\/dav|ocs\/v[12]\.php\/cloud)\b/;
const NO_SUCH_OCS_ROUTE = /^\/ocs\/v[12]\.php\/\*$/;
const READS_BY_POST = ['POST /api/v1/jobs/has'];
const ADDS = ['POST /api/v1/jobs', 'POST /api/v1/jobs/batch', 'POST /api/v1/jobs/mixed-batch'];

test('every route refuses no credential, a wrong one and a weaker one', async () => {
  const { routes, web, jobs, callWith, tokenFor } = await createSite();
  await web.users.add('bob');
  const { id } = await jobs.add('mail');
  const bearer = (token) => ({ authorization: `Bearer ${token}` });
  const secretOf = async (kind, uid, terms) => (await issue(web.db, kind, uid, terms)).secret;
  const cookie = (secret, csrf = csrfTokenOf(secret)) => ({
    cookie: `nightshift_session=${secret}`,
    'x-csrf-token': csrf,
  });

  const invalid = {
    nothing: async () => ({}),
    'a made-up token': async () => bearer(`nst_${'0'.repeat(64)}`),
    'an expired token': async () => bearer(await tokenFor('admin', { lastsMs: 0 })),
    'a session as a token': async () => bearer(await secretOf('session', 'admin')),
    'a link as a session': async () => cookie(await secretOf('link', 'admin')),
    'a made-up session': async () => cookie('nss_0'),
  };
  const reads = (name) => name.startsWith('GET') || READS_BY_POST.includes(name);
  const anyUser = (name) => FOR_ANY_USER.includes(name);
  const weaker = {
    "a user's token": [async () => bearer(await tokenFor('bob')), anyUser],
    "a user's session": [async () => cookie(await secretOf('session', 'bob')), anyUser],
    'a token that reads': [
      async () => bearer(await tokenFor('admin', { limits: { read: true, add: [] } })),
      (name) => anyUser(name) || reads(name),
    ],
    'a token that adds': [
      async () => bearer(await tokenFor('admin', { limits: { read: false, add: ['mail'] } })),
      (name) => anyUser(name) || ADDS.includes(name),
    ],
    'a session with a wrong CSRF token': [
      async () => cookie(await secretOf('session', 'admin'), csrfTokenOf('another')),
      (name) => name.startsWith('GET'),
    ],
  };

  const wrong = [];
  const made = new Map();
  // Signing out ends the sessions that the other routes are tried with.
  const signsOut = ({ method, url }) => method === 'DELETE' && url === '/api/v1/session';
  const each = routes.flatMap(({ method, url }) =>
    [method].flat().map((it) => ({ method: it, url })),
  );
  for (const { method, url } of each.toSorted((a, b) => signsOut(a) - signsOut(b))) {
    const name = `${method === 'HEAD' ? 'GET' : method} ${url}`;
    const isPublic =
      PUBLIC_API.includes(name) || PUBLIC_OTHERS.test(name) || NO_SUCH_OCS_ROUTE.test(url);
    const check = async (who, headers, refusedWith) => {
      if (!made.has(who)) made.set(who, await headers());
      const { status } = await callWith(made.get(who))(method, url.replace(/:\w+/g, id));
      const right = refusedWith ? status === refusedWith : ![401, 403, 500].includes(status);
      if (!right) wrong.push(`${method} ${url} gave ${status} to ${who}`);
    };
    if (isPublic) {
      await check('nothing', invalid.nothing, undefined);
      continue;
    }
    await Promise.all([
      ...Object.entries(invalid).map(([who, headers]) => check(who, headers, 401)),
      ...Object.entries(OF_USERS.test(url) ? {} : weaker).map(([who, [headers, may]]) =>
        check(who, headers, may(name) ? undefined : 403),
      ),
    ]);
  }
  expect(routes.length).toBeGreaterThan(40);
  expect(wrong).toEqual([]);
  expect(await jobs.list()).toMatchObject([{ id, state: 'waiting' }]);
});

test('a token adds only the types that it names', async () => {
  const { bearer, tokenFor } = await createSite();
  const call = bearer(
    await tokenFor('admin', { limits: { read: false, add: ['scan', 'mail:*'] } }),
  );
  const statuses = (type) =>
    Promise.all([
      call('POST', '/api/v1/jobs', { type }),
      call('POST', '/api/v1/jobs/batch', { type, argsList: [{ n: 1 }] }),
    ]).then((answers) => answers.map((it) => it.status));
  for (const type of ['scan', 'mail:send']) expect(await statuses(type)).toEqual([201, 200]);
  for (const type of ['scan:all', 'mail', 'Scan']) expect(await statuses(type)).toEqual([403, 403]);
  expect((await call('GET', '/api/v1/jobs')).body.error.message).toBe(
    'this token may only add scan, mail:*',
  );
});

test('a token loses its power with its user, at once', async () => {
  const { call, web } = await createSite();
  expect((await call('GET', '/api/v1/jobs')).status).toBe(200);
  await web.users.change('admin', { admin: false });
  expect((await call('GET', '/api/v1/jobs')).status).toBe(403);
});

test('every answer carries a strict content security policy', async () => {
  const { callWith } = await createSite();
  for (const path of ['/', '/healthz', '/api/v1/jobs', '/absent', '/jobs/%zz']) {
    const policy = (await callWith({})('GET', path)).headers.get('content-security-policy');
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
    expect(policy).not.toMatch(/unsafe|\*|data:/);
  }
});
