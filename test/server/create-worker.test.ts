import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { pino } from 'pino';
import { packagePath } from '../../src/core/package.js';
import { defineApp, QueuedJob } from '../../src/index.js';
import { createWorker } from '../../src/worker.js';
import { afterTest } from '../support/cleanup.js';
import { createCluster, numbered, onBothDeliveries } from '../support/cluster.js';
import { createFolder } from '../support/folders.js';
import { gate, until } from '../support/until.js';
import { appOf, recordingLogger, startWorker } from '../support/workers.js';

const job = new QueuedJob('job');
const entry = (name) => JSON.stringify(packagePath(`dist/${name}.js`));

/** Runs a host program to its end. */
async function runHost(source, env, files = {}) {
  const cwd = createFolder({ ...files, 'host.mjs': source });
  const host = spawn(process.execPath, ['host.mjs'], { cwd, env });
  afterTest(() => host.kill('SIGKILL'));
  let [stdout, stderr] = ['', ''];
  host.stdout.on('data', (data) => (stdout += data));
  host.stderr.on('data', (data) => (stderr += data));
  const [status, signal] = await once(host, 'close');
  return { status, signal, stdout, stderr };
}

onBothDeliveries('a worker in an app', (delivery) => {
  test('touches nothing global, prints only through its logger, and leaves nothing behind', async () => {
    const { env } = await createCluster(delivery);
    const { status, stdout, stderr } = await runHost(
      `import { createHook } from 'node:async_hooks';
       import { defineApp, QueuedJob } from ${entry('index')};
       import { createWorker } from ${entry('worker')};
       const state = () => ({
         listeners: process.eventNames().map((name) => [String(name), process.listenerCount(name)]),
         env: { ...process.env },
         globals: Object.getOwnPropertyNames(globalThis).sort(),
       });
       // Node opens these on first use, and they are the host's own.
       void [process.stdout, process.stderr];
       const open = new Map();
       createHook({
         init: (id, type) => /^(Timeout|TCPWRAP|PIPEWRAP|WORKER|PROCESSWRAP)$/.test(type) && open.set(id, type + new Error().stack),
         destroy: (id) => open.delete(id),
       }).enable();
       const before = state();
       const job = new QueuedJob('job');
       const app = defineApp({ id: 'a', register: (app) => app.job(job, ({ log, progress }) => (log.info('hi'), progress(1), 7)) });
       const lines = [];
       const keep = (fields, message) => lines.push(message);
       const worker = await createWorker({ apps: [app], logger: { info: keep, warn: keep, error: keep } });
       const { result } = await worker.jobs.wait((await worker.jobs.add(job)).id);
       const during = state();
       await worker.stop();
       for (let turn = 0; turn < 200; turn++) await new Promise(setImmediate);
       const left = [...open.values()];
       console.log(JSON.stringify({ before, during, result, lines, left }));`,
      { ...env, PORT: 'a named pipe', LOG_LEVEL: 'verbose' },
      { '.env': 'FROM_FILE=1' },
    );
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    const { before, during, result, lines, left } = JSON.parse(stdout);
    expect(during).toEqual(before);
    expect(result).toBe(7);
    expect(lines).toEqual(expect.arrayContaining(['worker started', 'hi', 'job completed']));
    expect(left).toEqual([]);
  });

  test('several share a process, a limit and the lead, and stop one at a time', async () => {
    const cluster = await createCluster(delivery);
    const serial = new QueuedJob('serial', { allowParallelRuns: false });
    let [running, most] = [0, 0];
    const app = appOf([
      serial,
      async () => {
        most = Math.max(most, ++running);
        await new Promise(setImmediate);
        running -= 1;
      },
    ]);
    const first = await startWorker(cluster, { apps: [app] });
    const second = await startWorker(cluster, { apps: [app] });
    await first.jobs.addMany(serial, numbered(10));
    await cluster.completed('serial', 10);
    await first.stop();
    await second.jobs.addMany(serial, numbered(10));
    await cluster.completed('serial', 20);
    expect(most).toBe(1);
    await expect(first.jobs.add(serial)).rejects.toThrow('closed');
  });
});

test('stop lets a job finish, and a second stop with no grace gives one back with no attempt spent', async () => {
  const cluster = await createCluster();
  const { opened, open } = gate();
  const app = appOf([
    job,
    ({ args, signal }) => (args.quick ? opened : once(signal, 'abort')).then(() => 'done'),
  ]);
  const worker = await startWorker(cluster, { apps: [app], grace: '1h' });
  const [quick, slow] = await worker.jobs.addMany(job, [{ quick: true }, {}]);
  await Promise.all([quick, slow].map(({ id }) => cluster.inState(id, 'running')));
  const stopped = worker.stop();
  open();
  expect((await cluster.jobs.wait(quick.id)).result).toBe('done');
  await Promise.all([worker.stop({ grace: 0 }), stopped]);
  expect(await cluster.jobs.get(slow.id)).toMatchObject({ state: 'waiting', attempt: 0 });
});

test('it has the file service only when asked', async () => {
  const cluster = await createCluster();
  const types = async (files) => {
    const { server, stop } = await startWorker(cluster, { apps: [], files, queues: ['default'] });
    await stop();
    return [...server.registry.jobs.keys()];
  };
  expect(await types(undefined)).toEqual(['jobs:prune']);
  expect(await types(true)).toContain('files:scan');
});

test("a pino logger gets each line once, at its own level, with the run's fields", async () => {
  const cluster = await createCluster();
  const lines = [];
  const logger = pino({ level: 'warn' }, { write: (line) => lines.push(JSON.parse(line)) });
  const app = appOf([job, ({ log }) => (log.info('quiet'), log.warn({ password: 'x' }, 'loud'))]);
  const { jobs } = await startWorker(cluster, { apps: [app], logger });
  const { id } = await jobs.wait((await jobs.add(job)).id);
  expect(lines).toMatchObject([{ level: 40, msg: 'loud', jobId: id, password: '[Redacted]' }]);
  expect((await jobs.attempts(id))[0].log).toHaveLength(2);
});

test('an app that is given by its path can isolate a job, whose log reaches the logger', async () => {
  const cluster = await createCluster();
  const folder = createFolder({
    'app.mjs': `import { defineApp, QueuedJob } from ${entry('index')};
      export default defineApp({ id: 'a', register(app) {
        app.job(new QueuedJob('apart', { isolation: 'process' }), ({ log }) => (log.info('from the child'), process.pid));
      } });`,
  });
  const logger = recordingLogger();
  const { jobs } = await startWorker(cluster, { apps: [join(folder, 'app.mjs')], logger });
  const { state, result } = await jobs.wait((await jobs.add('apart')).id);
  expect(state).toBe('completed');
  expect(result).not.toBe(process.pid);
  await until(() => logger.lines.some((it) => it.message === 'from the child'));
});

test('[slow] jobs that kill the process fail alone, though there is no file for a child', async () => {
  const { env, jobs } = await createCluster();
  const host = `import { defineApp, QueuedJob } from ${entry('index')};
    import { createWorker } from ${entry('worker')};
    import { setTimeout } from 'node:timers/promises';
    const app = defineApp({ id: 'a', register: (app) => app.job(new QueuedJob('job'), async ({ args }) => {
      if (args.kills) process.kill(process.pid, 'SIGKILL');
      await setTimeout(100);
    }) });
    const worker = await createWorker({ apps: [app] });
    while ((await worker.jobs.list({ type: 'job', ended: false })).length > 0) await setTimeout(50);
    await worker.stop();`;
  const before = await jobs.addMany(job, numbered(3));
  const killer = await jobs.add(job, { kills: true });
  const after = await jobs.addMany(job, numbered(3, { later: true }));
  let deaths = 0;
  while ((await runHost(host, env)).signal === 'SIGKILL') deaths += 1;
  expect(deaths).toBe(10);
  expect(await jobs.get(killer.id)).toMatchObject({
    state: 'failed',
    error: { name: 'ProcessDied' },
  });
  for (const { id } of [...before, ...after]) {
    const outcomes = (await jobs.attempts(id)).map((it) => it.outcome);
    expect(outcomes.at(-1)).toBe('completed');
    expect(outcomes.filter((it) => it === 'died').length).toBeLessThanOrEqual(2);
  }
}, 240_000);

test.each([
  [{ apps: undefined }, '"apps" must be an array of apps from defineApp'],
  [{ apps: [job] }, '"apps" must be an array of apps from defineApp'],
  [{ apps: ['missing.js'] }, 'there is no such file'],
  [{ concurency: 3 }, 'did you mean "concurrency"?'],
  [{ concurrency: '3' }, '"concurrency" must be a whole number from 1 to 10000, got "3"'],
  [{ queues: 'mail' }, `"queues" must be an array of names such as ['mail']`],
  [{ queues: ['defualt'] }, 'did you mean "default"?'],
  [{ grace: 'soon' }, 'option "grace" must be'],
  [{ logger: () => {} }, '"logger" must have the methods info, warn and error'],
  [{ secret: ' ' }, '"secret" must be text that is not empty'],
  [{ migrate: 'no' }, '"migrate" must be true or false'],
  [{ redisUrl: 'localhost' }, 'redisUrl'],
  [
    {
      apps: [
        defineApp({
          id: 'mail',
          register: (app) => app.job(new QueuedJob('a', { isolation: 'process' }), () => {}),
        }),
      ],
    },
    'give createWorker the path of the app "mail"',
  ],
])('a wrong option is named before anything is stored: %#', async (options, message) => {
  const { url, db } = await createCluster();
  await expect(createWorker({ apps: [], databaseUrl: url, ...options })).rejects.toThrow(message);
  expect((await db.query('SELECT FROM nightshift.definitions')).rows).toEqual([]);
});

test('its client has a default meta, and an option that looks like milliseconds gets a warning', async () => {
  const logger = recordingLogger();
  const apps = [appOf([new QueuedJob('job', { backoff: 5000 }), ({ meta }) => meta])];
  const { jobs } = await startWorker(await createCluster(), {
    apps,
    logger,
    meta: () => ({ a: 1 }),
  });
  expect(await jobs.call(job)).toEqual({ a: 1 });
  expect(logger.lines.filter((it) => it.level === 'warn')).toMatchObject([
    { message: expect.stringMatching(/^job: option "backoff".*milliseconds/) },
  ]);
});

test('a handler that never returns keeps neither a suspect nor any other job from its turn', async () => {
  const cluster = await createCluster();
  const hangs = new QueuedJob('hangs', { timeout: '50ms', attempts: 1 });
  const { jobs } = await startWorker(cluster, {
    apps: [appOf([hangs, () => new Promise(() => {})], [job, () => 7])],
  });
  const addSuspect = (type) =>
    cluster.db.transaction(async (tx) => {
      const { id } = await jobs.add(type, {}, { tx });
      await tx.query('UPDATE nightshift.live_jobs SET deaths = 5 WHERE id = $1', [id]);
      return id;
    });
  await jobs.wait((await jobs.add(hangs)).id);
  await jobs.wait(await addSuspect(hangs));
  expect((await jobs.wait(await addSuspect(job))).result).toBe(7);
  expect(await jobs.call(job)).toBe(7);
});
