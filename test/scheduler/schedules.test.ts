import { setTimeout } from 'node:timers/promises';
import { Job, QueuedJob, TimedJob, z } from '../../src/index.js';
import { createCluster, inMs, numbered, onBothDeliveries } from '../support/cluster.js';
import { gate, until } from '../support/until.js';

const HOUR = 3_600_000;
const pending = (jobs, type) => until(async () => (await jobs.list({ type, state: 'waiting' }))[0]);
const starts = async (jobs, type) =>
  (await jobs.list({ type })).flatMap((it) => it.startedAt?.getTime() ?? []);
const gaps = (times) => times.slice(1).map((time, index) => time - times[index]);

onBothDeliveries('schedules', (delivery) => {
  test('an interval is the least time between starts, with several workers, and failed runs do not end it', async () => {
    const { jobs, worker } = await createCluster(delivery);
    const tick = new TimedJob('tick', { interval: '150ms' });
    const handlers = [[tick, () => Promise.reject(new Error('always'))]];
    await Promise.all([worker(handlers), worker(handlers)]);
    await until(async () => (await jobs.counts()).failed >= 6);
    expect(Math.min(...gaps(await starts(jobs, tick)))).toBeGreaterThanOrEqual(150);
    expect(new Set((await jobs.list({ state: 'failed' })).map((it) => it.attempt))).toEqual(
      new Set([1]),
    );
  });

  test('cron runs at its ticks, once each', async () => {
    const { jobs, worker, completed } = await createCluster(delivery);
    const tick = new TimedJob('tick', { cron: '* * * * * *', timezone: 'Europe/Berlin' });
    await Promise.all([worker([[tick, () => {}]]), worker([[tick, () => {}]])]);
    await completed(tick, 3);
    const runs = await jobs.list({ state: 'completed' });
    expect(runs.map((it) => [it.runAt.getMilliseconds(), it.startedAt >= it.runAt])).toEqual(
      runs.map(() => [0, true]),
    );
    expect(Math.min(...gaps(runs.map((it) => it.runAt.getTime())))).toBeGreaterThanOrEqual(1000);
  });

  test('a schedule never overlaps itself, not even with a retried run, while other arguments run beside it', async () => {
    const { jobs, worker, inState } = await createCluster(delivery);
    const tick = new TimedJob('tick', { interval: '1ms', args: z.object({ uid: z.string() }) });
    const { opened, open } = gate();
    const old = await jobs.add(tick, { uid: 'a' });
    await jobs.cancel(old.id);
    await worker([[tick, () => opened]]);
    await inState((await jobs.add(tick, { uid: 'b' })).id, 'running');
    await until(async () => (await jobs.counts()).running === 2);
    await jobs.retry(old.id);
    await inState((await jobs.add(tick, { uid: 'c' })).id, 'running');
    expect((await jobs.get(old.id)).waitingFor.reason).toBe('parallel');
    expect(await jobs.counts()).toMatchObject({ running: 3, waiting: 1, queued: 0 });
    open();
  });

  test('a rule of its own decides each next run from the last, and can end the schedule', async () => {
    const { jobs, worker } = await createCluster(delivery);
    class Countdown extends Job {
      nextRun({ now, previous }) {
        return previous?.result === 'done' ? null : new Date(now.getTime() + 100);
      }
    }
    const countdown = new Countdown('countdown');
    let left = 3;
    await worker([[countdown, () => (--left === 0 ? 'done' : 'again')]]);
    await until(async () => !(await jobs.has(countdown)));
    expect((await jobs.list()).map((it) => it.result)).toEqual(['again', 'again', 'done']);
    expect(Math.min(...gaps(await starts(jobs, countdown)))).toBeGreaterThanOrEqual(100);
  });
});

test('a schedule starts by itself once: not for required arguments, not if it opts out, not again after remove', async () => {
  const { jobs, worker } = await createCluster();
  const definitions = [
    new TimedJob('auto', { interval: '1h' }),
    new TimedJob('manual', { interval: '1h', autoStart: false }),
    new TimedJob('each', { interval: '1h', args: z.object({ uid: z.string() }) }),
  ];
  const runOnce = async () => {
    const it = await worker(definitions.map((job) => [job, () => {}]));
    await it.idle();
    await it.stop();
  };
  await runOnce();
  await runOnce();
  expect((await jobs.list()).map((it) => `${it.type} ${it.state}`)).toEqual([
    'auto completed',
    'auto waiting',
  ]);
  expect(await jobs.remove('auto')).toBe(1);
  await runOnce();
  expect(await jobs.has('auto')).toBe(false);
});

test('add starts one schedule for each set of arguments, and never hastens it', async () => {
  const { jobs, worker } = await createCluster();
  const tick = new TimedJob('tick', { interval: '1h', autoStart: false });
  await jobs.add('tick', { uid: 'added by name, before any worker' });
  const { idle } = await worker([[tick, () => {}]]);
  await jobs.add(tick, { uid: 'a' });
  await idle();
  const again = await jobs.add('tick', { uid: 'a' }, { merge: false });
  expect(again.created).toBe(false);
  expect((await jobs.get(again.id)).waitingFor.reason).toBe('time');
  expect(await jobs.counts()).toMatchObject({ completed: 2, waiting: 2 });
});

test('removing a schedule while it runs lets that run finish, and adds no other', async () => {
  const { jobs, worker, inState } = await createCluster();
  const tick = new TimedJob('tick', { interval: '1ms', autoStart: false });
  const { opened, open } = gate();
  const { idle } = await worker([[tick, () => opened]]);
  await inState((await jobs.add(tick)).id, 'running');
  expect([await jobs.has(tick, {}), await jobs.remove(tick, {}), await jobs.has(tick, {})]).toEqual(
    [true, 1, false],
  );
  open();
  await idle();
  expect((await jobs.list()).map((it) => it.state)).toEqual(['completed']);
});

test('remove ends a schedule at whatever step of its cycle it finds it', async () => {
  const { jobs, worker } = await createCluster();
  const tick = new TimedJob('tick', { interval: '1ms', autoStart: false });
  const { idle } = await worker([[tick, () => {}]]);
  for (let round = 0; round < 40; round++) {
    await jobs.add(tick, { round });
    await setTimeout(round);
    expect([await jobs.remove(tick, { round }), await jobs.has(tick, { round })]).toEqual([
      1,
      false,
    ]);
  }
  await idle();
});

test('after downtime a schedule runs once, and not once for each missed tick', async () => {
  const { jobs, worker } = await createCluster();
  const definitions = [
    new TimedJob('interval', { interval: '1h' }),
    new TimedJob('cron', { cron: '0 0 1 1 *' }),
  ];
  for (const job of definitions) await jobs.scheduleAfter(job, {}, inMs(-5 * 365 * 24 * HOUR));
  await (await worker(definitions.map((job) => [job, () => {}]))).idle();
  expect(await jobs.counts()).toMatchObject({ completed: 2, waiting: 2 });
});

test('cancelling the pending run skips it, and the schedule goes on', async () => {
  const { jobs, worker } = await createCluster();
  const tick = new TimedJob('tick', { interval: '1h' });
  await (await worker([[tick, () => {}]])).idle();
  const skipped = await pending(jobs, tick);
  await jobs.cancel(skipped.id);
  expect((await pending(jobs, tick)).runAt - skipped.runAt).toBe(HOUR);
});

test('a schedule that the workers have dropped waits as no-worker, with one run pending', async () => {
  const { jobs, worker } = await createCluster();
  const first = await worker([[new TimedJob('dropped', { interval: '1h' }), () => {}]]);
  await first.idle();
  await first.stop();
  await worker([[new QueuedJob('other'), () => {}]]);
  expect((await jobs.list({ state: 'waiting' })).map((it) => it.waitingFor.reason)).toEqual([
    'no-worker',
  ]);
});

test('a new interval moves the pending run, an old worker beside the new does not move it back, a rollback does', async () => {
  const { jobs, worker } = await createCluster();
  const start = (interval) => worker([[new TimedJob('tick', { interval }), () => {}]]);
  const hoursAhead = async () =>
    Math.round(((await pending(jobs, 'tick')).runAt - Date.now()) / HOUR);
  const old = await start('24h');
  await old.idle();
  const fresh = await start('2h');
  expect(await hoursAhead()).toBe(2);
  await old.stop();
  const restarted = await start('24h');
  expect(await hoursAhead()).toBe(2);
  await Promise.all([fresh.stop(), restarted.stop()]);
  await start('24h');
  expect(await hoursAhead()).toBe(24);
  expect(await jobs.counts()).toMatchObject({ completed: 1, waiting: 1 });
});

test('a rule that throws keeps its schedule, and says so on the last run', async () => {
  const { jobs, worker } = await createCluster();
  class Broken extends Job {
    nextRun({ now, previous }) {
      if (previous) throw new Error('calendar is down');
      return now;
    }
  }
  const broken = new Broken('broken');
  await (await worker([[broken, () => {}]])).idle();
  expect((await jobs.list())[0]).toMatchObject({
    state: 'completed',
    error: { message: expect.stringMatching(/nextRun failed.*calendar is down/) },
  });
  expect(await jobs.has(broken)).toBe(true);
});

test('a changed cron expression waits for its next tick', async () => {
  const { jobs, worker, db } = await createCluster();
  const hour = new Date().getUTCHours();
  const daily = (hours) => new TimedJob('daily', { cron: `0 ${(hour + 24 + hours) % 24} * * *` });
  await (await worker([[daily(-6), () => {}]])).stop();
  await db.query(`UPDATE nightshift.schedules SET planned_from = planned_for - interval '1 day'`);
  const { runAt } = await pending(jobs, 'daily');
  await (await worker([[daily(-3), () => {}]])).idle();
  expect((await jobs.list()).map((it) => Math.round((it.runAt - runAt) / HOUR))).toEqual([3]);
});

test('an add during what would be the last run of a rule of its own is not lost', async () => {
  const { jobs, worker, inState } = await createCluster();
  class Once extends Job {
    nextRun({ now, previous }) {
      return previous ? null : now;
    }
  }
  const once = new Once('once', { autoStart: false });
  const { opened, open } = gate();
  const { idle } = await worker([[once, () => opened]]);
  await inState((await jobs.add(once)).id, 'running');
  expect([(await jobs.add(once)).created, (await jobs.add(once)).created]).toEqual([true, false]);
  open();
  await idle();
  expect(await jobs.counts()).toMatchObject({ completed: 2, waiting: 0 });
});

test('scheduleAfter during a run sets the next run of the schedule', async () => {
  const { jobs, worker, inState } = await createCluster();
  const tick = new TimedJob('tick', { interval: '1d', autoStart: false });
  const { opened, open } = gate();
  const { idle } = await worker([[tick, () => opened]]);
  await inState((await jobs.add(tick)).id, 'running');
  const date = inMs(7 * 24 * HOUR);
  await jobs.scheduleAfter(tick, {}, date);
  open();
  await idle();
  expect((await jobs.list({ state: 'waiting' })).map((it) => it.runAt)).toEqual([date]);
});

test('a rule that the leader cannot follow says so, and stops no other type', async () => {
  const { jobs, worker, db } = await createCluster();
  const other = new QueuedJob('other');
  await worker([
    [new TimedJob('daily', { cron: '0 3 * * *' }), () => {}],
    [other, () => {}],
  ]);
  await db.query(
    `UPDATE nightshift.definitions SET spec = jsonb_set(spec, '{rule,timezone}', '"America/Newer"') WHERE type = 'daily'`,
  );
  const { id } = await pending(jobs, 'daily');
  await jobs.runNow(id);
  expect((await until(async () => (await jobs.get(id)).error)).message).toMatch(
    /cannot follow its rule.*America\/Newer/,
  );
  expect((await jobs.wait((await jobs.add(other)).id)).state).toBe('completed');
});

test('schedules with a rule of their own that are each added again during their run all go on, as one', async () => {
  const { jobs, worker } = await createCluster();
  class Hourly extends Job {
    nextRun({ now, previous }) {
      return new Date(now.getTime() + (previous ? HOUR : 0));
    }
  }
  const hourly = new Hourly('hourly', { autoStart: false });
  const handler = ({ args }) => addAgain(args);
  const added = new Set();
  const addAgain = (args) => !added.has(args.n) && added.add(args.n) && jobs.add(hourly, args);
  const workers = await Promise.all(
    [1, 2].map(() => worker([[hourly, handler]], { concurrency: 50 })),
  );
  await jobs.addMany(hourly, numbered(100));
  await until(async () => (await jobs.counts()).completed === 200);
  await workers[0].idle();
  const pending = await jobs.list({ ended: false, limit: 1000 });
  expect(pending.map((it) => it.args.n).sort((a, b) => a - b)).toEqual(
    numbered(100).map(({ n }) => n),
  );
  expect(await jobs.remove(hourly)).toBe(100);
});

test('a rule of its own goes on after a run that was cancelled while it waited', async () => {
  const { jobs, worker } = await createCluster();
  class Hourly extends Job {
    nextRun({ now, previous }) {
      return new Date((previous?.startedAt ?? now).getTime() + HOUR);
    }
  }
  await worker([[new Hourly('hourly'), () => {}]]);
  const skipped = await pending(jobs, 'hourly');
  await jobs.cancel(skipped.id);
  expect((await pending(jobs, 'hourly')).runAt - skipped.runAt).toBe(HOUR);
});
