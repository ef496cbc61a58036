import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createClient } from '../../src/client.js';
import { QueuedJob, TimedJob } from '../../src/index.js';
import { freePort, query } from '../harness/servers.js';
import { afterTest } from '../support/cleanup.js';
import { createCli } from '../support/cli.js';
import { createCluster, inMs, numbered } from '../support/cluster.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { createFolder } from '../support/folders.js';
import { describeWith, findProgram } from '../support/programs.js';
import { until } from '../support/until.js';

/** The URL of the same database by way of pgbouncer. */
async function startPooler(databaseUrl, settings) {
  const { hostname, port, pathname, username, password } = new URL(databaseUrl);
  const listen = await freePort();
  const login = `user=${username}${password && ` password=${decodeURIComponent(password)}`}`;
  const folder = createFolder({
    'pgbouncer.ini': [
      ...[
        '[databases]',
        `pooled = host=${hostname} port=${port} dbname=${pathname.slice(1)} ${login}`,
        '[pgbouncer]',
      ],
      ...[
        'listen_addr = 127.0.0.1',
        `listen_port = ${listen}`,
        'unix_socket_dir =',
        'auth_type = any',
        ...settings,
      ],
    ].join('\n'),
  });
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  const pooler = spawn(findProgram('pgbouncer'), [join(folder, 'pgbouncer.ini')], {
    stdio: 'ignore',
    ...user,
  });
  afterTest(() => pooler.kill('SIGKILL') && once(pooler, 'exit'));
  const url = `postgres://anyone@127.0.0.1:${listen}/pooled`;
  await until(() => query(url, 'SELECT 1').catch(() => false));
  return url;
}

describeWith('pgbouncer', 'through a pooler', () => {
  test('a producer migrates, adds, merges, waits and cancels in transaction mode', async () => {
    const direct = await createEmptyDatabaseUrl();
    const url = await startPooler(direct, [
      'pool_mode = transaction',
      'default_pool_size = 3',
      'server_round_robin = 1',
    ]);
    const clients = await Promise.all(numbered(3).map(() => createClient({ databaseUrl: url })));
    afterTest(() => Promise.all(clients.map((it) => it.close())));
    const [jobs] = clients;
    const job = new QueuedJob('job');

    const twins = await Promise.all(clients.map((it) => it.add(job)));
    expect(twins.filter((it) => it.created)).toHaveLength(1);
    const tx = await connect(url);
    await tx.query('BEGIN');
    const inside = await jobs.addMany('job', numbered(100), { tx });
    await tx.query('COMMIT');
    expect(await jobs.cancel((await jobs.scheduleAfter(job, {}, inMs(60_000))).id)).toBe(true);
    await jobs.add(new TimedJob('tick', { interval: '1h' }));
    expect(await jobs.remove('tick')).toBe(1);

    await (await createCluster('postgres', direct)).worker([[job, () => 'ran']]);
    expect((await jobs.wait(inside.at(-1).id)).result).toBe('ran');
  });

  test.each(
    [
      ['default_pool_size = 1'],
      ['default_pool_size = 20'],
      ['server_round_robin = 1', 'min_pool_size = 5'],
    ].map((it) => [it]),
  )('a worker refuses transaction mode and says what to do (%s)', async (settings) => {
    const cli = await createCli({
      DATABASE_URL: await startPooler(await createEmptyDatabaseUrl(), [
        'pool_mode = transaction',
        ...settings,
      ]),
    });
    expect(await cli.run('worker')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^error: .*pooler in transaction mode.*session mode.*\n$/),
    });
  });

  test.each(['redis', 'postgres'])(
    'a worker runs through session mode, delivered by %s',
    async (delivery) => {
      const { jobs, url, worker } = await createCluster(delivery);
      const job = new QueuedJob('job');
      await worker([[job, () => 'ran']], {
        env: {
          DATABASE_URL: await startPooler(url, ['pool_mode = session', 'default_pool_size = 30']),
        },
      });
      expect((await jobs.wait((await jobs.add(job)).id)).result).toBe('ran');
    },
  );

  test('a transaction that times out in a statement is ended in session mode too', async () => {
    const url = await startPooler(await createEmptyDatabaseUrl(), [
      'pool_mode = session',
      'default_pool_size = 40',
    ]);
    const { jobs, db, worker } = await createCluster('postgres', url);
    await db.query('CREATE TABLE effects (note text PRIMARY KEY)');
    const hasty = new QueuedJob('hasty', { timeout: '2s', backoff: 0, attempts: 10 });
    const handler = ({ attempt, transaction }) =>
      transaction(async (tx) => {
        await tx.query(`INSERT INTO effects VALUES ('same key')`);
        if (attempt === 1) await tx.query('SELECT pg_sleep(600)');
      });
    await worker([[hasty, handler]]);
    expect((await jobs.wait((await jobs.add(hasty)).id)).state).toBe('completed');
  });
});
