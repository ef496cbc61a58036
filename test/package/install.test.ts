// Installs the package into an empty project, from a tarball and from git, and uses it as its README says.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/core/package.js';
import { spawnNode } from '../support/cli.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';
import { install, run, tarballs } from '../support/packages.js';

const manifest = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
const { dependencies, devDependencies } = manifest;

/** A repository of the working tree, so that changes count before they are committed. */
async function repository() {
  const folder = createFolder();
  const git = (...args) =>
    run(packagePath('.'), ['git', '--git-dir', join(folder, '.git'), ...args]);
  await run(folder, ['git', 'init', '--quiet']);
  await git('add', '--all');
  await git(
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.org',
    '-c',
    'commit.gpgsign=false',
    'commit',
    '--message=all',
  );
  return `git+file://${folder}`;
}

async function createProject(source, ...more) {
  const project = createFolder({ 'package.json': '{ "type": "module", "private": true }' });
  cpSync(packagePath('test/package/project'), project, { recursive: true });
  await install(project, source, ...more);
  return project;
}

async function expectStartWorks(project) {
  const env = { NIGHTSHIFT_HOME: createFolder(), PORT: '0' };
  const args = ['node_modules/.bin/nightshift', 'start', createFolder({ 'a.txt': 'text' })];
  const service = spawnNode(args, { cwd: project, env });
  expect((await service.logged(/^scanned/)).msg).toMatch(/1 file/);
  const { url } = await service.logged(/web server started/);
  const [, script] = /<script[^>]* src="(.*?)"/.exec(await (await fetch(url)).text());
  const { status, headers } = await fetch(new URL(script, url));
  expect([status, headers.get('content-type')]).toEqual([
    200,
    expect.stringContaining('javascript'),
  ]);
  const added = await run(project, ['node', 'producer.cjs'], { ...env, DATABASE_URL: '' });
  expect(added).toBe('waiting: no-worker');
  service.kill('SIGINT');
  expect((await service.ended).status).toBe(0);
}

test('from a tarball it starts, and serves a TypeScript project that has a Prisma client of its own', async () => {
  const versions = { ...dependencies, ...devDependencies };
  const own = ['typescript', '@types/node', 'prisma', '@prisma/client', '@prisma/adapter-pg'];
  const project = await createProject(
    (await tarballs()).nightshift,
    ...own.map((name) => `${name}@${versions[name]}`),
  );
  await expectStartWorks(project);

  // Prisma downloads a schema engine, which generating does not need, unless this names a file.
  const offline = { PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' };
  await run(project, ['node_modules/.bin/prisma', 'generate'], offline);
  await run(project, ['node_modules/.bin/tsc']);
  const env = { DATABASE_URL: await createEmptyDatabaseUrl(), NIGHTSHIFT_HOME: createFolder() };
  const db = await connect(env.DATABASE_URL);
  await db.query(
    'CREATE TABLE users (email text PRIMARY KEY, welcomed boolean NOT NULL DEFAULT false)',
  );
  const signUp = () => run(project, ['node', 'out/sign-up.js', 'ada@example.org'], env);
  const drain = () =>
    run(
      project,
      ['node_modules/.bin/nightshift', 'worker', '--app', 'out/app.js', '--until-idle'],
      env,
    );
  await signUp();
  await drain();
  await expect(signUp()).rejects.toThrow(/Unique constraint/);
  expect((await db.query('SELECT * FROM users')).rows).toEqual([
    { email: 'ada@example.org', welcomed: true },
  ]);
  const jobs = await db.query(`SELECT state FROM nightshift.jobs WHERE type = 'user:welcome'`);
  expect(jobs.rows).toEqual([{ state: 'completed' }]);
}, 600_000);

test('from git it builds itself, and starts', async () => {
  const project = await createProject(await repository());
  await expectStartWorks(project);
  expect(existsSync(join(project, 'node_modules/nightshift/dist/index.d.ts'))).toBe(true);
}, 900_000);
