import { NotFoundError, PermanentError, QueuedJob, TimeoutError } from '../../src/index.js';
import { inMs, numbered } from '../support/cluster.js';
import { gate } from '../support/until.js';
import { withEachClient, withEachServedClient } from '../support/clients.js';

const job = new QueuedJob('job');

withEachClient((createCluster) => {
  test('has and remove go by arguments, and remove without them takes the whole type', async () => {
    const { jobs } = await createCluster();
    await jobs.addMany(job, numbered(3, { a: 1 }));
    await jobs.add('other');
    expect([await jobs.has(job, { n: 1, a: 1 }), await jobs.has(job, { n: 1 })]).toEqual([
      true,
      false,
    ]);
    expect([
      await jobs.remove(job, { n: 1, a: 1 }),
      await jobs.remove(job, { n: 1, a: 1 }),
    ]).toEqual([1, 0]);
    expect(await jobs.has(job, { n: 1, a: 1 })).toBe(false);
    expect(await jobs.remove('job')).toBe(2);
    expect(await jobs.counts()).toEqual({
      waiting: 1,
      queued: 0,
      running: 0,
      completed: 0,
      failed: 0,
      cancelled: 0,
    });
  });

  test('remove leaves running jobs and history alone', async () => {
    const { jobs, worker, inState } = await createCluster();
    const { opened, open } = gate();
    await worker([[job, ({ args }) => args.blocks && opened]]);
    await jobs.wait((await jobs.add(job)).id);
    await inState((await jobs.add(job, { blocks: true })).id, 'running');
    expect(await jobs.remove(job)).toBe(0);
    expect(await jobs.counts()).toMatchObject({ running: 1, completed: 1 });
    open();
  });

  test('list filters and pages in the order of ids, past the point where text would sort otherwise', async () => {
    const { jobs } = await createCluster();
    const added = await jobs.addMany(job, numbered(120));
    await jobs.add('other');
    await jobs.cancel(added[4].id);
    const first = await jobs.list({ type: job });
    const rest = await jobs.list({ type: 'job', after: first.at(-1).id });
    expect([...first, ...rest].map((it) => it.id)).toEqual(added.map((it) => it.id));
    const listed = async (ended) => (await jobs.list({ ended, limit: 200 })).length;
    expect([await listed(true), await listed(false)]).toEqual([1, 120]);
    expect((await jobs.list({ state: 'cancelled' })).map((it) => it.args)).toEqual([{ n: 4 }]);
    expect(
      (await jobs.list({ type: job, order: 'newest', limit: 2 })).map((it) => it.args.n),
    ).toEqual([119, 118]);
  });

  test.each(['999', 'abc', '', '99999999999999999999', '1; DROP TABLE jobs'])(
    'the id %j names no job',
    async (id) => {
      const { jobs } = await createCluster();
      await jobs.add(job);
      expect(
        await Promise.all([jobs.get(id), jobs.cancel(id), jobs.retry(id), jobs.runNow(id)]),
      ).toEqual([null, false, false, false]);
      await expect(jobs.wait(id)).rejects.toThrow(NotFoundError);
    },
  );

  test('a cancelled job does not run until it is retried', async () => {
    const { jobs, worker } = await createCluster();
    const { id } = await jobs.add(job);
    expect([await jobs.retry(id), await jobs.cancel(id), await jobs.cancel(id)]).toEqual([
      false,
      true,
      false,
    ]);
    await (await worker([[job, () => 'ran']])).idle();
    expect(await jobs.wait(id)).toMatchObject({
      state: 'cancelled',
      attempt: 0,
      finishedAt: expect.any(Date),
      waitingFor: null,
    });
    expect(await jobs.retry(id)).toBe(true);
    expect(await jobs.wait(id)).toMatchObject({ state: 'completed', result: 'ran' });
    expect(await jobs.retry(id)).toBe(false);
  });

  test('retry grants a failed job all its attempts again, and the count goes on', async () => {
    const { jobs, worker } = await createCluster();
    const twice = new QueuedJob('twice', { attempts: 2, backoff: 0 });
    await worker([
      [
        twice,
        ({ attempt }) =>
          attempt < 3
            ? Promise.reject(attempt === 1 ? new PermanentError('no') : new Error('not yet'))
            : 'yes',
      ],
    ]);
    const { id } = await jobs.add(twice);
    expect(await jobs.wait(id)).toMatchObject({ state: 'failed', attempt: 1 });
    await jobs.retry(id);
    expect(await jobs.wait(id)).toMatchObject({ state: 'completed', attempt: 3, error: null });
  });

  test('runNow starts a job that was due next year', async () => {
    const { jobs, worker } = await createCluster();
    await worker([[job, () => {}]]);
    const { id } = await jobs.scheduleAfter(job, {}, inMs(365 * 86_400_000));
    expect(await jobs.runNow(id)).toBe(true);
    expect((await jobs.wait(id)).state).toBe('completed');
    expect(await jobs.runNow(id)).toBe(false);
  });
});

withEachServedClient((createCluster) => {
  test('a wait that times out says why the job has not started', async () => {
    const { jobs } = await createCluster();
    const error = await jobs.wait((await jobs.add(job)).id, { timeout: '50ms' }).catch((it) => it);
    expect(error).toBeInstanceOf(TimeoutError);
    expect(error.message).toMatch(/still waiting: no worker/);
  });
});
