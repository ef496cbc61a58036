// Installs the Express and Drizzle shop from the tarball, outside the checkout, and uses it as its README says.
import { once } from 'node:events';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect as connectTo, createServer } from 'node:net';
import { join } from 'node:path';
import { createClient } from '../../src/client/create-client.js';
import { packagePath } from '../../src/core/package.js';
import { expectUsable, inBrowser, openPage, shows } from '../dashboard/browser.js';
import { freePort } from '../harness/servers.js';
import { afterTest } from '../support/cleanup.js';
import { spawnNode } from '../support/cli.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';
import { install, run, tarballs } from '../support/packages.js';
import { until } from '../support/until.js';

const SOURCE = packagePath('examples/express-shop');
const INSTALLED = join(process.env.TEST_RUN_FOLDER, 'express-shop');
const TYPE = 'user:welcome';

/** The next version of the shop: the job has a further argument, and no `version`. */
function createNextVersion() {
  const folder = createFolder();
  cpSync(SOURCE, folder, { recursive: true });
  symlinkSync(join(INSTALLED, 'node_modules'), join(folder, 'node_modules'));
  for (const [file, from, to] of [
    ['src/jobs.ts', 'userId: z.uuid()', 'userId: z.uuid(), euros: z.number().default(10)'],
    ['src/jobs.ts', 'euros: 10', 'euros: args.euros'],
    ['src/web.ts', '{ userId: user.id }', '{ userId: user.id, euros: 25 }'],
  ]) {
    const text = readFileSync(join(folder, file), 'utf8');
    expect(text).toContain(from);
    writeFileSync(join(folder, file), text.replace(from, to));
  }
  return folder;
}

async function createScene() {
  const env = { DATABASE_URL: await createEmptyDatabaseUrl() };
  const push = () => run(INSTALLED, ['npm', 'run', 'db:push'], env);
  await push();
  const sql = await connect(env.DATABASE_URL);
  const rows = async (text) => (await sql.query(text)).rows;

  async function start(cwd) {
    const { scripts } = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
    const port = await freePort();
    const args = scripts.start.split(' ').slice(1);
    const shop = spawnNode(args, { cwd, env: { ...env, PORT: String(port) } });
    await until(() => shop.stdout.includes('The shop is open') || 'status' in shop);
    expect('status' in shop && shop.stderr).toBe(false);
    const origin = `http://127.0.0.1:${port}`;
    const signUp = (name, email = `${name}@example.com`) =>
      fetch(`${origin}/users`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ name, email }),
      });
    return Object.assign(shop, { port, origin, signUp });
  }

  /** Keeps every job in its last step, until what this returns is called. */
  async function holdVouchers() {
    const holder = await connect(env.DATABASE_URL);
    await holder.query('BEGIN; LOCK vouchers IN SHARE MODE');
    return () => holder.query('COMMIT');
  }
  const held = () =>
    rows(`SELECT pid FROM pg_stat_activity WHERE datname = current_database()
          AND wait_event_type = 'Lock' AND query LIKE 'insert into "vouchers"%'`);

  const shop = await start(INSTALLED);
  const jobs = await createClient({ databaseUrl: env.DATABASE_URL, migrate: false });
  afterTest(() => jobs.close());
  return { shop, jobs, rows, push, start, holdVouchers, held };
}

/** A load balancer, which gives each new connection to the shop that is `target` by then. */
async function startBalancer(target) {
  const balancer = { target };
  const server = createServer((socket) => {
    afterTest(() => socket.destroy());
    const shop = connectTo(balancer.target.port, '127.0.0.1').on('error', () => socket.end());
    socket.on('error', () => shop.end());
    socket.pipe(shop).pipe(socket);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => void server.close());
  return Object.assign(balancer, { origin: `http://127.0.0.1:${server.address().port}` });
}

function refusesConnections({ port }) {
  const socket = connectTo(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => void socket.destroy(),
    (error) => error.code === 'ECONNREFUSED',
  );
}

async function fillIn({ field, button }, name, email) {
  await field('Name').fill(name);
  await field('Email').fill(email);
  await button('Sign up').click();
}

const complaintsOf = (shop) =>
  shop.stderr.split('\n').filter((it) => it && !/^\{"level":30,/.test(it));

inBrowser('the Express and Drizzle shop', () => {
  beforeAll(async () => {
    cpSync(SOURCE, INSTALLED, { recursive: true });
    cpSync((await tarballs())['nightshift-core'], join(INSTALLED, 'nightshift-core.tgz'));
    await install(INSTALLED);
  }, 400_000);

  test('it compiles against the types of the package', async () => {
    expect(await run(INSTALLED, ['npm', 'run', '--silent', 'typecheck'])).toBe('');
  });

  test('a sign-up shows its progress and its voucher, and a refused one adds no job', async () => {
    const { shop, jobs, rows, holdVouchers } = await createScene();
    const view = await openPage(shop.origin);
    const { page } = view;
    const name = '<img src=x onerror=alert(1)> Ada';
    await page.goto('/');
    await expectUsable(page);

    const release = await holdVouchers();
    await fillIn(view, name, 'ada@example.com');
    await shows(page.getByRole('status'), 'Setting up your account: 75%');
    expect(await page.getByRole('progressbar').getAttribute('value')).toBe('0.75');
    expect(await page.getByRole('heading', { level: 2 }).innerText()).toBe(`Welcome, ${name}`);
    await release();
    await shows(page.getByRole('status'), 'Your voucher');
    const [{ code }] = await rows('SELECT code FROM vouchers');
    await shows(page.getByRole('status'), `Your voucher for €10 is ${code}.`);
    await expectUsable(page);

    view.expectFailed(/409/);
    await page.reload();
    await fillIn(view, 'Another Ada', 'ADA@example.com');
    await shows(page.getByRole('alert'), 'That email address already has an account.');
    expect((await shop.signUp('Bob', 'no address')).status).toBe(400);
    expect(await rows('SELECT name FROM users')).toEqual([{ name }]);
    const [job, ...others] = await jobs.list({ type: TYPE });
    expect(others).toEqual([]);
    expect((await fetch(`${shop.origin}/users/${job.id}/welcome`)).status).toBe(404);
    expect(complaintsOf(shop)).toEqual([]);
  });

  test('a run that loses its connection or its job writes no voucher', async () => {
    const { shop, jobs, rows, holdVouchers, held } = await createScene();
    const release = await holdVouchers();
    await shop.signUp('retried');
    const { pid } = await until(async () => (await held())[0]);
    await rows(`SELECT pg_terminate_backend(${pid})`);
    await shop.signUp('cancelled');
    await until(async () => (await held()).filter((it) => it.pid !== pid).length === 2);
    const [retried, cancelled] = await jobs.list({ type: TYPE });
    await jobs.cancel(cancelled.id);
    await jobs.wait(cancelled.id);
    await release();

    expect(await jobs.wait(retried.id)).toMatchObject({ state: 'completed' });
    shop.kill();
    expect(await shop.ended).toMatchObject({ status: 0 });
    expect(await rows('SELECT name FROM vouchers JOIN users ON id = user_id')).toEqual([
      { name: 'retried' },
    ]);
  });

  test('a rolling deploy under traffic fails no job, drops no argument and writes each voucher once', async () => {
    const { shop: old, jobs, rows, push, start, holdVouchers, held } = await createScene();
    const balancer = await startBalancer(old);
    const view = await openPage(balancer.origin);
    await view.page.goto('/');

    // The voucher that each customer must get, which depends on the version that signed them up.
    const promised = {};
    async function signUpAt(...shops) {
      for (const shop of shops) {
        const name = `customer${Object.keys(promised).length}`;
        promised[name] = shop === old ? 10 : 25;
        expect((await shop.signUp(name)).status).toBe(201);
      }
    }
    const drained = () =>
      until(async () => (await jobs.list({ type: TYPE, ended: false })).length === 0);

    await signUpAt(old, old, old);
    await push();
    const [next] = await Promise.all([start(createNextVersion()), signUpAt(old, old, old)]);
    // More than the new process has slots for, while the old one has free ones.
    await signUpAt(...Array(12).fill(next));
    for (let round = 0; round < 6; round++) await signUpAt(old, next);
    await drained();

    // Both processes are in the middle of jobs, more are waiting, and a browser follows one of them.
    const release = await holdVouchers();
    promised.browser = 10;
    await fillIn(view, 'browser', 'browser@example.com');
    await shows(view.page.getByRole('status'), '75%');
    await signUpAt(...Array(13).fill(old));
    await until(async () => (await held()).length === 10);
    balancer.target = next;
    old.kill('SIGTERM');
    await signUpAt(next, next, next);
    await until(() => refusesConnections(old));
    await release();
    expect(await old.ended).toMatchObject({ status: 0 });
    await shows(view.page.getByRole('status'), 'Your voucher for €10');
    await drained();

    const given = await rows('SELECT name, euros FROM vouchers JOIN users ON id = user_id');
    expect(given.map(({ name, euros }) => [name, euros]).sort()).toEqual(
      Object.entries(promised).sort(),
    );
    const all = await jobs.list({ type: TYPE });
    const runs = (await Promise.all(all.map(({ id }) => jobs.attempts(id)))).flat();
    expect(runs.map((it) => it.outcome)).toEqual(given.map(() => 'completed'));
    expect(new Set(runs.map((it) => it.worker)).size).toBe(2);

    next.kill('SIGINT');
    expect(await next.ended).toMatchObject({ status: 0 });
    expect([...complaintsOf(old), ...complaintsOf(next)]).toEqual([]);
  }, 180_000);
});
