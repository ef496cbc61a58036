import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inheritedFlags } from '../../src/worker/children.js';
import { numbered, onBothDeliveries } from '../support/cluster.js';
import { createProcessCluster } from '../support/processes.js';
import { until } from '../support/until.js';

// An orphan that has ended can linger as a zombie where the first process does not collect it.
function isGone(pid) {
  try {
    process.kill(pid, 0);
    return process.platform === 'linux' && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

onBothDeliveries('isolation in a process', (delivery) => {
  test('a cancel and a timeout really end a handler that spins, and the worker goes on', async () => {
    const { jobs, startWorker, recorded } = await createProcessCluster(delivery);
    await startWorker();
    const cancelled = await jobs.add('isolated:spin', { ms: 600_000 });
    const { pid } = await recorded({ event: 'start', id: cancelled.id });
    await until(async () => (await jobs.get(cancelled.id)).progress);
    await jobs.cancel(cancelled.id);
    await until(() => isGone(pid));

    // Warms a child, so that its start does not use up the timeout.
    const { result: warm } = await jobs.wait((await jobs.add('isolated:work')).id);
    const timed = await jobs.wait((await jobs.add('isolated:timeout', { ms: 600_000 })).id);
    expect(timed).toMatchObject({ state: 'failed', error: { name: 'TimeoutError' } });
    await until(() => isGone(warm));
    expect((await jobs.attempts(timed.id)).map((it) => it.outcome)).toEqual(['timed-out']);
  });
});

test('children are reused, one run at a time in each', async () => {
  const { jobs, startWorker, completed } = await createProcessCluster();
  const worker = await startWorker(['--concurrency', 2]);
  await jobs.addMany('isolated:work', numbered(12, { ms: 30 }));
  await completed('isolated:work', 12);
  const pids = new Set((await jobs.list({ type: 'isolated:work' })).map((it) => it.result));
  expect([pids.size, pids.has(worker.pid)]).toEqual([2, false]);
  worker.kill('SIGTERM');
  expect((await worker.ended).status).toBe(0);
  expect([...pids].every(isGone)).toBe(true);
});

test('an isolated handler has the whole context, and its errors keep their name and stack', async () => {
  const { jobs, startWorker } = await createProcessCluster();
  await startWorker();
  const { id } = await jobs.add('isolated:context');
  expect(await jobs.wait(id)).toMatchObject({
    state: 'completed',
    attempt: 2,
    result: 'saved',
    progress: { done: 1, total: 2 },
  });
  expect((await jobs.attempts(id))[0].error).toMatchObject({
    name: 'RangeError',
    stack: expect.stringContaining('recording-app.js'),
  });
  expect(await jobs.has('follow-up')).toBe(true);
});

test('a child sees what .env sets, and what it prints stays out of the answer of --json', async () => {
  const { jobs, launch, cli } = await createProcessCluster();
  writeFileSync(join(cli.cwd, '.env'), 'GREETING=good evening');
  await jobs.add('isolated:prints');
  const { stdout, stderr } = await launch('worker', ['--until-idle', '--json']).ended;
  expect(JSON.parse(stdout)).toEqual({ stopped: 'idle' });
  expect(stderr).toContain('good evening');
});

test('a child that spins dies with its killed worker', async () => {
  const { jobs, startWorker, recorded } = await createProcessCluster();
  const worker = await startWorker();
  await jobs.add('isolated:spin', { ms: 60_000 });
  const { pid } = await recorded({ event: 'start' });
  expect(isGone(pid)).toBe(false);
  worker.kill('SIGKILL');
  await until(() => isGone(pid));
});

test('messages that a handler sends to its parent mean nothing to the worker', async () => {
  const { jobs, startWorker } = await createProcessCluster();
  await startWorker();
  expect(await jobs.wait((await jobs.add('isolated:sends')).id)).toMatchObject({
    state: 'completed',
    result: 3,
  });
});

test("a child's log lines are kept with their own attempt", async () => {
  const { jobs, startWorker } = await createProcessCluster();
  await startWorker();
  const logOf = async (type) =>
    (await jobs.attempts((await jobs.wait((await jobs.add(type)).id)).id))[0].log;
  expect(await logOf('isolated:logs')).toMatchObject([{ text: 'one' }, { text: 'two' }]);
  expect(await logOf('isolated:work')).toEqual([]);
});

test('a crowd of jobs that saw two deaths shares a few children, and keeps a clean history', async () => {
  const { jobs, db, launch, record } = await createProcessCluster();
  await jobs.addMany('work', numbered(60));
  await db.query('UPDATE nightshift.live_jobs SET deaths = 2');
  const { pid, status } = await launch('worker', ['--concurrency', 60, '--until-idle']).ended;
  const done = await jobs.list({ type: 'work' });
  expect([status, ...done.map((it) => [it.state, it.attempt])]).toEqual([
    0,
    ...numbered(60).map(() => ['completed', 1]),
  ]);
  const pids = new Set(record({ event: 'start' }).map((it) => it.pid));
  expect(pids).not.toContain(pid);
  expect(pids.size).toBeLessThan(30);
  expect((await db.query('SELECT FROM nightshift.attempts')).rows).toEqual([]);
});

test('a suspect that is cancelled just after its claim leaves no hold behind', async () => {
  const { jobs, db, launch } = await createProcessCluster();
  await jobs.addMany('work', numbered(30));
  // As a cancel would that commits between each claim and whatever the worker writes next.
  await db.query(`
    UPDATE nightshift.live_jobs SET deaths = 2;
    CREATE FUNCTION cancel_at_once() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN
      DELETE FROM nightshift.live_jobs WHERE id = NEW.id;
      INSERT INTO nightshift.holds VALUES (NEW.id, NEW.token, NEW.process_id, NEW.type, NEW.lane);
      RETURN NULL; END$$;
    CREATE TRIGGER cancel_at_once AFTER UPDATE ON nightshift.live_jobs FOR EACH ROW
      WHEN (NEW.state = 'running' AND NEW.type = 'work') EXECUTE FUNCTION cancel_at_once()`);
  const worker = launch('worker', ['--concurrency', 30]);
  await until(async () => (await jobs.list({ type: 'work' })).length === 0);
  await until(async () => (await db.query('SELECT FROM nightshift.holds')).rowCount === 0);
  expect(worker).not.toHaveProperty('status');
});

test("a child gets Node's flags that load an app, in either spelling, and no others", () => {
  const needed = ['--import', 'tsx', '--require=a', '-r', 'b', '--max-old-space-size=99'];
  expect(inheritedFlags(['--inspect=0', ...needed, '--eval', 'start()'])).toEqual(needed);
});
