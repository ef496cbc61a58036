// What the file service is built on, as any app can use it.
import { z } from 'zod';
import { buildProgram } from '../../src/cli/program.js';
import { loadConfig } from '../../src/core/config.js';
import { ConflictError, InvalidInputError, QueuedJob } from '../../src/index.js';
import { createServer } from '../../src/server/load-apps.js';
import { createTestbed } from '../../src/testing.js';
import { createCli } from '../support/cli.js';
import { createCluster } from '../support/cluster.js';
import { createFolder } from '../support/folders.js';
import { until } from '../support/until.js';

const config = loadConfig({ NODE_ENV: 'production', LOG_LEVEL: 'silent' });
const appsOf = (...registers) =>
  registers.map((register, index) => ({ id: `app${index}`, register }));
const serverWith = (...registers) => createServer({ config }, appsOf(...registers));

describe('app.component', () => {
  test('is built on first use, announced, and closed with its server alone', async () => {
    const events = [];
    const server = await serverWith((app) => {
      app.component('mailer', () => (events.push('built'), { close: () => events.push('closed') }));
      app.listen('server', 'mailer', () => events.push('announced'));
    });
    expect(events).toEqual([]);
    expect(server.mailer).toBe(server.mailer);
    await server.close();
    expect(events).toEqual(['built', 'announced', 'closed']);
    expect('mailer' in (await serverWith())).toBe(false);
  });

  test('cannot take a name that the server or another app has', async () => {
    await expect(serverWith((app) => app.component('db', () => 1))).rejects.toThrow(
      'already has a member "db"',
    );
    const mailer = (app) => app.component('mailer', () => 1);
    await expect(serverWith(mailer, mailer)).rejects.toThrow('by the app "app0"');
  });
});

describe('app.extend', () => {
  test('gives a method to its own app and to later ones, which knows who calls it', async () => {
    const templates = [];
    await serverWith(
      (app) => expect(app.template).toBeUndefined(),
      (app) => {
        app.extend('template', (caller) => (name) => templates.push(`${caller.id}/${name}`));
        app.template('own');
      },
      (app) => app.template('later'),
    );
    expect(templates).toEqual(['app1/own', 'app2/later']);
  });

  test('cannot replace a method', async () => {
    const extend = (name) => (app) => app.extend(name, () => () => {});
    await expect(serverWith(extend('job'))).rejects.toThrow('there is already an app.job');
    await expect(serverWith(extend('a'), extend('a'))).rejects.toThrow('there is already an app.a');
  });
});

test('an app learns which app adds each listener, and can call the listeners itself', async () => {
  const added = [];
  const listener = () => {};
  const server = await serverWith(
    (app) => app.listen('apps', 'listening', (it) => added.push(it)),
    (app) => app.listen('mail', 'sent', listener),
  );
  expect(added).toEqual([{ app: 'app1', scope: 'mail', event: 'sent', listener }]);
  expect(server.listeners('mail', 'sent')).toEqual([listener]);
});

describe('app.setting', () => {
  const size = {
    key: 'batch_size',
    description: 'how many',
    default: '5',
    parse: Number,
    format: String,
  };

  test('has its default in a testbed', async () => {
    const { server } = await createTestbed({ apps: appsOf((app) => app.setting(size)) });
    expect(await server.setting(size)).toBe(5);
  });

  test.each([
    [{ key: 'maintenance_window' }, 'there is already a setting'],
    [{ key: 'Batch size' }, '"key" must be a name'],
    [{ default: 5 }, '"default" must be text'],
    [{ parse: undefined }, '"parse" must be a function'],
  ])('refuses %j', async (change, message) => {
    await expect(serverWith((app) => app.setting({ ...size, ...change }))).rejects.toThrow(message);
  });
});

describe('app.web', () => {
  class SoldOut extends Error {}
  const shop = (app) => {
    app.web({
      routes(web) {
        const schema = { querystring: z.object({ n: z.coerce.number() }) };
        web.get('/robots.txt', { config: { access: 'public' } }, () => 'Disallow: /');
        web.get('/typo', { config: { access: 'admins' } }, () => 'secret');
        web.get('/double', { schema }, ({ query }) => ({ n: query.n * 2 }));
      },
      errorResponse: (error) =>
        error instanceof SoldOut ? { status: 410, message: 'sold out' } : undefined,
    });
    app.route({ path: '/buy', access: 'public' }, () => Promise.reject(new SoldOut()));
    app.route({ path: '/bad', access: 'public' }, () =>
      Promise.reject(new InvalidInputError('no')),
    );
  };

  test('adds routes at the root, which are for administrators unless they say otherwise', async () => {
    const testbed = await createTestbed({ apps: appsOf(shop) });
    const admin = { user: { uid: 'root', admin: true } };
    expect((await testbed.request('/robots.txt')).text).toBe('Disallow: /');
    expect((await testbed.request('/double?n=2')).status).toBe(401);
    expect((await testbed.request('/double?n=2', { user: 'ada' })).status).toBe(403);
    expect((await testbed.request('/double?n=2', admin)).body).toEqual({ n: 4 });
    expect((await testbed.request('/typo', { user: 'ada' })).status).toBe(403);
    expect((await testbed.request('/double?n=x', admin)).status).toBe(400);
  });

  test('gives the status of its own errors, and leaves the others alone', async () => {
    const testbed = await createTestbed({ apps: appsOf(shop) });
    expect(await testbed.request('/apps/app0/buy')).toMatchObject({
      status: 410,
      body: { error: { message: 'sold out' } },
    });
    expect((await testbed.request('/apps/app0/bad')).status).toBe(400);
  });

  test('refuses an unknown option, and a second sender of files', async () => {
    await expect(serverWith((app) => app.web({ route() {} }))).rejects.toThrow(
      'did you mean "routes"?',
    );
    const sender = (app) => app.web({ sendFile() {} });
    await expect(serverWith(sender, sender)).rejects.toThrow('by the app "app0"');
  });
});

test('a listener removes its rows together with a user, or keeps the user', async () => {
  const server = await (await createCluster()).server([], { NIGHTSHIFT_HOME: createFolder() });
  await server.db.query(`CREATE TABLE public.notes AS SELECT unnest('{ada,bob}'::text[]) AS uid`);
  server.listen('users', 'removing', async ({ uid, tx }) => {
    await tx.query('DELETE FROM public.notes WHERE uid = $1', [uid]);
    if (uid === 'bob') throw new ConflictError('bob has an open order');
  });
  for (const uid of ['ada', 'bob']) await server.users.add(uid);
  await server.users.remove('ADA');
  await expect(server.users.remove('bob')).rejects.toThrow('open order');
  expect(await server.users.list()).toMatchObject([{ uid: 'bob' }]);
  expect((await server.db.query('SELECT uid FROM public.notes')).rows).toEqual([{ uid: 'bob' }]);
});

test('server.processes lists the live processes, with the job types of the workers', async () => {
  const cluster = await createCluster();
  const { processes } = await cluster.server();
  const worker = await cluster.worker([[new QueuedJob('mail'), () => {}]]);
  const own = { id: await processes.ownId(), jobTypes: [] };
  expect(await processes.list()).toEqual([
    { id: await worker.server.processes.ownId(), jobTypes: ['mail'] },
    own,
  ]);
  await worker.stop();
  await until(async () => (await processes.list()).length === 1);
  expect(await processes.list()).toEqual([own]);
});

test('an app declares commands with commander, which read its settings and run its jobs', async () => {
  const folder = createFolder({
    'app.mjs': `
      import { defineApp, QueuedJob } from 'nightshift';
      const size = { key: 'batch_size', description: 'how many', default: '5', parse: Number, format: String };
      const multiply = new QueuedJob('multiply');
      let loads = 0;
      export default defineApp({
        id: 'shop',
        register(app) {
          loads += 1;
          app.setting(size);
          app.job(multiply, async ({ server, args }) => args.by * (await server.setting(size)));
        },
        commands({ heading, command, action }) {
          heading('Shop:');
          command('stock:order <item>', 'order more')
            .option('--batches <n>', 'how many batches', Number, 1)
            .action(action(async ({ server, out, options }, item) => {
              const { result } = await server.runOwn(multiply, { by: options.batches });
              out.result({ item, count: result, loads }, () => 'ordered');
            }));
        },
      });`,
  });
  const cli = await createCli({ NIGHTSHIFT_APPS: `${folder}/app.mjs` });
  expect((await cli.run('--help')).stdout).toMatch(/Shop:\n +stock:order/);
  await cli.json('config:set', 'batch_size', '7');
  expect(await cli.json('stock:order', 'tea', '--batches', '3')).toEqual({
    item: 'tea',
    count: 21,
    loads: 1,
  });
});

test.each([
  ['order', 'needs a name with a colon'],
  ['jobs:add <type>', 'there is already a command "jobs:add"'],
])('an app cannot declare the command %s', (usage, message) => {
  const app = { id: 'shop', register() {}, commands: (cli) => cli.command(usage, 'orders') };
  expect(() => buildProgram({ withCommands: [app] })).toThrow(message);
});
