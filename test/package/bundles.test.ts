// Apps that esbuild has bundled with no special flag, run where there is no node_modules.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { build } from 'esbuild';
import { packageVersion } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { connect, createDatabaseUrl, createEmptyDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';
import { createProject, PACKAGES } from '../support/packages.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';

jest.setTimeout(300_000);

/** What the library would take for its own, if it looked around the bundle. */
const FILES_OF_THE_APP = {
  'package.json': '{ "name": "shop", "version": "9.9.9" }',
  'prisma/migrations/0001_shop/migration.sql': 'CREATE TABLE shop_orders (id int)',
  'l10n/de.json': '{ "translations": { "Jobs": "vom Laden" } }',
  'dist/scheduler/heartbeat.js': 'throw new Error("a file of the app was started")',
  'out/server/.keep': '',
};

/** Gives a function that starts the bundle. */
async function bundle(name, source, { format, minify = false, besidePackage = false }) {
  const project = await createProject([name], { 'main.js': source.replaceAll('PACKAGE', name) });
  const file = format === 'esm' ? 'main.mjs' : 'main.cjs';
  const outfile = join(project, file);
  const options = { bundle: true, platform: 'node', format, minify, outfile, logLevel: 'silent' };
  const { warnings } = await build({ entryPoints: [join(project, 'main.js')], ...options });
  expect(warnings).toEqual([]);
  if (besidePackage) return (env) => spawnNode([file], { cwd: project, env });
  const cwd = createFolder(FILES_OF_THE_APP);
  renameSync(outfile, join(cwd, 'out/server', file));
  return (env) => spawnNode([join('out/server', file)], { cwd, env });
}

async function outputOf(process) {
  const { status, stdout, stderr } = await process.ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

const PRODUCER = `
  import { QueuedJob, z } from 'PACKAGE';
  import { createClient } from 'PACKAGE/client';
  const greet = new QueuedJob('greet', { args: z.object({ name: z.string() }) });
  createClient().then(
    async (jobs) => {
      const { state, args } = await jobs.get((await jobs.add(greet, { name: 'Ada' })).id);
      const refusal = await jobs.add(greet, {}).catch((error) => error.name);
      await jobs.close();
      console.log(JSON.stringify({ state, args, refusal }));
    },
    (error) => console.log(JSON.stringify(error.message)),
  );`;
const PRODUCED = { state: 'waiting', args: { name: 'Ada' }, refusal: 'InvalidInputError' };

const WORKER = `
  import { defineApp, PermanentError, QueuedJob, TimedJob, z } from 'PACKAGE';
  import { createWorker } from 'PACKAGE/worker';
  const double = new QueuedJob('double', { args: z.object({ n: z.number() }) });
  const refuse = new QueuedJob('refuse');
  const app = defineApp({
    id: 'shop',
    register(app) {
      app.job(double, async ({ args, transaction, server }) => {
        const { rows } = await transaction((tx) => tx.query('SELECT 2 * $1::int AS n', [args.n]));
        return rows[0].n;
      });
      app.job(refuse, () => Promise.reject(new PermanentError('no')));
      app.job(new TimedJob('nightly', { cron: '0 3 * * *' }), () => {});
    },
  });
  createWorker({ apps: [app] }).then(async ({ jobs, server, stop }) => {
    const end = async (...job) => jobs.wait((await jobs.add(...job)).id, { timeout: '1m' });
    const [doubled, refused] = [await end(double, { n: 21 }), await end(refuse)];
    const { rows } = await server.db.query('SELECT version, delivery FROM nightshift.processes');
    const german = server.l10n('nightshift', 'de').t('Schedules');
    await stop();
    console.log(JSON.stringify({ doubled: doubled.state, refused: refused.state, german, ...rows[0] }));
  });`;
const WORKED = {
  doubled: 'completed',
  refused: 'failed',
  german: 'Zeitpläne',
  version: packageVersion(),
};

const FORMS = ['esm', 'cjs'].flatMap((format) =>
  [false, true].map((minify) => ({ format, minify })),
);

describe.each(PACKAGES)('%s', (name) => {
  test.each(FORMS)('the client migrates and adds: $format, minified $minify', async (form) => {
    const start = await bundle(name, PRODUCER, form);
    const DATABASE_URL = await createEmptyDatabaseUrl();
    expect(await outputOf(start({ DATABASE_URL }))).toEqual(PRODUCED);
    const db = await connect(DATABASE_URL);
    const { rows } = await db.query(`SELECT FROM pg_class WHERE relname = 'shop_orders'`);
    expect(rows).toEqual([]);
  });

  describeWith('redis-server', 'a worker on Redis', () => {
    test.each(FORMS)('runs jobs and ends by itself: $format, minified $minify', async (form) => {
      const start = await bundle(name, WORKER, form);
      const env = {
        DATABASE_URL: await createEmptyDatabaseUrl(),
        REDIS_URL: (await startRedis()).url,
        LOG_LEVEL: 'fatal',
      };
      const delivery = expect.stringContaining('Redis');
      expect(await outputOf(start(env))).toEqual({ ...WORKED, delivery });
    });
  });

  test('a worker without Redis runs jobs too', async () => {
    const start = await bundle(name, WORKER, { format: 'esm', minify: true });
    const env = { DATABASE_URL: await createEmptyDatabaseUrl(), LOG_LEVEL: 'fatal' };
    expect(await outputOf(start(env))).toEqual({ ...WORKED, delivery: 'PostgreSQL' });
  });
});

test.each(['esm', 'cjs'])(
  'heartbeats go on while a handler blocks the bundle: %s',
  async (format) => {
    const blocking = `
    import { defineApp, QueuedJob } from 'PACKAGE';
    import { createWorker } from 'PACKAGE/worker';
    function block() {
      process.stdout.write('blocking');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    }
    const app = defineApp({ id: 'shop', register: (app) => app.job(new QueuedJob('block'), block) });
    createWorker({ apps: [app] }).then(({ jobs }) => jobs.add('block'));`;
    const start = await bundle('nightshift-core', blocking, { format, minify: true });
    const DATABASE_URL = await createDatabaseUrl();
    const worker = start({ DATABASE_URL });
    await until(() => worker.stdout.includes('blocking'));
    const db = await connect(DATABASE_URL);
    const [{ since }] = (await db.query('SELECT now()::text AS since')).rows;
    const beaten = 'SELECT FROM nightshift.processes WHERE heartbeat_at > $1';
    await until(async () => (await db.query(beaten, [since])).rowCount === 1);
  },
);

describe('what needs the files of the package', () => {
  const ISOLATING = `
    import { writeFileSync } from 'node:fs';
    import { createWorker } from 'PACKAGE/worker';
    writeFileSync('app.mts', \`
      import { defineApp, QueuedJob } from 'PACKAGE';
      const job = new QueuedJob('where', { isolation: 'process' });
      export default defineApp({ id: 'shop', register: (app) => app.job(job, (): number => process.ppid) });\`);
    createWorker({ apps: ['app.mts'] }).then(
      async ({ jobs, stop }) => {
        const { result } = await jobs.wait((await jobs.add('where')).id, { timeout: '1m' });
        await stop();
        console.log(JSON.stringify({ inChild: result === process.pid }));
      },
      (error) => console.log(JSON.stringify(error.message)),
    );`;

  test('the embedded database runs where the package is installed, and is refused elsewhere', async () => {
    const embedded = async (besidePackage) => {
      const start = await bundle('nightshift', PRODUCER, { format: 'esm', besidePackage });
      return outputOf(start({ NIGHTSHIFT_HOME: createFolder() }));
    };
    expect(await embedded(true)).toEqual(PRODUCED);
    expect(await embedded(false)).toMatch(
      /cannot be part of a bundle; install nightshift [\d.]+ where the bundle runs, or set DATABASE_URL/,
    );
  });

  test.each(PACKAGES)('so does an isolated job in TypeScript, with %s', async (name) => {
    const isolated = async (besidePackage) => {
      const start = await bundle(name, ISOLATING, { format: 'cjs', besidePackage });
      return outputOf(start({ DATABASE_URL: await createDatabaseUrl(), LOG_LEVEL: 'fatal' }));
    };
    expect(await isolated(true)).toEqual({ inChild: true });
    expect(await isolated(false)).toContain(`cannot be part of a bundle; install ${name} `);
  });

  test('so do the file service and Prisma', async () => {
    const listing = `
      import { createWorker } from 'PACKAGE/worker';
      createWorker({ apps: [], files: true }).then(async ({ server, stop }) => {
        const users = await server.db.prisma().then((it) => it.user.count(), (error) => error.message);
        await stop();
        console.log(JSON.stringify({ users, hasFiles: 'files' in server }));
      });`;
    const listed = async (besidePackage) => {
      const start = await bundle('nightshift', listing, { format: 'esm', besidePackage });
      const env = { NIGHTSHIFT_HOME: createFolder(), LOG_LEVEL: 'fatal' };
      return outputOf(start({ ...env, DATABASE_URL: await createDatabaseUrl() }));
    };
    expect(await listed(true)).toEqual({ users: 0, hasFiles: true });
    expect((await listed(false)).users).toMatch(/^@prisma\/client.* cannot be part of a bundle/);
  });
});
