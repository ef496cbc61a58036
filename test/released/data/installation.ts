// Uses the released build as its users would, until it has stored some of everything.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { windowFromNow } from '../../support/cluster.js';
import { createEmptyDatabaseUrl } from '../../support/database.js';
import { basic, clientOf, proppatch } from '../../support/dav.js';
import { createFolder } from '../../support/folders.js';
import { makeJpeg } from '../../support/images.js';
import { until } from '../../support/until.js';
import { released, serve } from '../builds.js';

export const PASSWORD = 'open sesame';
export const MOUNT_PASSWORD = 'a sealed secret';
export const KINDS = ['interval', 'cron', 'own'];

/** The runs that hang fill all of the worker's slots, so that the next job stays queued. */
const SLOTS = 5;

/**
 * Gives the `env` of the installation, the `ids` of its jobs and the `secrets` of its users.
 * Since `leftAt` no process of the release is left, and its worker was killed in the middle of its work.
 */
export async function createInstallation() {
  const app = join(createFolder(), 'app.mjs');
  copyFileSync(new URL('app.js', import.meta.url), app);
  const DATABASE_URL = await createEmptyDatabaseUrl();
  const cli = await released.createCli({ DATABASE_URL, NIGHTSHIFT_APPS: app });
  const jobs = await released.createClient({ databaseUrl: DATABASE_URL });

  await storeSettings(cli);
  const secrets = await storeAccounts(cli);
  await storeFiles(cli);
  const overHttp = await storeOverHttp(cli, secrets);

  const worker = cli.start('worker', '--concurrency', String(SLOTS), { HANG: '1' });
  await worker.logged(/worker started/);
  const ids = { idempotent: overHttp.id, ...(await storeJobs(jobs)) };
  await storeSchedules(jobs);
  await untilIdle(jobs);
  Object.assign(ids, await fillSlots(jobs));
  // The leader can take a queued job back for a moment, so it is frozen before it is looked at.
  await until(async () => {
    worker.kill('SIGSTOP');
    if ((await jobs.get(ids.queued)).state === 'queued') return true;
    worker.kill('SIGCONT');
    return false;
  });
  worker.kill('SIGKILL');
  await worker.ended;

  // With no worker left, nobody adds the run that follows these.
  for (const kind of KINDS) await jobs.cancel((await pendingRun(jobs, kind, 'skipped')).id);
  ids.due = (await jobs.add('echo', { name: 'due' }, { priority: 7 })).id;
  await jobs.close();
  return {
    env: cli.env,
    ids,
    secrets: { ...secrets, cookie: overHttp.cookie },
    leftAt: new Date(),
  };
}

async function storeSettings(cli) {
  await cli.json('config:set', 'maintenance_window', windowFromNow(6, 8));
  await cli.json('config:set', 'files_scan_interval', '9h');
  await cli.json('trashbin:size', '5MB');
  await cli.json('queues:pause', 'mail');
}

async function storeAccounts(cli) {
  await cli.json('users:add', 'root', '--admin');
  await cli.json('groups:add', 'empty');
  await cli.json('users:add', 'alice', '--group', 'staff', '--quota', '10MB', {
    NIGHTSHIFT_PASSWORD: PASSWORD,
  });
  const create = (...flags) => cli.json('tokens:create', 'root', ...flags);
  const revoked = await create();
  await cli.json('tokens:revoke', revoked.id);
  return {
    admin: (await create('--name', 'for everything')).token,
    reader: (await create('--read', '--expires', '30d')).token,
    revoked: revoked.token,
  };
}

async function storeFiles(cli) {
  const own = join(cli.env.NIGHTSHIFT_HOME, 'data/alice/files');
  mkdirSync(join(own, 'old'));
  writeFileSync(join(own, 'kept.txt'), 'kept');
  writeFileSync(join(own, 'old/deleted.txt'), 'deleted');
  const photos = createFolder({ 'a.jpg': await makeJpeg({ camera: 'Test One' }), 'a.tmp': '' });
  const local = ['--read-only', '--exclude', '*.tmp', '--scan-interval', '5h'];
  await cli.json('mounts:add', '/alice/files/Photos', photos, ...local);
  await cli.json('files:scan', 'alice');

  // Its group has no members, so nothing ever connects to it.
  const ftp = ['--backend', 'ftp', '--option', 'host=127.0.0.1:1', '--option', 'user=a'];
  await cli.json('mounts:add', '/$user/files/ftp', '--group', 'empty', '--no-verify', ...ftp, {
    NIGHTSHIFT_MOUNT_PASSWORD: MOUNT_PASSWORD,
  });

  await cli.json('metadata:init', 'stars', '--type', 'int', '--indexed', '--edit', 'owner');
  for (const file of await cli.json('files:list', '/alice/files', '--recursive'))
    if (file.basename.endsWith('.txt'))
      await cli.json('metadata:set', String(file.fileid), 'stars', String(file.size));
  await cli.json('files:delete', '/alice/files/old');
}

/** A session, a WebDAV property, half an upload and an idempotency key. */
async function storeOverHttp(cli, secrets) {
  const { url, stop } = await serve(cli);
  const signedIn = await fetch(`${url}/api/v1/session`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', origin: url },
    body: JSON.stringify({ uid: 'alice', password: PASSWORD }),
  });
  const alice = clientOf(url, basic('alice', PASSWORD));
  expect([
    signedIn.status,
    await alice.status('PROPPATCH', 'kept.txt', proppatch('<c xmlns="urn:test">teal</c>')),
    await alice.status('MKCOL', '/remote.php/dav/uploads/alice/half'),
    await alice.status('PUT', '/remote.php/dav/uploads/alice/half/1', 'first half, '),
  ]).toEqual([200, 207, 201, 201]);
  const { id } = await addWithKey(url, secrets);
  await stop();
  return { id, cookie: signedIn.headers.get('set-cookie').split(';')[0] };
}

export async function addWithKey(url, secrets) {
  const response = await fetch(`${url}/api/v1/jobs`, {
    method: 'POST',
    headers: {
      authorization: `Bearer ${secrets.admin}`,
      'content-type': 'application/json',
      'idempotency-key': 'order 1',
    },
    body: JSON.stringify({ type: 'echo', args: { name: 'idempotent' } }),
  });
  return response.json();
}

async function storeJobs(jobs) {
  const add = async (...given) => (await jobs.add(...given)).id;
  const tomorrow = new Date(Date.now() + 86_400_000);
  const later = async (name) => (await jobs.scheduleAfter('echo', { name }, tomorrow)).id;
  const ids = {
    completed: await add('echo', { name: 'Zoë 😀', nested: [1.5, null, { deep: true }] }),
    retried: await add('retry:soon', { failures: 1 }),
    failed: await add('retry:soon', { failures: 2 }),
    awaitingRetry: await add('retry:late', { failures: 1 }),
    snoozed: await add('long', { name: 'snoozed' }),
    cancelled: await later('cancelled'),
    tomorrow: await later('tomorrow'),
    paused: await add('mail', { name: 'paused' }),
    outsideWindow: await add('nightly', { name: 'nightly' }),
    unknown: await add('nobody:handles'),
  };
  await jobs.cancel(ids.cancelled);
  await jobs.wait(await add('rated', { name: 'first' }));
  ids.overRate = await add('rated', { name: 'second' });
  for (const id of [ids.awaitingRetry, ids.snoozed])
    await until(async () => (await jobs.attempts(id))[0]?.finishedAt);
  return ids;
}

async function storeSchedules(jobs) {
  for (const kind of KINDS)
    for (const name of ['steady', 'skipped']) {
      await jobs.add(kind, { name });
      await runSchedule(jobs, kind, name);
      await runSchedule(jobs, kind, name);
      await pendingRun(jobs, kind, name);
    }
  const undecided = await jobs.add('own', { name: 'undecided' });
  await until(async () => (await jobs.get(undecided.id)).error);

  await until(async () => (await jobs.counts({ type: 'removed' })).completed);
  await jobs.remove('removed');
  await until(async () => !(await jobs.has('once')));
}

async function fillSlots(jobs) {
  const inState = async (state, { id }) => {
    await until(async () => (await jobs.get(id)).state === state);
    return id;
  };
  // A cancelled run whose handler goes on keeps its place under the limit, which is a hold.
  const holding = await inState('running', await jobs.add('serial', { name: 'holding' }));
  await jobs.cancel(holding);
  const held = (await jobs.add('serial', { name: 'held' })).id;

  const running = await inState('running', await jobs.add('long', { name: 'killed' }));
  await until(async () => (await jobs.get(running)).progress);
  for (const [kind, name] of [
    ...KINDS.map((kind) => [kind, 'in flight']),
    ['interval', 'removed in flight'],
  ]) {
    const added = await jobs.add(kind, { name });
    await jobs.runNow(added.id);
    await inState('running', added);
  }
  await jobs.remove('interval', { name: 'removed in flight' });

  const queued = await inState('queued', await jobs.add('echo', { name: 'queued' }));
  expect((await jobs.get(held)).waitingFor).toMatchObject({ blockedBy: holding });
  return { holding, held, running, queued };
}

/** Until nothing runs, and every job that waits has a reason other than its turn. */
function untilIdle(jobs) {
  const isBusy = ({ state, waitingFor }) =>
    state === 'running' || state === 'queued' || waitingFor?.reason === 'backlog';
  return until(async () => !(await jobs.list({ limit: 1000 })).some(isBusy));
}

/** The runs of one schedule, the oldest first. */
export async function runsOf(jobs, type, name) {
  return (await jobs.list({ type })).filter(({ args }) => args.name === name);
}

/** The schedule's run that is not due yet, once there is one. */
export function pendingRun(jobs, type, name) {
  return until(async () =>
    (await runsOf(jobs, type, name)).find((it) => it.state === 'waiting' && it.runAt > Date.now()),
  );
}

/** Runs the pending run ahead of its time, and gives it once it has ended. */
export async function runSchedule(jobs, type, name) {
  const { id } = await pendingRun(jobs, type, name);
  await jobs.runNow(id);
  return jobs.wait(id);
}
