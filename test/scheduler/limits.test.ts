import { setTimeout } from 'node:timers/promises';
import { QueuedJob, z } from '../../src/index.js';
import { createCluster, inMs, numbered, onBothDeliveries } from '../support/cluster.js';
import { gate, until } from '../support/until.js';

/** A handler that records how many runs of each key were ever under way together. */
function overlapMeter(opened = undefined) {
  const [now, most] = [{}, {}];
  async function handler({ args: { uid = 'all' } }) {
    now[uid] = (now[uid] ?? 0) + 1;
    most[uid] = Math.max(most[uid] ?? 0, now[uid]);
    await Promise.all([setTimeout(15), opened]);
    now[uid] -= 1;
  }
  return { handler, most };
}

onBothDeliveries('limits', (delivery) => {
  test('jobs of a no-parallel type all run, one after the other, across workers', async () => {
    const { jobs, worker, completed } = await createCluster(delivery);
    const serial = new QueuedJob('serial', { allowParallelRuns: false });
    const { handler, most } = overlapMeter();
    await Promise.all([worker([[serial, handler]]), worker([[serial, handler]])]);
    await jobs.addMany(serial, numbered(20));
    await completed(serial, 20);
    expect(most).toEqual({ all: 1 });
  });

  test.each([
    ['parallel', { allowParallelRuns: false }],
    ['limit', { concurrency: { limit: 1 } }],
    ['limit', { concurrency: { limit: 1, by: 'uid' } }],
  ])('a job held back says "%s" and names the job that blocks it', async (reason, options) => {
    const { jobs, worker, inState } = await createCluster(delivery);
    const job = new QueuedJob('job', options);
    const { opened, open } = gate();
    await worker([[job, () => opened]]);
    const [first, second] = await jobs.addMany(job, numbered(2, { uid: 'a' }));
    await inState(first.id, 'running');
    expect((await jobs.get(second.id)).waitingFor).toMatchObject({ reason, blockedBy: first.id });
    open();
    expect((await jobs.wait(second.id)).state).toBe('completed');
  });

  test('a limit for each key is reached and never exceeded, also for jobs added before it was known', async () => {
    const { jobs, worker, completed } = await createCluster(delivery);
    const job = new QueuedJob('job', { concurrency: { limit: 2, by: 'uid' } });
    const { opened, open } = gate();
    const { handler, most } = overlapMeter(opened);
    await jobs.addMany('job', numbered(20, { uid: 'a' }));
    await jobs.addMany(job, [
      ...numbered(20, { uid: 'b' }),
      ...numbered(20, { uid: 'a', later: true }),
    ]);
    await Promise.all([worker([[job, handler]]), worker([[job, handler]])]);
    await until(() => most.a >= 2 && most.b >= 2);
    open();
    await completed(job, 60);
    expect(most).toEqual({ a: 2, b: 2 });
  });

  test("one user's flood does not delay another user's job", async () => {
    const { jobs, worker, inState, delivered } = await createCluster(delivery);
    const job = new QueuedJob('job', { concurrency: { limit: 50, by: 'uid' } });
    const [order, finish] = [[], []];
    await jobs.addMany(job, numbered(10_000, { uid: 'flood' }));
    await worker(
      [[job, ({ args }) => new Promise((resolve) => (order.push(args.uid), finish.push(resolve)))]],
      { concurrency: 2 },
    );
    await until(() => order.length === 2);
    await inState((await jobs.add(job, { uid: 'other' })).id, 'queued');
    await delivered();
    finish[0]();
    await until(() => order.length === 3);
    expect(order[2]).toBe('other');
    await jobs.remove(job);
    finish.forEach((resolve) => resolve());
  });

  test('many keys take turns, and higher priorities still go first', async () => {
    const { jobs, worker, completed } = await createCluster(delivery);
    const job = new QueuedJob('job', { concurrency: { limit: 5, by: 'uid' } });
    const order = [];
    await jobs.addMany(
      job,
      numbered(50).flatMap(({ n: uid }) => numbered(4, { uid })),
    );
    await jobs.addMany(job, numbered(3, { uid: 'vip' }), { priority: 1 });
    await worker([[job, ({ args }) => void order.push(args.uid)]], { concurrency: 1 });
    await completed(job, 203);
    expect(order.slice(0, 3)).toEqual(['vip', 'vip', 'vip']);
    expect(new Set(order.slice(3, 103)).size).toBe(50);
  });

  test.each([undefined, 'uid'])(
    'no span of a rate limit holds more starts than it allows (by %s)',
    async (by) => {
      const { jobs, worker, completed } = await createCluster(delivery);
      const job = new QueuedJob('job', { rateLimit: { limit: 3, per: '300ms', by } });
      await Promise.all([worker([[job, () => {}]]), worker([[job, () => {}]])]);
      await jobs.addMany(
        job,
        ['a', 'b'].flatMap((uid) => numbered(7, { uid })),
      );
      await completed(job, 14);
      const all = await jobs.list();
      for (const group of by
        ? ['a', 'b'].map((uid) => all.filter((it) => it.args.uid === uid))
        : [all]) {
        const starts = group.map((it) => it.startedAt.getTime()).sort();
        expect(
          Math.min(...starts.slice(3).map((start, index) => start - starts[index])),
        ).toBeGreaterThanOrEqual(300);
      }
    },
  );

  test('a job at its rate limit says until when, and other keys go on', async () => {
    const { jobs, worker } = await createCluster(delivery);
    const job = new QueuedJob('job', { rateLimit: { limit: 1, per: '1h', by: 'uid' } });
    await worker([[job, () => {}]]);
    const [first, second, other] = await jobs.addMany(job, [
      ...numbered(2, { uid: 'a' }),
      { uid: 'b' },
    ]);
    const [{ startedAt }] = await Promise.all([jobs.wait(first.id), jobs.wait(other.id)]);
    const { waitingFor } = await jobs.get(second.id);
    expect(waitingFor.reason).toBe('rate');
    expect((waitingFor.until - startedAt) / 3_600_000).toBeCloseTo(1, 2);
  });
});

describe('limits and jobs from another version of their definition', () => {
  const keyed = new QueuedJob('job', { concurrency: { limit: 1, by: 'uid' } });
  const probe = new QueuedJob('probe');

  /** How many run once the scheduler has had its chance to release another. */
  async function runningAfterAPass({ jobs }) {
    for (const args of numbered(3)) await jobs.wait((await jobs.add(probe, args)).id);
    const { running, queued } = await jobs.counts({ type: 'job' });
    return running + queued;
  }

  test('runNow keeps a keyed limit for a job that was added before its type was known', async () => {
    const cluster = await createCluster();
    const { opened, open } = gate();
    const early = await cluster.jobs.scheduleAfter('job', { uid: 'a', n: 1 }, inMs(3_600_000));
    await cluster.worker([
      [keyed, () => opened],
      [probe, () => {}],
    ]);
    await cluster.inState((await cluster.jobs.add(keyed, { uid: 'a' })).id, 'running');
    await cluster.jobs.runNow(early.id);
    expect(await runningAfterAPass(cluster)).toBe(1);
    open();
    await cluster.jobs.wait(early.id);
  });

  test('a run from before a deploy counts under the keyed limit that the deploy brings', async () => {
    const cluster = await createCluster();
    const before = new QueuedJob('job', { concurrency: { limit: 1 } });
    const { opened, open } = gate();
    await cluster.worker([[before, () => opened]]);
    await cluster.inState(
      (await cluster.jobs.addMany(before, numbered(2, { uid: 'a' })))[0].id,
      'running',
    );
    await cluster.worker([
      [keyed, () => opened],
      [probe, () => {}],
    ]);
    expect(await runningAfterAPass(cluster)).toBe(1);
    open();
    await cluster.completed('job', 2);
  });
});

test('a queued job gives up its place under a limit to a more urgent one', async () => {
  const { jobs, worker, inState } = await createCluster();
  const [serial, blocker] = [
    new QueuedJob('serial', { allowParallelRuns: false }),
    new QueuedJob('blocker'),
  ];
  const { opened, open } = gate();
  await worker(
    [
      [serial, () => {}],
      [blocker, () => opened],
    ],
    { concurrency: 1 },
  );
  await inState((await jobs.add(blocker)).id, 'running');
  const low = await jobs.add(serial);
  await inState(low.id, 'queued');
  const urgent = await jobs.add(serial, { urgent: true }, { priority: 10 });
  await inState(urgent.id, 'queued');
  expect((await jobs.get(low.id)).waitingFor).toMatchObject({
    reason: 'parallel',
    blockedBy: urgent.id,
  });
  open();
});

test.each([
  ['lanes of one blocked key', { rateLimit: { limit: 5, per: '1m', by: 'n' } }, 5000, () => 0],
  ['priorities of one blocked key', {}, 400, (n) => 400 - n],
])('a free key is found behind the many %s', async (_, options, count, priorityOf) => {
  const { jobs, worker } = await createCluster();
  const job = new QueuedJob('job', { concurrency: { limit: 1, by: 'uid' }, ...options });
  const { opened, open } = gate();
  await Promise.all(
    numbered(count, { uid: 'blocked' }).map((args) =>
      jobs.add(job, args, { priority: priorityOf(args.n) }),
    ),
  );
  await worker([[job, ({ args }) => args.uid === 'blocked' && opened]]);
  for (const { n } of numbered(4)) await jobs.wait((await jobs.add(job, { uid: n })).id);
  expect(await jobs.counts()).toMatchObject({ completed: 4, running: 1, queued: 0 });
  await jobs.remove(job);
  open();
});

test.each([
  ['its definition', (job) => job],
  ['its name alone', (job) => job.type],
])(
  'a limit goes by the key that the handler gets, for a job that is added by %s',
  async (_, refer) => {
    const { jobs, worker } = await createCluster();
    const keyed = new QueuedJob('keyed', {
      args: z.object({ uid: z.string().toLowerCase().default('ada'), n: z.number() }),
      concurrency: { limit: 1, by: 'uid' },
      // A key that is corrected after the claim must not use up a start.
      rateLimit: { limit: 4, per: '1h' },
    });
    const { opened, open } = gate();
    const started = [];
    const { idle } = await worker([[keyed, ({ args }) => (started.push(args.uid), opened)]]);
    await jobs.addMany(refer(keyed), [
      { uid: 'ADA', n: 1 },
      { n: 2 },
      { uid: 'ada', n: 3 },
      { uid: 'Bob', n: 4 },
    ]);
    const blocked = async () =>
      (await jobs.list()).filter((it) => it.waitingFor?.reason === 'limit');
    await until(
      async () => started.length >= 2 && (started.length > 2 || (await blocked()).length === 2),
    );
    expect(started.toSorted()).toEqual(['ada', 'bob']);
    for (const { id, args } of await blocked())
      expect(await jobs.add(refer(keyed), args)).toEqual({ id, created: false });
    open();
    await idle();
    for (const { id, state } of await jobs.list())
      expect([state, await jobs.attempts(id)]).toMatchObject(['completed', [{ attempt: 1 }]]);
  },
);
