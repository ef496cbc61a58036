import { join } from 'node:path';
import { packagePath } from '../../src/core/package.js';
import { PermanentError, QueuedJob, z } from '../../src/index.js';
import { listPublishedTypes } from '../../src/ledger/definitions.js';
import { createTestbed } from '../../src/testing.js';
import { createCluster, numbered } from '../support/cluster.js';
import { createFolder } from '../support/folders.js';
import { until } from '../support/until.js';
import { startWorker } from '../support/workers.js';

const job = new QueuedJob('job', { attempts: 2, backoff: 0 });
const app = (register, id = 'a') => ({ id, register });
const fails = () => Promise.reject(new Error('no'));

describe('app.use', () => {
  const runWith = async (middleware, handler) => {
    const register = (it) => (it.job(job, handler), it.use(middleware));
    return (await createTestbed({ apps: [app(register)] })).run(job);
  };

  test("it wraps its own app's handlers, the first one outermost", async () => {
    const around =
      (name) =>
      async ({ type }, next) =>
        `${name}(${type} ${await next()})`;
    const other = new QueuedJob('other');
    const testbed = await createTestbed({
      apps: [
        app((it) => (it.use(around('a')), it.job(job, () => 1), it.use(around('b')))),
        app((it) => it.job(other, () => 2), 'b'),
      ],
    });
    expect([(await testbed.run(job)).result, (await testbed.run(other)).result]).toEqual([
      'a(job b(job 1))',
      2,
    ]);
  });

  test('one that forgets to return or to await loses no result, snooze or error', async () => {
    const [awaits, ignores] = [async (_, next) => void (await next()), (_, next) => void next()];
    for (const middleware of [awaits, ignores]) {
      expect((await runWith(middleware, async () => 7)).result).toBe(7);
      expect((await runWith(middleware, ({ snooze }) => snooze('1m'))).outcome).toBe('snoozed');
      expect((await runWith(middleware, fails)).error.message).toBe('no');
    }
  });

  test('it can deal with an error, or skip the handler', async () => {
    expect((await runWith((_, next) => next().catch(() => {}), fails)).outcome).toBe('completed');
    expect((await runWith(() => 'skipped', fails)).result).toBe('skipped');
  });
});

describe('app.onFailed', () => {
  test('it runs once for each job that fails for good, whatever the cause, and for no other', async () => {
    const cluster = await createCluster();
    const { jobs, db } = cluster;
    const slow = new QueuedJob('slow', { attempts: 1, timeout: '50ms' });
    const heard = [];
    const register = (it) => {
      it.job(job, ({ args }) =>
        args.ok ? 1 : args.permanent ? Promise.reject(new PermanentError('never')) : fails(),
      );
      it.job(
        slow,
        ({ signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve)),
      );
      for (const failing of [job, slow])
        it.onFailed(
          failing,
          ({ job: failed, meta }) => void heard.push({ ...failed, given: meta }),
        );
    };
    await jobs.cancel((await jobs.add(job, { cancelled: true })).id);
    const dying = await jobs.add(job, { dies: true });
    await db.query(
      `UPDATE nightshift.live_jobs SET state = 'running', channel = '', process_id = 0, worker = 'gone', deaths = 9, started_at = now()`,
    );
    await startWorker(cluster, { apps: [app(register)] });
    await jobs.addBatch([
      { job, meta: { user: 1 } },
      { job, args: { permanent: true } },
      { job, args: { ok: true } },
      { job: slow },
    ]);
    await until(
      async () =>
        heard.length >= 4 &&
        (await jobs.list({ ended: false })).every((it) => it.type === 'jobs:prune'),
    );
    heard.sort((a, b) => a.id - b.id);
    expect(heard.map((it) => it.error.name)).toEqual([
      'ProcessDied',
      'Error',
      'PermanentError',
      'TimeoutError',
    ]);
    expect(heard[0].id).toBe(dying.id);
    expect(heard[1]).toEqual({ ...(await jobs.get(heard[1].id)), given: { user: 1 } });
  });

  test('it is added in the commit that fails the job, and waits for a worker of its own app', async () => {
    const cluster = await createCluster();
    const { jobs } = cluster;
    const heard = [];
    const alerts = app(
      (it) =>
        it.onFailed(job, ({ job: failed, attempt }) =>
          attempt === 1 && failed.args.n === 0 ? fails() : void heard.push(failed.args.n),
        ),
      'alerts',
    );
    await (await startWorker(cluster, { apps: [alerts] })).stop();
    await startWorker(cluster, { apps: [app((it) => it.job(job, fails))] });
    for (const { id } of await jobs.addMany(job, numbered(2))) await jobs.wait(id);
    expect((await jobs.counts({ type: 'job/on-failed/alerts' })).waiting).toBe(2);
    await startWorker(cluster, { apps: [alerts] });
    await until(() => heard.length === 2);
    expect(heard).toEqual([1, 0]);
  });

  test('once its app no longer has it, no more are added', async () => {
    const cluster = await createCluster();
    const before = app((it) => (it.job(job, fails), it.onFailed(job, () => {})));
    const old = await startWorker(cluster, { apps: [before] });
    const { jobs } = await startWorker(cluster, { apps: [app((it) => it.job(job, fails))] });
    await old.stop();
    await until(async () =>
      (await listPublishedTypes(cluster.db)).every((it) => !it.type.includes('on-failed')),
    );
    await jobs.wait((await jobs.add(job)).id);
    expect(await jobs.list({ type: 'job/on-failed/a' })).toEqual([]);
  });

  test('the testbed runs it, also for an alias and with upgraded arguments', async () => {
    const v2 = new QueuedJob('new', {
      aliases: ['job'],
      attempts: 1,
      version: 2,
      upgrade: ({ a }) => ({ b: a }),
      args: z.object({ b: z.number() }),
    });
    const register = (it) => (
      it.job(v2, fails),
      it.onFailed(v2, ({ job: failed }) => [failed.args, failed.error.message])
    );
    const testbed = await createTestbed({ apps: [app(register)] });
    await testbed.jobs.add(job, { a: 1 });
    expect((await testbed.advance()).map((it) => it.result)).toEqual([null, [{ b: 1 }, 'no']]);
  });
});

test('completeIn gives its result in the testbed, unless the handler throws', async () => {
  const handler = async ({ args, completeIn }) => {
    await completeIn({}, 7);
    if (args.rollsBack) throw new Error('rolled back');
  };
  const testbed = await createTestbed({ apps: [app((it) => it.job(job, handler))] });
  expect(await testbed.run(job)).toMatchObject({ state: 'completed', result: 7 });
  expect(await testbed.run(job, { rollsBack: true })).toMatchObject({
    outcome: 'failed',
    result: null,
  });
});

test('middleware, meta, sensitive arguments, upgrade, result and completeIn all work in a child process', async () => {
  const cluster = await createCluster();
  const [entry, pg] = ['dist/index.js', 'node_modules/pg/lib/index.js'].map((it) =>
    JSON.stringify(packagePath(it)),
  );
  const folder = createFolder({
    'app.mjs': `import { defineApp, QueuedJob, z } from ${entry};
      import pg from ${pg};
      const job = new QueuedJob('apart', { isolation: 'process', version: 2, upgrade: (args) => ({ ...args, up: true }),
        sensitive: ['code'], result: z.object({ seen: z.array(z.unknown()) }) });
      export default defineApp({ id: 'a', register(app) {
        app.use((context, next) => ((context.meta.wrapped = true), next()));
        app.job(job, async ({ args, meta, server, completeIn, log }) => {
          log.info('the code is ' + args.code);
          await server.jobs.add('child');
          const tx = new pg.Client(${JSON.stringify(cluster.url)});
          await tx.connect();
          await tx.query('BEGIN');
          await completeIn(tx, args.wrong ? 7 : { seen: [args.code.length, args.up, meta, process.pid !== ${process.pid}] }).finally(() => tx.query('COMMIT')).finally(() => tx.end());
        });
      } });`,
  });
  const { jobs } = await startWorker(cluster, {
    apps: [join(folder, 'app.mjs')],
    secret: 'a secret',
  });
  const v1 = new QueuedJob('apart', { sensitive: ['code'] });
  const { id, result } = await jobs.wait(
    (await jobs.add(v1, { code: '123456' }, { meta: { a: 1 } })).id,
  );
  expect(result).toEqual({ seen: [6, true, { a: 1, wrapped: true }, true] });
  expect((await jobs.attempts(id))[0].log[0].text).toBe('the code is [sensitive]');
  expect((await jobs.list({ type: 'child' }))[0].meta).toMatchObject({ a: 1 });
  await expect(jobs.call(v1, { code: '1', wrong: true })).rejects.toThrow(
    'completeIn was given is not valid',
  );
});

test("middleware finds the failed job's arguments in a run of onFailed", async () => {
  const seen = [];
  const register = (it) => {
    it.use(({ args }, next) => (seen.push(args.tenant), next()));
    it.job(job, fails);
    it.onFailed(job, ({ args }) => args.tenant);
  };
  const testbed = await createTestbed({ apps: [app(register)] });
  await testbed.jobs.add(job, { tenant: 'a' });
  expect([(await testbed.advance()).at(-1).result, seen]).toEqual(['a', ['a', 'a', 'a']]);
});
