// Backs up and restores as docs/production/backups.md says to.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/core/package.js';
import { createCli } from '../support/cli.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';
import { describeWith } from '../support/programs.js';

const run = (program, ...args) => execFileSync(program, args, { stdio: 'pipe' });
const fileOf = ({ env }, name) => join(env.NIGHTSHIFT_HOME, 'data/alice/files', name);

/** A user with a file, one in the trash and a mount's password, a setting and a waiting job. */
async function fill(cli) {
  await cli.json('users:add', 'alice');
  for (const name of ['kept', 'deleted']) writeFileSync(fileOf(cli, name), name);
  await cli.json('files:scan', 'alice');
  const files = await cli.json('files:list', '/alice/files');
  const [trashed] = await cli.json('files:delete', '/alice/files/deleted');
  const ftp = ['--backend', 'ftp', '--option', 'host=127.0.0.1:1', '--option', 'user=a'];
  await cli.json('mounts:add', '/$user/files/ftp', '--group', 'admin', '--no-verify', ...ftp, {
    NIGHTSHIFT_MOUNT_PASSWORD: 'open sesame',
  });
  const job = await cli.json('jobs:add', 'greet', '{"name":"Ada"}');
  return { files, trashed, job };
}

async function expectAllOf({ files, trashed, job }, cli) {
  await cli.json('trashbin:restore', trashed.id);
  await cli.json('files:scan', 'alice');
  const identity = ({ path, fileid }) => [path, fileid];
  expect((await cli.json('files:list', '/alice/files')).map(identity)).toEqual(files.map(identity));
  expect(readFileSync(fileOf(cli, 'deleted'), 'utf8')).toBe('deleted');
  await cli.json('mounts:export', 'all.json', '--with-credentials');
  expect(readFileSync(join(cli.cwd, 'all.json'), 'utf8')).toContain('open sesame');
  await cli.json('worker', '--app', packagePath('examples/hello.js'), '--until-idle');
  expect(await cli.json('jobs:show', job.id)).toMatchObject({ result: 'Hello, Ada' });
}

function moveHome(from, to) {
  const archive = join(createFolder(), 'home.tar');
  run('tar', '-cf', archive, '-C', from.env.NIGHTSHIFT_HOME, '.');
  rmSync(from.env.NIGHTSHIFT_HOME, { recursive: true });
  mkdirSync(to.env.NIGHTSHIFT_HOME);
  run('tar', '-xpf', archive, '-C', to.env.NIGHTSHIFT_HOME);
}

test('an archive of the home holds all of an embedded installation', async () => {
  const [old, restored] = [
    await createCli({ DATABASE_URL: '' }),
    await createCli({ DATABASE_URL: '' }),
  ];
  const stored = await fill(old);
  moveHome(old, restored);
  await expectAllOf(stored, restored);
});

describeWith('pg_dump', 'a dump and the home', () => {
  async function restoreDumpOf({ env }) {
    const [dump, DATABASE_URL] = [join(createFolder(), 'dump'), await createEmptyDatabaseUrl()];
    run('pg_dump', '--format=custom', '--file', dump, env.DATABASE_URL);
    run('pg_restore', '--no-owner', '--single-transaction', '--dbname', DATABASE_URL, dump);
    return createCli({ DATABASE_URL });
  }

  test('hold all, and a job that was running at the dump runs again', async () => {
    const old = await createCli();
    const stored = await fill(old);
    const app = join(old.cwd, 'slow.mjs');
    writeFileSync(
      app,
      `import { QueuedJob } from 'nightshift';
       const never = ({ log }) => new Promise(() => log.info('it runs'));
       export default { id: 'slow', register: (app) => app.job(new QueuedJob('greet'), never) };`,
    );
    const worker = old.start('worker', '--app', app, '--queues', 'default');
    await worker.logged(/it runs/);
    const restored = await restoreDumpOf(old);
    worker.kill('SIGKILL');
    moveHome(old, restored);
    const { rows } = await (
      await connect(restored.env.DATABASE_URL)
    ).query('SELECT state FROM nightshift.jobs WHERE id = $1', [stored.job.id]);
    expect(rows).toEqual([{ state: 'running' }]);
    await expectAllOf(stored, restored);
  });

  test('lose no file that was written or deleted between the two', async () => {
    const old = await createCli();
    await fill(old);
    const restored = await restoreDumpOf(old);
    writeFileSync(fileOf(old, 'new'), 'new');
    await old.json('files:delete', '/alice/files/kept');
    moveHome(old, restored);

    await restored.json('trashbin:check', '--repair');
    await restored.json('files:scan', 'alice');
    const entries = await restored.json('trashbin:list', 'alice');
    await restored.json('trashbin:restore', ...entries.map((it) => it.id));
    const files = await restored.json('files:list', '/alice/files');
    const contents = files.map((it) => readFileSync(fileOf(restored, it.basename), 'utf8'));
    expect(contents.sort()).toEqual(['deleted', 'kept', 'new']);
  });
});
