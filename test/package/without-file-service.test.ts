// The file service is an app: a copy of the source that lacks it builds, runs a job and serves the dashboard.
import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/core/package.js';
import { freePort } from '../harness/servers.js';
import { createCli, spawnNode } from '../support/cli.js';
import { createFolder } from '../support/folders.js';

const COPIED = [
  'src',
  'scripts',
  'prisma',
  'l10n',
  'dist/dashboard',
  'package.json',
  'tsconfig.json',
];
const LEFT_OUT = ['src/storage', 'src/files', 'src/jobs/files'];
const ITS_IMPORTS = /^(import|export)[^;]*'\.\/(storage|files|jobs\/files)\/[^;]*;\n/gm;

/** Only the entry points may need a change. Each loses its imports of the service, and these uses of them. */
const ENTRY_POINTS = {
  'index.ts': [],
  'client.ts': [],
  'testing.ts': [],
  'testbed-apps.ts': [/\{ id: 'nightshift-files'[^}]*\}/],
  'program.ts': ['fileService'],
  'built-in.ts': ['fileService, ', 'files, ', 'registerFileChecks(app);'],
};

async function buildWithoutFileService() {
  const root = createFolder();
  for (const path of COPIED) cpSync(packagePath(path), join(root, path), { recursive: true });
  symlinkSync(packagePath('node_modules'), join(root, 'node_modules'));
  for (const path of LEFT_OUT) rmSync(join(root, path), { recursive: true });
  for (const [name, uses] of Object.entries(ENTRY_POINTS)) {
    const file = join(root, 'src', name);
    const source = readFileSync(file, 'utf8').replace(ITS_IMPORTS, '');
    writeFileSync(
      file,
      uses.reduce((text, use) => text.replace(use, ''), source),
    );
  }
  const bundle = `await (await import('./scripts/bundle.js')).bundle()`;
  for (const args of [
    ['node_modules/typescript/bin/tsc'],
    ['--input-type=module', '--eval', bundle],
  ])
    expect(await spawnNode(args, { cwd: root }).ended).toMatchObject({ status: 0, stdout: '' });
  return join(root, 'dist/cli/main.js');
}

const APP = `
  import { defineApp, QueuedJob } from 'nightshift';
  export default defineApp({
    id: 'greeter',
    register: (app) => app.job(new QueuedJob('greet'), ({ server }) => ({ hasFiles: 'files' in server })),
  });`;

test('the product works without the file service', async () => {
  const app = join(createFolder({ 'app.mjs': APP }), 'app.mjs');
  const cli = await createCli({ NIGHTSHIFT_APPS: app }, await buildWithoutFileService());

  const { stdout: help } = await cli.run('--help');
  expect(help).toContain('jobs:add');
  expect(help).not.toMatch(/^ +(files|mounts|trashbin|metadata):/m);
  expect(Object.keys(await cli.json('config:get')).join()).not.toMatch(/files|trash/);
  expect(await cli.run('start', '.', '--port', await freePort())).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('none of the loaded apps takes folders'),
  });

  const { id } = await cli.json('jobs:add', 'greet');
  await cli.json('worker', '--until-idle');
  expect(await cli.json('jobs:show', id)).toMatchObject({
    state: 'completed',
    result: { hasFiles: false },
  });

  const { url } = await cli
    .start('start', '--port', await freePort())
    .logged(/^web server started/);
  const { token } = await cli.json('tokens:create', 'admin');
  const get = (path) => fetch(url + path, { headers: { authorization: `Bearer ${token}` } });
  expect(await (await get('/')).text()).toContain('<script');
  const { dashboardPages } = await (await get('/api/v1/navigation')).json();
  expect(dashboardPages).toContain('/jobs');
  for (const path of ['/storage', '/files', '/trash', '/api/v1/files', '/remote.php/dav']) {
    expect(dashboardPages).not.toContain(path);
    expect([path, (await get(path)).status]).toEqual([path, 404]);
  }
}, 300_000);
