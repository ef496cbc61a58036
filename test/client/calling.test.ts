import { createClient, JobFailedError } from '../../src/client.js';
import { PermanentError, QueuedJob, z } from '../../src/index.js';
import { afterTest } from '../support/cleanup.js';
import { withEachClient } from '../support/clients.js';
import { createCluster, inMs } from '../support/cluster.js';
import { gate } from '../support/until.js';
import { recordingLogger } from '../support/workers.js';

const job = new QueuedJob('job');
const typed = new QueuedJob('typed', {
  args: z.object({ give: z.unknown().optional() }),
  result: z.object({ at: z.coerce.date(), n: z.number().default(1) }),
});

withEachClient((create) => {
  test("call gives the result as its schema types it, or throws the job's error", async () => {
    const { jobs, worker } = await create();
    const fails = () => Promise.reject(new PermanentError('no such user'));
    await worker([
      [typed, ({ args }) => args.give],
      [job, fails],
    ]);
    expect(await jobs.call(typed, { give: { at: '2030-01-31T09:00:00Z' } })).toEqual({
      at: new Date('2030-01-31T09:00:00Z'),
      n: 1,
    });
    const error = await jobs.call(job).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(JobFailedError);
    expect(error).toMatchObject({
      name: 'PermanentError',
      message: 'no such user',
      job: { state: 'failed' },
    });
    await expect(jobs.call(typed, { give: { at: 0, n: 'x' } })).rejects.toMatchObject({
      message: `typed: the handler's result is not valid: field "result.n" must be a number, got "x"`,
      job: { attempt: 1 },
    });
  });

  test('watch gives each change of state and progress, and ends with the job', async () => {
    const { jobs, worker } = await create();
    const steps = [gate(), gate()];
    const { id } = await jobs.add(job);
    const handler = async ({ progress }) => {
      for (const [index, step] of steps.entries()) {
        progress(index + 1, 2);
        await step.opened;
      }
      return 'done';
    };
    const seen = [];
    for await (const { state, progress, result } of jobs.watch(id)) {
      if (seen.push([state, progress?.done, result]) === 1) await worker([[job, handler]]);
      steps[progress?.done - 1]?.open();
    }
    expect(seen.filter(([state, done]) => state === 'waiting' || done)).toEqual([
      ['waiting', undefined, null],
      ['running', 1, null],
      ['running', 2, null],
      ['completed', 2, 'done'],
    ]);
  });

  test('watch ends when its signal aborts, and refuses a job that does not exist', async () => {
    const { jobs } = await create();
    const controller = new AbortController();
    const watching = jobs.watch((await jobs.add(job)).id, { signal: controller.signal });
    await watching.next();
    const next = watching.next();
    controller.abort(new Error('the browser has left'));
    await expect(next).rejects.toThrow('the browser has left');
    await expect(jobs.watch('404').next()).rejects.toThrow('there is no job 404');
  });

  test('addBatch adds jobs of several types in order, each with its options, or none', async () => {
    const { jobs } = await create();
    const runAt = inMs(86_400_000 * 9999);
    const strict = new QueuedJob('strict', { args: z.object({ n: z.number() }), priority: 2 });
    await expect(jobs.addBatch([{ job }, { job: strict, args: {} }])).rejects.toThrow(
      'strict: argument "n" is missing (at index 1; no job was added)',
    );
    expect([await jobs.list(), await jobs.addBatch([])]).toEqual([[], []]);
    const added = await jobs.addBatch([
      { job, meta: { a: 1 } },
      { job: strict, args: { n: 1 }, runAt, key: 'k' },
      { job: 'named', priority: 5 },
      { job },
      { job, merge: false },
    ]);
    expect(added.map((it) => it.created)).toEqual([true, true, true, false, true]);
    expect(await jobs.list()).toMatchObject([
      { id: added[3].id, type: 'job', meta: { a: 1 }, key: null },
      { type: 'strict', priority: 2, runAt, key: 'k' },
      { type: 'named', priority: 5 },
      { type: 'job', meta: {} },
    ]);
  });

  test("meta reaches the handler and the jobs that it adds, and a duplicate keeps the first add's", async () => {
    const { jobs, worker } = await create();
    const child = new QueuedJob('child');
    const { id } = await jobs.add(job, {}, { meta: { request: 'first' } });
    await jobs.add(job, {}, { meta: { request: 'second' } });
    const handler = async ({ meta, server }) => {
      await server.jobs.add(child, { n: 1 });
      await jobs.add(child, { n: 2 });
      await jobs.add(child, { n: 3 }, { meta: { own: true } });
      return meta;
    };
    await worker([[job, handler]]);
    expect((await jobs.wait(id)).result).toEqual({ request: 'first' });
    await jobs.add(child, { n: 4 });
    const metas = (await jobs.list({ type: child })).map((it) => it.meta);
    expect(metas).toEqual([{ request: 'first' }, { request: 'first' }, { own: true }, {}]);
  });

  test('`merge: false` on a definition is the default for its adds', async () => {
    const { jobs } = await create();
    const each = new QueuedJob('each', { merge: false });
    const added = [
      await jobs.add(each),
      await jobs.add(each),
      await jobs.add(each, {}, { merge: true }),
    ];
    expect(added.map((it) => it.created)).toEqual([true, true, false]);
  });

  test.each([
    [(jobs) => jobs.add(job, {}, { meta: 'a' }), 'the meta must be a JSON object, got a string'],
    [(jobs) => jobs.add(job, {}, { meta: { at: new Date() } }), 'meta "at" is an instance of Date'],
    [
      (jobs) => jobs.add(job, {}, { meta: { a: 'x'.repeat(20_000) } }),
      'exceeds the limit of 16 KiB',
    ],
    [(jobs) => jobs.add(job, {}, { runAt: 'tomorrow' }), 'option "runAt" must be a valid Date'],
    [(jobs) => jobs.add(job, {}, { key: 17 }), `option "key" must be text of 1 to 255 characters`],
    [(jobs) => jobs.addMany(job, [{}, {}], { key: 'a' }), 'to give each job its own, use addBatch'],
    [(jobs) => jobs.add(job, {}, Object.create({ query() {} })), 'pass it as { tx }'],
    [(jobs) => jobs.add(job, {}, { delay: 5000 }), 'unknown option "delay"; use runAt'],
    [(jobs) => jobs.call(job, {}, { tx: {} }), 'use add in the transaction, and wait after it'],
    [(jobs) => jobs.call(job, {}, { timeout: 'soon' }), 'option "timeout" must be'],
    [(jobs) => jobs.call(job, {}, { signal: new AbortController() }), 'such as controller.signal'],
    [(jobs) => jobs.addBatch([{ job, data: {} }]), 'unknown option "data"'],
    [(jobs) => jobs.addBatch([{ name: 'job' }]), 'each item is { job, args }'],
    [(jobs) => jobs.addBatch([{ job, tx: {} }]), 'pass it as addBatch(jobs, { tx })'],
  ])('a wrong option is named, and nothing is stored: %#', async (call, message) => {
    const { jobs } = await create();
    await expect(call(jobs)).rejects.toThrow(message);
    expect(await jobs.list()).toEqual([]);
  });
});

test('a client gives its default meta to each add, and logs a twin that it has moved', async () => {
  const { url } = await createCluster();
  const logger = recordingLogger();
  let request = 0;
  const jobs = await createClient({
    databaseUrl: url,
    logger,
    meta: () => ({ request: ++request }),
  });
  afterTest(() => jobs.close());
  const days = [1, 3, 3, 7].map((day) => new Date(Date.UTC(2100, 0, day)));
  for (const runAt of days) await jobs.add(job, {}, { runAt });
  await jobs.add(job, { other: true });
  expect((await jobs.list()).map((it) => it.meta)).toEqual([{ request: 1 }, { request: 5 }]);
  expect(logger.lines).toMatchObject([
    {
      level: 'warn',
      message: expect.stringMatching(
        /moved from 2100-01-01.* to 2100-01-03.*merge: false or a key/,
      ),
    },
    { level: 'info', message: expect.stringMatching(/moved from 2100-01-03.* to 2100-01-07/) },
  ]);
});
