import { freePort } from '../harness/servers.js';
import { numbered, onBothDeliveries } from '../support/cluster.js';
import { createProcessCluster } from '../support/processes.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';

onBothDeliveries('worker processes', (delivery) => {
  test('three of them run 10,000 jobs exactly once each, and never two of a no-parallel type together [slow]', async () => {
    const { jobs, startWorker, record, completed } = await createProcessCluster(delivery);
    const workers = await Promise.all(numbered(3).map(() => startWorker(['--concurrency', 20])));
    const serial = new Set(
      (await jobs.addMany('serial', numbered(100, { ms: 5 }))).map((it) => it.id),
    );
    const plain = await jobs.addMany('work', numbered(9900));
    await Promise.all([completed('work', 9900, 170_000), completed('serial', 100, 170_000)]);

    const starts = record({ event: 'start' });
    expect(starts.map((it) => it.id).sort()).toEqual(
      [...serial, ...plain.map((it) => it.id)].sort(),
    );
    expect(new Set(starts.map((it) => it.pid))).toEqual(new Set(workers.map((it) => it.pid)));
    expect(
      record()
        .filter((it) => serial.has(it.id))
        .map((it) => it.event),
    ).toEqual(numbered(100).flatMap(() => ['start', 'end']));
  }, 180_000);

  test('on SIGTERM a worker takes no new job, lets its run finish and exits with 0', async () => {
    const { jobs, startWorker, recorded, openGate, completed } =
      await createProcessCluster(delivery);
    const worker = await startWorker();
    await completed('jobs:prune', 1);
    const running = await jobs.add('work', { gate: 'a' });
    await recorded({ event: 'start' });
    worker.kill('SIGTERM');
    await worker.logged(/stopping: waiting up to 25s for 1 running job/);
    const late = await jobs.add('work');
    await until(async () => (await jobs.get(late.id)).waitingFor.reason === 'no-worker');
    openGate('a');
    expect((await worker.ended).status).toBe(0);
    expect([(await jobs.get(running.id)).state, (await jobs.get(late.id)).attempt]).toEqual([
      'completed',
      0,
    ]);
  });
});

test('a run that outlasts --grace goes back to waiting with no attempt spent', async () => {
  const { jobs, startWorker, recorded } = await createProcessCluster();
  const worker = await startWorker(['--grace', '100ms']);
  const { id } = await jobs.add('serial', { gate: 'never' });
  await recorded({ event: 'start' });
  worker.kill('SIGINT');
  expect((await worker.ended).status).toBe(0);
  expect(await jobs.get(id)).toMatchObject({ state: 'waiting', attempt: 0, error: null });
  await startWorker();
  await until(async () => (await jobs.attempts(id)).length === 2);
});

test('a second interrupt ends the grace period', async () => {
  const { jobs, startWorker, recorded } = await createProcessCluster();
  const worker = await startWorker(['--grace', '1h']);
  const { id } = await jobs.add('work', { gate: 'never' });
  await recorded({ event: 'start' });
  worker.kill('SIGINT');
  const { time } = await worker.logged(/stopping/);
  // Sooner than this, it would count as npm's echo of the first.
  await until(() => Date.now() > time + 600);
  worker.kill('SIGINT');
  expect((await worker.ended).status).toBe(0);
  expect((await jobs.get(id)).state).toBe('waiting');
});

test('--until-idle runs what is due and exits, logging JSON lines that name the job', async () => {
  const { jobs, launch } = await createProcessCluster();
  const [logs, later] = [
    await jobs.add('logs'),
    await jobs.scheduleAfter('work', {}, new Date(Date.now() + 3_600_000)),
  ];
  const { status, stdout, stderr } = await launch('worker', ['--until-idle']).ended;
  expect([status, stderr]).toEqual([0, '']);
  const lines = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.filter((it) => it.jobId === logs.id)).toMatchObject([
    { type: 'logs', attempt: 1, to: 'a', msg: 'from the handler' },
    {
      type: 'logs',
      attempt: 1,
      msg: 'job failed: on purpose',
      err: { stack: expect.stringContaining('recording-app.js') },
    },
  ]);
  expect((await jobs.get(later.id)).state).toBe('waiting');
});

test('a scheduler alone runs no job, and leads for a worker that joins', async () => {
  const { jobs, startScheduler, startWorker, leads } = await createProcessCluster();
  const scheduler = await startScheduler();
  await leads(scheduler);
  const { id } = await jobs.add('work');
  const worker = await startWorker();
  expect((await jobs.wait(id)).result).toBe(worker.pid);
  await leads(scheduler);
});

test('a queue that no job is in is refused with the nearest one', async () => {
  const { cli } = await createProcessCluster();
  expect(await cli.run('worker', '--queues', 'defualt')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/^error: .*did you mean "default"\?\n$/),
  });
});

test('a wrong REDIS_URL gives one message, without its password', async () => {
  const { cli } = await createProcessCluster();
  const { status, stdout, stderr } = await cli.run('worker', {
    REDIS_URL: `redis://:hunter2@127.0.0.1:${await freePort()}`,
  });
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(
    /^error: cannot deliver through Redis at 127\.0\.0\.1:.*ECONNREFUSED.*check REDIS_URL\n$/,
  );
  expect(stderr).not.toContain('hunter2');
});

describeWith('redis-server', 'processes that disagree on delivery', () => {
  test('refuse to start and say what differs, until the others have stopped', async () => {
    const { jobs, startWorker, launch, inState, openGate, completed } =
      await createProcessCluster('postgres');
    const redis = await startRedis();
    const first = await startWorker(['--concurrency', 1]);
    await completed('jobs:prune', 1);
    const refused = await launch('worker', [], { REDIS_URL: redis.url }).ended;
    expect(refused).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(
        /through Redis at .*, but worker .* delivers through PostgreSQL/,
      ),
    });

    const [running, queued] = await jobs.addMany('work', numbered(2, { gate: 'a' }));
    await Promise.all([inState(running.id, 'running'), inState(queued.id, 'queued')]);
    first.kill('SIGKILL');
    await first.ended;
    openGate('a');
    const second = await startWorker([], { REDIS_URL: redis.url });
    expect([(await jobs.wait(running.id)).result, (await jobs.wait(queued.id)).result]).toEqual([
      second.pid,
      second.pid,
    ]);
  });

  test('another Redis is refused, and another address of the same one is not', async () => {
    const { startWorker, launch, redis } = await createProcessCluster('redis');
    await startWorker();
    expect(await launch('worker', [], { REDIS_URL: (await startRedis()).url }).ended).toMatchObject(
      { status: 1, stderr: expect.stringContaining('same REDIS_URL') },
    );
    await startWorker([], { REDIS_URL: `redis://localhost:${redis.port}` });
  });

  test('a Redis password is used, and a wrong one is named without being shown', async () => {
    const { jobs, startWorker, launch } = await createProcessCluster();
    const { port } = await startRedis('--requirepass', 'right/one');
    const wrong = await launch('worker', [], { REDIS_URL: `redis://:hunter2@127.0.0.1:${port}` })
      .ended;
    expect(wrong).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/^error: .*WRONGPASS.*check REDIS_URL\n$/),
    });
    expect(wrong.stderr).not.toContain('hunter2');
    await startWorker([], { REDIS_URL: `redis://:right%2Fone@127.0.0.1:${port}/3` });
    expect((await jobs.wait((await jobs.add('work')).id)).state).toBe('completed');
  });
});
