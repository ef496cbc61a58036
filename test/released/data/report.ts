// All that one build tells about an installation, through the SDK, the commands and HTTP.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { basic, clientOf, propfind } from '../../support/dav.js';
import { serve } from '../builds.js';
import { PASSWORD } from './installation.js';

const COMMANDS = [
  'users:list',
  'groups:list',
  'tokens:list',
  'sessions:list',
  'mounts:list',
  'files:list /alice/files --recursive --metadata',
  'metadata:keys',
  'metadata:search /alice/files stars>=1',
  'trashbin:list alice',
  'trashbin:size',
  'trashbin:check',
];

/** These follow the clock, or change by the very act of asking. */
const PASSING = ['now', 'from', 'to', 'timeline', 'openings', 'oldestDueAt', 'lastUsedAt'];

/** Longer than any test here may take. */
const SOON_MS = 20 * 60_000;

/** It starts no worker, so it changes no job. */
export async function report(build, { env, secrets, leftAt }) {
  const cli = await build.createCli(env);
  const told = {
    ...(await fromClient(build, env)),
    ...(await fromCommands(cli)),
    ...(await fromHttp(cli, secrets)),
  };
  return JSON.parse(JSON.stringify(told, keepingWhatLasts(leftAt)));
}

function keepingWhatLasts(leftAt) {
  return function (key, value) {
    if (PASSING.includes(key)) return undefined;
    // A run that has not started gets later all the time.
    if (key === 'lateSeconds' && this.state !== 'completed') return undefined;
    if (key !== 'waitingFor') return value;
    // A run of a built-in schedule can fall due between two reports.
    const dueIn = new Date(this.runAt) - leftAt;
    if (dueIn > 0 && dueIn < SOON_MS) return undefined;
    // The reason is promised, and its wording is not.
    return value && { ...value, message: undefined };
  };
}

/** By name, so that a build may know more of them than the release did. */
const byName = (list, nameOf, valueOf = (it) => it) =>
  Object.fromEntries(list.map((it) => [nameOf(it), valueOf(it)]));

async function fromClient(build, env) {
  const client = await build.createClient({ databaseUrl: env.DATABASE_URL });
  const jobs = [];
  for (const job of await client.list({ limit: 1000 })) {
    const [attempts, has] = [await client.attempts(job.id), await client.has(job.type, job.args)];
    jobs.push({ ...job, attempts, has });
  }
  const counts = await client.counts();
  await client.close();
  return { jobs, counts };
}

async function fromCommands(cli) {
  const told = {};
  for (const command of COMMANDS) told[command] = await cli.json(...command.split(' '));
  const { queues, schedules, maintenanceWindow } = await cli.json('status');
  told.status = {
    queues: byName(queues, ({ name }) => name),
    schedules: schedules.toSorted((a, b) => a.id - b.id),
    maintenanceWindow,
  };
  await cli.json('mounts:export', 'mounts.json', '--with-credentials');
  told['mounts:export'] = JSON.parse(readFileSync(join(cli.cwd, 'mounts.json'), 'utf8'));
  return told;
}

async function fromHttp(cli, secrets) {
  const { url, stop } = await serve(cli);
  const bearer = (token) => clientOf(url, { authorization: `Bearer ${token}` });
  async function get(path, client = bearer(secrets.admin)) {
    const { status, text } = await client('GET', `/api/v1${path}`);
    expect({ path, status }).toEqual({ path, status: 200 });
    return JSON.parse(text);
  }
  const alice = clientOf(url, basic('alice', PASSWORD));
  const { schedules, total } = await get('/schedules');
  const colour = await alice('PROPFIND', 'kept.txt', propfind('<c xmlns="urn:test"/>'));
  const told = {
    schedules: { total, ...byName(schedules, (it) => `${it.type} ${JSON.stringify(it.args)}`) },
    failures: await get('/failures'),
    settings: byName(
      (await get('/settings')).settings,
      ({ key }) => key,
      ({ value }) => value,
    ),
    trash: await get('/trash?uid=alice'),
    session: (await get('/session', clientOf(url, { cookie: secrets.cookie }))).uid,
    tokens: {
      readerReads: await bearer(secrets.reader).status('GET', '/api/v1/jobs'),
      readerChanges: await bearer(secrets.reader).status('POST', '/api/v1/queues/mail/pause'),
      revokedReads: await bearer(secrets.revoked).status('GET', '/api/v1/jobs'),
    },
    webdav: {
      content: (await alice('GET', 'kept.txt')).text,
      colour: /teal/.exec(colour.text)?.[0],
    },
  };
  await stop();
  return told;
}
