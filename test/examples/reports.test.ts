// Runs the example of an app that other apps build on, through the program and over HTTP.
import { issue } from '../../src/accounts/credentials.js';
import { packagePath } from '../../src/core/package.js';
import { createCli } from '../support/cli.js';
import { createCluster } from '../support/cluster.js';

const NIGHTSHIFT_APPS = packagePath('examples/reports.ts');

test('the command runs the job without a worker, with the setting and the section of another app', async () => {
  const { run, json } = await createCli({ NIGHTSHIFT_APPS });
  expect((await run('--help')).stdout).toMatch(/Reports:\n\s+reports:print/);
  expect((await run('config:set', 'report_owner', ' ')).status).toBe(2);
  await json('config:set', 'report_owner', 'Ada');

  const { id, report } = await json('reports:print');
  expect(report).toBe('Report for ada\ncluster: workers that can write reports: 0');
  expect(await json('jobs:show', id)).toMatchObject({ state: 'completed', result: report });
});

test('the report is served to administrators only, and counts the worker', async () => {
  const { url, server } = await createCluster();
  const { start } = await createCli({ DATABASE_URL: url, NIGHTSHIFT_APPS });
  const started = start('start', '--port', '0');
  const { url: address } = await started.logged(/web server started/);
  await started.logged(/worker started/);
  const { secret } = await issue((await server()).db, 'token', 'admin');
  const get = (headers) => fetch(`${address}/report.txt`, { headers });

  expect((await get({})).status).toBe(401);
  expect(await (await get({ authorization: `Bearer ${secret}` })).text()).toBe(
    'Report for admin\ncluster: workers that can write reports: 1',
  );
});

test('a listener that throws prevents the removal of a user', async () => {
  const { run, json } = await createCli({ NIGHTSHIFT_APPS, NIGHTSHIFT_PASSWORD: 'correct horse' });
  await json('users:add', 'auditor');

  const { status, stderr } = await run('users:remove', 'auditor', '--yes');
  expect(status).toBe(1);
  expect(stderr).toContain('auditor reads the reports, and must stay');
  expect(await json('users:list')).toMatchObject([{ uid: 'auditor' }]);
});
