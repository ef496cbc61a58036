// The commands for jobs, queues and settings, on a real ledger.
import { endAs } from '../support/history.js';
import { run, useNewDatabase } from './in-process.js';

const add = async (...words) => (await run('jobs:add', ...words)).value.id;
const states = async () => (await run('jobs:list')).value.map((job) => job.state).reverse();

let db;
beforeEach(async () => (db = await useNewDatabase()));

const end = (id, state) => endAs(db, state, `id = ${id}`);

test('jobs:add merges twins unless told not to, and warns of a type that no worker knows', async () => {
  expect(await run('jobs:add', 'jobs:prun', '{"a":1,"b":2}')).toEqual({
    value: { id: '1', created: true },
    text: 'Added job 1',
    notes: [
      'warning: no worker knows the job type "jobs:prun", so job 1 waits until one does; did you mean "jobs:prune"?',
    ],
  });
  expect((await run('jobs:add', 'jobs:prun', '\ufeff{"b":2, "a":1}')).value).toEqual({
    id: '1',
    created: false,
  });
  const id = await add('jobs:prun', '{"a":1,"b":2}', '--no-merge', '--priority', '-7');
  const { value, text } = await run('jobs:show', id);
  expect(value).toMatchObject({
    priority: -7,
    args: { a: 1, b: 2 },
    waitingFor: { reason: 'no-worker' },
    attempts: [],
  });
  expect(text).toMatch(/^Waiting for {2}no-worker: /m);
  expect((await run('jobs:add', 'jobs:prune')).notes).toEqual([]);
});

test('jobs:add refuses bad arguments without repeating them, and adds nothing', async () => {
  for (const [json, message] of [
    ['{password: hunter2}', 'the arguments are not valid JSON at position 1'],
    ['hunter2', 'the arguments are not valid JSON'],
    ['[]', 'the arguments must be a JSON object, got an array'],
    ['{"id":12345678901234567890}', 'argument "id" is a number too large'],
    ['{"n":1e999}', 'argument "n" is Infinity'],
    ['{"s":"\\u0000"}', 'argument "s" contains a NUL'],
    [`{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}`, 'the arguments are nested too deep'],
  ]) {
    const { error } = await run('jobs:add', 'a', json);
    expect(error).toContain(`InvalidInputError: a: ${message}`);
    expect(error).not.toContain('hunter2');
  }
  expect((await run('jobs:add', 'a', '--after', 'soon')).error).toContain('--after must be a time');
  expect(await run('jobs:list')).toEqual({ value: [], text: 'No jobs.', notes: [] });
});

test('jobs:run makes a later job due, and explains why another cannot be', async () => {
  const id = await add('a', '--after', '2999-01-31T09:00Z');
  expect((await run('jobs:show', id)).value.runAt).toBe('2999-01-31T09:00:00.000Z');
  expect(new Date((await run('jobs:run', id)).value.runAt).getUTCFullYear()).toBeLessThan(2999);
  await end(id, 'failed');
  expect((await run('jobs:run', id)).error).toBe(
    'NightshiftError: job 1 is failed, not waiting; use jobs:retry 1',
  );
});

test('every command tells a malformed id from one that does not exist', async () => {
  for (const name of ['jobs:show', 'jobs:run', 'jobs:cancel', 'jobs:retry', 'jobs:remove']) {
    expect((await run(name, '1;')).error).toBe('InvalidInputError: a job id is a number, got "1;"');
    expect((await run(name, '7')).error).toBe('NotFoundError: there is no job 7');
  }
});

test('jobs:list gives the newest first, filtered and in pages', async () => {
  for (const type of ['a', 'b', 'c']) await add(type);
  await end('2', 'failed');
  const ids = async (...flags) => (await run('jobs:list', ...flags)).value.map((job) => job.id);
  const page = await run('jobs:list', '--limit', '2');
  expect(page.text).toMatch(
    /^ID {2}TYPE {2}STATE .*\n3 {3}c {5}waiting .* no-worker: .*\n2 {3}b {5}failed /,
  );
  expect(page.notes).toEqual(['For the next page, add --after 2']);
  expect([
    await ids('--after', '2'),
    await ids('--type', 'c'),
    await ids('--state', 'failed'),
  ]).toEqual([['1'], ['3'], ['2']]);
  expect((await run('jobs:list', '--type', 'jobs:prun')).notes[0]).toContain(
    'did you mean "jobs:prune"?',
  );
});

test('jobs:cancel and jobs:retry change what was selected and nothing else', async () => {
  for (const type of ['a', 'a', 'b']) await add(type, '--no-merge');
  await end('1', 'failed');
  for (const words of [[], ['2', '--type', 'a'], ['--state', 'completed']])
    expect((await run('jobs:cancel', ...words)).error).toMatch(/^InvalidInputError/);
  expect(await run('jobs:cancel', '--type', 'a')).toMatchObject({
    value: { cancelled: 1 },
    text: '1 job cancelled',
  });
  expect((await run('jobs:retry', '--type', 'a')).value).toEqual({ retried: 1 });
  expect(await states()).toEqual(['waiting', 'cancelled', 'waiting']);
  expect((await run('jobs:retry', '3')).error).toBe(
    'NightshiftError: job 3 is waiting; only a job that is failed or cancelled can be retried',
  );
  expect((await run('jobs:retry', '2')).value).toEqual({ retried: 1 });
});

test('jobs:remove keeps the history of a type unless a state is named', async () => {
  for (const type of ['a', 'a', 'b']) await add(type, '--no-merge');
  await end('1', 'completed');
  expect((await run('jobs:remove', '--type', 'a', '--yes')).value).toEqual({ removed: 1 });
  expect(await states()).toEqual(['completed', 'waiting']);
  expect((await run('jobs:remove', '--state', 'completed', '-y')).value).toEqual({ removed: 1 });
  expect((await run('jobs:remove', '--state', 'failed')).value).toEqual({ removed: 0 });
  expect(await states()).toEqual(['waiting']);
});

test('queues are paused and resumed by name or all at once', async () => {
  const paused = async () =>
    (await run('status')).value.queues.filter((it) => it.paused).map((it) => it.name);
  expect((await run('queues:pause', 'a,b')).error).toContain('"a,b" is not a queue name');
  expect((await run('queues:pause', 'defalt')).notes).toEqual([
    'warning: no known job is in queue "defalt"; did you mean "default"?',
  ]);
  await run('queues:pause');
  expect(await paused()).toEqual(expect.arrayContaining(['default', 'defalt']));
  expect((await run('queues:resume', 'default', 'default')).value).toEqual({
    queues: ['default'],
    paused: false,
  });
  expect(await paused()).not.toContain('default');
  await run('queues:resume');
  expect(await paused()).toEqual([]);
});

test('config:set stores a valid value in one spelling, and config:get shows it', async () => {
  expect((await run('config:get', 'maintenance_window')).value).toBe('off');
  const value = '01:00-05:00 Europe/Berlin';
  expect(
    (await run('config:set', 'Maintenance_Window', '1:00-5:00', 'europe/berlin')).value,
  ).toEqual({ key: 'maintenance_window', value });
  expect((await run('config:set', 'maintenance_window', '25')).error).toMatch(
    /^InvalidInputError: maintenance_window must be/,
  );
  expect((await run('config:set', 'maintenance-window', 'off')).error).toContain(
    'did you mean "maintenance_window"?',
  );
  expect((await run('config:get')).value).toMatchObject({
    maintenance_window: value,
    completed_job_retention: '7d',
  });
});

test('status counts the jobs, lists the schedules and says when no worker runs', async () => {
  expect((await run('status')).text).toMatch(
    /^No jobs\.[^]*No schedules\.[^]*Maintenance window: off/,
  );
  await add('a');
  await add('jobs:prune');
  const { value, text } = await run('status');
  expect(value).toMatchObject({
    counts: { waiting: 2, failed: 0 },
    processes: [],
    schedules: [{ type: 'jobs:prune' }],
  });
  expect(text).toMatch(/^\(unknown types\) +2 [^]*^jobs:prune [^]*No worker is running/m);
});

test('jobs:remove says when it ends a schedule, and when it leaves them alone', async () => {
  await add('jobs:prune');
  expect((await run('jobs:remove', '--state', 'waiting')).text).toMatch(
    /^0 jobs removed; .* only with --type$/,
  );
  expect((await run('jobs:remove', '--type', 'jobs:prune')).error).toContain(
    'This ends 1 schedule. Delete 1 job',
  );
  expect((await run('jobs:remove', '--type', 'jobs:prune', '--yes')).text).toBe(
    '1 job removed, which ended 1 schedule',
  );
});

test('--after says a bare number back, and refuses one that could be a date', async () => {
  await useNewDatabase();
  expect((await run('jobs:add', 'a', '--after', '5000')).notes).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/^warning: --after: 5000 counts seconds.*"5000ms"/),
      '--after 5000 is a delay of 1 hour 23 minutes 20 seconds',
    ]),
  );
  expect((await run('jobs:add', 'b', '--after', '20300131')).error).toContain('is ambiguous');
  expect((await run('jobs:list')).value).toHaveLength(1);
});
