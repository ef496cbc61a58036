import fc from 'fast-check';
import { defineApp, Job, PermanentError, QueuedJob, TimedJob, z } from '../../src/index.js';
import { createTestbed } from '../../src/testing.js';
import { createCluster } from '../support/cluster.js';

const job = new QueuedJob('job');
const bed = (handlers, options = {}) =>
  createTestbed({
    apps: [
      defineApp({ id: 'test', register: (app) => handlers.forEach((pair) => app.job(...pair)) }),
    ],
    now: '2031-03-28T12:00:00Z',
    ...options,
  });
const times = (runs) => runs.map((run) => run.startedAt.toISOString().slice(5, 19));

test('run gives what the handler returned, reported, logged and added, and runs nothing else', async () => {
  const signUp = new QueuedJob('sign-up', { args: z.object({ uid: z.string() }) });
  const handler = async ({ args, server, progress, log, clock }) => {
    progress(1, 2);
    log.info('welcome');
    await server.jobs.add(job, args);
    await server.service('mailer').send(args.uid);
    return clock.now();
  };
  const sent = [];
  const testbed = await bed(
    [
      [signUp, handler],
      [job, () => {}],
    ],
    { services: { mailer: { send: (uid) => sent.push(uid) } } },
  );
  expect(await testbed.run(signUp, { uid: 'a' })).toMatchObject({
    ...{ state: 'completed', result: '2031-03-28T12:00:00.000Z', progress: { done: 1, total: 2 } },
    added: [{ type: 'job', args: { uid: 'a' }, state: 'waiting' }],
  });
  expect([sent, testbed.logs]).toMatchObject([
    ['a'],
    [{ msg: 'welcome', type: 'sign-up', attempt: 1 }],
  ]);
  await expect(testbed.run(signUp, { uid: 1 })).rejects.toThrow(/sign-up: argument "uid"/);
  await expect(testbed.run('signup')).rejects.toThrow(/did you mean "sign-up"/);
});

test('a transaction that throws takes its statements and its jobs with it', async () => {
  const handler = async ({ server, checkpoint, transaction, resumeFrom }) => {
    await checkpoint(resumeFrom + 1, (tx) => tx.query('kept', [1]));
    await server.jobs.add('outside');
    return transaction(async (tx) => {
      await Promise.all([tx.query('undone'), server.jobs.add('inside', {}, { tx })]);
      throw new PermanentError('no');
    });
  };
  const testbed = await bed([[job, handler]]);
  const run = await testbed.run(job, {}, { resumeFrom: 4, attempt: 2 });
  expect(run).toMatchObject({
    state: 'failed',
    attempt: 2,
    checkpoint: 5,
    statements: [{ text: 'kept', values: [1] }],
    added: [{ type: 'outside' }],
  });
  expect([run.thrown instanceof PermanentError, await testbed.jobs.has('inside')]).toEqual([
    true,
    false,
  ]);
});

test('advance runs retries and snoozes at their times', async () => {
  let calls = 0;
  const testbed = await bed([
    [job, ({ snooze }) => (++calls === 2 ? snooze('10m') : Promise.reject(new Error('no')))],
  ]);
  const { id } = await testbed.jobs.add(job);
  await expect(testbed.jobs.wait(id)).rejects.toThrow(
    /before the clock is advanced: attempt 1 failed/,
  );
  const runs = await testbed.advance('1h');
  expect(
    runs.map((run, index) => `${times(runs)[index].slice(6)} ${run.attempt} ${run.outcome}`),
  ).toEqual([
    ...[
      '12:00:02 2 snoozed',
      '12:10:02 2 failed',
      '12:10:06 3 failed',
      '12:10:14 4 failed',
      '12:10:30 5 failed',
    ],
  ]);
  expect([(await testbed.jobs.wait(id)).state, testbed.clock.now().toISOString()]).toEqual([
    'failed',
    '2031-03-28T13:00:00.000Z',
  ]);
});

test('advance moves through intervals and the window, across a clock change', async () => {
  const nightly = new TimedJob('nightly', { interval: '20h', timeSensitivity: 'insensitive' });
  const testbed = await bed([[nightly, () => {}]], {
    maintenanceWindow: '04:00-05:00 Europe/Berlin',
  });
  expect((await testbed.jobs.list())[0].waitingFor.reason).toBe('window');
  expect(times(await testbed.advance('3d'))).toEqual([
    '03-29T03:00:00',
    '03-30T02:00:00',
    '03-31T02:00:00',
  ]);
});

test('advance follows cron, rules of their own, rates and priorities', async () => {
  class Twice extends Job {
    nextRun({ now, previous }) {
      return previous?.result === 2 ? null : new Date(now.getTime() + 60_000);
    }
  }
  let count = 0;
  const limited = new QueuedJob('limited', { rateLimit: { limit: 2, per: '1h' } });
  const testbed = await bed([
    [new TimedJob('cron', { cron: '30 13 * * *', timezone: 'Europe/Berlin' }), () => {}],
    [new Twice('twice'), () => ++count],
    [limited, () => {}],
  ]);
  for (const priority of [1, 3, 2]) await testbed.jobs.add(limited, { priority }, { priority });
  const runs = await testbed.advance(new Date('2031-03-28T18:00:00Z'));
  expect(
    runs.map(
      (run, index) => `${times(runs)[index].slice(6, 11)} ${run.type}${run.args.priority ?? ''}`,
    ),
  ).toEqual([
    ...[
      '12:00 limited3',
      '12:00 limited2',
      '12:01 twice',
      '12:02 twice',
      '12:30 cron',
      '13:00 limited1',
    ],
  ]);
});

test('a handler that reaches for the database is told what to do instead', async () => {
  const testbed = await bed([[job, ({ server }) => server.db.query('SELECT 1')]]);
  expect((await testbed.run(job)).error.message).toMatch(/no database.*"services"/);
});

test('its client answers any sequence of calls as the real one does', async () => {
  const { jobs: real, db } = await createCluster();
  const args = fc.record({ n: fc.integer({ min: 1, max: 2 }) });
  const options = fc.record(
    { priority: fc.integer({ min: 0, max: 2 }), merge: fc.boolean() },
    { requiredKeys: [] },
  );
  const date = fc.constantFrom(
    new Date('2001-01-01'),
    new Date('2101-01-01'),
    new Date('2102-01-01'),
  );
  const call = fc.oneof(
    fc.tuple(fc.constant('add'), fc.constant(job), args, options),
    fc.tuple(fc.constant('scheduleAfter'), fc.constant(job), args, date, options),
    fc.tuple(fc.constantFrom('has', 'remove'), fc.constant(job), args),
    fc.tuple(fc.constantFrom('cancel', 'retry', 'runNow'), fc.constantFrom('1', '2', '3')),
  );
  // Where several twins qualify, either may be chosen, so a sequence ends once there are two.
  const summary = async (client) =>
    (await client.list()).map((it) => [
      it.id,
      it.args.n,
      it.state,
      it.priority,
      it.waitingFor?.reason,
      it.runAt.getFullYear(),
    ]);
  await fc.assert(
    fc.asyncProperty(fc.array(call, { minLength: 8, maxLength: 12 }), async (calls) => {
      await db.query(
        'DELETE FROM nightshift.live_jobs; DELETE FROM nightshift.ended_jobs; ALTER SEQUENCE nightshift.jobs_id_seq RESTART',
      );
      const { jobs: fake } = await createTestbed({ apps: [] });
      for (const [name, ...rest] of calls) {
        expect(await fake[name](...rest)).toEqual(await real[name](...rest));
        const jobs = await summary(real);
        expect(await summary(fake)).toEqual(jobs);
        const waiting = jobs.filter((it) => it[2] === 'waiting').map((it) => `${it[1]} ${it[4]}`);
        if (new Set(waiting).size < waiting.length) return;
      }
    }),
    { seed: 7, numRuns: 40 },
  );
});
