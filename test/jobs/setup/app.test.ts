import { jest } from '@jest/globals';
import { replaceAgreement } from '../../../src/db/agreements.js';
import { estimate } from '../../../src/checks/window-load.js';
import { runChecks } from '../../../src/checks/run.js';
import { loadConfig } from '../../../src/core/config.js';
import { LOCK } from '../../../src/db/locks.js';
import { QueuedJob, TimedJob } from '../../../src/index.js';
import { housekeeping, pruneHistory } from '../../../src/jobs/housekeeping.js';
import { setup } from '../../../src/jobs/setup/app.js';
import { diskSpace } from '../../../src/jobs/setup/disk.js';
import { createServer } from '../../../src/server/load-apps.js';
import { afterTest } from '../../support/cleanup.js';
import { createCluster, inMs, numbered, windowFromNow } from '../../support/cluster.js';
import { connect, createDatabaseUrl } from '../../support/database.js';
import { createFolder } from '../../support/folders.js';
import { describeWith } from '../../support/programs.js';
import { startRedis } from '../../support/redis.js';
import { until } from '../../support/until.js';

/** Gives a function from a check's id to its `severity: message`, in a process with this environment. */
async function checker(env, app = setup) {
  const config = loadConfig({ NIGHTSHIFT_HOME: createFolder(), ...env });
  const server = await createServer({ config }, [app, housekeeping]);
  afterTest(() => server.close());
  return async (id) => {
    const checks = [server.registry.checks.get(`${app.id}:${id}`)];
    const [{ severity, message }] = await runChecks(server, checks, { language: 'en' });
    return `${severity}: ${message}`;
  };
}

const becomes = (check, id, pattern) => until(async () => pattern.test(await check(id)));
const done = () => {};

test('the database must have the migrations of this build, take writes and agree on the time', async () => {
  const { env, url, db } = await createCluster();
  const check = await checker(env);
  expect(await check('database')).toMatch(/^success: PostgreSQL \d/);
  expect(await check('clock')).toMatch(/^success/);

  const now = Date.now;
  for (const [shift, words] of [
    [90_500, '1m \\d+s ahead of'],
    [-90_500, '1m \\d+s behind'],
  ]) {
    const clock = jest.spyOn(Date, 'now').mockImplementation(() => now() + shift);
    expect(await check('clock').finally(() => clock.mockRestore())).toMatch(
      RegExp(`^warning: .*${words}`),
    );
  }

  const standby = `${url}${url.includes('?') ? '&' : '?'}options=-c%20default_transaction_read_only%3Don`;
  expect(await (await checker({ DATABASE_URL: standby }))('database')).toMatch(
    /^error: .*read-only/,
  );
  const usualPath = standby.replace(/default_tr.*/, 'search_path%3Dnightshift,public');
  expect(await (await checker({ DATABASE_URL: usualPath }))('database')).toMatch(
    /^warning: .*mistaken.*SET search_path = public/,
  );
  const record = 'nightshift._prisma_migrations';
  await db.query(
    `UPDATE ${record} SET migration_name = '9999_next' WHERE migration_name = '0002_files'`,
  );
  expect(await check('database')).toMatch(/^error: .*lacks the migration 0002_files.*db:migrate/);
  await db.query(
    `UPDATE ${record} SET migration_name = '0002_files' WHERE migration_name = '9999_next'`,
  );
  const add = (name) => db.query(`INSERT INTO ${record} VALUES ($1, '', now(), $1)`, [name]);
  await add('20240101120000_init');
  expect(await check('database')).toMatch(/^success/);
  await add('9999_next');
  expect(await check('database')).toMatch(/^info: .*9999_next of a later release/);
  await replaceAgreement(db, 'oldest-build', '9999_next');
  expect(await check('database')).toMatch(/^error: .*9999_next, which is newer/);
});

test('missing workers and late schedules are named, and pass once they are served', async () => {
  const { env, jobs, db, worker } = await createCluster();
  const check = await checker(env);
  expect(await check('scheduler')).toMatch(/^error: No scheduler/);
  expect(await check('queues')).toMatch(/^warning: No worker is running/);

  const mail = new QueuedJob('mail:send', { queue: 'mail' });
  const digest = new TimedJob('digest', { interval: '1h' });
  await worker([[digest, done]]);
  const mailer = await worker([[mail, done]]);
  await becomes(check, 'scheduler', /^success/);
  for (const id of ['queues', 'job-types', 'late-schedules'])
    expect(await check(id)).toMatch(/^success/);

  const tooNew = await jobs.add(new QueuedJob(mail.type, { version: 2 }));
  await becomes(check, 'job-types', /^warning: Jobs of mail:send wait for a worker with another/);
  await jobs.cancel(tooNew.id);

  await mailer.stop();
  await becomes(check, 'queues', /^info: No worker serves mail,/);
  await jobs.add(mail, {});
  expect(await check('queues')).toMatch(/^warning: Jobs wait in a queue .*: mail\./);
  expect(await check('job-types')).toMatch(/^warning: No running worker handles mail:send\./);
  for (const { n } of numbered(6)) await jobs.add(`typo${n}`, {});
  expect(await check('job-types')).toMatch(/typo3, and 2 others\. Check the names/);

  await db.query(`INSERT INTO nightshift.paused_queues VALUES ('default')`);
  const overdue = `UPDATE nightshift.live_jobs SET run_at = now() - interval '2h' WHERE schedule_id IS NOT NULL AND state = 'waiting'`;
  await until(async () => (await db.query(overdue)).rowCount > 0);
  expect(await check('late-schedules')).toBe('warning: digest is late by 2h.');
});

test('a leader that holds its lock and sends no heartbeat is an error', async () => {
  const { env, url, db } = await createCluster();
  await db.query(
    `INSERT INTO nightshift.processes (id, format, role, name, version, session_name, heartbeat_at)
     VALUES (7, 2, 'scheduler', 'host:1', '', 'frozen', now() - interval '5m')`,
  );
  const locks = `pg_advisory_lock(${LOCK.leader}, 0), pg_advisory_lock(${LOCK.process}, 7)`;
  await (await connect(url)).query(`SET application_name = frozen; SELECT ${locks}`);
  expect(await (await checker(env))('scheduler')).toMatch(
    /^error: .*host:1 has been silent for 5m/,
  );
});

test('the window must be set, and long enough for the jobs that are due by its end', async () => {
  const { env, jobs, db, worker, setWindow, completed } = await createCluster();
  const check = await checker(env);
  const report = new QueuedJob('report', {
    timeSensitivity: 'insensitive',
    concurrency: { limit: 2 },
  });
  await worker([[report, done]]);
  expect(await check('maintenance-window')).toMatch(/^warning: There is no maintenance window/);
  await setWindow(windowFromNow(2, 3));
  expect(await check('maintenance-window')).toMatch(/^success/);

  const [first] = await jobs.addMany(report, numbered(5));
  expect(await check('window-length')).toBe('info: There are no run times yet for report.');
  await jobs.runNow(first.id);
  await completed('report', 1);
  await db.query(
    `UPDATE nightshift.ended_jobs SET started_at = now() - interval '1d 20m', finished_at = now() - interval '1d' WHERE id = $1`,
    [first.id],
  );
  for (const args of numbered(4, { far: true }))
    await jobs.scheduleAfter(report, args, inMs(864e5));
  expect(await check('window-length')).toMatch(/^success: .*fit into its 1h/);
  await jobs.addMany(report, numbered(4, { more: true }));
  expect(await check('window-length')).toMatch(
    /^warning: .*lasts 1h.*about 1h 20m, above all report/,
  );
});

test.each([
  ['the slots', {}, 30],
  ['no parallel runs', { allowParallelRuns: false }, 100],
  ['a limit for each key, left out', { concurrency: { limit: 1, by: 'uid' } }, 30],
  ['a rate limit', { rateLimit: { limit: 5, perMs: 1000 } }, 1010],
])('the estimate goes by %s', (_, limits, ms) => {
  const work = (type) => ({
    type,
    jobs: 10,
    meanMs: 10,
    spec: { allowParallelRuns: true, ...limits },
  });
  const workers = [{ slots: 4, channels: [{ types: ['a', 'b'] }] }];
  expect(estimate([work('a')], workers)).toEqual({ ms, slowest: 'a' });
  expect(estimate([work('a'), work('b')], workers).ms).toBe(Math.max(ms, 50));
});

describeWith('redis-server', 'with Redis', () => {
  test('its policy is read, and its outage is an error of its own and of the scheduler', async () => {
    const { env, url, redis, scheduler } = await createCluster('redis');
    const [check, without] = [await checker(env), await checker({ DATABASE_URL: url })];
    expect(await without('redis')).toMatch(/^info: Redis is not used/);
    await scheduler();
    expect(await without('redis')).toMatch(/^info: The workers use Redis at 127.0.0.1/);
    expect(await check('redis')).toMatch(/^success/);
    await redis.call('CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru');
    expect(await check('redis')).toMatch(/^warning: .*allkeys-lru/);
    await redis.stop();
    expect(await check('redis')).toMatch(/^error: .*ECONNREFUSED/);
    await becomes(check, 'scheduler', /^error: .*cannot deliver jobs/);
  });

  test('a Redis that keeps its policy to itself, refuses the password or is not in use says so', async () => {
    const cluster = await createCluster();
    const redis = await startRedis();
    const check = (url) => checker({ ...cluster.env, REDIS_URL: url }).then((it) => it('redis'));
    const as = (password) => redis.url.replace('//', `//guest:${password}@`);
    await redis.call('ACL', 'SETUSER', 'guest', 'on', '>right', '+@all', '-info');
    expect(await check(as('right'))).toMatch(/^success/);
    await redis.call('ACL', 'SETUSER', 'guest', '-config');
    expect(await check(as('right'))).toMatch(/^info: .*does not tell its policy/);
    expect(await check(as('mistyped'))).toMatch(/^error: .*WRONGPASS/);
    await cluster.scheduler();
    expect(await check(redis.url)).toMatch(/^warning: .*the workers deliver through PostgreSQL/);
  });
});

test('a database that is down is one error, and what needs it says so', async () => {
  const check = await checker({
    DATABASE_URL: (await createDatabaseUrl()).replace('/test_', '/gone_'),
  });
  expect(await check('database')).toMatch(/^error: The database cannot be used: .*does not exist/);
  for (const id of [
    'scheduler',
    'queues',
    'job-types',
    'late-schedules',
    'maintenance-window',
    'window-length',
    'clock',
  ])
    expect(await check(id)).toBe('info: This cannot be checked without the database.');
});

test('free space is measured on the disk of a folder that is still to be made', async () => {
  const folder = createFolder({ file: '' });
  const check = async (limits, data = 'not/yet') => {
    const app = { id: 'disk', register: (it) => it.setupCheck(diskSpace(limits)) };
    return (await checker({ NIGHTSHIFT_DATA: `${folder}/${data}` }, app))('disk-space');
  };
  expect(await check({ warning: 1, error: 1 })).toMatch(/^success: .*\d [MG]iB free/);
  expect(await check({ warning: 2 ** 60, error: 1 })).toMatch(/^warning: \/.* has only/);
  expect(await check({ warning: 2 ** 60, error: 2 ** 60 })).toMatch(/^error/);
  expect(await check({ warning: 1, error: 1 }, 'file/x')).toMatch(
    /^info: .*file\/x cannot be read/,
  );
});

test.each([
  ['127.0.0.1', '', 'success'],
  ['::1', 'http://[::1]:7420', 'success'],
  ['localhost', 'https://jobs.example.org', 'success'],
  ['0.0.0.0', 'https://jobs.example.org', 'info'],
  ['0.0.0.0', '', 'warning'],
  ['::', '', 'warning'],
  ['127.0.0.1', 'http://127.0.0.1.example.org', 'warning'],
])('HOST=%s with NIGHTSHIFT_URL=%s is a %s for HTTPS', async (HOST, NIGHTSHIFT_URL, severity) => {
  expect(await (await checker({ HOST, NIGHTSHIFT_URL }))('https')).toMatch(RegExp(`^${severity}`));
});

test('a built-in schedule that was ended is an error until it is added again', async () => {
  const { env, jobs, worker } = await createCluster();
  const check = await checker(env);
  await worker([
    [pruneHistory, done],
    [new TimedJob('mine', { interval: '1h' }), done],
  ]);
  await jobs.remove('mine');
  expect(await check('built-in-schedules')).toMatch(/^success/);
  await jobs.remove(pruneHistory);
  expect(await check('built-in-schedules')).toMatch(
    /^error: .*jobs:prune has been ended.*jobs:add jobs:prune/,
  );
  await jobs.add('jobs:prune');
  expect(await check('built-in-schedules')).toMatch(/^success/);
});
