import fc from 'fast-check';
import { encodeArguments } from '../../src/definitions/arguments.js';
import { QueuedJob, TimedJob, z } from '../../src/index.js';
import { createCluster, inMs } from '../support/cluster.js';
import { until } from '../support/until.js';

const job = new QueuedJob('welcome', {
  args: z.object({ id: z.number() }),
  priority: 4,
  concurrency: { limit: 1, by: 'id' },
});

async function setUp() {
  const cluster = await createCluster();
  const add = async (call, values) =>
    (await cluster.db.query(`SELECT nightshift.add_job(${call}) AS id`, values)).rows[0].id;
  return { ...cluster, add };
}

test("a trigger adds a job in its statement's transaction, with its definition's priority", async () => {
  const { db, jobs, worker, completed } = await setUp();
  await worker([[job, ({ args }) => args.id]]);
  await db.query(`CREATE TABLE users (id int);
    CREATE FUNCTION welcome() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN PERFORM nightshift.add_job('welcome', jsonb_build_object('id', NEW.id)); RETURN NEW; END $$;
    CREATE TRIGGER welcome AFTER INSERT ON users FOR EACH ROW EXECUTE FUNCTION welcome()`);
  await db.query('BEGIN; INSERT INTO users VALUES (9); ROLLBACK');
  await db.query('INSERT INTO users VALUES (1), (2), (1)');
  await completed('welcome', 2);
  expect(await jobs.list()).toMatchObject([1, 2].map((result) => ({ result, priority: 4 })));
});

test("it merges with the client's jobs, moves and raises them, and keeps to keys", async () => {
  const { jobs, add } = await setUp();
  const due = await jobs.add('job', { b: 1.5, a: ['é\n'] });
  expect(await add(`'job', '{"a": ["é\\n"], "b": 1.50}', priority => 3`)).toBe(due.id);
  expect((await jobs.get(due.id)).priority).toBe(3);
  const [later, runAt] = [await add(`'job', run_at => now() + interval '1h'`), inMs(7_200_000)];
  expect(await add(`'job', run_at => $1`, [runAt])).toBe(later);
  expect(await jobs.get(later)).toMatchObject({ runAt, waitingFor: { reason: 'time' } });
  expect(await add(`'job'`)).not.toBe(later);
  expect(await add(`'job', run_at => $1, merge => false`, [runAt])).not.toBe(later);
  const keyed = await add(`'job', key => 'k', meta => '{"by": "sql"}'`);
  expect(await jobs.add('job', { other: 1 }, { key: 'k' })).toEqual({ id: keyed, created: false });
  expect(await jobs.get(keyed)).toMatchObject({ key: 'k', meta: { by: 'sql' } });
});

test('it starts one schedule for a timed job', async () => {
  const { jobs, add, worker, completed } = await setUp();
  const timed = new TimedJob('timed', { interval: '1h', autoStart: false });
  await worker([[timed, () => {}]]);
  await add(`'timed', '{"n": 1}'`);
  await completed('timed', 1);
  const next = await until(async () => (await jobs.list({ ended: false }))[0]);
  expect(await add(`'timed', '{"n": 1}'`)).toBe(next.id);
});

test('it writes any arguments as the client does', async () => {
  const { db } = await setUp();
  const text = fc
    .string({ unit: 'grapheme-composite', maxLength: 4 })
    .filter((it) => !it.includes('\0'));
  const leaf = fc.oneof(
    text,
    fc.constantFrom('"\\\t\u001f😀', null, true),
    fc.integer(),
    fc.double({ noNaN: true, min: -1e15, max: 1e15 }),
  );
  const value = fc.oneof(leaf, fc.array(leaf), fc.dictionary(text, leaf));
  const samples = fc
    .sample(fc.dictionary(text, value), { seed: 1, numRuns: 300 })
    .map((it) => encodeArguments('a', it, false));
  const { rows } = await db.query(
    'SELECT nightshift.canonical_json(it::jsonb) AS json FROM unnest($1::text[]) it',
    [samples],
  );
  for (const [index, json] of samples.entries()) expect(rows[index].json).toBe(json);
});

test.each([
  [`'two words'`, 'a job type is up to 200 letters'],
  [`NULL`, 'a job type is up to 200 letters'],
  [`'job', '[1]'`, 'the arguments must be a JSON object'],
  [`'job', jsonb_build_object('a', repeat('x', 1100000))`, 'exceed the limit of 1 MiB'],
  [`'job', '{"id": 9007199254740993}'`, 'too large to keep all its digits'],
  [`'job', priority => 600000`, 'priority must be from'],
  [`'job', run_at => 'infinity'`, 'run_at must be a time before'],
  [`'job', key => ''`, 'key must have from 1 to 255 characters'],
  [`'job', meta => '1'`, 'meta must be a JSON object'],
])('it refuses (%s)', async (call, message) => {
  const { add } = await setUp();
  await expect(add(call)).rejects.toThrow(message);
});
