// What the library leaves in the process of an app that uses it.
import { jest } from '@jest/globals';
import { spawnNode } from '../support/cli.js';
import { createDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';
import { createProject, PACKAGES } from '../support/packages.js';

jest.setTimeout(300_000);

/** Runs `body` as an ES module, and lists how it has changed what all code in the process shares. */
async function changesBy(name, body, files = {}) {
  const main = `
    import Module from 'node:module';
    // Node makes its own dispatcher when fetch is first used.
    const isOfNode = (key) => String(key).includes('undici.globalDispatcher');
    const changes = [];
    const { register } = Module;
    Module.register = (...args) => (changes.push('module.register'), register(...args));
    Module.syncBuiltinESMExports();
    if (!('navigator' in globalThis))
      Object.defineProperty(Object.prototype, 'navigator', { set: () => changes.push('navigator') });
    const read = () => new Map([
      ...Reflect.ownKeys(globalThis).filter((key) => !isOfNode(key)).map((key) => ['global ' + String(key), true]),
      ...Object.entries(process.env).map(([key, value]) => ['variable ' + key, value]),
      ...process.eventNames().map((event) => ['listener ' + String(event), process.listenerCount(event)]),
      ...Object.entries(Module._extensions).map(([ending, load]) => ['loader ' + ending, load]),
      ['resolver', Module._resolveFilename],
      ['stack traces', Error.prepareStackTrace],
      ['length of stack traces', Error.stackTraceLimit],
    ]);
    const before = read();
    ${body.replaceAll('PACKAGE', name)}
    for (const [key, value] of read()) if (before.get(key) !== value) changes.push(key);
    if (globalThis[Symbol.for('undici.globalDispatcher.2')] && !process.versions.undici.startsWith('7'))
      changes.push('dispatcher');
    console.log(JSON.stringify(changes));`;
  const cwd = await createProject([name], { ...files, 'main.mjs': main });
  const env = {
    DATABASE_URL: await createDatabaseUrl(),
    NIGHTSHIFT_HOME: createFolder(),
    LOG_LEVEL: 'fatal',
  };
  const { status, stdout, stderr } = await spawnNode(['main.mjs'], { cwd, env }).ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  // Every copy of zod keeps its settings and descriptions here, for all the others.
  return JSON.parse(stdout).filter((change) => !change.startsWith('global __zod_'));
}

test.each(PACKAGES)('a worker of %s with an app in TypeScript changes nothing', async (name) => {
  const app = `
    import { defineApp, QueuedJob } from '${name}';
    enum Answer { Yes = 'yes' }
    export default defineApp({ id: 'shop', register: (app) => app.job(new QueuedJob('ask'), () => Answer.Yes) });`;
  const body = `
    const { createWorker } = await import('PACKAGE/worker');
    const { jobs, stop } = await createWorker({ apps: ['app.mts'] });
    if ((await jobs.wait((await jobs.add('ask')).id, { timeout: '1m' })).result !== 'yes') throw new Error('no answer');
    await stop();`;
  expect(await changesBy(name, body, { 'app.mts': app })).toEqual([]);
});

test('Prisma and the storage drivers add only the globals in which their own libraries keep state', async () => {
  const body = `
    const { createWorker } = await import('PACKAGE/worker');
    const { server, stop } = await createWorker({ apps: [], files: true });
    await (await server.db.prisma()).user.count();
    // Opening a driver loads its library, and sends nothing yet.
    await server.storage.require('s3').open({ bucket: 'b', hostname: '127.0.0.1' });
    await server.storage.require('webdav').open({ host: '127.0.0.1', root: '/' });
    await stop();`;
  const names = ['DEBUG', 'DEBUG_COLORS', 'PRISMA_WASM_PANIC_REGISTRY', 'NODE_CLIENT', 'awslambda'];
  expect(await changesBy('nightshift', body)).toEqual(names.map((name) => `global ${name}`));
});

test('the same recording sees the changes of a program that makes them', async () => {
  const body = `
    globalThis.leaked = process.env.LEAKED = 'yes';
    process.on('SIGTERM', () => {});
    (await import('node:module')).register('data:text/javascript,');`;
  expect(await changesBy('nightshift-core', body)).toEqual([
    'module.register',
    'global leaked',
    'variable LEAKED',
    'listener SIGTERM',
  ]);
});
