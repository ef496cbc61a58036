import { setTimeout } from 'node:timers/promises';
import { QueuedJob } from '../../src/index.js';
import { insertJobs } from '../../src/ledger/add-store.js';
import { newJob } from '../../src/ledger/new-job.js';
import { setPaused } from '../../src/ledger/queues.js';
import { countJobs } from '../../src/ledger/count.js';
import { releaseJobs } from '../../src/ledger/release.js';
import { Delivery } from '../../src/queue/delivery.js';
import { channelsFor } from '../../src/worker/channels.js';
import {
  createCluster,
  inMs,
  numbered,
  onBothDeliveries,
  windowFromNow,
} from '../support/cluster.js';
import { gate, until } from '../support/until.js';

const job = new QueuedJob('job');
const heavy = new QueuedJob('heavy', { timeSensitivity: 'insensitive' });

onBothDeliveries('releasing jobs', (delivery) => {
  /** A worker with one slot, which a first job holds until `open` is called. */
  async function blockedWorker(cluster, handlers) {
    const { opened, open } = gate();
    const blocker = new QueuedJob('blocker');
    const worker = await cluster.worker([[blocker, () => opened], ...handlers], { concurrency: 1 });
    await cluster.inState((await cluster.jobs.add(blocker)).id, 'running');
    return { ...worker, open };
  }

  test('no job starts before its time', async () => {
    const { jobs, worker, completed } = await createCluster(delivery);
    const early = [];
    await worker([[job, ({ args }) => void (Date.now() < args.at && early.push(args))]]);
    const far = await jobs.scheduleAfter(job, {}, inMs(3_600_000));
    const start = Date.now() + 300;
    await Promise.all(
      numbered(40).map(({ n }) =>
        jobs.scheduleAfter(job, { at: start + n * 20 }, new Date(start + n * 20)),
      ),
    );
    await completed(job, 40);
    expect(early).toEqual([]);
    const { runAt, waitingFor } = await jobs.get(far.id);
    expect(waitingFor).toMatchObject({ reason: 'time', until: runAt });
  });

  test('higher priorities go first, across types, and equal ones in order', async () => {
    const { jobs, worker } = await createCluster(delivery);
    const low = new QueuedJob('low', { priority: -1 });
    const order = [];
    const note = ({ args }) => void order.push(args.name);
    await jobs.add(low, { name: 'low' });
    for (const [name, priority] of [
      ['c', 0],
      ['a1', 9],
      ['b', 3],
      ['a2', 9],
      ['a3', 9],
      ['d', 0],
    ])
      await jobs.add(job, { name }, { priority });
    await (
      await worker(
        [
          [job, note],
          [low, note],
        ],
        { concurrency: 1 },
      )
    ).idle();
    expect(order).toEqual(['a1', 'a2', 'a3', 'b', 'c', 'd', 'low']);
  });

  test('a job of high priority overtakes those that are already queued', async () => {
    const cluster = await createCluster(delivery);
    const order = [];
    const { open, idle } = await blockedWorker(cluster, [
      [job, ({ args }) => void order.push(args.n)],
    ]);
    const [first] = await cluster.jobs.addMany(job, numbered(5));
    await cluster.inState(first.id, 'queued');
    await cluster.inState(
      (await cluster.jobs.add(job, { n: 'urgent' }, { priority: 1 })).id,
      'queued',
    );
    await cluster.delivered();
    open();
    await idle();
    expect(order).toEqual(['urgent', 0, 1, 2, 3, 4]);
  });

  test('behind a flood of one type, a job of another gets the next free slot, and the queue stays shallow', async () => {
    const { jobs, worker, inState, delivered, waitingFor } = await createCluster(delivery);
    const other = new QueuedJob('other');
    const [order, finish] = [[], []];
    const hold = (name) => () => new Promise((resolve) => (order.push(name), finish.push(resolve)));
    const flood = await jobs.addMany(job, numbered(20_000));
    await worker(
      [
        [job, hold('flood')],
        [other, hold('other')],
      ],
      { concurrency: 3 },
    );
    await until(() => order.length === 3);
    await inState((await jobs.add(other)).id, 'queued');
    await delivered();
    expect((await jobs.counts()).queued).toBeLessThanOrEqual(7);
    await waitingFor(flood.at(-1).id, 'backlog');
    finish[0]();
    await until(() => order.length === 4);
    expect(order[3]).toBe('other');
    await jobs.remove(job);
    finish.forEach((resolve) => resolve());
  });

  test('two backed-up types, and two backed-up queues, share the worker', async () => {
    const { jobs, worker } = await createCluster(delivery);
    const definitions = [
      job,
      new QueuedJob('second'),
      new QueuedJob('third', { queue: 'elsewhere' }),
    ];
    const order = [];
    for (const it of definitions) await jobs.addMany(it, numbered(500));
    await worker(
      definitions.map((it) => [it, () => (order.push(it.type), setTimeout(10))]),
      { concurrency: 2 },
    );
    // Each queue makes its own connections, and one can be ready long before the other.
    await until(() => new Set(order).size === 3);
    const from = Math.max(...definitions.map(({ type }) => order.indexOf(type)));
    expect(from).toBeLessThan(500);
    await until(() => order.length >= from + 150);
    for (const { type } of definitions)
      expect(
        order.slice(from, from + 150).filter((it) => it === type).length,
      ).toBeGreaterThanOrEqual(15);
  });

  test('a time-insensitive job waits for the window, and a change of the window needs no restart', async () => {
    const { jobs, worker, setWindow } = await createCluster(delivery);
    await setWindow(windowFromNow(2, 4));
    const { idle } = await worker([
      [heavy, () => {}],
      [job, () => {}],
    ]);
    const [waits, forced, sensitive] = [
      await jobs.add(heavy),
      await jobs.add(heavy, { n: 2 }),
      await jobs.add(job),
    ];
    await jobs.runNow(forced.id);
    await idle();
    expect([(await jobs.get(forced.id)).state, (await jobs.get(sensitive.id)).state]).toEqual([
      'completed',
      'completed',
    ]);
    const { waitingFor } = await jobs.get(waits.id);
    expect(waitingFor.reason).toBe('window');
    expect((waitingFor.until - Date.now()) / 3_600_000).toBeCloseTo(2, 1);
    await setWindow(windowFromNow(-1, 1));
    expect((await jobs.wait(waits.id)).state).toBe('completed');
  });

  test.each([
    ['the window is moved', 'window', (cluster) => cluster.setWindow(windowFromNow(2, 4))],
    ['its queue is paused', 'paused', (cluster) => setPaused(cluster.db, ['default'], true)],
  ])('a queued job does not start after %s', async (_, reason, change) => {
    const cluster = await createCluster(delivery);
    const { open, idle } = await blockedWorker(cluster, [[heavy, () => {}]]);
    const { id } = await cluster.jobs.add(heavy);
    await cluster.inState(id, 'queued');
    await change(cluster);
    open();
    await idle();
    expect(await cluster.jobs.get(id)).toMatchObject({
      state: 'waiting',
      attempt: 0,
      waitingFor: { reason },
    });
  });

  test('a paused queue starts nothing until it is resumed, and other queues go on', async () => {
    const { jobs, worker, db } = await createCluster(delivery);
    const other = new QueuedJob('other', { queue: 'mail' });
    await setPaused(db, ['default'], true);
    const { idle } = await worker([
      [job, () => {}],
      [other, () => {}],
    ]);
    const [paused, free] = [await jobs.add(job), await jobs.add(other)];
    await idle();
    expect([
      (await jobs.get(paused.id)).waitingFor.reason,
      (await jobs.get(free.id)).state,
    ]).toEqual(['paused', 'completed']);
    await setPaused(db, ['default'], false);
    expect((await jobs.wait(paused.id)).state).toBe('completed');
  });

  test('a worker is handed only the types and queues that it serves', async () => {
    const { jobs, worker } = await createCluster(delivery);
    const [fresh, elsewhere] = [
      new QueuedJob('fresh'),
      new QueuedJob('elsewhere', { queue: 'other' }),
    ];
    await worker(
      [
        [job, () => 'old'],
        [elsewhere, () => 'old'],
      ],
      { queues: ['default'] },
    );
    const { idle } = await worker([
      [job, () => 'new'],
      [fresh, () => 'new'],
    ]);
    const unserved = await jobs.add(elsewhere);
    await Promise.all([jobs.addMany(job, numbered(100)), jobs.addMany(fresh, numbered(100))]);
    await idle();
    expect(await jobs.counts()).toMatchObject({ completed: 200, waiting: 1 });
    expect(
      new Set((await jobs.list({ type: fresh })).map((it) => `${it.result} ${it.attempt}`)),
    ).toEqual(new Set(['new 1']));
    expect((await jobs.get(unserved.id)).waitingFor.reason).toBe('no-worker');
  });

  test('a job queued for a busy worker goes to an idle one that has other handlers', async () => {
    const cluster = await createCluster(delivery);
    const { open } = await blockedWorker(cluster, [[job, () => 'busy']]);
    const { id } = await cluster.jobs.add(job);
    await cluster.inState(id, 'queued');
    await cluster.worker([[job, () => 'idle']]);
    expect((await cluster.jobs.wait(id)).result).toBe('idle');
    open();
  });

  test('a slow job does not hold back the others in its message', async () => {
    const { worker, completed, db, redis } = await createCluster(delivery);
    const { opened, open } = gate();
    const handlers = [[job, ({ args }) => (args.n === 0 ? opened : undefined)]];
    await Promise.all([worker(handlers, { concurrency: 1 }), worker(handlers, { concurrency: 1 })]);
    // Made by hand, because the scheduler packs messages only when the machine is quick enough.
    const [{ name: channel }] = channelsFor([job]);
    const ids = await db.transaction(async (tx) => {
      const inserted = await insertJobs(
        tx,
        numbered(10).map((args) => newJob(job, args)),
      );
      await releaseJobs(
        tx,
        inserted.map((id) => ({ id, channel })),
      );
      return inserted;
    });
    const sender = await Delivery.open(db, redis?.url);
    await sender.send([{ channel, ids, priority: 0, ahead: false }]).finally(() => sender.close());
    await completed(job, 9);
    expect(await countJobs(db, {})).toMatchObject({ running: 1, completed: 9 });
    open();
  });
});

test('a queued job does not start once the window that it was released in has closed', async () => {
  const { jobs, worker, db, setWindow, inState, delivered } = await createCluster();
  await setWindow(windowFromNow(-1, 1));
  const { opened, open } = gate();
  await worker(
    [
      [heavy, async () => (await read()).queued_at.getTime()],
      [job, () => opened],
    ],
    { concurrency: 1 },
  );
  await inState((await jobs.add(job)).id, 'running');
  const { id } = await jobs.add(heavy);
  await inState(id, 'queued');
  await delivered();
  const read = async () =>
    (await db.query('SELECT start_by, queued_at FROM nightshift.live_jobs WHERE id = $1', [id]))
      .rows[0];
  const first = await read();
  expect((first.start_by - Date.now()) / 3_600_000).toBeCloseTo(1, 1);
  // The database's clock cannot be moved, so the deadline is. The claim must refuse, and a new release follow.
  await db.query('UPDATE nightshift.live_jobs SET start_by = now() WHERE id = $1', [id]);
  open();
  expect((await jobs.wait(id)).result).toBeGreaterThan(first.queued_at.getTime());
});
