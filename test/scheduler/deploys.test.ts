import { droppedBy } from '../../src/definitions/dropped.js';
import { QueuedJob, TimedJob, z } from '../../src/index.js';
import { schemaIdOf } from '../../src/definitions/schema-id.js';
import { wakeScheduler } from '../../src/ledger/signals.js';
import { createTestbed } from '../../src/testing.js';
import { withEachServedClient } from '../support/clients.js';
import { createCluster, inMs, numbered, onBothDeliveries } from '../support/cluster.js';
import { gate, until } from '../support/until.js';
import { appOf } from '../support/workers.js';

const mail = (shape, options = {}) =>
  new QueuedJob('mail', { args: z.object({ n: z.number(), ...shape }), ...options });
const v1 = mail({ email: z.string() });
const renamed = mail({ to: z.string() });
const widened = mail({ email: z.string(), cc: z.string().optional() });
const says =
  (name) =>
  ({ args }) => ({ name, args });

async function resultsOf(jobs, added) {
  const ended = await Promise.all(added.map(({ id }) => jobs.wait(id)));
  expect(ended.map((it) => [it.state, it.attempt])).toEqual(added.map(() => ['completed', 1]));
  return ended.map((it) => it.result);
}

onBothDeliveries('old and new workers side by side', (delivery) => {
  test('an argument that was renamed fails no job, old or new', async () => {
    const { jobs, worker } = await createCluster(delivery);
    await worker([[v1, says('old')]]);
    await worker([[renamed, says('new')]]);
    const [olds, news] = await Promise.all([
      jobs.addMany(v1, numbered(30, { email: 'a' })),
      jobs.addMany(renamed, numbered(30, { to: 'a' })),
    ]);
    expect((await resultsOf(jobs, news)).map((it) => it.name)).toEqual(Array(30).fill('new'));
    expect((await resultsOf(jobs, olds)).map((it) => it.name)).toEqual(Array(30).fill('old'));
    expect(await jobs.attempts(news[0].id)).toHaveLength(1);
  });

  test('a new optional argument is never dropped, also from a job that is added by name', async () => {
    const { jobs, worker } = await createCluster(delivery);
    await worker([[v1, says('old')]]);
    await worker([[widened, says('new')]]);
    const added = await jobs.addMany('mail', numbered(30, { email: 'a', cc: 'b' }));
    expect((await resultsOf(jobs, added)).map((it) => it.args.cc)).toEqual(Array(30).fill('b'));
  });
});

withEachServedClient((create) => {
  test("when producers come first, a job that does not fit waits for its workers, in nobody's way", async () => {
    const { jobs, worker, waitingFor } = await create();
    await worker([[v1, says('old')]]);
    const early = await jobs.addMany(widened, numbered(40, { email: 'a', cc: 'b' }));
    expect((await jobs.call(widened, { n: 0, email: 'fits' })).name).toBe('old');
    const reason = await until(async () =>
      ((it) => it.until && it)(await waitingFor(early[0].id, 'no-worker')),
    );
    const { createdAt, attempt } = await jobs.get(early[0].id);
    expect(reason.message).toContain('would refuse or drop one of its arguments');
    expect([reason.until - createdAt, attempt]).toEqual([15 * 60_000, 0]);
    await until(async () => (await jobs.counts({ type: 'mail' })).waiting === 40);
    await worker([[widened, says('new')]]);
    expect((await resultsOf(jobs, early)).map((it) => it.args.cc)).toEqual(Array(40).fill('b'));
  });

  test('a job never runs on a lower version, and an older job is upgraded', async () => {
    const { jobs, worker, waitingFor, db } = await create();
    const upgrade = ({ email, ...rest }, from) => ({ ...rest, to: `${email} from ${from}` });
    const v3 = mail({ to: z.string() }, { version: 3, upgrade });
    const old = await worker([[mail({ to: z.string() }), says('old')]]);
    const { id } = await jobs.add(v3, { n: 1, to: 'a' });
    await waitingFor(id, 'no-worker');
    await db.query(`UPDATE nightshift.schemas SET first_seen_at = now() - interval '1 year'`);
    await jobs.call(mail({ to: z.string() }), { n: 2, to: 'b' });
    expect((await jobs.get(id)).waitingFor.message).toContain('under version 3 of mail');
    await old.stop();
    const older = await jobs.add(v1, { n: 3, email: 'c' });
    await worker([[v3, says('new')]]);
    expect((await resultsOf(jobs, [{ id }, older])).map((it) => it.args.to)).toEqual([
      'a',
      'c from 1',
    ]);
  });

  test('the same arguments under another version are another job', async () => {
    const { jobs } = await create();
    const add = (version) => jobs.add(mail({}, { version }), { n: 1 });
    const added = [await add(1), await add(2), await add(2)];
    expect(added.map((it) => it.created)).toEqual([true, true, false]);
  });
});

test('15 minutes after its schema was first seen, a job is treated as any other', async () => {
  const { jobs, worker, waitingFor, db } = await createCluster();
  await worker([[v1, says('old')]]);
  const refused = await jobs.add(renamed, { n: 1, to: 'a' });
  const dropped = await jobs.add(widened, { n: 1, email: 'a', cc: 'b' });
  for (const { id } of [refused, dropped])
    await until(async () => (await waitingFor(id, 'no-worker')).until);
  await db.query(
    `UPDATE nightshift.schemas SET first_seen_at = first_seen_at - interval '15 minutes'`,
  );
  await wakeScheduler(db);
  expect((await jobs.wait(refused.id)).error.message).toContain('argument "email" is missing');
  expect((await jobs.wait(dropped.id)).result.args).toEqual({ n: 1, email: 'a' });
});

test('a job waits for the busy worker that has its schema, however old that is, and for its successor', async () => {
  const { jobs, worker, inState, db } = await createCluster();
  const { opened, open } = gate();
  const busy = await worker([[renamed, () => opened]], { concurrency: 1 });
  await inState((await jobs.add(renamed, { n: -1, to: 'a' })).id, 'running');
  await db.query(`UPDATE nightshift.schemas SET first_seen_at = now() - interval '1 year'`);
  const old = await worker([[v1, says('old')]]);
  const added = await jobs.addMany(renamed, numbered(8, { to: 'a' }));
  await until(
    async () =>
      (await db.query('SELECT FROM nightshift.live_jobs WHERE declined IS NOT NULL')).rows.length >
      0,
  );
  await worker([[mail({ to: z.string(), more: z.string().optional() }), says('newest')]]);
  await until(async () => (await jobs.counts({ type: 'mail' })).completed > 0);
  open();
  expect((await resultsOf(jobs, added)).map((it) => it?.name)).not.toContain('old');
  await Promise.all([busy.stop(), old.stop()]);
});

test('jobs whose worker has gone step aside again, and a limit holds throughout', async () => {
  const { jobs, worker, waitingFor, db } = await createCluster();
  const limit = { concurrency: { limit: 1, by: 'uid' } };
  const [before, after] = [1, 2].map((version) => mail({ uid: z.string() }, { ...limit, version }));
  await worker([[before, says('old')]], { concurrency: 1 });
  const added = await jobs.addMany(after, numbered(10, { uid: 'a' }));
  await waitingFor(added.at(-1).id, 'no-worker');
  const leaving = await worker([
    [after, ({ signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve))],
  ]);
  await until(async () => (await jobs.counts({ type: 'mail' })).running === 1);
  expect(
    (await db.query('SELECT FROM nightshift.live_jobs WHERE channel IS NOT NULL')).rows,
  ).toHaveLength(1);
  await leaving.stop();
  expect((await jobs.call(before, { n: 99, uid: 'a' })).name).toBe('old');
});

describe('aliases', () => {
  test('jobs of a former name run, under the limits of the new one', async () => {
    const { jobs, worker } = await createCluster();
    const job = new QueuedJob('new', { aliases: ['old'], allowParallelRuns: false });
    const added = [
      ...(await jobs.addMany('old', numbered(8))),
      ...(await jobs.addMany(job, numbered(8))),
    ];
    let [running, most] = [0, 0];
    const handler = async ({ type }) => {
      most = Math.max(most, ++running);
      await jobs.counts();
      running -= 1;
      return type;
    };
    await worker([[job, handler]]);
    expect(await resultsOf(jobs, added)).toEqual([
      ...Array(8).fill('old'),
      ...Array(8).fill('new'),
    ]);
    expect(most).toBe(1);
  });

  test('a schedule goes on under its former name, and is neither started nor added a second time', async () => {
    const { jobs, worker, completed } = await createCluster();
    const old = await worker([[new TimedJob('old', { interval: '1h' }), () => {}]]);
    await completed('old', 1);
    await old.stop();
    const job = new TimedJob('new', { interval: '200ms', aliases: ['old'] });
    await worker([[job, () => {}]]);
    await completed('old', 3);
    expect((await jobs.add(job)).created).toBe(false);
    expect(await jobs.list({ type: 'new' })).toEqual([]);
    expect([await jobs.has(job), await jobs.remove(job, {}), await jobs.has(job)]).toEqual([
      true,
      1,
      false,
    ]);
  });
});

test('the testbed follows the same rules on its own clock', async () => {
  const v2 = mail(
    { to: z.string() },
    { version: 2, aliases: ['post'], upgrade: ({ n, email }) => ({ n, to: email }) },
  );
  const bed = await createTestbed({ apps: [appOf([v2, says('v2')])] });
  const upgraded = await bed.jobs.add(new QueuedJob('post'), { n: 1, email: 'a' });
  const tooNew = await bed.jobs.add(mail({ to: z.string() }, { version: 3 }), { n: 1, to: 'a' });
  const misfit = await bed.jobs.add(mail({ other: z.string() }, { version: 2 }), {
    n: 1,
    other: 'a',
  });
  expect((await bed.advance('14m')).map((it) => [it.id, it.result.args.to])).toEqual([
    [upgraded.id, 'a'],
  ]);
  expect((await bed.jobs.get(misfit.id)).waitingFor.reason).toBe('no-worker');
  expect((await bed.advance('1d')).map((it) => [it.id, it.state])).toEqual([[misfit.id, 'failed']]);
  expect((await bed.jobs.get(tooNew.id)).waitingFor.message).toContain('version 3');
  expect((await bed.run(v1, { n: 1, email: 'b' })).result.args).toEqual({ n: 1, to: 'b' });
});

const a = z.object({ a: z.number() });
test.each([
  [a, { a: 1, b: 2 }, [['b']]],
  [a.loose(), { a: 1, b: { c: 2 } }, []],
  [z.object({ list: z.array(a.optional()) }), { list: [{ a: 1, b: 2 }] }, [['list', '0', 'b']]],
  [z.record(z.string(), a), { x: { a: 1, b: 2 } }, [['x', 'b']]],
  [a.transform((it) => ({ other: it.a })), { a: 1 }, []],
  [z.union([z.object({ b: z.string() }), a]), { a: 1, b: 2 }, [['b']]],
  [a.and(z.object({ b: z.number() })), { a: 1, b: 2 }, []],
  [z.object({ any: z.unknown() }), { any: { b: 2 } }, []],
])('what a schema drops: %#', (schema, value, dropped) => {
  expect(droppedBy(schema, value)).toEqual(dropped);
});

test("a schema's id follows what it accepts, and nothing else", () => {
  const id = (field) => schemaIdOf(mail({ field }));
  expect(
    id(
      z
        .string()
        .describe('a')
        .default(() => String(inMs(0).getTime())),
    ),
  ).toBe(id(z.string().default('b')));
  const different = [
    z.string(),
    z.string().optional(),
    z.string().trim().max(5),
    z.string().trim().max(6),
    z.string().refine(Boolean),
  ];
  expect(new Set(different.map(id)).size).toBe(different.length);
});

test.each([
  [{ upgrade: (it) => it }, 'needs "version: 2" or more'],
  [{ version: 0 }, 'option "version" must be at least 1'],
  [{ version: 2, upgrade: {} }, 'option "upgrade" must be a function'],
  [{ aliases: 'old' }, 'option "aliases" must be an array'],
  [{ aliases: ['mail'] }, 'leave its own name out'],
  [{ sensitive: ['m'] }, 'sensitive names "m", which is not an argument; did you mean "n"?'],
  [{ result: {} }, 'option "result" must be a zod schema'],
  [{ keepKeys: 'always' }, 'option "keepKeys" must be'],
])('a definition refuses %j', (options, message) => {
  expect(() => mail({}, options)).toThrow(message);
});

describe('a job that is added without a definition', () => {
  const upgrade = ({ n, email }) => ({ n, to: `upgraded ${email}` });
  const v2 = mail({ to: z.string() }, { version: 2, upgrade });
  const addBySql = async (db, args, more = '') =>
    (
      await db.query(
        `SELECT nightshift.add_job('mail', it::jsonb ${more}) AS id FROM unnest($1::text[]) it`,
        [args.map((it) => JSON.stringify(it))],
      )
    ).rows;

  test.each([
    ['without', renamed],
    ['with', v2],
  ])('goes to the worker that it fits, %s a version', async (_, next) => {
    const { jobs, worker, db } = await createCluster();
    await worker([[v1, says('old')]]);
    await worker([[next, says('new')]]);
    const added = await addBySql(db, [
      ...numbered(15, { email: 'a' }),
      ...numbered(15, { to: 'a' }),
    ]);
    expect((await resultsOf(jobs, added)).map((it) => it.name)).toEqual([
      ...Array(15).fill('old'),
      ...Array(15).fill('new'),
    ]);
  });

  test('is upgraded if it names its version, and waits for nothing if it fits nobody', async () => {
    const { jobs, worker, db } = await createCluster();
    await worker([[v2, says('new')]]);
    const [old] = await addBySql(db, [{ n: 1, email: 'a' }], ', version => 1');
    const [extra, wrong] = await addBySql(db, [{ n: 2, to: 'b', extra: 1 }, { n: 3 }]);
    expect((await resultsOf(jobs, [old, extra])).map((it) => it.args.to)).toEqual([
      'upgraded a',
      'b',
    ]);
    expect((await jobs.wait(wrong.id)).error.message).toContain('"to" is missing');
  });

  test('does not wait for a version that has been rolled back', async () => {
    const { jobs, worker } = await createCluster();
    await (await worker([[mail({}, { version: 2 }), says('new')]])).stop();
    const added = await jobs.add('mail', { n: 1 });
    await worker([[mail({}), says('old')]]);
    expect((await resultsOf(jobs, [added]))[0].name).toBe('old');
  });
});

test('jobs that wait for a busy worker hold up none that an idle one can run, and keep their order', async () => {
  const { jobs, worker, completed } = await createCluster();
  const { opened, open } = gate();
  const order = [];
  await worker([[v1, ({ args }) => opened.then(() => void order.push(args.n))]], {
    concurrency: 1,
  });
  await worker([[renamed, says('new')]]);
  await jobs.addMany(v1, numbered(60, { email: 'a' }));
  expect((await jobs.call(renamed, { n: 0, to: 'a' })).name).toBe('new');
  await jobs.add(v1, { n: 60, email: 'a' }, { priority: 1 });
  await jobs.call(renamed, { n: 1, to: 'a' });
  open();
  await completed('mail', 63);
  expect(order.indexOf(60)).toBeLessThan(30);
});
