// What a producer's process has to load in order to use the package.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { createEmptyDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';

const HEAVY = ['bullmq', 'ioredis', 'fastify'];

// The hook sees what is imported, and the cache of `require` holds the rest.
const RECORDER = {
  'hooks.mjs': `
    import { appendFileSync } from 'node:fs';
    export function load(url, context, next) {
      appendFileSync(process.env.LOADED, url + '\\n');
      return next(url, context);
    }`,
  'record.mjs': `
    import { appendFileSync } from 'node:fs';
    import { createRequire, register } from 'node:module';
    register('./hooks.mjs', import.meta.url);
    const { cache } = createRequire(import.meta.url);
    process.on('exit', () => appendFileSync(process.env.LOADED, Object.keys(cache).join('\\n')));`,
};

async function heavyPackagesLoadedBy(program, env = {}, among = HEAVY) {
  const folder = createFolder(RECORDER);
  const LOADED = join(folder, 'loaded.txt');
  const recorder = pathToFileURL(join(folder, 'record.mjs')).href;
  const { status, stderr } = await spawnNode(
    ['--import', recorder, '--input-type=module', '--eval', program],
    { cwd: packagePath('.'), env: { ...env, LOADED } },
  ).ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const loaded = readFileSync(LOADED, 'utf8');
  return among.filter((name) => loaded.includes(`/node_modules/${name}/`));
}

test('a producer that defines and adds a job loads no queue or web server', async () => {
  const producer = `
    import { QueuedJob } from 'nightshift';
    import { createClient } from 'nightshift/client';
    const jobs = await createClient();
    await jobs.get((await jobs.add(new QueuedJob('mail:send'))).id);
    await jobs.close();`;
  const env = { DATABASE_URL: await createEmptyDatabaseUrl() };
  expect(await heavyPackagesLoadedBy(producer, env)).toEqual([]);
});

test('the same recording sees them in the code that does need them', async () => {
  const service = `import './build/server/engine.js'; import './build/http/web.js';`;
  expect(await heavyPackagesLoadedBy(service)).toEqual(HEAVY);
});

test("a driver's library is loaded only for a mount of its backend", async () => {
  const libraries = ['@aws-sdk/client-s3', 'ssh2-sftp-client', 'basic-ftp', 'webdav', 'undici'];
  const opening = `
    import './build/program.js';
    import './build/built-in.js';
    import './build/server/load-apps.js';
    import { BUILT_IN_BACKENDS } from './build/storage/built-in.js';
    await BUILT_IN_BACKENDS.find(({ id }) => id === 'ftp').open({ host: '127.0.0.1', root: '/' });`;
  expect(await heavyPackagesLoadedBy(opening, {}, libraries)).toEqual(['basic-ftp']);
});

test("neither importing the client nor listing the commands loads PostgreSQL's driver", async () => {
  const importing = `import 'nightshift/client'; import './build/program.js';`;
  expect(await heavyPackagesLoadedBy(importing, {}, ['pg'])).toEqual([]);
  const using = `import { driver } from './build/db/driver.js'; driver();`;
  expect(await heavyPackagesLoadedBy(using, {}, ['pg'])).toEqual(['pg']);
});
