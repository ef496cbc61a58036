// The step from format 1: beside its processes, under a kill, and with its producers still running.
import { connect, createEmptyDatabaseUrl } from '../../support/database.js';
import { until } from '../../support/until.js';
import { released, today } from '../builds.js';

async function createFormat1() {
  const env = { DATABASE_URL: await createEmptyDatabaseUrl() };
  const old = await released.createCli(env);
  const producer = await released.createClient({ databaseUrl: env.DATABASE_URL });
  return { old, producer, cli: await today.createCli(old.env), url: env.DATABASE_URL };
}

test('the migration refuses by name while a worker of format 1 is alive, and that worker goes on', async () => {
  const { old, producer, cli } = await createFormat1();
  const worker = old.start('worker');
  await worker.logged(/worker started/);
  const refused = await cli.run('jobs:list');
  expect([refused.status, refused.stderr]).toEqual([
    1,
    expect.stringMatching(RegExp(`still running: worker \\S+:${worker.pid}; stop them`)),
  ]);
  const { id } = await producer.scheduleAfter('jobs:prune', { again: true }, new Date());
  expect((await producer.wait(id)).state).toBe('completed');

  worker.kill();
  await worker.ended;
  expect(await cli.json('jobs:show', id)).toMatchObject({ state: 'completed' });
});

test('a migration that is killed halfway leaves format 1 whole, and the next one finishes', async () => {
  const { old, producer, cli, url } = await createFormat1();
  await old.json('worker', '--until-idle');
  await producer.addMany('mail', [{ n: 1 }, { n: 2 }]);
  const listed = async (build) =>
    (await build.json('jobs:list')).map(({ id, type, state }) => [id, type, state]);
  const before = await listed(old);

  // It stops at its last statement, after it has moved every job and made the schedules.
  const blocker = await connect(url);
  await blocker.query(`
    CREATE FUNCTION halt() RETURNS event_trigger LANGUAGE plpgsql AS $$BEGIN
      IF to_regproc('nightshift.lock_unstarted') IS NOT NULL THEN PERFORM pg_advisory_xact_lock(1); END IF; END$$;
    CREATE EVENT TRIGGER halt ON ddl_command_end EXECUTE FUNCTION halt();
    SELECT pg_advisory_lock(1)`);
  const migrating = cli.start('jobs:list');
  const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`;
  await until(async () => (await blocker.query(waiting)).rowCount > 0);
  migrating.kill('SIGKILL');
  await migrating.ended;
  await blocker.query('SELECT pg_advisory_unlock(1)');

  expect(await listed(old)).toEqual(before);
  expect(await listed(cli)).toEqual(before);
  expect((await cli.json('status')).schedules.length).toBeGreaterThan(2);
});

test('an add by a producer of format 1 that is still running makes a job that runs, or fails', async () => {
  const { producer, cli, url } = await createFormat1();
  const jobs = await today.createClient({ databaseUrl: url });
  const tx = await connect(url);
  await cli.start('worker').logged(/worker started/);
  const adds = [
    () => producer.add('files:metadata', { fileId: 1 }),
    () => producer.add('files:metadata', { fileId: 2 }, { tx, merge: false }),
    () => producer.add('files:metadata', { fileId: 3 }, { tx }),
    () => producer.add('jobs:prune', { another: true }),
  ];
  const results = [];
  for (const add of adds) {
    const added = await add().catch(() => undefined);
    results.push(added ? (await jobs.wait(added.id)).state : 'refused');
  }
  expect(results).toEqual(['completed', 'completed', 'refused', 'refused']);
});

test('a worker of format 1 that was only disconnected cannot come back', async () => {
  const { old, cli, url } = await createFormat1();
  const worker = old.start('worker');
  await worker.logged(/worker started/);
  const db = await connect(url);
  worker.kill('SIGSTOP');
  await db.query(
    `SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity
     WHERE datname = current_database() AND application_name IN (SELECT session_name FROM nightshift.processes)`,
  );
  await cli.json('jobs:list');
  const tried = async () =>
    (await db.query('SELECT last_value FROM nightshift.processes_id_seq')).rows[0].last_value;
  const before = await tried();
  worker.kill('SIGCONT');
  await until(async () => (await tried()) !== before);
  expect((await cli.json('status')).processes).toEqual([]);
});
