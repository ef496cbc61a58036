import { createClient } from '../../src/client.js';
import { twinKey } from '../../src/definitions/lane.js';
import { Job, QueuedJob, z } from '../../src/index.js';
import { createTestbed } from '../../src/testing.js';
import { afterTest } from '../support/cleanup.js';
import { createCluster, inMs } from '../support/cluster.js';
import { until } from '../support/until.js';
import { createSite } from '../support/web.js';
import { appOf, recordingLogger, startWorker } from '../support/workers.js';

const [SECRET, VALUE] = ['the secret of the cluster', '4111-1111-"card"'];
const job = new QueuedJob('charge', {
  args: z.object({
    order: z.number(),
    card: z
      .string()
      .min(8)
      .refine((it) => !it.startsWith('0'), { error: ({ input }) => `${input} is no card` }),
  }),
  sensitive: ['card'],
  concurrency: { limit: 1, by: 'card' },
  attempts: 1,
});
const args = { order: 1, card: VALUE };
const masked = { order: 1, card: '[sensitive]' };

async function clientWith(options) {
  const client = await createClient(options);
  afterTest(() => client.close());
  return client;
}

async function everythingIn(db) {
  const tables = await db.query(`SELECT tablename FROM pg_tables WHERE schemaname = 'nightshift'`);
  const rows = tables.rows.map((it) =>
    db.query(`SELECT t::text FROM nightshift.${it.tablename} t`),
  );
  return JSON.stringify((await Promise.all(rows)).map((it) => it.rows));
}

const WAYS = {
  async 'on the database'() {
    const cluster = await createCluster();
    return { ...cluster, jobs: await clientWith({ databaseUrl: cluster.url, secret: SECRET }) };
  },
  async 'over HTTP'() {
    const site = await createSite({ NIGHTSHIFT_SECRET: SECRET });
    return { ...site, jobs: await clientWith({ url: site.address, token: site.token }) };
  },
};

describe.each(Object.keys(WAYS))('%s', (way) => {
  test('the handler gets the value, and no table, log or answer has it', async () => {
    const { jobs, db, ...cluster } = await WAYS[way]();
    const first = await jobs.add(job, args);
    expect(await jobs.add(job, args)).toEqual({ ...first, created: false });
    const other = await jobs.add(job, { ...args, card: 'another card' });
    expect([other.created, await jobs.has(job, args)]).toEqual([true, true]);
    expect(await jobs.remove(job, { ...args, card: 'another card' })).toBe(1);
    const waiting = await everythingIn(db);
    expect(waiting.replaceAll('-', '')).not.toContain(
      twinKey('charge', JSON.stringify({ card: VALUE, order: 1 })),
    );

    const [seen, logger] = [[], recordingLogger()];
    const register = (app) => {
      app.job(job, ({ args: given, log }) => {
        seen.push(given.card);
        log
          .child({ bound: given.card })
          .info({ given, url: `/?c=${encodeURIComponent(given.card)}` }, `charging ${given.card}`);
        throw new Error(`${given.card} was declined`);
      });
      app.onFailed(job, ({ job: failed }) => void seen.push(failed.args));
    };
    await startWorker(cluster, { apps: [{ id: 'a', register }], secret: SECRET, logger });
    await until(() => seen.length === 2);
    await jobs.retry(first.id);
    await jobs.add('charge', { order: 2, card: VALUE });
    await until(() => seen.length === 6);
    expect(seen.slice(0, 2)).toEqual([VALUE, masked]);
    expect(seen.filter((it) => it === VALUE)).toHaveLength(3);
    expect((await jobs.get(first.id)).args).toEqual(masked);
    const attempts = await jobs.attempts(first.id);
    expect(attempts[0].log[0].text).toContain('charging [sensitive]');
    const shown = JSON.stringify([logger.lines, attempts, await jobs.list()]);
    expect(waiting + shown + (await everythingIn(db))).not.toContain('4111-1111');
  });

  test('no error quotes a value, and the mask is refused as one', async () => {
    const { jobs, ...cluster } = await WAYS[way]();
    await startWorker(cluster, { apps: [appOf([job, () => {}])], secret: SECRET });
    const refusal = (ref, card) =>
      jobs.add(ref, { order: 1, card }).catch((error) => error.message);
    for (const ref of [job, 'charge'])
      expect(await refusal(ref, '411')).toBe(
        'charge: argument "card" must have at least 8 characters',
      );
    expect(await refusal(job, '04111-1111')).toBe(
      'charge: argument "card" is not valid: [sensitive] is no card',
    );
    expect(await refusal(job, '[sensitive]')).toContain('give the value itself');
  });
});

test('an add that cannot encrypt is refused, from the client and from SQL', async () => {
  const cluster = await createCluster();
  await startWorker(cluster, { apps: [appOf([job, () => {}])], secret: SECRET });
  for (const ref of [job, 'charge'])
    await expect(cluster.jobs.add(ref, args)).rejects.toThrow('set NIGHTSHIFT_SECRET');
  await expect(cluster.db.query(`SELECT nightshift.add_job('charge', $1)`, [args])).rejects.toThrow(
    'the argument "card" of charge is sensitive, and SQL cannot encrypt it',
  );
  expect(await cluster.jobs.list({ type: 'charge' })).toEqual([]);
});

test.each(['another secret', undefined])(
  'a worker with the secret %j leaves the job waiting, and says so',
  async (secret) => {
    const { jobs, ...cluster } = await WAYS['on the database']();
    const [apps, logger] = [
      [appOf([job, ({ args: { card } }) => card === VALUE])],
      recordingLogger(),
    ];
    await startWorker(cluster, { apps, secret, logger });
    const { id } = await jobs.add(job, args);
    expect(await cluster.waitingFor(id, 'no-worker')).toMatchObject({
      cause: 'secret',
      message: expect.stringContaining('NIGHTSHIFT_SECRET'),
    });
    await until(() => logger.lines.some((it) => it.level === 'warn' && it.fields.jobId === id));
    await startWorker(cluster, { apps, secret: SECRET });
    expect(await jobs.wait(id)).toMatchObject({ result: true, attempt: 1 });
  },
);

test('a limit by a sensitive argument goes by its value, under a hash that depends on the secret', async () => {
  const { jobs, db, url } = await WAYS['on the database']();
  const stranger = await clientWith({ databaseUrl: url, secret: 'another' });
  await jobs.addMany(job, [args, { ...args, order: 2 }, { ...args, card: 'another card' }]);
  await stranger.add(job, args);
  const lanes = (await db.query('SELECT lane FROM nightshift.live_jobs ORDER BY id')).rows.map(
    (it) => it.lane,
  );
  expect(lanes.map((lane) => lanes.indexOf(lane))).toEqual([0, 0, 2, 3]);
});

class Poll extends Job {
  nextRun({ args: { code }, previous }) {
    return code === VALUE && previous?.result !== 'last' ? inMs(-1) : null;
  }
}

test('a schedule keeps the value for each run and for its own rule', async () => {
  const { jobs, db, ...cluster } = await WAYS['on the database']();
  const poll = new Poll('poll', { sensitive: ['code'], autoStart: false });
  const seen = [];
  const handler = ({ args: { code } }) => (seen.push(code) === 3 ? 'last' : 'more');
  await startWorker(cluster, { apps: [appOf([poll, handler])], secret: SECRET });
  await jobs.add(poll, { code: VALUE });
  await until(async () => !(await jobs.has(poll, { code: VALUE })));
  expect(seen).toEqual([VALUE, VALUE, VALUE]);
  expect(await everythingIn(db)).not.toContain('4111-1111');
});

test('the testbed masks too, and needs no secret', async () => {
  const testbed = await createTestbed({
    apps: [appOf([job, ({ args: { card }, log }) => (log.info(card), card === VALUE)])],
  });
  await testbed.jobs.add(job, args);
  const runs = [...(await testbed.advance()), await testbed.run(job, args)];
  expect(runs).toMatchObject([1, 2].map(() => ({ result: true, args: masked })));
  expect(testbed.logs.map((it) => it.msg)).toEqual(['[sensitive]', '[sensitive]']);
});

test('a value is masked as the schema has changed it, and no error names a key inside it', async () => {
  const schema = z.object({
    email: z.string().toLowerCase(),
    map: z.record(z.string(), z.number()).optional(),
  });
  const lower = new QueuedJob('lower', { args: schema, sensitive: ['email', 'map'] });
  const testbed = await createTestbed({
    apps: [appOf([lower, ({ args: { email }, log }) => log.info(`to ${email}`)])],
  });
  await testbed.run(lower, { email: 'Ada@Example.org' });
  await testbed.run(new QueuedJob('lower'), { email: 'unmarked@example.org' });
  expect(testbed.logs.map((it) => it.msg)).toEqual(['to [sensitive]', 'to [sensitive]']);
  await expect(
    testbed.jobs.add(lower, { email: 'a', map: { 'sk-live': 'x' } }),
  ).rejects.toMatchObject({
    message: 'lower: a part of argument "map" must be a number',
  });
});

test('a worker that does not mark the argument keeps its keyed lane, and a lane of masks is corrected', async () => {
  const { jobs, db, ...cluster } = await WAYS['on the database']();
  const unlimited = new QueuedJob('charge', { sensitive: ['card'] });
  const ids = [
    (await jobs.add(job, args)).id,
    (await jobs.add(unlimited, { ...args, order: 2 })).id,
  ];
  const lanes = async () =>
    (await db.query(`SELECT lane FROM nightshift.jobs WHERE type = 'charge' ORDER BY id`)).rows.map(
      (it) => it.lane,
    );
  const [keyed] = await lanes();
  await db.query('UPDATE nightshift.live_jobs SET token = 3 WHERE id = $1', [ids[1]]);
  const unmarked = new QueuedJob('charge', {
    args: job.schema,
    concurrency: { limit: 1, by: 'card' },
  });
  await startWorker(cluster, { apps: [appOf([unmarked, () => {}])], secret: SECRET });
  for (const id of ids) await jobs.wait(id);
  expect(await lanes()).toEqual([keyed, keyed]);
});

test('an argument that was sensitive before it was renamed is still refused from SQL', async () => {
  const cluster = await createCluster();
  const v2 = new QueuedJob('charge', {
    args: z.object({ pan: z.string() }),
    sensitive: ['pan'],
    version: 2,
  });
  for (const it of [job, v2])
    await startWorker(cluster, { apps: [appOf([it, () => {}])], secret: SECRET });
  await expect(
    cluster.db.query(`SELECT nightshift.add_job('charge', $1, version => 1)`, [args]),
  ).rejects.toThrow('"card" of charge is sensitive');
});
