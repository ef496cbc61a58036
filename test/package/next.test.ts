// The client in the routes of a real Next.js app that has no configuration.
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { packagePath } from '../../src/core/package.js';
import { freePort } from '../harness/servers.js';
import { afterTest } from '../support/cleanup.js';
import { spawnNode } from '../support/cli.js';
import { connect, createEmptyDatabaseUrl } from '../support/database.js';
import { install, PACKAGES, tarballs } from '../support/packages.js';
import { until } from '../support/until.js';

jest.setTimeout(600_000);

/** Next.js asks its registry for newer versions, and a test must stay on this machine. */
const OFFLINE = `
  const { fetch } = globalThis;
  globalThis.fetch = (resource, ...rest) =>
    ['127.0.0.1', 'localhost', ''].includes(new URL(resource.url ?? resource).hostname)
      ? fetch(resource, ...rest)
      : Promise.reject(new Error('offline'));`;

/** The example keeps its client in a variable of the module, so each reload makes another and forgets the last. */
const EXAMPLE = readFileSync(packagePath('examples/next/route.js'), 'utf8');
const route = (name, edition) =>
  EXAMPLE.replaceAll("'nightshift", `'${name}`).replace(
    'json({ id }',
    `json({ id, edition: ${edition} }`,
  );

let project;
const writeRoute = (name, edition) => {
  mkdirSync(join(project, 'app', name), { recursive: true });
  writeFileSync(join(project, 'app', name, 'route.js'), route(name, edition));
};

beforeAll(async () => {
  project = mkdtempSync(join(process.env.TEST_RUN_FOLDER, 'next-'));
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  writeFileSync(join(project, 'offline.cjs'), OFFLINE);
  const packed = Object.values(await tarballs());
  await install(project, 'next@~16.5.3', 'react@19', 'react-dom@19', ...packed);
});
beforeEach(() => PACKAGES.forEach((name) => writeRoute(name, 0)));

function next(args, env = {}) {
  const offline = {
    NODE_OPTIONS: `--require=${join(project, 'offline.cjs')}`,
    NEXT_TELEMETRY_DISABLED: '1',
    NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
    HOME: project,
  };
  const options = { cwd: project, env: { ...offline, ...env }, detached: true };
  const handle = spawnNode(['node_modules/next/dist/bin/next', ...args], options);
  // Its server is a process of its own, in the same group.
  afterTest(() => 'status' in handle || process.kill(-handle.pid, 'SIGKILL'));
  return handle;
}

async function serve(command) {
  const [DATABASE_URL, port] = [await createEmptyDatabaseUrl(), await freePort()];
  const server = next([command, '--hostname', '127.0.0.1', '--port', port], { DATABASE_URL });
  await until(() => server.stdout.includes('Ready'));
  async function post(name) {
    const request = { method: 'POST', body: JSON.stringify({ email: `${name}@example.org` }) };
    const response = await fetch(`http://127.0.0.1:${port}/${name}`, request);
    if (!response.ok) throw new Error(`${response.status}:\n${server.stdout}${server.stderr}`);
    return response.json();
  }
  return { post, db: await connect(DATABASE_URL) };
}

test('it builds with no warning, and adds jobs in production', async () => {
  const { status, stdout, stderr } = await next(['build']).ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout).not.toMatch(/warning/i);
  const { post, db } = await serve('start');
  for (const name of PACKAGES) {
    const { id } = await post(name);
    const { rows } = await db.query('SELECT type, args FROM nightshift.jobs WHERE id = $1', [id]);
    expect(rows).toEqual([{ type: 'mail:welcome', args: { email: `${name}@example.org` } }]);
  }
});

test('the clients that hot reload leaves behind give their connections back', async () => {
  const { post, db } = await serve('dev');
  const clients = async () => {
    const { rows } = await db.query(
      `SELECT DISTINCT application_name FROM pg_stat_activity
       WHERE datname = current_database() AND application_name LIKE 'nightshift-%'`,
    );
    return rows.map((row) => row.application_name);
  };
  const seen = new Set();
  for (let edition = 0; edition < 4; edition++) {
    for (const name of PACKAGES) {
      writeRoute(name, edition);
      await until(async () => (await post(name)).edition === edition, 180_000);
      for (const client of await clients()) seen.add(client);
    }
  }
  expect(seen.size).toBeGreaterThanOrEqual(8);
  await until(async () => (await clients()).length === 0);
  expect(await post(PACKAGES[0])).toEqual({ id: expect.any(String), edition: 3 });
});
