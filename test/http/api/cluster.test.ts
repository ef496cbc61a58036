import { hostname } from 'node:os';
import { addOldHistory } from '../../support/old-history.js';
import { PermanentError, QueuedJob, TimedJob } from '../../../src/index.js';
import { inMs, numbered, windowFromNow } from '../../support/cluster.js';
import { gate, until } from '../../support/until.js';
import { createSite } from '../../support/web.js';

const mail = new QueuedJob('mail', { queue: 'out' });
const sum = (numbers) => numbers.reduce((total, it) => total + it, 0);

test('the overview gives each queue its depth, its oldest due job and its runs', async () => {
  const { jobs, get, worker } = await createSite();
  const { stop } = await worker([
    [mail, ({ args }) => args.n === 0 && Promise.reject(new PermanentError('no'))],
  ]);
  for (const { id } of await jobs.addMany(mail, numbered(4))) await jobs.wait(id);
  await stop();
  await jobs.scheduleAfter(mail, { n: 1 }, inMs(-600_000));
  await jobs.scheduleAfter(mail, { n: 2 }, inMs(600_000));
  await jobs.add(mail);
  await jobs.add('unknown');

  for (const [range, steps] of [
    ['hour', 60],
    ['day', 96],
  ]) {
    const { queues, hasScheduler } = await get(`/overview?range=${range}`);
    expect(hasScheduler).toBe(false);
    expect(queues).toMatchObject([
      {
        name: 'out',
        due: 2,
        later: 1,
        running: 0,
        failed: 1,
        workers: 0,
        types: [{ type: 'mail', served: false }],
      },
      { name: null, due: 1 },
    ]);
    const [{ runs, oldestDueSeconds }] = queues;
    expect(Math.floor(oldestDueSeconds / 100)).toBe(6);
    expect([runs.completed.length, sum(runs.completed.slice(-2)), sum(runs.failed)]).toEqual([
      steps,
      3,
      1,
    ]);
  }
});

test('a job that waits for the window is not behind, and is only as late as the window is old', async () => {
  const { jobs, get, worker, setWindow } = await createSite();
  const nightly = new QueuedJob('nightly', { timeSensitivity: 'insensitive' });
  await (await worker([[nightly, () => {}]])).stop();
  await jobs.scheduleAfter(nightly, {}, inMs(-10 * 3_600_000));
  await setWindow(windowFromNow(2, 3));
  expect((await get('/overview')).queues).toMatchObject([
    { due: 0, later: 1, oldestDueSeconds: null },
  ]);
  await setWindow(windowFromNow(-1, 1));
  expect(Math.round((await get('/overview')).queues[0].oldestDueSeconds / 3600)).toBe(1);
});

test('a schedule shows its past runs, its next, and how late that is', async () => {
  const { jobs, get, worker, db } = await createSite();
  const hourly = new TimedJob('hourly', { interval: '1h' });
  let runs = 0;
  const { stop } = await worker([[hourly, () => ++runs === 2 && Promise.reject(new Error('no'))]]);
  const after = (count) =>
    until(async () => (await get('/schedules')).schedules.find((it) => it.recent.length === count));
  await jobs.runNow((await after(1)).current.id);
  const { recent, current, rule, timeline } = await after(2);
  await stop();
  expect(recent.map((it) => it.state)).toEqual(['failed', 'completed']);
  expect(rule).toEqual({ intervalMs: 3_600_000 });
  expect(current).toMatchObject({ lateSeconds: null, waitingFor: { reason: 'time' } });
  expect(timeline.filter((it) => it.state === 'failed')).toHaveLength(1);
  expect(timeline.find((it) => it.state === 'planned').at).toBe(current.runAt);

  await db.query(
    `UPDATE nightshift.live_jobs SET run_at = now() - interval '2 hours' WHERE schedule_id IS NOT NULL`,
  );
  const [late] = (await get('/schedules')).schedules;
  expect([Math.round(late.current.lateSeconds / 3600), late.current.waitingFor.reason]).toEqual([
    2,
    'no-worker',
  ]);
});

test('the timeline shows the window, and plans a time-insensitive schedule only inside it', async () => {
  const { get, worker, setWindow } = await createSite();
  await setWindow(windowFromNow(2, 4));
  await worker([
    [new TimedJob('tidy', { interval: '30m', timeSensitivity: 'insensitive' }), () => {}],
  ]);
  const { window, schedules } = await get('/schedules');
  expect(window.openings).toHaveLength(1);
  const opens = Date.parse(window.openings[0].opens);
  expect(schedules[0].timeline.map((it) => (Date.parse(it.at) - opens) / 60_000)).toEqual([
    0, 30, 60, 90,
  ]);
  expect(schedules[0].current.lateSeconds).toBeNull();
});

test('workers are listed with what they run, and a queue is paused and resumed', async () => {
  const { jobs, call, get, worker, inState, waitingFor } = await createSite();
  const { opened, open } = gate();
  await worker([[mail, () => opened]]);
  await inState((await jobs.add(mail)).id, 'running');
  expect((await get('/workers')).workers).toMatchObject([
    {
      host: hostname(),
      pid: process.pid,
      leader: true,
      slots: 5,
      slotsInUse: 1,
      types: [{ type: 'mail', running: 1 }],
    },
  ]);
  open();

  expect(await call('POST', '/api/v1/queues/uot/pause')).toMatchObject({
    status: 404,
    body: { error: { message: expect.stringContaining('did you mean "out"') } },
  });
  await call('POST', '/api/v1/queues/out/pause');
  const { id } = await jobs.add(mail, { n: 1 });
  await waitingFor(id, 'paused');
  expect((await get('/workers')).queues).toEqual([{ name: 'out', paused: true, workers: 1 }]);
  await call('POST', '/api/v1/queues/out/resume');
  expect((await jobs.wait(id)).state).toBe('completed');
});

test('a setting is stored in its usual spelling, and a bad one is refused', async () => {
  const { call, get } = await createSite();
  const put = (key, value) => call('PUT', `/api/v1/settings/${key}`, { value });
  expect((await put('maintenance_window', ' 1 ')).body.value).toBe('01:00-05:00 UTC');
  expect((await put('maintenance_window', 'soon')).status).toBe(400);
  expect((await put('maintenance', 'off')).body.error.message).toMatch(
    /did you mean "maintenance_window"/,
  );
  expect((await get('/settings')).settings[0]).toMatchObject({
    value: '01:00-05:00 UTC',
    default: 'off',
  });
});

test('a retention is said back, can be tried first, and is refused if it has two meanings', async () => {
  const { call, get, db } = await createSite();
  await addOldHistory(db);
  const put = (value, more) =>
    call('PUT', '/api/v1/settings/completed_job_retention', { value, ...more });
  const stored = async () => (await get('/settings')).settings[1].value;
  expect((await put('6M')).body.error.message).toContain('6 minutes or 6 months');
  expect((await put('5000', { dryRun: true })).body).toMatchObject({
    value: '5000',
    meaning: '1 hour 23 minutes 20 seconds',
    warning: expect.stringContaining('5000ms'),
    deletes: { count: 2, noun: 'completed job' },
  });
  expect(await stored()).toBe('7d');
  expect((await put('30')).body).toMatchObject({ meaning: '30 seconds', seconds: 30 });
  expect(await stored()).toBe('30');
});
