// The package nightshift-core: what it has, what it says about what it lacks, and how it mixes with nightshift.
import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { spawnNode } from '../support/cli.js';
import { createDatabaseUrl, createEmptyDatabaseUrl } from '../support/database.js';
import { createProject, installed, PACKAGES } from '../support/packages.js';

jest.setTimeout(300_000);

async function outputOf(names, files, env = {}) {
  const cwd = await createProject(names, files);
  const settings = { LOG_LEVEL: 'fatal', ...env };
  const { status, stdout, stderr } = await spawnNode(['main.mjs'], { cwd, env: settings }).ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

test('it takes at most 40 MB on disk, with no program, Prisma or database', async () => {
  const modules = await installed('nightshift-core');
  // A type that an entry point leads to brings its package with it. Mark it `@internal` if no user needs it.
  const { dependencies } = JSON.parse(
    readFileSync(join(modules, 'nightshift-core/package.json'), 'utf8'),
  );
  expect(Object.keys(dependencies)).toEqual([
    '@types/pg',
    'commander',
    'jiti',
    'pg',
    'pino',
    'zod',
  ]);
  const sizes = readdirSync(modules, { recursive: true }).map((path) => {
    const { size, blocks } = lstatSync(join(modules, path));
    return Math.max(size, blocks * 512);
  });
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(40e6);
  expect(readdirSync(modules).filter((it) => /prisma|embedded|aws|ssh2/.test(it))).toEqual([]);
  expect(existsSync(join(modules, '.bin/nightshift'))).toBe(false);
});

test('it has the entry points of nightshift, with every export but those of the file service', async () => {
  const manifest = join(await installed('nightshift'), 'nightshift/package.json');
  const entries = Object.keys(JSON.parse(readFileSync(manifest, 'utf8')).exports)
    .filter((path) => path !== './package.json')
    .map((path) => path.slice(1));
  const main = `
    const lacking = [];
    for (const entry of ${JSON.stringify(entries)}) {
      const [whole, core] = [await import('nightshift' + entry), await import('nightshift-core' + entry)];
      lacking.push(...Object.keys(whole).filter((name) => core[name] === undefined));
    }
    console.log(JSON.stringify(lacking.sort()));`;
  expect(await outputOf(PACKAGES, { 'main.mjs': main })).toEqual([
    'StorageError',
    'fileInfoFromDav',
    'fileInfosFromDav',
  ]);
});

test('it says what to do when it is asked for what it lacks', async () => {
  const main = `
    import { createClient } from 'nightshift-core/client';
    import { createWorker } from 'nightshift-core/worker';
    const databaseUrl = process.env.URL;
    const refusal = (call) => call.catch((error) => error.message);
    const worker = await createWorker({ apps: [], databaseUrl });
    console.log(JSON.stringify({
      client: await refusal(createClient()),
      worker: await refusal(createWorker({ apps: [] })),
      files: await refusal(createWorker({ apps: [], databaseUrl, files: true })),
      prisma: await refusal(worker.server.db.prisma()),
      adapter: await refusal(worker.server.db.prismaAdapter()),
    }));
    await worker.stop();`;
  const env = { URL: await createDatabaseUrl() };
  expect(await outputOf(['nightshift-core'], { 'main.mjs': main }, env)).toEqual({
    client: expect.stringMatching(/^nightshift-core has no embedded database; set DATABASE_URL/),
    worker: expect.stringMatching(/^nightshift-core has no embedded database; set DATABASE_URL/),
    files: expect.stringMatching(/^nightshift-core has no file service; .*install .* nightshift/),
    prisma: expect.stringMatching(/^nightshift-core has no Prisma client; .*install .* nightshift/),
    adapter: expect.stringMatching(/^nightshift-core has no Prisma client/),
  });
});

test('it runs an isolated job of an app in TypeScript, and outlives the crash of another', async () => {
  const files = {
    'colours.ts': `export enum Colour { Red = 'red' }`,
    'app.ts': `
      import { defineApp, QueuedJob, type App } from 'nightshift-core';
      import { Colour } from './colours.js';
      const app: App = defineApp({
        id: 'shop',
        register(app) {
          app.job(new QueuedJob('paint', { isolation: 'process' }), () => [Colour.Red, process.ppid]);
          app.job(new QueuedJob('crash', { isolation: 'process' }), () => process.exit(3));
        },
      });
      export default app;`,
    'main.mjs': `
      import { setTimeout } from 'node:timers/promises';
      import { createWorker } from 'nightshift-core/worker';
      const { jobs, stop } = await createWorker({ apps: ['app.ts'] });
      const { id } = await jobs.add('crash');
      while (!JSON.stringify(await jobs.get(id)).includes('exit status 3')) await setTimeout(50);
      await jobs.cancel(id);
      const { result: [colour, parent] } = await jobs.wait((await jobs.add('paint')).id, { timeout: '1m' });
      await stop();
      console.log(JSON.stringify({ colour, inChild: parent === process.pid }));`,
  };
  const env = { DATABASE_URL: await createEmptyDatabaseUrl() };
  expect(await outputOf(['nightshift-core'], files, env)).toEqual({ colour: 'red', inChild: true });
});

test("a handler's transaction reads with the type parsers of the app's own pg", async () => {
  const main = `
    import { createRequire } from 'node:module';
    import { defineApp, QueuedJob } from 'nightshift-core';
    import { createWorker } from 'nightshift-core/worker';
    createRequire(import.meta.resolve('nightshift-core'))('pg').types.setTypeParser(20, Number);
    const read = ({ server }) => server.db.transaction((tx) => tx.query('SELECT 7::int8 AS n')).then((it) => it.rows);
    const app = defineApp({ id: 'shop', register: (app) => app.job(new QueuedJob('read'), read) });
    const { jobs, stop } = await createWorker({ apps: [app] });
    console.log(JSON.stringify((await jobs.wait((await jobs.add('read')).id, { timeout: '1m' })).result));
    await stop();`;
  const env = { DATABASE_URL: await createDatabaseUrl() };
  expect(await outputOf(['nightshift-core'], { 'main.mjs': main }, env)).toEqual([{ n: 7 }]);
});

const COPIES = {
  nightshift: `(entry) => import('nightshift' + entry)`,
  'nightshift-core': `(entry) => import('nightshift-core' + entry)`,
  "nightshift's CommonJS": `(entry) => import('./node_modules/nightshift/dist/portable' + (entry || '/index') + '.cjs')`,
};

test.each([
  ['nightshift', 'nightshift-core'],
  ['nightshift-core', 'nightshift'],
  ["nightshift's CommonJS", 'nightshift'],
])(
  'definitions and errors of %s work with the worker and the testbed of %s',
  async (one, other) => {
    const main = `
    const [defining, running] = [${COPIES[one]}, ${COPIES[other]}];
    const { defineApp, InvalidInputError, NightshiftError, NotFoundError, PermanentError, QueuedJob, z } = await defining('');
    class Declined extends PermanentError {}
    const greet = new QueuedJob('greet', { args: z.object({ name: z.string() }), concurrency: { limit: 1, by: 'name' } });
    const pay = new QueuedJob('pay', { attempts: 5 });
    const app = defineApp({
      id: 'shop',
      register(app) {
        app.job(greet, ({ args }) => 'Hello, ' + args.name);
        app.job(pay, () => Promise.reject(new Declined('no funds')));
      },
    });
    const { jobs, stop } = await (await running('/worker')).createWorker({ apps: [app] });
    const greeted = await jobs.wait((await jobs.add(greet, { name: 'Ada' })).id, { timeout: '1m' });
    const paid = await jobs.wait((await jobs.add(pay)).id, { timeout: '1m' });
    const refusal = await jobs.add(greet, { nmae: 'Ada' }).catch((error) => error);
    await stop();
    const testbed = await (await running('/testing')).createTestbed({ apps: [app] });
    await testbed.jobs.add(pay);
    const theirs = new (await running('')).PermanentError();
    console.log(JSON.stringify({
      copies: PermanentError !== theirs.constructor,
      greeted: greeted.result,
      paid: paid.state,
      tested: (await testbed.advance('1d')).length,
      refusal: [InvalidInputError, NightshiftError, NotFoundError].map((it) => refusal instanceof it),
      permanent: [theirs instanceof PermanentError, theirs instanceof Declined, new Declined() instanceof Declined],
    }));`;
    const env = { DATABASE_URL: await createDatabaseUrl() };
    expect(await outputOf(PACKAGES, { 'main.mjs': main }, env)).toEqual({
      copies: true,
      greeted: 'Hello, Ada',
      paid: 'failed',
      tested: 1,
      refusal: [true, true, false],
      permanent: [true, false, true],
    });
  },
);
