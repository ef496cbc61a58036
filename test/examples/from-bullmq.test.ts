// Checks the guide for users of BullMQ against BullMQ's own declarations, and runs its code and recipes.
import { readFileSync } from 'node:fs';
import { Queue, Worker } from 'bullmq';
import ts from 'typescript';
import { createClient } from '../../src/client/create-client.js';
import { packagePath } from '../../src/core/package.js';
import { QueuedJob, TimedJob, z } from '../../src/index.js';
import { afterTest } from '../support/cleanup.js';
import { createCli, spawnNode } from '../support/cli.js';
import { createCluster } from '../support/cluster.js';
import { createDatabaseUrl } from '../support/database.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { gate, until } from '../support/until.js';

describe('the tables of the guide', () => {
  const guide = readFileSync(packagePath('docs/jobs/from-bullmq.md'), 'utf8');
  let checker;
  let exported;
  beforeAll(() => {
    const entry = packagePath('node_modules/bullmq/dist/esm/index.d.ts');
    const program = ts.createProgram([entry], { module: ts.ModuleKind.Preserve, types: ['node'] });
    checker = program.getTypeChecker();
    exported = checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(entry)),
    );
  });

  const typeNamed = (name) =>
    checker.getDeclaredTypeOfSymbol(exported.find((symbol) => symbol.name === name));
  const isOfBullmq = (symbol) =>
    symbol.declarations?.some((it) => it.getSourceFile().fileName.includes('/bullmq/dist/'));
  const membersOf = (type) =>
    (type.isUnion() ? type.types : [type]).flatMap((it) => it.getProperties()).filter(isOfBullmq);

  /** The innermost options, by paths such as `backoff.delay`. Those in `whole` are not looked into. */
  function optionsOf(type, whole) {
    return membersOf(type).flatMap((member) => {
      const inner = whole.includes(member.name)
        ? []
        : optionsOf(checker.getTypeOfSymbol(member), []);
      return inner.length > 0 ? inner.map((path) => `${member.name}.${path}`) : [member.name];
    });
  }

  /** The names in the first column of the rows under a heading that have something in the second. */
  function mappedUnder(heading) {
    const section = guide.split(/^## /m).find((text) => text.startsWith(`${heading}\n`));
    const cells = [...section.matchAll(/^\|([^|]+)\| *[^ |]/gm)].map(([, cell]) => cell);
    return [...cells.join().matchAll(/`([^`]+)`/g)].map(([, name]) => name);
  }

  // A connection and a telemetry client are objects of other libraries, and a job's defaults are its options.
  test.each([
    ['Options of a queue', 'QueueOptions', ['connection', 'telemetry', 'defaultJobOptions']],
    ['Options of a worker', 'WorkerOptions', ['connection', 'telemetry']],
    ['Options of a job', 'JobsOptions', []],
    ['Options of a job scheduler', 'JobSchedulerRepeatOptions', []],
  ])('"%s" has all of %s, and nothing else', (heading, type, whole) => {
    const options = optionsOf(typeNamed(type), whole);
    const mapped = mappedUnder(heading);
    const exists = (name) => options.some((it) => it === name || it.startsWith(`${name}.`));
    expect(options.length).toBeGreaterThan(5);
    expect(options.filter((name) => !mapped.includes(name))).toEqual([]);
    expect(mapped.filter((name) => !exists(name))).toEqual([]);
  });

  test('"Events" has every event, and nothing else', () => {
    const events = ['QueueListener', 'WorkerListener', 'QueueEventsListener']
      .flatMap((name) => membersOf(typeNamed(name)))
      .map((member) => member.name);
    expect(new Set(mappedUnder('Events'))).toEqual(new Set(events));
  });

  test.each([
    ['Methods of a queue', 'Queue'],
    ['Methods of a worker', 'Worker'],
    ['Members of a job', 'Job'],
  ])('"%s" names only what BullMQ has', (heading, type) => {
    const known = [...membersOf(typeNamed(type)), ...exported].map((symbol) => symbol.name);
    expect(mappedUnder(heading)).not.toEqual([]);
    expect(mappedUnder(heading).filter((name) => !known.includes(name))).toEqual([]);
  });
});

describeWith('redis-server', 'the code of the guide', () => {
  async function createScene() {
    const redis = await startRedis();
    const cli = await createCli({ REDIS_URL: redis.url });
    const start = (name) =>
      spawnNode([packagePath(`examples/from-bullmq/${name}`)], { env: cli.env });
    return { ...cli, start, connection: { url: redis.url } };
  }

  test('the app does the same before and after, side by side on one Redis', async () => {
    const { start } = await createScene();
    const lines = (app) => app.stdout.split('\n').filter(Boolean).sort();
    for (const app of [start('before.js'), start('after.js')]) {
      await until(() => lines(app).length >= 2 || 'status' in app);
      app.kill();
      expect(await app.ended).toMatchObject({ status: 0 });
      expect(lines(app)).toEqual([
        'no mail to bob@example.invalid: no such domain',
        'sent welcome to ada@example.com',
      ]);
    }
  });

  test('jobs that are left in BullMQ move once and keep their times, and the rest stay', async () => {
    const { start, json, connection } = await createScene();
    const queue = new Queue('mail', { connection });
    afterTest(() => queue.close());
    const HOUR = 3_600_000;
    const add = (name, options) => queue.add('welcome', { to: `${name}@example.com` }, options);

    const retried = await add('retried', {
      attempts: 2,
      backoff: HOUR,
      timestamp: Date.now() - HOUR,
    });
    const old = new Worker('mail', () => Promise.reject(new Error('busy')), { connection });
    await until(() => retried.isDelayed()).finally(() => old.close());
    const { processedOn } = await queue.getJob(retried.id);
    const due = await add('due', { jobId: 'user-1' });
    const urgent = await add('urgent', { priority: 1 });
    const delayed = await add('delayed', { delay: 24 * HOUR });
    const refused = await queue.add('welcome', { to: 'nobody' });
    await queue.add('other', { to: 'other@example.com' });
    await queue.upsertJobScheduler(
      'daily',
      { every: 24 * HOUR },
      { name: 'welcome', data: due.data },
    );

    expect(await start('move.js').ended).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(`^job ${refused.id} stays in BullMQ: .*argument "to".*\n$`),
    });
    expect(await queue.count()).toBe(3);

    // This is what a crash between the add and the removal leaves.
    await refused.remove();
    await add('due', { jobId: due.id, timestamp: due.timestamp });
    expect(await start('move.js').ended).toMatchObject({ status: 0, stderr: '' });
    expect(await queue.count()).toBe(2);

    const moved = await json('jobs:list', '--type', 'mail:welcome');
    expect(moved.map((job) => [job.args.to, Date.parse(job.runAt)]).sort()).toEqual([
      ['delayed@example.com', delayed.timestamp + 24 * HOUR],
      ['due@example.com', due.timestamp],
      ['retried@example.com', processedOn + HOUR],
      ['urgent@example.com', urgent.timestamp],
    ]);
  });
});

describe('the recipes of the guide', () => {
  const args = z.object({ id: z.number() });
  const inHours = (hours) => new Date(Date.now() + hours * 3_600_000);

  test('a key that is not kept ignores adds until its job has ended', async () => {
    const { jobs, worker, inState } = await createCluster();
    const job = new QueuedJob('sync', { args, keepKeys: 0 });
    const { opened, open } = gate();
    await worker([[job, () => opened]]);
    const { id } = await jobs.add(job, { id: 1 }, { key: 'a' });
    await inState(id, 'running');
    expect(await jobs.add(job, { id: 2 }, { key: 'a' })).toEqual({ id, created: false });
    open();
    await jobs.wait(id);
    expect(await jobs.add(job, { id: 3 }, { key: 'a' })).toMatchObject({ created: true });
  });

  test('adding a delayed job again moves it, and raises its priority', async () => {
    const warnings = [];
    const logger = { info() {}, error() {}, warn: (_, message) => warnings.push(message) };
    const jobs = await createClient({ databaseUrl: await createDatabaseUrl(), logger });
    afterTest(() => jobs.close());
    const job = new QueuedJob('sync', { args });
    const { id } = await jobs.add(job, { id: 1 }, { runAt: inHours(1) });
    const later = { runAt: inHours(2), priority: 3 };
    expect(await jobs.add(job, { id: 1 }, later)).toEqual({ id, created: false });
    expect(await jobs.get(id)).toMatchObject(later);
    await jobs.add(job, { id: 1 }, { runAt: inHours(3) });
    expect(warnings).toEqual([expect.stringContaining('was moved')]);
  });

  test('adds during a run become one job, which starts after it', async () => {
    const { jobs, worker, inState, waitingFor } = await createCluster();
    const job = new QueuedJob('sync', { args, concurrency: { limit: 1, by: 'id' } });
    const { opened, open } = gate();
    await worker([[job, () => opened]]);
    await inState((await jobs.add(job, { id: 1 })).id, 'running');
    const { id } = await jobs.add(job, { id: 1 });
    expect(await jobs.add(job, { id: 1 })).toEqual({ id, created: false });
    await waitingFor(id, 'limit');
    open();
    expect(await jobs.wait(id)).toMatchObject({ state: 'completed' });
  });

  test('a schedule starts at a date or at once, and its own handler can end it', async () => {
    const { jobs, worker } = await createCluster();
    const job = new TimedJob('report', { cron: '5-59/15 * * * *', autoStart: false });
    await worker([[job, () => jobs.remove(job)]]);
    const runAt = inHours(24);
    const { id } = await jobs.add(job, {}, { runAt });
    expect(await jobs.get(id)).toMatchObject({ runAt });
    await jobs.runNow(id);
    expect(await jobs.wait(id)).toMatchObject({ state: 'completed' });
    expect(await jobs.has(job)).toBe(false);
  });
});
