// A project whose tests `require` the package under Jest, with no configuration and no flag of Node's.
import { packagePath } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { createEmptyDatabaseUrl } from '../support/database.js';
import { createProject, PACKAGES } from '../support/packages.js';

const APP = `
  const { defineApp, QueuedJob, TimedJob, z } = require('PACKAGE');
  const greet = new QueuedJob('greet', { args: z.object({ names: z.array(z.string()) }) });
  exports.greet = greet;
  exports.default = defineApp({
    id: 'shop',
    register(app) {
      app.job(greet, ({ args }) => ({ greeted: args.names }));
      app.job(new TimedJob('nightly', { cron: '0 3 * * *' }), () => {});
      app.route({ path: '/hello', access: 'public' }, () => ({ hello: 'world' }));
    },
  });`;

const TESTS = `
  const { InvalidInputError } = require('PACKAGE');
  const { createClient } = require('PACKAGE/client');
  const { createTestbed } = require('PACKAGE/testing');
  const { createWorker } = require('PACKAGE/worker');
  const { default: app, greet } = require('./app');
  const names = ['Ada'];

  test('the testbed', async () => {
    const testbed = await createTestbed({ apps: [app] });
    await testbed.jobs.add(greet, { names });
    const runs = await testbed.advance('1d');
    expect(runs.map((run) => run.type)).toEqual(['greet', 'nightly']);
    expect(runs[0].result).toEqual({ greeted: names });
    expect((await testbed.request('/apps/shop/hello')).body).toEqual({ hello: 'world' });
  }, 60000);

  test.each([['an object', app], ['a path', require.resolve('./app')]])('a worker with %s', async (_, given) => {
    const jobs = await createClient();
    const worker = await createWorker({ apps: [given] });
    await expect(jobs.add(greet, {})).rejects.toThrow(InvalidInputError);
    const job = await jobs.wait((await jobs.add(greet, { names })).id, { timeout: '1m' });
    expect(job.result).toEqual({ greeted: names });
    expect(job.createdAt).toEqual(expect.any(Date));
    await Promise.all([jobs.close(), worker.stop()]);
  }, 60000);`;

test.each(PACKAGES)(
  "%s works in Jest's sandbox",
  async (name) => {
    const cwd = await createProject([name], {
      'app.js': APP.replaceAll('PACKAGE', name),
      'app.test.js': TESTS.replaceAll('PACKAGE', name),
    });
    const env = { DATABASE_URL: await createEmptyDatabaseUrl(), LOG_LEVEL: 'fatal', TMPDIR: cwd };
    const jest = packagePath('node_modules/jest/bin/jest.js');
    const { status, stderr } = await spawnNode([jest], { cwd, env }).ended;
    expect(stderr).toMatch(/^Tests: +3 passed, 3 total$/m);
    expect(stderr).not.toContain('did not exit');
    expect(status).toBe(0);
  },
  300_000,
);
