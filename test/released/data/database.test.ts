// Today's build opens all that the release stored, and goes on with its work.
import { connect } from '../../support/database.js';
import { basic, clientOf } from '../../support/dav.js';
import { until } from '../../support/until.js';
import { released, serve, today } from '../builds.js';
import {
  addWithKey,
  createInstallation,
  KINDS,
  MOUNT_PASSWORD,
  PASSWORD,
  pendingRun,
  runSchedule,
  runsOf,
} from './installation.js';
import { report } from './report.js';

const HOUR = 3_600_000;
const TIMEOUT = 400_000;

test(
  "today's build reports all that the release reported, and goes on with its jobs, schedules and files",
  async () => {
    const installation = await createInstallation();
    const before = await report(released, installation);
    expectSomeOfEverything(before, installation.ids);
    expect(await report(today, installation)).toMatchObject(before);

    const cli = await today.createCli(installation.env);
    const jobs = await today.createClient({ databaseUrl: installation.env.DATABASE_URL });
    await cli.start('worker').logged(/worker started/);
    await expectJobsToGoOn(jobs, cli, installation.ids, before);
    await expectSchedulesToGoOn(jobs, before);
    await expectFilesToGoOn(cli, installation);
  },
  TIMEOUT,
);

test(
  'the comparison notices what an upgrade has lost',
  async () => {
    const installation = await createInstallation();
    const before = await report(released, installation);
    // Today's build has not opened the database yet, so these are the tables of format 1.
    const db = await connect(installation.env.DATABASE_URL);
    await db.query(`
      DELETE FROM nightshift.attempts WHERE outcome = 'snoozed';
      UPDATE nightshift.jobs SET recurs = false WHERE type = 'cron';
      DELETE FROM nightshift.paused_queues;
      DELETE FROM nightshift.settings WHERE key = 'files_scan_interval';
      DELETE FROM nightshift.group_members WHERE uid = 'alice';
      DELETE FROM nightshift.file_properties`);
    const after = await report(today, installation);
    for (const part of ['jobs', 'schedules', 'status', 'settings', 'groups:list', 'webdav'])
      expect(() => expect(after[part]).toMatchObject(before[part])).toThrow();
    expect(after['mounts:export']).toMatchObject(before['mounts:export']);
  },
  TIMEOUT,
);

/** Two reports that agree prove little unless the first one is full. */
function expectSomeOfEverything(told, ids) {
  const job = (name) => told.jobs.find(({ id }) => id === ids[name]);
  expect(Object.entries(told.counts).filter(([, count]) => count === 0)).toEqual([]);
  expect(job('queued').state).toBe('queued');
  expect(job('running')).toMatchObject({ state: 'running', progress: { done: 1, total: 2 } });
  expect(job('retried').attempts).toMatchObject([
    { outcome: 'failed', error: { name: 'RangeError' }, log: [{ text: 'attempt 1' }] },
    { outcome: 'completed', log: [{ text: 'attempt 2' }] },
  ]);
  for (const kind of KINDS) {
    const schedule = (name) => told.schedules[`${kind} ${JSON.stringify({ name })}`];
    expect(schedule('steady').recent.length).toBeGreaterThanOrEqual(2);
    expect(schedule('in flight').current.state).toBe('running');
    const skipped = told.jobs.findLast((it) => it.type === kind && it.args.name === 'skipped');
    expect(skipped).toMatchObject({ state: 'cancelled', has: true });
  }
  expect(told).toMatchObject({
    status: { queues: { mail: { paused: true } } },
    settings: { files_scan_interval: '9h' },
    'trashbin:list alice': [expect.anything()],
    session: 'alice',
    tokens: { readerReads: 200, readerChanges: 403, revokedReads: 401 },
    webdav: { content: 'kept', colour: 'teal' },
  });
  expect(JSON.stringify(told['mounts:export'])).toContain(MOUNT_PASSWORD);
  expect(JSON.stringify(told['files:list /alice/files --recursive --metadata'])).toMatch(
    /Test One.*"stars"|"stars".*Test One/,
  );
}

async function expectJobsToGoOn(jobs, cli, ids, before) {
  const ended = (name) => jobs.wait(ids[name], { timeout: '60s' });
  const completes = async (name, fields = {}) =>
    expect({ name, ...(await ended(name)) }).toMatchObject({ name, state: 'completed', ...fields });

  await completes('due', { result: { name: 'due' }, priority: 7 });
  await completes('queued', { result: { name: 'queued' }, attempt: 1 });
  await completes('held');
  await completes('running', { result: { resumeFrom: { page: 7, of: 'killed' } }, attempt: 1 });
  expect((await jobs.attempts(ids.running)).map((it) => it.outcome)).toEqual(['died', 'completed']);

  const reasons = {
    awaitingRetry: 'retry',
    snoozed: 'time',
    tomorrow: 'time',
    paused: 'paused',
    outsideWindow: 'window',
    overRate: 'rate',
    unknown: 'no-worker',
  };
  for (const [name, reason] of Object.entries(reasons))
    expect({ name, ...(await jobs.get(ids[name])) }).toMatchObject({ waitingFor: { reason } });
  expect(await jobs.add('mail', { name: 'paused' })).toEqual({ id: ids.paused, created: false });

  for (const name of ['awaitingRetry', 'snoozed', 'tomorrow', 'outsideWindow'])
    await jobs.runNow(ids[name]);
  await cli.json('queues:resume', 'mail');
  await jobs.retry(ids.cancelled);
  await jobs.runNow(ids.cancelled);
  await completes('awaitingRetry', { result: 'at last', attempt: 2 });
  await completes('snoozed', { result: { resumeFrom: { page: 7, of: 'snoozed' } } });
  for (const name of ['tomorrow', 'outsideWindow', 'paused', 'cancelled']) await completes(name);

  const { id } = await jobs.add('echo', { name: 'new' });
  expect(Number(id)).toBeGreaterThan(Math.max(...before.jobs.map((it) => Number(it.id))));
}

async function expectSchedulesToGoOn(jobs, before) {
  const expectNextAfter = async (run) => {
    const { runAt } = await pendingRun(jobs, run.type, run.args.name);
    if (run.type === 'cron') expect(runAt.toISOString()).toMatch(/-02-29T00:00:00.000Z$/);
    else expect((runAt - run.startedAt) / HOUR).toBeCloseTo({ interval: 1, own: 3 }[run.type], 2);
  };
  const pendingBefore = (type, name) =>
    before.jobs.find((it) => it.type === type && it.args.name === name && it.state === 'waiting');

  for (const [type, name] of [...KINDS.map((kind) => [kind, 'steady']), ['automatic']]) {
    const { id, runAt } = pendingBefore(type, name);
    expect(await pendingRun(jobs, type, name)).toMatchObject({ id, runAt: new Date(runAt) });
  }
  for (const kind of KINDS) {
    const [inFlight] = await runsOf(jobs, kind, 'in flight');
    await expectNextAfter(await jobs.wait(inFlight.id));
    for (const name of ['steady', 'skipped', 'in flight']) {
      const run = await runSchedule(jobs, kind, name);
      expect(run).toMatchObject({ state: 'completed', result: 'ticked' });
      await expectNextAfter(run);
      const unfinished = (await runsOf(jobs, kind, name)).filter((it) => !it.finishedAt);
      expect(unfinished).toHaveLength(1);
    }
  }
  await expectNextAfter((await runsOf(jobs, 'own', 'undecided'))[0]);

  // All the runs above have given these three every chance to come back.
  for (const [type, name] of [['removed'], ['once'], ['interval', 'removed in flight']]) {
    const [first, ...later] = await runsOf(jobs, type, name);
    await jobs.wait(first.id);
    const has = await jobs.has(type, name && { name });
    expect({ type, has, later }).toEqual({ type, has: false, later: [] });
  }
  for (const type of ['jobs:prune', 'files:add-due-scans', 'trashbin:expire'])
    await until(async () => (await jobs.counts({ type })).waiting === 1);
}

async function expectFilesToGoOn(cli, { ids, secrets }) {
  const { url } = await serve(cli);
  expect((await addWithKey(url, secrets)).id).toBe(ids.idempotent);

  const alice = clientOf(url, basic('alice', PASSWORD));
  await alice('PUT', '/remote.php/dav/uploads/alice/half/2', 'second half');
  await alice.to('MOVE', '/remote.php/dav/uploads/alice/half/.file', 'whole.txt');
  expect((await alice('GET', 'whole.txt')).text).toBe('first half, second half');

  const [entry] = await cli.json('trashbin:list', 'alice');
  await cli.json('trashbin:restore', entry.id);
  expect((await alice('GET', 'old/deleted.txt')).text).toBe('deleted');
  const list = () => cli.json('files:list', '/alice/files', '--recursive', '--metadata');
  const files = await list();
  expect(files.find((it) => it.basename === 'deleted.txt').metadata.stars.value).toBe(7);

  await cli.json('files:scan', 'alice');
  const identity = ({ path, fileid }) => [path, fileid];
  expect((await list()).map(identity)).toEqual(files.map(identity));
}
